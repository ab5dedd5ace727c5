"""OpenStreetMap as a directed network: a row for each stretch of a way between junctions, in each open direction."""

import os
import warnings
from collections.abc import Sequence
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.errors import InputError, listed, quoted
from narrows.geo.coordinates import Floats
from narrows.geo.sphere import great_circle
from narrows.model.contents import Contents
from narrows.model.line_column import UNITS_PER_DEGREE, LineColumn
from narrows.model.metadata import OSM_CREDIT, OSM_UNITS, Metadata
from narrows.model.network_data import NO_THROUGH
from narrows.model.table import Column, Mask, Table, object_array
from narrows.model.turns import U_TURN, turn_table
from narrows.readers.files import File
from narrows.readers.formats import Options
from narrows.readers.osm import surroundings, units
from narrows.readers.osm.access import is_blocked
from narrows.readers.osm.extract import Extract
from narrows.readers.osm.features import MapFeatures
from narrows.readers.osm.more_columns import Stretches, graded_columns, tag_columns, wanted_tags, warn_of_absent
from narrows.readers.osm.profiles import BACKWARD, FERRIES, PROFILES, WALK, Profile, cycleway, open_sides, travel_speed
from narrows.readers.osm.restrictions import Row, banned_runs, ways_in_restrictions
from narrows.readers.osm.tags import LIMITS, Doubts, Tags

_TEXT = ("name", "highway", "surface", "cycleway", "sidewalk", "access", "ref", "junction")
#: Without a maxspeed, a code under one of these keys still caps the speed.
_ZONE_KEYS = ("maxspeed:type", "source:maxspeed", "zone:maxspeed", "zone:traffic")
_Places = NDArray[np.intp]


class _Passage(NamedTuple):
    """One direction of one way. The fields from ``way_id`` on are columns."""

    way: int
    is_backward: bool
    speed: float
    #: The seconds that a ferry takes over the whole way; NaN if they are not known.
    duration: float
    way_id: int
    name: str | None
    highway: str
    tunnel: bool
    covered: bool
    steps: bool
    bridge: bool
    lit: bool | None
    surface: str | None
    cycleway: str | None
    access: str
    incline: float
    width: float
    maxspeed: float
    maxheight: float
    maxwidth: float
    maxweight: float
    lanes: float
    sidewalk: str | None
    ref: str | None
    junction: str | None


