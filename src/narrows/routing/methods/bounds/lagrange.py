"""Lagrangian bounds, for searches that prove hard.

For any multipliers ``w >= 0``, a route within the limits costs at least ``min(cost + w . uses) - w . limits``,
where the minimum is over all routes: one Dijkstra. Good multipliers come from cutting planes (Kelley, 1960),
which for one limit is LARAC (Jüttner et al., 2001). They only ever affect speed: the bound is valid for
any, and its weighted costs are rounded down.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.kernels import CLOSED
from narrows.kernels.dijkstra import Tree, grow_tree
from narrows.kernels.two_sums import Region
from narrows.kernels.weighting import weighted
from narrows.model.graph import Graph
from narrows.routing.methods.bounds.trees import Bounds
from narrows.routing.solving.problem import Problem

#: Each round of cutting planes grows a tree, so there are at most this many for each limit.
_ROUNDS_PER_LIMIT = 8
#: The rounds end when the bound is within this share of the best that multipliers can give.
_CLOSE_ENOUGH = 1e-4
#: Weights are scaled so that a route within the upper bounds totals at most this, which is safely below ``CLOSED``.
_LARGEST_TOTAL = 2**60
#: A route's total counts as at most this many times its limit, since HiGHS refuses a row with a huge stand-in.
_LARGEST_RATIO = 1e9
#: Multipliers from HiGHS keep this many digits. Short fractions can be scaled to whole weights, which round nothing.
_MULTIPLIER_DIGITS = 4
#: Growing trees is taken to cost as much as expanding one label for so many arcs.
_ARCS_PER_LABEL = 8
#: The same for the first budget, where its labels are lost if it runs out. It is smaller, so that less is wasted.
_ARCS_PER_LOST_LABEL = 32
#: Every budget has this many labels more, for the fixed cost of preparing bounds, which rules on a small network.
_LEAST_LABELS = 500
#: The first upper bound is above the lower bound by the latter over this, since Lagrangian bounds are often that close.
_FIRST_GAP_DIVISOR = 4096


class WeightedSearch:
    """Trees to the target for weighted totals of the criteria's sums."""

    def __init__(self, problem: Problem, bounds: Bounds) -> None:
        self._problem = problem
        self._within = bounds.corridor.bound
        self._costs = np.empty(problem.graph.backward.slot_count, np.int64)

    def grow(self, ratio: list[Fraction]) -> tuple[list[Fraction], Tree]:
        """A weight for each criterion, in a given ratio, and the tree for those weights.

        The weights are whole numbers, which lose nothing to rounding, if the totals leave room for that.
        """
        problem = self._problem
        criteria = problem.criteria
        most_total = sum(part * (criterion.upper + 1) for part, criterion in zip(ratio, criteria, strict=True))
        whole_scale = _least_whole_scale(ratio)
        scale = min(whole_scale, Fraction(_LARGEST_TOTAL) / max(most_total, 1))
        weights = [part * scale for part in ratio]
        resources = [criterion.resources[0] for criterion in criteria]
        factors = [
            float(weight) if resource.is_sum else 0.0 for weight, resource in zip(weights, resources, strict=True)
        ]
        weighted(factors, [resource.backward for resource in resources], scale == whole_scale, self._costs)
        tree = grow_tree(problem.graph.backward, self._costs, problem.target, problem.stopping, within=self._within)
        return weights, tree


def _least_whole_scale(ratio: list[Fraction]) -> Fraction:
    """The least factor that makes every part of a ratio a whole number."""
    denominators = [part.denominator for part in ratio]
    numerators = [part.numerator for part in ratio]
    return Fraction(math.lcm(*denominators), math.gcd(*numerators))


