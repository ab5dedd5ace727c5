"""Multi-criteria label setting with lower bounds (Martins, 1984; NAMOA*dr, Pulido et al., 2015).

A label holds a level for each *resource*. A *criterion* is the total of a run of resources, and has an upper bound.
Labels leave in order of their lower bound on criterion 0. Label A dominates label B at the same node if, in each
criterion, the ``excess`` of its resources adds up to 0 or less: it is then no worse however both go on.

A label that returns to a node is dominated unless a level has fallen. The worst case is exponential.
"""

from __future__ import annotations

from typing import Any

import cython
import numpy as np
from cython.cimports.libcpp.vector import vector
from cython.cimports.narrows.kernels.adjacency import Adjacency
from cython.cimports.narrows.kernels.archive import Archives
from cython.cimports.narrows.kernels.common import BATCH, CLOSED
from cython.cimports.narrows.kernels.label_queue import Label, LabelQueue
from cython.cimports.narrows.kernels.labels import Completion, Resource
from cython.cimports.narrows.kernels.stopping import StopCondition
from cython.cimports.narrows.kernels.workspace import LowerBound, Workspace, ints, longs, require
from numpy.typing import NDArray


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def extended(resource: cython.pointer[Resource], level: cython.longlong, slot: cython.int) -> cython.longlong:
    return level + resource.cost[slot] if resource.is_sum else max(level, resource.cost[slot])


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def on_arrival(resource: cython.pointer[Resource], level: cython.longlong, node: cython.int) -> cython.longlong:
    """The level within the node's window. A maximum is raised to its lower bound, which every completion reaches."""
    if resource.low:
        return CLOSED if level > resource.high[node] else max(level, resource.low[node])
    return level if resource.is_sum else max(level, resource.ahead[node])


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def excess(resource: cython.pointer[Resource], one: cython.longlong, other: cython.longlong) -> cython.longlong:
    """The most by which one level can end above another. Only a plain sum is sure to keep a lead."""
    return one - other if one > other or (resource.is_sum and not resource.low) else 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def levels_of(label: cython.pointer[Label]) -> cython.p_longlong:
    return cython.cast(cython.p_longlong, label + 1)


