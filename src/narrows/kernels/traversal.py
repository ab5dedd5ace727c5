"""Walks over a graph or a route, without recursion, and in O(n + m) unless they say otherwise."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libcpp.vector import vector
from cython.cimports.narrows.kernels.adjacency import Adjacency
from cython.cimports.narrows.kernels.common import CLOSED, prefetch
from cython.cimports.narrows.kernels.workspace import Pool, Workspace, ints, longs, require
from numpy.typing import NDArray

#: What ``breadth_first`` gives in place of an arc.
START = -1
UNREACHED = -2


def breadth_first(graph: Adjacency, is_open: cython.uchar[::1], starts: cython.int[::1]) -> NDArray[np.int32]:
    """For each node, the last arc of a route to it from any of the distinct ``starts`` with the fewest edges.

    ``is_open`` has an entry for each arc.
    """
    arcs = np.full(graph.node_count, UNREACHED, np.int32)
    arc: cython.p_int = ints(arcs)
    queue: cython.int[::1] = np.empty(graph.node_count, np.int32)
    start: cython.int = START
    unreached: cython.int = UNREACHED
    count: cython.int = starts.shape[0]
    done: cython.int
    slot: cython.int
    with cython.nogil:
        for done in range(count):
            queue[done] = starts[done]
            arc[starts[done]] = start
        done = 0
        while done < count:
            for slot in range(graph.first[queue[done]], graph.last[queue[done]]):
                if arc[graph.head[slot]] == unreached and is_open[graph.arc[slot]]:
                    arc[graph.head[slot]] = graph.arc[slot]
                    queue[count] = graph.head[slot]
                    count += 1
            done += 1
    return arcs


def follow(parents: cython.int[::1], arcs: cython.int[::1], end: cython.int) -> NDArray[np.int32]:
    """The arcs from the root of a tree to one of its nodes, given each node's parent and the arc from there."""
    count: cython.int = 0
    node: cython.int = end
    while node >= 0 and arcs[node] >= 0:
        node = parents[node]
        count += 1
    route = np.empty(count, np.int32)
    arc: cython.p_int = ints(route)
    while count:
        count -= 1
        arc[count] = arcs[end]
        end = parents[end]
    return route


def positions_to(parents: cython.int[::1], end: cython.int) -> NDArray[np.int32]:
    """The nodes of a forest from a root down to ``end``, given each one's parent or -1."""
    count: cython.int = 0
    node: cython.int = end
    while node >= 0:
        node = parents[node]
        count += 1
    positions = np.empty(count, np.int32)
    position: cython.p_int = ints(positions)
    while count:
        count -= 1
        position[count] = end
        end = parents[end]
    return positions


def without_loops(
    heads: NDArray[np.int32], source: cython.int, arcs: NDArray[np.int32], pool: Pool
) -> NDArray[np.int32]:
    """A walk, cut short wherever it returns to a node."""
    head: cython.p_int = ints(heads)
    arc: cython.p_int = ints(arcs)
    count: cython.int = len(arcs)
    last: Workspace = Workspace(pool)  # For each node, how many arcs lie before its last visit.
    place: cython.int
    for place in range(count + 1):
        node: cython.int = head[arc[place - 1]] if place else source
        last.listed[last.count] = node
        last.count += last.value[node] == CLOSED
        last.value[node] = place
    route = np.empty(count, np.int32)
    kept: cython.p_int = ints(route)
    length: cython.int = 0
    place = last.value[source]
    while place < count:
        kept[length] = arc[place]
        length, place = length + 1, last.value[head[arc[place]]]
    return route[:length]


def repeats_node(tails: NDArray[np.int32], heads: NDArray[np.int32], arcs: NDArray[np.int32], pool: Pool) -> bool:
    """Whether the tail of a route's first arc and the heads of its arcs are not all different."""
    return bool(has_repeat(ints(tails), ints(heads), ints(arcs), len(arcs), Workspace(pool)))


