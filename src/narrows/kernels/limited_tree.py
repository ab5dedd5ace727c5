"""Short routes from one origin within upper limits on some sums, by label setting in floats.

A node keeps only so many labels, so its routes are only proposals. Without limits it is Dijkstra's method.
"""

from __future__ import annotations

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.libcpp.queue import priority_queue
from cython.cimports.libcpp.utility import pair
from cython.cimports.libcpp.vector import vector
from cython.cimports.narrows.kernels.adjacency import Adjacency
from cython.cimports.narrows.kernels.limited_tree import TreeLabel
from cython.cimports.narrows.kernels.workspace import require

MOST_SETTLED = cython.declare(cython.int, 50)


@cython.final
@cython.cclass
class LimitedTree:
    """The labels that are settled at a node form a list, shortest first. Each has a row of ``label_uses``."""

    if not cython.compiled:  # Declared in limited_tree.pxd, and named here for the type checker.
        labels: cython.object
        label_uses: cython.object
        new_uses: cython.object
        first_settled: cython.object
        last_settled: cython.object
        least_length: cython.object

    def __init__(self, graph: Adjacency, link_of: cython.int[::1], uses: cython.double[:, ::1]) -> None:
        """Both are by slot. ``link_of`` has -1 for a closed one, and ``uses`` a column for each sum, none below 0."""
        require(link_of.shape[0] == uses.shape[0] == len(graph.arcs), "the arcs of another graph")
        self.graph, self.link_of, self.uses = graph, link_of, uses
        self.limit_count = uses.shape[1]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def grow(self, origin: cython.int, lengths: cython.p_double, uppers: cython.p_double) -> cython.void:
        """``lengths`` is by link, and above 0. No route uses more than ``uppers``."""
        queue = cython.declare(priority_queue[pair[cython.double, cython.int]])
        limit: cython.int
        slot: cython.int
        self.first_settled.assign(self.graph.node_count, -1)
        self.last_settled.resize(self.graph.node_count)
        self.least_length.assign(self.graph.node_count, INFINITY)
        self.new_uses.resize(self.limit_count)
        self.label_uses.assign(self.limit_count, 0)
        self.labels.assign(1, TreeLabel(origin, -1, -1, -1))
        queue.push(pair[cython.double, cython.int](0, 0))
        while not queue.empty():
            length: cython.double = -queue.top().first
            label: cython.int = queue.top().second
            queue.pop()
            node: cython.int = self.labels[label].node
            if self.is_needless(node, self.label_uses.data() + label * self.limit_count):
                continue
            if self.first_settled[node] < 0:
                self.first_settled[node] = label
            else:
                self.labels[self.last_settled[node]].next_settled = label
            self.last_settled[node] = label
            for slot in range(self.graph.first[node], self.graph.last[node]):
                if self.link_of[slot] < 0:
                    continue
                head: cython.int = self.graph.head[slot]
                further: cython.double = length + lengths[self.link_of[slot]]
                if self.limit_count == 0:
                    if further >= self.least_length[head]:
                        continue
                    self.least_length[head] = further
                elif not self.may_extend(label, slot, uppers):
                    continue
                queue.push(pair[cython.double, cython.int](-further, self.labels.size()))
                self.labels.push_back(TreeLabel(head, slot, label, -1))
                for limit in range(self.limit_count):
                    self.label_uses.push_back(self.new_uses[limit])

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def may_extend(self, label: cython.int, slot: cython.int, uppers: cython.p_double) -> cython.bint:
        """Whether a label is of use after one more slot. ``new_uses`` gets what it then uses."""
        limit: cython.int
        uses: cython.p_double = self.new_uses.data()
        for limit in range(self.limit_count):
            uses[limit] = self.label_uses[label * self.limit_count + limit] + self.uses[slot, limit]
        return self.is_within(uses, uppers) and not self.is_needless(self.graph.head[slot], uses)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def is_needless(self, node: cython.int, uses: cython.p_double) -> cython.bint:
        """Whether a node is full, or has settled a label that uses no more."""
        count: cython.int = 0
        label: cython.int = self.first_settled[node]
        while label >= 0:
            if self.is_within(self.label_uses.data() + label * self.limit_count, uses):
                return True
            count += 1
            label = self.labels[label].next_settled
        return count >= MOST_SETTLED

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def is_within(self, uses: cython.p_double, uppers: cython.p_double) -> cython.bint:
        limit: cython.int
        for limit in range(self.limit_count):  # noqa: SIM110
            if uses[limit] > uppers[limit]:
                return False
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def find_route(
        self, target: cython.int, uppers: cython.p_double, route: cython.pointer[vector[cython.int]]
    ) -> cython.bint:
        """Whether a node has a route within some limits. ``route`` gets the slots of the shortest, last first."""
        label: cython.int = self.first_settled[target]
        while label >= 0 and not self.is_within(self.label_uses.data() + label * self.limit_count, uppers):
            label = self.labels[label].next_settled
        if label < 0:
            return False
        route.clear()
        while self.labels[label].slot >= 0:
            route.push_back(self.labels[label].slot)
            label = self.labels[label].parent
        return True
