"""The commonest trips, a sum under at most one limited sum, with the work that trips to one target can share.

It holds the GIL for a small part of each trip, which is what lets threads scale. Anything else, and any trip that
proves hard, goes to the planner.
"""

import numpy as np

from narrows.kernels import CLOSED, LARGEST, StoppedError
from narrows.kernels.dijkstra import grow_tree
from narrows.kernels.potentials import potentials_to
from narrows.kernels.stopping import StopCondition
from narrows.kernels.two_sums import TwoSums
from narrows.query.criterion import Criterion
from narrows.routing.planner import Outcome, pose
from narrows.routing.query import Query
from narrows.routing.trip import Trip

#: Without an index, bounds for the whole network pay from this many trips to one target.
_LEAST_SHARED = 4


def limited_sum(query: Query) -> Criterion | None:
    """The one limited sum of a query of this shape, or its objective if there is none; None for other shapes."""
    sums = {each.key: each for limit, each in query.limited if not (each.is_bottleneck and limit.is_fixed)}
    criteria = [query.criteria[0], *sums.values()]
    is_plain = not query.via and query.net.zones is None and not any(rule.criteria(0) for rule in query.rules)
    return criteria[-1] if is_plain and len(sums) <= 1 and all(each.is_sum for each in criteria) else None


class SharedBounds:
    """Not for sharing between threads."""

    def __init__(self, query: Query, use: Criterion, stopping: StopCondition) -> None:
        masks = [each.under(limit, query.bound(limit)) for limit, each in query.limited if each.is_bottleneck]
        problem = pose(Trip(query.net, 0, 0, stopping, (), query.rules), [query.criteria[0], use], masks)
        self._graph, self._use, self._target = problem.graph, use, -1
        cost, limited = (criterion.resources[0] for criterion in problem.criteria)
        self._costs, self._resources = (cost.forward, limited.forward), (cost, limited)
        self._hierarchies = {resource: problem.hierarchy(resource) for resource in self._resources}
        exact = (self._hierarchies[limited] or limited).costs
        self._gives_best = np.array_equal(exact, use.resources[0].costs)
        self._label_budget = self._graph.node_count + self._graph.arc_count // 4

    def aim(self, trip: Trip, count: int) -> bool:
        """Get ready for so many trips to a target, of which this is the first. False if it does not pay."""
        if trip.target == self._target:
            return True
        indexed = {resource: hierarchy for resource, hierarchy in self._hierarchies.items() if hierarchy}
        if count < _LEAST_SHARED and len(indexed) < len(self._hierarchies):
            return False
        self._target, self._bounds = -1, {}
        bounds = dict(zip(indexed, potentials_to(list(indexed.values()), trip.target, trip.source), strict=True))
        try:
            for resource in self._hierarchies.keys() - indexed.keys():
                bounds[resource] = grow_tree(self._graph.backward, resource.backward, trip.target, trip.stopping).bound
        except StoppedError:
            return False
        self._target, self._bounds = trip.target, bounds
        return True

    def best(self, source: int) -> int | None:
        """The limited sum's own optimum, if the bounds know it."""
        units = self._bounds[self._resources[1]].at(source) if self._gives_best else CLOSED
        return None if units == CLOSED else units

    def solve(self, trip: Trip, limits: list[Criterion]) -> Outcome | None:
        """The outcome, unless the trip proves hard."""
        uppers = LARGEST, min([LARGEST, *(limit.upper for limit in limits if limit.key == self._use.key)])
        bounds, ends = (self._bounds[self._resources[0]], self._bounds[self._resources[1]]), (trip.source, trip.target)
        try:
            labels = TwoSums(self._graph.forward, self._costs, bounds, ends, uppers, trip.stopping)
            if not labels.advance(self._label_budget):
                return None
        except StoppedError:
            return None
        arcs = labels.frontier.arcs(labels.found) if labels.found >= 0 else None
        return Outcome(arcs, labels.reached, labels.reached, None, "label setting on two sums")
