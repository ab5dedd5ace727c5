"""Approximate fronts of three sums or more, by merging the labels that wait at a node (A*pex, Zhang et al., 2022).

A label stands for many routes. Its *apex* is the least of their estimates in each sum, and its own route is within a
factor of that in each. Dominance and bounds look only at the apex, so every route stays within the factors of one that
is found. A route that is found may be dominated, and may have loops.
"""

import cython
from cython.cimports.libc.string import memmove
from cython.cimports.libcpp.vector import vector
from cython.cimports.narrows.kernels.label_queue import Label, LabelQueue, Mark
from cython.cimports.narrows.kernels.staircase import Staircases
from cython.cimports.narrows.kernels.visits import Hop, Visits
from cython.cimports.narrows.kernels.workspace import require

#: How many waiting labels on each side of a new one are tried for a merge.
NEIGHBOURS = cython.declare(cython.longlong, 48)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def is_before(one: cython.p_longlong, other: cython.p_longlong) -> cython.bint:
    return one[0] < other[0] or (one[0] == other[0] and one[1] < other[1])


@cython.final
@cython.cclass
class Merging:
    """One search between two nodes. A label is its apex, its route's estimates, and its route's parent and slot."""

    #: Every route below this in the first sum is within the factors of one that has been found.
    reached = cython.declare(cython.longlong, visibility="readonly")
    #: The mark of the route that ``advance`` found, or -1.
    found = cython.declare(cython.int, visibility="readonly")
    label_queue = cython.declare(LabelQueue, visibility="readonly")

    visits: Visits
    width: cython.int
    step: cython.int
    slacks: vector[cython.double]
    # For each visit: its waiting labels, the next one last; and the apexes, less their first sum, of those that left.
    waiting: vector[vector[cython.longlong]]
    stairs: Staircases
    lists: vector[vector[cython.longlong]]  # In place of the staircases, with over three sums.
    current: vector[cython.longlong]
    child: vector[cython.longlong]
    bytes: cython.longlong

    def __init__(self, visits: Visits, source: cython.int, slacks: list[float]) -> None:
        """Each sum's factor is 1 plus its slack."""
        require(2 < len(slacks) == cython.cast(cython.int, visits.sums.size()), "another number of sums")
        self.visits, self.stairs, self.found = visits, Staircases(visits.stopping), -1
        self.width, self.step = len(slacks), 2 * len(slacks) + 1
        self.slacks = [min(slack, 1) * (1 - 1e-14) for slack in slacks]  # Against overflow, and the rounding of floats.
        self.label_queue = LabelQueue(visits.graph, 0, True, visits.stopping)
        self.current.resize(self.step)
        self.child.resize(self.step)
        index: cython.int
        for index in range(2 * self.width):
            self.child[index] = visits.sums[index % self.width].start
        self.route_of(self.child.data())[0] = Mark(-1, -1)
        index = visits.visit(visits.graph.node(source))
        self.make_room()
        if visits.is_possible:
            self.offer(index)

    def __dealloc__(self) -> None:
        if self.visits is not None and self.visits.stopping is not None:
            self.visits.stopping.memory_left += self.bytes

    def point(self) -> list[int]:
        """The sums of the route that has just reached the target."""
        return [self.current[self.width + index] for index in range(self.width)]

    def cover(self, point: list[int]) -> None:
        """Rule out the apexes that are no better than a point in all but its first sum. It may lack the last sums."""
        index: cython.int
        for index in range(self.width):
            self.child[index] = point[index] if index < len(point) else 0
        self.settle(0, self.child.data())

    def advance(self, label_budget: cython.longlong) -> bool:
        """Go on until a label reaches the target, or none is left. False if the budget of labels ran out first."""
        self.found = -1
        with cython.nogil:
            while self.label_queue.trail_length < label_budget and self.found < 0:
                entry: cython.pointer[Label] = self.label_queue.pop(cython.NULL)
                if not entry:
                    break
                self.reached = self.label_queue.queue.key
                self.visits.stopping.tick(2)
                if self.take(entry.node):
                    self.expand(entry.node)
        return bool(self.found >= 0 or self.label_queue.trail_length < label_budget)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def route_of(self, label: cython.p_longlong) -> cython.pointer[Mark]:
        return cython.cast(cython.pointer[Mark], label + 2 * self.width)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def make_room(self) -> cython.int:
        self.waiting.resize(self.visits.each.size())
        self.lists.resize(self.visits.each.size() * (self.width > 3))
        return self.stairs.extend(self.visits.each.size())

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def append(
        self, values: cython.pointer[vector[cython.longlong]], first: cython.p_longlong, count: cython.int
    ) -> cython.int:
        grown: cython.longlong = -cython.cast(cython.longlong, values.capacity())
        values.insert(values.end(), first, first + count)
        grown += values.capacity()
        if grown:
            self.visits.stopping.charge(8 * grown)
            self.bytes += 8 * grown
        return 0

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def is_dominated(self, visit: cython.int, apex: cython.p_longlong) -> cython.bint:
        if self.width == 3:
            return self.stairs.dominates(visit, apex[1], apex[2])
        place: cython.longlong = self.lists[visit].size()
        index: cython.int
        self.visits.stopping.credit -= place >> 2
        while place:  # The latest are the most like this one.
            place -= self.width - 1
            signs: cython.longlong = 0
            for index in range(1, self.width):
                signs |= apex[index] - self.lists[visit][place + index - 1]
            if signs >= 0:
                return True
        return False

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def settle(self, visit: cython.int, apex: cython.p_longlong) -> cython.int:
        """False if it is dominated."""
        if self.width == 3:
            return self.stairs.add(visit, apex[1], apex[2])
        if self.is_dominated(visit, apex):
            return 0
        entries: cython.p_longlong = self.lists[visit].data()
        kept: cython.longlong = 0
        place: cython.longlong = 0
        index: cython.int
        while place < cython.cast(cython.longlong, self.lists[visit].size()):  # Drop those that it makes redundant.
            signs: cython.longlong = 0
            for index in range(self.width - 1):
                signs |= entries[place + index] - apex[index + 1]
                entries[kept + index] = entries[place + index]
            kept, place = kept + (signs < 0) * (self.width - 1), place + self.width - 1
        self.lists[visit].resize(kept)
        self.append(self.lists.data() + visit, apex + 1, self.width - 1)
        return 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def take(self, visit: cython.int) -> cython.bint:
        """Take in hand the visit's next label, unless it has none with the key that is reached."""
        labels: cython.pointer[vector[cython.longlong]] = self.waiting.data() + visit
        index: cython.int
        if labels.empty() or labels.data()[labels.size() - self.step] != self.reached:
            return False
        label: cython.p_longlong = labels.data() + labels.size() - self.step
        for index in range(self.step):
            self.current[index] = label[index]
        labels.erase(labels.end() - self.step, labels.end())
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def expand(self, visit: cython.int) -> cython.int:
        label: cython.p_longlong = self.current.data()
        child: cython.p_longlong = self.child.data()
        width: cython.int = self.width
        place: cython.int
        index: cython.int
        if self.is_dominated(0, label) or not self.settle(visit, label):
            return 0
        mark: cython.int = self.label_queue.mark(self.route_of(label).parent, self.route_of(label).slot)
        if not visit:
            self.found = mark
            return 0
        if self.visits.each[visit].first_hop < 0:
            self.visits.list_hops(visit)
            self.make_room()
        for place in range(self.visits.each[visit].first_hop, self.visits.each[visit].end_hop):
            start: cython.p_char = (
                cython.cast(cython.p_char, self.visits.hops.data) + place * self.visits.hops.item_size
            )
            hop: cython.pointer[Hop] = cython.cast(cython.pointer[Hop], start)
            adds: cython.p_longlong = cython.cast(cython.p_longlong, hop + 1)
            signs: cython.longlong = 0
            for index in range(width):
                child[index], child[width + index] = label[index] + adds[index], label[width + index] + adds[index]
                signs |= self.visits.sums[index].upper - child[index]
            self.visits.stopping.credit -= width
            if signs >= 0 and not self.is_dominated(hop.visit, child) and not self.is_dominated(0, child):
                self.route_of(child)[0] = Mark(mark, hop.slot)
                self.offer(hop.visit)
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def offer(self, visit: cython.int) -> cython.int:
        """Merge the child with one of the waiting labels that are next to it in order, or else let it wait too."""
        child: cython.p_longlong = self.child.data()
        labels: cython.p_longlong = self.waiting[visit].data()
        count: cython.longlong = self.waiting[visit].size() // self.step
        place: cython.longlong = 0  # Of the first label that goes before the child.
        high: cython.longlong = count
        while place < high:
            middle: cython.longlong = (place + high) >> 1
            place, high = (place, middle) if is_before(labels + middle * self.step, child) else (middle + 1, high)
        room: cython.double = self.slacks[0] * child[0]
        for high in range(place, min(place + NEIGHBOURS, count)):
            if child[0] - labels[high * self.step] > room:
                break
            if self.merge(labels + high * self.step):
                return self.restore_order(visit, high)
        for high in range(place - 1, max(place - NEIGHBOURS, 0) - 1, -1):
            if labels[high * self.step] - child[0] > room:
                break
            is_earlier: cython.bint = child[0] < labels[high * self.step]
            if self.merge(labels + high * self.step):
                if is_earlier:
                    self.queue(visit, labels + high * self.step)
                return self.restore_order(visit, high)
        self.append(self.waiting.data() + visit, child, self.step)
        labels = self.waiting[visit].data() + place * self.step
        memmove(labels + self.step, labels, 8 * (count - place) * self.step)
        memmove(labels, child, 8 * self.step)
        self.visits.stopping.credit -= (count - place) >> 3
        return self.queue(visit, child)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def restore_order(self, visit: cython.int, place: cython.longlong) -> cython.int:
        """After a merge has lowered a label's apex."""
        label: cython.p_longlong = self.waiting[visit].data() + place * self.step
        last: cython.p_longlong = self.waiting[visit].data() + self.waiting[visit].size() - self.step
        index: cython.int
        while label != last and is_before(label, label + self.step):
            for index in range(self.step):
                label[index], label[self.step + index] = label[self.step + index], label[index]
            label += self.step
        return 0

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def merge(self, label: cython.p_longlong) -> cython.bint:
        """Let a label stand for the child too, if one of their routes is close enough to their common apex."""
        child: cython.p_longlong = self.child.data()
        width: cython.int = self.width
        own_fits: cython.bint = True
        new_fits: cython.bint = True
        index: cython.int
        for index in range(width):
            apex: cython.longlong = min(label[index], child[index])
            room: cython.double = self.slacks[index] * apex
            own_fits &= label[width + index] - apex <= room
            new_fits &= child[width + index] - apex <= room
        if not (own_fits or new_fits):
            return False
        for index in range(width):
            label[index] = min(label[index], child[index])
        if new_fits and not (own_fits and self.strain(label, label + width) <= self.strain(label, child + width)):
            for index in range(width, self.step):
                label[index] = child[index]
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def strain(self, apex: cython.p_longlong, route: cython.p_longlong) -> cython.double:
        """The greatest share by which a route is above an apex."""
        most: cython.double = 0
        index: cython.int
        for index in range(self.width):
            most = max(most, (route[index] - apex[index]) / (apex[index] + 1.0))
        return most

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def queue(self, visit: cython.int, apex: cython.p_longlong) -> cython.int:
        tie: cython.longlong = 0
        index: cython.int
        for index in range(1, self.width):
            tie += apex[index] if self.width <= 4 else apex[index] // self.width
        return self.label_queue.push(apex[0], tie, visit, -1, -1)
