"""Approximate fronts of sums, by merging the labels that wait at a node.

Labels are merged while one route can stand for them all within a factor of ``1 + slack``. So every route is within
that factor, in each objective, of one that is given. The routes given are real, but some may be dominated.
"""

import numpy as np

from narrows.kernels.merging import Merging
from narrows.model.trails import NO_TRAILS, Trails
from narrows.routing.methods.bounds import lagrange
from narrows.routing.methods.bounds.spaces import Space, loop_free_trails, prepared_space, reduced_space, whole_space
from narrows.routing.methods.bounds.trees import lower_bounds
from narrows.routing.methods.fronts.exact import POINT_BYTES, Reach, sum_count, visits_of
from narrows.routing.methods.stops.layers import LayeredGraph, layered_graphs
from narrows.routing.solving.problem import NO_BUDGET, Problem

#: With less slack, three sums merge so seldom that their exact search is quicker.
_LEAST_SLACK_FOR_THREE_SUMS = 0.005


def suits(problem: Problem, slack: float) -> bool:
    """Whether all criteria are sums, and merging should beat their exact search. For two sums it never does."""
    fewest_sums = 3 if slack >= _LEAST_SLACK_FOR_THREE_SUMS else 4
    return slack > 0 and sum_count(problem) >= fewest_sums


class FastFrontSearch:
    """An approximate front of a problem's first ``count`` criteria.

    After ``solve``, each route is within ``1 + slack`` of one of ``trails`` in each of those criteria.
    """

    method = "label merging"

    def __init__(self, count: int, reach: Reach, slack: float) -> None:
        self._objective_count = count
        self._reach = reach
        self._slack = slack
        self.trails = NO_TRAILS

    def solve(self, whole: Problem) -> None:
        """Find ``trails``. If the search is halted, they hold the routes that it had found."""
        slacks = self._slacks(whole)
        for layered in layered_graphs(whole, widens=False):
            problem = layered.problem
            space = prepared_space(problem, may_reduce=True)
            if space is None or not space.is_exact:
                bounds = lower_bounds(problem)
                if bounds is None:
                    return
                space = whole_space(problem, bounds.ahead)
            if space.reduction is None:
                # A short search ends before a reduction of the graph would pay.
                if self._run(
                    layered, space, slacks, lagrange.first_label_budget(problem.graph, len(problem.limits), False)
                ):
                    return
                space = reduced_space(problem, space.ahead) or space
            self._run(layered, space, slacks, NO_BUDGET)

    def _slacks(self, problem: Problem) -> list[float]:
        """Each criterion's slack. A limited sum gets none, since a route must keep the limits of all it stands for."""
        slacks = []
        for index, criterion in enumerate(problem.criteria):
            is_unlimited_objective = index < self._objective_count and criterion.upper >= criterion.most
            slacks.append(self._slack if is_unlimited_objective else 0.0)
        return slacks

    def _run(self, layered: LayeredGraph, space: Space, slacks: list[float], label_budget: int) -> bool:
        """Whether a new search ends within its budget. Either way, its routes replace ``trails``."""
        problem = layered.problem
        labels = Merging(visits_of(problem, space), problem.source, slacks)
        marks = []
        try:
            while labels.advance(label_budget):
                if labels.found < 0:
                    return True
                marks.append(labels.found)
                labels.cover(self._reach(labels.point()[: self._objective_count]))
                problem.stopping.reserve(POINT_BYTES)
            return False
        finally:
            trails = Trails.to(np.array(marks, np.int32), labels.label_queue)
            if space.reduction:
                trails = Trails(*space.reduction.shortcuts.trails(*trails))
            trails = loop_free_trails(problem, trails)
            self.trails = trails._replace(arcs=layered.original(trails.arcs))
