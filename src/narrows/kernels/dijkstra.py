"""Least totals from one node (Dijkstra, 1959), its bottleneck form, and A* (Hart, Nilsson, Raphael, 1968)."""

from __future__ import annotations

import cython
import numpy as np
from cython.cimports.narrows.kernels.adjacency import Adjacency
from cython.cimports.narrows.kernels.common import CLOSED, prefetch
from cython.cimports.narrows.kernels.queue import Queue
from cython.cimports.narrows.kernels.stopping import StopCondition
from cython.cimports.narrows.kernels.workspace import LowerBound, Step, Workspace, ints, require
from numpy.typing import NDArray

from narrows.kernels import StoppedError


@cython.final
@cython.cclass
class Tree:
    """A shortest-path tree, which never changes once a search has returned it.

    Its workspace lists its nodes, parents first, with their totals and their steps towards the root. Every other
    node's total is ``CLOSED``. ``bound`` holds the totals as lower bounds, or is None if the search ended early.
    """

    if not cython.compiled:  # Declared in dijkstra.pxd, and named here for the type checker.
        bound: LowerBound

    def __init__(self, graph: Adjacency, root: cython.int) -> None:
        self.graph, self.workspace = graph, Workspace(graph.pool)
        self.workspace.lists_all = False  # Nothing lists the nodes that wait in a queue.
        self.workspace.value[graph.node(root)] = 0
        self.workspace.step[root].node = -1

    def forget_unsettled(self, queue: Queue, ahead: cython.p_longlong) -> cython.void:
        """Empty the queue. A node is unsettled if its current entry is still there."""
        while queue.size:
            node: cython.int = queue.pop()
            if queue.key == self.workspace.value[node] + (ahead[node] if ahead else 0):
                self.workspace.value[node] = CLOSED
        self.workspace.lists_all = True

    def size(self) -> int:
        return int(self.workspace.count)

    def total(self, node: cython.int) -> int:
        return int(self.workspace.value[self.graph.node(node)])

    def nodes(self) -> NDArray[np.int32]:
        return np.array(self.workspace.block[2 * self.graph.node_count :].view(np.int32)[: self.workspace.count])

    def holds(self, node: cython.int) -> bool:
        return bool(self.workspace.value[self.graph.node(node)] < CLOSED)

    def route(self, start: cython.int) -> NDArray[np.int32]:
        """The arcs between one of its nodes and the root, beginning at that node."""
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
            arc[index] = self.graph.arc[step[start].slot]
            start = step[start].node
        return arcs

    def totals_of(self, costs: NDArray[np.int64]) -> Workspace:
        """The totals of other costs along this tree's routes."""
        cost: cython.p_longlong = self.graph.by_slot(costs)
        totals: Workspace = Workspace(self.graph.pool)
        index: cython.int
        with cython.nogil:
            for index in range(self.workspace.count):
                node: cython.int = self.workspace.listed[index]
                step: Step = self.workspace.step[node]
                totals.listed[index] = node
                totals.value[node] = min(totals.value[step.node] + cost[step.slot], CLOSED) if index else 0
            totals.count = self.workspace.count
        return totals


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
    """Settle nodes in order of total, plus ``guide`` if there is one, in O(m) queue operations.

    It ends at ``goal``, or when that key passes ``radius``. It skips the nodes that ``within`` rules out, and the arcs
    whose ``gates`` value is above ``threshold``.
    """
    require(radius < CLOSED and not (bottleneck and guide is not None), "a radius or a guide that it cannot use")
    tree: Tree = Tree(graph, root)
    workspace: Workspace = tree.workspace
    queue: Queue = Queue(stopping)
    cost: cython.p_longlong = graph.by_slot(costs)
    gate: cython.p_longlong = cython.cast(cython.p_longlong, 0) if gates is None else graph.by_slot(gates)
    ahead: cython.p_longlong = graph.totals_of(guide)
    ruled_out: cython.p_longlong = graph.totals_of(within)
    total: cython.p_longlong = workspace.value
    step: cython.pointer[Step] = workspace.step
    first: cython.p_int = graph.first
    heads: cython.p_int = graph.head
    slot: cython.int
    work: cython.int = 0
    reached: cython.longlong = 0
    key: cython.longlong = 0 if guide is None else guide.at(root)
    if key <= radius:
        queue.push(key, root)
    else:
        total[root] = CLOSED
    try:
        with cython.nogil:
            while queue.size:
                node: cython.int = queue.pop()
                here: cython.longlong = total[node]
                if queue.key != (here + ahead[node] if ahead else here):
                    continue  # A cheaper entry already settled this node.
                reached = queue.key
                workspace.listed[workspace.count] = node
                workspace.count += 1
                if node == goal:
                    break
                for slot in range(first[node], first[node + 1]):
                    head: cython.int = heads[slot]
                    there: cython.longlong = max(here, cost[slot]) if bottleneck else here + cost[slot]
                    if there >= total[head]:
                        continue
                    if (gate and gate[slot] > threshold) or (ruled_out and ruled_out[head] == CLOSED):
                        continue
                    key = there
                    if ahead:
                        key += ahead[head] if ahead[head] >= 0 else cython.cast(LowerBound, guide).fill(head)
                    if key <= radius:
                        total[head] = there
                        step[head] = Step(node, slot)
                        queue.push(key, head)
                        prefetch(cost + first[head])  # Waiting for these was most of the time.
                        prefetch(heads + first[head])
                work += 1 + first[node + 1] - first[node]
                if work > 4096:
                    stopping.tick(work)
                    work = 0
            tree.forget_unsettled(queue, ahead)
            stopping.tick(work)
    except StoppedError as error:
        error.reached = reached
        raise
    if goal < 0:
        tree.bound = LowerBound(workspace)
    return tree
