"""The distance from each point of a grid to the nearest of some segments, or of some discs.

All lengths are in cells, and the point in row y and column x lies at (x, y).
"""

import cython
import numpy as np
from cython.cimports.libcpp.vector import vector
from cython.cimports.narrows.kernels.distance_grid import Segment
from cython.cimports.narrows.kernels.workspace import require
from numpy.typing import NDArray


def distances_to_segments(
    ends: NDArray[np.float64], rows: int, columns: int, exact_within: float, most: float
) -> NDArray[np.float64]:
    """A distance for each row and column, of at most ``most``. Those below ``exact_within`` are exact.

    A row of ``ends`` is a segment: the x and y of one end and then of the other. It may leave the grid.

    Each segment is measured from the points near it. Farther points then try the nearest segments of their neighbours,
    in one sweep up the grid and one down it (after Danielsson, 1980). That can miss a segment which is nearer by a
    small part of a cell, but a distance is never too short. It takes O(grid + the segments' length).
    """
    require(rows > 0 and columns > 0 and 0 <= exact_within <= most, "a grid that it cannot fill")
    require(ends.shape[1] == 4 and bool(np.isfinite(ends).all()), "segments that do not have two ends")
    squares = np.full((rows, columns), most * most, np.float64)
    grid: _Grid = _Grid(squares, exact_within)
    grid.add_segments(ends)
    if exact_within < most:
        with cython.nogil:
            grid.sweep(1)
            grid.sweep(-1)
    distances: NDArray[np.float64] = np.sqrt(squares, out=squares)
    return distances


def distances_to_discs(
    middles: cython.int[:, ::1], radii: cython.double[::1], rows: cython.int, columns: cython.int, most: float
) -> NDArray[np.float64]:
    """A distance for each row and column, of at most ``most``; negative inside a disc.

    A disc's middle is a point of the grid, given as its row and its column. It takes O(grid + discs * most²) if the
    discs are small.
    """
    require(middles.shape[0] == radii.shape[0] and middles.shape[1] == 2, "the radii of other discs")
    span: cython.int = int(most + np.max(radii, initial=0))
    steps = np.arange(-span, span + 1, dtype=np.float64)
    to_middle: cython.double[:, ::1] = np.hypot(steps[:, None], steps)
    distances = np.full((rows, columns), most, np.float64)
    least: cython.double[:, ::1] = distances
    disc: cython.Py_ssize_t
    row: cython.Py_ssize_t
    column: cython.Py_ssize_t
    with cython.nogil:
        for disc in range(radii.shape[0]):
            y: cython.Py_ssize_t = middles[disc, 0]
            x: cython.Py_ssize_t = middles[disc, 1]
            radius: cython.double = radii[disc]
            for row in range(max(y - span, 0), min(y + span + 1, rows)):
                for column in range(max(x - span, 0), min(x + span + 1, columns)):
                    distance: cython.double = to_middle[row - y + span, column - x + span] - radius
                    least[row, column] = min(distance, least[row, column])
    return distances


