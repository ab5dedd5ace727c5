"""Label setting for routes that repeat no node, in *passes* (Martinelli, Pecin and Poggi, 2014).

A *relaxed* pass finds the best walk that the ng-sets and the active limits allow. Its value is a lower bound, and it is
the answer if it is a route. Otherwise the sets grow along the cycles of the best walks, the limits that were broken
become active, and the next pass is tighter. A *heuristic* pass extends only routes, but lets more labels dominate.

Where costs have a negative cycle, labels leave in the order of one level that never falls. A relaxed pass then leaves
the least cost by node and level, which bounds the completions of a pass in the other direction, and closes the arcs
that it had no use for. Otherwise labels leave forwards in the order of their lower bound, as in A*.

The worst case is exponential.
"""

from __future__ import annotations

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import ceil
from cython.cimports.libcpp.algorithm import copy, reverse
from cython.cimports.libcpp.set import set as ordered_set
from cython.cimports.libcpp.utility import pair
from cython.cimports.libcpp.vector import vector
from cython.cimports.narrows.kernels.adjacency import Adjacency
from cython.cimports.narrows.kernels.common import CLOSED
from cython.cimports.narrows.kernels.elementary import Move, State
from cython.cimports.narrows.kernels.label_queue import Label, LabelQueue, Mark
from cython.cimports.narrows.kernels.neighbourhoods import Neighbourhoods
from cython.cimports.narrows.kernels.resources import Plain, Resources, at, plus
from cython.cimports.narrows.kernels.rows import Rows
from cython.cimports.narrows.kernels.stopping import StopCondition
from cython.cimports.narrows.kernels.workspace import ints, require
from numpy.typing import NDArray

#: The kinds of pass. A quick heuristic extends few labels of a bucket, and a careful one all whose levels differ.
RELAXED, QUICK, CAREFUL = 0, 1, 2
#: The ng-sets grow along so many of the best walks.
WALKS = cython.declare(cython.size_t, 50)
#: A walk that visits a node so often may go round for ever, so its cycles are ruled out at once.
MOST_VISITS = cython.declare(cython.int, 3)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def state_of(label: cython.pointer[Label]) -> cython.pointer[State]:
    return cython.cast(cython.pointer[State], label + 1)


