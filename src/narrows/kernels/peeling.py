"""Takes the nodes with at most three neighbours out of an undirected graph, and joins those neighbours instead.

That adds no more links than it removes, and makes no least separator larger. It leaves about a tenth of a road map.
Each round takes out nodes that are not neighbours, so a long path goes in O(log n) rounds, and all in O(n + m).
"""

import cython
import numpy as np
from cython.cimports.narrows.kernels.adjacency import Adjacency
from cython.cimports.narrows.kernels.workspace import ints, require
from numpy.typing import NDArray

MOST_NEIGHBOURS = cython.declare(cython.int, 3)
STAYS = cython.declare(cython.int, -1)
UNDECIDED = cython.declare(cython.int, -2)
REMOVED = cython.declare(cython.int, -3)


def neighbours_of(node_count: cython.int, tail: cython.int[::1], head: cython.int[::1]) -> Adjacency:
    """Each node's distinct neighbours, over some arcs in either direction. No node is its own neighbour."""
    require(tail.shape[0] == head.shape[0], "arrays of another shape")
    first_out, heads = np.zeros(node_count + 1, np.int32), np.empty(2 * tail.shape[0], np.int32)
    last_seen_from = np.full(node_count, -1, np.int32)
    first: cython.p_int = ints(first_out)
    neighbour: cython.p_int = ints(heads)
    seen_from: cython.p_int = ints(last_seen_from)
    count: cython.int = 0
    arc: cython.int
    node: cython.int
    slot: cython.int
    with cython.nogil:
        for arc in range(tail.shape[0]):
            first[tail[arc]] += 1
            first[head[arc]] += 1
        for node in range(node_count):
            first[node + 1] += first[node]
        for arc in range(tail.shape[0]):
            first[tail[arc]] -= 1
            neighbour[first[tail[arc]]] = head[arc]
            first[head[arc]] -= 1
            neighbour[first[head[arc]]] = tail[arc]
        for node in range(node_count):
            start: cython.int = first[node]
            first[node] = count
            seen_from[node] = node
            for slot in range(start, first[node + 1]):
                if seen_from[neighbour[slot]] != node:
                    seen_from[neighbour[slot]] = node
                    neighbour[count] = neighbour[slot]
                    count += 1
        first[node_count] = count
    return Adjacency(first_out, heads[:count], heads[:count])


def peel(graph: Adjacency) -> tuple[NDArray[np.bool_], Adjacency]:
    """One round: which nodes it removes, and the neighbours of the others, which are numbered anew in their order."""
    numbers = np.full(graph.node_count, UNDECIDED, np.int32)
    tails, heads = np.empty(graph.slot_count, np.int32), np.empty(graph.slot_count, np.int32)
    number: cython.p_int = ints(numbers)
    tail: cython.p_int = ints(tails)
    head: cython.p_int = ints(heads)
    node_count: cython.int = 0
    link_count: cython.int = 0
    most: cython.int
    node: cython.int
    slot: cython.int
    other: cython.int
    with cython.nogil:
        for most in range(1, MOST_NEIGHBOURS + 1):  # Those with fewer neighbours go first.
            for node in range(graph.node_count):
                if number[node] == UNDECIDED and graph.last[node] - graph.first[node] <= most:
                    number[node] = REMOVED
                    for slot in range(graph.first[node], graph.last[node]):
                        number[graph.head[slot]] = STAYS
        for node in range(graph.node_count):
            if number[node] != REMOVED:
                number[node] = node_count
                node_count += 1
        for node in range(graph.node_count):
            for slot in range(graph.first[node], graph.last[node]):
                neighbour: cython.int = number[graph.head[slot]]
                if number[node] == REMOVED:
                    for other in range(graph.first[node], slot):
                        tail[link_count], head[link_count] = number[graph.head[other]], neighbour
                        link_count += 1
                elif number[node] < neighbour:
                    tail[link_count], head[link_count] = number[node], neighbour
                    link_count += 1
    return numbers == REMOVED, neighbours_of(node_count, tails[:link_count], heads[:link_count])
