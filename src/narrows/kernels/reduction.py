"""Contracts the nodes of low degree under several costs at once, which leaves a much smaller *core*.

Each way through a removed node becomes a *shortcut*, unless a *witness* is no worse in any cost. So between any two
nodes, each route has a match that is no worse and goes up to the core, across it and down. A *link* is an arc or a
shortcut. A pass removes no two neighbours, which keeps the ways up short.
"""

import cython
import numpy as np
from cython.cimports.libcpp.vector import vector
from cython.cimports.narrows.kernels.common import CLOSED
from cython.cimports.narrows.kernels.reduction import Link, Pair
from cython.cimports.narrows.kernels.stopping import Block, StopCondition
from cython.cimports.narrows.kernels.workspace import ints, longs, require
from numpy.typing import NDArray

#: A node with more links in or out stays in the core.
MOST_LINKS = cython.declare(cython.size_t, 8)
#: How many of a node's links are looked at for a parallel one.
MOST_LOOKS = cython.declare(cython.int, 24)


@cython.final
@cython.cclass
class Reducer:
    """Link ``a`` is arc ``a``, and the shortcuts follow. Lists keep dead links until they are next walked."""

    node_count: cython.int
    width: cython.int
    count: cython.int
    is_thorough: cython.bint
    links: Block
    costs: Block
    halves: vector[Pair]
    # For each link, 0 while it is between two nodes that are left; then 1 if it is kept, or 2 if another beat it.
    fate: vector[cython.uchar]
    lists: vector[cython.int]
    # For each node, the pass that removed it or 0; and the last pass that changed its links.
    ranks: vector[cython.int]
    changed: vector[cython.int]
    entering: vector[cython.int]
    leaving: vector[cython.int]
    pairs: vector[Pair]
    sums: vector[cython.longlong]
    rest: vector[cython.longlong]
    stopping: StopCondition

    def __init__(
        self,
        node_count: cython.int,
        tails: NDArray[np.int32],
        heads: NDArray[np.int32],
        costs: list[NDArray[np.int64]],
        stopping: StopCondition,
    ) -> None:
        arc_count: cython.int = len(tails)
        require({len(heads), *map(len, costs)} == {arc_count}, "the costs of another graph")
        self.node_count, self.width, self.stopping = node_count, len(costs), stopping
        self.links, self.costs = Block(cython.sizeof(Link), stopping), Block(8 * self.width, stopping)
        self.lists.resize(2 * node_count, -1)
        self.ranks.resize(node_count)
        self.changed.resize(node_count)
        self.rest.resize(self.width)
        self.sums.resize(self.width * MOST_LINKS * MOST_LINKS)
        columns = cython.declare(vector[cython.p_longlong])
        for column in costs:
            columns.push_back(longs(column))
        tail: cython.p_int = ints(tails)
        head: cython.p_int = ints(heads)
        arc: cython.int
        index: cython.int
        with cython.nogil:
            for arc in range(arc_count):
                least: cython.longlong = CLOSED
                for index in range(self.width):
                    self.sums[index] = columns[index][arc]
                    least = min(least, self.sums[index])
                is_needed: cython.bint = least < CLOSED and tail[arc] != head[arc]
                is_needed = is_needed and not self.is_beaten(tail[arc], head[arc], self.sums.data())
                self.add(tail[arc], head[arc], self.sums.data(), is_needed)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def link(self, link: cython.int) -> cython.pointer[Link]:
        return cython.cast(cython.pointer[Link], self.links.data) + link

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def cost(self, link: cython.longlong) -> cython.p_longlong:
        return cython.cast(cython.p_longlong, self.costs.data) + link * self.width

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def beats(self, one: cython.p_longlong, other: cython.p_longlong) -> cython.bint:
        signs: cython.longlong = 0
        index: cython.int
        for index in range(self.width):
            signs |= other[index] - one[index]
        return signs >= 0

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def living(self, place: cython.p_int, side: cython.int) -> cython.int:
        """The first living link from a place in a list, or -1. Those before it leave the list."""
        while place[0] >= 0 and self.fate[place[0]]:
            place[0] = self.link(place[0]).next[side]
        return place[0]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def is_beaten(self, tail: cython.int, head: cython.int, cost: cython.p_longlong) -> cython.bint:
        link: cython.int = self.living(self.lists.data() + 2 * tail, 0)
        looks: cython.int = MOST_LOOKS
        while link >= 0 and looks:
            if self.link(link).end[1] == head and self.beats(self.cost(link), cost):
                return True
            link, looks = self.living(self.link(link).next, 0), looks - 1
        return False

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def has_witness(self, tail: cython.int, node: cython.int, head: cython.int, cost: cython.p_longlong) -> cython.bint:
        """Whether one link, or two that avoid a node, beat the way through it."""
        link: cython.int = self.living(self.lists.data() + 2 * tail, 0)
        looks: cython.int = MOST_LOOKS
        rest: cython.p_longlong = self.rest.data()
        index: cython.int
        while link >= 0 and looks:
            middle: cython.int = self.link(link).end[1]
            if (middle == head or (self.is_thorough and middle != node)) and self.beats(self.cost(link), cost):
                for index in range(self.width):
                    rest[index] = cost[index] - self.cost(link)[index]
                if middle == head or self.is_beaten(middle, head, rest):
                    return True
            link, looks = self.living(self.link(link).next, 0), looks - 1
        return False

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def add(self, tail: cython.int, head: cython.int, cost: cython.p_longlong, is_needed: cython.bint) -> cython.int:
        """A link, in place of the parallel ones that it beats."""
        link: cython.int = self.living(self.lists.data() + 2 * tail, 0) if is_needed else -1
        looks: cython.int = MOST_LOOKS
        index: cython.int
        while link >= 0 and looks:
            if self.link(link).end[1] == head and self.beats(cost, self.cost(link)):
                self.fate[link] = 2
            link, looks = self.living(self.link(link).next, 0), looks - 1
        if self.count == self.links.capacity:
            self.links.grow()
            self.costs.grow()
        new: cython.pointer[Link] = self.link(self.count)
        new.end[0], new.end[1] = tail, head
        new.next[0], new.next[1] = self.lists[2 * tail], self.lists[2 * head + 1]
        if is_needed:
            self.lists[2 * tail] = self.lists[2 * head + 1] = self.count
        for index in range(self.width):
            self.cost(self.count)[index] = cost[index]
        self.fate.push_back(2 * (not is_needed))
        self.count += 1
        return self.stopping.tick(4)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def gather(self, node: cython.int, side: cython.int, links: cython.pointer[vector[cython.int]]) -> cython.int:
        """List a node's links on one side. False if it has too many."""
        links.clear()
        link: cython.int = self.living(self.lists.data() + 2 * node + side, side)
        while link >= 0 and links.size() < MOST_LINKS:
            links.push_back(link)
            link = self.living(self.link(link).next + side, side)
        return link < 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def try_removing(self, node: cython.int, growth: cython.int, rank: cython.int) -> cython.int:
        before: cython.int
        after: cython.int
        index: cython.size_t
        if not (
            self.gather(node, 0, cython.address(self.leaving)) and self.gather(node, 1, cython.address(self.entering))
        ):
            return 0
        most: cython.size_t = max(cython.cast(cython.int, self.entering.size() + self.leaving.size()) + growth, 0)
        self.pairs.clear()
        for before in self.entering:
            for after in self.leaving:
                cost: cython.p_longlong = self.sums.data() + self.pairs.size() * self.width
                if self.link(before).end[0] == self.link(after).end[1]:
                    continue
                for index in range(cython.cast(cython.size_t, self.width)):
                    cost[index] = min(self.cost(before)[index] + self.cost(after)[index], CLOSED)
                if not self.has_witness(self.link(before).end[0], node, self.link(after).end[1], cost):
                    if self.pairs.size() == most:
                        return 0
                    self.pairs.push_back(Pair(before, after))
        self.ranks[node] = rank
        for before in self.entering:
            self.fate[before], self.changed[self.link(before).end[0]] = 1, rank
        for after in self.leaving:
            self.fate[after], self.changed[self.link(after).end[1]] = 1, rank
        for index in range(self.pairs.size()):
            tail: cython.int = self.link(self.pairs[index].before).end[0]
            head: cython.int = self.link(self.pairs[index].after).end[1]
            if not self.is_beaten(tail, head, self.sums.data() + index * self.width):
                self.halves.push_back(self.pairs[index])
                self.add(tail, head, self.sums.data() + index * self.width, True)
        return 1

    def run(self, is_thorough: cython.bint) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.int32]]:
        """Each shortcut's two links in turn; the links that are kept; and each node's rank, which is 0 in the core.

        Only if it ``is_thorough`` does it look for witnesses of two links, which takes twice as long and saves a tenth.
        """
        left = cython.declare(vector[cython.int])
        rank: cython.int = 0
        node: cython.int
        growth: cython.int
        index: cython.size_t
        for node in range(self.node_count):
            left.push_back(node)
        self.is_thorough = is_thorough
        for growth in (-2, 0):  # How many more links a removal may add than it takes away.
            first_rank: cython.int = rank + 1
            with cython.nogil:
                while True:  # Until a pass removes under a hundredth.
                    rank += 1
                    size: cython.size_t = left.size()
                    kept: cython.size_t = 0
                    for index in range(size):
                        left[kept] = node = left[index]
                        is_due: cython.bint = rank == first_rank or self.changed[node] == rank - 1
                        kept += not (is_due and self.changed[node] < rank and self.try_removing(node, growth, rank))
                        self.stopping.tick(1 + 8 * is_due)
                    left.resize(kept)
                    if 100 * (size - kept) <= size:
                        break
        halves, ranks = np.empty(2 * self.halves.size(), np.int32), np.empty(self.node_count, np.int32)
        links = np.empty(self.count, np.int32)
        cells: cython.p_int = ints(halves)
        for index in range(self.halves.size()):
            cells[2 * index], cells[2 * index + 1] = self.halves[index].before, self.halves[index].after
        cells = ints(ranks)
        for index in range(self.ranks.size()):
            cells[index] = self.ranks[index]
        cells, kept = ints(links), 0
        for index in range(self.fate.size()):
            cells[kept] = index
            kept += self.fate[index] < 2
        return halves, links[:kept].copy(), ranks
