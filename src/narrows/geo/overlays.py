"""Edge columns from a raster or from polygons."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from narrows.errors import quoted
from narrows.geo.coordinates import Floats, sure_degrees
from narrows.geo.sampling import Raster, samples_along
from narrows.geo.streets import Streets, streets_of
from narrows.model.metadata import SHARE
from narrows.model.network_data import NetworkData
from narrows.model.new_columns import with_edge_columns
from narrows.model.table import Column

_SEGMENTS_AT_ONCE = 4096


def with_raster_means(net: NetworkData, name: str, rasters: Sequence[Raster]) -> NetworkData:
    streets = _placed_streets(net)
    totals, counts = np.zeros((2, streets.count))
    for owners, values in samples_along(streets, rasters, False):
        totals += np.bincount(owners, values, streets.count)
        counts += np.bincount(owners, minlength=streets.count)
    return _with_values(net, name, _significant(totals / counts), "meet a void or leave the raster")


def with_polygons(net: NetworkData, name: str, polygons: NDArray[Any], values: Floats | None) -> NetworkData:
    """The polygons are valid, and in longitude and latitude. One whose value is NaN is left out."""
    import shapely

    from narrows.geo.cover import along_streets, inside

    streets = _placed_streets(net)
    firsts, _ = streets.lines.segments()
    starts, ends = streets.lines.points[firsts], streets.lines.points[firsts + 1]
    if values is not None:
        polygons, values = polygons[~np.isnan(values)], values[~np.isnan(values)]
    if streets.lines.points[:, 0].max() > 180:
        polygons = np.append(polygons, shapely.transform(polygons, lambda points: np.add(points, (360, 0))))
        values = None if values is None else np.tile(values, 2)
    tree, (covered, weighted) = shapely.STRtree(polygons), np.zeros((2, len(starts)))
    for first in range(0, len(starts), _SEGMENTS_AT_ONCE):
        own = slice(first, first + _SEGMENTS_AT_ONCE)
        stretches = inside(starts[own], ends[own], polygons, tree)
        covered[own] = stretches.covered(len(covered[own]))
        weighted[own] = 0 if values is None else stretches.weighted(values, len(covered[own]))
    shares = along_streets(streets, covered)
    if values is not None:
        means = np.divide(
            along_streets(streets, weighted), shares, out=np.full_like(shares, np.nan), where=shares > 1e-6
        )
        return _with_values(net, name, _significant(means), "lie in no polygon with a value")
    if not shares.any():
        warnings.warn(f"No edge lies in a polygon, so {quoted(name)} is 0 everywhere.", stacklevel=4)
    return _with_values(net, name, shares.clip(0, 1).round(6), "have no coordinates", SHARE)


def _placed_streets(net: NetworkData) -> Streets:
    sure_degrees(net)
    return streets_of(net)


def _significant(values: Floats) -> Floats:
    """To seven digits, so that the mean of equal values is that value, and sums of them stay short decimals."""
    sizes = np.floor(np.log10(np.abs(values), out=np.zeros_like(values), where=np.abs(values) > 0))
    scales = 10.0 ** (6 - sizes).clip(0, 22)
    return np.asarray(np.rint(values * scales) / scales)


def _with_values(net: NetworkData, name: str, by_street: Floats, cause: str, unit: str | None = None) -> NetworkData:
    column = Column.of_floats(streets_of(net).by_row(by_street, net.graph.edge_count))
    if column.missing is not None:
        count = f"{column.missing.sum():,} of {len(column):,}"
        warnings.warn(f"{quoted(name)} is missing on the edges that {cause}: {count}.", stacklevel=5)
    return with_edge_columns(net, {name: (column, column)}, unit)
