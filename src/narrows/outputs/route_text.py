"""Routes, alternatives and fronts as text."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from narrows.errors import printable
from narrows.geo.flags import flagged
from narrows.geo.name_columns import street_layout
from narrows.geo.places import JoinedPoint
from narrows.model.metadata import METRES, SECONDS
from narrows.outputs.differences import MOST_COMPARED, differences
from narrows.outputs.directions import Step, steps_of
from narrows.outputs.disjoint_text import disjoint_summary
from narrows.outputs.fields import Columns, net_of, readings
from narrows.outputs.overlap_text import overlap_notes, shared_with_first
from narrows.outputs.place_names import end_name
from narrows.outputs.profile import edge_values, metres_along, running_totals
from narrows.outputs.route_streets import streets_of_route
from narrows.outputs.terminal import cell, columns_table, counted, table, wrapped
from narrows.outputs.totals import (
    limits_on,
    objective_name,
    rule_units,
    shown_reason,
    shown_values,
    total_rows,
    unit_named,
    within_limits,
)
from narrows.outputs.waypoints import ends_of
from narrows.outputs.wording import AS_WRITTEN, Wording
from narrows.query.amounts import amount
from narrows.routing.records import AlternativesRecord, DisjointRecord, FrontRecord, RouteRecord

_MOST_ROUTES_SHOWN, _MOST_STREETS = 100, 4


def headline(route: RouteRecord, value: str | None = None, wording: Wording = AS_WRITTEN) -> str:
    """Of a route with a value."""
    objective, metres = route.request.objectives[0], metres_along(route) if steps_are_told(route) else None
    name = objective.text if route.value == route.totals[objective.text] else objective_name(route.request)
    text = f"{printable(wording.name(name))} = {value or shown_values(route, [route.value, route.bound])[0]}"
    if metres is not None and "length" not in map(str.lower, route.totals):
        text += f", over {amount(metres[-1], METRES)}"
    return f"{text}, with {counted(len(route.stops), 'stop')}" if route.stops else text


def steps_are_told(route: RouteRecord) -> bool:
    return bool(route.edges) and street_layout(net_of(route)) is not None


def route_bound(route: RouteRecord) -> str:
    bound = shown_values(route, [each for each in (route.value, route.bound) if each is not None])[-1:]
    return f"No route is {'above' if route.request.objectives[0].more_is_better else 'below'} {''.join(bound)}."


def reading_columns(route: RouteRecord) -> Columns:
    """Each node with its times and its charge; empty without those rules. On a map, only the ends and the stops."""
    units, along = rule_units(route.request), readings(route)
    for name, own in along.items():
        if name == "stop":
            along[name] = ["fill up" if is_stop else "" for is_stop in own]
        else:
            limits = limits_on(route, name) if name == "arrival" else []
            along[name] = within_limits(own, limits, units[name])
    if not along or not steps_are_told(route):
        return along and {"node": route.nodes} | along
    waits = [place for place, wait in enumerate(route.waits or ()) if wait]
    places, (first, last) = sorted({0, *waits, *route.stop_positions, len(route.edges)}), ends_of(route)
    names = [first.name, *(end_name(net_of(route), None, route.nodes[at]) for at in places[1:-1]), last.name]
    return {"place": names} | {name: [own[place] for place in places] for name, own in along.items()}


def step_columns(route: RouteRecord, steps: list[Step]) -> Columns:
    """Each step's words and distance; what it adds to each sum, and its worst of each bottleneck."""
    metres, firsts = metres_along(route), [*(step.edges.start for step in steps), len(route.edges)]
    columns: Columns = {"step": [*(step.words for step in steps), f"Arrive at {cell(ends_of(route)[1].name)}"]}
    if metres is not None:
        columns["distance"] = [*(amount(round(each), METRES) for each in np.diff(metres[firsts]).tolist()), None]
    for text, criterion in route.query.by_text.items():
        if criterion.is_bottleneck:
            own, worst = edge_values(route, text), min if criterion.scale.more_is_better else max
            values = [worst(own[step.edges]) for step in steps]
        elif criterion.is_additive and text.lower() not in ("length", *columns):
            values = np.diff(np.array([0, *running_totals(route, text)], np.float64)[firsts]).tolist()
        else:
            continue
        unit = unit_named(route.request, text)
        if criterion.is_bottleneck:
            figures = within_limits(values, limits_on(route, text), unit)
        else:
            figures = [amount(round(value) if unit == SECONDS else value, unit) for value in values]
        columns[text] = [*figures, None]
    return columns


def join_text(role: str, point: JoinedPoint, is_in_tunnel: bool = False) -> str:
    where = f"{point.lat:.6f},{point.lon:.6f}, {point.distance:,.0f} m away"
    return f"{role}: {printable(point.place)} {'joins a tunnel' if is_in_tunnel else 'joins'} at {where}"


def joins_text(route: RouteRecord) -> list[str]:
    are_under = (
        flagged(net_of(route), "tunnel", but="building_passage", rows=np.array([route.edges[0], route.edges[-1]]))
        if route.edges and (route.start or route.end)
        else (False, False)
    )
    stops = [("stop", spot.joined, False) for spot in route.journey.itinerary.waypoints]
    points = [("start", route.start, are_under[0]), *stops, ("end", route.end, are_under[1])]
    return [join_text(role, point, bool(is_under)) for role, point, is_under in points if point]


