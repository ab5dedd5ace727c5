"""Pareto fronts, by label setting.

A search meets the front's points in order of the first objective, and each point rules out the labels that it covers.
So wherever a search pauses or is halted, the points below the value that it has reached are proved.

A front may take several searches. The first runs on the cheapest lower bounds at hand. If it uses up a budget of
labels, the next gets better ones: trees, then the convex hull for two sums, or a reduced graph for three. The points
that are kept are those of the search that proved the most.
"""

import math
import operator
from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from narrows.kernels import StoppedError
from narrows.kernels.three_sums import ThreeSums
from narrows.kernels.two_sums import TwoSums
from narrows.kernels.visits import Visits
from narrows.model.reduction import Reduction
from narrows.model.trails import NO_TRAILS, Trails
from narrows.query.criterion import Criterion
from narrows.routing.methods.bounds import lagrange
from narrows.routing.methods.bounds.spaces import (
    PREPARED_COST,
    PackedTrails,
    Space,
    prepared_space,
    reduced_space,
    unpacked,
    whole_space,
)
from narrows.routing.methods.bounds.trees import Bounds, lower_bounds
from narrows.routing.methods.fronts import hull
from narrows.routing.methods.single import general, one_limit
from narrows.routing.methods.stops.layers import LayeredGraph, layered_graphs
from narrows.routing.solving.problem import NO_BUDGET, Problem

if TYPE_CHECKING:
    from narrows.kernels.labels import Labels

#: A route's units of each objective.
Point = list[int]
#: For a point, the least units of each objective that it is close enough to stand for.
Reach = Callable[[Point], Point]
_LabelSearch: TypeAlias = "TwoSums | ThreeSums | Labels"

#: What a point takes as Python objects, here and in the result.
POINT_BYTES = 500
#: On a prepared index, two sums get this multiple of a single route's first budget: their labels are the cheapest.
_PAIR_BUDGET_FACTOR = 2
#: Other fronts get that budget divided by this: their labels cost more, and are lost when the search starts again.
_OTHER_BUDGET_DIVISOR = 2
#: The methods' names, by ``sum_count``.
_METHODS = {2: one_limit.NAME, 3: "label setting on three sums"}


def sum_count(problem: Problem) -> int:
    """How many criteria a problem has, if all are sums; or else 0."""
    for criterion in problem.criteria:
        if not criterion.is_sum:
            return 0
    return len(problem.criteria)


def visits_of(problem: Problem, space: Space) -> Visits:
    """The graph, sums and ends of a problem, in the form that the kernels for three or more sums take."""
    uppers = [problem.upper, *(limit.upper for limit in problem.limits)]
    sums = [(costs, bound, upper) for costs, (bound,), upper in zip(space.costs, space.ahead, uppers, strict=True)]
    return Visits(space.graph, sums, (problem.source, problem.target), problem.stopping, space.descent)


def _front_bounds(problem: Problem) -> tuple[Problem, Bounds | None]:
    """The problem with the upper bounds that its front is known to keep, and its lower bounds or None if no route."""
    first, second, *others = problem.criteria
    if not others and len(first.resources) == 1 and not problem.has_windows:
        # The best route by the first objective is the worst of the front by the second.
        arcs = problem.least_route(first.resources[0])
        if arcs is None:
            return problem, None
        second = Criterion(second.resources, min(second.upper, second.along(arcs, problem.source)))
        problem = problem.variant(type(problem), criteria=[first, second])
    return problem, lower_bounds(problem)


def _new_search(problem: Problem, space: Space, is_three_sums: bool) -> _LabelSearch:
    """A label search, not yet run, for any front but one of two sums."""
    if is_three_sums:
        return ThreeSums(visits_of(problem, space), problem.source)
    return general.search(problem, space.ahead, problem.upper)


