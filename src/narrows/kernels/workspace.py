"""Memory for each node, reused so that a search costs only what it visits; and the lower bounds kept in it."""

import cython
import numpy as np
from cython.cimports.cpython.buffer import (
    PyBUF_C_CONTIGUOUS,
    PyBUF_FORMAT,
    PyBUF_WRITABLE,
    PyBuffer_Release,
    PyObject_GetBuffer,
)
from cython.cimports.narrows.kernels.workspace import Step
from numpy.typing import NDArray

MOST_SPARE = cython.declare(cython.int, 32)


def require(condition: cython.bint, broken: str) -> cython.int:
    if not condition:
        raise RuntimeError(f"A kernel was given {broken}.")
    return 0


def data_of(array: object, item_size: cython.int) -> cython.p_void:
    """An integer array's data, valid for as long as the caller keeps the array. A typed view costs ten times more."""
    view = cython.declare(cython.Py_buffer)
    PyObject_GetBuffer(array, cython.address(view), PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | PyBUF_WRITABLE)
    data: cython.p_void = view.buf
    is_right: cython.bint = view.ndim == 1 and view.itemsize == item_size and view.format[0] in b"ilq"
    PyBuffer_Release(cython.address(view))
    require(is_right, "an array of another type")
    return data


def longs(array: object) -> cython.p_longlong:
    return cython.cast(cython.p_longlong, data_of(array, 8))


def ints(array: object) -> cython.p_int:
    return cython.cast(cython.p_int, data_of(array, 4))


@cython.final
@cython.no_gc
@cython.cclass
class Pool:
    """The memory of workspaces that are no longer in use, each with its count of listed nodes. Threads may share it."""

    def __init__(self, node_count: int, blank: int) -> None:
        self.node_count, self.blank = node_count, blank
        self.spare: list[tuple[NDArray[np.int64], int]] = []

    def __reduce__(self) -> tuple[object, ...]:
        return Pool, (self.node_count, self.blank)


@cython.final
@cython.no_gc
@cython.cclass
class Workspace:
    """A ``value`` and a ``step`` for each node, which go back to the pool when the last reference to them ends.

    While ``lists_all`` holds, every node whose value is not blank is among the first ``count`` of ``listed``.
    It and its pool are kept from the garbage collector, which would empty the pool first.
    """

    def __init__(self, pool: Pool, is_blank: cython.bint = True) -> None:
        """Unless ``is_blank``, its owner must call ``clear`` first, which it can do without the GIL."""
        size: cython.longlong = pool.node_count
        self.count = 0
        if pool.spare:
            self.block, self.count = pool.spare.pop()
        else:
            self.block = np.empty(2 * size + size // 2 + 1, np.int64)
            self.block[:size] = pool.blank
        self.value = longs(self.block)
        self.step = cython.cast(cython.pointer[Step], self.value + size)
        self.listed = cython.cast(cython.p_int, self.value + 2 * size)
        self.pool, self.lists_all = pool, True
        if is_blank:
            self.clear()

    def clear(self) -> cython.void:
        value: cython.p_longlong = self.value
        blank: cython.longlong = self.pool.blank
        index: cython.int
        for index in range(self.count):
            value[self.listed[index]] = blank
        self.count = 0

    def __dealloc__(self) -> None:
        if self.pool is not None and self.lists_all and len(self.pool.spare) < MOST_SPARE:
            self.pool.spare.append((self.block, self.count))


@cython.cclass
class LowerBound:
    """For each node, a consistent lower bound on a resource between that node and one end of the route.

    ``CLOSED`` rules a node out: no useful route passes it. A negative entry is not known yet, and ``fill`` gives it.
    """

    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self.total = workspace, workspace.value

    def fill(self, node: cython.int) -> cython.longlong:
        return self.total[node]

    def aim(self, target: cython.int) -> cython.int:
        """Make them the bounds to another target. Only those from an index can do that."""
        with cython.gil:
            return require(False, "bounds that are for one target")

    def at(self, node: cython.int) -> int:
        require(0 <= node < self.workspace.pool.node_count, "a node that its graph lacks")
        return int(self.total[node] if self.total[node] >= 0 else self.fill(node))

    def take(self, nodes: NDArray[np.int32]) -> NDArray[np.int64]:
        """The entries of some nodes, all of which are known."""
        entries: NDArray[np.int64] = self.workspace.block.take(nodes)
        return entries


def bound_of(entries: NDArray[np.int64]) -> LowerBound:
    workspace: Workspace = Workspace(Pool(len(entries), 0))
    workspace.block[: len(entries)], workspace.lists_all = entries, False
    return LowerBound(workspace)
