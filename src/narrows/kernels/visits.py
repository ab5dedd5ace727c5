"""The part of a graph that a search on several sums has seen, copied and numbered in the order in which it met it.

A label's *estimate* of a sum is its total, with its node's lower bound to the target. Along a route none ever falls.
"""

import cython
import numpy as np
from cython.cimports.narrows.kernels.adjacency import Adjacency
from cython.cimports.narrows.kernels.common import CLOSED
from cython.cimports.narrows.kernels.shortcuts import Descent
from cython.cimports.narrows.kernels.stopping import Block, StopCondition
from cython.cimports.narrows.kernels.visits import Hop, Sum, Visit
from cython.cimports.narrows.kernels.workspace import LowerBound, Workspace, require
from numpy.typing import NDArray


@cython.final
@cython.cclass
class Visits:
    """Visit 0 is the target's. A visit's *hops* are those of its arcs that may be of use."""

    if not cython.compiled:  # Declared in visits.pxd, and named here for the type checker.
        sums: cython.object
        each: cython.object

    def __init__(
        self,
        graph: Adjacency,
        sums: list[tuple[NDArray[np.int64], LowerBound, int]],
        ends: tuple[int, int],
        stopping: StopCondition,
        descent: Descent | None,
    ) -> None:
        """Each sum is its costs, its bound to the target and its upper bound. A reduced graph has a ``descent``."""
        self.graph, self.keep_alive, self.stopping = graph, sums, stopping
        self.descent: Descent = descent
        self.is_possible = True
        bound: LowerBound
        for costs, bound, upper in sums:
            require(upper < CLOSED, "an upper bound that closed arcs would meet")
            address: cython.p_void = cython.cast(cython.p_void, bound)
            self.sums.push_back(Sum(graph.by_slot(costs), graph.totals_of(bound), address, bound.at(ends[0]), upper))
            self.is_possible &= self.sums.back().start <= upper
        self.seen, self.hops = Workspace(graph.pool), Block(cython.sizeof(Hop) + 8 * len(sums), stopping)
        self.hop_count: cython.int = 0
        self.visit(graph.node(ends[1]))

    def visit(self, node: cython.int) -> cython.int:
        if self.seen.value[node] == CLOSED:
            self.each.push_back(Visit(node, -1, -1))
            self.seen.listed[self.seen.count] = node
            self.seen.value[node] = self.seen.count
            self.seen.count += 1
        return self.seen.value[node]

    def list_hops(self, visit: cython.int) -> cython.int:
        node: cython.int = self.each[visit].node
        first: cython.p_int = self.graph.first
        last: cython.p_int = self.graph.last
        split: cython.int = last[node] if self.descent is None else self.descent.split[node]
        is_above: cython.bint = self.descent is not None and not self.descent.above.value[node]
        slot: cython.int
        index: cython.size_t
        while self.hop_count + last[node] - first[node] > self.hops.capacity:
            self.hops.grow()
        self.each[visit].first_hop = self.hop_count
        for slot in range(first[node], last[node] if is_above else split):
            head: cython.int = self.graph.head[slot]
            if head == node or (slot >= split and self.descent.above.value[head]):
                continue
            start: cython.p_char = cython.cast(cython.p_char, self.hops.data) + self.hop_count * self.hops.item_size
            adds: cython.p_longlong = cython.cast(cython.p_longlong, start + cython.sizeof(Hop))
            for index in range(self.sums.size()):
                own: cython.pointer[Sum] = self.sums.data() + index
                there: cython.longlong = own.ahead[head]
                there = there if there >= 0 else cython.cast(LowerBound, own.bound).fill(head)
                adds[index] = own.cost[slot] + there - own.ahead[node]
                if adds[index] > own.upper - own.start:
                    break
            else:
                cython.cast(cython.pointer[Hop], start)[0] = Hop(self.visit(head), slot)
                self.hop_count += 1
        self.each[visit].end_hop = self.hop_count
        return self.stopping.tick(4 * (last[node] - first[node]))
