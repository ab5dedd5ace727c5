"""The best route that repeats no node, under any resources: the set-up and schedule of ``kernels/elementary.py``.

The kernel works in *passes*. A relaxed pass allows some cycles, so it gives a lower bound, and it forbids the cycles
that it met to later passes. A heuristic pass, quick or careful, gives only real routes. Passes alternate until the
lower bound meets the best route.

Labels leave their queue in one of two orders. If the objective's sum has negative costs they go *by level*: in order
of a level that never falls, or else of their count of arcs. Otherwise they go *by bound*, as in A*.
"""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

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
from narrows.routing.methods.elementary.carried import Carried, Level
from narrows.routing.solving.problem import NO_BUDGET, OpenProblem, Problem

NAME = "label setting with ng-sets"

#: The most buckets of a node when labels go by level. Each holds a completion bound, so more make those tighter.
_BUCKETS_BY_LEVEL = 256
#: The most buckets of a node when labels go by bound. There they only spread the labels of a quick pass.
_BUCKETS_BY_BOUND = 32
#: The most buckets of all nodes together, which bounds their memory on a large graph.
_MOST_CELLS = 2_000_000
#: A careful pass is given up after this many labels, since it proves nothing however long it runs.
_CAREFUL_LABELS = 50_000
#: A Lagrangian bound is worked out in floats. It gives up this share of each term, so that rounding cannot raise it.
_MARGIN = 1e-14
#: A level with waits counts as allowing this many times fewer visits, since waiting uses up its span too.
_WAITING_FACTOR = 2
#: By bound, one round in this many has a careful pass. It costs more than a quick one, so it is rationed.
_CAREFUL_PERIOD_BY_BOUND = 8
#: By level, one round in this many has a careful pass, for the same reason.
_CAREFUL_PERIOD_BY_LEVEL = 6
#: The kernel's index for no level at all.
_NO_LEVEL = -1


class _Pass(NamedTuple):
    """A pass to run. Its ``kind`` is ``RELAXED``, ``QUICK`` or ``CAREFUL``."""

    kind: int
    is_backward: bool = False


class _Buckets(NamedTuple):
    """The level that sorts labels into buckets, and how far from its start a route can take it."""

    level_index: int
    span: int


