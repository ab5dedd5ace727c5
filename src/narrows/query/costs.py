"""Measures to the non-negative int64 arrays that kernels add up or take the maximum of."""

import math
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from narrows.errors import InputError, quoted
from narrows.kernels import LARGEST
from narrows.model.graph import Graph
from narrows.model.network_data import NetworkData
from narrows.model.table import Mask
from narrows.query.criterion import Criterion
from narrows.query.evaluate import allowed_arcs, edge_numbers
from narrows.query.measures import Measure, Term
from narrows.query.numbers import Numbers, calculate, plain, to_float, to_units, typical
from narrows.query.resource import RESOURCE_BYTES_PER_ARC, Longs, Resource
from narrows.query.scales import Linear, Ranked
from narrows.query.syntax import Node

#: Sizes are estimated in floats, so they keep a margin below the kernels' bound.
ROOM = 0.9999 * LARGEST
_NO_NEGATIVE_SUM = (
    "A sum with negative values cannot be solved exactly. Skip such edges with where, or change the expression."
)


def criterion_of(net: NetworkData, measure: Measure, where: Node | None) -> Criterion:
    def build() -> Criterion:
        allowed = allowed_arcs(net, where)
        terms = [edge_numbers(net, term.expression, allowed) for term in measure.terms]
        if measure.is_bottleneck:
            criterion = _bottleneck(net.graph, measure.terms[0], terms[0])
        else:
            criterion = _total(net, measure, terms, allowed)
        allowed = both(allowed, criterion.finite)
        return (criterion if allowed is None or allowed.all() else criterion.only(allowed))._replace(key=key)

    key = measure.key, where and where.key
    return net.cache.get(key, build, RESOURCE_BYTES_PER_ARC * len(measure.terms) * net.graph.arc_count)


def _bottleneck(graph: Graph, term: Term, values: Numbers) -> Criterion:
    factor = -term.weight if term.kind == "min" else term.weight
    if not factor:
        values, factor = Numbers(np.zeros(len(values.units), np.int64)), Fraction(-1 if term.kind == "min" else 1)
    elif term.kind == "min":
        values = values.apply(np.negative)
    scale: Linear | Ranked
    if values.denominator and values.special is None and values.largest_units() < LARGEST // 2:
        scale = Linear(factor / values.denominator, int(values.units.min(initial=0)))
        units = values.units - scale.offset if scale.offset else values.units
    else:
        keys: NDArray[Any] = values.units
        if values.special is not None:
            beyond = np.iinfo(np.int64).max if values.denominator else math.inf
            keys = np.where(values.special > 0, beyond, np.where(values.special < 0, -beyond, keys))
        _, firsts, ranks = np.unique(keys, return_index=True, return_inverse=True)
        scale, units = Ranked(values.apply(lambda array: array[firsts]), factor), ranks.astype(np.int64, copy=False)
    return Criterion([Resource(graph, units, False)], LARGEST, int(units.max(initial=0)), scale, terms=None)


