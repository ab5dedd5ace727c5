"""The area around some streets: an isochrone's polygon."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from narrows.geo.coordinates import Floats
from narrows.geo.lines import Polylines
from narrows.geo.sphere import METRES_PER_DEGREE

#: An area takes in what lies this many metres beside a street, and the blocks with no point farther than the second
#: from one. In a large area, they grow to these parts of its width.
_MARGIN, _BLOCK = 15.0, 75.0
_MARGIN_SHARE, _BLOCK_SHARE = 1 / 400, 1 / 70


class Reached(NamedTuple):
    """In longitude and latitude: the lines that are reached, the other lines, and some points that are reached."""

    lines: Polylines
    others: Polylines
    spots: Floats


def areas_around(nested: Sequence[Reached]) -> Iterator[Any]:
    """Each reaches more than the one before, and its area covers that one's."""
    widest = np.concatenate([nested[-1].lines.points, nested[-1].spots])
    middle = (widest.min(axis=0) + widest.max(axis=0)) / 2 if len(widest) else np.zeros(2)
    metres = METRES_PER_DEGREE * np.array([max(math.cos(math.radians(middle[1])), 0.01), 1])
    area: Any = shapely.Polygon()
    for lines, others, spots in nested:
        reached, rest = (each._replace(points=(each.points - middle) * metres).shapes() for each in (lines, others))
        inner = area.buffer(0.05, join_style="mitre")
        area = shapely.union(inner, _area(reached, rest, shapely.points((spots - middle) * metres)))
        yield shapely.orient_polygons(_within_180(shapely.transform(area, lambda points: points / metres + middle)))


def _area(reached: Any, rest: Any, spots: Any) -> Any:
    """The blocks are filled by widening the streets and then shrinking the whole."""
    if not len(reached) + len(spots):
        return shapely.Polygon()
    west, south, east, north = shapely.total_bounds(np.append(reached, spots))
    width = math.hypot(east - west, north - south)
    margin, block = max(_MARGIN, width * _MARGIN_SHARE), max(_BLOCK, width * _BLOCK_SHARE)
    streets = _widened(np.append(_merged(reached, margin / 5), spots), margin)
    filled = streets.buffer(block - margin, quad_segs=4).simplify(margin / 10).buffer(margin - block, quad_segs=4)
    gaps: Any = shapely.get_parts(shapely.difference(filled, streets))
    # A street that is not reached keeps its surroundings out.
    near = rest[np.unique(shapely.STRtree(rest).query(gaps, predicate="intersects")[1])]
    gaps = shapely.difference(
        shapely.multipolygons(gaps[shapely.area(gaps) > 0]), _widened(_merged(near, margin / 5), margin)
    )
    return _without_specks(shapely.union(streets, gaps.buffer(margin / 100, quad_segs=1)), 4 * margin**2).simplify(
        margin / 15
    )


def _merged(lines: Any, tolerance: float) -> Any:
    """Fewer lines with fewer points. One of no length stays, as a point."""
    is_point = shapely.length(lines) == 0
    joined = shapely.get_parts(
        shapely.line_merge(shapely.multilinestrings(lines[~is_point])) if (~is_point).any() else []
    )
    return np.append(shapely.simplify(joined, tolerance), shapely.get_point(lines[is_point], 0))


def _widened(shapes: Any, margin: float) -> Any:
    return shapely.union_all(shapely.buffer(shapes, margin, quad_segs=3))


def _without_specks(area: Any, least: float) -> Any:
    """Without its holes of less than some square metres."""
    return shapely.union_all(
        [
            shapely.Polygon(part.exterior, [ring for ring in part.interiors if shapely.Polygon(ring).area >= least])
            for part in shapely.get_parts(area)
        ]
    )


def _within_180(area: Any) -> Any:
    """An area across the antimeridian is cut there."""
    if not area.bounds[2] > 180:
        return area
    halves = [area & shapely.box(west, -90, west + 360, 90) for west in (-180, 180)]
    parts = shapely.get_parts([halves[0], shapely.transform(halves[1], lambda points: points - (360, 0))])
    return shapely.multipolygons(parts[shapely.area(parts) > 0])
