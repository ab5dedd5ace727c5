"""The best routes of a posed problem that repeat no node, by the ordinary methods where those suffice.

A problem is *ordinary* if no cycle can pay in it, once potentials have taken away its negative costs. Leaving out
limits gives a relaxation, whose optimum is a lower bound, and is the answer if it keeps those limits too. So ordinary
relaxations are tried first, and the passes of ``passes.py`` only if none gives the answer. Further routes come from
Lawler's partition.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.kernels import CLOSED, LARGEST, WHOLE
from narrows.kernels.traversal import UNREACHED
from narrows.model.graph import Arcs
from narrows.model.table import Mask
from narrows.query.criterion import Criterion
from narrows.routing.methods import choice
from narrows.routing.methods.elementary.carried import Carried
from narrows.routing.methods.elementary.passes import NAME, Search
from narrows.routing.methods.elementary.reweighting import Reweighted, reweighted
from narrows.routing.methods.ranking.partition import Alternatives, Worth
from narrows.routing.search_graph.overlay import TripGraph
from narrows.routing.solving.problem import OpenProblem, Problem

#: A route's value, and its arcs.
ValuedRoute = tuple[int, Arcs]

# An objective that may be too large for the kernels is *lowered*: cut down so that its parts fit in their range.
#: The most that a lowered objective's sum may total.
_MOST_LOWERED_SUM = LARGEST // 4
#: The most that its other resources may add.
_MOST_LOWERED_ADDED = LARGEST // 2
#: The most that it may total, which is the quarter and the half above.
_MOST_LOWERED_TOTAL = 3 * _MOST_LOWERED_SUM


class _OrdinaryProblem(NamedTuple):
    """A problem in which no cycle pays, and what to add to its values to get the original ones."""

    problem: Problem
    offset: int


class ElementaryProblem:
    """A problem whose routes may repeat no node.

    ``found`` and ``bound`` are kept up to date as it goes, so a halted search loses nothing.
    """

    def __init__(self, problem: Problem, trip_graph: TripGraph) -> None:
        self._trip_graph = trip_graph
        self._is_on_network = trip_graph.graph is trip_graph.search.network
        self.method = NAME
        objective = problem.objective
        has_update = _has_update(objective)
        self.is_lowered = objective.most >= LARGEST and (has_update or objective.upper > LARGEST // 2)
        if self.is_lowered:
            objective = _lowered(problem)
        self._most_added = _MOST_LOWERED_ADDED if self.is_lowered else LARGEST
        self._problem = problem.variant(criteria=[objective, *problem.limits])
        self._reweighted_by_key: dict[object, Reweighted] = {}
        #: The best routes so far, best first.
        self.found: list[ValuedRoute] = []
        #: No route has a lower value.
        self.bound = -CLOSED if has_update else objective.resources[0].least_total

    @cached_property
    def _origins(self) -> NDArray[np.int32]:
        """For each node, the node that it counts as. Under turns, all the states of a node count as that node."""
        return self._trip_graph.spots()

    @cached_property
    def _is_open(self) -> Mask:
        """The arcs that lie on a walk between the two ends which passes neither of them on the way."""
        problem = self._problem
        graph = problem.graph
        origins = self._origins
        if self._is_on_network:
            tails, heads = graph.tail, graph.head
        else:
            tails, heads = origins.take(graph.tail), origins.take(graph.head)
        is_open: Mask = (problem.objective.resources[0].costs < CLOSED) & (tails != heads)
        is_open &= (heads != origins[problem.source]) & (tails != origins[problem.target])
        if self._trip_graph.has_pieces:
            is_open &= _passes_no_end(problem, self._trip_graph)
        is_open &= (graph.reached_from([problem.source], is_open) != UNREACHED).take(graph.tail)
        is_open &= (graph.reached_from([problem.target], is_open, True) != UNREACHED).take(graph.head)
        return is_open

    def _is_elementary(self, arcs: Arcs) -> bool:
        """Whether an ordinary method's route repeats no node. It can repeat one only in another state."""
        if self._is_on_network:
            return True
        passed_nodes = self._origins.take(self._problem.graph.head.take(arcs))
        return len(np.unique(passed_nodes)) == len(passed_nodes) and bool(self._is_open[arcs].all())

    def _reweighted_for_trip(self, criterion: Criterion) -> Reweighted:
        """A criterion reweighted on this trip's open arcs, so that only the cycles that a route could meet count."""
        if criterion.key not in self._reweighted_by_key:
            self._reweighted_by_key[criterion.key] = reweighted(self._problem, criterion, self._is_open)
        return self._reweighted_by_key[criterion.key]

    def _ordinary(self, limits: list[Criterion]) -> _OrdinaryProblem | None:
        """The problem under some of its limits as an ordinary one, or None if a cycle could pay in it."""
        criteria = [self._problem.objective, *limits]
        if any(_has_update(criterion) for criterion in criteria):
            return None
        reweightings = [reweighted(self._problem, criterion) for criterion in criteria]
        cyclic = [criterion for criterion, _ in reweightings if criterion.is_elementary]
        if cyclic:
            # The network has negative cycles, but this trip may be unable to meet them.
            if any(self._reweighted_for_trip(criterion).criterion.is_elementary for criterion in cyclic):
                return None
            reweightings = [self._reweighted_for_trip(criterion) for criterion in criteria]
        objective, offset = reweightings[0]
        if self.is_lowered and not objective.is_sum:
            return None
        return _OrdinaryProblem(self._problem.variant(criteria=[criterion for criterion, _ in reweightings]), offset)

    @cached_property
    def _ordinary_with_all_limits(self) -> _OrdinaryProblem | None:
        """The whole problem as an ordinary one, or None if that could have routes that repeat a node."""
        if self._trip_graph.search.has_turns or self._trip_graph.has_pieces:
            return None
        return self._ordinary(self._problem.limits)

    @cached_property
    def _search(self) -> tuple[Search, int]:
        """The search by passes, and what to add to its values to get the original ones."""
        objective, offset = self._reweighted_for_trip(self._problem.objective)
        limits = [
            self._reweighted_for_trip(limit).criterion if limit.resources[0].is_signed else limit
            for limit in self._problem.limits
        ]
        problem = self._problem.variant(OpenProblem, criteria=[objective, *limits])
        return Search(problem, self._origins, self._most_added), offset

    def _solve_relaxation(self, limits: list[Criterion]) -> bool:
        """Whether solving the ordinary problem under some of the limits has settled the whole problem."""
        ordinary = self._ordinary(limits)
        if ordinary is None:
            return False
        relaxation, offset = ordinary
        try:
            choice.solve(relaxation)
            relaxation.prove(CLOSED)
        finally:
            self.method = relaxation.method
            self.bound = max(self.bound, min(relaxation.bound, LARGEST) + offset)
            arcs = relaxation.arcs
            if arcs is not None and self._is_elementary(arcs):
                has_all_limits = len(limits) == len(self._problem.limits)
                if has_all_limits or Carried(self._problem, self._most_added).value(arcs) < CLOSED:
                    self.found = [(relaxation.value + offset, arcs)]
        return bool(self.found) or relaxation.arcs is None

    def solve(self) -> None:
        """Leave the best route in ``found``, if there is one."""
        limits = self._problem.limits
        # Lower limits and users' resources mostly hold by themselves, so the first try does without them.
        usual_limits = [limit for limit in limits if not limit.scale.more_is_better and not _has_update(limit)]
        if self._solve_relaxation(usual_limits):
            return
        if len(usual_limits) < len(limits) and self._solve_relaxation(limits):
            return
        self.search(1, takes_any=False)

    def search(self, count: int, takes_any: bool) -> None:
        """Leave up to ``count`` routes in ``found``, by passes, and none only if there is none.

        Unless ``takes_any``, the first of them is the best route.
        """
        search, offset = self._search
        self.method = NAME
        passes = search.passes(search.problem.objective.upper, count)
        try:
            search.run(passes, takes_any)
        finally:
            self.found = [(value + offset, arcs) for value, arcs in passes.found()]
            bound = min(passes.bound, LARGEST)
            if bound > -CLOSED:  # Minus infinity takes no offset.
                bound += offset
            self.bound = max(self.bound, bound)

    def mark_given(self, value: int) -> None:
        """Record that the caller now holds the routes from ``ranked`` up to a value, so none to come is below it."""
        self.bound = max(self.bound, value)
        self.found = []

    def ranked(self, count: int, worth: Worth) -> Iterator[ValuedRoute]:
        """Yields routes by rounded value, until ``count`` of them are proved best.

        A route is proved once no route left has a value below its ``worth``.
        """
        self.solve()
        if not self.found:
            return
        best_value, best_arcs = self.found[0]
        yield best_value, best_arcs

        ordinary = self._ordinary_with_all_limits
        if ordinary is not None:
            offset = ordinary.offset
            problem = ordinary.problem.variant(OpenProblem)
            partition = Alternatives(problem, count, None, _reweighted_worth(worth, offset))
        else:
            search, offset = self._search
            partition = _PartitionByPasses(search, count, _reweighted_worth(worth, offset))
        routes = partition.routes(best_arcs)
        next(routes)  # The best route has been given already.
        for arcs in routes:
            yield partition.value(arcs) + offset, arcs


