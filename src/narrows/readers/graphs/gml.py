"""GML, the Graph Modelling Language (Himsolt): nested lists of keys and values."""

import html
import re
import warnings
from collections.abc import Iterator
from html.entities import html5

import numpy as np

from narrows.errors import InputError, quoted
from narrows.model.contents import Contents
from narrows.model.directions import ALONG, BOTH, FLAGS, holds_some, ways_by
from narrows.model.table import Column, free_name
from narrows.model.values import Items
from narrows.readers.files import File, as_utf8
from narrows.readers.formats import Options
from narrows.readers.graphs.records import MOST_DEPTH, Records, Value, contents_of, with_directions

_GAP = r"(?:\s++|#[^\n]*+)*+"
#: Something matches at every place, so no text is passed over.
_ENTRY = re.compile(
    rf'{_GAP}(?:(?P<key>[^\W\d][\w.-]{{0,253}}+)(?=[\s\["#]){_GAP}(?P<value>\[|"[^"]*+"|[^\s\[\]"#]++)'
    r"|(?P<other>\]|\S+|\Z))"
)
_NUMBER = re.compile(r"(?i)[-+]?(?:([0-9]++)|(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:e[-+]?[0-9]++)?|inf|nan)", re.ASCII)
_ENTITY = re.compile(r"&(#[0-9]{1,7};|#[xX][0-9a-fA-F]{1,6};|[A-Za-z0-9]{1,32};)")
#: A line, a key and its value as written; the end of a list is the value "]".
_Entries = Iterator[tuple[int, str, str]]


def read(files: list[File], options: Options) -> Contents:
    file = as_utf8(files[0], options.encoding)
    if re.match(rb"\s*<", file.data):
        raise InputError(f"{file.name} is XML, not the Graph Modelling Language. Save map data as a GeoPackage.")
    contents = None
    entries = _entries(file)
    for line, key, value in entries:
        if (key, value) == ("graph", "["):
            if contents is not None:
                raise file.error(line, "a second graph starts here. Save each graph in a file of its own.")
            contents = _graph(file, entries)
        elif key in ("node", "edge"):
            raise file.error(line, f"this {key} is outside the graph. Check the brackets above it.")
        elif value == "[":
            _flattened(file, entries)
    if contents is None:
        raise InputError(f"{file.name} has no graph [ ... ].")
    flag, codes = contents.edges.find("directed"), {**FLAGS, "": ALONG if contents.directed else BOTH}
    is_directed = np.full(contents.edges.length, contents.directed)
    if flag is not None and holds_some(contents.edges.columns[flag], codes):  # As Gephi writes a mixed graph.
        is_directed = ~ways_by(contents.edges, flag, codes, None)[1]
        contents = contents._replace(metadata=contents.metadata._replace(convention="Gephi"))
    return with_directions(_by_labels(contents), is_directed, options)


def _by_labels(contents: Contents) -> Contents:
    """NetworkX numbers the nodes from 0, and keeps their own ids as labels. Whole numbers there would be mistaken."""
    nodes, edges = contents.nodes, contents.edges
    if nodes is None or "label" not in nodes.columns or nodes.columns[contents.key].kind != "integer":
        return contents
    ids, labels = nodes.columns[contents.key], nodes.columns["label"].to_list()
    if ids.to_list() != list(range(nodes.length)) or len(set(labels)) < len(labels):
        return contents
    if not all(isinstance(label, str) and re.fullmatch("0|-?[1-9][0-9]{0,17}", label) for label in labels):
        for row, label in enumerate(map(str, labels)):
            if re.fullmatch(r"[0-9]{1,9}(\.0)?", label) and row != float(label) < len(labels):
                cause = f"node {row} has the label {quoted(label)}, which is another node's id. Queries go by the ids"
                warnings.warn(f"{nodes.place(row)}: {cause}.", stacklevel=2)
                break
        return contents
    own = Column(np.array(list(map(int, labels)), np.int64))
    if (own.values == ids.values).all():
        return contents
    return contents._replace(
        edges=edges.with_columns(
            {end: own.take(edges.columns[end].values) for end in (contents.source, contents.target)}
        ),
        nodes=nodes.with_columns({contents.key: own, free_name("gml_id", nodes.columns): ids}),
        metadata=contents.metadata._replace(convention="NetworkX, with the labels as ids"),
    )


