"""Sets of points that only grow, and that say quickly whether one of them is nowhere above a given point.

Points come in batches. Like the digits of a binary count, the batches merge into blocks (Bentley and Saxe, 1980), each
a balanced k-d tree whose boxes keep only their least corner. Box 1 is the root, and box b holds boxes 2b and 2b + 1.
"""

import cython
from cython.cimports.narrows.kernels.common import BATCH

LEAF = cython.declare(cython.longlong, 8)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def is_below(one: cython.p_longlong, other: cython.p_longlong, width: cython.int) -> cython.bint:
    signs: cython.longlong = 0
    axis: cython.int
    for axis in range(width):
        signs |= other[axis] - one[axis]
    return signs >= 0


@cython.final
@cython.cclass
class Archives:
    """They are numbered, and each is empty until it gets a batch."""

    if not cython.compiled:  # Declared in archive.pxd, and named here for the type checker.
        points: cython.object
        corners: cython.object

    def __init__(self, width: int) -> None:
        self.width = width

    def add(self, archive: cython.size_t, batch: cython.p_longlong) -> cython.int:
        """``BATCH`` points. They take up to twice their own size."""
        if archive >= self.points.size():
            self.points.resize(archive + 1)
            self.corners.resize(archive + 1)
        index: cython.int
        for index in range(BATCH * self.width):
            self.points[archive].push_back(batch[index])
        total: cython.longlong = self.points[archive].size() // self.width
        count: cython.longlong = total & -total
        self.corners[archive].resize(2 * total // LEAF * self.width)
        first: cython.longlong = (total - count) * self.width
        self.build(self.points[archive].data() + first, self.corners[archive].data() + 2 * first // LEAF, 1, count, 0)
        return 0

    def build(
        self,
        points: cython.p_longlong,
        corners: cython.p_longlong,
        box: cython.longlong,
        count: cython.longlong,
        axis: cython.int,
    ) -> cython.void:
        width: cython.int = self.width
        parts: cython.p_longlong = points
        index: cython.longlong
        if count > LEAF:
            self.halve(points, count, axis)
            self.build(points, corners, 2 * box, count // 2, (axis + 1) % width)
            self.build(points + count // 2 * width, corners, 2 * box + 1, count // 2, (axis + 1) % width)
            parts, count = corners + 2 * box * width, 2
        for axis in range(width):
            least: cython.longlong = parts[axis]
            for index in range(1, count):
                least = min(least, parts[index * width + axis])
            corners[box * width + axis] = least

    def halve(self, points: cython.p_longlong, count: cython.longlong, axis: cython.int) -> cython.void:
        """Put the half that is lower along an axis first (Hoare, 1961)."""
        width: cython.int = self.width
        low: cython.longlong = 0
        high: cython.longlong = count - 1
        index: cython.int
        while low < high:
            pivot: cython.longlong = points[(low + high) // 2 * width + axis]
            left: cython.longlong = low
            right: cython.longlong = high
            while left <= right:
                while points[left * width + axis] < pivot:
                    left += 1
                while points[right * width + axis] > pivot:
                    right -= 1
                if left <= right:
                    for index in range(width):
                        kept: cython.longlong = points[left * width + index]
                        points[left * width + index] = points[right * width + index]
                        points[right * width + index] = kept
                    left += 1
                    right -= 1
            low = left if right < count // 2 else low
            high = right if count // 2 < left else high

    def dominates(self, archive: cython.size_t, point: cython.p_longlong) -> cython.bint:
        """The latest blocks come first, since their points are the most like this one."""
        width: cython.int = self.width
        rest: cython.longlong = self.points[archive].size() // width if archive < self.points.size() else 0
        index: cython.longlong
        while rest:
            leaves: cython.longlong = (rest & -rest) // LEAF
            rest &= rest - 1
            points: cython.p_longlong = self.points[archive].data() + rest * width
            corners: cython.p_longlong = self.corners[archive].data() + 2 * rest // LEAF * width
            box: cython.longlong = 1
            while box:
                is_open: cython.bint = is_below(corners + box * width, point, width)
                if is_open and box < leaves:
                    box *= 2
                    continue
                for index in range((box - leaves) * LEAF, (box - leaves + is_open) * LEAF):
                    if is_below(points + index * width, point, width):
                        return True
                while box & 1:
                    box >>= 1
                box += box > 0
        return False
