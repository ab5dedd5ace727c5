"""The per-edge arguments of ``upgrade``, checked and turned into whole units."""

import math
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from narrows.errors import InputError
from narrows.kernels import CLOSED, LARGEST, TOO_LARGE
from narrows.model.cache import begin_trip
from narrows.model.graph import Graph
from narrows.model.network_data import NetworkData
from narrows.query.arithmetic import compare, on_one_scale
from narrows.query.costs import refuse_negative
from narrows.query.evaluate import allowed_arcs, depends_on_direction, edge_numbers
from narrows.query.inspection import is_integer_valued, warn_of_slips
from narrows.query.measures import Exact, parse_per_edge, parse_where, require_text
from narrows.query.numbers import Floats, Numbers, amount, shown, usual
from narrows.query.resource import Longs
from narrows.query.rounding import are_short, common_divisor, exact_unit, in_units, power_of_ten_above
from narrows.query.syntax import Node
from narrows.upgrading.problem import Edges, Rounding, Terminals


def values_of(
    net: NetworkData, capacity: object, max_capacity: object, cost: object, step: object, where: object, can_buy: bool
) -> "EdgeValues":
    begin_trip()
    condition = parse_where(where)
    arguments = {"capacity": _argument(capacity, "capacity", "capacity")}
    arguments |= {"max_capacity": _argument(max_capacity, "max_capacity", math.inf), "cost": _argument(cost, "cost", 1)}
    arguments |= {} if step is None else {"step": _argument(step, "step", None)}
    has_floats = isinstance(capacity, float) or isinstance(step, float)
    key = "upgrade", *arguments.values(), has_floats, condition and condition.key, can_buy
    values = net.cache.get(key, EdgeValues, net, condition, arguments, can_buy, has_floats)
    warn_of_slips(net, values.expressions, [parse_per_edge(cost)] if isinstance(cost, str) and can_buy else [])
    return values


def _argument(value: object, name: str, default: object) -> str | Exact:
    value = default if value is None else value
    return require_text(value, name, "capacity") if isinstance(value, str) else amount(value, name)


