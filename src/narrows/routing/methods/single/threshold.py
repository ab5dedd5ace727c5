"""The least bottleneck under one sum limit, by a search on the bottleneck's threshold.

A *test* of a threshold runs A* over the arcs that are at or below it, and passes if some route keeps the limit. The
next threshold is guessed by a secant through the last two tests, or else is the median of the candidates. The
invariant is that any better route than the best so far has its bottleneck among the candidates.

The tree of a test that passes gives lower bounds for every lower threshold, and rules out the nodes that it could not
reach within the limit. It guides the next test, which runs the other way. So the tests run on ever fewer nodes.
"""

from typing import NamedTuple

import numpy as np

from narrows.kernels.adjacency import Adjacency, in_slot_order
from narrows.kernels.dijkstra import Tree, grow_tree
from narrows.kernels.workspace import LowerBound, bound_of
from narrows.model.graph import Arcs, Graph
from narrows.query.resource import Longs
from narrows.routing.solving.problem import Problem

#: The most thresholds that secants may choose. On long routes the total varies smoothly, and a secant beats halving.
#: Elsewhere it may not, so halving takes over after this many.
_MOST_GUESSES = 12
#: How many of a failed test's last nodes show how far it got.
_LAST_NODES = 64
#: A failed test must cover one part in this many of the way. Less is too little to estimate the whole way from.
_LEAST_PROGRESS_DIVISOR = 16


class _Direction(NamedTuple):
    """A search's arcs with their two costs, and the nodes where it starts and ends."""

    adjacency: Adjacency
    #: By slot, what an arc adds to the limited sum.
    uses: Longs
    #: By slot, an arc's value of the bottleneck.
    gates: Longs
    root: int
    goal: int


class _Test(NamedTuple):
    """A point for the secants: a threshold, and the least total of the limited sum under it, known or estimated."""

    threshold: int
    total: float


def suits(problem: Problem) -> bool:
    """Whether the objective is one maximum, and the only limit is on a sum."""
    resources, limits = problem.objective.resources, problem.limits
    return len(resources) == 1 and not resources[0].is_sum and len(limits) == 1 and limits[0].is_sum


def solve(problem: Problem) -> None:
    """Offer the problem its best route, if it has one."""
    limit = problem.limits[0]
    reach = problem.from_source(limit.resources[0], radius=limit.upper)
    if reach.holds(problem.target):
        _ThresholdSearch(problem, reach).run()


