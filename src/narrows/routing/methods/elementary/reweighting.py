"""Sums with negative costs but no negative cycle, as ordinary sums (Johnson, 1977).

Potentials change every route between two nodes by one constant. No cycle then pays, so the ordinary methods apply.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from narrows.kernels import LARGEST
from narrows.kernels.bellman_ford import potentials
from narrows.model.table import Mask
from narrows.query.criterion import Criterion
from narrows.query.resource import RESOURCE_BYTES_PER_ARC, Longs, Resource
from narrows.routing.solving.problem import Problem


class Reweighted(NamedTuple):
    criterion: Criterion
    #: What a route's total is more than its new one; at least, if the costs were rounded.
    offset: int = 0


def reweighted(problem: Problem, criterion: Criterion, is_open: Mask | None = None) -> Reweighted:
    """As it is, if it has a negative cycle. With ``is_open``, it is on those arcs alone, and is not kept."""
    criterion = criterion if is_open is None else criterion.only(is_open)
    first, *others = criterion.resources
    if not first.is_signed:
        return Reweighted(criterion)
    build, size = (
        partial(_without_negative_costs, problem, first, criterion.error),
        2 * RESOURCE_BYTES_PER_ARC * len(first.costs),
    )
    is_kept = is_open is None and problem.cache is not None
    found = problem.cache.get(("reweighted", first), build, size) if problem.cache and is_kept else build()
    if found is None:
        return Reweighted(criterion)
    offset = found[1].item(problem.target) - found[1].item(problem.source) - found[2] * (problem.graph.node_count - 1)
    if criterion.upper - offset > LARGEST:
        return Reweighted(criterion)
    is_elementary = any(each.update for each in others)
    lowest = -LARGEST if is_elementary else -1
    upper, most = (max(min(each - offset, LARGEST), lowest) for each in (criterion.upper, criterion.most))
    return Reweighted(
        criterion._replace(resources=[found[0], *others], upper=upper, most=most, error=0, is_elementary=is_elementary),
        offset,
    )


def _without_negative_costs(problem: Problem, resource: Resource, error: int) -> tuple[Resource, Longs, int] | None:
    """With its potentials, and what was added to each arc: rounding down makes a cycle of no cost negative."""
    if resource.costs.min(initial=0) >= 0:
        return Resource(resource.graph, resource.costs), np.zeros(resource.graph.node_count, np.int64), 0
    graph, costs = problem.ordered(resource, True)
    for added in (0, 1, error) if error else (0,):
        found, on_cycle = potentials(graph, costs + added if added else costs, problem.stopping)
        if on_cycle < 0:
            return resource.reweighted(found, added), found, added
    return None
