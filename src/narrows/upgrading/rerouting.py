"""Hands some routes to ``kernels/rerouting.py``, which looks for cheaper modules to carry them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.kernels.rerouting import Rerouting
from narrows.kernels.stopping import StopCondition
from narrows.model.graph import Arcs, Graph
from narrows.model.paths import Paths
from narrows.model.table import Mask
from narrows.query.numbers import Floats
from narrows.upgrading.problem import Problem, Solution

#: For each arc and route, and in all.
_WORK_PER_PAIR, _MOST_WORK = 2000, 60_000_000


class Ways(NamedTuple):
    """Where the demands may go. ``link_of`` is by arc, and -1 on a closed one."""

    graph: Graph
    link_of: Arcs
    zones: Mask | None
    sources: NDArray[np.int32]
    targets: NDArray[np.int32]
    #: Some sums: a row of them for each arc, and a row of their upper bounds for each demand.
    limits: tuple[Floats, Floats] | None = None

    @property
    def sums(self) -> tuple[Floats, Floats]:
        return self.limits or (np.empty((self.graph.arc_count, 0)), np.empty((len(self.sources), 0)))


def work_for(ways: Ways, start: Paths) -> int:
    """The arcs that the heuristic should scan. The most takes a few seconds."""
    return min(_WORK_PER_PAIR * ways.graph.arc_count * len(start.lengths), _MOST_WORK)


def rerouting(ways: Ways, offer: tuple[Any, ...], start: Paths, stopping: StopCondition) -> Rerouting:
    """``offer`` is each link's capacity and room, and its modules' sizes and prices."""
    graph, forward = ways.graph, ways.graph.forward
    uses, uppers = ways.sums
    zones = np.zeros(graph.node_count, np.bool_) if ways.zones is None else ways.zones
    arrays = tuple(np.array(each, np.float64, order="C") for each in (*offer, uses[forward.arcs], uppers))
    ends = np.column_stack([ways.sources, ways.targets]).astype(np.int32)
    link_of = ways.link_of.take(forward.arcs).astype(np.int32)
    kernel = Rerouting(forward, link_of, zones.astype(np.uint8), arrays[:4], ends, arrays[4:], stopping)
    spans = zip(start.starts.tolist(), start.lengths.cumsum().tolist(), strict=True)
    kernel.start_from(start.demands, start.amounts, spans, np.argsort(forward.arcs).take(start.arcs))
    return kernel


def best_paths(ways: Ways, kernel: Rerouting) -> Paths:
    strands = [(demand, *strand) for demand, own in enumerate(kernel.routes()) for strand in own]
    paths = Paths.of([demand for demand, _, _ in strands], [np.array(slots[::-1], np.int32) for *_, slots in strands])
    return paths._replace(
        amounts=np.array([amount for _, amount, _ in strands]), arcs=ways.graph.forward.arcs[paths.arcs]
    )


def rerouting_of(problem: Problem, flow: Solution, stopping: StopCondition) -> tuple[Rerouting, int]:
    """For an upgrade in steps, with its work. The flow is one demand between two new nodes, joined by one last link."""
    assert problem.step is not None
    own, count = problem.graph, problem.graph.edge_count
    first, last = own.node_count, own.node_count + 1
    tails = np.concatenate([own.tail, np.full(len(problem.sources), first), problem.targets]).astype(np.int32)
    heads = np.concatenate([own.head, problem.sources, np.full(len(problem.targets), last)]).astype(np.int32)
    graph, links = Graph(own.node_count + 2, tails, heads, True), np.full(len(tails), count, np.int32)
    links[: own.arc_count] = own.per_arc(np.where(problem.max_capacity > 0, np.arange(count), -1))
    amounts = np.zeros(len(tails))
    amounts[flow.rows + count * (flow.flows < 0)] = np.abs(flow.flows / flow.denominator)
    surplus = np.bincount(heads, amounts, graph.node_count) - np.bincount(tails, amounts, graph.node_count)
    amounts[own.arc_count :] = np.append(-surplus[problem.sources], surplus[problem.targets])
    now, most = (
        np.where(each >= problem.no_limit - 1, np.inf, each) for each in (problem.capacity, problem.max_capacity)
    )
    room = np.subtract(most, now, out=np.zeros(count), where=most > now)
    modules = (np.append(each * (room > 0), 0)[:, None] for each in (problem.step, problem.price))
    ways, start = (
        Ways(graph, links, None, np.array([first]), np.array([last])),
        _decomposed(graph, amounts, first, last),
    )
    return rerouting(ways, (np.append(now, np.inf), np.append(room, 0), *modules), start, stopping), work_for(
        ways, start
    )


def _decomposed(graph: Graph, amounts: Floats, source: int, target: int) -> Paths:
    """A flow without cycles, as routes."""
    left, routes, sizes = amounts.tolist(), list[Arcs](), list[float]()
    leaving: dict[int, list[int]] = {}
    for arc in np.flatnonzero(amounts > 0).tolist():
        leaving.setdefault(graph.tail.item(arc), []).append(arc)
    while leaving.get(source):
        arcs, node = [], source
        while own := leaving.get(node):
            arcs.append(own[-1])
            node = graph.head.item(own[-1])
        size = min(map(left.__getitem__, arcs))
        for arc in arcs:
            left[arc] -= size
            if left[arc] <= 0:
                leaving[graph.tail.item(arc)].pop()
        if node == target:  # Or it is what floats left over.
            routes.append(np.array(arcs, np.int32))
            sizes.append(size)
    return Paths.of(np.zeros(len(routes)), routes)._replace(amounts=np.array(sizes))
