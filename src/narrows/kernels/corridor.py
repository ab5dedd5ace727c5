"""Searches from both ends: the least route, and the nodes that lie on some route within a limit.

The two take a round each in turn, and each drops a node once its total, with a lower bound from the other, passes the
limit. On road networks the two visit little over half of what one search would.
"""

import cython
import numpy as np
from cython.cimports.narrows.kernels.adjacency import Adjacency
from cython.cimports.narrows.kernels.common import CLOSED
from cython.cimports.narrows.kernels.dijkstra import Tree
from cython.cimports.narrows.kernels.growth import Growth
from cython.cimports.narrows.kernels.stopping import StopCondition
from cython.cimports.narrows.kernels.workspace import LowerBound, Step, Workspace, ints
from numpy.typing import NDArray

from narrows.kernels import StoppedError

#: The arcs and their costs, forward and backward.
Directions = tuple[tuple[Adjacency, NDArray[np.int64]], tuple[Adjacency, NDArray[np.int64]]]


def grow_corridor(
    directions: Directions,
    ends: tuple[int, int],
    limit: cython.longlong,
    stopping: StopCondition,
    within: LowerBound | None,
) -> Tree:
    """The tree to the target of exactly the corridor's nodes."""
    outward: Growth
    inward: Growth
    outward, inward = started(directions, ends, limit, stopping, within)
    workspace: Workspace = inward.workspace
    index: cython.int
    kept: cython.int = 0
    with cython.nogil:
        while min(outward.least, inward.least) < CLOSED:
            take_turn(outward, inward)
        for index in range(workspace.count):
            node: cython.int = workspace.listed[index]
            is_kept: cython.int = outward.workspace.value[node] + workspace.value[node] <= limit
            workspace.listed[kept] = node
            workspace.value[node] = workspace.value[node] if is_kept else CLOSED
            kept += is_kept
        workspace.count = kept
    return Tree(inward.graph, workspace, True)


def least_route(directions: Directions, ends: tuple[int, int], stopping: StopCondition) -> NDArray[np.int32] | None:
    outward: Growth
    inward: Growth
    outward, inward = started(directions, ends, CLOSED - 2, stopping, None)
    reached: cython.longlong = 0
    try:
        with cython.nogil:
            while outward.least + inward.least < min(outward.best, inward.best):
                reached = outward.least + inward.least
                take_turn(outward, inward)
    except StoppedError as error:
        error.reached = reached
        raise
    best: cython.longlong = min(outward.best, inward.best)
    if best > CLOSED - 2:
        return None
    meeting: cython.int = outward.meeting if outward.best == best else inward.meeting
    steps: cython.pointer[Step] = outward.workspace.step
    node: cython.int = meeting
    while node >= 0:  # They meet as early as they can, or a loop of zeros could be in both halves.
        meeting = node if outward.workspace.value[node] + inward.workspace.value[node] == best else meeting
        node = steps[node].node
    route: NDArray[np.int32] = joined_route(outward, inward, meeting)
    return route


@cython.cfunc
def joined_route(outward: Growth, inward: Growth, meeting: cython.int) -> NDArray[np.int32]:
    """The arcs from the outward search's root to a node, and on to the inward search's root."""
    before: cython.int = depth_of(outward, meeting)
    arcs = np.empty(before + depth_of(inward, meeting), np.int32)
    arc: cython.p_int = ints(arcs)
    node: cython.int = meeting
    index: cython.int
    for index in range(before - 1, -1, -1):
        arc[index] = outward.graph.arc[outward.workspace.step[node].slot]
        node = outward.workspace.step[node].node
    node = meeting
    for index in range(before, len(arcs)):
        arc[index] = inward.graph.arc[inward.workspace.step[node].slot]
        node = inward.workspace.step[node].node
    return arcs


@cython.cfunc
def depth_of(growth: Growth, node: cython.int) -> cython.int:
    """The count of the arcs between a node and the root."""
    depth: cython.int = 0
    while growth.workspace.step[node].node >= 0:
        node = growth.workspace.step[node].node
        depth += 1
    return depth


@cython.cfunc
def started(
    directions: Directions,
    ends: tuple[int, int],
    limit: cython.longlong,
    stopping: StopCondition,
    within: LowerBound | None,
) -> tuple[Growth, Growth]:
    outward: Growth = Growth(directions[0][0], directions[0][1], limit, stopping)
    inward: Growth = Growth(directions[1][0], directions[1][1], limit, stopping)
    outward.ruled_out = inward.ruled_out = outward.graph.totals_of(within)
    outward.other_total, inward.other_total = inward.workspace.value, outward.workspace.value
    outward.start(ends[0], False)
    inward.start(ends[1], False)
    return outward, inward


@cython.cfunc
@cython.nogil
@cython.exceptval(-1, check=False)
def take_turn(outward: Growth, inward: Growth) -> cython.int:
    """The one that has seen less goes on."""
    if inward.least == CLOSED or (outward.least < CLOSED and outward.workspace.count < inward.workspace.count):
        outward.other_least = inward.least
        return outward.advance()
    inward.other_least = outward.least
    return inward.advance()
