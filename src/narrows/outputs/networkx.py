"""A network as a NetworkX graph. One that lies on the Earth has what OSMnx asks of its graphs."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from narrows.errors import InputError
from narrows.geo.coordinates import Floats, coordinates, own_coordinates, sure_degrees, unprojected
from narrows.model.metadata import OSMNX
from narrows.model.network_data import NetworkData
from narrows.model.shapes import geometry_column, has_shapely, shapes_of
from narrows.model.table import free_name
from narrows.model.values import as_given, elements_of
from narrows.outputs.arc_values import travelled

_Columns = dict[str, list[Any]]


def to_networkx(net: NetworkData) -> Any:
    try:
        import networkx as nx
    except ImportError:
        raise InputError("to_networkx needs NetworkX. Install it with: pip install networkx") from None

    shape, is_plain = net.graph, net.direction != "mixed" and not net.signed
    graph = nx.MultiGraph() if is_plain and not shape.directed else nx.MultiDiGraph()
    nodes = {name: column.to_list() for name, column in net.node_columns().items()}
    ids = nodes.pop(net.key_column)
    arcs = np.arange(shape.edge_count if is_plain else shape.arc_count)
    if net.open_arcs is not None:
        arcs = arcs[net.open_arcs]
    backs = set(net.metadata.reverse_columns.values())
    edges = {name: cells for name, cells in travelled(net, arcs).items() if name not in backs}
    tails, heads = (net.ids.ids[ends[arcs]].tolist() for ends in (shape.tail, shape.head))
    rows = shape.rows(arcs).tolist()
    if placed := _placed(net):
        graph.graph["crs"], x, y = placed
        nodes.pop(geometry_column(net.nodes) or "", None)
        if nodes.get("osmid") == ids:  # OSMnx gives that name to its index.
            del nodes["osmid"]
        nodes |= {name: np.where(np.isnan(at), np.array(None), at).tolist() for name, at in (("x", x), ("y", y))}
        _as_osmnx_has_them(net, edges, rows)
        streets = {(frozenset(ends), way) for *ends, way in zip(tails, heads, map(str, edges["osmid"]), strict=True)}
        counts = Counter(node for ends, _ in streets for node in (*ends, *ends)[:2])
        nodes.setdefault("street_count", [counts[node] for node in ids])
    elif net.metadata.crs is not None:
        graph.graph["crs"] = net.metadata.crs
    if graph.graph or net.metadata.credit is not None:
        graph.graph["attribution"] = net.metadata.credit or ""
    graph.add_nodes_from(zip(ids, _records(nodes, len(ids)), strict=True))
    graph.add_edges_from(zip(tails, heads, rows, _records(edges, len(arcs)), strict=True))
    return graph


def _placed(net: NetworkData) -> tuple[str, Floats, Floats] | None:
    """The coordinate system of the geometry, and the nodes' places in it."""
    crs = net.metadata.crs
    try:
        if crs is None:
            return "epsg:4326", *sure_degrees(net)
        x, y, _, is_lon_lat = coordinates(net)
        if not is_lon_lat:
            return crs, x, y
        x, y = unprojected(x, y, crs, "INVERSE")
        own = own_coordinates(net)
        is_same = own is not None and np.allclose([own.x, own.y], [x, y], 1e-9, 1e-9, equal_nan=True)
        return (crs, own.x, own.y) if own and is_same else (crs, x, y)
    except InputError:
        return None


def _as_osmnx_has_them(net: NetworkData, edges: _Columns, rows: list[int]) -> None:
    if net.metadata.convention == OSMNX:
        for name, cells in edges.items():
            edges[name] = [cell if (elements := elements_of(cell)) is None else list(elements) for cell in cells]
    if "fid" in edges and len(set(rows)) < len(rows):  # A GeoPackage takes that column for a key.
        edges[free_name("feature_id", edges)] = edges.pop("fid")
    edges.setdefault("osmid", edges.get("way_id", rows))
    if (geometry := geometry_column(net.edges) or "") in edges and has_shapely():
        cells = edges.pop(geometry)
        edges["geometry"] = [
            cell if shape is None else shape for cell, shape in zip(cells, shapes_of(cells), strict=True)
        ]


def _records(columns: Mapping[str, list[Any]], count: int) -> list[dict[str, Any]]:
    records: list[dict[str, Any]] = [{} for _ in range(count)]
    for name, cells in columns.items():
        for record, value in zip(records, cells, strict=True):
            if value is not None:
                record[name] = as_given(value)
    return records
