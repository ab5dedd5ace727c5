"""The upper bounds of a limit with ``best``, which has another value at each node of a reach.

Most bounds are affine in ``best``, or the greatest or least of such bounds, and are worked out for all nodes at once.
Any other is worked out once for each distinct optimum. Either way the result is exact.
"""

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

#: The share of a bound's terms within which floats cannot be trusted. It is well above a few roundings of 1e-16 each.
_RELATIVE_MARGIN = 1e-14
#: Added to that margin, since floats near zero lose their relative precision.
_ABSOLUTE_MARGIN = 1e-300
#: Stands for an infinite bound among whole numbers. It is far beyond the ratio of any two floats, about 2^2100.
_INFINITE_UNITS = 1 << 4096


class NodeBounds:
    """The nodes' optima, from which a bound with ``best`` gets its value at each node."""

    def __init__(
        self, best: Wholes, scale: Linear | Ranked, strict: bool, value_of: Callable[[Node, Exact], Exact]
    ) -> None:
        """``best`` are the optima in units of ``scale``. ``value_of`` gives a bound's value for one optimum."""
        self._best = best
        self._best_scale = scale
        self._is_strict = strict
        self._value_of = value_of

    def uppers(self, bound: Node, scale: Linear | Ranked) -> Wholes:
        """For each node, the most units of a scale that keep within its bound."""
        if bound.op in ("greatest", "least"):
            # Where more is better, a greater value has fewer units.
            takes_most_units = (bound.op == "greatest") != scale.more_is_better
            combine = np.maximum if takes_most_units else np.minimum
            return reduce(combine, [self.uppers(arg, scale) for arg in bound.args])
        if not is_affine(bound):
            return self._one_by_one(bound, scale, self._best)
        at_zero = self._value_of(bound, Fraction(0))
        at_one = self._value_of(bound, Fraction(1))
        if isinstance(at_zero, float) or isinstance(at_one, float):  # Only a value that is not finite is a float.
            return self._one_by_one(bound, scale, self._best)
        slope = at_one - at_zero
        if isinstance(scale, Linear):
            return self._in_steps(at_zero, slope, scale)
        return self._in_ranks(bound, at_zero, slope, scale)

    def _in_steps(self, intercept: Fraction, slope: Fraction, scale: Linear) -> Wholes:
        """The upper bounds for ``intercept + slope * best`` on a linear scale, by integer arithmetic."""
        best, best_scale = self._best, self._best_scale
        assert isinstance(best_scale, Linear)
        # This is the same line, from units of the optimum to steps of ``scale``.
        unit_intercept = (intercept + slope * best_scale.offset * best_scale.step) / scale.step
        unit_slope = slope * best_scale.step / scale.step

        denominator = math.lcm(unit_intercept.denominator, unit_slope.denominator)
        factor = int(unit_slope * denominator)
        addend = int(unit_intercept * denominator) - scale.offset * denominator
        if self._is_strict:
            addend -= 1
        if best.dtype != object:
            largest = abs(addend) + abs(factor) * int(best.max(initial=1) + 1) + denominator
            if largest >= LARGEST:
                best = best.astype(object)  # Python's integers cannot overflow.
        uppers: Wholes = (best * factor + addend) // denominator
        return uppers

    def _in_ranks(self, bound: Node, intercept: Fraction, slope: Fraction, scale: Ranked) -> Wholes:
        """The upper bounds for ``intercept + slope * best`` on a scale of ranks.

        Floats settle every node whose bound is not within rounding of some edge's value. The rest go one by one.
        """
        best = self._best.astype(np.int64)
        if intercept == 0 and slope == 1:
            return best - 1 if self._is_strict else best
        with np.errstate(all="ignore"):
            levels = scale.levels.floats() * to_float(abs(scale.factor))
            constant = to_float(-intercept if scale.more_is_better else intercept)
            products = to_float(slope) * levels[best]
            values = constant + products
            margin = _RELATIVE_MARGIN * (abs(constant) + np.abs(products)) + _ABSOLUTE_MARGIN
            low_ranks = levels.searchsorted(values - margin)
            high_ranks = levels.searchsorted(values + margin)
        uppers = low_ranks - 1
        is_unsure = (low_ranks != high_ranks) | ~np.isfinite(margin)
        uppers[is_unsure] = self._one_by_one(bound, scale, best[is_unsure])
        return uppers

    def _one_by_one(self, bound: Node, scale: Linear | Ranked, best: Wholes) -> Wholes:
        """The upper bounds for some optima, with the bound evaluated exactly for each distinct one."""
        distinct, indexes = np.unique(best, return_inverse=True)
        uppers = []
        for units in distinct.tolist():
            value = self._value_of(bound, self._best_scale.value(units))
            upper = scale.upper(value, self._is_strict)
            if not isinstance(upper, int):
                upper = _INFINITE_UNITS if upper > 0 else -_INFINITE_UNITS
            uppers.append(upper)
        return wholes(uppers)[indexes]
