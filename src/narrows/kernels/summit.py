"""The few nodes at the top of a hierarchy that most searches pass, laid out for one pass without a queue."""

import cython
from cython.cimports.libcpp.vector import vector
from cython.cimports.narrows.kernels.adjacency import Adjacency

#: A node is on the summit if so many of 64 searches reach it.
LEAST_SEARCHES = cython.declare(cython.int, 4)


@cython.final
@cython.cclass
class HierarchySide:
    """A hierarchy's upward arcs, or its downward ones reversed; and a copy of those on its *summit*.

    ``nodes`` lists the summit, and ``place`` gives each node's place in that list, or -1. Every arc from the summit
    leads to an earlier place. The summit is empty if the arcs form a cycle, as those of a core do.
    """

    if not cython.compiled:  # Declared in summit.pxd, and named here for the type checker.
        place: cython.object
        nodes: cython.object
        first: cython.object
        head: cython.object
        summit_cost: cython.object

    def __init__(self, graph: Adjacency, costs: object) -> None:
        self.graph, self.keep_alive, self.cost = graph, costs, graph.by_slot(costs)
        order = cython.declare(vector[cython.int])
        searches = cython.declare(vector[cython.ulonglong])  # For each place in the order, a bit for each search.
        one: cython.ulonglong = 1
        index: cython.longlong
        slot: cython.int
        node: cython.int
        self.place.resize(graph.node_count, -1)
        self.first.push_back(0)
        for index in range(64 if graph.node_count else 0):
            node = (2 * index + 1) * graph.node_count // 128
            if not list_above(graph, node, self.place.data(), cython.address(order)):
                self.place.assign(graph.node_count, -1)
                return
            searches.resize(order.size())
            searches[self.place[node]] |= one << index
        for index in range(cython.cast(cython.longlong, order.size()) - 1, -1, -1):
            for slot in range(graph.first[order[index]], graph.first[order[index] + 1]):
                searches[self.place[graph.head[slot]]] |= searches[index]
        for node in order:
            others: cython.ulonglong = searches[self.place[node]]
            for _ in range(LEAST_SEARCHES - 1):
                others &= others - 1
            self.place[node] = cython.cast(cython.int, self.nodes.size()) if others else -1
            if others:
                self.nodes.push_back(node)
                for slot in range(graph.first[node], graph.first[node + 1]):
                    self.head.push_back(self.place[graph.head[slot]])
                    self.summit_cost.push_back(self.cost[slot])
                self.first.push_back(self.head.size())

    def __reduce__(self) -> tuple[object, ...]:
        return HierarchySide, (self.graph, self.keep_alive)


@cython.cfunc
def list_above(
    graph: Adjacency, start: cython.int, place: cython.p_int, order: cython.pointer[vector[cython.int]]
) -> cython.bint:
    """List the new nodes that one reaches, each after all that it reaches. False on meeting a cycle."""
    stack = cython.declare(vector[cython.int])
    slot: cython.int
    stack.push_back(start)
    while not stack.empty():
        node: cython.int = stack.back()
        if place[node] == -1:
            place[node] = -2  # Its heads are being listed.
            for slot in range(graph.first[node], graph.first[node + 1]):
                if place[graph.head[slot]] == -2:
                    return False
                if place[graph.head[slot]] == -1:
                    stack.push_back(graph.head[slot])
            continue
        stack.pop_back()
        if place[node] == -2:
            place[node] = order.size()
            order.push_back(node)
    return True
