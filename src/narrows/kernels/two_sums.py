"""Label setting on two sums, *cost* and *use*: the routes of their front, cheapest first.

A label's *key* is its cost, and its *tie* its use, each with its lower bound to the target. Labels leave the
queue in order of key. So a label is dominated exactly when one that left the same node earlier had no greater
tie: one comparison (BOA*, Hernández et al., 2020; WC-A*, Ahmadi et al., 2022). A label that returns to a node
is dominated, so routes repeat no node.

A node's bounds are looked up once, at its first label, when its useful arcs are copied as *hops*.
"""

from __future__ import annotations

from collections.abc import Sequence

import cython
import numpy as np
from cython.cimports.libcpp.algorithm import copy
from cython.cimports.libcpp.vector import vector
from cython.cimports.narrows.kernels.adjacency import Adjacency
from cython.cimports.narrows.kernels.common import CLOSED, lowest_bit, prefetch
from cython.cimports.narrows.kernels.label_queue import Label, LabelQueue
from cython.cimports.narrows.kernels.shortcuts import Descent
from cython.cimports.narrows.kernels.stopping import Block, StopCondition
from cython.cimports.narrows.kernels.two_sums import Hop, Visit
from cython.cimports.narrows.kernels.workspace import LowerBound, Workspace, ints, require
from numpy.typing import NDArray


@cython.final
@cython.cclass
class Region:
    """Where labels may lie: under at least one of some lines ``weights . (key, tie) + entry <= allowance``.

    Row ``rows[node]`` of ``entries`` has an entry for each line. A row of ``lines`` is two weights and an allowance.
    """

    lines: cython.double[:, ::1]
    entries: cython.double[:, ::1]
    rows: cython.int[::1]
    line: cython.p_double
    count: cython.int

    def __init__(self, lines: cython.double[:, ::1], entries: cython.double[:, ::1], rows: cython.int[::1]) -> None:
        require(lines.shape[1] == 3 and lines.shape[0] == entries.shape[1], "lines that do not match their entries")
        self.lines, self.entries, self.rows = lines, entries, rows
        self.count = lines.shape[0]
        self.line = cython.address(lines[0, 0]) if self.count else cython.cast(cython.p_double, 0)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def entry(self, node: cython.int) -> cython.double:
        return self.entries[self.rows[node], 0]

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def height(self, key: cython.double, tie: cython.double, entry: cython.double) -> cython.double:
        """On the first line. Along a route it never falls, since the entries come from a tree of least totals."""
        return self.line[0] * key + self.line[1] * tie + entry

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def admits(self, key: cython.double, tie: cython.double, node: cython.int) -> cython.bint:
        line: cython.p_double = self.line
        entry: cython.p_double = cython.address(self.entries[self.rows[node], 0])
        is_under: cython.bint = False
        index: cython.Py_ssize_t
        for index in range(self.count):
            is_under |= line[3 * index] * key + line[3 * index + 1] * tie + entry[index] <= line[3 * index + 2]
        return is_under


#: A region of no lines bounds nothing.
EVERYWHERE = cython.declare(Region, Region(np.empty((0, 3)), np.empty((0, 0)), np.empty(0, np.int32)))


