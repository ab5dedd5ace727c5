"""A table of trips that can be gone through in pieces, and the columns that say where each trip goes."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, NamedTuple

import polars as pl

from narrows.errors import InputError, listed, missing_extra
from narrows.model.frames import marked_as_geometry, to_polars, to_table
from narrows.model.headers import end_columns
from narrows.model.shapes import column_shapes, has_shapely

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
    #: The columns that are marked as geometry, each with its coordinate system if that is known.
    crs: Mapping[str, str | None] = {}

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
    frame, crs = _frame(table, origin)
    return TripTable(origin, frame.schema, frame.height, frame.iter_slices, crs=crs)


def _frame(table: Any, origin: str) -> tuple[pl.DataFrame, dict[str, str | None]]:
    """The table in Polars, and the coordinate systems of its columns of geometry."""
    if isinstance(table, (pl.DataFrame, pl.LazyFrame)):
        frame = table.lazy().collect()
        return with_ends_as_wkt(frame, origin)
    if hasattr(table, "reset_index") and hasattr(table, "columns") and not trip_ends(list(map(str, table.columns))):
        table = table.reset_index(allow_duplicates=True) if any(table.index.names) else table
    if hasattr(table, "__arrow_c_stream__"):
        try:
            frame = pl.DataFrame(table)  # That keeps dates and the like as they are, but makes lists of tuples.
            frame, crs = with_ends_as_wkt(frame, origin, marked=table if hasattr(table, "column_names") else None)
            if not any(frame.schema[name].is_nested() for name in trip_ends(frame.columns)):
                return frame, crs
        except (ImportError, TypeError, ValueError, OverflowError, pl.exceptions.PolarsError):
            pass
    converted = to_table(table, origin)
    return to_polars(converted.columns), converted.crs_by_column


def with_ends_as_wkt(
    frame: pl.DataFrame, origin: str, geoparquet: str | None = None, marked: Any = None
) -> tuple[pl.DataFrame, dict[str, str | None]]:
    """The trips with their ends as WKT where those are GeoArrow or GeoParquet, and those columns' systems.

    Text has one form whatever the encoding, and every kind of output holds it. ``marked`` is the Arrow table that the
    frame was made from, since Polars may drop its marks.
    """
    source = frame if marked is None else marked
    names = marked_as_geometry(source, trip_ends(frame.columns), geoparquet)
    if not names:
        return frame, {}
    if not has_shapely():
        raise missing_extra("Places from geometry", "maps")
    import shapely

    table = to_table(source.select(names), origin, geoparquet=geoparquet)
    for name, column in table.columns.items():
        texts = shapely.to_wkt(column_shapes(column), rounding_precision=-1)
        frame = frame.with_columns(pl.Series(name, texts.tolist(), dtype=pl.String))
    return frame, table.crs_by_column
