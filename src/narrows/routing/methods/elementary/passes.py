"""The best route that repeats no node, under any resources: the order and the passes of ``kernels/elementary.py``."""

from collections.abc import Iterator
from itertools import count

import numpy as np
from numpy.typing import NDArray

from narrows.kernels import CLOSED, LARGEST, TOO_LARGE
from narrows.kernels.dijkstra import Tree
from narrows.kernels.elementary import CAREFUL, QUICK, RELAXED, Passes
from narrows.kernels.neighbourhoods import Neighbourhoods
from narrows.model.table import Mask
from narrows.query.criterion import Criterion
from narrows.query.numbers import Floats
from narrows.query.resource import Longs, Resource
from narrows.routing.methods.bounds import lagrange
from narrows.routing.methods.bounds.trees import lower_bounds
from narrows.routing.methods.elementary.carried import Carried
from narrows.routing.solving.problem import NO_BUDGET, OpenProblem, Problem

NAME = "label setting with ng-sets"
#: A node has at most so many buckets, by level and by bound; and all nodes together so many.
_BUCKETS_BY_LEVEL, _BUCKETS_BY_BOUND, _MOST_CELLS = 256, 32, 2_000_000
#: A careful pass is given up after so many labels.
_CAREFUL_LABELS = 50_000
#: A Lagrangian bound is worked out in floats, and gives up this share of its terms.
_MARGIN = 1e-14
#: Its kind, and whether it goes backwards.
_Pass = tuple[int, bool]


