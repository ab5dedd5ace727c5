"""The buildings and the names in an OpenStreetMap file. Each is read when it is first asked for."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from narrows.geo.coordinates import Floats
from narrows.geo.sphere import great_circle
from narrows.model.convert import from_objects
from narrows.model.features import ADDRESS, NAME_COLUMNS, STOP, STREET, Buildings, Features
from narrows.model.table import Column, Table, object_array
from narrows.readers.files import File
from narrows.readers.gis.files import need_maps
from narrows.readers.osm import units
from narrows.readers.osm.file import OsmFile

_OTHER_NAMES = ("alt_name", "official_name", "short_name", "loc_name", "int_name")
_LANGUAGE = re.compile(r"name:[a-z]{2,3}(?:[-_]\w+)?")
_KINDS = ("place", "tourism", "amenity", "shop", "leisure", "historic", "natural", "railway", "office", "building")
_STOPS = {"bus_stop", "platform", "stop_position", "tram_stop", "subway_entrance", "stop", "bicycle_rental", "taxi"}
_STOPS |= {"information", "parking_entrance"}


class _Thing(NamedTuple):
    tags: dict[str, str]
    #: A node alone, a way's nodes, or those of each way of a multipolygon; of none, for a way that the file lacks.
    parts: list[list[int]]


class MapFeatures(Features):
    """It keeps the file's bytes."""

    def __init__(self, file: File) -> None:
        self._file = file._replace(archive=None)

    def buildings(self) -> Buildings:
        if not hasattr(self, "_buildings"):
            need_maps("Buildings", "shapely")
            self._buildings = _buildings(OsmFile(self._file))
        return self._buildings

    def names(self) -> Table:
        if not hasattr(self, "_names"):
            self._names = _names(OsmFile(self._file), self._file.name)
        return self._names


def _things(file: OsmFile, keys: Sequence[str], kinds: Sequence[str]) -> list[_Thing]:
    """The elements with one of some keys. Of relations, only multipolygons count."""
    things, areas = [], []
    with file.explained():
        for element in file.with_keys(dict.fromkeys(kinds, keys)):
            tags = dict(iter(element.tags))
            if not element.is_relation():
                things.append(
                    _Thing(tags, [[node.ref for node in element.nodes] if element.is_way() else [element.id]])
                )
            elif tags.get("type") == "multipolygon":
                areas.append((tags, [member.ref for member in element.members if member.type == "w"]))
        ways = file.nodes_of_ways({way for _, ways in areas for way in ways})
    return things + [_Thing(tags, [ways.get(way, []) for way in own]) for tags, own in areas if own]


def _points(file: OsmFile, parts: Sequence[list[int]]) -> Floats:
    """Of all the parts, one after another; NaN for a node that the file lacks."""
    ids, places = np.unique(np.fromiter(chain.from_iterable(parts), np.int64), return_inverse=True)
    return file.places(ids)[places]


def _buildings(file: OsmFile) -> Buildings:
    import shapely

    things = [each for each in _things(file, ["building"], ["way", "relation"]) if _stands(each.tags)]
    parts = [part for thing in things for part in thing.parts]
    counts, points = np.array(list(map(len, parts)), np.intp), _points(file, parts)
    part_of = np.arange(len(parts)).repeat(counts)
    is_known = (counts > 1) & (np.bincount(part_of[np.isnan(points[:, 0])], minlength=len(parts)) == 0)
    lines = np.full(len(parts), None, object)
    if is_known.any():
        shapely.linestrings(points[is_known[part_of]], indices=part_of[is_known[part_of]], out=lines)
    sizes = np.array([len(thing.parts) for thing in things], np.intp)
    firsts, shapes = sizes.cumsum() - sizes, np.full(len(things), None, object)
    is_ring = (sizes == 1) & shapely.is_closed(lines[firsts]) & (counts[firsts] > 3)
    ring_points, rings = shapely.get_coordinates(lines[firsts[is_ring]], return_index=True)
    if is_ring.any():
        shapes[is_ring] = shapely.polygons(shapely.linearrings(ring_points, indices=rings))
    for place in np.flatnonzero(sizes > 1).tolist():
        own = slice(firsts[place], firsts[place] + sizes[place])
        shapes[place] = shapely.build_area(shapely.union_all(lines[own])) if is_known[own].all() else None
    heights, levels = (
        np.array([parse(thing.tags.get(key, "")) or math.nan for thing in things], np.float64)
        for key, parse in (("height", units.metres), ("building:levels", _storeys))
    )
    return Buildings.of(shapes, heights, levels)


