"""Tables from the formats in which each node and edge lists its own attributes: GraphML and GML."""

from array import array
from functools import partial

import numpy as np
import polars as pl

from narrows.errors import quoted
from narrows.model.contents import Contents
from narrows.model.conventions import with_one_way_column
from narrows.model.convert import from_objects, from_polars
from narrows.model.forks import refuse_stuck_polars
from narrows.model.table import Column, Mask, Table, free_name
from narrows.model.values import Items
from narrows.readers.files import File
from narrows.readers.formats import Options
from narrows.readers.tables.cells import Cells, id_columns, typed_table

Value = str | int | float | Items
MOST_DEPTH = 100
MOST_COLUMNS = 2000


class Records:
    """The nodes or the edges met so far. ``ids`` holds a list of node ids for each of their roles."""

    def __init__(self, file: File, *roles: str) -> None:
        self.file = file
        self.ids: dict[str, list[str]] = {role: [] for role in roles}
        self.lines = array("q")
        #: A list may stop short; the rows past its end have no value.
        self.values: dict[str, list[Value | None]] = {}

    def add(self, line: int, ids: dict[str, str], values: dict[str, Value | None]) -> None:
        for role, known in self.ids.items():
            if not ids.get(role):
                raise self.file.error(line, f"this {'node' if role == 'id' else 'edge'} has no {role}.")
            known.append(ids[role])
        row = len(self.lines)
        self.lines.append(line)
        for name, value in values.items():
            column = self.values.setdefault(name, [])
            if len(column) < row:
                self._check_size(line)
                column += [None] * (row - len(column))
            column.append(value)
        self._check_size(line)

    def _check_size(self, line: int) -> None:
        """Rare attributes take little room in a file, but a whole column in a table."""
        count = len(self.values)
        if count > MOST_COLUMNS:
            raise self.file.error(line, f"there are more than {MOST_COLUMNS:,} different attributes, the limit.")
        if count * len(self.lines) > 10_000_000 + 10 * len(self.file.data):
            raise self.file.error(line, f"{count:,} different attributes make a table too large for this file's size.")

    def table(self, ids: list[Column], has_quoted_numbers: bool) -> Table:
        columns = {free_name(role, self.values): column for role, column in zip(self.ids, ids, strict=True)}
        for name, values in self.values.items():
            columns[name] = _column(values + [None] * (len(self.lines) - len(values)), has_quoted_numbers)
        return Table(columns, self.file.name, partial(_locate, self.lines))


def _locate(lines: "array[int]", row: int) -> str:
    return f"line {lines[row]}"


def _column(values: list[Value | None], has_quoted_numbers: bool) -> Column:
    kinds = set(map(type, values)) - {type(None)}
    if str not in kinds or Items in kinds:
        return from_objects(values)
    text = pl.Series([None if value is None else str(value) for value in values], dtype=pl.String)
    if kinds == {str} and not has_quoted_numbers:
        return from_polars(text)
    return plain_column(text, is_declared=True)


def plain_column(text: pl.Series, is_declared: bool = False) -> Column:
    """Text typed as in a table, except that these formats have no decimal commas or grouped thousands."""
    if text.str.contains(r"[,'’\s]").any():
        return from_polars(text)
    return typed_table(Cells("", text.to_frame(), ["cell"], (), "\t", ["cell"] * is_declared), {}, None).columns["cell"]


def contents_of(nodes: Records, edges: Records, directed: bool, *, has_quoted_numbers: bool) -> Contents:
    refuse_stuck_polars()
    declared = set(nodes.ids["id"])
    for role, ends in edges.ids.items():
        if not declared.issuperset(ends):
            row = next(row for row, end in enumerate(ends) if end not in declared)
            raise edges.file.error(edges.lines[row], f"the {role} {quoted(ends[row])} is the id of no node.")
    ids = id_columns([pl.Series(texts, dtype=pl.String) for texts in (*edges.ids.values(), nodes.ids["id"])])
    edge_table, node_table = edges.table(ids[:2], has_quoted_numbers), nodes.table(ids[2:], has_quoted_numbers)
    source, target, *_ = edge_table.columns
    return Contents(edge_table, node_table, source, target, directed, next(iter(node_table.columns)))


def with_directions(contents: Contents, is_directed: Mask, options: Options) -> Contents:
    """For a graph whose edges each say whether they are directed."""
    if options.oneway is not None:
        return with_one_way_column(contents._replace(directed=True), options.oneway, options.directed)
    if not len(is_directed):
        return contents
    is_mixed = is_directed.any() and not is_directed.all() and options.directed is not False
    ways = (np.ones_like(is_directed), ~is_directed) if is_mixed else None
    return contents._replace(directed=bool(is_directed.all()), metadata=contents.metadata._replace(ways=ways))
