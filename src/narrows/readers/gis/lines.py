"""The features' lines: where they are on the Earth, and how long."""

from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray

from narrows.errors import InputError, quoted
from narrows.geo.coordinates import Floats
from narrows.model.table import Mask
from narrows.readers.gis.layer import Layer

#: Beyond any map, and small enough that no sum of squares overflows.
_MOST_COORDINATE = 1e15
_DEGREES_APART = 1e-6
#: A quarter of the equator, in metres.
_QUARTER_ROUND = 1e7


class Lines(NamedTuple):
    """Line i has the points from ``first[i]`` up to ``first[i + 1]``. On the Earth they are lon and lat in WGS 84."""

    points: Floats
    first: NDArray[np.intp]
    on_earth: bool = False

    def end_points(self) -> Floats:
        """The start of line i at 2i, and its end at 2i + 1."""
        return self.points.take(np.column_stack([self.first[:-1], self.first[1:] - 1]).ravel(), axis=0)

    def rows(self) -> NDArray[np.intp]:
        """For each point, its line."""
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

    def lengths(self) -> Floats:
        """Metres along geodesics of the ellipsoid, to the millimetre; or else the file's own units."""
        following = np.roll(self.points, -1, axis=0)
        if self.on_earth:
            steps = pyproj.Geod(ellps="WGS84").inv(*self.points.T, *following.T)[2]
        else:
            steps = np.hypot(*(following - self.points).T)
        steps[self.first[1:] - 1] = 0  # From one line's end to the next one's start.
        totals: Floats = np.add.reduceat(steps, self.first[:-1])
        return totals.round(3) if self.on_earth else totals

    def texts(self) -> list[str]:
        lines = np.asarray(shapely.linestrings(self.points, indices=self.rows()))
        texts: list[str] = shapely.to_wkt(lines, rounding_precision=9 if self.on_earth else -1).tolist()
        return texts


class Plane(NamedTuple):
    """A layer's own coordinates, and how they lie on the Earth."""

    #: None unless it is a system of the Earth.
    crs: pyproj.CRS | None
    #: Points this close count as touching: about a tenth of a metre, which six decimals of a degree can lose.
    tolerance: float

    @classmethod
    def of(cls, definition: str | None, origin: str) -> "Plane":
        try:
            crs = None if definition is None else pyproj.CRS(definition)
            # A GeoPackage's system 0 has no datum, and writers use it for any layer whose system they do not know.
            if crs is None or not (crs.is_geographic or crs.is_projected) or crs.name.lower().startswith("undefined"):
                return cls(None, 1e-9)
            _to_degrees(crs)
        except pyproj.exceptions.ProjError:
            raise InputError(
                f"{origin}: the coordinate system {quoted(definition)} is not known. Save the layer in WGS 84."
            ) from None
        return cls(crs, _DEGREES_APART if crs.is_geographic else 0.1 / crs.axis_info[0].unit_conversion_factor)

    def sized_for(self, lines: Lines) -> "Plane":
        """In unknown units, the tolerance is a millionth of a usual line."""
        return self if self.on_earth else Plane(None, 1e-6 * float(np.median(lines.lengths())) or self.tolerance)

    @property
    def on_earth(self) -> bool:
        return self.crs is not None

    @property
    def placed_tolerance(self) -> float:
        return 2 * _DEGREES_APART if self.on_earth else self.tolerance

    def keys(self, points: Floats) -> NDArray[np.complex128]:
        """Equal where points are. The longitudes 180 and -180 are one."""
        x, y = points.T
        if self.crs is not None and self.crs.is_geographic:
            x = np.where(x == -180, 180, np.where(x > 180, (x - 360).round(10), x))
        elif self.crs is not None and (far := np.flatnonzero(np.abs(x) > _QUARTER_ROUND)).size:
            lons = np.array(_to_degrees(self.crs).transform(x[far].tolist(), y[far].tolist())[0])
            x = x.copy()
            x[far[np.abs(np.abs(lons) - 180) < 1e-9]] = _MOST_COORDINATE
        return np.asarray(x + 1j * y)

    def jumps(self, points: Floats) -> Mask:
        """For each point but the last, whether the antimeridian lies between it and the next."""
        half_round = np.inf if self.crs is None else 180 if self.crs.is_geographic else 2 * _QUARTER_ROUND
        return np.asarray(np.abs(np.diff(points[:, 0])) > half_round)

    def shapes(self, lines: Lines) -> NDArray[Any]:
        """A line across the antimeridian goes on past it here."""
        rows, steps = lines.rows(), np.diff(lines.points[:, 0])
        rounds = 360 * np.sign(steps) if self.crs and self.crs.is_geographic else steps
        turns = np.append(0, rounds * self.jumps(lines.points) * (np.diff(rows) == 0)).cumsum()
        shifts = np.outer(turns[lines.first[rows]] - turns, (1, 0))
        return np.asarray(shapely.linestrings(lines.points + shifts, indices=rows))

    def placed(self, points: Floats, place: Callable[[int], str]) -> Floats:
        """In WGS 84, if they are on the Earth. ``place`` starts a message about a point."""
        if self.crs is None or not len(points):
            return points
        x, y = _axes(points)
        lons, lats = map(np.array, _to_degrees(self.crs).transform(x, y))
        is_given = ~np.isnan(points[:, 0] + points[:, 1])
        for point in np.flatnonzero(~((np.abs(lons) <= 360) & (np.abs(lats) <= 90)) & is_given)[:1].tolist():
            x, y = points[point]
            raise InputError(
                f"{place(point)}: ({x}, {y}) is not on the Earth in {quoted(self.crs.name)}. "
                "Save the layer with its true coordinate system, and with longitude before latitude."
            )
        return np.where(is_given[:, None], np.column_stack([lons, lats]), np.nan)

    def unplaced(self, points: Floats) -> Floats:
        if self.crs is None or not len(points):
            return points
        x, y = _axes(points)
        return np.column_stack(_to_degrees(self.crs).transform(x, y, direction="INVERSE"))

    def lines(self, drawn: Lines, place: Callable[[int], str]) -> Lines:
        """``place`` starts a message about a line."""
        return Lines(self.placed(drawn.points, lambda point: place(drawn.rows()[point])), drawn.first, self.on_earth)


