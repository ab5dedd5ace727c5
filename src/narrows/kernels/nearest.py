"""The nearest point of many streets, by descending a packed tree of boxes (Roussopoulos et al., 1995).

Box 1 is the root, box b holds boxes 2b and 2b + 1, and each box of the lowest level holds ``LEAF`` segments.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, M_PI, asin, cos, rint, sin, sqrt
from cython.cimports.narrows.kernels.common import WHOLE
from cython.cimports.narrows.kernels.nearest import Foot
from cython.cimports.narrows.kernels.stopping import StopCondition
from cython.cimports.narrows.kernels.workspace import require
from numpy.typing import NDArray

LEAF = 8
#: Finding one point takes about as long as a search takes for this many arcs.
WORK_PER_POINT = cython.declare(cython.longlong, 200)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def squared_gap(box: cython.p_double, x: cython.double, y: cython.double, stretch: cython.double) -> cython.double:
    across: cython.double = max(box[0] - x, x - box[2], 0.0) * stretch
    up: cython.double = max(box[1] - y, y - box[3], 0.0)
    return across * across + up * up


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def radians(degrees: cython.double) -> cython.double:
    return degrees * (M_PI / 180)


def positions_on_curve(xs: cython.int[::1], ys: cython.int[::1], bits: cython.int) -> NDArray[np.int64]:
    """The positions along Hilbert's curve of some cells, in a square whose side is 2 to the power of ``bits``."""
    require(xs.shape[0] == ys.shape[0] and 0 < bits < 31, "arrays of another shape")
    result = np.empty(xs.shape[0], np.int64)
    positions: cython.longlong[::1] = result
    row: cython.Py_ssize_t
    bit: cython.int
    with cython.nogil:
        for row in range(xs.shape[0]):
            x: cython.int = xs[row]
            y: cython.int = ys[row]
            position: cython.longlong = 0
            for bit in range(bits - 1, -1, -1):
                is_right: cython.int = x >> bit & 1
                is_upper: cython.int = y >> bit & 1
                position = position << 2 | (3 * is_right ^ is_upper)
                # In a lower quarter the curve is mirrored in a diagonal. Masks do that without a branch.
                flip: cython.int = -(is_right & ~is_upper)
                swap: cython.int = (x ^ y) & (is_upper - 1)
                x, y = x ^ flip ^ swap, y ^ flip ^ swap
            positions[row] = position
    return result