@cython.final
@cython.cclass
class TwoSums:
    """One search between two nodes. Its public fields hold even after it was stopped."""

    #: Every route below this cost that the search admits has been found.
    reached = cython.declare(cython.longlong, visibility="readonly")
    #: The mark of the route that ``advance`` found, or -1. If it ends before the target, its completion goes on.
    found = cython.declare(cython.int, visibility="readonly")
    label_queue = cython.declare(LabelQueue, visibility="readonly")

    graph: Adjacency
    descent: Descent
    keep_alive: object
    cost: cython.p_longlong
    use: cython.p_longlong
    cost_ahead: LowerBound
    use_ahead: LowerBound
    # For each node, the least tie of a label that has left it; and, as its step's node, its place among the visits.
    seen: Workspace
    visits: Block
    hops: Block
    hop_count: cython.int
    target: cython.int
    least_use: cython.longlong
    limit: cython.longlong
    later_limit: cython.longlong  # It takes the limit's place at the next key.
    lower: cython.longlong
    upper: cython.longlong
    waste: cython.longlong
    # What a route may add to the key and the tie of the source's label.
    key_slack: cython.longlong
    tie_slack: cython.longlong
    region: Region
    line_slack: cython.double  # The same under a region's only line.
    finish_cost: Workspace
    finish_use: Workspace
    best: cython.longlong
    stopping: StopCondition

    def __init__(
        self,
        graph: Adjacency,
        costs: Sequence[NDArray[np.int64]],
        bounds: tuple[LowerBound, LowerBound],
        ends: tuple[int, int],
        uppers: tuple[int, int],
        stopping: StopCondition,
        descent: Descent | None = None,
        lower: cython.longlong = 0,
        region: Region | None = None,
        completions: tuple[Workspace, Workspace, int] | None = None,
    ) -> None:
        """Look for routes within ``uppers`` and the region, given that none costs less than ``lower``.

        A reduced graph comes with its ``descent`` to the target.

        ``completions`` are the cost and use of some route from each node to the target, and a cost to beat. A label
        whose completion beats it is found at once. The upper bound then falls below it, and the region with it.
        """
        self.graph, self.keep_alive, self.stopping, self.region = graph, costs, stopping, region or EVERYWHERE
        self.cost, self.use = graph.by_slot(costs[0]), graph.by_slot(costs[1])
        self.descent = descent
        self.cost_ahead, self.use_ahead = bounds
        graph.totals_of(self.cost_ahead)
        graph.totals_of(self.use_ahead)
        require(max(uppers) < CLOSED, "an upper bound that closed arcs would meet")
        require(region is None or region.rows.shape[0] == graph.node_count, "the region of another graph")
        self.finish_cost, self.finish_use, self.best = completions or (None, None, 0)
        self.lower, self.upper = lower, uppers[0]
        self.seen = Workspace(graph.pool, False)
        self.visits, self.hops = Block(cython.sizeof(Visit), stopping), Block(cython.sizeof(Hop), stopping)
        self.label_queue = LabelQueue(graph, 0, False, stopping)
        self.begin(graph.node(ends[0]), graph.node(ends[1]), uppers[1])

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def begin(self, source: cython.int, target: cython.int, limit: cython.longlong) -> cython.longlong:
        """Start with the source's label alone, and give its key."""
        key: cython.longlong = self.cost_ahead.fill(source)
        self.least_use = self.use_ahead.fill(source)
        self.target, self.limit, self.later_limit = target, limit, limit
        self.found, self.reached, self.waste, self.hop_count = -1, 0, 0, 0
        self.key_slack, self.tie_slack = self.upper - key, limit - self.least_use
        if self.region.count == 1:
            self.line_slack = self.region.line[2] - self.region.height(key, self.least_use, self.region.entry(source))
        self.label_queue.clear()
        self.label_queue.orders_ties = False
        self.label_queue.push(key, self.least_use, source, -1, -1)
        return key

    def search_each(
        self,
        sources: cython.int[::1],
        targets: cython.int[::1],
        limits: cython.longlong[::1],
        label_budget: cython.longlong,
    ) -> tuple[NDArray[np.int32], list[int], list[int]]:
        """Search for many trips in turn, in one spell without the GIL. The bounds must come from indexes.

        It gives the best routes, end to end; where each starts, and the last ends; and the lower bound on each cost.
        A trip has no arcs if it has no route, or has used up its budget of labels.
        """
        require(sources.shape[0] == targets.shape[0] == limits.shape[0], "arrays of another shape")
        routes = cython.declare(vector[cython.int])
        first = cython.declare(vector[cython.longlong])
        least_costs = cython.declare(vector[cython.longlong])
        trip: cython.Py_ssize_t
        for trip in range(sources.shape[0]):
            self.graph.node(sources[trip])
            self.graph.node(targets[trip])
            require(limits[trip] < CLOSED, "an upper bound that closed arcs would meet")
        with cython.nogil:
            first.push_back(0)
            for trip in range(sources.shape[0]):
                if targets[trip] != self.target:
                    self.aim(targets[trip])
                least_costs.push_back(self.begin(sources[trip], targets[trip], limits[trip]))
                if self.run(label_budget) and self.found >= 0:
                    self.label_queue.append_route(self.found, cython.address(routes))
                first.push_back(routes.size())
        arcs = np.empty(routes.size(), np.int32)
        copy(routes.begin(), routes.end(), ints(arcs))
        return arcs, first, least_costs

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def aim(self, target: cython.int) -> cython.int:
        self.cost_ahead.aim(target)
        if self.use_ahead is not self.cost_ahead:
            self.use_ahead.aim(target)
        if self.descent is not None:
            self.descent.aim(target)
        return 0

    def cover(self, point: list[int]) -> None:
        """Rule out the routes with at least this cost and use. The cost is the last route's, or one more."""
        if point[0] <= self.reached:
            self.limit = min(self.limit, point[1] - 1)
        self.later_limit = min(self.later_limit, point[1] - 1)

    def point(self) -> list[int]:
        """The cost and the use of the route that has just reached the target."""
        return [self.reached, self.seen.value[self.target]]

    def collect(
        self, label_budget: cython.longlong, points: list[list[int]], marks: list[int], point_bytes: cython.int
    ) -> bool:
        """``advance`` and ``cover`` in turn. Each point joins the lists, in place of one that it beats."""
        while self.advance(label_budget):
            if self.found < 0:
                return True
            if points and points[len(points) - 1][0] == self.reached:
                del points[len(points) - 1], marks[len(marks) - 1]
            points.append([self.reached, self.seen.value[self.target]])
            marks.append(self.found)
            self.limit = min(self.limit, self.seen.value[self.target] - 1)
            self.later_limit = min(self.later_limit, self.limit)
            self.stopping.charge(point_bytes)
        return False

    @cython.ccall
    def advance(self, label_budget: cython.longlong) -> cython.bint:
        """Go on until a label reaches the target, or none is left. False if it paused, for its budget of labels."""
        with cython.nogil:
            return self.run(label_budget)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def run(self, label_budget: cython.longlong) -> cython.int:
        least_tie: cython.p_longlong = self.seen.value
        limit: cython.longlong = self.limit
        upper: cython.longlong = self.upper
        key: cython.longlong = 0
        tie: cython.longlong = 0
        node: cython.int = 0
        parent: cython.int = 0
        slot: cython.int = 0
        direct: cython.pointer[Hop] = cython.NULL  # A child with its parent's key, which can skip the queue.
        lines: cython.int = self.region.count
        key_weight: cython.double = self.region.line[0] if lines else 0
        tie_weight: cython.double = self.region.line[1] if lines else 0
        allowance: cython.double = self.region.line[2] if lines else 0
        fall: cython.longlong = 0  # Of the upper bound, which the region follows.
        index: cython.int
        work: cython.int = 0
        is_paused: cython.bint = False
        self.found = -1
        self.stopping.tick(256)  # For the work that the last call left uncounted.
        if not self.label_queue.trail_length:
            self.seen.clear()
        while self.lower <= upper and self.least_use <= limit:
            if direct:
                tie, node, slot = tie + direct.tie, direct.head, direct.slot
                direct = cython.NULL
            elif self.label_queue.trail_length >= label_budget:
                is_paused = True
                break
            else:
                label: cython.pointer[Label] = self.label_queue.pop(least_tie)
                if not label or self.label_queue.queue.key > upper:
                    break
                key, tie = self.label_queue.queue.key, label.tie
                node, parent, slot = label.node, label.parent, label.slot
                if key > self.reached:
                    self.reached = key
                    limit = self.limit = self.later_limit
                if tie > limit:
                    continue
            parent = self.label_queue.mark(parent, slot)
            if least_tie[node] == CLOSED:
                self.visit_first(node)
            least_tie[node] = tie
            if node == self.target:
                self.found = parent
                break
            visit: cython.pointer[Visit] = cython.cast(cython.pointer[Visit], self.visits.data)
            visit += self.seen.step[node].node
            if tie + visit.finish_tie <= limit and key + visit.finish_key < self.best:
                self.best, self.found = key + visit.finish_key, parent
                upper = min(upper, self.best - 1)
                fall = self.upper - upper
            # A second label with the same key made the first one needless. Past one in five, order the ties.
            self.waste += 4 if visit.last_key == key else -1 if self.waste else 0
            self.label_queue.orders_ties |= self.waste > 2000
            visit.last_key = key

            start: cython.int = visit.first_hop
            left: cython.ulonglong = 0
            while left or start < visit.end_hop:
                if not left:  # Which of the next hops are of use: found without a branch, as it is hard to foresee.
                    hops: cython.pointer[Hop] = cython.cast(cython.pointer[Hop], self.hops.data) + start
                    for index in range(min(visit.end_hop - start, 64) - 1, -1, -1):
                        most_tie: cython.longlong = min(least_tie[hops[index].head] - 1, limit) - tie
                        left = 2 * left + ((hops[index].tie <= most_tie) & (hops[index].key <= upper - key))
                    start += min(visit.end_hop - start, 64)
                    if not left:
                        continue
                hop: cython.pointer[Hop] = hops + lowest_bit(left)
                left &= left - 1
                next_key: cython.longlong = key + hop.key
                next_tie: cython.longlong = tie + hop.tie
                if lines == 1 and key_weight * (next_key + fall) + tie_weight * next_tie + hop.entry > allowance:
                    continue
                if lines > 1 and not self.region.admits(next_key + fall, next_tie, hop.head):
                    continue
                if hop.key or direct or self.label_queue.orders_ties:
                    self.label_queue.push(next_key, next_tie, hop.head, parent, hop.slot)
                else:
                    direct = hop
            work += 1 + visit.end_hop - visit.first_hop
            if work > 256:
                self.stopping.tick(work)
                work = 0
        return not is_paused

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def visit_first(self, node: cython.int) -> cython.int:
        place: cython.int = self.seen.count
        if place == self.visits.capacity:
            self.visits.grow()
        while self.hop_count + self.graph.last[node] - self.graph.first[node] > self.hops.capacity:
            self.hops.grow()
        self.seen.listed[place] = node
        self.seen.count += 1
        self.seen.step[node].node = place
        cost_here: cython.longlong = self.cost_ahead.total[node]
        use_here: cython.longlong = self.use_ahead.total[node]
        visit: cython.pointer[Visit] = cython.cast(cython.pointer[Visit], self.visits.data) + place
        visit[0] = Visit(-1, CLOSED, CLOSED, self.hop_count, self.hop_count)
        if self.finish_cost is not None:
            visit.finish_key = self.finish_cost.value[node] - cost_here
            visit.finish_tie = self.finish_use.value[node] - use_here

        hop = cython.declare(Hop)
        slot: cython.int
        split: cython.int = self.graph.last[node] if self.descent is None else self.descent.split[node]
        is_above: cython.bint = self.descent is not None and not self.descent.above.value[node]
        for slot in range(self.graph.first[node], self.graph.last[node] if is_above else split):
            hop.slot, hop.head = slot, self.graph.head[slot]
            if slot >= split and self.descent.above.value[hop.head]:
                continue
            there: cython.longlong = self.use_ahead.total[hop.head]
            hop.tie = self.use[slot] + (there if there >= 0 else self.use_ahead.fill(hop.head)) - use_here
            if hop.tie > self.tie_slack:
                continue
            there = self.cost_ahead.total[hop.head]
            hop.key = self.cost[slot] + (there if there >= 0 else self.cost_ahead.fill(hop.head)) - cost_here
            if hop.key > self.key_slack:
                continue
            hop.entry = 0
            if self.region.count == 1:
                hop.entry = self.region.entry(hop.head)
                if self.region.height(hop.key, hop.tie, hop.entry - self.region.entry(node)) > self.line_slack:
                    continue
            if self.has_rival(visit, hop):
                continue
            prefetch(self.graph.head + self.graph.first[hop.head])
            prefetch(self.cost + self.graph.first[hop.head])
            prefetch(self.use + self.graph.first[hop.head])
            cython.cast(cython.pointer[Hop], self.hops.data)[visit.end_hop] = hop
            visit.end_hop += 1
        self.hop_count = visit.end_hop
        return self.stopping.tick(self.graph.last[node] - self.graph.first[node])

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def has_rival(self, visit: cython.pointer[Visit], hop: Hop) -> cython.bint:
        """Whether a recent hop runs beside it and is no worse. If it is the better one, it takes that one's place."""
        hops: cython.pointer[Hop] = cython.cast(cython.pointer[Hop], self.hops.data)
        index: cython.int
        for index in range(max(visit.first_hop, visit.end_hop - 8), visit.end_hop if self.descent is None else 0):
            if hops[index].head == hop.head:
                if hops[index].key <= hop.key and hops[index].tie <= hop.tie:
                    return True
                if hop.key <= hops[index].key and hop.tie <= hops[index].tie:
                    hops[index] = hop
                    return True
        return False
