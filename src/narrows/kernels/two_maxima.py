"""The least ``max(a) + max(b)`` between two nodes of an undirected network, offline.

Number the edges by rank in ``a`` and in ``b``. The least b-rank that joins the two nodes falls as the a-rank
allowed grows, so the search halves a range of a-ranks, finds the b-rank at its middle with a union-find, and
splits the range of b-ranks there. Within such a box, edges that are always allowed are contracted and edges
that are never allowed are dropped, which leaves each edge in O(1) boxes per level: O(m log m) finds in all.
A box that cannot beat the best value is skipped. The recursion is log2(m) deep.
"""

import cython
import numpy as np
from cython.cimports.libcpp.vector import vector
from cython.cimports.narrows.kernels.common import CLOSED
from cython.cimports.narrows.kernels.stopping import StopCondition
from cython.cimports.narrows.kernels.two_maxima import Box, Edge
from cython.cimports.narrows.kernels.workspace import ints, longs
from numpy.typing import NDArray


@cython.final
@cython.cclass
class TwoMaxima:
    """After ``run``, ``a`` and ``b`` are the best thresholds, or ``CLOSED`` if there is no route."""

    a = cython.declare(cython.longlong, visibility="readonly")
    b = cython.declare(cython.longlong, visibility="readonly")

    keep_alive: object
    a_values: cython.p_longlong
    b_values: cython.p_longlong
    count: cython.int
    # A stack of boxes' edge lists, each in order of b. Each box numbers its nodes from 0, and the two ends
    # of the route are its nodes 0 and 1.
    edges: vector[Edge]
    leader: vector[cython.int]
    renamed: vector[cython.int]
    stopping: StopCondition

    def __init__(
        self,
        ends: tuple[NDArray[np.int32], NDArray[np.int32]],
        a_ranks: NDArray[np.int32],
        sorted_values: tuple[NDArray[np.int64], NDArray[np.int64]],
        stopping: StopCondition,
    ) -> None:
        """The edges come in order of ``b``, and the route runs from node 0 to node 1."""
        one: cython.p_int = ints(ends[0])
        other: cython.p_int = ints(ends[1])
        rank: cython.p_int = ints(a_ranks)
        index: cython.int
        self.keep_alive = sorted_values
        self.a_values = longs(sorted_values[0])
        self.b_values = longs(sorted_values[1])
        self.count = len(a_ranks)
        self.stopping = stopping
        self.a = CLOSED
        self.b = CLOSED
        self.edges.reserve(4 * cython.cast(cython.longlong, self.count))
        self.edges.resize(self.count)
        for index in range(self.count):
            self.edges[index] = Edge(one[index], other[index], rank[index], index)

    def run(self, node_count: cython.int) -> None:
        self.leader.resize(node_count)
        self.renamed.resize(node_count)
        box: Box = Box(0, self.count - 1, 0, self.count)
        with cython.nogil:
            self.separate(node_count)
            while box.b_low < self.count and self.join(self.edges[box.b_low]):
                box.b_low += 1
            self.descend(box, 0, self.count, node_count)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def find(self, node: cython.int) -> cython.int:
        leader: cython.p_int = self.leader.data()
        while leader[node] != node:
            leader[node] = leader[leader[node]]
            node = leader[node]
        return node

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def join(self, edge: Edge) -> cython.bint:
        """Unite an edge's ends, unless that would unite nodes 0 and 1, which so stay their own leaders."""
        one: cython.int = self.find(edge.one)
        other: cython.int = self.find(edge.other)
        if one + other == 1:
            return False
        self.leader[max(one, other)] = min(one, other)
        return True

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def separate(self, node_count: cython.int) -> cython.void:
        node: cython.int
        for node in range(node_count):
            self.leader[node] = node

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def descend(self, box: Box, start: cython.longlong, end: cython.longlong, node_count: cython.int) -> cython.int:
        """Search a box, given the edges and the node count of a box around it."""
        if box.a_low > box.a_high or box.b_low == self.count:
            return 0
        if self.a_values[box.a_low] + self.b_values[box.b_low] >= self.a + self.b:
            return 0
        self.stopping.tick(end - start)
        node_count = self.narrow(box, start, end, node_count)
        if node_count == 0:
            self.offer(box.a_low, box.b_low)
            return 0
        start = end
        end = self.edges.size()
        middle: cython.int = box.a_low + (box.a_high - box.a_low) // 2
        needed: cython.int = box.b_high
        index: cython.longlong
        self.separate(node_count)
        for index in range(start, end):
            if self.edges[index].a <= middle and not self.join(self.edges[index]):
                needed = max(self.edges[index].b, box.b_low)
                self.offer(middle, needed)
                break
        self.descend(Box(middle + 1, box.a_high, box.b_low, needed), start, end, node_count)
        self.descend(Box(box.a_low, middle - 1, needed, box.b_high), start, end, node_count)
        self.edges.resize(start)
        return 0

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def offer(self, a_rank: cython.int, b_rank: cython.int) -> cython.void:
        if self.a_values[a_rank] + self.b_values[b_rank] < self.a + self.b:
            self.a = self.a_values[a_rank]
            self.b = self.b_values[b_rank]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def narrow(self, box: Box, start: cython.longlong, end: cython.longlong, node_count: cython.int) -> cython.int:
        """Push the edges that matter in a box and return its node count, or 0 if the ends are always joined."""
        index: cython.longlong
        node: cython.int
        edge: Edge
        self.separate(node_count)
        for index in range(start, end):
            edge = self.edges[index]
            if edge.b > box.b_low:
                break
            if edge.a <= box.a_low and not self.join(edge):
                return 0
        for node in range(node_count):  # A leader is never above its follower, so one pass flattens all.
            self.leader[node] = self.leader[self.leader[node]]
            self.renamed[node] = node if node < 2 else -1
        node_count = 2
        for index in range(start, end):
            edge = self.edges[index]
            if edge.b > box.b_high:
                break
            edge.one = self.leader[edge.one]
            edge.other = self.leader[edge.other]
            if edge.a > box.a_high or edge.one == edge.other:
                continue
            if self.renamed[edge.one] < 0:
                self.renamed[edge.one] = node_count
                node_count += 1
            if self.renamed[edge.other] < 0:
                self.renamed[edge.other] = node_count
                node_count += 1
            edge.one = self.renamed[edge.one]
            edge.other = self.renamed[edge.other]
            self.edges.push_back(edge)
        return node_count
