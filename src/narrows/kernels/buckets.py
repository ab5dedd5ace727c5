"""Least totals between many sources and many targets (Knopp, Sanders, Schultes, Schulz and Wagner, 2007).

A search from each target leaves its totals in the *buckets* of the nodes that it settles, and a search from each source
reads them. Over the two halves of a contraction hierarchy, all those searches are small.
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
    def start(self, root: cython.int) -> cython.int:
        self.workspace.clear()
        self.queue.clear()
        self.workspace.listed[0], self.workspace.count = root, 1
        self.workspace.value[root] = 0
        return self.queue.push(0, root)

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

    def spaces(self, roots: cython.int[::1]) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.int64]]:
        """Each node that is settled from each root; with that root's place, and the node's total."""
        found = cython.declare(vector[cython.longlong])
        place: cython.Py_ssize_t
        for place in range(roots.shape[0]):
            self.graph.node(roots[place])
        with cython.nogil:
            for place in range(roots.shape[0]):
                self.start(roots[place])
                node: cython.int = self.settle()
                while node >= 0:
                    found.push_back(node)
                    found.push_back(place)
                    found.push_back(self.queue.key)
                    node = self.settle()
                self.stopping.tick(4 * self.workspace.count)
        entries = np.empty(found.size(), np.int64)
        entry: cython.longlong[::1] = entries
        for place in range(entry.shape[0]):
            entry[place] = found[place]
        return entries[::3], entries[1::3], entries[2::3]

    def read(
        self, roots: cython.int[::1], buckets: Adjacency, totals: NDArray[np.int64], rows: cython.longlong[:, ::1]
    ) -> int:
        """Lower each root's row to its least totals, and return how many nodes that took.

        A node's bucket has the columns as its heads, with ``totals`` in the same order.
        """
        require(buckets.node_count == self.graph.node_count and roots.shape[0] == rows.shape[0], "another table")
        require(buckets.heads.max(initial=-1) < rows.shape[1], "a column that the table lacks")
        total: cython.p_longlong = buckets.by_slot(totals)
        first: cython.p_int = buckets.first
        column: cython.p_int = buckets.head
        settled: cython.longlong = 0
        place: cython.Py_ssize_t
        slot: cython.int
        for place in range(roots.shape[0]):
            self.graph.node(roots[place])
        with cython.nogil:
            for place in range(roots.shape[0] if rows.shape[1] else 0):
                row: cython.p_longlong = cython.address(rows[place, 0])
                unread: cython.int = first[buckets.node_count]
                self.start(roots[place])
                while unread:
                    node: cython.int = self.settle()
                    if node < 0:
                        break
                    here: cython.longlong = self.queue.key
                    for slot in range(first[node], first[node + 1]):
                        row[column[slot]] = min(row[column[slot]], here + total[slot])
                    unread -= first[node + 1] - first[node]
                    settled += 1
                    if not settled & 1023:
                        self.stopping.tick(4096)
        return int(settled)
