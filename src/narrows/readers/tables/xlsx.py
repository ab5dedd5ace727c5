"""Excel workbooks, through openpyxl. With defusedxml installed, it refuses XML entities."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import openpyxl
import polars as pl

from narrows.errors import InputError, listed, quoted
from narrows.readers.files import File, most_expanded
from narrows.readers.tables.cells import HEADER_ROWS, Cells, named_cells

_MOST_ROWS = 1_048_576
_Row = tuple[int, list[str | None]]


def split(file: File, is_header: Callable[[list[str]], object], sheet: str | None, decimal: str | None) -> Cells:
    """The cells under the header, of the named sheet or of the only one that has a header."""
    try:
        with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > most_expanded(len(file.data)):
                raise InputError(f"{file.name} expands to more than {most_expanded(len(file.data)):,} bytes.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which do not bear on the values.
            book = openpyxl.load_workbook(io.BytesIO(file.data), read_only=True, data_only=True, keep_links=False)
            return _split(file, {page.title: page for page in book.worksheets}, is_header, sheet, decimal or ".")
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its ZIP and XML parsers raise.
        cause = str(error).partition("\n")[0] or type(error).__name__
        raise InputError(f"{file.name} is not a whole xlsx workbook: {cause}") from None


def _split(
    file: File, pages: dict[str, Any], is_header: Callable[[list[str]], object], sheet: str | None, decimal: str
) -> Cells:
    if sheet is not None and sheet not in pages:
        raise InputError(f"{file.name} has no sheet {quoted(sheet)}. Its sheets are {listed(pages)}.")
    titles = list(pages) if sheet is None else [sheet]
    tops = {title: list(islice(_rows(pages[title], decimal), HEADER_ROWS)) for title in titles}
    headers = {
        title: row for title in titles for row in tops[title][::-1] if is_header([cell or "" for cell in row[1]])
    }
    if len(headers) > 1:
        raise InputError(f"{file.name} has tables on the sheets {listed(headers)}. Choose one with layer= (--layer).")
    headers = headers or {title: max(rows, key=lambda row: len(row[1])) for title, rows in tops.items() if rows}
    if not headers:
        raise InputError(f"{file.name} has no header. Its first row must name the columns.")
    title, (top, names) = next(iter(headers.items()))
    rows = [row for row in _rows(pages[title], decimal) if row[0] > top]
    origin = f"{file.name}, sheet {quoted(title)}"
    for line, cells in rows:
        if len(cells) > len(names):
            raise InputError(f"{origin}, line {line}: this row has a value beyond the header's last column.")
    columns = {
        f"column_{index}": pl.Series(
            [cells[index] if index < len(cells) else None for _, cells in rows], dtype=pl.String
        )
        for index in range(len(names))
    }
    lines = [line for line, _ in rows]
    return named_cells(origin, [name or "" for name in names], pl.DataFrame(columns), lines, ",", trim=False)


def _rows(page: Any, decimal: str) -> Iterator[_Row]:
    """The rows that hold anything, as text, up to their last value."""
    page.reset_dimensions()  # The size that a sheet claims may be wrong, or vast.
    for line, values in enumerate(islice(page.iter_rows(values_only=True), _MOST_ROWS + 1), start=1):
        if line > _MOST_ROWS:
            raise ValueError(f"a sheet has more than {_MOST_ROWS:,} rows")
        cells = [_text(value, decimal) for value in values]
        while cells and cells[-1] is None:
            cells.pop()
        if cells:
            yield line, cells


def _text(value: object, decimal: str) -> str | None:
    if isinstance(value, float):  # Excel itself shows 15 digits, which hides the noise of its arithmetic.
        text = str(int(value)) if value.is_integer() else f"{value:.15g}"
        # A fourth decimal place shows that the mark does not group thousands.
        return (text + "0" * (text[-4:-3] == "." and "e" not in text)).replace(".", decimal)
    return None if value is None else str(value).strip() or None
