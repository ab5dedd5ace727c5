"""Least totals between many sources and many targets (Knopp, Sanders, Schultes, Schulz and Wagner, 2007).

A search from each target leaves its totals in the *buckets* of the nodes that it settles, and a search from each source
reads them. Over the two halves of a contraction hierarchy, all those searches are small.

A search's *root* is a few nodes, each with the cost so far. ``roots`` lists them as its heads, root by root.
"""

import cython
import numpy as np
from cython.cimports.libcpp.vector import vector
from cython.cimports.narrows.kernels.adjacency import Adjacency
from cython.cimports.narrows.kernels.common import CLOSED, prefetch
from cython.cimports.narrows.kernels.queue import Queue
from cython.cimports.narrows.kernels.stopping import StopCondition
from cython.cimports.narrows.kernels.workspace import Pool, Workspace, require
from numpy.typing import NDArray

#: A search looks at the clock and at its row after this many nodes, or after one for each column if that is more.
NODES_BETWEEN_LOOKS = cython.declare(cython.longlong, 64)


@cython.final
@cython.cclass
class Search:
    """Dijkstra's algorithm, one node at a time. It drops the totals above ``radius``."""

    graph: Adjacency
    keep_alive: object
    cost: cython.p_longlong
    is_sum: cython.bint
    radius: cython.longlong
    workspace: Workspace
    queue: Queue
    stopping: StopCondition

    def __init__(
        self,
        graph: Adjacency,
        costs: NDArray[np.int64],
        is_sum: cython.bint,
        radius: cython.longlong,
        pool: Pool,
        stopping: StopCondition,
    ) -> None:
        require(radius < CLOSED and pool.node_count == graph.node_count, "a radius or a pool that it cannot use")
        self.graph, self.keep_alive, self.cost = graph, costs, graph.by_slot(costs)
        self.is_sum, self.radius = is_sum, radius
        self.workspace, self.queue, self.stopping = Workspace(pool), Queue(stopping), stopping

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def start(self, roots: Adjacency, costs: cython.p_longlong, root: cython.int) -> cython.int:
        total: cython.p_longlong = self.workspace.value
        slot: cython.int
        self.workspace.clear()
        self.queue.clear()
        for slot in range(roots.first[root], roots.last[root]):
            node: cython.int = roots.head[slot]
            if costs[slot] < total[node] and costs[slot] <= self.radius:
                self.workspace.listed[self.workspace.count] = node
                self.workspace.count += total[node] == CLOSED
                total[node] = costs[slot]
                self.queue.push(costs[slot], node)
        return 0

    @cython.cfunc
    def check_roots(self, roots: Adjacency) -> cython.int:
        slot: cython.int
        for slot in range(roots.slot_count):
            self.graph.node(roots.head[slot])
        return 0

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(-2, check=False)
    def settle(self) -> cython.int:
        """The next node, whose total is then ``queue.key``; or -1."""
        total: cython.p_longlong = self.workspace.value
        first: cython.p_int = self.graph.first
        last: cython.p_int = self.graph.last
        heads: cython.p_int = self.graph.head
        slot: cython.int
        while self.queue.size:
            node: cython.int = self.queue.pop()
            here: cython.longlong = total[node]
            if self.queue.key != here:
                continue
            for slot in range(first[node], last[node]):
                head: cython.int = heads[slot]
                there: cython.longlong = here + self.cost[slot] if self.is_sum else max(here, self.cost[slot])
                if there < total[head] and there <= self.radius:
                    self.workspace.listed[self.workspace.count] = head
                    self.workspace.count += total[head] == CLOSED
                    total[head] = there
                    self.queue.push(there, head)
                    prefetch(self.cost + first[head])
                    prefetch(heads + first[head])
            return node
        return -1

    def spaces(
        self, roots: Adjacency, root_costs: NDArray[np.int64]
    ) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.int64]]:
        """Each node that is settled from each root; with that root's number, and the node's total."""
        found = cython.declare(vector[cython.longlong])
        costs: cython.p_longlong = roots.by_slot(root_costs)
        root: cython.int
        index: cython.Py_ssize_t
        self.check_roots(roots)
        with cython.nogil:
            for root in range(roots.node_count):
                self.start(roots, costs, root)
                node: cython.int = self.settle()
                while node >= 0:
                    found.push_back(node)
                    found.push_back(root)
                    found.push_back(self.queue.key)
                    node = self.settle()
                self.stopping.tick(4 * self.workspace.count)
        entries = np.empty(found.size(), np.int64)
        entry: cython.longlong[::1] = entries
        for index in range(entry.shape[0]):
            entry[index] = found[index]
        return entries[::3], entries[1::3], entries[2::3]

    def read(
        self,
        roots: Adjacency,
        root_costs: NDArray[np.int64],
        buckets: Adjacency,
        totals: NDArray[np.int64],
        rows: cython.longlong[:, ::1],
    ) -> int:
        """Lower each root's row to its least totals. It returns how many nodes that took.

        A node's bucket has the columns as its heads, with ``totals`` in the same order.
        """
        require(buckets.node_count == self.graph.node_count, "the buckets of another graph")
        require(buckets.heads.max(initial=-1) < rows.shape[1], "a column that the table lacks")
        require(rows.shape[0] == roots.node_count, "the rows of other roots")
        self.check_roots(roots)
        costs: cython.p_longlong = roots.by_slot(root_costs)
        total: cython.p_longlong = buckets.by_slot(totals)
        settled: cython.longlong = 0
        index: cython.int
        with cython.nogil:
            for index in range(rows.shape[0] if rows.shape[1] else 0):
                self.start(roots, costs, index)
                settled += self.fill_row(buckets, total, cython.address(rows[index, 0]), rows.shape[1])
        return int(settled)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def fill_row(
        self, buckets: Adjacency, total: cython.p_longlong, row: cython.p_longlong, width: cython.longlong
    ) -> cython.longlong:
        """Run one search until it can lower no entry of its row. It returns how many nodes that took."""
        first: cython.p_int = buckets.first
        column: cython.p_int = buckets.head
        interval: cython.longlong = max(NODES_BETWEEN_LOOKS, width)
        next_look: cython.longlong = interval
        highest: cython.longlong = CLOSED
        settled: cython.longlong = 0
        index: cython.longlong
        slot: cython.int
        node: cython.int = self.settle()
        while node >= 0 and self.queue.key < highest:
            here: cython.longlong = self.queue.key
            if self.is_sum:
                for slot in range(first[node], first[node + 1]):
                    row[column[slot]] = min(row[column[slot]], here + total[slot])
            else:
                for slot in range(first[node], first[node + 1]):
                    row[column[slot]] = min(row[column[slot]], max(here, total[slot]))
            settled += 1
            if settled == next_look:
                next_look += interval
                highest = 0
                for index in range(width):
                    highest = max(highest, row[index])
                self.stopping.tick(4 * interval)
            node = self.settle()
        self.stopping.tick(4 * (settled % interval))
        return settled
