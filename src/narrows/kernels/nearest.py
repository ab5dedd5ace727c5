"""The nearest point of many segments, by descending a packed tree of boxes (Roussopoulos et al., 1995).

Box 1 is the root, box b holds boxes 2b and 2b + 1, and each box of the lowest level holds ``LEAF`` segments.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY
from cython.cimports.narrows.kernels.workspace import require
from numpy.typing import NDArray

LEAF = 8


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def squared_gap(box: cython.p_double, x: cython.double, y: cython.double, stretch: cython.double) -> cython.double:
    across: cython.double = max(box[0] - x, x - box[2], 0.0) * stretch
    up: cython.double = max(box[1] - y, y - box[3], 0.0)
    return across * across + up * up


def nearest_segments(
    boxes: cython.double[:, ::1],
    segments: cython.double[:, ::1],
    owners: cython.int[::1],
    is_usable: cython.uchar[::1],
    points: cython.double[:, ::1],
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """For each point, the nearest segment whose owner is usable, or -1; and how far along it, from 0 to 1.

    A box is its least x and y and then its greatest, and a segment its two ends. A point is x, y and what a unit
    of x counts for around it.
    """
    leaf: cython.longlong = LEAF
    leaves: cython.longlong = boxes.shape[0] // 2
    require(boxes.shape[1] == segments.shape[1] == 4 and points.shape[1] == 3, "arrays of another shape")
    require(0 < leaves < 2**40 and leaves * leaf >= segments.shape[0] == owners.shape[0], "the boxes of other segments")
    found, shares = np.full(points.shape[0], -1, np.int64), np.zeros(points.shape[0])
    nearest: cython.longlong[::1] = found
    along: cython.double[::1] = shares
    waiting = cython.declare(cython.longlong[64])
    point: cython.Py_ssize_t
    segment: cython.longlong
    with cython.nogil:
        for point in range(points.shape[0]):
            x: cython.double = points[point, 0]
            y: cython.double = points[point, 1]
            stretch: cython.double = points[point, 2]
            least: cython.double = INFINITY
            count: cython.int = 1
            waiting[0] = 1
            while count:
                count -= 1
                box: cython.longlong = waiting[count]
                if squared_gap(cython.address(boxes[box, 0]), x, y, stretch) >= least:
                    continue
                if box < leaves:
                    left: cython.double = squared_gap(cython.address(boxes[2 * box, 0]), x, y, stretch)
                    right: cython.double = squared_gap(cython.address(boxes[2 * box + 1, 0]), x, y, stretch)
                    waiting[count] = 2 * box + (left <= right)  # The nearer box goes on top.
                    waiting[count + 1] = 2 * box + (left > right)
                    count += 2
                    continue
                for segment in range((box - leaves) * leaf, min((box - leaves + 1) * leaf, segments.shape[0])):
                    if not is_usable[owners[segment]]:
                        continue
                    to_x: cython.double = (x - segments[segment, 0]) * stretch
                    to_y: cython.double = y - segments[segment, 1]
                    run_x: cython.double = (segments[segment, 2] - segments[segment, 0]) * stretch
                    run_y: cython.double = segments[segment, 3] - segments[segment, 1]
                    size: cython.double = run_x * run_x + run_y * run_y
                    share: cython.double = min(max((to_x * run_x + to_y * run_y) / size, 0.0), 1.0) if size else 0.0
                    to_x -= share * run_x
                    to_y -= share * run_y
                    if to_x * to_x + to_y * to_y < least:
                        least = to_x * to_x + to_y * to_y
                        nearest[point], along[point] = segment, share
    return found, shares
