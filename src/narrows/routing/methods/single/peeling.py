"""Hard searches whose objective has a maximum: fix a threshold on it, and solve what is left.

Lagrangian bounds say little about a maximum. Under a threshold it is only a mask, and they work again.
"""

import numpy as np

from narrows.query.criterion import Criterion
from narrows.routing.solving.problem import AnyRoute, Problem, Solver


def solve(problem: Problem, least_maximum: int, solver: Solver) -> None:
    """The last resource of the objective is a maximum, of at least ``least_maximum`` on any route."""
    *rest, gate = problem.objective.resources
    if not rest:
        levels = np.unique(gate.costs)
        while len(levels := levels[(problem.bound <= levels) & (levels <= problem.upper)]):
            threshold = int(levels[len(levels) // 2])
            if problem.solve_within(gate.costs <= threshold, problem.limits, solver, AnyRoute).arcs is None:
                problem.prove(threshold + 1)
        return
    threshold = problem.upper
    while threshold >= least_maximum:
        criteria = [Criterion(rest, problem.upper - least_maximum), *problem.limits]
        lesser = problem.solve_within(gate.costs <= threshold, criteria, solver)
        if lesser.arcs is None:
            return
        # The rest only grows as the threshold falls, so a better route must have a lower maximum.
        problem.prove(lesser.value + least_maximum)
        threshold = min(gate.along(lesser.arcs, problem.source) - 1, problem.upper - lesser.value)
