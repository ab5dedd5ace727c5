"""Charts of how a route's measures build up along it, against their limits."""

import math
import re
from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from narrows.geo.coordinates import Floats
from narrows.outputs.amounts import amount
from narrows.outputs.colouring import BLUE, GREEN, RED, colouring_of
from narrows.outputs.plots.labels import Label, place_labels
from narrows.outputs.plots.lettering import folded, name
from narrows.outputs.plots.page import Panel
from narrows.outputs.plots.style import FAINT, INK, NORMAL, dress_chart, on_scale, tick_infinities, whole_ticks
from narrows.outputs.profile import (
    Axis,
    bottlenecks,
    charted,
    course_of,
    edge_values,
    elevations,
    height_unit,
    running_totals,
)
from narrows.outputs.route_text import shown_total, steps_are_told, unit_named
from narrows.routing.records import RouteRecord

_MOST_NAMED = 12


def route_charts(route: RouteRecord) -> list[Panel]:
    """For its measures, its battery and the ground."""
    if not route.edges:
        return []
    charts: list[Panel] = [partial(_draw_measure, route, text) for text in charted(route)]
    charts += [partial(_draw_charge, route)] * bool(route.charges)
    return charts if (heights := elevations(route)) is None else [*charts, partial(_draw_ground, route, heights)]


def _start_chart(route: RouteRecord, y_label: str, ax: Axes) -> Floats:
    """Dress the axes, and give each node's place along them."""
    if (course := course_of(route)) is not None:
        dress_chart(ax, course[0], y_label)
        return course[1]
    dress_chart(ax, "edges travelled", y_label)
    ax.xaxis.set_major_locator(whole_ticks())
    return np.arange(len(route.nodes), dtype=np.float64)


def _draw_ground(route: RouteRecord, heights: Floats, ax: Axes) -> None:
    x = _start_chart(route, Axis("elevation", height_unit(route), 1).label, ax)
    ax.margins(0.06, 0.12)
    ax.fill_between(
        x, heights, np.nanmin(heights) - 0.1 * (np.nanmax(heights) - np.nanmin(heights)), color=FAINT, linewidth=0
    )
    legend, classes = colouring_of(route)
    edges = np.stack([np.column_stack([x, heights])[own] for own in (slice(-1), slice(1, None))], axis=1)
    ax.add_collection(
        LineCollection(
            list(edges), colors=[legend[at][1] for at in classes], linewidths=2.2, capstyle="round", gid="ground"
        )
    )
    low, high = (amount(round(each(heights)), None) for each in (np.nanmin, np.nanmax))
    ax.set_title(f"elevation: {low} to {high} {height_unit(route) or ''}", loc="left", fontsize=NORMAL, color=INK)


def _draw_measure(route: RouteRecord, text: str, ax: Axes) -> None:
    criterion = route.query.by_text[text]
    limits = [(limit.sign, bound) for limit, bound in route.limits if limit.measure.text == text]
    first = route.arrivals[0] if criterion.resources[0].window and route.arrivals else 0
    values = edge_values(route, text) if criterion.is_bottleneck else [first, *running_totals(route, text)]
    bounds = [bound for _, bound in limits if math.isfinite(bound)]
    title = "value on each edge" if criterion.is_bottleneck else "total so far"
    axis = Axis.of(title, unit_named(route.query, text), [*values, *bounds])
    values, bounds = ([each * axis.factor for each in own] for own in (values, bounds))
    x = _start_chart(route, axis.label, ax)
    y = on_scale([*values, *bounds])[: len(values)]
    if criterion.is_bottleneck:
        line = np.column_stack([x.repeat(2)[1:-1], y.repeat(2)])
        ax.plot(*line.T, color=BLUE, linewidth=2 if len(y) <= 60 else 0.7)
        worst = bottlenecks(route)[text]
        ax.plot(x[worst : worst + 2], y[[worst, worst]], color=RED, linewidth=5, solid_capstyle="round")
        ax.scatter([x[worst : worst + 2].mean()], [y[worst]], s=60, color=RED, edgecolor=INK, zorder=4)
    else:
        line = np.column_stack([x, y])
        _draw_levels(ax, line)
    for bound in bounds:
        ax.axhline(bound, color=RED, linewidth=1.4, linestyle=(0, (5, 3)), label="limit")
    total, written = shown_total(route, text)
    told = ", ".join(re.sub(r" \(.*", "", each).replace("<=", "≤").replace(">=", "≥") for each in written)
    parts = [f"{name(text, 60)} = {total}", *[f"(limit {told})"] * bool(told)]
    joint = "  " if sum(map(len, parts)) <= 40 else "\n"
    ax.set_title(joint.join(folded(part, 42, 2) for part in parts), loc="left", fontsize=NORMAL, color=INK)
    ax.margins(0.06, 0.12)
    tick_infinities(ax, "y", [*values, *bounds])
    if not criterion.is_bottleneck:
        _name_nodes(ax, route, line, [line, *(np.array([(x[0], at), (x[-1], at)]) for at in bounds)])


def _draw_charge(route: RouteRecord, ax: Axes) -> None:
    x = _start_chart(route, "charge on arrival", ax)
    line = np.column_stack([x, on_scale(route.charges or [])])
    _draw_levels(ax, line)
    if route.stop_places:
        stops = line[list(route.stop_places)]
        ax.scatter(stops[:, 0], stops[:, 1], marker="P", s=130, color=GREEN, edgecolor="white", zorder=4)
    ax.axhline(0, color=RED, linewidth=1.4, linestyle=(0, (5, 3)), label="limit")
    ax.set_title("battery", loc="left", fontsize=NORMAL, color=INK)
    ax.margins(0.06, 0.12)
    _name_nodes(ax, route, line, [line])


def _draw_levels(ax: Axes, line: Floats) -> None:
    marker = "o" if len(line) <= 2 * _MOST_NAMED else ""
    ax.plot(*line.T, color=BLUE, linewidth=2.2, marker=marker, markersize=5, markerfacecolor="white", zorder=3)
    ax.fill_between(line[:, 0], line[:, 1], line[:, 1].min(), color=BLUE, alpha=0.1, linewidth=0)


def _name_nodes(ax: Axes, route: RouteRecord, points: Floats, lines: Sequence[Floats]) -> None:
    if len(route.nodes) <= _MOST_NAMED and not steps_are_told(route):
        labels = [Label(x, y, name(node, 16)) for (x, y), node in zip(points, route.nodes, strict=True)]
        place_labels(ax, labels, lines)
