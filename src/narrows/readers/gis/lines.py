"""The features' lines: where they are on the Earth, and how long."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray

from narrows.errors import InputError, quoted
from narrows.readers.gis.layer import Layer

Floats = NDArray[np.float64]
#: Beyond any map, and small enough that no sum of squares overflows.
_MOST_COORDINATE = 1e15


class Lines(NamedTuple):
    """Line i has the points from ``first[i]`` up to ``first[i + 1]``. On the Earth they are lon and lat in WGS 84."""

    points: Floats
    first: NDArray[np.intp]
    on_earth: bool = False

    def end_points(self) -> Floats:
        """The start of line i at 2i, and its end at 2i + 1."""
        return self.points.take(np.column_stack([self.first[:-1], self.first[1:] - 1]).ravel(), axis=0)

    def row_of(self, point: np.intp) -> int:
        return int(self.first.searchsorted(point, "right")) - 1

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
        rows = np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))
        lines = np.asarray(shapely.linestrings(self.points, indices=rows))
        texts: list[str] = shapely.to_wkt(lines, rounding_precision=9 if self.on_earth else -1).tolist()
        return texts


def single_lines(layer: Layer) -> Lines:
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
        shapes[row] = _merged(layer, row)
    counts = shapely.get_num_coordinates(shapes)
    return Lines(shapely.get_coordinates(shapes), np.concatenate([[0], np.cumsum(counts)]))


def _merged(layer: Layer, row: int) -> Any:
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
    if all((one[-1] == other[0]).all() for one, other in pairwise(paths)):
        return shapely.linestrings(np.concatenate([paths[0], *(path[1:] for path in paths[1:])]))
    line = shapely.line_merge(shape)
    if not isinstance(line, shapely.LineString) or line.is_empty:
        raise layer.error(row, f"its {len(parts)} parts do not join into one line. Split it into single parts.")
    along, _ = shapely.get_parts(shapely.shared_paths(line, parts[0]))
    return line.reverse() if along.is_empty else line


def placed(lines: Lines, layer: Layer) -> Lines:
    """The lines in WGS 84, if their coordinate system is one of the Earth."""
    if layer.crs is None:
        return lines
    try:
        crs = pyproj.CRS(layer.crs)
        # A GeoPackage's system 0 has no datum, and writers use it for any layer whose system they do not know.
        if not (crs.is_geographic or crs.is_projected) or crs.name.lower().startswith("undefined"):
            return lines
        transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
        lons, lats = transformer.transform(*lines.points.T)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"{layer.origin}: the coordinate system {quoted(layer.crs)} is not known. Save the layer in WGS 84."
        ) from None
    is_off = ~((np.abs(lons) <= 360) & (np.abs(lats) <= 90))
    if is_off.any():
        x, y = lines.points[is_off.argmax()]
        raise layer.error(
            lines.row_of(is_off.argmax()),
            f"({x}, {y}) is not on the Earth in {quoted(crs.name)}. "
            "Save the layer with its true coordinate system, and with longitude before latitude.",
        )
    return Lines(np.column_stack([lons, lats]), lines.first, True)