def repeat_nodes(
    tails: NDArray[np.int32], heads: NDArray[np.int32], arcs: NDArray[np.int32], first: list[int], pool: Pool
) -> list[int]:
    """``repeats_node`` for routes that lie end to end. ``first`` has where each starts, and where the last ends."""
    tail: cython.p_int = ints(tails)
    head: cython.p_int = ints(heads)
    arc: cython.p_int = ints(arcs)
    require(first == sorted(first) and first[0] == 0 and first[len(first) - 1] == len(arcs), "routes out of order")
    starts: vector[cython.longlong] = first
    repeats = cython.declare(vector[cython.int])
    seen: Workspace = Workspace(pool)
    route: cython.size_t
    with cython.nogil:
        for route in range(starts.size() - 1):
            seen.clear()
            repeats.push_back(has_repeat(tail, head, arc + starts[route], starts[route + 1] - starts[route], seen))
    found: list[int] = repeats
    return found


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def has_repeat(
    tail: cython.p_int, head: cython.p_int, arc: cython.p_int, count: cython.int, seen: Workspace
) -> cython.bint:
    """``seen`` must be blank."""
    if not count:
        return False
    seen.listed[0], seen.count = tail[arc[0]], 1
    seen.value[tail[arc[0]]] = 0
    index: cython.int
    for index in range(count):
        node: cython.int = head[arc[index]]
        if seen.value[node] != CLOSED:
            return True
        seen.listed[seen.count] = node
        seen.count += 1
        seen.value[node] = 0
    return False


def hang(
    graph: Adjacency, is_open: cython.uchar[::1], root: cython.int, edge_count: cython.int
) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.int32]] | None:
    """The nodes that open edges reach from ``root``, in preorder; or None if they do not form a tree.

    With each node come its parent's place in that order and the arc from the parent.
    """
    # Breadth first, since its reads do not wait for each other as those of a depth-first search do.
    found: cython.int[:, ::1] = np.empty((graph.node_count, 3), np.int32)  # A node, its parent's row here, its arc.
    seen: cython.uchar[::1] = np.zeros(graph.node_count, np.uint8)
    count: cython.int = 1
    done: cython.int = 0
    slot: cython.int
    row: cython.int
    is_tree: cython.bint = True
    found[0, 0], found[0, 1], found[0, 2] = root, 0, -1
    seen[root] = True
    with cython.nogil:
        while done < count and is_tree:
            ahead: cython.int = graph.first[found[min(done + 8, count - 1), 0]]
            prefetch(graph.head + ahead)
            prefetch(graph.arc + ahead)
            for slot in range(graph.first[found[done, 0]], graph.last[found[done, 0]]):
                row = graph.arc[slot] - (edge_count if graph.arc[slot] >= edge_count else 0)
                is_way_back: cython.bint = found[done, 2] == row or found[done, 2] == row + edge_count
                if not is_open[row] or graph.head[slot] == found[done, 0] or is_way_back:
                    continue
                is_tree &= not seen[graph.head[slot]]
                if is_tree:
                    seen[graph.head[slot]] = True
                    found[count, 0], found[count, 1], found[count, 2] = graph.head[slot], done, graph.arc[slot]
                    prefetch(graph.first + graph.head[slot])
                    count += 1
            done += 1
    return in_preorder(found, count) if is_tree else None


def in_preorder(
    found: cython.int[:, ::1], count: cython.int
) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.int32]]:
    table = np.empty((3, count), np.int32)
    columns: cython.int[:, ::1] = table
    sizes: cython.int[::1] = np.ones(count, np.int32)
    places: cython.int[::1] = np.zeros(count, np.int32)
    filled: cython.int[::1] = np.ones(count, np.int32)  # How much of each subtree has its places.
    row: cython.int
    with cython.nogil:
        for row in range(count - 1, 0, -1):
            sizes[found[row, 1]] += sizes[row]
        for row in range(count):
            if row:
                places[row] = places[found[row, 1]] + filled[found[row, 1]]
                filled[found[row, 1]] += sizes[row]
            columns[0, places[row]] = found[row, 0]
            columns[1, places[row]] = places[found[row, 1]]
            columns[2, places[row]] = found[row, 2]
    return table[0], table[1], table[2]


def gather(parents: cython.int[::1], amounts: cython.longlong[::1]) -> None:
    """Add each node's amount to those of all its ancestors. Nodes are in preorder."""
    node: cython.int
    with cython.nogil:
        for node in range(parents.shape[0] - 1, 0, -1):
            amounts[parents[node]] += amounts[node]


