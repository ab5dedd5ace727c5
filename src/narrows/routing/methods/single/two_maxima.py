"""``max(a) + max(b)`` on an undirected network: see the kernel of the same name."""

import math

import numpy as np
from numpy.typing import NDArray

from narrows.kernels import CLOSED
from narrows.kernels.two_maxima import TwoMaxima
from narrows.query.resource import Longs
from narrows.routing.methods.single.one_measure import fewest_edges
from narrows.routing.solving.problem import Problem


def suits(problem: Problem) -> bool:
    resources = problem.objective.resources
    return not problem.limits and len(resources) == 2 and all(not p.is_sum and p.is_symmetric for p in resources)


def solve(problem: Problem) -> None:
    graph = problem.graph
    a, b = problem.objective.resources
    rows = np.flatnonzero(a.costs[: graph.edge_count] < CLOSED)
    rows = rows[_order(b.costs[rows])]
    by_a = _order(a.costs[rows])
    a_ranks = np.empty(len(rows), np.int32)
    a_ranks[by_a] = np.arange(len(rows), dtype=np.int32)
    numbers = np.arange(2, graph.node_count + 2, dtype=np.int32)
    numbers[[problem.source, problem.target]] = 0, 1
    ends = numbers[graph.tail[rows]], numbers[graph.head[rows]]
    search = TwoMaxima(ends, a_ranks, (a.costs[rows[by_a]], b.costs[rows]), problem.stopping)
    if problem.stopping.seconds_left() < math.inf:  # Have a route and a bound to show if time runs out.
        problem.prove(sum(problem.from_source(each, goal=problem.target).total(problem.target) for each in (a, b)))
    search.run(graph.node_count + 2)
    if search.a + search.b <= problem.objective.upper:
        problem.prove(search.a + search.b)
        fewest_edges(problem, [(a, search.a), (b, search.b)])


def _order(values: Longs) -> NDArray[np.intp]:
    """A stable sort. Packing the place into each value lets NumPy's fastest sort do it."""
    bits = len(values).bit_length()
    if values.max(initial=0) >> (62 - bits):
        return values.argsort(kind="stable")
    return np.sort(values << bits | np.arange(len(values))) & ((1 << bits) - 1)
