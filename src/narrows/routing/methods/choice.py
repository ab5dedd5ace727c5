"""Picks the method for a problem without waypoints, from the problem's shape."""

from collections.abc import Callable
from typing import NamedTuple

from narrows.routing.methods.single import general, one_limit, one_measure, threshold, two_maxima
from narrows.routing.solving.problem import Problem, Solver


class Method(NamedTuple):
    name: str
    suits: Callable[[Problem], bool]
    solve: Solver


#: The first that suits a problem solves it. The last suits all.
METHODS = [
    Method("Dijkstra", one_measure.suits, one_measure.solve),
    Method(one_limit.NAME, one_limit.suits, one_limit.solve),
    Method("threshold search", threshold.suits, threshold.solve),
    Method("spanning forests", two_maxima.suits, two_maxima.solve),
    Method("multi-criteria label setting", general.suits, general.solve),
]


def solve(problem: Problem) -> None:
    for method in METHODS:
        if method.suits(problem):
            problem.method = method.name
            method.solve(problem)
            return
