"""Joins places to a network, many at once: each to the nearest usable edge that is not cut off from the main part."""

import warnings
from collections.abc import Iterable
from functools import cached_property
from typing import Any, Literal, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from narrows.errors import InputError, quoted
from narrows.geo.coordinates import Floats, degrees
from narrows.geo.places import JoinedPoint, Locations, Place, degrees_of, nearest_node
from narrows.geo.street_index import index_of
from narrows.geo.streets import streets_of
from narrows.kernels.components import strong_components
from narrows.kernels.traversal import UNREACHED
from narrows.model.expanded import WHOLE, Nodes
from narrows.model.graph import Graph, slots_of
from narrows.model.network_data import NetworkData
from narrows.model.table import Mask
from narrows.routing.search_graph.states import TurnGraph

#: A place this many metres off gets a warning. Beyond the second, and the network's width, it is an error.
FAR, TOO_FAR = 500, 10_000
#: Routes go round in the main part, unless that would leave it less than this share of what hangs together.
_LEAST_MAIN = 0.1

Role = Literal["source", "target", "stop", "usable", "any"]
_ENDS: tuple[Role, Role] = "source", "target"


class Ends(NamedTuple):
    """Nodes, and points inside edges. For such a point ``nodes`` has the nearer end; for a node ``streets`` has -1."""

    nodes: Nodes
    streets: Nodes
    #: How far along its street's line the point is, out of ``WHOLE``.
    at: NDArray[np.int32]
    #: The street that a place joined, even if at one of its ends; -1 for a node that was asked for.
    joined: Nodes
    #: The points joined, and the metres to them; NaN where a node was asked for.
    lons: Floats
    lats: Floats
    distances: Floats

    @classmethod
    def at_nodes(cls, nodes: Iterable[int]) -> "Ends":
        numbers = np.array(nodes, np.int32)
        streets, joined = np.full((2, len(numbers)), -1, np.int32)
        return cls(numbers, streets, np.zeros_like(numbers), joined, *np.full((3, len(numbers)), np.nan))

    @property
    def keys(self) -> NDArray[np.int64]:
        """Equal for equal points, and negative for nodes."""
        return np.where(self.streets < 0, -1 - self.nodes, self.streets.astype(np.int64) * WHOLE + self.at)

    def take(self, chosen: NDArray[np.intp] | Mask | slice) -> "Ends":
        return Ends._make(each[chosen] for each in self)

    def put(self, rows: NDArray[np.intp], others: "Ends") -> None:
        for own, new in zip(self, others, strict=True):
            cast(NDArray[Any], own)[rows] = new

    def point(self, row: int, given: int | Place) -> JoinedPoint | None:
        if not isinstance(given, Place):
            return None
        lat, lon = (round(float(each[row]), 8) for each in (self.lats, self.lons))
        return JoinedPoint(lat, lon, round(float(self.distances[row]), 3), str(given))


def arcs_at(net: NetworkData, ends: Ends) -> tuple[NDArray[np.intp], NDArray[np.int32], NDArray[np.int32]]:
    """For points inside edges: each one's row, once for every arc that passes it; that arc; and how far along it."""
    if not len(ends.streets):
        return np.empty(0, np.intp), ends.streets, ends.at
    streets = streets_of(net)
    first = streets.arcs.first_out
    rows = np.arange(len(ends.streets)).repeat(first[ends.streets + 1] - first[ends.streets])
    arcs = streets.arcs.arcs[slots_of(streets.arcs, ends.streets)]
    return rows, arcs, np.where(streets.is_against[arcs], WHOLE - ends.at[rows], ends.at[rows])


