"""Columns such as ``bridge``, in the forms that maps and their exports give them."""

import numpy as np
from numpy.typing import NDArray

from narrows.model.directions import words_of
from narrows.model.network_data import NetworkData
from narrows.model.table import NO_NUMBER, Mask

_NO = ("", "no", "false", "f", "n", "0", *NO_NUMBER)


def flagged(net: NetworkData, name: str, but: str = "", rows: NDArray[np.intp] | None = None) -> Mask:
    """Which of all or some rows have a value there other than a no or ``but``. Without that column, none."""
    found = net.edges.find(name)
    if found is None:
        return np.zeros(net.edges.length if rows is None else len(rows), np.bool_)
    column = net.edges.columns[found]
    words, places = words_of(column if rows is None else column.take(rows))
    return np.asarray(np.array([word not in (*_NO, but) for word in words], np.bool_)[places])
