"""A network from a table of edges and one of nodes, whether they came from files or from data frames."""

import warnings
from importlib.util import find_spec
from typing import Any

from narrows.errors import InputError
from narrows.model import conventions, headers, pgrouting
from narrows.model.contents import Contents
from narrows.model.frames import to_table
from narrows.model.metadata import Metadata
from narrows.model.network_data import NetworkData
from narrows.model.shapes import geometry_column, has_shapely, refuse_linked_crs, stated_crs
from narrows.model.table import Table
from narrows.readers.formats import Options, checked
from narrows.readers.gis.files import need_maps


def network_of_frames(
    edges: Any, nodes: Any, source: str, target: str, directed: bool, oneway: str | None, join: str | None
) -> NetworkData:
    """For ``Network``, whose defaults cannot be told from a user's words: they leave the choice to the table."""
    node_table = None if nodes is None else to_table(nodes, "the node table", ["id"])
    is_default = (source, target) == ("source", "target")
    table = to_table(edges, "the edge table", [source, target] * is_default)
    is_open = is_default and (join or not (table.find(source) and table.find(target)))
    first, second = (None, None) if is_open else (source, target)
    options = checked(Options(None, first, second, None if directed else False, oneway=oneway, join=join))
    if not directed and pgrouting.reverse_columns(table):
        warnings.warn("With directed=False, the reverse_ columns are not used. Leave it out to use them.", stacklevel=3)
        return assembled(table, node_table, options, has_conventions=False).to_data(False)
    return assembled(table, node_table, options).to_data(options.directed)


def assembled(edges: Table, nodes: Table | None, options: Options, has_conventions: bool = True) -> Contents:
    for table in filter(None, (edges, nodes)):
        table.crs = stated_crs(table)
        refuse_linked_crs(table.origin, table.crs or "")
    ends = conventions.end_columns(edges.columns, options.source, options.target)
    is_named = options.source is not None or options.target is not None
    if options.join is not None or (not ends and not is_named and geometry_column(edges)):
        if geometry_column(edges) is None:
            raise InputError(f"{edges.origin} has no geometry, so it takes no join= (--join).")
        need_maps(edges.origin, "pyproj", "shapely")
        from narrows.readers.gis.network import from_table

        contents = from_table(edges, nodes, options)
    else:
        if ends and geometry_column(edges) and has_shapely() and find_spec("pyproj"):
            from narrows.readers.gis.network import with_lengths

            edges, nodes = with_lengths(edges, nodes, ends)
        source, target = ends or (options.source or "source", options.target or "target")
        metadata = Metadata(crs=edges.crs or (None if nodes is None else nodes.crs))
        contents = Contents(edges, nodes, source, target, True, _key_of(nodes), metadata)
    if not has_conventions:
        return contents
    return conventions.with_conventions(contents, options.directed, options.oneway, options.join)


def _key_of(nodes: Table | None) -> str:
    return "id" if nodes is None else nodes.find("id") or next(iter(headers.key_column(nodes.columns)), "id")
