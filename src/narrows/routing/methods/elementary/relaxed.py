"""The best routes of a posed problem that repeat no node: by the ordinary methods where those suffice."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from narrows.kernels import CLOSED, LARGEST
from narrows.kernels.traversal import UNREACHED
from narrows.model.expanded import WHOLE, Expansion
from narrows.model.graph import Arcs
from narrows.model.table import Mask
from narrows.query.criterion import Criterion
from narrows.routing.methods.elementary.carried import Carried
from narrows.routing.methods.elementary.passes import NAME, Search
from narrows.routing.methods.elementary.reweighting import Reweighted, reweighted
from narrows.routing.methods.ranking.partition import Alternatives, Worth
from narrows.routing.solving.problem import OpenProblem, Problem

#: A route after its value.
Found = tuple[int, Arcs]
#: It solves an ordinary problem, and names its method to the second argument.
Planner = Callable[[Problem, Callable[[str], None]], None]


class ElementaryProblem:
    """It keeps what it has ``found`` and its ``bound`` as it goes, so a stopped search loses nothing."""

    def __init__(self, problem: Problem, expansion: Expansion | None, planner: Planner) -> None:
        self._expansion, self._planner, self.method = expansion, planner, NAME
        objective, self._ceiling = problem.objective, LARGEST
        has_update = any(each.update for each in objective.resources)
        self.is_lowered = objective.most >= LARGEST and (has_update or objective.upper > LARGEST // 2)
        if self.is_lowered:
            objective, self._ceiling = _lowered(problem), LARGEST // 2
        self._problem = problem.variant(criteria=[objective, *problem.limits])
        self.found: list[Found] = []
        self._for_trip: dict[object, Reweighted] = {}
        self.bound = -CLOSED if has_update else objective.resources[0].least_total

    @cached_property
    def _origins(self) -> NDArray[np.int32]:
        """Under turns, all the states of a node count as that node."""
        own, expansion = np.arange(self._problem.graph.node_count, dtype=np.int32), self._expansion
        return own if expansion is None else np.where(expansion.is_place, own, expansion.node_origins)

    @cached_property
    def _is_open(self) -> Mask:
        """The arcs that lie on a walk between the two ends which passes neither of them on the way."""
        problem, graph, origins = self._problem, self._problem.graph, self._origins
        tails, heads = (graph.tail, graph.head) if self._expansion is None else origins.take([graph.tail, graph.head])
        is_open: Mask = (problem.objective.resources[0].costs < CLOSED) & (tails != heads)
        is_open &= (heads != origins[problem.source]) & (tails != origins[problem.target])
        if self._expansion is not None and self._expansion.spans is not None:
            # Of an edge with an end inside it, only the pieces from and to that end do not pass it.
            edges, is_piece = self._expansion.arc_origins, self._expansion.shares < WHOLE
            is_first, is_last = is_piece & (graph.tail == problem.source), is_piece & (graph.head == problem.target)
            is_open &= is_piece | ~np.isin(edges, edges[is_first | is_last])
            is_open &= (is_first & is_last) | ~np.isin(edges, edges[is_first & is_last])
        is_open &= (graph.reached_from([problem.source], is_open) != UNREACHED).take(graph.tail)
        is_open &= (graph.reached_from([problem.target], is_open, True) != UNREACHED).take(graph.head)
        return is_open

    def _is_elementary(self, arcs: Arcs) -> bool:
        """Of a route of an ordinary method."""
        if self._expansion is None:
            return True
        passed = self._origins.take(self._problem.graph.head.take(arcs))
        return len(np.unique(passed)) == len(passed) and bool(self._is_open[arcs].all())

    def _reweighted_for_trip(self, criterion: Criterion) -> Reweighted:
        """Only the cycles that a route could meet count."""
        if criterion.key not in self._for_trip:
            self._for_trip[criterion.key] = reweighted(self._problem, criterion, self._is_open)
        return self._for_trip[criterion.key]

    def _ordinary(self, limits: list[Criterion]) -> tuple[Problem, int] | None:
        """The problem under some of its limits, with its offset, if no cycle can pay in it."""
        criteria = [self._problem.objective, *limits]
        if any(each.update for criterion in criteria for each in criterion.resources):
            return None
        found = [reweighted(self._problem, each) for each in criteria]
        if cyclic := [each.criterion for each in found if each.criterion.is_elementary]:
            if any(self._reweighted_for_trip(each).criterion.is_elementary for each in cyclic):
                return None
            found = list(map(self._reweighted_for_trip, criteria))
        if self.is_lowered and not found[0].criterion.is_sum:
            return None
        return self._problem.variant(criteria=[each.criterion for each in found]), found[0].offset

    @cached_property
    def _whole(self) -> tuple[Problem, int] | None:
        is_turning = self._expansion is not None and (self._expansion.has_turns or self._expansion.spans is not None)
        return None if is_turning else self._ordinary(self._problem.limits)

    @cached_property
    def _search(self) -> tuple[Search, int]:
        objective, offset = self._reweighted_for_trip(self._problem.objective)
        limits = [self._reweighted_for_trip(r)[0] if r.resources[0].is_signed else r for r in self._problem.limits]
        problem = self._problem.variant(OpenProblem, criteria=[objective, *limits])
        return Search(problem, self._origins, self._ceiling), offset

    def _name(self, method: str) -> None:
        self.method = method

    def _solve_lesser(self, limits: list[Criterion]) -> bool:
        """Whether that has solved this one."""
        if (ordinary := self._ordinary(limits)) is None:
            return False
        lesser, offset = ordinary
        try:
            self._planner(lesser, self._name)
            lesser.prove(CLOSED)
        finally:
            self.bound = max(self.bound, min(lesser.bound, LARGEST) + offset)
            if (arcs := lesser.arcs) is not None and self._is_elementary(arcs):
                is_whole = len(limits) == len(self._problem.limits)
                if is_whole or Carried(self._problem, self._ceiling).value(arcs) < CLOSED:
                    self.found = [(lesser.value + offset, arcs)]
        return bool(self.found) or lesser.arcs is None

    def solve(self) -> None:
        """Lower limits and users' resources mostly hold by themselves, so it first does without them."""
        limits = self._problem.limits
        usual = [each for each in limits if not each.scale.more_is_better and not any(r.update for r in each.resources)]
        if not self._solve_lesser(usual) and not (len(usual) < len(limits) and self._solve_lesser(limits)):
            self.search(1, takes_any=False)

    def search(self, count: int, takes_any: bool) -> None:
        """Find up to so many routes, and none only if there is none. Unless it ``takes_any``, find the best one."""
        (search, offset), self.method = self._search, NAME
        passes = search.passes(search.problem.objective.upper, count)
        try:
            search.run(passes, takes_any)
        finally:
            self.found = [(value + offset, arcs) for value, arcs in passes.found()]
            self.bound = max(self.bound, min(passes.bound, LARGEST) + offset * (passes.bound > -CLOSED))

    def ranked(self, count: int, worth: Worth) -> Iterator[Found]:
        """Best first, until so many have been given whose ``worth`` no other route's value is below."""
        self.solve()
        if not self.found:
            return
        yield (best := self.found[0])
        partition: Alternatives
        if self._whole is not None:
            problem, offset = self._whole[0].variant(OpenProblem), self._whole[1]
            partition = Alternatives(problem, count, lambda each: self._planner(each, self._name), None)
        else:
            search, offset = self._search
            partition = _Partition(search, count)

        def own_worth(arcs: Arcs, value: int) -> int | None:
            return None if (found := worth(arcs, value + offset)) is None else found - offset

        partition.worth = own_worth
        routes = partition.routes(best[1])
        next(routes)
        for arcs in routes:
            yield partition.value(arcs) + offset, arcs


class _Partition(Alternatives):
    """Lawler's partition, with each branch solved by one search that keeps its ng-sets."""

    def __init__(self, search: Search, wanted: int) -> None:
        super().__init__(search.problem, wanted, None, None)
        self._search = search

    def _find_bounds(self) -> None:
        pass

    def value(self, arcs: Arcs) -> int:
        return self._search.carried.value(arcs)

    def _best(self, lower: int) -> Arcs | None:
        passes = self._search.passes(self._upper, 1, self._private.costs < CLOSED)
        self._search.run(passes, lower=lower)
        return next((arcs for _, arcs in passes.found()), None)


def _lowered(problem: Problem) -> Criterion:
    """The objective with its sum's vast costs cut down, so that no route is too large for the kernels."""
    first, *others = problem.objective.resources
    if first.is_sum and not (first.window or first.update):
        most = LARGEST // (4 * problem.graph.node_count)
        first = replace(first, key="", costs=np.where(first.costs < CLOSED, first.costs.clip(max=most), CLOSED))
    most = LARGEST // 4 * 3
    return problem.objective._replace(resources=[first, *others], upper=min(problem.objective.upper, most), most=most)
