"""Line layers of GeoJSON, GeoPackage and Shapefile: one edge for each feature."""

import warnings
from importlib import import_module

import numpy as np

from narrows.errors import InputError, missing_extra
from narrows.model import headers
from narrows.model.contents import Contents
from narrows.model.convert import from_objects
from narrows.model.metadata import Metadata
from narrows.model.table import TRUTH, Column, Table, free_name
from narrows.readers.files import File
from narrows.readers.formats import Options
from narrows.readers.gis.layer import Layer
from narrows.readers.tables import conventions

#: The columns of an undirected OSMnx export. Only from and to follow the line; u and v come in either order.
_OSMNX = {"u", "v", "key", "from", "to", "oneway"}


def read(files: list[File], options: Options) -> Contents:
    try:
        for library in ("pyogrio", "pyproj", "shapely"):
            import_module(library)
    except ImportError:
        raise missing_extra(files[0].name, "maps") from None
    from narrows.readers.gis.join import by_ids, by_points
    from narrows.readers.gis.lines import placed, single_lines

    layer = _layer(files.pop(), options)
    drawn = single_lines(layer)
    lines = placed(drawn, layer)
    is_osmnx = layer.columns.keys() >= _OSMNX and options.source is None and options.target is None
    ends = ["from", "to"] if is_osmnx else _end_columns(layer, options)
    if ends:
        joined = by_ids(layer, ends, drawn)
        columns = layer.columns | {ends[0]: joined.source, ends[1]: joined.target}
    else:
        joined = by_points(drawn)
        ends = [free_name(name, layer.columns) for name in ("source", "target")]
        columns = {ends[0]: joined.source, ends[1]: joined.target} | layer.columns
    length = "length"
    if any(name.casefold() == length for name in columns):
        length = "length_m" if lines.on_earth else "length_xy"
    columns[free_name(length, columns)] = Column(lines.lengths())
    columns[free_name("geometry", columns)] = from_objects(lines.texts())
    if not lines.on_earth:
        warnings.warn(
            f"{layer.origin} has no coordinate system on the Earth, so {length} is in the file's own units. "
            "For metres, save the layer with its coordinate system.",
            stacklevel=2,
        )
    places = lines.end_points()[joined.first_ends].T.copy()
    names = ("lon", "lat") if lines.on_earth else ("x", "y")
    nodes = Table({"id": joined.ids} | dict(zip(names, map(Column, places), strict=True)), layer.origin)
    contents = Contents(Table(columns, layer.origin, layer.locate), nodes, ends[0], ends[1], True)
    if is_osmnx and options.directed is None:
        return _with_one_way_streets(contents)
    return conventions.with_directions(contents, options.directed)


def _layer(file: File, options: Options) -> Layer:
    """The content decides the format, so that GDAL is never left to guess it."""
    from narrows.readers.gis import geojson, geopackage, shapefile

    if file.data.startswith(b"SQLite format 3\0"):
        if options.encoding is not None:
            raise InputError(f"{file.name} is a GeoPackage, which takes no encoding= (--encoding).")
        return geopackage.read(file, options.layer)
    is_shapefile = file.data.startswith(b"\0\0\x27\x0a")
    if not is_shapefile and file.name.lower().endswith((".gpkg", ".shp")):
        raise InputError(f"{file.name} does not start as a GeoPackage or a Shapefile does. It may be damaged.")
    if options.layer is not None:
        raise InputError(f"{file.name} has only one layer, and takes no layer= (--layer).")
    return (shapefile.read if is_shapefile else geojson.read)(file, options.encoding)


def _end_columns(layer: Layer, options: Options) -> list[str]:
    ends = headers.end_columns(layer.columns, options.source, options.target)
    given = [name for name in (options.source, options.target) if name is not None]
    if given and not ends:
        for name in given:
            Table(layer.columns, layer.origin).resolve(name)
        raise InputError(
            f"{layer.origin}: name both ends, with source= (--source-column) and target= (--target-column)."
        )
    return ends


def _with_one_way_streets(contents: Contents) -> Contents:
    """A two-way street has one row. It is open against that row only where oneway is plainly false."""
    flags = contents.edges.columns["oneway"].to_list()
    two_way = np.array([TRUTH.get(str(flag).lower(), flag) in (0, "0") for flag in flags], np.bool_)
    return contents._replace(directed=False, metadata=Metadata((np.ones(len(flags), np.bool_), two_way)))
