"""Weighs a customizable contraction hierarchy with one sum's costs (Dibbelt, Strasser and Wagner, 2016).

From the bottom up, each link gets the least cost over the nodes below both its ends. From the top down, the links that
some other link makes needless are dropped. What is left is an ordinary contraction hierarchy.

Both passes only need the costs between the ancestors of the node in hand. Those are in a square table, by depth.
Costs must not be negative. The time is in proportion to the tree's triangles.
"""

from __future__ import annotations

import cython
import numpy as np
from cython.cimports.libcpp.vector import vector
from cython.cimports.narrows.kernels.adjacency import Adjacency
from cython.cimports.narrows.kernels.common import CLOSED
from cython.cimports.narrows.kernels.elimination import EliminationTree
from cython.cimports.narrows.kernels.stopping import StopCondition
from cython.cimports.narrows.kernels.workspace import ints, longs, require
from numpy.typing import NDArray

Arcs = tuple[Adjacency, NDArray[np.int64]]


def customize(tree: EliminationTree, costs: NDArray[np.int64], stopping: StopCondition) -> tuple[Arcs, Arcs]:
    """The hierarchy's upward arcs, and its downward ones reversed, given a cost for each arc of the tree's graph."""
    require(tree.is_whole and len(costs) == tree.arc_count, "the costs of another graph")
    size = 8 * tree.height * tree.height + 40 * tree.link_depth.size()
    stopping.reserve(size)
    try:
        entries = np.full(tree.height * tree.height, CLOSED, np.int64)
        table: cython.p_longlong = longs(entries)
        cost: cython.p_longlong = longs(costs)
        up: Direction = Direction(tree, True)
        down: Direction = Direction(tree, False)
        with cython.nogil:
            weigh_upwards(tree, cost, table, up, down, stopping)
            prune_downwards(tree, table, up, down, stopping)
        return up.arcs(), down.arcs()
    finally:
        stopping.reserve(-size)


