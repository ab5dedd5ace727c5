"""The buildings, the names and the scenery in an OpenStreetMap file. Each is read when it is first asked for."""

import math
import re
from collections.abc import Iterator
from itertools import chain

import numpy as np

from narrows.geo.sphere import great_circle
from narrows.model.features import ADDRESS, NAME_COLUMNS, STOP, STREET, Buildings, Features, Scenery
from narrows.model.table import Column, Table
from narrows.readers.files import File
from narrows.readers.gis.files import need_maps
from narrows.readers.osm import units
from narrows.readers.osm.file import OsmFile
from narrows.readers.osm.things import Thing, points_of, text_column, things_with

_OTHER_NAMES = ("alt_name", "official_name", "short_name", "loc_name", "int_name")
_LANGUAGE = re.compile(r"name:[a-z]{2,3}(?:[-_]\w+)?")
_KINDS = ("place", "tourism", "amenity", "shop", "leisure", "historic", "natural", "railway", "office", "building")
_STOPS = {"bus_stop", "platform", "stop_position", "tram_stop", "subway_entrance", "stop", "bicycle_rental", "taxi"}
_STOPS |= {"information", "parking_entrance"}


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

    def scenery(self) -> Scenery:
        if not hasattr(self, "_scenery"):
            need_maps("Scenery", "shapely")
            from narrows.readers.osm.scenery import scenery_of

            self._scenery = scenery_of(OsmFile(self._file))
        return self._scenery


def _buildings(file: OsmFile) -> Buildings:
    import shapely

    things = things_with(file, ["building"], ["way", "relation"], _stands)
    parts = [part for thing in things for part in thing.parts]
    counts, points = np.array(list(map(len, parts)), np.intp), points_of(file, parts)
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
    keys = ["name", "addr:housenumber", *_OTHER_NAMES]
    things = things_with(
        file, keys, ["node", "way", "relation"], lambda tags: "boundary" not in tags or "place" in tags
    )
    nodes = [list(chain.from_iterable(thing.parts)) for thing in things]
    points, owners = points_of(file, nodes), np.arange(len(things)).repeat(list(map(len, nodes)))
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
        *map(text_column, (names, kinds, towns)),
        Column(np.array(are_other, np.bool_)),
        *map(Column, numbers.T.copy()),
    ]
    return Table(dict(zip(NAME_COLUMNS, columns, strict=True)), origin)


def _entries(thing: Thing) -> Iterator[tuple[str, str, str | None, bool]]:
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
