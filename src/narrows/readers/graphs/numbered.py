"""What the formats that number their nodes from 1 have in common: TNTP, DIMACS and OR-Library RCSP."""

import os
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from narrows.errors import InputError, quoted
from narrows.model import headers
from narrows.model.table import Column, Table
from narrows.readers.files import File, load
from narrows.readers.formats import Options
from narrows.readers.tables.reader import node_table

Integers = NDArray[np.int64]
#: A header is believed for this many nodes more than its edges could touch.
MOST_SPARE_NODES = 1_000_000


class Lines:
    """Names the line of each row. It keeps only the rows that do not stand right below the one before."""

    def __init__(self, *batches: Integers) -> None:
        self._rows: list[Integers] = []
        self._shifts: list[Integers] = []
        self.count = 0
        for lines in batches:
            self.extend(lines)

    def extend(self, lines: Integers) -> None:
        if len(lines):
            jumps = np.flatnonzero(np.diff(lines, prepend=-1) != 1)
            self._rows.append(self.count + jumps)
            self._shifts.append(lines[jumps] - self._rows[-1])
            self.count += len(lines)

    def __call__(self, row: int) -> str:
        run = np.concatenate(self._rows).searchsorted(row, "right") - 1
        return f"line {row + np.concatenate(self._shifts)[run]}"


def check_range(table: Table, names: Sequence[str], count: int) -> None:
    for name in names:
        ids = table.columns[name].values
        if len(ids) and not 1 <= ids.min() <= ids.max() <= count:
            row = int(((ids < 1) | (ids > count)).argmax())
            raise InputError(f"{table.place(row)}: there is no node {ids[row]}; the header has nodes 1 to {count}.")


def check_whole(table: Table, name: str) -> None:
    """Ids that are text would be other nodes than the numbered ones."""
    column = table.columns[name]
    if column.kind == "integer" or (column.kind == "decimal" and (column.values == np.rint(column.values)).all()):
        return
    ids = [(row, node) for row, node in enumerate(column.to_list()) if node is not None]
    odd = [(row, node) for row, node in ids if not _is_number(str(node).removesuffix(".0"))]
    for row, node in odd or ids:
        raise InputError(f"{table.place(row)}: {quoted(name)} is {quoted(node)}, but nodes here are plain integers.")


def _is_number(text: str) -> bool:
    return text.isascii() and text.isdigit() and len(text) <= 18 and (text == "0" or text[0] != "0")


def declared_nodes(origin: str, count: int, ends: Sequence[Integers], named: Sequence[int] = ()) -> Table | None:
    """Nodes 1 to ``count``, if some have no edge; only those ``named``, if the count is out of all proportion."""
    if count > sum(map(len, ends)) + MOST_SPARE_NODES:
        return Table({"id": Column(np.unique(named))}, origin) if named else None
    if any(len(ids) and not 1 <= ids.min() <= ids.max() <= count for ids in ends):
        return None
    has_edge = np.zeros(count + 1, np.bool_)
    for ids in ends:
        has_edge[ids] = True
    return None if has_edge[1:].all() else Table({"id": Column(np.arange(1, count + 1, dtype=np.int64))}, origin)


def given_nodes(options: Options, read_own: Callable[[File], Table | None]) -> tuple[Table, str]:
    """The user's node table and its key. ``read_own`` reads the format's own node file, and gives None for others."""
    file = load(options.nodes, features="points") if isinstance(options.nodes, (str, os.PathLike)) else None
    nodes = (file and read_own(file)) or node_table(options, file)
    keys = headers.key_column(nodes.columns)
    key = keys[0] if keys else nodes.resolve("id", " A node table needs one for its ids.")
    check_whole(nodes, key)
    return nodes, key


def start_of(file: File) -> bytes:
    """The file's first bytes, with their ASCII letters plain in any Unicode encoding."""
    return file.data[:32768].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").replace(b"\r", b"\n")
