"""TNTP network and node files, as in Transportation Networks for Research."""

import re
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from narrows.errors import InputError, quoted
from narrows.model import headers
from narrows.model.contents import Contents
from narrows.model.forks import refuse_stuck_polars
from narrows.model.metadata import Metadata
from narrows.model.table import Table, free_name
from narrows.readers.files import File, as_utf8
from narrows.readers.formats import Options
from narrows.readers.graphs.numbered import Integers, Lines, check_whole, declared_nodes, given_nodes, start_of
from narrows.readers.graphs.records import MOST_COLUMNS, plain_column
from narrows.readers.tables.cells import HEADER_ROWS, id_columns, named_cells

_LINKS = ["init_node", "term_node", "capacity", "length", "free_flow_time", "b", "power", "speed", "toll", "link_type"]
_NODES = ["node", "x", "y"]
_COUNTS = ("NUMBER OF LINKS", "NUMBER OF NODES", "FIRST THRU NODE")
#: A name in a header that has only spaces to part them, with its unit.
_NAME = re.compile(r"(?i)(?:(?:init|term) node|free flow time|speed limit|link type|\S+)(?: \([^()]*\))?")


def read(files: list[File], options: Options) -> Contents:
    file = as_utf8(files[0], options.encoding)
    text = _lines(file)
    counts = _counts(file, text)
    if "NUMBER OF LINKS" not in counts:
        raise InputError(
            f"{file.name} has no <NUMBER OF LINKS>, so it is no TNTP network. Give a node file with nodes= (--nodes)."
        )
    edges, (source, target) = _table(file, text, _LINKS, headers.end_columns, 2)
    line, claimed = counts["NUMBER OF LINKS"]
    if edges.length != claimed:
        raise file.error(
            line,
            f"the header declares {claimed:,} links, but the file has {edges.length:,}."
            + " Is it cut short?" * (edges.length < claimed),
        )
    ends = [edges.columns[name].values for name in (source, target)]
    if options.nodes is None:
        nodes, key = declared_nodes(file.name, counts.get("NUMBER OF NODES", (0, 0))[1], ends), "id"
    else:
        nodes, key = given_nodes(options, lambda other: _node_table(other, options.encoding))
    _, first_thru = counts.get("FIRST THRU NODE", (0, 0))
    ids = np.concatenate(ends)
    # 1 is the usual way to say that there are no zones, even where nodes are numbered from 0.
    zones = np.unique(ids[ids < first_thru]) if first_thru > 1 else ()
    return Contents(edges, nodes, source, target, True, key, Metadata(zones=zones))


def _node_table(file: File, encoding: str | None) -> Table | None:
    is_own = re.search(r"(?i)\.tntp(\.gz|\.bz2|\.xz)?$", file.name) or re.match(
        rb"(?i)\s*(~|<NUMBER|node[ \t]+x[ \t]+y[ \t;]*\n)", start_of(file)
    )
    if not is_own:
        return None
    file = as_utf8(file, encoding)
    return _table(file, _lines(file), _NODES, headers.key_column, 1)[0]


class _Text(NamedTuple):
    """The lines that are not empty, and the number of each."""

    lines: pl.Series
    numbers: Integers


def _lines(file: File) -> _Text:
    refuse_stuck_polars()
    parts = re.split("(\n+)", file.data.decode())
    numbers = np.cumsum([1, *map(len, parts[1::2])], dtype=np.int64)
    return _Text(pl.Series(parts[::2], dtype=pl.String).str.strip_chars(), numbers)


def _counts(file: File, whole: _Text) -> dict[str, tuple[int, int]]:
    """The line and the value of each count in the metadata."""
    counts, (text, numbers) = {}, whole
    for row in text.str.starts_with("<").arg_true():
        tag, _, rest = text[row][1:].partition(">")
        tag, value = " ".join(tag.upper().split()), rest.partition("~")[0].strip()
        if tag in counts:
            raise file.error(int(numbers[row]), f"<{tag}> is given a second time.")
        if tag in _COUNTS:
            if not re.fullmatch("[0-9]{1,18}", value):
                raise file.error(int(numbers[row]), f"<{tag}> is {quoted(value)}, but it must be a whole number.")
            counts[tag] = int(numbers[row]), int(value)
    return counts


