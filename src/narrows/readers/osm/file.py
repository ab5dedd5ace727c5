"""An OpenStreetMap file, XML or PBF, decoded once for the network and all its features."""

import re
from typing import Any

import numpy as np

from narrows.control.bar import Advance
from narrows.errors import InputError
from narrows.model.line_column import UNITS_PER_DEGREE
from narrows.readers.files import File, as_utf8
from narrows.readers.osm.elements import Elements, Ids, Points, find_sorted
from narrows.readers.osm.pbf import damaged_pbf, decode_pbf
from narrows.readers.osm.pyosmium import decode_with_pyosmium
from narrows.readers.osm.tag_table import Rows, TagTable


class OsmFile:
    """A node's *number* is its row in ``node_ids``, which ascend."""

    def __init__(self, file: File, advance: Advance = lambda share: None) -> None:
        """``advance`` is given the shares of the file as they are decoded."""
        if file.data.startswith((b"\xff\xfe", b"\xfe\xff")):
            # An editor that saves as UTF-16 leaves the declaration as it was, so the byte-order mark decides.
            file = File(file.name, re.sub(rb"\A(<\?xml[^>]*?)encoding=.[-\w]+.", rb"\1", as_utf8(file, None).data))
        self.source = file._replace(archive=None)
        self._is_xml = file.data[4:15] != b"\n\tOSMHeader" and (
            not file.name.lower().endswith(".pbf") or b"<osm" in file.data[:1024]
        )
        elements = None if self._is_xml else decode_pbf(file, advance)
        self.elements: Elements = elements or decode_with_pyosmium(file, self._is_xml, advance)
        self.node_ids, self._points = self.elements.nodes.ids, self.elements.nodes.points
        if (self.node_ids[1:] < self.node_ids[:-1]).any():
            order = np.lexsort((self._points[:, 1], self._points[:, 0], self.node_ids))
            self.node_ids, self._points = self.node_ids[order], self._points[order]

    def node_numbers(self, ids: Ids) -> Rows:
        """-1 for a node that the file lacks."""
        return find_sorted(self.node_ids, ids)

    def points(self, numbers: Rows) -> Points:
        """Where some nodes lie. Number -1 gives zeros."""
        if not len(self.node_ids):
            return np.zeros((len(numbers), 2), np.int32)
        points = self._points.take(numbers, axis=0)
        points[numbers < 0] = 0
        is_off = _is_beyond(points[:, 0], 180) | _is_beyond(points[:, 1], 90)
        if is_off.any():
            node = self.node_ids.item(numbers[is_off].min())
            raise self.error_at("node", node, "has a latitude or a longitude that is out of range.")
        return points

    def check_text(self, kind: str, ids: Ids, tags: TagTable) -> None:
        """Refuse tags that are not UTF-8. Only PBF gets this far with any, and they do no harm until they are used."""
        rows = tags.damaged_rows()
        if len(rows):
            raise damaged_pbf(self.source, f"a tag of {kind} {ids[rows[0]]} is not UTF-8")

    def error_at(self, kind: str, id: int, cause: str) -> InputError:
        pattern = rf"""<{kind}\b[^<>]*\sid=["']{id}["']""".encode()
        starts = [match.start() for match in re.finditer(pattern, self.source.data)] if self._is_xml else []
        if starts:
            return self.source.error(self.source.line_at(starts[-1]), f"{kind} {id} {cause}")
        return InputError(f"{self.source.name}: {kind} {id} {cause}")


def _is_beyond(coordinates: Any, degrees: int) -> Any:
    return (coordinates < -degrees * UNITS_PER_DEGREE) | (coordinates > degrees * UNITS_PER_DEGREE)
