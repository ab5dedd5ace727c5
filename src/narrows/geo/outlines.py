"""Polygons as lines to fill, one for each."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from narrows.geo.lines import Polylines


def outlines_of(shapes: NDArray[Any]) -> Polylines:
    """Each runs anticlockwise round its polygon, and from its first point to each hole, round that, and back.

    So any number of them can be filled as one path, by the rule of winding numbers. They are not for stroking.
    """
    parts = shapely.get_parts(shapely.orient_polygons(shapes))
    rings, polygon_of = shapely.get_rings(parts[shapely.area(parts) > 0], return_index=True)
    points, counts = shapely.get_coordinates(rings), shapely.get_num_coordinates(rings)
    ends, is_hole = counts.cumsum(), np.diff(polygon_of, prepend=-1) == 0
    homes = (ends - counts)[~is_hole][polygon_of]
    points = np.insert(points, ends[is_hole], points[homes[is_hole]], axis=0)
    return Polylines.of(points, np.bincount(polygon_of, counts + is_hole).astype(np.intp))
