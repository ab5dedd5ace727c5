"""DIMACS shortest-path (.gr), coordinate (.co) and maximum-flow (.max) files, from the 1st and 9th Challenges."""

import os
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from narrows.errors import InputError, quoted
from narrows.kernels.integers import read_integers
from narrows.model.contents import Contents
from narrows.model.metadata import Defaults, Metadata
from narrows.model.table import Column, Table, free_name
from narrows.readers.files import File, as_utf8
from narrows.readers.formats import Options
from narrows.readers.graphs.numbered import Lines, check_range, declared_nodes, given_nodes, start_of

_BATCH_BYTES = 8 << 20
_END = rb"[ \t]*+(?:\n|\Z)"
_COUNT = rb"[ \t]++([0-9]{1,18}+)"
_COMMENTS = re.compile(rb"(?:\s++|c[^\n]*+)*+")
_PROBLEM = re.compile(rb"p[ \t]+(sp|max)" + _COUNT * 2 + _END)
_COORDINATES = re.compile(rb"p[ \t]+aux[ \t]+sp[ \t]+co" + _COUNT + _END)
_TERMINAL = re.compile(rb"n" + _COUNT + rb"[ \t]+([st])" + _END)
_ENDS = ("source", "target")


class _Graph(NamedTuple):
    arcs: Table
    value: str
    node_count: int
    defaults: Defaults


def read(files: list[File], options: Options) -> Contents:
    names = _column_names([file.name for file in files])
    # Taking each file out of the list lets its bytes go once they are read.
    first = _graph(_decoded(files.pop(0)))
    columns = {end: first.arcs.columns[end] for end in _ENDS}
    columns[names[0] if files else first.value] = first.arcs.columns[first.value]
    for name in names[1:]:
        other = _graph(_decoded(files.pop(0)))
        _check_same(first, other)
        columns[name] = other.arcs.columns[other.value]
    edges = first.arcs
    edges.columns = columns
    if options.nodes is None:
        terminals = [node for node in first.defaults[:2] if isinstance(node, int)]
        ends = [columns[end].values for end in _ENDS]
        nodes, key = declared_nodes(edges.origin, first.node_count, ends, terminals), "id"
    else:
        nodes, key = given_nodes(options, lambda file: _coordinates(file, first.node_count))
    return Contents(edges, nodes, *_ENDS, True, key, Metadata(defaults=first.defaults))


def _column_names(paths: Sequence[str]) -> list[str]:
    """The words in which the files' names differ, or else their whole stems."""
    stems = [os.path.splitext(re.sub(r"(?i)\.(gz|bz2|xz)$", "", os.path.basename(path)))[0] for path in paths]
    words = [re.split(r"([\W_]+)", stem) for stem in stems]
    before = _shared_count(words)
    after = _shared_count([each[before:][::-1] for each in words])
    names = ["".join(each[before : len(each) - after]) for each in words]
    if not all(name.isidentifier() for name in names):
        names = stems
    for index, name in enumerate(names):
        if name in names[:index]:
            raise InputError(
                f"{paths[names.index(name)]} and {paths[index]} would both give the column {quoted(name)}. Rename one."
            )
    return [free_name(name, (*_ENDS, *names)) if name in _ENDS else name for name in names]


def _shared_count(words: list[list[str]]) -> int:
    """How many words all the lists have in common at their start."""
    return [*(len(set(each)) == 1 for each in zip(*words, strict=False)), False].index(False)


def _decoded(file: File) -> File:
    """Only comments may hold more than ASCII, so their code page does not matter."""
    return as_utf8(file, None if b"\0" in file.data[:64] else "latin-1")


def _past_comments(file: File, start: int) -> int:
    match = _COMMENTS.match(file.data, start)
    return match.end() if match else start


def _unexpected(file: File, start: int, expected: str) -> InputError:
    found = file.data[start : start + 200].partition(b"\n")[0].decode(errors="replace").strip()
    return file.error(
        file.line_at(start), f"expected {expected}, but found {quoted(found) if found else 'the end of the file'}."
    )


