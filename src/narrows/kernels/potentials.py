"""Distances to one target, drawn from a contraction hierarchy as they are asked for.

These are CH-Potentials (Strasser and Zeitz, 2021). A node's distance is the least of its own way down the
hierarchy and of its upward arcs plus their heads' distances. They stay lower bounds when arcs are closed.
"""

from __future__ import annotations

from typing import Any

import cython
import numpy as np
from cython.cimports.libcpp.vector import vector
from cython.cimports.narrows.kernels.adjacency import Adjacency
from cython.cimports.narrows.kernels.common import CLOSED, prefetch
from cython.cimports.narrows.kernels.queue import Queue
from cython.cimports.narrows.kernels.stopping import StopCondition
from cython.cimports.narrows.kernels.workspace import LowerBound, Pool, Workspace
from numpy.typing import NDArray


def potential_pool(node_count: int) -> Pool:
    return Pool(node_count, -1 - CLOSED)


def potentials_to(hierarchies: list[Any], target: cython.int, source: cython.int) -> list[LowerBound]:
    """Each hierarchy's distances to a target. One source's are worked out too, all in one spell without the GIL."""
    potentials = [Potential(each.up, each.up_costs, each.down, each.down_costs, each.pool) for each in hierarchies]
    chosen = cython.declare(vector[cython.p_void])
    potential: Potential
    address: cython.p_void
    for potential in potentials:
        chosen.push_back(cython.cast(cython.p_void, potential))
        target, source = potential.up.node(target), potential.up.node(source)
    with cython.nogil:
        for address in chosen:
            cython.cast(Potential, address).search_down(target)
            cython.cast(Potential, address).fill(source)
    return list(potentials)


@cython.final
@cython.cclass
class Potential(LowerBound):
    """An unknown entry holds -1 minus the node's own way down, or minus ``CLOSED`` for none."""

    up: Adjacency
    down: Adjacency
    keep_alive: object
    up_cost: cython.p_longlong
    down_cost: cython.p_longlong
    queue: Queue
    stack: vector[cython.int]

    def __init__(
        self, up: Adjacency, up_costs: NDArray[np.int64], down: Adjacency, down_costs: NDArray[np.int64], pool: Pool
    ) -> None:
        self.workspace = Workspace(pool, False)
        self.total = self.workspace.value
        self.up, self.down, self.keep_alive = up, down, (up_costs, down_costs)
        self.up_cost, self.down_cost = up.by_slot(up_costs), down.by_slot(down_costs)
        self.queue = Queue(StopCondition(float("inf"), CLOSED))  # The search is small, and may serve many queries.

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def enter(self, node: cython.int, entry: cython.longlong) -> cython.void:
        if self.total[node] == -1 - CLOSED:
            self.workspace.listed[self.workspace.count] = node
            self.workspace.count += 1
        self.total[node] = entry

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def search_down(self, target: cython.int) -> cython.int:
        """Dijkstra's algorithm from the target backwards along the downward arcs."""
        node: cython.int
        slot: cython.int
        there: cython.longlong
        self.workspace.clear()
        self.enter(target, -1)
        self.queue.push(0, target)
        while self.queue.size:
            node = self.queue.pop()
            if self.queue.key != -1 - self.total[node]:
                continue
            for slot in range(self.down.first[node], self.down.first[node + 1]):
                there = self.queue.key + self.down_cost[slot]
                if there < -1 - self.total[self.down.head[slot]]:
                    self.enter(self.down.head[slot], -1 - there)
                    self.queue.push(there, self.down.head[slot])
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def fill(self, start: cython.int) -> cython.longlong:
        total: cython.p_longlong = self.total
        first: cython.p_int = self.up.first
        heads: cython.p_int = self.up.head
        node: cython.int = start
        head: cython.int
        slot: cython.int
        least: cython.longlong
        unknown: cython.int
        self.stack.clear()
        while True:
            least = -1 - total[node]
            unknown = -1
            for slot in range(first[node], first[node + 1]):
                head = heads[slot]
                if total[head] < 0:
                    unknown = head
                    prefetch(heads + first[head])
                    prefetch(self.up_cost + first[head])
                least = min(least, total[head] + self.up_cost[slot])
            if unknown >= 0:
                self.stack.push_back(node)
                node = unknown
                continue
            self.enter(node, least)
            if self.stack.empty():
                return least
            node = self.stack.back()
            self.stack.pop_back()
