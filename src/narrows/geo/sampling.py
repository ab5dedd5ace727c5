"""Rasters' values at points and along streets. Only the blocks that hold a point are read."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.errors import InputError, printable
from narrows.geo.coordinates import Floats
from narrows.geo.sphere import great_circle
from narrows.geo.streets import Streets
from narrows.model.graph import ranges

_BLOCK = 512
_SAMPLES_AT_ONCE = 1 << 20
#: Samples are no closer than this, in metres, however fine the raster.
_LEAST_STEP = 0.5
#: The usual marks of a void, in a file that declares none.
_VOIDS = (-32768, -32767, -9999)
_UNITS = {
    "dm": 0.1,
    "cm": 0.01,
    "mm": 0.001,
    "ft": 0.3048,
    "foot": 0.3048,
    "feet": 0.3048,
    "us survey foot": 1200 / 3937,
    "ftus": 1200 / 3937,
}


class Raster:
    """The first band of an open rasterio dataset."""

    def __init__(self, dataset: Any, name: str) -> None:
        import pyproj

        if dataset.crs is None or dataset.transform.is_identity or not dataset.transform.determinant:
            raise InputError(f"{name} does not say where on the Earth it lies. Save it with its coordinate system.")
        self._dataset, self.name = dataset, name
        try:
            crs = pyproj.CRS(dataset.crs.to_wkt())
            self._transformer = pyproj.Transformer.from_crs("EPSG:4326", crs.to_2d(), always_xy=True)
        except pyproj.exceptions.ProjError:
            raise InputError(f"{name}: its coordinate system is not one of the Earth that is known.") from None
        self._middle = (dataset.bounds.left + dataset.bounds.right) / 2 if crs.is_geographic else None
        up = [axis.unit_conversion_factor for axis in crs.axis_info if axis.direction == "up"]
        #: The metres in a unit of its values, if those are heights.
        self.unit: float = _UNITS.get(str(dataset.units[0]).lower(), up[0] if up else 1)

    def cell_metres(self, near: Floats) -> float:
        """The shorter side of a cell, around a point."""
        probes = near + np.array([[0, 0], [1e-4, 0], [0, 1e-4]]) * (1 if near[1] < 0 else -1)
        with np.errstate(all="ignore"):
            cells = np.hypot(*np.subtract(*np.broadcast_arrays(self._cells(probes[1:]), self._cells(probes[:1]))))
            return float(np.nan_to_num((great_circle(*probes[1:].T, *near) / cells).min(), nan=np.inf, posinf=np.inf))

    def _cells(self, points: Floats) -> Floats:
        """A row of the points' columns and one of their rows, where cell (0, 0) runs from 0 to 1."""
        lons, lats = (points[:, 0] + 180) % 360 - 180, points[:, 1]
        # pyproj takes an array of one value for a number, so two more go with them.
        x, y = (at[2:] for at in self._transformer.transform(np.append([0, 0], lons), np.append([0, 0], lats)))
        a, b, c, d, e, f = (~self._dataset.transform)[:6]
        with np.errstate(invalid="ignore"):
            x = x if self._middle is None else x - 360 * np.rint((x - self._middle) / 360)
            return np.array([a * x + b * y + c, d * x + e * y + f])

    def values(self, points: Floats, is_smooth: bool) -> Floats:
        """NaN in a void or outside. If ``is_smooth``, between the middles of the four nearest cells that have one."""
        cells, size = self._cells(points), np.array([[self._dataset.width], [self._dataset.height]])
        found, within = np.full(len(points), np.nan), np.flatnonzero(((cells >= 0) & (cells <= size)).all(axis=0))
        own = np.minimum(cells[:, within].astype(np.int64), size - 1)
        keys = own[0] // _BLOCK << 32 | own[1] // _BLOCK
        order = keys.argsort(kind="stable")
        for block in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(order) else ():
            low = (own[:, block].min(axis=1, keepdims=True) - 1).clip(min=0)
            grid = self._read(low[:, 0], np.minimum(own[:, block].max(axis=1) + 2, size[:, 0]))
            values = grid[tuple((own[:, block] - low)[::-1])]
            if is_smooth:
                values = np.where(np.isnan(values), np.nan, _between(grid, cells[:, within[block]] - low - 0.5))
            found[within[block]] = values
        return found

    def _read(self, low: NDArray[np.int64], high: NDArray[np.int64]) -> Floats:
        dataset, window = self._dataset, tuple(zip(low[::-1].tolist(), high[::-1].tolist(), strict=True))
        try:
            grid = dataset.read(1, window=window, masked=True).astype(np.float64).filled(np.nan)
        except OSError as error:
            cause = printable(str(error.__cause__ or error)[:200]).rstrip(".")
            raise InputError(f"{self.name} is damaged or cut short ({cause}).") from None
        is_void = ~np.isfinite(grid) | (dataset.nodata is None and np.isin(grid, _VOIDS) | (np.abs(grid) > 1e38))
        return np.where(~is_void, grid * dataset.scales[0] + dataset.offsets[0], np.nan)


