"""A map's buildings and names."""

import numpy as np

from narrows.model.features import NAME_COLUMNS, Buildings
from narrows.model.table import Table
from narrows.storage.container import Json, Packer, Unpacker, require, typed

_TYPES = {"points": "float64", "rings": "int64", "polygons": "int64", "owners": "int64"}
_TYPES |= {"heights": "float64", "levels": "float64"}


def pack_buildings(buildings: Buildings, packer: Packer) -> Json:
    arrays = {name: packer.add(getattr(buildings, name).astype(kind).ravel()) for name, kind in _TYPES.items()}
    return arrays | {"broken": buildings.broken}


def unpack_buildings(entry: Json, unpacker: Unpacker) -> Buildings:
    points, rings, polygons, *others = (unpacker.array(entry[name], kind) for name, kind in _TYPES.items())
    points = points.reshape(-1, 2)
    for first, count, least in ((rings, len(points), 4), (polygons, len(rings) - 1, 1)):
        require(first[0] == 0 and first[-1] == count and (np.diff(first) >= least).all(), "a building has no outline")
    require((np.abs(points) <= 360).all(), "a building is not on the Earth")
    require((points[rings[:-1]] == points[rings[1:] - 1]).all(), "a building's outline is not closed")
    require(all(len(each) == len(polygons) - 1 for each in others), "an array has the wrong length")
    return Buildings(points, rings, polygons, others[0], others[1], others[2], typed(entry["broken"], int))


def checked_names(names: Table) -> Table:
    require({name: column.kind for name, column in names.columns.items()} == NAME_COLUMNS, "its names lack a column")
    for name, column in names.columns.items():
        require(name == "town" or column.missing is None, "a name lacks a value")
        require(
            all(isinstance(label, str) for label in (() if column.labels is None else column.labels)),
            "a name is no text",
        )
    return names
