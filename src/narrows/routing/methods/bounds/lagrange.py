"""Lagrangian bounds, for searches that prove hard.

For any multipliers ``w >= 0``, a route within the limits costs at least ``min(cost + w . uses) - w . limits``,
where the minimum is over all routes: one Dijkstra. Good multipliers come from cutting planes (Kelley, 1960),
which for one limit is LARAC (Jüttner et al., 2001). They only ever affect speed: the bound is valid for
any, and its weighted costs are rounded down.
"""

import math
import operator
from collections.abc import Callable
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from narrows.kernels import CLOSED
from narrows.kernels.dijkstra import Tree, grow_tree
from narrows.kernels.two_sums import Region
from narrows.kernels.weighting import weighted
from narrows.model.graph import Graph
from narrows.routing.methods.bounds.trees import Bounds
from narrows.routing.solving.problem import Problem

_ROUNDS_PER_LIMIT = 8
#: The rounds end when the bound is within this share of the best that multipliers can give.
_CLOSE_ENOUGH = 1e-4


class WeightedSearch:
    """Trees to the target for weighted totals of the criteria's sums."""

    def __init__(self, problem: Problem, bounds: Bounds) -> None:
        self._problem, self._within = problem, bounds.corridor.bound
        self._costs = np.empty(problem.graph.arc_count, np.int64)

    def grow(self, ratio: list[Fraction]) -> tuple[list[Fraction], Tree]:
        """The weights are whole ones, which lose nothing to rounding, if totals leave room for them."""
        problem, firsts = self._problem, [criterion.resources[0] for criterion in self._problem.criteria]
        size = sum(weight * (criterion.upper + 1) for weight, criterion in zip(ratio, problem.criteria, strict=True))
        whole = Fraction(math.lcm(*(weight.denominator for weight in ratio)), math.gcd(*(w.numerator for w in ratio)))
        scale = min(whole, Fraction(2**60) / max(size, 1))
        weights = [weight * scale for weight in ratio]
        factors = [float(weight) * resource.is_sum for weight, resource in zip(weights, firsts, strict=True)]
        weighted(factors, [resource.backward for resource in firsts], scale == whole, self._costs)
        tree = grow_tree(problem.graph.backward, self._costs, problem.target, problem.stopping, within=self._within)
        return weights, tree


class Weightings:
    """Weighted totals of two sums, as lines for the kernel's ``Region``.

    A label's weighted total is at least ``weights . (key, tie) + entry``, where a node's entry is its weighted
    tree's total less the weighted bounds that key and tie already hold. For a label within an allowance, no term of
    that is above the allowance. Both sides take under 40 roundings, each of 2^-53 of it at most: 4.5e-15 in all.
    """

    _MARGIN = 1 + 1e-14

    def __init__(self, problem: Problem, bounds: Bounds, most: int) -> None:
        self._source, self._nodes = problem.source, bounds.corridor.nodes()
        problem.stopping.reserve(8 * most * len(self._nodes))
        self._own = [trees[0].bound.take(self._nodes).astype(np.float64) for trees in bounds.trees]
        self._entries = np.zeros((len(self._nodes), most))
        self._rows = np.zeros(problem.graph.node_count, np.int32)
        self._rows[self._nodes] = np.arange(len(self._nodes), dtype=np.int32)
        self.weights: list[list[float]] = []
        self.least: list[int] = []

    def add(self, weights: list[float], tree: Tree) -> None:
        entries = tree.bound.take(self._nodes) - weights[0] * self._own[0] - weights[1] * self._own[1]
        self._entries[:, len(self.weights)] = entries
        self.weights.append(weights)
        self.least.append(tree.total(self._source))

    def region(self, allowances: NDArray[np.float64]) -> Region:
        self._entries = np.ascontiguousarray(self._entries[:, : len(self.weights)])
        return Region(np.column_stack([self.weights, allowances * self._MARGIN]), self._entries, self._rows)


def label_budget(graph: Graph, corridor: Tree) -> int:
    """How many labels to expand before a relaxation pays: about as many as it costs to find one."""
    return corridor.size() + graph.arc_count // 8 + 500


