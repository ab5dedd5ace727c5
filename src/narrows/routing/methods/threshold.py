"""A bottleneck under one sum limit: bisection on the threshold, with A* as the test.

The tree of a threshold that works bounds the way ahead for every lower one, and rules out the nodes that it
could not reach within the limit. So the tests run in alternating directions, on ever fewer nodes.
"""

from typing import Any, NamedTuple

import numpy as np

from narrows.kernels.adjacency import Adjacency, in_slot_order
from narrows.kernels.dijkstra import Tree, grow_tree
from narrows.kernels.workspace import bound_of
from narrows.model.graph import Arcs, Graph
from narrows.query.resource import Longs
from narrows.routing.problem import Problem

#: On long routes the total varies smoothly, and a secant beats halving. Elsewhere it may not, so it is rationed.
_MOST_GUESSES = 6


class _Direction(NamedTuple):
    """A search's arcs with their two costs, and the nodes where it starts and ends."""

    adjacency: Adjacency
    use: Longs
    gates: Longs
    root: int
    goal: int


def suits(problem: Problem) -> bool:
    resources, limits = problem.objective.resources, problem.limits
    return len(resources) == 1 and not resources[0].is_sum and len(limits) == 1 and limits[0].is_sum


def solve(problem: Problem) -> None:
    (use,), limit = problem.limits[0].resources, problem.limits[0].upper
    reach = problem.from_source(use, radius=limit)
    if not reach.holds(problem.target):
        return
    arcs, graph, target = _within(problem, reach)
    uses, gates = use.costs.take(arcs), problem.objective.resources[0].costs.take(arcs)
    backward, forward = (
        _Direction(adjacency, in_slot_order(adjacency, uses), in_slot_order(adjacency, gates), root, goal)
        for adjacency, root, goal in ((graph.backward, target, 0), (graph.forward, 0, target))
    )
    way, guide = backward, bound_of(reach.bound.take(reach.nodes()))
    levels, best = gates, None
    passed = [] if problem.arcs is None else [(problem.value, reach.total(problem.target))]
    guesses = _MOST_GUESSES
    try:
        while len(levels):
            threshold = _extrapolate(passed, limit)
            if guesses and levels.min() <= threshold < levels.max():
                guesses -= 1
            else:
                threshold = int(np.partition(levels, len(levels) // 2)[len(levels) // 2])
            options: dict[str, Any] = {"radius": limit, "guide": guide, "gates": way.gates, "threshold": threshold}
            tree = grow_tree(way.adjacency, way.use, way.root, problem.stopping, **options)
            if not tree.holds(way.goal):
                problem.prove(threshold + 1)
                levels = levels.compress(levels > threshold)
                continue
            best = tree.route(way.goal, way is forward)
            passed.append((int(gates.take(best).max()), tree.total(way.goal)))
            levels = levels.compress(levels < passed[-1][0])
            way, guide = forward if way is backward else backward, tree.bound
    finally:
        if best is not None:
            problem.offer(arcs.take(best))


def _extrapolate(passed: list[tuple[int, int]], limit: int) -> int:
    """Where the line through the last two (threshold, total) points meets the limit; -1 if it does not."""
    if len(passed) < 2 or passed[-1][1] <= passed[-2][1]:
        return -1
    (high, less), (low, more) = passed[-2:]
    return low - 1 - (limit - more) * (high - low) // (more - less)


def _within(problem: Problem, reach: Tree) -> tuple[Arcs, Graph, int]:
    """The arcs that could improve on the best route, as a graph of their own, and the target's number in it.

    Its nodes are numbered in the order in which ``reach`` met them, which keeps later searches in the cache.
    """
    graph, nodes = problem.graph, reach.nodes()
    numbers = np.full(graph.node_count, -1, np.int32)
    numbers[nodes] = np.arange(len(nodes), dtype=np.int32)
    tail, head = numbers.take(graph.tail), numbers.take(graph.head)
    is_kept = ((tail | head) >= 0) & (problem.objective.resources[0].costs <= problem.upper)
    arcs = np.flatnonzero(is_kept).astype(np.int32)
    return arcs, Graph(len(nodes), tail.take(arcs), head.take(arcs), True), int(numbers[problem.target])
