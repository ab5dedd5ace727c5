"""The ends of a matrix: a list of nodes and places, or a table or a layer of them."""

import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from narrows.errors import InputError, listed, quoted
from narrows.geo.coordinates import GEOGRAPHIC, PLANAR, Floats, degrees, pair_in, unprojected
from narrows.geo.line_ends import places_of_points
from narrows.geo.places import Nearest, Place, PlaceList, degrees_of, node_or_place
from narrows.model.frames import to_table
from narrows.model.headers import by_plain_name
from narrows.model.network_data import NetworkData
from narrows.model.shapes import column_shapes, geometry_column, is_shape, stated_crs
from narrows.model.table import Table
from narrows.query.cells import as_number
from narrows.readers.files import load
from narrows.readers.formats import Options, detect

#: The columns that hold nodes or places whatever else the table has, and those that do if it has no coordinates.
_FIRST, _LAST = ("node", "nodeid", "place"), ("id", "osmid", "address", "name")
#: In these, a name on the map needs no @.
_NAMES = ("place", "address", "name")


def places_of(net: NetworkData, given: Any, title: str, snap: str, options: Options | None = None) -> PlaceList:
    """``title`` is what messages call them."""
    is_text = isinstance(given, str)
    if isinstance(given, os.PathLike) or (is_text and net.ids.get(given) is None and not given.startswith("@")):
        return _from_table(net, _read(given, options or Options()), snap)
    if isinstance(given, (set, frozenset)):
        raise InputError(f"The {title} must be a list: they give the matrix its order, and a set has none.")
    if hasattr(given, "crs") and hasattr(given, "to_frame"):
        given = given.to_frame("geometry")
    if hasattr(given, "columns") or (isinstance(given, Mapping) and not hasattr(given, "data")):
        return _from_table(net, to_table(given, f"the {title}"), snap)
    is_one = is_text or isinstance(given, Nearest) or not np.iterable(given) or net.ids.get(given) is not None
    cells = [given] if is_one else list(given)
    if cells and all(map(is_shape, cells)):
        return _from_table(net, to_table({"geometry": cells}, f"the {title}"), snap)
    return _listed(net, lambda row: cells[row], [None] * len(cells), lambda row: f"the {title}, item {row}", snap)


def _read(path: str | os.PathLike[str], options: Options) -> Table:
    from narrows.readers.gis.files import read_points
    from narrows.readers.tables.sheets import sheet_of, tables_of

    def telling(names: Collection[str]) -> Sequence[str]:
        plain = by_plain_name(names)
        return _ids(names) or [plain[x] for x, y in (*GEOGRAPHIC, *PLANAR) if x in plain and y in plain]

    file = load(path, features="points")
    if detect(file) == "gis":
        return read_points(file, options)
    return tables_of([(sheet_of(file, telling, options), _ids)], options.decimal)[0]


def _ids(names: Collection[str], among: Sequence[str] = (*_FIRST, *_LAST)) -> list[str]:
    plain = by_plain_name(names)
    return [plain[name] for name in among if name in plain][:1]


def _from_table(net: NetworkData, table: Table, snap: str) -> PlaceList:
    names, named = _ids(table.columns), _ids(table.columns, ("name", *_FIRST, *_LAST))
    labels = table.columns[named[0]].to_list() if named else [None] * table.length
    cells = table.columns[names[0]].to_list() if names else []
    points = None if _ids(table.columns, _FIRST) else _points(net, table)
    if points is not None and not _are_nodes_at(net, cells, points):
        return _listed(net, partial(_point, points.tolist()), labels, table.place, snap)
    if not names:
        raise InputError(
            f'{table.origin} needs a column "node" of nodes or places, the columns "lat" and "lon", or points. Its '
            f"columns are {listed(table.columns)}."
        )

    def end(row: int) -> Any:
        cell = cells[row]
        if cell is None:
            raise InputError(f"{quoted(names[0])} is empty.")
        if net.ids.get(cell) is not None or not isinstance(cell, str | int):
            return cell
        # In a table that Narrows wrote, an apostrophe keeps a spreadsheet from running the @.
        if (text := str(cell)).startswith(("@", "'@")):
            return text.removeprefix("'")
        node = net.ids.from_text(text)
        return f"@{text}" if net.ids.get(node) is None and _ids(names, _NAMES) else node

    return _listed(net, end, labels, table.place, snap)


def _points(net: NetworkData, table: Table) -> Floats | None:
    """Longitudes and latitudes, with NaN for none. Others are in the table's system, or else the network's."""
    pair, shapes = pair_in(table, GEOGRAPHIC), geometry_column(table)
    crs = None if pair else stated_crs(table)
    if pair or not shapes:
        if (columns := pair or pair_in(table, PLANAR)) is None:
            return None
        points = np.column_stack([_numbers(table, table.resolve(name)) for name in columns])
    else:
        points = places_of_points(column_shapes(table.columns[shapes]))
    if not pair and not crs and not (np.abs(np.nan_to_num(points)) <= (180, 90)).all():
        crs = net.metadata.crs
    return np.column_stack(unprojected(points[:, 0], points[:, 1], crs)) if crs else points


def _numbers(table: Table, name: str) -> Floats:
    numbers = np.full(table.length, np.nan)
    for row, cell in enumerate(table.columns[name].to_list()):
        if cell is not None and (number := as_number(cell)) is None:
            raise InputError(f"{table.place(row)}: {quoted(name)} is {quoted(cell)}, which is not a number.")
        numbers[row] = np.nan if cell is None else number
    return numbers


def _point(points: list[list[float]], row: int) -> Place:
    lon, lat = points[row]
    if np.isnan(lon + lat):
        raise InputError(
            "It has no point. Give it a latitude and a longitude; of an area, take a point such as its centroid."
        )
    return Place(lat=lat, lon=lon)


def _are_nodes_at(net: NetworkData, ids: list[Any], points: Floats) -> bool:
    """Whether the table is a part of the network's own node table. A school's id is no node's."""
    numbers = [number for number in map(net.ids.get, ids) if number is not None]
    if len(numbers) < len(points):
        return False
    try:
        return bool(np.allclose(np.column_stack(degrees(net))[numbers], points, 0, 1e-6, equal_nan=True))
    except InputError:
        return True


def _listed(
    net: NetworkData, given: Callable[[int], Any], labels: list[Any], place: Callable[[int], str], snap: str
) -> PlaceList:
    ends: list[int | Place] = []
    for row, label in enumerate(labels):
        try:
            end = node_or_place(net, given(row))
            if isinstance(end, Place):
                degrees_of(net, end)
        except InputError as error:
            raise InputError(f"{place(row)}: {error}") from None
        ends.append(replace(end, snap=snap) if isinstance(end, Place) and end.snap == "edge" else end)
        if label is None:
            labels[row] = str(end)[1:] if isinstance(end, Place) else net.node_id(end)
    return PlaceList(ends, labels, place)
