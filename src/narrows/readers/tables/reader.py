"""Edge and node tables: CSV and its relatives, Parquet and xlsx."""

import io
import os
import warnings
from collections.abc import Callable, Collection, Sequence

import polars as pl

from narrows.errors import InputError, quoted
from narrows.model import headers
from narrows.model.contents import Contents
from narrows.model.convert import from_polars, to_table
from narrows.model.forks import refuse_stuck_polars
from narrows.model.table import Table
from narrows.readers.files import PARQUET_START, XLS_START, XLSX_START, File, as_utf8, load
from narrows.readers.formats import Options
from narrows.readers.tables import conventions, delimited
from narrows.readers.tables.cells import Cells, id_columns, typed_table

#: Given a header's names, those of its id columns; none if it is not the header that is sought.
IdFinder = Callable[[Collection[str]], Sequence[str]]
_MOST_CELLS = 4_000_000_000


def read(files: list[File], options: Options) -> Contents:
    def ends(names: Collection[str]) -> Sequence[str]:
        return headers.end_columns(names, options.source, options.target)

    # Taking the file out of the list lets its bytes go as soon as they are split.
    sheets = [(sheet_of(files.pop(), ends, options), ends)]
    has_node_file = isinstance(options.nodes, (str, os.PathLike))
    if has_node_file:
        sheets.append(
            (
                sheet_of(load(options.nodes), headers.key_column, options._replace(layer=None)),
                headers.key_column,
            )
        )
    edges, *others = tables_of(sheets, options.decimal)
    nodes = others[0] if others else None if options.nodes is None else to_table(options.nodes, "the node table")
    source, target = ends(edges.columns) or (options.source or "source", options.target or "target")
    (key,) = (nodes and headers.key_column(nodes.columns)) or ["id"]
    contents = conventions.with_directions(Contents(edges, nodes, source, target, True, key), options.directed)
    crs = conventions.gmns_crs(options.nodes) if has_node_file and key.lower() == "node_id" else None
    return contents._replace(metadata=contents.metadata._replace(crs=crs))


def tables_of(sheets: Sequence[tuple[Cells | Table, IdFinder]], decimal: str | None) -> list[Table]:
    """Typed tables. Ids that are still text are typed across all of them, so that one id is one node."""
    untyped = [(cells, find_ids(cells.names)) for cells, find_ids in sheets if isinstance(cells, Cells)]
    texts = [cells.column(name) for cells, names in untyped for name in names]
    is_text = any(
        table.columns[name].kind == "text"
        for table, find_ids in sheets
        if isinstance(table, Table)
        for name in find_ids(table.columns)
    )
    ids = iter((from_polars(text.cast(pl.String)) for text in texts) if is_text else id_columns(texts))
    typed = [typed_table(cells, {name: next(ids) for name in names}, decimal) for cells, names in untyped]
    if untyped and untyped[0][1] and typed[0].columns[untyped[0][1][0]].kind == "text":
        _note_stray_row(*untyped[0])
    return [sheet if isinstance(sheet, Table) else typed.pop(0) for sheet, _ in sheets]


def sheet_of(file: File, find_ids: IdFinder, options: Options) -> Cells | Table:
    refuse_stuck_polars()
    if file.data.startswith(XLSX_START) or file.name.lower().endswith(".xlsx"):
        from narrows.readers.tables import xlsx

        return xlsx.split(file, find_ids, options.layer, options.decimal)
    if options.layer is not None:
        raise InputError(f"{file.name} is not a workbook, so it takes no layer= (--layer).")
    if file.data.startswith(PARQUET_START) or file.name.lower().endswith(".parquet"):
        return _parquet(file)
    if file.data.startswith(XLS_START):
        raise InputError(f"{file.name} is an old or an encrypted Excel file. Save it as xlsx or CSV.")
    return delimited.split(as_utf8(file, options.encoding), find_ids, options.decimal)


def _parquet(file: File) -> Table:
    try:
        scan = pl.scan_parquet(io.BytesIO(file.data))
        cells = scan.select(pl.len()).collect().item() * len(scan.collect_schema())
        if cells > min(_MOST_CELLS, 10_000_000 + 200 * len(file.data)):
            raise InputError(f"{file.name} claims {cells:,} cells, which is too many for its size.")
        return to_table(scan.collect(), file.name)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError(f"{file.name} is not a whole Parquet file: {str(error).splitlines()[0]}") from None


def _note_stray_row(cells: Cells, names: Sequence[str]) -> None:
    """A row of units under the header, or of totals at the foot, reads as an edge and makes every id text."""
    for name in names if cells.frame.height > 2 else []:
        text = cells.text(name)
        for row, others in ((0, text[1:]), (len(text) - 1, text[:-1])):
            if text[row] and not text[row].lstrip("-").isdigit() and others[:1000].str.contains("^[0-9]+$").all():
                warnings.warn(
                    f"{cells.place(row)}: the node {quoted(text[row])} is no integer, so all ids are read as text. "
                    "If this row is not an edge, delete it.",
                    stacklevel=2,
                )
                return
