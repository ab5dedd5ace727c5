"""The distance from each point of a grid to the nearest of some segments, in O(grid + the segments' length).

Each segment is measured from the points near it. Farther points then try the nearest segments of their neighbours, in
one sweep up the grid and one down it (after Danielsson, 1980). That can miss a segment which is nearer by a small
part of a cell, so a distance is never too short.
"""

import cython
import numpy as np
from cython.cimports.libc.math import ceil, floor
from cython.cimports.narrows.kernels.workspace import require
from numpy.typing import NDArray


def distances_to_segments(
    segments: NDArray[np.float64], rows: int, columns: int, exact_within: float, most: float
) -> NDArray[np.float64]:
    """A distance for each row and column, of at most ``most``. Those up to ``exact_within`` are exact.

    A segment is the x and y of one end and then of the other, and may leave the grid. All lengths are in cells: the
    point in row y and column x lies at (x, y).
    """
    require(segments.ndim == 2 and segments.shape[1] == 4, "segments that do not have two ends")
    require(bool(np.isfinite(segments).all()) and 0 <= exact_within <= most, "lengths that it cannot measure")
    grid: _Grid = _Grid(segments, rows, columns, exact_within, most)
    segment_count: cython.int = len(segments)
    segment: cython.int
    with cython.nogil:
        for segment in range(segment_count):
            grid.stamp(segment)
    if exact_within < most:
        with cython.nogil:
            grid.sweep(1)
            grid.sweep(-1)
    distances: NDArray[np.float64] = np.sqrt(grid.squares)
    return distances


@cython.final
@cython.cclass
class _Grid:
    segments: cython.double[:, ::1]
    # For each segment, 1 over its squared length; 0 for a single point.
    inverse_squares: cython.double[::1]
    # For each point, the nearest segment so far or -1, and the square of the distance to it.
    nearest: cython.int[:, ::1]
    squares: cython.double[:, ::1]
    rows: cython.int
    columns: cython.int
    exact_within: cython.double

    def __init__(
        self, segments: NDArray[np.float64], rows: int, columns: int, exact_within: float, most: float
    ) -> None:
        squares = (segments[:, 2] - segments[:, 0]) ** 2 + (segments[:, 3] - segments[:, 1]) ** 2
        self.segments = segments
        self.inverse_squares = np.divide(1, squares, out=np.zeros(len(squares)), where=squares > 1e-18)
        self.nearest = np.full((rows, columns), -1, np.int32)
        self.squares = np.full((rows, columns), most * most, np.float64)
        self.rows, self.columns, self.exact_within = rows, columns, exact_within

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def offer(self, row: cython.int, column: cython.int, segment: cython.int) -> cython.void:
        """Make a segment a point's nearest, if it is nearer than the one so far."""
        east: cython.double = column - self.segments[segment, 0]
        north: cython.double = row - self.segments[segment, 1]
        run: cython.double = self.segments[segment, 2] - self.segments[segment, 0]
        rise: cython.double = self.segments[segment, 3] - self.segments[segment, 1]
        share: cython.double = min(max((east * run + north * rise) * self.inverse_squares[segment], 0.0), 1.0)
        east -= share * run
        north -= share * rise
        square: cython.double = east * east + north * north
        if square < self.squares[row, column]:
            self.squares[row, column] = square
            self.nearest[row, column] = segment

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def stamp(self, segment: cython.int) -> cython.void:
        """Offer a segment to every point within ``exact_within`` of it."""
        x: cython.double = self.segments[segment, 0]
        y: cython.double = self.segments[segment, 1]
        run: cython.double = self.segments[segment, 2] - x
        rise: cython.double = self.segments[segment, 3] - y
        radius: cython.double = self.exact_within
        first_row: cython.int = _index_from(min(y, y + rise) - radius, self.rows)
        end_row: cython.int = _index_after(max(y, y + rise) + radius, self.rows)
        row: cython.int
        column: cython.int
        for row in range(first_row, end_row):
            # Only the part of the segment that is within the radius of this row counts. These are its two ends' x.
            one: cython.double = x
            other: cython.double = x + run
            if abs(rise) > radius:
                one = x + run * min(max((row - radius - y) / rise, 0.0), 1.0)
                other = x + run * min(max((row + radius - y) / rise, 0.0), 1.0)
            first_column: cython.int = _index_from(min(one, other) - radius, self.columns)
            end_column: cython.int = _index_after(max(one, other) + radius, self.columns)
            for column in range(first_column, end_column):
                self.offer(row, column, segment)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def sweep(self, step: cython.int) -> cython.void:
        """Pass the nearest segments on from row to row, and both ways along each. The step is 1 or -1."""
        exact_square: cython.double = self.exact_within * self.exact_within
        row: cython.int = 0 if step > 0 else self.rows - 1
        column: cython.int
        while 0 <= row < self.rows:
            for column in range(self.columns):
                if self.squares[row, column] > exact_square:
                    self.try_neighbour(row, column, row - step, column - 1)
                    self.try_neighbour(row, column, row - step, column)
                    self.try_neighbour(row, column, row - step, column + 1)
                    self.try_neighbour(row, column, row, column - 1)
            for column in range(self.columns - 1, -1, -1):
                if self.squares[row, column] > exact_square:
                    self.try_neighbour(row, column, row, column + 1)
            row += step

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def try_neighbour(
        self, row: cython.int, column: cython.int, other_row: cython.int, other_column: cython.int
    ) -> cython.void:
        if 0 <= other_row < self.rows and 0 <= other_column < self.columns:
            segment: cython.int = self.nearest[other_row, other_column]
            if segment >= 0 and segment != self.nearest[row, column]:
                self.offer(row, column, segment)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _index_from(coordinate: cython.double, count: cython.int) -> cython.int:
    """The first of so many rows or columns that is not before a coordinate; ``count`` if there is none."""
    return cython.cast(cython.int, ceil(min(max(coordinate, 0.0), count)))


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _index_after(coordinate: cython.double, count: cython.int) -> cython.int:
    """The first of so many rows or columns that is after a coordinate; ``count`` if there is none."""
    return cython.cast(cython.int, floor(min(max(coordinate + 1, 0.0), count)))
