"""A sum under one sum limit: label setting with constant-time dominance, then Lagrangian bounds if it is hard."""

from typing import Any

import numpy as np

from narrows.kernels.dijkstra import Tree
from narrows.kernels.two_sums import TwoSums
from narrows.routing.methods import lagrange
from narrows.routing.methods.bounds import Ahead, lower_bounds, prepared_bounds
from narrows.routing.methods.loops import without_loops
from narrows.routing.problem import NO_BUDGET, Problem


def suits(problem: Problem) -> bool:
    return problem.objective.is_sum and len(problem.limits) == 1 and problem.limits[0].is_sum


def search(problem: Problem, ahead: Ahead, upper: int, **options: Any) -> TwoSums:
    (cost,), (use,) = problem.objective.resources, problem.limits[0].resources
    costs, bounds = (cost.forward, use.forward), (ahead[0][0], ahead[1][0])
    ends, uppers = (problem.source, problem.target), (upper, problem.limits[0].upper)
    return TwoSums(problem.graph.forward, costs, bounds, ends, uppers, problem.stopping, **options)


def solve(problem: Problem) -> None:
    prepared = prepared_bounds(problem)
    if prepared and _run(problem, search(problem, prepared, problem.upper), lagrange.first_label_budget(problem) * 4):
        return
    bounds = lower_bounds(problem)
    if bounds is None:
        return
    if _run(problem, search(problem, bounds.ahead, problem.upper), lagrange.label_budget(problem, bounds)):
        return
    weights, tree = lagrange.relax(problem, bounds)
    if problem.is_solved:
        return
    weightings = lagrange.Weightings(problem, bounds, 1)
    weightings.add(weights, tree)
    cost, use = (tree.totals_of(criterion.resources[0].backward) for criterion in problem.criteria)

    def run(upper: int) -> None:
        region = weightings.region(np.array([weights]) @ [float(upper), float(problem.limits[0].upper)])
        options = {"lower": problem.bound, "region": region, "completions": (cost, use, problem.value)}
        _run(problem, search(problem, bounds.ahead, upper, **options), NO_BUDGET, tree)

    lagrange.deepen(problem, run)


def _run(problem: Problem, labels: TwoSums, label_budget: int, completions: Tree | None = None) -> bool:
    try:
        return labels.advance(label_budget)
    finally:
        if labels.found >= 0:
            arcs = labels.frontier.arcs(labels.found)
            if completions is not None:
                rest = completions.route(problem.graph.head[arcs[-1]] if len(arcs) else problem.source)
                arcs = without_loops(problem.graph, np.concatenate([arcs, rest]))
            problem.offer(arcs)
        problem.prove(labels.reached)