class MainPart:
    """The largest part of a network in which every node can be reached from every other, over some usable arcs.

    A source may join an edge that leads there, a target one that can be reached from there, and a stop one of both.
    """

    def __init__(self, net: NetworkData, turns: TurnGraph, is_usable: Mask) -> None:
        moves, streets, count = turns.moves, streets_of(net), turns.state_count
        is_usable = is_usable & (streets.of_arc >= 0)
        self._turns, self._is_usable = turns, is_usable
        self._graph = graph = Graph(count, np.array(moves.tail), np.array(moves.head), True)
        self._is_free = np.ones(count, np.bool_) if turns.zones is None else ~turns.zones[:count]
        self._is_open = is_open = is_usable[moves.origins] & self._is_free[graph.head]
        both_ways = np.tile(is_open & self._is_free[graph.tail], 2)
        strong = _largest(strong_components(graph.forward, is_open.view(np.uint8)))
        weak = _largest(strong_components(graph.both_ways.forward, both_ways.view(np.uint8)))
        sizes = [len(np.unique(turns.nodes[states])) for states in (strong, weak)]
        main = strong if sizes[0] > max(1, _LEAST_MAIN * sizes[1]) else weak
        self._main = main
        leads_in = (graph.reached_from(main, is_open, backwards=True) != UNREACHED) & self._is_free
        leads_out = graph.reached_from(main, is_open) != UNREACHED

        def marked(arcs: Mask | NDArray[np.int32]) -> Mask:
            return np.bincount(streets.of_arc[arcs][is_usable[arcs]], minlength=streets.count) > 0

        sources, targets = marked(leads_in[turns.after]), marked(moves.origins[leads_out[graph.tail]])
        usable = marked(is_usable)
        near = sources | targets if sizes[1] > 1 else usable
        by_role: dict[Role, Mask] = {"source": sources, "target": targets, "stop": sources & targets}
        self.streets = {role: each if main is strong and each.any() else near for role, each in by_role.items()}
        self.streets |= {"usable": usable, "any": np.ones_like(usable)}

    @cached_property
    def pockets(self) -> Nodes:
        """For each node, a number that it shares with those that it is linked to by ways outside the main part."""
        is_outside, network = np.ones(self._graph.node_count, np.bool_), self._turns.network
        is_outside[self._main] = False
        origins = self._turns.moves.origins
        is_main = (
            np.bincount(
                origins[~is_outside[self._graph.tail] & ~is_outside[self._graph.head]], minlength=network.arc_count
            )
            > 0
        )
        is_aside = ~is_main
        is_aside[origins[is_outside[self._graph.head]]] = True
        rows = np.bincount(network.rows(np.flatnonzero(is_aside & self._is_usable)), minlength=network.edge_count) > 0
        return strong_components(network.both_ways.forward, np.tile(rows, 2).view(np.uint8))

    def leads(self, net: NetworkData, source: Ends, target: Ends) -> bool:
        """Whether there is a route from one end to another."""
        graph, turns, is_usable = self._graph, self._turns, self._is_usable
        (leaving, start), (entering, end) = (_ways_past(net, each) for each in (source, target))
        goes_straight = source.streets[0] == target.streets[0] and (is_usable[leaving] & (start < end)).any()
        if goes_straight or source.keys[0] == target.keys[0]:
            return True
        firsts = turns.after[leaving[is_usable[leaving]]]
        if not len(entering) and target.nodes[0] in turns.nodes[firsts]:
            return True
        starts = np.unique(firsts[self._is_free[firsts]]) if len(leaving) else source.nodes
        reached = np.flatnonzero(graph.reached_from(starts, self._is_open) != UNREACHED)
        arcs = turns.moves.origins[graph.leaving(reached.astype(np.int32))]
        arcs = arcs[is_usable[arcs]]
        return bool((arcs[:, None] == entering).any() if len(entering) else target.nodes[0] in net.graph.head[arcs])


def _ways_past(net: NetworkData, end: Ends) -> tuple[Nodes, Nodes]:
    """``arcs_at`` for one end, without NumPy's overhead. A node has none."""
    streets, street = streets_of(net), end.streets.item()
    arcs = streets.arcs.arcs[slice(*streets.arcs.first_out[street : street + 2]) if street >= 0 else slice(0)]
    return arcs, np.where(streets.is_against[arcs], WHOLE - end.at, end.at)


def _largest(leaders: Nodes) -> Nodes:
    return np.flatnonzero(leaders == np.bincount(leaders).argmax()).astype(np.int32)


def joined(net: NetworkData, main: MainPart | None, wanted: Locations, role: Role) -> Ends:
    """``main`` is needed only for places that join an edge."""
    ends, is_place = Ends.at_nodes(wanted.nodes), wanted.nodes < 0
    for row in np.flatnonzero(is_place & wanted.snaps_to_node).tolist():
        node, ends.distances[row] = nearest_node(net, wanted.lats[row], wanted.lons[row])
        number = ends.nodes[row] = net.ids.number(node)
        lons, lats = net.shape_cache.get("degrees", lambda: degrees(net), 0)
        ends.lons[row], ends.lats[row] = lons[number], lats[number]
    rows = np.flatnonzero(is_place & ~wanted.snaps_to_node)
    if main is not None and len(rows):
        streets, shares, *points = index_of(net).nearest(wanted.lons[rows], wanted.lats[rows], main.streets[role])
        at = np.rint(shares * WHOLE).astype(np.int32)
        nodes = streets_of(net).ends[streets, (2 * at > WHOLE).astype(np.intp)]
        if role == "stop" and net.zones is not None:  # A route may leave a closed barrier on either side.
            at = np.where(net.zones[nodes], at.clip(1, WHOLE - 1), at)
        ends.put(rows, Ends(nodes, np.where(at % WHOLE, streets, np.int32(-1)), at % WHOLE, streets, *points))
    return ends


