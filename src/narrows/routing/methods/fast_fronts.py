"""Approximate fronts of sums, by merging labels. Their routes are real, but some may be dominated."""

import numpy as np

from narrows.kernels.merging import Merging
from narrows.model.trails import NO_TRAILS, Trails
from narrows.routing.methods.fronts import POINT_BYTES, Reach, front_bounds, sum_count, visits_of
from narrows.routing.methods.legs import layered_graphs
from narrows.routing.methods.spaces import loop_free_trails, prepared_space, whole_space
from narrows.routing.problem import NO_BUDGET, Problem


def suits(problem: Problem) -> bool:
    return bool(sum_count(problem))


class FastFrontSearch:
    """Each route is within ``1 + slack`` of one of ``trails``, in each of a problem's first ``count`` criteria."""

    method = "label merging"

    def __init__(self, count: int, reach: Reach, slack: float) -> None:
        self._count, self._reach, self._slack, self.trails = count, reach, slack, NO_TRAILS

    def solve(self, whole: Problem) -> None:
        # A route that stands for others must keep every limit that they keep, so a limited sum gets no slack.
        is_free = [place < self._count and each.upper >= each.most for place, each in enumerate(whole.criteria)]
        for layered in layered_graphs(whole, widens=False):
            problem = layered.problem
            space = prepared_space(problem, may_reduce=True)
            if not (space and space.is_exact):
                problem, bounds = front_bounds(problem)
                if bounds is None:
                    return
                space = whole_space(problem, bounds.ahead)
            labels = Merging(visits_of(problem, space), problem.source, [self._slack * each for each in is_free])
            marks = []
            try:
                while labels.advance(NO_BUDGET) and labels.found >= 0:
                    marks.append(labels.found)
                    labels.cover(self._reach(labels.point()[: self._count]))
                    problem.stopping.reserve(POINT_BYTES)
            finally:
                trails = Trails.to(np.array(marks, np.int32), labels.frontier)
                trails = Trails(*space.reduction.shortcuts.trails(*trails)) if space.reduction else trails
                trails = loop_free_trails(problem, trails)
                self.trails = trails._replace(arcs=layered.original(trails.arcs))
