"""A trip's ends and stops, with what people call them."""

from collections.abc import Hashable
from typing import Any, NamedTuple

from narrows.geo.places import JoinedPoint
from narrows.outputs.place_names import end_name
from narrows.routing.query import Query


class Waypoint(NamedTuple):
    #: A node's number; for a place, that of a node near it.
    node: int
    point: JoinedPoint | None
    name: Hashable


def ends_of(result: Any) -> list[Waypoint]:
    """Of a route, alternatives or a front. The streets by which the first route leaves and arrives may name them."""
    query: Query = result.query
    route = result if result.kind == "route" else next(iter(result.routes), None)
    rows = (route.edges[0], route.edges[-1]) if route and route.edges else (None, None)
    return [_waypoint(query, *each) for each in zip(query.ends, query.points, rows, strict=True)]


def stops_of(query: Query) -> list[Waypoint]:
    """Those of ``via``."""
    return [_waypoint(query, node, point, None) for node, point in query.stops]


def _waypoint(query: Query, node: int, point: JoinedPoint | None, row: int | None) -> Waypoint:
    net = query.net.original
    return Waypoint(node, point, end_name(net, point, net.node_id(node), row))
