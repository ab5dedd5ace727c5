"""Measures to the int64 arrays that kernels add up or take the maximum of."""

import math
import re
from collections.abc import Hashable, Mapping, Sequence
from fractions import Fraction
from functools import partial, reduce
from itertools import starmap
from typing import Any, cast

import numpy as np

from narrows.errors import InputError, quoted
from narrows.kernels import CLOSED, LARGEST, WHOLE
from narrows.model.hierarchy import index_key
from narrows.model.network_data import NetworkData
from narrows.model.table import Mask
from narrows.model.variation import Variation
from narrows.query.arithmetic import calculate, choose, compare
from narrows.query.at_turns import along_arcs, at_turns
from narrows.query.bottleneck import bottleneck_criterion
from narrows.query.criterion import Criterion
from narrows.query.evaluate import inputs_of
from narrows.query.exact import ExactMeasure, ExactResource, TurnCosts
from narrows.query.formulas import variation_of
from narrows.query.inspection import is_integer_valued
from narrows.query.measures import Exact, Measure, Term
from narrows.query.missing import MissingValues, possible_arcs
from narrows.query.numbers import Numbers, plain
from narrows.query.parts import Parts, PartTerm
from narrows.query.rounding import rounded_criterion
from narrows.query.scales import Linear
from narrows.query.syntax import Node, as_name
from narrows.query.term_totals import TermParts
from narrows.query.terms import term_values
from narrows.query.turns import turn_place

_NO_NAMES: Mapping[str, Criterion] = {}
_NO_NEGATIVE_SUM = (
    "A sum with negative values cannot be used here. Skip such edges with where, or change the expression."
)
_UNLESS_ALLOWED = (
    "A sum with negative values is refused, as they often stand for closed edges. Skip such edges with where; or, if "
    "they are true amounts, give allow_negative=True (--allow-negative)."
)


def criterion_of(
    net: NetworkData,
    measure: Measure,
    where: Node | None,
    named: Mapping[str, Criterion] = _NO_NAMES,
    stop_cost: Fraction | int = 0,
    allow_negative: bool | None = None,
    has_pieces: bool = False,
) -> Criterion:
    """A measure in whole units. ``named`` are the measures that rules define.

    ``stop_cost`` is what each charging stop adds. ``allow_negative`` is None where users have no such choice. With
    ``has_pieces``, the unit is fine enough for the part of an edge before or after a place.
    """
    if measure.is_bottleneck and not stop_cost and not net.metadata.variations:
        has_pieces = False  # A part of an edge has the whole edge's value.
    key: tuple[Any, ...] = measure.key, where and where.key, bool(allow_negative), has_pieces
    ruled = [named.get(name_of(term)) for term in measure.terms]
    if any(ruled) or stop_cost:
        for term, criterion in zip(measure.terms, ruled, strict=True):
            if criterion and term.weight < 0:
                raise term.expression.error(f"the weight of {term.text} cannot be negative, as it is no sum")
        if len(ruled) == 1 and ruled[0] and not stop_cost and measure.terms[0].weight == 1:
            return ruled[0]._replace(terms=[ruled[0]])
        if measure.more_is_better:
            raise InputError("A battery's stop_cost cannot be added to an objective that is maximised. Leave it at 0.")
        key += (*(criterion and criterion.key for criterion in ruled), stop_cost)
        cache = net.cache
    else:
        cache = net.cache_for(inputs_of([where, *(term.expression for term in measure.terms)]))
    return cache.get(key, _built, net, measure, where, ruled, stop_cost, allow_negative, has_pieces, key)


def _built(
    net: NetworkData,
    measure: Measure,
    where: Node | None,
    ruled: list[Criterion | None],
    stop_cost: Fraction | int,
    allow_negative: bool | None,
    has_pieces: bool,
    key: Hashable,
) -> Criterion:
    allowed, missing_in_where = possible_arcs(net, where)
    terms, missing_in_terms = term_values(net, measure, ruled, allowed, bool(allow_negative))
    missing = MissingValues.joined([missing_in_where, missing_in_terms])
    variations = [
        variation_of(net, term.expression) if has_pieces and rule is None else None
        for term, rule in zip(measure.terms, ruled, strict=True)
    ]
    if measure.is_bottleneck and not stop_cost:
        criterion = bottleneck_criterion(net.graph, measure.terms[0], cast(Numbers, terms[0]), variations[0])
    else:
        sum_key = index_key(measure.sum_key, None if where is None else where.key)
        options = sum_key, Fraction(stop_cost), allow_negative, has_pieces
        criterion = _total(net, measure, terms, variations, allowed, *options)
    allowed = both(allowed, criterion.finite)
    return (criterion if allowed is None or allowed.all() else criterion.only(allowed))._replace(
        key=key, missing=missing
    )


