"""The best few loop-free routes, by partitioning the rest (Yen, 1971; Lawler, 1972).

A *move* is an arc that is not a charging stop. A *branch* is the routes that begin with some moves and then take none
of some others. Its best route splits it into smaller branches, one for each position at which another route can leave
that one. The invariant is that every wanted route not yet given lies in exactly one waiting branch, so the best of the
branches' best routes comes next.

All branches share one set of lower bounds. They differ only in which arcs are closed in a private copy of the
objective's costs.

Under a battery, a branch's best route may hold a detour. It is then not an answer, but it splits the branch all
the same, up to its first repeated node.
"""

import heapq
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import chain, count
from typing import NamedTuple

import numpy as np

from narrows.kernels import CLOSED
from narrows.kernels.labels import Labels
from narrows.kernels.two_sums import TwoSums
from narrows.model.graph import Arcs, Graph
from narrows.query.resource import Resource
from narrows.query.scales import NO_LIMIT
from narrows.routing.methods import choice
from narrows.routing.methods.bounds import lagrange
from narrows.routing.methods.bounds.spaces import whole_space
from narrows.routing.methods.bounds.trees import Ahead, lower_bounds
from narrows.routing.methods.ranking.detours import Detours
from narrows.routing.methods.single import general, one_limit
from narrows.routing.methods.stops.charging import without_needless_stops
from narrows.routing.methods.wide.labels import ExactSearch
from narrows.routing.solving.problem import NO_BUDGET, OpenProblem, Problem

#: Given a route and its value, the value from which other routes cannot beat it; or None if it is not an answer.
Worth = Callable[[Arcs, int], int | None]

#: What a waiting branch takes as Python objects, beside its route's arcs.
_BRANCH_BYTES = 300
#: The work that is reported for each position of a split, so that the time limit also holds where no search runs.
_WORK_PER_POSITION = 100
#: A branch's search gets this multiple of the usual label budget, since the planner must then find new lower bounds.
_BUDGET_FACTOR = 4
#: A count of arcs that only steers the search may reach this multiple of the nodes, which no loop-free route does.
_MOST_ARCS_PER_NODE = 2


class _Branch(NamedTuple):
    """Some routes that begin alike, and the best of them. Branches sort by value, and then by age."""

    value: int
    #: How many branches were made before this one.
    serial: int
    #: The best route.
    arcs: Arcs
    #: How many of the best route's first moves all the routes share.
    shared: int
    #: The moves that no route takes right after the shared ones.
    banned: tuple[int, ...]


class _PrivateCosts:
    """A copy of a resource, in which arcs are closed and opened again."""

    def __init__(self, graph: Graph, original: Resource) -> None:
        self.resource = original.with_costs(original.costs.copy())
        #: For some arcs, how many states of the branch in hand bar them. A barred arc stays closed.
        self.bars: Counter[int] = Counter()
        slots = np.zeros(graph.arc_count, np.int32)
        # An overlay has moved some slots to the end. The later of an arc's two slots is the one in use.
        np.maximum.at(slots, graph.forward.arcs, np.arange(graph.forward.slot_count, dtype=np.int32))
        # These are memory views. A few entries change at a time, for which NumPy's overhead would be most of the work.
        self._original_costs = original.costs.data
        self._costs_by_arc = self.resource.costs.data
        self._costs_by_slot = self.resource.forward.data
        self._slots = slots.data

    def close(self, arcs: Iterable[int]) -> None:
        """Make some arcs cost ``CLOSED``."""
        by_arc, by_slot, slots = self._costs_by_arc, self._costs_by_slot, self._slots
        for arc in arcs:
            by_arc[arc] = by_slot[slots[arc]] = CLOSED

    def open(self, arcs: Iterable[int]) -> None:
        """Give some arcs their original costs back, unless they are barred."""
        by_arc, by_slot, slots = self._costs_by_arc, self._costs_by_slot, self._slots
        bars = self.bars
        for arc in arcs:
            is_barred = bars and bars[arc]
            by_arc[arc] = by_slot[slots[arc]] = CLOSED if is_barred else self._original_costs[arc]

    def lift_bars(self) -> None:
        """Open every arc that has been barred."""
        barred = list(self.bars)
        self.bars.clear()
        self.open(barred)


