"""Nodes and places that a route may not pass."""

from typing import NamedTuple

from narrows.model.network_data import NetworkData
from narrows.query.syntax import Node
from narrows.routing.solving.trip import Finder, Rule, Trip


class Avoided(NamedTuple):
    """Nodes, and the arcs that pass the places."""

    nodes: tuple[int, ...]
    arcs: tuple[int, ...] = ()


class Avoid(Rule):
    def __init__(self, net: NetworkData, avoided: Avoided, where: Node | None) -> None:
        self.key = self.closed_nodes, self.closed_arcs = tuple(sorted(set(avoided.nodes))), avoided.arcs

    def reason(self, trip: Trip, find: Finder) -> str:
        leg = next((leg for leg in trip.legs() if find(leg._replace(rules=(self,)), None) is None), trip)
        noun = "a place" if self.closed_arcs else "a node"
        return f"avoid blocks: every route {leg.ends_text()} passes {noun} that is avoided"