class Search:
    """It keeps what it has learnt of cycles and limits for later searches over fewer arcs."""

    def __init__(self, problem: Problem, origins: NDArray[np.int32], ceiling: int) -> None:
        """``problem`` has no arc into its source or out of its target. Nodes with one of ``origins`` count as one."""
        self.problem, self.carried = problem, (carried := Carried(problem, ceiling))
        self._neighbourhoods = Neighbourhoods(origins, problem.stopping)
        rising = [each for each in carried.added if each.form.rises]
        unseen = [carried.least(each) for each in carried.added if not each.form.rises]
        least = [*unseen, *(each.start for each in rising)]
        self._leasts = [-CLOSED if -CLOSED in own else max(min(sum(own), ceiling), -CLOSED) for own in (least, unseen)]
        self._is_by_level = carried.sum.is_signed
        if self._is_by_level:
            self._order = self._tightest() or (-1, problem.graph.node_count - 1)
            return
        costs = carried.sum.costs
        for each in rising if ceiling == LARGEST else ():
            costs = np.where(costs < CLOSED, np.minimum(costs + each.form.add, TOO_LARGE), CLOSED)
        self._ahead = self._totals(problem.to_target(Resource(problem.graph, costs)))
        self._order = self._lower_limit() or (-1, 0)
        self._relaxed = self._relax_upper_limits() if self._order[0] < 0 else self._relax_lower_limit(self._order[0])

    def _tightest(self) -> tuple[int, int] | None:
        """The level that lets a route visit fewest nodes, and its span. Waiting makes a clock tighter than it looks."""
        carried, fewest, best = self.carried, float(self.problem.graph.node_count - 1), None
        for place, level in enumerate(carried.levels):
            if level.form.rises and 0 <= (span := carried.span(level)) < LARGEST // 2 > abs(level.start):
                visits = float(level.resource.least_rises.searchsorted(span, "right"))
                visits /= 2 if level.form.floor.max(initial=0) > level.start else 1
                if visits < fewest:
                    fewest, best = visits, (place, span)
        return best

    def _lower_limit(self) -> tuple[int, int] | None:
        """A sum that never rises and must fall, and by how much."""
        levels = enumerate(self.carried.levels)
        falling = ((place, each) for place, each in levels if each.resource.is_signed and -CLOSED < each.end < 0)
        return next(((place, -each.end) for place, each in falling if not each.resource.greatest_total), None)

    def _totals(self, tree: Tree) -> Longs:
        return np.asarray(tree.bound.take(np.arange(self.problem.graph.node_count, dtype=np.int32)))

    def _relaxation(self, tree: Tree, own_weight: float, weights: dict[int, float]) -> Floats:
        """For the kernel, given the tree of a weighted total of the cost and of some levels."""
        totals, size = self._totals(tree), 0.0
        for place, weight in weights.items():
            self.carried.kernel.weigh(place, weight / own_weight)
            size += weight * abs(self.carried.levels[place].end)
        margin = _MARGIN * (1 + len(weights))
        return np.where(totals < CLOSED, (totals - margin * (totals + size)) / own_weight, np.inf)

    def _relax_lower_limit(self, place: int) -> Floats | None:
        """With the greatest multiplier that leaves no cost negative."""
        costs, falls = self.carried.sum.costs, -self.carried.levels[place].resource.costs.clip(max=0)
        counts = (falls > 0) & (costs < CLOSED)
        if not counts.any() or not (weight := float((costs[counts] / falls[counts]).min())):
            return None
        reduced = np.where(costs < CLOSED, (costs - weight * falls).clip(0, LARGEST // 2).astype(np.int64), CLOSED)
        return self._relaxation(self.problem.to_target(Resource(self.problem.graph, reduced)), 1, {place: weight})

    def _relax_upper_limits(self) -> Floats | None:
        """With the multipliers that are best if there are no other limits."""
        problem, carried = self.problem, self.carried
        sums = [each for each in problem.limits if each.is_sum and 0 <= each.upper < LARGEST]
        if not sums:
            return None
        objective, is_open = (
            Criterion([carried.sum], min(carried.sum.greatest_total, LARGEST)),
            carried.sum.costs < CLOSED,
        )
        lesser = problem.variant(OpenProblem, criteria=[objective, *(each.only(is_open) for each in sums)])
        if (bounds := lower_bounds(lesser)) is None:
            return None
        (own_weight, *weights), tree = lagrange.relax(lesser, bounds)
        places = [[level.resource for level in carried.levels].index(each.resources[0]) for each in sums]
        is_useful = own_weight > 0 and any(weights)
        return self._relaxation(tree, own_weight, dict(zip(places, weights, strict=True))) if is_useful else None

    def passes(self, upper: int, wanted: int, is_open: Mask | None = None) -> Passes:
        """For so many routes of at most a value."""
        problem, costs = self.problem, self.carried.sum.costs
        costs = costs if is_open is None else np.where(is_open, costs, CLOSED)
        ends, values = (problem.source, problem.target), (upper, self._leasts[0], self._leasts[1])
        passes = Passes(
            problem.graph, ends, costs, self.carried.kernel, self._neighbourhoods, values, wanted, problem.stopping
        )
        buckets = _BUCKETS_BY_LEVEL if self._is_by_level else _BUCKETS_BY_BOUND
        passes.divide(*self._order, max(min(buckets, _MOST_CELLS // problem.graph.node_count), 1))
        if self._is_by_level:
            passes.order_by_level(self.carried.sum.least_total)
        else:
            passes.order_by_bound(self._ahead, self._relaxed)
        return passes

    def run(self, passes: Passes, takes_any: bool = False, lower: int = -CLOSED) -> None:
        """Until the best route is proved, which is not below ``lower``; or, if it ``takes_any``, until it has some."""

        def step(kind: int, is_backward: bool) -> None:
            passes.run(kind, is_backward, _CAREFUL_LABELS if kind == CAREFUL else NO_BUDGET)

        for each in self._heuristics() if takes_any else ():
            if not passes.is_full():
                step(*each)
        steps = self._by_level() if self._is_by_level else self._by_bound()
        while max(passes.bound, lower) <= passes.upper and not (takes_any and passes.count()):
            step(*next(steps))

    def _heuristics(self) -> list[_Pass]:
        """Each finds other routes, and more columns mean fewer rounds."""
        return [(QUICK, False), *[(QUICK, True)] * self._is_by_level, (CAREFUL, False)]

    def _by_bound(self) -> Iterator[_Pass]:
        yield QUICK, False
        for number in count():
            yield RELAXED, False
            yield from [(CAREFUL, False)] * (number % 8 == 4)

    def _by_level(self) -> Iterator[_Pass]:
        """A heuristic pass goes against the relaxed one before it, whose bounds it can then use."""
        yield QUICK, False
        for number in count():
            yield RELAXED, number % 2 == 0
            if number % 6 == 3 or number.bit_count() == 1:
                yield CAREFUL if number % 6 == 3 else QUICK, number % 2 == 1
