"""Which closed lines are certainly simple polygons, by comparing each pair of their sides in whole numbers."""

import cython
import numpy as np
from cython.cimports.narrows.kernels.workspace import ints, longs, require
from numpy.typing import NDArray

#: The test takes quadratic time, so a longer ring is not judged.
MOST_POINTS = cython.declare(cython.int, 200)
#: Nor is one that reaches more units than this from its first point. Within that, rounding the coordinates to degrees
#: in floating point changes a cross product by less than 1, so a point stays on its side of a line.
MOST_REACH = cython.declare(cython.int, 100_000)


def simple_rings(points: NDArray[np.int32], first: NDArray[np.int64]) -> NDArray[np.bool_]:
    """For each line, true if it is closed and neither crosses nor touches itself. False if not, and in any doubt.

    ``points`` has rows of x and y in ten-millionths of a degree. Line i runs from ``first[i]`` up to ``first[i + 1]``.
    """
    require(points.shape[1:] == (2,), "points that lack two coordinates")
    require(len(first) > 0 and first[0] >= 0 and first[len(first) - 1] <= len(points), "lines beyond the points")
    require(bool((np.diff(first) >= 0).all()), "lines out of order")
    count: cython.Py_ssize_t = len(first) - 1
    answers = np.zeros(count, np.int32)
    answer: cython.p_int = ints(answers)
    coordinates = points.ravel()
    point: cython.p_int = ints(coordinates)
    start: cython.p_longlong = longs(first)
    line: cython.Py_ssize_t
    with cython.nogil:
        for line in range(count):
            answer[line] = is_simple(point + 2 * start[line], start[line + 1] - start[line])
    return answers.astype(np.bool_)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def is_simple(ring: cython.p_int, count: cython.longlong) -> cython.bint:
    """Side i runs from the point at ``ring + 2 * i`` to the next."""
    sides: cython.longlong = count - 1
    one: cython.longlong
    other: cython.longlong
    if not 4 <= count <= MOST_POINTS or ring[0] != ring[2 * sides] or ring[1] != ring[2 * sides + 1]:
        return False
    for one in range(2 * count):
        if not -MOST_REACH <= cython.cast(cython.longlong, ring[one]) - ring[one % 2] <= MOST_REACH:
            return False
    for one in range(sides):
        if not goes_on(ring + 2 * one, ring + 2 * one + 2, ring + 2 * ((one + 2) % sides)):
            return False
        for other in range(one + 2, sides):
            is_neighbour: cython.bint = one == 0 and other == sides - 1
            if not is_neighbour and not are_apart(ring + 2 * one, ring + 2 * other):
                return False
    return True


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def goes_on(before: cython.p_int, corner: cython.p_int, after: cython.p_int) -> cython.bint:
    """Whether a line turns at a corner or runs straight through it, and neither stands still nor doubles back."""
    along_x: cython.longlong = cython.cast(cython.longlong, corner[0] - before[0]) * (after[0] - corner[0])
    along_y: cython.longlong = cython.cast(cython.longlong, corner[1] - before[1]) * (after[1] - corner[1])
    return along_x + along_y > 0 or side_of(before, corner, after) != 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def are_apart(one: cython.p_int, other: cython.p_int) -> cython.bint:
    """Whether two sides, each of four coordinates, are apart along an axis or across the line of either."""
    axis: cython.int
    for axis in range(2):
        if max(one[axis], one[axis + 2]) < min(other[axis], other[axis + 2]):
            return True
        if max(other[axis], other[axis + 2]) < min(one[axis], one[axis + 2]):
            return True
    if side_of(one, one + 2, other) * side_of(one, one + 2, other + 2) > 0:
        return True
    return side_of(other, other + 2, one) * side_of(other, other + 2, one + 2) > 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def side_of(start: cython.p_int, end: cython.p_int, point: cython.p_int) -> cython.int:
    """1 if a point lies to the left of a line, -1 to the right, and 0 on it."""
    cross: cython.longlong = cython.cast(cython.longlong, end[0] - start[0]) * (point[1] - start[1])
    cross -= cython.cast(cython.longlong, end[1] - start[1]) * (point[0] - start[0])
    return (cross > 0) - (cross < 0)
