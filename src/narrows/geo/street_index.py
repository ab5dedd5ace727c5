"""A spatial index of the streets, which finds their nearest point to a place."""

import numpy as np
from numpy.typing import NDArray

from narrows.geo.coordinates import Floats
from narrows.geo.sphere import RADIUS, great_circle
from narrows.geo.streets import Streets, streets_of
from narrows.kernels.nearest import LEAF, SegmentTree, positions_on_curve
from narrows.kernels.stopping import StopCondition
from narrows.model.cache import Lasting
from narrows.model.network_data import COORDINATES, NetworkData

#: The curve tells apart so many bits of each coordinate: a metre in a map as wide as a continent.
_CURVE_BITS = 22


class StreetIndex(Lasting):
    def __init__(self, streets: Streets) -> None:
        points, travelled = streets.lines.points, streets.travelled
        starts, owners = streets.lines.segments()
        low, high = points.min(axis=0), points.max(axis=0)
        middles = (points[starts] + points[starts + 1]) / 2
        order = _hilbert_order((middles - low) / ((high - low).max() or 1)).argsort()
        starts, owners = starts[order], owners[order].astype(np.int32)
        segments = np.hstack([points[starts], points[starts + 1]])
        before = travelled[starts] - travelled[streets.lines.first[owners]]
        metres = np.column_stack([before, travelled[starts + 1] - travelled[starts], streets.lengths[owners]])
        self.streets = streets
        self.tree = SegmentTree(_boxes(segments), segments, owners, metres, (low[0] + high[0]) / 2, RADIUS)
        #: The metres from corner to corner of the box around the network.
        self.width = float(great_circle(low[0], low[1], min(high[0], low[0] + 180), high[1]))


def index_of(net: NetworkData, stopping: StopCondition | None = None) -> StreetIndex:
    def build() -> StreetIndex:
        streets = streets_of(net, stopping)
        if stopping is not None:
            stopping.count(streets.count)
        return StreetIndex(streets)

    return net.lasting("street index", [COORDINATES], build)


def _hilbert_order(points: Floats) -> NDArray[np.int64]:
    """Each point's position along a Hilbert curve through the unit square. A run of positions is a compact area."""
    x, y = (points * (2**_CURVE_BITS - 1)).astype(np.int32).T.copy()
    return positions_on_curve(x, y, _CURVE_BITS)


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
