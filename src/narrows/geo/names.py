"""Finds a name or an address on the map, or else among the names of a network's nodes and edges."""

import re
import unicodedata
from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

import numpy as np

from narrows.errors import InputError, listed, nearest_name, printable, quoted
from narrows.geo.coordinates import degrees
from narrows.geo.sphere import great_circle
from narrows.geo.streets import streets_of
from narrows.model.features import ADDRESS, NAME_COLUMNS, SETTLEMENTS, STOP, STREET
from narrows.model.network_data import COORDINATES, EDGE_COLUMNS, NetworkData, node_input
from narrows.model.values import elements_of

#: Things of one name are one place if no more than so many metres lie between them. An address is a whole plot.
_GAPS = {ADDRESS: 250, STREET: 250, STOP: 250} | dict.fromkeys(SETTLEMENTS, 1000)
_GAP = 40
_MOST_LISTED = 10


class Named(NamedTuple):
    """A row of ``NAME_COLUMNS``. ``is_other`` marks a second name, such as that in another language."""

    name: str
    kind: str
    town: str | None
    is_other: bool
    lon: float
    lat: float
    radius: float

    @property
    def rank(self) -> tuple[bool, bool, bool]:
        """A hotel or a stop is named after its village, and a stop after what it serves."""
        return self.kind not in SETTLEMENTS, self.kind == STOP, self.is_other


class Gazetteer:
    def __init__(self, entries: list[Named]) -> None:
        self._by_key: dict[str, list[Named]] = defaultdict(list)
        for entry in entries:
            self._by_key[_key(entry.name)].append(entry)

    @cached_property
    def _by_plain_key(self) -> dict[str, list[Named]]:
        found: dict[str, list[Named]] = defaultdict(list)
        for key, entries in self._by_key.items():
            found[_without_accents(key)] += entries
        return found

    def find(self, text: str) -> Named:
        entries = self._matches(text)
        name, _, town = text.rpartition(",")
        if not entries and (wanted := _without_accents(_key(town))):
            entries = self._matches(name)
            near = [each for each in entries if wanted in _without_accents(_key(each.town or ""))]
            entries = near or [each for each in entries if each.town is None and self._is_near(each, town)]
        if not entries:
            raise InputError(f"The map has no place {quoted(text)}. {self._hint(text)}")
        best = min(entry.rank for entry in entries)
        first, *others = places = _places([entry for entry in entries if entry.rank == best])
        if not others:
            return first
        lines = [
            f"@{each.lat:.6f},{each.lon:.6f} ({printable(', '.join(filter(None, (each.kind, each.town))))})"
            for each in places[:_MOST_LISTED]
        ]
        more = f" and {len(places) - _MOST_LISTED:,} more" * (len(places) > _MOST_LISTED)
        raise InputError(f"The map has {len(places):,} places {quoted(text)}. Give one of: {'; '.join(lines)}{more}.")

    def _matches(self, text: str) -> list[Named]:
        """An address may have its number first."""
        keys = [_key(text)]
        if match := re.fullmatch(r"\s*([0-9]\S*(?: [A-Za-z](?= ))?)[\s,]+(.+)", text):
            keys.append(_key(match[2] + match[1]))
        found = next(filter(None, map(self._by_key.get, keys)), None)
        return found or next(filter(None, (self._by_plain_key.get(_without_accents(key)) for key in keys)), [])

    def _is_near(self, entry: Named, town: str) -> bool:
        """Whether a settlement of that name is the nearest one of its kind."""
        named = [each for each in self._matches(town) if each.kind in SETTLEMENTS]
        kinds = {each.kind for each in named}
        rivals = [each for entries in self._by_key.values() for each in entries if each.kind in kinds]
        nearest = min(rivals, key=lambda each: float(great_circle(each.lon, each.lat, entry.lon, entry.lat)), default=0)
        return isinstance(nearest, Named) and (nearest.lon, nearest.lat) in {(each.lon, each.lat) for each in named}

    def _hint(self, text: str) -> str:
        form = "Coordinates are written @LAT,LON, as in @60.1699,24.9384."
        if not self._by_key:
            return f"It has no names at all. {form}"
        key = _without_accents(_key(text))
        names = {own: entries[0].name for own, entries in self._by_plain_key.items()}
        like = sorted((name for own, name in names.items() if len(key) > 2 and key in own), key=len)
        nearest = nearest_name(key, [own for own in names if own[:1] == key[:1] or own[-2:] == key[-2:]])
        like = list(dict.fromkeys([*like[:4], *([names[nearest]] if nearest else [])]))
        return f"Did you mean {listed(like)}?" if like else form


def _key(name: str) -> str:
    return re.sub(r"[\s,]", "", unicodedata.normalize("NFKC", name).casefold().replace("’", "'"))


def _without_accents(key: str) -> str:
    return key if key.isascii() else re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", key))


def _places(entries: list[Named]) -> list[Named]:
    """One for each group of entries that touch: the entry nearest to the group's middle."""
    lons, lats = np.array([(each.lon, each.lat) for each in entries]).T
    reach = np.array([each.radius + _GAPS.get(each.kind, _GAP) / 2 for each in entries])
    is_left, places = np.ones(len(entries), np.bool_), []
    while is_left.any():
        group = [int(is_left.argmax())]
        is_left[group] = False
        for one in group:
            touching = np.flatnonzero(is_left & (great_circle(lons[one], lats[one], lons, lats) <= reach + reach[one]))
            is_left[touching] = False
            group += touching.tolist()
        off = great_circle(lons[group].mean(), lats[group].mean(), lons[group], lats[group])
        places.append(entries[group[off.argmin()]])
    return places


def find_place(net: NetworkData, text: str) -> Named:
    # A map's names are its own, and any other network's are in its columns.
    inputs = [EDGE_COLUMNS, COORDINATES, node_input("name")] if net.metadata.features is None else []
    return net.lasting("gazetteer", inputs, lambda: Gazetteer(_entries(net))).find(text)


def _entries(net: NetworkData) -> list[Named]:
    if net.metadata.features is not None:
        columns = net.metadata.features.names().columns
        return list(map(Named, *(columns[name].to_list() for name in NAME_COLUMNS)))
    entries = []
    if net.nodes is not None and net.nodes.find("name"):
        for name, lon, lat in zip(net.node_column("name")[1].to_list(), *degrees(net), strict=True):
            entries += [Named(str(name), "node", None, False, lon, lat, 0)] * bool(name and np.isfinite(lon + lat))
    if column := net.edges.find("name") or net.edges.find("street"):
        streets = streets_of(net)
        middles = streets.points_at(np.arange(streets.count), np.full(streets.count, 0.5)).tolist()
        for name, street in dict.fromkeys(zip(net.edges.columns[column].to_list(), streets.of_arc, strict=False)):
            for each in (elements_of(name) or [name]) if name and street >= 0 else ():
                lon, lat = middles[street]
                entries.append(Named(str(each), STREET, None, False, lon, lat, streets.lengths[street] / 2))
    return entries
