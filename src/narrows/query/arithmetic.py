"""Arithmetic on arrays of numbers, which stays exact for as long as 64 bits allow."""

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from narrows.model.table import Mask
from narrows.query.numbers import MOST_UNITS, Floats, Numbers, usual

#: Results within rounding error of a decimal of this many digits are taken to be that decimal.
_TIDY_DIGITS = 12
_MOST_DENOMINATOR = 10**36


def on_one_scale(one: Numbers, other: Numbers) -> tuple[NDArray[Any], NDArray[Any], int]:
    """The finite values of both as units of a common denominator; as floats, and 0, if there is none."""
    if one.denominator and other.denominator:
        common = math.lcm(one.denominator, other.denominator)
        factors = common // one.denominator, common // other.denominator
        sizes = max(one.largest_units(), 1) * factors[0], max(other.largest_units(), 1) * factors[1]
        if common < _MOST_DENOMINATOR and sum(sizes) < 2**63:
            return _times(one.units, factors[0]), _times(other.units, factors[1]), common
    return one.finite_floats(), other.finite_floats(), 0


def _times(units: NDArray[np.int64], factor: int) -> NDArray[np.int64]:
    return units if factor == 1 else units * factor


def compare(op: Callable[[Any, Any], Any], one: Numbers, other: Numbers) -> Mask:
    left, right, _ = on_one_scale(one, other)
    result: Mask = op(left, right)
    if one.special is None and other.special is None:
        return result
    left, right = (np.zeros(1) if side.special is None else side.special for side in (one, other))
    return np.where((left != 0) | (right != 0), op(left, right), result)


def choose(condition: Mask, one: Numbers, other: Numbers) -> Numbers:
    left, right, denominator = on_one_scale(one, other)
    special = np.where(condition, *(0.0 if side.special is None else side.special for side in (one, other)))
    units = np.where(condition, left, right)
    return Numbers(units, denominator, np.broadcast_to(special, units.shape))


def calculate(op: str, one: Numbers, other: Numbers) -> Numbers:
    """``one op other`` for + - * or /. Dividing by zero gives an infinity, and 0 / 0 gives NaN."""
    operation = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}[op]
    with np.errstate(all="ignore"):
        exact = _calculate_exactly(op, one, other)
        if exact is None:
            left, right = one.floats(), other.floats()
            result = operation(left, right)
            result = _tidied(result, np.abs(left) + np.abs(right) if op in "+-" else np.abs(result))
            return _exact_where_usual(op, one, other, result) or Numbers.of_floats(result)
        if one.special is None and other.special is None and (op != "/" or other.units.all()):
            return exact
        result = operation(one.floats(), other.floats())
    finite = np.isfinite(result)
    return Numbers(np.where(finite, exact.units, 0), exact.denominator, np.where(finite, 0, result))


def _exact_where_usual(op: str, one: Numbers, other: Numbers, floats: Floats) -> Numbers | None:
    """A vast value costs only its own edge its exactness. None if the others are not exact either."""
    if (left := _usual_part(one)) is None or (right := _usual_part(other)) is None:
        return None
    exact, is_usual = _calculate_exactly(op, left[0], right[0]), left[1] & right[1] & np.isfinite(floats)
    if exact is None:
        return None
    result = Numbers.of_floats(np.where(is_usual, exact.finite_floats(), floats))
    exact, rest = Numbers(exact.units * is_usual, exact.denominator), result.finite_floats() * ~is_usual
    if not rest.any():
        return Numbers(exact.units, exact.denominator, result.special)
    result.parts = exact, Numbers.of_floats(rest)
    return result


def _usual_part(values: Numbers) -> tuple[Numbers, Mask] | None:
    """The values that are exact without the vast ones, and their places."""
    if values.parts:
        own, is_usual = values.parts[0], values.parts[1].units == 0
    elif values.denominator or usual(Numbers(values.units[:: len(values.units) // 1000 + 1], 0)).denominator:
        own = usual(values)
        is_usual = (own.units != 0) | (values.units == 0)
    else:
        return None
    is_usual = is_usual if values.special is None else is_usual & (values.special == 0)
    return (own, is_usual) if own.denominator else None


def power(base: Numbers, exponent: Numbers) -> Numbers:
    """A small whole exponent gives what multiplying gives."""
    count = exponent.item(0) if len(exponent.units) == 1 else math.inf
    if count not in range(-8, 9):
        return real(np.power, base, exponent)
    one = Numbers(np.ones(1, np.int64))
    product = reduce(partial(calculate, "*"), [base] * abs(int(count)), one)
    return product if count >= 0 else calculate("/", one, product)


def real(function: Callable[..., Floats], *operands: Numbers) -> Numbers:
    """A function that only floats can give."""
    with np.errstate(all="ignore"):
        result = function(*(each.floats() for each in operands))
        return Numbers.of_floats(_tidied(result, np.abs(result)))


def _calculate_exactly(op: str, one: Numbers, other: Numbers) -> Numbers | None:
    if not (one.denominator and other.denominator):
        return None
    if op in "+-":
        left, right, denominator = on_one_scale(one, other)
        return Numbers(left + right if op == "+" else left - right, denominator) if denominator else None
    factor = other if op == "*" else _reciprocal(other)
    if factor is None or one.denominator * factor.denominator >= _MOST_DENOMINATOR:
        return None
    if one.largest_units() * factor.largest_units() >= MOST_UNITS and (
        np.abs(one.units * factor.units.astype(np.float64)).max(initial=0) >= MOST_UNITS
    ):
        return None
    return Numbers(one.units * factor.units, one.denominator * factor.denominator)


def _reciprocal(numbers: Numbers) -> Numbers | None:
    """Exact reciprocals (0 for 0), if the divisors have a small common multiple, as a few speed limits do."""
    common = 1
    for sample in (numbers.units[:64], numbers.units):
        for divisor in np.unique(sample[sample != 0]).tolist():
            common = math.lcm(common, divisor)
            if common > 10**15:
                return None
    shared = math.gcd(common, numbers.denominator)
    if common * (numbers.denominator // shared) >= MOST_UNITS:
        return None
    units = np.floor_divide(common, numbers.units, out=np.zeros_like(numbers.units), where=numbers.units != 0)
    return Numbers(units * (numbers.denominator // shared), common // shared)


def _tidied(result: Floats, size: Floats) -> Floats:
    """Move results that lie within rounding error of a short decimal onto it: 0.1 + 0.2 is then 0.3."""
    scale = 10.0 ** np.clip(_TIDY_DIGITS - 1 - np.floor(np.log10(size)), 0, 22)
    short = np.rint(result * scale) / scale
    return np.where(np.abs(short - result) <= 4e-16 * size, short, result)
