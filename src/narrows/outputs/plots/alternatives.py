"""Several routes on one map, beside a chart of their values."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from narrows.outputs.differences import differences, telling_edges
from narrows.outputs.directions import steps_of
from narrows.outputs.disjoint_text import disjoint_summary
from narrows.outputs.fields import net_of
from narrows.outputs.plots.labels import Label
from narrows.outputs.plots.lettering import name
from narrows.outputs.plots.network_map import NetworkMap, map_panels
from narrows.outputs.plots.page import Picture
from narrows.outputs.plots.route import mark_waypoints, name_streets, title_of
from narrows.outputs.plots.sites import mark_sites
from narrows.outputs.plots.style import GREY, INK, SERIES, SMALL, dress_chart, on_scale, tick_infinities, whole_ticks
from narrows.outputs.profile import Axis
from narrows.outputs.route_text import routes_summary
from narrows.outputs.terminal import counted
from narrows.outputs.totals import objective_name, shown_reason, shown_values, unit_named
from narrows.routing.records import AlternativesRecord, DisjointRecord, RouteRecord


def alternatives_picture(record: AlternativesRecord) -> Picture:
    if isinstance(record, DisjointRecord):
        return _disjoint_picture(record)
    routes = list(record.routes)
    if not routes:
        panels, summary = (
            map_panels(net_of(record), partial(mark_waypoints, record)),
            [f"{record.status}: {shown_reason(record.reason)}"],
        )
        return Picture(title_of("", record), summary, panels, net_of(record))
    net, objective = net_of(record), objective_name(record.request)
    summary = [f"{record.status}: {counted(len(routes), 'route')} by {objective}", *routes_summary(record)]
    drawn = routes[: len(SERIES)]
    told = differences(drawn, list(map(steps_of, drawn)))
    summary += [f"{number}: {words}" for number, words in enumerate(told, 1) if words]
    return Picture(title_of("Alternatives", record), summary, _panels(routes), net, share=1.9)


def _disjoint_picture(record: DisjointRecord) -> Picture:
    net, routes, summary = net_of(record), list(record.routes), disjoint_summary(record)
    if not routes:
        return Picture(
            title_of("", record, "disjoint routes"), summary, map_panels(net, partial(_draw_cut, record)), net
        )
    return Picture(title_of("Disjoint routes", record), summary, _panels(routes), net, share=1.9)


def _draw_cut(record: DisjointRecord, network: NetworkMap) -> None:
    mark_waypoints(record, network)
    if record.cut is not None:
        mark_sites(network, record.cut, "the cut")


def _panels(routes: list[RouteRecord]) -> list[Callable[[Axes], None]]:
    return [*map_panels(net_of(routes[0]), partial(_draw_map, routes)), partial(_draw_values, routes)]


def draw_numbered(routes: Mapping[int, tuple[RouteRecord, str]], network: NetworkMap) -> None:
    """Routes with their captions, by number. Each lies under the last and is wider, so that all show."""
    records = [route for route, _ in routes.values()]
    telling = telling_edges(records)
    mark_waypoints(records[0], network)
    for place, (rank, (route, caption)) in enumerate(routes.items()):
        lines = network.lines(route.arcs.tolist(), route.spans)
        width = 2.4 + place * (2.6 if network.is_small else 1.3)
        network.trace(lines, SERIES[place], width, zorder=4 - place / 10, label=f"{rank}: {caption}")
        if (position := telling[place]) is not None:
            x, y, _ = network.spot(lines[position])
            network.labels.append(Label(x, y, str(rank), SERIES[place], is_vital=True, is_badge=True))
    name_streets(records, network)


def _value(route: RouteRecord) -> float:
    assert route.value is not None
    return route.value


def _draw_map(routes: list[RouteRecord], network: NetworkMap) -> None:
    objective, best = name(objective_name(routes[0].request), 32), routes[: len(SERIES)]
    values = shown_values(routes[0], list(map(_value, best)))
    draw_numbered({at + 1: (route, f"{objective} = {values[at]}") for at, route in enumerate(best)}, network)
    others = {arc for route in routes[len(SERIES) :] for arc in route.arcs.tolist()}
    network.trace(network.lines(sorted(others)), GREY, 1.6, zorder=2, label="the others")


def _draw_values(routes: list[RouteRecord], ax: Axes) -> None:
    values, ranks = list(map(_value, routes)), np.arange(1, len(routes) + 1)
    request = routes[0].request
    axis = Axis.of(objective_name(request), unit_named(request, request.objectives[0].text), values)
    words, values = shown_values(routes[0], values), [value * axis.factor for value in values]
    dress_chart(ax, axis.label, "route")
    colours = [*SERIES, *[GREY] * len(routes)][: len(routes)]
    if len(routes) <= 20:
        bars = ax.barh(ranks, on_scale(values), height=0.6, color=colours)
        ax.bar_label(bars, [word.replace("inf", "∞") for word in words], padding=3, fontsize=SMALL, color=INK)
        ax.set_yticks(ranks)
    else:
        ax.scatter(on_scale(values), ranks, s=14, color=colours)
        ax.yaxis.set_major_locator(whole_ticks())
    ax.grid(False, axis="y")
    ax.margins(x=0.35)
    ax.set_ylim(max(len(routes), 3) * 1.02 + 0.5, 0.5 - 0.02 * len(routes))
    tick_infinities(ax, "x", values)
