"""Builds a contraction hierarchy (Geisberger, Sanders, Schultes and Delling, 2008).

Nodes are removed one by one, least important first, and shortcuts keep the distances between the rest. When
the allowance of work or of arcs is used up, the nodes still left form the *core*, which is kept as it is.
"""

import cython
import numpy as np
from cython.cimports.libcpp.algorithm import sort
from cython.cimports.libcpp.queue import priority_queue
from cython.cimports.libcpp.utility import pair
from cython.cimports.libcpp.vector import vector
from cython.cimports.narrows.kernels.adjacency import Adjacency
from cython.cimports.narrows.kernels.common import CLOSED
from cython.cimports.narrows.kernels.contraction import Link, Shortcut
from cython.cimports.narrows.kernels.queue import Queue
from cython.cimports.narrows.kernels.stopping import StopCondition
from cython.cimports.narrows.kernels.workspace import ints, longs
from numpy.typing import NDArray

#: A search for a way round a node gives up after so many arcs for each pair of its neighbours, or so many in all.
#: That costs a needless shortcut, no more.
ARCS_PER_PAIR = cython.declare(cython.size_t, 40)
MOST_WITNESS_ARCS = cython.declare(cython.size_t, 1000)
#: A node with more pairs of neighbours than this stays in the core.
MOST_PAIRS = cython.declare(cython.size_t, 40_000)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def is_cheaper(one: Link, other: Link) -> cython.bint:
    return one.cost < other.cost or (one.cost == other.cost and one.node < other.node)


