"""A network's lines and nodes, and its surroundings, on the whole-numbered plane that the page's map shows."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from narrows.geo.coordinates import Floats
from narrows.geo.lines import Layout, Polylines
from narrows.geo.name_columns import street_layout
from narrows.geo.places import JoinedPoint
from narrows.geo.sphere import METRES_PER_DEGREE, great_circle
from narrows.model.graph import Graph
from narrows.model.network_data import NetworkData
from narrows.outputs.geometry import area_lines, edge_lines, layout_of, parts_of, spot_of
from narrows.outputs.place_names import end_name
from narrows.outputs.report.packing import packed
from narrows.outputs.surroundings import (
    CAPTION_COLOURS,
    LAND,
    NETWORK,
    SHADOW,
    STYLES,
    TREE,
    Surroundings,
    surroundings_of,
)

#: An arc, and where along it a route starts and ends.
Piece = tuple[int, tuple[float, float]]
Data = dict[str, Any]
_SIDE = 1 << 22
_MOST_NAMED_NODES = 60
MOST_BOWED_EDGES = 2_000
#: The surroundings reach so many metres beyond the result, or as far again as it is wide.
_AROUND = 1500
_MOST_CAPTIONS = 6_000


def drawing_of(
    net: NetworkData,
    nodes: NDArray[Any],
    pieces: Sequence[Piece],
    places: Sequence[JoinedPoint],
    areas: Sequence[Any],
    dots: Mapping[str, Floats] | None = None,
) -> Data | None:
    """A line for each row and then each piece, and a point for each node and then each place, with y running down.

    What has no place has no points. ``nodes`` are those of the result. ``dots`` are further sets of points, by
    name, of which those called "focus" count as the result's.
    """
    layout, graph, dots = layout_of(net), net.graph, dots or {}
    if layout is None:
        return None
    lines = edge_lines(net, layout, range(graph.edge_count))
    metres, is_small = metres_per_degree(layout), graph.node_count <= _MOST_NAMED_NODES and not street_layout(net)
    if graph.edge_count <= MOST_BOWED_EDGES and not street_layout(net):
        bow_parallel_edges(graph, lines, metres)
    lines += parts_of(edge_lines(net, layout, [arc for arc, _ in pieces]), [span for _, span in pieces], layout)
    counts = np.array([*map(len, lines), *[1] * (graph.node_count + len(places))])
    spots = np.reshape([spot_of(place, layout) for place in places], (-1, 2))
    at_nodes = np.column_stack([layout.x, layout.y])
    points = np.concatenate([*lines, at_nodes, spots])
    is_placed = np.logical_and.reduceat(np.isfinite(points).all(axis=1), counts.cumsum() - counts)
    points = points[is_placed.repeat(counts)]
    plane, focus = Plane(points, metres), np.concatenate([at_nodes[nodes], spots, dots.get("focus", spots)])
    focus = focus[np.isfinite(focus).all(axis=1)]
    return plane.shapes(Polylines.of(points, counts * is_placed)) | {
        "edgeCount": len(lines),
        "metres": plane.unit if layout.is_geographic else None,
        "names": _node_labels(net) if is_small else None,
        "areas": [list(map(plane.shapes, pair)) for pair in area_lines(areas, layout)],
        "dots": {name: plane.dots(own) for name, own in dots.items()},
        "surroundings": _surroundings(net, layout, focus if len(focus) else points, plane),
    }


class Plane:
    """A point lies at ``(point * factors - corner) / unit``."""

    def __init__(self, points: Floats, metres: tuple[float, float]) -> None:
        self.factors = np.multiply(metres, (1, -1))
        self.corner = (points * self.factors).min(axis=0)
        # On the Earth, a centimetre is fine enough, and keeps the surroundings of a small network within range.
        self.unit = max(float(np.ptp(points * self.factors, axis=0).max() or 1) / _SIDE, 0.01 * (metres[1] != 1))

    def placed(self, points: Floats) -> Floats:
        return np.asarray(np.rint((points * self.factors - self.corner) / self.unit).clip(-(2**29), 2**29))

    def coordinates(self, placed: Floats) -> Floats:
        return np.asarray((placed * self.unit + self.corner) / self.factors)

    def shapes(self, lines: Polylines) -> Data:
        x, y = self.placed(lines.points).T
        return {"counts": packed(np.diff(lines.first)), "x": packed(x), "y": packed(y)}

    def dots(self, points: Floats) -> Data:
        is_placed = np.asarray(np.isfinite(points).all(axis=1))
        return self.shapes(Polylines.of(points[is_placed], is_placed.astype(np.intp)))


def _surroundings(net: NetworkData, layout: Layout, focus: Floats, plane: Plane) -> Data | None:
    low, high = focus.min(axis=0), focus.max(axis=0)
    per_degree = np.array(metres_per_degree(layout))
    margin = max(((high - low) * per_degree).max(), _AROUND) / per_degree.clip(min=METRES_PER_DEGREE / 50)
    around = surroundings_of(net, layout, low - margin, high + margin)
    return drawn_surroundings(around, plane) if around.layers or around.captions else None


def drawn_surroundings(around: Surroundings, plane: Plane) -> Data:
    """As ``surroundings.js`` reads them. Without a layer of the network, the drawing's own edges stand for it."""
    layers, captions, moment = around
    counts = {kind: len(lines.first) - 1 for kind, lines in layers.items()}
    firsts = dict(zip(counts, np.cumsum([0, *counts.values()]).tolist(), strict=False))
    styles = [each for each in STYLES if each.kind in (*layers, NETWORK)] if layers else []
    keys = {SHADOW: f"shadows at {moment}", TREE: "trees"} if moment else {}
    captions = captions[:_MOST_CAPTIONS]
    ends = Polylines(np.reshape([each[2:4] for each in captions], (-1, 2)), 2 * np.arange(len(captions) + 1))
    return {
        "land": LAND if layers else None,
        "shapes": plane.shapes(Polylines.joined(list(layers.values()))),
        "styles": [
            each._asdict() | {"first": firsts.get(each.kind), "count": counts.get(each.kind)} for each in styles
        ],
        "legend": [[each.colour + _alpha(each.opacity), keys[each.kind]] for each in styles if each.kind in keys],
        "captions": {
            "texts": [each.text for each in captions],
            "kinds": [each.kind for each in captions],
            "widths": [round(each.metres) for each in captions],
            "colours": CAPTION_COLOURS,
            "ends": plane.shapes(ends),
        },
    }


def _alpha(opacity: float) -> str:
    """The two digits that end a colour in CSS."""
    return f"{round(255 * opacity):02x}"


def metres_per_degree(layout: Layout) -> tuple[float, float]:
    """Eastwards and northwards, in the middle of the network. Other coordinates are left as they are."""
    if not layout.is_geographic:
        return 1, 1
    north = float(great_circle(0, 0, 0, 1))
    return north * math.cos(math.radians(np.nanmedian(layout.y))), north


def bow_parallel_edges(graph: Graph, lines: list[Floats], metres: Sequence[float]) -> None:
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


def _node_labels(net: NetworkData) -> list[str]:
    """A node that has a name shows its id too, since the tables go by that."""
    pairs = ((str(end_name(net, None, node)), str(node)) for node in net.ids.ids.tolist())
    return [name if name == node else f"{name} ({node})" for name, node in pairs]
