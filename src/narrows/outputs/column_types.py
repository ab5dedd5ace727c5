"""The types of a result's columns. They follow from the network and the query, and never from the rows found.

So the tables, Parquet files and layers of several results can be stacked.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import polars as pl

from narrows.model.frames import list_series
from narrows.model.line_column import LineColumn
from narrows.model.network_data import EDGE_COLUMNS, NetworkData
from narrows.model.table import Column
from narrows.model.values import Items
from narrows.outputs.arc_values import own_names, written_cell
from narrows.outputs.fields import front_totals, net_of
from narrows.query.inspection import is_integer_valued
from narrows.query.measures import parse_per_edge
from narrows.query.numbers import exact_number
from narrows.routing.queries.columns import NumberColumns
from narrows.routing.records import FrontRecord, ReachRecord, TripRecord
from narrows.routing.rules.battery import Battery


class ColumnType(NamedTuple):
    dtype: pl.DataType
    #: Whether some result may lack a value in it. pandas has other types for such integers and booleans.
    is_nullable: bool = False


Types = dict[str, ColumnType]

_INTEGER, _FLOAT = ColumnType(pl.Int64()), ColumnType(pl.Float64())
_BOOLEAN, _TEXT = ColumnType(pl.Boolean()), ColumnType(pl.String())
#: For each kind of column that has no labels, a value of that kind.
_EXAMPLES = {"integer": 0, "decimal": 0.5, "boolean": False}


def types_of(result: Any, names: Iterable[str]) -> Types:
    """The type of each of the columns that ``to_columns`` gives a result, whose ``names`` those are."""
    names = list(names)
    if result.kind == "reach":
        return _reach_types(result)
    if result.kind == "front":
        return dict.fromkeys(names, _TEXT) | _front_types(result)
    net = net_of(result)
    if result.kind == "improvement":
        of_projects = [_TEXT, _FLOAT, _FLOAT, ColumnType(pl.List(pl.Int64)), ColumnType(pl.Int64(), is_nullable=True)]
        if result.group_name is not None:  # A site has no group.
            of_projects.append(_edge_type(net, result.group_name)._replace(is_nullable=True))
        return dict(zip(names, of_projects, strict=True))
    if result.kind == "failures":
        return _loss_types(result, names)
    own = own_names(net)
    first_own = len(names) - len(own)
    known = {"edge": _INTEGER, "from": _id_type(net), "to": _id_type(net)}
    if result.kind == "plan":
        known["in_cut"] = _BOOLEAN
    elif result.kind == "design":
        known["demands"] = _INTEGER
    elif result.kind != "loads":
        known |= _reading_types(result)
    if result.kind == "routes":
        known[names[0]] = _INTEGER  # The rank of each row's route.
    types = {name: known.get(name, _FLOAT) for name in names[:first_own]}
    return types | {name: _edge_type(net, column) for name, column in zip(names[first_own:], own, strict=True)}


def dtype_of(values: Iterable[Any]) -> pl.DataType:
    """The one type that holds some values, as a table writes them. It is text if they are of several kinds."""
    values = [value for value in values if value is not None]
    kinds = set(map(type, values))
    if kinds == {Items}:
        lists = list_series(values)
        return pl.String() if lists is None else lists.dtype
    if kinds == {bool}:
        return pl.Boolean()
    if not kinds or not kinds <= {int, float}:
        return pl.String()
    most = 2**63 if kinds == {int} else 2**53
    if any(type(value) is int and not -most <= value < most for value in values):
        return pl.String()
    return pl.Int64() if kinds == {int} else pl.Float64()


def _id_type(net: NetworkData) -> ColumnType:
    if net.ids.ids.dtype != object:
        return _INTEGER
    return net.lasting("type of ids in tables", (), lambda: ColumnType(dtype_of(net.ids.ids)))


def _edge_type(net: NetworkData, name: str) -> ColumnType:
    return net.cache_for([EDGE_COLUMNS]).get(("type in tables", name), _built_edge_type, net, name)


def _built_edge_type(net: NetworkData, name: str) -> ColumnType:
    """Against a row, a column and its reverse column change places, so both need a type that holds either."""
    names = {name}
    for along, back in net.metadata.reverse_columns.items():
        if name in (along, back):
            names |= {along, back}
    columns = [net.edges.columns[each] for each in names]
    filled = [column for column in columns if column.missing is None or not column.missing.all()]
    values = [value for column in filled or columns for value in _examples(column)]
    if len({column.kind for column in columns} - {"text"}) > 1:  # Beside numbers, true and false become 1 and 0.
        values = [int(value) if isinstance(value, bool) else value for value in values]
    dtype, is_varying = dtype_of(values), name in net.metadata.variations
    if is_varying and dtype == pl.Int64:  # A part of an edge may have a fraction.
        dtype = pl.Float64()
    return ColumnType(dtype, is_varying or any(column.missing is not None for column in columns))


def _examples(column: Column) -> list[Any]:
    """Values that between them have every type that a table writes for a column."""
    if isinstance(column, LineColumn):
        return [""]
    if column.labels is None:
        return [_EXAMPLES[column.kind]]
    if any(isinstance(label, (str, bytes)) or hasattr(label, "geom_type") for label in column.labels):
        return [""]
    return list(map(written_cell, column.labels))


def _reading_types(result: TripRecord) -> Types:
    """Times and charges are integers if all that they are made of is, and no part of an edge is travelled."""
    types = {"stop": _BOOLEAN}
    if result.journey.has_places:
        return types
    for rule in result.query.rules:
        if "arrival" in rule.measures and rule.measures["arrival"].exact.denominator == 1:
            types |= {"arrival": _INTEGER, "wait": _INTEGER}
    battery = result.request.rules.get("battery")
    if isinstance(battery, Battery) and is_integer_valued(net_of(result), parse_per_edge(battery.use)):
        levels = [exact_number(level) for level in (battery.capacity, battery.start) if level is not None]
        if all(level is not None and level % 1 == 0 for level in levels):
            types["charge"] = _INTEGER
    return types


def _front_types(front: FrontRecord) -> Types:
    query = front.query
    numbers = NumberColumns(front.request, query)
    types = {}
    for name, text in front_totals(front).items():
        is_whole = numbers.is_whole(query.objective if text is None else query.by_text[text])
        types[name] = _INTEGER if is_whole and not front.journey.has_places else _FLOAT
    return types


def _loss_types(losses: Any, names: list[str]) -> Types:
    """``failed`` is text if nodes or risks have names, since edges are numbers."""
    end = _id_type(losses.net)._replace(is_nullable=losses.failures.kind != "edge")
    failed = ColumnType(dtype_of([0, *(label for _, label in losses.failed)]))
    types = {"failed": failed, "kind": _TEXT, "from": end, "to": end, "edges": ColumnType(pl.List(pl.Int64))}
    types["name"] = _TEXT._replace(is_nullable=True)
    return {name: types.get(name, _FLOAT) for name in names}


def _reach_types(reach: ReachRecord) -> Types:
    """Its table has them, but for ids that are Python objects."""
    return {
        column.name: _id_type(net_of(reach)) if column.dtype == pl.Object else ColumnType(column.dtype)
        for column in reach.table
    }
