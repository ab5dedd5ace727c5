"""Where to draw a network: its nodes' places, and its edges' lines."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.errors import InputError
from narrows.geo.coordinates import Floats, coordinates, sure_degrees, unprojected
from narrows.model.network_data import NetworkData
from narrows.model.shapes import geometry_column, line_points
from narrows.outputs.arc_values import runs_against_line

#: A network with no coordinates is laid out up to this many nodes.
MOST_LAID_OUT = 300


class Layout(NamedTuple):
    """A place for each node number; NaN if it has none. If ``is_geographic``, longitudes and latitudes."""

    x: Floats
    y: Floats
    is_geographic: bool


def layout_of(net: NetworkData) -> Layout | None:
    """None for a large network without coordinates."""
    return net.cache.get("layout", lambda: _layout(net), 16 * net.graph.node_count)


def is_schematic(net: NetworkData) -> bool:
    """Whether the network has no coordinates, so that the places of any layout are made up."""
    return _given(net) is None


def _layout(net: NetworkData) -> Layout | None:
    return _given(net) or (_laid_out(net) if 0 < net.graph.node_count <= MOST_LAID_OUT else None)


def _given(net: NetworkData) -> Layout | None:
    for places, is_geographic in ((sure_degrees, True), (coordinates, False)):
        try:
            x, y = places(net)[:2]
        except InputError:
            continue
        if np.isfinite(x + y).any():
            return Layout(_in_one_piece(x) if is_geographic else x, y, is_geographic)
    return None


def _in_one_piece(lons: Floats) -> Floats:
    """A network across the antimeridian is drawn with longitudes past 180."""
    eastwards = np.where(lons < 0, lons + 360, lons)
    return eastwards if np.nanmax(eastwards) - np.nanmin(eastwards) < (np.nanmax(lons) - np.nanmin(lons)) / 2 else lons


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
    """Each arc's points, as rows of (x, y), in its direction. A row number is the arc along that row.

    They follow the edges' geometry if it lies where the nodes do, and are straight otherwise.
    """
    graph, chosen = net.graph, np.asarray(arcs, np.intp)
    ends = np.stack(
        [np.column_stack([layout.x[at], layout.y[at]]) for at in (graph.tail[chosen], graph.head[chosen])], 1
    )
    lines = list(ends)
    name = geometry_column(net.edges)
    if name is None:
        return lines
    shapes = map(line_points, net.edges.columns[name].take(graph.rows(chosen)).to_list())
    found = {place: points for place, points in enumerate(shapes) if points is not None and np.isfinite(points).all()}
    if not found:
        return lines
    counts, ends = np.array(list(map(len, found.values()))), ends[list(found)]
    lasts = counts.cumsum()
    points = _beside(
        np.concatenate(list(found.values())), np.column_stack([lasts - counts, lasts - 1]), ends, net, layout
    )
    if points is None:
        return lines
    first, last = (_gaps(points[at], ends[:, 0], layout) for at in (lasts - counts, lasts - 1))
    is_backwards = np.where(first == last, runs_against_line(net, chosen[list(found)]), last < first)
    for place, end, count, backwards in zip(found, lasts.tolist(), counts.tolist(), is_backwards.tolist(), strict=True):
        lines[place] = points[end - count : end][:: -1 if backwards else 1]
    return lines


def _gaps(points: Floats, others: Floats, layout: Layout) -> Floats:
    across, up = np.abs(points - others).T
    return np.asarray(up + (np.abs((across + 180) % 360 - 180) if layout.is_geographic else across))


def _beside(points: Floats, tips: NDArray[Any], ends: Floats, net: NetworkData, layout: Layout) -> Floats | None:
    """The lines' points in the layout's coordinates, if some reading of them puts their tips near their nodes."""
    readings = [points]
    if layout.is_geographic and net.metadata.crs is not None:
        with suppress(InputError):
            readings.insert(0, np.column_stack(unprojected(points[:, 0], points[:, 1], net.metadata.crs)))
    is_placed = np.isfinite(ends).all(axis=(1, 2))
    tips, ends = tips[is_placed], ends[is_placed]
    for reading in readings if len(ends) else ():
        if layout.is_geographic and np.abs(reading).max() <= 360:
            middle = (np.nanmin(layout.x) + np.nanmax(layout.x)) / 2
            is_narrow = np.nanmax(layout.x) - np.nanmin(layout.x) < 180
            reading = reading - np.outer(np.rint((reading[:, 0] - middle) / 360), [360 * int(is_narrow), 0])
        elif layout.is_geographic:
            continue
        tip, other = reading[tips[:, 0]], reading[tips[:, 1]]
        misses = np.minimum(_gaps(tip, ends[:, 0], layout), _gaps(other, ends[:, 0], layout))
        spans = _gaps(ends[:, 0], ends[:, 1], layout)
        if np.median(misses) <= np.median(spans) + 0.001 * layout.is_geographic:
            return reading
    return None
