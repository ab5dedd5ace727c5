"""Where to draw a network: its nodes' places, and its edges' lines."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from narrows.errors import InputError
from narrows.geo.places import Floats, coordinates, degrees, unprojected
from narrows.model.network_data import NetworkData

#: A network with no coordinates is laid out up to this many nodes.
MOST_LAID_OUT = 300
_LINE = re.compile(r"\s*LINESTRING\s*[ZM]*\s*\(([-+0-9.eE\s,]+)\)\s*", re.IGNORECASE)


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
    for places, is_geographic in ((degrees, True), (coordinates, False)):
        try:
            x, y = places(net)[:2]
        except InputError:
            continue
        if np.isfinite(x + y).any():
            return Layout(x, y, is_geographic)
    return None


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

    They follow the WKT in the column ``geometry`` where it has a line, and are straight otherwise.
    """
    graph, chosen = net.graph, np.asarray(arcs, np.intp)
    ends = np.stack(
        [np.column_stack([layout.x[at], layout.y[at]]) for at in (graph.tail[chosen], graph.head[chosen])], 1
    )
    lines = list(ends)
    name = net.edges.find("geometry")
    if name is None or net.edges.columns[name].labels is None or not layout.is_geographic:
        return lines
    shapes = {
        place: _points(text) for place, text in enumerate(net.edges.columns[name].take(graph.rows(chosen)).to_list())
    }
    found = {place: points for place, points in shapes.items() if points is not None}
    if not found:
        return lines
    points, counts = np.concatenate(list(found.values())), np.array(list(map(len, found.values())))
    if net.metadata.crs is not None and np.abs(points).max() > 360:
        points = np.column_stack(unprojected(points[:, 0], points[:, 1], net.metadata.crs))
    if np.abs(points).max() > 360:
        return lines
    lasts, starts = counts.cumsum(), ends[list(found), 0]
    is_backwards = np.abs(points[lasts - 1] - starts).sum(axis=1) < np.abs(points[lasts - counts] - starts).sum(axis=1)
    for place, last, count, backwards in zip(
        found, lasts.tolist(), counts.tolist(), is_backwards.tolist(), strict=True
    ):
        lines[place] = points[last - count : last][:: -1 if backwards else 1]
    return lines


def _points(text: object) -> Floats | None:
    match = _LINE.fullmatch(str(text))
    if match is None:
        return None
    try:
        points = np.array(match[1].replace(",", " ").split(), np.float64).reshape(match[1].count(",") + 1, -1)
    except ValueError:
        return None
    return points[:, :2] if min(points.shape) >= 2 else None
