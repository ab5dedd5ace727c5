"""Many routes that share their beginnings."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.kernels.frontier import Frontier
from narrows.kernels.traversal import follow
from narrows.model.graph import Arcs


class Trails(NamedTuple):
    """A forest of arcs, each with the place of the one before it or -1; and the place of each route's last arc."""

    parents: NDArray[np.int32]
    arcs: Arcs
    ends: NDArray[np.int32]

    @classmethod
    def to(cls, marks: NDArray[np.int32], frontier: Frontier) -> "Trails":
        parents, arcs = frontier.extract(marks)
        return cls(parents, arcs, marks)

    def route(self, index: int) -> Arcs:
        return follow(self.parents, self.arcs, self.ends[index])
