"""An upgrade query as the methods see it: whole units of flow and of money."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from narrows.model.graph import Graph
from narrows.model.network_data import NetworkData
from narrows.model.table import Mask
from narrows.query.resource import Longs

Nodes = NDArray[np.int32]


class Terminals(NamedTuple):
    """The user's sources and targets; and those of each that have an amount, with it."""

    sources: Nodes
    targets: Nodes
    supplies: tuple[tuple[int, Fraction], ...]
    wants: tuple[tuple[int, Fraction], ...]

    def ends(self, node_count: int) -> tuple[Nodes, Nodes]:
        """Where flow starts and ends. Each amount has a new node, and an edge between that and its own."""
        if not self.supplies and not self.wants:
            return self.sources, self.targets
        new = np.split(
            np.arange(len(self.supplies) + len(self.wants), dtype=np.int32) + node_count, [len(self.supplies)]
        )
        sides = zip(self[:2], (self.supplies, self.wants), new, strict=True)
        sources, targets = (
            np.append(np.setdiff1d(nodes, [node for node, _ in own]), added).astype(np.int32)
            for nodes, own, added in sides
        )
        return sources, targets


class Rounding(NamedTuple):
    """What 64 bits lost of the user's numbers."""

    #: The rows whose capacity and maximum may be rounded down. None if no amount is.
    capacities: Mask | None
    maxima: Mask | None
    #: The most that each row's price was rounded up by. None if no price is.
    prices: Longs | None
    #: Whether the amounts, and the prices, are integers or short decimals, which must give an exact plan.
    has_short_amounts: bool
    has_short_prices: bool
    #: The least of the prices that are too large, whose edges stand as not for sale; ``CLOSED`` if there are none.
    least_dear: int
    #: If amounts are rounded: the price of each row that has room, even if rounding took all of it.
    asking: Longs | None


class TooWideError(Exception):
    """A plan needs more than 64 bits."""


@dataclass(frozen=True)
class Edges:
    """Arrays have an entry per row of ``graph``. A closed row has no capacity.

    The graph is the network's own, unless an edge's two directions differ: then each arc is a row of its own.
    That changes no answer where they do not, since an optimal flow uses only one of them. After those come the rows
    of the terminals' amounts.

    Without ``step``, ``price`` buys one unit of capacity and units can be divided. With it, ``price`` buys
    ``step`` units, and each maximum is a whole number of steps above its capacity.
    """

    graph: Graph
    is_open: Mask
    capacity: Longs
    max_capacity: Longs
    price: Longs
    step: Longs | None
    #: What one unit stands for, in the user's own terms.
    flow_unit: Fraction
    money_unit: Fraction
    #: The amount that stands for none. One below it is ``TOO_LARGE``: finite, but beyond any flow that is sought.
    no_limit: int
    #: Whether its amounts look worked out in floats.
    is_noisy: bool
    #: None if the arrays hold Python's integers, which are exact.
    rounding: Rounding | None

    def only(self, is_open: Mask) -> "Edges":
        capacity, max_capacity, price = (
            np.where(is_open, values, 0) for values in (self.capacity, self.max_capacity, self.price)
        )
        return replace(self, is_open=self.is_open & is_open, capacity=capacity, max_capacity=max_capacity, price=price)


@dataclass(frozen=True)
class Problem(Edges):
    """At most one of ``budget`` and ``demand`` is set. With neither, the maxima equal the capacities."""

    net: NetworkData
    sources: Nodes
    targets: Nodes
    budget: Fraction | None
    demand: Fraction | None
    terminals: Terminals

    @property
    def own_rows(self) -> int:
        """How many of its rows are the network's."""
        return self.graph.edge_count - len(self.terminals.supplies) - len(self.terminals.wants)

    def capacity_up_to(self, rows: NDArray[np.intp], flow: Fraction, kind: DTypeLike) -> NDArray[Any]:
        """Some rows' capacities. Any above the whole flow is cut to just above it, so that it can be multiplied."""
        capacity, enough = self.capacity[rows].astype(kind), int(flow) + 2
        capacity[(capacity == self.no_limit) | (capacity > enough)] = enough
        return capacity


class Solution(NamedTuple):
    """A plan in the problem's units.

    ``flows`` and ``added`` are for ``rows``, the edges that carry flow, and are multiplied by ``denominator``.
    """

    flow: Fraction
    base_flow: int
    cost: Fraction
    rows: NDArray[np.intp]
    flows: NDArray[np.int64] | NDArray[np.object_]
    added: NDArray[np.int64] | NDArray[np.object_]
    denominator: int
    #: The (cost, flow) breakpoints before the plan's own point.
    curve: list[tuple[int, int]]
    #: The price of one more unit of flow, if there can be more.
    next_price: int | None
    #: What stopped the search, and then the most flow for the budget or the least cost of the demand.
    stopped_by: str | None = None
    bound: Fraction | float | None = None
