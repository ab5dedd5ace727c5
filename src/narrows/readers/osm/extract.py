"""What a network is made from: the highways of an OpenStreetMap file, and the nodes whose tags bear on travel."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from narrows.readers.osm.access import BARRIER_KEYS
from narrows.readers.osm.elements import Ids
from narrows.readers.osm.file import OsmFile
from narrows.readers.osm.surroundings import NODE_KEYS
from narrows.readers.osm.tag_table import Rows, TagTable
from narrows.readers.osm.tags import LIMIT_KEYS

#: The ways that are travelled without being a highway, and what the column ``highway`` calls each. The first counts.
_OTHER_WAYS = {
    ("route", "ferry"): "ferry",
    ("route", "shuttle_train"): "shuttle_train",
    ("man_made", "pier"): "pier",
    ("railway", "platform"): "platform",
    ("public_transport", "platform"): "platform",
}


class Selection(NamedTuple):
    """Some elements of one kind, each once, with their rows among the file's."""

    rows: Rows
    ids: Ids
    tags: TagTable

    def take(self, rows: Rows) -> "Selection":
        return Selection(self.rows[rows], self.ids[rows], self.tags.take(rows))


def highways_of(file: OsmFile) -> Selection:
    """The ways that may be travelled, in the file's order. Each has a highway tag."""
    ways = file.elements.ways
    rows = np.flatnonzero(ways.tags.has_any(["highway", *(key for key, _ in _OTHER_WAYS)]))
    tags = ways.tags.take(rows)
    file.check_text("way", ways.ids[rows], tags)
    is_highway = tags.has_any(["highway"])
    is_other = np.zeros(len(rows), np.bool_)
    for (key, value), kind in _OTHER_WAYS.items():
        is_of_kind = tags.has_value(key, [value]) & ~is_other
        if key != "route":  # A ferry is one whatever its highway tag says.
            is_of_kind &= ~is_highway
        tags = tags.with_tag(np.flatnonzero(is_of_kind), "highway", kind)
        is_other |= is_of_kind
    highways = Selection(rows, ways.ids[rows], tags).take(np.flatnonzero(is_highway | is_other))
    return _without_repeats(file, highways)


def _without_repeats(file: OsmFile, ways: Selection) -> Selection:
    """Extracts that were joined may both have a way, and must then agree on it."""
    _, first_rows, id_of = np.unique(ways.ids, return_index=True, return_inverse=True)
    repeats = np.flatnonzero(first_rows[id_of] != np.arange(len(ways.ids)))
    if not len(repeats):
        return ways
    earlier, later = (_versions(file, ways.take(rows)) for rows in (first_rows[id_of[repeats]], repeats))
    for id, one, other in zip(ways.ids[repeats].tolist(), earlier, later, strict=True):
        if one != other:
            raise file.error_at("way", id, "is there in two versions. Use an extract without history.")
    return ways.take(np.sort(first_rows))


def _versions(file: OsmFile, ways: Selection) -> list[tuple[list[int], dict[str, str]]]:
    return list(zip(file.elements.ways.node_lists(ways.rows), ways.tags.dicts(), strict=True))


def tagged_nodes_of(file: OsmFile, more_keys: Sequence[str]) -> Selection:
    """By id, the nodes that may stop or limit a traveller or have one of ``more_keys``. Of two, the last counts."""
    nodes = file.elements.nodes
    rows = np.flatnonzero(nodes.tags.has_any([*BARRIER_KEYS, *LIMIT_KEYS, *NODE_KEYS, *more_keys]))[::-1]
    ids, last = np.unique(nodes.ids[rows], return_index=True)
    tags = nodes.tags.take(rows[last])
    file.check_text("node", ids, tags)
    return Selection(rows[last], ids, tags)
