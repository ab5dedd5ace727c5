"""A graph without its nodes of low degree, for searches on several sums at once."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.kernels.adjacency import Adjacency, group_by_tail
from narrows.kernels.shortcuts import Descent, Shortcuts
from narrows.kernels.stopping import StopCondition
from narrows.model.graph import Graph

_Ints = NDArray[np.int32]


class _Layout(NamedTuple):
    forward: Adjacency
    split: _Ints
    downward: Adjacency


@dataclass(eq=False)
class Reduction:
    """The result of ``kernels/reduction.py``. It holds for the costs that it was built on, and for any few of them."""

    graph: Graph
    shortcuts: Shortcuts
    links: _Ints
    #: For each node, the pass that removed it; 0 in the core.
    ranks: _Ints

    @classmethod
    def of(cls, graph: Graph, costs: list[NDArray[np.int64]], stopping: StopCondition) -> "Reduction":
        from narrows.kernels.reduction import Reducer

        halves, links, ranks = Reducer(graph.node_count, (graph.tail, graph.head), costs, stopping).run()
        return cls(graph, Shortcuts(graph.tail, graph.head, halves), links, ranks)

    def _rises(self) -> NDArray[np.int8]:
        """For each link: 1 if it leads up, 0 in the core, and -1 if it leads down."""
        heights = self.ranks.astype(np.uint32) - np.uint32(1)  # That puts the core on top.
        tail, head = (heights.take(ends.take(self.links)) for ends in (self.shortcuts.tails, self.shortcuts.heads))
        return np.asarray((head > tail).view(np.int8) - (head < tail).view(np.int8))

    def _grouped(self, links: _Ints, by_head: bool = False) -> Adjacency:
        ends = (self.shortcuts.tails.take(links), self.shortcuts.heads.take(links))[:: -1 if by_head else 1]
        grouped = group_by_tail(self.graph.node_count, *ends, self.graph.pool)
        return Adjacency(grouped.first_out, grouped.heads, links.take(grouped.arcs), self.graph.pool)

    @cached_property
    def layout(self) -> _Layout:
        is_down = self._rises() < 0
        others, down = self.links[~is_down], self.links[is_down]
        forward = self._grouped(np.concatenate([others, down]))
        counts = np.bincount(self.shortcuts.tails.take(others), minlength=self.graph.node_count)
        return _Layout(forward, (forward.first_out[:-1] + counts).astype(np.int32), self._grouped(down, True))

    def in_slot_order(self, costs: NDArray[np.int64]) -> NDArray[np.int64]:
        """The costs of the forward links, given each arc's."""
        return self.shortcuts.totals(costs).take(self.layout.forward.arcs)

    def descent(self, target: int) -> Descent:
        return Descent(self.layout.downward, self.layout.split, target)
