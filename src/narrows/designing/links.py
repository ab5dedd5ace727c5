"""The capacities that a design may buy. A *link* is the arcs that share one capacity."""

import math
from dataclasses import dataclass

import numpy as np

from narrows.errors import InputError
from narrows.model.graph import Arcs
from narrows.model.network_data import NetworkData
from narrows.query.evaluate import allowed_arcs, depends_on_direction
from narrows.query.measures import parse_per_edge, parse_where
from narrows.query.numbers import Floats
from narrows.upgrading.edges import values_of

#: Loads are worked out in floats, and may be above a capacity by this share of it.
SLACK = 1e-9


@dataclass(frozen=True)
class Links:
    """With capacity that is divisible. Where it comes in modules, this is their relaxation."""

    capacity: Floats
    #: The most that may be added, and the price of a unit of that. Without room, the price is 0.
    room: Floats
    price: Floats

    @classmethod
    def fixed(cls, capacity: Floats) -> "Links":
        return cls(capacity, np.zeros_like(capacity), np.zeros_like(capacity))

    def with_all_that_is_free(self) -> "Links":
        is_free = self.price == 0
        return Links(self.capacity + np.where(is_free, self.room, 0), np.where(is_free, 0, self.room), self.price)

    def added(self, loads: Floats) -> Floats:
        return np.where(loads > self.capacity * (1 + SLACK / 10), np.minimum(loads - self.capacity, self.room), 0)

    def cost(self, loads: Floats) -> float:
        """Infinite if they cannot be carried."""
        fits = (loads <= (self.capacity + self.room) * (1 + SLACK)).all()
        return float(self.price @ self.added(loads)) if fits else math.inf

    def share(self, loads: Floats, budget: float) -> float:
        """The greatest multiple of some loads that a budget can carry."""
        used = np.flatnonzero(loads > 0)
        capacity, loads, price = self.capacity[used], loads[used], self.price[used]
        most = float(((capacity + self.room[used]) / loads).min(initial=math.inf))
        order = np.flatnonzero(price > 0)
        order = order[np.argsort(capacity[order] / loads[order])]
        # The cost is convex: the greatest of the lines on which the first so many links are paid for.
        lines = (budget + np.cumsum(price[order] * capacity[order])) / np.cumsum((price * loads)[order])
        return min(most, float(lines.min(initial=math.inf)))

    def worth(self, tolls: Floats, budget: float | None = None) -> float:
        """The most that the capacities can earn in tolls: less their cost, or else within a budget."""
        priced = np.flatnonzero(tolls > 0)
        tolls, room, price = tolls[priced], self.room[priced], self.price[priced]
        earned = float(tolls @ self.capacity[priced])
        if budget is None:
            return earned + float((tolls - price)[tolls > price] @ room[tolls > price])
        order = np.flatnonzero(room > 0)
        order = order[np.argsort(price[order] / tolls[order])]
        spent = np.minimum(np.cumsum((price * room)[order]), budget)
        return earned + float(np.diff(spent, prepend=0) @ (tolls[order] / price[order]))


@dataclass(frozen=True)
class Modules:
    """A column for each kind. A size of 0 is not for sale on that link."""

    sizes: Floats
    prices: Floats

    def added(self, counts: Floats) -> Floats:
        return np.asarray((self.sizes * counts).sum(axis=1))

    def cost(self, counts: Floats) -> float:
        return math.fsum((self.prices * counts)[counts > 0])

    def without_spare(self, counts: Floats, needs: Floats) -> Floats:
        """Less the modules that a link can do without, the largest first."""
        counts = counts.copy()
        for kind, sizes in enumerate(self.sizes.T):
            spare = np.floor((self.added(counts) - needs.clip(min=0)).clip(min=0) / np.where(sizes > 0, sizes, 1))
            counts[:, kind] -= np.minimum(counts[:, kind], spare)
        return counts

    def without_needless(self, room: Floats) -> "Modules":
        """Largest first, and less those that two other kinds can replace for no more."""
        sizes, prices, kinds = self.sizes.copy(), self.prices, range(self.sizes.shape[1])
        for kind in kinds:
            size, price = self.sizes[:, kind, None], prices[:, kind, None]
            others = np.where((sizes > 0) & (np.array(kinds) != kind), sizes, np.nan)
            for first in kinds:
                count = np.floor(size / others[:, first, None])
                rest = np.ceil((size - count * others[:, first, None]) / others)
                total = count * others[:, first, None] + rest * others
                is_beaten = (count * prices[:, first, None] + rest * prices <= price) & (total >= size)
                sizes[(is_beaten & ((total == size) | (room[:, None] == math.inf))).any(axis=1), kind] = 0
        order = np.argsort(-sizes, axis=1, kind="stable")[:, : max((sizes > 0).sum(axis=1).max(initial=0), 1)]
        sizes, prices = (np.take_along_axis(each, order, axis=1) for each in (sizes, prices))
        return Modules(sizes, prices * (sizes > 0))


