"""A search for least totals, a round at a time: near and far piles (Davidson et al., 2014), or Dijkstra's algorithm.

A priority queue spends most of its time on mispredicted branches. So a round expands about the nearest third of the
waiting nodes together, in flat loops, and a node whose total falls later is expanded again. On roads that happens to a
sixth of them. Where it triples the work, the search goes on in strict order, which keeps it to O(m) queue operations.
"""

import cython
from cython.cimports.narrows.kernels.adjacency import Adjacency
from cython.cimports.narrows.kernels.common import CLOSED, lowest_bit, prefetch
from cython.cimports.narrows.kernels.growth import Waiting
from cython.cimports.narrows.kernels.queue import Queue
from cython.cimports.narrows.kernels.stopping import Block, StopCondition
from cython.cimports.narrows.kernels.workspace import LowerBound, Step, Workspace

#: The work that any search may do, in arcs.
FREE_WORK = cython.declare(cython.longlong, 4000)


@cython.final
@cython.cclass
class Growth:
    """A node's *key* is its total, plus ``ahead`` in a search that starts in order. Keys up to ``least`` are final.

    Its workspace lists every node that has a total. No total is above ``radius``. Before ``start`` its owner may set:

    - ``guide`` and its entries ``ahead``, which count towards the radius;
    - ``ruled_out``, which is ``CLOSED`` at nodes to skip; and ``gate``, which is above ``threshold`` on arcs to skip;
    - ``other_total`` and ``other_least``, of a search from the route's other end. They count towards the radius, and
      the least route through a node of both is ``best``, at ``meeting``.
    """

    if not cython.compiled:  # Declared in growth.pxd, and named here for the type checker.
        guide: LowerBound
        ahead: cython.p_longlong
        ruled_out: cython.p_longlong
        gate: cython.p_longlong
        threshold: int
        is_bottleneck: bool
        other_total: cython.p_longlong
        other_least: int

    def __init__(self, graph: Adjacency, costs: object, radius: cython.longlong, stopping: StopCondition) -> None:
        self.graph, self.cost, self.radius, self.stopping = graph, graph.by_slot(costs), radius, stopping
        self.workspace, self.best = Workspace(graph.pool), CLOSED
        self.work: cython.longlong = 0
        self.work_per_node: cython.longlong = 4 + 2 * (graph.slot_count // max(graph.node_count, 1) + 1)
        self.pile, self.near = Block(cython.sizeof(Waiting), stopping), Block(cython.sizeof(cython.int), stopping)
        self.queue: Queue = None

    def start(self, root: cython.int, in_order: cython.bint) -> cython.int:
        self.least: cython.longlong = 0 if self.guide is None else self.guide.at(root)
        self.size: cython.longlong = self.least <= self.radius
        self.is_guided = in_order and self.guide is not None
        self.least *= self.is_guided
        if not self.size or (self.ruled_out and self.ruled_out[self.graph.node(root)] == CLOSED):
            self.least = CLOSED
            return 0
        self.workspace.listed[0], self.workspace.count = self.graph.node(root), 1
        self.workspace.value[root], self.workspace.step[root] = 0, Step(-1, -1)
        if self.other_total:
            self.best, self.meeting = self.other_total[root], root
        self.pile.grow()
        cython.cast(cython.pointer[Waiting], self.pile.data)[0] = Waiting(self.least, root)
        self.near.grow()
        return self.use_queue() if in_order else 0

    def advance(self) -> cython.int:
        """One round. After the last, ``least`` is ``CLOSED``."""
        count: cython.int = self.take_near() if self.queue is None else self.take_nearest()
        near: cython.p_int = cython.cast(cython.p_int, self.near.data)
        first: cython.p_int = self.graph.first
        last: cython.p_int = self.graph.last
        steps = cython.declare(Step[68])
        listed: cython.int = 0
        index: cython.int
        for index in range(count):
            node: cython.int = near[index]
            slot: cython.int = first[node]
            left: cython.int = last[node] - slot
            while True:  # Four arcs at a time, whether it has them or not, which spares most nodes a branch.
                steps[listed], steps[listed + 1] = Step(node, slot), Step(node, slot + 1)
                steps[listed + 2], steps[listed + 3] = Step(node, slot + 2), Step(node, slot + 3)
                listed += min(left, 4)
                if listed > 60:
                    listed = self.relax(steps, listed)
                if left <= 4:
                    break
                left, slot = left - 4, slot + 4
        self.relax(steps, listed)
        is_wasteful: cython.bint = self.work > FREE_WORK + self.work_per_node * self.workspace.count
        return self.use_queue() if is_wasteful and self.queue is None else 0

    def take_near(self) -> cython.int:
        """List in ``near`` the nodes with a key up to the second least of five samples, and return their count."""
        while self.near.capacity < self.size:
            self.near.grow()
        pile: cython.pointer[Waiting] = cython.cast(cython.pointer[Waiting], self.pile.data)
        near: cython.p_int = cython.cast(cython.p_int, self.near.data)
        total: cython.p_longlong = self.workspace.value
        least: cython.longlong = CLOSED
        bar: cython.longlong = self.least if self.size < 5 else CLOSED
        count: cython.int = 0
        kept: cython.longlong = 0
        index: cython.longlong
        for index in range(0 if self.size < 5 else 5):
            sample: cython.longlong = pile[(2 * index + 1) * self.size // 10].key
            least, bar = min(least, sample), min(bar, max(least, sample))
        least = CLOSED
        start: cython.longlong
        for start in range(0, self.size, 64):
            part: cython.pointer[Waiting] = pile + start
            are_near: cython.ulonglong = 0
            are_current: cython.ulonglong = 0
            for index in range(min(self.size - start, 64) - 1, -1, -1):
                are_near = 2 * are_near + (part[index].key <= bar)
                are_current = 2 * are_current + (part[index].key == total[part[index].node])
            left: cython.ulonglong = are_current & are_near
            while left:
                near[count] = part[lowest_bit(left)].node
                count, left = count + 1, left & (left - 1)
            left = are_current & ~are_near
            while left:
                pile[kept] = part[lowest_bit(left)]
                least = min(least, pile[kept].key)
                kept, left = kept + 1, left & (left - 1)
        self.work += self.size >> 3
        self.size, self.least = kept, least
        return count

    def take_nearest(self) -> cython.int:
        while self.queue.size:
            node: cython.int = self.queue.pop()
            if self.queue.key == self.workspace.value[node] + (self.ahead[node] if self.is_guided else 0):
                self.least = self.queue.key
                cython.cast(cython.p_int, self.near.data)[0] = node
                return 1
        self.least = CLOSED
        return 0

    def relax(self, steps: cython.pointer[Step], count: cython.int) -> cython.int:
        """Extend up to 64 totals by an arc each."""
        total: cython.p_longlong = self.workspace.value
        first: cython.p_int = self.graph.first
        heads: cython.p_int = self.graph.head
        cost: cython.p_longlong = self.cost
        other: cython.p_longlong = self.other_total
        totals = cython.declare(cython.longlong[64])
        gains: cython.ulonglong = 0
        index: cython.int
        head: cython.int
        there: cython.longlong
        if self.is_bottleneck:
            for index in range(count - 1, -1, -1):
                totals[index] = there = max(total[steps[index].node], cost[steps[index].slot])
                gains = 2 * gains + (there < total[heads[steps[index].slot]])
        else:
            for index in range(count - 1, -1, -1):
                totals[index] = there = total[steps[index].node] + cost[steps[index].slot]
                gains = 2 * gains + (there < total[heads[steps[index].slot]])
        left: cython.ulonglong = gains if self.ruled_out or self.gate else 0
        while left:
            index, left = lowest_bit(left), left & (left - 1)
            is_barred: cython.ulonglong = 0
            if self.ruled_out:
                is_barred = self.ruled_out[heads[steps[index].slot]] == CLOSED
            if self.gate:
                is_barred |= self.gate[steps[index].slot] > self.threshold
            gains ^= is_barred << index
        while self.pile.capacity < self.size + count:
            self.pile.grow()
        pile: cython.pointer[Waiting] = cython.cast(cython.pointer[Waiting], self.pile.data)
        size: cython.longlong = self.size
        least: cython.longlong = self.least
        while gains:
            index, gains = lowest_bit(gains), gains & (gains - 1)
            there, head = totals[index], heads[steps[index].slot]
            key: cython.longlong = there
            if self.ahead:
                key += self.ahead[head] if self.ahead[head] >= 0 else self.guide.fill(head)
            if there >= total[head] or key + (min(other[head], self.other_least) if other else 0) > self.radius:
                continue
            if other and there + other[head] < self.best:
                self.best, self.meeting = there + other[head], head
            self.workspace.listed[self.workspace.count] = head
            self.workspace.count += total[head] == CLOSED
            total[head], self.workspace.step[head] = there, steps[index]
            prefetch(cost + first[head])
            prefetch(heads + first[head])
            if self.queue is None:
                pile[size] = Waiting(there, head)
                size, least = size + 1, min(least, there)
            else:
                self.queue.push(key if self.is_guided else there, head)
        self.size, self.least, self.work = size, least, self.work + count
        self.stopping.credit -= 1 + count
        return self.stopping.tick(0) if self.stopping.credit < 0 else 0

    def use_queue(self) -> cython.int:
        with cython.gil:
            self.queue = Queue(self.stopping)
        pile: cython.pointer[Waiting] = cython.cast(cython.pointer[Waiting], self.pile.data)
        index: cython.longlong
        for index in range(self.size):
            self.queue.push(pile[index].key, pile[index].node)
        return 0