class FrontSearch:
    """The front of a problem's first ``count`` criteria.

    After ``solve``, even a halted one, ``points`` are the proved points in order, and ``trails`` their routes. With a
    ``reach``, a point also rules out the later ones that it is close enough to stand for.
    """

    def __init__(self, count: int, reach: Reach | None) -> None:
        self._objective_count = count
        self._reach = reach
        self.method = "multi-criteria label setting"
        self.points: list[Point] = []
        self._make_trails: Callable[[], Trails] = lambda: NO_TRAILS
        self._packed: PackedTrails | None = None
        #: ``points`` holds all of the front whose first objective is below this.
        self._proved_below: float = 0
        # The search in hand, what it runs on, the points that it has found, and the marks of their labels.
        self._labels: _LabelSearch | None = None
        self._space: Space | None = None
        self._found: list[Point] = []
        self._marks: list[int] = []

    def solve(self, whole: Problem) -> None:
        """Find ``points`` and ``trails``."""
        sums = sum_count(whole)
        self.method = _METHODS.get(sums, self.method)
        try:
            for layered in layered_graphs(whole, widens=False):
                if sums == 2:
                    self._solve_pair(layered)
                else:
                    self._solve_others(layered)
        finally:
            self._labels = None
            self._space = None

    @cached_property
    def trails(self) -> Trails:
        """The routes of ``points``. They are unpacked only when they are first read."""
        return self._make_trails()

    def packed_trails(self) -> PackedTrails:
        """The same routes in the form that is cheapest to keep."""
        return self._packed or PackedTrails(self.trails)

    def _solve_pair(self, layered: LayeredGraph) -> None:
        """Search a front of two sums: on a prepared index, then on trees, then near the convex hull."""
        problem = layered.problem
        prepared = prepared_space(problem, may_reduce=True)
        if prepared:
            self._start(one_limit.search(problem, prepared, problem.upper), prepared)
            if self._run(
                layered,
                _PAIR_BUDGET_FACTOR
                * lagrange.first_label_budget(problem.graph, len(problem.limits), prepared.is_exact),
            ):
                return

        problem, bounds = _front_bounds(problem)
        if bounds is None:
            return
        space = whole_space(problem, bounds.ahead)
        label_budget = hull.label_budget(problem, bounds)
        if prepared and prepared.is_exact:
            label_budget //= PREPARED_COST  # The index's bounds are exact, so its paused search goes on.
        else:
            self._start(one_limit.search(problem, space, problem.upper), space)
        if self._run(layered, label_budget):
            return

        # A reach is applied only in a search that is sure to be complete, so with one the searches cannot end early.
        may_end_early = self._reach is None
        for region, is_sure in hull.Hull(problem, bounds).regions(self._found, may_end_early):
            self._start(one_limit.search(problem, space, problem.upper, region=region), space)
            self._run(layered, NO_BUDGET, is_sure)
        self._keep(layered, math.inf)

    def _solve_others(self, layered: LayeredGraph) -> None:
        """Search any other front: on a prepared index, then on trees, then for three sums on a reduced graph."""
        problem = layered.problem
        is_three_sums = sum_count(problem) == 3
        space = prepared_space(problem, may_reduce=is_three_sums)
        if space:
            self._start(_new_search(problem, space, is_three_sums), space)
            # Trees bound a search better than an index only by leaving out closed arcs, or what a limit rules out.
            is_unlimited = all(criterion.upper >= criterion.most for criterion in problem.criteria)
            if not (space.is_exact and is_unlimited):
                if self._run(
                    layered,
                    lagrange.first_label_budget(problem.graph, len(problem.limits), space.is_exact)
                    // _OTHER_BUDGET_DIVISOR,
                ):
                    return
                space = None

        if space is None:
            problem, bounds = _front_bounds(problem)
            if bounds is None:
                return
            space = whole_space(problem, bounds.ahead)
            self._start(_new_search(problem, space, is_three_sums), space)

        if is_three_sums and space.reduction is None:
            if self._run(layered, lagrange.first_label_budget(problem.graph, len(problem.limits), False)):
                return
            reduced = reduced_space(problem, space.ahead)
            if reduced:
                self._start(_new_search(problem, reduced, is_three_sums), reduced)
        self._run(layered, NO_BUDGET)

    def _start(self, labels: _LabelSearch, space: Space) -> None:
        """Make a new search the one in hand."""
        self._labels = labels
        self._space = space
        self._found.clear()  # ``Hull.regions`` reads this very list.
        self._marks.clear()

    def _run(self, layered: LayeredGraph, label_budget: int, is_sure: bool = True) -> bool:
        """Whether the search in hand ends within its budget.

        Unless ``is_sure``, the search may miss points, so it proves none.
        """
        labels = self._labels
        assert labels is not None
        reach = self._reach if is_sure else None
        try:
            if reach is None and isinstance(labels, TwoSums):
                is_done = labels.collect(label_budget, self._found, self._marks, POINT_BYTES)
            else:
                is_done = self._collect(layered.problem, labels, label_budget, reach)
        except StoppedError:
            if is_sure:
                self._keep(layered, labels.reached)
            raise
        if is_sure:
            self._keep(layered, math.inf if is_done else labels.reached)
        return is_done

    def _collect(self, problem: Problem, labels: _LabelSearch, label_budget: int, reach: Reach | None) -> bool:
        """Take a search's points one at a time, and return whether it ends within its budget."""
        found, marks = self._found, self._marks
        objective_count = self._objective_count
        reserve = problem.stopping.reserve
        while labels.advance(label_budget):
            if labels.found < 0:
                return True
            point = labels.point()[:objective_count]
            # Routes that tie in the first objective may arrive in any order, so a later one can beat an earlier one.
            index = len(found) - 1
            while index >= 0 and found[index][0] == point[0]:
                earlier = found[index]
                # Two single comparisons settle most pairs before the slower one of all objectives.
                if point[1] <= earlier[1] and point[-1] <= earlier[-1] and all(map(operator.le, point, earlier)):
                    del found[index]
                    del marks[index]
                index -= 1
            found.append(point)
            marks.append(labels.found)
            labels.cover(point)
            if reach:
                # The reach spares routes that tie in the first objective, since one of them may beat this point.
                labels.cover([point[0] + 1, *reach(point)[1:]])
            reserve(POINT_BYTES)
        return False

    def _keep(self, layered: LayeredGraph, below: float) -> None:
        """Keep as proved the points whose first objective is below a value, unless an earlier search proved more."""
        if below <= self._proved_below:
            return
        assert self._labels is not None and self._space is not None
        self._proved_below = below
        self.points = [point for point in self._found if point[0] < below]
        marks = np.array(self._marks[: len(self.points)], np.int32)
        links = Trails.to(marks, self._labels.label_queue)
        reduction = self._space.reduction
        self._make_trails = partial(_original_trails, layered, reduction, links, self._objective_count)
        self._packed = PackedTrails(links, reduction, layered.problem.source) if self._space.is_prepared else None


def _original_trails(layered: LayeredGraph, reduction: Reduction | None, links: Trails, objective_count: int) -> Trails:
    """A search's routes as arcs of the whole problem's graph, without shortcuts or layers."""
    trails = unpacked(layered.problem, reduction, links, objective_count)
    return trails._replace(arcs=layered.original(trails.arcs))