class Offer:
    """The per-edge arguments of ``design``, checked and by link."""

    def __init__(
        self, net: NetworkData, capacity: object, max_capacity: object, cost: object, step: object, where: object
    ) -> None:
        self._net, graph = net, net.graph
        allowed = allowed_arcs(net, parse_where(where))
        self.is_open = np.ones(graph.arc_count, np.bool_) if allowed is None else allowed
        is_apart = isinstance(capacity, str) and depends_on_direction(net, parse_per_edge(capacity))
        arcs = np.arange(graph.arc_count, dtype=np.int32)
        #: For each arc its link; and for each link its first open arc, if it has one.
        self.of_arc: Arcs = arcs if is_apart else graph.rows(arcs)
        self.arcs: Arcs = arcs[: int(self.of_arc.max(initial=-1)) + 1].copy()
        self.arcs[self.of_arc[self.is_open][::-1]] = arcs[self.is_open][::-1]
        kinds = [values_of(net, capacity, max_capacity, *pair, where, True).by_arc() for pair in _pairs(cost, step)]
        now, most = (self._by_link(kinds[0], name) for name in ("capacity", "max_capacity"))
        prices = np.column_stack([self._by_link(each, "cost") for each in kinds])
        room = np.subtract(most, now, out=np.zeros_like(now), where=most > now)
        self.modules: Modules | None = None
        if step is None:
            room = np.where(prices[:, 0] < math.inf, room, 0)
            self.links = Links(now, room, np.where(room > 0, prices[:, 0], 0))
            return
        sizes = np.column_stack([self._by_link(each, "step") for each in kinds])
        is_sold = (sizes > 0) & (prices < math.inf) & (sizes <= room[:, None] * (1 + SLACK))
        self.modules = Modules(sizes * is_sold, np.where(is_sold, prices, 0)).without_needless(room)
        sizes, prices = self.modules.sizes, self.modules.prices
        rates = np.divide(prices, sizes, out=np.full_like(sizes, math.inf), where=sizes > 0).min(axis=1)
        is_single = (sizes > 0).sum(axis=1) == 1
        room = np.where(is_single, np.floor(room * (1 + SLACK) / np.where(is_single, sizes[:, 0], 1)), 1) * np.where(
            is_single, sizes[:, 0], np.where(rates < math.inf, room, 0)
        )
        self.links = Links(now, room, np.where(room > 0, rates, 0))

    def _by_link(self, values: dict[str, Floats], name: str) -> Floats:
        own = values[name][self.arcs] * 1.0
        for arc in np.flatnonzero(self.is_open & (values[name] != own[self.of_arc]))[:1].tolist():
            raise InputError(
                f"{self._net.edge_place(arc)}: its two directions share one capacity, but differ in {name}. Make that "
                "the same both ways, or give each direction a row."
            )
        return own


def _pairs(cost: object, step: object) -> list[tuple[object, object]]:
    """Each kind of module's price and size. One of either holds for all."""
    costs, steps = (list(each) if isinstance(each, (list, tuple, np.ndarray)) else None for each in (cost, step))
    if costs is not None and step is None:
        raise InputError("A list of costs is for modules. Give their sizes with step, as in step=[10, 40].")
    if [] in (costs, steps) or (costs and steps and len(costs) != len(steps)):
        raise InputError(
            f"step and cost need an entry for each module, but have {len(steps or [])} and {len(costs or [])}."
        )
    count = len(costs or steps or [None])
    return list(zip(costs or [cost] * count, steps or [step] * count, strict=True))
