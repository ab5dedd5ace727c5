"""How a measure's values map to the integers, from 0 up and less being better, that kernels minimise."""

import math
from bisect import bisect_left, bisect_right
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.query.measures import Exact
from narrows.query.numbers import Numbers, plain, plain_multiples, to_float

#: The upper bound of what nothing limits. It compares with integers of any size.
NO_LIMIT: Any = math.inf


class Linear(NamedTuple):
    """``value = (units + offset) * step``. The step is negative where more is better."""

    step: Fraction
    offset: int = 0
    has_floats: bool = False
    #: A total below this may be reported as a round float although it has more digits.
    blurs_below: Fraction = Fraction(0)

    @property
    def more_is_better(self) -> bool:
        return self.step < 0

    def value(self, units: int, parts: int = 1) -> Exact:
        """The value of some units; or of so many ``parts`` of a unit."""
        times, over = self.step.as_integer_ratio()
        count = (units + self.offset * parts) * times
        return Fraction(count) if over * parts == 1 else Fraction(count, over * parts)

    def number(self, units: int) -> int | float:
        """One value as users see it: an int if it is whole, or else the nearest float."""
        times, over = self.step.as_integer_ratio()
        count = units + self.offset
        if count % over == 0:
            return count // over * times
        try:
            return count * times / over
        except OverflowError:
            return plain(self.value(units))

    def plain(self, units: list[int]) -> list[int | float]:
        return plain_multiples([count + self.offset for count in units] if self.offset else units, self.step)

    def floats(self, units: NDArray[Any]) -> NDArray[np.float64]:
        """The nearest floats to many values, none of which is beyond their range."""
        times, over = self.step.as_integer_ratio()
        is_small = (
            units.dtype != object and max((int(units.max(initial=1)) + abs(self.offset)) * abs(times), over) < 2**53
        )
        return np.asarray(((units if is_small else units.astype(object)) + self.offset) * times / over, np.float64)

    def upper(self, bound: Exact, strict: bool) -> int:
        """The most units that keep within a bound."""
        if isinstance(bound, float):
            return NO_LIMIT if (bound > 0) == (self.step > 0) else -NO_LIMIT  # type: ignore[no-any-return]
        (numerator, denominator), (step_times, step_over) = bound.as_integer_ratio(), self.step.as_integer_ratio()
        times, over = numerator * step_over, denominator * step_times
        return ((times - strict) // over if over > 0 else (-times - strict) // -over) - self.offset

    def as_printed(self, bound: Exact, strict: bool) -> tuple[Exact, bool]:
        if isinstance(bound, float) or (self.step.denominator == 1 and not self.has_floats):
            return bound, strict
        return as_printed(bound, strict, self.more_is_better, abs(bound) < self.blurs_below)


class Ranked(NamedTuple):
    """``value = levels[units] * factor``, for bottlenecks: only their order matters, so nothing is rounded."""

    levels: Numbers
    factor: Fraction

    @property
    def more_is_better(self) -> bool:
        return self.factor < 0

    def value(self, units: int) -> Exact:
        level = self.levels.item(min(units, len(self.levels.units) - 1))
        return level * self.factor if isinstance(level, Fraction) else level * (1 if self.factor > 0 else -1)

    def number(self, units: int) -> int | float:
        return plain(self.value(units))

    def plain(self, units: list[int]) -> list[int | float]:
        return list(map(self.number, units))

    def floats(self, units: NDArray[Any]) -> NDArray[np.float64]:
        ranks, places = np.unique(units.astype(np.int64), return_inverse=True)
        if abs(self.factor) == 1 and not self.levels.denominator:
            return np.asarray(self.levels.floats()[ranks] * int(self.factor) + 0.0)[places]
        return np.array([to_float(self.value(rank)) for rank in ranks.tolist()])[places]

    def upper(self, bound: Exact, strict: bool) -> int:
        sign, search = 1 if self.factor > 0 else -1, bisect_left if strict else bisect_right
        return search(range(len(self.levels.units)), sign * bound, key=lambda rank: sign * self.value(rank)) - 1

    def as_printed(self, bound: Exact, strict: bool) -> tuple[Exact, bool]:
        if isinstance(bound, float) or (abs(self.factor) == 1 and self.levels.denominator <= 1):
            return bound, strict
        return as_printed(bound, strict, self.more_is_better, False)


def as_printed(bound: Fraction, strict: bool, is_lower: bool, is_blurred: bool) -> tuple[Exact, bool]:
    """A total such as 1/3 is reported as a float. Given back as a bound, that float means all that rounds to it.

    A bound of up to 15 digits means itself, unless totals are so ``blurred`` that one could round to it by chance.
    """
    printed = to_float(bound)
    if not printed or (float(f"{printed:.15g}") == printed and not is_blurred):
        return bound, strict
    beside = math.nextafter(printed, -math.inf if strict != is_lower else math.inf)
    if math.isinf(printed + beside) or bound != Fraction(repr(printed)):
        return bound, strict
    middle = (Fraction(printed) + Fraction(beside)) / 2
    return middle, (float(middle) == printed) == strict
