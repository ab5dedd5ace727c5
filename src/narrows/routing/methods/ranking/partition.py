"""The best few loop-free routes, by partitioning the rest (Yen, 1971; Lawler, 1972).

A *branch* is the routes that begin with some arcs and then take none of some others. Its best route splits it into
smaller branches, one for each place at which a route can leave that one. All branches share one set of lower
bounds, and differ only in which arcs are closed in a private copy of the objective's costs.

Under a battery, a branch's best route may hold a detour. It is then not an answer, but it splits the branch all
the same, up to its first repeated node.
"""

import heapq
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from narrows.kernels import CLOSED
from narrows.model.graph import Arcs
from narrows.query.scales import NO_LIMIT
from narrows.routing.methods.bounds import lagrange
from narrows.routing.methods.bounds.spaces import whole_space
from narrows.routing.methods.bounds.trees import lower_bounds
from narrows.routing.methods.ranking.detours import Detours
from narrows.routing.methods.single import general, one_limit
from narrows.routing.methods.stops.charging import without_needless_stops
from narrows.routing.methods.wide.labels import ExactSearch
from narrows.routing.solving.problem import NO_BUDGET, OpenProblem, Problem

Worth = Callable[[Arcs, int], int | None]


class _Branch(NamedTuple):
    """Its best route; and how many of that one's moves, which are arcs but not stops, all its routes share."""

    value: int
    order: int
    arcs: Arcs
    shared: int
    banned: tuple[int, ...]


