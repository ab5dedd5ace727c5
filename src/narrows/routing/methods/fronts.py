"""Pareto fronts. Label setting meets the points in order of the first objective, and each rules out what it covers."""

import math
from collections.abc import Callable

import numpy as np

from narrows.kernels import CLOSED, StoppedError
from narrows.kernels.labels import Labels
from narrows.kernels.two_sums import TwoSums
from narrows.model.trails import NO_TRAILS, Trails
from narrows.routing.methods import general, hull, lagrange, one_limit
from narrows.routing.methods.bounds import lower_bounds, prepared_bounds
from narrows.routing.methods.legs import layered_graphs
from narrows.routing.problem import NO_BUDGET, Problem

Point = list[int]
#: For a point, the least units of each objective that it is close enough to stand for.
Reach = Callable[[Point], Point]
#: What a point takes as Python objects, here and in the result.
_POINT_BYTES = 500


class FrontSearch:
    """The front of a problem's first ``count`` criteria. ``points`` are the proved ones, in order, with ``trails``."""

    def __init__(self, count: int, reach: Reach | None) -> None:
        self._count, self._reach = count, reach
        self.trails = NO_TRAILS
        self.points: list[Point] = []
        self._proved_below: float = 0
        # The points of the search in hand, and their marks.
        self._found: list[Point] = []
        self._marks: list[int] = []

    def is_two_sums(self, problem: Problem) -> bool:
        return self._count == 2 and one_limit.suits(problem)

    def solve(self, whole: Problem) -> None:
        for self._layered in layered_graphs(whole, widens=False):
            self._solve(self._layered.problem)

    def _solve(self, problem: Problem) -> None:
        is_two_sums = self.is_two_sums(problem)
        search = one_limit.search if is_two_sums else general.search
        prepared = prepared_bounds(problem)
        if prepared and self._run(search(problem, prepared, problem.upper), lagrange.first_label_budget(problem) * 16):
            return
        first, second, *others = problem.criteria
        if not others and len(first.resources) == 1 and not problem.has_windows:
            # The best route by the first objective is the worst of the front by the second.
            arcs = problem.least_route(first.resources[0])
            if arcs is None:
                return
            second = second._replace(upper=min(second.upper, second.along(arcs, problem.source)), most=CLOSED)
            problem = problem.variant(type(problem), criteria=[first, second])
        bounds = lower_bounds(problem)
        if bounds is None:
            return
        labels = search(problem, bounds.ahead, problem.upper)
        if self._run(labels, hull.label_budget(problem, bounds) if is_two_sums else NO_BUDGET):
            return
        # Epsilon is applied only in a search that is sure to be complete.
        for region, is_sure in hull.Hull(problem, bounds).regions(self._found, self._reach is None):
            labels = one_limit.search(problem, bounds.ahead, problem.upper, region=region)
            self._run(labels, NO_BUDGET, is_sure)
        self._keep(labels, math.inf)

    def _run(self, labels: TwoSums | Labels, label_budget: int, is_sure: bool = True) -> bool:
        """False if it gave up. Unless ``is_sure``, the search may miss points, so it proves none."""
        del self._found[:], self._marks[:]
        try:
            while (is_done := labels.advance(label_budget)) and labels.found >= 0:
                self._add(labels, labels.point()[: self._count], is_sure)
        except StoppedError:
            if is_sure:
                self._keep(labels, labels.reached)
            raise
        if is_sure:
            self._keep(labels, math.inf if is_done else labels.reached)
        return is_done

    def _add(self, labels: TwoSums | Labels, point: Point, is_sure: bool) -> None:
        # Routes with one first objective may arrive in any order, so a later one can beat an earlier one.
        place = len(self._found) - 1
        while place >= 0 and self._found[place][0] == point[0]:
            if all(map(int.__le__, point, self._found[place])):
                del self._found[place], self._marks[place]
            place -= 1
        self._found.append(point)
        self._marks.append(labels.found)
        labels.cover(point)
        if self._reach is not None and is_sure:
            labels.cover([point[0] + 1, *self._reach(point)[1:]])
        self._layered.problem.stopping.reserve(_POINT_BYTES)

    def _keep(self, labels: TwoSums | Labels, below: float) -> None:
        """Hand over the points whose first objective is below a value, unless an earlier search proved more."""
        if below > self._proved_below:
            self._proved_below, count = below, sum(point[0] < below for point in self._found)
            trails = Trails.to(np.array(self._marks[:count], np.int32), labels.frontier)
            self.trails = Trails(trails.parents, self._layered.original(trails.arcs), trails.ends)
            self.points = self._found[:count]
