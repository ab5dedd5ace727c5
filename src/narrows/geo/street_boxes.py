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
        south = np.minimum.reduceat(lats, starts)
        #: The streets from south to north. The sides of their boxes are in this order too.
        self._order = order = south.argsort()
        self._south, self._north = south[order], np.maximum.reduceat(lats, starts)[order]
        self._west, self._east = np.minimum.reduceat(lons, starts)[order], np.maximum.reduceat(lons, starts)[order]
        #: For each, the farthest north that it or an earlier one gets.
        self._north_so_far = np.maximum.accumulate(self._north)

    def meeting(self, south_west: Floats, north_east: Floats) -> NDArray[np.intp]:
        """The streets whose boxes meet the box between two corners. It looks only at those in a band of latitudes."""
        (west, south), (east, north) = south_west, north_east
        band = slice(self._north_so_far.searchsorted(south), self._south.searchsorted(north, "right"))
        meets = (self._north[band] >= south) & (self._west[band] <= east) & (self._east[band] >= west)
        found: NDArray[np.intp] = self._order[band][meets]
        return found


def boxes_of(net: NetworkData) -> StreetBoxes:
    return net.lasting("street boxes", [COORDINATES], lambda: StreetBoxes(streets_of(net)))
