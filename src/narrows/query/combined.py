"""Measures with a term that a rule defines, such as ``arrival``, and objectives to which charging stops add."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

import numpy as np

from narrows.errors import InputError, quoted
from narrows.kernels import LARGEST
from narrows.model.network_data import NetworkData
from narrows.query.costs import ROOM, both, criterion_of
from narrows.query.criterion import Criterion
from narrows.query.measures import Measure, measure_of, parse_objective
from narrows.query.numbers import fraction_gcd
from narrows.query.resource import RESOURCE_BYTES_PER_ARC, Longs, Resource
from narrows.query.scales import Linear
from narrows.query.syntax import Node

#: Gives a measure a sum, for stops to add to, and puts a lone maximum on a linear scale.
_NOTHING = parse_objective("0 * count()", False).terms[0]


def criterion_under(
    net: NetworkData, measure: Measure, where: Node | None, named: Mapping[str, Criterion], stop_cost: Fraction | int
) -> Criterion:
    """``named`` are the measures that the rules define."""
    if not named and not stop_cost:
        return criterion_of(net, measure, where)
    owns = [
        named.get(term.expression.written.lower()) if term.kind == "sum" and term.expression.op == "column" else None
        for term in measure.terms
    ]
    if not stop_cost and not any(owns):
        return criterion_of(net, measure, where)
    if not stop_cost and owns[0] and len(owns) == 1 == measure.terms[0].weight:
        return owns[0]._replace(terms=[owns[0]])
    if measure.more_is_better:
        raise InputError("A battery's stop_cost cannot be added to an objective that is maximised. Leave it at 0.")

    def build() -> Criterion:
        others = [term for term, own in zip(measure.terms, owns, strict=True) if own is None]
        rest = criterion_of(net, measure_of([*others, _NOTHING], measure.text), where)
        addends = [(term.weight, own) for term, own in zip(measure.terms, owns, strict=True) if own and term.weight]
        total = _added([(Fraction(1), rest), *addends], Fraction(stop_cost), measure.text)
        values = iter(rest.terms or ())
        return total._replace(key=key, terms=[own or next(values) for own in owns])

    key = measure.key, where and where.key, *(own and own.key for own in owns), stop_cost
    return net.cache.get(key, build, RESOURCE_BYTES_PER_ARC * (1 + len(owns)) * net.graph.arc_count)


def _added(addends: list[tuple[Fraction, Criterion]], stop_cost: Fraction, name: str) -> Criterion:
    """A weighted total, on a step that also divides the cost of a stop."""
    scales = [each.scale for _, each in addends if isinstance(each.scale, Linear)]
    steps = [weight * scale.step for (weight, _), scale in zip(addends, scales, strict=True)]
    step = fraction_gcd(stop_cost, *steps)
    loop_cost, offset, most, finite = int(stop_cost / step), 0, 0, None
    resources: list[Resource] = []
    for (_, each), scale, own_step in zip(addends, scales, steps, strict=True):
        factor = int(own_step / step)
        offset, most, finite = offset + scale.offset * factor, most + each.most * factor, both(finite, each.finite)
        resources += [times(resource, factor, name, loop_cost) for resource in each.resources]
    resources[0].loop_cost = loop_cost
    scale = Linear(step, offset, any(scale.rounded for scale in scales))
    return Criterion(resources, LARGEST, min(most + loop_cost, LARGEST), scale, finite=finite)


def times(resource: Resource, factor: int, name: str, room: int = 0) -> Resource:
    """The resource in units that are so many times finer."""

    def scaled(units: Longs) -> Longs:
        if int(units.max(where=units < LARGEST, initial=1)) * factor + room > ROOM / 4:
            raise InputError(f"A total of {quoted(name)} could overflow. Round its values or its weights.")
        return np.where(units >= LARGEST, units, units * factor)

    window = resource.window and (scaled(resource.window[0]), scaled(resource.window[1]))
    return replace(resource, costs=scaled(resource.costs), window=window)
