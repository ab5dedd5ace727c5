"""From the nodes and places that a user gives to the query and the trips that are searched."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from itertools import compress
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from narrows.errors import InputError
from narrows.geo.places import Locations, Place, node_or_place
from narrows.kernels import CLOSED
from narrows.kernels.stopping import StopCondition
from narrows.model.cache import Cache
from narrows.model.expanded import ExpandedNetwork, Expansion, Nodes
from narrows.routing.deferred import Later
from narrows.routing.expanding import expanded
from narrows.routing.query import Query
from narrows.routing.rules.avoid import Avoided
from narrows.routing.search_graph.snapping import (
    Ends,
    MainPart,
    Role,
    arcs_at,
    check_distances,
    joined,
    joined_pairs,
)
from narrows.routing.search_graph.states import TurnGraph, Turns, turn_graph_of
from narrows.routing.solving.repeats import TurnedRound
from narrows.routing.solving.trip import EVERYWHERE, Trip

#: What the measures of one expansion may keep, for each of its arcs.
_CACHE_BYTES_PER_ARC = 128
_LEAST_CACHE_BYTES = 64 << 20
_NO_ENDS = Ends.at_nodes([])
_Answer = TypeVar("_Answer")


class Trips(NamedTuple):
    """A query on the network that is searched, and for a trip's row and a stop condition, the trip on it."""

    query: Query
    trip: Callable[[int, StopCondition], Trip]


class Itinerary:
    """What all the trips of a query share: its stops, what it avoids, and the edges that its places may join."""

    def __init__(self, query: Query, warns: bool = True) -> None:
        self.query, self._warns = query, warns
        self._labels: dict[int, str] = {}
        self._stops = self._avoided = _NO_ENDS
        if query.given_stops:
            stops = self.join(query.given_stops, "stop")
            self._stops = stops.take(is_new := np.diff(stops.keys, prepend=2**62) != 0)
            points = map(stops.point, range(len(is_new)), query.given_stops)
            query.stops = tuple(compress(zip(stops.nodes.tolist(), points, strict=True), is_new))
        if query.given_avoided:
            self._avoided = self.join(query.given_avoided, "any")
            self.refuse_avoided(self._stops, "a stop")

    def main_part(self, *wanted: Locations) -> MainPart | None:
        """None if no place needs it."""
        query, net = self.query, self.query.net
        if not any(((each.nodes < 0) & ~each.snaps_to_node).any() for each in wanted):
            return None
        criteria = [*query.criteria, *(each for rule in query.rules for each in rule.measures.values())]
        closing = [query.criteria[0], *(each for each in criteria if each.finite is not None)]

        def build() -> MainPart:
            is_usable = np.logical_and.reduce([each.resources[0].costs < CLOSED for each in closing])
            part = MainPart(net, turn_graph_of(net), is_usable)
            return part if part.streets["usable"].any() else MainPart(net, turn_graph_of(net), np.ones_like(is_usable))

        key = "main part", query.where and query.where.key, *(each.key for each in closing if each.finite is not None)
        return net.cache.get(key, build, 64 * net.graph.arc_count)

    def join(self, given: Sequence[int | Place], role: Role) -> Ends:
        wanted = Locations.of(self.query.net, given)
        main = self.main_part(wanted)
        return self._checked(given, joined(self.query.net, main, wanted, role), main)

    def join_pairs(self, sources: Locations, targets: Locations) -> tuple[Ends, Ends]:
        net, main = self.query.net, self.main_part(sources, targets)
        if len(self._stops.nodes):
            return joined(net, main, sources, "source"), joined(net, main, targets, "target")
        return joined_pairs(net, main, sources, targets)

    def join_pair(self, source: int | Place, target: int | Place) -> tuple[Ends, Ends]:
        wanted = [Locations.of(self.query.net, [end]) for end in (source, target)]
        (start, end), main = self.join_pairs(*wanted), self.main_part(*wanted)
        for given, ends, role in ((source, start, "the source"), (target, end, "the target")):
            self.refuse_avoided(self._checked([given], ends, main), role)
        return start, end

    def _checked(self, given: Sequence[int | Place], ends: Ends, main: MainPart | None) -> Ends:
        if self._warns:
            check_distances(self.query.net, main, given, ends)
        pairs = zip(ends.keys.tolist(), given, strict=True)
        self._labels |= {key: str(place) for key, place in pairs if isinstance(place, Place)}
        return ends

    def refuse_avoided(self, ends: Ends, role: str) -> None:
        for row in np.flatnonzero(np.isin(ends.keys, self._avoided.keys))[:1] if self.query.given_avoided else ():
            name = self._labels.get(int(ends.keys[row])) or f"Node {self.query.net.node_name(int(ends.nodes[row]))}"
            raise InputError(f"{name} is {role}, but it is also to be avoided.")

    def trips(self, sources: Ends, targets: Ends | None, turns: Turns = "all") -> Trips:
        """Without targets, each trip goes everywhere."""
        net, ends = self.query.net, _NO_ENDS if targets is None else targets
        found = expanded(net, turn_graph_of(net, turns, self.query.chargers), sources, ends, self._stops, self._labels)
        query = self._on(found.expansion, _cache_for(found.expansion), found.via.tolist())
        if targets is None:
            return Trips(query, lambda row, stopping: query.between(found.sources.item(row), EVERYWHERE, stopping))
        is_round = sources.keys == targets.keys
        stays = (is_round & (sources.keys[:, None] == self._stops.keys[:2]).all(axis=1)).tolist()
        nodes = found.sources, found.targets, found.direct_sources
        rows = np.column_stack([*nodes, np.where(is_round, found.direct_sources, found.direct_targets)]).tolist()

        def trip(row: int, stopping: StopCondition) -> Trip:
            source, target, direct_source, direct_target = rows[row]
            if stays[row]:
                return query.between(direct_source, direct_source, stopping)._replace(via=())
            direct = (direct_source, direct_target) if len(self._stops.nodes) else None
            unturned = partial(self._unturned, sources, targets, row, stopping) if found.expansion.has_turns else None
            return Trip._make((*query.between(source, target, stopping)[:-2], direct, unturned))

        return Trips(query, trip)

    def between_all(self, sources: Ends, targets: Ends) -> tuple[Query, Nodes, Nodes]:
        """For a query without stops, from each source to each target: that query as it is searched, and their nodes."""
        query, net = self.query, self.query.net
        if (sources.streets < 0).all() and (targets.streets < 0).all():
            arrivals = (
                targets.nodes if net.bans is None else turn_graph_of(net, "all", query.chargers).arrivals[targets.nodes]
            )
            return query if query.is_plain else self._between_nodes("all")[0], sources.nodes, arrivals
        found = expanded(net, turn_graph_of(net, "all", query.chargers), sources, targets, _NO_ENDS, {})
        return self._on(found.expansion, _cache_for(found.expansion), ()), found.sources, found.targets

    def node_trips(self, ends: Sequence[tuple[int, int]], turns: Turns = "all") -> Trips:
        """Between nodes. Unless it has stops, a query under turns is on a graph that later ones share."""
        query, net = self.query, self.query.net
        if query.is_plain:
            return Trips(query, lambda row, stopping: query.between(*ends[row], stopping))
        if len(self._stops.nodes) or net.bans is None:
            sources, targets = (Ends.at_nodes(each) for each in np.array(ends, np.int32).reshape(-1, 2).T)
            return self.trips(sources, None if EVERYWHERE in targets.nodes else targets, turns)
        turned, graph = self._between_nodes(turns)

        def trip(row: int, stopping: StopCondition) -> Trip:
            source, target = ends[row]
            arrival = target if target in (source, EVERYWHERE) else graph.arrivals.item(target)

            def unturned() -> tuple[Query, Trip]:
                return self._unturned(Ends.at_nodes([source]), Ends.at_nodes([target]), 0, stopping)

            return Trip._make((*turned.between(source, arrival, stopping)[:-1], unturned))

        return Trips(turned, trip)

    def _between_nodes(self, turns: Turns) -> tuple[Query, TurnGraph]:
        net, graph = self.query.net, turn_graph_of(self.query.net, turns, self.query.chargers)
        return self._on(graph.expansion, net.cache.get(graph, partial(_cache_for, graph.expansion), 0), ()), graph

    def _unturned(self, sources: Ends, targets: Ends, row: int, stopping: StopCondition) -> tuple[Query, Trip]:
        plain = self.trips(sources.take(slice(row, row + 1)), targets.take(slice(row, row + 1)), "none")
        return plain.query, plain.trip(0, stopping)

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


