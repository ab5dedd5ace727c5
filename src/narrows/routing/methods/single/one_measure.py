"""One sum, or one bottleneck, with no limit left after masking: Dijkstra's algorithm."""

import numpy as np

from narrows.kernels import StoppedError
from narrows.query.resource import Resource
from narrows.routing.solving.problem import Problem

NAME = "Dijkstra"


def suits(problem: Problem) -> bool:
    return not problem.limits and len(problem.objective.resources) == 1 and not problem.has_windows


def solve(problem: Problem) -> None:
    (resource,) = problem.objective.resources
    try:
        problem.least_route(resource)
    except StoppedError as error:
        problem.prove(error.reached)
        raise
    problem.prove(problem.value)
    if not resource.is_sum and problem.arcs is not None:
        fewest_edges(problem, [(resource, problem.value)])


def fewest_edges(problem: Problem, thresholds: list[tuple[Resource, int]]) -> None:
    """Offer the route with the fewest edges within some thresholds.

    Many routes share a bottleneck, and the first that a search meets may wander over the whole network.
    """
    graph = problem.graph
    is_open = np.logical_and.reduce([resource.costs <= threshold for resource, threshold in thresholds])
    problem.offer(graph.route_to(graph.reached_from([problem.source], is_open), problem.target))