def read(files: Sequence[File], options: Options) -> Contents:
    file = files[0]
    profile = _profile(file, options)
    keys = wanted_tags(options.tags)
    extract = Extract(file, keys)
    doubts: Doubts = {}
    ways, passages = _open_ways(extract, profile, doubts)

    # The ways' nodes stand end to end as "points"; a node has a point for each time that a way visits it.
    way_of = np.repeat(np.arange(len(ways)), [len(nodes) for nodes in ways])
    ids, node_of = np.unique(np.fromiter(chain.from_iterable(ways), np.int64), return_inverse=True)
    places = extract.places(ids)
    is_known = ~np.isnan(places[:, 0])
    blocked, node_limits = _obstacles(extract, profile, ids, doubts)
    is_stop = blocked | (node_limits != np.inf).any(axis=1) | (np.bincount(node_of, minlength=len(ids)) > 1)
    is_stop |= np.isin(
        ids, [node for node, tags in extract.node_tags.items() if keys and not tags.keys().isdisjoint(keys)]
    )
    first, last = _stretches(way_of, is_known[node_of], is_stop[node_of])
    if not len(first):
        cause = "none of the nodes that its ways need" if ways else f"no way that is open to {quoted(options.profile)}"
        raise InputError(f"{file.name} has {cause}. It may be cut short, or filtered too far.")

    by_field: dict[str, Any] = dict(zip(_Passage._fields, zip(*passages, strict=True), strict=True))
    stretch, passage = _rows(way_of[first], np.array(by_field["way"]))
    is_backward = np.array(by_field["is_backward"])[passage]
    start = np.where(is_backward, last[stretch], first[stretch])
    end = np.where(is_backward, first[stretch], last[stretch])
    source, target = node_of[start], node_of[end]
    length = _lengths(places[node_of], first, last)[stretch]
    columns = {"source": Column(ids[source]), "target": Column(ids[target])}
    columns |= {name: _column(name, by_field[name]).take(passage) for name in ("way_id", "name", "highway")}
    columns["length"] = Column(length)
    shares = length / np.bincount(passage, length).clip(min=1e-9)[passage]
    sailed = np.array(by_field["duration"])[passage] * shares
    driven = length * 3.6 / np.array(by_field["speed"])[passage]
    columns["time"] = Column(np.where(np.isnan(sailed), driven, sailed).round(2))
    for name in _Passage._fields[_Passage._fields.index("tunnel") : _Passage._fields.index("maxheight")]:
        columns[name] = _column(name, by_field[name]).take(passage)
    for name, limits in zip(LIMITS, node_limits.T, strict=True):
        columns[name] = Column.of_floats(np.min([np.array(by_field[name])[passage], limits[source], limits[target]], 0))
    columns["geometry"] = LineColumn(
        np.rint(np.nan_to_num(places[node_of]) * UNITS_PER_DEGREE).astype(np.int32), start, end
    )
    lanes = _column("lanes", by_field["lanes"]).take(passage)
    columns["lanes"] = Column(lanes.values.astype(np.int64), lanes.missing)
    columns |= {name: _column(name, by_field[name]).take(passage) for name in ("sidewalk", "ref", "junction")}

    used = np.union1d(source, target)
    nodes = {"id": Column(ids[used]), "lon": Column(places[used, 0]), "lat": Column(places[used, 1])}
    nodes |= {NO_THROUGH: Column(blocked[used])} if blocked[used].any() else {}
    way_ids = list(dict.fromkeys(by_field["way_id"]))
    stretches = Stretches(way_ids, ids, node_of, way_of, first, last)
    on_stretches, at_nodes = graded_columns(extract, stretches, doubts)
    columns |= {name: column.take(stretch) for name, column in on_stretches.items()}
    at_nodes = {name: column.take(used) for name, column in at_nodes.items()}
    nodes |= {
        name: each for name, each in at_nodes.items() if name in keys or each.missing is None or not each.missing.all()
    }
    columns |= tag_columns(keys, [extract.ways[way].tags for way in way_ids], way_of[start], columns)
    nodes |= tag_columns(keys, [extract.node_tags.get(node, {}) for node in ids[used].tolist() if keys], None, nodes)
    warn_of_absent(file.name, keys, extract)

    runs = []
    if options.turns is not False:
        ways_named, nodes_named = ways_in_restrictions(extract)
        rows = np.flatnonzero(np.isin(columns["way_id"].values, ways_named) | np.isin(ids[source], nodes_named))
        fields = (ids[source], ids[target], columns["way_id"].values, is_backward, stretch)
        named = list(map(Row, rows.tolist(), *(field[rows].tolist() for field in fields)))
        runs = banned_runs(extract, profile.traveller, named, doubts)
    if profile is not WALK and (runs or not isinstance(options.turns, bool | None)):
        nodes[U_TURN] = Column(np.bincount(source, minlength=len(ids))[used] <= 1)
    turns = turn_table(runs, file.name) if runs else None
    _warn(file, doubts)
    return Contents(
        Table(columns, file.name, partial(_element, "way", columns["way_id"].values)),
        Table(nodes, file.name, partial(_element, "node", nodes["id"].values)),
        "source",
        "target",
        directed=True,
        metadata=Metadata(credit=OSM_CREDIT, turns=turns, features=MapFeatures(file), units=OSM_UNITS),
    )


def _element(kind: str, ids: NDArray[np.int64], row: int) -> str:
    return f"{kind} {ids[row]}"


def _profile(file: File, options: Options) -> Profile:
    if options.profile is None:
        raise InputError(
            f"{file.name} is OpenStreetMap, so say who travels with profile= (--profile): walk, bike or drive."
        )
    if options.profile not in list(PROFILES):
        raise InputError(f"There is no profile {quoted(options.profile)}. The profiles are {listed(PROFILES)}.")
    return PROFILES[options.profile]