@cython.final
@cython.cclass
class Passes:
    """One search. Its public fields hold even after it was stopped."""

    #: Only routes of at most this value are still sought. None of them is below ``bound``.
    upper = cython.declare(cython.longlong, visibility="readonly")
    bound = cython.declare(cython.longlong, visibility="readonly")

    forward: Adjacency
    backward: Adjacency
    source: cython.int
    target: cython.int
    costs: cython.p_longlong
    is_open: vector[cython.char]
    resources: Resources
    neighbourhoods: Neighbourhoods
    stopping: StopCondition
    keep_alive: object
    bytes_charged: cython.longlong
    # The best routes so far, as many as are wanted.
    routes: ordered_set[pair[cython.longlong, vector[cython.int]]]
    wanted: cython.size_t
    # What criterion 0 adds to the cost at least: in all, and beyond its levels that rise.
    least_added: cython.longlong
    least_unseen: cython.longlong
    # By level, labels are in the order of the plain one of this number, less its start; or else of the count of arcs.
    # By bound, it is a level that never rises, over whose buckets a quick pass spreads its labels; or -1.
    order: cython.int
    is_by_level: cython.bint
    first_level: cython.longlong
    span: cython.longlong
    shift: cython.int
    buckets: cython.int
    # For each direction, by the bucket of what is left of the span and by node: a lower bound on the cost to come.
    # By bound, it has only one bucket; and a Lagrangian bound may add to a label's weighted excess, by node.
    completions: vector[vector[cython.longlong]]
    relaxed_ahead: vector[cython.double]

    # The pass in hand.
    takes_first: cython.bint
    is_backward: cython.bint
    end: cython.int
    graph: Adjacency
    moves: vector[Move]
    is_used: vector[cython.char]
    label_queue: LabelQueue
    width: cython.int
    words: cython.int
    row_size: cython.int
    first_key: cython.longlong
    # By bucket and node: the least cost of a label that has left, and the cheapest label that waits or -1.
    least: vector[cython.longlong]
    waiting: vector[cython.int]
    # Costs from which a label is dominated whatever it remembers: by node, and by bucket and node.
    beaten_at_node: vector[cython.longlong]
    beaten_in_cell: vector[cython.longlong]
    # By bucket, the remembered nodes that can still be entered.
    in_reach: vector[cython.longlong]
    # Those of the labels that have left each node.
    rows: Rows
    # The best walks to the end that are no routes: their values, marks and last slots.
    walks: ordered_set[pair[cython.longlong, pair[cython.int, cython.int]]]
    current: vector[cython.longlong]
    candidate: vector[cython.longlong]
    # What ``trace`` leaves.
    nodes: vector[cython.int]
    arcs: vector[cython.int]
    is_first: vector[cython.char]
    visited_by: vector[cython.int]

    def __init__(
        self,
        graph: Any,
        ends: tuple[int, int],
        costs: NDArray[np.int64],
        resources: Resources,
        neighbourhoods: Neighbourhoods,
        values: tuple[int, int, int],
        wanted: int,
        stopping: StopCondition,
    ) -> None:
        """No arc of ``costs`` may enter the source or leave the target. ``values`` are ``upper`` and the two least."""
        self.forward, self.backward, self.keep_alive = graph.forward, graph.backward, costs
        self.source, self.target = self.forward.node(ends[0]), self.forward.node(ends[1])
        self.costs, self.resources, self.neighbourhoods = self.forward.by_arc(costs), resources, neighbourhoods
        self.upper, self.least_added, self.least_unseen = values
        self.bound, self.wanted, self.stopping = -CLOSED, wanted, stopping
        count: cython.int = self.forward.node_count
        known: cython.int = neighbourhoods.bit.size()
        require(known == count == resources.backward.node_count, "the nodes of another graph")
        arc: cython.int
        self.is_open.resize(len(costs))
        for arc in range(len(costs)):
            self.is_open[arc] = self.costs[arc] < CLOSED
        self.graph = Adjacency(np.zeros(count + 1, np.int32), *np.empty((2, len(costs)), np.int32))
        self.rows = Rows(count, stopping)
        self.completions.resize(2)

    def divide(self, order: cython.int, span: cython.longlong, most_buckets: cython.int) -> None:
        """Into buckets, by a level that every route ends within ``span`` of its start."""
        require(
            -1 <= order < cython.cast(cython.int, self.resources.plains.size()) and 0 <= span < CLOSED,
            "a level that cannot order labels",
        )
        self.order, self.span, self.shift = order, span, 0
        while span >> self.shift >= most_buckets:
            self.shift += 1
        self.buckets = (span >> self.shift) + 1
        size: cython.longlong = 36 * self.buckets * cython.cast(cython.longlong, self.forward.node_count)
        self.stopping.charge(size)
        self.bytes_charged += size

    def order_by_level(self, least_cost: cython.longlong) -> None:
        """No part of a route costs less."""
        self.is_by_level, self.bound = True, plus(least_cost, self.least_added)
        self.completions[0].assign(self.buckets * cython.cast(cython.size_t, self.forward.node_count), least_cost)
        self.completions[1] = self.completions[0]
        if self.order >= 0:
            self.resources.tighten(self.order)

    def order_by_bound(self, ahead: NDArray[np.int64], relaxed: NDArray[np.float64] | None) -> None:
        """``ahead`` is each node's least cost to the target, with what the rising levels of criterion 0 add."""
        cells: cython.p_longlong = self.forward.by_node(ahead)
        self.completions[0].assign(cells, cells + self.forward.node_count)
        self.bound = plus(cells[self.source], self.least_added)
        # Labels that have gone the whole span get a bucket to themselves.
        self.first_level = -self.span & ((cython.cast(cython.longlong, 1) << self.shift) - 1)
        self.span += self.first_level
        self.buckets = (self.span >> self.shift) + 1
        if relaxed is not None:
            require(len(relaxed) == self.forward.node_count, "the node values of another graph")
            bounds: cython.double[::1] = relaxed
            self.relaxed_ahead.assign(cython.address(bounds[0]), cython.address(bounds[0]) + bounds.shape[0])

    def __dealloc__(self) -> None:
        if self.stopping is not None:
            self.stopping.memory_left += self.bytes_charged

    def found(self) -> list[tuple[int, NDArray[np.int32]]]:
        """The best routes so far, each after its value."""
        found = []
        route: pair[cython.longlong, vector[cython.int]]
        for route in self.routes:
            arcs = np.empty(route.second.size(), np.int32)
            copy(route.second.begin(), route.second.end(), ints(arcs))
            found.append((route.first, arcs))
        return found

    def is_full(self) -> bool:
        return bool(self.routes.size() == self.wanted)

    def count(self) -> int:
        return int(self.routes.size())

    def run(self, kind: int, is_backward: cython.bint, label_budget: cython.longlong) -> None:
        require(self.buckets > 0 and not self.completions[is_backward].empty(), "a pass that has no order")
        self.is_backward, self.takes_first = is_backward, kind == QUICK and not self.is_by_level
        self.end = self.source if is_backward else self.target
        self.resources.carry(is_backward, kind != RELAXED)
        self.width, self.words = self.resources.width, self.neighbourhoods.words * (kind == RELAXED)
        self.row_size = 1 + self.width + self.words
        self.label_queue = None
        self.label_queue = LabelQueue(self.graph, 2 + self.row_size, True, self.stopping)
        is_relaxed: cython.bint = kind == RELAXED
        is_quick: cython.bint = kind == QUICK and self.is_by_level
        with cython.nogil:
            self.rows.restart(self.width, self.words, is_quick)
            self.list_moves()
            self.start(is_relaxed)
            if self.search(is_relaxed, is_quick, label_budget) and is_relaxed:
                self.learn()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def list_moves(self) -> cython.int:
        first: cython.p_int = self.backward.first if self.is_backward else self.forward.first
        last: cython.p_int = self.backward.last if self.is_backward else self.forward.last
        heads: cython.p_int = self.backward.head if self.is_backward else self.forward.head
        arcs: cython.p_int = self.backward.arc if self.is_backward else self.forward.arc
        plain: cython.pointer[Plain] = self.resources.plains.data() + max(self.order, 0)
        node: cython.int
        slot: cython.int
        self.moves.clear()
        for node in range(self.graph.node_count):
            for slot in range(first[node], last[node]):
                arc: cython.int = arcs[slot]
                if not self.is_open[arc]:
                    continue
                move: Move = Move(self.costs[arc], self.is_by_level, 0, self.span - self.is_by_level)
                if self.order >= 0 and self.takes_first:
                    move.add = min(-at(plain.add, arc), self.span)
                elif self.order >= 0 and self.is_by_level:
                    highest: cython.longlong = plain.highest[node if self.is_backward else heads[slot]]
                    highest = min(highest - plain.start, self.span)
                    move.add, move.floor = at(plain.add, arc), max(at(plain.floor, arc) - plain.start, 0)
                    if move.floor > highest or move.add > highest:
                        continue
                    move.most = min(at(plain.most, arc) - plain.start, highest - move.add)
                    if move.most < 0:
                        continue
                    if self.is_backward:
                        move.floor, move.most = self.span - move.most, self.span - max(move.floor, move.add)
                self.graph.head[self.moves.size()], self.graph.arc[self.moves.size()] = heads[slot], arc
                self.moves.push_back(move)
            self.graph.first[node + 1] = self.moves.size()
        self.is_used.assign(self.moves.size(), 0)
        return self.stopping.tick(self.forward.slot_count + self.graph.node_count)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def start(self, is_relaxed: cython.bint) -> cython.int:
        cells: cython.size_t = self.graph.node_count
        cells *= self.buckets if self.is_by_level or self.takes_first else 1
        self.least.assign(cells, CLOSED)
        self.waiting.assign(cells, -1)
        self.beaten_at_node.assign(self.graph.node_count, CLOSED)
        self.beaten_in_cell.assign(cells, CLOSED)
        self.visited_by.assign(self.graph.node_count, -1)
        self.walks.clear()
        self.current.assign(self.row_size, 0)
        self.candidate.assign(self.row_size, 0)
        self.in_reach.assign(self.buckets * self.words, -1)
        if is_relaxed and self.is_by_level:
            self.find_reach()
        self.resources.begin(self.candidate.data() + 1)
        node: cython.int = self.target if self.is_backward else self.source
        if not self.is_by_level:
            self.first_key = plus(self.completions[0][node], self.resources.rising(self.candidate.data() + 1))
        return self.push(0, self.first_level, 0, node, -1, -1)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def find_reach(self) -> cython.void:
        """A label is no worse for remembering a node that its rival cannot enter any more (Feillet et al., 2004)."""
        one: cython.ulonglong = 1
        last = cython.declare(vector[cython.longlong])
        last.assign(self.neighbourhoods.count, -1)
        slot: cython.size_t
        bit: cython.int
        bucket: cython.int
        for slot in range(self.moves.size()):
            bit = self.neighbourhoods.bit[self.neighbourhoods.origin[self.graph.head[slot]]]
            if bit >= 0:
                last[bit] = max(last[bit], self.moves[slot].most)
        for bit in range(self.neighbourhoods.count):
            for bucket in range((last[bit] >> self.shift) + 1, self.buckets):
                self.in_reach[bucket * self.words + (bit >> 6)] &= ~(one << (bit & 63))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def search(self, is_relaxed: cython.bint, is_quick: cython.bint, label_budget: cython.longlong) -> cython.int:
        """0 if it was given up: for its budget, or since the ng-sets have outgrown its labels."""
        credit: cython.longlong = 0
        last_mark: cython.longlong = CLOSED
        index: cython.int
        while self.label_queue.trail_length < label_budget:
            label: cython.pointer[Label] = self.label_queue.pop(cython.NULL)
            if not label:
                return 1
            state: State = state_of(label)[0]
            node: cython.int = label.node
            cell: cython.size_t = (state.level >> self.shift) * self.graph.node_count + node
            if self.waiting[cell] >= 0 and self.label_queue.label(self.waiting[cell]) == label:
                self.waiting[cell] = -1
            self.stopping.tick(1)
            if state.hops < 0 or (is_quick and state.cost >= self.least[cell]) or self.beaten_in_cell[cell] < -CLOSED:
                continue
            if not self.is_by_level:
                reached: cython.longlong = plus(plus(self.label_queue.queue.key, self.first_key), self.least_unseen)
                if is_relaxed and self.walks.empty():
                    self.bound = max(self.bound, reached)
                elif is_relaxed and reached > cython.operator.dereference(self.walks.begin()).first:
                    last_mark = min(last_mark, 2 * self.label_queue.trail_length)  # More walks mean fewer passes.
                if reached > self.upper or self.label_queue.trail_length >= last_mark:
                    return 1
            for index in range(self.row_size):
                self.current[index] = cython.address(state_of(label).cost)[index]
            if self.is_dominated(node, self.current.data(), state.level):
                continue
            mark: cython.int = self.label_queue.mark(label.parent, label.slot)
            self.rows.add(node, self.current.data())
            self.least[cell] = min(self.least[cell], state.cost)
            if is_quick or self.is_blank(self.current.data(), node):
                self.beaten_at_node[node] = state.cost
            if self.takes_first:
                self.beaten_in_cell[cell] = -2 * CLOSED - 1
            credit += 2
            if not is_relaxed and not (self.takes_first and self.buckets == 1):  # Or no node has two labels.
                self.trace(mark, -1)
                for index in self.nodes:
                    self.visited_by[self.neighbourhoods.origin[index]] = mark
            elif is_relaxed and credit >= state.hops > MOST_VISITS:
                credit = 0
                self.trace(mark, -1)
                self.neighbourhoods.forbid_cycles(self.nodes.data(), self.nodes.size(), MOST_VISITS)
                if self.neighbourhoods.words > self.words:
                    return 0
            self.expand(node, mark, state, is_quick)
        return 0

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def expand(self, node: cython.int, mark: cython.int, state: State, is_quick: cython.bint) -> cython.int:
        completions: cython.p_longlong = self.completions[self.is_backward].data()
        moves: cython.pointer[Move] = self.moves.data()
        heads: cython.p_int = self.graph.head
        count: cython.longlong = self.graph.node_count
        stride: cython.longlong = count * self.is_by_level
        allowed: cython.longlong = self.upper - self.least_added
        span: cython.longlong = self.span
        shift: cython.int = self.shift
        at_node: cython.p_longlong = self.beaten_at_node.data()
        in_cell: cython.p_longlong = self.beaten_in_cell.data()
        is_used: cython.p_char = self.is_used.data()
        slot: cython.int
        for slot in range(self.graph.first[node], self.graph.first[node + 1]):
            if state.level > moves[slot].most:
                continue
            level: cython.longlong = min(max(state.level + moves[slot].add, moves[slot].floor), span)
            cost: cython.longlong = state.cost + moves[slot].cost
            ahead: cython.longlong = completions[((span - level) >> shift) * stride + heads[slot]]
            if heads[slot] == self.end:
                ahead = 0
            if cost + ahead > allowed or ahead >= CLOSED:
                continue
            is_used[slot] = True
            if cost < min(at_node[heads[slot]], in_cell[(level >> shift) * count + heads[slot]]):
                self.offer(mark, slot, State(level, state.hops + 1, max(cost, -CLOSED)), ahead, is_quick)
        return self.stopping.tick(self.graph.first[node + 1] - self.graph.first[node])

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def offer(
        self, mark: cython.int, slot: cython.int, state: State, ahead: cython.longlong, is_quick: cython.bint
    ) -> cython.int:
        """Queue the label in hand as it is after a move, unless its memory, a limit or another label rules that out."""
        one: cython.ulonglong = 1
        node: cython.int = self.graph.head[slot]
        origin: cython.size_t = self.neighbourhoods.origin[node]
        row: cython.p_longlong = self.candidate.data()
        memory: cython.p_longlong = row + 1 + self.width
        before: cython.p_longlong = self.current.data() + 1 + self.width
        bit: cython.int = self.neighbourhoods.bit[origin] if self.words else -1
        word: cython.int
        if self.visited_by[origin] == mark or (bit >= 0 and (before[bit >> 6] >> (bit & 63)) & 1):
            return 0
        if self.width and not self.resources.extend(self.current.data() + 1, row + 1, self.graph.arc[slot], node):
            return 0
        row[0] = state.cost
        if node == self.end:
            return self.arrive(mark, slot)
        key: cython.longlong = state.level
        if not self.is_by_level or (self.width and not self.is_backward):
            if not self.relaxed_ahead.empty():
                relaxed: cython.double = ceil(self.relaxed_ahead[node] + self.resources.excess(row + 1))
                if relaxed >= CLOSED:
                    return 0
                ahead = cython.cast(cython.longlong, relaxed) if relaxed > ahead else ahead
            least: cython.longlong = plus(plus(state.cost, ahead), self.resources.rising(row + 1))
            if plus(least, self.least_unseen) > self.upper:
                return 0
            key = key if self.is_by_level else max(least - self.first_key, self.label_queue.queue.key)
        for word in range(self.words):
            memory[word] = before[word] & self.neighbourhoods.sets[origin * self.words + word]
        if bit >= 0:
            memory[bit >> 6] |= one << (bit & 63)
        if self.is_dominated(node, row, state.level):
            return 0
        cell: cython.size_t = (state.level >> self.shift) * self.graph.node_count + node
        if is_quick or (not self.shift and self.is_blank(row, node)):
            self.beaten_in_cell[cell] = state.cost
        if self.waiting[cell] >= 0:
            label: cython.pointer[Label] = self.label_queue.label(self.waiting[cell])
            rival: cython.pointer[State] = state_of(label)
            if rival.cost <= state.cost:
                if is_quick or (rival.level <= state.level and self.rows.is_within(cython.address(rival.cost), row)):
                    return 0
                self.push(key, state.level, state.hops, node, mark, slot)
                return 0
            if is_quick or (state.level <= rival.level and self.rows.is_within(row, cython.address(rival.cost))):
                if self.is_by_level and rival.level == key and key > self.label_queue.queue.key:
                    label.tie, label.parent, label.slot = state.cost, mark, slot
                    self.fill(rival, state.level, state.hops)
                    return 0
                rival.hops = -1
        self.waiting[cell] = self.push(key, state.level, state.hops, node, mark, slot)
        return 0

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def push(
        self,
        key: cython.longlong,
        level: cython.longlong,
        hops: cython.longlong,
        node: cython.int,
        mark: cython.int,
        slot: cython.int,
    ) -> cython.int:
        """The candidate. Of labels with one key, none may leave before one that dominates it."""
        tie: cython.longlong = self.candidate[0]
        index: cython.int
        if not self.is_by_level:
            tie = hops
            for index in range(self.width):
                tie += self.candidate[1 + index] // (2 * self.width)
        index = self.label_queue.push(key, tie, node, mark, slot)
        self.fill(state_of(self.label_queue.label(index)), level, hops)
        return index

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def fill(self, state: cython.pointer[State], level: cython.longlong, hops: cython.longlong) -> cython.void:
        index: cython.int
        state.level, state.hops = level, hops
        for index in range(self.row_size):
            cython.address(state.cost)[index] = self.candidate[index]

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def is_blank(self, row: cython.p_longlong, node: cython.int) -> cython.bint:
        """Whether a row has no other level, and remembers no other node."""
        one: cython.ulonglong = 1
        bit: cython.int = self.neighbourhoods.bit[self.neighbourhoods.origin[node]]
        word: cython.int
        for word in range(self.words):
            if row[1 + self.width + word] & ~((one << (bit & 63)) * (bit >> 6 == word)):
                return False
        return not self.width

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def is_dominated(self, node: cython.int, row: cython.p_longlong, level: cython.longlong) -> cython.bint:
        """By a label that has left the node, and so is no higher in the level that orders them."""
        return self.rows.dominate(node, row, self.in_reach.data() + (level >> self.shift) * self.words)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def trace(self, mark: cython.int, slot: cython.int) -> cython.void:
        """Leave the ``arcs`` to a mark and on by a slot, unless that is -1, and their ``nodes``; last first."""
        trail: cython.pointer[Mark] = cython.cast(cython.pointer[Mark], self.label_queue.trail.data)
        self.nodes.clear()
        self.arcs.clear()
        if slot < 0:
            slot, mark = trail[mark].slot, trail[mark].parent
        while mark >= 0:
            self.nodes.push_back(self.graph.head[slot])
            self.arcs.push_back(self.graph.arc[slot])
            slot, mark = trail[mark].slot, trail[mark].parent
        self.stopping.credit -= self.arcs.size()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def without_repeats(self) -> cython.int:
        """Put the traced ``arcs`` in travel order, less those that return to a node. Returns how many those are."""
        self.is_first.resize(self.nodes.size())
        repeats: cython.int = self.neighbourhoods.first_visits(
            self.nodes.data(), self.nodes.size(), self.is_first.data()
        )
        kept: cython.size_t = 0
        index: cython.size_t
        for index in range(self.arcs.size()):
            self.arcs[kept] = self.arcs[index]
            kept += self.is_first[index]
        self.arcs.resize(kept)
        if not self.is_backward:
            reverse(self.arcs.begin(), self.arcs.end())
        return repeats

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def arrive(self, mark: cython.int, slot: cython.int) -> cython.int:
        """The candidate has reached the end. Keep it as a route if it is one, and else as a walk."""
        added: cython.longlong = self.resources.finish(self.candidate.data() + 1)
        value: cython.longlong = plus(self.candidate[0], self.least_added if self.is_backward else added)
        if added == CLOSED or value > self.upper:
            return 0
        self.trace(mark, slot)
        if not self.without_repeats() and (added := self.resources.judge(self.arcs.data(), self.arcs.size())) < CLOSED:
            self.keep(plus(self.candidate[0], added))
            if value == plus(self.candidate[0], added):
                return 0
        self.walks.insert(
            pair[cython.longlong, pair[cython.int, cython.int]](value, pair[cython.int, cython.int](mark, slot))
        )
        if self.walks.size() > WALKS:
            self.walks.erase(cython.operator.dereference(self.walks.rbegin()))
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def keep(self, value: cython.longlong) -> cython.int:
        """The route in ``arcs``."""
        if value > self.upper:
            return 0
        if self.routes.insert(pair[cython.longlong, vector[cython.int]](value, self.arcs)).second:
            if self.routes.size() > self.wanted:
                self.routes.erase(cython.operator.dereference(self.routes.rbegin()))
            else:
                self.stopping.charge(4 * self.arcs.size() + 100)
                self.bytes_charged += 4 * self.arcs.size() + 100
        if self.routes.size() == self.wanted:
            self.upper = cython.operator.dereference(self.routes.rbegin()).first - 1
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def learn(self) -> cython.int:
        """After a whole relaxed pass."""
        least: cython.longlong = self.upper + 1
        if not self.routes.empty():
            least = min(least, cython.operator.dereference(self.routes.begin()).first)
        is_best: cython.bint = True
        walk: pair[cython.longlong, pair[cython.int, cython.int]]
        for walk in self.walks:
            if walk.first > self.upper:
                break
            least = min(least, walk.first)
            self.trace(walk.second.first, walk.second.second)
            self.neighbourhoods.forbid_cycles(self.nodes.data(), self.nodes.size(), 2)
            if is_best:
                self.without_repeats()
                self.resources.judge(self.arcs.data(), self.arcs.size())
                self.resources.activate_broken()
            is_best = False
        self.bound = max(self.bound, least)
        if not self.is_by_level:
            return 0
        index: cython.size_t
        for index in range(self.graph.node_count, self.least.size()):
            self.least[index] = min(self.least[index], self.least[index - self.graph.node_count])
        self.completions[not self.is_backward].swap(self.least)
        self.is_open.assign(self.is_open.size(), 0)
        for index in range(self.moves.size()):
            self.is_open[self.graph.arc[index]] = self.is_used[index]
        return 0
