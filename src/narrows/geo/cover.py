"""How much of each line some shapes cover, from the stretches of its segments that lie in them."""

from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from narrows.geo.coordinates import Floats
from narrows.geo.streets import Streets


class Stretches(NamedTuple):
    """Parts of segments, from 0 to 1, each with the shape that it lies in."""

    segments: NDArray[np.intp]
    starts: Floats
    ends: Floats
    shapes: NDArray[np.intp]

    @classmethod
    def joined(cls, several: list["Stretches"]) -> "Stretches":
        return cls(*map(np.concatenate, zip(*several, strict=True)))

    def covered(self, count: int) -> Floats:
        """The share of each segment that lies in any of its stretches."""
        order = np.lexsort((self.starts, self.segments))
        segments = self.segments[order]
        starts, ends = self.starts[order] + 2 * segments, self.ends[order] + 2 * segments
        reached = np.maximum.accumulate(np.append(-1.0, ends))[:-1]
        return np.bincount(segments, (ends - np.maximum(starts, reached)).clip(min=0), count).astype(np.float64)

    def weighted(self, values: Floats, count: int) -> Floats:
        """The integral along each segment of the shapes' values. Where shapes overlap, their mean counts."""
        places = np.concatenate([self.starts, self.ends]) + 2 * np.tile(self.segments, 2)
        order, own = places.argsort(kind="stable"), values[self.shapes]
        firsts, lasts = np.split(order.argsort(), 2)
        depths = np.repeat([1, -1], len(own))[order].cumsum()
        portions = np.append(0, (np.diff(places[order]) / depths[:-1].clip(min=1)).cumsum())
        return np.bincount(self.segments, own * (portions[lasts] - portions[firsts]), count).astype(np.float64)


def inside(starts: Floats, ends: Floats, polygons: NDArray[Any], tree: shapely.STRtree) -> Stretches:
    """``tree`` holds the polygons, which are valid. Their outlines count as inside."""
    lines = np.asarray(shapely.linestrings(np.stack([starts, ends], axis=1))) if len(starts) else np.empty(0, object)
    is_point = (starts == ends).all(axis=1)
    lines[is_point] = shapely.points(starts[is_point])
    segments, shapes = tree.query(lines)
    shapely.prepare(polygons[shapes])
    meets = shapely.intersects(polygons[shapes], lines[segments])
    segments, shapes = segments[meets], shapes[meets]
    is_whole = is_point[segments] | shapely.contains_properly(polygons[shapes], lines[segments])
    whole = Stretches(segments[is_whole], np.zeros(is_whole.sum()), np.ones(is_whole.sum()), shapes[is_whole])
    segments, shapes = segments[~is_whole], shapes[~is_whole]
    parts, pairs = shapely.get_parts(shapely.intersection(lines[segments], polygons[shapes]), return_index=True)
    is_line = (shapely.get_type_id(parts) == shapely.GeometryType.LINESTRING) & ~shapely.is_empty(parts)
    parts, segments, shapes = parts[is_line], segments[pairs[is_line]], shapes[pairs[is_line]]
    tips = [shapely.line_locate_point(lines[segments], shapely.get_point(parts, at), normalized=True) for at in (0, -1)]
    return Stretches.joined([whole, Stretches(segments, np.minimum(*tips), np.maximum(*tips), shapes)])


def along_streets(streets: Streets, by_segment: Floats) -> Floats:
    """Each street's mean of its segments' values, by their lengths. On a street of no length they count alike."""
    firsts, owners = streets.lines.segments()
    weights = np.where(streets.lengths[owners] > 0, np.diff(streets.travelled)[firsts], 1)
    return np.asarray(np.bincount(owners, weights * by_segment) / np.bincount(owners, weights))
