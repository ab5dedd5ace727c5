"""A route on its network, beside the charts of its limits."""

from functools import partial

import numpy as np

from narrows.control.stopping import Status
from narrows.outputs.fields import net_of
from narrows.outputs.plots.lettering import name, number
from narrows.outputs.plots.network_map import ARROW, NetworkMap, map_panels
from narrows.outputs.plots.page import Picture
from narrows.outputs.plots.route_charts import route_charts
from narrows.outputs.plots.style import BLUE, GREEN, INK, ORANGE, RED
from narrows.outputs.profile import bottlenecks, running_totals
from narrows.outputs.text import end_names, route_text
from narrows.routing.records import RouteRecord

_BOTTLENECK_SHAPES = "D^vPX"


def route_picture(route: RouteRecord) -> Picture:
    net, summary = net_of(route), route_text(route)
    if route.nodes and not route.edges:
        summary = "The route has no edges: it ends where it starts.\n" + summary
    title = f"Route {between(route)}" if route.nodes else no_route(route.status)
    return Picture(title, summary, [*map_panels(net, partial(_draw, route)), *route_charts(route)], net)


def no_route(status: Status) -> str:
    return "No route found yet" if status == "unknown" else "No route"


def between(route: RouteRecord) -> str:
    return "from {} to {}".format(*map(name, end_names(route)))


def mark_route_ends(route: RouteRecord, network: NetworkMap) -> None:
    for label, point, node in (("start", route.start, route.nodes[0]), ("end", route.end, route.nodes[-1])):
        number = network.net.ids.number(node) if point is None else network.node_at(point)
        network.mark_ends([number], label, is_start=label == "start")


def _draw(route: RouteRecord, network: NetworkMap) -> None:
    if not route.nodes:
        return
    lines, ids = network.lines(route.arcs.tolist(), route.spans), network.net.ids
    mark_route_ends(route, network)
    network.trace(lines, BLUE, 3.2, zorder=4, label="route")
    if network.is_small:
        network.name_nodes(list(map(ids.number, route.nodes)))
        network.mark_lines(lines, ARROW, 0.72, s=150, color=BLUE, zorder=4)
    if route.stops:
        stops = list(map(ids.number, route.stops))
        network.mark_nodes(stops, marker="P", s=130, color=GREEN, edgecolor="white", zorder=8, label="fill up")
    for limit, _ in route.limits:
        if all(term.kind == "sum" for term in limit.measure.terms):
            adds = np.flatnonzero(np.diff(running_totals(route, limit.measure.text), prepend=0))
            if 0 < len(adds) < 0.9 * len(lines):  # A measure that grows nearly everywhere would show nothing.
                label = f"adds to {name(limit.measure.text, 44)}"
                network.trace([lines[place] for place in adds], ORANGE, 8.5, zorder=2, label=label)
                break
    for rank, (text, place) in enumerate(bottlenecks(route).items()):
        is_lone = route.query.by_text[text].is_bottleneck
        label = f"bottleneck: {name(text, 44)}" + f" = {number(route.totals[text])}" * is_lone
        network.trace([lines[place]], RED, 8.5, zorder=3)
        x, y, _ = network.spot(lines[place], (0.5, 0.28, 0.86)[rank % 3])
        shape = _BOTTLENECK_SHAPES[rank % len(_BOTTLENECK_SHAPES)]
        network.ax.scatter([x], [y], marker=shape, s=95, color=RED, edgecolor=INK, zorder=8, label=label)
