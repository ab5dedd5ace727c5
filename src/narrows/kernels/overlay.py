"""Lays a few more arcs over a private copy of a graph, in time that does not depend on the graph's size.

The copy has spare nodes and spare slots. A node that gains an arc has its slots moved to the spare ones, where the new
arcs follow them. The other slots never change, so taking an overlay off only moves those few nodes back.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libcpp.algorithm import sort
from cython.cimports.libcpp.utility import pair
from cython.cimports.libcpp.vector import vector
from cython.cimports.narrows.kernels.adjacency import Adjacency
from cython.cimports.narrows.kernels.workspace import Pool, ints, longs, require
from numpy.typing import NDArray

from narrows.kernels.pieces import HEAD, ORIGIN, TAIL


def with_spare(values: NDArray[Any], count: int, filling: int = 0) -> NDArray[Any]:
    """A copy with so many more entries."""
    return np.concatenate([values, np.full(count, filling, values.dtype)])


@cython.final
@cython.cclass
class _Direction:
    """The copy of the arcs out of each node, or of those into it."""

    base: Adjacency
    whole: Adjacency
    moved: vector[cython.int]

    def __init__(self, base: Adjacency, spare_nodes: int, spare_slots: int, pool: Pool) -> None:
        self.base = base
        first_out = with_spare(base.first_out, spare_nodes, base.slot_count)
        heads, arcs = with_spare(base.heads, spare_slots), with_spare(base.arcs, spare_slots)
        self.whole = Adjacency(first_out, heads, arcs, pool, first_out[1:].copy())

    @cython.cfunc
    def take_off(self) -> cython.void:
        node: cython.int
        for node in self.moved:
            is_spare: cython.bint = node >= self.base.node_count
            self.whole.first[node] = self.base.slot_count if is_spare else self.base.first[node]
            self.whole.last[node] = self.base.slot_count if is_spare else self.base.last[node]
        self.moved.clear()

    @cython.cfunc
    def lay(self, pieces: cython.int[:, ::1], owner: cython.int, other: cython.int) -> Adjacency:
        """The graph with the pieces, each of which belongs to the node in its column ``owner``."""
        whole: Adjacency = self.whole
        by_owner = cython.declare(vector[pair[cython.int, cython.int]])
        entry = cython.declare(pair[cython.int, cython.int])
        used: cython.int = self.base.slot_count
        row: cython.int
        slot: cython.int
        self.take_off()
        for row in range(pieces.shape[0]):
            by_owner.push_back(pair[cython.int, cython.int](whole.node(pieces[row, owner]), row))
        sort(by_owner.begin(), by_owner.end())
        for entry in by_owner:
            node: cython.int = entry.first
            is_new: cython.bint = self.moved.empty() or self.moved.back() != node
            needed: cython.int = 1 + (whole.last[node] - whole.first[node] if is_new else 0)
            require(used + needed <= whole.slot_count, "more pieces than it has room for")
            if is_new:
                self.moved.push_back(node)
                start: cython.int = used
                for slot in range(whole.first[node], whole.last[node]):
                    whole.head[used], whole.arc[used] = whole.head[slot], whole.arc[slot]
                    used += 1
                whole.first[node] = start
            whole.head[used], whole.arc[used] = pieces[entry.second, other], self.base.arc_count + entry.second
            used += 1
            whole.last[node] = used
        arc_count: cython.int = self.base.arc_count + pieces.shape[0]
        return Adjacency(whole.first_out, whole.heads[:used], whole.arcs[:used], whole.pool, whole.last_out, arc_count)


def slots_needed(forward: Adjacency, backward: Adjacency, pieces: cython.int[:, ::1]) -> int:
    """Enough spare slots for some pieces, in either direction."""
    tail_column: cython.int = TAIL
    head_column: cython.int = HEAD
    leaving: cython.longlong = 0
    entering: cython.longlong = 0
    row: cython.Py_ssize_t
    for row in range(pieces.shape[0]):
        tail: cython.int = pieces[row, tail_column]
        head: cython.int = pieces[row, head_column]
        if tail < forward.node_count:
            leaving += forward.last[tail] - forward.first[tail]
        if head < backward.node_count:
            entering += backward.last[head] - backward.first[head]
    return int(pieces.shape[0] + min(max(leaving, entering), forward.slot_count))


@cython.final
@cython.cclass
class GraphCopy:
    """It holds one overlay at a time: ``lay`` spoils what it gave before."""

    forward: _Direction
    backward: _Direction
    tail: object
    head: object
    origins: object

    def __init__(self, graph: Any, origins: NDArray[np.int32], spare_nodes: int, spare_slots: int, pool: Pool) -> None:
        self.forward = _Direction(graph.forward, spare_nodes, spare_slots, pool)
        self.backward = _Direction(graph.backward, spare_nodes, spare_slots, pool)
        self.tail, self.head = with_spare(graph.tail, spare_slots), with_spare(graph.head, spare_slots)
        self.origins = with_spare(origins, spare_slots)

    def lay(self, pieces: cython.int[:, ::1]) -> tuple[Adjacency, Adjacency, Any, Any, Any]:
        """The graph with the pieces as its last arcs: forward and backward; and each arc's tail, head and origin."""
        tail_column: cython.int = TAIL
        head_column: cython.int = HEAD
        origin_column: cython.int = ORIGIN
        forward: Adjacency = self.forward.lay(pieces, tail_column, head_column)
        backward: Adjacency = self.backward.lay(pieces, head_column, tail_column)
        first: cython.int = self.forward.base.arc_count
        tail: cython.p_int = ints(self.tail) + first
        head: cython.p_int = ints(self.head) + first
        origin: cython.p_int = ints(self.origins) + first
        row: cython.Py_ssize_t
        for row in range(pieces.shape[0]):
            tail[row], head[row] = pieces[row, tail_column], pieces[row, head_column]
            origin[row] = pieces[row, origin_column]
        arcs = slice(forward.arc_count)
        return forward, backward, self.tail[arcs], self.head[arcs], self.origins[arcs]  # type: ignore[index]