class _PartitionByPasses(Alternatives):
    """Lawler's partition, with each branch solved by one search that keeps its ng-sets."""

    def __init__(self, search: Search, wanted: int, worth: Worth) -> None:
        super().__init__(search.problem, wanted, None, worth)
        self._search = search

    def value(self, arcs: Arcs) -> int:
        return self._search.carried.value(arcs)

    def _find_bounds(self) -> None:
        """Do nothing, since the search by passes has its own lower bounds."""

    def _best_route(self, lower: int) -> Arcs | None:
        passes = self._search.passes(self._upper, 1, self._private.resource.costs < CLOSED)
        self._search.run(passes, lower=lower)
        return next((arcs for _, arcs in passes.found()), None)


def _has_update(criterion: Criterion) -> bool:
    """Whether a criterion includes a user's resource."""
    return any(resource.update for resource in criterion.resources)


def _passes_no_end(problem: Problem, trip_graph: TripGraph) -> Mask:
    """The arcs that do not run past an end of the trip which lies inside an edge."""
    graph = problem.graph
    steps = trip_graph.walk(np.arange(graph.arc_count, dtype=np.int32))
    origins, spans = steps.arcs, steps.all_spans()
    is_piece = spans[:, 1] - spans[:, 0] < WHOLE
    is_first = (spans[:, 0] > 0) & (graph.tail == problem.source)
    is_last = (spans[:, 1] < WHOLE) & (graph.head == problem.target)
    # Of an edge with an end inside it, only the pieces from and to that end do not pass it.
    is_allowed: Mask = is_piece | ~np.isin(origins, origins[is_first | is_last])
    # Of an edge that leads from one end to the other, only the piece between them passes neither.
    is_direct = is_first & is_last
    is_allowed &= is_direct | ~np.isin(origins, origins[is_direct])
    return is_allowed


def _reweighted_worth(worth: Worth, offset: int) -> Worth:
    """``worth`` for a problem whose values are ``offset`` below the original ones."""

    def shifted_worth(arcs: Arcs, value: int) -> int | None:
        original_worth = worth(arcs, value + offset)
        return None if original_worth is None else original_worth - offset

    return shifted_worth


def _lowered(problem: Problem) -> Criterion:
    """The objective with its sum's vast costs cut down, so that no route is too large for the kernels."""
    objective = problem.objective
    first, *others = objective.resources
    if first.is_sum and not (first.window or first.update):
        most_per_arc = _MOST_LOWERED_SUM // problem.graph.node_count
        costs = np.where(first.costs < CLOSED, first.costs.clip(max=most_per_arc), CLOSED)
        first = replace(first.with_costs(costs), key="", parent=None)
    upper = min(objective.upper, _MOST_LOWERED_TOTAL)
    return objective._replace(resources=[first, *others], upper=upper, most=_MOST_LOWERED_TOTAL)