class Weightings:
    """Weighted totals of two sums, as lines for the kernel's ``Region``.

    A label's weighted total is at least ``weights . (key, tie) + entry``, where a node's entry is its weighted
    tree's total less the weighted bounds that key and tie already hold. For a label within an allowance, no term of
    that is above the allowance. Both sides take under 40 roundings, each of 2^-53 of it at most: 4.5e-15 in all.
    """

    #: Allowances are widened by this factor, which covers those roundings.
    _MARGIN = 1 + 1e-14

    def __init__(self, problem: Problem, bounds: Bounds, most: int) -> None:
        """``most`` is the number of weightings that may be added."""
        self._source = problem.source
        self._nodes = bounds.corridor.nodes()
        problem.stopping.reserve(8 * most * len(self._nodes))  # The bytes of the entries.
        #: For each of the two sums, its lower bound at each node of the corridor.
        self._sum_bounds = [trees[0].bound.take(self._nodes).astype(np.float64) for trees in bounds.trees]
        #: A row for each node of the corridor, and a column for each weighting.
        self._entries = np.zeros((len(self._nodes), most))
        self._row_of_node = np.zeros(problem.graph.node_count, np.int32)
        self._row_of_node[self._nodes] = np.arange(len(self._nodes), dtype=np.int32)
        #: For each weighting, its two weights and the least weighted total of a route.
        self.weights: list[list[float]] = []
        self.least: list[int] = []

    def add(self, weights: list[float], tree: Tree) -> None:
        totals = tree.bound.take(self._nodes)
        entries = totals - weights[0] * self._sum_bounds[0] - weights[1] * self._sum_bounds[1]
        self._entries[:, len(self.weights)] = entries
        self.weights.append(weights)
        self.least.append(tree.total(self._source))

    def region(self, allowances: NDArray[np.float64]) -> Region:
        """The region in which each weighted total is within its allowance. No weighting can be added afterwards."""
        self._entries = np.ascontiguousarray(self._entries[:, : len(self.weights)])
        lines = np.column_stack([self.weights, allowances * self._MARGIN])
        return Region(lines, self._entries, self._row_of_node)


def label_budget(graph: Graph, corridor: Tree) -> int:
    """How many labels to expand before a relaxation pays: about as many as it costs to find one."""
    return corridor.size() + graph.arc_count // _ARCS_PER_LABEL + _LEAST_LABELS


