"""The ng-sets of a search for elementary routes (Baldacci, Mingozzi and Roberti, 2011).

A label remembers a node for as long as each node that it goes on to has that one in its set, and may not return to a
node that it remembers. No elementary route is lost, however the sets change, and even in the middle of a search.
They start empty. Only a node that some set holds has a bit, so their width follows the cycles and not the network.
"""

import cython
import numpy as np
from cython.cimports.libcpp.vector import vector
from cython.cimports.narrows.kernels.stopping import StopCondition
from cython.cimports.narrows.kernels.workspace import ints, require
from numpy.typing import NDArray


@cython.final
@cython.cclass
class Neighbourhoods:
    """Nodes with one ``origin`` count as one. Its set is the ``words`` of ``sets`` from ``origin * words``."""

    if not cython.compiled:  # Declared in neighbourhoods.pxd, and named here for the type checker.
        bit: cython.object
        place: cython.object
        visits: cython.object

    def __init__(self, origins: NDArray[np.int32], stopping: StopCondition) -> None:
        size: cython.int = len(origins)
        require(origins.min() >= 0 and origins.max() < size, "the nodes of another graph")
        self.keep_alive, self.origin, self.stopping = origins, ints(origins), stopping
        self.count, self.changes, self.words = 0, 0, 1
        self.bit.assign(size, -1)
        self.place.assign(size, -1)
        self.visits.assign(size, 0)
        self.sets: cython.object = vector[cython.longlong](size)

    def first_visits(self, nodes: cython.p_int, length: cython.int, is_first: cython.p_char) -> cython.int:
        """Mark the places where a walk reaches a node for the first time, and return how many others there are."""
        repeats: cython.int = 0
        index: cython.int
        for index in range(length):
            is_first[index] = not self.visits[self.origin[nodes[index]]]
            repeats += not is_first[index]
            self.visits[self.origin[nodes[index]]] = 1
        for index in range(length):
            self.visits[self.origin[nodes[index]]] = 0
        return repeats

    def forbid_cycles(self, nodes: cython.p_int, length: cython.int, least_visits: cython.int) -> cython.int:
        """Rule out a walk's cycles, at the nodes that it visits so many times. That may add a word."""
        one: cython.ulonglong = 1
        index: cython.int
        between: cython.int
        node: cython.int
        for index in range(length):
            self.visits[self.origin[nodes[index]]] += 1
        for index in range(length):
            node = self.origin[nodes[index]]
            if self.place[node] >= 0 and self.visits[node] >= least_visits:
                if self.bit[node] < 0:
                    if self.count == 64 * self.words:
                        self.widen()
                    self.bit[node] = self.count
                    self.count += 1
                mask: cython.longlong = one << (self.bit[node] & 63)
                for between in range(self.place[node] + 1, index):
                    word: cython.size_t = self.origin[nodes[between]]
                    word = word * self.words + (self.bit[node] >> 6)
                    self.changes += not self.sets[word] & mask
                    self.sets[word] |= mask
            self.place[node] = index
        for index in range(length):
            self.visits[self.origin[nodes[index]]], self.place[self.origin[nodes[index]]] = 0, -1
        return 0

    def widen(self) -> cython.int:
        size: cython.size_t = self.bit.size()
        node: cython.size_t
        word: cython.int
        self.stopping.charge(8 * size)
        wider = cython.declare(vector[cython.longlong])
        wider.resize(size * (self.words + 1))
        for node in range(size):
            for word in range(self.words):
                wider[node * (self.words + 1) + word] = self.sets[node * self.words + word]
        self.sets.swap(wider)
        self.words += 1
        return 0