def way_of(route: RouteRecord, steps: list[Step] | None = None) -> str:
    """In short: its longest streets in their order, or else some of its nodes. Giving its steps only saves time."""
    steps = steps or steps_of(route)
    if steps is None or metres_along(route) is None:
        nodes = route.nodes
        return " > ".join(
            map(cell, nodes if len(nodes) <= 8 else [*nodes[:3], f"({len(nodes) - 6} more)", *nodes[-3:]])
        )
    streets = streets_of_route(route, steps)
    longest = sorted(streets, key=lambda street: -street.metres)[:_MOST_STREETS]
    return ", ".join(cell(street.name) for street in streets if street in longest) or "ways with no name"


def route_descriptions(routes: Sequence[RouteRecord], steps: Sequence[list[Step] | None]) -> list[str]:
    """For alternatives and their directions: the way of the first, and how each of the others differs."""
    first = way_of(routes[0], steps[0])
    return [f"By {first}." if steps[0] else first, *differences(routes, steps)[1:]]


def way_heading(route: RouteRecord) -> str:
    return "by" if steps_are_told(route) else "nodes"


def route_summary(route: RouteRecord) -> list[str]:
    if route.value is None:
        return [
            f"{route.status}: {shown_reason(route.reason)}"
            + (f". {route_bound(route)}" if route.status == "unknown" else "")
        ]
    doubt = [f"Not proved optimal: {route.reason}. {route_bound(route)}"] if route.status == "feasible" else []
    return [f"{route.status}: {headline(route)}", *doubt]


def _details(route: RouteRecord, steps: list[Step] | None, has_joins: bool = True) -> list[str]:
    is_paid = route.value != route.totals[route.request.objectives[0].text]
    lines = ["", *table(total_rows(route))] if len(route.totals) > 1 or route.limits or is_paid else []
    if has_joins and (joins := joins_text(route)):
        lines += ["", *joins]
    if steps:
        columns = step_columns(route, steps)
        heading = [f"From {cell(ends_of(route)[0].name)}", *list(columns)[1:]]
        lines += ["", *table([heading, *zip(*columns.values(), strict=True)])]
    else:
        lines += ["", *wrapped("nodes:", route.nodes, " >"), *wrapped("edges:", route.edges, ",") * bool(route.edges)]
        pairs = zip(route.edges, route.shares or (), strict=False)
        if parts := [f"{share:.1%} of {edge}" for edge, share in pairs if share < 1]:
            lines += wrapped("partly:", parts, ",")
    if along := reading_columns(route):
        lines += ["", *columns_table(along)]
    return lines


def route_text(route: RouteRecord) -> str:
    return "\n".join(route_summary(route) + (_details(route, steps_of(route)) if route.value is not None else []))


def routes_summary(routes: AlternativesRecord) -> list[str]:
    """Sentences for after the count of the routes."""
    doubts = [f"There may be more: {routes.reason}."] if routes.reason else []
    return doubts + overlap_notes(routes)


def routes_text(routes: AlternativesRecord) -> str:
    if isinstance(routes, DisjointRecord):
        return "\n\n".join(["\n".join(disjoint_summary(routes)), *_numbered_blocks(routes, [])])
    blocks = [f"{routes.status}: {shown_reason(routes.reason)}"] if routes.reason else []
    return "\n\n".join(blocks + _numbered_blocks(routes, shared_with_first(routes)) + overlap_notes(routes))


def _numbered_blocks(routes: AlternativesRecord, shares: list[str]) -> list[str]:
    """The text of each route. ``shares`` are any clauses for those after the first."""
    blocks, values = [], shown_values(routes, [each.value for each in routes.routes])
    steps = list(map(steps_of, routes.routes))
    told = differences(routes.routes[:MOST_COMPARED], steps[:MOST_COMPARED])
    for place, route in enumerate(routes.routes):
        line = f"route {place + 1}: {headline(route, values[place])}"
        if place and shares:
            line += f"; {shares[place - 1]}"
        if 0 < place < len(told):
            line += f"\n{told[place]}"
        blocks.append("\n".join([line, *_details(route, steps[place], not place)]))
    return blocks


def front_summary(front: FrontRecord) -> list[str]:
    if not front.points:
        return [f"{front.status}: {shown_reason(front.reason)}"]
    return [
        f"{front.status}: {counted(len(front.points), 'point')}",
        *[f"There may be more: {front.reason}."] * bool(front.reason),
    ]


def front_rows(front: FrontRecord) -> list[list[Any]]:
    """A heading, and then each point."""
    columns = [shown_values(front, values, place) for place, values in enumerate(zip(*front.points, strict=True))]
    names = [objective_name(front.request, place) for place in range(len(front.request.objectives))]
    return [names, *map(list, zip(*columns, strict=True))]


def front_text(front: FrontRecord) -> str:
    if not front.points:
        return "\n".join(front_summary(front))
    first, rows = front.routes[0], front_rows(front)
    if len(front.points) <= _MOST_ROUTES_SHOWN:
        rows = [[*row, way] for row, way in zip(rows, [way_heading(first), *map(way_of, front.routes)], strict=True)]
    return "\n".join([*front_summary(front), *joins_text(first), "", *table(rows)])