@cython.final
@cython.cclass
class _Grid:
    segments: vector[Segment]
    # For each point, the nearest segment so far or -1, and the square of the distance to it.
    nearest: cython.int[:, ::1]
    squares: cython.double[:, ::1]
    rows: cython.int
    columns: cython.int
    exact_within: cython.double

    def __init__(self, squares: NDArray[np.float64], exact_within: float) -> None:
        self.nearest = np.full(squares.shape, -1, np.int32)
        self.squares = squares
        self.rows, self.columns = squares.shape
        self.exact_within = exact_within

    def add_segments(self, ends: cython.double[:, ::1]) -> None:
        index: cython.Py_ssize_t
        self.segments.reserve(ends.shape[0])
        with cython.nogil:
            for index in range(ends.shape[0]):
                run: cython.double = ends[index, 2] - ends[index, 0]
                rise: cython.double = ends[index, 3] - ends[index, 1]
                square: cython.double = run * run + rise * rise
                inverse_square: cython.double = 1 / square if square > 1e-18 else 0
                self.segments.push_back(Segment(ends[index, 0], ends[index, 1], run, rise, inverse_square))
                self.stamp(self.segments.size() - 1)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def stamp(self, index: cython.int) -> cython.void:
        """Measure a segment from every point within ``exact_within`` of it."""
        segment: Segment = self.segments[index]
        radius: cython.double = self.exact_within
        first_row: cython.int = _count_up_to(min(segment.y, segment.y + segment.rise) - radius, self.rows)
        end_row: cython.int = _count_up_to(max(segment.y, segment.y + segment.rise) + radius, self.rows)
        first_column: cython.int = _count_up_to(min(segment.x, segment.x + segment.run) - radius, self.columns)
        end_column: cython.int = _count_up_to(max(segment.x, segment.x + segment.run) + radius, self.columns)
        row: cython.int
        column: cython.int
        for row in range(first_row, end_row):
            if abs(segment.rise) > 2 * radius:  # Only a part of it is within the radius of this row.
                one: cython.double = segment.x + segment.run * _clipped((row - radius - segment.y) / segment.rise)
                other: cython.double = segment.x + segment.run * _clipped((row + radius - segment.y) / segment.rise)
                first_column = _count_up_to(min(one, other) - radius, self.columns)
                end_column = _count_up_to(max(one, other) + radius, self.columns)
            squares: cython.p_double = cython.address(self.squares[row, 0])
            nearest: cython.p_int = cython.address(self.nearest[row, 0])
            for column in range(first_column, end_column):
                square: cython.double = _squared_distance(cython.address(segment), column, row)
                if square < squares[column]:
                    squares[column], nearest[column] = square, index

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def sweep(self, step: cython.int) -> cython.void:
        """Pass the nearest segments on from row to row, and both ways along each. The step is 1 or -1."""
        row: cython.int = 0 if step > 0 else self.rows - 1
        while 0 <= row < self.rows:
            if 0 <= row - step < self.rows:
                self.pass_on(row - step, row, 0)
            self.pass_on(row, row, 1)
            self.pass_on(row, row, -1)
            row += step

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def pass_on(self, from_row: cython.int, row: cython.int, shift: cython.int) -> cython.void:
        """Offer each point of a row the nearest segment of the point in ``from_row`` that is ``shift`` columns before.

        The shift is 1, 0 or -1. The points take turns in its direction, so a segment can travel the whole row.
        """
        offered: cython.p_int = cython.address(self.nearest[from_row, 0])
        nearest: cython.p_int = cython.address(self.nearest[row, 0])
        squares: cython.p_double = cython.address(self.squares[row, 0])
        exact_square: cython.double = self.exact_within * self.exact_within
        columns: cython.int = self.columns
        turn: cython.int
        for turn in range(abs(shift), columns):
            column: cython.int = columns - 1 - turn if shift < 0 else turn
            index: cython.int = offered[column - shift]
            if index != nearest[column] and index >= 0 and squares[column] >= exact_square:
                square: cython.double = _squared_distance(cython.address(self.segments[index]), column, row)
                if square < squares[column]:
                    squares[column], nearest[column] = square, index


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _squared_distance(segment: cython.pointer[Segment], x: cython.double, y: cython.double) -> cython.double:
    east: cython.double = x - segment.x
    north: cython.double = y - segment.y
    share: cython.double = _clipped((east * segment.run + north * segment.rise) * segment.inverse_square)
    east -= share * segment.run
    north -= share * segment.rise
    return east * east + north * north


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _clipped(share: cython.double) -> cython.double:
    """The nearest number from 0 to 1. ``min`` and ``max`` would compile to branches, which slow the stamps."""
    return 0.5 * (abs(share) - abs(share - 1) + 1)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _count_up_to(coordinate: cython.double, count: cython.int) -> cython.int:
    """How many of so many rows or columns lie at a coordinate or before it."""
    return cython.cast(cython.int, min(max(coordinate + 1, 0.0), count))
