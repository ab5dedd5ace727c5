"""A network as a search sees it, once turns have split its nodes and places have cut its edges.

Each of its arcs is a copy of an arc of the original, or a *piece* of one. So measures, rules and methods work on it
unchanged, and only results are translated back.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from narrows.errors import quoted
from narrows.kernels import CLOSED
from narrows.kernels.adjacency import Adjacency
from narrows.model.cache import Cache
from narrows.model.graph import Arcs, Graph
from narrows.model.hierarchy import Hierarchy
from narrows.model.network_data import NetworkData
from narrows.model.table import Column, Mask

#: A whole arc, in the units that say where a piece starts and ends. They are decimals, so sums stay exact.
WHOLE = 10**7
Nodes = NDArray[np.int32]


@dataclass(eq=False)
class Expansion:
    """Its first nodes are the original's own, as a route finds them that starts there."""

    graph: Graph
    arc_origins: Arcs
    #: For a place, that is the nearer end of its edge.
    node_origins: Nodes
    #: For each node of the original, the node where a route to it ends.
    arrivals: Nodes
    #: The nodes that lie inside an edge; and those that no route may pass through, if any.
    is_place: Mask
    zones: Mask | None
    #: For each arc, where it starts and ends along its origin. None if all are whole.
    spans: NDArray[np.int32] | None
    #: Whether turns have split its nodes, and whether it also has a layer for each leg.
    has_turns: bool = False
    has_layers: bool = False
    #: For each arc of the original, whether it is a via edge of a ban. Empty if none is.
    via_arcs: Mask = field(default_factory=lambda: np.zeros(0, np.bool_))
    #: Only if it lets a route turn round where none may: for each arc of the original, a number for its street and
    #: direction; and in a second row, the number that may not follow it.
    ways_back: NDArray[np.int64] | None = None
    #: What messages call some of the nodes.
    labels: Mapping[int, str] = field(default_factory=dict)

    @cached_property
    def shares(self) -> NDArray[np.int64]:
        """The part of its origin that each arc takes, out of ``WHOLE``."""
        if self.spans is None:
            return np.full(self.graph.arc_count, WHOLE)
        return np.subtract(self.spans[:, 1], self.spans[:, 0], dtype=np.int64)

    def merged(self, arcs: Arcs) -> tuple[NDArray[np.intp], NDArray[np.int32]]:
        """A route's runs of pieces that go on along one arc: the place of each one's last, and its span."""
        if self.spans is None or not len(arcs):
            return np.arange(len(arcs)), np.tile(np.array([0, WHOLE], np.int32), (len(arcs), 1))
        spans, origins = self.spans[arcs], self.arc_origins[arcs]
        goes_on = (origins[1:] == origins[:-1]) & (spans[1:, 0] > 0)
        firsts, lasts = np.flatnonzero(~np.append(False, goes_on)), np.flatnonzero(~np.append(goes_on, False))
        return lasts, np.column_stack([spans[firsts, 0], spans[lasts, 1]])


class ExpandedNetwork(NetworkData):
    """Its tables and ids are the original's; its graph and its masks are its own."""

    def __init__(self, original: NetworkData, expansion: Expansion, cache: Cache) -> None:
        vars(self).update(vars(original))
        self._original, self.expansion, self.cache, self.earlier = original, expansion, cache, {}
        self.graph, self.zones = expansion.graph, expansion.zones
        self.open_arcs = None  # ``allowed_arcs`` asks the original.
        size = 64 * self.graph.arc_count
        self.hierarchies = {
            key: cache.get(each, partial(_Widened, each, expansion), size)
            for key, each in (() if expansion.has_layers else original.hierarchies.copy().items())
            if each is not None
        }

    @property
    def has_pieces(self) -> bool:
        return self.expansion.spans is not None

    @property
    def original(self) -> NetworkData:
        return self._original

    @property
    def are_arrivals(self) -> Mask:
        return (
            np.bincount(self.expansion.arrivals, minlength=self.graph.node_count).astype(np.bool_)
            | self.expansion.is_place
        )

    def is_place(self, node: int) -> bool:
        return bool(self.expansion.is_place[node])

    def original_arcs(self, arcs: Arcs) -> Arcs:
        return self.expansion.arc_origins.take(arcs)

    def original_nodes(self, nodes: NDArray[Any]) -> NDArray[Any]:
        return self.expansion.node_origins.take(nodes)

    def without_caches(self) -> "ExpandedNetwork":
        return ExpandedNetwork(self._original.without_caches(), self.expansion, Cache(0))

    def node_column(self, name: str) -> tuple[str, Column]:
        """A place has no values."""
        name, column = self._original.node_column(name)
        return name, column.take(np.where(self.expansion.is_place, -1, self.expansion.node_origins))

    def node_id(self, node: int) -> Hashable:
        return self._original.node_id(int(self.expansion.node_origins[node]))

    def node_name(self, node: int) -> str:
        if node in self.expansion.labels:
            return quoted(self.expansion.labels[node])
        return "a place beside " * self.is_place(node) + quoted(self.node_id(node))

    def node_place(self, node: int) -> str:
        return self._original.node_place(int(self.expansion.node_origins[node]))

    def edge_place(self, arc: int) -> str:
        return self._original.edge_place(int(self.expansion.arc_origins[arc]))


class _Widened(Hierarchy):
    """The original's hierarchy, with the new nodes hung below it. Its distances ignore turns, so they stay bounds."""

    def __init__(self, hierarchy: Hierarchy, expansion: Expansion) -> None:
        self._hierarchy, self._expansion = hierarchy, expansion

    def below(self, costs: NDArray[np.int64]) -> Hierarchy | None:
        expansion, graph = self._expansion, self._expansion.graph
        is_whole, origins, is_place = expansion.shares == WHOLE, expansion.node_origins, expansion.is_place
        least = np.full(len(self._hierarchy.costs), CLOSED)
        np.minimum.at(least, expansion.arc_origins, np.where(is_whole, costs, CLOSED))
        fit = self._hierarchy.below(least)
        if fit is None:
            return None
        # A copy of a node is no distance from it. A piece leads down to a place that it ends at, and otherwise up.
        count, pieces = len(expansion.arrivals), np.flatnonzero(~is_whole & (costs < CLOSED))
        copies = count + np.flatnonzero(~is_place[count:])
        is_arrival, is_down = expansion.arrivals[origins[copies]] == copies, is_place[graph.head[pieces]]
        sides = []
        for adjacency, own, nodes, arcs, ends in (
            (fit.up, fit.up_costs, copies[~is_arrival], pieces[~is_down], (graph.tail, graph.head)),
            (fit.down, fit.down_costs, copies[is_arrival], pieces[is_down], (graph.head, graph.tail)),
        ):
            owners, others = np.append(nodes, ends[0][arcs]), np.append(nodes, ends[1][arcs])
            others, order = np.where(is_place[others], others, origins[others]), owners.argsort(kind="stable")
            first = len(own) + np.bincount(owners - count, minlength=graph.node_count - count).cumsum()
            heads = np.append(adjacency.heads, others[order].astype(np.int32))
            added = np.append(np.zeros(len(nodes), np.int64), costs[arcs])[order]
            widened = Adjacency(np.append(adjacency.first_out, first.astype(np.int32)), heads, heads)
            sides.append((widened, np.append(own, added)))
        own = np.where(is_whole, fit.costs[expansion.arc_origins], costs)
        return Hierarchy(own, *sides[0], *sides[1], is_tight=not expansion.has_turns)
