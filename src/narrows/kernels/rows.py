"""Dominance among labels that remember nodes.

A label's *row* is its cost, ``width`` levels, and ``words`` of memory. One row dominates another if it costs no more,
has no higher level, and remembers no node that the other could still enter.
"""

import cython
from cython.cimports.libcpp.vector import vector
from cython.cimports.narrows.kernels.stopping import StopCondition


@cython.final
@cython.cclass
class Rows:
    """For each node a *front*: the rows that were added and that no later one dominates, cheapest first."""

    if not cython.compiled:  # Declared in rows.pxd, and named here for the type checker.
        fronts: cython.object
        forbidden: cython.object

    def __init__(self, node_count: int, stopping: StopCondition) -> None:
        self.stopping, self.bytes = stopping, 0
        self.fronts.resize(node_count)

    def __dealloc__(self) -> None:
        if self.stopping is not None:
            self.stopping.memory_left += self.bytes

    def restart(self, width: cython.int, words: cython.int, by_cost_alone: cython.bint) -> cython.void:
        node: cython.size_t
        for node in range(self.fronts.size()):
            self.fronts[node].clear()
        self.width, self.words, self.size, self.by_cost_alone = width, words, 1 + width + words, by_cost_alone
        self.forbidden.resize(words)

    def is_within(self, one: cython.p_longlong, other: cython.p_longlong) -> cython.bint:
        """Whether one row would dominate another if it cost no more."""
        index: cython.int
        excess: cython.longlong = 0
        for index in range(1, 1 + self.width):
            excess |= one[index] > other[index]
        for index in range(1 + self.width, self.size):
            excess |= one[index] & ~other[index]
        return self.by_cost_alone or not excess

    def dominate(self, node: cython.int, row: cython.p_longlong, in_reach: cython.p_longlong) -> cython.bint:
        """Whether some row of a node's front dominates one. Only the nodes ``in_reach`` can still be entered."""
        first: cython.p_longlong = self.fronts[node].data()
        if self.fronts[node].empty() or first[0] > row[0]:
            return False
        if self.by_cost_alone:
            return True
        forbidden: cython.p_longlong = self.forbidden.data()
        width: cython.int = self.width
        words: cython.int = self.words
        size: cython.int = self.size
        index: cython.int
        for index in range(words):
            forbidden[index] = in_reach[index] & ~row[1 + width + index]
        rival: cython.p_longlong = first + size * self.cheaper(node, row[0] + 1)
        self.stopping.credit -= (rival - first) >> 4
        first_word: cython.longlong = forbidden[0] if words else 0
        last_word: cython.longlong = forbidden[words - 1] if words else 0
        while rival != first:  # The dearest remember least.
            rival -= size
            if (rival[size - max(words, 1)] & first_word) | (rival[size - 1] & last_word):
                continue
            excess: cython.longlong = 0
            for index in range(1, words - 1):
                excess |= rival[1 + width + index] & forbidden[index]
            for index in range(width):
                excess |= rival[1 + index] > row[1 + index]
            if not excess:
                return True
        return False

    def cheaper(self, node: cython.int, cost: cython.longlong) -> cython.longlong:
        """How many rows of a node's front cost less."""
        rows: cython.p_longlong = self.fronts[node].data()
        low: cython.longlong = 0
        left: cython.longlong = self.fronts[node].size() // self.size
        while left:
            half: cython.longlong = (left + 1) >> 1
            low += half * (rows[(low + half - 1) * self.size] < cost)
            left >>= 1
        return low

    def add(self, node: cython.int, row: cython.p_longlong) -> cython.int:
        front: cython.pointer[vector[cython.longlong]] = cython.address(self.fronts[node])
        rows: cython.p_longlong = front.data()
        end: cython.longlong = front.size()
        grown: cython.longlong = -cython.cast(cython.longlong, front.capacity())
        own: cython.longlong = self.size * self.cheaper(node, row[0])
        kept: cython.longlong = own
        place: cython.longlong = own
        index: cython.int
        while place < end:
            if not self.is_within(row, rows + place):
                for index in range(self.size if kept < place else 0):
                    rows[kept + index] = rows[place + index]
                kept += self.size
            place += self.size
        self.stopping.credit -= (end - own) >> 3
        front.resize(kept)
        front.insert(front.begin() + own, row, row + self.size)
        grown += front.capacity()
        self.stopping.charge(8 * grown)
        self.bytes += 8 * grown
        return 0
