"""Sums with negative costs but no negative cycle, as ordinary sums (Johnson, 1977).

Bellman-Ford gives each node a *potential*. Adding its tail's potential to an arc's cost, and taking its head's away,
leaves no cost negative, and changes every route between two nodes by the same constant. No cycle then pays, so the
ordinary methods apply.
"""

from typing import NamedTuple

import numpy as np

from narrows.kernels import LARGEST
from narrows.kernels.bellman_ford import potentials
from narrows.model.table import Mask
from narrows.query.criterion import Criterion
from narrows.query.resource import Longs, Resource
from narrows.routing.solving.problem import Problem


class Reweighted(NamedTuple):
    """A criterion on new costs, and the way back to its original totals."""

    criterion: Criterion
    #: A route's original total is its new total plus this; or at least that, if the costs were rounded.
    offset: int = 0


class _NonNegativeCosts(NamedTuple):
    """A sum without negative costs, and what made it so."""

    resource: Resource
    potentials: Longs
    #: What was added to every arc first, since rounding down can make a cycle of no cost negative.
    added_per_arc: int


def reweighted(problem: Problem, criterion: Criterion, is_open: Mask | None = None) -> Reweighted:
    """A criterion without negative costs; or the same one, if it has a negative cycle or would grow too large.

    With ``is_open``, the result is on those arcs alone, and is not cached.
    """
    if is_open is not None:
        criterion = criterion.only(is_open)
    first, *others = criterion.resources
    if not first.is_signed:
        return Reweighted(criterion)

    if is_open is None and problem.cache:
        new_costs = problem.cache.get(("reweighted", first), _without_negative_costs, problem, first, criterion.error)
    else:
        new_costs = _without_negative_costs(problem, first, criterion.error)
    if new_costs is None:
        return Reweighted(criterion)

    most_arcs = problem.graph.node_count - 1
    potential_rise = new_costs.potentials.item(problem.target) - new_costs.potentials.item(problem.source)
    offset = potential_rise - new_costs.added_per_arc * most_arcs
    if criterion.upper - offset > LARGEST:
        return Reweighted(criterion)

    has_update = any(resource.update for resource in others)
    # Only a user's resource can still make a total negative. Without one, -1 already rules out every route.
    lowest = -LARGEST if has_update else -1
    shifted = criterion._replace(
        resources=[new_costs.resource, *others],
        upper=max(min(criterion.upper - offset, LARGEST), lowest),
        most=max(min(criterion.most - offset, LARGEST), lowest),
        error=0,
        is_elementary=has_update,
    )
    return Reweighted(shifted, offset)


def _without_negative_costs(problem: Problem, resource: Resource, error: int) -> _NonNegativeCosts | None:
    """A sum's non-negative form, or None if it has a negative cycle. Rounding took up to ``error`` from each arc."""
    if resource.costs.min(initial=0) >= 0:
        no_potentials = np.zeros(resource.graph.node_count, np.int64)
        return _NonNegativeCosts(Resource(resource.graph, resource.costs), no_potentials, 0)
    graph, costs = problem.forward(resource)
    additions = (0, 1, error) if error else (0,)
    for added in additions:
        raised_costs = costs + added if added else costs
        node_potentials, on_cycle = potentials(graph, raised_costs, problem.stopping)
        if on_cycle < 0:
            return _NonNegativeCosts(resource.reweighted(node_potentials, added), node_potentials, added)
    return None
