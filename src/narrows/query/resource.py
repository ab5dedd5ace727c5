"""The one idea behind sums, maxima, clocks and charge."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from narrows.kernels import CLOSED, LARGEST, TOO_LARGE
from narrows.kernels.adjacency import in_slot_order
from narrows.kernels.traversal import along, levels_along
from narrows.model.graph import Arcs, Graph
from narrows.model.hierarchy import Hierarchy
from narrows.model.table import Mask
from narrows.query.updates import Plain, Update

Longs = NDArray[np.int64]
#: The costs in their three orders.
RESOURCE_BYTES_PER_ARC = 24


@dataclass(eq=False)
class Resource:
    """A level that a route carries. A lower level is never worse, which is what lets one label dominate another.

    It starts at ``start``. Each arc adds its cost, or for a maximum raises the level to it. An arc that costs
    ``CLOSED`` may not be used.
    """

    graph: Graph
    costs: Longs
    is_sum: bool = True
    #: What it sums, which names its prepared index.
    key: str = ""
    start: int = 0
    #: Two levels for each node. A route may not reach it above the second, and is raised to the first.
    window: tuple[Longs, Longs] | None = None
    #: The cost of a stop at a charger, which is a loop that ``Graph.with_loops`` adds.
    loop_cost: int = 0
    #: Only if the level can fall: added at an arc's tail and taken at its head, they leave only loops negative.
    potentials: Longs | None = None
    #: Whether it is a sum with negative costs.
    is_signed: bool = False
    #: What an arc does to it instead, with the values that this names. Its costs then only close arcs.
    update: tuple[Update, list[Longs]] | None = None
    _fit = None

    @cached_property
    def is_symmetric(self) -> bool:
        return self.graph.is_symmetric(self.costs)

    @cached_property
    def has_zero(self) -> bool:
        return not self.costs.all()

    @cached_property
    def forward(self) -> Longs:
        """The costs in the order of the graph's forward slots."""
        return in_slot_order(self.graph.forward, self.costs)

    @cached_property
    def backward(self) -> Longs:
        return self.forward if self.is_symmetric else in_slot_order(self.graph.backward, self.costs)

    @cached_property
    def reduced(self) -> "Resource":
        """A sum without negative costs, from which a level that can fall gets its lower bounds."""
        assert self.potentials is not None
        return self.reweighted(self.potentials)

    def reweighted(self, potentials: Longs, added: int = 0) -> "Resource":
        costs = self.costs + (potentials + added).take(self.graph.tail) - potentials.take(self.graph.head)
        return Resource(self.graph, np.where(self.costs == CLOSED, CLOSED, costs.clip(0, TOO_LARGE)))

    @cached_property
    def least_total(self) -> int:
        """Of a sum, over any part of a route that repeats no node."""
        return -self._most_total(-self.costs) if self.is_signed else 0

    @cached_property
    def greatest_total(self) -> int:
        return self._most_total(self.costs * (self.costs < CLOSED))

    def _most_total(self, costs: Longs) -> int:
        leaving = np.zeros(self.graph.node_count, np.int64)
        np.maximum.at(leaving, self.graph.tail, costs)
        return int(leaving.sum()) if leaving.sum(dtype=np.float64) < CLOSED else 2 * CLOSED

    @cached_property
    def least_rises(self) -> NDArray[np.float64]:
        """Of a level that never falls: the least that it gains by entering one node, two nodes, and so on."""
        entering = np.full(self.graph.node_count, CLOSED)
        np.minimum.at(entering, self.graph.head, np.where(self.costs < CLOSED, self.plain.add, CLOSED))
        return np.sort(entering).cumsum(dtype=np.float64)

    @cached_property
    def plain(self) -> Plain:
        """As searches for elementary routes carry it."""
        if self.update:
            return self.update[0].plain(self.update[1], self.costs < CLOSED)
        if self.window:
            low, high = (side.take(self.graph.head) for side in self.window)
            return Plain(self.costs, low, np.where(high == LARGEST, CLOSED, high - self.costs))
        return Plain(self.costs, rises=not self.is_signed) if self.is_sum else Plain(np.zeros(1, np.int64), self.costs)

    def fitted(self, hierarchy: Hierarchy) -> Hierarchy | None:
        """The hierarchy in this resource's units, if it bounds the costs."""
        fit: tuple[Hierarchy, Hierarchy | None, bool] | None = self._fit
        if fit is None or fit[0] is not hierarchy:
            below = hierarchy.below(self.costs)
            is_exact = below is not None and below.is_tight and np.array_equal(below.costs, self.costs)
            fit = vars(self)["_fit"] = hierarchy, below, is_exact
        return fit[1]

    def is_given_by(self, fitted: Hierarchy) -> bool:
        """Whether what ``fitted`` returned holds this resource's true distances."""
        fit: tuple[Hierarchy, Hierarchy | None, bool] | None = self._fit
        return fit is not None and fit[1] is fitted and fit[2]

    def only(self, is_open: Mask) -> "Resource":
        return replace(self, costs=np.where(is_open, self.costs, CLOSED))

    def with_loops(self, graph: Graph, is_paid: bool = True) -> "Resource":
        loops = np.full(graph.arc_count - len(self.costs), self.loop_cost * is_paid)
        return replace(self, graph=graph, costs=np.append(self.costs, loops))

    def copied_to(self, graph: Graph, arcs: Arcs, nodes: NDArray[np.int32]) -> "Resource":
        """On a graph whose arcs and nodes are copies of the given ones."""
        window = self.window and (self.window[0].take(nodes), self.window[1].take(nodes))
        potentials = None if self.potentials is None else self.potentials.take(nodes)
        return replace(self, graph=graph, costs=self.costs.take(arcs), window=window, potentials=potentials)

    def first_level(self, source: int) -> int:
        return self.start if self.window is None else max(self.start, int(self.window[0][source]))

    def levels(self, arcs: Arcs, parents: NDArray[np.int32] | None = None) -> Longs:
        """The level after each arc of a route; or of several, given the place of the arc before each, or -1."""
        parents = np.arange(-1, len(arcs) - 1, dtype=np.int32) if parents is None else parents
        costs, zeros = self.costs.take(arcs), np.zeros(len(arcs), np.int64)
        if self.window is None:
            return levels_along(parents, *((costs, zeros) if self.is_sum else (zeros, costs)))
        low, is_first = self.window[0], parents < 0
        costs[is_first] += low[self.graph.tail[arcs[is_first]]].clip(min=self.start)
        return levels_along(parents, costs, low[self.graph.head[arcs]])

    def along(self, arcs: Arcs, source: int) -> int:
        """The level at a route's end, or ``CLOSED`` if it may not be taken."""
        if self.window is None:
            return along(self.costs, arcs, self.is_sum)
        left = np.append(self.first_level(source), self.levels(arcs))
        reached = np.append(self.start, left[:-1] + self.costs.take(arcs))
        return CLOSED if (reached > self.window[1][np.append(source, self.graph.head[arcs])]).any() else int(left[-1])
