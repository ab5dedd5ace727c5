"""Adjacency arrays, built by counting sort in O(n + m)."""

from typing import Any

import cython
import numpy as np
from cython.cimports.narrows.kernels.workspace import LowerBound, Pool, ints, longs, require
from numpy.typing import NDArray


@cython.final
@cython.cclass
class Adjacency:
    """Arcs grouped by the node that they leave, and the pool from which searches over them take workspaces.

    Node ``v`` has the *slots* ``first_out[v]`` up to ``last_out[v]``. Slot ``s`` holds the arc ``arcs[s]``, which
    leads to ``heads[s]``. A node's slots end where the next node's begin, unless an overlay has moved them: only that
    gives ``last_out`` and ``arc_count``. The methods are the checks at a kernel's door.
    """

    def __init__(
        self,
        first_out: NDArray[np.int32],
        heads: NDArray[np.int32],
        arcs: NDArray[np.int32],
        pool: Pool | None = None,
        last_out: NDArray[np.int32] | None = None,
        arc_count: cython.int = -1,
    ) -> None:
        self.node_count = len(first_out) - 1
        self.slot_count = len(heads)
        self.arc_count = self.slot_count if arc_count < 0 else arc_count
        self.first_out, self.heads, self.arcs, self.pool = first_out, heads, arcs, pool
        self.last_out = first_out[1:] if last_out is None else last_out
        self.first, self.last = ints(first_out), ints(self.last_out)
        self.head, self.arc = ints(heads), ints(arcs)

    def __reduce__(self) -> tuple[object, ...]:
        return Adjacency, (self.first_out, self.heads, self.arcs, self.pool, self.last_out.copy(), self.arc_count)

    def slots(self, node: cython.int) -> slice:
        return slice(self.first[self.node(node)], self.last[node])

    def node(self, node: cython.int) -> cython.int:
        require(0 <= node < self.node_count, "a node that its graph lacks")
        return node

    def by_slot(self, values: Any) -> cython.p_longlong:
        require(len(values) == self.slot_count, "the costs of another graph")
        return longs(values)

    def by_arc(self, values: Any) -> cython.p_longlong:
        require(len(values) == self.arc_count, "the costs of another graph")
        return longs(values)

    def by_node(self, values: Any) -> cython.p_longlong:
        require(len(values) == self.node_count, "the node values of another graph")
        return longs(values)

    def totals_of(self, bound: LowerBound) -> cython.p_longlong:
        require(bound is None or bound.workspace.pool.node_count == self.node_count, "the bounds of another graph")
        return cython.cast(cython.p_longlong, 0) if bound is None else bound.total


def group_by_tail(node_count: cython.int, tail: cython.int[::1], head: cython.int[::1], pool: Pool) -> Adjacency:
    """Arc ``a`` runs from ``tail[a]`` to ``head[a]``. Each node keeps its arcs in their order."""
    count: cython.int = tail.shape[0]
    graph: Adjacency = Adjacency(np.zeros(node_count + 1, np.int32), np.empty_like(head), np.empty_like(head), pool)
    arc: cython.int
    node: cython.int
    slot: cython.int
    with cython.nogil:
        for arc in range(count):
            graph.first[tail[arc]] += 1
        for node in range(node_count):
            graph.first[node + 1] += graph.first[node]
        for arc in range(count - 1, -1, -1):
            graph.first[tail[arc]] -= 1
            graph.arc[graph.first[tail[arc]]] = arc
        for slot in range(count):
            graph.head[slot] = head[graph.arc[slot]]
    return graph


def in_slot_order(graph: Adjacency, per_arc: cython.longlong[::1]) -> NDArray[np.int64]:
    """As ``per_arc[graph.arcs]``, for which NumPy would first copy all the arcs to 64 bits."""
    graph.by_arc(per_arc)
    values = np.empty(graph.slot_count, np.int64)
    value: cython.p_longlong = longs(values)
    slot: cython.Py_ssize_t
    with cython.nogil:
        for slot in range(graph.slot_count):
            value[slot] = per_arc[graph.arc[slot]]
    return values
