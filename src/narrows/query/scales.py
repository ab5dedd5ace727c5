"""How a measure's values map to the integers, from 0 up and less being better, that kernels minimise."""

import math
from bisect import bisect_left, bisect_right
from fractions import Fraction
from typing import NamedTuple

from narrows.kernels import LARGEST
from narrows.query.measures import Exact
from narrows.query.numbers import Numbers, plain, plain_multiples, to_float


class Linear(NamedTuple):
    """``value = (units + offset) * step``. The step is negative where more is better."""

    step: Fraction
    offset: int = 0
    rounded: bool = False

    @property
    def more_is_better(self) -> bool:
        return self.step < 0

    def value(self, units: int) -> Exact:
        return Fraction((units + self.offset) * self.step.numerator, self.step.denominator)

    def plain(self, units: list[int]) -> list[int | float]:
        return plain_multiples([count + self.offset for count in units] if self.offset else units, self.step)

    def upper(self, bound: Exact, strict: bool) -> int:
        """The most units that keep within a bound; -1 if none do."""
        if isinstance(bound, float):
            return LARGEST if (bound > 0) == (self.step > 0) else -1
        if self.step.denominator == 1 and self.step.numerator > 0:  # The usual case, without the cost of fractions.
            units = (bound.numerator - strict) // (self.step.numerator * bound.denominator)
        else:
            slack = _printing_error(bound, self.rounded) / abs(self.step) if self.step.denominator > 1 else 0
            units = math.ceil(bound / self.step - slack) - 1 if strict else math.floor(bound / self.step + slack)
        return max(-1, min(units - self.offset, LARGEST))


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

    def plain(self, units: list[int]) -> list[int | float]:
        return [plain(self.value(rank)) for rank in units]

    def upper(self, bound: Exact, strict: bool) -> int:
        sign = 1 if self.factor > 0 else -1
        if isinstance(bound, Fraction) and (self.factor / (self.levels.denominator or 1)).denominator > 1:
            bound += _printing_error(bound, False) * (-sign if strict else sign)
        search = bisect_left if strict else bisect_right
        return search(range(len(self.levels.units)), sign * bound, key=lambda rank: sign * self.value(rank)) - 1


def _printing_error(bound: Fraction, is_rounded: bool) -> Fraction:
    """A total such as 1/3 is reported as a float. Given back as a limit, that float must mean the total."""
    printed = to_float(bound)
    is_short = float(f"{printed:.15g}") == printed
    if math.isinf(printed) or (is_short and not is_rounded) or Fraction(repr(printed)) != bound:
        return Fraction(0)
    return Fraction(math.ulp(printed)) / 2 + abs(Fraction(printed) - bound)