def first_label_budget(problem: Problem, is_kept: bool) -> int:
    """How many labels to expand on cheap bounds before trees for each limit pay. Fewer if they are then lost."""
    return len(problem.limits) * (problem.graph.arc_count // (8 if is_kept else 32) + 500)


def relax(problem: Problem, bounds: Bounds) -> tuple[list[float], Tree]:
    """A weight for each criterion, and the tree to the target for the weighted total of their sums."""
    firsts, limits = [each.resources[0] for each in problem.criteria], [limit.upper for limit in problem.limits]

    def totals(tree: Tree) -> list[int]:
        arcs = tree.route(problem.source)
        problem.offer(arcs)
        return [resource.along(arcs, problem.source) * resource.is_sum for resource in firsts]

    routes = [totals(trees[0]) for trees in bounds.trees]
    best, best_bound, search = None, (False, -math.inf), WeightedSearch(problem, bounds)
    for _ in range(_ROUNDS_PER_LIMIT * len(limits)):
        multipliers, most = (_for_one_limit if len(limits) == 1 else _for_many_limits)(routes, limits)
        is_close = best_bound[0] == bool(multipliers[0]) and most - best_bound[1] <= _CLOSE_ENOUGH * abs(most)
        if best is not None and (is_close or problem.is_solved):
            break
        weights, tree = search.grow(multipliers)
        relaxation = list(map(float, weights)), tree
        excess = tree.total(problem.source) - sum(map(operator.mul, weights[1:], limits))
        if not tree.holds(problem.source) or (excess > 0 and not weights[0]):
            problem.prove(CLOSED)  # Every route in the corridor breaks the limits' weighted total.
            return relaxation
        routes.append(totals(tree))
        if weights[0]:
            problem.prove(math.ceil(excess / weights[0]))
        bound = bool(weights[0]), float(excess * max(multipliers) / max(weights))
        if bound > best_bound:
            best, best_bound = relaxation, bound
    assert best is not None
    return best


def deepen(problem: Problem, run: Callable[[int], object]) -> None:
    """Search under an upper bound that rises from the lower one, since the work grows steeply with their gap."""
    start = problem.bound
    gap = start >> 12
    while not problem.is_solved:
        upper = min(start + gap, problem.upper)
        run(upper)
        problem.prove(upper + 1)
        gap += gap // 2 + 1


def _for_one_limit(routes: list[list[int]], limits: list[int]) -> tuple[list[Fraction], float]:
    """The slope, and the height at the limit, of the lower hull of the routes' (use, cost) points."""
    (limit,) = limits
    slopes = [(0, 1)] + [
        (cost - other_cost, other_use - use)
        for cost, use in routes
        for other_cost, other_use in routes
        if use <= limit < other_use and other_cost < cost
    ]

    def height(slope: tuple[int, int]) -> float:
        return min(cost + slope[0] * (use - limit) / slope[1] for cost, use in routes)

    best = max(slopes, key=height)
    return [Fraction(1), Fraction(*best)], height(best)


def _for_many_limits(routes: list[list[int]], limits: list[int]) -> tuple[list[Fraction], float]:
    """The duals and the value of the cheapest mix of the routes that keeps the limits.

    If there is none, or cost plays no part, they are those of the mix that breaks its worst limit least.
    """
    import highspy

    scales = np.array([max(route[0] for route in routes), *limits]) + 1.0
    shares = np.minimum(np.array(routes, np.float64) / scales, 1e9)  # HiGHS refuses a row with a stand-in.
    count = len(routes)
    columns = np.arange(count + 1, dtype=np.int32)  # Each route's part in the mix, and the worst excess.
    highs = highspy.Highs()
    highs.silent()
    highs.addVars(count + 1, np.append(np.zeros(count), -np.inf), np.full(count + 1, np.inf))
    highs.changeColCost(count, 1)
    for index, limit in enumerate(limits, start=1):
        highs.addRow(-np.inf, limit / scales[index], count + 1, columns, np.append(shares[:, index], -1.0))
    highs.addRow(1, 1, count, columns[:-1], np.ones(count))
    highs.run()
    has_cost = bool(highs.getObjectiveValue() < 0 and shares[:, 0].any())
    if has_cost:
        highs.changeColBounds(count, 0, 0)
        highs.changeColsCost(count, columns[:-1], shares[:, 0].copy())
        highs.run()
    duals = np.nan_to_num(np.array(highs.getSolution().row_dual[:-1])) * -scales[0] / scales[1:]
    multipliers = [Fraction(has_cost), *(Fraction(f"{max(dual, 0):.4g}") for dual in duals)]
    return multipliers if any(multipliers) else [Fraction(1)] * len(scales), float(
        highs.getObjectiveValue() * scales[0]
    )
