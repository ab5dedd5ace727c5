"""Hands some routes to ``kernels/rerouting.py``, which looks for cheaper modules to carry them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.kernels.rerouting import Rerouting
from narrows.kernels.stopping import StopCondition
from narrows.model.graph import Arcs, Graph
from narrows.model.paths import Paths
from narrows.query.numbers import Floats
from narrows.upgrading.problem import Problem, Solution

#: The heuristic scans this many arcs for each arc and route, so that each route can be searched for many times over.
_WORK_PER_PAIR = 2000
#: It scans no more arcs than this in all, which takes a few seconds.
_MOST_WORK = 60_000_000


class AllowedRoutes(NamedTuple):
    """The routes that some demands may take: a graph, their ends, and what a route must keep to."""

    graph: Graph
    #: For each arc its link, or -1 if it is closed.
    link_of: Arcs
    sources: NDArray[np.int32]
    targets: NDArray[np.int32]
    #: The limited sums: a row of their uses for each arc, and a row of their upper bounds for each demand.
    limits: tuple[Floats, Floats] | None = None

    @property
    def sums(self) -> tuple[Floats, Floats]:
        """The two arrays of ``limits``, with no columns if there are none."""
        if self.limits is None:
            return np.empty((self.graph.arc_count, 0)), np.empty((len(self.sources), 0))
        return self.limits


class LinkModules(NamedTuple):
    """What each link has, and what it may buy."""

    capacity: Floats
    #: The most that may be added.
    room: Floats
    #: A column for each kind of module, largest first.
    sizes: Floats
    prices: Floats


def work_for(allowed: AllowedRoutes, start: Paths) -> int:
    """The number of arcs that the heuristic should scan."""
    return min(_WORK_PER_PAIR * allowed.graph.arc_count * len(start.lengths), _MOST_WORK)


def rerouting(allowed: AllowedRoutes, modules: LinkModules, start: Paths, stopping: StopCondition) -> Rerouting:
    """The kernel, with the routes of ``start`` as its first plan. It numbers arcs by their *slots* in ``forward``."""
    forward = allowed.graph.forward
    link_of_slot = allowed.link_of.take(forward.arcs).astype(np.int32)
    offer = tuple(_for_kernel(array) for array in modules)
    ends = np.column_stack([allowed.sources, allowed.targets]).astype(np.int32)
    uses, uppers = allowed.sums
    limits = _for_kernel(uses[forward.arcs]), _for_kernel(uppers)
    kernel = Rerouting(forward, link_of_slot, offer, ends, limits, stopping)

    spans = zip(start.starts.tolist(), start.lengths.cumsum().tolist(), strict=True)
    slot_of_arc = np.argsort(forward.arcs)
    kernel.start_from(start.demands, start.amounts, spans, slot_of_arc.take(start.arcs))
    return kernel


def _for_kernel(array: Floats) -> Floats:
    """A contiguous and writable copy, as the kernel's views need."""
    return np.array(array, np.float64, order="C")


def best_paths(allowed: AllowedRoutes, kernel: Rerouting) -> Paths:
    """The routes of the kernel's best plan, with their amounts."""
    arc_of_slot = allowed.graph.forward.arcs
    demands = []
    amounts = []
    routes = []
    for demand, strands in enumerate(kernel.routes()):
        for amount, slots_last_first in strands:
            demands.append(demand)
            amounts.append(amount)
            routes.append(arc_of_slot[slots_last_first[::-1]])
    return Paths.of(demands, routes)._replace(amounts=np.array(amounts))


def rerouting_of(problem: Problem, flow: Solution, stopping: StopCondition) -> tuple[Rerouting, int]:
    """The kernel for an upgrade in steps, starting from a flow; and the work that it should do.

    The flow becomes one demand, from a new node before all the sources to a new node after all the targets. Each edge
    is a link, and the arcs of the new nodes share one last link that has no limit.
    """
    source = problem.graph.node_count
    target = source + 1
    graph = _with_common_ends(problem, source, target)
    edge_count = problem.graph.edge_count
    link_of_edge = np.where(problem.max_capacity > 0, np.arange(edge_count), -1)
    link_of = np.full(graph.arc_count, edge_count, np.int32)
    link_of[: problem.graph.arc_count] = problem.graph.per_arc(link_of_edge)
    allowed = AllowedRoutes(graph, link_of, np.array([source]), np.array([target]))
    start = _decomposed(graph, _arc_amounts(problem, flow, graph), source, target)
    return rerouting(allowed, _steps_as_modules(problem), start, stopping), work_for(allowed, start)


def _with_common_ends(problem: Problem, source: int, target: int) -> Graph:
    """A directed graph: the problem's arcs, then one from ``source`` to each source, then one from each target."""
    graph = problem.graph
    tails = np.concatenate([graph.tail, np.full(len(problem.sources), source), problem.targets])
    heads = np.concatenate([graph.head, problem.sources, np.full(len(problem.targets), target)])
    return Graph(graph.node_count + 2, tails.astype(np.int32), heads.astype(np.int32), True)


def _arc_amounts(problem: Problem, flow: Solution, graph: Graph) -> Floats:
    """A flow's amount on each arc of the graph with common ends."""
    # A negative flow is on its edge's second arc.
    arcs = np.where(flow.flows < 0, flow.rows + problem.graph.edge_count, flow.rows)
    amounts = np.zeros(graph.arc_count)
    amounts[arcs] = np.abs(flow.flows / flow.denominator)
    surplus = np.bincount(graph.head, amounts, graph.node_count) - np.bincount(graph.tail, amounts, graph.node_count)
    amounts[problem.graph.arc_count :] = np.append(-surplus[problem.sources], surplus[problem.targets])
    return amounts


def _steps_as_modules(problem: Problem) -> LinkModules:
    """Each edge with its step as its one kind of module, and then the link that has no limit."""
    assert problem.step is not None
    unlimited = problem.no_limit - 1
    capacity = np.where(problem.capacity >= unlimited, np.inf, problem.capacity)
    most = np.where(problem.max_capacity >= unlimited, np.inf, problem.max_capacity)
    room = np.subtract(most, capacity, out=np.zeros(len(capacity)), where=most > capacity)
    sizes = np.where(room > 0, problem.step, 0)
    prices = np.where(room > 0, problem.price, 0)
    return LinkModules(
        capacity=np.append(capacity, np.inf),
        room=np.append(room, 0),
        sizes=np.append(sizes, 0)[:, None],
        prices=np.append(prices, 0)[:, None],
    )


def _decomposed(graph: Graph, amounts: Floats, source: int, target: int) -> Paths:
    """The routes, with their amounts, that make up a flow without cycles."""
    remaining = amounts.tolist()
    # For each node, the arcs out of it that have some amount remaining.
    leaving: dict[int, list[int]] = {}
    for arc in np.flatnonzero(amounts > 0).tolist():
        leaving.setdefault(graph.tail.item(arc), []).append(arc)
    routes: list[Arcs] = []
    route_amounts: list[float] = []
    while leaving.get(source):
        arcs = []
        node = source
        while leaving.get(node):
            arc = leaving[node][-1]
            arcs.append(arc)
            node = graph.head.item(arc)
        amount = min(remaining[arc] for arc in arcs)
        for arc in arcs:
            remaining[arc] -= amount
            if remaining[arc] <= 0:
                leaving[graph.tail.item(arc)].pop()
        if node == target:  # A walk that ends elsewhere carries only what rounding left over.
            routes.append(np.array(arcs, np.int32))
            route_amounts.append(amount)
    return Paths.of(np.zeros(len(routes)), routes)._replace(amounts=np.array(route_amounts))
