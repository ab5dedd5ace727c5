"""The names and the addresses in an OpenStreetMap file, each with its kind, its town and its point."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from narrows.geo.coordinates import Floats
from narrows.geo.sphere import great_circle
from narrows.model.features import ADDRESS, NAME_COLUMNS, STOP, STREET
from narrows.model.graph import ranges
from narrows.model.table import Column, Mask, Table
from narrows.readers.osm.elements import first_of
from narrows.readers.osm.file import OsmFile
from narrows.readers.osm.tag_table import Rows, TagSets, TagTable, text_column
from narrows.readers.osm.things import Things, things_with

_OTHER_NAMES = ("alt_name", "official_name", "short_name", "loc_name", "int_name")
_LANGUAGE = re.compile(r"name:[a-z]{2,3}(?:[-_]\w+)?")
_KINDS = ("place", "tourism", "amenity", "shop", "leisure", "historic", "natural", "railway", "office", "building")
_STOPS = {"bus_stop", "platform", "stop_position", "tram_stop", "subway_entrance", "stop", "bicycle_rental", "taxi"}
_STOPS |= {"information", "parking_entrance"}
_TOWN_KEYS = ("addr:postcode", "addr:city")
_ADDRESS_KEYS = ("addr:street", "addr:place", "addr:housenumber")
_Tags = Mapping[str, str]


class _Entries(NamedTuple):
    """For each entry: its thing, the index of its name in ``texts``, and whether that is only a second name."""

    things: Rows
    names: Rows
    is_other: Mask
    texts: list[str]


def names_of(file: OsmFile) -> Table:
    """A row for each name and each address of each thing that has a known point."""
    things = things_with(file, ["name", "addr:housenumber", *_OTHER_NAMES], _is_no_boundary, with_nodes=True)
    placed, middles, radii = _circles(things)
    tags = things.tags.take(placed)
    languages = [key for key in tags.distinct_keys() if _LANGUAGE.fullmatch(key)]
    names = _entries(tags.distinct(["name", *_OTHER_NAMES, *languages]), _names)
    addresses = _entries(tags.distinct(_ADDRESS_KEYS), _addresses)

    thing_of = np.concatenate([names.things, addresses.things])
    order = thing_of.argsort(kind="stable")
    thing_of, is_address = thing_of[order], order >= len(names.things)
    name_of = np.concatenate([names.names, addresses.names + len(names.texts)])[order]
    kinds, kind_of = _kinds(tags, np.diff(things.first_node)[things.first_part[placed]])
    towns = tags.distinct(_TOWN_KEYS)
    columns = [
        text_column(names.texts + addresses.texts, name_of),
        text_column([*kinds, ADDRESS], np.where(is_address, len(kinds), kind_of[thing_of])),
        text_column([_town(each) for each in towns.sets], towns.set_of[thing_of]),
        Column(np.concatenate([names.is_other, addresses.is_other])[order]),
        Column(middles[:, 0].round(7)[thing_of]),
        Column(middles[:, 1].round(7)[thing_of]),
        Column(radii.round(1)[thing_of]),
    ]
    return Table(dict(zip(NAME_COLUMNS, columns, strict=True)), file.source.name)


def _is_no_boundary(tags: TagTable) -> Mask:
    return ~tags.has_any(["boundary"]) | tags.has_any(["place"])


def _circles(things: Things) -> tuple[Rows, Floats, Floats]:
    """The things that have a known point; the middle of each; and the metres from there to its farthest point."""
    known = np.flatnonzero(things.is_known)
    points, first = things.degrees(known), known.searchsorted(things.first_node[things.first_part])
    placed = np.flatnonzero(np.diff(first))
    starts, counts = first[placed], np.diff(first)[placed]
    middles = (np.minimum.reduceat(points, starts) + np.maximum.reduceat(points, starts)) / 2
    # A line's middle lies on it, and not in the middle of its box.
    lines = np.flatnonzero(things.part_counts[placed] == 1)
    lines = lines[~things.is_closed(things.first_part[placed[lines]])]
    before, after = starts[lines] + (counts[lines] - 1) // 2, starts[lines] + counts[lines] // 2
    middles[lines] = (points[before] + points[after]) / 2
    distances = great_circle(*points.T, *middles.repeat(counts, axis=0).T)
    return placed, middles, np.maximum.reduceat(distances, starts)


def _entries(tag_sets: TagSets, entries_of: Callable[[_Tags], dict[str, bool]]) -> _Entries:
    """``entries_of`` gives the names for a set of tags, each with whether it is only a second name."""
    texts: list[str] = []
    is_other: list[bool] = []
    sizes = []
    for tags in tag_sets.sets:
        entries = entries_of(tags)
        texts.extend(entries)
        is_other.extend(entries.values())
        sizes.append(len(entries))
    counts = np.array(sizes)[tag_sets.set_of]
    names = ranges(first_of(np.array(sizes))[tag_sets.set_of], counts)
    return _Entries(np.arange(len(counts)).repeat(counts), names, np.array(is_other, np.bool_)[names], texts)


def _names(tags: _Tags) -> dict[str, bool]:
    own = tags.get("name", "")
    others = [part for key, value in tags.items() if key != "name" for part in value.split(";")]
    return {name: name != own for name in (own, *others) if name.strip()}


def _addresses(tags: _Tags) -> dict[str, bool]:
    street, numbers = tags.get("addr:street") or tags.get("addr:place"), tags.get("addr:housenumber", "")
    if not street:
        return {}
    if numbers.isalnum():  # Most are one number, such as 12 or 12b.
        return {f"{street} {numbers}": False}
    own = list(map(str.strip, [numbers, *re.split("[;,]", numbers)]))
    if match := re.fullmatch(r"([0-9]{1,5}) ?[-–] ?([0-9]{1,5})", numbers):  # One side of the street, if it is short.
        low, high = int(match[1]), int(match[2])
        own += map(str, range(low, high + 1, 2 - (high - low) % 2) if high - low <= 10 else ())
    return {f"{street} {number}": number != numbers.strip() for number in own if number}


def _town(tags: _Tags) -> str | None:
    return " ".join(filter(None, map(tags.get, _TOWN_KEYS))) or None


def _kinds(tags: TagTable, node_counts: Rows) -> tuple[list[str], Rows]:
    """Some kinds, and each thing's index among them. ``node_counts`` are those of the things' first parts."""
    sets, set_of = tags.distinct([*_KINDS, "highway", "public_transport"])
    kinds = [_kind(each, is_line) for is_line in (False, True) for each in sets]
    return kinds, np.where(node_counts > 1, len(sets) + set_of, set_of)


def _kind(tags: _Tags, is_line: bool) -> str:
    kind = next((key if tags[key] == "yes" else tags[key] for key in _KINDS if tags.get(key)), "place")
    if not _STOPS.isdisjoint((kind, tags.get("highway"), tags.get("public_transport"))):
        return STOP
    return STREET if "highway" in tags and is_line and "place" not in tags else kind