def _graph(file: File) -> _Graph:
    start = _past_comments(file, 0)
    problem = _PROBLEM.match(file.data, start)
    if problem is None:
        raise _unexpected(file, start, '"p sp NODES ARCS" or "p max NODES ARCS"')
    node_count, start = int(problem[2]), problem.end()
    terminals: dict[bytes, int] = {}
    while problem[1] == b"max" and len(terminals) < 2:
        start = _past_comments(file, start)
        match = _TERMINAL.match(file.data, start)
        if match is None or match[2] in terminals or not 1 <= int(match[1]) <= node_count:
            role = "t" if b"s" in terminals else "s"
            raise _unexpected(file, start, f'"n NODE {role}" with a node from 1 to {node_count}')
        terminals[match[2]], start = int(match[1]), match.end()
    value = "capacity" if terminals else "weight"
    arcs = _rows(file, start, "a", (*_ENDS, value))
    _check_count(file, problem.start(), int(problem[3]), arcs, "arcs")
    check_range(arcs, _ENDS, node_count)
    return _Graph(arcs, value, node_count, Defaults(terminals.get(b"s"), terminals.get(b"t")))


def _rows(file: File, start: int, letter: str, names: Sequence[str]) -> Table:
    """The rest of the file, where each line is a comment, or a letter and three integers."""
    data, mark = file.data, letter.encode()
    valid = re.compile(rb"(?:" + mark + rb"[ \t]++[-+]?+[0-9]{1,18}+" * 3 + _END + rb"|\s++|c[^\n]*+)*+")
    # A row takes at least 8 bytes, and pages that are never written take no memory.
    columns = [np.empty(min(data.count(mark, start), (len(data) - start + 1) // 8), np.int64) for _ in names]
    lines, line = Lines(), file.line_at(start)
    while start < len(data):
        end = data.find(b"\n", start + _BATCH_BYTES) + 1 or len(data)
        match = valid.match(data, start, end)
        if match and match.end() < end:
            raise _unexpected(file, match.end(), f'"{letter} {" ".join(names).upper()}" in integers of up to 18 digits')
        batch = re.sub(rb"c[^\n]*", b"", data[start:end])
        numbers, _ = read_integers(batch.replace(mark, b" "))
        for index, column in enumerate(columns):
            column[lines.count : lines.count + len(numbers) // 3] = numbers[index::3]
        letters = np.frombuffer(batch, np.uint8)
        is_break = letters[(letters == ord("\n")) | (letters == ord(mark))] == ord("\n")
        lines.extend(line + np.cumsum(is_break)[~is_break])
        start, line = end, line + int(is_break.sum())
    return Table(
        {name: Column(column[: lines.count]) for name, column in zip(names, columns, strict=True)}, file.name, lines
    )


def _check_count(file: File, header: int, claimed: int, rows: Table, things: str) -> None:
    if rows.length != claimed:
        raise file.error(
            file.line_at(header),
            f"the header declares {claimed:,} {things}, but the file has {rows.length:,}."
            + " Is it cut short?" * (rows.length < claimed),
        )


def _check_same(first: _Graph, other: _Graph) -> None:
    one, two = first.arcs, other.arcs
    advice = "Files that are read together must list the same arcs in the same order."
    if (one.length, first.node_count) != (two.length, other.node_count):
        raise InputError(
            f"{two.origin} has {other.node_count:,} nodes and {two.length:,} arcs, "
            f"but {one.origin} has {first.node_count:,} and {one.length:,}. {advice}"
        )
    if first.defaults != other.defaults:
        raise InputError(f"{two.origin} and {one.origin} do not name the same source and sink. Read them apart.")
    differs = np.logical_or(*(one.columns[end].values != two.columns[end].values for end in _ENDS))
    if differs.any():
        row = int(differs.argmax())
        raise InputError(f"{two.place(row)}: this arc is not the one at {one.place(row)}. {advice}")


def _coordinates(file: File, node_count: int) -> Table | None:
    if not re.search(r"(?i)\.co(\.gz|\.bz2|\.xz)?$", file.name) and not re.search(rb"(?m)^p\s+aux\s", start_of(file)):
        return None
    file = _decoded(file)
    start = _past_comments(file, 0)
    problem = _COORDINATES.match(file.data, start)
    if problem is None or int(problem[1]) != node_count:
        raise _unexpected(file, start, f'"p aux sp co {node_count}", to match the graph')
    nodes = _rows(file, problem.end(), "v", ("id", "lon", "lat"))
    _check_count(file, start, node_count, nodes, "nodes")
    check_range(nodes, ["id"], node_count)
    for name in ("lon", "lat"):
        nodes.columns[name] = Column(nodes.columns[name].values / 1e6)
    return nodes
