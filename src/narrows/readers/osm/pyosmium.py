"""A file's elements through pyosmium, which reads XML, and the rare PBF that ``pbf.py`` leaves to it."""

import re
from array import array
from bisect import bisect_left
from collections.abc import Iterator
from typing import Any

import numpy as np

from narrows.control.bar import Advance
from narrows.errors import InputError, missing_extra, printable
from narrows.readers.files import File
from narrows.readers.osm.elements import MEMBER_KINDS, Elements
from narrows.readers.osm.pbf import damaged_pbf, with_history

#: The XML parser takes a buffer in one piece, and counts its bytes in 32 bits.
MOST_XML_BYTES = 1 << 30
_ELEMENTS_PER_ADVANCE = 10_000
#: The type of each array: "q" has 64 bits, and "i" has 32.
_SHARED_ARRAYS = {"ids": "q", "owners": "q", "keys": "i", "values": "i"}
_NODE_ARRAYS = {"points": "i"}
_WAY_ARRAYS = {"sizes": "q", "nodes": "q", "nodes_before": "q"}
_RELATION_ARRAYS = {"sizes": "q", "member_kinds": "i", "member_ids": "q", "member_roles": "i"}


def decode_with_pyosmium(file: File, is_xml: bool, advance: Advance) -> Elements:
    """``advance`` is given shares of the file; for PBF they are all 0, as its count of elements is not known."""
    try:
        import osmium  # noqa: F401
    except ImportError:
        raise missing_extra(f"{file.name} is OpenStreetMap", "maps") from None
    if is_xml and len(file.data) >= MOST_XML_BYTES:
        raise InputError(f"{file.name} is over the limit of 1 GiB for OpenStreetMap XML. Convert it to .osm.pbf.")
    total = file.data.count(b"<node") + file.data.count(b"<way") if is_xml else 0
    gatherer = _Gatherer()
    try:
        for count, element in enumerate(_elements(file, is_xml), 1):
            gatherer.add(element)
            if count % _ELEMENTS_PER_ADVANCE == 0:
                advance(_ELEMENTS_PER_ADVANCE / total if count <= total else 0)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Each C++ exception arrives as a different type, and all mean the same.
        raise _explained(file, is_xml, str(error)) from None
    return gatherer.elements()


class _Gatherer:
    """Fills the same arrays as the ``Decoder`` of ``kernels/pbf.py``."""

    def __init__(self) -> None:
        self._codes: dict[str, int] = {}
        self._nodes, self._ways, self._relations = (
            {name: array(kind) for name, kind in (_SHARED_ARRAYS | own).items()}
            for own in (_NODE_ARRAYS, _WAY_ARRAYS, _RELATION_ARRAYS)
        )

    def add(self, element: Any) -> None:
        if element.is_node():
            self._add_node(element)
        elif element.deleted:
            return
        elif element.is_way():
            self._add_way(element)
        else:
            self._add_relation(element)

    def elements(self) -> Elements:
        nodes, ways, relations = (
            {name: np.array(values) for name, values in arrays.items()}
            for arrays in (self._nodes, self._ways, self._relations)
        )
        return Elements.of(self._codes, nodes, ways, relations)

    def _add_node(self, node: Any) -> None:
        location = node.location
        if not node.deleted:
            self._add_id_and_tags(self._nodes, node)
        elif location.valid() and node.id >= 0:  # XML may still say where the node was, for a way that keeps it.
            self._nodes["ids"].append(node.id)
        else:
            return
        self._nodes["points"].extend((location.x, location.y))

    def _add_way(self, way: Any) -> None:
        self._add_id_and_tags(self._ways, way)
        nodes = [node.ref for node in way.nodes]
        self._ways["nodes"].extend(nodes)
        self._ways["sizes"].append(len(nodes))
        self._ways["nodes_before"].append(len(self._nodes["ids"]))

    def _add_relation(self, relation: Any) -> None:
        self._add_id_and_tags(self._relations, relation)
        self._relations["sizes"].append(len(relation.members))
        for member in relation.members:
            self._relations["member_kinds"].append(MEMBER_KINDS.index(member.type))
            self._relations["member_ids"].append(member.ref)
            self._relations["member_roles"].append(self._code(member.role))

    def _add_id_and_tags(self, arrays: dict[str, Any], element: Any) -> None:
        if len(element.tags):  # Most nodes have none, and to count is quicker than to iterate.
            for tag in element.tags:
                arrays["owners"].append(len(arrays["ids"]))
                arrays["keys"].append(self._code(tag.k))
                arrays["values"].append(self._code(tag.v))
        arrays["ids"].append(element.id)

    def _code(self, text: str) -> int:
        return self._codes.setdefault(text, len(self._codes))


def _elements(file: File, is_xml: bool, *filters: Any) -> Iterator[Any]:
    import osmium

    buffer = osmium.io.FileBuffer(file.data, "osm" if is_xml else "pbf")
    with osmium.io.Reader(buffer, osmium.osm.NODE | osmium.osm.WAY | osmium.osm.RELATION) as reader:
        if reader.header().has_multiple_object_versions:
            raise with_history(file)
        yield from osmium.OsmFileIterator(reader, *filters)


def _explained(file: File, is_xml: bool, message: str) -> InputError:
    cause = printable(message[:200]).rstrip(".")
    if not is_xml:
        return damaged_pbf(file, cause)
    if match := re.match(r"XML parsing error at line (\d+), column \d+: (.*)", cause):
        advice = " If it is in another encoding, save it as UTF-8." if "invalid token" in cause else ""
        return file.error(int(match[1]), f"the XML is damaged or cut short ({match[2]}).{advice}")
    return file.error(_line_of(file, message), f"this is not OpenStreetMap XML ({cause}).")


def _line_of(file: File, message: str) -> int:
    """osmium names no line for a bad value, so this finds the shortest start of the file that fails alike."""
    import osmium

    def fails_alike(offset: int) -> bool:
        start = file._replace(data=file.data[: offset + 1])
        try:
            for _ in _elements(start, True, osmium.filter.EntityFilter(osmium.osm.NOTHING)):
                pass
        except Exception as error:
            return str(error) == message
        return False

    ends = np.flatnonzero(np.frombuffer(file.data, np.uint8) == ord("\n"))
    return bisect_left(range(len(ends)), True, key=lambda line: fails_alike(int(ends[line]))) + 1
