"""Distances to one target, drawn from a contraction hierarchy as they are asked for.

These are CH-Potentials (Strasser and Zeitz, 2021). A node's distance is the least of its own way down the
hierarchy and of its upward arcs plus their heads' distances. They stay lower bounds when arcs are closed.

The hierarchy knows only the network's nodes. Each further state of a search graph has its node's distance, and a
node of an overlay has the least over its own arcs.
"""

from __future__ import annotations

from typing import Any

import cython
from cython.cimports.libcpp.vector import vector
from cython.cimports.narrows.kernels.adjacency import Adjacency
from cython.cimports.narrows.kernels.common import CLOSED, prefetch
from cython.cimports.narrows.kernels.queue import Queue
from cython.cimports.narrows.kernels.stopping import StopCondition
from cython.cimports.narrows.kernels.summit import HierarchySide
from cython.cimports.narrows.kernels.workspace import LowerBound, Pool, Workspace, ints, require


def potential_pool(node_count: int) -> Pool:
    return Pool(node_count, -1 - CLOSED)


def potentials_to(
    hierarchies: list[Any], resources: list[Any], graph: Any, target: cython.int, source: cython.int
) -> list[LowerBound]:
    """Each resource's lower bounds to a target, from its hierarchy.

    One source's bounds are worked out too, all in one spell without the GIL.
    """
    potentials = []
    chosen = cython.declare(vector[cython.p_void])
    potential: Potential
    address: cython.p_void
    for index in range(len(hierarchies)):
        potential = Potential(hierarchies[index], resources[index], graph, target)
        require(0 <= source < potential.workspace.pool.node_count, "a node that its graph lacks")
        potentials.append(potential)
        chosen.push_back(cython.cast(cython.p_void, potential))
    with cython.nogil:
        for address in chosen:
            cython.cast(Potential, address).aim(target)
            cython.cast(Potential, address).fill(source)
    return potentials


@cython.final
@cython.cclass
class Potential(LowerBound):
    """An unknown entry holds -1 minus the node's own way down, or minus ``CLOSED`` for none."""

    up: HierarchySide
    down: HierarchySide
    queue: Queue
    stack: vector[cython.int]
    on_summit: vector[cython.longlong]
    target: cython.int
    keep_alive: object
    # The states beyond the network's nodes, and the node of each.
    state_count: cython.int
    node_of_state: cython.p_int
    # Only with an overlay: its arcs in both directions, and their costs by arc.
    forward: Adjacency
    backward: Adjacency
    arc_cost: cython.p_longlong

    def __init__(self, hierarchy: Any, resource: Any, graph: Any, target: cython.int) -> None:
        self.up, self.down = hierarchy.sides
        self.workspace = Workspace(graph.potential_pool, False)
        self.total = self.workspace.value
        self.queue = Queue(StopCondition(float("inf"), CLOSED))  # The search is small, and may serve many queries.
        self.target = target
        self.state_count = self.up.graph.node_count
        nodes = graph.state_nodes
        self.keep_alive = nodes, resource.costs
        if nodes is not None:
            self.state_count, self.node_of_state = len(nodes), ints(nodes)
        node_count: cython.int = self.workspace.pool.node_count
        require(self.up.graph.node_count <= self.state_count <= node_count, "the hierarchy of another graph")
        require(0 <= target < node_count, "a node that its graph lacks")
        if self.state_count < node_count:
            self.forward, self.backward = graph.forward, graph.backward
            self.arc_cost = self.forward.by_arc(resource.costs)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def aim(self, target: cython.int) -> cython.int:
        self.target = target
        self.search_down()
        return self.fill_summit()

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
    def start_at(self, state: cython.int, distance: cython.longlong) -> cython.int:
        """Begin the way down at a state's node, which is so far from the target."""
        node: cython.int = state if state < self.up.graph.node_count else self.node_of_state[state]
        if self.down.place[node] >= 0:
            self.on_summit[self.down.place[node]] = min(self.on_summit[self.down.place[node]], distance)
        elif distance < -1 - self.total[node]:
            self.enter(node, -1 - distance)
            self.queue.push(distance, node)
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def search_down(self) -> cython.int:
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
        self.queue.clear()
        if self.target < self.state_count:
            self.start_at(self.target, 0)
        else:
            self.enter(self.target, 0)
            for slot in range(self.backward.first[self.target], self.backward.last[self.target]):
                if self.backward.head[slot] < self.state_count:
                    self.start_at(self.backward.head[slot], self.arc_cost[self.backward.arc[slot]])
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
    def fill(self, node: cython.int) -> cython.longlong:
        if node < self.up.graph.node_count:
            return self.fill_network_node(node)
        if self.total[node] >= 0:
            return self.total[node]
        least: cython.longlong = CLOSED
        slot: cython.int
        if node < self.state_count:
            least = self.fill_network_node(self.node_of_state[node])
        else:  # No arc but a loop enters an overlay node that has arcs out, so this recursion ends at once.
            for slot in range(self.forward.first[node], self.forward.last[node]):
                head: cython.int = self.forward.head[slot]
                if head != node:
                    least = min(least, self.arc_cost[self.forward.arc[slot]] + self.fill(head))
        self.enter(node, least)
        return least

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def fill_network_node(self, start: cython.int) -> cython.longlong:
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
