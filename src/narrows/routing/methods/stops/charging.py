"""Cuts out of a route the charging stops and detours that it can do without. That makes no measure worse.

Where charging stops or detours cost nothing, a search may keep some that the battery does not need. A sweep backwards
finds the highest level at each position from which the rest of the route can be done. A sweep forwards then skips from
each node to its last visit in the same leg that the level allows. The sweeps repeat until they cut nothing.
"""

from collections.abc import Sequence

import numpy as np

from narrows.model.graph import Arcs
from narrows.query.resource import Resource
from narrows.routing.search_graph.waypoints import Waypoint
from narrows.routing.solving.problem import Problem

#: Stands for the highest level at a position from which no level can finish the route.
_NO_LEVEL = -1


def without_needless_stops(problem: Problem, arcs: Arcs) -> Arcs:
    """A route less the charging stops and detours that its battery does not need. A sweep is O(length)."""
    battery = _battery(problem)
    if battery is None or battery.window is None:
        return arcs
    while True:
        positions = _needed_positions(problem, battery, arcs)
        if len(positions) == len(arcs):
            return arcs
        arcs = arcs[np.array(positions, np.intp)]


def _battery(problem: Problem) -> Resource | None:
    """The first limited level that can fall, if there is one."""
    for limit in problem.limits:
        if limit.resources[0].potentials is not None:
            return limit.resources[0]
    return None


def _needed_positions(problem: Problem, battery: Resource, arcs: Arcs) -> list[int]:
    """The positions of the arcs of a route that one sweep forwards keeps."""
    assert battery.window is not None
    nodes = [problem.source, *problem.graph.head[arcs].tolist()]
    costs = battery.costs[arcs].tolist()
    low, high = (levels[nodes].tolist() for levels in battery.window)
    highest = _highest_levels(costs, low, high)
    visits = _visits(nodes, problem.via)

    kept: list[int] = []
    position = 0
    level = battery.first_level(problem.source)
    while True:
        position = max(visit for visit in visits[position] if visit == position or level <= highest[visit])
        if position == len(arcs):
            return kept
        kept.append(position)
        level = max(level + costs[position], low[position + 1])
        position += 1


def _highest_levels(costs: list[int], low: list[int], high: list[int]) -> list[int]:
    """For each node of a route, the highest level from which the rest can be done within the nodes' windows."""
    highest = high.copy()
    for position in reversed(range(len(costs))):
        if low[position + 1] <= highest[position + 1]:
            highest[position] = min(high[position], highest[position + 1] - costs[position])
        else:
            highest[position] = _NO_LEVEL
    return highest


def _visits(nodes: list[int], waypoints: Sequence[Waypoint]) -> list[list[int]]:
    """For each node of a route, all the positions at which the same leg visits that node."""
    positions_by_leg_and_node: dict[tuple[int, int], list[int]] = {}
    visits = []
    leg = 0
    for position, node in enumerate(nodes):
        if leg < len(waypoints) and node == waypoints[leg].arrival:
            node = waypoints[leg].departure
            leg += 1
        positions = positions_by_leg_and_node.setdefault((leg, node), [])
        positions.append(position)
        visits.append(positions)  # The list is shared, so it gains the later visits too.
    return visits