def cancel_cycles(graph: Adjacency, amounts: cython.longlong[::1], starts: cython.int[::1]) -> None:
    """Take away all flow that goes round in circles through ``starts``. ``amounts`` has an entry for each arc.

    A depth-first search empties one arc of each cycle that it closes, so this one is O(nm) at worst.
    """
    next_slot: cython.int[::1] = np.array(graph.first_out)
    place: cython.int[::1] = np.full(graph.node_count, -1, np.int32)  # In ``path``, for the nodes on it.
    path: cython.int[::1] = np.empty(graph.node_count, np.int32)
    start: cython.Py_ssize_t
    last: cython.int
    node: cython.int
    head: cython.int
    index: cython.int
    amount: cython.longlong
    with cython.nogil:
        for start in range(starts.shape[0]):
            last = 0
            path[0] = starts[start]
            place[path[0]] = 0
            while last >= 0:
                node = path[last]
                if next_slot[node] == graph.last[node]:
                    place[node] = -1
                    last -= 1
                    continue
                head = graph.head[next_slot[node]]
                amount = amounts[graph.arc[next_slot[node]]]
                if amount == 0 or next_slot[head] == graph.last[head]:
                    next_slot[node] += 1
                elif place[head] < 0:
                    last += 1
                    path[last] = head
                    place[head] = last
                else:
                    for index in range(place[head], last):
                        amount = min(amount, amounts[graph.arc[next_slot[path[index]]]])
                    for index in range(place[head], last + 1):
                        amounts[graph.arc[next_slot[path[index]]]] -= amount
                    while path[last] != head:
                        place[path[last]] = -1
                        last -= 1


def smaller_cut(
    graph: Adjacency, has_room: cython.uchar[::1], sources: cython.int[::1], targets: cython.int[::1]
) -> NDArray[np.int32] | None:
    """Full arcs that together part the sources from the targets; None if a route has room all the way.

    ``graph`` has both directions of every edge. It searches from both ends in turn and stops when either search
    runs out, so it costs only twice the smaller side.
    """
    half: cython.int = has_room.shape[0] // 2
    side_of: cython.uchar[::1] = np.full(graph.node_count, 2, np.uint8)
    found = cython.declare(vector[vector[cython.int]])
    full = cython.declare(vector[vector[cython.int]])
    found.resize(2)
    full.resize(2)
    done = cython.declare(cython.size_t[2], [0, 0])
    side: cython.int = 0
    node: cython.int
    slot: cython.int
    arc: cython.int
    meets: cython.bint = False
    with cython.nogil:
        for node in range(sources.shape[0]):
            found[0].push_back(sources[node])
            side_of[sources[node]] = 0
        for node in range(targets.shape[0]):
            found[1].push_back(targets[node])
            side_of[targets[node]] = 1
        while done[side] < found[side].size() and not meets:
            node = found[side][done[side]]
            done[side] += 1
            for slot in range(graph.first[node], graph.last[node]):
                arc = graph.arc[slot]
                if side:
                    arc += half if arc < half else -half
                if not has_room[arc]:
                    full[side].push_back(slot)
                elif side_of[graph.head[slot]] == 2:
                    side_of[graph.head[slot]] = side
                    found[side].push_back(graph.head[slot])
                else:
                    meets |= side_of[graph.head[slot]] != side
            side = 1 - side if done[side] < found[side].size() else side
    if meets:
        return None
    leaving = np.array([graph.arc[slot] for slot in full[side] if side_of[graph.head[slot]] != side], np.int32)
    return (leaving + np.int32(half * side)) % np.int32(2 * half or 1)


def along(costs: NDArray[np.int64], arcs: NDArray[np.int32], is_sum: cython.bint) -> int:
    """The total or the maximum of a route's costs. For one short route, NumPy's overhead would be most of the time."""
    cost: cython.p_longlong = longs(costs)
    arc: cython.p_int = ints(arcs)
    total: cython.longlong = 0
    index: cython.Py_ssize_t
    for index in range(len(arcs)):
        total = min(total + cost[arc[index]], CLOSED) if is_sum else max(total, cost[arc[index]])
    return int(total)