def _entries(file: File) -> _Entries:
    """The file's entries, checked so that each list that opens also closes."""
    text, line, counted = file.data.decode(), 1, 0
    opened: list[int] = []
    for match in _ENTRY.finditer(text):
        key, value, other = match.groups()
        start = match.start("key" if key else "other")
        line, counted = line + text.count("\n", counted, start), start
        if value == "[":
            opened.append(line)
            if len(opened) > MOST_DEPTH:
                raise file.error(line, f"lists are nested more than {MOST_DEPTH} deep, the limit.")
        elif other == "]" and opened:
            opened.pop()
        elif other:
            raise file.error(
                line, f"a key and its value should start at {quoted(other)}. Check the quotes and brackets."
            )
        elif not key:
            break
        yield line, key or "", value or "]"
    if opened:
        raise file.error(opened[-1], "a list opens here and is never closed. Is the file cut short?")


def _graph(file: File, entries: _Entries) -> Contents:
    records = {"node": Records(file, "id"), "edge": Records(file, "source", "target")}
    directed = False
    for line, key, value in entries:
        if value == "]":
            break
        if key in records:
            if value != "[":
                raise file.error(line, f"a list in brackets must follow {quoted(key)}.")
            _add(records[key], line, _flattened(file, entries))
        elif key == "directed":
            if value not in ("0", "1"):
                raise file.error(line, f"directed is {quoted(value)}, but it must be 0 or 1.")
            directed = value == "1"
        elif value == "[":
            _refuse_nesting(file, line, key)
            _flattened(file, entries)
    return contents_of(records["node"], records["edge"], directed, has_quoted_numbers=False)


def _flattened(file: File, entries: _Entries) -> dict[str, list[str]]:
    """The values up to the end of the open list. Those of inner lists get names such as ``graphics.x``."""
    values: dict[str, list[str]] = {}
    prefixes = [""]
    while prefixes:
        line, key, value = next(entries)
        if value == "[":
            _refuse_nesting(file, line, key)
            prefixes.append(f"{prefixes[-1]}{key}.")
            if len(prefixes[-1]) > 1000:
                raise file.error(line, "the keys of these nested lists have more than 1,000 letters, the limit.")
        elif value == "]":
            prefixes.pop()
        else:
            values.setdefault(prefixes[-1] + key, []).append(value)
    return values


def _refuse_nesting(file: File, line: int, key: str) -> None:
    if key in ("graph", "node", "edge"):
        raise file.error(
            line, f"this {key} is inside another list. Nested graphs are not supported; or is a ] missing above?"
        )


def _add(records: Records, line: int, written: dict[str, list[str]]) -> None:
    ids = {}
    for role in records.ids:
        first, *others = written.pop(role, [""])
        if others:
            raise records.file.error(line, f"{quoted(role)} is given more than once in this list.")
        ids[role] = _text(first)
    records.add(line, ids, {name: _value(words) for name, words in written.items()})


def _value(words: list[str]) -> Value | None:
    """A key that repeats gives a list. NetworkX starts a list of one with a word of its own."""
    if len(words) > 1:
        return Items(_value([word]) for word in words if word != '"_networkx_list_start"')
    # Python refuses to convert an integer of thousands of digits.
    if len(words[0]) < 400 and (number := _NUMBER.fullmatch(words[0])):
        return int(number[0]) if number[1] else float(number[0])
    return _text(words[0]) or None


def _text(word: str) -> str:
    return _ENTITY.sub(_character, word.strip('"'))


def _character(entity: re.Match[str]) -> str:
    return html.unescape(entity[0]) if entity[1].startswith("#") else html5.get(entity[1], entity[0])
