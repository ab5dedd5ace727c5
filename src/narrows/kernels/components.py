"""Strongly connected components (Tarjan, 1972), without recursion, in O(n + m)."""

import cython
import numpy as np
from cython.cimports.narrows.kernels.adjacency import Adjacency
from cython.cimports.narrows.kernels.workspace import require
from numpy.typing import NDArray


def strong_components(graph: Adjacency, is_open: cython.uchar[::1]) -> NDArray[np.int32]:
    """For each node, one node of its component, which stands for it. ``is_open`` has an entry for each arc."""
    size: cython.int = graph.node_count
    require(is_open.shape[0] == graph.first[size], "the arcs of another graph")
    leaders = np.full(size, -1, np.int32)
    leader: cython.int[::1] = leaders
    # A node's place among the unfinished ones, from 1; and the least such place that it is known to reach.
    place: cython.int[::1] = np.zeros(size, np.int32)
    low: cython.int[::1] = np.empty(size, np.int32)
    unfinished: cython.int[::1] = np.empty(size, np.int32)
    parent: cython.int[::1] = np.empty(size, np.int32)
    next_slot: cython.int[::1] = np.array(graph.first_out)
    count: cython.int = 0
    root: cython.int
    with cython.nogil:
        for root in range(size):
            node: cython.int = -1 if place[root] else root
            parent[root] = -1
            while node >= 0:
                if not place[node]:
                    unfinished[count] = node
                    count += 1
                    place[node] = low[node] = count
                slot: cython.int = next_slot[node]
                if slot < graph.last[node]:
                    next_slot[node] += 1
                    head: cython.int = graph.head[slot]
                    if is_open[graph.arc[slot]] and not place[head]:
                        parent[head], node = node, head
                    elif is_open[graph.arc[slot]] and leader[head] < 0:
                        low[node] = min(low[node], place[head])
                    continue
                if low[node] == place[node]:
                    while count >= place[node]:
                        count -= 1
                        leader[unfinished[count]] = node
                else:
                    low[parent[node]] = min(low[parent[node]], low[node])
                node = parent[node]
    return leaders
