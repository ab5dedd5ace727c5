"""What a picture shows of an OpenStreetMap file beside its buildings: water, green, railways and streets."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from narrows.geo.coordinates import Floats
from narrows.geo.outlines import outlines_of
from narrows.model.features import AREAS, MAIN_ROAD, PARK, RAILWAY, RIVER, STREET, WATER, WOOD, Scenery
from narrows.model.shapes import valid_polygons
from narrows.readers.osm.file import OsmFile
from narrows.readers.osm.things import Thing, points_of, text_column, things_with

_COAST = "coast"
_MAIN = ("motorway", "trunk", "primary", "secondary")
_TAGS = {
    WATER: {"natural": ["water"], "waterway": ["riverbank", "dock"], "landuse": ["reservoir", "basin"]},
    WOOD: {"natural": ["wood", "scrub"], "landuse": ["forest"]},
    PARK: {
        "leisure": ["park", "garden", "pitch", "playground", "golf_course"],
        "landuse": ["grass", "meadow", "cemetery", "recreation_ground", "village_green", "allotments"],
    },
    _COAST: {"natural": ["coastline"]},
    RIVER: {"waterway": ["river", "canal", "stream"]},
    RAILWAY: {"railway": ["rail", "light_rail", "narrow_gauge"]},
    MAIN_ROAD: {"highway": [*_MAIN, *(f"{each}_link" for each in _MAIN)]},
    STREET: {"highway": ["tertiary", "tertiary_link", "unclassified", "residential", "living_street", "pedestrian"]},
}
_KINDS = {(key, value): kind for kind, tags in _TAGS.items() for key, values in tags.items() for value in values}
_KEYS = list(dict.fromkeys(key for key, _ in _KINDS))


def _kind(tags: Mapping[str, str]) -> str | None:
    kind = next((_KINDS[key, tags[key]] for key in _KEYS if (key, tags.get(key)) in _KINDS), None)
    is_hidden = tags.get("tunnel", "no") not in ("no", "building_passage") or tags.get("location") == "underground"
    return None if is_hidden or (kind == STREET and tags.get("area") == "yes") else kind


def scenery_of(file: OsmFile) -> Scenery:
    things = things_with(file, _KEYS, ["way", "relation"], lambda tags: _kind(tags) is not None)
    parts = [part for thing in things for part in thing.parts]
    points = points_of(file, parts)
    by_part = iter(np.split(points, np.cumsum(list(map(len, parts)))[:-1]))
    found: list[tuple[str, str | None, Floats]] = []
    coasts: list[Floats] = []
    for thing in things:
        kind, own = str(_kind(thing.tags)), [next(by_part) for _ in thing.parts]
        if kind == _COAST:
            coasts += [line for part in own for line in _known_runs(part)]
        elif kind in AREAS:
            found += [(kind, thing.tags.get("name"), line) for line in _area(thing, own)]
        elif not thing.is_relation:
            found += [(kind, thing.tags.get("name") or thing.tags.get("ref"), line) for line in _known_runs(own[0])]
    if coasts:
        found[:0] = [
            (WATER, None, line) for line in _split(_sea(coasts, np.nanmin(points, axis=0), np.nanmax(points, axis=0)))
        ]
    kinds, names, lines = zip(*found, strict=True) if found else ((), (), ())
    first = np.append(0, np.cumsum(list(map(len, lines)), dtype=np.int64))
    return Scenery(np.concatenate([np.empty((0, 2)), *lines]), first, text_column(kinds), text_column(names))


def _known_runs(points: Floats) -> list[Floats]:
    """A line never jumps the nodes that the extract lacks."""
    gaps = np.flatnonzero(np.isnan(points[:, 0]))
    runs = [run[~np.isnan(run[:, 0])] for run in np.split(points, gaps)] if len(gaps) else [points]
    return [run for run in runs if len(run) > 1]


def _area(thing: Thing, parts: Sequence[Floats]) -> list[Floats]:
    """A ring that the extract's border cuts is closed straight. A multipolygon keeps only its whole rings."""
    if thing.is_relation:
        lines = [shapely.LineString(run) for part in parts for run in _known_runs(part)]
        return _split(np.array([shapely.build_area(shapely.union_all(lines))]))
    ring = parts[0][~np.isnan(parts[0][:, 0])]
    if len(ring) < 3 or thing.parts[0][0] != thing.parts[0][-1]:
        return []
    x, y = (ring - ring[0]).T
    return [ring if x[:-1] @ y[1:] > y[:-1] @ x[1:] else ring[::-1]]


def _split(shapes: NDArray[Any]) -> list[Floats]:
    points, first = outlines_of(valid_polygons(shapes))
    return np.split(points, first[1:-1]) if len(points) else []


def _sea(coasts: list[Floats], low: Floats, high: Floats) -> NDArray[Any]:
    """It lies to the right of the coastline. Where the extract cuts that, it runs on to the nearest side of the map."""
    frame = shapely.box(*low, *high).exterior
    lines = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(coasts), directed=True))
    tips = np.concatenate([shapely.get_point(lines[~shapely.is_closed(lines)], at) for at in (0, -1)])
    faces = shapely.get_parts(
        shapely.polygonize([shapely.union_all([frame, *lines, *shapely.shortest_line(tips, frame)], grid_size=1e-7)])
    )
    starts, ends = (np.concatenate([line[own] for line in coasts]) for own in (slice(-1), slice(1, None)))
    rightwards, tree = (ends - starts)[:, ::-1] * (0.01, -0.01), shapely.STRtree(faces)
    right, left = (
        np.bincount(
            tree.query(shapely.points((starts + ends) / 2 + side * rightwards), predicate="within")[1],
            minlength=len(faces),
        )
        for side in (1, -1)
    )
    return np.asarray(faces[right > 3 * left])
