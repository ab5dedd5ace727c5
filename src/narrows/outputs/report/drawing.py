"""A network's lines and nodes on the whole-numbered plane that the page's map shows."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from narrows.geo.coordinates import Floats
from narrows.geo.lines import Layout
from narrows.geo.places import JoinedPoint
from narrows.geo.sphere import great_circle
from narrows.model.graph import Graph
from narrows.model.network_data import NetworkData
from narrows.outputs.geometry import edge_lines, layout_of, parts_of, spot_of
from narrows.outputs.report.packing import packed

#: An arc, and where along it a route starts and ends.
Piece = tuple[int, tuple[float, float]]
_SIDE = 1 << 22
_MOST_NAMED_NODES = 60
_MOST_BOWED_EDGES = 2_000


def drawing_of(
    net: NetworkData, pieces: Sequence[Piece] = (), places: Sequence[JoinedPoint] = ()
) -> dict[str, Any] | None:
    """A line for each row and then each piece, and a point for each node and then each place, with y running down.

    What has no place has no points.
    """
    layout, graph = layout_of(net), net.graph
    if layout is None:
        return None
    lines = edge_lines(net, layout, range(graph.edge_count))
    metres = _metres_per_degree(layout)
    if graph.edge_count <= _MOST_BOWED_EDGES:
        _bow_parallel_edges(graph, lines, metres)
    lines += parts_of(edge_lines(net, layout, [arc for arc, _ in pieces]), [span for _, span in pieces], layout)
    counts = np.array([*map(len, lines), *[1] * (graph.node_count + len(places))])
    spots = np.reshape([spot_of(place, layout) for place in places], (-1, 2))
    points = np.concatenate([*lines, np.column_stack([layout.x, layout.y]), spots]) * metres * (1, -1)
    is_placed = np.logical_and.reduceat(np.isfinite(points).all(axis=1), counts.cumsum() - counts)
    points = points[is_placed.repeat(counts)]
    unit = float(np.ptp(points, axis=0).max() or 1) / _SIDE
    x, y = np.rint((points - points.min(axis=0)) / unit).T
    return {
        "edgeCount": len(lines),
        "counts": packed(counts * is_placed),
        "x": packed(x),
        "y": packed(y),
        "metres": unit if layout.is_geographic else None,
        "names": list(map(str, net.ids.ids.tolist())) if graph.node_count <= _MOST_NAMED_NODES else None,
    }


def _metres_per_degree(layout: Layout) -> tuple[float, float]:
    """Eastwards and northwards, in the middle of the network. Other coordinates are left as they are."""
    if not layout.is_geographic:
        return 1, 1
    north = float(great_circle(0, 0, 0, 1))
    return north * math.cos(math.radians(np.nanmedian(layout.y))), north


def _bow_parallel_edges(graph: Graph, lines: list[Floats], metres: Sequence[float]) -> None:
    """Bend each straight edge that an earlier one would hide. A street's two directions share their line."""
    seen: dict[tuple[int, int], int] = {}
    along = np.linspace(0, 1, 13)[:, None]
    for row, line in enumerate(lines):
        if len(line) == 2:
            tail, head = int(graph.tail[row]), int(graph.head[row])
            ends = (tail, head) if graph.directed or tail < head else (head, tail)
            rank = seen[ends] = seen.get(ends, -1) + 1
            if rank:
                east, north = (line[1] - line[0]) * metres
                bow = 0.6 * ((rank + 1) // 2) ** 0.5 * (-1) ** (rank + (tail < head))
                aside = bow * np.array([-north, east]) / metres
                lines[row] = line[0] + along * (line[1] - line[0]) + along * (1 - along) * aside
