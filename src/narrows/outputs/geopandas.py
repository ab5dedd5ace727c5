"""Results as a GeoDataFrame, and as a GeoPackage."""

import io
import warnings
from typing import Any

import polars as pl

from narrows.errors import missing_extra
from narrows.outputs.layers import layer_of, notes_of
from narrows.outputs.tables import to_frame

try:
    import geopandas
    import pandas
    import shapely.geometry
except ImportError:
    raise missing_extra("A GeoDataFrame or a GeoPackage", "maps") from None

#: pandas' types that can hold a missing value.
_NULLABLE = {pl.Int64: "Int64", pl.Boolean: "boolean"}


def to_geopandas(result: Any, subject: str = "A GeoDataFrame", has_lists: bool = True) -> Any:
    columns, geometries, is_geographic = layer_of(result, subject)
    series = {}
    for column in to_frame(columns, has_lists):
        kind = _NULLABLE.get(column.dtype.base_type()) if column.null_count() else None
        series[column.name] = pandas.Series(column.to_list(), dtype=float if column.dtype == pl.Float64 else kind)
    shapes = [geometry and shapely.geometry.shape(geometry) for geometry in geometries]
    frame = geopandas.GeoDataFrame(
        series, geometry=geopandas.GeoSeries(shapes, crs="EPSG:4326" if is_geographic else None)
    )
    frame.attrs.update({name: note for name, note in notes_of(result).items() if note})
    return frame


def render(result: Any, ending: str) -> bytes:
    """A GeoPackage's names ignore letter case, and two are its own. A column with such a name gets an underscore."""
    frame, taken, names = to_geopandas(result, "A GeoPackage", has_lists=False), {"fid", "geom"}, {}
    for name in frame.columns:
        names[name] = name
        while names[name].lower() in taken:
            names[name] += "_"
        taken.add(names[name].lower())
    file, layer = io.BytesIO(), "areas" if result.kind == "reach" and result.areas else result.kind
    with warnings.catch_warnings(action="ignore"):  # A plane has no coordinate system.
        frame.rename(columns=names).to_file(
            file, driver="GPKG", layer=layer, engine="pyogrio", layer_metadata=frame.attrs
        )
    return file.getvalue()
