"""A limit with ``best`` has a bound of its own at each node of a reach. They are worked out as arrays."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import reduce

import numpy as np

from narrows.kernels import LARGEST
from narrows.query.measures import Exact, is_affine
from narrows.query.numbers import Wholes, to_float, wholes
from narrows.query.scales import Linear, Ranked
from narrows.query.syntax import Node


class NodeBounds:
    """``best`` are the nodes' optima in units of ``scale``. ``value_of`` gives a bound's value for one optimum."""

    def __init__(
        self, best: Wholes, scale: Linear | Ranked, strict: bool, value_of: Callable[[Node, Exact], Exact]
    ) -> None:
        self._best, self._scale, self._strict, self._value_of = best, scale, strict, value_of

    def uppers(self, bound: Node, scale: Linear | Ranked) -> Wholes:
        """For each node, the most units of a scale that keep within its bound."""
        if bound.op in ("greatest", "least"):
            loosest = np.maximum if (bound.op == "greatest") != scale.more_is_better else np.minimum
            return reduce(loosest, [self.uppers(arg, scale) for arg in bound.args])
        start, end = (self._value_of(bound, Fraction(best)) if is_affine(bound) else math.inf for best in (0, 1))
        if isinstance(start, float) or isinstance(end, float):
            return self._one_by_one(bound, scale, self._best)
        if isinstance(scale, Linear):
            return self._in_steps(start, end - start, scale)
        return self._in_ranks(bound, start, end - start, scale)

    def _in_steps(self, start: Fraction, slope: Fraction, scale: Linear) -> Wholes:
        best, own = self._best, self._scale
        assert isinstance(own, Linear)
        start, slope = (start + slope * own.offset * own.step) / scale.step, slope * own.step / scale.step
        over = math.lcm(start.denominator, slope.denominator)
        first, times = int(start * over) - self._strict - scale.offset * over, int(slope * over)
        fits = best.dtype != object and abs(first) + abs(times) * int(best.max(initial=1) + 1) + over < LARGEST
        uppers: Wholes = ((best if fits else best.astype(object)) * times + first) // over
        return uppers

    def _in_ranks(self, bound: Node, start: Fraction, slope: Fraction, scale: Ranked) -> Wholes:
        """Floats settle every node whose bound is not within rounding of some edge's value."""
        best, sign = self._best.astype(np.int64), -1 if scale.more_is_better else 1
        if start == 0 and slope == 1:
            return best - self._strict
        with np.errstate(all="ignore"):
            levels = scale.levels.floats() * to_float(abs(scale.factor))
            parts = to_float(sign * start), to_float(slope) * levels[best]
            margin = 1e-14 * (abs(parts[0]) + np.abs(parts[1])) + 1e-300
            low, high = (levels.searchsorted(parts[0] + parts[1] + side * margin) for side in (-1, 1))
        uppers, is_unsure = low - 1, (low != high) | ~np.isfinite(margin)
        uppers[is_unsure] = self._one_by_one(bound, scale, best[is_unsure])
        return uppers

    def _one_by_one(self, bound: Node, scale: Linear | Ranked, best: Wholes) -> Wholes:
        distinct, places = np.unique(best, return_inverse=True)
        values = (self._value_of(bound, self._scale.value(units)) for units in distinct.tolist())
        uppers = (scale.upper(value, self._strict) for value in values)
        return wholes([each if isinstance(each, int) else int(math.copysign(1, each)) << 4096 for each in uppers])[
            places
        ]