class EdgeValues:
    """The arguments on the user's own numbers, one value for each row. Closed rows get 0."""

    def __init__(
        self, net: NetworkData, where: Node | None, arguments: dict[str, str | Exact], can_buy: bool, has_floats: bool
    ) -> None:
        nodes = {name: parse_per_edge(given) for name, given in arguments.items() if isinstance(given, str)}
        self.expressions = [where, *nodes.values()]
        may_differ = net.direction == "mixed" or net.zones is not None
        may_differ |= any(node is not None and depends_on_direction(net, node) for node in self.expressions)
        self._can_buy, self._allowed = can_buy, allowed_arcs(net, where)
        self._graph = net.graph.one_way if may_differ and not net.graph.directed else net.graph
        count, self._arc_count = self._graph.edge_count, net.graph.arc_count
        self._is_open = np.ones(count, np.bool_) if self._allowed is None else self._allowed[:count]
        values = {name: self._numbers(net, given, name) for name, given in arguments.items()}
        self._price = values.pop("cost")
        #: Capacities, maxima and perhaps steps.
        self._amounts = now, most, *steps = list(values.values())
        for row in np.flatnonzero(compare(np.less, most, now))[:1].tolist():
            raise InputError(
                f"{net.edge_place(row)}: max_capacity is {shown(most.item(row))}, below the capacity of "
                f"{shown(now.item(row))}. It is the capacity after an upgrade, not the amount added."
            )
        if steps and steps[0].special is not None:
            raise InputError(f"{net.edge_place(int(steps[0].special.argmax()))}: the step is infinite.")
        is_constant = "step" not in nodes or not nodes["step"].contains("column", "source", "target")
        if steps and is_constant and self._is_open.any() and not steps[0].units.any():
            raise InputError("step must be above 0. For divisible capacity, leave it out.")
        #: Whether every flow is an integer by its types.
        self.is_integer = (
            (bool(steps) or not can_buy)
            and not has_floats
            and all(
                is_integer_valued(net, nodes[name]) if name in nodes else getattr(given, "denominator", 1) == 1
                for name, given in arguments.items()
                if name in ("capacity", "step")
            )
        )

    def _numbers(self, net: NetworkData, value: str | Exact, name: str) -> Numbers:
        count = self._graph.edge_count
        if isinstance(value, str):
            numbers = edge_numbers(net, parse_per_edge(value), self._allowed)
            refuse_negative(net, value, numbers, self._allowed, f"The {name} cannot be negative.")
        else:
            numbers = Numbers.of_constant(value).apply(lambda array: np.broadcast_to(array, count))
        return numbers.apply(lambda a: a[:count] if self._allowed is None else np.where(self._is_open, a[:count], 0))

    def with_amounts(self, terminals: Terminals) -> "EdgeValues":
        """With a row that cannot be upgraded for each amount."""
        if not (pairs := [*terminals.supplies, *terminals.wants]):
            return self
        graph, count = self._graph, self._graph.edge_count
        own, new = (
            np.array([node for node, _ in pairs], np.int32),
            np.arange(len(pairs), dtype=np.int32) + graph.node_count,
        )
        is_supply = np.arange(len(pairs)) < len(terminals.supplies)
        tails, heads = np.where(is_supply, new, own), np.where(is_supply, own, new)
        values = EdgeValues.__new__(EdgeValues)
        vars(values).update({name: value for name, value in vars(self).items() if name != "narrow"})
        ends = np.append(graph.tail[:count], tails), np.append(graph.head[:count], heads)
        values._graph = Graph(graph.node_count + len(pairs), *ends, graph.directed)
        values._is_open = np.append(self._is_open, np.ones(len(pairs), np.bool_))
        amounts, zeros = Numbers.of_constants([most for _, most in pairs]), Numbers(np.zeros(len(pairs), np.int64))
        values._amounts = list(map(_appended, self._amounts, (amounts, amounts, zeros)))
        values._price = _appended(self._price, zeros)
        values.is_integer = self.is_integer and amounts.denominator == 1
        return values

    def by_arc(self) -> dict[str, Floats]:
        """Each argument as floats. It is 0 on closed arcs."""
        values = dict(zip(("capacity", "max_capacity", "step"), self._amounts, strict=False)) | {"cost": self._price}
        return {name: np.resize(each.floats(), self._arc_count) for name, each in values.items()}

    @cached_property
    def narrow(self) -> Edges:
        now = usual(self._amounts[0])
        own = [now, usual(self._amounts[1], beside=now.largest()), *map(usual, self._amounts[2:])]
        return self._narrow(own, 9 * _total(now) + 1000 * max(values.largest() for values in own))

    def narrow_around(self, flow: Fraction) -> Edges:
        """With all the digits spent on flows of about this size."""
        return self._narrow([usual(values, beside=flow / 10**5) for values in self._amounts], 1000 * flow)

    def _narrow(self, own: list[Numbers], size: Fraction) -> Edges:
        """In 64 bits. Amounts are rounded down and prices up, so that every plan is a possible one.

        ``own`` are the amounts that have a say in the unit, and ``size`` is a flow that must fit.
        """
        price = usual(self._price)  # Potentials need room for four times all prices.
        amounts, flow_unit, lost = _narrowed(self._amounts, own, size)
        (prices,), price_unit, price_lost = _narrowed([self._price], [price], 5 * _total(price))
        if lost:  # What rounding took from a capacity is not for sale.
            amounts[1] -= lost[0] * (amounts[1] < TOO_LARGE)
        if price_lost:
            prices += price_lost[0]
        is_dear = np.zeros(len(prices), np.bool_)
        if 4 * prices.sum(where=prices < CLOSED, dtype=np.float64) > LARGEST:
            is_dear = (price.units == 0) & (prices > 0) & (prices < CLOSED)
        is_for_sale = compare(np.less, *self._amounts[:2]) & (prices < CLOSED) & self._can_buy
        rounding = Rounding(
            lost[0] > 0 if lost else None,
            lost[0] + lost[1] > 0 if lost else None,
            price_lost[0] if price_lost else None,
            are_short(own),
            are_short([price]),
            int(prices.min(where=is_dear & is_for_sale, initial=CLOSED)),
            prices * is_for_sale if lost else None,
        )
        prices = np.where(is_dear, CLOSED, prices)
        return self._edges(amounts, flow_unit, prices, price_unit, CLOSED, rounding)

    def wide(self, goal: Exact) -> Edges:
        """Exactly, in Python's integers. ``goal`` is the budget or the demand, which no limit must seem to bind."""
        groups = [self._amounts, [self._price]]
        overs = [math.lcm(*(values.exact_denominator for values in group)) for group in groups]
        arrays = [
            [v.whole(slice(None), Fraction(1), over) for v in group] for group, over in zip(groups, overs, strict=True)
        ]
        largest = max(int(units.max(initial=1)) for group in arrays for units in group)
        goal_units = 0 if isinstance(goal, float) else math.ceil(goal * overs[0] * overs[1])
        no_limit = 8 * (len(self._is_open) + 1) * largest * (goal_units + 1)
        for values, units in zip([*self._amounts, self._price], [*arrays[0], *arrays[1]], strict=True):
            if values.special is not None:
                units[values.special > 0] = no_limit
        return self._edges(arrays[0], Fraction(1, overs[0]), arrays[1][0], Fraction(1, overs[1]), no_limit, None)

    def _edges(
        self,
        amounts: list[Any],
        flow_unit: Fraction,
        price: Any,
        price_unit: Fraction,
        no_limit: int,
        rounding: Rounding | None,
    ) -> Edges:
        now, most, *steps = amounts
        most, is_fixed, step = np.maximum(most, now), (price == no_limit) | (not self._can_buy), None
        is_noisy = any(usual(values).has_long_floats() for values in self._amounts)
        if steps:
            is_fixed |= self._amounts[2].units == 0
            step, room = np.maximum(steps[0], 1), most - now
            if is_noisy:  # A maximum that was worked out in floats must not fall a whole step short.
                room += np.minimum(most // 10**10, step // 1000)
            most = np.where(most >= no_limit - 1, most, np.minimum(now + room - room % step, no_limit - 1))
        most = np.where(is_fixed, now, most)
        price, money_unit = np.where(most == now, 0, price), price_unit if steps else price_unit * flow_unit
        return Edges(
            self._graph, self._is_open, now, most, price, step, flow_unit, money_unit, no_limit, is_noisy, rounding
        )


def _appended(one: Numbers, other: Numbers) -> Numbers:
    first, second, denominator = on_one_scale(one, other)
    special = None if one.special is None else np.append(one.special, np.zeros(len(second)))
    return Numbers(np.append(first, second), denominator, special)


def _total(values: Numbers) -> Fraction:
    return values.largest() * Fraction(float((values.units / (values.largest_units() or 1)).sum()))


def _narrowed(group: list[Numbers], own: list[Numbers], size: Fraction) -> tuple[list[Longs], Fraction, list[Longs]]:
    """Units in which the size of the usual values fits, rounded down and with ``CLOSED`` for infinities.

    Then the unit; and, unless all are exact, the most that each lost.
    """
    unit = exact_unit((Fraction(1), values) for values in own)
    if unit is None or size > unit * LARGEST:
        least = max(size / LARGEST, max(values.largest() for values in own) / 10**16)
        unit = min(step for share in (1, 2, 5) if (step := power_of_ten_above(least) / share) >= least or share == 1)
    arrays, exact = zip(*(in_units(values, 1 / unit) for values in group), strict=True)
    shared = (common_divisor(list(arrays)) or 1) if all(exact) and all(TOO_LARGE not in each for each in arrays) else 1
    divided = [units // shared for units in arrays]
    for values, units in zip(group, divided, strict=True):
        if values.special is not None:
            np.putmask(units, values.special > 0, CLOSED)
    pairs = () if all(exact) else zip(group, arrays, strict=True)
    return divided, unit * shared, [in_units(values, 1 / unit, upwards=True)[0] - units for values, units in pairs]
