"""The columns of stored tables. Each is checked when the file is opened, but takes memory only once it is read."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from narrows.errors import InputError, quoted
from narrows.model.line_column import UNITS_PER_DEGREE, LineColumn
from narrows.model.table import Column, Kind, Mask, Table, object_array
from narrows.storage.container import Json, Packer, Unpacker, damaged, require, typed, within
from narrows.storage.values import Unstorable, decode_all, encode

_DTYPES = {"integer": "int64", "decimal": "float64", "boolean": "bool", "text": "int32"}
_LINES = "lines"
#: From so many labels of plain text on, they are stored as arrays, which need no parsing when the file is opened.
_LEAST_TEXTS = 64


class TablePacker:
    """``labels`` is the header's list of that name."""

    def __init__(self, packer: Packer) -> None:
        self._packer = packer
        self._positions: dict[int, int] = {}  # The two id columns of a NetworkX graph share their labels.
        self.labels: list[list[Any] | Json] = []

    def table(self, table: Table, title: str) -> list[Json]:
        return [
            {"name": name} | self._column(column, f"the {title} column {quoted(name)}")
            for name, column in table.columns.items()
        ]

    def _column(self, column: Column, title: str) -> Json:
        packer = self._packer
        if isinstance(column, LineColumn):
            points, starts, ends = packer.add(column.points), packer.add(column.starts), packer.add(column.ends)
            return {"kind": _LINES, "points": points, "starts": starts, "ends": ends}
        entry: Json = {"kind": column.kind}
        entry["values"] = packer.add_narrowed(column.values.astype(_DTYPES[column.kind], copy=False))
        entry["missing"] = None if column.missing is None else packer.add(column.missing)
        if column.labels is not None:
            entry["labels"] = self._positions.setdefault(id(column.labels), len(self.labels))
            if entry["labels"] == len(self.labels):
                self.labels.append(self._labels(column.labels.tolist(), title))
        return entry

    def _labels(self, labels: list[Any], title: str) -> list[Any] | Json:
        if len(labels) < _LEAST_TEXTS or set(map(type, labels)) != {str}:
            return encoded(labels, title)
        text = np.frombuffer("".join(labels).encode("utf-8", "surrogatepass"), np.uint8)
        lengths = np.fromiter(map(len, labels), np.int64, len(labels))
        return {"text": self._packer.add(text), "lengths": self._packer.add_narrowed(lengths)}


def encoded(values: Iterable[Any], title: str) -> list[Any]:
    try:
        return list(map(encode, values))
    except Unstorable as error:
        (value,) = error.args
        raise InputError(
            f"Cannot save {title}: it holds {quoted(value)}, of type {type(value).__name__}, which would not come "
            "back as it is. Turn such values into text, numbers or plain tuples, or leave them out."
        ) from None


class _Labels:
    """Labels that the header holds."""

    def __init__(self, items: object) -> None:
        self.objects = object_array(decode_all(items))
        self.count = len(self.objects)
        self.is_text = all(isinstance(label, str) for label in self.objects)


class _Texts:
    """Labels that are stored as one run of UTF-8, and the count of the characters in each."""

    is_text = True

    def __init__(self, entry: Json, unpacker: Unpacker) -> None:
        self._file_name = unpacker.name
        self._text, self._lengths = unpacker.stored(entry["text"], "uint8"), unpacker.stored(entry["lengths"], "int64")
        require(within(self._lengths, 0, len(self._text)), "a text has the wrong length")
        self.count = len(self._lengths)

    @cached_property
    def objects(self) -> NDArray[np.object_]:
        try:
            text = str(self._text.data, "utf-8", "surrogatepass")
        except UnicodeDecodeError:
            raise damaged(self._file_name, "a text is not UTF-8") from None
        ends = self._lengths.cumsum(dtype=np.int64).tolist()
        return object_array([text[start:end] for start, end in zip([0, *ends], ends, strict=False)])


class StoredColumn(Column):
    """Its values stay in the file's narrow type until they are read."""

    def __init__(self, kind: Kind, stored: NDArray[Any], missing: Mask | None, labels: _Labels | _Texts | None) -> None:
        self._kind, self._stored, self._labels = kind, stored, labels
        self.missing = missing if missing is not None and missing.any() else None

    def __reduce__(self) -> tuple[Any, ...]:
        return Column, (self.values, self.missing, self.labels)

    def __len__(self) -> int:
        return len(self._stored)

    @property
    def kind(self) -> Kind:
        return self._kind

    @property
    def is_all_text(self) -> bool:
        return self._labels is not None and self._labels.is_text

    @cached_property
    def values(self) -> NDArray[Any]:  # type: ignore[override]
        values = self._stored.astype(_DTYPES[self._kind])
        if self.missing is not None:
            values[self.missing] = 0
        return values

    @cached_property
    def labels(self) -> NDArray[np.object_] | None:  # type: ignore[override]
        return None if self._labels is None else self._labels.objects


class TableUnpacker:
    def __init__(self, unpacker: Unpacker) -> None:
        self._unpacker = unpacker
        self._labels = [
            _Texts(entry, unpacker) if isinstance(entry, dict) else _Labels(entry)
            for entry in typed(unpacker.header["labels"], list)
        ]

    def table(self, entries: object, origin: str) -> Table:
        found = typed(entries, list)
        columns = {typed(entry["name"], str): self._column(entry) for entry in found}
        require(len(columns) == len(found), "two columns have one name")
        return Table(columns, origin)

    def _column(self, entry: Json) -> Column:
        unpacker, kind, title = self._unpacker, entry["kind"], f"the column {quoted(entry['name'])}"
        if kind == _LINES:
            return self._lines(entry, title)
        require(kind in _DTYPES, f"{title} is of an unknown kind")
        stored = unpacker.stored(entry["values"], _DTYPES[kind])
        missing = None if entry["missing"] is None else unpacker.array(entry["missing"], "bool", len(stored))
        labels = None
        if kind == "decimal":
            require(_is_within(stored, missing, -np.inf, np.inf), f"{title} holds a NaN")
        elif kind == "text":
            require(0 <= typed(entry["labels"], int) < len(self._labels), f"{title} has no labels")
            labels = self._labels[entry["labels"]]
            require(_is_within(stored, missing, 0, labels.count - 1), f"{title} points outside its labels")
        return StoredColumn(kind, stored, missing, labels)

    def _lines(self, entry: Json, title: str) -> LineColumn:
        unpacker = self._unpacker
        points = unpacker.array(entry["points"], "int32").reshape(-1, 2)
        require(within(points, -180 * UNITS_PER_DEGREE, 180 * UNITS_PER_DEGREE), f"{title} is not on the Earth")
        starts = unpacker.numbers(entry["starts"], "int64", (0, len(points)))
        ends = unpacker.numbers(entry["ends"], "int64", (0, len(points)), len(starts))
        require((starts != ends).all(), f"{title} has a line of one point")
        return LineColumn(points, starts, ends)


def _is_within(values: NDArray[Any], missing: Mask | None, low: float, high: float) -> bool:
    """What stands for a missing value does not count."""
    return within(values, low, high) or (missing is not None and within(values[~missing], low, high))