def _total(net: NetworkData, measure: Measure, terms: list[Numbers], allowed: Mask | None) -> Criterion:
    """One resource for all the sums, and one for each maximum."""
    finite: Mask | None = None
    for term, values in zip(measure.terms, terms, strict=True):
        if values.special is not None:
            refuse_negative(net, term.text, Numbers(values.special, 0), allowed, _NO_NEGATIVE_SUM)
            finite = both(finite, values.special == 0)
    allowed, rounded = both(allowed, finite), not all(values.denominator for values in terms)
    terms = [exact_where(Numbers(values.units, values.denominator), allowed) for values in terms]
    sums: list[Numbers] = []
    maxima: list[Numbers] = []
    for term, values in zip(measure.terms, terms, strict=True):
        if term.weight != 1:
            values = calculate("*", values, Numbers.of_constant(term.weight))
        (sums if term.kind == "sum" else maxima).append(values)
    sums = [reduce(lambda one, other: calculate("+", one, other), sums)] if sums else []
    for values in sums:
        refuse_negative(net, measure.text, values, allowed, _NO_NEGATIVE_SUM)
    size = sum(_most_total(net.graph, values, allowed) for values in sums)
    size += sum(2 * largest_where(values, allowed) for values in maxima)
    arrays, denominator = on_common_scale([*sums, *maxima], size, allowed, measure.text)
    rounded |= any(not values.denominator or denominator % values.denominator for values in (*sums, *maxima))
    lows = [int(units.min(initial=0, where=True if allowed is None else allowed)) for units in arrays]
    arrays = [units - low if low else units for units, low in zip(arrays, lows, strict=True)]
    shared = math.gcd(common_divisor(arrays), *lows) or 1
    scale = Linear(Fraction(shared, denominator), sum(lows) // shared, rounded)
    # The size is a float, and rounding may have added half a unit to each edge.
    most = min(LARGEST, int(Fraction(size * 1.000001) / scale.step) + net.graph.node_count + len(lows))
    resources = [
        Resource(net.graph, units if shared == 1 else units // shared, place < len(sums), measure.sum_key * (not place))
        for place, units in enumerate(arrays)
    ]
    return Criterion(resources, LARGEST, most, scale, None, finite, terms)


def both(one: Mask | None, other: Mask | None) -> Mask | None:
    return other if one is None else one if other is None else one & other


def refuse_negative(net: NetworkData, name: str, values: Numbers, allowed: Mask | None, advice: str) -> None:
    negative = (values.units if values.special is None else values.floats()) < 0
    arcs = np.flatnonzero(negative if allowed is None else negative & allowed)
    if len(arcs):
        arc = int(arcs[0])
        value = plain(values.item(arc)) if np.isfinite(values.units[arc]) else -math.inf
        raise InputError(f"{net.edge_place(arc)}: {quoted(name)} is {value}. {advice}")


def largest_where(values: Numbers, allowed: Mask | None) -> float:
    if allowed is not None:
        values = Numbers(values.units * allowed, values.denominator)
    return to_float(Fraction(values.largest_units()) / (values.denominator or 1))


def exact_where(values: Numbers, allowed: Mask | None) -> Numbers:
    """The values, rounded if need be. Huge values on arcs that are not allowed cost the others no digits."""
    if values.denominator:
        return values
    largest, floats = largest_where(values, None), values.units
    if allowed is not None:
        values = Numbers(values.units * allowed, 0, values.special)
        # Keeping the overall resolution where it is fine enough lets one prepared index serve every where.
        if largest > 100 * largest_where(values, None):
            largest, floats = largest_where(values, None), values.units
    # A few huge values get up to five digits more, which keeps the small ones apart.
    return values.rounded(min(largest, max(1e3 * typical(floats), 1e-5 * largest)))


def on_common_scale(group: list[Numbers], size: float, allowed: Mask | None, name: str) -> tuple[list[Longs], int]:
    """Units of one denominator, in which ``size`` still fits. Only fractions are ever rounded to get there."""
    if size > ROOM or any(values.special is not None for values in group):
        raise InputError(
            f"A total of {quoted(name)} could overflow: it may reach {size:.3g}, and the most is {ROOM:.3g}. "
            "Use a larger unit, by dividing the column itself, or close edges with inf instead of a huge value."
        )
    if not size:
        return [np.zeros(len(values.units), np.int64) for values in group], 1
    common = math.lcm(*(values.denominator for values in group))
    if common and Fraction(size) * common <= ROOM:
        factors = [min(common // values.denominator, LARGEST) for values in group]  # Above that, all are 0.
        return [v.units if factor == 1 else v.units * factor for v, factor in zip(group, factors, strict=True)], common
    digits = max(0, math.floor(math.log10(ROOM / 2) - math.log10(size)))
    arrays = []
    for values in group:
        floats = values.finite_floats()
        arrays.append(to_units(floats if allowed is None else floats * allowed, digits))
    return arrays, 10**digits


def _most_total(graph: Graph, values: Numbers, allowed: Mask | None) -> float:
    """A bound on the total of any route: a cheap one, or a close one where that decides what fits."""
    size = largest_where(values, allowed) * max(graph.node_count - 1, 1)
    if values.denominator and size < to_float(Fraction(ROOM) / values.denominator) / 4:
        return size
    floats = values.finite_floats() if allowed is None else values.finite_floats() * allowed
    leaving = np.zeros(graph.node_count)
    np.maximum.at(leaving, graph.tail, floats)
    with np.errstate(over="ignore"):
        return float(min(leaving.sum(), floats.reshape(-1, graph.edge_count or 1).max(axis=0, initial=0).sum()))


def common_divisor(arrays: list[Longs]) -> int:
    """The greatest common divisor of all the values. A few from each array mostly settle it."""
    if math.gcd(*(int(np.gcd.reduce(units[:64])) for units in arrays)) == 1:
        return 1
    return math.gcd(*(int(np.gcd.reduce(units)) for units in arrays))
