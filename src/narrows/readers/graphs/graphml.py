"""GraphML 1.0: one flat graph, with typed attributes. Nothing is expanded or fetched."""

import re
from typing import NamedTuple, NoReturn
from xml.parsers import expat

import numpy as np

from narrows.errors import InputError, listed, quoted
from narrows.model.contents import Contents
from narrows.model.metadata import graph_metadata
from narrows.model.shapes import refuse_linked_crs
from narrows.model.table import free_name
from narrows.readers.files import File, as_utf8
from narrows.readers.formats import Options
from narrows.readers.graphs.records import MOST_DEPTH, Records, Value, contents_of, with_directions

_CHILDREN = {
    "": ("graphml",),
    "graphml": ("desc", "key", "data", "graph"),
    "key": ("desc", "default"),
    "graph": ("desc", "data", "node", "edge"),
    "node": ("desc", "data"),
    "edge": ("desc", "data"),
}
_UNSUPPORTED = {
    "hyperedge": "hyperedges",
    "port": "ports",
    "locator": "locators, which point to other files,",
    "graph": "nested graphs",
}
#: Gephi writes "integer" for the standard's "int".
_TYPES = ("boolean", "int", "integer", "long", "float", "double", "string")
_TRUTH = {"true": True, "1": True, "false": False, "0": False}
#: Stands in the stack of open elements for one that is no part of the graph.
_OTHER = "other"


class _Key(NamedTuple):
    name: str
    type: str
    domain: str


def read(files: list[File], options: Options) -> Contents:
    parser = _Parser(as_utf8(files[0], options.encoding or _declared_encoding(files[0])), options.directed)
    parser.parse()
    is_directed = np.array(parser.is_directed, np.bool_)
    directed = bool(is_directed.all() if len(is_directed) else parser.edge_default)
    if any(parser.edge_ids):
        parser.edges.values[free_name("id", parser.edges.values)] = parser.edge_ids
    contents = contents_of(parser.nodes, parser.edges, directed, has_quoted_numbers=True)
    metadata = graph_metadata(parser.defaults["graph"] | parser.values["graph"], contents.edges.columns)
    refuse_linked_crs(files[0].name, metadata.crs or "")
    return with_directions(contents._replace(metadata=metadata), is_directed, options)


def _declared_encoding(file: File) -> str | None:
    """The code page that the XML declaration names. The forms of Unicode show themselves more reliably."""
    match = re.match(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"'](?!(?i:utf))([\w.-]+)", file.data[:200])
    if match is None:
        return None
    try:
        "<".encode(match[1].decode())
    except (LookupError, UnicodeError):
        raise file.error(1, f"there is no text encoding {quoted(match[1].decode())}.") from None
    return match[1].decode()


