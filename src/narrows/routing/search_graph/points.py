"""Where a trip can start, stop or end: at a node, or at a point inside a street."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.kernels import WHOLE
from narrows.model.graph import Nodes
from narrows.model.table import Mask
from narrows.model.walks import INSIDE


class StreetPoint(NamedTuple):
    street: int
    #: How far along the street's line it is, out of ``WHOLE``. It is at neither end.
    at: int
    #: The node at the street's nearer end.
    node: int


#: A node's number, or a point inside a street. Equal points are the same spot.
Point = int | StreetPoint


def nearer_node(point: Point) -> int:
    return point.node if isinstance(point, StreetPoint) else point


def node_at(point: Point) -> int:
    """The point's node, or ``INSIDE``."""
    return INSIDE if isinstance(point, StreetPoint) else point


class Points(NamedTuple):
    """Many points, as the fields of ``StreetPoint``. For a node, ``streets`` has -1 and ``at`` has 0."""

    streets: NDArray[np.int32]
    at: NDArray[np.int32]
    nodes: Nodes

    @property
    def keys(self) -> NDArray[np.int64]:
        """A number for each point, which is equal for equal points."""
        return np.where(self.streets < 0, -1 - self.nodes, self.streets.astype(np.int64) * WHOLE + self.at)

    def take(self, rows: NDArray[np.intp] | Mask | slice) -> "Points":
        return Points(self.streets[rows], self.at[rows], self.nodes[rows])

    def to_list(self) -> list[Point]:
        rows = zip(self.streets.tolist(), self.at.tolist(), self.nodes.tolist(), strict=True)
        return [node if street < 0 else StreetPoint(street, at, node) for street, at, node in rows]
