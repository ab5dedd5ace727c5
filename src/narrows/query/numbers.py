"""The user's numbers: single ones as fractions, and arrays as exact decimals or as floats."""

import math
from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from numbers import Rational, Real
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from narrows.errors import InputError, quoted
from narrows.query.measures import Exact

#: A value above this many times the typical one has no say in the unit.
_VAST = 1e6
MOST_UNITS = 2**62
Floats = NDArray[np.float64]
#: Python's integers, which cannot overflow.
Wholes = NDArray[Any]
_SCALES = [10.0**digits for digits in range(23)]
_FIVES = np.array([5**power for power in range(700)], object)


class Numbers:
    """``units / denominator`` in int64; or, when ``denominator`` is 0, float64 values.

    A float stands for its decimal of up to 15 digits if it has one, as 0.1 and 1e30 do, and otherwise for itself.

    ``special`` is None, or holds infinities and NaNs where there are any and 0 elsewhere; there the units
    are 0. Arrays of length 1 stand for constants.
    """

    #: For floats that are inexact only because of some vast values: the exact values, and those of the other places.
    #: Each has 0 where the other counts.
    parts: "tuple[Numbers, Numbers] | None" = None

    def __init__(self, units: NDArray[Any], denominator: int = 1, special: Floats | None = None) -> None:
        self.units = units
        self.denominator = denominator
        self.special = special if special is not None and special.any() else None

    @classmethod
    def of_constant(cls, value: Exact) -> "Numbers":
        if isinstance(value, Fraction):
            most = MOST_UNITS if value.denominator == 1 else 10**15
            if abs(value.numerator) < most and value.denominator < 10**22:
                return cls(np.array([value.numerator]), value.denominator)
        return cls.of_floats(np.array([to_float(value)]))

    @classmethod
    def of_constants(cls, values: list[Exact]) -> "Numbers":
        finite = [value if isinstance(value, Fraction) else Fraction(0) for value in values]
        denominator = math.lcm(*(value.denominator for value in finite))
        if denominator > 10**15 or max(map(abs, finite)) * denominator >= MOST_UNITS:
            return cls.of_floats(np.array(list(map(to_float, values))))
        special = np.array([value if isinstance(value, float) else 0.0 for value in values])
        return cls(np.array([int(value * denominator) for value in finite]), denominator, special)

    @classmethod
    def of_floats(cls, values: Floats) -> "Numbers":
        """Exact if one power of ten makes every value a whole number of at most 15 digits."""
        finite = np.isfinite(values)
        special = None
        if not finite.all():
            special, values = np.where(finite, 0, values), np.where(finite, values, 0)
        largest = float(np.abs(values).max(initial=0))
        pending = values[:256]  # The values that the next power must settle; a sample rules out most cheaply.
        scales = [scale for scale in _SCALES if largest * scale < (1e15 if scale > 1 else MOST_UNITS)]
        if len(scales) > 1 and not (np.rint(pending * scales[-1]) / scales[-1] == pending).all():
            scales = []  # What the highest power does not settle, no other does.
        for digits, scale in enumerate(scales):
            if (np.rint(pending * scale) / scale == pending).all():
                units = np.rint(values * scale)
                pending = values[units / scale != values]
                if not len(pending):
                    return cls(units.astype(np.int64), 10**digits, special)
        return cls(values, 0, special)

    def finite_floats(self) -> Floats:
        if self.denominator > 10**300:
            return np.asarray(self.units * to_float(Fraction(10**300, self.denominator)) / 1e300)
        return np.asarray(self.units / float(self.denominator or 1))

    def floats(self) -> Floats:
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
        changed = Numbers(change(self.units), self.denominator, None if self.special is None else change(self.special))
        changed.parts = self.parts and (self.parts[0].apply(change), self.parts[1].apply(change))
        return changed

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
        return any(part[short_decimals(part)[0] == 0].any() for part in parts)

    @cached_property
    def _factored(self) -> tuple[NDArray[np.int64], NDArray[np.int16], NDArray[np.int16], int]:
        """Each float as a whole number times powers of 2 and of 5, over a denominator that they share."""
        fractions, powers = np.frexp(self.units)
        digits, places = short_decimals(self.units)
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


def usual(values: Numbers, beside: Fraction | int = 0) -> Numbers:
    """Without their infinities, and with 0 for each value that is vast beside the others, or beside a given size.

    The rest are exact if they can be.
    """
    if not (size := values.typical()):
        return Numbers(np.zeros(len(values.units), np.int64))
    size = min(size, to_float(beside * (values.denominator or 1)) or size)
    kept = values.units * (values.units <= min(_VAST * size, 1.7e308))
    return Numbers(kept, values.denominator) if values.denominator else Numbers.of_floats(kept)


def wholes(integers: Sequence[int]) -> Wholes:
    return np.fromiter(integers, object, len(integers))


def short_decimals(values: Floats) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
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
    number = plain(value)
    return number if -(2**63) < number < 2**63 else to_float(value)


def plain_multiples(counts: Sequence[int] | NDArray[Any], unit: Fraction) -> list[int | float]:
    """``plain(count * unit)`` for each count."""
    whole: list[Any] = counts.tolist() if isinstance(counts, np.ndarray) else list(counts)
    times, over = unit.as_integer_ratio()
    if times == over:
        return whole
    try:
        return [count and (count * times / over if count % over else count // over * times) for count in whole]
    except OverflowError:
        return [plain(count * unit) for count in whole]
