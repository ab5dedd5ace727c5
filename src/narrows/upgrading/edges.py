"""The per-edge arguments of ``upgrade``, checked and turned into whole units."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from narrows.errors import InputError
from narrows.kernels import CLOSED, LARGEST
from narrows.model.network_data import NetworkData
from narrows.query.costs import ROOM, common_divisor, exact_where, on_common_scale, refuse_negative
from narrows.query.evaluate import allowed_arcs, edge_numbers
from narrows.query.measures import Exact, parse_per_edge, parse_where, require_text
from narrows.query.numbers import Numbers, amount, compare, plain, typical
from narrows.query.resource import Longs
from narrows.query.syntax import Node
from narrows.upgrading.problem import Edges

#: An amount this many times the typical one mostly means "no limit". It has no say in the unit.
_VAST = 1e6


def edges_of(
    net: NetworkData, capacity: object, max_capacity: object, cost: object, step: object, where: object, can_buy: bool
) -> Edges:
    condition = parse_where(where)
    arguments = (
        _argument(capacity, "capacity", "capacity"),
        _argument(max_capacity, "max_capacity", math.inf),
        _argument(cost, "cost", 1),
        None if step is None else _argument(step, "step", None),
    )
    return net.cache.get(
        ("upgrade", *arguments, condition and condition.key, can_buy),
        lambda: _Evaluation(net, condition, arguments).edges(*arguments, can_buy),
        40 * net.graph.arc_count,
    )


def _argument(value: object, name: str, default: object) -> str | Exact:
    value = default if value is None else value
    return require_text(value, name, "capacity") if isinstance(value, str) else amount(value, name)


class _Evaluation:
    """Evaluates the per-edge arguments, one value for each row. Closed rows get 0."""

    def __init__(self, net: NetworkData, where: Node | None, arguments: Sequence[object]) -> None:
        nodes = [where, *(parse_per_edge(argument) for argument in arguments if isinstance(argument, str))]
        may_differ = net.direction == "mixed" or net.zones is not None
        may_differ |= any(node is not None and node.contains("source", "target") for node in nodes)
        self.net = net
        self.graph = net.graph.one_way if may_differ and not net.graph.directed else net.graph
        self.count = self.graph.edge_count
        self.is_rounded = False
        self.allowed = allowed_arcs(net, where)
        self.is_open = np.ones(self.count, np.bool_) if self.allowed is None else self.allowed[: self.count]

    def edges(
        self,
        capacity: str | Exact,
        max_capacity: str | Exact,
        cost: str | Exact,
        step: str | Exact | None,
        can_buy: bool,
    ) -> Edges:
        amounts = [self.numbers(capacity, "capacity"), self.numbers(max_capacity, "max_capacity")]
        self.refuse_low_maxima(*amounts)
        (now, most, *steps), flow_unit = self.amounts(amounts if step is None else [*amounts, self.steps(step)])
        are_rounded = self.is_rounded
        price, price_unit = self.prices(self.numbers(cost, "cost"))
        most = np.maximum(most, now)  # Rounding may have crossed them.
        is_fixed = (price == CLOSED) | (not can_buy)
        if steps:
            is_fixed |= steps[0] == 0
            steps[0] = np.maximum(steps[0], 1)
            room = most - now
            if are_rounded:  # Rounding must not cost a whole step.
                room += np.minimum(
                    2 + room // steps[0] + most.max(where=most < LARGEST, initial=0) // 10**10, steps[0] // 1000
                )
            most = np.where(most == CLOSED, CLOSED, np.minimum(now + room - room % steps[0], LARGEST))
        most = np.where(is_fixed, now, most)
        price = np.where(most == now, 0, price)
        money_unit = price_unit if steps else price_unit * flow_unit
        each_step = steps[0] if steps else None
        return Edges(self.graph, self.is_open, now, most, price, each_step, flow_unit, money_unit, self.is_rounded)

    def numbers(self, value: str | Exact, name: str) -> Numbers:
        if isinstance(value, str):
            node = parse_per_edge(value)
            numbers = edge_numbers(self.net, node, self.allowed)
            refuse_negative(self.net, value, numbers, self.allowed, f"The {name} cannot be negative.")
        else:
            numbers = Numbers.of_constant(value)
        if len(numbers.units) == 1:
            numbers = numbers.apply(lambda array: np.broadcast_to(array, self.count))
        return numbers.apply(
            lambda array: (
                array[: self.count] if self.allowed is None else np.where(self.is_open, array[: self.count], 0)
            )
        )

    def steps(self, step: str | Exact) -> Numbers:
        steps = self.numbers(step, "step")
        if steps.special is not None:
            raise InputError(f"{self.net.edge_place(int(steps.special.argmax()))}: the step is infinite.")
        is_constant = not isinstance(step, str) or not parse_per_edge(step).contains("column", "source", "target")
        if is_constant and self.is_open.any() and not steps.units.any():
            raise InputError("step must be above 0. For divisible capacity, leave it out.")
        return steps

    def refuse_low_maxima(self, now: Numbers, most: Numbers) -> None:
        rows = np.flatnonzero(compare(np.less, most, now))
        if len(rows):
            row = int(rows[0])
            raise InputError(
                f"{self.net.edge_place(row)}: max_capacity is {plain(most.item(row))}, below the capacity of "
                f"{plain(now.item(row))}. It is the capacity after an upgrade, not the amount added."
            )

    def prices(self, prices: Numbers) -> tuple[Longs, Fraction]:
        """Potentials need room for four times the price of all edges."""
        with np.errstate(over="ignore"):
            size = 4 * float(prices.finite_floats().sum())
        arrays, denominator = self.whole([Numbers(prices.units, prices.denominator)], size, "cost")
        (units,), unit = _reduced([prices], arrays, denominator)
        return units, unit

    def amounts(self, group: list[Numbers]) -> tuple[list[Longs], Fraction]:
        """Capacities, maxima and steps in one unit. One too large for it becomes ``LARGEST``: no flow gets there."""
        floats = [values.finite_floats() for values in group]
        threshold = min(ROOM / 2, *(_VAST * (typical(values) or math.inf) for values in floats))
        is_usual = [values <= threshold for values in floats]
        usual = [Numbers(values.units * kept, values.denominator) for values, kept in zip(group, is_usual, strict=True)]
        size = 16 * float(floats[0].sum(where=is_usual[0]))
        size += 1000 * max(
            float(values.max(where=kept, initial=0)) for values, kept in zip(floats, is_usual, strict=True)
        )
        arrays, denominator = self.whole(usual, min(size, ROOM), "capacity")
        for values, units, kept in zip(group, arrays, is_usual, strict=True):
            if not kept.all():
                distinct, places = np.unique(values.units[~kept], return_inverse=True)
                vast = map(Numbers(distinct, values.denominator).item, range(len(distinct)))
                units[~kept] = np.array([min(round(value * denominator), LARGEST) for value in vast])[places]
        return _reduced(group, arrays, denominator)

    def whole(self, group: list[Numbers], size: float, name: str) -> tuple[list[Longs], int]:
        arrays, denominator = on_common_scale([exact_where(values, None) for values in group], size, None, name)
        self.is_rounded |= any(not values.denominator or denominator % values.denominator for values in group)
        return arrays, denominator


def _reduced(group: list[Numbers], arrays: list[Longs], denominator: int) -> tuple[list[Longs], Fraction]:
    """Multiples of the largest unit that keeps them whole, with ``CLOSED`` for the group's infinities."""
    shared = 1 if any(LARGEST in units for units in arrays) else common_divisor(arrays) or 1
    arrays = [units // shared for units in arrays]
    for values, units in zip(group, arrays, strict=True):
        if values.special is not None:
            np.putmask(units, values.special > 0, CLOSED)
    return arrays, Fraction(shared, denominator)
