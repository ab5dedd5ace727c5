"""Cuts the loops out of a route that it can do without. That makes no measure worse."""

import numpy as np

from narrows.model.graph import Arcs, Graph
from narrows.routing.problem import Problem


def without_loops(graph: Graph, arcs: Arcs) -> Arcs:
    """A walk cut short wherever it returns to a node."""
    nodes = [int(graph.tail[arcs[0]]), *graph.head[arcs].tolist()]
    last_visit = {node: place for place, node in enumerate(nodes)}
    kept = []
    place = last_visit[nodes[0]]
    while place < len(arcs):
        kept.append(place)
        place = last_visit[nodes[place + 1]]
    return arcs[np.array(kept, np.intp)]


def without_needless_stops(problem: Problem, arcs: Arcs) -> Arcs:
    """Where stops or detours cost nothing, a search keeps some that a level that can fall does not need. O(length)."""
    falling = next((each.resources[0] for each in problem.limits if each.resources[0].potentials is not None), None)
    while falling is not None and falling.window is not None:
        nodes, costs = [problem.source, *problem.graph.head[arcs].tolist()], falling.costs[arcs].tolist()
        low, high = (levels[nodes].tolist() for levels in falling.window)
        most = high[:]  # The highest level at each place from which the rest of the route can be done.
        for place in reversed(range(len(arcs))):
            most[place] = min(high[place], most[place + 1] - costs[place]) if low[place + 1] <= most[place + 1] else -1
        leg, visits = 0, []
        places: dict[tuple[int, int], list[int]] = {}
        for place, node in enumerate(nodes):
            leg += problem.via[leg : leg + 1] == (node,)
            visits.append(places.setdefault((leg, node), []))
            visits[-1].append(place)
        kept, place, level = [], 0, falling.first_level(problem.source)
        while (place := max(later for later in visits[place] if later == place or level <= most[later])) < len(arcs):
            kept.append(place)
            level, place = max(level + costs[place], low[place + 1]), place + 1
        if len(kept) == len(arcs):
            break
        arcs = arcs[np.array(kept, np.intp)]
    return arcs
