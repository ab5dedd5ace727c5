"""What can fail at one time: an edge, a node with its edges, or all the edges that share a risk."""

import re
from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.errors import InputError, quoted, warn
from narrows.model.graph import ranges
from narrows.model.lists import doubtful_parts, parts_of
from narrows.model.network_data import EDGE_COLUMNS, NetworkData
from narrows.model.table import NO_NUMBER, Column

Indexes = NDArray[np.intp]
FailureKind = Literal["edge", "node", "risk"]
#: A code such as 007 is not the number 7.
_WHOLE_NUMBER = r"(0|-?[1-9][0-9]{0,17})(?:\.0+)?"


class Sets(NamedTuple):
    """Sets of numbers, one after another, each in rising order."""

    first: Indexes
    members: Indexes

    @classmethod
    def of_pairs(cls, owners: NDArray[Any], members: NDArray[Any], count: int) -> "Sets":
        """So many sets. A pair may be given twice."""
        width = int(members.max(initial=0)) + 1
        owners, members = np.divmod(np.unique(owners.astype(np.int64) * width + members), width)
        return cls(owners.searchsorted(np.arange(count + 1)), members.astype(np.intp))

    def of(self, owner: int) -> Indexes:
        return self.members[self.first[owner] : self.first[owner + 1]]

    def of_each(self, owners: NDArray[Any]) -> tuple[Indexes, Indexes]:
        """The members of some sets: for each, the position of its set among ``owners``; and the member."""
        counts = self.first[owners + 1] - self.first[owners]
        return np.arange(len(owners)).repeat(counts), self.members[ranges(self.first[owners], counts)]


class SharedRisks(NamedTuple):
    """The risks that a column names, numbered in the order of its distinct values."""

    names: list[Hashable]
    rows: Sets
    of_row: Sets
    #: Warnings about cells that may not be read as they were meant.
    doubts: list[str]


class Failures:
    """The failures are numbered: first the nodes or the shared risks, if those can fail, and then each edge alone.

    A failed node has its own number. ``street_of_row`` gives each row the first of the rows that fail with it, as the
    two directions of a street do. Without it each row is by itself.
    """

    def __init__(self, net: NetworkData, failure: object, street_of_row: Indexes | None = None) -> None:
        self.net = net
        self._street_of_row = street_of_row
        self.kind, self.column = _kind_of(net, failure)
        self.risks = None if self.column is None else _shared_risks(net, self.column)
        #: How many failures come before those of the single edges.
        self.shared_count = net.graph.node_count if self.kind == "node" else 0
        if self.risks is not None:
            self.shared_count = len(self.risks.names)
            for doubt in self.risks.doubts:
                warn(doubt)

    @cached_property
    def street_of_row(self) -> Indexes:
        return np.arange(self.net.graph.edge_count) if self._street_of_row is None else self._street_of_row

    @cached_property
    def _first_rows(self) -> Indexes:
        return np.flatnonzero(self.street_of_row == np.arange(len(self.street_of_row)))

    @cached_property
    def _rows_of_streets(self) -> Sets:
        count = len(self.street_of_row)
        return Sets.of_pairs(self.street_of_row, np.arange(count), count)

    def __len__(self) -> int:
        return self.shared_count + len(self._first_rows)

    def kind_of(self, failure: int) -> FailureKind:
        return self.kind if failure < self.shared_count else "edge"

    def node(self, failure: int) -> int | None:
        """The number of the node that fails, if one does."""
        return failure if self.kind_of(failure) == "node" else None

    def rows(self, failure: int) -> Indexes:
        """The rows that a failure closes, in rising order. A node with no edge has none."""
        graph = self.net.graph
        if failure >= self.shared_count:
            return self._rows_of_streets.of(self._first_rows.item(failure - self.shared_count))
        if self.risks is None:
            sides = graph.forward, graph.backward
            arcs = np.concatenate([side.arcs[side.slots(failure)] for side in sides])
            return np.unique(graph.rows(arcs)).astype(np.intp)
        rows = self.risks.rows.of(failure)
        if self._street_of_row is None:
            return rows
        return np.unique(self._rows_of_streets.of_each(self._street_of_row[rows])[1])

    def all_rows(self) -> tuple[Indexes, Indexes]:
        """Pairs of a failure and a row that it closes, for every failure. A pair may come twice."""
        graph = self.net.graph
        rows = np.arange(graph.edge_count)
        owners = [self.shared_count + self._first_rows.searchsorted(self.street_of_row)]
        closed = [rows]
        if self.kind == "node":
            owners += [ends[rows].astype(np.intp) for ends in (graph.tail, graph.head)]
            closed += [rows, rows]
        elif self.risks is not None:
            risks, at_risk = self.risks.rows.of_each(np.arange(self.shared_count))
            positions, street_rows = self._rows_of_streets.of_each(self.street_of_row[at_risk])
            owners.append(risks[positions])
            closed.append(street_rows)
        return np.concatenate(owners), np.concatenate(closed)

    def label(self, failure: int) -> Hashable:
        """The number of the edge's first row, the node's id, or the risk as its cells have it."""
        if failure >= self.shared_count:
            return int(self._first_rows[failure - self.shared_count])
        return self.net.node_id(failure) if self.risks is None else self.risks.names[failure]

    def sites(self, failures: Iterable[int]) -> "Sites":
        """Where some failures lie. A shared risk lies on each of its streets."""
        nodes, rows = [], set()
        for failure in failures:
            if self.kind_of(failure) == "node":
                nodes.append(failure)
            else:
                rows.update(self.street_of_row[self.rows(failure)].tolist())
        return Sites(nodes, [(row, 0.5) for row in sorted(rows)])


