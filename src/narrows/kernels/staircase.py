"""Sets of points in the plane, none of which dominates another, kept in order for a binary search."""

import cython
from cython.cimports.libc.stdlib import free, realloc
from cython.cimports.libc.string import memmove
from cython.cimports.narrows.kernels.common import CLOSED
from cython.cimports.narrows.kernels.staircase import Corner, Stairs
from cython.cimports.narrows.kernels.stopping import StopCondition

from narrows.kernels import StoppedError


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def last_up_to(stairs: cython.pointer[Stairs], x: cython.longlong) -> cython.pointer[Corner]:
    """The last corner whose x is no greater, or else the first. There must be one."""
    corner: cython.pointer[Corner] = stairs.corners
    left: cython.uint = stairs.size
    while left > 3:  # By quarters, since three look-ups take no longer than one.
        quarter: cython.uint = left >> 2
        passed: cython.uint = (corner[quarter].x <= x) + (corner[2 * quarter].x <= x) + (corner[3 * quarter].x <= x)
        corner += passed * quarter
        left -= 3 * quarter
    while left > 1:
        half: cython.uint = left >> 1
        corner = corner + half if corner[half].x <= x else corner
        left -= half
    return corner


@cython.final
@cython.cclass
class Staircases:
    """They are numbered. Along each, x rises and y falls."""

    if not cython.compiled:  # Declared in staircase.pxd, and named here for the type checker.
        each: cython.object

    def __init__(self, stopping: StopCondition) -> None:
        self.stopping = stopping
        self.bytes: cython.longlong = 0

    def __dealloc__(self) -> None:
        stairs: Stairs
        for stairs in self.each:
            free(stairs.corners)
        if self.stopping is not None:
            self.stopping.memory_left += self.bytes

    def extend(self, count: cython.size_t) -> cython.int:
        """Add empty ones until there are so many."""
        while self.each.size() < count:
            self.each.push_back(Stairs(Corner(CLOSED, CLOSED), cython.NULL, 0, 0))
        return 0

    def dominates(self, which: cython.int, x: cython.longlong, y: cython.longlong) -> cython.bint:
        """Whether it has a corner that is nowhere above the point."""
        stairs: cython.pointer[Stairs] = self.each.data() + which
        if (x - stairs.last.x) | (y - stairs.last.y) >= 0:
            return True
        if not stairs.size:
            return False
        corner: cython.pointer[Corner] = last_up_to(stairs, x)
        return (x - corner.x) | (y - corner.y) >= 0

    def add(self, which: cython.int, x: cython.longlong, y: cython.longlong) -> cython.int:
        """Enter a point in place of the corners that it dominates. False if one dominates it."""
        stairs: cython.pointer[Stairs] = self.each.data() + which
        start: cython.longlong = 0
        if stairs.size:
            corner: cython.pointer[Corner] = last_up_to(stairs, x)
            if (x - corner.x) | (y - corner.y) >= 0:
                return 0
            start = corner - stairs.corners + (corner.x < x)
        end: cython.longlong = start
        while end < stairs.size and stairs.corners[end].y >= y:
            end += 1
        if stairs.size == stairs.capacity:
            more: cython.longlong = stairs.capacity + 4
            self.stopping.charge(more * cython.sizeof(Corner))
            self.bytes += more * cython.sizeof(Corner)
            moved: cython.p_void = realloc(stairs.corners, (stairs.capacity + more) * cython.sizeof(Corner))
            if not moved:
                with cython.gil:
                    raise StoppedError("memory limit")
            stairs.corners, stairs.capacity = cython.cast(cython.pointer[Corner], moved), stairs.capacity + more
        if end != start + 1:
            memmove(stairs.corners + start + 1, stairs.corners + end, (stairs.size - end) * cython.sizeof(Corner))
            self.stopping.credit -= (stairs.size - end) >> 5
        stairs.size += start + 1 - end
        stairs.last = stairs.corners[start] = Corner(x, y)
        return 1
