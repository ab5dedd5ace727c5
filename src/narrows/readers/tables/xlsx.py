"""Excel workbooks, through openpyxl. With defusedxml installed, it refuses XML entities."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import openpyxl
import polars as pl
from openpyxl.utils import get_column_letter
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from narrows.errors import InputError, listed, quoted
from narrows.readers.files import File
from narrows.readers.sizes import check_cells, most_expanded, too_expanded
from narrows.readers.tables.cells import HEADER_ROWS, Cells, named_cells

_MOST_ROWS = 1_048_576
#: A row's number, and its values by column, from 0.
_Row = tuple[int, dict[int, Any]]
_IsHeader = Callable[[list[str]], object]


class _Unsaved(str):
    """A formula that no spreadsheet has worked out."""


def split(file: File, is_header: _IsHeader, sheet: str | None, decimal: str | None) -> Cells:
    """The cells under the header, of the named sheet or of the only one that has a header."""
    try:
        with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > most_expanded(len(file.data)):
                raise too_expanded(file.name, len(file.data))
            about = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which do not bear on the values.
            book = openpyxl.load_workbook(io.BytesIO(file.data), read_only=True, data_only=True, keep_links=False)
            is_stale = bool(re.search(rb"fullCalcOnLoad=.(1|true)", about))
            origin, names, rows = _table(
                file, {page.title: page for page in book.worksheets}, is_header, sheet, is_stale
            )
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its ZIP and XML parsers raise.
        cause = str(error).partition("\n")[0] or type(error).__name__
        raise InputError(f"{file.name} is not a whole xlsx workbook: {cause}") from None
    return _cells(origin, names, rows, len(file.data), decimal or ".")


def _table(
    file: File, pages: dict[str, Any], is_header: _IsHeader, sheet: str | None, is_stale: bool
) -> tuple[str, dict[int, Any], list[_Row]]:
    if sheet is not None and sheet not in pages:
        raise InputError(f"{file.name} has no sheet {quoted(sheet)}. Its sheets are {listed(pages)}.")
    titles = list(pages) if sheet is None else [sheet]
    remaining = {title: _rows(pages[title], is_stale) for title in titles}
    tops = {title: list(islice(rows, HEADER_ROWS)) for title, rows in remaining.items()}
    headers = {
        title: row for title in titles for row in tops[title][::-1] if is_header(list(map(_text, row[1].values())))
    }
    if len(headers) > 1:
        raise InputError(f"{file.name} has tables on the sheets {listed(headers)}. Choose one with layer= (--layer).")
    headers = headers or {title: max(rows, key=lambda row: max(row[1])) for title, rows in tops.items() if rows}
    if not headers:
        raise InputError(f"{file.name} has no header. Its first row must name the columns.")
    title, (top, names) = next(iter(headers.items()))
    return (
        f"{file.name}, sheet {quoted(title)}",
        names,
        [*(row for row in tops[title] if row[0] > top), *remaining[title]],
    )


def _cells(origin: str, header: dict[int, Any], rows: list[_Row], size: int, decimal: str) -> Cells:
    last = max(header)
    for line, row in rows:
        if max(row) > last:
            cell = f"{get_column_letter(max(row) + 1)}{line}"
            raise InputError(f"{origin}, line {line}: the cell {cell} has a value beyond the header's last column.")
    used = sorted({*header, *(index for _, values in rows for index in values)})
    check_cells(origin, len(rows), len(used), size)
    unsaved = [(line, index, cell) for line, row in rows for index, cell in row.items() if isinstance(cell, _Unsaved)]
    if unsaved:
        line, index, formula = unsaved[0]
        warnings.warn(
            f"{origin}, line {line}: the formula {quoted(formula)} in {get_column_letter(index + 1)}{line} has no "
            f"saved value, and is read as text ({len(unsaved):,} in all). Open it in a spreadsheet, and save it.",
            stacklevel=2,
        )
    names = [_text(header[index]) if index in header else f"column_{index + 1}" for index in used]
    columns, written, declared = [], {}, []
    for name, index in zip(names, used, strict=True):
        values = [row.get(index) for _, row in rows]
        kinds = set(map(type, values)) - {type(None)}
        texts = [None if value is None else _text(value) for value in values]
        marked = [
            _marked(str(text), decimal) if isinstance(value, float) else text
            for value, text in zip(values, texts, strict=True)
        ]
        columns.append(pl.Series(f"column_{index}", marked, dtype=pl.String))
        written[name] = pl.Series(texts, dtype=pl.String)
        declared += [name] * (kinds == {str})
    cells = named_cells(origin, names, pl.DataFrame(columns), [line for line, _ in rows], ",", trim=False)
    return cells._replace(declared=declared, written=written)


def _rows(page: Any, is_stale: bool) -> Iterator[_Row]:
    """The rows that hold anything. openpyxl's own rows would be filled up to their last formatted cell."""
    book = page.parent

    class Parser(WorkSheetParser):
        def parse_cell(self, element: Any) -> Any:
            cell: Any = super().parse_cell(element)
            formula = element.find(FORMULA_TAG)
            # Programs that write a formula give it no value, or 0 and a request to work the workbook out.
            is_formula = formula is not None and element.get("t") != "str"
            if is_formula and (cell["value"] is None or (is_stale and element.findtext("{*}v") == "0")):
                cell["value"] = _Unsaved(f"={formula.text or '...'}")
            return cell

    with page._get_source() as source:
        formats = {"date_formats": book._date_formats, "timedelta_formats": book._timedelta_formats}
        for line, cells in Parser(source, page._shared_strings, True, book.epoch, **formats).parse():
            if line > _MOST_ROWS:
                raise ValueError(f"a sheet has more than {_MOST_ROWS:,} rows")
            values = {
                cell["column"] - 1: _timed(cell["value"], book.epoch) for cell in cells if cell["value"] is not None
            }
            if values := {index: value for index, value in values.items() if str(value).strip()}:
                yield line, values


def _timed(value: Any, epoch: datetime.datetime) -> Any:
    """A clock time past 24:00 is stored as a date in the calendar's first days. 1900 counts a day that it lacked."""
    if isinstance(value, datetime.datetime) and value - epoch < datetime.timedelta(days=32):
        return value - epoch - datetime.timedelta(days=epoch.year < 1900)
    return value


def _text(value: object) -> str:
    if isinstance(value, float):  # Excel itself shows 15 digits, which hides the noise of its arithmetic.
        return str(int(value)) if value.is_integer() else f"{value:.15g}"
    if isinstance(value, datetime.timedelta) and value.days >= 0:
        minutes, seconds = divmod(86_400 * value.days + value.seconds, 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}" + f".{value.microseconds:06}" * bool(
            value.microseconds
        )
    return str(value).strip()


def _marked(number: str, decimal: str) -> str:
    """A fourth decimal place shows that the mark does not group thousands."""
    return (number + "0" * (number[-4:-3] == "." and "e" not in number)).replace(".", decimal)