def _stands(tags: dict[str, str]) -> bool:
    is_flat = units.metres(tags.get("height") or tags.get("building:levels", "")) == 0
    is_below = "underground" in (tags.get("location"), tags.get("parking"))
    return tags["building"] not in ("no", "") and not is_flat and not is_below


def _storeys(value: str) -> float | None:
    """Of several, the most."""
    numbers = [units.metres(part) for part in re.split(r"[;-]", value)]
    return None if None in numbers else max(filter(None, numbers), default=None)


def _names(file: OsmFile, origin: str) -> Table:
    things = _things(file, ["name", "addr:housenumber", *_OTHER_NAMES], ["node", "way", "relation"])
    things = [thing for thing in things if "boundary" not in thing.tags or "place" in thing.tags]
    nodes = [list(chain.from_iterable(thing.parts)) for thing in things]
    points, owners = _points(file, nodes), np.arange(len(things)).repeat(list(map(len, nodes)))
    points, owners = points[~np.isnan(points[:, 0])], owners[~np.isnan(points[:, 0])]
    placed, firsts, counts = np.unique(owners, return_index=True, return_counts=True)
    middles = (np.minimum.reduceat(points, firsts) + np.maximum.reduceat(points, firsts)) / 2
    is_line = np.array([len(things[at].parts) == 1 and nodes[at][0] != nodes[at][-1] for at in placed], np.bool_)
    middles[is_line] = ((points[firsts + (counts - 1) // 2] + points[firsts + counts // 2]) / 2)[is_line]
    radii = np.maximum.reduceat(great_circle(*points.T, *middles.repeat(counts, axis=0).T), firsts)
    rows = [(place, *entry) for place, at in enumerate(placed.tolist()) for entry in _entries(things[at])]
    places, names, kinds, towns, are_other = list(zip(*rows, strict=True)) or [()] * 5
    numbers = np.column_stack([middles.round(7), radii.round(1)])[list(places)]
    columns = [
        *map(_text, (names, kinds, towns)),
        Column(np.array(are_other, np.bool_)),
        *map(Column, numbers.T.copy()),
    ]
    return Table(dict(zip(NAME_COLUMNS, columns, strict=True)), origin)


def _text(cells: Sequence[Any]) -> Column:
    if any(cells):
        return from_objects(cells)
    return Column(np.zeros(len(cells), np.int32), np.ones(len(cells), np.bool_), object_array([]))


def _entries(thing: _Thing) -> Iterator[tuple[str, str, str | None, bool]]:
    """Each name of a thing, with its kind, its town, and whether that is only a second name."""
    tags = thing.tags
    town = " ".join(filter(None, map(tags.get, ("addr:postcode", "addr:city")))) or None
    kind = next((key if tags[key] == "yes" else tags[key] for key in _KINDS if tags.get(key)), None)
    if not _STOPS.isdisjoint((kind, tags.get("highway"), tags.get("public_transport"))):
        kind = STOP
    elif "highway" in tags and len(thing.parts[0]) > 1 and "place" not in tags:
        kind = STREET
    others = [value for key, value in tags.items() if key in _OTHER_NAMES or _LANGUAGE.fullmatch(key)]
    for name in dict.fromkeys([tags.get("name", ""), *(part for value in others for part in value.split(";"))]):
        yield from [(name, kind or "place", town, name != tags.get("name"))] * bool(name.strip())
    street, numbers = tags.get("addr:street") or tags.get("addr:place"), tags.get("addr:housenumber", "")
    own = list(map(str.strip, [numbers, *re.split("[;,]", numbers)]))
    if match := re.fullmatch(r"([0-9]{1,5}) ?[-–] ?([0-9]{1,5})", numbers):  # One side of the street, if it is short.
        low, high = int(match[1]), int(match[2])
        own += map(str, range(low, high + 1, 2 - (high - low) % 2) if high - low <= 10 else ())
    for number in dict.fromkeys(own):
        yield from [(f"{street} {number}", ADDRESS, town, number != numbers.strip())] * bool(street and number)
