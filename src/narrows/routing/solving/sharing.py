"""Many trips of one query, grouped so that those to one target share its overlay and the distances to it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from narrows.kernels.stopping import StopCondition
from narrows.routing.search_graph.overlay import LEAST_SPARE_NODES, attach
from narrows.routing.search_graph.points import Point, StreetPoint
from narrows.routing.solving.compiling import CompiledQuery
from narrows.routing.solving.distances import Distances
from narrows.routing.solving.itinerary import Itinerary
from narrows.routing.solving.trip import SharedTarget

#: Without an index, trees over the whole network pay from this many trips to one target.
_LEAST_TRIPS_FOR_TREES = 4
#: So many sources inside edges fit in the smallest overlay, beside the target.
_MOST_INNER_SOURCES = LEAST_SPARE_NODES // 2


def by_target(
    itinerary: Itinerary, query: CompiledQuery, ends: Mapping[int, tuple[Point, Point]], stopping: StopCondition
) -> Iterator[tuple[int, SharedTarget | None]]:
    """Yields the key of each trip, given each one's source and target, with what that trip should ``share``."""
    if itinerary.waypoints:
        for key in ends:
            yield key, None
        return
    net = itinerary.request.net
    keys_by_target: dict[Point, list[int]] = defaultdict(list)
    for key, (_, target) in ends.items():
        keys_by_target[target].append(key)
    may_grow_trees = _are_trees_shared(itinerary, query)
    search = itinerary.trip(query, 0, None, stopping).search_graph(may_relax=True)
    for target, keys in keys_by_target.items():
        for group in _groups(keys, ends) if query.has_pieces else [keys]:
            graph = attach(net, search, list({ends[key][0]: None for key in group}), [target])
            grows_trees = may_grow_trees and len(group) >= _LEAST_TRIPS_FOR_TREES
            distances = Distances(net.hierarchies, True, grows_trees) if net.hierarchies or grows_trees else None
            shared = SharedTarget(graph, distances)
            for key in group:
                yield key, shared


def _are_trees_shared(itinerary: Itinerary, query: CompiledQuery) -> bool:
    """Whether all trips search the same sums over the same arcs, so that a tree for one serves the others."""
    if query.rules or not query.objective.is_sum:
        return False
    for limit, criterion in zip(itinerary.request.limits, query.limited, strict=True):
        if limit.is_lower or not (criterion.is_sum or (criterion.is_bottleneck and limit.is_fixed)):
            return False
    return True


def _groups(keys: list[int], ends: Mapping[int, tuple[Point, Point]]) -> Iterator[list[int]]:
    """Yields runs of the trips whose sources fit in one overlay."""
    group: list[int] = []
    inner_count = 0
    for key in keys:
        if inner_count == _MOST_INNER_SOURCES:
            yield group
            group, inner_count = [], 0
        group.append(key)
        inner_count += int(isinstance(ends[key][0], StreetPoint))
    yield group