def _between(grid: Floats, places: Floats) -> Floats:
    """Bilinear interpolation. It runs on to the raster's border, so that tiles meet without a step.

    Beside a void, the other cells make up for it.
    """
    last = np.array(grid.shape[::-1])[:, None] - 1
    corners = np.floor(places).astype(np.int64).clip(0, (last - 1).clip(min=0))
    steps, along = np.array([[[0], [0]], [[1], [0]], [[0], [1]], [[1], [1]]]), places - corners
    values = np.array([grid[tuple(np.minimum(corners + step, last)[::-1])] for step in steps])
    along = np.where(np.isnan(values).any(axis=0), along.clip(0, 1), along)
    weights = np.where(steps, along, 1 - along).prod(axis=1) * ~np.isnan(values)
    return np.asarray((weights * np.nan_to_num(values)).sum(axis=0) / weights.sum(axis=0).clip(min=1e-300))


def values_at(rasters: Sequence[Raster], points: Floats, are_heights: bool) -> Floats:
    """From the first raster that has a value there. Heights are smooth and in metres; other values are the cell's."""
    values = np.full(len(points), np.nan)
    for raster in rasters:
        wanted = np.flatnonzero(np.isnan(values) & np.isfinite(points).all(axis=1))
        found = raster.values(points[wanted], are_heights) * (raster.unit if are_heights else 1)
        # No land is that low or high: it is a mark for a void that the file does not declare.
        values[wanted] = np.where((found < -9000) | (found > 9000), np.nan, found) if are_heights else found
    return values


class Samples(NamedTuple):
    """Values at even steps along some whole streets, each with its street."""

    streets: NDArray[np.intp]
    values: Floats


def samples_along(streets: Streets, rasters: Sequence[Raster], are_heights: bool) -> Iterator[Samples]:
    """Heights are taken twice a cell, from end to end. Other values eight times, in the middle of each step."""
    near = np.median(streets.lines.points, axis=0)
    step = max(min(raster.cell_metres(near) for raster in rasters) / (2 if are_heights else 8), _LEAST_STEP)
    steps = np.ceil(streets.lengths / step).clip(1, _SAMPLES_AT_ONCE).astype(np.intp)
    # In the order of their places, so that each round reads few blocks.
    order = np.lexsort((streets.lines.points[streets.lines.first[:-1]] // 0.05).T)
    for own in np.split(order, np.flatnonzero(np.diff(steps[order].cumsum() // _SAMPLES_AT_ONCE)) + 1):
        counts = steps[own] + are_heights
        owners = own.repeat(counts)
        shares = (ranges(np.zeros_like(counts), counts) + 0.5 * (not are_heights)) / steps[owners]
        yield Samples(owners, values_at(rasters, streets.points_at(owners, shares), are_heights))
