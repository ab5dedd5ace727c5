"""Whether what a search found in 64 bits is right for the user's own numbers.

A problem with ``doubts`` is a relaxation: its costs are rounded down, and it may lack a limit that is too large for
it. So its optimum is a lower bound, and its having no route is a proof. Its routes are right if they keep the true
limits, and if their true values are close to their rounded ones.
"""

from collections.abc import Sequence

import numpy as np

from narrows.kernels import LARGEST
from narrows.model.graph import Arcs
from narrows.model.table import Mask
from narrows.model.trails import Trails
from narrows.query.criterion import Criterion
from narrows.query.scales import Linear
from narrows.routing.solving.problem import Problem

#: An "optimal" value is within one part in this many of the optimum. Users are promised 1e9.
PRECISION = 2 * 10**9


def keep_limits(problem: Problem, trails: Trails) -> bool:
    return bool(within_limits(problem, trails).all())


def within_limits(problem: Problem, trails: Trails) -> Mask:
    is_within = np.ones(len(trails.ends), np.bool_)
    for limit in problem.doubts.unchecked if problem.doubts else ():
        totals, is_broken = limit.exact.totals(problem.graph, trails)
        is_within &= ~is_broken & (totals <= limit.exact.scale.upper(*limit.bound) if limit.bound else True)
    return is_within


def are_proved(problem: Problem, trails: Trails) -> bool:
    for objective in problem.doubts.objectives if problem.doubts else ():
        if objective.error and isinstance(objective.scale, Linear):
            # Both totals in fractions of the exact measure's unit.
            times, over = (objective.scale.step * objective.exact.denominator).as_integer_ratio()
            true = objective.exact.totals(problem.graph, trails)[0] * over
            units = objective.units_along(problem.graph, trails, True).astype(object) + objective.scale.offset
            if ((true - units * times) * PRECISION > np.abs(true) * (not objective.is_short)).any():
                return False
    return keep_limits(problem, trails)


def is_proved(problem: Problem, arcs: Arcs) -> bool:
    """For one route."""
    if problem.doubts is None or is_clear(problem.source, arcs, problem.doubts.objectives, problem.doubts.unchecked):
        return True
    return are_proved(problem, Trails.of([arcs]))


def is_clear(source: int, arcs: Arcs, objectives: Sequence[Criterion], limits: Sequence[Criterion]) -> bool:
    """Whether a route is precise enough and within some limits, whatever rounding took."""
    for place, each in enumerate([*objectives, *limits]):
        if not each.error and place < len(objectives):
            continue
        if each.has_window or arcs.max() >= each.exact.arc_count or not isinstance(each.scale, Linear):
            return False
        units = each.along(arcs, source)
        lost = each.error and each.error * (len(arcs) + 1) + (units >> 48) + (abs(each.scale.offset) >> 48)
        if place < len(objectives):
            if each.is_short or lost * PRECISION > abs(units + each.scale.offset) - lost:
                return False
        elif units + lost > min(each.upper, LARGEST):
            return False
    return True
