"""Layers of lines in GeoJSON, GeoPackage and Shapefile."""

from narrows.model import conventions
from narrows.model.contents import Contents
from narrows.model.convert import without_blanks
from narrows.model.table import Table
from narrows.readers.files import File
from narrows.readers.formats import Options
from narrows.readers.gis.files import layer_of, need_maps
from narrows.readers.gis.layer import Layer


def read(files: list[File], options: Options) -> Contents:
    need_maps(files[0].name, "pyogrio", "pyproj", "shapely")
    from narrows.readers.gis.network import contents_of

    file = files.pop()
    layer = layer_of(file, options.layer, options.encoding, "lines")
    if options.nodes is None:
        nodes = _osmnx_nodes(file, layer, options)
    else:
        from narrows.readers.tables.reader import node_table

        nodes = node_table(options)
    contents = contents_of(layer, nodes, options)
    return conventions.with_conventions(contents, options.directed, options.oneway, options.join)


def _osmnx_nodes(file: File, layer: Layer, options: Options) -> Table | None:
    """The layer ``nodes`` beside the edges of an OSMnx GeoPackage, if it holds their ids."""
    from narrows.readers.gis import geopackage
    from narrows.readers.gis.points import point_table

    has_ids = options.join is None and {options.source, options.target} <= {None, "u", "v", "from", "to"}
    if not (has_ids and file.data.startswith(b"SQLite") and layer.columns.keys() >= {"u", "v", "osmid"}):
        return None
    try:
        nodes = point_table(geopackage.read(file, "nodes", "points"))
    except geopackage.NoSuchLayer:
        return None
    ids = nodes.columns["osmid"].to_list() if "osmid" in nodes.columns and not nodes.find("id") else []
    if len(set(ids)) < len(ids) or not set(ids).issuperset(layer.columns["u"].to_list()):
        return None
    return nodes.of_rows(None, {name: without_blanks(each) for name, each in nodes.columns.items() if name != "fid"})
