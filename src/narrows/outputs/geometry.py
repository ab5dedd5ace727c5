"""Where to draw a network: its nodes' places, and its edges' lines."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from narrows.geo.coordinates import Floats
from narrows.geo.lines import Layout, Polylines, arc_lines, given_layout
from narrows.geo.places import JoinedPoint
from narrows.geo.sphere import great_circle
from narrows.model.network_data import NetworkData

#: A network with no coordinates is laid out up to this many nodes.
MOST_LAID_OUT = 300
Geometry = dict[str, Any] | None


def layout_of(net: NetworkData) -> Layout | None:
    """None for a large network without coordinates."""
    return net.cache.keep("layout", lambda: _layout(net))


def is_schematic(net: NetworkData) -> bool:
    """Whether the network has no coordinates, so that the places of any layout are made up."""
    return given_layout(net) is None


def _layout(net: NetworkData) -> Layout | None:
    return given_layout(net) or (_laid_out(net) if 0 < net.graph.node_count <= MOST_LAID_OUT else None)


def _laid_out(net: NetworkData) -> Layout:
    """Stress majorisation on the counts of edges between nodes (Gansner, Koren and North, 2004)."""
    graph, count = net.graph, net.graph.node_count
    hops = np.full((count, count), np.inf)
    hops[graph.tail, graph.head] = hops[graph.head, graph.tail] = 1
    np.fill_diagonal(hops, 0)
    for middle in range(count):
        np.minimum(hops, hops[:, [middle]] + hops[middle], out=hops)
    hops[np.isinf(hops)] = hops.max(where=np.isfinite(hops), initial=0) + 2
    squares = hops**2
    values, vectors = np.linalg.eigh(squares.mean(axis=0) + squares.mean(axis=1)[:, None] - squares - squares.mean())
    places = np.random.default_rng(0).normal(0, 0.05, (count, 2))  # This parts nodes that would start at one place.
    places[:, : min(count, 2)] += (vectors * np.sqrt(values.clip(min=0) / 2))[:, ::-1][:, :2]
    weights = np.divide(1, squares, out=np.zeros_like(squares), where=squares > 0)
    solver = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights)
    for _ in range(100):
        pulls = weights * hops / np.linalg.norm(places[:, None] - places, axis=2).clip(min=1e-9)
        places = solver @ ((np.diag(pulls.sum(axis=1)) - pulls) @ places)
    return Layout(places[:, 0], places[:, 1], False)


def edge_lines(net: NetworkData, layout: Layout, arcs: Sequence[int]) -> list[Floats]:
    """Each arc's points, as rows of (x, y), in its direction. A row number is the arc along that row."""
    points, first = arc_lines(net, layout, np.asarray(arcs, np.intp))
    return [points[start:end] for start, end in pairwise(first.tolist())]


def parts_of(lines: list[Floats], spans: Sequence[tuple[float, float]] | None, layout: Layout) -> list[Floats]:
    """Each line from one share of its length to another. None stands for all of each."""
    parts = list(lines)
    for place, span in enumerate(spans or ()):
        if span != (0, 1):
            line = lines[place]
            steps = great_circle(*line[:-1].T, *line[1:].T) if layout.is_geographic else np.hypot(*np.diff(line.T))
            reached = np.append(0, steps.cumsum())
            start, end = np.multiply(span, reached[-1])
            stations = np.concatenate([[start], reached[(start < reached) & (reached < end)], [end]])
            lons = np.unwrap(line[:, 0], period=360) if layout.is_geographic else line[:, 0]
            parts[place] = np.column_stack([np.interp(stations, reached, values) for values in (lons, line[:, 1])])
    return parts


def area_lines(areas: Sequence[Any], layout: Layout) -> Iterator[tuple[Polylines, Polylines]]:
    """For ever larger Shapely areas: the band that each adds, as lines to fill; and its rings, to stroke."""
    if not areas:
        return
    import shapely

    from narrows.geo.antimeridian import beside
    from narrows.geo.outlines import outlines_of

    # An area that was cut at longitude 180 is drawn in one piece.
    joined: list[Any] = [shapely.union_all(beside(shapely.get_parts(area), _middle_lon(layout))) for area in areas]
    for before, area in pairwise([None, *joined]):
        rings = shapely.get_rings(shapely.get_parts(area))
        yield (
            outlines_of(np.array([area if before is None else area - before])),
            Polylines.of(shapely.get_coordinates(rings), shapely.get_num_coordinates(rings)),
        )


def spot_of(point: JoinedPoint, layout: Layout) -> tuple[float, float]:
    """A point, on the layout's side of longitude 180."""
    turns = round((_middle_lon(layout) - point.lon) / 360) if layout.is_geographic else 0
    return point.lon + 360 * turns, point.lat


def _middle_lon(layout: Layout) -> float:
    return float(np.nanmin(layout.x) + np.nanmax(layout.x)) / 2


def as_geometry(points: Floats | None, layout: Layout) -> Geometry:
    """A point or a line as GeoJSON has it. A node with no place gives no geometry."""
    if points is None or not np.isfinite(points).all():
        return None
    if layout.is_geographic and points.ndim == 1 and abs(points[0]) > 180:
        points = points - (360 * np.sign(points[0]), 0)
    parts = _cut_at_antimeridian(points) if layout.is_geographic and points.ndim > 1 else [points]
    listed = [(part.round(7) if layout.is_geographic else part).tolist() for part in parts]
    if len(parts) > 1:
        return {"type": "MultiLineString", "coordinates": listed}
    return {"type": "Point" if points.ndim == 1 else "LineString", "coordinates": listed[0]}


def _cut_at_antimeridian(points: Floats) -> list[Floats]:
    """As RFC 7946 asks, with every longitude from -180 to 180."""
    west, east = points[:, 0].min(), points[:, 0].max()
    if west >= -180 and east <= min(180, west + 180):  # Unwrapping takes longer than a short search.
        return [points]
    lons = np.unwrap(points[:, 0], period=360)
    if np.abs(lons).max() <= 180:
        return [np.column_stack([lons, points[:, 1]])]
    parts: dict[tuple[int, int], list[Floats]] = {}
    run = (0, 0)
    for start, end in pairwise(np.column_stack([lons, points[:, 1]])):
        border = 180 + 360 * np.floor((max(start[0], end[0]) - 180) / 360)
        crosses = min(start[0], end[0]) < border < max(start[0], end[0])
        middle = [start + (end - start) * (border - start[0]) / (end[0] - start[0])] if crosses else []
        for one, other in pairwise([start, *middle, end]):
            turn = int(np.floor(((one[0] + other[0]) / 2 + 180) / 360))
            if (one != other).any():
                run = (run[0] + (turn != run[1]), turn)
                parts.setdefault(run, [one - (360 * turn, 0)]).append(other - (360 * turn, 0))
    return [np.array(part) for part in parts.values()] or [points]
