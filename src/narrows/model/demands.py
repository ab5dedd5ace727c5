"""Who goes where, and how much."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.model.table import Table


class Demands(NamedTuple):
    """Those rows of a table that need a route: they are above 0, and join two different nodes."""

    table: Table
    rows: NDArray[np.intp]
    sources: NDArray[np.int32]
    targets: NDArray[np.int32]
    amounts: NDArray[np.float64]
