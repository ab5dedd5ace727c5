"""Tables of trips from files. Text and Parquet files are read in pieces, so that their size costs no memory."""

import os
import re
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, islice
from typing import BinaryIO

import polars as pl

from narrows.errors import InputError, printable, quoted
from narrows.files import MOST_BYTES
from narrows.model.frames import to_polars
from narrows.model.table import Table
from narrows.model.trip_table import TripTable, trip_ends, trips_in, with_ends_as_wkt
from narrows.readers.files import COMPRESSIONS, PARQUET_START, XLS_START, XLSX_START, File, as_utf8, load
from narrows.readers.formats import Options
from narrows.readers.sizes import check_cells, most_expanded, too_expanded
from narrows.readers.tables import delimited
from narrows.readers.tables.cells import Cells, decimal_marks, plainly_spelled
from narrows.readers.tables.sheets import sheet_of

_BLOCK_BYTES = 1 << 18
_SAMPLE_ROWS = 5000
_Row = tuple[int, list[str | None]]
_Blocks = Callable[[], Iterator[File]]


def read_trips(path: str | os.PathLike[str], encoding: str | None = None, decimal: str | None = None) -> TripTable:
    # Standard input and pipes can be read only once; and a file beyond the limit is refused there.
    if not os.path.isfile(path) or os.path.getsize(path) > MOST_BYTES:
        return _from_whole(load(path), encoding, decimal)
    name = printable(os.fsdecode(path))
    start = next(_raw_blocks(path, name), File(name, b"")).data
    with open(path, "rb") as file:
        if file.read(4) == PARQUET_START:
            return _from_parquet(path, name)
    if start.startswith((XLSX_START, XLS_START, PARQUET_START)) or b"\0" in start[:64]:
        return _from_whole(load(path), encoding, decimal)  # A workbook or UTF-16, which cannot be cut at any byte.
    return _from_text(name, lambda: (as_utf8(block, encoding) for block in _raw_blocks(path, name)), decimal)


def _raw_blocks(path: str | os.PathLike[str], name: str) -> Iterator[File]:
    """The decompressed file, cut at line ends."""
    line, size = 1, 0
    try:
        with open(path, "rb") as raw:
            stream: BinaryIO = raw
            for magic, module in COMPRESSIONS.items():
                if raw.peek(8).startswith(magic):
                    stream = __import__(module).open(raw)
            while data := stream.read(_BLOCK_BYTES if size else delimited.HEADER_BYTES):
                data += stream.readline(MOST_BYTES >> 6)
                if (size := size + len(data)) > most_expanded(stored := os.fstat(raw.fileno()).st_size):
                    raise too_expanded(name, stored)
                yield File(name, data, None, line)
                line += data.count(b"\n")
    except InputError:
        raise
    except Exception as error:  # Each compression has errors of its own.
        raise InputError(f"{name}, line {line}: cannot read on: {getattr(error, 'strerror', None) or error}.") from None


def _from_whole(file: File, encoding: str | None, decimal: str | None) -> TripTable:
    if not file.data.startswith((XLSX_START, PARQUET_START, XLS_START)):
        text = as_utf8(file, encoding)
        return _from_text(file.name, lambda: iter([text]), decimal)
    sheet = sheet_of(file, trip_ends, Options(encoding=encoding, decimal="."))
    if isinstance(sheet, Table):
        return trips_in(to_polars(sheet.columns), file.name)._replace(crs=sheet.crs_by_column)
    return trips_in(
        pl.DataFrame({name: sheet.written.get(name, sheet.text(name)) for name in sheet.names}), file.name
    )._replace(is_text=True)


def _from_parquet(path: str | os.PathLike[str], name: str) -> TripTable:
    def guarded(frame: pl.LazyFrame) -> pl.DataFrame:
        try:
            return frame.collect()
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
            raise InputError(f"{name} is not a whole Parquet file: {str(error).splitlines()[0]}") from None

    scan = pl.scan_parquet(os.path.abspath(path), glob=False)
    total, header = guarded(scan.select(pl.len())).item(), guarded(scan.head(0))
    check_cells(name, total, header.width, os.path.getsize(path))
    geoparquet = pl.read_parquet_metadata(os.path.abspath(path)).get("geo")
    header, crs = with_ends_as_wkt(header, name, geoparquet)

    def pieces(size: int) -> Iterator[pl.DataFrame]:
        for start in range(0, total, 50 * size):
            frame, _ = with_ends_as_wkt(guarded(scan.slice(start, 50 * size)), name, geoparquet)
            yield from frame.iter_slices(size)

    return TripTable(name, header.schema, total, pieces, crs=crs)


def _from_text(name: str, blocks: _Blocks, decimal: str | None) -> TripTable:
    """Counting the rows also finds any fault in the file, before a single trip is run."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        first = next(blocks(), File(name, b""))
    separator, header_line, names = delimited.find_header(first, trip_ends)
    names = [column or f"column_{place}" for place, column in enumerate(names, start=1)]
    if repeated := [column for column in names if names.count(column) > 1]:
        raise InputError(f"{name} has two columns named {quoted(repeated[0])}. Rename one.")
    schema = pl.Schema(dict.fromkeys(names, pl.String))

    def numbered_rows() -> Iterator[_Row]:
        later = (block.data.decode() for block in islice(blocks(), 1, None))
        texts = chain([first.data[delimited.after_line(first.data, header_line) :].decode()], later)
        for line, cells in delimited.rows(first, texts, header_line, separator, len(names)):
            yield line, [(cell and cell.strip()) or None for cell in cells]

    def pieces(size: int) -> Iterator[pl.DataFrame]:
        remaining = numbered_rows()
        for piece in iter(partial(_take, remaining, size), []):
            yield pl.DataFrame([cells for _, cells in piece], schema=schema, orient="row")

    def speller(numeric: list[str]) -> Callable[[pl.Series], pl.Series]:
        """The first rows that have a point or a comma, wherever they are, decide each column's decimal mark."""
        places = list(map(names.index, numeric))
        marked = (row for row in numbered_rows() if any(re.search("[.,]", row[1][place] or "") for place in places))
        found = _take(marked, _SAMPLE_ROWS) if places else []
        lines, sample = zip(*found, strict=True) if found else ((), ())
        cells = Cells(name, pl.DataFrame(list(sample), schema=schema, orient="row"), names, lines, separator)
        marks = decimal_marks(cells, {column: cells.text(column) for column in numeric}, decimal)
        return lambda column: plainly_spelled(column, marks.get(column.name))

    total = sum(1 for _ in numbered_rows())
    check_cells(name, total, 0, 0)  # Text holds no more cells than bytes, so only its rows count.
    return TripTable(name, schema, total, pieces, True, speller)


def _take(rows: Iterator[_Row], size: int) -> list[_Row]:
    with warnings.catch_warnings():  # The count has given them already.
        warnings.simplefilter("ignore", UserWarning)
        return list(islice(rows, size))
