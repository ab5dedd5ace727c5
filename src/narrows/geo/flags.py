"""Columns such as ``bridge``, in the forms that maps and their exports give them."""

import numpy as np

from narrows.model.directions import words_of
from narrows.model.network_data import NetworkData
from narrows.model.table import NO_NUMBER, Mask

_NO = ("", "no", "false", "f", "n", "0", *NO_NUMBER)


def flagged(net: NetworkData, name: str, but: str = "") -> Mask:
    """The rows that have any value there other than a no, or than ``but``. Without that column, none."""
    found = net.edges.find(name)
    if found is None:
        return np.zeros(net.edges.length, np.bool_)
    words, places = words_of(net.edges.columns[found])
    return np.asarray(np.array([word not in (*_NO, but) for word in words], np.bool_)[places])
