"""Round and reroute: a heuristic for buying capacity in modules.

Each link gets the cheapest modules that cover its load. A *move* takes enough flow off one link to save a module there,
and sends it where it adds least: first through capacity that is already paid for. Moves that cost a little are kept
too, less and less often (simulated annealing). Its plans are in floats, and are only proposals.
"""

from __future__ import annotations

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, ceil, floor, log
from cython.cimports.libcpp.algorithm import sort
from cython.cimports.libcpp.queue import priority_queue
from cython.cimports.libcpp.utility import pair
from cython.cimports.libcpp.vector import vector
from cython.cimports.narrows.kernels.adjacency import Adjacency
from cython.cimports.narrows.kernels.rerouting import Link, Strand
from cython.cimports.narrows.kernels.stopping import StopCondition
from cython.cimports.narrows.kernels.workspace import require
from numpy.typing import NDArray

#: A load may pass a capacity by this share, for the noise in adding it up.
NOISE = cython.declare(cython.double, 1e-11)
#: An amount is sent on at most so many routes through spare capacity before the rest is paid for.
MOST_SPLITS = cython.declare(cython.int, 4)
#: Shares: of a link's mean cost, that a move may add at first; of a unit's price, that taking spare capacity counts as;
#: and by which each move misjudges each link's prices, so that it does not always choose alike.
HEAT = cython.declare(cython.double, 0.04)
SPARING = cython.declare(cython.double, 0.2)
WHIMSY = cython.declare(cython.double, 0.4)


