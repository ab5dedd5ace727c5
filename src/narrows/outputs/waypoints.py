"""A trip's ends and stops, with what people call them."""

from collections.abc import Hashable
from typing import Any, NamedTuple

from narrows.geo.places import JoinedPoint
from narrows.model.network_data import NetworkData
from narrows.outputs.place_names import end_name
from narrows.routing.records import TripRecord
from narrows.routing.search_graph.points import nearer_node
from narrows.routing.solving.itinerary import Spot


class Waypoint(NamedTuple):
    #: A node's number; for a place, that of a node near it.
    node: int
    point: JoinedPoint | None
    name: Hashable


def ends_of(result: Any) -> list[Waypoint]:
    """The ends of a route, alternatives or a front. The streets by which its first route runs may name them."""
    route = result if result.kind == "route" else next(iter(result.routes), None)
    rows = (route.edges[0], route.edges[-1]) if route and route.edges else (None, None)
    return [_waypoint(result.request.net, spot, row) for spot, row in zip(result.journey.ends, rows, strict=True)]


def stops_of(result: TripRecord) -> list[Waypoint]:
    """The waypoints of ``via``."""
    return [_waypoint(result.request.net, spot, None) for spot in result.journey.itinerary.waypoints]


def _waypoint(net: NetworkData, spot: Spot, row: int | None) -> Waypoint:
    node = nearer_node(spot.point)
    return Waypoint(node, spot.joined, end_name(net, spot.joined, net.node_id(node), row))
