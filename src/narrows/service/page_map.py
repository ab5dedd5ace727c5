"""The live map's ground, a view at a time, with no more detail than the view's pixels can show."""

import datetime
import math
import re
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from narrows.geo.coordinates import Floats
from narrows.geo.lines import Layout, Polylines, arc_lines
from narrows.geo.name_columns import street_layout
from narrows.model.features import AREAS, MAIN_ROAD, STREET, WATER
from narrows.model.network_data import NetworkData
from narrows.model.table import Mask
from narrows.outputs.geometry import is_schematic, layout_of, parts_of
from narrows.outputs.place_names import end_name, is_among
from narrows.outputs.report.drawing import (
    MOST_BOWED_EDGES,
    Data,
    Plane,
    bow_parallel_edges,
    drawn_surroundings,
    metres_per_degree,
)
from narrows.outputs.surroundings import BUILDING, NETWORK, SHADOW, TREE, Surroundings, surroundings_of
from narrows.outputs.terminal import cell
from narrows.routing.records import RouteRecord

#: The overview is made for a map of so many pixels across.
_OVERVIEW_PIXELS = 1000
#: A view of more square metres than these has no buildings, trees and shadows; and no names of streets.
_MOST_BUILT_AREA, _MOST_NAMED_AREA = 30e6, 100e6
#: With more points than these in view, a map shows only its main roads; or its streets, but not the network's paths.
_MOST_STREET_POINTS, _MOST_PATH_POINTS = 25_000, 90_000
#: A layer of lines is made coarser until it has no more points than these.
_MOST_POINTS = 25_000
#: An area that is narrower than so many pixels both ways is left out.
_LEAST_AREA_PIXELS = 3
_MOST_NAMED_NODES = 80
#: The first view leaves out this share of the nodes on each side, such as the far end of a ferry.
_OUTLYING = 0.002
#: The style of a network that has no scenery around it.
_BARE_NETWORK = {"colour": "#aab3be", "pixels": 1.5}


