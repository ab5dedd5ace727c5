"""Where lines meet other than at their ends, and the pieces into which that cuts them."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from narrows.geo.coordinates import Floats
from narrows.model.directions import words_of
from narrows.model.table import Mask, Table
from narrows.readers.gis.lines import Lines, Plane

_Places = NDArray[np.intp]
_ANY = -1


class Pieces(NamedTuple):
    lines: Lines
    #: For each piece, the row of the line that it is part of.
    rows: _Places


def at_vertices(lines: Lines, plane: Plane, stops: Floats) -> Pieces:
    """Cut at each vertex that another shares, and at ``stops``."""
    keys, rows = plane.keys(lines.points), lines.rows()
    is_new = np.append(True, (keys[1:] != keys[:-1]) | (rows[1:] != rows[:-1]))
    _, ranks = np.unique(keys, return_inverse=True)
    is_shared = np.bincount(ranks, is_new)[ranks] > 1
    if len(stops):
        is_shared[_near(lines.points, stops, plane.tolerance)[0]] = True
    run = is_new.cumsum()
    is_inner = is_new & (run != run[lines.first[:-1]][rows]) & (run != run[lines.first[1:] - 1][rows])
    return _cut(lines.points, rows, is_shared & is_inner)


def at_crossings(lines: Lines, plane: Plane, stops: Floats, table: Table) -> Pieces:
    """Cut wherever lines cross or touch. Points within the plane's tolerance of each other become one."""
    cut = _cut_at(lines, *_meetings(lines, plane, stops, _levels(table)), plane.tolerance)
    shared = at_vertices(cut.lines, plane, stops[:0])
    return Pieces(shared.lines, cut.rows[shared.rows])


def _meetings(lines: Lines, plane: Plane, stops: Floats, levels: _Places) -> tuple[Floats, Floats, _Places, Floats]:
    """Where the lines' ends move to. Then for each cut: its point, its segment's first point, and how far along."""
    rows, tolerance = lines.rows(), plane.tolerance
    starts, segments = _segments(lines, plane)
    tree = shapely.STRtree(segments)
    one, other = tree.query(segments, "intersects")
    # Segments that follow each other on one line always touch.
    is_meeting = (one < other) & ((other != one + 1) | (rows[starts[one]] != rows[starts[other]]))
    is_meeting &= levels[rows[starts[one]]] == levels[rows[starts[other]]]
    one, other = one[is_meeting], other[is_meeting]
    crossings, pairs = shapely.get_coordinates(shapely.intersection(segments[one], segments[other]), return_index=True)
    is_inner = np.ones(len(rows), np.bool_)
    is_inner[lines.first[:-1]] = is_inner[lines.first[1:] - 1] = False
    inner = np.flatnonzero(is_inner)
    vertex, on = tree.query(shapely.points(lines.points[inner]), "dwithin", tolerance)
    own_rows, other_rows = rows[inner[vertex]], rows[starts[on]]
    touching = np.unique(inner[vertex[(own_rows != other_rows) & (levels[own_rows] == levels[other_rows])]])
    candidates = np.concatenate([lines.end_points(), stops, lines.points[touching], crossings])
    candidates = candidates[_leaders(candidates, tolerance)]
    end_levels = _end_levels(plane.keys(candidates[: 2 * len(levels)]), levels)
    own_levels = np.concatenate(
        [end_levels, np.full(len(stops), _ANY), levels[np.append(rows[touching], rows[starts[one[pairs]]])]]
    )
    found, on = tree.query(shapely.points(candidates), "dwithin", 1.5 * tolerance)
    is_level = (own_levels[found] == _ANY) | (own_levels[found] == levels[rows[starts[on]]])
    cuts, on = candidates[found[is_level]], on[is_level]
    offsets = np.asarray(shapely.line_locate_point(segments[on], shapely.points(cuts)))
    return candidates[: 2 * len(levels)], cuts, starts[on], offsets


