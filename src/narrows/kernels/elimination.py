"""The shape of a customizable contraction hierarchy (Dibbelt, Strasser and Wagner, 2016), which no cost affects.

The nodes are removed in a given order, and each time all the neighbours of the removed one are *linked*. A node's
parent in the *elimination tree* is the first to be removed of those that it is linked to, and all the others are its
ancestors too. So a link is named by the depth of its upper end.
"""

import cython
import numpy as np
from cython.cimports.libcpp.vector import vector
from cython.cimports.narrows.kernels.adjacency import Adjacency
from cython.cimports.narrows.kernels.stopping import StopCondition
from cython.cimports.narrows.kernels.workspace import ints, require
from numpy.typing import NDArray

from narrows.kernels.peeling import neighbours_of

#: Customizing takes a square table with a row for each depth. This keeps it under 300 MB.
MOST_HEIGHT = 6000
MOST_LINKS = cython.declare(cython.size_t, 2_000_000_000)


@cython.final
@cython.cclass
class EliminationTree:
    """A node's *rank* is its position in ``node_at``, where each subtree is a range that ends at its root.

    By rank: ``depth``; the links upwards, from ``first_link``; and from ``first_own`` the arcs of which the node is the
    lower end. An arc's *entry* is its tail's depth times ``height``, plus its head's depth.

    Unless ``is_whole``, it was too high or had too many triangles, and is of no use.
    """

    if not cython.compiled:  # Declared in elimination.pxd, and named here for the type checker.
        node_at: cython.object
        depth: cython.object
        first_link: cython.object
        link_depth: cython.object
        first_own: cython.object
        own_arc: cython.object
        own_entry: cython.object

    def __init__(
        self,
        order: NDArray[np.int32],
        tails: NDArray[np.int32],
        heads: NDArray[np.int32],
        most_triangles: cython.double,
        stopping: StopCondition,
    ) -> None:
        self.node_count, self.arc_count = len(order), len(tails)
        ranks = np.full(len(order), -1, np.int32)
        ranks[order] = np.arange(len(order), dtype=np.int32)
        require(ranks.min(initial=0) >= 0 and order.min(initial=0) >= 0, "an order that leaves out a node")
        neighbours: Adjacency = neighbours_of(self.node_count, tails, heads)
        node_in_order: cython.p_int = ints(order)
        rank_of: cython.p_int = ints(ranks)
        tail: cython.p_int = ints(tails)
        head: cython.p_int = ints(heads)
        self.height, self.triangles, self.is_whole = 1, 0, False
        with cython.nogil:
            self.arrange(neighbours, node_in_order, rank_of)
        if self.height > MOST_HEIGHT:
            return
        with cython.nogil:
            self.is_whole = self.link(neighbours, rank_of, most_triangles, stopping)
            if self.is_whole:
                self.file_arcs(tail, head, rank_of)

    def arrange(self, neighbours: Adjacency, order: cython.p_int, rank_of: cython.p_int) -> cython.int:
        """Find the tree (Liu, 1986), and turn each node's position in the order into its rank."""
        count: cython.int = self.node_count
        parent = cython.declare(vector[cython.int])
        ancestor = cython.declare(vector[cython.int])
        size = cython.declare(vector[cython.int])
        parent.assign(count, count)  # Position `count` stands above all the roots.
        ancestor.assign(count, count)
        size.assign(count + 1, 1)
        position: cython.int
        slot: cython.int
        for position in range(count):
            for slot in range(neighbours.first[order[position]], neighbours.last[order[position]]):
                lower: cython.int = rank_of[neighbours.head[slot]]
                while lower < position:
                    higher: cython.int = ancestor[lower]
                    ancestor[lower] = position
                    if higher == count:
                        parent[lower] = position
                        size[position] += size[lower]
                    lower = higher

        free_end = cython.declare(vector[cython.int])  # The end of the ranks that a node has left for its children.
        free_end.assign(count + 1, count)
        self.node_at.resize(count)
        self.depth.resize(count)
        for position in range(count - 1, -1, -1):
            rank: cython.int = free_end[parent[position]] - 1
            free_end[parent[position]] -= size[position]
            free_end[position] = rank
            self.node_at[rank], rank_of[order[position]] = order[position], rank
            if parent[position] < count:
                self.depth[rank] = self.depth[rank_of[order[parent[position]]]] + 1
                self.height = max(self.height, self.depth[rank] + 1)
        return 0

    def link(
        self, neighbours: Adjacency, rank_of: cython.p_int, most_triangles: cython.double, stopping: StopCondition
    ) -> cython.int:
        """A node's links are those to its own upper neighbours and those of its children. 0 if they are too many."""
        linked_from = cython.declare(vector[cython.int])  # For each depth, the last rank that was linked to it.
        orphans = cython.declare(vector[cython.int])  # The ranks whose parents are still to come.
        linked_from.assign(self.height, -1)
        self.first_link.push_back(0)
        rank: cython.int
        slot: cython.int
        depth: cython.int
        for rank in range(self.node_count):
            linked_from[self.depth[rank]] = rank
            while not orphans.empty() and self.depth[orphans.back()] > self.depth[rank]:
                for slot in range(self.first_link[orphans.back()], self.first_link[orphans.back() + 1]):
                    depth = self.link_depth[slot]
                    if linked_from[depth] != rank:
                        linked_from[depth] = rank
                        self.link_depth.push_back(depth)
                orphans.pop_back()
            orphans.push_back(rank)
            for slot in range(neighbours.first[self.node_at[rank]], neighbours.last[self.node_at[rank]]):
                other: cython.int = rank_of[neighbours.head[slot]]
                depth = self.depth[other]
                if other > rank and linked_from[depth] != rank:
                    linked_from[depth] = rank
                    self.link_depth.push_back(depth)
            degree: cython.int = self.link_depth.size() - self.first_link.back()
            self.triangles += degree * (degree - 1) // 2
            if self.triangles > most_triangles or self.link_depth.size() > MOST_LINKS:
                return 0
            self.first_link.push_back(self.link_depth.size())
            stopping.tick(degree + 1)
        return 1

    def file_arcs(self, tail: cython.p_int, head: cython.p_int, rank_of: cython.p_int) -> cython.int:
        """Group the arcs by their lower ends."""
        arc: cython.int
        rank: cython.int
        self.first_own.assign(self.node_count + 1, 0)
        self.own_arc.resize(self.arc_count)
        self.own_entry.resize(self.arc_count)
        for arc in range(self.arc_count):
            self.first_own[min(rank_of[tail[arc]], rank_of[head[arc]])] += 1
        for rank in range(self.node_count):
            self.first_own[rank + 1] += self.first_own[rank]
        for arc in range(self.arc_count):
            tail_rank: cython.int = rank_of[tail[arc]]
            head_rank: cython.int = rank_of[head[arc]]
            rank = min(tail_rank, head_rank)
            self.first_own[rank] -= 1
            self.own_arc[self.first_own[rank]] = arc
            self.own_entry[self.first_own[rank]] = self.depth[tail_rank] * self.height + self.depth[head_rank]
        return 0
