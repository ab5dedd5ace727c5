"""An order of the nodes by nested dissection (George, 1973): a separator goes last, after the parts that it leaves."""

import cython
import numpy as np
from cython.cimports.libc.math import log2
from cython.cimports.libcpp.utility import pair
from cython.cimports.libcpp.vector import vector
from cython.cimports.narrows.kernels.adjacency import Adjacency
from cython.cimports.narrows.kernels.separators import Cell
from cython.cimports.narrows.kernels.stopping import StopCondition
from cython.cimports.narrows.kernels.workspace import ints

#: The nodes of a part that has no more than these stay in the order that they have.
MOST_UNCUT = cython.declare(cython.int, 3)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def work_for(size: cython.int) -> cython.longlong:
    """Each node of a part is visited once for each halving."""
    return cython.cast(cython.longlong, size * log2(size))


@cython.final
@cython.cclass
class Dissection:
    """``order`` lists the nodes. A *part* is a range of it whose nodes hang together, and are still to be ordered."""

    order = cython.declare(object, visibility="readonly")
    #: About how long the parts will take: the sum of their ``work_for``. It is 0 when there are none.
    work_left = cython.declare(cython.longlong, visibility="readonly")
    graph: Adjacency
    node_at: cython.p_int
    position: vector[cython.int]
    parts: vector[pair[cython.int, cython.int]]
    is_taken: vector[cython.char]
    rearranged: vector[cython.int]
    cell: Cell
    most_separator: cython.int

    def __init__(self, neighbours: Adjacency, most_separator: cython.int, stopping: StopCondition) -> None:
        node: cython.int
        self.graph, self.most_separator, self.cell = neighbours, most_separator, Cell(stopping)
        self.order = np.arange(neighbours.node_count, dtype=np.int32)
        self.node_at = ints(self.order)
        with cython.nogil:
            for node in range(self.graph.node_count):
                self.position.push_back(node)
            self.load(0, self.graph.node_count)
            self.split(0)

    def advance(self, work: cython.longlong) -> bool:
        """Do at least so much of the work that is left, or all. False if a part has only large separators."""
        goal: cython.longlong = max(self.work_left - work, 0)
        is_separated: cython.bint = True
        with cython.nogil:
            while is_separated and self.work_left > goal:
                start: cython.int = self.parts.back().first
                end: cython.int = self.parts.back().second
                self.parts.pop_back()
                self.work_left -= work_for(end - start)
                self.load(start, end)
                self.cell.separate(self.most_separator)
                is_separated = not self.cell.separator.empty()
                self.split(start)
        return bool(is_separated)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def load(self, start: cython.int, end: cython.int) -> cython.int:
        """Write the graph of a range of the order into the cell, whose node i is that at ``start + i``."""
        index: cython.int
        slot: cython.int
        self.cell.first.assign(1, 0)
        self.cell.head.clear()
        for index in range(start, end):
            node: cython.int = self.node_at[index]
            for slot in range(self.graph.first[node], self.graph.last[node]):
                other: cython.int = self.position[self.graph.head[slot]]
                if start <= other < end:
                    self.cell.head.push_back(other - start)
            self.cell.first.push_back(self.cell.head.size())
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def split(self, start: cython.int) -> cython.int:
        """Put the cell's separator at the end of its range, after each connected part of the rest."""
        size: cython.int = self.cell.first.size() - 1
        node: cython.int
        index: cython.int
        self.is_taken.assign(size, False)
        self.rearranged.clear()
        for node in self.cell.separator:
            self.is_taken[node] = True
        for node in range(size):
            if not self.is_taken[node]:
                first: cython.int = start + self.rearranged.size()
                self.take_part(node)
                end: cython.int = start + self.rearranged.size()
                if end - first > MOST_UNCUT:
                    self.parts.push_back(pair[cython.int, cython.int](first, end))
                    self.work_left += work_for(end - first)
        for node in self.cell.separator:
            self.rearranged.push_back(node)
        for index in range(size):
            self.rearranged[index] = self.node_at[start + self.rearranged[index]]
        for index in range(size):
            self.node_at[start + index] = self.rearranged[index]
            self.position[self.rearranged[index]] = start + index
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def take_part(self, node: cython.int) -> cython.int:
        """Add to ``rearranged`` the cell's nodes that hang together with one, breadth first."""
        index: cython.size_t = self.rearranged.size()
        slot: cython.int
        self.is_taken[node] = True
        self.rearranged.push_back(node)
        while index < self.rearranged.size():
            node = self.rearranged[index]
            index += 1
            for slot in range(self.cell.first[node], self.cell.first[node + 1]):
                if not self.is_taken[self.cell.head[slot]]:
                    self.is_taken[self.cell.head[slot]] = True
                    self.rearranged.push_back(self.cell.head[slot])
        return 0
