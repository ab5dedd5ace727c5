"""Weighted totals of cost arrays, rounded down so that they give lower bounds."""

import cython
import numpy as np
from cython.cimports.libcpp.vector import vector
from cython.cimports.narrows.kernels.common import CLOSED
from cython.cimports.narrows.kernels.workspace import longs
from numpy.typing import NDArray


def weighted(
    weights: list[float], arrays: list[NDArray[np.int64]], are_whole: cython.bint, into: cython.longlong[::1]
) -> None:
    """An arc that is closed in the first array stays so. Whole weights lose nothing while floats are exact."""
    factors: vector[cython.double] = weights
    columns = cython.declare(vector[cython.p_longlong])
    for array in arrays:
        columns.push_back(longs(array))
    exact_below: cython.double = 2.0**53 if are_whole else 0
    shrink: cython.double = 1 - 1e-15 * (factors.size() + 2)
    total: cython.double
    slot: cython.Py_ssize_t
    index: cython.size_t
    with cython.nogil:
        for slot in range(into.shape[0]):
            total = 0
            for index in range(factors.size()):
                total += factors[index] * columns[index][slot]
            total *= 1 if total < exact_below else shrink
            into[slot] = (
                CLOSED if columns[0][slot] == CLOSED or total >= CLOSED else cython.cast(cython.longlong, total)
            )