def _table(
    file: File, whole: _Text, usual: list[str], find_ids: Callable[[Collection[str]], Sequence[str]], id_count: int
) -> tuple[Table, Sequence[str]]:
    """The rows under their header, and the names of their id columns."""
    text, numbers = whole
    places = text.str.contains("^[^~<;]|^;.").arg_true().to_numpy().astype(np.int64)
    above = text[: int(places[0])] if len(places) else text
    headers = above.filter(above.str.starts_with("~")).tail(HEADER_ROWS).to_list()
    if len(places) and text[int(places[0])][0].isalpha() and _header([text[int(places[0])]], find_ids, None):
        headers, places = [text[int(places[0])]], places[1:]
    rows = text.gather(places).str.replace("~.*", "").str.strip_chars()
    is_closed = rows.str.ends_with(";")
    if len(rows) > 1 and is_closed[:-1].all() and not is_closed[-1] and not file.data.endswith(b"\n"):
        raise file.error(numbers[places[-1]], "this row lacks the ; that ends the others. Is the file cut short?")
    rows = rows.str.strip_suffix(";")
    if (is_crowded := rows.str.contains(";", literal=True)).any():
        raise file.error(numbers[places[is_crowded.arg_true()[0]]], "a ; ends a row, but this line goes on after it.")
    words = rows.str.extract_all(r"\S+")
    width = int(words.list.len().mode().sort()[-1]) if len(rows) else None
    names = _header(headers, find_ids, width) or (usual if width in (None, len(usual)) else [])
    if width == len(usual) and width - 2 <= len(names) < width and not (words.list.len() == len(names)).any():
        names += [free_name(name, names) for name in usual[len(names) :]]  # The format fixes the order of its fields.
    if not id_count <= len(names) <= MOST_COLUMNS:
        raise file.error(
            numbers[places[0]] if len(places) else 1,
            f'the rows need a header such as "~ {" ".join(usual[:3])}" above them, with up to {MOST_COLUMNS:,} names.',
        )
    frame = _cells(file, rows, words, numbers[places], len(names))
    cells = named_cells(file.name, names, frame, numbers[places], "\t", trim=True)
    id_names = find_ids(cells.names) or cells.names[:id_count]
    ids = {name: id_columns([cells.text(name)])[0] for name in id_names}
    columns = {name: ids[name] if name in ids else plain_column(cells.text(name)) for name in cells.names}
    table = Table(columns, file.name, Lines(cells.lines))
    for name in id_names:
        check_whole(table, name)
    return table, id_names


def _header(lines: list[str], find_ids: Callable[[Collection[str]], Sequence[str]], width: int | None) -> list[str]:
    """The names in the last comment that names the ids, or else in the last with tabs that fits the rows."""
    known, others = [], []
    for line in reversed(lines):
        line = line.strip("~; \t")
        for parts in (line.split("\t"), re.split(r"\s{2,}|\t", line), _NAME.findall(line), line.split()):
            names = [part.strip() for part in parts if part.strip()]
            if find_ids(names):
                known.append(names)
            elif "\t" in line and len(names) == width and not names[0].isdigit():
                others.append(names)
    return next((names for names in known if len(names) == width), next(iter(known + others), []))


def _cells(file: File, rows: pl.Series, words: pl.Series, lines: Integers, width: int) -> pl.DataFrame:
    """Any white space parts cells. Where that gives too few, two tabs in a row stand around an empty one."""
    if (words.list.len() != width).any():
        tabbed = rows.str.strip_suffix("\t").str.split("\t")
        is_wrong = (words.list.len() != width) & (tabbed.list.len() != width)
        if is_wrong.any():
            row = is_wrong.arg_true()[0]
            raise file.error(lines[row], f"this row has {len(words[row])} cells, but the header has {width}.")
        words = words.zip_with(words.list.len() == width, tabbed)
    return pl.DataFrame({str(index): words.list.get(index) for index in range(width)})
