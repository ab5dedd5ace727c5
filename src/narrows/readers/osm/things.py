"""The nodes, ways and multipolygons of an OpenStreetMap file that have some tags."""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from narrows.geo.coordinates import Floats
from narrows.model.convert import from_objects
from narrows.model.table import Column, object_array
from narrows.readers.osm.file import OsmFile


class Thing(NamedTuple):
    tags: dict[str, str]
    #: A node alone, a way's nodes, or those of each way of a multipolygon; of none, for a way that the file lacks.
    parts: list[list[int]]
    is_relation: bool = False


def things_with(
    file: OsmFile, keys: Sequence[str], kinds: Sequence[str], is_wanted: Callable[[Any], bool]
) -> list[Thing]:
    """The elements with one of some keys whose tags are wanted. Of relations, only multipolygons count."""
    things, areas = [], []
    with file.explained():
        for element in file.with_keys(dict.fromkeys(kinds, keys)):
            if not is_wanted(tags := dict(iter(element.tags))):
                continue
            if not element.is_relation():
                things.append(Thing(tags, [[node.ref for node in element.nodes] if element.is_way() else [element.id]]))
            elif tags.get("type") == "multipolygon":
                areas.append((tags, [member.ref for member in element.members if member.type == "w"]))
        ways = file.nodes_of_ways({way for _, ways in areas for way in ways})
    return things + [Thing(tags, [ways.get(way, []) for way in own], True) for tags, own in areas if own]


def points_of(file: OsmFile, parts: Sequence[list[int]]) -> Floats:
    """Of all the parts, one after another; NaN for a node that the file lacks."""
    ids, places = np.unique(np.fromiter(chain.from_iterable(parts), np.int64), return_inverse=True)
    return file.places(ids)[places]


def text_column(cells: Sequence[Any]) -> Column:
    """Even if it is empty."""
    if any(cells):
        return from_objects(cells)
    return Column(np.zeros(len(cells), np.int32), np.ones(len(cells), np.bool_), object_array([]))
