"""The columns that come from the nodes along a way as well as from the way, and those of the tags that a user names."""

import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.errors import InputError, listed, quoted
from narrows.geo.coordinates import Floats
from narrows.model.convert import from_objects
from narrows.model.table import Column, find_name, object_array
from narrows.readers.osm.extract import Extract
from narrows.readers.osm.profiles import is_road
from narrows.readers.osm.surroundings import GRADED, NODE_KEYS, is_beside_the_way, is_crossing, levels
from narrows.readers.osm.tags import Doubts, Tags
from narrows.readers.osm.units import plain_number

_Columns = dict[str, Column]
_NAMES = (*GRADED, "kerb_height")


class Stretches(NamedTuple):
    """The ids of the open ways and of their nodes; each point's node and way; and each stretch's two end points."""

    way_ids: list[int]
    node_ids: NDArray[np.int64]
    node_of: NDArray[np.intp]
    way_of: NDArray[np.intp]
    first: NDArray[np.intp]
    last: NDArray[np.intp]


def graded_columns(extract: Extract, stretches: Stretches, doubts: Doubts) -> tuple[_Columns, _Columns]:
    """For the stretches, and for the nodes."""
    way_ids, node_ids, node_of, way_of, first, last = stretches
    on_ways, at_nodes = (np.full((len(ids), len(_NAMES)), np.nan) for ids in (way_ids, node_ids))
    for row, id in enumerate(way_ids):
        if not extract.ways[id].tags.keys().isdisjoint(NODE_KEYS):
            on_ways[row] = levels(Tags(extract.ways[id].tags, f"way {id}", doubts))
    crosses = np.zeros(len(node_ids), np.bool_)
    for row in np.flatnonzero(np.isin(node_ids, np.fromiter(extract.node_tags, np.int64))).tolist():
        tags = Tags(extract.node_tags[node_ids.item(row)], f"node {node_ids[row]}", doubts)
        if not is_beside_the_way(tags):
            at_nodes[row], crosses[row] = levels(tags), is_crossing(tags)
    on_road = np.array([is_road(extract.ways[id].tags["highway"].lower()) for id in way_ids])[way_of]
    met = np.where((on_road & crosses[node_of])[:, None], np.nan, at_nodes[node_of])
    inner = np.fmax.reduceat(met, np.column_stack([first, last]).ravel())[::2]
    return _typed(np.fmax.reduce([inner, met[last], on_ways[way_of[first]]])), _typed(at_nodes)


def _typed(found: Floats) -> _Columns:
    columns = dict(zip(_NAMES, map(Column.of_floats, found.T), strict=True))
    for name, values in GRADED.items():
        columns[name] = Column(columns[name].values.astype(np.int32), columns[name].missing, object_array([*values]))
    return columns


def wanted_tags(given: object) -> list[str]:
    keys = (
        [] if given is None else list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    )
    for key in keys:
        if not isinstance(key, str) or not key.strip() or "=" in key or not key.isprintable():
            raise InputError(f'tags (--tag) are keys of OpenStreetMap, such as "sac_scale"; not {quoted(key)}.')
    return list(dict.fromkeys(str(key).strip() for key in keys))


def tag_columns(
    keys: Sequence[str], elements: Sequence[Mapping[str, str]], rows: NDArray[np.intp] | None, taken: Collection[str]
) -> _Columns:
    """Numbers if every value is one, and otherwise text. A key that is a column already gets the prefix tag_."""
    columns = {}
    for key in keys:
        texts = [tags.get(key) or None for tags in elements]
        numbers = [text and plain_number(text) for text in texts]
        column = from_objects(numbers if numbers.count(None) == texts.count(None) else texts)
        columns[f"tag_{key}" if find_name(key, taken) else key] = column if rows is None else column.take(rows)
    return columns


def warn_of_absent(origin: str, keys: Sequence[str], extract: Extract) -> None:
    elements = [*(way.tags for way in extract.ways.values()), *extract.node_tags.values()] if keys else []
    if absent := [key for key in keys if not any(key in tags for tags in elements)]:
        warnings.warn(f"{origin}: no highway and no node has the tag {listed(absent)}.", stacklevel=5)
