"""NetworkX graphs, those of OSMnx among them."""

from functools import partial
from typing import Any

import numpy as np

from narrows.errors import InputError, quoted
from narrows.model.contents import Contents
from narrows.model.convert import attribute_columns, from_objects
from narrows.model.metadata import graph_metadata
from narrows.model.table import Column, Table, free_name, object_array
from narrows.model.way_back import has_first_nodes


def from_networkx(graph: Any) -> Contents:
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
    metadata = graph_metadata(getattr(graph, "graph", {}), edge_columns)
    if not graph.is_directed() and not has_first_nodes(edge_columns):
        metadata = metadata._replace(signed=())  # Such an edge has no first node from which a sign could count.
    return Contents(
        Table({source: tails, target: heads, **edge_columns}, "the edge table", partial(_locate, tails, heads)),
        Table({key: ids, **node_columns}, "the node table"),
        source,
        target,
        graph.is_directed(),
        key,
        metadata,
    )


def _locate(tails: Column, heads: Column, row: int) -> str:
    return f"row {row} (from {quoted(tails.item(row))} to {quoted(heads.item(row))})"
