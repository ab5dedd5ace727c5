"""Arrays of numbers that stay exact for as long as 64 bits allow."""

import math
from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, partial, reduce
from numbers import Rational, Real
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from narrows.errors import InputError, quoted
from narrows.model.table import Mask
from narrows.query.measures import Exact

#: Results within rounding error of a decimal of this many digits are taken to be that decimal.
_TIDY_DIGITS = 12
_MOST_UNITS = 2**62
_MOST_DENOMINATOR = 10**36
_Floats = NDArray[np.float64]
#: Python's integers, which cannot overflow.
Wholes = NDArray[Any]
_FIVES = np.array([5**power for power in range(700)], object)


class Numbers:
    """``units / denominator`` in int64; or, when ``denominator`` is 0, float64 values.

    A float stands for its decimal of up to 15 digits if it has one, as 0.1 and 1e30 do, and otherwise for itself.

    ``special`` is None, or holds infinities and NaNs where there are any and 0 elsewhere; there the units
    are 0. Arrays of length 1 stand for constants.
    """

    def __init__(self, units: NDArray[Any], denominator: int = 1, special: _Floats | None = None) -> None:
        self.units = units
        self.denominator = denominator
        self.special = special if special is not None and special.any() else None

    @classmethod
    def of_constant(cls, value: Exact) -> "Numbers":
        if isinstance(value, Fraction):
            most = _MOST_UNITS if value.denominator == 1 else 10**15
            if abs(value.numerator) < most and value.denominator < 10**22:
                return cls(np.array([value.numerator]), value.denominator)
        return cls.of_floats(np.array([to_float(value)]))

    @classmethod
    def of_constants(cls, values: list[Exact]) -> "Numbers":
        finite = [value if isinstance(value, Fraction) else Fraction(0) for value in values]
        denominator = math.lcm(*(value.denominator for value in finite))
        if denominator > 10**15 or max(map(abs, finite)) * denominator >= _MOST_UNITS:
            return cls.of_floats(np.array(list(map(to_float, values))))
        special = np.array([value if isinstance(value, float) else 0.0 for value in values])
        return cls(np.array([int(value * denominator) for value in finite]), denominator, special)

    @classmethod
    def of_floats(cls, values: _Floats) -> "Numbers":
        """Exact if one power of ten makes every value a whole number of at most 15 digits."""
        finite = np.isfinite(values)
        special = None
        if not finite.all():
            special, values = np.where(finite, 0, values), np.where(finite, values, 0)
        largest = float(np.abs(values).max(initial=0))
        pending = values[:256]  # The values that the next power must settle; a sample rules out most cheaply.
        for digits in range(23):
            scale = 10.0**digits
            if largest * scale >= (1e15 if digits else _MOST_UNITS):
                break
            if (np.rint(pending * scale) / scale == pending).all():
                units = np.rint(values * scale)
                pending = values[units / scale != values]
                if not len(pending):
                    return cls(units.astype(np.int64), 10**digits, special)
        return cls(values, 0, special)

    def finite_floats(self) -> _Floats:
        if self.denominator > 10**300:
            return np.asarray(self.units * to_float(Fraction(10**300, self.denominator)) / 1e300)
        return np.asarray(self.units / float(self.denominator or 1))

    def floats(self) -> _Floats:
        return self.finite_floats() if self.special is None else self.finite_floats() + self.special

    def largest_units(self) -> Any:
        return max(self.units.max(initial=0).item(), -self.units.min(initial=0).item())

    def item(self, index: int) -> Exact:
        if self.special is not None and self.special[index]:
            return float(self.special[index])
        units = self.units[index].item()
        return Fraction(units, self.denominator) if self.denominator else Fraction(repr(units))

    def exact_item(self, index: int) -> Exact:
        """``item`` spells a long float as it is printed. This is the number that it stands for."""
        if self.denominator or (self.special is not None and self.special[index]):
            return self.item(index)
        return Fraction(self.whole([index], Fraction(1), self.exact_denominator)[0], self.exact_denominator)

    def apply(self, change: Callable[[NDArray[Any]], NDArray[Any]]) -> "Numbers":
        """Select, repeat, negate or zero values: any change that works on units and infinities alike."""
        return Numbers(change(self.units), self.denominator, None if self.special is None else change(self.special))

    def largest(self) -> Fraction:
        """The size of the largest finite value."""
        return Fraction(self.largest_units()) / (self.denominator or 1)

    def typical(self) -> float:
        """In units: about the lower quartile of the sizes that are not 0, or the least of a few; or 0."""
        sample = self.units[:: len(self.units) // 1000 + 1]
        sample = np.sort(np.abs((sample if sample.any() else self.units).astype(np.float64)))
        sample = sample[sample != 0]
        return float(sample[max(len(sample) // 4 - 10, 0)]) if len(sample) else 0.0

    def has_long_floats(self) -> bool:
        """Whether some value is no short decimal, and so is likely to have been worked out in floats."""
        parts = () if self.denominator else (self.units[:64], self.units)
        return any(part[_short_decimals(part)[0] == 0].any() for part in parts)

    @cached_property
    def _factored(self) -> tuple[NDArray[np.int64], NDArray[np.int16], NDArray[np.int16], int]:
        """Each float as a whole number times powers of 2 and of 5, over a denominator that they share."""
        fractions, powers = np.frexp(self.units)
        digits, places = _short_decimals(self.units)
        is_short = (digits != 0) | (self.units == 0)
        twos, fives = np.where(is_short, -places, powers - 53), np.where(is_short, -places, 0)
        least_two, least_five = int(twos.min(initial=0)), int(fives.min(initial=0))
        counts = np.where(is_short, digits, np.ldexp(fractions, 53).astype(np.int64))
        powers_of = (twos - least_two).astype(np.int16), (fives - least_five).astype(np.int16)
        return counts, *powers_of, 2**-least_two * 5**-least_five

    @property
    def exact_denominator(self) -> int:
        return self.denominator or self._factored[3]

    def whole(self, places: Any, weight: Fraction, denominator: int) -> Wholes:
        """Some of the finite values, weighted, as multiples of a fraction that divides them all."""
        factor = weight.numerator * denominator // (weight.denominator * self.exact_denominator)
        if self.denominator:
            counts: Wholes = self.units[places].astype(object)
        else:
            counts, twos, fives = (array[places] for array in self._factored[:3])
            counts = counts.astype(object) * _FIVES[fives] << twos.astype(object)
        return counts if factor == 1 else counts * factor


def wholes(integers: Sequence[int]) -> Wholes:
    return np.fromiter(integers, object, len(integers))


def _short_decimals(values: _Floats) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Each value as ``digits / 10 ** places`` with at most 15 digits, or 0 and 0 if no such decimal rounds to it."""
    places = (14 - np.floor(np.log10(np.abs(values), out=np.zeros(len(values)), where=values != 0))).astype(np.int64)
    is_near = np.abs(places) <= 22  # Such powers of ten are exact as floats.
    up, down = (10.0 ** (side * is_near).clip(min=0) for side in (places, -places))
    digits = np.rint(values * is_near * up / down)
    digits = np.where(digits * down / up == values, digits, 0).astype(np.int64)
    if not is_near.all():
        far, where = np.unique(values[~is_near], return_inverse=True)
        texts = [text.replace(".", "").split("e") if float(text := f"{x:.14e}") == x else (0, 0) for x in far.tolist()]
        digits[~is_near], places[~is_near] = (np.array(texts, np.int64) * (1, -1) + (0, 14))[where].T
    for zeros in (8, 4, 2, 1):
        is_round = digits % 10**zeros == 0
        digits, places = np.where(is_round, digits // 10**zeros, digits), places - zeros * is_round
    return digits, places * (digits != 0)


def exact_number(value: Any) -> Exact | None:
    """A user's number as it is written, so that 0.1 is a tenth; None if it is no number."""
    is_number = not value.is_nan() if isinstance(value, Decimal) else isinstance(value, Real) and value == value
    if isinstance(value, bool) or not is_number:
        return None
    if math.isinf(to_float(value)):
        return to_float(value)
    return (
        Fraction(int(value.numerator), int(value.denominator)) if isinstance(value, Rational) else Fraction(str(value))
    )


def amount(value: object, name: str) -> Exact:
    number = exact_number(value)
    if number is None:
        raise InputError(f"{name} must be a number, not {quoted(value)}.")
    if number < 0:
        raise InputError(f"{name} is {value}, but it cannot be negative.")
    is_long = isinstance(value, float) and float(f"{value:.15g}") != value
    return Fraction(cast(float, value)) if is_long else number  # As in a column.


def fraction_gcd(*values: Fraction) -> Fraction:
    return Fraction(
        math.gcd(*(value.numerator for value in values)), math.lcm(*(value.denominator for value in values))
    )


def to_float(value: Any) -> float:
    """The nearest float, or an infinity beyond their range."""
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def plain(value: Exact) -> int | float:
    """The number that users see: an int if it is whole, or else the nearest float."""
    return to_float(value) if isinstance(value, float) or value.denominator != 1 else value.numerator


def shown(value: Exact) -> int | float:
    """``plain``, but a float for what 64 bits cannot hold: 1e30 rather than its 31 digits."""
    return plain(value) if -(2**63) < value < 2**63 else to_float(value)


def plain_multiples(counts: Sequence[int] | NDArray[Any], unit: Fraction) -> list[int | float]:
    """``plain(count * unit)`` for each count."""
    whole: list[Any] = counts.tolist() if isinstance(counts, np.ndarray) else list(counts)
    times, over = unit.as_integer_ratio()
    if times == over:
        return whole
    return [count and (count * times / over if count % over else count // over * times) for count in whole]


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
            return Numbers.of_floats(_tidied(result, np.abs(left) + np.abs(right) if op in "+-" else np.abs(result)))
        if one.special is None and other.special is None and (op != "/" or other.units.all()):
            return exact
        result = operation(one.floats(), other.floats())
    finite = np.isfinite(result)
    return Numbers(np.where(finite, exact.units, 0), exact.denominator, np.where(finite, 0, result))


def power(base: Numbers, exponent: Numbers) -> Numbers:
    """A small whole exponent gives what multiplying gives."""
    count = exponent.item(0) if len(exponent.units) == 1 else math.inf
    if count not in range(-8, 9):
        return real(np.power, base, exponent)
    one = Numbers(np.ones(1, np.int64))
    product = reduce(partial(calculate, "*"), [base] * abs(int(count)), one)
    return product if count >= 0 else calculate("/", one, product)


def real(function: Callable[..., _Floats], *operands: Numbers) -> Numbers:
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
    if one.largest_units() * factor.largest_units() >= _MOST_UNITS and (
        np.abs(one.units * factor.units.astype(np.float64)).max(initial=0) >= _MOST_UNITS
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
    if common * (numbers.denominator // shared) >= _MOST_UNITS:
        return None
    units = np.floor_divide(common, numbers.units, out=np.zeros_like(numbers.units), where=numbers.units != 0)
    return Numbers(units * (numbers.denominator // shared), common // shared)


def _tidied(result: _Floats, size: _Floats) -> _Floats:
    """Move results that lie within rounding error of a short decimal onto it: 0.1 + 0.2 is then 0.3."""
    scale = 10.0 ** np.clip(_TIDY_DIGITS - 1 - np.floor(np.log10(size)), 0, 22)
    short = np.rint(result * scale) / scale
    return np.where(np.abs(short - result) <= 4e-16 * size, short, result)