@cython.final
@cython.cclass
class SegmentTree:
    """A box is its least longitude and latitude and then its greatest. A segment runs from a point to the next."""

    boxes: cython.double[:, ::1]
    # For each segment: its first point and its street.
    starts: cython.longlong[::1]
    streets: cython.int[::1]
    # The streets' points; where each street starts among them; and the metres to each along all the streets.
    points: cython.double[:, ::1]
    first: cython.longlong[::1]
    travelled: cython.double[::1]
    middle_lon: cython.double
    radius: cython.double
    leaf: cython.longlong
    street_count: cython.int

    def __init__(
        self,
        boxes: Any,
        starts: Any,
        streets: Any,
        points: Any,
        first: Any,
        travelled: Any,
        middle_lon: float,
        radius: float,
    ) -> None:
        """Longitudes are taken within 180 degrees of ``middle_lon``. ``radius`` is the Earth's, in metres."""
        self.boxes, self.starts, self.streets = boxes, starts, streets
        self.points, self.first, self.travelled = points, first, travelled
        self.middle_lon, self.radius, self.leaf = middle_lon, radius, LEAF
        self.street_count = len(first) - 1
        leaves = len(boxes) // 2
        require(boxes.shape[1] == 4 and points.shape[1] == 2, "arrays of another shape")
        require(0 < leaves < 2**40 and leaves * LEAF >= len(starts), "the boxes of other segments")
        require(len(starts) == len(streets) and len(points) == len(travelled), "the values of other segments")

    def nearest(
        self, lon: cython.double, lat: cython.double, is_usable: cython.uchar[::1]
    ) -> tuple[int, int, float, float, float]:
        """The nearest point of the usable streets, of which there must be one.

        It gives the street; how far along that the point is, out of ``WHOLE``; its longitude and latitude; and the
        metres to it.
        """
        require(is_usable.shape[0] >= self.street_count, "the values of other streets")
        foot: Foot = self.foot_of(lon, lat, cython.address(is_usable[0]))
        return foot.street, foot.at, foot.lon, foot.lat, foot.distance

    def all_nearest(
        self, lons: cython.double[:], lats: cython.double[:], is_usable: cython.uchar[::1], stopping: StopCondition
    ) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]:
        """``nearest`` for many points, as five arrays."""
        require(is_usable.shape[0] >= self.street_count, "the values of other streets")
        require(lons.shape[0] == lats.shape[0], "arrays of another shape")
        whole_values, float_values = np.empty((2, lons.shape[0]), np.int32), np.empty((3, lons.shape[0]))
        wholes: cython.int[:, ::1] = whole_values
        floats: cython.double[:, ::1] = float_values
        row: cython.Py_ssize_t
        with cython.nogil:
            for row in range(lons.shape[0]):
                foot: Foot = self.foot_of(lons[row], lats[row], cython.address(is_usable[0]))
                wholes[0, row], wholes[1, row] = foot.street, foot.at
                floats[0, row], floats[1, row], floats[2, row] = foot.lon, foot.lat, foot.distance
                stopping.tick(WORK_PER_POINT)
        return whole_values[0], whole_values[1], float_values[0], float_values[1], float_values[2]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def foot_of(self, lon: cython.double, lat: cython.double, is_usable: cython.p_uchar) -> Foot:
        lon -= 360 * rint((lon - self.middle_lon) / 360)
        along: cython.double = 0
        segment: cython.longlong = self.nearest_segment(lon, lat, is_usable, cython.address(along))
        start: cython.longlong = self.starts[segment]
        street: cython.int = self.streets[segment]
        ends: cython.p_double = cython.address(self.points[start, 0])
        x: cython.double = ends[0] + along * (ends[2] - ends[0])
        y: cython.double = ends[1] + along * (ends[3] - ends[1])
        before_street: cython.double = self.travelled[self.first[street]]
        length: cython.double = self.travelled[self.first[street + 1] - 1] - before_street
        metres: cython.double = self.travelled[start] - before_street
        metres += along * (self.travelled[start + 1] - self.travelled[start])
        share: cython.double = min(max(metres / max(length, 1e-9), 0.0), 1.0)
        across: cython.double = sin(radians(lon - x) / 2)
        up: cython.double = sin(radians(lat - y) / 2)
        haversine: cython.double = up * up + cos(radians(lat)) * cos(radians(y)) * across * across
        foot = cython.declare(Foot)
        foot.street, foot.at = street, cython.cast(cython.int, rint(share * WHOLE))
        foot.lon, foot.lat = x - 360 if x > 180 else x, y
        foot.distance = 2 * self.radius * asin(sqrt(min(haversine, 1.0)))
        return foot

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def nearest_segment(
        self, x: cython.double, y: cython.double, is_usable: cython.p_uchar, along: cython.p_double
    ) -> cython.longlong:
        """The nearest usable segment; of several, that of the first street.

        ``along`` gets how far along it the nearest point is, from 0 to 1.
        """
        leaves: cython.longlong = self.boxes.shape[0] // 2
        stretch: cython.double = cos(radians(y))  # What a degree of longitude counts for here.
        waiting = cython.declare(cython.longlong[64])
        least: cython.double = INFINITY
        nearest: cython.longlong = 0
        count: cython.int = 1
        segment: cython.longlong
        waiting[0] = 1
        while count:
            count -= 1
            box: cython.longlong = waiting[count]
            if squared_gap(cython.address(self.boxes[box, 0]), x, y, stretch) > least:
                continue
            if box < leaves:
                left: cython.double = squared_gap(cython.address(self.boxes[2 * box, 0]), x, y, stretch)
                right: cython.double = squared_gap(cython.address(self.boxes[2 * box + 1, 0]), x, y, stretch)
                waiting[count] = 2 * box + (left <= right)  # The nearer box goes on top.
                waiting[count + 1] = 2 * box + (left > right)
                count += 2
                continue
            first: cython.longlong = (box - leaves) * self.leaf
            for segment in range(first, min(first + self.leaf, self.starts.shape[0])):
                if not is_usable[self.streets[segment]]:
                    continue
                ends: cython.p_double = cython.address(self.points[self.starts[segment], 0])
                to_x: cython.double = (x - ends[0]) * stretch
                to_y: cython.double = y - ends[1]
                run_x: cython.double = (ends[2] - ends[0]) * stretch
                run_y: cython.double = ends[3] - ends[1]
                size: cython.double = run_x * run_x + run_y * run_y
                share: cython.double = min(max((to_x * run_x + to_y * run_y) / size, 0.0), 1.0) if size else 0.0
                to_x -= share * run_x
                to_y -= share * run_y
                gap: cython.double = to_x * to_x + to_y * to_y
                if gap < least or (gap == least and self.streets[segment] < self.streets[nearest]):
                    least = gap
                    nearest, along[0] = segment, share
        return nearest