def name_of(term: Term) -> str:
    """The name by which it may stand for a rule's measure."""
    return term.expression.written.lower() if term.kind == "sum" and term.expression.op == "column" else ""


def _total(
    net: NetworkData,
    measure: Measure,
    terms: list[Numbers | Criterion],
    variations: list[Variation | None],
    allowed: Mask | None,
    sum_key: str,
    stop_cost: Fraction,
    allow_negative: bool | None,
    has_pieces: bool,
) -> Criterion:
    """One resource for all the sums, one for each maximum, and then those of the rules."""
    finite: Mask | None = None
    for term, values in zip(measure.terms, terms, strict=True):
        if isinstance(values, Criterion):
            finite = both(finite, values.finite)
        elif values.special is not None:
            sign = "-" * (term.weight < 0)
            infinities = Numbers(-values.special if sign else values.special, 0)
            advice = "No sum can hold that. Skip such edges with where."
            refuse_negative(net, sign + term.text, infinities, allowed, advice, [term.expression])
            finite = both(finite, values.special == 0)
    allowed = both(allowed, finite)
    allowed = None if allowed is None or allowed.all() else allowed  # Then the values need no copy.
    terms = [values if isinstance(values, Criterion) else only_finite(values, allowed) for values in terms]
    sums, maxima, ruled = [], [], []
    summed: list[PartTerm] = []
    turn_sums: list[tuple[Fraction, Numbers]] = []
    term_parts = {}
    for position, (term, values, variation) in enumerate(zip(measure.terms, terms, variations, strict=True)):
        if isinstance(values, Criterion):
            ruled += [values.exact.resources[0].times(term.weight)] * bool(term.weight)
            continue
        turn_values = at_turns(net, term.expression, values, allowed) if has_pieces and term.kind == "sum" else None
        along = along_arcs(PartTerm(term.weight, values, variation), turn_values)
        if len(terms) > 1:
            alone = Parts.of([along._replace(weight=Fraction(1))], term.kind == "sum")
            keeps_sign = turn_values is not None and values.units.min(initial=0) >= 0
            term_parts[position] = TermParts(alone, turn_values, bool(keeps_sign))
        if turn_values is not None:
            turn_sums += addends_of(term.weight, turn_values)
        if term.kind == "sum":
            sums.append((term.weight, values))
            summed.append(along)
        else:
            maxima.append(_maximum(PartTerm(term.weight, values, variation)))
    is_signed = False
    if any(weight < 0 or values.units.min(initial=0) < 0 for weight, values in sums):  # Their total may not be.
        total = _weighted_total(sums)
        if not allow_negative:
            advice = _NO_NEGATIVE_SUM if allow_negative is None else _UNLESS_ALLOWED
            refuse_negative(net, measure.text, total, allowed, advice, [term.expression for term in measure.terms])
        if total.special is not None:
            raise InputError(f"{quoted(measure.text)} would overflow on an edge. Use a larger unit.")
        sums, is_signed = [(Fraction(1), total)], bool(total.units.min(initial=0) < 0)
    if not sums and (stop_cost or not maxima + ruled):
        sums = [(Fraction(1), Numbers(np.zeros(net.graph.arc_count, np.int64)))]
    addends = [each for pair in sums for each in addends_of(*pair)]
    parts = Parts.of(summed, is_sum=True, may_be_negative=bool(allow_negative))
    if allow_negative or not turn_sums:  # Otherwise a negative value along an arc is only set against its turn's.
        is_signed = is_signed or (parts is not None and parts.least < 0)
    turns = TurnCosts.of(turn_sums, keeps_sign=not is_signed)
    if is_signed:
        term_parts = {position: each._replace(keeps_sign=False) for position, each in term_parts.items()}
    key = "" if is_signed else sum_key
    first = []
    if sums:
        first.append(
            ExactResource(addends, True, key, loop_cost=stop_cost, can_fall=is_signed, parts=parts, turns=turns)
        )
    is_integer = stop_cost.denominator == 1 and not has_pieces
    is_integer = is_integer and all(
        term.weight.denominator == 1
        and abs(term.weight) <= LARGEST
        and isinstance(values, Numbers)
        and is_integer_valued(net, term.expression)
        for term, values in zip(measure.terms, terms, strict=True)
    )
    criterion = rounded_criterion(net.graph, [*first, *maxima, *ruled], has_pieces)
    return criterion._replace(finite=finite, terms=terms, is_integer=is_integer, term_parts=term_parts)


def _maximum(term: PartTerm) -> ExactResource:
    """A ``max`` beside other terms. It starts below all its values."""
    weight, values, _ = term
    parts = Parts.of([term], is_sum=False)
    depth = weight * Numbers(values.units.clip(max=0), values.denominator).largest()
    if parts is not None:
        depth = max(depth, -Fraction(parts.least))
    return ExactResource(addends_of(weight, values), False, start=-Fraction(2 * math.ceil(depth)), parts=parts)


