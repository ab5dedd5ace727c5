"""Label setting (Martins, 1984) on integers of any width, for the queries that 64 bits cannot decide.

A number is ``limbs`` words in base 2^60, the most significant first; only that one may be negative. Labels leave
in lexicographic order of their lower bounds on the criteria, so no route that reaches the target is dominated by a
later one. A label dominates another if none of its levels is higher.
"""

from __future__ import annotations

from typing import Any

import cython
from cython.cimports.libcpp.vector import vector
from cython.cimports.narrows.kernels.adjacency import Adjacency
from cython.cimports.narrows.kernels.common import CLOSED
from cython.cimports.narrows.kernels.label_queue import LabelQueue
from cython.cimports.narrows.kernels.stopping import Block, StopCondition
from cython.cimports.narrows.kernels.wide_labels import Head, WideResource
from cython.cimports.narrows.kernels.workspace import Workspace, longs, require

LIMB_BITS = 60
BASE = cython.declare(cython.longlong, 1 << 60)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def exceeds(one: cython.p_longlong, other: cython.p_longlong, count: cython.int) -> cython.bint:
    index: cython.int
    for index in range(count):
        if one[index] != other[index]:
            return one[index] > other[index]
    return False


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def add(total: cython.p_longlong, amount: cython.p_longlong, limbs: cython.int) -> cython.void:
    index: cython.int
    for index in range(limbs - 1, -1, -1):
        total[index] += amount[index]
        if index and total[index] >= BASE:
            total[index] -= BASE
            total[index - 1] += 1


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def assign(into: cython.p_longlong, number: cython.p_longlong, count: cython.int) -> cython.void:
    index: cython.int
    for index in range(count):
        into[index] = number[index]


