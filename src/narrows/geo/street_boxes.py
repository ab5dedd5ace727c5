"""The box around each street, for finding the streets in a part of the map."""

import numpy as np
from numpy.typing import NDArray

from narrows.geo.coordinates import Floats
from narrows.geo.streets import Streets, streets_of
from narrows.model.cache import Lasting
from narrows.model.network_data import COORDINATES, NetworkData


class StreetBoxes(Lasting):
    def __init__(self, streets: Streets) -> None:
        lons, lats = streets.lines.points.T
        starts = streets.lines.first[:-1]
        self._west, self._east = np.minimum.reduceat(lons, starts), np.maximum.reduceat(lons, starts)
        self._south, self._north = np.minimum.reduceat(lats, starts), np.maximum.reduceat(lats, starts)

    def meeting(self, south_west: Floats, north_east: Floats) -> NDArray[np.intp]:
        """The streets whose boxes meet the box between two corners, in order."""
        (west, south), (east, north) = south_west, north_east
        in_band = np.flatnonzero((self._south <= north) & (self._north >= south))
        return in_band[(self._west[in_band] <= east) & (self._east[in_band] >= west)]


def boxes_of(net: NetworkData) -> StreetBoxes:
    return net.lasting("street boxes", [COORDINATES], lambda: StreetBoxes(streets_of(net)))