def first_label_budget(graph: Graph, limit_count: int, is_kept: bool) -> int:
    """How many labels to expand on cheap bounds before trees for each limit pay. Fewer if the labels are then lost."""
    arcs_per_label = _ARCS_PER_LABEL if is_kept else _ARCS_PER_LOST_LABEL
    return limit_count * (graph.arc_count // arcs_per_label + _LEAST_LABELS)


class _Strength(NamedTuple):
    """How good some multipliers are. Those that weigh the cost beat all that weigh only the limits."""

    weighs_cost: bool
    #: The least weighted total of a route, less that of the limits.
    value: float


def relax(problem: Problem, bounds: Bounds) -> tuple[list[float], Tree]:
    """A weight for each criterion, and the tree to the target for the weighted total of their sums.

    On the way it offers the problem each route that it meets, and proves each bound.
    """
    limits = [limit.upper for limit in problem.limits]
    next_multipliers = _for_one_limit if len(limits) == 1 else _for_many_limits
    routes = [_offer_route(problem, trees[0]) for trees in bounds.trees]
    search = WeightedSearch(problem, bounds)
    best: tuple[list[float], Tree] | None = None
    best_strength = _Strength(weighs_cost=False, value=-math.inf)
    for _ in range(_ROUNDS_PER_LIMIT * len(limits)):
        multipliers, most_value = next_multipliers(routes, limits)
        weighs_cost = multipliers[0] != 0
        is_comparable = best_strength.weighs_cost == weighs_cost
        is_close = is_comparable and most_value - best_strength.value <= _CLOSE_ENOUGH * abs(most_value)
        if best is not None and (is_close or problem.is_solved):
            break

        weights, tree = search.grow(multipliers)
        relaxation = [float(weight) for weight in weights], tree
        weighted_limits = sum(weight * limit for weight, limit in zip(weights[1:], limits, strict=True))
        excess = tree.total(problem.source) - weighted_limits
        if not tree.holds(problem.source) or (excess > 0 and not weighs_cost):
            problem.prove(CLOSED)  # Every route in the corridor breaks the limits' weighted total.
            return relaxation
        routes.append(_offer_route(problem, tree))
        if weighs_cost:
            problem.prove(math.ceil(excess / weights[0]))

        strength = _Strength(weighs_cost, float(excess * max(multipliers) / max(weights)))
        if strength > best_strength:
            best = relaxation
            best_strength = strength
    assert best is not None
    return best


def _offer_route(problem: Problem, tree: Tree) -> list[int]:
    """Each criterion's sum along a tree's route, or 0 if it is no sum. The route is offered to the problem."""
    arcs = tree.route(problem.source)
    problem.offer(arcs)
    resources = [criterion.resources[0] for criterion in problem.criteria]
    return [resource.along(arcs, problem.source) if resource.is_sum else 0 for resource in resources]


def deepen(problem: Problem, run: Callable[[int], object]) -> None:
    """Search under an upper bound that rises from the lower one, since the work grows steeply with their gap."""
    start = problem.bound
    gap = start // _FIRST_GAP_DIVISOR
    while not problem.is_solved:
        upper = min(start + gap, problem.upper)
        run(upper)
        problem.prove(upper + 1)
        gap += gap // 2 + 1  # The gap grows by half, so that the last search does not overshoot by much.


def _for_one_limit(routes: list[list[int]], limits: list[int]) -> tuple[list[Fraction], float]:
    """The next multipliers, and the most that any can prove, from the lower hull of the routes' (use, cost) points.

    The limit's multiplier is the hull's steepness at the limit, and the most is its height there.
    """
    (limit,) = limits
    # A slope is the cost that is saved, over the use that is added, from a route within the limit to one beyond it.
    slopes = [(0, 1)]
    for cost, use in routes:
        for other_cost, other_use in routes:
            if use <= limit < other_use and other_cost < cost:
                slopes.append((cost - other_cost, other_use - use))

    def height(slope: tuple[int, int]) -> float:
        saved, added = slope
        return min(cost + saved * (use - limit) / added for cost, use in routes)

    best = max(slopes, key=height)
    return [Fraction(1), Fraction(*best)], height(best)


def _for_many_limits(routes: list[list[int]], limits: list[int]) -> tuple[list[Fraction], float]:
    """The next multipliers, and the most that any can prove: the duals and the cost of the routes' cheapest mix.

    If no mix keeps the limits, or cost plays no part, they are those of the mix that breaks its worst limit least.
    """
    from narrows.lp.parts import Columns, Rows  # Every command loads this module, and few get here.
    from narrows.lp.simplex import Simplex

    count = len(routes)
    scales = np.array([max(route[0] for route in routes), *limits]) + 1.0
    totals = np.minimum(np.array(routes, np.float64) / scales, _LARGEST_RATIO)
    costs = totals[:, 0]

    # The columns are each route's part in the mix, and then the worst excess over a limit, which is minimised first.
    route_columns = np.arange(count, dtype=np.int32)
    excess_column = count
    all_columns = np.append(route_columns, excess_column)
    simplex = Simplex()
    simplex.add(
        Columns(
            lower=np.append(np.zeros(count), -np.inf),
            upper=np.full(count + 1, np.inf),
            costs=np.append(np.zeros(count), 1.0),
        )
    )
    for index, limit in enumerate(limits, start=1):
        simplex.add(Rows.single(all_columns, np.append(totals[:, index], -1.0), -np.inf, limit / scales[index]))
    simplex.add(Rows.single(route_columns, np.ones(count), 1, 1))
    simplex.solve_small()

    weighs_cost = simplex.objective() < 0 and bool(costs.any())
    if weighs_cost:
        simplex.fix_column(excess_column, 0)
        simplex.set_costs(route_columns, costs)
        simplex.solve_small()

    duals = np.nan_to_num(simplex.row_duals()[:-1]) * -scales[0] / scales[1:]
    multipliers = [Fraction(1 if weighs_cost else 0)]
    multipliers += [Fraction(f"{max(dual, 0):.{_MULTIPLIER_DIGITS}g}") for dual in duals]
    if not any(multipliers):
        multipliers = [Fraction(1)] * len(multipliers)
    return multipliers, float(simplex.objective() * scales[0])
