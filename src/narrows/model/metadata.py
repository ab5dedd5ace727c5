"""What a file may say about a network beyond its two tables."""

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.model.table import Mask


class Defaults(NamedTuple):
    """The query that a file carries. Each part is used where the user gives none."""

    source: Hashable | None = None
    target: Hashable | None = None
    minimize: str | None = None
    limits: tuple[str, ...] = ()


class Metadata(NamedTuple):
    #: Only for an undirected network: whether each row may be travelled along itself, and whether against itself.
    ways: tuple[Mask, Mask] | None = None
    #: Only for an undirected network: for a column, the one that holds its values against the row.
    reverse_columns: Mapping[str, str] = {}
    #: The ids of nodes where a route may start or end, but which it may not pass through.
    zones: Sequence[Hashable] | NDArray[np.int64] = ()
    defaults: Defaults = Defaults()
    #: The coordinate system of the node columns x and y, in any form that pyproj takes. Not needed with lon and lat.
    crs: str | None = None
    #: Whom to credit for the data.
    credit: str | None = None