def _cut_at(lines: Lines, tips: Floats, cuts: Floats, after: _Places, offsets: Floats, tolerance: float) -> Pieces:
    """A cut that is found twice, or at its line's own end, is dropped. One beside a vertex replaces it."""
    rows, points = lines.rows(), lines.points.copy()
    ends = np.column_stack([lines.first[:-1], lines.first[1:] - 1]).ravel()
    along = np.append(0, np.hypot(*np.diff(points, axis=0).T) * (rows[1:] == rows[:-1])).cumsum()
    cut_rows, at = rows[after], along[after] + offsets
    points[ends] = tips
    order = np.lexsort((at, cut_rows))
    cuts, cut_rows, at = cuts[order], cut_rows[order], at[order]
    is_kept = np.ones(len(cuts), np.bool_)
    is_kept[1:] = (cuts[1:] != cuts[:-1]).any(axis=1) | (np.diff(at) > 4 * tolerance) | (np.diff(cut_rows) != 0)
    for end in (lines.first[cut_rows], lines.first[cut_rows + 1] - 1):
        is_kept &= (cuts != points[end]).any(axis=1) | (np.abs(at - along[end]) > 4 * tolerance)
    cuts, cut_rows, at = cuts[is_kept], cut_rows[is_kept], at[is_kept]
    ranks = np.ones(len(points), np.int8)
    ranks[ends] = np.tile([0, 2], len(ends) // 2)
    order = np.lexsort((np.append(along, at), np.append(ranks, np.ones(len(at))), np.append(rows, cut_rows)))
    points, rows = np.concatenate([points, cuts])[order], np.append(rows, cut_rows)[order]
    is_cut, is_vertex = order >= len(ranks), np.append(ranks == 1, np.zeros(len(at), np.bool_))[order]
    is_close = np.hypot(*np.diff(points, axis=0).T) <= tolerance
    is_replaced = is_vertex & (np.append(is_close & is_cut[1:], False) | np.append(False, is_close & is_cut[:-1]))
    return _cut(points[~is_replaced], rows[~is_replaced], is_cut[~is_replaced])


def warn_of_meetings(lines: Lines, plane: Plane, table: Table) -> None:
    """Of lines that touch or cross where only ends are joined."""
    shapes, ends, levels = plane.shapes(lines), lines.end_points(), _levels(table)
    tree, keys = shapely.STRtree(shapes), plane.keys(ends).reshape(-1, 2)
    # Most neighbours share an end, so boxes find them, and only the others are measured.
    end, line = tree.query(shapely.box(*(ends - plane.tolerance).T, *(ends + plane.tolerance).T))
    is_loose = (keys[line] != keys.ravel()[end, None]).all(axis=1)
    end_levels = _end_levels(keys.ravel(), levels)[end]
    is_loose &= (end_levels == _ANY) | (end_levels == levels[line])
    # The far end of a very short line is near this one too.
    is_loose &= (keys[line] != keys.ravel()[end ^ 1, None]).all(axis=1) | (
        np.abs(keys[end // 2, 0] - keys[end // 2, 1]) > plane.tolerance
    )
    is_loose[is_loose] = shapely.dwithin(shapely.points(ends[end[is_loose]]), shapes[line[is_loose]], plane.tolerance)
    one, other = tree.query(shapes)
    is_crossing = (one < other) & (levels[one] == levels[other])
    is_crossing[is_crossing] = shapely.crosses(shapes[one[is_crossing]], shapes[other[is_crossing]])
    pairs = np.column_stack(
        [np.append(end[is_loose] // 2, one[is_crossing]), np.append(line[is_loose], other[is_crossing])]
    )
    knotted = np.flatnonzero(~shapely.is_simple(shapes) & (levels == 0) & (shapely.length(shapes) > 0))
    pairs = np.unique(np.sort(np.concatenate([pairs, np.column_stack([knotted, knotted])]), axis=1), axis=0)
    if len(pairs):
        second = "itself" if pairs[0, 0] == pairs[0, 1] else table.locate(int(pairs[0, 1]))
        warnings.warn(
            f"{table.place(int(pairs[0, 0]))}: this line touches or crosses {second} without joining it "
            f'({len(pairs):,} in all). Join such lines with join="vertices" or "crossings" (--join), or keep them '
            'apart with join="ends".',
            stacklevel=2,
        )


def _levels(table: Table) -> _Places:
    """A number for each line. Bridges, tunnels and other layers pass over and under those with another."""
    levels = np.zeros(table.length, np.intp)
    for name in filter(None, map(table.find, ("bridge", "tunnel", "layer", "level"))):
        words, places = words_of(table.columns[name])
        if name.lower() in ("bridge", "tunnel"):
            own = np.array([word not in ("", "0", "no", "n", "f", "false", "none") for word in words], np.intp)
        else:  # Words in a column ``layer`` name the layers of a drawing.
            is_level = [name.lower() == "level" or word.removeprefix("-").isdecimal() for word in words]
            own = np.arange(1, len(words) + 1) * is_level * [word not in ("", "0") for word in words]
        levels = levels * (len(words) + 1) + own[places]
    return levels


def _end_levels(keys: NDArray[Any], levels: _Places) -> _Places:
    """The level that each line end joins. One that no other line goes on from joins any, as a ramp does."""
    _, ranks, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return np.where(counts[ranks] == 1, _ANY, levels.repeat(2))


def _segments(lines: Lines, plane: Plane) -> tuple[_Places, NDArray[Any]]:
    """The first point of each segment that has a length, and the segment."""
    keys, rows = plane.keys(lines.points), lines.rows()
    starts = np.flatnonzero((rows[1:] == rows[:-1]) & (keys[1:] != keys[:-1]) & ~plane.jumps(lines.points))
    return starts, np.asarray(shapely.linestrings(np.stack([lines.points[starts], lines.points[starts + 1]], axis=1)))


def _near(points: Floats, others: Floats, tolerance: float) -> Any:
    return shapely.STRtree(np.asarray(shapely.points(others))).query(shapely.points(points), "dwithin", tolerance)


def _leaders(points: Floats, tolerance: float) -> _Places:
    """For each point, the first that is within the tolerance of it, or of such a one."""
    _, first, ranks = np.unique(points.view(np.complex128).ravel(), return_index=True, return_inverse=True)
    one, other = _near(points[first], points[first], tolerance)
    leaders = first.copy()
    np.minimum.at(leaders, one, first[other])
    leaders = leaders[ranks]
    while (leaders != leaders[leaders]).any():
        leaders = leaders[leaders]
    return leaders


def _cut(points: Floats, rows: _Places, is_cut: Mask) -> Pieces:
    places = np.repeat(np.arange(len(points)), 1 + is_cut)
    starts = np.flatnonzero(np.append(True, (np.diff(places) == 0) | (np.diff(rows[places]) != 0)))
    return Pieces(Lines(points[places], np.append(starts, len(places))), rows[places[starts]])