def _axes(points: Floats) -> list[Any]:
    """pyproj takes an array of one number for a scalar, and NumPy warns of that."""
    return list(points.T.tolist() if len(points) == 1 else points.T)


@lru_cache(8)
def _to_degrees(crs: pyproj.CRS) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)


def lengths_of(shapes: NDArray[Any], plane: Plane, place: Callable[[int], str]) -> Floats:
    """Of lines in any number of parts; 0 for anything else."""
    parts, rows = shapely.get_parts(shapes, return_index=True)
    is_line = (shapely.get_type_id(parts) == shapely.GeometryType.LINESTRING) & ~shapely.is_empty(parts)
    parts, rows = parts[is_line], rows[is_line]
    drawn = Lines(shapely.get_coordinates(parts), np.append(0, shapely.get_num_coordinates(parts).cumsum()))
    return np.bincount(rows, plane.lines(drawn, lambda part: place(rows[part])).lengths(), len(shapes)).astype(float)


def single_lines(layer: Layer, plane: Plane) -> Lines:
    """One line for each feature, in the file's coordinates."""
    shapes = layer.shapes.copy()
    if not len(shapes):
        raise InputError(f"{layer.origin} has no features.")
    points, rows = shapely.get_coordinates(shapes, return_index=True)
    is_wild = ~(np.abs(points) < _MOST_COORDINATE).all(axis=1)
    if is_wild.any():
        raise layer.error(rows[is_wild.argmax()], "a coordinate is not a number, or is too large for any map.")
    is_plain = (shapely.get_type_id(shapes) == shapely.GeometryType.LINESTRING) & ~shapely.is_empty(shapes)
    for row in np.flatnonzero(~is_plain).tolist():
        shapes[row] = _merged(layer, row, plane)
    counts = shapely.get_num_coordinates(shapes)
    return Lines(shapely.get_coordinates(shapes), np.concatenate([[0], np.cumsum(counts)]))


def _merged(layer: Layer, row: int, plane: Plane) -> Any:
    shape = layer.shapes[row]
    if shape is None or shape.is_empty:
        raise layer.error(row, "its geometry is missing or damaged. Draw its line, or remove it.")
    if shape.geom_type != "MultiLineString":
        raise layer.error(
            row, f"it is a {quoted(shape.geom_type)}, not a line. Save the lines in a layer of their own."
        )
    parts = [part for part in shape.geoms if not part.is_empty]
    paths = [shapely.get_coordinates(part) for part in parts]
    # Parts that follow on keep their start, even where they close a ring or cross themselves.
    for chain in (paths, paths[::-1]) if plane.jumps(np.concatenate(paths)).any() else (paths,):
        if all(plane.keys(one[-1:]) == plane.keys(other[:1]) for one, other in pairwise(chain)):
            rest = (other[int((one[-1] == other[0]).all()) :] for one, other in pairwise(chain))
            return shapely.linestrings(np.concatenate([chain[0], *rest]))
    line = shapely.line_merge(shape)
    if not isinstance(line, shapely.LineString) or line.is_empty:
        raise layer.error(row, f"its {len(parts)} parts do not join into one line. Split it into single parts.")
    along, _ = shapely.get_parts(shapely.shared_paths(line, parts[0]))
    return line.reverse() if along.is_empty else line
