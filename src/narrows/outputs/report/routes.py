"""What the page says of a route, of alternatives and of a front."""

from collections.abc import Sequence
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from narrows.geo.coordinates import Floats
from narrows.outputs.colouring import colourings_of, route_colour
from narrows.outputs.differences import telling_edges
from narrows.outputs.directions import Step, steps_of
from narrows.outputs.disjoint_text import disjoint_bound, disjoint_notes, disjoint_total
from narrows.outputs.fields import net_of
from narrows.outputs.overlap_text import overlap_notes
from narrows.outputs.profile import charted, course_of, elevations, ground_along, height_label
from narrows.outputs.report.drawing import Data, Piece
from narrows.outputs.report.packing import packed, packed_routes
from narrows.outputs.report.parts import edge_names, marks, site_marks, table_of
from narrows.outputs.route_streets import main_streets
from narrows.outputs.route_text import headline, reading_columns, route_bound, route_descriptions, step_columns
from narrows.outputs.terminal import cell, counted
from narrows.outputs.totals import front_axes, limit_words, limits_on, objective_name, series_of, told_apart, unit_named
from narrows.outputs.waypoints import ends_of, stops_of
from narrows.outputs.wording import AS_WRITTEN, Wording
from narrows.outputs.worst_points import WorstPoint, bottleneck_points, worst_points
from narrows.routing.records import AlternativesRecord, DisjointRecord, FrontRecord, RouteRecord

#: So many routes have their directions and charts, and as alternatives the words for how they differ.
_MOST_DETAILED = 100
#: The chart of the ground has at most so many points between the nodes.
_MOST_GROUND_POINTS = 500


def route_content(route: RouteRecord, wording: Wording) -> Data:
    summary = [] if route.value is None else [f"{headline(route, wording=wording)}."]
    if route.status in ("feasible", "unknown"):
        summary.append(route_bound(route))
    return _routes(
        route, "Route", " ".join(summary), [] if route.value is None else [route], has_profiles=True, wording=wording
    )


def alternatives_content(routes: AlternativesRecord, wording: Wording) -> Data:
    if isinstance(routes, DisjointRecord):
        return _disjoint_content(routes)
    summary = [f"{counted(len(routes.routes), 'route')}, best first.", *overlap_notes(routes, wording)]
    return _routes(routes, "Alternatives", " ".join(summary), routes.routes, has_profiles=True, wording=wording)


def _disjoint_content(routes: DisjointRecord) -> Data:
    summary = [f"{disjoint_total(routes)}.", *disjoint_notes(routes)] if routes.routes else []
    if routes.status in ("feasible", "unknown"):
        summary.append(disjoint_bound(routes))
    about = _routes(routes, "Disjoint routes", "", routes.routes, has_profiles=True)
    return about | {"summary": " ".join(summary), "cut": site_marks(net_of(routes), routes.cut)}


def front_content(front: FrontRecord) -> Data:
    names = [objective_name(front.request, position) for position in range(len(front.request.objectives))]
    summary = f"{counted(len(front.points), 'best compromise')} between {' and '.join(names)}."
    labels, values = zip(*front_axes(front), strict=True)
    about = _routes(front, "Trade-off", summary, front.routes, has_profiles=False)
    return about | {"axes": labels, "points": list(zip(*values, strict=True))}


def _routes(
    result: Any,
    noun: str,
    summary: str,
    routes: Sequence[RouteRecord],
    has_profiles: bool,
    wording: Wording = AS_WRITTEN,
) -> Data:
    """The routes are lists of *legs*, which are the arcs that any of them takes."""
    points, numbers = [*ends_of(result), *stops_of(result)], count(net_of(result).graph.node_count)
    start, end, *stops = (
        {"node": next(numbers) if point else node, "name": cell(name)} for node, point, name in points
    )
    lack = "No disjoint routes" if isinstance(result, DisjointRecord) else "No route"
    title = f"{lack if result.status == 'infeasible' else noun} from {start['name']} to {end['name']}"
    about: Data = {"title": title, "ends": [start, end], "via": stops}
    if not routes:
        return about | {"summary": summary if noun == "Route" else "", "routes": None}
    first, net, pieces = routes[0], net_of(routes[0]), pieces_of(routes)
    paths = [_drawn_arcs(route, pieces) for route in routes]
    arcs, firsts = np.unique(np.concatenate(paths), return_index=True)
    whole = np.concatenate([route.arcs for route in routes])[firsts]
    rows = net.graph.rows(whole)
    ends = [net.ids.ids[nodes[whole]].tolist() for nodes in (net.graph.tail, net.graph.head)]
    shown = [
        told_apart([route.totals[text] for route in routes], limits_on(first, text), unit_named(first.request, text))
        for text in first.totals
    ]
    colourings, detailed = colourings_of(routes, wording), routes[:_MOST_DETAILED]
    legend, steps = colourings[0].legend, list(map(steps_of, detailed))
    # A leg and its class are packed as one number, since a leg nearly always has the same class.
    coloured_legs = [
        (arcs.searchsorted(path) * len(legend) + own.classes).astype(np.int32)
        for path, own in zip(paths, colourings, strict=True)
    ]
    points_of = worst_points if has_profiles else bottleneck_points
    worst = [points_of(route, wording) for route in routes]
    if result.kind == "routes" and len(routes) > 1:
        about["alternatives"] = {
            "colours": list(map(route_colour, range(len(routes)))),
            "numberedAt": telling_edges(routes),
            "descriptions": route_descriptions(detailed, steps),
        }
    return about | {
        "summary": summary,
        "arcs": packed(arcs),
        "passed": packed(np.unique(net.graph.head[whole])),
        "legs": table_of({"edge": rows.tolist(), "from": ends[0], "to": ends[1]} | edge_names(net, rows.tolist())),
        "routes": packed_routes(coloured_legs, len(arcs) * len(legend)),
        "legend": legend,
        "measures": list(map(wording.name, first.totals)),
        "limits": [_limits_of_all(routes, text, wording) for text in first.totals],
        "totals": list(zip(*shown, strict=True)),
        "worst": [[point._asdict() for point in own] for own in worst],
        "stops": [marks(net, route.stops or []) for route in routes],
        "details": [_details(*each, has_profiles, wording) for each in zip(detailed, steps, worst, strict=False)],
    }