@cython.final
@cython.cclass
class Labels:
    """One search from some nodes. Its public fields hold even after it was stopped."""

    #: Every route below this value that the search admits has been found.
    reached = cython.declare(cython.longlong, visibility="readonly")
    #: The mark of the route that ``advance`` found, or -1.
    found = cython.declare(cython.int, visibility="readonly")
    label_queue = cython.declare(LabelQueue, visibility="readonly")

    graph: Adjacency
    keep_alive: object
    resources: vector[Resource]
    width: cython.int
    target: cython.int
    upper: cython.longlong
    refill_price: cython.longlong
    # 1 if labels leave a node in order of their first level, which dominance then need not look at.
    skipped: cython.int
    only_sums: cython.bint
    relaxed_ahead: cython.p_longlong
    allowance: cython.double
    # With a row of weights for each.
    completions: vector[Completion]
    completion_weights: vector[cython.double]
    # For each node, the undominated levels of the labels that left it are in fronts[seen.value[node]].
    seen: Workspace
    fronts: vector[vector[cython.longlong]]
    # With only sums, a front of three or more that grows long moves to the archive of the same number.
    archives: Archives
    front_bytes: cython.longlong
    # After ``settle_all``, the mark of the first label at each of the nodes that ``seen`` lists.
    first_marks: vector[cython.int]
    # The points that ``cover`` was given, of ``covered_criteria`` values each.
    covers: vector[cython.longlong]
    covered_criteria: cython.int
    # The node and levels of the label in hand, and what ``measure`` made of them.
    node: cython.int
    current: vector[cython.longlong]
    least: vector[cython.longlong]
    candidate: vector[cython.longlong]
    stopping: StopCondition

    def __init__(
        self,
        graph: Adjacency,
        criteria: list[Any],
        bounds: list[list[LowerBound]],
        sources: list[int],
        target: cython.int,
        stopping: StopCondition,
        relaxation: tuple[list[float], LowerBound] | None = None,
    ) -> None:
        """Criteria have ``resources`` and an ``upper`` bound. ``bounds`` lead to the target, which is -1 for none.

        A relaxation is a weight for each criterion, and a bound on the weighted total of their sums.
        """
        weights, relaxed = relaxation or ([0.0] * len(criteria), None)
        self.graph, self.stopping, self.keep_alive = graph, stopping, (criteria, bounds, relaxed)
        self.target, self.found = -1 if target < 0 else graph.node(target), -1
        for place, (criterion, aheads, weight) in enumerate(zip(criteria, bounds, weights, strict=True)):
            require(criterion.upper < CLOSED, "an upper bound that closed arcs would meet")
            for resource, bound in zip(criterion.resources, aheads, strict=True):
                self.add(resource, bound, criterion.upper, weight)
            self.resources.back().ends_criterion = True
            self.resources.back().tie_weight = bool(place) * 2.0**61 / len(criteria) / (1 + abs(criterion.upper))
            self.allowance += weight * criterion.upper
        self.width, self.upper = self.resources.size(), criteria[0].upper
        # Each side of the test is a sum of at most width + 1 products that are not negative. So each is off by less
        # than (width + 3) * 2^-53 of itself, and this margin is over four times what both can be off together.
        self.allowance *= 1 + 1e-15 * (3 + self.width)
        self.relaxed_ahead = graph.totals_of(relaxed)
        self.refill_price = criteria[0].resources[0].loop_cost
        self.skipped = len(criteria[0].resources) == 1 and not self.refill_price
        self.only_sums = True
        index: cython.int
        for index in range(self.skipped, self.width):
            self.only_sums &= self.resources[index].is_sum
        self.least.resize(len(criteria))
        self.current.resize(self.width)
        self.candidate.resize(self.width)
        self.seen, self.archives = Workspace(graph.pool), Archives(self.width - self.skipped)
        self.label_queue = LabelQueue(graph, self.width, True, stopping)
        for source in sources:
            for index in range(self.width):
                self.candidate[index] = self.resources[index].start
            self.offer(graph.node(source), -1, -1)

    def add(self, given: Any, bound: LowerBound, upper: int, weight: float) -> None:
        resource = cython.declare(Resource)
        resource.cost, resource.ahead = self.graph.by_slot(given.forward), self.graph.totals_of(bound)
        resource.low = resource.high = resource.potential = cython.NULL
        if given.window is not None:
            resource.low, resource.high = self.graph.by_node(given.window[0]), self.graph.by_node(given.window[1])
        if given.potentials is not None and self.target >= 0:
            resource.potential = self.graph.by_node(given.potentials)
        resource.bound = cython.cast(cython.p_void, bound)
        resource.start, resource.refill, resource.upper = given.start, -given.loop_cost, upper
        resource.is_sum, resource.ends_criterion = given.is_sum, False
        resource.tie_weight, resource.relaxed_weight = 0, weight
        self.resources.push_back(resource)

    def __dealloc__(self) -> None:
        if self.stopping is not None:
            self.stopping.memory_left += self.front_bytes

    def advance(self, label_budget: cython.longlong) -> bool:
        """Go on until a label reaches the target, or none is left. False if the budget of labels ran out first."""
        mark: cython.int
        self.found = -1
        with cython.nogil:
            while self.label_queue.trail_length < label_budget and self.take_next():
                mark = self.label_queue.trail_length - 1
                if self.node == self.target:
                    self.found = mark
                    break
                self.expand(mark)
        return bool(self.label_queue.trail_length < label_budget)

    def settle_all(self) -> None:
        """Search to the end, for ``first_labels``."""
        with cython.nogil:
            while self.take_next():
                mark: cython.int = self.label_queue.trail_length - 1
                if self.seen.value[self.node] == CLOSED:
                    self.first_marks.push_back(mark)
                self.expand(mark)

    def first_labels(self) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """The nodes that ``settle_all`` reached, and the mark of each one's first label."""
        count: cython.int = min(self.seen.count, cython.cast(cython.int, self.first_marks.size()))
        nodes, marks = np.empty(count, np.int32), np.empty(count, np.int32)
        node: cython.p_int = ints(nodes)
        mark: cython.p_int = ints(marks)
        index: cython.int
        for index in range(count):
            node[index], mark[index] = self.seen.listed[index], self.first_marks[index]
        return nodes, marks

    def mark_best(self, marks: cython.int[::1], uppers: cython.longlong[:, ::1]) -> None:
        """Search to the end, and leave in ``marks`` each node's first label within its row of ``uppers``."""
        require(marks.shape[0] == uppers.shape[0] == self.graph.node_count, "the node values of another graph")
        index: cython.Py_ssize_t
        with cython.nogil:
            while self.take_next():
                if marks[self.node] < 0:
                    self.measure()
                    is_within: cython.bint = True
                    for index in range(uppers.shape[1]):
                        is_within &= self.least[index] <= uppers[self.node, index]
                    marks[self.node] = self.label_queue.trail_length - 1 if is_within else -1
                self.expand(self.label_queue.trail_length - 1)

    def next_labels(self, most: cython.size_t) -> NDArray[np.int64]:
        """A row for each of the next labels that nothing dominates: its node and its levels. Fewer at the end."""
        found = cython.declare(vector[cython.longlong])
        index: cython.Py_ssize_t
        with cython.nogil:
            while found.size() < most * (1 + self.width) and self.take_next():
                found.push_back(self.node)
                found.insert(found.end(), self.current.begin(), self.current.end())
                self.stopping.charge(32 * (1 + self.width))  # For this and for the copies that are made of it.
                self.front_bytes += 32 * (1 + self.width)
                self.expand(self.label_queue.trail_length - 1)
        table = np.empty(found.size(), np.int64)
        cells: cython.p_longlong = longs(table)
        for index in range(len(table)):
            cells[index] = found[index]
        return table.reshape(-1, 1 + self.width)

    def complete_by(self, weights: list[float], fronts: Adjacency, costs: object, uses: object) -> None:
        """Rule out the labels that no entry of their node's front completes. Each criterion must be one sum.

        A node's entries rise in cost. Their uses are rounded down from the total of the criteria under the weights.
        """
        require(
            len(weights) == self.width and fronts.node_count == self.graph.node_count, "the fronts of another search"
        )
        self.keep_alive = self.keep_alive, fronts, costs, uses
        self.completions.push_back(Completion(fronts.first, fronts.by_slot(costs), fronts.by_slot(uses)))
        for weight in weights:
            self.completion_weights.push_back(weight)
        self.stopping.charge(16 * fronts.first[fronts.node_count])
        self.front_bytes += 16 * fronts.first[fronts.node_count]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def can_complete(self, node: cython.int, levels: cython.p_longlong) -> cython.bint:
        place: cython.size_t
        index: cython.int
        for place in range(self.completions.size()):
            front: Completion = self.completions[place]
            low: cython.int = front.first[node]
            high: cython.int = front.first[node + 1]
            while low < high:  # The dearest entry that it can pay for uses least.
                middle: cython.int = low + (high - low) // 2
                if front.cost[middle] <= self.upper - levels[0]:
                    low = middle + 1
                else:
                    high = middle
            left: cython.double = 1  # That covers the rounding of floats, since no total is above 2^45.
            for index in range(self.width):
                left += self.completion_weights[place * self.width + index] * (
                    self.resources[index].upper - levels[index]
                )
            if low == front.first[node] or front.use[low - 1] > left:
                return False
        return True

    def point(self) -> list[int]:
        """Each criterion of the route that has just reached the target."""
        self.measure()
        return list(self.least)

    def cover(self, point: list[int]) -> None:
        """Rule out the routes that are no better than a point in the first criteria, as many as it has."""
        step: cython.int = len(point)
        self.covered_criteria = step
        kept: cython.size_t = 0
        place: cython.size_t = 0
        index: cython.int
        new: vector[cython.longlong] = point
        while place < self.covers.size():
            is_needed: cython.bint = new[0] > max(self.reached, self.covers[place])
            for index in range(step):
                is_needed |= index > 0 and new[index] > self.covers[place + index]
                self.covers[kept + index] = self.covers[place + index]
            kept += step * is_needed
            place += step
        self.covers.resize(kept)
        self.covers.insert(self.covers.end(), new.begin(), new.end())

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def take_next(self) -> cython.int:
        """Take in hand the next label that nothing dominates, and mark it on the trail. 0 if none is left."""
        index: cython.int
        while True:
            label: cython.pointer[Label] = self.label_queue.pop(cython.NULL)
            if not label:
                return 0
            self.stopping.tick(1)
            self.reached, self.node = self.label_queue.queue.key, label.node
            if self.is_dominated(label.node, levels_of(label)):
                continue
            for index in range(self.width):
                self.current[index] = levels_of(label)[index]
            if not self.is_covered():
                self.label_queue.mark(label.parent, label.slot)
                return 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def measure(self) -> cython.void:
        """Leave in ``least`` each criterion's lower bound for the label in hand."""
        criterion: cython.int = 0
        total: cython.longlong = 0
        index: cython.int
        for index in range(self.width):
            total += self.current[index]
            total += self.resources[index].ahead[self.node] if self.resources[index].is_sum else 0
            if self.resources[index].ends_criterion:
                self.least[criterion] = total
                criterion += 1
                total = 0
        self.least[0] = self.reached

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def is_covered(self) -> cython.bint:
        place: cython.longlong = self.covers.size()
        index: cython.int
        if place:
            self.measure()
            self.stopping.credit -= place >> 2
        while place:
            place -= self.covered_criteria
            shortfall: cython.longlong = 0
            for index in range(self.covered_criteria):
                shortfall |= self.least[index] - self.covers[place + index]
            if shortfall >= 0:
                return True
        return False

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def dominates(self, one: cython.p_longlong, other: cython.p_longlong) -> cython.bint:
        """Both point at the first level that is not skipped."""
        index: cython.int
        total: cython.longlong = 0
        if self.only_sums:
            for index in range(self.width - self.skipped):
                total |= other[index] - one[index]
            return total >= 0
        for index in range(self.width - self.skipped):
            total += excess(self.resources.data() + self.skipped + index, one[index], other[index])
            if self.resources[self.skipped + index].ends_criterion:
                if total > 0:
                    return False
                total = 0
        return True

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def is_dominated(self, node: cython.int, levels: cython.p_longlong) -> cython.bint:
        if self.seen.value[node] == CLOSED:
            return False
        front: cython.pointer[vector[cython.longlong]] = cython.address(self.fronts[self.seen.value[node]])
        step: cython.int = self.width - self.skipped
        place: cython.longlong = front.size()
        self.stopping.credit -= place >> 2
        while place:  # The latest labels are the most like this one.
            place -= step
            if self.dominates(front.data() + place, levels + self.skipped):
                return True
        return step == 0 or self.archives.dominates(self.seen.value[node], levels + self.skipped)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def settle(self, node: cython.int) -> cython.int:
        """Enter the label in hand in its node's front, in place of the entries that it makes redundant."""
        if self.seen.value[node] == CLOSED:
            self.seen.value[node] = self.seen.count
            self.seen.listed[self.seen.count] = node
            self.seen.count += 1
            self.fronts.resize(self.seen.count)
        front: cython.pointer[vector[cython.longlong]] = cython.address(self.fronts[self.seen.value[node]])
        levels: cython.p_longlong = self.current.data() + self.skipped
        entries: cython.p_longlong = front.data()
        step: cython.int = self.width - self.skipped
        size: cython.longlong = front.size()
        grown: cython.longlong = -cython.cast(cython.longlong, front.capacity())
        kept: cython.longlong = 0
        place: cython.longlong = 0
        index: cython.int
        while place < size:
            if not self.dominates(levels, entries + place):
                for index in range(step):
                    entries[kept + index] = entries[place + index]
                kept += step
            place += step
        front.resize(kept + step)
        for index in range(step):
            front.data()[kept + index] = levels[index]
        grown += front.capacity()
        if self.only_sums and step > 2 and kept + step == BATCH * step:
            self.archives.add(self.seen.value[node], front.data())
            grown += 2 * BATCH * step
            front.clear()
        self.stopping.charge(8 * grown)
        self.front_bytes += 8 * grown
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def expand(self, mark: cython.int) -> cython.int:
        slot: cython.int
        index: cython.int
        self.settle(self.node)
        for slot in range(self.graph.first[self.node], self.graph.last[self.node]):
            for index in range(self.width):
                self.candidate[index] = extended(self.resources.data() + index, self.current[index], slot)
            self.offer(self.graph.head[slot], mark, slot)
            self.stopping.tick(self.width)
        return 0

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def offer(self, node: cython.int, parent: cython.int, slot: cython.int) -> cython.int:
        """Queue the candidate's levels as a label, unless a bound or an earlier label rules it out."""
        levels: cython.p_longlong = self.candidate.data()
        index: cython.int
        least: cython.longlong = 0
        key: cython.longlong = -1
        refills: cython.longlong = 0
        weighted: cython.double = 0
        share: cython.double = 0  # Of labels with one key, those that need least of the limits go first.
        for index in range(self.width):
            resource: cython.pointer[Resource] = self.resources.data() + index
            ahead: cython.longlong = resource.ahead[node]
            if ahead < 0:
                ahead = cython.cast(LowerBound, resource.bound).fill(node)
            levels[index] = on_arrival(resource, levels[index], node)
            least += levels[index] + (ahead if resource.is_sum else 0)
            if least >= CLOSED:
                return 0
            if resource.potential:  # Its bound is in reduced costs. What passes the upper bound, refills must make up.
                least += resource.potential[self.target] - resource.potential[node]
                if least > resource.upper and resource.refill:
                    refills = max(refills, (least - resource.upper - 1) // resource.refill + 1)
                elif least > resource.upper:
                    return 0
                least = levels[index]
            weighted += resource.relaxed_weight * levels[index]
            if resource.ends_criterion:
                if least > resource.upper:
                    return 0
                key = least if key < 0 else key
                share += resource.tie_weight * least
                least = 0
        if refills and self.refill_price:
            if refills > (self.upper - key) // self.refill_price:
                return 0
            key += refills * self.refill_price
        if self.relaxed_ahead and weighted + self.relaxed_ahead[node] > self.allowance:
            return 0
        if (self.completions.size() and not self.can_complete(node, levels)) or self.is_dominated(node, levels):
            return 0
        index = self.label_queue.push(key, cython.cast(cython.longlong, share), node, parent, slot)
        child: cython.pointer[Label] = self.label_queue.label(index)
        for index in range(self.width):
            levels_of(child)[index] = levels[index]
        return 0
