"""Shade by casting a ray from each point to the sun."""

import math

import numpy as np
import shapely


def shaded_points(points, shapes, heights, azimuth, altitude):
    """In metres east and north. A point is shaded if its ray is below a roof where it first meets that building."""
    rise, bearing = math.tan(math.radians(altitude)), math.radians(azimuth)
    reach = max(heights) / rise * np.array([math.sin(bearing), math.cos(bearing)])
    rays = shapely.linestrings(np.stack([points, points + reach], axis=1))
    own, met = shapely.STRtree(shapes).query(rays, predicate="intersects")
    distances = shapely.distance(shapely.points(points[own]), shapely.intersection(rays[own], shapes[met]))
    return np.bincount(own[distances * rise < heights[met]], minlength=len(points)) > 0
