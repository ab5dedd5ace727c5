"""The values of a new column: a sequence, a number, or an expression."""

from collections.abc import Mapping
from numbers import Number

import numpy as np

from narrows.errors import InputError, quoted
from narrows.model import new_columns
from narrows.model.convert import from_objects, to_column
from narrows.model.network_data import NetworkData
from narrows.model.table import Column, free_name
from narrows.query.evaluate import evaluated
from narrows.query.inspection import is_integer_valued, is_test, warn_of_slips
from narrows.query.measures import parse_per_edge, require_text
from narrows.query.syntax import Node


def with_columns(net: NetworkData, given: Mapping[str, object]) -> NetworkData:
    """In their order, so that an expression may use the columns before it."""
    count = net.graph.edge_count
    for name, value in given.items():
        sides: new_columns.Sides
        if isinstance(value, str):
            by_arc = _worked_out(net, _parsed(name, value))
            along = by_arc if net.graph.directed else by_arc.take(np.arange(count))
            sides = along, None if net.graph.directed else by_arc.take(np.arange(count, 2 * count))
        else:
            column = _given(name, value, count, "edge")
            sides = column, column if _is_single(value) else None
        net = new_columns.with_edge_columns(net, {name: sides})
    return net


def with_node_columns(net: NetworkData, given: Mapping[str, object]) -> NetworkData:
    for name, value in given.items():
        if isinstance(value, str):
            column = _worked_out(_nodes_as_edges(net), _parsed(name, value))
        else:
            column = _given(name, value, net.graph.node_count, "node")
        net = new_columns.with_node_columns(net, {name: column})
    return net


def _parsed(name: str, text: str) -> Node:
    return parse_per_edge(require_text(text, f"The expression for {quoted(name)}", "length / 1.4"))


def _is_single(value: object) -> bool:
    return value is None or isinstance(value, (Number, np.generic))


def _given(name: str, value: object, count: int, noun: str) -> Column:
    if _is_single(value):
        return from_objects([value]).take(np.zeros(count, np.intp))
    column = to_column(value)
    if column is None:
        raise InputError(
            f"The column {quoted(name)} must be a sequence with a value for each {noun}, a number or an expression; "
            f"not a {type(value).__name__}."
        )
    if len(column) != count:
        raise InputError(
            f"The column {quoted(name)} has {len(column):,} values, but the network has {count:,} {noun}s. "
            f"Give one for each row of net.{noun}s."
        )
    return column


def _worked_out(net: NetworkData, expression: Node) -> Column:
    """By arc."""
    values, is_null = evaluated(net, expression)
    warn_of_slips(net, [expression])
    if isinstance(values, Column):
        return Column(values.values * ~is_null, is_null, values.labels)
    if is_test(expression):
        return Column((values.units != 0) & ~is_null, is_null)
    is_whole = values.denominator == 1 and values.special is None and is_integer_valued(net, expression)
    return Column(np.where(is_null, 0, values.units if is_whole else values.floats() + 0.0), is_null)


def _nodes_as_edges(net: NetworkData) -> NetworkData:
    """A loop at each node, with that node's columns."""
    table = net.numbered_nodes()
    ends = [free_name(name, table.columns) for name in ("_source", "_target")]
    loops = table.with_columns(dict.fromkeys(ends, Column(np.arange(table.length))))
    return NetworkData(loops, None, ends[0], ends[1], True)
