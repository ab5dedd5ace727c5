"""Pareto fronts. Label setting meets the points in order of the first objective, and each rules out what it covers."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING, cast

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
    Space,
    prepared_space,
    reduced_space,
    unpacked,
    whole_space,
)
from narrows.routing.methods.bounds.trees import Bounds, lower_bounds
from narrows.routing.methods.fronts import hull
from narrows.routing.methods.single import general, one_limit
from narrows.routing.methods.stops.legs import LayeredGraph, layered_graphs
from narrows.routing.solving.problem import NO_BUDGET, Problem

if TYPE_CHECKING:
    from narrows.kernels.labels import Labels

Point = list[int]
#: For a point, the least units of each objective that it is close enough to stand for.
Reach = Callable[[Point], Point]
#: What a point takes as Python objects, here and in the result.
POINT_BYTES = 500
_METHODS = {2: one_limit.NAME, 3: "label setting on three sums"}


def sum_count(problem: Problem) -> int:
    """How many criteria it has, if all are sums; or else 0."""
    return len(problem.criteria) if all(each.is_sum for each in problem.criteria) else 0


def visits_of(problem: Problem, space: Space) -> Visits:
    uppers = [problem.upper, *(limit.upper for limit in problem.limits)]
    sums = [(costs, bound, upper) for costs, (bound,), upper in zip(space.costs, space.ahead, uppers, strict=True)]
    return Visits(space.graph, sums, (problem.source, problem.target), problem.stopping, space.descent)


def _front_bounds(problem: Problem) -> tuple[Problem, Bounds | None]:
    """The problem with the upper bounds that its front is known to keep; and its bounds, unless it has no route."""
    first, second, *others = problem.criteria
    if not others and len(first.resources) == 1 and not problem.has_windows:
        # The best route by the first objective is the worst of the front by the second.
        arcs = problem.least_route(first.resources[0])
        if arcs is None:
            return problem, None
        second = Criterion(second.resources, min(second.upper, second.along(arcs, problem.source)))
        problem = problem.variant(type(problem), criteria=[first, second])
    return problem, lower_bounds(problem)


class FrontSearch:
    """The front of a problem's first ``count`` criteria. ``points`` are the proved ones, in order, with ``trails``."""

    def __init__(self, count: int, reach: Reach | None) -> None:
        self._count, self._reach = count, reach
        self.method = "multi-criteria label setting"
        self._trails: Callable[[], Trails] = lambda: NO_TRAILS
        self.points: list[Point] = []
        self._proved_below: float = 0
        # The points of the search in hand, and their marks.
        self._found: list[Point] = []
        self._marks: list[int] = []

    def solve(self, whole: Problem) -> None:
        sums = sum_count(whole)
        self.method = _METHODS.get(sums, self.method)
        try:
            for self._layered in layered_graphs(whole, widens=False):
                (self._solve_pair if sums == 2 else self._solve_others)(self._layered.problem)
        finally:
            whole.forget_potentials()  # A result may keep the rest for long.
            for name in ("_labels", "_space"):
                vars(self).pop(name, None)

    @cached_property
    def trails(self) -> Trails:
        return self._trails()

    def _solve_pair(self, problem: Problem) -> None:
        prepared = prepared_space(problem, may_reduce=True)
        if prepared:
            self._start(one_limit.search(problem, prepared, problem.upper), prepared)
            if self._run(2 * lagrange.first_label_budget(problem, prepared.is_exact)):
                return
        problem, bounds = _front_bounds(problem)
        if bounds is None:
            return
        space = whole_space(problem, bounds.ahead)
        is_paused = prepared and prepared.is_exact
        if not is_paused:
            self._start(one_limit.search(problem, space, problem.upper), space)
        if self._run(hull.label_budget(problem, bounds) // (PREPARED_COST if is_paused else 1)):
            return
        # Epsilon is applied only in a search that is sure to be complete.
        for region, is_sure in hull.Hull(problem, bounds).regions(self._found, self._reach is None):
            self._start(one_limit.search(problem, space, problem.upper, region=region), space)
            self._run(NO_BUDGET, is_sure)
        self._keep(math.inf)

    def _solve_others(self, problem: Problem) -> None:
        is_three = sum_count(problem) == 3
        space = prepared_space(problem, may_reduce=is_three)

        def start(space: Space) -> None:
            if is_three:
                self._start(ThreeSums(visits_of(problem, space), problem.source), space)
            else:
                self._start(general.search(problem, space.ahead, problem.upper), space)

        if space:
            start(space)
            # Trees would bound it no better, unless they could leave out closed arcs or what a limit rules out.
            is_best = space.is_exact and all(each.upper >= each.most for each in problem.criteria)
            if not is_best and self._run(lagrange.first_label_budget(problem, space.is_exact) // 2):
                return
        if not space or not is_best:
            problem, bounds = _front_bounds(problem)
            if bounds is None:
                return
            start(space := whole_space(problem, bounds.ahead))
        if is_three and space.reduction is None:
            if self._run(lagrange.first_label_budget(problem, False)):
                return
            if reduced := reduced_space(problem, space.ahead):
                start(reduced)
        self._run(NO_BUDGET)

    def _start(self, labels: "TwoSums | ThreeSums | Labels", space: Space) -> None:
        self._labels, self._space = labels, space
        del self._found[:], self._marks[:]

    def _run(self, label_budget: int, is_sure: bool = True) -> bool:
        """False if it paused. Unless ``is_sure``, the search may miss points, so it proves none."""
        labels, found, marks, count = self._labels, self._found, self._marks, self._count
        reach, reserve = self._reach if is_sure else None, self._layered.problem.stopping.reserve
        is_plain = reach is None and isinstance(labels, TwoSums)
        try:
            is_done = is_plain and cast(TwoSums, labels).collect(label_budget, found, marks, POINT_BYTES)
            while not is_plain and (is_done := labels.advance(label_budget)) and labels.found >= 0:
                point, place = labels.point()[:count], len(found) - 1
                # Routes with one first objective may arrive in any order, so a later one can beat an earlier one.
                while place >= 0 and (other := found[place])[0] == point[0]:
                    if point[1] <= other[1] and point[-1] <= other[-1] and all(map(int.__le__, point, other)):
                        del found[place], marks[place]
                    place -= 1
                found.append(point)
                marks.append(labels.found)
                labels.cover(point)
                if reach:
                    labels.cover([point[0] + 1, *reach(point)[1:]])
                reserve(POINT_BYTES)
        except StoppedError:
            if is_sure:
                self._keep(labels.reached)
            raise
        if is_sure:
            self._keep(math.inf if is_done else labels.reached)
        return is_done

    def _keep(self, below: float) -> None:
        """Hand over the points whose first objective is below a value, unless an earlier search proved more."""
        if below > self._proved_below:
            self._proved_below = below
            self.points = [point for point in self._found if point[0] < below]
            links = Trails.to(np.array(self._marks[: len(self.points)], np.int32), self._labels.label_queue)
            self._trails = partial(_unpacked, self._layered, self._space.reduction, links, self._count)


def _unpacked(layered: LayeredGraph, reduction: Reduction | None, links: Trails, objectives: int) -> Trails:
    trails = unpacked(layered.problem, reduction, links, objectives)
    return trails._replace(arcs=layered.original(trails.arcs))
