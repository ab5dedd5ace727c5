"""A sum under one sum limit: label setting with constant-time dominance, then Lagrangian bounds if it is hard."""

from typing import Any

import numpy as np

from narrows.kernels.dijkstra import Tree
from narrows.kernels.two_sums import TwoSums
from narrows.routing.methods.bounds import lagrange
from narrows.routing.methods.bounds.spaces import PREPARED_COST, Space, loop_free, prepared_space, whole_space
from narrows.routing.methods.bounds.trees import Bounds, lower_bounds
from narrows.routing.solving.problem import NO_BUDGET, Problem

NAME = "label setting on two sums"


def suits(problem: Problem) -> bool:
    return problem.objective.is_sum and len(problem.limits) == 1 and problem.limits[0].is_sum


def search(problem: Problem, space: Space, upper: int, **options: Any) -> TwoSums:
    (cost_ahead,), (use_ahead,) = space.ahead
    ends, uppers = (problem.source, problem.target), (upper, problem.limits[0].upper)
    bounds = cost_ahead, use_ahead
    return TwoSums(space.graph, space.costs, bounds, ends, uppers, problem.stopping, space.descent, **options)


def solve(problem: Problem) -> None:
    first, (limit,) = None, problem.limits
    if problem.hierarchies and problem.is_near(limit.resources[0], -1, limit.upper):
        problem.hierarchies = {}
    if prepared := prepared_space(problem, may_reduce=True):
        first = prepared, search(problem, prepared, problem.upper)
        if _run(problem, *first, lagrange.first_label_budget(problem, prepared.is_exact)):
            return
    go_on(problem, first if prepared and prepared.is_exact else None)


def go_on(problem: Problem, paused: tuple[Space, TwoSums] | None) -> None:
    """With trees for bounds. A search whose bounds are as good is not begun again."""
    bounds = lower_bounds(problem)
    if bounds is None:
        return
    whole = whole_space(problem, bounds.ahead)
    space, labels = paused or (whole, search(problem, whole, problem.upper))
    label_budget = lagrange.label_budget(problem.graph, bounds.corridor) // (PREPARED_COST if paused else 1)
    if not _run(problem, space, labels, label_budget):
        del labels
        solve_hard(problem, bounds)


def solve_hard(problem: Problem, bounds: Bounds) -> None:
    space = whole_space(problem, bounds.ahead)
    weights, tree = lagrange.relax(problem, bounds)
    if problem.is_solved:
        return
    weightings = lagrange.Weightings(problem, bounds, 1)
    weightings.add(weights, tree)
    cost, use = (tree.totals_of(criterion.resources[0].backward) for criterion in problem.criteria)

    def run(upper: int) -> None:
        region = weightings.region(np.array([weights]) @ [float(upper), float(problem.limits[0].upper)])
        options = {"lower": problem.bound, "region": region, "completions": (cost, use, problem.value)}
        _run(problem, space, search(problem, space, upper, **options), NO_BUDGET, tree)

    lagrange.deepen(problem, run)


def _run(problem: Problem, space: Space, labels: TwoSums, label_budget: int, completions: Tree | None = None) -> bool:
    try:
        return bool(labels.advance(label_budget))
    finally:
        if labels.found >= 0:
            arcs = space.route(problem, labels.label_queue, labels.found)
            if completions is not None:
                rest = completions.route(problem.graph.head[arcs[-1]] if len(arcs) else problem.source)
                arcs = loop_free(problem, np.concatenate([arcs, rest]))
            problem.offer(arcs)
        problem.prove(labels.reached)
