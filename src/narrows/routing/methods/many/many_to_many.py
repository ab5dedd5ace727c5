"""The least totals of one resource between many nodes, over a hierarchy if there is one or building it pays."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from narrows.kernels import CLOSED, LARGEST
from narrows.kernels.adjacency import group_by_tail, in_slot_order
from narrows.kernels.buckets import Search
from narrows.kernels.stopping import StopCondition
from narrows.model.expanded import Nodes
from narrows.model.hierarchy import Hierarchy
from narrows.query.resource import Longs, Resource
from narrows.routing.prepare import contracted

#: The total of a pair whose search was stopped.
UNKNOWN = -1
#: Building a hierarchy takes about as long as settling every node so many times.
_SWEEPS_TO_CONTRACT = 200
_SAMPLES = 3
#: The buckets hold so many targets at a time; and a thread takes rows that settle about so many nodes.
_COLUMNS_AT_ONCE, _NODES_AT_ONCE = 2048, 100_000


class Runner(Protocol):
    """Does some work on each of several ranges of rows, side by side. Work that is stopped is left as it is."""

    workers: int

    def each(self, work: Callable[[slice, StopCondition], None], parts: Sequence[slice], columns: int) -> None: ...

    def unlimited(self) -> StopCondition: ...


class Sample(NamedTuple):
    """From a few plain searches: the nodes that one settles, and the greatest total that they found."""

    settled: int
    longest: int


class ManyToMany:
    """Totals above ``radius`` count as ``CLOSED``. ``hierarchy`` must hold the resource's true distances."""

    def __init__(self, resource: Resource, radius: int, hierarchy: Hierarchy | None, runner: Runner) -> None:
        self.resource, self._radius, self._hierarchy, self._runner = resource, min(radius, LARGEST), hierarchy, runner
        self._may_contract = resource.is_sum and hierarchy is None

    def sample(self, sources: Nodes, targets: Nodes) -> Sample:
        is_forward = len(sources) <= len(targets)
        roots, ends = (sources, targets) if is_forward else (targets, sources)
        roots = roots[:: -(-len(roots) // _SAMPLES)].copy()
        rows = np.full((len(roots), len(ends)), CLOSED)
        settled = self._plain(is_forward, ends)(roots, rows, self._runner.unlimited())
        return Sample(settled // len(roots), int(rows.max(where=rows < CLOSED, initial=0)))

    def totals(self, sources: Nodes, targets: Nodes) -> Longs:
        count, settled = min(len(sources), len(targets)), self.resource.graph.node_count
        if self._may_contract and count > _SWEEPS_TO_CONTRACT * self._runner.workers:
            settled = self.sample(sources, targets).settled
            if count * settled > _SWEEPS_TO_CONTRACT * self._runner.workers * self.resource.graph.node_count:
                self._hierarchy, self._may_contract = contracted(self.resource, self._runner.unlimited()), False
        if self._hierarchy is None:
            is_forward = len(sources) <= len(targets)
            roots, ends = (sources, targets) if is_forward else (targets, sources)
            table = self._table(self._plain(is_forward, ends), roots, len(ends), _NODES_AT_ONCE // (settled + 1) + 1)
            return table if is_forward else table.T
        table = np.empty((len(sources), len(targets)), np.int64)
        for first in range(0, len(targets), _COLUMNS_AT_ONCE):
            own = targets[first : first + _COLUMNS_AT_ONCE]
            table[:, first : first + len(own)] = self._table(
                self._down_to(self._hierarchy, own), sources, len(own), 100
            )
        table[table > self._radius] = CLOSED
        return table

    def _table(self, read: "_Reader", roots: Nodes, columns: int, rows_at_once: int) -> Longs:
        table = np.full((len(roots), columns), UNKNOWN)

        def work(rows: slice, stopping: StopCondition) -> None:
            found = np.full_like(table[rows], CLOSED)
            read(np.array(roots[rows]), found, stopping)
            table[rows] = found

        size = min(rows_at_once, -(-len(roots) // self._runner.workers)) or 1
        self._runner.each(work, [slice(at, min(at + size, len(roots))) for at in range(0, len(roots), size)], columns)
        return table

    def _plain(self, is_forward: bool, ends: Nodes) -> "_Reader":
        """Each end is in its own bucket alone."""
        resource, graph = self.resource, self.resource.graph
        onwards, costs = (graph.forward, resource.forward) if is_forward else (graph.backward, resource.backward)
        is_of_use = np.diff(onwards.first_out) > 0  # Under turns, a quarter of the nodes are only for arriving at.
        is_of_use[ends] = True
        arcs = onwards, np.where(is_of_use[onwards.heads], costs, CLOSED)
        buckets = group_by_tail(graph.node_count, np.array(ends), np.arange(len(ends), dtype=np.int32), graph.pool)
        zeros, options = np.zeros(len(ends), np.int64), (resource.is_sum, self._radius, graph.pool)
        return lambda roots, rows, stopping: Search(*arcs, *options, stopping).read(roots, buckets, zeros, rows)

    def _down_to(self, hierarchy: Hierarchy, targets: Nodes) -> "_Reader":
        graph = self.resource.graph
        options = True, self._radius, graph.pool
        down = Search(hierarchy.down, hierarchy.down_costs, *options, self._runner.unlimited())
        nodes, columns, found = down.spaces(np.array(targets))
        buckets = group_by_tail(graph.node_count, nodes.astype(np.int32), columns.astype(np.int32), graph.pool)
        totals, up = in_slot_order(buckets, found.copy()), (hierarchy.up, hierarchy.up_costs)
        return lambda roots, rows, stopping: Search(*up, *options, stopping).read(roots, buckets, totals, rows)


_Reader = Callable[[Nodes, Longs, StopCondition], int]
