"""Trees of least totals from one node, their bottleneck form, and A* (Hart, Nilsson, Raphael, 1968)."""

from __future__ import annotations

import cython
import numpy as np
from cython.cimports.libcpp.vector import vector
from cython.cimports.narrows.kernels.adjacency import Adjacency
from cython.cimports.narrows.kernels.common import CLOSED
from cython.cimports.narrows.kernels.growth import Growth
from cython.cimports.narrows.kernels.stopping import StopCondition
from cython.cimports.narrows.kernels.workspace import LowerBound, Step, Workspace, ints, require
from numpy.typing import NDArray

from narrows.kernels import StoppedError

#: A search of so many nodes takes about the time that an index needs to start, on a network of up to ``_MANY_NODES``.
#: On a larger one, that time grows about in proportion.
FEW_NODES = 250
_MANY_NODES = 125_000


@cython.final
@cython.cclass
class Tree:
    """A shortest-path tree, which never changes once a search has returned it.

    Its workspace lists its nodes, the root first, with their totals and their steps towards the root. Every other
    node's total is ``CLOSED``. ``bound`` holds the totals as lower bounds. It is None if the search ended at a goal,
    and then only the goal's total is sure to be the least.
    """

    if not cython.compiled:  # Declared in dijkstra.pxd, and named here for the type checker.
        bound: LowerBound

    def __init__(self, graph: Adjacency, workspace: Workspace, is_whole: cython.bint) -> None:
        self.graph, self.workspace = graph, workspace
        self.bound = LowerBound(workspace) if is_whole else None

    def size(self) -> int:
        return int(self.workspace.count)

    def total(self, node: cython.int) -> int:
        return int(self.workspace.value[self.graph.node(node)])

    def nodes(self) -> NDArray[np.int32]:
        return np.array(self.workspace.block[2 * self.graph.node_count :].view(np.int32)[: self.workspace.count])

    def holds(self, node: cython.int) -> bool:
        return bool(self.workspace.value[self.graph.node(node)] < CLOSED)

    def route(self, start: cython.int, from_root: cython.bint = False) -> NDArray[np.int32]:
        """The arcs between one of its nodes and the root, beginning at that node unless ``from_root``."""
        require(self.workspace.value[self.graph.node(start)] < CLOSED, "a node that its tree never reached")
        step: cython.pointer[Step] = self.workspace.step
        count: cython.int = 0
        node: cython.int = start
        while step[node].node >= 0:
            node = step[node].node
            count += 1
        arcs = np.empty(count, np.int32)
        arc: cython.p_int = ints(arcs)
        index: cython.int
        for index in range(count):
            arc[count - 1 - index if from_root else index] = self.graph.arc[step[start].slot]
            start = step[start].node
        return arcs

    def totals_of(self, costs: NDArray[np.int64]) -> Workspace:
        """The totals of other costs along this tree's routes."""
        cost: cython.p_longlong = self.graph.by_slot(costs)
        totals: Workspace = Workspace(self.graph.pool)
        step: cython.pointer[Step] = self.workspace.step
        below = cython.declare(vector[cython.int])
        index: cython.int
        with cython.nogil:
            for index in range(self.workspace.count):
                node: cython.int = self.workspace.listed[index]
                totals.listed[index], totals.value[node] = node, 0 if step[node].node < 0 else -1
            totals.count = self.workspace.count
            for index in range(self.workspace.count):
                node = self.workspace.listed[index]
                while totals.value[node] < 0:
                    below.push_back(node)
                    node = step[node].node
                while not below.empty():
                    node = below.back()
                    below.pop_back()
                    totals.value[node] = min(totals.value[step[node].node] + cost[step[node].slot], CLOSED)
        return totals


def is_near(
    graph: Adjacency,
    costs: object,
    root: cython.int,
    goal: cython.int,
    radius: cython.longlong,
    stopping: StopCondition,
) -> bool:
    """Whether a tree ends sooner than an index would start: at its goal, or at its radius if the goal is -1."""
    growth: Growth = Growth(graph, costs, min(radius, CLOSED - 2), stopping)
    goal = goal if goal < 0 else graph.node(goal)
    most: cython.int = FEW_NODES * max(graph.node_count // _MANY_NODES, 1)
    growth.start(root, False)
    while growth.least < (CLOSED if goal < 0 else growth.workspace.value[goal]):
        if growth.workspace.count > most:
            return False
        growth.advance()
    return True


def grow_tree(
    graph: Adjacency,
    costs: NDArray[np.int64],
    root: cython.int,
    stopping: StopCondition,
    *,
    goal: cython.int = -1,
    radius: cython.longlong = CLOSED - 2,
    guide: LowerBound | None = None,
    within: LowerBound | None = None,
    gates: object = None,
    threshold: cython.longlong = 0,
    bottleneck: cython.bint = False,
) -> Tree:
    """The nodes whose total, plus ``guide`` if there is one, is within ``radius``. It may end early, at ``goal``.

    It skips the nodes that ``within`` rules out, and the arcs whose ``gates`` value is above ``threshold``. A guide
    must be 0 at the goal.
    """
    require(radius < CLOSED and not (bottleneck and guide is not None), "a radius or a guide that it cannot use")
    growth: Growth = Growth(graph, costs, radius, stopping)
    growth.guide, growth.ahead, growth.ruled_out = guide, graph.totals_of(guide), graph.totals_of(within)
    growth.gate = cython.cast(cython.p_longlong, 0) if gates is None else graph.by_slot(gates)
    growth.threshold, growth.is_bottleneck = threshold, bottleneck
    goal = goal if goal < 0 else graph.node(goal)
    # A guide leads straight to the goal, and a round would only stray.
    growth.start(root, bottleneck or (goal >= 0 and guide is not None))
    reached: cython.longlong = 0
    try:
        with cython.nogil:
            while growth.least < (CLOSED if goal < 0 else growth.workspace.value[goal]):
                reached = growth.least
                growth.advance()
    except StoppedError as error:
        error.reached = reached
        raise
    return Tree(graph, growth.workspace, goal < 0)
