"""The part of an index that no cost affects: an order of a graph's nodes, and the tree that follows from it."""

import threading
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from narrows.kernels.stopping import StopCondition
from narrows.model.cache import Lasting

if TYPE_CHECKING:
    from narrows.kernels.elimination import EliminationTree

_Ints = NDArray[np.int32]
#: An index would not pay with more triangles than so many for each arc. Road maps have up to 50, and a grid about
#: as many as it has nodes along one side.
_MOST_TRIANGLES_PER_ARC = 3000
#: A small graph gets the allowance of so many more arcs, since that takes no time.
_EXTRA_ARCS = 10_000
#: Peeling ends with a round that takes less than this share of the nodes.
_LEAST_PEELED_SHARE = 0.01
#: Progress is reported in so many steps.
_STEPS = 100


class Ordering(Lasting):
    """It is found once for a graph, on first use, and then serves every sum. Threads may share it."""

    def __init__(self, node_count: int, tail: _Ints, head: _Ints) -> None:
        self._node_count, self._tail, self._head = node_count, tail, head
        self._most_triangles = _MOST_TRIANGLES_PER_ARC * (len(tail) + _EXTRA_ARCS)
        self._lock = threading.Lock()
        self._tree: EliminationTree | None = None
        #: The nodes, the least important first. None until they are ordered, or if the graph is unsuited.
        self.order: _Ints | None = None
        #: Whether the graph has turned out too tightly knit for an index to pay.
        self.is_unsuited = False

    def find_order(self, stopping: StopCondition, advance: Callable[[float], None] | None = None) -> None:
        """Order the nodes, unless that was done. ``advance`` is given amounts that add up to the count of arcs."""
        with self._lock:
            if self.order is None and not self.is_unsuited:
                self.order = self._dissected(stopping, advance)
                self.is_unsuited = self.order is None

    def adopt(self, order: _Ints) -> None:
        """Take an order that was stored with the graph."""
        self.order = order

    def tree(self, stopping: StopCondition) -> "EliminationTree | None":
        """None if the graph is unsuited."""
        from narrows.kernels.elimination import EliminationTree

        self.find_order(stopping)
        with self._lock:
            if self._tree is None and self.order is not None:
                tree = EliminationTree(self.order, self._tail, self._head, self._most_triangles, stopping)
                if tree.is_whole:
                    self._tree = tree
                else:
                    self.order, self.is_unsuited = None, True
        return self._tree

    def _dissected(self, stopping: StopCondition, advance: Callable[[float], None] | None) -> _Ints | None:
        from narrows.kernels.dissection import Dissection
        from narrows.kernels.peeling import neighbours_of, peel

        neighbours = neighbours_of(self._node_count, self._tail, self._head)
        left = np.arange(self._node_count, dtype=np.int32)
        peeled = []
        while len(left):
            stopping.count(neighbours.slot_count)
            is_removed, neighbours = peel(neighbours)
            peeled.append(left[is_removed])
            left = left[~is_removed]
            if len(peeled[-1]) < _LEAST_PEELED_SHARE * len(left):
                break
        most_separator = int((6 * self._most_triangles) ** (1 / 3))  # Its nodes alone would make all those triangles.
        dissection = Dissection(neighbours, most_separator, stopping)
        total = dissection.work_left
        while dissection.work_left:
            before = dissection.work_left
            if not dissection.advance(total // _STEPS + 1):
                return None
            if advance is not None:
                advance(len(self._tail) * (before - dissection.work_left) / total)
        return np.concatenate([*peeled, left[dissection.order]])