@cython.final
@cython.cclass
class WideLabels:
    """One search from some nodes, over the arcs that ``gates`` does not close."""

    label_queue = cython.declare(LabelQueue, visibility="readonly")

    graph: Adjacency
    keep_alive: object
    gate: cython.p_longlong
    resources: vector[WideResource]
    upper: cython.p_longlong
    limbs: cython.int
    criteria: cython.int
    objectives: cython.int
    target: cython.int
    labels: Block
    label_count: cython.int
    heap: Block
    heap_size: cython.int
    seen: Workspace  # For each node, the last label that left it.
    points: vector[cython.int]
    current: cython.int
    stopping: StopCondition

    def __init__(
        self,
        graph: Adjacency,
        gates: object,
        resources: list[Any],
        uppers: Any,
        objectives: cython.int,
        sources: list[int],
        target: cython.int,
        stopping: StopCondition,
    ) -> None:
        """``resources`` have the fields of ``WideResource``. ``uppers`` has a number for each criterion.

        A node whose bound begins with ``CLOSED`` is ruled out. The target is -1 for none.
        """
        self.graph, self.stopping, self.keep_alive = graph, stopping, (gates, resources, uppers)
        self.gate, self.target, self.objectives, self.current = graph.by_slot(gates), target, objectives, -1
        self.criteria, self.limbs = uppers.shape
        self.upper = self.numbers(uppers, self.criteria)
        resource = cython.declare(WideResource)
        for each in resources:
            require(0 <= each.criterion < self.criteria, "a resource of no criterion")
            resource.cost = self.numbers(each.cost, graph.arc_count)
            resource.start, resource.ahead = self.numbers(each.start, 1), self.numbers(each.ahead, graph.node_count)
            resource.low = self.numbers(each.low, graph.node_count)
            resource.high = self.numbers(each.high, graph.node_count)
            resource.criterion, resource.is_sum = each.criterion, each.is_sum
            self.resources.push_back(resource)
        self.labels = Block(cython.sizeof(Head) + 8 * self.limbs * (len(resources) + self.criteria), stopping)
        self.heap, self.seen = Block(cython.sizeof(cython.int), stopping), Workspace(graph.pool)
        self.label_queue = LabelQueue(graph, 0, False, stopping)
        for source in sources:
            self.offer(graph.node(source), -1, -1)

    @cython.cfunc
    def numbers(self, array: Any, count: cython.int) -> cython.p_longlong:
        if array is None:
            return cython.NULL
        require(array.shape == (count, self.limbs) and array.flags.c_contiguous, "numbers of the wrong shape")
        return longs(array.reshape(-1))

    def advance(self) -> int:
        """The mark of the next route to the target that no earlier one covers in the objectives, or -1."""
        mark: cython.int
        with cython.nogil:
            while (mark := self.take_next()) >= 0 and self.head(self.current).node != self.target:
                self.expand(mark)
        if mark >= 0:
            self.points.push_back(self.current)
        return int(mark)

    def mark_best(
        self, marks: cython.int[::1], uppers: cython.longlong[:, :, ::1], totals: cython.longlong[:, ::1]
    ) -> None:
        """Search to the end. Each node gets the mark and the value of its first label within its ``uppers``.

        Those bound the criteria from the second on.
        """
        require(marks.shape[0] == uppers.shape[0] == totals.shape[0] == self.graph.node_count, "another graph's nodes")
        mark: cython.int
        index: cython.int
        with cython.nogil:
            while (mark := self.take_next()) >= 0:
                node: cython.int = self.head(self.current).node
                is_best: cython.bint = marks[node] < 0
                for index in range(uppers.shape[1]):
                    upper: cython.p_longlong = cython.address(uppers[node, index, 0])
                    is_best &= not exceeds(self.least(self.current) + (1 + index) * self.limbs, upper, self.limbs)
                if is_best:
                    marks[node] = mark
                    assign(cython.address(totals[node, 0]), self.least(self.current), self.limbs)
                self.expand(mark)

    def reached(self) -> list[int]:
        """The limbs of a value below which every route has been found; none before the first label."""
        return [self.least(self.current)[index] for index in range(self.limbs if self.current >= 0 else 0)]

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def head(self, label: cython.int) -> cython.pointer[Head]:
        start: cython.p_char = cython.cast(cython.p_char, self.labels.data)
        return cython.cast(cython.pointer[Head], start + label * self.labels.item_size)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def levels(self, label: cython.int) -> cython.p_longlong:
        return cython.cast(cython.p_longlong, self.head(label) + 1)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def least(self, label: cython.int) -> cython.p_longlong:
        return self.levels(label) + self.resources.size() * self.limbs

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def is_no_worse(self, one: cython.p_longlong, other: cython.p_longlong, count: cython.int) -> cython.bint:
        self.stopping.credit -= 1
        index: cython.int = 0
        while index < count and not exceeds(one + index * self.limbs, other + index * self.limbs, self.limbs):
            index += 1
        return index == count

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def is_needless(self, label: cython.int) -> cython.bint:
        last: cython.longlong = self.seen.value[self.head(label).node]
        other: cython.int = -1 if last == CLOSED else last
        while other >= 0:
            if self.is_no_worse(self.levels(other), self.levels(label), self.resources.size()):
                return True
            other = self.head(other).earlier
        other = self.points.size()
        while other and not self.is_no_worse(self.least(self.points[other - 1]), self.least(label), self.objectives):
            other -= 1
        return other > 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-2, check=False)
    def take_next(self) -> cython.int:
        """Make the next label that is needed the current one, and return its mark; -1 if none is left."""
        heap: cython.p_int = cython.cast(cython.p_int, self.heap.data)
        words: cython.int = self.criteria * self.limbs
        while self.heap_size:
            self.stopping.tick(8)
            label: cython.int = heap[0]
            self.heap_size -= 1
            place: cython.longlong = 0
            child: cython.longlong
            while (child := 2 * place + 1) < self.heap_size:
                child += exceeds(self.least(heap[child]), self.least(heap[child + 1]), words)
                if not exceeds(self.least(heap[self.heap_size]), self.least(heap[child]), words):
                    break
                heap[place], place = heap[child], child
            heap[place] = heap[self.heap_size]
            if not self.is_needless(label):
                head: cython.pointer[Head] = self.head(label)
                if self.seen.value[head.node] == CLOSED:
                    self.seen.listed[self.seen.count] = head.node
                    self.seen.count += 1
                else:
                    head.earlier = self.seen.value[head.node]
                self.seen.value[head.node] = self.current = label
                return self.label_queue.mark(head.parent, head.slot)
        return -1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def expand(self, mark: cython.int) -> cython.int:
        node: cython.int = self.head(self.current).node
        slot: cython.int
        for slot in range(self.graph.first[node], self.graph.last[node]):
            if self.gate[slot] != CLOSED:
                self.offer(self.graph.head[slot], mark, slot)
        return self.stopping.tick(self.limbs * (self.graph.last[node] - self.graph.first[node]))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def offer(self, node: cython.int, parent: cython.int, slot: cython.int) -> cython.int:
        """Queue the current label's extension along a slot, or with slot -1 a source's label, if it is of use."""
        if self.label_count == self.labels.capacity:
            self.labels.grow()
        if self.heap_size == self.heap.capacity:
            self.heap.grow()
        label: cython.int = self.label_count
        limbs: cython.int = self.limbs
        at: cython.longlong = cython.cast(cython.longlong, node) * limbs
        least: cython.p_longlong = self.least(label)
        index: cython.int
        self.head(label)[0] = Head(node, parent, slot, -1)
        for index in range(self.criteria * limbs):
            least[index] = 0
        for index in range(cython.cast(cython.int, self.resources.size())):
            resource: cython.pointer[WideResource] = self.resources.data() + index
            level: cython.p_longlong = self.levels(label) + index * limbs
            assign(level, resource.start if slot < 0 else self.levels(self.current) + index * limbs, limbs)
            if slot >= 0:
                cost: cython.p_longlong = resource.cost + cython.cast(cython.longlong, self.graph.arc[slot]) * limbs
                if resource.is_sum:
                    add(level, cost, limbs)
                elif exceeds(cost, level, limbs):
                    assign(level, cost, limbs)
            if resource.low and exceeds(level, resource.high + at, limbs):
                return 0
            if resource.low and exceeds(resource.low + at, level, limbs):
                assign(level, resource.low + at, limbs)
            if resource.ahead and resource.ahead[at] == CLOSED:
                return 0
            if resource.ahead and resource.is_sum:
                add(least + resource.criterion * limbs, resource.ahead + at, limbs)
            elif resource.ahead and exceeds(resource.ahead + at, level, limbs):
                assign(level, resource.ahead + at, limbs)
            add(least + resource.criterion * limbs, level, limbs)
        if not self.is_no_worse(least, self.upper, self.criteria) or self.is_needless(label):
            return 0
        heap: cython.p_int = cython.cast(cython.p_int, self.heap.data)
        index = self.heap_size
        while index and exceeds(self.least(heap[(index - 1) // 2]), least, self.criteria * limbs):
            heap[index], index = heap[(index - 1) // 2], (index - 1) // 2
        heap[index] = label
        self.heap_size += 1
        self.label_count += 1
        return 0
