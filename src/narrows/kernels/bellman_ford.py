"""Potentials that make negative costs non-negative (Bellman, 1958; Johnson, 1977). O(nm) at worst."""

import cython
import numpy as np
from cython.cimports.libcpp.deque import deque
from cython.cimports.narrows.kernels.adjacency import Adjacency
from cython.cimports.narrows.kernels.common import CLOSED
from cython.cimports.narrows.kernels.stopping import StopCondition
from numpy.typing import NDArray


def potentials(graph: Adjacency, costs: cython.longlong[::1], stopping: StopCondition) -> tuple[NDArray[np.int64], int]:
    """The least total of a route that ends at each node, and -1; or, in its place, an arc of a negative cycle.

    ``costs`` has an entry for each arc, and their sizes must add up to no more than ``CLOSED / 4``.
    """
    totals = np.zeros(graph.node_count, np.int64)
    total: cython.longlong[::1] = totals
    parent: cython.int[::1] = np.full(graph.node_count, -1, np.int32)
    last_arc: cython.int[::1] = np.empty(graph.node_count, np.int32)
    is_waiting: cython.uchar[::1] = np.ones(graph.node_count, np.uint8)
    walked: cython.int[::1] = np.empty(graph.node_count, np.int32)
    waiting = cython.declare(deque[cython.int])
    changes: cython.longlong = 0
    on_cycle: cython.int = -1
    node: cython.int
    slot: cython.int
    head: cython.int
    with cython.nogil:
        for node in range(graph.node_count):
            waiting.push_back(node)
        while not waiting.empty() and on_cycle < 0:
            node = waiting.front()
            waiting.pop_front()
            is_waiting[node] = False
            for slot in range(graph.first[node], graph.first[node + 1]):
                head = graph.head[slot]
                if total[node] + costs[graph.arc[slot]] < total[head]:
                    total[head] = total[node] + costs[graph.arc[slot]]
                    parent[head] = node
                    last_arc[head] = graph.arc[slot]
                    # Only a cycle leads this far down, and then the parents hold it.
                    changes += graph.node_count if total[head] < -CLOSED // 2 else 1
                    if not is_waiting[head]:
                        is_waiting[head] = True
                        waiting.push_back(head)
            if changes >= graph.node_count:
                changes = 0
                on_cycle = node_on_cycle(parent, walked)
            stopping.tick(1 + graph.first[node + 1] - graph.first[node])
    return totals, -1 if on_cycle < 0 else last_arc[on_cycle]


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def node_on_cycle(parent: cython.int[::1], walked: cython.int[::1]) -> cython.int:
    start: cython.int
    node: cython.int
    walked[:] = -1
    for start in range(parent.shape[0]):
        node = start
        while node >= 0 and walked[node] < 0:
            walked[node] = start
            node = parent[node]
        if node >= 0 and walked[node] == start:
            return node
    return -1
