"""The nodes that lie on some route within a limit, by a search from both ends.

The two searches settle a node each in turn, and each drops a node once its total, with a lower bound from the
other, passes the limit. On road networks the two visit little over half of what one search would.
"""

import cython
import numpy as np
from cython.cimports.narrows.kernels.adjacency import Adjacency
from cython.cimports.narrows.kernels.common import CLOSED, prefetch
from cython.cimports.narrows.kernels.corridor import Side
from cython.cimports.narrows.kernels.dijkstra import Tree
from cython.cimports.narrows.kernels.queue import Queue
from cython.cimports.narrows.kernels.stopping import StopCondition
from cython.cimports.narrows.kernels.workspace import LowerBound, Step
from numpy.typing import NDArray

from narrows.kernels import StoppedError


def grow_corridor(
    graphs: tuple[Adjacency, Adjacency],
    costs: tuple[NDArray[np.int64], NDArray[np.int64]],
    ends: tuple[int, int],
    limit: cython.longlong,
    stopping: StopCondition,
    within: LowerBound | None = None,
    only_least: cython.bint = False,
) -> Tree:
    """The tree to the target of exactly the corridor's nodes. Pairs are (forward, backward).

    With ``only_least``, it ends as soon as the tree holds a least route, and the tree then bounds nothing.
    """
    outward: Tree = Tree(graphs[0], ends[0])
    inward: Tree = Tree(graphs[1], ends[1])
    source: cython.int = ends[0]
    out_queue: Queue = Queue(stopping)
    in_queue: Queue = Queue(stopping)
    out_side: Side = side_of(outward, costs[0], inward, outward.graph.totals_of(within))
    in_side: Side = side_of(inward, costs[1], outward, out_side.ruled_out)
    least: cython.longlong = CLOSED
    reached: cython.longlong = 0
    other_key: cython.longlong
    work: cython.int = 0
    out_queue.push(0, source)
    in_queue.push(0, ends[1])
    try:
        with cython.nogil:
            while in_queue.size:
                if out_queue.size:
                    work += settle(outward, out_queue, out_side, limit, in_queue.key, cython.address(least))
                other_key = out_queue.key if out_queue.size else CLOSED
                work += settle(inward, in_queue, in_side, limit, other_key, cython.address(least))
                if only_least:
                    limit = min(limit, least)
                    if inward.workspace.count and inward.workspace.listed[inward.workspace.count - 1] == source:
                        break
                if work > 4096:
                    reached = min(least, out_queue.key + in_queue.key)
                    stopping.tick(work)
                    work = 0
            while out_queue.size and not only_least:
                stopping.tick(settle(outward, out_queue, out_side, limit, CLOSED, cython.address(least)))
            outward.forget_unsettled(out_queue, cython.NULL)
            inward.forget_unsettled(in_queue, cython.NULL)
            if not only_least:
                keep_corridor(inward, out_side.total, limit)
            stopping.tick(work)
    except StoppedError as error:
        error.reached = reached
        raise
    if not only_least:
        inward.bound = LowerBound(inward.workspace)
    return inward


@cython.cfunc
def side_of(tree: Tree, costs: object, other: Tree, ruled_out: cython.p_longlong) -> Side:
    graph: Adjacency = tree.graph
    return Side(graph.first, graph.head, graph.by_slot(costs), tree.workspace.value, other.workspace.value, ruled_out)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def keep_corridor(tree: Tree, from_source: cython.p_longlong, limit: cython.longlong) -> cython.void:
    index: cython.int
    kept: cython.int = 0
    for index in range(tree.workspace.count):
        node: cython.int = tree.workspace.listed[index]
        tree.workspace.listed[kept] = node
        if from_source[node] + tree.workspace.value[node] <= limit:
            kept += 1
        else:
            tree.workspace.value[node] = CLOSED
    tree.workspace.count = kept


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-1, check=False)
def settle(
    tree: Tree,
    queue: Queue,
    side: Side,
    limit: cython.longlong,
    other_key: cython.longlong,
    least: cython.p_longlong,
) -> cython.int:
    """Take one entry from a queue, and return the work done. ``least`` is the least route seen so far."""
    node: cython.int = queue.pop()
    here: cython.longlong = side.total[node]
    slot: cython.int
    head: cython.int
    there: cython.longlong
    if queue.key != here:
        return 1
    least[0] = min(least[0], here + side.other_total[node])
    if here + min(side.other_total[node], other_key) > limit:
        side.total[node] = CLOSED
        return 1
    tree.workspace.listed[tree.workspace.count] = node
    tree.workspace.count += 1
    for slot in range(side.first[node], side.first[node + 1]):
        head = side.head[slot]
        there = here + side.cost[slot]
        if there < side.total[head] and not (side.ruled_out and side.ruled_out[head] == CLOSED):
            side.total[head] = there
            tree.workspace.step[head] = Step(node, slot)
            queue.push(there, head)
            prefetch(side.other_total + head)
            prefetch(side.cost + side.first[head])
            prefetch(side.head + side.first[head])
    return 1 + side.first[node + 1] - side.first[node]
