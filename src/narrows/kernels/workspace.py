"""Memory for each node, reused so that a search costs only what it visits; and the lower bounds kept in it."""

import cython
import numpy as np
from cython.cimports.narrows.kernels.workspace import Step
from numpy.typing import NDArray

MOST_SPARE = cython.declare(cython.int, 32)


def require(condition: cython.bint, broken: str) -> cython.int:
    if not condition:
        raise RuntimeError(f"A kernel was given {broken}.")
    return 0


@cython.boundscheck(False)
def longs(array: cython.longlong[::1]) -> cython.p_longlong:
    """The array's data, valid for as long as the caller keeps the array."""
    return cython.address(array[0])


@cython.boundscheck(False)
def ints(array: cython.int[::1]) -> cython.p_int:
    return cython.address(array[0])


@cython.final
@cython.no_gc
@cython.cclass
class Pool:
    """The memory of workspaces that are no longer in use. Every value in it is ``blank``. Threads may share it."""

    def __init__(self, node_count: int, blank: int) -> None:
        self.node_count, self.blank = node_count, blank
        self.spare: list[NDArray[np.int64]] = []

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

    def __init__(self, pool: Pool) -> None:
        size: cython.longlong = pool.node_count
        if pool.spare:
            self.block = pool.spare.pop()
        else:
            self.block = np.empty(2 * size + size // 2 + 1, np.int64)
            self.block[:size] = pool.blank
        self.value = longs(self.block)
        self.step = cython.cast(cython.pointer[Step], self.value + size)
        self.listed = cython.cast(cython.p_int, self.value + 2 * size)
        self.pool, self.count, self.lists_all = pool, 0, True

    def __dealloc__(self) -> None:
        index: cython.int
        if self.pool is not None and self.lists_all and len(self.pool.spare) < MOST_SPARE:
            for index in range(self.count):
                self.value[self.listed[index]] = self.pool.blank
            self.pool.spare.append(self.block)


@cython.cclass
class LowerBound:
    """For each node, a consistent lower bound on a resource between that node and one end of the route.

    ``CLOSED`` rules a node out: no useful route passes it. A negative entry is not known yet, and ``fill`` gives it.
    """

    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self.total = workspace, workspace.value

    def fill(self, node: cython.int) -> cython.longlong:
        return self.total[node]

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