class _ThresholdSearch:
    """The tests of one problem. They run on a subgraph, whose node 0 is the source."""

    def __init__(self, problem: Problem, reach: Tree) -> None:
        """``reach`` is the tree of the nodes that the source reaches within the limit."""
        self._problem = problem
        self._limit = problem.limits[0].upper
        self._original_arcs, graph, target = _useful_subgraph(problem, reach)
        uses = problem.limits[0].resources[0].costs.take(self._original_arcs)
        self._gates = problem.objective.resources[0].costs.take(self._original_arcs)

        def direction(adjacency: Adjacency, root: int, goal: int) -> _Direction:
            slot_uses = in_slot_order(adjacency, uses)
            slot_gates = in_slot_order(adjacency, self._gates)
            return _Direction(adjacency, slot_uses, slot_gates, root, goal)

        self._backward = direction(graph.backward, root=target, goal=0)
        self._forward = direction(graph.forward, root=0, goal=target)
        #: The direction of the next test, and the lower bounds on the way to its goal.
        self._direction = self._backward
        self._guide = bound_of(reach.bound.take(reach.nodes()))
        #: The thresholds that are neither beaten nor ruled out, one for each arc.
        self._candidates = self._gates
        self._best_route: Arcs | None = None
        self._tests: list[_Test] = []
        if problem.arcs is not None:
            self._tests.append(_Test(problem.value, float(reach.total(problem.target))))
        self._guesses_left = _MOST_GUESSES
        self._has_tried_without_limit = False

    def run(self) -> None:
        """Test thresholds until no candidate is left. The best route is offered even if the search is halted."""
        try:
            while len(self._candidates):
                self._test(self._next_threshold())
        finally:
            if self._best_route is not None:
                self._problem.offer(self._original_arcs.take(self._best_route))

    def _next_threshold(self) -> int:
        """The candidate at or just above the secant's guess, if that is in range; or else the median candidate."""
        candidates = self._candidates
        guess = _secant(self._tests, float(self._limit))
        if self._guesses_left and guess is not None and candidates.min() - 1 <= guess <= candidates.max():
            self._guesses_left -= 1
            return int(candidates.min(where=candidates >= guess, initial=candidates.max()))
        middle = len(candidates) // 2
        return int(np.partition(candidates, middle)[middle])

    def _test(self, threshold: int) -> None:
        """Search under a threshold, and drop the candidates that the outcome settles."""
        direction = self._direction
        tree = grow_tree(
            direction.adjacency,
            direction.uses,
            direction.root,
            self._problem.stopping,
            radius=self._limit,
            guide=self._guide,
            gates=direction.gates,
            threshold=threshold,
        )
        if tree.holds(direction.goal):
            self._record_pass(tree)
        else:
            self._record_failure(tree, threshold)

    def _record_pass(self, tree: Tree) -> None:
        """Keep a test's route and the candidates below it, and let its tree guide a test in the other direction."""
        goal = self._direction.goal
        is_forward = self._direction is self._forward
        route = tree.route(goal, is_forward)
        self._best_route = route
        bottleneck = int(self._gates.take(route).max())
        self._tests.append(_Test(bottleneck, float(tree.total(goal))))
        self._candidates = self._candidates.compress(self._candidates < bottleneck)
        self._direction = self._backward if is_forward else self._forward
        self._guide = tree.bound

    def _record_failure(self, tree: Tree, threshold: int) -> None:
        """Raise the lower bound above a threshold that failed, and give the secants a point if there is one."""
        lower_bound = threshold + 1
        total = _likely_total(tree, self._guide, self._direction.root, self._limit)
        if total is not None:
            self._tests.append(_Test(threshold, total))
        elif not self._has_tried_without_limit:
            # Perhaps the limit plays no part, so the next guess is the answer without it.
            self._has_tried_without_limit = True
            bottleneck = self._bottleneck_without_limit()
            if bottleneck > threshold:
                lower_bound = bottleneck
                self._tests.append(_Test(bottleneck, float(self._limit)))
        self._problem.prove(lower_bound)
        self._candidates = self._candidates.compress(self._candidates >= lower_bound)

    def _bottleneck_without_limit(self) -> int:
        """The least threshold that joins the two ends, over the nodes that the guide still holds."""
        direction = self._direction
        tree = grow_tree(
            direction.adjacency,
            direction.gates,
            direction.root,
            self._problem.stopping,
            goal=direction.goal,
            within=self._guide,
            bottleneck=True,
        )
        bottleneck: int = tree.total(direction.goal)
        return bottleneck


def _likely_total(failed: Tree, guide: LowerBound, root: int, limit: int) -> float | None:
    """An estimate of the total that a failed test needed, or None if the test hardly got anywhere.

    The test used up its slack, ``limit - distance``, on part of the way. The rest is taken to use slack at that rate.
    """
    distance: int = guide.at(root)
    distance_left = int(guide.take(failed.nodes()[-_LAST_NODES:]).min(initial=distance))
    progress = distance - distance_left
    if progress <= distance // _LEAST_PROGRESS_DIVISOR:
        return None
    return distance + (limit - distance) * distance / progress


def _secant(tests: list[_Test], limit: float) -> int | None:
    """The threshold at which the line through the last two tests meets the limit, or None if it does not."""
    if tests and tests[-1].total == limit:
        return tests[-1].threshold
    if len(tests) < 2 or tests[-1].total == tests[-2].total:
        return None
    previous, last = tests[-2:]
    change = (limit - last.total) * (previous.threshold - last.threshold) / (previous.total - last.total)
    return int(last.threshold + change)


def _useful_subgraph(problem: Problem, reach: Tree) -> tuple[Arcs, Graph, int]:
    """The arcs that could improve on the best route, the graph that they form, and the target's number in it.

    Its nodes are numbered in the order in which ``reach`` met them, which keeps later searches in the CPU's cache.
    """
    graph = problem.graph
    nodes = reach.nodes()
    numbers = np.full(graph.node_count, -1, np.int32)
    numbers[nodes] = np.arange(len(nodes), dtype=np.int32)
    tail, head = numbers.take(graph.tail), numbers.take(graph.head)
    is_reached = (tail | head) >= 0  # The sign bit is set if either end is -1.
    is_kept = is_reached & (problem.objective.resources[0].costs <= problem.upper)
    arcs = np.flatnonzero(is_kept).astype(np.int32)
    subgraph = Graph(len(nodes), tail.take(arcs), head.take(arcs), True)
    return arcs, subgraph, int(numbers[problem.target])
