"""Nodes that a route may not pass."""

from narrows.model.network_data import NetworkData
from narrows.query.syntax import Node
from narrows.routing.trip import Finder, Rule, Trip


class Avoid(Rule):
    def __init__(self, net: NetworkData, nodes: tuple[int, ...], where: Node | None) -> None:
        self.key = self.closed_nodes = tuple(sorted(set(nodes)))

    def reason(self, trip: Trip, find: Finder) -> str:
        leg = next((leg for leg in trip.legs() if find(leg._replace(rules=(self,)), None) is None), trip)
        return f"avoid blocks: every route {leg.ends_text()} passes a node that is avoided"