class Sites(NamedTuple):
    """The marks that show some failures in a picture."""

    nodes: list[int]
    #: Each is an arc, and a share of the way along it.
    spots: list[tuple[int, float]]


def _kind_of(net: NetworkData, failure: object) -> tuple[FailureKind, str | None]:
    """With the real name of the column of risks. The two words go before any column that has their name."""
    choices = '"edge", "node" or the name of a column of shared risks'
    if not isinstance(failure, str) or not failure.strip():
        raise InputError(f"failure (--failure) must be {choices}, not {quoted(failure)}.")
    if failure == "edge":
        return "edge", None
    if failure == "node":
        return "node", None
    return "risk", net.edges.resolve(failure, f" failure (--failure) must be {choices}.")


def _shared_risks(net: NetworkData, name: str) -> SharedRisks:
    return net.cache_for([EDGE_COLUMNS]).get(("shared risks", name), _read_risks, net, name)


def _read_risks(net: NetworkData, name: str) -> SharedRisks:
    """A row has the risks of both its directions."""
    numbers: dict[Hashable, int] = {}
    all_rows, all_risks = [], []
    for each in dict.fromkeys([name, net.metadata.reverse_columns.get(name, name)]):
        cells, rows, cell_of_row = _distinct_cells(net.edges.columns[each])
        in_cells = [[numbers.setdefault(risk, len(numbers)) for risk in _risks_in(cell)] for cell in cells]
        counts = np.array([0, *map(len, in_cells)], np.intp)
        of_cell = Sets(counts.cumsum(), np.array([risk for own in in_cells for risk in own], np.intp))
        positions, risks = of_cell.of_each(cell_of_row)
        all_rows.append(rows[positions])
        all_risks.append(risks)
    rows, risks = np.concatenate(all_rows), np.concatenate(all_risks)
    names = list(numbers)
    return SharedRisks(
        names,
        Sets.of_pairs(risks, rows, len(names)),
        Sets.of_pairs(rows, risks, net.graph.edge_count),
        _doubts(name, names),
    )


def _distinct_cells(column: Column) -> tuple[list[Any], Indexes, Indexes]:
    """A column's distinct cells; the rows that are not empty; and for each of those the position of its cell."""
    rows = np.arange(len(column)) if column.missing is None else np.flatnonzero(~column.missing)
    values, positions = np.unique(column.values[rows], return_inverse=True)
    cells = values if column.labels is None else column.labels[values]
    return cells.tolist(), rows, positions


def _risks_in(cell: object) -> list[Hashable]:
    """A cell is read as ``'D2' in duct`` reads it. In a column of true and false, the true rows share one risk."""
    parts = parts_of(cell)
    risks: list[Hashable] = []
    for part in (cell,) if parts is None else parts:
        if part is None or part is False or part != part:
            continue
        if parts is not None and parts_of(part) is not None:
            risks += _risks_in(part)
        elif isinstance(part, float) and part.is_integer():
            risks.append(int(part))
        elif not isinstance(part, str):
            risks.append(part)
        elif number := re.fullmatch(_WHOLE_NUMBER, part.strip()):
            risks.append(int(number[1]))
        elif part.strip():
            risks.append(part.strip())
    return risks


def _doubts(column: str, names: list[Hashable]) -> list[str]:
    doubts = []
    texts = [name for name in names if isinstance(name, str)]
    blank: Hashable | None = next((text for text in texts if text.lower() in (*NO_NUMBER, "-", "no")), None)
    if set(names) in ({0}, {0, 1}):
        blank = 0
    if blank is not None:
        doubts.append(
            f"In the column {quoted(column)}, {quoted(blank)} is taken as a risk, so all its edges fail together. "
            "If it stands for no risk, leave those cells empty."
        )
    known = set(map(str, names))
    for text in texts:
        part = next((part for part in doubtful_parts(text) if part in known), None)
        if part is not None:
            doubts.append(
                f"In the column {quoted(column)}, {quoted(text)} is taken as one risk, which is not {quoted(part)}. "
                "If such cells are lists, put semicolons between their values."
            )
            break
    return doubts