class Atlas:
    """A network's lines on the plane of ``outputs/report/drawing.py``. A *box* is left, top, right and bottom there."""

    def __init__(self, net: NetworkData, layout: Layout) -> None:
        self.net, self.layout = net, layout
        self._lines = _row_lines(net, layout)
        points, starts = self._lines.points, self._lines.first[:-1]
        # A line with no place has NaN here, and so meets no view.
        self._lows, self._highs = (side.reduceat(points, starts) for side in (np.minimum, np.maximum))
        self.nodes = np.column_stack([layout.x, layout.y])
        self._placed = np.flatnonzero(np.isfinite(self.nodes).all(axis=1))
        known = np.concatenate([self.nodes[self._placed], self._lows, self._highs])
        self._corners = np.array([np.nanmin(known, axis=0), np.nanmax(known, axis=0)])
        self.middle: Floats = np.median(self.nodes[self._placed], axis=0)
        self.plane = Plane(self._corners, metres_per_degree(layout))

    def opening(self) -> Data:
        """What the page needs for its first picture."""
        return self.net.cache.keep("opening of the live map", self._opening)

    def _opening(self) -> Data:
        plane, nodes = self.plane, self.nodes[self._placed]
        ends = np.quantile(nodes, [_OUTLYING, 1 - _OUTLYING], axis=0, method="nearest")
        box = self.box_of(ends)
        side = max(box[2] - box[0], box[3] - box[1], 1)
        # A view of a large map at the overview's scale or less would hold no more than the overview does.
        is_large = (side * plane.unit) ** 2 > _MOST_NAMED_AREA and self.layout.is_geographic
        return {
            "overviewScale": _OVERVIEW_PIXELS / side if is_large and self.net.metadata.sun is None else 0,
            "drawing": plane.dots(self._corners) | {"edgeCount": 0, "dots": {}},
            "metres": plane.unit if self.layout.is_geographic else None,
            "plane": {"factors": plane.factors.tolist(), "corner": plane.corner.tolist(), "unit": plane.unit},
            "isSchematic": is_schematic(self.net),
            "box": box,
            "seaBox": self._sea_box(ends),
            "overview": self.view(self.box_of(self._corners), side / _OVERVIEW_PIXELS, is_overview=True),
        }

    def _sea_box(self, corners: Floats) -> list[float] | None:
        """The box at which the map's water is cut off, if that lies all around two corners."""
        if self.net.metadata.features is None:
            return None
        scenery = self.net.metadata.features.scenery()
        water = Polylines(scenery.points, scenery.first).take(np.flatnonzero(is_among(scenery.kinds, (WATER,)))).points
        if not len(water) or (water.min(axis=0) > corners[0]).any() or (water.max(axis=0) < corners[1]).any():
            return None
        return self.box_of(water)

    def box_of(self, points: Floats) -> list[float]:
        placed = self.plane.placed(points)
        return [*placed.min(axis=0).tolist(), *placed.max(axis=0).tolist()]

    def view(
        self, box: list[float], pixel: float, time: datetime.datetime | None = None, is_overview: bool = False
    ) -> Data:
        """The surroundings in a box, where a pixel is so many units wide. An overview holds nothing that moves."""
        corners = self.plane.coordinates(np.reshape(box, (2, 2)))
        if self.layout.is_geographic:
            corners[:, 1] = corners[:, 1].clip(-90, 90)
        low, high = corners.min(axis=0), corners.max(axis=0)
        area = (box[2] - box[0]) * (box[3] - box[1]) * self.plane.unit**2
        has_buildings = 0 < area <= _MOST_BUILT_AREA and not is_overview and bool((low < high).all())
        layers, captions, moment = surroundings_of(
            self.net, self.layout, low, high, has_buildings, has_street_names=area <= _MOST_NAMED_AREA, time=time
        )
        rows = np.flatnonzero(((self._highs >= low) & (self._lows <= high)).all(axis=1))
        layers = _main_layers(layers | {NETWORK: self._lines.take(rows)})
        cell_sides = np.abs(pixel * self.plane.unit / self.plane.factors)
        layers = {kind: _thinned(kind, lines, low, high, cell_sides) for kind, lines in layers.items()}
        if moment is not None:  # The page states the date once, beside its clock.
            moment = re.sub(r" on .*\)", "", moment)
        drawn = drawn_surroundings(Surroundings(layers, captions, moment), self.plane)
        drawn["styles"] = [style for style in drawn["styles"] if style["first"] is not None]
        if self.net.metadata.features is None:
            drawn["styles"] = [
                style | _BARE_NETWORK if style["kind"] == NETWORK else style for style in drawn["styles"]
            ]
        return drawn | {"hasBuildings": has_buildings, "nodes": self._named_nodes(low, high)}

    def _named_nodes(self, low: Floats, high: Floats) -> list[Data]:
        """Those between two corners, if they are few and their names mean something."""
        if street_layout(self.net) is not None:
            return []
        nodes = np.flatnonzero(((self.nodes >= low) & (self.nodes <= high)).all(axis=1))
        if len(nodes) > _MOST_NAMED_NODES:
            return []
        names = [cell(end_name(self.net, None, self.net.node_id(node))) for node in nodes.tolist()]
        points = self.plane.placed(self.nodes[nodes]).tolist()
        return [{"name": name, "point": point} for name, point in zip(names, points, strict=True)]

    def nearest_node(self, x: float, y: float) -> int:
        """For coordinates that are not degrees."""
        return int(self._placed[np.hypot(*(self.nodes[self._placed] - (x, y)).T).argmin()])

    def lines_along(self, route: RouteRecord) -> list[Floats]:
        """The part of each edge that a route travels, in its direction."""
        graph = self.net.graph
        points, first = self._lines.take(graph.rows(route.arcs), route.arcs >= graph.edge_count)
        return parts_of([points[start:end] for start, end in pairwise(first.tolist())], route.spans, self.layout)


def atlas_of(net: NetworkData) -> Atlas | None:
    """None for a large network without coordinates."""
    layout = layout_of(net)
    return None if layout is None else net.cache.keep("atlas", lambda: Atlas(net, layout))