@cython.final
@cython.cclass
class Rerouting:
    #: The least cost so far, which holds even after it was stopped. It is infinite while some load has no cover.
    best = cython.declare(cython.double, visibility="readonly")

    graph: Adjacency
    link_of: cython.int[::1]
    capacity: cython.double[::1]
    room: cython.double[::1]
    sizes: cython.double[:, ::1]
    prices: cython.double[:, ::1]
    ends: cython.int[:, ::1]
    uses: cython.double[:, ::1]
    uppers: cython.double[:, ::1]
    stopping: StopCondition
    links: vector[Link]
    strands: vector[vector[Strand]]
    best_loads: vector[cython.double]
    best_strands: vector[vector[Strand]]
    # What a load without a cover counts as, and what all links now cost.
    dear: cython.double
    cost: cython.double
    random: cython.ulonglong
    work: cython.longlong
    # Keeping a plan copies it, so that waits for as much other work.
    next_keep: cython.longlong
    # The move in hand: its number, the link that it relieves and to what load, and what it has changed and taken off.
    move: cython.longlong
    relieved: cython.int
    most: cython.double
    before: vector[pair[cython.int, vector[Strand]]]
    taken: vector[pair[cython.double, cython.int]]
    # Of the last search.
    distance: vector[cython.double]
    last_slot: vector[cython.int]
    parent: vector[cython.int]
    reached: vector[cython.int]
    route: vector[cython.int]

    def __init__(
        self,
        graph: Adjacency,
        link_of: NDArray[np.int32],
        offer: tuple[Any, ...],
        ends: NDArray[np.int32],
        limits: tuple[Any, ...],
        stopping: StopCondition,
    ) -> None:
        """``link_of`` is by slot, with -1 for a closed one. ``ends`` has a row for each demand.

        ``offer`` is each link's capacity and room, and its modules' sizes and prices, largest first. ``limits`` are
        some sums: a row of them for each slot, and a row of their upper bounds for each demand.
        """
        self.graph, self.link_of, self.ends, self.stopping = graph, link_of, ends, stopping
        self.capacity, self.room, self.sizes, self.prices = offer
        self.uses, self.uppers = limits
        count, slots = len(offer[0]), len(graph.arcs)
        require(
            len(link_of) == len(limits[0]) == slots and link_of.max(initial=-1) < count, "the arcs of another graph"
        )
        require(all(len(each) == count for each in offer) and offer[2].shape == offer[3].shape, "uneven modules")
        require(graph.node_count > ends.max(initial=0), "the nodes of another graph")
        require(limits[1].shape == (len(ends), limits[0].shape[1]), "the limits of other demands")
        rates = np.divide(offer[3], offer[2], out=np.full(offer[2].shape, np.inf), where=offer[2] > 0).min(axis=1)
        link: cython.int
        for link, rate in enumerate(np.where(rates < np.inf, rates, 0).tolist()):
            self.links.push_back(Link(0, 0, self.capacity[link], rate, 1, -1))
        self.strands.resize(len(ends))
        self.distance.assign(graph.node_count, INFINITY)
        self.last_slot.resize(graph.node_count)
        self.parent.resize(graph.node_count)
        self.best, self.dear, self.random, self.relieved = INFINITY, 1e6 * offer[3].sum() + 1, 88172645463325252, -1

    def start_from(self, demands: cython.Py_ssize_t[::1], amounts: cython.double[::1], routes: Any, slots: Any) -> None:
        """Each of ``routes`` is a start and an end in ``slots``."""
        require(not len(slots) or 0 <= slots.min() <= slots.max() < self.link_of.shape[0], "the slots of another graph")
        place: cython.Py_ssize_t
        for place, (start, end) in enumerate(routes):
            require(0 <= demands[place] < self.ends.shape[0], "a demand that it lacks")
            self.route = slots[start:end][::-1].tolist()
            self.send(demands[place], amounts[place])
        self.keep()

    def counts(self) -> NDArray[np.float64]:
        """Of each module on each link, in the best plan."""
        counts: NDArray[np.float64] = np.zeros_like(self.sizes)
        own: cython.double[:, ::1] = counts
        full: cython.double = 0
        link: cython.size_t
        for link in range(self.best_loads.size()):
            self.cover(link, self.best_loads[link], cython.address(full), cython.address(own[link, 0]))
        return counts

    def routes(self) -> list[list[tuple[float, list[int]]]]:
        """For each demand, its amounts and their slots in the best plan, last first."""
        return list(self.best_strands)

    def improve(self, work: cython.longlong) -> None:
        """For about so many arcs scanned."""
        paid = cython.declare(vector[cython.int])
        link: cython.size_t
        self.work, self.next_keep = 0, 0
        with cython.nogil:
            while self.work < work:
                paid.clear()
                for link in range(self.links.size()):
                    if self.links[link].cost > 0:
                        paid.push_back(link)
                if paid.empty():
                    break
                self.work += self.links.size() // 4 + 20
                # A share of what a link costs, which falls to nothing.
                allowed: cython.double = min(self.cost, self.best) / paid.size() * HEAT * (work - self.work) / work
                self.try_move(paid[self.pick(paid.size())], self.cost - allowed * log(1 - self.draw()))
                if self.cost < self.best * (1 - 1e-12) and self.work >= self.next_keep:
                    self.keep()
            self.keep()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def draw(self) -> cython.double:
        """From 0 up to 1 (Marsaglia, 2003)."""
        self.random ^= self.random << 13
        self.random ^= self.random >> 7
        self.random ^= self.random << 17
        return (self.random >> 11) / 9007199254740992.0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def pick(self, count: cython.size_t) -> cython.size_t:
        return cython.cast(cython.size_t, self.draw() * count)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def keep(self) -> cython.void:
        link: cython.size_t
        self.cost = 0
        for link in range(self.links.size()):
            self.cost += self.links[link].cost
        if self.cost < min(self.best, self.dear):
            self.best, self.best_strands, self.next_keep = self.cost, self.strands, self.work + 2 * self.strands.size()
            self.best_loads.resize(self.links.size())
            for link in range(self.links.size()):
                self.best_loads[link] = self.links[link].load

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def cover(
        self, link: cython.int, load: cython.double, full: cython.p_double, counts: cython.p_double
    ) -> cython.double:
        """The price of modules for a load, and in ``full`` the capacity with them. ``counts`` may be NULL.

        From each size down, it takes as many as fit in the need, and stops with one more of some size.
        """
        need: cython.double = load * (1 - NOISE) - self.capacity[link]
        least: cython.double = (
            self.dear * (1 + load / (load + self.capacity[link] + self.room[link])) if need > 0 else 0
        )
        first: cython.int
        kind: cython.int
        chosen: pair[cython.int, cython.int] = pair[cython.int, cython.int](0, -1)
        full[0] = self.capacity[link]
        for first in range(self.sizes.shape[1] if need > 0 else 0):
            price: cython.double = 0
            added: cython.double = 0
            for kind in range(first, self.sizes.shape[1]):
                size: cython.double = self.sizes[link, kind]
                if not size:
                    break
                count: cython.double = ceil((need - added) / size)
                is_fit: cython.bint = added + count * size <= self.room[link] * (1 + NOISE)
                if is_fit and price + count * self.prices[link, kind] < least:
                    least, full[0] = price + count * self.prices[link, kind], self.capacity[link] + added + count * size
                    chosen = pair[cython.int, cython.int](first, kind)
                price, added = price + (count - 1) * self.prices[link, kind], added + (count - 1) * size
        for kind in range(chosen.first, chosen.second + 1 if counts else 0):
            counts[kind] = ceil(need / self.sizes[link, kind]) - (kind < chosen.second)
            need -= counts[kind] * self.sizes[link, kind]
        return least

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def load(self, slots: cython.pointer[vector[cython.int]], amount: cython.double) -> cython.void:
        slot: cython.int
        for slot in slots[0]:
            link: cython.pointer[Link] = cython.address(self.links[self.link_of[slot]])
            link.load = link.load + amount if link.load + amount > -NOISE * amount else 0
            if amount < 0 or link.load > link.full:
                self.cost -= link.cost
                link.cost = self.cover(self.link_of[slot], link.load, cython.address(link.full), cython.NULL)
                self.cost += link.cost
        self.work += slots.size()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def send(self, demand: cython.int, amount: cython.double) -> cython.void:
        """Along ``route``."""
        place: cython.size_t
        self.load(cython.address(self.route), amount)
        for place in range(self.strands[demand].size()):
            if self.strands[demand][place].second == self.route:
                self.strands[demand][place].first += amount
                return
        self.strands[demand].push_back(Strand(amount, self.route))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def try_move(self, link: cython.int, allowed: cython.double) -> cython.int:
        """It is undone unless the cost is then at most ``allowed``."""
        size: cython.double = self.sizes[link, self.pick(self.sizes.shape[1])]
        size = size if size else INFINITY if self.draw() < 0.5 else self.sizes[link, 0]
        over: cython.double = self.links[link].load * (1 - 2 * NOISE) - self.capacity[link]
        self.move, self.relieved = self.move + 1, link
        self.most = self.capacity[link] + (floor(min(over, self.room[link]) / size) * size if 0 < size < over else 0)
        self.before.clear()
        self.taken.clear()
        self.take_off(link, self.draw() < 0.7)
        sort(self.taken.begin(), self.taken.end())
        is_placed: cython.bint = True
        while not self.taken.empty() and is_placed and self.cost <= allowed:
            is_placed = self.place(self.taken.back().second, self.taken.back().first)
            self.taken.pop_back()
        if is_placed and self.cost <= allowed:
            return 0
        index: cython.size_t
        place: cython.size_t
        for index in range(self.before.size()):
            strands: cython.pointer[vector[Strand]] = cython.address(self.strands[self.before[index].first])
            for place in range(strands.size()):
                self.load(cython.address(strands[0][place].second), -strands[0][place].first)
            strands.swap(self.before[index].second)
            for place in range(strands.size()):
                self.load(cython.address(strands[0][place].second), strands[0][place].first)
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def take_off(self, link: cython.int, takes_least: cython.bint) -> cython.int:
        """Strands that cross a link, from a random demand on: as much as relieves it, or else all of them."""
        count: cython.size_t = self.strands.size()
        first: cython.size_t = self.pick(count)
        index: cython.size_t
        place: cython.size_t
        slot: cython.int
        for index in range(count):
            demand: cython.int = (first + index) % count
            strands: cython.pointer[vector[Strand]] = cython.address(self.strands[demand])
            taken: cython.double = 0
            turn: cython.size_t = self.pick(strands.size()) if strands.size() > 1 else 0
            for place in range(strands.size()):
                strand: cython.pointer[Strand] = cython.address(strands[0][(place + turn) % strands.size()])
                excess: cython.double = self.links[link].load - self.most if takes_least else INFINITY
                crosses: cython.bint = False
                for slot in strand.second:
                    crosses |= self.link_of[slot] == link
                self.work += strand.second.size() // 8 + 1
                if not crosses or excess <= NOISE * self.most:
                    continue
                if not taken:
                    self.before.push_back(pair[cython.int, vector[Strand]](demand, strands[0]))
                part: cython.double = excess if excess < 0.8 * strand.first and self.draw() < 0.7 else strand.first
                self.load(cython.address(strand.second), -part)
                strand.first, taken = strand.first - part, taken + part
            for place in range(strands.size() if taken else 0, 0, -1):
                if not strands[0][place - 1].first:
                    strands.erase(strands.begin() + (place - 1))
            if taken:
                self.taken.push_back(pair[cython.double, cython.int](taken, demand))
            if takes_least and self.links[link].load <= self.most * (1 + NOISE):
                break
        return self.stopping.tick(count)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def place(self, demand: cython.int, amount: cython.double) -> cython.int:
        """0 if it finds no way."""
        splits: cython.int = 0
        whole = cython.declare(vector[cython.int])
        while True:
            is_found: cython.bint = self.search(demand, amount, False)
            if splits == MOST_SPLITS or (is_found and self.spare() >= amount):
                break
            whole.swap(self.route)
            if not self.search(demand, amount / 8, True):
                whole.swap(self.route)
                break
            part: cython.double = min(self.spare(), amount)
            self.send(demand, part)
            amount, splits = amount - part, splits + 1
            if amount <= 0:
                return 1
        if is_found:
            self.send(demand, amount)
        return is_found

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def spare(self) -> cython.double:
        """On ``route``."""
        least: cython.double = INFINITY
        slot: cython.int
        for slot in self.route:
            link: cython.int = self.link_of[slot]
            full: cython.double = min(self.links[link].full, self.most if link == self.relieved else INFINITY)
            least = min(least, full - self.links[link].load)
        return least

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def weight(self, number: cython.int, amount: cython.double, is_free: cython.bint) -> cython.double:
        """What an amount adds to a link's cost, and a little for the capacity that it takes from others."""
        link: cython.pointer[Link] = cython.address(self.links[number])
        load: cython.double = (link.load + amount) * (1 - NOISE)
        full: cython.double = 0
        if (number == self.relieved and load > self.most) or (is_free and load > link.full):
            return INFINITY
        if link.drawn != self.move:
            link.drawn, link.whim = self.move, 1 + WHIMSY * (2 * self.draw() - 1)
        added: cython.double = SPARING * amount * link.rate
        if load > link.full:
            added += self.cover(number, link.load + amount, cython.address(full), cython.NULL) - link.cost
        return link.whim * max(added, 1e-300)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def search(self, demand: cython.int, amount: cython.double, is_free: cython.bint) -> cython.int:
        """Leave in ``route`` the cheapest for an amount, last slot first. 0 if there is none, or it breaks a limit."""
        source: cython.int = self.ends[demand, 0]
        node: cython.int
        slot: cython.int
        waiting = cython.declare(priority_queue[pair[cython.double, cython.int]])
        for node in self.reached:
            self.distance[node] = INFINITY
        self.reached.assign(1, source)
        self.distance[source] = 0
        waiting.push(pair[cython.double, cython.int](0, source))
        while not waiting.empty() and waiting.top().second != self.ends[demand, 1]:
            distance: cython.double = -waiting.top().first
            node = waiting.top().second
            waiting.pop()
            if distance > self.distance[node]:
                continue
            for slot in range(self.graph.first[node], self.graph.last[node]):
                head: cython.int = self.graph.head[slot]
                if self.link_of[slot] < 0 or self.distance[head] <= distance:
                    continue
                further: cython.double = distance + self.weight(self.link_of[slot], amount, is_free)
                if further < self.distance[head]:
                    self.reached.push_back(head)
                    self.distance[head], self.last_slot[head], self.parent[head] = further, slot, node
                    waiting.push(pair[cython.double, cython.int](-further, head))
            self.work += 3 + self.graph.last[node] - self.graph.first[node]
            self.stopping.tick(3 + self.graph.last[node] - self.graph.first[node])
        if waiting.empty():
            return 0
        self.route.clear()
        node = self.ends[demand, 1]
        while node != source:
            self.route.push_back(self.last_slot[node])
            node = self.parent[node]
        limit: cython.Py_ssize_t
        for limit in range(self.uses.shape[1]):
            distance = 0
            for slot in self.route:
                distance += self.uses[slot, limit]
            if distance > self.uppers[demand, limit]:
                return 0
        return 1
