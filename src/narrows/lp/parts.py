"""The description of a program: blocks of columns and of rows, each numbered in the order in which it is added."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from narrows.query.numbers import Floats


class Columns(NamedTuple):
    """Variables, each with its bounds and its cost in the objective."""

    lower: Floats
    upper: Floats
    costs: Floats
    #: Whether their values must be whole numbers. The simplex method ignores this, and so solves the relaxation.
    is_whole: bool = False


class Rows(NamedTuple):
    """Constraints ``lower <= factors . columns <= upper``, on columns that were added before."""

    lower: Floats
    upper: Floats
    #: For each row, the position of its first entry in ``columns`` and ``factors``.
    starts: NDArray[np.int32]
    columns: NDArray[np.int32]
    factors: Floats

    @classmethod
    def single(cls, columns: ArrayLike, factors: ArrayLike, lower: float, upper: float) -> "Rows":
        """One row, which names each column at most once."""
        return cls(
            lower=np.array([lower], np.float64),
            upper=np.array([upper], np.float64),
            starts=np.zeros(1, np.int32),
            columns=np.asarray(columns, np.int32),
            factors=np.asarray(factors, np.float64),
        )


Part = Columns | Rows


class SparseMatrix:
    """The factors of some rows, gathered in any order. Entries for one row and column add up."""

    def __init__(self, column_count: int) -> None:
        self._width = max(column_count, 1)
        #: Each entry's ``row * width + column``.
        self._cells: list[NDArray[np.int64]] = []
        self._factors: list[Floats] = []

    def add(self, rows: ArrayLike, columns: ArrayLike, factors: ArrayLike) -> None:
        """Add entries. The rows or the columns are an array; each other argument is a like array or one number."""
        cells = np.asarray(rows, np.int64) * self._width + np.asarray(columns, np.int64)
        self._cells.append(cells)
        self._factors.append(np.broadcast_to(np.asarray(factors, np.float64), len(cells)))

    def between(self, lower: Floats, upper: Floats) -> Rows:
        """The rows with these bounds, without the entries that add up to 0."""
        cells, cell_of_entry = np.unique(np.concatenate(self._cells), return_inverse=True)
        factors = np.asarray(np.bincount(cell_of_entry, np.concatenate(self._factors), len(cells)), np.float64)
        is_used = factors != 0
        rows, columns = np.divmod(cells[is_used], self._width)
        starts = rows.searchsorted(np.arange(len(lower)))
        return Rows(lower, upper, starts.astype(np.int32), columns.astype(np.int32), factors[is_used])


def add_to_model(highs: Any, part: Part, *, keep_whole: bool) -> None:
    """Add a part to the model of a ``highspy.Highs``. Only the two solvers of this package call it."""
    count = len(part.lower)
    if isinstance(part, Rows):
        highs.addRows(count, part.lower, part.upper, len(part.factors), part.starts, part.columns, part.factors)
        return
    first = highs.getNumCol()
    no_entries = np.empty(0, np.int32)
    highs.addCols(count, part.costs, part.lower, part.upper, 0, no_entries, no_entries, np.empty(0))
    if keep_whole and part.is_whole:
        columns = np.arange(first, first + count, dtype=np.int32)
        highs.changeColsIntegrality(count, columns, np.ones(count, np.uint8))
