"""Cuts out of a route the charging stops and detours that it can do without. That makes no measure worse."""

import numpy as np

from narrows.model.graph import Arcs
from narrows.routing.solving.problem import Problem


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
