"""The least totals of one resource between many ends, over a hierarchy if there is one or building it pays."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from narrows.kernels import CLOSED, LARGEST, StoppedError
from narrows.kernels.adjacency import Adjacency, group_by_tail, in_slot_order
from narrows.kernels.buckets import Search
from narrows.kernels.stopping import StopCondition
from narrows.model.hierarchy import Hierarchy
from narrows.query.resource import Longs, Resource
from narrows.routing.prepare import customized, order_with_progress
from narrows.routing.search_graph.seeds import Seeds

#: The total of a pair whose search was halted.
UNKNOWN = -1
#: Ordering a graph takes about as long as settling every node so many times, and weighing a hierarchy so many more.
_SWEEPS_TO_ORDER = 60
_SWEEPS_TO_WEIGH = 5
#: So many searches tell how large the others will be. The estimate need only be right within a factor of two or three.
_SAMPLES = 3
#: The buckets hold so many targets at a time, so that they and a row stay in the processor's cache.
_COLUMNS_AT_ONCE = 2048
#: A thread takes rows that settle about so many nodes, or so many rows over a hierarchy: some milliseconds of work.
_NODES_AT_ONCE = 100_000
_ROWS_AT_ONCE = 100
#: It takes at most so many cells, which bounds the memory beside the result.
_CELLS_AT_ONCE = 1 << 18

#: It is given a range of the sources, a range of the targets, and their totals. Threads call it side by side.
Store = Callable[[slice, slice, Longs], None]


class Runner(Protocol):
    """Does some work on each of several ranges of rows, side by side. Work that is halted is left as it is."""

    workers: int

    def each(self, work: Callable[[slice, StopCondition], None], parts: Sequence[slice], columns: int) -> None: ...

    def unlimited(self) -> StopCondition: ...


class _Sample(NamedTuple):
    """Of a plain search: the nodes that it settled, and the greatest total that it found."""

    settled: int
    longest: int


class _Reading(NamedTuple):
    """What searches from one side need: the graph that they run over, and the buckets that the other side has left."""

    graph: Adjacency
    costs: Longs
    buckets: Adjacency
    bucket_totals: Longs
    column_count: int


class ManyToMany:
    """Totals above ``radius`` count as ``CLOSED``. ``hierarchy`` must hold the resource's true distances."""

    def __init__(self, resource: Resource, radius: int, hierarchy: Hierarchy | None, runner: Runner) -> None:
        self._resource = resource
        self._radius = min(radius, LARGEST)
        self._hierarchy = hierarchy or resource.hierarchy
        self._runner = runner

    def longest(self, sources: Seeds, targets: Seeds) -> int:
        """The greatest total that a few plain searches find."""
        return max(sample.longest for sample in self._samples(sources, targets))

    def _samples(self, sources: Seeds, targets: Seeds) -> Iterator[_Sample]:
        is_forward = sources.count <= targets.count
        roots, ends = (sources, targets) if is_forward else (targets, sources)
        reading = self._plain_reading(is_forward, ends)
        for root in range(0, roots.count, -(-roots.count // _SAMPLES)):
            totals, settled = self._read(reading, roots.part(slice(root, root + 1)), self._runner.unlimited())
            yield _Sample(settled, int(totals.max(where=totals < CLOSED, initial=0)))

    def table(self, sources: Seeds, targets: Seeds) -> Longs:
        """All the totals as one array, for a table that is small."""
        table = np.full((sources.count, targets.count), UNKNOWN)

        def store(rows: slice, columns: slice, totals: Longs) -> None:
            table[rows, columns] = totals

        self.fill(sources, targets, store)
        return table

    def fill(self, sources: Seeds, targets: Seeds, store: Store) -> None:
        """Find the totals a block at a time, and store each block. That of a halted search is not stored."""
        if min(sources.count, targets.count) == 0:
            return
        if self._hierarchy is None:
            settled = self._weigh_if_it_pays(sources, targets)
        if self._hierarchy is None:
            self._fill_plainly(sources, targets, store, _NODES_AT_ONCE // (settled + 1) + 1)
            return
        for first in range(0, targets.count, _COLUMNS_AT_ONCE):
            columns = slice(first, min(first + _COLUMNS_AT_ONCE, targets.count))
            self._fill_over_hierarchy(self._hierarchy, sources, targets, columns, store)

    def _weigh_if_it_pays(self, sources: Seeds, targets: Seeds) -> int:
        """Build a hierarchy if plain searches would take longer. It gives about how many nodes one of them settles."""
        resource, graph = self._resource, self._resource.graph
        root_count = min(sources.count, targets.count)
        sweeps = _SWEEPS_TO_WEIGH + (_SWEEPS_TO_ORDER if graph.ordering.order is None else 0)
        sweeps *= self._runner.workers
        if not resource.is_sum or graph.ordering.is_unsuited or root_count <= sweeps:
            return graph.node_count
        settled = 0
        for sample in self._samples(sources, targets):
            settled += sample.settled
            if root_count * settled > _SAMPLES * sweeps * graph.node_count:
                self._weigh()
                return graph.node_count
        return settled // _SAMPLES

    def _weigh(self) -> None:
        """Build the hierarchy, unless that would pass the memory limit, within which plain searches may still end."""
        resource, stopping = self._resource, self._runner.unlimited()
        try:
            order_with_progress([resource.graph], stopping)
            self._hierarchy = resource.hierarchy = customized(resource, stopping)
        except StoppedError:
            stopping.check()

    def _fill_plainly(self, sources: Seeds, targets: Seeds, store: Store, roots_at_once: int) -> None:
        """Search from each end of the smaller side."""
        is_forward = sources.count <= targets.count
        roots, ends = (sources, targets) if is_forward else (targets, sources)
        all_ends = slice(0, ends.count)

        def store_roots(part: slice, totals: Longs) -> None:
            if is_forward:
                store(part, all_ends, totals)
            else:
                store(all_ends, part, totals.T)

        self._read_all(self._plain_reading(is_forward, ends), roots, roots_at_once, store_roots)

    def _fill_over_hierarchy(
        self, hierarchy: Hierarchy, sources: Seeds, targets: Seeds, columns: slice, store: Store
    ) -> None:
        graph, own_targets = self._resource.graph, targets.part(columns)
        down = Search(hierarchy.down, hierarchy.down_costs, True, self._radius, graph.pool, self._runner.unlimited())
        nodes, owners, totals = down.spaces(*self._as_roots(own_targets))
        buckets = group_by_tail(graph.node_count, nodes.astype(np.int32), owners.astype(np.int32), graph.pool)
        bucket_totals = in_slot_order(buckets, totals.copy())
        reading = _Reading(hierarchy.up, hierarchy.up_costs, buckets, bucket_totals, own_targets.count)
        self._read_all(reading, sources, _ROWS_AT_ONCE, lambda rows, totals: store(rows, columns, totals))

    def _plain_reading(self, is_forward: bool, ends: Seeds) -> _Reading:
        """Each end is in the buckets of its own seeds alone."""
        resource, graph = self._resource, self._resource.graph
        onwards, costs = (graph.forward, resource.forward) if is_forward else (graph.backward, resource.backward)
        if not is_forward:  # Under turns, a search backwards meets many states with no way in.
            is_of_use = np.diff(onwards.first_out) > 0
            is_of_use[ends.states] = True
            costs = np.where(is_of_use[onwards.heads], costs, CLOSED)
        buckets = group_by_tail(graph.node_count, np.array(ends.states), np.array(ends.owners), graph.pool)
        return _Reading(onwards, costs, buckets, in_slot_order(buckets, np.array(ends.costs)), ends.count)

    def _as_roots(self, seeds: Seeds) -> tuple[Adjacency, Longs]:
        first_out = seeds.owners.searchsorted(np.arange(seeds.count + 1, dtype=np.int32)).astype(np.int32)
        entries = np.arange(len(seeds.states), dtype=np.int32)
        return Adjacency(first_out, np.array(seeds.states), entries, self._resource.graph.pool), np.array(seeds.costs)

    def _read(self, reading: _Reading, roots: Seeds, stopping: StopCondition) -> tuple[Longs, int]:
        """A row of totals for each root, and the count of the nodes that were settled."""
        resource = self._resource
        totals = np.full((roots.count, reading.column_count), CLOSED)
        search = Search(reading.graph, reading.costs, resource.is_sum, self._radius, resource.graph.pool, stopping)
        settled = search.read(*self._as_roots(roots), reading.buckets, reading.bucket_totals, totals)
        totals[totals > self._radius] = CLOSED
        return totals, settled

    def _read_all(
        self, reading: _Reading, roots: Seeds, most_roots: int, store: Callable[[slice, Longs], None]
    ) -> None:
        def work(part: slice, stopping: StopCondition) -> None:
            totals, _ = self._read(reading, roots.part(part), stopping)
            store(part, totals)

        share = -(-roots.count // self._runner.workers)
        size = max(min(most_roots, share, _CELLS_AT_ONCE // reading.column_count), 1)
        parts = [slice(first, min(first + size, roots.count)) for first in range(0, roots.count, size)]
        self._runner.each(work, parts, reading.column_count)
