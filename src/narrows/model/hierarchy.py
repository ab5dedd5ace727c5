"""A prepared index for one sum."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from narrows.kernels.adjacency import Adjacency
from narrows.kernels.potentials import potential_pool


@dataclass(eq=False)
class Hierarchy:
    """Its distances bound any costs that are nowhere below ``costs``, those that it was built on."""

    costs: NDArray[np.int64]
    up: Adjacency
    up_costs: NDArray[np.int64]
    down: Adjacency
    down_costs: NDArray[np.int64]

    def __post_init__(self) -> None:
        self.pool = potential_pool(self.up.node_count)
