"""Nodes and places that a route may not pass."""

from collections.abc import Iterable

from narrows.geo.streets import streets_of
from narrows.kernels import WHOLE
from narrows.model.network_data import NetworkData
from narrows.routing.search_graph.costs import Avoided
from narrows.routing.search_graph.points import Point, StreetPoint
from narrows.routing.solving.trip import Finder, Rule, Trip


class Avoid(Rule):
    avoided: Avoided

    def __init__(self, net: NetworkData, points: Iterable[Point]) -> None:
        nodes = set()
        points_by_arc: dict[int, list[int]] = {}
        for point in points:
            if not isinstance(point, StreetPoint):
                nodes.add(point)
                continue
            streets = streets_of(net)
            for arc in streets.arcs.arcs[streets.arcs.slots(point.street)].tolist():
                points_by_arc.setdefault(arc, []).append(WHOLE - point.at if streets.is_against[arc] else point.at)
        self.avoided = Avoided(tuple(sorted(nodes)), points_by_arc)

    def reason(self, trip: Trip, find: Finder) -> str:
        blocked = (leg for leg in trip.legs() if find(leg.with_rules((self,)), None) is None)
        noun = "a place" if self.avoided.points else "a node"
        return f"avoid blocks: every route {next(blocked, trip).ends_text()} passes {noun} that is avoided"
