"""The labels of a label-setting search: their storage, their order, and the routes that they stand for."""

import cython
import numpy as np
from cython.cimports.libcpp.algorithm import copy, reverse
from cython.cimports.libcpp.utility import pair
from cython.cimports.libcpp.vector import vector
from cython.cimports.narrows.kernels.adjacency import Adjacency
from cython.cimports.narrows.kernels.common import prefetch
from cython.cimports.narrows.kernels.label_queue import Label, Mark
from cython.cimports.narrows.kernels.queue import Queue
from cython.cimports.narrows.kernels.stopping import Block, StopCondition
from cython.cimports.narrows.kernels.workspace import ints, require
from numpy.typing import NDArray


@cython.final
@cython.cclass
class LabelQueue:
    """Labels leave in order of key. An expanded label leaves only a *mark* on the trail: its parent and its slot.

    With ``orders_ties``, labels of one key leave in order of tie, through the heap ``ties``. That is slower, but
    without it a region of zero costs can take exponential time.
    """

    if not cython.compiled:  # Declared in label_queue.pxd, and named here for the type checker.
        ties: cython.object

    def __init__(self, graph: Adjacency, extra_values: int, orders_ties: bool, stopping: StopCondition) -> None:
        """Each label is followed in memory by ``extra_values`` 64-bit integers for its owner's use."""
        self.graph = graph
        self.queue = Queue(stopping)
        self.labels = Block(cython.sizeof(Label) + 8 * extra_values, stopping)
        self.trail = Block(cython.sizeof(Mark), stopping)
        self.orders_ties, self.label_count, self.spare, self.trail_length = orders_ties, 0, -1, 0

    def clear(self) -> cython.void:
        """Drop every label and the trail, and keep their memory."""
        self.queue.clear()
        while not self.ties.empty():
            self.ties.pop()
        self.label_count, self.spare, self.trail_length = 0, -1, 0

    def label(self, index: cython.int) -> cython.pointer[Label]:
        start: cython.p_char = cython.cast(cython.p_char, self.labels.data)
        return cython.cast(cython.pointer[Label], start + index * self.labels.item_size)

    def release(self, index: cython.int) -> cython.pointer[Label]:
        label: cython.pointer[Label] = self.label(index)
        label.next_spare = self.spare
        self.spare = index
        return label

    def push(
        self, key: cython.longlong, tie: cython.longlong, node: cython.int, parent: cython.int, slot: cython.int
    ) -> cython.int:
        """Queue a label that extends the mark ``parent`` along ``slot``, and return its index."""
        index: cython.int = self.spare
        if index >= 0:
            self.spare = self.label(index).next_spare
        else:
            if self.label_count == self.labels.capacity:
                self.labels.grow()
            index = self.label_count
            self.label_count += 1
        label: cython.pointer[Label] = self.label(index)
        label.tie = tie
        label.node = node
        label.parent = parent
        label.slot = slot
        if self.orders_ties and key == self.queue.key:
            self.ties.push(pair[cython.longlong, cython.int](-tie, index))
        else:
            self.queue.push(key, index)
        return index

    def pop(self, least_tie: cython.p_longlong) -> cython.pointer[Label]:
        """The next label, valid until the next push, or NULL. Its key is ``queue.key``.

        Given ``least_tie``, it drops the labels whose tie is not below their node's.
        """
        index: cython.int
        label: cython.pointer[Label]
        while True:
            if not self.ties.empty():
                index = self.ties.top().second
                self.ties.pop()
            elif not self.queue.size:
                return cython.NULL
            else:
                index = self.queue.pop()
                prefetch(self.label(self.queue.upcoming))
                prefetch(self.label(self.queue.upcoming) + 1)
                if self.orders_ties:
                    while index >= 0:
                        self.ties.push(pair[cython.longlong, cython.int](-self.label(index).tie, index))
                        index = self.queue.pop_equal()
                    continue
            label = self.release(index)
            if not least_tie or label.tie < least_tie[label.node]:
                return label

    def mark(self, parent: cython.int, slot: cython.int) -> cython.int:
        if self.trail_length == self.trail.capacity:
            self.trail.grow()
        cython.cast(cython.pointer[Mark], self.trail.data)[self.trail_length] = Mark(parent, slot)
        self.trail_length += 1
        return self.trail_length - 1

    def arcs(self, mark: cython.int) -> NDArray[np.int32]:
        """The route from the source to a mark."""
        require(0 <= mark < self.trail_length, "a mark that is not on its trail")
        route = cython.declare(vector[cython.int])
        self.append_route(mark, cython.address(route))
        arcs = np.empty(route.size(), np.int32)
        copy(route.begin(), route.end(), ints(arcs))
        return arcs

    def append_route(self, mark: cython.int, arcs: cython.pointer[vector[cython.int]]) -> cython.int:
        trail: cython.pointer[Mark] = cython.cast(cython.pointer[Mark], self.trail.data)
        start: cython.size_t = arcs.size()
        while trail[mark].parent >= 0:
            arcs.push_back(self.graph.arc[trail[mark].slot])
            mark = trail[mark].parent
        reverse(arcs.begin() + start, arcs.end())
        return 0

    def extract(self, ends: NDArray[np.int32]) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """A copy of only the trail to some marks, which are renumbered in place. It is the parents and the arcs.

        Every source becomes -1.
        """
        trail: cython.pointer[Mark] = cython.cast(cython.pointer[Mark], self.trail.data)
        marks: cython.p_int = ints(ends)
        places = cython.declare(vector[cython.int])  # Each mark's place in the copy.
        places.resize(self.trail_length, -1)
        copies = cython.declare(vector[Mark])
        index: cython.Py_ssize_t
        mark: cython.int
        for index in range(len(ends)):
            mark = marks[index]
            while trail[mark].parent >= 0 and places[mark] < 0:
                places[mark] = copies.size()
                copies.push_back(trail[mark])
                mark = trail[mark].parent
            marks[index] = places[marks[index]]
        parents, arcs = np.empty(copies.size(), np.int32), np.empty(copies.size(), np.int32)
        parent: cython.p_int = ints(parents)
        arc: cython.p_int = ints(arcs)
        for index in range(len(arcs)):
            parent[index], arc[index] = places[copies[index].parent], self.graph.arc[copies[index].slot]
        return parents, arcs