def _limits_of_all(routes: Sequence[RouteRecord], text: str, wording: Wording) -> str:
    """The limits on a measure, with the digits that the route nearest to one of them needs."""
    ranked = sorted(routes, key=lambda route: route.totals[text])
    return max(limit_words(ranked[0], text, wording), limit_words(ranked[-1], text, wording), key=len)


def pieces_of(routes: Sequence[RouteRecord]) -> list[Piece]:
    """The parts of edges that some routes take."""
    pairs = (pair for route in routes for pair in zip(route.arcs.tolist(), route.spans or (), strict=False))
    return list(dict.fromkeys(pair for pair in pairs if pair[1] != (0, 1)))


def _drawn_arcs(route: RouteRecord, pieces: list[Piece]) -> NDArray[np.intp]:
    """As the drawing numbers them: the rows, the pieces, and then the rows against themselves."""
    rows = net_of(route).graph.edge_count
    arcs = route.arcs + (route.arcs >= rows) * len(pieces)
    for place, span in enumerate(route.spans or ()):
        arcs[place] = arcs[place] if span == (0, 1) else rows + pieces.index((int(route.arcs[place]), span))
    return arcs


def _details(
    route: RouteRecord, steps: list[Step] | None, worst: list[WorstPoint], has_profiles: bool, wording: Wording
) -> Data:
    along = reading_columns(route)
    return {
        "profiles": _profiles(route, worst, wording) if route.edges and has_profiles else [],
        "readings": table_of(along) if along else None,
        "steps": steps and table_of(step_columns(route, steps), wording),
        "streets": [{"name": cell(each.name), "positions": each.positions} for each in main_streets(route, steps)],
    }


def _profiles(route: RouteRecord, worst: list[WorstPoint], wording: Wording) -> list[Data]:
    """Each is a series for ``chart.js``."""
    course = course_of(route)
    x_label, xs = course or ("edges travelled", np.arange(len(route.nodes), dtype=np.float64))
    charts: list[Data] = []
    for text in charted(route):
        axis, values, bounds = series_of(route, text)
        is_by_edge = len(values) < len(xs)
        x, y = (xs.repeat(2)[1:-1], np.repeat(values, 2)) if is_by_edge else (xs, np.array(values))
        own = [point for point in worst if point.measure == text and is_by_edge]
        peaks = [(point.along(xs), values[point.position], point.words) for point in own]
        series = {"xs": _short(x), "ys": _short(y), "peaks": peaks}
        charts.append(series | {"bounds": bounds, "yLabel": f"{wording.name(text)} {axis.label}"})
    if (heights := elevations(route)) is not None:
        x, y = _ground(route, heights, xs)
        peaks = [
            (each.along(xs), float(np.interp(each.along(xs), x, y)), each.words) for each in worst if each.is_slope
        ]
        series = {"xs": _short(x), "ys": _short(y), "peaks": peaks}
        charts.append(series | {"hasGround": True, "yLabel": height_label(route)})
    return [each | {"xLabel": x_label, "isWholeX": course is None} for each in charts]


def _ground(route: RouteRecord, heights: Floats, xs: Floats) -> tuple[Floats, Floats]:
    """The known points of the ground's chart: every node, and as many of those between as a chart can show."""
    edges = ground_along(route, heights)
    positions = np.concatenate([position + shares[1:-1] for position, (shares, _) in enumerate(edges)])
    between = np.concatenate([own[1:-1] for _, own in edges])
    kept = slice(None, None, len(between) // _MOST_GROUND_POINTS + 1)
    positions = np.append(np.arange(len(xs)), positions[kept])
    order = positions.argsort(kind="stable")
    x, y = np.interp(positions[order], np.arange(len(xs)), xs), np.append(heights, between[kept])[order]
    return x[~np.isnan(y)], y[~np.isnan(y)]


def _short(values: Any) -> list[float]:
    return [float(f"{value:.7g}") for value in values.tolist()]
