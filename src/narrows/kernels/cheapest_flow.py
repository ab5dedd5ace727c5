"""Parametric minimum-cost flow: more and more flow, each unit by the cheapest way left.

This is the primal-dual method (Ford and Fulkerson, 1962). Potentials keep every residual arc's reduced cost at 0
or more, and flow moves only on *tight* arcs, where it is 0. Paths are found as by Boykov and Kolmogorov (2004):
a forest of tight arcs grows from the sources and one from the targets until they touch, and both are mended, not
rebuilt, after each path. When the smaller cannot grow, Dijkstra's algorithm from it shifts its potentials
until they touch again, which raises the price. So a breakpoint costs about what it changes, not O(m).

An edge costs nothing up to its capacity and its price from there to its maximum, in either direction that it
allows. All sources share one potential, and so do all targets.
"""

import cython
import numpy as np
from cython.cimports.libcpp.deque import deque
from cython.cimports.libcpp.vector import vector
from cython.cimports.narrows.kernels.adjacency import Adjacency
from cython.cimports.narrows.kernels.cheapest_flow import Offer, Vertex
from cython.cimports.narrows.kernels.common import CLOSED, prefetch
from cython.cimports.narrows.kernels.queue import Queue
from cython.cimports.narrows.kernels.stopping import StopCondition
from cython.cimports.narrows.kernels.workspace import ints, longs
from numpy.typing import NDArray

FREE = cython.declare(cython.int, -1)
SOURCES = cython.declare(cython.int, 0)
TARGETS = cython.declare(cython.int, 1)
ROOT = cython.declare(cython.int, -1)
ORPHAN = cython.declare(cython.int, -2)


