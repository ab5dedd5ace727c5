"""Potentials that make negative costs non-negative (Bellman, 1958; Johnson, 1977).

Each round scans its nodes in the topological order of the arcs that can pass an improvement on (Goldberg and Radzik,
1993). The first takes all arcs for such, so it is the only one on an acyclic graph. O(nm) at worst.
"""

import cython
import numpy as np
from cython.cimports.libcpp.vector import vector
from cython.cimports.narrows.kernels.adjacency import Adjacency
from cython.cimports.narrows.kernels.common import CLOSED
from cython.cimports.narrows.kernels.stopping import StopCondition
from numpy.typing import NDArray


def potentials(graph: Adjacency, costs: NDArray[np.int64], stopping: StopCondition) -> tuple[NDArray[np.int64], int]:
    """The least total of a route that ends at each node, and -1; or, in its place, an arc of a negative cycle.

    ``costs`` are in slot order. No route without a repeated node may add up to less than ``-CLOSED / 4``.
    """
    cost: cython.p_longlong = graph.by_slot(costs)
    totals = np.zeros(graph.node_count, np.int64)
    total: cython.longlong[::1] = totals
    parent: cython.int[::1] = np.full(graph.node_count, -1, np.int32)
    last_arc: cython.int[::1] = np.empty(graph.node_count, np.int32)
    is_waiting: cython.uchar[::1] = np.ones(graph.node_count, np.uint8)
    walked: cython.int[::1] = np.empty(graph.node_count, np.int32)
    next_slot: cython.int[::1] = np.full(graph.node_count, -1, np.int32)  # -1 unless this round has met the node.
    waiting = cython.declare(vector[cython.int])
    path = cython.declare(vector[cython.int])
    finished = cython.declare(vector[cython.int])
    is_first_round: cython.bint = True
    changes: cython.longlong = 0
    on_cycle: cython.int = -1
    root: cython.int
    node: cython.int
    slot: cython.int
    head: cython.int
    with cython.nogil:
        for node in range(graph.node_count):
            waiting.push_back(node)
        while not waiting.empty() and on_cycle < 0:
            for root in waiting:
                if is_waiting[root] and next_slot[root] < 0:
                    next_slot[root] = graph.first[root]
                    path.push_back(root)
                while not path.empty():
                    node = path.back()
                    slot = next_slot[node]
                    if slot == graph.last[node]:
                        path.pop_back()
                        finished.push_back(node)
                        stopping.tick(1 + 2 * (slot - graph.first[node]))
                        continue
                    next_slot[node] += 1
                    head = graph.head[slot]
                    is_followed: cython.bint = is_first_round or total[node] + cost[slot] <= total[head]
                    if is_followed and next_slot[head] < 0 and cost[slot] < CLOSED:
                        next_slot[head] = graph.first[head]
                        path.push_back(head)
            waiting.clear()
            is_first_round = False
            while not finished.empty() and on_cycle < 0:
                node = finished.back()
                finished.pop_back()
                next_slot[node] = -1
                if not is_waiting[node]:
                    continue
                is_waiting[node] = False
                for slot in range(graph.first[node], graph.last[node]):
                    head = graph.head[slot]
                    if total[node] + cost[slot] < total[head]:
                        total[head] = total[node] + cost[slot]
                        parent[head], last_arc[head] = node, graph.arc[slot]
                        # Only a cycle leads this far down, and then the parents hold it.
                        changes += graph.node_count if total[head] < -CLOSED // 2 else 1
                        if not is_waiting[head]:
                            is_waiting[head] = True
                            waiting.push_back(head)
                if changes >= graph.node_count:
                    changes = 0
                    on_cycle = node_on_cycle(parent, walked)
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
