"""The ends of lines, and the places that they give to nodes. A point is a complex number, so that it can be sorted."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.complex128]


def ends_of(shapes: NDArray[Any]) -> Points:
    """A row for each line, with its first and its last point; NaN for what is no line."""
    import shapely

    kinds = shapely.GeometryType
    is_line = np.isin(shapely.get_type_id(shapes), (kinds.LINESTRING, kinds.MULTILINESTRING))
    counts = np.where(is_line, shapely.get_num_coordinates(shapes), 0)
    points = np.append(shapely.get_coordinates(shapes[is_line]).view(np.complex128), complex(np.nan, np.nan))
    lasts = counts.cumsum()
    return points[np.where(counts[:, None] > 0, np.column_stack([lasts - counts, lasts - 1]), -1)]


def places_of_points(shapes: NDArray[Any]) -> NDArray[np.float64]:
    """A row of x and y for each shape; NaN unless it is one point."""
    import shapely

    places, is_point = np.full((len(shapes), 2), np.nan), shapely.get_num_coordinates(shapes) == 1
    places[is_point] = shapely.get_coordinates(shapes[is_point])
    return places


def first_placings(nodes: NDArray[Any], ends: Points) -> tuple[NDArray[Any], NDArray[np.intp]]:
    """The distinct nodes, and for each a place in ``ends.ravel()``. Row r of both arrays has line r's two ends.

    A node lies at the first line end that has its id, unless its lines share another end: one is then drawn backwards.
    """
    distinct, first, ranks = np.unique(nodes.ravel(), return_index=True, return_inverse=True)
    _, somewhere, points = np.unique(ends.ravel(), return_index=True, return_inverse=True)
    own, other, size = points.reshape(-1, 2), points.reshape(-1, 2)[:, ::-1], len(somewhere)
    keys = np.concatenate([ranks * size + own.ravel(), (ranks * size + other.ravel())[(own != other).ravel()]])
    pairs, pair_of, votes = np.unique(keys, return_inverse=True, return_counts=True)
    is_own = np.bincount(pair_of[: len(ranks)], minlength=len(pairs))
    order = np.lexsort((pairs % size == points[first][pairs // size], is_own, votes, pairs // size))
    best = order[np.flatnonzero(np.diff(pairs[order] // size, append=-1))]
    chosen = pairs[best] % size
    # A node with one line takes the end that the line's other node leaves.
    is_leaf, partner = np.bincount(ranks, minlength=len(distinct)) == 1, ranks[first ^ 1]
    moves = is_leaf & ~is_leaf[partner] & (chosen[partner] == chosen)
    chosen[moves] = points[first[moves] ^ 1]
    return distinct, somewhere[chosen]