def _row_lines(net: NetworkData, layout: Layout) -> Polylines:
    lines = arc_lines(net, layout, np.arange(net.graph.edge_count))
    if not 0 < net.graph.edge_count <= MOST_BOWED_EDGES or street_layout(net) is not None:
        return lines
    apart = [lines.points[start:end] for start, end in pairwise(lines.first.tolist())]
    bow_parallel_edges(net.graph, apart, metres_per_degree(layout))
    return Polylines.of(np.concatenate(apart), np.array([len(line) for line in apart]))


def _main_layers(layers: dict[str, Polylines]) -> dict[str, Polylines]:
    """Without the lesser ways, where they would be a blur among the greater."""
    left_out: tuple[str, ...] = ()
    if MAIN_ROAD in layers and STREET in layers and len(layers[STREET].points) > _MOST_STREET_POINTS:
        left_out = (STREET, NETWORK)
    elif STREET in layers and len(layers[NETWORK].points) > _MOST_PATH_POINTS:
        left_out = (NETWORK,)
    return {kind: lines for kind, lines in layers.items() if kind not in left_out}


def _thinned(kind: str, lines: Polylines, low: Floats, high: Floats, cell_sides: Floats) -> Polylines:
    """What shows of a layer between two corners, on a grid of pixels."""
    if not len(lines.points):
        return lines
    if kind in (*AREAS, BUILDING, TREE, SHADOW):
        least, most = (side.reduceat(lines.points, lines.first[:-1]) for side in (np.minimum, np.maximum))
        is_shown = ((most >= low) & (least <= high)).all(axis=1)
        if kind in AREAS:  # Small shadows add up to large ones, and small houses to a street.
            is_shown &= ((most - least) / cell_sides).max(axis=1) >= _LEAST_AREA_PIXELS
        shown = _without_far_points(lines.take(np.flatnonzero(is_shown)), low, high)
        return _without_close_points(shown, cell_sides if kind in AREAS else cell_sides / 2)
    while True:
        lines = _without_twins(_without_close_points(lines, cell_sides), cell_sides)
        if len(lines.points) <= _MOST_POINTS:
            return lines
        cell_sides = cell_sides * math.sqrt(2)


def _cells(points: Floats, cell_sides: Floats) -> NDArray[np.uint64]:
    """A number for the cell of each point."""
    across, up = np.floor(points / cell_sides).astype(np.int64).view(np.uint64).T
    return np.asarray((across << np.uint64(32)) + up)


def _without_far_points(lines: Polylines, low: Floats, high: Floats) -> Polylines:
    """A coast may run far beyond a view. Within each of the eight regions around the view, it can go straight."""
    regions = ((lines.points > high).astype(np.int8) - (lines.points < low)) @ np.array([1, 3], np.int8)
    return _only(lines, (regions == 0) | (regions != np.roll(regions, 1)) | (regions != np.roll(regions, -1)))


def _without_close_points(lines: Polylines, cell_sides: Floats) -> Polylines:
    """Each line keeps the points with which it enters another cell."""
    cells = _cells(lines.points, cell_sides)
    return _only(lines, cells != np.roll(cells, 1))


def _only(lines: Polylines, is_kept: Mask) -> Polylines:
    """Some of the lines' points, and their ends."""
    is_kept[lines.first[:-1]] = is_kept[lines.first[1:] - 1] = True
    return Polylines(lines.points[is_kept], np.append(0, is_kept.cumsum())[lines.first])


def _without_twins(lines: Polylines, cell_sides: Floats) -> Polylines:
    """One of the lines that join the same two cells around the same middle, as a street's two directions do."""
    points, starts = lines.points, lines.first[:-1]
    middles = (np.minimum.reduceat(points, starts) + np.maximum.reduceat(points, starts)) / 2
    first, last, middle = (_cells(each, cell_sides) for each in (points[starts], points[lines.first[1:] - 1], middles))
    keys = np.array([np.minimum(first, last), np.maximum(first, last), middle])
    order = np.lexsort(keys)
    is_new = np.append(True, (keys[:, order[1:]] != keys[:, order[:-1]]).any(axis=0))
    return lines.take(np.sort(order[is_new]))
