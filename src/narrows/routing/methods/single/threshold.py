"""A bottleneck under one sum limit: bisection on the threshold, with A* as the test.

The tree of a threshold that works bounds the way ahead for every lower one, and rules out the nodes that it
could not reach within the limit. So the tests run in alternating directions, on ever fewer nodes.
"""

from typing import Any, NamedTuple

import numpy as np

from narrows.kernels.adjacency import Adjacency, in_slot_order
from narrows.kernels.dijkstra import Tree, grow_tree
from narrows.kernels.workspace import LowerBound, bound_of
from narrows.model.graph import Arcs, Graph
from narrows.query.resource import Longs
from narrows.routing.solving.problem import Problem

#: On long routes the total varies smoothly, and a secant beats halving. Elsewhere it may not, so it is rationed.
_MOST_GUESSES = 12
#: How many of a failed test's last nodes show how far it got.
_LAST_NODES = 64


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
    tests = [] if problem.arcs is None else [(problem.value, float(reach.total(problem.target)))]
    guesses, is_connected = _MOST_GUESSES, False
    try:
        while len(levels):
            threshold = _secant(tests, float(limit))
            if guesses and levels.min() <= threshold + 1 <= levels.max() + 1:
                guesses, threshold = guesses - 1, int(levels.min(where=levels >= threshold, initial=levels.max()))
            else:
                threshold = int(np.partition(levels, len(levels) // 2)[len(levels) // 2])
            options: dict[str, Any] = {"radius": limit, "guide": guide, "gates": way.gates, "threshold": threshold}
            tree = grow_tree(way.adjacency, way.use, way.root, problem.stopping, **options)
            if tree.holds(way.goal):
                best = tree.route(way.goal, way is forward)
                tests.append((int(gates.take(best).max()), float(tree.total(way.goal))))
                levels = levels.compress(levels < tests[-1][0])
                way, guide = forward if way is backward else backward, tree.bound
                continue
            least = threshold + 1
            if (total := _likely_total(tree, guide, way.root, limit)) is not None:
                tests.append((threshold, total))
            elif not is_connected:  # Perhaps the limit plays no part, so the next guess is the answer without it.
                options = {"goal": way.goal, "within": guide, "bottleneck": True}
                lowest = grow_tree(way.adjacency, way.gates, way.root, problem.stopping, **options).total(way.goal)
                least, is_connected = max(least, lowest), True
                tests += [(least, float(limit))] * (lowest > threshold)
            problem.prove(least)
            levels = levels.compress(levels >= least)
    finally:
        if best is not None:
            problem.offer(arcs.take(best))


def _likely_total(failed: Tree, guide: LowerBound, root: int, limit: int) -> float | None:
    """Had a failed test gone on falling behind its guide as it did. None if it hardly got anywhere."""
    whole: int = guide.at(root)
    done = whole - int(guide.take(failed.nodes()[-_LAST_NODES:]).min(initial=whole))
    return whole + (limit - whole) * whole / done if done > whole // 16 else None


def _secant(tests: list[tuple[int, float]], limit: float) -> int:
    """Where the line through the last two (threshold, total) points meets the limit; -2 if it does not."""
    if tests and tests[-1][1] == limit:
        return tests[-1][0]
    if len(tests) < 2 or tests[-1][1] == tests[-2][1]:
        return -2
    (one, its_total), (other, total) = tests[-2:]
    return int(other + (limit - total) * (one - other) / (its_total - total))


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
