"""Tables as CSV, TSV or Parquet."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from narrows.files import replacing
from narrows.model.frames import list_series
from narrows.outputs.fields import Columns

_FORMULA = r"^[-+=@\t\r]"
_NUMBER = r"^[-+][0-9][0-9.,]*([eE][-+]?[0-9]+)?$"


def to_frame(columns: Columns, has_lists: bool = True) -> pl.DataFrame:
    """A column that mixes kinds of value becomes text, and so do lists unless the column is all of one kind."""
    series = []
    for name, values in columns.items():
        kinds = set(map(type, values)) - {type(None)}
        if has_lists and (lists := list_series(values)) is not None:
            series.append(lists.alias(name))
            continue
        is_plain = (len(kinds) == 1 and kinds < {int, float, bool, str}) or kinds == {int, float}
        is_plain = is_plain and not any(type(value) is int and abs(value) >= 2**63 for value in values)
        series.append(pl.Series(name, values if is_plain else list(map(_text, values)), strict=False))
    return pl.DataFrame(series)


def write_table(path: str, columns: Columns) -> None:
    write_pieces(path, to_frame(columns, path.lower().endswith(".parquet")), [])


def write_pieces(path: str, first: pl.DataFrame, others: Sequence[Path]) -> None:
    """A table, followed by more rows from Arrow IPC files, only a few of which are in memory at a time."""
    with replacing(path) as file:
        if path.lower().endswith(".parquet"):
            rest = [pl.scan_ipc(list(others), glob=False)] if others else []
            pl.concat([first.lazy(), *rest]).sink_parquet(file, row_group_size=20_000)
            return
        separator = "\t" if path.lower().endswith(".tsv") else ","
        names = _kept_as_text(pl.Series(first.columns, dtype=pl.String))
        file.write(names.to_frame().transpose().write_csv(separator=separator, include_header=False).encode())
        for place in range(-1, len(others)):
            piece = first if place < 0 else pl.read_ipc(others[place].read_bytes())
            flat = pl.DataFrame([_kept_as_text(column) for column in piece])
            file.write(flat.write_csv(separator=separator, include_header=False).encode())


def storable(frame: pl.DataFrame) -> pl.DataFrame:
    """Python objects, such as ids too large for 64 bits, become text."""
    return pl.DataFrame(
        [pl.Series(c.name, list(map(_text, c)), dtype=pl.String) if c.dtype == pl.Object else c for c in frame]
    )


def _text(value: object) -> str | None:
    return None if value is None else " ".join(map(str, value)) if isinstance(value, list) else str(value)


def _kept_as_text(column: pl.Series) -> pl.Series:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    name, column = column.name, column.alias("cells")  # Polars takes some names for patterns.
    if hasattr(column.dtype, "ext_name"):  # An Arrow extension type, such as GeoArrow's, cannot be written as text.
        column = column.ext.storage()
    if column.dtype in (pl.List(pl.Int64), pl.List(pl.Float64), pl.List(pl.String)):
        column = column.cast(pl.List(pl.String)).list.join(" ")
    elif column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Duration, pl.Categorical, pl.Enum):
        column = pl.Series(column.name, list(map(_text, column.to_list())), dtype=pl.String)
    if column.dtype != pl.String:
        return column.alias(name)
    is_formula = (column.str.contains(_FORMULA) & ~column.str.contains(_NUMBER)).fill_null(False)
    return ("'" + column).zip_with(is_formula, column).alias(name)
