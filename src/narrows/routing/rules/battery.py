"""A battery: a resource whose level is what it lacks of being full."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from narrows.errors import InputError, quoted
from narrows.kernels.bellman_ford import potentials
from narrows.model.graph import Arcs
from narrows.model.network_data import NetworkData
from narrows.model.table import Mask
from narrows.query.cells import as_number
from narrows.query.costs import addends_of, both, only_finite, refuse_negative
from narrows.query.criterion import Criterion
from narrows.query.evaluate import allowed_arcs, edge_numbers
from narrows.query.exact import ExactResource
from narrows.query.inspection import warn_of_slips
from narrows.query.measures import parse_per_edge, require_text
from narrows.query.numbers import Numbers, amount, plain, usual
from narrows.query.rounding import in_units, power_of_ten_above, rounded_criterion
from narrows.query.syntax import Node
from narrows.routing.solving.trip import Finder, Rule, Trip


@dataclass(frozen=True)
class Battery:
    """A charge that must never fall below zero, and is capped at the capacity.

    Attributes:
        use: What each edge takes from the charge, as a per-edge expression. It may be negative.
        capacity: The most that the battery holds.
        start: The charge at the source. The default is a full one.
        chargers: The node column that is true where the route may stop and fill up, or None.
        stop_cost: What each stop adds to the objective.
    """

    __module__ = "narrows"

    use: str
    capacity: float
    start: float | None = None
    chargers: str | None = None
    stop_cost: float = 0


class Charge(Rule):
    needs_detours = True

    def __init__(self, net: NetworkData, battery: Battery, where: Node | None) -> None:
        capacity, stop_cost = _finite(battery.capacity, "capacity"), _finite(battery.stop_cost, "stop_cost")
        start = capacity if battery.start is None else _finite(battery.start, "start")
        if start > capacity:
            raise InputError(f"The battery starts with {plain(start)}, more than its capacity of {plain(capacity)}.")
        allowed = allowed_arcs(net, where)
        use = parse_per_edge(require_text(battery.use, "use", "kwh"))
        uses = edge_numbers(net, use, allowed)
        warn_of_slips(net, [use], [use])
        if uses.special is not None:
            refuse_negative(net, battery.use, Numbers(uses.special, 0), allowed, "No edge can give endless energy.")
            allowed = both(allowed, uses.special == 0)
        self.net, self.key = net.without_caches(), ("chargers", battery.chargers)
        self.capacity, self.use = capacity, battery.use
        self.chargers = np.flatnonzero(_is_charger(net, battery.chargers)).astype(np.int32)
        self.stop_cost = stop_cost * bool(len(self.chargers))
        full = np.ones(net.graph.node_count, np.int64)
        uses = only_finite(uses, allowed)
        self.lack = ExactResource(
            addends_of(Fraction(1), uses),
            start=capacity - start,
            window=(capacity, Numbers(0 * full), Numbers(full)),
            loop_cost=-capacity * bool(len(self.chargers)),
            can_fall=True,
        )
        criterion = rounded_criterion(net.graph, [self.lack])
        if criterion.error and uses.units.min(initial=0) < 0:
            # Float noise would turn loops that give back just what they take into sources of energy.
            own = usual(uses)
            unit, vast = (
                power_of_ten_above(own.largest() / 10**12),
                Numbers(uses.units * (own.units == 0), uses.denominator),
            )
            rounded = Numbers((in_units(own, 2 / unit)[0] + 1) // 2)
            self.lack = replace(self.lack, addends=[(unit, rounded), (Fraction(1), only_finite(vast, own.units == 0))])
            criterion = rounded_criterion(net.graph, [self.lack])
        criterion = (criterion if allowed is None else criterion.only(allowed)).at_most(capacity)
        self.criterion = criterion._replace(most=criterion.upper, key=(repr(battery), where and where.key))

    def criteria(self, trip: Trip) -> list[Criterion]:
        graph, (lack,) = self.net.graph, self.criterion.resources
        if lack.potentials is None:
            found, arc = np.zeros(graph.node_count, np.int64), -1
            if lack.costs.min(initial=0) < 0:
                found, arc = potentials(graph.forward, lack.forward, trip.stopping)
            if arc >= 0:
                advice = "" if graph.directed else " An undirected edge gives its energy both ways."
                raise InputError(
                    f"{self.net.edge_place(arc)}: this edge lies on a loop where {quoted(self.use)} adds up to less "
                    f"than 0, so a route could gain energy for ever.{advice}"
                )
            lack.potentials = found
        return [self.criterion]

    def readings(self, arcs: Arcs, source: int, stops: tuple[int, ...]) -> dict[str, list[Any]]:
        exact, nodes = self.criterion.exact, [source, *self.net.graph.head[arcs].tolist()]
        full, is_stop = exact.whole(self.capacity), np.isin(np.arange(len(arcs)), stops).tolist()
        levels = [full - exact.whole(self.lack.start)]
        for fills_up, use in zip(is_stop, exact.costs(self.lack, arcs).tolist(), strict=True):
            levels.append(min(full, (full if fills_up else levels[-1]) - use))
        return {"stops": [self.net.node_id(nodes[place]) for place in stops], "charges": exact.scale.plain(levels)}

    def reason(self, trip: Trip, find: Finder) -> str:
        untimed = tuple(rule for rule in trip.rules if not rule.measures)
        is_late = untimed != trip.rules and find(trip._replace(rules=(*untimed, self)), None) is not None
        return "the battery blocks: it runs out on every route" + " within the time windows" * is_late


def _finite(value: object, name: str) -> Fraction:
    number = amount(value, f"The battery's {name}")
    if not isinstance(number, Fraction):
        raise InputError(f"The battery's {name} must be finite.")
    return number


def _is_charger(net: NetworkData, name: str | None) -> Mask:
    """An empty cell is no charger."""
    if name is None:
        return np.zeros(net.graph.node_count, np.bool_)
    name, column = net.node_column(require_text(name, "chargers", "charger"))
    if column.labels is None:
        return column.values.astype(np.bool_)
    is_given = True if column.missing is None else ~column.missing
    truths = np.array([*(np.nan if (truth := as_number(label)) is None else truth for label in column.labels), 0.0])
    if (is_bad := np.isnan(truths[column.values]) & is_given).any():
        node = int(is_bad.argmax())
        raise InputError(f"{net.node_place(node)}: {quoted(name)} is {quoted(column.item(node))}, not true or false.")
    return np.asarray((truths[column.values] != 0) & is_given)
