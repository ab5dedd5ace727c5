"""A table of trips that can be gone through in pieces, and the columns that say where each trip goes."""

import re
from collections.abc import Callable, Collection, Iterator
from typing import Any, NamedTuple

import polars as pl

from narrows.errors import InputError, listed
from narrows.model.frames import to_polars, to_table
from narrows.model.headers import end_columns

_PLACES = [("source", "target"), ("from", "to"), ("origin", "destination"), ("start", "end")]


def _shortest_decimals(column: pl.Series) -> pl.Series:
    """A narrow float stands for its shortest decimal, as it does in a network."""
    return column.cast(pl.String) if column.dtype.is_float() and column.dtype != pl.Float64 else column


class TripTable(NamedTuple):
    """``pieces(size)`` gives the rows in order. With ``is_text``, every cell is as it stood in a text file."""

    origin: str
    schema: pl.Schema
    total: int
    pieces: Callable[[int], Iterator[pl.DataFrame]]
    is_text: bool = False
    #: Given the columns that hold numbers, a function that rewrites a piece's column in plain digits.
    speller: Callable[[list[str]], Callable[[pl.Series], pl.Series]] = lambda names: _shortest_decimals

    def ends(self) -> list[str]:
        names = trip_ends(self.schema)
        if not names:
            raise InputError(
                f"{self.origin} needs the columns source and target, or source_lat, source_lon, target_lat and "
                f"target_lon. Its columns are {listed(self.schema)}."
            )
        return names


def trip_ends(names: Collection[str]) -> list[str]:
    """Two columns of node ids, or four of latitudes and longitudes; none if there are neither."""
    plain = {re.sub(r"[\s_-]|gitude$|itude$", "", name.casefold()).replace("lng", "lon"): name for name in names}
    places = ([f"{end}{axis}" for end in pair for axis in ("lat", "lon")] for pair in _PLACES)
    return end_columns(names) or next(
        ([plain[name] for name in four] for four in places if set(four) <= set(plain)), []
    )


def trips_in(table: Any, origin: str = "the table of trips") -> TripTable:
    frame = _frame(table, origin)
    return TripTable(origin, frame.schema, frame.height, frame.iter_slices)


def _frame(table: Any, origin: str) -> pl.DataFrame:
    if isinstance(table, (pl.DataFrame, pl.LazyFrame)):
        return table.lazy().collect()
    if hasattr(table, "reset_index") and hasattr(table, "columns") and not trip_ends(list(map(str, table.columns))):
        table = table.reset_index(allow_duplicates=True) if any(table.index.names) else table
    if hasattr(table, "__arrow_c_stream__"):
        try:
            frame = pl.DataFrame(table)  # That keeps dates and the like as they are, but makes lists of tuples.
            if not any(frame.schema[name].is_nested() for name in trip_ends(frame.columns)):
                return frame
        except (ImportError, TypeError, ValueError, OverflowError, pl.exceptions.PolarsError):
            pass
    return to_polars(to_table(table, origin).columns)
