"""The GeoJSON of an answer. A network with no longitudes and latitudes has none."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from narrows.geo.coordinates import Floats
from narrows.geo.lines import Layout, Polylines, given_layout
from narrows.geo.streets import Streets, streets_of
from narrows.kernels import WHOLE
from narrows.model.network_data import NetworkData
from narrows.model.walks import Walk
from narrows.outputs.geometry import Geometry, as_geometry
from narrows.routing.records import ReachRecord, RouteRecord
from narrows.routing.search_graph.points import nearer_node


def earth_layout(net: NetworkData) -> Layout | None:
    layout = given_layout(net)
    return layout if layout is not None and layout.is_geographic else None


def walk_lines(net: NetworkData, walk: Walk) -> Polylines | None:
    """The line of each step of a route, in its direction of travel; None if one has no place.

    They come from the streets, whose geometry is parsed once for all requests.
    """
    streets = streets_of(net)
    own, is_against = streets.of_arc[walk.arcs], streets.is_against[walk.arcs]
    if (own < 0).any():
        return None
    # The points of each line, as positions among those of all streets; and the tips that lie between two of those.
    lows, highs = streets.lines.first[own], streets.lines.first[own + 1] - 1
    tips = []
    for position in walk.part_positions().tolist():
        start, end = walk.all_spans()[position].tolist()
        if is_against[position]:
            start, end = WHOLE - end, WHOLE - start
        low, high = lows.item(position), highs.item(position)
        lows[position], low_tip = _cut(streets, low, high, start / WHOLE, bisect_right)
        before_high, high_tip = _cut(streets, low, high, end / WHOLE, bisect_left)
        highs[position] = max(before_high, lows[position]) + 1
        tips.append((position, high_tip, low_tip) if is_against[position] else (position, low_tip, high_tip))
    counts, directions = highs - lows + 1, 1 - 2 * is_against
    first = np.concatenate([[0], counts.cumsum()])
    offsets = np.where(is_against, highs, lows) - directions * first[:-1]
    indexes = offsets.repeat(counts) + directions.repeat(counts) * np.arange(first[-1])
    points = streets.lines.points.take(indexes, axis=0)
    for position, start_tip, end_tip in tips:
        points[first[position]], points[first[position + 1] - 1] = start_tip, end_tip
    return Polylines(points, first)


def _cut(streets: Streets, low: int, high: int, share: float, bisect: Callable[..., int]) -> tuple[int, list[float]]:
    """On the line between two points of the streets: the point before a share of its length, and the spot there.

    A route has only a few such cuts, for which ``Streets.parts`` would take as long as the search.
    """
    travelled = streets.travelled[low : high + 1].tolist()
    metres = travelled[0] + share * (travelled[-1] - travelled[0])
    before = bisect(travelled, metres, 1, high - low) - 1
    part = (metres - travelled[before]) / max(travelled[before + 1] - travelled[before], 1e-9)
    one, other = streets.lines.points[low + before : low + before + 2].tolist()
    return low + before, [start + part * (end - start) for start, end in zip(one, other, strict=True)]


def end_to_end(lines: Polylines) -> Floats:
    """The points of lines that each start where the last one ends."""
    is_new = np.ones(len(lines.points), np.bool_)
    is_new[lines.first[1:-1]] = False
    return lines.points.compress(is_new, axis=0)


def route_geometry(route: RouteRecord) -> Geometry:
    """One line; or a point, for a route that stays where it is."""
    net = route.request.net
    layout = earth_layout(net)
    if layout is None or route.value is None:
        return None
    if len(route.arcs):
        node = net.graph.tail[route.arcs[0]]
        lines = walk_lines(net, route.walk) if np.isfinite(layout.x[node] + layout.y[node]) else None
        return None if lines is None else as_geometry(end_to_end(lines), layout)
    if joined := route.start or route.end:
        return as_geometry(np.array([joined.lon, joined.lat]), layout)
    node = nearer_node(route.journey.source)
    return as_geometry(np.array([layout.x[node], layout.y[node]]), layout)


def reach_geometry(reach: ReachRecord, rows: list[dict[str, Any]]) -> Geometry:
    """Its areas if it has any, and otherwise its nodes, each with its row."""
    net = reach.request.net
    layout = earth_layout(net)
    if layout is None:
        return None
    if reach.areas:
        shapes = [area.__geo_interface__ if area else None for area in reach.areas.values()]
        return collection_of(net, shapes, [{"value": value} for value in reach.areas])
    points = np.column_stack([wrapped(layout.x[reach.nodes]), layout.y[reach.nodes]]).round(7)
    pairs = zip(points.tolist(), np.isfinite(points.sum(axis=1)).tolist(), strict=True)
    return collection_of(
        net, [{"type": "Point", "coordinates": at} if is_placed else None for at, is_placed in pairs], rows
    )


def wrapped(lons: Floats) -> Floats:
    """A network across the antimeridian has longitudes past 180."""
    return np.where(np.abs(lons) > 180, (lons + 180) % 360 - 180, lons)


def collection_of(net: NetworkData, geometries: Iterable[Geometry], properties: Iterable[dict[str, Any]]) -> Geometry:
    if earth_layout(net) is None:
        return None
    pairs = zip(geometries, properties, strict=True)
    features = [{"type": "Feature", "geometry": geometry, "properties": own} for geometry, own in pairs]
    return {"type": "FeatureCollection", "attribution": net.metadata.credit, "features": features}
