"""A query's totals, limits and reasons as people read them: rounded, and in their units."""

import math
import re
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from narrows.model.metadata import SECONDS
from narrows.outputs.amounts import CLOCKS, Figure, amount, amounts
from narrows.outputs.profile import Axis, edge_values, running_totals
from narrows.query.measures import Measure, clock_seconds, parse_per_edge
from narrows.query.numbers import plain
from narrows.query.units import unit_of, unit_on_edge
from narrows.routing.records import FrontRecord, RouteRecord
from narrows.routing.request import Request
from narrows.routing.rules.battery import Battery
from narrows.routing.rules.windows import Windows


def rule_units(request: Request) -> dict[str, str | None]:
    """Of ``arrival``, ``wait`` and ``charge``. An arrival is a time of day if the departure was written as one."""
    units: dict[str, str | None] = {}
    if isinstance(windows := request.rules.get("windows"), Windows):
        is_clock, own = (
            clock_seconds(windows.depart) is not None,
            unit_on_edge(request.net, parse_per_edge(windows.travel)),
        )
        wait = (
            {1: SECONDS, 60: "min", 3600: "h"}[request.seconds] if is_clock else own if request.seconds == 1 else None
        )
        units = {
            "wait": wait,
            "arrival": next(name for name, size in CLOCKS.items() if size == request.seconds) if is_clock else wait,
        }
    if isinstance(battery := request.rules.get("battery"), Battery):
        units["charge"] = unit_on_edge(request.net, parse_per_edge(battery.use))
    return units


def unit_named(request: Request, text: str) -> str | None:
    """Of one of its measures, or of a term of one."""
    if text.strip().lower() == "arrival" and "arrival" in (units := rule_units(request)):
        return units["arrival"]
    terms = [term._replace(weight=Fraction(1)) for each in request.measures for term in each.terms]
    measures = [*request.measures, *(Measure((term,), term.text, "") for term in terms)]
    return next((unit_of(request.net, each) for each in measures if each.text == text), None)


def shown_values(request: Request, values: Sequence[Any], place: int = 0) -> list[Figure]:
    """Of one of its objectives."""
    return amounts(values, unit_named(request, request.objectives[place].text))


def shown_total(route: RouteRecord, text: str) -> tuple[Figure, list[Figure]]:
    """A total and its limits' bounds, with enough digits to tell it from them."""
    bounds = [bound for limit, bound in route.limits if limit.measure.text == text]
    total, *shown = amounts([route.totals[text], *bounds], unit_named(route.request, text))
    return total, shown


def total_rows(route: RouteRecord) -> list[list[Any]]:
    """A heading, then each total with its limits."""
    rows: list[list[Any]] = [["measure", "total", "limit" if route.limits else ""]]
    for text in route.totals:
        total, bounds = shown_total(route, text)
        limits = zip((limit for limit, _ in route.limits if limit.measure.text == text), bounds, strict=True)
        words = (f"{limit.sign} {bound}" + f" ({limit.bound.written})" * limit.is_relative for limit, bound in limits)
        rows.append([text, total, ", ".join(words)])
    return rows


def shown_reason(reason: str | None) -> str:
    """With its long decimals rounded, but never so that two look alike."""
    pattern = r'("[^"]*")|(?<= )(-?[0-9]+\.[0-9]{5,})(?![\w.]?[0-9e])'
    numbers = [float(text) for _, text in re.findall(pattern, reason or "") if text]
    others = list(map(float, re.findall(r"(?<= )-?[0-9]+(?:\.[0-9]+)?", reason or "")))
    shown = dict(zip([*numbers, *others], amounts([*numbers, *others], more=2), strict=True))
    return re.sub(pattern, lambda match: match[1] or shown[float(match[2])], reason or "")


def front_axes(front: FrontRecord) -> list[tuple[str, list[float]]]:
    """Each objective's label, and its values in the unit that this names."""
    axes = []
    for place, measure in enumerate(front.request.objectives):
        values = [point[place] for point in front.points]
        axis = Axis.of(measure.text, unit_named(front.request, measure.text), values)
        label = axis.told(f"{'more' if measure.more_is_better else 'less'} is better")
        axes.append((label, [value * axis.factor for value in values]))
    return axes


class Series(NamedTuple):
    """What a chart shows of a measure, in the unit of its axis."""

    axis: Axis
    #: A bottleneck's value on each edge; or else the total at each node.
    values: list[float]
    #: The finite ones, each with its words.
    bounds: list[tuple[float, str]]


def series_of(route: RouteRecord, text: str) -> Series:
    criterion, unit, start = route.query.by_text[text], unit_named(route.request, text), 0.0
    if criterion.is_bottleneck:
        name, values = "on each edge", edge_values(route, text)
    else:
        first = route.arrivals[0] if route.arrivals and text.strip().lower() == "arrival" else None
        totals = running_totals(route, text)
        if criterion.is_additive or (len(criterion.resources) == 1 and criterion.resources[0].update):
            first = plain(criterion.exact.resources[0].start)
        name, values = "so far", [first if first is not None else totals[0], *totals]
    bounds = [bound for limit, bound in route.limits if limit.measure.text == text]
    factor = CLOCKS.get(unit or "", 1)
    if unit in CLOCKS:
        name, unit, start = f"after {amount(values[0], unit)}", SECONDS, values[0]
    axis = Axis.of(name, unit, [(each - start) * factor for each in (*values, *bounds)])
    values, bounds = ([(each - start) * factor * axis.factor for each in own] for own in (values, bounds))
    pairs = zip(bounds, shown_total(route, text)[1], strict=True)
    return Series(axis, values, [pair for pair in pairs if math.isfinite(pair[0])])