class _Parser:
    def __init__(self, file: File, directed: bool | None) -> None:
        self.file = file
        self.nodes, self.edges = Records(file, "id"), Records(file, "source", "target")
        self.edge_ids: list[Value | None] = []
        self.is_directed: list[bool] = []
        self.edge_default = directed
        self.defaults: dict[str, dict[str, Value | None]] = {"graph": {}, "node": {}, "edge": {}}
        #: The values of the element of each kind that was opened last.
        self.values: dict[str, dict[str, Value | None]] = {"graphml": {}}
        self._keys: dict[str, _Key] = {}
        self._key = _Key("", "string", "all")
        self._open: list[tuple[str, int, dict[str, str]]] = [("", 0, {})]
        #: The text of the open value; None outside one, and once it proves to hold markup.
        self._text: list[str] | None = None
        self._body = file.data.lstrip()
        self._lines_above = file.line_at(len(file.data) - len(self._body)) - 1
        self._expat = expat.ParserCreate("utf-8", " ")

    def parse(self) -> None:
        parser = self._expat
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._characters
        parser.EntityDeclHandler = parser.AttlistDeclHandler = self._refuse_declaration
        parser.EndDoctypeDeclHandler = self._refuse_references
        try:
            parser.Parse(self._body, True)
        except expat.ExpatError as error:
            raise self.file.error(
                self._lines_above + error.lineno,
                f"the XML is damaged or cut short ({expat.ErrorString(error.code)}).",
            ) from None
        finally:
            del self._expat  # Its handlers refer back to this object.
        if "graph" not in self.values:
            raise InputError(f"{self.file.name} has no <graph>.")

    def _error(self, cause: str) -> InputError:
        return self.file.error(self._lines_above + self._expat.CurrentLineNumber, cause)

    def _refuse_declaration(self, *_: object) -> NoReturn:
        raise self._error("XML entity and attribute declarations are not read. Remove the DOCTYPE.")

    def _refuse_references(self) -> None:
        """After a DOCTYPE that names another file, expat would drop unknown entities without a word."""
        if match := re.search(rb"&(?!(?:amp|lt|gt|quot|apos);)[^\s#&;<]+;", self.file.data):
            raise self.file.error(
                self.file.line_at(match.start()),
                f"the XML entity {quoted(match[0].decode())} is not expanded. Write out its text.",
            )

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if len(self._open) > MOST_DEPTH:
            raise self._error(f"elements are nested more than {MOST_DEPTH} deep, the limit.")
        space, _, tag = name.rpartition(" ")
        parent = self._open[-1][0]
        if parent == "graphml" and tag == "graph" and "graph" in self.values:
            raise self._error("a second graph starts here. Save each graph in a file of its own.")
        if parent not in _CHILDREN or (parent and space and space != self._open[1][2]["xmlns"]):
            tag, self._text = _OTHER, None
        elif tag not in _CHILDREN[parent]:
            if parent and tag in _UNSUPPORTED:
                raise self._error(f"{_UNSUPPORTED[tag]} are not supported. Save the graph as plain nodes and edges.")
            raise self._error(f"GraphML has no element {quoted(tag)} {f'in <{parent}>' if parent else 'at the top'}.")
        elif tag == "data":
            self._start_data(attributes.get("key", ""), parent)
        elif tag in ("node", "edge"):
            self.values[tag] = {}
        elif tag == "default":
            self._text = []
        elif tag == "key":
            self._start_key(attributes)
        elif tag == "graph":
            self._start_graph(attributes.get("edgedefault"))
        elif tag == "graphml":
            attributes["xmlns"] = space
        self._open.append((tag, self._lines_above + self._expat.CurrentLineNumber, attributes))

    def _start_key(self, attributes: dict[str, str]) -> None:
        key_id = attributes.get("id")
        if not key_id or key_id in self._keys:
            raise self._error("each key needs an id of its own.")
        if "graph" in self.values:
            raise self._error("keys must come before the graph.")
        kind = attributes.get("attr.type", "string")
        if kind not in _TYPES:
            raise self._error(f"there is no attr.type {quoted(kind)}. The types are {listed(_TYPES)}.")
        self._key = self._keys[key_id] = _Key(attributes.get("attr.name") or key_id, kind, attributes.get("for", "all"))

    def _start_graph(self, edge_default: str | None) -> None:
        if edge_default in ("directed", "undirected"):
            self.edge_default = edge_default == "directed"
        elif self.edge_default is None:
            raise self._error('the graph needs edgedefault="directed" or edgedefault="undirected".')
        self.values["graph"] = {}

    def _start_data(self, key_id: str, owner: str) -> None:
        if key_id not in self._keys:
            raise self._error(f"no <key> above has the id {quoted(key_id)}.")
        self._key, self._text = self._keys[key_id], []
        if self._key.name in self.values[owner]:
            raise self._error(f"this {owner} has a second value of {quoted(self._key.name)}.")

    def _characters(self, text: str) -> None:
        if self._text is not None:
            self._text.append(text)

    def _end(self, _: str) -> None:
        tag, line, attributes = self._open.pop()
        if self._text is not None:
            value, self._text = self._value("".join(self._text).strip(), line), None
            if tag == "data":
                self.values[self._open[-1][0]][self._key.name] = value
            else:
                for domain, defaults in self.defaults.items():
                    if self._key.domain in (domain, "all"):
                        defaults[self._key.name] = value
        elif tag == "node":
            self.nodes.add(line, attributes, self.defaults[tag] | self.values[tag])
        elif tag == "edge":
            self.edges.add(line, attributes, self.defaults[tag] | self.values[tag])
            self.edge_ids.append(attributes.get("id"))
            flag = attributes.get("directed")
            is_directed = self.edge_default if flag is None else _TRUTH.get(flag.strip().lower())
            if is_directed is None:
                raise self.file.error(line, f"directed is {quoted(flag)}, but it must be true or false.")
            self.is_directed.append(is_directed)

    def _value(self, text: str, line: int) -> Value | None:
        name, kind, _ = self._key
        if kind == "string" or not text:
            return text or None
        try:
            if kind == "boolean":
                return _TRUTH[text.lower()]
            if "_" not in text:  # Python would pass over it.
                return float(text) if kind in ("float", "double") else int(text)
        except (KeyError, ValueError):
            pass
        raise self.file.error(line, f"{quoted(name)} is {quoted(text)}, but its key has the type {kind}.")
