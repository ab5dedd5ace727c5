"""Finds the nodes at the ends of lines."""

import warnings
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.errors import quoted
from narrows.model.convert import from_objects
from narrows.model.table import Column
from narrows.readers.gis.layer import Layer
from narrows.readers.gis.lines import Lines


class Joined(NamedTuple):
    source: Column
    target: Column
    ids: Column
    #: For each node, where it first appears in ``Lines.end_points``.
    first_ends: NDArray[np.intp]


def by_points(lines: Lines) -> Joined:
    """A node at each distinct end point, numbered in order of first appearance."""
    numbers, first_ends = _numbered(lines.end_points().view(np.complex128).ravel())
    ids = np.arange(len(first_ends), dtype=np.int64)
    return Joined(Column(numbers[::2].copy()), Column(numbers[1::2].copy()), Column(ids), first_ends)


def by_ids(layer: Layer, ends: list[str], lines: Lines) -> Joined:
    """A node for each id in the two columns, at the first line end that has it."""
    ids: list[Hashable] = [None] * (2 * len(layer.shapes))
    ids[::2], ids[1::2] = (_ids(layer, name) for name in ends)
    if any(isinstance(node, str) for node in ids):
        ids = list(map(str, ids))
    column = from_objects(ids)
    numbers, first_ends = _numbered(column.values)
    _warn_of_reversed_lines(layer, ends, lines, first_ends[numbers])
    starts = np.arange(0, len(ids), 2)
    return Joined(column.take(starts), column.take(starts + 1), column.take(first_ends), first_ends)


def _ids(layer: Layer, name: str) -> list[Hashable]:
    ids = layer.columns[name].to_list()
    for row, node in enumerate(ids):
        if node is None or node == "":
            raise layer.error(row, f"{quoted(name)} is empty. Every line needs a node at both ends.")
        if isinstance(node, float) and abs(node) >= 2**53:
            raise layer.error(
                row, f"{quoted(name)} is {node}, a decimal too large to be an exact id. Store ids as integers or text."
            )
        if isinstance(node, float) and node.is_integer():
            ids[row] = int(node)
    return ids


def _numbered(keys: NDArray[Any]) -> tuple[NDArray[np.int64], NDArray[np.intp]]:
    """Each key's number in order of first appearance, and where each number first appears."""
    _, first, ranks = np.unique(keys, return_index=True, return_inverse=True)
    order = first.argsort()
    return order.argsort().astype(np.int64)[ranks], first[order]


def _warn_of_reversed_lines(layer: Layer, ends: list[str], lines: Lines, first_ends: NDArray[np.intp]) -> None:
    points = lines.end_points().view(np.complex128).reshape(-1, 2)
    nodes = points.ravel()[first_ends].reshape(-1, 2)
    # A line's own end proves nothing; only nodes that earlier lines have placed are compared.
    is_placed = first_ends.reshape(-1, 2) // 2 < np.arange(len(points))[:, None]
    along, against = ((np.abs(nodes - drawn) * is_placed).sum(axis=1) for drawn in (points, points[:, ::-1]))
    rows = np.flatnonzero(against < along)
    if len(rows):
        warnings.warn(
            f"{layer.origin}, {layer.locate(int(rows[0]))}: this line or its neighbour is not drawn from "
            f"{quoted(ends[0])} to {quoted(ends[1])} ({len(rows):,} in all). "
            "Routes follow the ids, but a node's coordinates may be those of its line's other end.",
            stacklevel=2,
        )
