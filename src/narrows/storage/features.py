"""A map's buildings, names and scenery, and its sun."""

import datetime

import numpy as np

from narrows.model.features import NAME_COLUMNS, Buildings, Scenery, Sun
from narrows.model.table import Table
from narrows.storage.columns import StoredColumn
from narrows.storage.container import Json, Packer, Unpacker, require, typed, within

_TYPES = {"points": "float64", "rings": "int64", "polygons": "int64", "owners": "int64"}
_TYPES |= {"heights": "float64", "levels": "float64"}


def pack_buildings(buildings: Buildings, packer: Packer) -> Json:
    arrays = {name: packer.add(getattr(buildings, name).astype(kind, copy=False)) for name, kind in _TYPES.items()}
    return arrays | {"broken": buildings.broken}


def unpack_buildings(entry: Json, unpacker: Unpacker) -> Buildings:
    points, rings, polygons, *others = (unpacker.array(entry[name], kind) for name, kind in _TYPES.items())
    points = points.reshape(-1, 2)
    for first, count, least in ((rings, len(points), 4), (polygons, len(rings) - 1, 1)):
        require(first[0] == 0 and first[-1] == count and (np.diff(first) >= least).all(), "a building has no outline")
    require(within(points, -360, 360), "a building is not on the Earth")
    require((points[rings[:-1]] == points[rings[1:] - 1]).all(), "a building's outline is not closed")
    require(all(len(each) == len(polygons) - 1 for each in others), "an array has the wrong length")
    return Buildings(points, rings, polygons, others[0], others[1], others[2], typed(entry["broken"], int))


def pack_sun(sun: Sun, packer: Packer) -> Json:
    return {"time": sun.moment.isoformat(), "buildings": sun.buildings and pack_buildings(sun.buildings, packer)}


def unpack_sun(entry: Json, unpacker: Unpacker) -> Sun:
    moment = datetime.datetime.fromisoformat(typed(entry["time"], str))
    require(moment.utcoffset() is not None and 1000 < moment.year < 3000, "its sun has no time")
    return Sun(moment, None if entry["buildings"] is None else unpack_buildings(entry["buildings"], unpacker))


def pack_scenery(scenery: Scenery, packer: Packer) -> Json:
    """Its lines. Their kinds and names are a table."""
    return {"points": packer.add(scenery.points), "first": packer.add(scenery.first)}


def unpack_scenery(entry: Json, table: Table, unpacker: Unpacker) -> Scenery:
    points, first = unpacker.array(entry["points"], "float64").reshape(-1, 2), unpacker.array(entry["first"], "int64")
    is_whole = len(first) == table.length + 1 and first[0] == 0 and first[-1] == len(points)
    require(is_whole and (np.diff(first) > 1).all() and within(points, -360, 360), "a line of its scenery is broken")
    columns = checked_names(table, {"kind": "text", "name": "text"}, "name").columns
    return Scenery(points, first, columns["kind"], columns["name"])


def checked_names(names: Table, kinds: dict[str, str] = NAME_COLUMNS, optional: str = "town") -> Table:
    require({name: column.kind for name, column in names.columns.items()} == kinds, "its names lack a column")
    for name, column in names.columns.items():
        require(name == optional or column.missing is None, "a name lacks a value")
        require(kinds[name] != "text" or (isinstance(column, StoredColumn) and column.is_all_text), "a name is no text")
    return names