@cython.final
@cython.cclass
class CostCopy:
    """One resource's costs for a ``GraphCopy``: by arc, and in the order of the forward and of the backward slots."""

    move_count: cython.int
    costs: object
    forward: object
    backward: object

    def __init__(self, costs: NDArray[np.int64], forward: Any, backward: Any, spare_slots: int) -> None:
        self.move_count = len(costs)
        self.costs = with_spare(costs, spare_slots)
        self.forward, self.backward = with_spare(forward, spare_slots), with_spare(backward, spare_slots)

    def lay(self, piece_costs: NDArray[np.int64], forward: Adjacency, backward: Adjacency) -> tuple[Any, Any, Any]:
        """The three arrays for the overlay that a ``GraphCopy`` holds now."""
        require(self.move_count + len(piece_costs) == forward.arc_count, "the costs of other pieces")
        costs = self.costs[: forward.arc_count]  # type: ignore[index]
        cost: cython.p_longlong = forward.by_arc(costs)
        given: cython.p_longlong = longs(piece_costs)
        arc: cython.int
        for arc in range(self.move_count, forward.arc_count):
            cost[arc] = given[arc - self.move_count]
        return costs, self.fill(self.forward, forward, cost), self.fill(self.backward, backward, cost)

    @cython.cfunc
    def fill(self, room: Any, graph: Adjacency, cost: cython.p_longlong) -> Any:
        by_slot = room[: graph.slot_count]
        slot_cost: cython.p_longlong = graph.by_slot(by_slot)
        slot: cython.int
        for slot in range(self.move_count, graph.slot_count):
            slot_cost[slot] = cost[graph.arc[slot]]
        return by_slot
