"""The best route by way of waypoints. Each leg's own best route often settles it. If not, it is on a layered graph."""

import numpy as np

from narrows.kernels import CLOSED, LARGEST
from narrows.model.graph import Arcs
from narrows.routing.methods import choice
from narrows.routing.methods.single import peeling
from narrows.routing.methods.stops.layers import are_legs_free, layered_graphs, legs_of
from narrows.routing.solving.problem import Problem


def solve(problem: Problem) -> None:
    problem.method = "leg by leg"
    resources = problem.objective.resources
    share_only_maxima = len(resources) > 1 and not problem.limits and not problem.has_windows
    if share_only_maxima and len(resources) == 2 and are_legs_free(problem):
        _solve_under_thresholds(problem)
    elif share_only_maxima:
        peeling.solve(problem, 0, solve)
    else:
        _solve_on_layers(problem)


def _solve_on_layers(problem: Problem) -> None:
    for layered in layered_graphs(problem):
        lesser = layered.problem
        try:
            choice.solve(lesser)
            lesser.prove(CLOSED)
        finally:
            if lesser.arcs is not None:
                problem.offer(layered.original(lesser.arcs))
            problem.prove(min(lesser.bound, lesser.objective.upper + 1))


def _solve_under_thresholds(problem: Problem) -> None:
    """``peeling``, for a resource plus a maximum. A lower threshold changes only the legs that were above it."""
    first, maximum = problem.objective.resources
    routes: dict[int, Arcs] = {}
    resource, threshold = first, LARGEST
    while threshold >= 0:
        for position, leg in enumerate(legs_of(problem)):
            if position in routes and maximum.along(routes[position], leg.source) <= threshold:
                continue
            arcs = leg.least_route(resource)
            if arcs is None:
                return
            routes[position] = arcs
        whole = np.concatenate(list(routes.values()))
        least = first.along(whole, problem.source)
        problem.offer(whole)
        problem.prove(least)
        threshold = min(maximum.along(whole, problem.source) - 1, problem.upper - least)
        resource = first.only(maximum.costs <= threshold)
