"""Whether what a search found in 64 bits is right for the user's own numbers.

A problem with ``doubts`` is a relaxation: its costs are rounded down, and it may lack a limit that is too large for
it. So its optimum is a lower bound, and its having no route is a proof. Its routes are right if they keep the true
limits, and if their true values are close to their rounded ones.
"""

from collections.abc import Sequence

import numpy as np

from narrows.kernels import LARGEST, WHOLE
from narrows.model.graph import Arcs
from narrows.model.table import Mask
from narrows.model.trails import Trails
from narrows.model.walks import Walk, Walks
from narrows.query.criterion import Criterion
from narrows.query.scales import Linear
from narrows.routing.solving.problem import Doubts, Problem

#: An "optimal" value is within one part in this many of the optimum. Users are promised 1e9.
PRECISION = 2 * 10**9
#: Beside its whole units, rounding takes up to 3e-15 of a total, which is less than a shift by so many bits leaves.
FLOAT_BITS = 48


def within_limits(doubts: Doubts | None, walks: Walks) -> Mask:
    """For each of some routes, whether it keeps the true limits."""
    is_within = np.ones(len(walks.ends), np.bool_)
    if doubts is None:
        return is_within
    for limit in doubts.unchecked:
        totals, is_broken = limit.exact.totals(walks)
        is_within &= ~is_broken
        if limit.bound:
            is_within &= totals <= limit.exact.scale.upper(*limit.bound)
    return is_within


def keeps_limits(problem: Problem, arcs: Arcs) -> bool:
    """Whether one of a problem's routes keeps the true limits."""
    doubts = problem.doubts
    return doubts is None or bool(within_limits(doubts, Walks.of([doubts.graph.walk(arcs)])).all())


def are_proved(problem: Problem, trails: Trails) -> bool:
    """Whether all of some routes keep the true limits, and have true values close to their rounded ones."""
    doubts = problem.doubts
    if doubts is None:
        return True
    walks = doubts.graph.walks(trails)
    are_close = all(_are_close(objective, walks) for objective in doubts.objectives if objective.error)
    return are_close and bool(within_limits(doubts, walks).all())


def _are_close(objective: Criterion, walks: Walks) -> bool:
    if not isinstance(objective.scale, Linear):
        return True
    # Both totals are in fractions of the exact measure's unit.
    times, over = (objective.scale.step * objective.exact.denominator).as_integer_ratio()
    true = objective.exact.totals(walks)[0] * over
    rounded = (objective.units_along(walks, pays_stops=True).astype(object) + objective.scale.offset) * times
    allowed = 0 if objective.is_short else np.abs(true)
    return not ((true - rounded) * PRECISION > allowed).any()


def is_proved(problem: Problem, arcs: Arcs) -> bool:
    """``are_proved`` for one route, which is mostly settled without its true values."""
    doubts = problem.doubts
    if doubts is None:
        return True
    walk = doubts.graph.walk(arcs)
    if all(is_surely_close(each, walk) for each in doubts.objectives) and surely_keeps(walk, doubts.unchecked):
        return True
    return are_proved(problem, Trails.of([arcs]))


def is_surely_close(objective: Criterion, walk: Walk) -> bool:
    """Whether rounding is sure to have taken too little from a route to matter."""
    if not objective.error:
        return True
    rounded = _rounded_total(objective, walk)
    if rounded is None or objective.is_short:
        return False
    assert isinstance(objective.scale, Linear)
    units, lost = rounded
    return lost * PRECISION <= abs(units + objective.scale.offset) - lost


def surely_keeps(walk: Walk, limits: Sequence[Criterion]) -> bool:
    """Whether a route is within some limits, whatever rounding took."""
    for limit in limits:
        rounded = _rounded_total(limit, walk)
        if rounded is None or sum(rounded) > min(limit.upper, LARGEST):
            return False
    return True


def _rounded_total(criterion: Criterion, walk: Walk) -> tuple[int, int] | None:
    """A route's units, and the most that rounding took from them; None if that is not so simple to say."""
    has_charging_stop = walk.arcs.max() >= criterion.exact.graph.arc_count
    if criterion.has_window or criterion.is_elementary or has_charging_stop or not isinstance(criterion.scale, Linear):
        return None
    units = criterion.units(walk)
    if not criterion.error:
        return units, 0
    if criterion.rounds_only_pieces:
        return units, -(-criterion.remainder(walk) // WHOLE)
    float_loss = (units >> FLOAT_BITS) + (abs(criterion.scale.offset) >> FLOAT_BITS)
    return units, criterion.error * (len(walk.arcs) + 1) + float_loss