def _open_ways(extract: Extract, profile: Profile, doubts: Doubts) -> tuple[list[list[int]], list[_Passage]]:
    """The nodes of each way that the traveller may use, and its directions."""
    ways: list[list[int]] = []
    passages = []
    for way_id, way in extract.ways.items():
        tags = Tags(way.tags, f"way {way_id}", doubts)
        sides = open_sides(profile, tags)
        if not sides:
            continue
        highway = way.tags["highway"].lower()
        is_roofed = tags.has("tunnel") or tags.has("covered") or tags.has("indoor")
        incline = tags.number("incline", units.slope)
        zone = min(units.speed(tags.get(key, "")) or np.inf for key in _ZONE_KEYS)
        for side, access in sides:
            maxspeed = tags.number("maxspeed" + side if tags.get("maxspeed" + side) else "maxspeed", units.speed)
            passages.append(
                _Passage(
                    way=len(ways),
                    is_backward=side == BACKWARD,
                    speed=min(travel_speed(profile, highway, access, maxspeed), zone if np.isnan(maxspeed) else np.inf),
                    duration=tags.number("duration", units.seconds) if highway in FERRIES else np.nan,
                    way_id=way_id,
                    name=tags.get("name"),
                    highway=highway,
                    tunnel=tags.has("tunnel") and tags.get("tunnel") != "building_passage",
                    covered=is_roofed or highway in ("corridor", "elevator") or tags.get("location") == "underground",
                    steps=highway == "steps",
                    bridge=tags.has("bridge"),
                    lit=tags.has("lit") and tags.get("lit") != "disused" if tags.get("lit") else None,
                    surface=tags.get("surface"),
                    cycleway=cycleway(tags),
                    access=access,
                    incline=0.0 + (-incline if side == BACKWARD else incline),  # Never -0.0.
                    width=tags.number("width", units.metres),
                    maxspeed=maxspeed,
                    maxheight=tags.limit("maxheight", side),
                    maxwidth=tags.limit("maxwidth", side),
                    maxweight=tags.limit("maxweight", side),
                    lanes=tags.number("lanes", surroundings.lanes),
                    sidewalk=surroundings.sidewalk(tags, side == BACKWARD),
                    ref=tags.get("ref"),
                    junction=tags.get("junction"),
                )
            )
        ways.append([node for place, node in enumerate(way.nodes) if not place or node != way.nodes[place - 1]])
    return ways, passages


def _obstacles(extract: Extract, profile: Profile, ids: NDArray[np.int64], doubts: Doubts) -> tuple[Mask, Floats]:
    """For each node, whether it stops the traveller, and its ``LIMITS``."""
    blocked = np.zeros(len(ids), np.bool_)
    limits = np.full((len(ids), len(LIMITS)), np.inf)
    for row in np.flatnonzero(np.isin(ids, np.fromiter(extract.node_tags, np.int64))).tolist():
        tags = Tags(extract.node_tags[ids.item(row)], f"node {ids[row]}", doubts)
        blocked[row] = is_blocked(profile.traveller, tags)
        limits[row] = [tags.limit(name) for name in LIMITS]
    return blocked, limits


def _stretches(way_of: _Places, is_known: Mask, is_stop: Mask) -> tuple[_Places, _Places]:
    """The first and the last point of each run of known points that has no stop inside it."""
    is_joined = (way_of[:-1] == way_of[1:]) & is_known[:-1] & is_known[1:]
    has_next, has_previous = np.append(is_joined, False), np.append(False, is_joined)
    return np.flatnonzero(has_next & (is_stop | ~has_previous)), np.flatnonzero(has_previous & (is_stop | ~has_next))


def _rows(way_of_stretch: _Places, way_of_passage: _Places) -> tuple[_Places, _Places]:
    """Each stretch paired with each of its way's one or two passages."""
    counts = np.bincount(way_of_passage)[way_of_stretch]
    stretch = np.repeat(np.arange(len(counts)), counts)
    is_second = np.append(False, stretch[1:] == stretch[:-1])
    return stretch, way_of_passage.searchsorted(way_of_stretch)[stretch] + is_second


def _lengths(points: Floats, first: _Places, last: _Places) -> Floats:
    steps = np.append(great_circle(*points[:-1].T, *points[1:].T), 0)
    totals: Floats = np.add.reduceat(steps, np.column_stack([first, last]).ravel())[::2]
    return totals.round(3)


def _column(name: str, values: Sequence[Any]) -> Column:
    """Its type does not depend on the values, even if all are missing."""
    if name not in (*_TEXT, "lit"):
        array = np.array(values)
        return Column.of_floats(array) if array.dtype == np.float64 else Column(array)
    missing = np.array([value is None for value in values])
    if name == "lit":
        return Column(np.array(values, np.bool_), missing)
    labels: dict[str, int] = {}
    codes = [0 if value is None else labels.setdefault(value, len(labels)) for value in values]
    return Column(np.array(codes, np.int32), missing, object_array(list(labels)))


def _warn(file: File, doubts: Doubts) -> None:
    if not doubts:
        return
    count = sum(map(len, doubts.values()))
    key, value = max(doubts, key=lambda tag: len(doubts[tag]))
    example = f"{key}={quoted(value if len(value) < 20 else value[:16] + '...')} on {next(iter(doubts[key, value]))}"
    warnings.warn(f"{os.path.basename(file.name)}: tags not understood: {count:,}, such as {example}.", stacklevel=4)
