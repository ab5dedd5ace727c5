"""Hard searches whose objective has a maximum: fix a threshold on the maximum, and solve what is left.

Lagrangian bounds say little about a maximum. Under a threshold the maximum only closes arcs, and they work again. A
maximum alone is found by bisection. Beside other terms it is peeled: its threshold falls from route to route, and
every route that could still be better lies at or below the threshold.
"""

import numpy as np

from narrows.query.criterion import Criterion
from narrows.routing.solving.problem import AnyRoute, Problem, Solver


def solve(problem: Problem, least_maximum: int, solver: Solver) -> None:
    """Offer the problem its best route, with ``solver`` for the subproblem under each threshold.

    The last resource of the objective must be a maximum, of at least ``least_maximum`` on any route.
    """
    if len(problem.objective.resources) == 1:
        _bisect(problem, solver)
    else:
        _peel(problem, least_maximum, solver)


def _bisect(problem: Problem, solver: Solver) -> None:
    """Solve for a maximum alone, by asking whether any route keeps the limits under the middle threshold."""
    costs = problem.objective.resources[0].costs
    candidates = np.unique(costs)
    while True:
        candidates = candidates[(problem.bound <= candidates) & (candidates <= problem.upper)]
        if len(candidates) == 0:
            return
        threshold = int(candidates[len(candidates) // 2])
        subproblem = problem.solve_within(costs <= threshold, problem.limits, solver, AnyRoute)
        if subproblem.arcs is None:
            problem.prove(threshold + 1)


def _peel(problem: Problem, least_maximum: int, solver: Solver) -> None:
    """Solve for a maximum plus other terms, by minimising the other terms under ever lower thresholds."""
    *other_terms, maximum = problem.objective.resources
    threshold = problem.upper
    while threshold >= least_maximum:
        criteria = [Criterion(other_terms, problem.upper - least_maximum), *problem.limits]
        subproblem = problem.solve_within(maximum.costs <= threshold, criteria, solver)
        if subproblem.arcs is None:
            return
        # The other terms only grow as the threshold falls, so a better route must have a lower maximum.
        problem.prove(subproblem.value + least_maximum)
        route_maximum = maximum.along(subproblem.arcs, problem.source)
        threshold = min(route_maximum - 1, problem.upper - subproblem.value)
