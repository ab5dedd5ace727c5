"""Maximum flow by first-in, first-out push-relabel with global relabelling (Goldberg and Tarjan, 1988). O(n^3)."""

import cython
import numpy as np
from cython.cimports.narrows.kernels.adjacency import Adjacency
from cython.cimports.narrows.kernels.stopping import StopCondition
from cython.cimports.narrows.kernels.workspace import ints, longs
from numpy.typing import NDArray


def most_flow(
    graph: Adjacency,
    twins: NDArray[np.int32],
    rooms: NDArray[np.int64],
    ends: tuple[NDArray[np.int32], NDArray[np.int32]],
    stopping: StopCondition,
) -> int:
    """Send the most flow from the sources to the targets, and leave each arc's remaining room in ``rooms``.

    ``graph`` has both directions of every edge. No arc into a source may have room, and those out of them must
    add up without overflow.
    """
    preflow: Preflow = Preflow(graph, twins, rooms, stopping)
    sources: cython.int[::1] = ends[0]
    index: cython.int
    slot: cython.int
    for index in range(sources.shape[0]):
        for slot in range(graph.first[sources[index]], graph.first[sources[index] + 1]):
            preflow.excess[graph.head[slot]] += preflow.room[slot]
            preflow.room[preflow.twin[slot]] += preflow.room[slot]
            preflow.room[slot] = 0
    preflow.drain(ends[1], ends[0])
    preflow.drain(ends[0], ends[1])  # What could not reach a target goes back.
    return int(preflow.excesses[ends[1]].sum())


@cython.final
@cython.cclass
class Preflow:
    graph: Adjacency
    twin: cython.p_int
    room: cython.p_longlong
    excesses: NDArray[np.int64]
    excess: cython.p_longlong
    # A lower bound on the arcs to a sink. ``far`` marks a node that reaches none, and ``far + 1`` a barred one.
    height: cython.int[::1]
    far: cython.int
    next_slot: cython.int[::1]
    # The nodes with excess, in a ring.
    ring: cython.int[::1]
    start: cython.int
    end: cython.int
    order: cython.int[::1]
    stopping: StopCondition

    def __init__(
        self, graph: Adjacency, twins: NDArray[np.int32], rooms: NDArray[np.int64], stopping: StopCondition
    ) -> None:
        self.graph, self.twin, self.room, self.stopping = graph, ints(twins), longs(rooms), stopping
        self.far = graph.node_count
        self.excesses = np.zeros(self.far, np.int64)
        self.excess = longs(self.excesses)
        self.height, self.next_slot, self.ring, self.order = np.zeros((4, self.far + 1), np.int32)

    def drain(self, sinks: cython.int[::1], barred: cython.int[::1]) -> None:
        """Move all the excess that can reach a sink there, without passing a barred node."""
        period: cython.longlong = self.far + self.graph.first[self.far] // 4
        work: cython.longlong = period
        done: cython.int
        node: cython.int
        with cython.nogil:
            while work >= period or self.start != self.end:
                if work >= period:
                    self.measure_heights(sinks, barred)
                    work = 0
                    continue
                node = self.ring[self.start]
                self.start = 0 if self.start == self.far else self.start + 1
                done = self.discharge(node)
                work += done
                self.stopping.tick(1 + done)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def measure_heights(self, sinks: cython.int[::1], barred: cython.int[::1]) -> cython.void:
        count: cython.int = sinks.shape[0]
        index: cython.int
        node: cython.int
        slot: cython.int
        for node in range(self.far):
            self.height[node] = self.far
            self.next_slot[node] = self.graph.first[node]
        for index in range(barred.shape[0]):
            self.height[barred[index]] = self.far + 1
        for index in range(count):
            self.height[sinks[index]] = 0
            self.order[index] = sinks[index]
        index = 0
        while index < count:
            node = self.order[index]
            index += 1
            for slot in range(self.graph.first[node], self.graph.first[node + 1]):
                if self.height[self.graph.head[slot]] == self.far and self.room[self.twin[slot]]:
                    self.height[self.graph.head[slot]] = self.height[node] + 1
                    self.order[count] = self.graph.head[slot]
                    count += 1
        self.start = self.end = 0
        for index in range(count - 1, sinks.shape[0] - 1, -1):
            if self.excess[self.order[index]]:
                self.ring[self.end] = self.order[index]
                self.end += 1

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def discharge(self, node: cython.int) -> cython.int:
        """Push a node's excess downhill, raising the node as need be. Returns the arcs scanned for raising it."""
        first: cython.int = self.graph.first[node]
        last: cython.int = self.graph.first[node + 1]
        work: cython.int = 0
        slot: cython.int
        head: cython.int
        lowest: cython.int
        amount: cython.longlong
        while self.height[node] < self.far:
            for slot in range(self.next_slot[node], last):
                head = self.graph.head[slot]
                if (self.height[head] != self.height[node] - 1) | (self.room[slot] == 0):
                    continue
                amount = min(self.excess[node], self.room[slot])
                self.room[slot] -= amount
                self.room[self.twin[slot]] += amount
                if not self.excess[head] and self.height[head]:
                    self.ring[self.end] = head
                    self.end = 0 if self.end == self.far else self.end + 1
                self.excess[head] += amount
                self.excess[node] -= amount
                if not self.excess[node]:
                    self.next_slot[node] = slot
                    return work
            lowest = self.far - 1
            for slot in range(first, last):
                lowest = min(lowest, self.height[self.graph.head[slot]] if self.room[slot] else self.far)
            self.height[node] = lowest + 1
            self.next_slot[node] = first
            work += last - first
        return work
