"""Label setting on three sums: the routes of their front, in order of the first.

A label's estimates are its *key*, x and y. Labels leave the queue in order of key. So a label is dominated exactly when
the staircase of those that left its node holds a corner that is nowhere above its (x, y), and it is useless when the
target's does: a binary search each (after NWMOA*, Ahmadi et al., 2024).
"""

import cython
from cython.cimports.libcpp.vector import vector
from cython.cimports.narrows.kernels.common import CLOSED, highest_bit, lowest_bit
from cython.cimports.narrows.kernels.label_queue import Label as Entry
from cython.cimports.narrows.kernels.label_queue import LabelQueue
from cython.cimports.narrows.kernels.staircase import Corner, Staircases
from cython.cimports.narrows.kernels.three_sums import Hop, Label
from cython.cimports.narrows.kernels.visits import Sum, Visit, Visits
from cython.cimports.narrows.kernels.workspace import require


@cython.final
@cython.cclass
class ThreeSums:
    """One search between two nodes. Its public fields hold even after it was stopped."""

    #: Every route below this key that the search admits has been found.
    reached = cython.declare(cython.longlong, visibility="readonly")
    #: The mark of the route that ``advance`` found, or -1.
    found = cython.declare(cython.int, visibility="readonly")
    label_queue = cython.declare(LabelQueue, visibility="readonly")

    visits: Visits
    stairs: Staircases
    arrived: Corner
    #: What joins the target's staircase at the next key.
    later: vector[Corner]
    last_keys: vector[cython.longlong]
    waste: cython.longlong
    # The target's staircase at 1,024 values of x, from the least on, which settles nearly every look-up.
    heights: vector[cython.longlong]
    shift: cython.int

    def __init__(self, visits: Visits, source: cython.int) -> None:
        require(visits.sums.size() == 3, "another number of sums")
        self.visits, self.stairs, self.found = visits, Staircases(visits.stopping), -1
        self.heights.resize(1024, CLOSED)
        self.label_queue = LabelQueue(visits.graph, 2, False, visits.stopping)
        visit: cython.int = visits.visit(visits.graph.node(source))
        self.stairs.extend(visits.each.size())
        if visits.is_possible:
            self.push(visits.sums[0].start, Label(visits.sums[1].start, visits.sums[2].start, visit, -1, -1, -1))

    def point(self) -> list[int]:
        """The three sums of the route that has just reached the target."""
        return [self.reached, self.arrived.x, self.arrived.y]

    def cover(self, point: list[int]) -> None:
        """Rule out the routes that are no better than a point in the first sums, as many as it has.

        Its first is the last route's, or one more.
        """
        corner: Corner = Corner(point[1], point[2] if len(point) > 2 else 0)
        if point[0] > self.reached:
            self.later.push_back(corner)
        else:
            self.arrive(corner)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def arrive(self, corner: Corner) -> cython.int:
        """Enter a point at the target. The first has about the greatest x, so it sets the table's range."""
        offset: cython.longlong = max(corner.x - self.visits.sums[1].start, 0)
        if self.heights[1023] == CLOSED:
            self.shift = highest_bit((offset >> 8) | 1)
        cell: cython.longlong = (offset + (cython.cast(cython.longlong, 1) << self.shift) - 1) >> self.shift
        while cell < 1024 and self.heights[cell] > corner.y:
            self.heights[cell] = corner.y
            cell += 1
        self.stairs.add(0, corner.x, corner.y)
        return 0

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def is_covered(self, x: cython.longlong, y: cython.longlong) -> cython.bint:
        cell: cython.size_t = (x - self.visits.sums[1].start) >> self.shift
        if cell < 1023 and (y >= self.heights[cell]) == (y >= self.heights[cell + 1]):
            return y >= self.heights[cell]
        return self.stairs.dominates(0, x, y)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def push(self, key: cython.longlong, label: Label) -> cython.int:
        """Its tie is x + y, so that ordered ties let no label go before one that dominates it."""
        index: cython.int = self.label_queue.push(key, label.x + label.y, label.visit, label.parent, label.slot)
        extra: cython.p_longlong = cython.cast(cython.p_longlong, self.label_queue.label(index) + 1)
        extra[0], extra[1] = label.x, label.before
        return 0

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def pop(self, label: cython.pointer[Label]) -> cython.int:
        """0 if none is left."""
        entry: cython.pointer[Entry] = self.label_queue.pop(cython.NULL)
        if not entry:
            return 0
        extra: cython.p_longlong = cython.cast(cython.p_longlong, entry + 1)
        label[0] = Label(extra[0], entry.tie - extra[0], entry.node, extra[1], entry.parent, entry.slot)
        corner: Corner
        if self.label_queue.queue.key > self.reached:
            self.reached = self.label_queue.queue.key
            for corner in self.later:
                self.arrive(corner)
            self.later.clear()
        return 1

    def advance(self, label_budget: cython.longlong) -> bool:
        """Go on until a label reaches the target, or none is left. False if the budget of labels ran out first."""
        label = cython.declare(Label)
        is_direct: cython.int = 0
        self.found = -1
        with cython.nogil:
            while is_direct or (self.label_queue.trail_length < label_budget and self.pop(cython.address(label))):
                is_direct = self.expand(cython.address(label))
                if self.found >= 0:
                    break
                self.visits.stopping.credit -= 2
                if self.visits.stopping.credit < 0:
                    self.visits.stopping.tick(0)
        return bool(self.found >= 0 or self.label_queue.trail_length < label_budget)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def expand(self, given: cython.pointer[Label]) -> cython.int:
        """Unless it is dominated. 1 if a child with the same key has taken its place, to skip the queue."""
        label: Label = given[0]
        if self.is_covered(label.x, label.y):
            return 0
        last: Corner = self.stairs.each[label.visit].last
        if not self.stairs.add(label.visit, label.x, label.y):
            return 0
        parent: cython.int = self.label_queue.mark(label.parent, label.slot)
        if not label.visit:
            self.found, self.arrived = parent, Corner(label.x, label.y)
            self.arrive(self.arrived)
            return 0
        if self.visits.each[label.visit].first_hop < 0:
            self.visits.list_hops(label.visit)
            self.stairs.extend(self.visits.each.size())
            self.last_keys.resize(self.visits.each.size(), -1)
        key: cython.longlong = self.reached
        # Of two labels with one key, the second may make the first needless. Past one in five, order the ties.
        is_waste: cython.int = (self.last_keys[label.visit] == key) & (label.x <= last.x) & (label.y <= last.y)
        self.waste = max(self.waste - 1 + 5 * is_waste, 0)
        self.label_queue.orders_ties |= self.waste > 2000
        self.last_keys[label.visit] = key
        visit: Visit = self.visits.each[label.visit]
        sums: cython.pointer[Sum] = self.visits.sums.data()
        is_direct: cython.int = 0
        index: cython.int
        self.visits.stopping.credit -= visit.end_hop - visit.first_hop
        start: cython.int
        for start in range(visit.first_hop, visit.end_hop, 64):
            hops: cython.pointer[Hop] = cython.cast(cython.pointer[Hop], self.visits.hops.data) + start
            left: cython.ulonglong = 0
            for index in range(min(visit.end_hop - start, 64) - 1, -1, -1):  # The quick tests, without a branch.
                x: cython.longlong = label.x + hops[index].x
                y: cython.longlong = label.y + hops[index].y
                last = self.stairs.each[hops[index].visit].last
                cell: cython.size_t = (x - sums[1].start) >> self.shift
                cell = cell if cell < 1023 else 1023
                signs: cython.longlong = (
                    (sums[0].upper - key - hops[index].key) | (sums[1].upper - x) | (sums[2].upper - y)
                )
                is_open: cython.int = (signs >= 0) & ((x - last.x) | (y - last.y) < 0) & (y < self.heights[cell])
                left = 2 * left + (is_open & (hops[index].visit != label.before))
            while left:
                hop: cython.pointer[Hop] = hops + lowest_bit(left)
                left &= left - 1
                child: Label = Label(label.x + hop.x, label.y + hop.y, hop.visit, label.visit, parent, hop.slot)
                if not (hop.key or is_direct or self.label_queue.orders_ties):
                    given[0], is_direct = child, 1
                elif not self.stairs.dominates(hop.visit, child.x, child.y):
                    self.push(key + hop.key, child)
        return is_direct