class Alternatives:
    def __init__(self, problem: Problem, wanted: int, solver: Any, detours: Detours | None) -> None:
        self._problem, self._wanted, self._solver, self._detours = problem, wanted, solver, detours
        #: For some arcs, how many states of the branch in hand close them.
        self._barred: Counter[int] = Counter()
        self._objective = problem.objective
        self._branches: list[_Branch] = []
        #: The values of the best loop-free routes met so far, negated, as many as are wanted.
        self._values: list[int] = []
        self._order = count()
        #: What a route counts as among those, given its value; or None if it does not count.
        self.worth: Worth = lambda arcs, value: value

    def routes(self, best: Arcs | None) -> Iterator[Arcs]:
        """Best first, given the best of all. After the wanted ones, some may be missing."""
        if best is not None:
            self._add(best, 0, ())
        while self._branches:
            branch = heapq.heappop(self._branches)
            moves, is_loop_free = self._moves(branch.arcs)
            if is_loop_free:
                yield branch.arcs
            if not branch.order:
                self._get_ready()
            self._split(branch, moves)

    def _get_ready(self) -> None:
        graph, first = self._problem.graph, self._objective.resources[0]
        self._private = replace(first, costs=first.costs.copy())
        slot_of = np.empty(graph.arc_count, np.int32)
        slot_of[graph.forward.arcs] = np.arange(graph.arc_count, dtype=np.int32)
        # A few entries change at a time, for which NumPy's overhead would be most of the work.
        self._views = [each.data for each in (first.costs, self._private.costs, self._private.forward, slot_of)]
        self._find_bounds()

    def _find_bounds(self) -> None:
        problem = self._problem
        if not any(each.resources[0].is_sum and each.resources[0].potentials is None for each in problem.criteria):
            # Among the many routes that share their maxima, a count of arcs steers the search to direct ones.
            count = problem.open_arcs(2 * problem.graph.node_count)
            problem = problem.variant(OpenProblem, criteria=[*problem.criteria, count])
        bounds = lower_bounds(problem)
        assert bounds is not None
        objective = self._objective._replace(resources=[self._private, *self._objective.resources[1:]])
        self._problem, self._ahead = problem.variant(OpenProblem, criteria=[objective, *problem.limits]), bounds.ahead
        self._label_budget = (
            NO_BUDGET if problem.has_windows else 4 * lagrange.label_budget(problem.graph, bounds.corridor)
        )

    def _moves(self, arcs: Arcs) -> tuple[list[int], bool]:
        """A route's moves up to the first that returns to a node, and whether there is no such one."""
        moves = arcs[self._problem.graph.head[arcs] != self._problem.graph.tail[arcs]]
        seen, loop = {self._problem.source}, self._detours and self._detours.first_loop(moves.tolist())
        for place, node in enumerate(self._problem.graph.head[moves].tolist()):
            if node in seen or place == loop:
                return moves[: place + 1].tolist(), False
            seen.add(node)
        return moves.tolist(), True

    def value(self, arcs: Arcs) -> int:
        return self._objective.along(arcs, self._problem.source)

    def _add(self, arcs: Arcs, shared: int, banned: tuple[int, ...]) -> None:
        value = self.value(arcs)
        self._problem.stopping.reserve(arcs.nbytes + 300)
        heapq.heappush(self._branches, _Branch(value, next(self._order), arcs, shared, banned))
        if self._moves(arcs)[1] and (worth := self.worth(arcs, value)) is not None:
            (heapq.heappush if len(self._values) < self._wanted else heapq.heappushpop)(self._values, -worth)

    @property
    def _upper(self) -> int:
        """The most that a route may have and still be among the answers."""
        upper = self._objective.upper
        return min(-self._values[0] - 1, upper) if len(self._values) == self._wanted else upper

    def _split(self, branch: _Branch, moves: list[int]) -> None:
        """The last places come first: their searches are short, and soon bring the upper bound down."""
        graph = self._problem.graph
        first_out, leaving, heads = graph.forward.first_out, graph.forward.arcs, graph.forward.heads
        others = []
        for move, node in zip(moves, graph.tail[moves].tolist(), strict=True):
            slots = slice(first_out[node], first_out[node + 1])
            # A loop is either a charging stop or of no use, so none needs closing.
            ways = zip(leaving[slots].tolist(), heads[slots].tolist(), strict=True)
            others.append([arc for arc, head in ways if arc != move and head != node])
        rivals = self._detours.rivals(graph.tail[moves]) if self._detours else [[]] * len(moves)
        self._barred.update(arc for arcs in rivals for arc in arcs)
        self._set([*self._barred, *(arc for arcs in others for arc in arcs)], is_open=False)
        passed = set(graph.tail[moves].tolist())
        for place in reversed(range(branch.shared, len(moves))):
            banned = (moves[place], *(branch.banned if place == branch.shared else ()))
            ways_on = [arc for arc in others[place] if arc not in banned and graph.head[arc] not in passed]
            self._problem.stopping.count(100)
            if ways_on and self._upper >= branch.value:
                self._set(ways_on, is_open=True)
                self._set([moves[place]], is_open=False)
                arcs = self._best(branch.value)
                if arcs is not None:
                    self._add(arcs, place, banned)
            if rivals[place]:
                self._barred.subtract(rivals[place])
                self._set([arc for arc in rivals[place] if graph.tail[arc] not in passed], is_open=True)
            self._set([moves[place], *others[place]], is_open=True)
            passed.discard(int(graph.tail[moves[place]]))
        barred, self._barred = self._barred, Counter()
        self._set([*barred, *(arc for arcs in others for arc in arcs)], is_open=True)

    def _set(self, arcs: list[int], is_open: bool) -> None:
        (own, costs, forward, slot_of), barred = self._views, self._barred
        for arc in arcs:
            costs[arc] = forward[slot_of[arc]] = own[arc] if is_open and not (barred and barred[arc]) else CLOSED

    def _best(self, lower: int) -> Arcs | None:
        """The best route over the arcs that are open now. A search that proves hard gets the planner's methods."""
        problem = self._problem
        labels = (
            one_limit.search(problem, whole_space(problem, self._ahead), self._upper, lower=lower)
            if one_limit.suits(problem)
            else general.search(problem, self._ahead, self._upper)
        )
        if labels.advance(self._label_budget):
            return None if labels.found < 0 else without_needless_stops(problem, labels.label_queue.arcs(labels.found))
        criteria = [self._objective._replace(upper=self._upper), *problem.limits]
        return problem.solve_within(self._private.costs < CLOSED, criteria, self._solver).arcs


class ExactAlternatives(Alternatives):
    """The same partition, with each branch solved on the user's own numbers."""

    def __init__(self, search: ExactSearch, wanted: int, detours: Detours | None) -> None:
        super().__init__(search.problem, wanted, None, detours)
        self._search, self._objective = search, self._objective._replace(upper=NO_LIMIT)

    def _find_bounds(self) -> None:
        pass

    def value(self, arcs: Arcs) -> int:
        return self._search.value(arcs)

    def _best(self, lower: int) -> Arcs | None:
        return next(self._search.routes(self._private.forward, self._upper), None)
