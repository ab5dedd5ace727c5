"""Distances on the Earth, taken as a sphere."""

import math
from typing import Any

import numpy as np

from narrows.geo.coordinates import Floats

#: The Earth's mean radius, in metres.
RADIUS = 6_371_008.8
METRES_PER_DEGREE = math.radians(RADIUS)


def great_circle(lon: Any, lat: Any, other_lon: Any, other_lat: Any) -> Floats:
    """Metres between points given in degrees, on a sphere."""
    across, up = (np.sin(np.radians(one - other) / 2) for one, other in ((lon, other_lon), (lat, other_lat)))
    haversine = up**2 + np.cos(np.radians(lat)) * np.cos(np.radians(other_lat)) * across**2
    return np.asarray(2 * RADIUS * np.arcsin(np.sqrt(np.minimum(haversine, 1))))
