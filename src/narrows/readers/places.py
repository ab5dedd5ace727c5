"""The ends of a matrix: a list of nodes and places, or a table or a layer of them."""

import math
import os
import re
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from narrows.errors import InputError, listed, quoted
from narrows.geo.coordinates import GEOGRAPHIC, PLANAR, Floats, degrees, is_wgs84, unprojected
from narrows.geo.line_ends import places_of_points
from narrows.geo.places import Nearest, Place, PlaceList, degrees_of, node_or_place
from narrows.model.frames import to_table
from narrows.model.headers import by_plain_name, plain_name
from narrows.model.network_data import NetworkData
from narrows.model.shapes import column_shapes, crs_text, geometry_column, is_shape, stated_crs
from narrows.model.table import Table
from narrows.query.cells import as_number
from narrows.readers.files import load
from narrows.readers.formats import Options, detect

#: The columns that hold nodes or places whatever else the table has, and those that do if it has no coordinates.
_FIRST, _LAST = ("node", "nodeid"), ("place", "id", "osmid", "address", "name")
#: In these, a name on the map needs no @.
_NAMES = ("place", "address", "name")
#: How the plain name of a column of longitudes, or of x, becomes that of its twin.
_GEOGRAPHIC = [("longitude", "latitude"), ("long", "lat"), ("lon", "lat"), ("lng", "lat")]
_PLANAR = [("easting", "northing"), (r"^(point|coord)?x(?=(coord(inate)?)?$)", r"\1y")]


def places_of(net: NetworkData, given: Any, title: str, snap: str, options: Options | None = None) -> PlaceList:
    """``title`` is what messages call them."""
    is_text = isinstance(given, str)
    if isinstance(given, os.PathLike) or (is_text and net.ids.get(given) is None and not given.startswith("@")):
        return _from_table(net, _read(given, options or Options()), snap)
    if isinstance(given, (set, frozenset)):
        raise InputError(f"The {title} must be a list: they give the matrix its order, and a set has none.")
    if hasattr(given, "columns") or (isinstance(given, Mapping) and not hasattr(given, "data")):
        table = to_table(given, f"the {title}")
        if active := getattr(given, "active_geometry_name", None):
            table.geometry, table.crs = str(active), crs_text(given.crs)
        return _from_table(net, table, snap)
    is_one = is_text or isinstance(given, Nearest) or not np.iterable(given) or net.ids.get(given) is not None
    cells = [given] if is_one else list(given)
    if cells and all(map(is_shape, cells)):
        table = to_table({"geometry": cells}, f"the {title}")
        table.crs = crs_text(getattr(given, "crs", None))
        return _from_table(net, table, snap)
    return _listed(net, lambda row: cells[row], [None] * len(cells), lambda row: f"the {title}, item {row}", snap)


def _read(path: str | os.PathLike[str], options: Options) -> Table:
    from narrows.readers.gis.files import read_points
    from narrows.readers.tables.sheets import sheet_of, tables_of

    def telling(names: Collection[str]) -> Sequence[str]:
        return _ids(names) or _pair(names, _GEOGRAPHIC + _PLANAR)[:1]

    file = load(path, features="points")
    if detect(file) == "gis":
        return read_points(file, options)
    return tables_of([(sheet_of(file, telling, options), _ids)], options.decimal)[0]


def _ids(names: Collection[str], among: Sequence[str] = (*_FIRST, *_LAST)) -> list[str]:
    plain = by_plain_name(names)
    return [plain[name] for name in among if name in plain][:1]


def _pair(names: Collection[str], spellings: list[tuple[str, str]]) -> list[str]:
    """The columns of x and y, such as stop_lon and stop_lat; none if there are none, or several that could be meant."""
    plain = by_plain_name(names)
    twins = {name: re.sub(x, y, name) for name in plain for x, y in spellings[::-1] if re.search(x, name)}
    pairs = [[plain[x], plain[y]] for x, y in twins.items() if y in plain]
    usual = [pair for pair in pairs if tuple(map(plain_name, pair)) in (*GEOGRAPHIC, *PLANAR)]
    return usual[0] if usual else pairs[0] if len(pairs) == 1 else []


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
    decimals = [name for name, column in table.columns.items() if column.kind == "decimal"]
    if points is None and _ids(names, ["id"]) and len(decimals) > 1:
        warnings.warn(
            f"{table.origin}: {quoted(names[0])} is taken for the network's nodes. If some of {listed(decimals)} are "
            'coordinates, name them "lat" and "lon". If not, name that column "node".',
            stacklevel=4,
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
    pair, shapes = _pair(table.columns, _GEOGRAPHIC), geometry_column(table) or _written_points(table)
    crs = None if pair else stated_crs(table)
    if pair or not shapes:
        if not (columns := pair or _pair(table.columns, _PLANAR)):
            return None
        points = np.column_stack([_numbers(table, name) for name in columns])
    else:
        points = places_of_points(column_shapes(table.columns[shapes]))
    if not pair and not crs and not (np.abs(np.nan_to_num(points)) <= (180, 90)).all():
        crs = net.metadata.crs
        if crs is None or is_wgs84(crs):
            raise InputError(
                f"{table.origin}: its points are not degrees, and their coordinate system is not known. Save them as "
                'a layer that states it, or give the columns "lat" and "lon".'
            )
    return np.column_stack(unprojected(points[:, 0], points[:, 1], crs)) if crs else points


def _written_points(table: Table) -> str | None:
    """A column of WKT points, whatever its name."""
    texts = ((name, column.labels) for name, column in table.columns.items() if column.labels is not None)
    return next((name for name, labels in texts if re.match(r"(?i)POINT *Z? *\(", str(next(iter(labels), "")))), None)


def _numbers(table: Table, name: str) -> Floats:
    column, numbers = table.columns[name], np.full(table.length, np.nan)
    if column.kind == "decimal" and column.missing is None:
        return column.values
    for row, cell in enumerate(column.to_list()):
        if cell is not None and (number := as_number(cell)) is None:
            raise InputError(f"{table.place(row)}: {quoted(name)} is {quoted(cell)}, which is not a number.")
        numbers[row] = np.nan if cell is None else number
    return numbers


def _point(points: list[list[float]], row: int) -> Place:
    lon, lat = points[row]
    if math.isnan(lon + lat):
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
        ends.append(replace(end, snap=snap) if isinstance(end, Place) and snap == "node" else end)
        if label is None:
            labels[row] = str(end)[1:] if isinstance(end, Place) else net.node_id(end)
    return PlaceList(ends, labels, place)
