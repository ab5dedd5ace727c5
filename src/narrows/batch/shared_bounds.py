"""The commonest trips, a sum under at most one limited sum, with the work that trips to one target can share.

It holds the GIL for a small part of each trip, which is what lets threads scale. Anything else, and any trip that
proves hard, goes to the planner.
"""

from typing import cast

from narrows.kernels import LARGEST, StoppedError
from narrows.kernels.dijkstra import grow_tree
from narrows.kernels.potentials import potentials_to
from narrows.kernels.stopping import StopCondition
from narrows.kernels.two_sums import TwoSums
from narrows.model.graph import Arcs
from narrows.model.trails import Trails
from narrows.query.criterion import Criterion
from narrows.query.measures import Exact
from narrows.query.resource import Resource
from narrows.routing.methods.single import one_limit
from narrows.routing.query import Query
from narrows.routing.solving.planner import Outcome
from narrows.routing.solving.posing import pose
from narrows.routing.solving.proof import is_clear
from narrows.routing.solving.repeats import may_repeat, repeats
from narrows.routing.solving.trip import Trip

#: Without an index, bounds for the whole network pay from this many trips to one target.
_LEAST_SHARED = 4


def limited_sum(query: Query) -> Criterion | None:
    """The one limited sum of a query of this shape, or its objective if there is none; None for other shapes."""
    sums = {each.key: each for limit, each in query.binding if not (each.is_bottleneck and limit.is_fixed)}
    criteria = [query.criteria[0], *sums.values()]
    is_plain = not query.given_stops and all(rule.closed_nodes or rule.closed_arcs for rule in query.rules)
    is_plain = is_plain and not any(limit.is_lower for limit, _ in query.binding)
    return criteria[-1] if is_plain and len(sums) <= 1 and all(each.is_sum for each in criteria) else None


class SharedBounds:
    """Not for sharing between threads."""

    def __init__(self, query: Query, use: Criterion, stopping: StopCondition) -> None:
        masks = [each.under(limit, query.bound(limit)) for limit, each in query.limited if each.is_bottleneck]
        self._zones = query.net.zones
        no_zone = 0 if self._zones is None else int(self._zones.argmin())
        problem = pose(Trip(query.net, 0, no_zone, stopping, (), query.rules), [query.criteria[0], use], masks)
        self._graph, self._objective, self._use, self._target = problem.graph, query.criteria[0], use, -1
        cost, limited = (criterion.resources[0] for criterion in problem.criteria)
        self._resources = cost, limited
        hierarchies = {resource: problem.hierarchy(resource) for resource in self._resources}
        self._indexes = {resource: hierarchy for resource, hierarchy in hierarchies.items() if hierarchy}
        self._unindexed = [resource for resource in hierarchies if resource not in self._indexes]
        self._gives_best = not query.rules and all(each.upper >= each.most and each.finite is None for each in masks)
        self._gives_best &= use.key == query.criteria[0].key or query.criteria[0].finite is None
        index = problem.hierarchy(limited)
        self._is_exact = not use.error and (not index or limited.is_given_by(index))
        self._reduction = problem.reduction() if cost is not limited else None
        self._label_budget = self._graph.node_count + self._graph.arc_count // 4

    def aim(self, trip: Trip, count: int) -> bool:
        """Get ready for so many trips to a target, of which this is the first. False if it does not pay."""
        if trip.target == self._target:
            return True
        if (count < _LEAST_SHARED and self._unindexed) or (self._zones is not None and self._zones[trip.target]):
            return False
        self._target, self._bounds = -1, {}
        bounds = dict(
            zip(self._indexes, potentials_to([*self._indexes.values()], trip.target, trip.source), strict=True)
        )
        try:
            for resource in self._unindexed:
                bounds[resource] = grow_tree(self._graph.backward, resource.backward, trip.target, trip.stopping).bound
        except StoppedError:
            return False
        self._target, self._bounds = trip.target, bounds
        self._descent = self._reduction and self._reduction.descent(trip.target)
        return True

    def best(self, trip: Trip) -> Exact | None:
        """The limited sum's own optimum, if the bounds lead to it."""
        limited = self._resources[1]
        if self._gives_best and self._is_exact and not may_repeat(trip):
            units = self._bounds[limited].at(trip.source)
            return self._use.scale.value(units) if units <= LARGEST else None
        arcs = self._route(trip, limited, limited, LARGEST) if self._gives_best else None
        is_found = arcs is not None and is_clear(trip.source, arcs, [self._use], [])
        return self._use.value(cast(Arcs, arcs), trip.source) if is_found else None

    def solve(self, trip: Trip, limits: list[Criterion]) -> Outcome | None:
        """The outcome, unless the trip proves hard, has no route, or is too close to call."""
        limits = [limit for limit in limits if limit.key == self._use.key]
        upper = max(min([LARGEST, *(limit.upper for limit in limits)]), -1)
        if upper == LARGEST and self._use.most > LARGEST and self._use.key != self._objective.key:
            return None
        arcs = self._route(trip, *self._resources, upper)
        if arcs is None or (self._objective.error and not is_clear(trip.source, arcs, [self._objective], [])):
            return None
        if self._use.error and not is_clear(trip.source, arcs, [], limits):
            value = self._use.value(arcs, trip.source)
            if not all(limit.admits(value) for limit in limits):
                return None
        return Outcome(arcs, one_limit.NAME)

    def _route(self, trip: Trip, cost: Resource, use: Resource, limit: int) -> Arcs | None:
        reduction, bounds = self._reduction, (self._bounds[cost], self._bounds[use])
        graph = reduction.layout.forward if reduction else self._graph.forward
        costs = [self._indexes[each].reduced_costs if reduction else each.forward for each in (cost, use)]
        try:
            labels = TwoSums(
                graph, costs, bounds, (trip.source, trip.target), (LARGEST, limit), trip.stopping, self._descent
            )
            is_found = labels.advance(self._label_budget) and labels.found >= 0
        except StoppedError:
            return None
        arcs = labels.label_queue.arcs(labels.found) if is_found else None
        if reduction and arcs is not None:
            arcs = reduction.route(trip.source, arcs, cost.has_zero)
        return None if arcs is not None and may_repeat(trip) and repeats(trip, Trails.of([arcs])) else arcs
