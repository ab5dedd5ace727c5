"""To and from NetworkX graphs."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from narrows.errors import InputError, quoted
from narrows.model.convert import attribute_columns, from_objects
from narrows.model.network_data import NetworkData
from narrows.model.table import Column, Table, free_name, object_array


def from_networkx(graph: Any) -> NetworkData:
    """Rows follow ``graph.edges``. A multigraph's keys become the column ``key``."""
    if isinstance(graph, type) or not all(
        hasattr(graph, name) for name in ("is_directed", "is_multigraph", "edges", "nodes")
    ):
        raise InputError(f"from_networkx needs a NetworkX graph, not a {type(graph).__name__}.")
    edges = list(graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True))
    nodes = list(graph.nodes)
    places = {node: place for place, node in enumerate(nodes)}
    ids = Column(np.arange(len(nodes), dtype=np.int32), None, object_array(nodes))
    if all(type(node) is int for node in nodes):
        ids = from_objects(nodes)
    tails, heads = (ids.take(np.array([places[edge[end]] for edge in edges], np.int64)) for end in (0, 1))

    edge_columns = attribute_columns([edge[-1] for edge in edges])
    source, target = free_name("source", edge_columns), free_name("target", edge_columns)
    if graph.is_multigraph():
        edge_columns[free_name("key", edge_columns)] = from_objects([edge[2] for edge in edges])
    node_columns = attribute_columns([graph.nodes[node] for node in nodes])
    key = free_name("id", node_columns)
    return NetworkData(
        Table({source: tails, target: heads, **edge_columns}, "the edge table", partial(_locate, tails, heads)),
        Table({key: ids, **node_columns}, "the node table"),
        source,
        target,
        graph.is_directed(),
        key,
    )


def to_networkx(net: NetworkData) -> Any:
    try:
        import networkx as nx
    except ImportError:
        raise InputError("to_networkx needs NetworkX. Install it with: pip install networkx") from None

    shape, is_plain = net.graph, net.direction != "mixed"
    graph = nx.MultiGraph() if net.direction == "undirected" else nx.MultiDiGraph()
    columns = net.node_columns()
    ids = columns.pop(net.key_column).to_list()
    graph.add_nodes_from(zip(ids, _records(columns, len(ids)), strict=True))
    arcs = np.arange(shape.edge_count if is_plain else shape.arc_count)
    if net.open_arcs is not None:
        arcs = arcs[net.open_arcs]
    skipped = {net.source_column, net.target_column, *net.metadata.reverse_columns.values()}
    columns = {name: net.arc_column(name).take(arcs) for name in net.edges.columns if name not in skipped}
    tails, heads = (net.ids.ids[ends[arcs]].tolist() for ends in (shape.tail, shape.head))
    graph.add_edges_from(zip(tails, heads, shape.rows(arcs).tolist(), _records(columns, len(arcs)), strict=True))
    return graph


def _records(columns: Mapping[str, Column], count: int) -> list[dict[str, Any]]:
    records: list[dict[str, Any]] = [{} for _ in range(count)]
    for name, column in columns.items():
        for record, value in zip(records, column.to_list(), strict=True):
            if value is not None:
                record[name] = value
    return records


def _locate(tails: Column, heads: Column, row: int) -> str:
    return f"row {row} (from {quoted(tails.item(row))} to {quoted(heads.item(row))})"
