"""What counts as a loop in a route, where nodes are split into states and edges are cut into pieces.

A route may pass a node again if a banned turn makes it. It has a loop if it takes a move that an earlier state of it
could have taken to the same effect, or if it passes the end of its leg.
"""

from collections.abc import Sequence

import numpy as np

from narrows.model.expanded import WHOLE, ExpandedNetwork
from narrows.model.graph import Arcs, slots_of
from narrows.routing.methods.stops.legs import LayeredGraph
from narrows.routing.solving.repeats import may_repeat
from narrows.routing.solving.trip import Trip


def without_detours(net: ExpandedNetwork, arcs: Arcs, via: Sequence[int]) -> Arcs:
    """A route less its loops, which a search keeps only where they cost nothing. That makes no measure worse."""
    graph, origins = net.graph, net.expansion.arc_origins
    whole = net.original.graph
    passed = [whole.tail.item(origins[arcs[0]]), *whole.head.take(origins.take(arcs)).tolist()]
    if len(set(passed)) == len(passed):
        return arcs
    tails, heads, own = (each.take(arcs).tolist() for each in (graph.tail, graph.head, origins))
    first_out, kept, place = graph.forward.first_out, [], 0
    for stop in [*via, heads[-1]]:
        if stop == (heads[place - 1] if place else tails[0]):
            continue  # The route was there already.
        end = heads.index(stop, place)
        latest = {(own[at], heads[at]): at for at in range(place, end + 1)}
        while place <= end:
            ending, furthest, arc = (own[place], stop), place, arcs.item(place)
            for slot in range(first_out.item(tails[place]), first_out.item(tails[place] + 1)):
                way = graph.forward.arcs.item(slot)
                key = origins.item(way), graph.head.item(way)
                if (later := end if key == ending else latest.get(key, -1)) > furthest:
                    furthest, arc = later, way
            kept.append(arc)
            place = furthest + 1
    return arcs if len(kept) == len(arcs) else without_detours(net, np.array(kept, np.int32), via)


class Detours:
    def __init__(self, trip: Trip, layered: LayeredGraph) -> None:
        assert isinstance(trip.net, ExpandedNetwork)
        expansion, self._graph = trip.net.expansion, layered.problem.graph
        arcs = layered.original(np.arange(self._graph.arc_count, dtype=np.int32))
        # A loop at a charger has no origin.
        self._origins = np.append(expansion.arc_origins, -1).take(arcs, mode="clip")
        self._is_whole = np.append(expansion.shares == WHOLE, False).take(arcs, mode="clip")
        is_ending = np.isin(expansion.graph.head, [*trip.via, trip.target])
        self._is_ending = np.append(is_ending, False).take(arcs, mode="clip")
        self._takes_edges_once = may_repeat(trip)

    def _leaving(self, state: int) -> list[tuple[int, int, bool]]:
        arcs = self._graph.leaving(np.array([state], np.int32))
        columns = self._origins[arcs], self._graph.head[arcs], self._is_ending[arcs]
        return list(zip(*(column.tolist() for column in columns), strict=True))

    def first_loop(self, moves: list[int]) -> int | None:
        """The place of the move that closes the first loop."""
        passed: set[tuple[int, int]] = set()
        taken: set[int] = set()
        for place, move in enumerate(moves):
            origin, leaving = int(self._origins[move]), self._leaving(int(self._graph.tail[move]))
            passes_end = not self._is_ending[move] and any(own == origin and ends for own, _, ends in leaving)
            is_again = self._takes_edges_once and self._is_whole[move] and origin in taken
            if passes_end or is_again or (origin, int(self._graph.head[move])) in passed:
                return place
            passed.update((own, head) for own, head, _ in leaving)
            taken.update([origin] * bool(self._is_whole[move]))
        return None

    def rivals(self, states: Arcs) -> list[list[int]]:
        """For each state of a route, the arcs that would close a loop after it. None leaves it or one before it."""
        graph, found, before = self._graph, [], set[int]()
        for state in states.tolist():
            before.add(state)
            own = {(origin, head) for origin, head, _ in self._leaving(state) if origin >= 0}
            arcs = graph.backward.arcs[slots_of(graph.backward, np.array([*{head for _, head in own}], np.int32))]
            columns = arcs, self._origins[arcs], graph.tail[arcs], graph.head[arcs]
            rows = zip(*(column.tolist() for column in columns), strict=True)
            found.append([arc for arc, origin, tail, head in rows if (origin, head) in own and tail not in before])
        return found
