"""An OpenStreetMap file, XML or PBF, through pyosmium."""

import operator
import re
from bisect import bisect_left
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from narrows.errors import InputError, missing_extra, printable
from narrows.readers.files import File, as_utf8

#: The XML parser takes a buffer in one piece, and counts its bytes in 32 bits.
MOST_XML_BYTES = 1 << 30


class OsmFile:
    """Elements may come in any order, and ids may be negative, as in files from editors."""

    def __init__(self, file: File) -> None:
        try:
            import osmium
        except ImportError:
            raise missing_extra(f"{file.name} is OpenStreetMap", "maps") from None
        self._osmium: Any = osmium
        if file.data.startswith((b"\xff\xfe", b"\xfe\xff")):
            # An editor that saves as UTF-16 leaves the declaration as it was, so the byte-order mark decides.
            file = File(file.name, re.sub(rb"\A(<\?xml[^>]*?)encoding=.[-\w]+.", rb"\1", as_utf8(file, None).data))
        self._file = file
        self._is_xml = file.data[4:15] != b"\n\tOSMHeader" and (
            not file.name.lower().endswith(".pbf") or b"<osm" in file.data[:1024]
        )
        if self._is_xml and len(file.data) >= MOST_XML_BYTES:
            raise InputError(f"{file.name} is over the limit of 1 GiB for OpenStreetMap XML. Convert it to .osm.pbf.")
        self._locations = osmium.index.create_map("sparse_mem_array")

    def with_keys(self, keys: Mapping[str, Sequence[str]]) -> Iterator[Any]:
        """The elements that have one of the keys for their kind: node, way or relation. Then ``places`` works."""
        osmium = self._osmium
        locator = osmium.NodeLocationsForWays(self._locations)
        locator.ignore_errors()
        kinds = {kind: getattr(osmium.osm, kind.upper()) for kind in keys}
        filters = [osmium.filter.KeyFilter(*keys[kind]).enable_for(bit) for kind, bit in kinds.items()]
        wanted = reduce(operator.or_, kinds.values())
        elements = self._elements(
            self._file.data, wanted | osmium.osm.NODE, locator, osmium.filter.EntityFilter(wanted), *filters
        )
        yield from (element for element in elements if not element.deleted)
        # The locator sorts its index on meeting a way, and nodes may have come after the last one.
        for _ in self._elements(b'<osm version="0.6"><way id="1"/></osm>', osmium.osm.WAY, locator, is_xml=True):
            pass

    def nodes_of_ways(self, ids: Collection[int]) -> dict[int, list[int]]:
        filters = [] if min(ids, default=0) < 0 else [self._osmium.filter.IdFilter(ids)]
        ways = self._elements(self._file.data, self._osmium.osm.WAY, *filters) if ids else ()
        return {way.id: [node.ref for node in way.nodes] for way in ways if way.id in ids and not way.deleted}

    def places(self, ids: NDArray[np.int64]) -> NDArray[np.float64]:
        """A row of longitude and latitude for each node; NaN if the file does not hold it."""
        unindexed = {}
        if (ids < 0).any():
            with self.explained():
                for node in self._elements(self._file.data, self._osmium.osm.NODE):
                    if node.id < 0 and not node.deleted:
                        unindexed[node.id] = node.location
        places = np.full((len(ids), 2), np.nan)
        for row, node in enumerate(ids.tolist()):
            with suppress(KeyError):
                location = unindexed[node] if node < 0 else self._locations.get(node)
                if not location.valid():
                    raise self.error_at("node", node, "has a latitude or a longitude that is out of range.")
                places[row] = location.lon, location.lat
        return places

    def _elements(self, data: bytes, kinds: Any, *handlers: Any, is_xml: bool = False) -> Iterator[Any]:
        buffer = self._osmium.io.FileBuffer(data, "osm" if is_xml or self._is_xml else "pbf")
        with self._osmium.io.Reader(buffer, kinds) as reader:
            if reader.header().has_multiple_object_versions:
                raise InputError(f"{self._file.name} holds changes or history. Use a plain extract.")
            yield from self._osmium.OsmFileIterator(reader, *handlers)

    @contextmanager
    def explained(self) -> Iterator[None]:
        try:
            yield
        except (InputError, MemoryError):
            raise
        except Exception as error:  # Each C++ exception arrives as a different type, and all mean the same.
            cause = printable(str(error)[:200]).rstrip(".")
            if not self._is_xml:
                raise InputError(f"{self._file.name}: the PBF data is damaged or cut short ({cause}).") from None
            if match := re.match(r"XML parsing error at line (\d+), column \d+: (.*)", cause):
                advice = " If it is in another encoding, save it as UTF-8." * ("invalid token" in cause)
                cause = f"the XML is damaged or cut short ({match[2]}).{advice}"
                raise self._file.error(int(match[1]), cause) from None
            raise self._file.error(self._line_of(str(error)), f"this is not OpenStreetMap XML ({cause}).") from None

    def _line_of(self, message: str) -> int:
        """osmium names no line for a bad value, so this finds the shortest start of the file that fails alike."""
        data, osm = self._file.data, self._osmium.osm

        def fails_alike(offset: int) -> bool:
            start = data[: data.find(b"\n", offset) + 1 or len(data)]
            try:
                for _ in self._elements(
                    start, osm.NODE | osm.WAY | osm.RELATION, self._osmium.filter.EntityFilter(osm.NOTHING)
                ):
                    pass
            except Exception as error:
                return str(error) == message
            return False

        ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n"))
        return bisect_left(range(len(ends)), True, key=lambda line: fails_alike(int(ends[line]))) + 1

    def error_at(self, kind: str, id: int, cause: str) -> InputError:
        pattern = rf"""<{kind}\b[^<>]*\sid=["']{id}["']""".encode()
        starts = [match.start() for match in re.finditer(pattern, self._file.data)] if self._is_xml else []
        if starts:
            return self._file.error(self._file.line_at(starts[-1]), f"{kind} {id} {cause}")
        return InputError(f"{self._file.name}: {kind} {id} {cause}")
