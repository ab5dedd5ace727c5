"""From the nodes and places that a user gives to the query and the trips that are searched."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np

from narrows.errors import InputError
from narrows.geo.places import JoinedPoint, Place, node_or_place
from narrows.kernels import CLOSED
from narrows.kernels.stopping import StopCondition
from narrows.model.cache import Cache
from narrows.model.expanded import ExpandedNetwork, Expansion
from narrows.routing.expanding import Expanded, expanded
from narrows.routing.joining import Ends, MainPart, Role, Wanted, arcs_at, check_distances, joined, joined_pairs
from narrows.routing.query import Query
from narrows.routing.rules.avoid import Avoided
from narrows.routing.trip import EVERYWHERE, Trip
from narrows.routing.turn_graph import TurnGraph, turn_graph_of

#: What the measures of one expansion may keep, for each of its arcs.
_CACHE_BYTES_PER_ARC = 128
_LEAST_CACHE_BYTES = 64 << 20


class Trips(NamedTuple):
    """A query on the network that is searched, and for a trip's row and a stop condition, the trip on it."""

    query: Query
    trip: Callable[[int, StopCondition], Trip]


class Itinerary:
    """What all the trips of a query share: its stops, what it avoids, and the edges that its places may join."""

    def __init__(self, query: Query, warns: bool = True) -> None:
        self.query, self._warns = query, warns
        self._labels: dict[int, str] = {}
        stops = self.join(query.given_stops, "stop")
        self._stops = stops.take(np.diff(stops.keys, prepend=2**62) != 0)
        self._avoided = self.join(query.given_avoided, "any")
        self._refuse_avoided(self._stops, "a stop")

    def main_part(self, *wanted: Wanted) -> MainPart | None:
        """None if no place needs it."""
        query, net = self.query, self.query.net
        if not any(((each.nodes < 0) & ~each.snaps_to_node).any() for each in wanted):
            return None
        criteria = [*query.criteria, *(each for rule in query.rules for each in rule.measures.values())]
        closing = [query.criteria[0], *(each for each in criteria if each.finite is not None)]

        def build() -> MainPart:
            is_usable = np.logical_and.reduce([each.resources[0].costs < CLOSED for each in closing])
            part = MainPart(net, turn_graph_of(net), is_usable)
            return part if part.usable.any() else MainPart(net, turn_graph_of(net), np.ones_like(is_usable))

        key = "main part", query.where and query.where.key, *(each.key for each in closing if each.finite is not None)
        return net.cache.get(key, build, 64 * net.graph.arc_count)

    def join(self, given: Sequence[int | Place], role: Role) -> Ends:
        wanted = Wanted.of(self.query.net, given)
        main = self.main_part(wanted)
        return self._checked(given, joined(self.query.net, main, wanted, role), main)

    def join_pairs(self, sources: Wanted, targets: Wanted) -> tuple[Ends, Ends]:
        net, main = self.query.net, self.main_part(sources, targets)
        if len(self._stops.nodes):
            return joined(net, main, sources, "source"), joined(net, main, targets, "target")
        return joined_pairs(net, main, sources, targets)

    def join_pair(self, source: int | Place, target: int | Place) -> tuple[Ends, Ends]:
        wanted = [Wanted.of(self.query.net, [end]) for end in (source, target)]
        (start, end), main = self.join_pairs(*wanted), self.main_part(*wanted)
        return self._checked([source], start, main), self._checked([target], end, main)

    def _checked(self, given: Sequence[int | Place], ends: Ends, main: MainPart | None) -> Ends:
        if self._warns:
            check_distances(self.query.net, main, given, ends)
        pairs = zip(ends.keys.tolist(), given, strict=True)
        self._labels |= {key: str(place) for key, place in pairs if isinstance(place, Place)}
        return ends

    def _refuse_avoided(self, ends: Ends, role: str) -> None:
        for row in np.flatnonzero(np.isin(ends.keys, self._avoided.keys))[:1] if len(self._avoided.nodes) else ():
            name = self._labels.get(int(ends.keys[row])) or f"Node {self.query.net.node_name(int(ends.nodes[row]))}"
            raise InputError(f"{name} is {role}, but it is also to be avoided.")

    def trips(self, sources: Ends, targets: Ends | None, has_turns: bool = True) -> Trips:
        """Without targets, each trip goes everywhere."""
        net, ends = self.query.net, Ends.at_nodes([]) if targets is None else targets
        turns = turn_graph_of(net, has_turns, self.query.chargers)
        found = expanded(net, turns, sources, ends, self._stops, self._labels)
        query = self._on(found.expansion, _cache_for(found.expansion), found.via.tolist())
        return Trips(query, partial(self._trip, query, found, sources, targets))

    def _on(self, expansion: Expansion, cache: Cache, via: Sequence[int]) -> Query:
        net, avoided, closed = self.query.net, self._avoided, Avoided((), ())
        if len(avoided.nodes):
            is_closed = np.isin(expansion.node_origins, avoided.nodes[avoided.streets < 0]) & ~expansion.is_place
            arcs: list[int] = []
            for arc, at in zip(*arcs_at(net, avoided.take(avoided.streets >= 0))[1:], strict=True):
                copies = np.flatnonzero(expansion.arc_origins == arc)
                spans = None if expansion.spans is None else expansion.spans[copies]
                arcs += (copies if spans is None else copies[(spans[:, 0] <= at) & (at <= spans[:, 1])]).tolist()
            closed = Avoided(tuple(np.flatnonzero(is_closed).tolist()), tuple(arcs))
        return self.query.on(ExpandedNetwork(net, expansion, cache), via, closed)

    def _trip(
        self, query: Query, found: Expanded, sources: Ends, targets: Ends | None, row: int, stopping: StopCondition
    ) -> Trip:
        source, direct_source = found.sources.item(row), found.direct_sources.item(row)
        if targets is None:
            return query.between(source, EVERYWHERE, stopping)
        target, direct_target = found.targets.item(row), found.direct_targets.item(row)
        one, is_round = slice(row, row + 1), all(ours[row] == theirs[row] for ours, theirs in _points(sources, targets))
        if is_round:
            direct_target = direct_source
            if (self._stops.keys == sources.take(one).keys).all():
                return query.between(direct_source, direct_source, stopping)._replace(via=())
        trip = query.between(source, target, stopping)
        if not found.expansion.has_turns and not is_round:
            return trip

        def unturned() -> tuple[Query, Trip]:
            plain = self.trips(sources.take(one), targets.take(one), has_turns=False)
            return plain.query, plain.trip(0, stopping)

        direct = (direct_source, direct_target) if len(self._stops.nodes) else None
        return trip._replace(direct=direct, unturned=unturned if found.expansion.has_turns else None)

    def node_trips(self, ends: Sequence[tuple[int, int]]) -> Trips:
        """Between nodes. Unless it has stops or places, a query under turns is on a graph that later ones share."""
        query, net = self.query, self.query.net
        if query.is_plain:
            return Trips(query, lambda row, stopping: query.between(*ends[row], stopping))
        if len(self._stops.nodes) or net.bans is None:
            sources, targets = (Ends.at_nodes(each) for each in np.array(ends, np.int32).reshape(-1, 2).T)
            return self.trips(sources, None if EVERYWHERE in targets.nodes else targets)
        turns = turn_graph_of(net, True, query.chargers)
        turned = self._on(turns.expansion, _shared_cache(query, turns), ())
        return Trips(turned, lambda row, stopping: _turned_trip(self, turned, turns, *ends[row], stopping))


