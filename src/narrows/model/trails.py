"""Many routes that share their beginnings."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.kernels.label_queue import LabelQueue
from narrows.kernels.traversal import follow
from narrows.model.graph import NO_ARCS, Arcs


class Trails(NamedTuple):
    """A forest of arcs, each with the position of the one before it or -1; and that of each route's last arc."""

    parents: NDArray[np.int32]
    arcs: Arcs
    ends: NDArray[np.int32]

    @classmethod
    def to(cls, marks: NDArray[np.int32], label_queue: LabelQueue) -> "Trails":
        parents, arcs = label_queue.extract(marks)
        return cls(parents, arcs, marks)

    @classmethod
    def of(cls, routes: list[Arcs]) -> "Trails":
        """Each route must have an arc."""
        arcs = np.concatenate([NO_ARCS, *routes])
        ends = np.cumsum(list(map(len, routes)), dtype=np.int32) - np.int32(1)
        parents = np.arange(-1, len(arcs) - 1, dtype=np.int32)
        parents[ends[:-1] + 1] = -1
        return cls(parents, arcs, ends)

    @classmethod
    def joined(cls, several: list["Trails"]) -> "Trails":
        moved, start = [NO_TRAILS], np.int32(0)
        for parents, arcs, ends in several:
            moved.append(cls(np.where(parents >= 0, parents + start, parents), arcs, ends + start))
            start += np.int32(len(arcs))
        return cls(*map(np.concatenate, zip(*moved, strict=True)))

    def route(self, index: int) -> Arcs:
        return follow(self.parents, self.arcs, self.ends[index])


NO_TRAILS = Trails.of([])
