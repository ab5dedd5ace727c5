"""A graph without its nodes of low degree, for searches on several sums at once."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.kernels.adjacency import Adjacency, group_by_tail
from narrows.kernels.shortcuts import Descent, Shortcuts
from narrows.kernels.stopping import StopCondition
from narrows.kernels.traversal import without_loops
from narrows.model.graph import Arcs, Graph

_Ints = NDArray[np.int32]


class _Layout(NamedTuple):
    """The links by their tails; where each node's downward ones begin; and those by their heads."""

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
    def of(
        cls, graph: Graph, costs: list[NDArray[np.int64]], stopping: StopCondition, is_thorough: bool
    ) -> "Reduction":
        from narrows.kernels.reduction import Reducer

        halves, links, ranks = Reducer(graph.node_count, graph.tail, graph.head, costs, stopping).run(is_thorough)
        return cls(graph, Shortcuts(graph.arc_count, halves), links, ranks)

    @cached_property
    def layout(self) -> _Layout:
        count, pool, ends = (
            self.graph.node_count,
            self.graph.pool,
            self.shortcuts.ends(self.graph.tail, self.graph.head),
        )
        assert ends is not None
        tails, heads = ends

        def grouped(links: _Ints, owners: _Ints, others: _Ints) -> Adjacency:
            own = group_by_tail(count, owners.take(links), others.take(links), pool)
            return Adjacency(own.first_out, own.heads, links.take(own.arcs), pool)

        heights = self.ranks.astype(np.uint32) - np.uint32(1)  # That puts the core on top.
        is_down = heights.take(heads.take(self.links)) < heights.take(tails.take(self.links))
        rest, down = self.links[~is_down], self.links[is_down]
        forward = grouped(np.concatenate([rest, down]), tails, heads)
        split = forward.first_out[:-1] + np.bincount(tails.take(rest), minlength=count).astype(np.int32)
        return _Layout(forward, split, grouped(down, heads, tails))

    def in_slot_order(self, costs: NDArray[np.int64]) -> NDArray[np.int64]:
        """The costs of the forward links, given each arc's."""
        return self.shortcuts.totals(costs).take(self.layout.forward.arcs)

    def route(self, source: int, links: _Ints, has_zero: bool) -> Arcs:
        """The arcs of a best route. Only if its objective ``has_zero`` can two shortcuts meet in a loop."""
        arcs: Arcs = self.shortcuts.arcs(links)
        return without_loops(self.graph.head, source, arcs, self.graph.pool) if has_zero else arcs

    def descent(self, target: int) -> Descent:
        return Descent(self.layout.downward, self.layout.split, target)