def turns_round(courses: NDArray[np.int64], is_barred_after: cython.uchar[::1], arcs: NDArray[np.int32]) -> bool:
    """Whether a route goes back along a street after an arc that bars it. Opposite courses differ in their last bit."""
    require(is_barred_after.shape[0] == len(courses), "the values of other arcs")
    course: cython.p_longlong = longs(courses)
    arc: cython.p_int = ints(arcs)
    index: cython.Py_ssize_t
    for index in range(len(arcs) - 1):
        if is_barred_after[arc[index]] and course[arc[index]] ^ 1 == course[arc[index + 1]]:
            return True
    return False


def labels_along(
    ids: NDArray[Any],
    tails: NDArray[np.int32],
    heads: NDArray[np.int32],
    arcs: NDArray[np.int32],
    edge_count: cython.int,
) -> tuple[list[Any], list[int]]:
    """The node ids and the row numbers of a route with edges."""
    head: cython.p_int = ints(heads)
    arc: cython.p_int = ints(arcs)
    count: cython.Py_ssize_t = len(arcs)
    index: cython.Py_ssize_t
    rows = [arc[index] if arc[index] < edge_count else arc[index] - edge_count for index in range(count)]
    first: cython.int = ints(tails)[arc[0]]
    if ids.dtype.kind == "i":
        number: cython.p_longlong = longs(ids)
        return [number[first]] + [number[head[arc[index]]] for index in range(count)], rows
    nodes = np.empty(count + 1, np.int64)
    node: cython.p_longlong = longs(nodes)
    node[0] = first
    for index in range(count):
        node[index + 1] = head[arc[index]]
    return ids.take(nodes).tolist(), rows


def component_sizes(node_count: cython.int, tail: cython.int[::1], head: cython.int[::1]) -> NDArray[np.intp]:
    """The sizes of the components that edges join, whatever their direction. By union-find, in O(m log n) at worst."""
    leaders = np.arange(node_count, dtype=np.int32)
    leader: cython.p_int = ints(leaders)
    edge: cython.Py_ssize_t
    one: cython.int
    other: cython.int
    above: cython.int
    with cython.nogil:
        for edge in range(tail.shape[0]):
            one, other = tail[edge], head[edge]
            while leader[one] != leader[other]:  # Rem's splicing: a leader is never above its follower.
                if leader[one] < leader[other]:
                    one, other = other, one
                above = leader[one]
                leader[one] = leader[other]
                one = above
        for one in range(node_count):
            leader[one] = leader[leader[one]]
    sizes = np.bincount(leaders)
    return sizes[sizes > 0]


def levels_along(
    parents: cython.int[::1], adds: cython.longlong[::1], floors: cython.longlong[::1]
) -> NDArray[np.int64]:
    """For each node of a forest, ``max(its parent's level + add, floor)``. Parent -1 has level 0; no floor is below."""
    levels = np.full(parents.shape[0], -1, np.int64)
    level: cython.longlong[::1] = levels
    below = cython.declare(vector[cython.int])
    above: cython.longlong
    start: cython.int
    node: cython.int
    with cython.nogil:
        for start in range(parents.shape[0]):
            node = start
            while node >= 0 and level[node] < 0:
                below.push_back(node)
                node = parents[node]
            above = level[node] if node >= 0 else 0
            while not below.empty():
                node = below.back()
                below.pop_back()
                above = level[node] = max(min(above + adds[node], CLOSED), floors[node])
    return levels


def wide_levels_along(parents: cython.int[::1], adds: list[int] | None, floors: list[int] | None) -> list[int]:
    """``levels_along`` on integers of any size and sign. Without ``adds``, a root's level is its floor."""
    levels: list[Any] = [None] * parents.shape[0]
    below = cython.declare(vector[cython.int])
    start: cython.int
    node: cython.int
    for start in range(parents.shape[0]):
        node = start
        while node >= 0 and levels[node] is None:
            below.push_back(node)
            node = parents[node]
        level: Any = levels[node] if node >= 0 else None if adds is None else 0
        while not below.empty():
            node = below.back()
            below.pop_back()
            if adds is not None:
                level = level + adds[node]
            if floors is not None and (level is None or floors[node] > level):
                level = floors[node]
            levels[node] = level
    return levels