def _weighted_total(sums: list[tuple[Fraction, Numbers]]) -> Numbers:
    def product(weight: Fraction, values: Numbers) -> Numbers:
        if abs(weight) == 1:
            return values if weight > 0 else values.apply(np.negative)
        return calculate("*", values, Numbers.of_constant(weight))

    return reduce(partial(calculate, "+"), starmap(product, sums))


def negated(net: NetworkData, criterion: Criterion, bound: Exact) -> Criterion:
    """A sum as a lower limit sees it: the total of its values' negatives, of which less is better."""
    (own,), (resource,) = criterion.exact.resources, criterion.resources
    # Where none is negative, a value that meets the limit by itself need not be any larger than that.
    has_vast = criterion.most > LARGEST // 4 and not resource.is_signed and isinstance(bound, Fraction)
    enough = 2 * math.ceil(max(bound, -bound)) + 1 if has_vast else None
    if enough and criterion.exact.has_pieces:  # The least piece of such an edge must be enough too.
        enough *= WHOLE

    def build() -> Criterion:
        addends = []
        for weight, values in own.addends:
            if enough and weight:
                most = Numbers.of_constant(Fraction(math.ceil(enough / weight)))
                is_vast = compare(np.greater, values, most)
                addends.append((weight, choose(is_vast, most, Numbers.of_constant(Fraction(0)))))
                values = only_finite(values, ~is_vast)
            addends.append((weight, values))
        addends = [(weight, values.apply(np.negative)) for weight, values in addends]
        parts = own.parts.times(Fraction(-1)) if isinstance(own.parts, Parts) else None
        turns = own.turns and own.turns.times(Fraction(-1))
        resources = [ExactResource(addends, can_fall=True, parts=parts, turns=turns)]
        found = rounded_criterion(net.graph, resources, criterion.exact.has_pieces)
        scale, exact = cast(Linear, found.scale), found.exact
        exact_scale = Linear(Fraction(-1, exact.denominator))
        return found.only(resource.costs < CLOSED)._replace(
            scale=scale._replace(step=-scale.step),
            exact=ExactMeasure(net.graph, resources, exact_scale, exact.has_pieces, exact.step),
            key=key,
            finite=criterion.finite,
            terms=[criterion],
            missing=criterion.missing,
        )

    key = "negated", criterion.key, enough
    return net.cache.get(key, build)


def only_finite(values: Numbers, allowed: Mask | None) -> Numbers:
    """With 0 for each infinity and where they are not allowed. That may make floats exact."""
    units = values.units if allowed is None else values.units * allowed
    finite = Numbers(units, values.denominator) if values.denominator or allowed is None else Numbers.of_floats(units)
    finite.parts = values.parts and (only_finite(values.parts[0], allowed), only_finite(values.parts[1], allowed))
    return finite


def addends_of(weight: Fraction, values: Numbers) -> list[tuple[Fraction, Numbers]]:
    return [(weight, part) for part in values.parts or [values]]


def both(one: Mask | None, other: Mask | None) -> Mask | None:
    return other if one is None else one if other is None else one & other


def refuse_negative(
    net: NetworkData, name: str, values: Numbers, allowed: Mask | None, advice: str, expressions: Sequence[Node] = ()
) -> None:
    """``expressions`` are those that gave the values, if they may name a turn."""
    negative = (values.units if values.special is None else values.floats()) < 0
    arcs = np.flatnonzero(negative if allowed is None else negative & allowed)
    if len(arcs):
        arc = int(arcs[0])
        value = plain(values.item(arc)) if np.isfinite(values.units[arc]) else -math.inf
        if re.fullmatch(r"-[0-9.]+", name.strip()):  # It is a plain number, so no row is to blame.
            raise InputError(f"{name.strip()} is negative. {advice}")
        if any(each.has_turn for each in expressions) and (place := turn_place(net, expressions, arc)):
            raise InputError(f"{place}: {quoted(name)} is {value}. {advice.replace('edges', 'turns')}")
        own = net.edges.find(name.strip().removeprefix("sum(").removesuffix(")").strip('"'))
        cell = net.column_at(own, arc) if own else name
        way = " against this row" * (
            net.graph.plain(np.array([arc], np.int32)).item() >= net.edges.length
            and (own is None or own in net.signed)
            and bool(net.signed or net.metadata.reverse_columns)
        )
        if way and own in net.signed:
            advice = f"It changes its sign with the direction; for its size alone, write abs({as_name(own)})."
        raise InputError(f"{net.edge_place(arc)}: {quoted(name if cell == own else cell)} is {value}{way}. {advice}")
