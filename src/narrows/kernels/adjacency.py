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

    Node ``v`` has the *slots* ``first_out[v]`` up to ``first_out[v + 1]``. Slot ``s`` holds the arc ``arcs[s]``,
    which leads to ``heads[s]``. The methods are the checks at a kernel's door.
    """

    def __init__(
        self, first_out: NDArray[np.int32], heads: NDArray[np.int32], arcs: NDArray[np.int32], pool: Pool | None = None
    ) -> None:
        self.node_count = len(first_out) - 1
        self.first_out, self.heads, self.arcs, self.pool = first_out, heads, arcs, pool
        self.first, self.head, self.arc = ints(first_out), ints(heads), ints(arcs)

    def __reduce__(self) -> tuple[object, ...]:
        return Adjacency, (self.first_out, self.heads, self.arcs, self.pool)

    def node(self, node: cython.int) -> cython.int:
        require(0 <= node < self.node_count, "a node that its graph lacks")
        return node

    def by_slot(self, values: Any) -> cython.p_longlong:
        require(len(values) == self.first[self.node_count], "the costs of another graph")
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
    graph.by_slot(per_arc)
    values = np.empty(per_arc.shape[0], np.int64)
    value: cython.p_longlong = longs(values)
    slot: cython.Py_ssize_t
    with cython.nogil:
        for slot in range(per_arc.shape[0]):
            value[slot] = per_arc[graph.arc[slot]]
    return values