def _points(sources: Ends, targets: Ends) -> list[tuple[Any, Any]]:
    return list(zip(sources[:3], targets[:3], strict=True))


def _turned_trip(
    itinerary: Itinerary, query: Query, turns: TurnGraph, source: int, target: int, stopping: StopCondition
) -> Trip:
    def unturned() -> tuple[Query, Trip]:
        plain = itinerary.trips(Ends.at_nodes([source]), Ends.at_nodes([target]), has_turns=False)
        return plain.query, plain.trip(0, stopping)

    arrival = target if target in (source, EVERYWHERE) else turns.arrivals.item(target)
    return query.between(source, arrival, stopping)._replace(unturned=unturned)


def _cache_for(expansion: Expansion) -> Cache:
    return Cache(max(_LEAST_CACHE_BYTES, _CACHE_BYTES_PER_ARC * expansion.graph.arc_count))


def _shared_cache(query: Query, turns: TurnGraph) -> Cache:
    return query.net.cache.get(turns, partial(_cache_for, turns.expansion), 0)


def single_trip(query: Query, source: Any, target: Any, stopping: StopCondition) -> tuple[Query, Trip]:
    """The query as it is searched, and its trip. Where an end is None, the network's file gives it."""
    net, defaults = query.net, query.net.metadata.defaults
    source, target = defaults.source if source is None else source, defaults.target if target is None else target
    if source is None or target is None:
        raise InputError(f"Name the route's {'source (--from)' if source is None else 'target (--to)'}.")
    source, target = node_or_place(net, source), node_or_place(net, target)
    are_nodes = not isinstance(source, Place) and not isinstance(target, Place)
    if are_nodes and query.is_plain:
        return query, query.between(source, target, stopping)
    itinerary = Itinerary(query)
    if are_nodes:
        trips = itinerary.node_trips([(source, target)])
    else:
        sources, targets = itinerary.join_pair(source, target)
        trips = itinerary.trips(sources, targets)
        trips.query.points = sources.point(0, source), targets.point(0, target)
    return trips.query, trips.trip(0, stopping)


def trips_everywhere(
    query: Query, given: Sequence[int | Place], stopping: StopCondition
) -> tuple[Query, dict[int, str], list[JoinedPoint]]:
    """The query as it is searched; the sources' nodes there, each with its name; and where the places joined."""
    itinerary, starts = Itinerary(query), []
    if Place in map(type, given):
        sources = itinerary.join(given, "source")
        trips = itinerary.trips(sources, None)
        starts = list(filter(None, map(sources.point, range(len(given)), given)))
    else:
        trips = itinerary.node_trips([(cast(int, node), EVERYWHERE) for node in given])
    names = [str(each if isinstance(each, Place) else query.net.node_id(each)) for each in given]
    by_node: dict[int, str] = {}
    for row, name in enumerate(names):
        by_node.setdefault(trips.trip(row, stopping).source, name)
    return trips.query, by_node, starts
