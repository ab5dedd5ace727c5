"""The least ``max(a) + max(b)`` on an undirected network.

``kernels/two_maxima.py`` finds the best pair of thresholds, by divide and conquer on the edges' ranks in ``a`` and in
``b``. Every route that keeps within both thresholds is optimal, and the one with the fewest edges is given.
"""

import numpy as np
from numpy.typing import NDArray

from narrows.kernels import CLOSED
from narrows.kernels.two_maxima import TwoMaxima
from narrows.query.resource import Longs, Resource
from narrows.routing.methods.single.one_measure import fewest_edges
from narrows.routing.solving.problem import Problem

#: The kernel takes the source as node 0 and the target as node 1, so the other nodes' numbers start here.
_FIRST_OTHER_NODE = 2
#: The bits that a value and its index may take together, which keeps the packed int64 clear of its sign.
_PACKED_BITS = 62


def suits(problem: Problem) -> bool:
    """Whether the objective is two maxima that are the same in both directions, and there is no limit."""
    resources = problem.objective.resources
    if problem.limits or len(resources) != 2:
        return False
    return all(not resource.is_sum and resource.is_symmetric for resource in resources)


def solve(problem: Problem) -> None:
    """Offer the problem its best route, if it has one."""
    a, b = problem.objective.resources
    search = _kernel_search(problem, a, b)
    if problem.stopping.may_halt():
        # Each maximum alone gives a route and a part of a bound, to show if time runs out.
        least_a = problem.from_source(a, goal=problem.target).total(problem.target)
        least_b = problem.from_source(b, goal=problem.target).total(problem.target)
        problem.prove(least_a + least_b)
    search.run(problem.graph.node_count + _FIRST_OTHER_NODE)
    if search.a + search.b <= problem.objective.upper:
        problem.prove(search.a + search.b)
        fewest_edges(problem, [(a, search.a), (b, search.b)])


def _kernel_search(problem: Problem, a: Resource, b: Resource) -> TwoMaxima:
    """The kernel's search, given the open edges in order of ``b``, each with its rank in ``a``."""
    graph = problem.graph
    rows = np.flatnonzero(a.costs[: graph.edge_count] < CLOSED)
    rows = rows[_stable_order(b.costs[rows])]
    order_by_a = _stable_order(a.costs[rows])
    a_ranks = np.empty(len(rows), np.int32)
    a_ranks[order_by_a] = np.arange(len(rows), dtype=np.int32)
    numbers = np.arange(_FIRST_OTHER_NODE, graph.node_count + _FIRST_OTHER_NODE, dtype=np.int32)
    numbers[problem.source] = 0
    numbers[problem.target] = 1
    ends = numbers[graph.tail[rows]], numbers[graph.head[rows]]
    sorted_values = a.costs[rows[order_by_a]], b.costs[rows]
    return TwoMaxima(ends, a_ranks, sorted_values, problem.stopping)


def _stable_order(values: Longs) -> NDArray[np.intp]:
    """The indexes that sort the values, with ties in their given order.

    Packing each index below its value, where both fit, lets NumPy's fastest sort do it, although that is not stable.
    """
    index_bits = len(values).bit_length()
    if values.max(initial=0) >> (_PACKED_BITS - index_bits):
        return values.argsort(kind="stable")
    packed = (values << index_bits) | np.arange(len(values))
    index_mask = (1 << index_bits) - 1
    return np.sort(packed) & index_mask
