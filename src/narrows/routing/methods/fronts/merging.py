"""Approximate fronts of sums, by merging labels. Their routes are real, but some may be dominated."""

import numpy as np

from narrows.kernels.merging import Merging
from narrows.model.trails import NO_TRAILS, Trails
from narrows.routing.methods.bounds import lagrange
from narrows.routing.methods.bounds.spaces import Space, loop_free_trails, prepared_space, reduced_space, whole_space
from narrows.routing.methods.bounds.trees import lower_bounds
from narrows.routing.methods.fronts.exact import POINT_BYTES, Reach, sum_count, visits_of
from narrows.routing.methods.stops.legs import LayeredGraph, layered_graphs
from narrows.routing.solving.problem import NO_BUDGET, Problem

#: With less slack, three sums merge so seldom that their exact search is quicker. That of two sums always is.
_LEAST_SLACK = 0.005


def suits(problem: Problem, slack: float) -> bool:
    return slack > 0 and sum_count(problem) >= (3 if slack >= _LEAST_SLACK else 4)


class FastFrontSearch:
    """Each route is within ``1 + slack`` of one of ``trails``, in each of a problem's first ``count`` criteria."""

    method = "label merging"

    def __init__(self, count: int, reach: Reach, slack: float) -> None:
        self._count, self._reach, self._slack, self.trails = count, reach, slack, NO_TRAILS

    def solve(self, whole: Problem) -> None:
        # A route that stands for others must keep every limit that they keep, so a limited sum gets no slack.
        is_free = [place < self._count and each.upper >= each.most for place, each in enumerate(whole.criteria)]
        self._slacks = [self._slack * each for each in is_free]
        for layered in layered_graphs(whole, widens=False):
            problem = layered.problem
            space = prepared_space(problem, may_reduce=True)
            if not (space and space.is_exact):
                if (bounds := lower_bounds(problem)) is None:
                    return
                space = whole_space(problem, bounds.ahead)
            if space.reduction is None:
                if self._run(layered, space, lagrange.first_label_budget(problem, False)):
                    return
                space = reduced_space(problem, space.ahead) or space
            self._run(layered, space, NO_BUDGET)

    def _run(self, layered: LayeredGraph, space: Space, label_budget: int) -> bool:
        """False if it gave up."""
        problem, marks = layered.problem, []
        labels = Merging(visits_of(problem, space), problem.source, self._slacks)
        try:
            while (is_done := labels.advance(label_budget)) and labels.found >= 0:
                marks.append(labels.found)
                labels.cover(self._reach(labels.point()[: self._count]))
                problem.stopping.reserve(POINT_BYTES)
        finally:
            trails = Trails.to(np.array(marks, np.int32), labels.label_queue)
            trails = Trails(*space.reduction.shortcuts.trails(*trails)) if space.reduction else trails
            trails = loop_free_trails(problem, trails)
            self.trails = trails._replace(arcs=layered.original(trails.arcs))
        return is_done