@cython.final
@cython.cclass
class Contraction:
    """Once a node is removed, its links stay as they were: to and from nodes removed later."""

    leaving: vector[vector[Link]]
    entering: vector[vector[Link]]
    is_removed: vector[cython.uchar]
    level: vector[cython.int]
    distance: vector[cython.longlong]
    touched: vector[cython.int]
    ties: vector[cython.int]
    shortcuts: vector[Shortcut]
    link_count: cython.longlong
    removed_links: cython.longlong
    work = cython.declare(cython.longlong, visibility="readonly")
    queue: Queue
    stopping: StopCondition

    def __init__(self, graph: Adjacency, costs: cython.longlong[::1], stopping: StopCondition) -> None:
        node: cython.int
        cost: cython.p_longlong = longs(costs)
        self.queue = Queue(stopping)
        self.stopping = stopping
        with cython.nogil:
            self.leaving.resize(graph.node_count)
            self.entering.resize(graph.node_count)
            self.is_removed.resize(graph.node_count)
            self.level.resize(graph.node_count)
            self.distance.resize(graph.node_count, CLOSED)
            for node in range(graph.node_count):
                self.link_all(graph, cost, node)
                stopping.tick(16 + graph.last[node] - graph.first[node])

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def link_all(self, graph: Adjacency, costs: cython.p_longlong, node: cython.int) -> cython.int:
        """Link a node to each neighbour by the cheapest arc between them."""
        slot: cython.int
        head: cython.int
        for slot in range(graph.first[node], graph.last[node]):
            self.distance[graph.head[slot]] = min(self.distance[graph.head[slot]], costs[slot])
        for slot in range(graph.first[node], graph.last[node]):
            head = graph.head[slot]
            if self.distance[head] < CLOSED and head != node:
                self.leaving[node].push_back(Link(self.distance[head], head, 1))
                self.entering[head].push_back(Link(self.distance[head], node, 1))
                self.link_count += 1
            self.distance[head] = CLOSED
        return 0

    def run(self, first_work: cython.double, most_work: cython.double, most_links: cython.longlong) -> int:
        """Remove nodes within the allowances, and return the size of the core: its nodes and its links.

        The allowance of work rises from ``first_work`` with the cube of how far the links that are left have fallen. On
        a network with no hierarchy they do not fall.
        """
        waiting = cython.declare(priority_queue[pair[cython.double, cython.int]])
        left: cython.int = self.leaving.size()
        first_links: cython.double = self.link_count + 1
        allowance: cython.double = first_work
        node: cython.int
        importance: cython.double
        with cython.nogil:
            for node in range(left):
                if self.work < allowance:
                    waiting.push(pair[cython.double, cython.int](-self.try_removing(node), node))
            while not waiting.empty() and self.work < allowance and self.link_count < most_links:
                node = waiting.top().second
                waiting.pop()
                importance = self.try_removing(node)
                if not waiting.empty() and -importance < waiting.top().first:
                    waiting.push(pair[cython.double, cython.int](-importance, node))
                elif importance < CLOSED:
                    self.remove(node)
                    left -= 1
                    fall: cython.double = first_links / (self.link_count - self.removed_links + 1)
                    allowance = max(allowance, min(first_work * fall * fall * fall, most_work))
        return int(left + self.link_count - self.removed_links)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def try_removing(self, node: cython.int) -> cython.double:
        """List the shortcuts that removing a node needs, and return its importance."""
        before: Link
        after: Link
        hops: cython.double = 1
        added_hops: cython.double = 0
        start: cython.longlong = self.work
        pairs: cython.size_t = self.entering[node].size() * self.leaving[node].size()
        self.work += 8
        self.shortcuts.clear()
        if pairs > MOST_PAIRS:
            return CLOSED
        self.work += pairs >> 2
        sort(self.leaving[node].begin(), self.leaving[node].end(), is_cheaper)
        for after in self.leaving[node]:
            hops += after.hops
        for before in self.entering[node]:
            hops += before.hops
            self.search_around(node, before)
            for after in self.leaving[node]:
                if before.cost + after.cost < self.distance[after.node]:
                    self.shortcuts.push_back(
                        Shortcut(before.node, Link(before.cost + after.cost, after.node, before.hops + after.hops))
                    )
                    added_hops += before.hops + after.hops
        self.stopping.tick(self.work - start)
        links: cython.double = 1 + self.entering[node].size() + self.leaving[node].size()
        return self.level[node] + 4 * self.shortcuts.size() / links + 2 * added_hops / hops

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def search_around(self, avoided: cython.int, before: Link) -> cython.int:
        """From the node before, until each node after has a way as good as the one through, or cannot get one."""
        node: cython.int
        link: Link
        scanned: cython.int = 0
        for node in self.touched:
            self.distance[node] = CLOSED
        self.touched.clear()
        self.touched.push_back(before.node)
        self.distance[before.node] = 0
        self.queue.clear()
        self.queue.push(0, before.node)
        goals: cython.pointer[Link] = self.leaving[avoided].data()
        goal: cython.longlong = cython.cast(cython.longlong, self.leaving[avoided].size()) - 1
        pairs: cython.size_t = self.leaving[avoided].size() * self.entering[avoided].size()
        most: cython.int = min(MOST_WITNESS_ARCS, ARCS_PER_PAIR * pairs)
        tied: cython.size_t = 0
        self.ties.clear()
        while (self.queue.size or tied < self.ties.size()) and scanned < most:
            while goal >= 0 and self.distance[goals[goal].node] <= before.cost + goals[goal].cost:
                goal -= 1
            radius: cython.longlong = before.cost + goals[goal].cost if goal >= 0 else -1
            if tied < self.ties.size():  # Breadth first, or the search would stray over a region of zeros.
                node, tied = self.ties[tied], tied + 1
            else:
                node = self.queue.pop()
            if self.queue.key > radius:
                break
            if self.queue.key > self.distance[node]:
                continue
            for link in self.leaving[node]:
                link.cost += self.queue.key
                if link.cost <= radius and link.cost < self.distance[link.node] and link.node != avoided:
                    self.distance[link.node] = link.cost
                    self.touched.push_back(link.node)
                    if link.cost == self.queue.key:
                        self.ties.push_back(link.node)
                    else:
                        self.queue.push(link.cost, link.node)
            scanned += self.leaving[node].size()
        self.work += 4 + scanned
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def remove(self, node: cython.int) -> cython.int:
        link: Link
        shortcut: Shortcut
        self.is_removed[node] = True
        self.removed_links += self.leaving[node].size() + self.entering[node].size()
        for link in self.leaving[node]:
            self.unlink(cython.address(self.entering[link.node]), node)
            self.level[link.node] = max(self.level[link.node], self.level[node] + 1)
        for link in self.entering[node]:
            self.unlink(cython.address(self.leaving[link.node]), node)
            self.level[link.node] = max(self.level[link.node], self.level[node] + 1)
        for shortcut in self.shortcuts:
            link = shortcut.link
            self.link_count += self.relink(cython.address(self.leaving[shortcut.tail]), link)
            self.relink(cython.address(self.entering[link.node]), Link(link.cost, shortcut.tail, link.hops))
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def unlink(self, links: cython.pointer[vector[Link]], node: cython.int) -> cython.void:
        index: cython.size_t = links.size() - 1
        while links.data()[index].node != node:
            index -= 1
        self.work += links.size() - index
        links.data()[index] = links.back()
        links.pop_back()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def relink(self, links: cython.pointer[vector[Link]], link: Link) -> cython.int:
        """Add a link, or let it replace a dearer one to the same node. Returns how many links that adds."""
        index: cython.size_t
        self.work += links.size()
        for index in range(links.size()):
            if links.data()[index].node == link.node:
                if link.cost < links.data()[index].cost:
                    links.data()[index] = link
                return 0
        links.push_back(link)
        return 1

    def arrays(self, upward: cython.bint) -> tuple[Adjacency, NDArray[np.int64]]:
        """The arcs from each removed node up the hierarchy; or, reversed, those that come down or lie in the core."""
        lists: cython.pointer[vector[Link]] = self.leaving.data() if upward else self.entering.data()
        first_out = np.zeros(self.leaving.size() + 1, np.int32)
        first: cython.p_int = ints(first_out)
        node: cython.size_t
        slot: cython.int
        for node in range(self.leaving.size()):
            first[node + 1] = first[node] + (lists[node].size() if self.is_removed[node] or not upward else 0)
        heads, costs = np.empty(first[self.leaving.size()], np.int32), np.empty(first[self.leaving.size()], np.int64)
        head: cython.p_int = ints(heads)
        cost: cython.p_longlong = longs(costs)
        for node in range(self.leaving.size()):
            for slot in range(first[node], first[node + 1]):
                head[slot] = lists[node][slot - first[node]].node
                cost[slot] = lists[node][slot - first[node]].cost
        return Adjacency(first_out, heads, heads), costs
