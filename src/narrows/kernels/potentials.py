"""Distances to one target, drawn from a contraction hierarchy as they are asked for.

These are CH-Potentials (Strasser and Zeitz, 2021). A node's distance is the least of its own way down the
hierarchy and of its upward arcs plus their heads' distances. They stay lower bounds when arcs are closed.
"""

from __future__ import annotations

from typing import Any

import cython
from cython.cimports.libcpp.vector import vector
from cython.cimports.narrows.kernels.common import CLOSED, prefetch
from cython.cimports.narrows.kernels.queue import Queue
from cython.cimports.narrows.kernels.stopping import StopCondition
from cython.cimports.narrows.kernels.summit import HierarchySide
from cython.cimports.narrows.kernels.workspace import LowerBound, Pool, Workspace


def potential_pool(node_count: int) -> Pool:
    return Pool(node_count, -1 - CLOSED)


def potentials_to(hierarchies: list[Any], target: cython.int, source: cython.int) -> list[LowerBound]:
    """Each hierarchy's distances to a target. One source's are worked out too, all in one spell without the GIL."""
    potentials = [Potential(each.halves[0], each.halves[1], each.pool) for each in hierarchies]
    chosen = cython.declare(vector[cython.p_void])
    potential: Potential
    address: cython.p_void
    for potential in potentials:
        chosen.push_back(cython.cast(cython.p_void, potential))
        target, source = potential.up.graph.node(target), potential.up.graph.node(source)
    with cython.nogil:
        for address in chosen:
            cython.cast(Potential, address).search_down(target)
            cython.cast(Potential, address).fill_summit()
            cython.cast(Potential, address).fill(source)
    return list(potentials)


@cython.final
@cython.cclass
class Potential(LowerBound):
    """An unknown entry holds -1 minus the node's own way down, or minus ``CLOSED`` for none."""

    up: HierarchySide
    down: HierarchySide
    queue: Queue
    stack: vector[cython.int]
    on_summit: vector[cython.longlong]

    def __init__(self, up: HierarchySide, down: HierarchySide, pool: Pool) -> None:
        self.workspace = Workspace(pool, False)
        self.total, self.up, self.down = self.workspace.value, up, down
        self.queue = Queue(StopCondition(float("inf"), CLOSED))  # The search is small, and may serve many queries.

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def enter(self, node: cython.int, entry: cython.longlong) -> cython.void:
        self.workspace.listed[self.workspace.count] = node
        self.workspace.count += self.total[node] == -1 - CLOSED
        self.total[node] = entry

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def search_down(self, target: cython.int) -> cython.int:
        """Backwards from the target along the downward arcs: by Dijkstra's algorithm, and on the summit in one pass."""
        first: cython.p_int = self.down.graph.first
        heads: cython.p_int = self.down.graph.head
        place: cython.p_int = self.down.place.data()
        self.on_summit.assign(self.down.nodes.size(), CLOSED)
        summit: cython.p_longlong = self.on_summit.data()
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
            for slot in range(first[node], first[node + 1]):
                there = self.queue.key + self.down.cost[slot]
                if place[heads[slot]] >= 0:
                    summit[place[heads[slot]]] = min(summit[place[heads[slot]]], there)
                elif there < -1 - self.total[heads[slot]]:
                    self.enter(heads[slot], -1 - there)
                    self.queue.push(there, heads[slot])
        cost: cython.p_longlong = self.down.summit_cost.data()
        first, heads = self.down.first.data(), self.down.head.data()
        for node in range(cython.cast(cython.int, self.on_summit.size()) - 1, -1, -1):
            there = summit[node]
            if there < CLOSED:
                self.enter(self.down.nodes[node], -1 - there)
                for slot in range(first[node], first[node + 1]):
                    summit[heads[slot]] = min(summit[heads[slot]], there + cost[slot])
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def fill_summit(self) -> cython.int:
        self.on_summit.resize(self.up.nodes.size())
        summit: cython.p_longlong = self.on_summit.data()
        first: cython.p_int = self.up.first.data()
        heads: cython.p_int = self.up.head.data()
        cost: cython.p_longlong = self.up.summit_cost.data()
        place: cython.size_t
        slot: cython.int
        for place in range(self.on_summit.size()):
            least: cython.longlong = -1 - self.total[self.up.nodes[place]]
            for slot in range(first[place], first[place + 1]):
                least = min(least, summit[heads[slot]] + cost[slot])
            summit[place] = least
            self.enter(self.up.nodes[place], least)
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def fill(self, start: cython.int) -> cython.longlong:
        total: cython.p_longlong = self.total
        first: cython.p_int = self.up.graph.first
        heads: cython.p_int = self.up.graph.head
        cost: cython.p_longlong = self.up.cost
        node: cython.int = start
        slot: cython.int
        self.stack.clear()
        while True:
            if total[node] < 0:
                least: cython.longlong = -1 - total[node]
                signs: cython.longlong = 0
                for slot in range(first[node], first[node + 1]):
                    signs |= total[heads[slot]]
                    least = min(least, total[heads[slot]] + cost[slot])
                if signs >= 0:
                    self.enter(node, least)
                else:
                    self.stack.push_back(node)
                    for slot in range(first[node], first[node + 1]):
                        if total[heads[slot]] < 0:
                            self.stack.push_back(heads[slot])
                            prefetch(heads + first[heads[slot]])
                            prefetch(cost + first[heads[slot]])
            if self.stack.empty():
                return total[start]
            node = self.stack.back()
            self.stack.pop_back()
