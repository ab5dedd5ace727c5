"""Where the trips of a batch start and end: at node ids, at coordinates, or at places written with an @."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from narrows.errors import InputError, quoted
from narrows.geo.coordinates import Floats
from narrows.geo.places import Nearest, Place, check_degrees, degrees_of, place_of_text
from narrows.model.network_data import NetworkData
from narrows.model.trip_table import TripTable
from narrows.query.cells import as_number
from narrows.routing.search_graph.snapping import Wanted

#: For some rows of a piece, what is wrong with them.
Errors = dict[int, str]


def has_places(net: NetworkData, trips: TripTable) -> bool:
    """Whether any trip has one. The result's columns depend on that, so it looks through all of them."""
    names = trips.ends()
    if len(names) == 4:
        return True
    names = [name for name in names if trips.schema[name] in (pl.String, pl.Categorical, pl.Enum, pl.Object)]
    for piece in trips.pieces(50_000) if names else ():
        for column in map(piece.get_column, names):
            if column.dtype != pl.Object:
                column = column.filter(column.cast(pl.String).str.contains("^'?@")).unique()
            if any(_is_place(net, cell) for cell in column):
                return True
    return False


def _is_place(net: NetworkData, cell: object) -> bool:
    """In a table that Narrows wrote, an apostrophe keeps a spreadsheet from running the @."""
    return isinstance(cell, Place) or (
        isinstance(cell, str) and cell.startswith(("@", "'@")) and net.ids.get(cell) is None
    )


def node_in(net: NetworkData, name: str, cell: Any, is_text: bool) -> int:
    if cell is None:
        raise InputError(f"{quoted(name)} is empty.")
    return net.ids.number(net.ids.from_text(cell) if is_text else cell.node if isinstance(cell, Nearest) else cell)


def wanted_in_cells(net: NetworkData, name: str, cells: Sequence[Any], snap: str, errors: Errors) -> Wanted:
    """Beside places, an id is text even in a data frame. A row with an error gets node 0."""
    given: list[int | Place] = []
    known: dict[str, int | Place] = {}
    for row, cell in enumerate(cells):
        try:
            if not _is_place(net, cell):
                given.append(node_in(net, name, cell, isinstance(cell, str)))
            elif isinstance(cell, Place):
                given.append(_placed(net, cell, snap))
            else:
                given.append(
                    known.get(cell) or known.setdefault(cell, _placed(net, place_of_text(cell.lstrip("'")), snap))
                )
        except InputError as error:
            errors.setdefault(row, str(error))
            given.append(0)
    return Wanted.of(net, given)


def _placed(net: NetworkData, place: Place, snap: str) -> Place:
    lon, lat = degrees_of(net, place)
    return Place(lat=lat, lon=lon, snap=snap if place.snap == "edge" else place.snap)


def wanted_at(names: Sequence[str], cells: dict[str, list[Any]], snap: str, errors: Errors) -> Wanted:
    """``names`` are the columns of the latitudes and the longitudes. A row with an error gets node 0."""
    lats, lons = (_numbers(name, cells[name], errors) for name in names)
    is_bad = ~((np.abs(lats) <= 90) & (np.abs(lons) <= 180))
    for row in np.flatnonzero(is_bad).tolist():
        try:
            check_degrees(lats.item(row), lons.item(row))
        except InputError as error:
            errors.setdefault(row, str(error))
    return Wanted(is_bad.astype(np.int32) - np.int32(1), lons, lats, np.full(len(lats), snap == "node"))


def _numbers(name: str, cells: list[Any], errors: Errors) -> Floats:
    numbers = np.full(len(cells), np.nan)
    if set(map(type, cells)) <= {float}:
        numbers[:] = cells
    elif set(map(type, cells)) <= {str}:
        numbers[:] = pl.Series(cells, dtype=pl.String).cast(pl.Float64, strict=False).to_numpy()
    for row in np.flatnonzero(np.isnan(numbers)).tolist():
        number = None if isinstance(cells[row], bool) else as_number(cells[row])
        if number is None or number != number:
            found = "empty" if cells[row] is None else f"{quoted(cells[row])}, which is not a number"
            errors.setdefault(row, f"{quoted(name)} is {found}.")
        else:
            numbers[row] = number
    return numbers
