"""A battery: a resource whose level is what it lacks of being full."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from narrows.control.stopping import stop_condition
from narrows.errors import InputError, quoted
from narrows.kernels import CLOSED
from narrows.kernels.bellman_ford import potentials
from narrows.model.graph import Arcs
from narrows.model.network_data import NetworkData
from narrows.model.table import Mask
from narrows.query.costs import both, exact_where, on_common_scale, refuse_negative
from narrows.query.criterion import Criterion
from narrows.query.evaluate import allowed_arcs, as_number, edge_numbers
from narrows.query.measures import parse_per_edge, require_text
from narrows.query.numbers import Numbers, amount, plain, plain_multiples
from narrows.query.resource import Resource
from narrows.query.syntax import Node
from narrows.routing.trip import Finder, Rule, Trip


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
    def __init__(self, net: NetworkData, battery: Battery, where: Node | None) -> None:
        capacity, stop_cost = _finite(battery.capacity, "capacity"), _finite(battery.stop_cost, "stop_cost")
        start = capacity if battery.start is None else _finite(battery.start, "start")
        if start > capacity:
            raise InputError(f"The battery starts with {plain(start)}, more than its capacity of {plain(capacity)}.")
        allowed = allowed_arcs(net, where)
        uses = edge_numbers(net, parse_per_edge(require_text(battery.use, "use", "kwh")), allowed)
        if uses.special is not None:
            refuse_negative(net, battery.use, Numbers(uses.special, 0), allowed, "No edge can give endless energy.")
            allowed = both(allowed, uses.special == 0)
        kept = uses.units if allowed is None else uses.units * allowed
        group = [Numbers(kept, uses.denominator), Numbers.of_constant(capacity), Numbers.of_constant(start)]
        group = [exact_where(values, None) for values in group]
        with np.errstate(over="ignore"):
            size = 4 * sum(float(np.abs(values.finite_floats()).sum()) for values in group)
        (units, full, first), denominator = on_common_scale(group, size, None, battery.use)
        self.net, self.key, self.unit = net, ("chargers", battery.chargers), Fraction(1, denominator)
        self.capacity, self._own_key, count = int(full[0]), (repr(battery), where and where.key), net.graph.node_count
        self.chargers = np.flatnonzero(_is_charger(net, battery.chargers)).astype(np.int32)
        self.stop_cost = stop_cost * bool(len(self.chargers))
        self.lack = Resource(
            net.graph,
            units if allowed is None else np.where(allowed, units, CLOSED),
            start=self.capacity - int(first[0]),
            window=(np.zeros(count, np.int64), np.full(count, self.capacity)),
            loop_cost=-self.capacity * bool(len(self.chargers)),
            potentials=np.zeros(count, np.int64),
        )
        if units.min(initial=0) < 0:
            self.lack.potentials, arc = potentials(net.graph.forward, self.lack.costs, stop_condition(None, None))
            if arc >= 0:
                advice = "" if net.graph.directed else " An undirected edge gives its energy both ways."
                raise InputError(
                    f"{net.edge_place(arc)}: this edge lies on a loop where {quoted(battery.use)} adds up to less "
                    f"than 0, so a route could gain energy for ever.{advice}"
                )

    def criteria(self, target: int) -> list[Criterion]:
        return [Criterion([self.lack], self.capacity, self.capacity, key=self._own_key)]

    def readings(self, arcs: Arcs, source: int, stops: tuple[int, ...]) -> dict[str, list[Any]]:
        levels, nodes = [self.capacity - self.lack.start], [source, *self.net.graph.head[arcs].tolist()]
        is_stop = np.isin(np.arange(len(arcs)), stops).tolist()
        for fills_up, use in zip(is_stop, self.lack.costs[arcs].tolist(), strict=True):
            levels.append(min(self.capacity, (self.capacity if fills_up else levels[-1]) - use))
        names = [self.net.node_id(nodes[place]) for place in stops]
        return {"stops": names, "charges": plain_multiples(levels, self.unit)}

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