def joined_pairs(net: NetworkData, main: MainPart | None, sources: Locations, targets: Locations) -> tuple[Ends, Ends]:
    """The ends of trips without stops. Two that are outside the main part stay there, if one leads to the other."""
    ends = joined(net, main, sources, "usable"), joined(net, main, targets, "usable")
    if main is None:
        return ends
    are_cut_off, are_outside = _standing(main, ends)
    for row in np.flatnonzero((are_cut_off[0] | are_cut_off[1]) & are_outside[0] & are_outside[1]).tolist():
        if main.leads(net, *(each.take(slice(row, row + 1)) for each in ends)):
            are_cut_off[0][row] = are_cut_off[1][row] = False
    for own, wanted, role, rows in zip(ends, (sources, targets), _ENDS, map(np.flatnonzero, are_cut_off), strict=True):
        if len(rows):
            own.put(rows, joined(net, main, wanted.take(rows), role))
    return ends


def _standing(main: MainPart, ends: tuple[Ends, Ends]) -> tuple[list[Mask], list[Mask]]:
    """For sources and targets: whether each is cut off from the main part, and whether it is not surely inside it."""
    are_cut_off = [
        (each.joined >= 0) & ~main.streets[role][each.joined] for each, role in zip(ends, _ENDS, strict=True)
    ]
    return are_cut_off, [(each.joined < 0) | ~main.streets["stop"][each.joined] for each in ends]


def undecided_pairs(
    net: NetworkData, main: MainPart, sources: Locations, targets: Locations
) -> tuple[Ends, Ends, Mask]:
    """The ends on their nearest usable edges; and for each pair, whether ``joined_pairs`` may leave them there."""
    ends = joined(net, main, sources, "usable"), joined(net, main, targets, "usable")
    are_cut_off, are_outside = _standing(main, ends)
    # A route between the two keeps out of the main part, or neither would be cut off.
    starts, finishes = (main.pockets[each.nodes] for each in ends)
    is_near = are_outside[0][:, None] & are_outside[1] & (starts[:, None] == finishes)
    return *ends, np.asarray(is_near & (are_cut_off[0][:, None] | are_cut_off[1]))


def refuse_far(net: NetworkData, lon: float, lat: float, distance: float, label: str) -> None:
    index = index_of(net)
    if distance <= max(TOO_FAR, index.width):
        return
    hint, (x, y) = "Is it the right map?", streets_of(net).lines.points[0]
    if abs(lon) <= 90:
        swapped = index.nearest(np.array([lat]), np.array([lon]), np.ones(streets_of(net).count, np.bool_))
        if swapped.distances[0] <= min(max(TOO_FAR, index.width), distance / 10):
            hint = f"Are the coordinates swapped? Latitude comes first: @{lon:.10g},{lat:.10g}."
    raise InputError(
        f"{label} is {distance / 1000:,.0f} km from the network, which lies around @{y:.2f},{x:.2f}. {hint}"
    )


def check_distances(net: NetworkData, main: MainPart | None, given: Iterable[int | Place], ends: Ends) -> None:
    """An error for a place that is much too far off, and a warning for one that is far."""
    for place, distance in zip(given, ends.distances.tolist(), strict=True):
        if isinstance(place, Place) and distance > FAR:
            (lon, lat), label, cause = degrees_of(net, place), f"The place {quoted(str(place))}", ""
            if main is not None and place.snap == "edge":
                (least,) = index_of(net).nearest(np.array([lon]), np.array([lat]), main.streets["usable"]).distances
                if least < distance - 1:
                    cause = (
                        f" An edge {least:,.0f} m from it is cut off from the main network. To start or end there, "
                        'use snap="node" (--snap node).'
                    )
            refuse_far(net, lon, lat, distance, label)
            warnings.warn(f"{label} is {distance:,.0f} m from where it joins the network.{cause}", stacklevel=5)


def nearest_nodes(net: NetworkData, places: list[Place]) -> list[int]:
    """For flows, which start and end at nodes."""
    wanted = Locations.of(net, places)
    ends = joined(net, None, wanted._replace(snaps_to_node=wanted.nodes < 0), "any")
    check_distances(net, None, places, ends)
    numbers: list[int] = ends.nodes.tolist()
    return numbers