@cython.cfunc
@cython.nogil
@cython.exceptval(-1, check=False)
def weigh_upwards(
    tree: EliminationTree,
    arc_cost: cython.p_longlong,
    table: cython.p_longlong,
    up: Direction,
    down: Direction,
    stopping: StopCondition,
) -> cython.int:
    """Each node takes its links' costs out of the table, and enters the ways through it between their upper ends."""
    open_depth = cython.declare(vector[cython.int])
    open_cost = cython.declare(vector[cython.longlong])
    open_depth.resize(tree.height)
    open_cost.resize(tree.height)
    depths: cython.p_int = open_depth.data()
    costs: cython.p_longlong = open_cost.data()
    height: cython.int = tree.height
    rank: cython.int
    slot: cython.int
    link: cython.int
    index: cython.int
    for rank in range(tree.node_count):
        for slot in range(tree.first_own[rank], tree.first_own[rank + 1]):
            table[tree.own_entry[slot]] = min(table[tree.own_entry[slot]], arc_cost[tree.own_arc[slot]])
        own: cython.int = tree.depth[rank]
        open_count: cython.int = 0
        for link in range(tree.first_link[rank], tree.first_link[rank + 1]):
            depth: cython.int = tree.link_depth[link]
            up.cost[link], down.cost[link] = table[own * height + depth], table[depth * height + own]
            table[own * height + depth] = table[depth * height + own] = CLOSED
            depths[open_count], costs[open_count] = depth, up.cost[link]
            open_count += up.cost[link] < CLOSED
        for link in range(tree.first_link[rank], tree.first_link[rank + 1]):
            before: cython.longlong = down.cost[link]
            if before < CLOSED:
                row: cython.p_longlong = table + tree.link_depth[link] * height
                for index in range(open_count):
                    row[depths[index]] = min(row[depths[index]], before + costs[index])
        stopping.tick(open_count * open_count // 4 + 1)
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(-1, check=False)
def prune_downwards(
    tree: EliminationTree, table: cython.p_longlong, up: Direction, down: Direction, stopping: StopCondition
) -> cython.int:
    """Each node keeps the links that it needs, and enters its true distances to and from all that it is linked to."""
    ancestors = cython.declare(vector[cython.int])
    ancestors.resize(tree.height)
    rank: cython.int
    for rank in range(tree.node_count - 1, -1, -1):
        is_leaf: cython.bint = rank == 0 or tree.depth[rank - 1] <= tree.depth[rank]
        if is_leaf:  # No node needs its distances, and its links are arcs of the graph, which are seldom needless.
            up.keep_open(rank, ancestors.data())
            down.keep_open(rank, ancestors.data())
            continue
        ancestors[tree.depth[rank]] = tree.node_at[rank]
        table[tree.depth[rank] * (tree.height + 1)] = 0
        up.prune(rank, table, ancestors.data())
        down.prune(rank, table, ancestors.data())
        stopping.tick(4 * (tree.first_link[rank + 1] - tree.first_link[rank]) + 1)
    return 0


@cython.final
@cython.cclass
class Direction:
    """The links' costs upwards or downwards; and the links that are kept, from the highest rank down."""

    tree: EliminationTree
    keep_alive: object
    cost: cython.p_longlong
    # In the table, the steps to the next depth of a link's lower end and of its upper end.
    lower_step: cython.int
    upper_step: cython.int
    distance: vector[cython.longlong]
    kept_count: vector[cython.int]
    kept: cython.int
    kept_head: cython.p_int
    kept_cost: cython.p_longlong

    def __init__(self, tree: EliminationTree, is_upward: cython.bint) -> None:
        self.tree = tree
        link_count = tree.link_depth.size()
        costs, kept_costs = np.empty((2, link_count), np.int64)
        kept_heads = np.empty(link_count, np.int32)
        self.keep_alive = costs, kept_costs, kept_heads
        self.cost, self.kept_cost, self.kept_head = longs(costs), longs(kept_costs), ints(kept_heads)
        self.lower_step = tree.height if is_upward else 1
        self.upper_step = 1 if is_upward else tree.height
        self.distance.resize(tree.height)
        self.kept_count.resize(tree.node_count)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def keep(self, rank: cython.int, head: cython.int, cost: cython.longlong) -> cython.void:
        self.kept_head[self.kept], self.kept_cost[self.kept] = head, cost
        self.kept += 1
        self.kept_count[rank] += 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def keep_open(self, rank: cython.int, ancestors: cython.p_int) -> cython.void:
        link: cython.int
        for link in range(self.tree.first_link[rank], self.tree.first_link[rank + 1]):
            if self.cost[link] < CLOSED:
                self.keep(rank, ancestors[self.tree.link_depth[link]], self.cost[link])

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def prune(self, rank: cython.int, table: cython.p_longlong, ancestors: cython.p_int) -> cython.void:
        """Keep a node's cheapest link that those kept so far do not match, until there is none."""
        count: cython.int = self.tree.first_link[rank + 1] - self.tree.first_link[rank]
        depth: cython.p_ushort = self.tree.link_depth.data() + self.tree.first_link[rank]
        cost: cython.p_longlong = self.cost + self.tree.first_link[rank]
        distance: cython.p_longlong = self.distance.data()
        step: cython.int = self.upper_step
        least: cython.longlong = CLOSED
        cheapest: cython.int = 0
        link: cython.int
        for link in range(count):
            distance[link] = CLOSED
            if cost[link] < least:
                least, cheapest = cost[link], link
        while least < CLOSED:
            self.keep(rank, ancestors[depth[cheapest]], least)
            onwards: cython.p_longlong = table + depth[cheapest] * self.lower_step
            first_leg: cython.longlong = least
            least = CLOSED
            for link in range(count):
                distance[link] = min(distance[link], first_leg + onwards[depth[link] * step])
                is_next: cython.bint = cost[link] < min(distance[link], least)
                least = cost[link] if is_next else least
                cheapest = link if is_next else cheapest
        own: cython.p_longlong = table + self.tree.depth[rank] * self.lower_step
        for link in range(count):
            own[depth[link] * step] = distance[link]

    def arcs(self) -> Arcs:
        """The kept links, by their lower nodes."""
        first_out = np.zeros(self.tree.node_count + 1, np.int32)
        heads, costs = np.empty(self.kept, np.int32), np.empty(self.kept, np.int64)
        first: cython.p_int = ints(first_out)
        head: cython.p_int = ints(heads)
        cost: cython.p_longlong = longs(costs)
        kept: cython.int = 0
        rank: cython.int
        node: cython.int
        slot: cython.int
        with cython.nogil:
            for rank in range(self.tree.node_count):
                first[self.tree.node_at[rank] + 1] = self.kept_count[rank]
            for node in range(self.tree.node_count):
                first[node + 1] += first[node]
            for rank in range(self.tree.node_count - 1, -1, -1):
                node = self.tree.node_at[rank]
                for slot in range(first[node], first[node + 1]):
                    head[slot], cost[slot] = self.kept_head[kept], self.kept_cost[kept]
                    kept += 1
        return Adjacency(first_out, heads, heads), costs
