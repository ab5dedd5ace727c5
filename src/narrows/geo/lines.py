"""The edges' lines: their geometry if it lies where the nodes do, and otherwise straight between their nodes."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.errors import InputError
from narrows.geo.coordinates import Floats, coordinates, sure_degrees, unprojected
from narrows.model.graph import ranges
from narrows.model.network_data import COORDINATES, NetworkData
from narrows.model.shapes import geometry_column, points_of_lines
from narrows.model.way_back import drawn_backwards

#: The points of some rows' geometry, and how many each row has.
ParsedLines = tuple[Floats, NDArray[np.intp]]


class Layout(NamedTuple):
    """A place for each node number; NaN if it has none. If ``is_geographic``, longitudes and latitudes."""

    x: Floats
    y: Floats
    is_geographic: bool


class Polylines(NamedTuple):
    """Line i has the rows of (x, y) from ``first[i]`` up to ``first[i + 1]``, which are two or more."""

    points: Floats
    first: NDArray[np.intp]

    @classmethod
    def of(cls, points: Floats, counts: NDArray[Any]) -> "Polylines":
        return cls(points, np.append(0, counts.cumsum()))

    @classmethod
    def joined(cls, several: list["Polylines"]) -> "Polylines":
        points = np.concatenate([np.empty((0, 2)), *(each.points for each in several)])
        return cls.of(points, np.concatenate([np.empty(0, np.intp), *(np.diff(each.first) for each in several)]))

    def take(self, lines: NDArray[Any], is_turned: NDArray[np.bool_] | bool = False) -> "Polylines":
        """Some of the lines, of which those that ``is_turned`` marks run from their other end."""
        starts = self.first[lines]
        counts = self.first[1:][lines] - starts
        places = ranges(starts, counts)
        if np.any(is_turned):
            mirrors = (2 * starts + counts - 1).repeat(counts)
            places = np.where(np.broadcast_to(is_turned, len(lines)).repeat(counts), mirrors - places, places)
        return Polylines.of(self.points.take(places, axis=0), counts)

    def shapes(self) -> NDArray[Any]:
        """As Shapely's lines."""
        import shapely

        owners = np.arange(len(self.first) - 1).repeat(np.diff(self.first))
        return np.asarray(shapely.linestrings(self.points, indices=owners)) if len(owners) else np.empty(0, object)

    def segments(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Each segment's first point, and its line."""
        counts = np.diff(self.first) - 1
        return ranges(self.first[:-1], counts), np.arange(len(counts)).repeat(counts)


def given_layout(net: NetworkData) -> Layout | None:
    """None without coordinates."""
    return net.cache.keep("given layout", lambda: _given(net))


def _given(net: NetworkData) -> Layout | None:
    for places, is_geographic in ((sure_degrees, True), (coordinates, False)):
        try:
            x, y = places(net)[:2]
        except InputError:
            continue
        if np.isfinite(x + y).any():
            return Layout(in_one_piece(x) if is_geographic else x, y, is_geographic)
    return None


def in_one_piece(lons: Floats) -> Floats:
    """A network across the antimeridian gets longitudes past 180."""
    eastwards = np.where(lons < 0, lons + 360, lons)
    return eastwards if np.nanmax(eastwards) - np.nanmin(eastwards) < (np.nanmax(lons) - np.nanmin(lons)) / 2 else lons


def runs_against_line(net: NetworkData, arcs: NDArray[Any]) -> NDArray[np.bool_]:
    """By what the table states."""
    count = net.graph.edge_count
    is_backwards = net.lasting("drawn backwards", [COORDINATES], lambda: drawn_backwards(net.edges, net.source_column))
    return np.asarray(is_backwards[net.graph.rows(arcs)] != (arcs >= count))


def arc_lines(net: NetworkData, layout: Layout, arcs: NDArray[Any], parsed: ParsedLines | None = None) -> Polylines:
    """The lines of some arcs, each in its direction of travel. A row number is the arc along that row.

    ``parsed`` is their geometry, if the caller has read it already.
    """
    graph, name = net.graph, geometry_column(net.edges)
    ends = np.stack([np.column_stack([layout.x[at], layout.y[at]]) for at in (graph.tail[arcs], graph.head[arcs])], 1)
    straight = Polylines(ends.reshape(-1, 2), 2 * np.arange(len(arcs) + 1))
    if name is None:
        return straight
    points, counts = parsed or points_of_lines(net.edges.columns[name].take(graph.rows(arcs)))
    drawn = np.flatnonzero(counts)
    counts, ends = counts[drawn], ends[drawn]
    tips = np.column_stack([counts.cumsum() - counts, counts.cumsum() - 1])
    placed = _beside(points, tips, ends, net, layout) if len(drawn) else None
    if placed is None:
        return straight
    first, last = (_gaps(placed[at], ends[:, 0], layout) for at in tips.T)
    chosen, is_turned = np.arange(len(arcs)), np.zeros(len(arcs), np.bool_)
    chosen[drawn] = len(arcs) + np.arange(len(drawn))
    is_turned[drawn] = np.where(first == last, runs_against_line(net, arcs[drawn]), last < first)
    both = Polylines.of(np.concatenate([straight.points, placed]), np.append(np.diff(straight.first), counts))
    return both.take(chosen, is_turned)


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