def _cache_for(expansion: Expansion) -> Cache:
    return Cache(max(_LEAST_CACHE_BYTES, _CACHE_BYTES_PER_ARC * expansion.graph.arc_count))


def answer(
    work: Callable[[Query, Trip], _Answer],
    query: Query,
    ends: tuple[Any, Any],
    stopping: StopCondition,
    may_be_rough: bool = False,
) -> _Answer:
    """Some work on one trip, with the query as it is searched. Where an end is None, the network's file gives it.

    Work that finds all its routes by ``planner.solve`` may be tried on a rough graph of turns first.
    """
    net, defaults = query.net, query.net.metadata.defaults
    source, target = defaults.source if ends[0] is None else ends[0], defaults.target if ends[1] is None else ends[1]
    if source is None or target is None:
        raise InputError(f"Name the route's {'source (--from)' if source is None else 'target (--to)'}.")
    source, target = node_or_place(net, source), node_or_place(net, target)
    nodes = None if isinstance(source, Place) or isinstance(target, Place) else (source, target)
    if nodes and query.is_plain:
        query.ends, query.stops = nodes, tuple([(node, None) for node in query.via])
        return work(query, query.between(*nodes, stopping))
    itinerary = Itinerary(query)
    sources, targets = (_NO_ENDS, _NO_ENDS) if nodes else itinerary.join_pair(source, target)

    def attempt(turns: Turns) -> _Answer:
        trips = itinerary.node_trips([nodes], turns) if nodes else itinerary.trips(sources, targets, turns)
        trips.query.points = sources.point(0, source), targets.point(0, target)
        trips.query.ends = nodes or (sources.nodes.item(), targets.nodes.item())
        return work(trips.query, trips.trip(0, stopping))

    def rough_reason(reason: Later) -> object:
        with suppress(TurnedRound):
            return reason.value()
        return cast(Any, attempt("all")).reason

    if may_be_rough and not query.given_stops and not any(rule.needs_detours for rule in query.rules):
        with suppress(TurnedRound):
            record = attempt("rough")
            if type(reason := vars(record)["reason"]) is Later:
                vars(record)["reason"] = Later(rough_reason, reason)
            return record
    return attempt("all")


def trips_everywhere(
    itinerary: Itinerary, given: Sequence[int | Place], sources: Ends, stopping: StopCondition
) -> tuple[Query, dict[int, str]]:
    """The query as it is searched; and the sources' nodes there, each with its name."""
    query = itinerary.query
    if Place in map(type, given):
        trips = itinerary.trips(sources, None)
    else:
        trips = itinerary.node_trips([(cast(int, node), EVERYWHERE) for node in given])
    names = [str(each if isinstance(each, Place) else query.net.node_id(each)) for each in given]
    by_node: dict[int, str] = {}
    for row, name in enumerate(names):
        by_node.setdefault(trips.trip(row, stopping).source, name)
    return trips.query, by_node
