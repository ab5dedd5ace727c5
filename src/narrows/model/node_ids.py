"""The mapping between users' node ids and the numbers 0 to n - 1 that kernels use."""

import heapq
import re
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.errors import InputError, listed, nearest_name, quoted
from narrows.model.table import Column, object_array

_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,38}")


class NodeIds:
    """``ids`` is sorted if it holds 64-bit integers; otherwise it holds objects, and a dict finds them."""

    def __init__(self, ids: NDArray[Any], places: dict[Hashable, int] | None = None) -> None:
        self.ids = ids
        self._places = places
        is_range = places is None and len(ids) and int(ids[-1]) - int(ids[0]) == len(ids) - 1
        self._first = int(ids[0]) if is_range else None

    def __len__(self) -> int:
        return len(self.ids)

    def column(self) -> Column:
        if self._places is None:
            return Column(self.ids)
        return Column(np.arange(len(self), dtype=np.int32), None, self.ids)

    def get(self, node: Any) -> int | None:
        if self._places is not None:
            try:
                return self._places.get(node)
            except TypeError:
                return None
        if type(node) is int and self._first is not None:
            return node - self._first if 0 <= node - self._first < len(self.ids) else None
        if isinstance(node, (float, np.floating)) and node.is_integer():
            node = int(node)
        if not isinstance(node, (int, np.integer)) or not -(2**63) <= node < 2**63:
            return None
        place = int(self.ids.searchsorted(int(node)))
        return place if place < len(self.ids) and self.ids[place] == int(node) else None

    def number(self, node: Any) -> int:
        place = self.get(node)
        if place is None:
            raise InputError(f"The network has no node {quoted(node)}. {self._hint(node)}")
        return place

    def from_text(self, text: str) -> Hashable:
        """The id that a command-line argument stands for."""
        if self.get(text) is not None or not _WHOLE.fullmatch(text):
            return text
        return int(text) if self._places is None or int(text) in self._places else text

    def twin(self, node: Any) -> Hashable:
        """The integer for a text, or the text for an integer."""
        return self.from_text(node) if isinstance(node, str) else str(node)

    def _hint(self, node: Any) -> str:
        if not len(self):
            return "It is empty."
        twin = self.twin(node)
        if self.get(twin) is not None:
            return f"Did you mean the {'text' if isinstance(twin, str) else 'integer'} {quoted(twin)}?"
        if self._places is None and isinstance(node, (int, np.integer)):
            place = int(self.ids.searchsorted(max(-(2**63), min(int(node), 2**63 - 1))))
            around = self.ids[max(place - 1, 0) : place + 1].tolist()
            return f"The nearest id is {min(around, key=lambda other: abs(other - int(node)))}."
        if self._places is not None:
            name = str(node)
            letters = set(name.casefold())
            # Sharing letters is a cheap first test, which keeps this quick among millions of names.
            alike = heapq.nsmallest(2000, self.ids, key=lambda other: len(letters ^ set(str(other).casefold())))
            by_name = {str(other): other for other in alike}
            nearest = nearest_name(name, by_name)
            if nearest is not None:
                return f"Did you mean {quoted(by_name[nearest])}?"
        return f"Its ids look like {listed(self.ids[:3].tolist())}."


class Numbering(NamedTuple):
    """Some nodes' ids, and some columns of ids as numbers."""

    ids: NodeIds
    numbers: list[NDArray[np.int32]]


def number_nodes(columns: list[Column]) -> Numbering:
    """Number the distinct ids of some columns that have no missing values, and translate each column."""
    integers = [_as_integers(column) for column in columns]
    whole = [values for values in integers if values is not None]
    if len(whole) == len(columns):
        return Numbering(*_number_integers(whole))
    places: dict[Hashable, int] = {}
    numbered = []
    for column, values in zip(columns, integers, strict=True):
        if column.labels is None:
            labels, codes = np.unique(column.values if values is None else values, return_inverse=True)
        else:
            labels, codes = column.labels, column.values
        numbers = [places.setdefault(label, len(places)) for label in labels.tolist()]
        numbered.append(np.array(numbers, np.int32)[codes])
    return Numbering(NodeIds(object_array(list(places)), places), numbered)


def _as_integers(column: Column) -> NDArray[np.int64] | None:
    """The column as integers if that changes no id. pandas often turns integer ids into floats."""
    values = column.values
    if column.kind == "integer":
        return values
    if not len(values) or (
        column.kind == "decimal" and np.abs(values).max() < 2**53 and (values == np.rint(values)).all()
    ):
        return values.astype(np.int64)
    return None


def _number_integers(columns: list[NDArray[np.int64]]) -> tuple[NodeIds, list[NDArray[np.int32]]]:
    filled = [values for values in columns if len(values)]
    low = min((int(values.min()) for values in filled), default=0)
    high = max((int(values.max()) for values in filled), default=0)
    if high - low > 4 * sum(map(len, columns)):
        if (rows := _rows_in_last(columns)) is not None:
            return NodeIds(columns[-1]), rows
        ids, numbers = np.unique(np.concatenate(columns), return_inverse=True)
        return NodeIds(ids), np.split(numbers.astype(np.int32), np.cumsum([len(c) for c in columns[:-1]]))
    present = np.zeros(high - low + 1, np.bool_)
    offsets = [np.subtract(values, low, out=np.empty(len(values), np.int32), casting="unsafe") for values in columns]
    for offset in offsets:
        present[offset] = True
    if not present.all():
        ranks = np.cumsum(present, dtype=np.int32) - np.int32(1)
        offsets = [ranks[offset] for offset in offsets]
    return NodeIds(np.flatnonzero(present) + low), offsets


def _rows_in_last(columns: list[NDArray[np.int64]]) -> list[NDArray[np.int32]] | None:
    """Each id's row in the last column, if that lists all the ids in order, as a map's node table does.

    That saves sorting them all, which takes several times their memory.
    """
    ids = columns[-1]
    if not len(ids) or not (ids[1:] > ids[:-1]).all():
        return None
    found = []
    for values in columns:
        rows = ids.searchsorted(values).astype(np.int32)
        if (ids.take(rows, mode="clip") != values).any():
            return None
        found.append(rows)
    return found
