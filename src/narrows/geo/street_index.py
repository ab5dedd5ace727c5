"""A spatial index of the streets, which finds their nearest points to many places at once."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.geo.coordinates import Floats
from narrows.geo.sphere import great_circle
from narrows.geo.streets import Streets, streets_of
from narrows.kernels.nearest import LEAF, nearest_segments
from narrows.model.network_data import NetworkData
from narrows.model.table import Mask


class NearestPoints(NamedTuple):
    """For each place: a street, the share of its length before the point, the point, and the metres to it."""

    streets: NDArray[np.int32]
    shares: Floats
    lons: Floats
    lats: Floats
    distances: Floats


class StreetIndex:
    def __init__(self, streets: Streets) -> None:
        points, (starts, owners) = streets.lines.points, streets.lines.segments()
        low, high = points.min(axis=0), points.max(axis=0)
        order = _z_order(((points[starts] + points[starts + 1]) / 2 - low) / ((high - low).max() or 1)).argsort()
        self._streets, self._starts, self._owners = streets, starts[order], owners[order].astype(np.int32)
        self._segments = np.hstack([points[self._starts], points[self._starts + 1]])
        self._boxes = _boxes(self._segments)
        self._middle = (low[0] + high[0]) / 2
        #: The metres from corner to corner of the box around the network.
        self.width = float(great_circle(low[0], low[1], min(high[0], low[0] + 180), high[1]))

    def nearest(self, lons: Floats, lats: Floats, is_usable: Mask) -> NearestPoints:
        """Of the usable streets, of which there must be one."""
        streets, travelled = self._streets, self._streets.travelled
        lons = lons - 360 * np.rint((lons - self._middle) / 360)
        places = np.column_stack([lons, lats, np.cos(np.radians(lats))])
        found, along = nearest_segments(self._boxes, self._segments, self._owners, is_usable.view(np.uint8), places)
        owners, starts, (x, y, end_x, end_y) = self._owners[found], self._starts[found], self._segments[found].T
        x, y = x + along * (end_x - x), y + along * (end_y - y)
        metres = travelled[starts] - travelled[streets.lines.first[owners]]
        metres += along * (travelled[starts + 1] - travelled[starts])
        shares = (metres / streets.lengths[owners].clip(min=1e-9)).clip(0, 1)
        return NearestPoints(owners, shares, np.where(x > 180, x - 360, x), y, great_circle(lons, lats, x, y))


def index_of(net: NetworkData) -> StreetIndex:
    return net.shape_cache.get("street index", lambda: StreetIndex(streets_of(net)), 0)


def _z_order(points: Floats) -> NDArray[np.int64]:
    """For points in the unit square. Close keys are mostly close points."""
    bits = (points * (2**30 - 1)).astype(np.int64)
    for shift in (16, 8, 4, 2, 1):
        bits = (bits | bits << shift) & ((2**64 - 1) // (2**shift + 1))
    return bits[:, 0] << 1 | bits[:, 1]


def _boxes(segments: Floats) -> Floats:
    leaves, starts = 1 << ((len(segments) - 1) // LEAF).bit_length(), np.arange(0, len(segments), LEAF)
    sides = []
    for outermost, empty in ((np.minimum, np.inf), (np.maximum, -np.inf)):
        corners = np.full((2 * leaves, 2), empty)
        corners[leaves : leaves + len(starts)] = outermost.reduceat(outermost(segments[:, :2], segments[:, 2:]), starts)
        for first in (leaves >> level for level in range(1, leaves.bit_length())):
            below = corners[2 * first : 4 * first]
            corners[first : 2 * first] = outermost(below[::2], below[1::2])
        sides.append(corners)
    return np.hstack(sides)