class Search:
    """The searches of one problem. What they learn of cycles and limits is kept for later ones over fewer arcs."""

    def __init__(self, problem: Problem, origins: NDArray[np.int32], most_added: int) -> None:
        """``problem`` has no arc into its source or out of its target. Nodes with equal ``origins`` count as one.

        The objective's resources beside its sum count for at most ``most_added``.
        """
        self.problem = problem
        self.carried = carried = Carried(problem, most_added)
        self._neighbourhoods = Neighbourhoods(origins, problem.stopping)

        # The least that the objective's other resources add to its sum: all of them, and those that can fall.
        rising = [level for level in carried.added if level.form.rises]
        rising_leasts = [level.start for level in rising]
        falling_leasts = [carried.least_at_target(level) for level in carried.added if not level.form.rises]
        self._least_added = _clamped_total(falling_leasts + rising_leasts, most_added)
        self._least_added_by_falling = _clamped_total(falling_leasts, most_added)

        self._is_by_level = carried.sum.is_signed
        # Only labels that go by bound have these: each node's least cost to the target, and its Lagrangian bound.
        self._ahead: Longs | None = None
        self._relaxed_ahead: Floats | None = None
        if self._is_by_level:
            self._buckets = self._tightest_level() or _Buckets(_NO_LEVEL, problem.graph.node_count - 1)
        else:
            # What rising levels add on the way is a lower bound only if their total is not cut off.
            self._ahead = self._least_costs_ahead(rising if most_added == LARGEST else [])
            self._buckets = self._lower_limit() or _Buckets(_NO_LEVEL, 0)
            if self._buckets.level_index == _NO_LEVEL:
                self._relaxed_ahead = self._relax_upper_limits()
            else:
                self._relaxed_ahead = self._relax_lower_limit(self._buckets.level_index)

    def _tightest_level(self) -> _Buckets | None:
        """The rising level that lets a route visit the fewest nodes, or None if none beats a count of arcs."""
        tightest = None
        fewest_visits = float(self.problem.graph.node_count - 1)
        for index, level in enumerate(self.carried.levels):
            if not level.form.rises:
                continue
            span = self.carried.span(level)
            fits_kernel = 0 <= span < LARGEST // 2 and abs(level.start) < LARGEST // 2
            if not fits_kernel:
                continue
            visits = float(level.resource.least_rises.searchsorted(span, "right"))
            if level.form.floor.max(initial=0) > level.start:
                visits /= _WAITING_FACTOR
            if visits < fewest_visits:
                fewest_visits = visits
                tightest = _Buckets(index, span)
        return tightest

    def _lower_limit(self) -> _Buckets | None:
        """The first sum that never rises and must fall, with how far it must; or None if there is none."""
        for index, level in enumerate(self.carried.levels):
            must_fall = level.resource.is_signed and -CLOSED < level.end < 0
            if must_fall and level.resource.greatest_total == 0:
                return _Buckets(index, -level.end)
        return None

    def _least_costs_ahead(self, rising: list[Level]) -> Longs:
        """Each node's least cost to the target, with what some rising levels add on the way."""
        costs = self.carried.sum.costs
        for level in rising:
            costs = np.where(costs < CLOSED, np.minimum(costs + level.form.add, TOO_LARGE), CLOSED)
        return self._totals(self.problem.to_target(Resource(self.problem.graph, costs)))

    def _totals(self, tree: Tree) -> Longs:
        """A tree's total at every node."""
        return np.asarray(tree.bound.take(np.arange(self.problem.graph.node_count, dtype=np.int32)))

    def _lagrangian_bounds(self, tree: Tree, cost_weight: float, level_weights: dict[int, float]) -> Floats:
        """Each node's Lagrangian bound, from the tree of a weighted total of the cost and of some levels.

        ``level_weights`` is keyed by the levels' indexes. The kernel is given these weights too.
        """
        totals = self._totals(tree)
        weighted_ends = 0.0
        for index, weight in level_weights.items():
            self.carried.kernel.weigh(index, weight / cost_weight)
            weighted_ends += weight * abs(self.carried.levels[index].end)
        margin = _MARGIN * (1 + len(level_weights))
        return np.where(totals < CLOSED, (totals - margin * (totals + weighted_ends)) / cost_weight, np.inf)

    def _relax_lower_limit(self, level_index: int) -> Floats | None:
        """Lagrangian bounds for a lower limit, with the greatest multiplier that leaves no cost negative."""
        costs = self.carried.sum.costs
        falls = -self.carried.levels[level_index].resource.costs.clip(max=0)
        is_falling = (falls > 0) & (costs < CLOSED)
        if not is_falling.any():
            return None
        weight = float((costs[is_falling] / falls[is_falling]).min())
        if weight == 0:
            return None
        reduced = np.where(costs < CLOSED, (costs - weight * falls).clip(0, LARGEST // 2).astype(np.int64), CLOSED)
        tree = self.problem.to_target(Resource(self.problem.graph, reduced))
        return self._lagrangian_bounds(tree, 1, {level_index: weight})

    def _relax_upper_limits(self) -> Floats | None:
        """Lagrangian bounds for the limits on sums, with the multipliers that are best if there are no other limits."""
        problem, carried = self.problem, self.carried
        sum_limits = [limit for limit in problem.limits if limit.is_sum and 0 <= limit.upper < LARGEST]
        if not sum_limits:
            return None
        objective = Criterion([carried.sum], min(carried.sum.greatest_total, LARGEST))
        is_open = carried.sum.costs < CLOSED
        criteria = [objective, *(limit.only(is_open) for limit in sum_limits)]
        sums_only = problem.variant(OpenProblem, criteria=criteria)
        bounds = lower_bounds(sums_only)
        if bounds is None:
            return None
        weights, tree = lagrange.relax(sums_only, bounds)
        cost_weight, *limit_weights = weights
        if not (cost_weight > 0 and any(limit_weights)):
            return None
        resources = [level.resource for level in carried.levels]
        indexes = [resources.index(limit.resources[0]) for limit in sum_limits]
        return self._lagrangian_bounds(tree, cost_weight, dict(zip(indexes, limit_weights, strict=True)))

    def passes(self, upper: int, wanted: int, is_open: Mask | None = None) -> Passes:
        """A kernel search, not yet run, for ``wanted`` routes of at most ``upper`` over the open arcs."""
        problem, carried = self.problem, self.carried
        costs = carried.sum.costs
        if is_open is not None:
            costs = np.where(is_open, costs, CLOSED)
        ends = problem.source, problem.target
        values = upper, self._least_added, self._least_added_by_falling
        passes = Passes(
            problem.graph, ends, costs, carried.kernel, self._neighbourhoods, values, wanted, problem.stopping
        )
        most_buckets = _BUCKETS_BY_LEVEL if self._is_by_level else _BUCKETS_BY_BOUND
        most_buckets = max(min(most_buckets, _MOST_CELLS // problem.graph.node_count), 1)
        passes.divide(self._buckets.level_index, self._buckets.span, most_buckets)
        if self._is_by_level:
            passes.order_by_level(carried.sum.least_total)
        else:
            assert self._ahead is not None
            passes.order_by_bound(self._ahead, self._relaxed_ahead)
        return passes

    def run(self, passes: Passes, takes_any: bool = False, lower: int = -CLOSED) -> None:
        """Run passes until the best route is proved; or, with ``takes_any``, until there is some route.

        No route has a value below ``lower``.
        """
        if takes_any:
            for heuristic in self._heuristics():
                if not passes.is_full():
                    _run_pass(passes, heuristic)
        schedule = _schedule_by_level() if self._is_by_level else _schedule_by_bound()
        while max(passes.bound, lower) <= passes.upper:
            if takes_any and passes.count():
                return
            _run_pass(passes, next(schedule))

    def _heuristics(self) -> list[_Pass]:
        """Every heuristic pass that applies. Each finds other routes, which saves column generation some rounds."""
        if self._is_by_level:
            return [_Pass(QUICK), _Pass(QUICK, is_backward=True), _Pass(CAREFUL)]
        return [_Pass(QUICK), _Pass(CAREFUL)]


def _clamped_total(leasts: list[int], most: int) -> int:
    """The total of some least levels, up to ``most``. ``-CLOSED`` stands for minus infinity."""
    if -CLOSED in leasts:
        return -CLOSED
    return max(min(sum(leasts), most), -CLOSED)


def _run_pass(passes: Passes, next_pass: _Pass) -> None:
    """Run one pass. Only a careful one has a budget of labels."""
    label_budget = _CAREFUL_LABELS if next_pass.kind == CAREFUL else NO_BUDGET
    passes.run(next_pass.kind, next_pass.is_backward, label_budget)


def _is_careful_round(round_number: int, period: int) -> bool:
    """Whether a round has a careful pass. It comes midway through each period, so easy searches end before it."""
    return round_number % period == period // 2


def _schedule_by_bound() -> Iterator[_Pass]:
    """Yields passes without end, all forwards, for labels that go by bound."""
    yield _Pass(QUICK)
    for round_number in count():
        yield _Pass(RELAXED)
        if _is_careful_round(round_number, _CAREFUL_PERIOD_BY_BOUND):
            yield _Pass(CAREFUL)


def _schedule_by_level() -> Iterator[_Pass]:
    """Yields passes without end, for labels that go by level.

    Relaxed passes alternate in direction. A heuristic pass goes against the one before it, whose bounds it can use.
    """
    yield _Pass(QUICK)
    for round_number in count():
        is_backward = round_number % 2 == 0
        yield _Pass(RELAXED, is_backward)
        if _is_careful_round(round_number, _CAREFUL_PERIOD_BY_LEVEL):
            yield _Pass(CAREFUL, not is_backward)
        elif round_number.bit_count() == 1:  # Quick passes grow rarer: they come in rounds 1, 2, 4, 8 and so on.
            yield _Pass(QUICK, not is_backward)
