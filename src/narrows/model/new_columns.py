"""A network with more columns. It shares the old one's graph and other columns."""

from collections.abc import Collection, Mapping

import numpy as np

from narrows.errors import InputError, quoted
from narrows.model.network_data import NetworkData
from narrows.model.shapes import geometry_column
from narrows.model.table import Column, Table, free_name
from narrows.model.way_back import negated, signed_columns, stated_backwards

#: A column's values along the rows, and against them. None leaves the way back to the column's name.
Sides = tuple[Column, Column | None]


def with_edge_columns(net: NetworkData, columns: Mapping[str, Sides]) -> NetworkData:
    edges, metadata = net.edges, net.metadata
    reverse, signed, added = dict(metadata.reverse_columns), list(net.signed), {}
    for given, (along, against) in columns.items():
        name = _own_name(edges, given, (net.source_column, net.target_column))
        added[name] = along
        if net.graph.directed or (against is None and name in edges.columns):
            continue
        signed = [each for each in signed if each != name]
        if against is None:
            signed += signed_columns(Table({name: along}, ""))
        elif name not in reverse and _are_equal(along, against):
            continue
        elif name not in reverse and _changes_sign(net, name, along, against):
            signed.append(name)
        else:
            is_shared = list(reverse.values()).count(reverse.get(name, "")) != 1
            reverse[name] = free_name(f"{name}_back", [*edges.columns, *columns]) if is_shared else reverse[name]
            added[reverse[name]] = against
    metadata = metadata._replace(
        reverse_columns=reverse,
        signed=metadata.signed if net.graph.directed else tuple(signed),
        repeated=tuple(name for name in metadata.repeated if name not in added),
    )
    table = edges.with_columns(added)
    changed = [*added, *(name for name, back in reverse.items() if back in added)]
    moves = not {geometry_column(edges), geometry_column(table)}.isdisjoint(added)
    return net.with_tables(table, net.nodes, metadata, _stale(net, ["column"], changed), moves)


def with_node_columns(net: NetworkData, columns: Mapping[str, Column]) -> NetworkData:
    """The columns are in the order of the node numbers."""
    nodes = net.numbered_nodes()
    added = {_own_name(nodes, name, [net.key_column]): column for name, column in columns.items()}
    table = nodes.with_columns(added)
    moves = geometry_column(table) in added or any(map(_may_place_or_turn, added))
    return net.with_tables(net.edges, table, net.metadata, _stale(net, ["source", "target"], added), moves)


def _may_place_or_turn(name: str) -> bool:
    return name.lower().startswith(("lon", "lat", "lng", "x", "y", "u_turn"))


def _own_name(table: Table, name: str, id_columns: Collection[str]) -> str:
    """Queries take a name in any letter case, so one that differs only in that replaces the column."""
    if not name.strip():
        raise InputError("A new column needs a name.")
    name = table.find(name) or name
    if name in id_columns:
        raise InputError(f"The column {quoted(name)} holds node ids, and cannot be replaced. Choose another name.")
    return name


def _are_equal(one: Column, other: Column) -> bool:
    if one.labels is not None or other.labels is not None:
        return one.to_list() == other.to_list()
    gaps = [np.zeros(0) if column.missing is None else column.missing for column in (one, other)]
    return np.array_equal(one.values, other.values) and np.array_equal(gaps[0], gaps[1])


def _changes_sign(net: NetworkData, name: str, along: Column, against: Column) -> bool:
    is_plain = along.kind in ("integer", "decimal") and name != "bearing"
    is_plain = is_plain and not stated_backwards(net.edges, net.source_column).any()
    return is_plain and _are_equal(negated(name, along), against)


def _stale(net: NetworkData, kinds: list[str], names: Collection[str]) -> list[str]:
    """The keys of the prepared sums that use some columns."""
    marks = [f"{kind}:{name!r}".casefold() for kind in kinds for name in names]
    return [key for key in list(net.hierarchies) if any(mark in key.casefold() for mark in marks)]