class Alternatives:
    """A problem's ``wanted`` best loop-free routes."""

    def __init__(self, problem: Problem, wanted: int, detours: Detours | None, worth: Worth | None = None) -> None:
        """Without ``worth``, every loop-free route is an answer, and is worth its value."""
        self._problem = problem
        self._objective = problem.objective
        self._wanted = wanted
        self._detours = detours
        self._worth = worth
        #: A heap of the branches that wait to be split.
        self._branches: list[_Branch] = []
        self._serials = count()
        #: A heap of the worths of the best answers met so far, as many as are wanted. Negated, the worst is on top.
        self._negated_worths: list[int] = []
        # ``_find_bounds`` replaces these before the first split.
        self._ahead: Ahead = []
        self._label_budget = NO_BUDGET

    @cached_property
    def _private(self) -> _PrivateCosts:
        """The costs of the objective's first resource, with the arcs closed that the branch in hand may not take."""
        return _PrivateCosts(self._problem.graph, self._objective.resources[0])

    def routes(self, best: Arcs | None) -> Iterator[Arcs]:
        """Yields loop-free routes by value, given the best of all. After the wanted ones, some may be missing."""
        if best is not None:
            self._add_branch(best, 0, ())
        while self._branches:
            branch = heapq.heappop(self._branches)
            moves, is_loop_free = self._moves(branch.arcs)
            if is_loop_free:
                yield branch.arcs
            if branch.serial == 0:  # A caller who takes only the best route does not pay for the bounds.
                self._find_bounds()
            self._split(branch, moves)

    def value(self, arcs: Arcs) -> int:
        """A route's units of the objective."""
        return self._objective.along(arcs, self._problem.source)

    def _find_bounds(self) -> None:
        """Find the lower bounds that all branches share, and put the private costs into the problem."""
        problem = self._problem
        first_resources = [criterion.resources[0] for criterion in problem.criteria]
        if not any(resource.is_sum and resource.potentials is None for resource in first_resources):
            # Among the many routes that share their maxima, a count of arcs steers the search to direct ones.
            arc_count = problem.open_arcs(_MOST_ARCS_PER_NODE * problem.graph.node_count)
            problem = problem.variant(OpenProblem, criteria=[*problem.criteria, arc_count])
        bounds = lower_bounds(problem)
        assert bounds is not None
        objective = self._objective._replace(resources=[self._private.resource, *self._objective.resources[1:]])
        self._problem = problem.variant(OpenProblem, criteria=[objective, *problem.limits])
        self._ahead = bounds.ahead
        if not problem.has_windows:
            self._label_budget = _BUDGET_FACTOR * lagrange.label_budget(problem.graph, bounds.corridor)

    def _moves(self, arcs: Arcs) -> tuple[list[int], bool]:
        """A route's moves up to and including the first that closes a loop, and whether the route is loop-free."""
        graph = self._problem.graph
        moves = arcs[graph.head[arcs] != graph.tail[arcs]]
        loop_position = self._detours.first_loop(moves.tolist()) if self._detours else None
        seen = {self._problem.source}
        for position, node in enumerate(graph.head[moves].tolist()):
            if node in seen or position == loop_position:
                return moves[: position + 1].tolist(), False
            seen.add(node)
        return moves.tolist(), True

    def _add_branch(self, arcs: Arcs, shared: int, banned: tuple[int, ...]) -> None:
        """Queue a branch by its best route. If that is an answer, it may lower the upper bound."""
        value = self.value(arcs)
        self._problem.stopping.reserve(arcs.nbytes + _BRANCH_BYTES)
        heapq.heappush(self._branches, _Branch(value, next(self._serials), arcs, shared, banned))
        _, is_loop_free = self._moves(arcs)
        if not is_loop_free:
            return
        worth = value if self._worth is None else self._worth(arcs, value)
        if worth is None:
            return
        if len(self._negated_worths) < self._wanted:
            heapq.heappush(self._negated_worths, -worth)
        else:
            heapq.heappushpop(self._negated_worths, -worth)

    @property
    def _upper(self) -> int:
        """The greatest value that a route may have and still be among the answers."""
        if len(self._negated_worths) < self._wanted:
            return self._objective.upper
        worst_worth = -self._negated_worths[0]
        return min(worst_worth - 1, self._objective.upper)

    def _exits(self, moves: list[int], tails: list[int]) -> list[list[int]]:
        """For each move of a route, the other moves that leave its tail."""
        forward = self._problem.graph.forward
        arcs, heads = forward.arcs, forward.heads
        exits = []
        for move, tail in zip(moves, tails, strict=True):
            slots = forward.slots(tail)
            leaving = zip(arcs[slots].tolist(), heads[slots].tolist(), strict=True)
            # An arc back to its own tail is either a charging stop or of no use, so none needs closing.
            exits.append([arc for arc, head in leaving if arc != move and head != tail])
        return exits

    def _split(self, branch: _Branch, moves: list[int]) -> None:
        """Add a branch for each position at which a route of ``branch`` can leave its best one.

        All exits from the best route are closed, which forces a search along it. They are then opened again from the
        end backwards: the last positions' searches are short, and soon bring the upper bound down.
        """
        graph = self._problem.graph
        private = self._private
        tails = graph.tail[moves]
        tail_list = tails.tolist()
        exits = self._exits(moves, tail_list)
        # A position's rivals are the arcs that would close a loop after it.
        rivals = self._detours.rivals(tails) if self._detours else [[]] * len(moves)
        private.bars.update(chain.from_iterable(rivals))
        private.close(private.bars)
        private.close(chain.from_iterable(exits))

        passed_nodes = set(tail_list)
        for position in reversed(range(branch.shared, len(moves))):
            move = moves[position]
            banned = (move, *branch.banned) if position == branch.shared else (move,)
            allowed_exits = [
                arc for arc in exits[position] if arc not in banned and graph.head[arc] not in passed_nodes
            ]
            self._problem.stopping.count(_WORK_PER_POSITION)
            if allowed_exits and self._upper >= branch.value:
                private.open(allowed_exits)
                private.close([move])
                arcs = self._best_route(branch.value)
                if arcs is not None:
                    self._add_branch(arcs, position, banned)

            # The branches of earlier positions need not pass this node, so they are free to go on from it.
            if rivals[position]:
                private.bars.subtract(rivals[position])
                private.open([arc for arc in rivals[position] if graph.tail[arc] not in passed_nodes])
            private.open([move, *exits[position]])
            passed_nodes.discard(tail_list[position])

        private.lift_bars()
        private.open(chain.from_iterable(exits))

    def _best_route(self, lower: int) -> Arcs | None:
        """The best route over the arcs that are open now, given that none has a value below ``lower``."""
        problem = self._problem
        labels: TwoSums | Labels
        if one_limit.suits(problem):
            labels = one_limit.search(problem, whole_space(problem, self._ahead), self._upper, lower=lower)
        else:
            labels = general.search(problem, self._ahead, self._upper)
        if labels.advance(self._label_budget):
            if labels.found < 0:
                return None
            return without_needless_stops(problem, labels.label_queue.arcs(labels.found))
        # The search has proved hard, so it gets the planner's methods.
        criteria = [self._objective._replace(upper=self._upper), *problem.limits]
        return problem.solve_within(self._private.resource.costs < CLOSED, criteria, choice.solve).arcs


class ExactAlternatives(Alternatives):
    """The same partition, with each branch solved on the user's own numbers."""

    def __init__(self, search: ExactSearch, wanted: int, detours: Detours | None) -> None:
        super().__init__(search.problem, wanted, detours)
        self._search = search
        self._objective = self._objective._replace(upper=NO_LIMIT)

    def value(self, arcs: Arcs) -> int:
        return self._search.value(arcs)

    def _find_bounds(self) -> None:
        """Do nothing, since the exact search has its own lower bounds."""

    def _best_route(self, lower: int) -> Arcs | None:
        return next(self._search.routes(self._private.resource.forward, self._upper), None)