@cython.final
@cython.cclass
class CheapestFlow:
    graph: Adjacency
    edge_count: cython.int
    directed: cython.bint
    keep_alive: object
    capacity: cython.p_longlong
    max_capacity: cython.p_longlong
    unit_price: cython.p_longlong
    flow_array: NDArray[np.int64]
    flow: cython.p_longlong
    twin: cython.p_int
    # Bit ``side`` of an arc is set if a forest of that side can grow along it.
    tight: cython.p_uchar
    side: cython.p_schar
    potential: cython.p_longlong
    vertex: cython.pointer[Vertex]
    distance: cython.p_longlong
    roots: object
    size: cython.int[2]
    active: cython.int[2]
    first_active: cython.int
    last_active: cython.int
    # How far the scan of the first active node has come, so that a hub is not scanned anew for each path.
    resume: cython.int
    orphans: deque[cython.int]
    touched: vector[cython.int]
    clock: cython.uint
    # The tight arc from the sources' forest to the targets', or -1.
    bridge: cython.int
    level: cython.longlong
    queue: Queue
    stopping: StopCondition

    def __init__(
        self,
        graph: Adjacency,
        twins: NDArray[np.int32],
        directed: bool,
        edges: tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.int64]],
        roots: tuple[NDArray[np.int32], NDArray[np.int32]],
        stopping: StopCondition,
    ) -> None:
        """``graph`` has both directions of every edge, and ``twins`` each arc's opposite.

        ``edges`` holds the capacities, maxima and prices.
        """
        self.graph = graph
        self.directed = directed
        self.edge_count = len(edges[0])
        self.flow_array = np.zeros(self.edge_count, np.int64)
        is_free = ((edges[0] > 0) | ((edges[1] > 0) & (edges[2] == 0))).view(np.uint8)
        bits: cython.uchar[::1] = np.concatenate(
            [is_free * np.uint8(1 if directed else 3), is_free * np.uint8(2 if directed else 3)]
        )
        tight: cython.uchar[::1] = np.empty(bits.shape[0], np.uint8)
        slot: cython.Py_ssize_t
        for slot in range(bits.shape[0]):
            tight[slot] = bits[graph.arc[slot]]
        side: cython.schar[::1] = np.full(graph.node_count, FREE, np.int8)
        vertices = np.full(4 * graph.node_count, -1, np.int32)
        potentials, distances = np.zeros(graph.node_count, np.int64), np.full(graph.node_count, CLOSED, np.int64)
        self.keep_alive = edges, twins, tight, side, vertices, potentials, distances
        self.capacity, self.max_capacity, self.unit_price = longs(edges[0]), longs(edges[1]), longs(edges[2])
        self.flow, self.potential, self.distance = longs(self.flow_array), longs(potentials), longs(distances)
        self.twin, self.tight, self.side = ints(twins), cython.address(tight[0]), cython.address(side[0])
        self.vertex = cython.cast(cython.pointer[Vertex], ints(vertices))
        self.roots = roots
        self.stopping = stopping
        self.queue = Queue(stopping)
        self.first_active = self.last_active = self.resume = self.bridge = -1
        self.plant(SOURCES)
        self.plant(TARGETS)

    def price(self) -> int | None:
        """The price of the next unit, or None if there can be no more flow."""
        while self.bridge < 0:
            self.mend()
            with cython.nogil:
                self.grow()
            if self.bridge < 0 and not self.shift(self.smaller_side()):
                return None
        return int(self.level)

    def push(self, most: cython.longlong) -> int:
        """Send up to ``most`` units along the path that ``price`` found."""
        amount: cython.longlong = min(most, self.offer(self.bridge).room)
        ends = cython.declare(cython.int[2])
        ends[SOURCES] = self.graph.head[self.twin[self.bridge]]
        ends[TARGETS] = self.graph.head[self.bridge]
        side: cython.int
        node: cython.int
        slot: cython.int
        with cython.nogil:
            for side in range(2):
                node = ends[side]
                while self.vertex[node].parent != ROOT:
                    amount = min(amount, self.offer(self.carrier(self.vertex[node].parent, 1 - side)).room)
                    node = self.graph.head[self.vertex[node].parent]
            self.send(self.bridge, amount)
            for side in range(2):
                node = ends[side]
                while self.vertex[node].parent != ROOT:
                    slot = self.vertex[node].parent
                    self.send(self.carrier(slot, 1 - side), amount)
                    if not self.tight[slot] >> (1 - side) & 1:
                        self.vertex[node].parent = ORPHAN
                        self.orphans.push_front(node)
                    node = self.graph.head[slot]
                    self.stopping.credit -= 4
        self.bridge = -1
        self.clock += 1
        return int(amount)

    def start_from(self, flows: NDArray[np.int64]) -> None:
        """Take over flows that cost nothing. The price must still be 0."""
        slot: cython.int
        node: cython.int
        self.flow_array[:] = flows
        for slot in range(2 * self.edge_count):
            self.refresh(slot)
        for node in range(self.graph.node_count):
            self.side[node] = FREE
        self.orphans.clear()
        self.bridge = -1
        self.plant(SOURCES)
        self.plant(TARGETS)

    def flows(self) -> NDArray[np.int64]:
        return np.array(self.flow_array)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def offer(self, slot: cython.int) -> Offer:
        against: cython.bint = self.graph.arc[slot] >= self.edge_count
        row: cython.int = self.graph.arc[slot] - (self.edge_count if against else 0)
        flow: cython.longlong = -self.flow[row] if against else self.flow[row]
        price: cython.longlong = self.unit_price[row]
        free: cython.longlong = self.capacity[row] if price else self.max_capacity[row]
        if flow < -free:
            return Offer(-free - flow, -price)
        if against and self.directed:
            return Offer(-flow, 0)
        if flow < free:
            return Offer(free - flow, 0)
        return Offer(self.max_capacity[row] - flow, price)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def send(self, slot: cython.int, amount: cython.longlong) -> cython.void:
        if self.graph.arc[slot] < self.edge_count:
            self.flow[self.graph.arc[slot]] += amount
        else:
            self.flow[self.graph.arc[slot] - self.edge_count] -= amount
        self.refresh(slot)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def refresh(self, slot: cython.int) -> cython.void:
        along: cython.uchar = self.slack(slot) == 0
        against: cython.uchar = self.slack(self.twin[slot]) == 0
        self.tight[slot] = along | against << 1
        self.tight[self.twin[slot]] = against | along << 1

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def carrier(self, slot: cython.int, side: cython.int) -> cython.int:
        """The direction in which flow crosses an arc that leads away from the roots of ``side``."""
        return self.twin[slot] if side else slot

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def slack(self, slot: cython.int) -> cython.longlong:
        """An arc's reduced cost; ``CLOSED`` if it has no room."""
        offer: Offer = self.offer(slot)
        if not offer.room:
            return CLOSED
        return offer.cost + self.potential[self.graph.head[self.twin[slot]]] - self.potential[self.graph.head[slot]]

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def smaller_side(self) -> cython.int:
        return SOURCES if self.size[SOURCES] <= self.size[TARGETS] else TARGETS

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def activate(self, node: cython.int) -> cython.void:
        if self.vertex[node].next_active >= 0:
            return
        self.vertex[node].next_active = node
        self.active[self.side[node]] += 1
        if self.first_active < 0:
            self.first_active = node
        else:
            self.vertex[self.last_active].next_active = node
        self.last_active = node

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def join(self, node: cython.int, parent: cython.int, slot: cython.int) -> cython.void:
        """Hang a node below a parent, to which its ``slot`` leads."""
        self.enter(node, self.side[parent])
        self.vertex[node].parent = slot
        self.vertex[node].depth = self.vertex[parent].depth + 1
        self.vertex[node].checked = self.vertex[parent].checked
        prefetch(self.graph.head + self.graph.first[node])
        prefetch(self.twin + self.graph.first[node])
        prefetch(self.tight + self.graph.first[node])

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def enter(self, node: cython.int, side: cython.int) -> cython.void:
        """Make a node a root of one forest."""
        self.side[node] = side
        self.size[side] += 1
        self.active[side] += self.vertex[node].next_active >= 0  # It may still be listed from an earlier forest.
        self.vertex[node].parent = ROOT
        self.vertex[node].depth = 0
        self.activate(node)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def grow(self) -> cython.int:
        """Extend both forests over tight arcs until they touch, or the smaller has no active node."""
        node: cython.int
        side: cython.int
        slot: cython.int
        head: cython.int
        work: cython.int = 0
        while self.active[self.smaller_side()]:
            node = self.first_active
            side = self.side[node]
            work += 1
            if work & 255 == 0:
                self.stopping.tick(1024)
            if side != FREE:
                for slot in range(
                    self.graph.first[node] if self.resume < 0 else self.resume, self.graph.first[node + 1]
                ):
                    head = self.graph.head[slot]
                    if (self.side[head] == side) | (not self.tight[slot] >> side & 1):
                        continue
                    if self.side[head] != FREE:
                        self.bridge = self.carrier(slot, side)
                        self.resume = slot
                        return 0
                    self.join(head, node, self.twin[slot])
                self.active[side] -= 1
            self.first_active = -1 if self.vertex[node].next_active == node else self.vertex[node].next_active
            self.vertex[node].next_active = -1
            if self.resume >= 0:  # The arcs passed over may have changed.
                self.resume = -1
                if side != FREE:
                    self.activate(node)
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def depth_of(self, start: cython.int) -> cython.int:
        """The number of arcs from a node to its root, or -1 if an orphan is on the way."""
        node: cython.int = start
        depth: cython.int = 0
        while self.vertex[node].checked != self.clock and self.vertex[node].parent != ROOT:
            if self.vertex[node].parent == ORPHAN:
                self.stopping.credit -= depth
                return -1
            node = self.graph.head[self.vertex[node].parent]
            depth += 1
        end: cython.int = node
        depth += self.vertex[end].depth
        node = start
        while node != end:
            self.vertex[node].checked = self.clock
            self.vertex[node].depth = depth
            node = self.graph.head[self.vertex[node].parent]
            depth -= 1
        return self.vertex[start].depth

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def adopt(self) -> cython.int:
        """Give the first orphan the neighbour nearest a root as its parent, or set it free and orphan its children."""
        node: cython.int = self.orphans.front()
        side: cython.int = self.side[node]
        nearest: cython.int = self.graph.node_count
        slot: cython.int
        head: cython.int
        depth: cython.int
        parent: cython.int = ORPHAN
        self.stopping.tick(4 + self.graph.first[node + 1] - self.graph.first[node])
        self.orphans.pop_front()
        for slot in range(self.graph.first[node], self.graph.first[node + 1]):
            head = self.graph.head[slot]
            if self.side[head] == side and self.tight[slot] >> (1 - side) & 1:
                depth = self.depth_of(head)
                if 0 <= depth < nearest:
                    nearest, parent = depth, slot
        if parent != ORPHAN:
            self.vertex[node].parent = parent
            self.vertex[node].depth = nearest + 1
            self.vertex[node].checked = self.clock
            return 0
        for slot in range(self.graph.first[node], self.graph.first[node + 1]):
            head = self.graph.head[slot]
            if self.side[head] == side:
                if self.tight[slot] >> (1 - side) & 1:
                    self.activate(head)
                if self.vertex[head].parent == self.twin[slot]:
                    self.vertex[head].parent = ORPHAN
                    self.orphans.push_back(head)
        self.side[node] = FREE
        self.size[side] -= 1
        self.active[side] -= self.vertex[node].next_active >= 0
        return 0

    @cython.cfunc
    @cython.exceptval(-1, check=False)
    def mend(self) -> cython.int:
        """Find parents for the orphans. A forest that is falling apart is cheaper to grow again from its roots."""
        enough = cython.declare(cython.int[2])
        side: cython.int
        node: cython.int
        for side in range(2):
            enough[side] = self.size[side] - self.size[side] // 8 - self.graph.node_count // 256 - 8
        with cython.nogil:
            while not self.orphans.empty():
                side = self.side[self.orphans.front()]
                if self.size[side] < enough[side]:
                    self.orphans.pop_front()
                else:
                    self.adopt()
        for side in range(2):
            if self.size[side] < enough[side]:
                for node in range(self.graph.node_count):
                    self.side[node] = FREE if self.side[node] == side else self.side[node]
                self.plant(side)
        return 0

    @cython.cfunc
    def plant(self, side: cython.int) -> cython.void:
        roots: cython.int[::1] = cython.cast(tuple, self.roots)[side]
        index: cython.int
        self.size[side] = self.active[side] = 0
        for index in range(roots.shape[0]):
            self.enter(roots[index], side)

    @cython.cfunc
    @cython.exceptval(-1, check=False)
    def shift(self, side: cython.int) -> cython.int:
        """Move the potentials of one forest, and of what it meets, until it touches the other. 0 if it never can."""
        roots: cython.int[::1] = cython.cast(tuple, self.roots)[side]
        index: cython.size_t = 0
        node: cython.int
        slot: cython.int
        gap: cython.longlong = CLOSED
        contact: cython.int = -1
        with cython.nogil:
            self.queue.clear()
            self.touched.clear()
            for node in range(roots.shape[0]):
                self.touched.push_back(roots[node])
                self.distance[roots[node]] = 0
            while True:
                if index < self.touched.size():
                    node = self.touched[index]
                    index += 1
                    gap = self.scan(node, side, gap, cython.address(contact))
                    continue
                if not self.queue.size:
                    break
                node = self.queue.pop()
                if self.side[node] == FREE and self.queue.key < gap:
                    self.join(node, self.graph.head[self.vertex[node].parent], self.vertex[node].parent)
                    self.touched.push_back(node)
                elif self.side[node] == FREE:
                    self.distance[node] = CLOSED
            if contact >= 0:
                for node in self.touched:
                    self.potential[node] += (gap - self.distance[node]) * (1 if side else -1)
                for node in self.touched:
                    for slot in range(self.graph.first[node], self.graph.first[node + 1]):
                        if self.distance[self.graph.head[slot]] != self.distance[node]:
                            self.refresh(slot)
            for node in self.touched:
                self.distance[node] = CLOSED
        if contact < 0:
            return 0
        self.level += gap
        self.activate(contact)
        return 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def scan(self, node: cython.int, side: cython.int, gap: cython.longlong, contact: cython.p_int) -> cython.longlong:
        """One node of ``shift``. Returns the least distance to the other forest so far, which ``contact`` leads to."""
        slot: cython.int
        head: cython.int
        there: cython.longlong
        self.stopping.tick(1 + self.graph.first[node + 1] - self.graph.first[node])
        for slot in range(self.graph.first[node], self.graph.first[node + 1]):
            head = self.graph.head[slot]
            if self.side[head] == side:
                if self.vertex[head].parent == self.twin[slot] and self.distance[head] == CLOSED:
                    self.distance[head] = 0
                    self.touched.push_back(head)
                continue
            there = self.distance[node] + self.slack(self.carrier(slot, side))
            if self.side[head] != FREE:
                if there < gap:
                    gap = there
                    contact[0] = node
            elif there < min(gap, self.distance[head]):
                self.distance[head] = there
                self.vertex[head].parent = self.twin[slot]
                self.queue.push(there, head)
        return gap
