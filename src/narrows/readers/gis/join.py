"""Finds the nodes at the ends of lines."""

import warnings
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.errors import InputError, quoted
from narrows.geo.coordinates import Floats
from narrows.geo.line_ends import Points, first_placings
from narrows.geo.sphere import great_circle
from narrows.model.convert import from_objects
from narrows.model.node_ids import number_nodes
from narrows.model.table import Column, Table
from narrows.model.way_back import drawn_backwards, has_dir_flag
from narrows.readers.gis.lines import Lines, Plane

#: Drawn lines often stop a little short of their junction.
MOST_METRES_OFF = 50


class Joined(NamedTuple):
    source: Column
    target: Column
    ids: Column
    #: For each node, its place in ``Lines.end_points``.
    first_ends: NDArray[np.intp]


def by_points(lines: Lines, plane: Plane) -> Joined:
    """A node at each distinct end point, numbered in order of first appearance."""
    numbers, first_ends = _numbered(plane.keys(lines.end_points()))
    ids = np.arange(len(first_ends), dtype=np.int64)
    return Joined(Column(numbers[::2].copy()), Column(numbers[1::2].copy()), Column(ids), first_ends)


def by_ids(table: Table, ends: list[str], lines: Lines, plane: Plane) -> Joined:
    """A node for each id in the two columns, where its lines end."""
    ids: list[Hashable] = [None] * (2 * table.length)
    ids[::2], ids[1::2] = (_ids(table, name) for name in ends)
    if any(isinstance(node, str) for node in ids):
        ids = list(map(str, ids))
    column, starts = from_objects(ids), np.arange(0, len(ids), 2)
    source, target = column.take(starts), column.take(starts + 1)
    first_ends = warn_of_contradictions(
        table.with_columns({ends[0]: source, ends[1]: target}), ends, lines.end_points(), plane
    )
    return Joined(source, target, column.take(_numbered(column.values)[1]), first_ends)


def _ids(table: Table, name: str) -> list[Hashable]:
    ids = table.columns[name].to_list()
    for row, node in enumerate(ids):
        if node is None or node == "":
            raise InputError(f"{table.place(row)}: {quoted(name)} is empty. Every line needs a node at both ends.")
        if isinstance(node, float) and abs(node) >= 2**53:
            raise InputError(
                f"{table.place(row)}: {quoted(name)} is {node}, a decimal too large to be an exact id. "
                "Store ids as integers or text."
            )
        if isinstance(node, float) and node.is_integer():
            ids[row] = int(node)
    return ids


def _numbered(keys: NDArray[Any]) -> tuple[NDArray[np.int64], NDArray[np.intp]]:
    """Each key's number in order of first appearance, and where each number first appears."""
    _, first, ranks = np.unique(keys, return_index=True, return_inverse=True)
    order = first.argsort()
    return order.argsort().astype(np.int64)[ranks], first[order]


def warn_of_contradictions(table: Table, ends: list[str], points: Floats, plane: Plane) -> NDArray[np.intp]:
    """Between the ids and the lines' ends. It gives each node's place among those, in order of first appearance."""
    ids = np.column_stack(number_nodes([table.columns[name] for name in ends])[1])
    nodes = _numbered(ids.ravel())[0].reshape(-1, 2)
    order = np.arange(len(points)).reshape(-1, 2)
    order = np.where(drawn_backwards(table, ends[0])[:, None], order[:, ::-1], order)
    tips = (np.where(points[:, 0] == -180, 180, points[:, 0]) if plane.on_earth else points[:, 0]) + 1j * points[:, 1]
    tips = tips[order]
    chosen = first_placings(nodes, tips)[1]
    places = tips.ravel()[chosen][nodes]
    along, against = (_apart(places, drawn, plane) for drawn in (tips, tips[:, ::-1]))
    usual = float(np.median(_apart(tips[:, 0], tips[:, 1], plane)))
    is_far = np.minimum(along.max(axis=1), against.max(axis=1)) > (
        min(usual / 4, MOST_METRES_OFF) if plane.on_earth else usual / 4
    )
    _, first, ranks = np.unique(tips.ravel()[chosen], return_index=True, return_inverse=True)
    is_twin = (first[ranks] != np.arange(len(chosen)))[nodes].any(axis=1) & (tips[:, 0] != tips[:, 1])
    source, target = map(quoted, ends)
    by_geometry = 'To join the lines by their geometry instead, give join="ends" (--join ends).'
    for rows, cause, advice in (
        (is_far, f"its {source} or {target} is also the id of a place far from this line", by_geometry),
        (is_twin, "it ends where another line does, but their ids keep them apart", by_geometry),
        (
            (against.sum(axis=1) < along.sum(axis=1)) & ~has_dir_flag(table, "0", ""),
            f"this line or its neighbour is not drawn from {source} to {target}",
            "So do one-way rules and signed values.",
        ),
    ):
        if rows.any():
            place = table.place(int(rows.argmax()))
            warnings.warn(f"{place}: {cause} ({rows.sum():,} in all). Routes follow the ids. {advice}", stacklevel=2)
            break
    return np.asarray(order.ravel()[chosen])


def _apart(one: Points, other: Points, plane: Plane) -> Floats:
    return great_circle(one.real, one.imag, other.real, other.imag) if plane.on_earth else np.abs(one - other)
