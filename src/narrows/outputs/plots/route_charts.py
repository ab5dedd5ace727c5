"""Charts of how a route's measures build up along it, against their limits."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from narrows.geo.coordinates import Floats
from narrows.outputs.plots.labels import Label, place_labels
from narrows.outputs.plots.lettering import folded, name, number
from narrows.outputs.plots.page import Panel
from narrows.outputs.plots.style import (
    BLUE,
    GREEN,
    INK,
    NORMAL,
    RED,
    dress_chart,
    on_scale,
    tick_infinities,
    whole_ticks,
)
from narrows.outputs.profile import bottlenecks, edge_values, running_totals
from narrows.routing.records import RouteRecord

_MOST_NAMED = 12


def route_charts(route: RouteRecord) -> list[Panel]:
    """One for each limited measure and for the battery; and for the objective, unless the others run along it."""
    if not route.edges:
        return []
    objective = route.query.objectives[0].text
    texts = [limit.measure.text for limit, _ in route.limits]
    if _yardstick(route) != objective or not (texts or route.charges):
        texts.insert(0, objective)
    charts: list[Panel] = [partial(_draw_measure, route, text) for text in dict.fromkeys(texts)]
    return [*charts, partial(_draw_charge, route)] if route.charges else charts


def _yardstick(route: RouteRecord) -> str | None:
    """The first measure that can serve as the distance travelled: a plain sum that grows on nearly every edge."""
    for text, criterion in route.query.by_text.items():
        is_plain = criterion.is_sum
        if is_plain and np.count_nonzero(np.diff(running_totals(route, text), prepend=0)) >= 0.9 * len(route.edges):
            return text
    return None


def _start_chart(route: RouteRecord, text: str, y_label: str, ax: Axes) -> Floats:
    """Dress the axes, and give each node's place along them."""
    yardstick = _yardstick(route)
    if yardstick is not None and len({text, *route.query.by_text}) > 1:
        dress_chart(ax, f"{yardstick} along the route", y_label)
        return np.array([0, *running_totals(route, yardstick)], np.float64)
    dress_chart(ax, "edges travelled", y_label)
    ax.xaxis.set_major_locator(whole_ticks())
    return np.arange(len(route.nodes), dtype=np.float64)


def _draw_measure(route: RouteRecord, text: str, ax: Axes) -> None:
    criterion = route.query.by_text[text]
    limits = [(limit.sign, bound) for limit, bound in route.limits if limit.measure.text == text]
    x = _start_chart(route, text, "value on each edge" if criterion.is_bottleneck else "total so far", ax)
    first = route.arrivals[0] if criterion.resources[0].window and route.arrivals else 0
    values = edge_values(route, text) if criterion.is_bottleneck else [first, *running_totals(route, text)]
    bounds = [bound for _, bound in limits if math.isfinite(bound)]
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
    told = ", ".join(f"{sign.replace('<=', '≤').replace('>=', '≥')} {number(bound)}" for sign, bound in limits)
    parts = [f"{name(text, 60)} = {number(route.totals[text])}", *[f"(limit {told})"] * bool(told)]
    joint = "  " if sum(map(len, parts)) <= 40 else "\n"
    ax.set_title(joint.join(folded(part, 42, 2) for part in parts), loc="left", fontsize=NORMAL, color=INK)
    ax.margins(0.06, 0.12)
    tick_infinities(ax, "y", [*values, *bounds])
    if not criterion.is_bottleneck:
        _name_nodes(ax, route, line, [line, *(np.array([(x[0], at), (x[-1], at)]) for at in bounds)])


def _draw_charge(route: RouteRecord, ax: Axes) -> None:
    x = _start_chart(route, "", "charge on arrival", ax)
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
    if len(route.nodes) <= _MOST_NAMED:
        labels = [Label(x, y, name(node, 16)) for (x, y), node in zip(points, route.nodes, strict=True)]
        place_labels(ax, labels, lines)
