"""Turns what it can of a trip into closed arcs, and picks the method for the rest."""

import math
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from narrows.kernels import LARGEST, StoppedError
from narrows.model.graph import Arcs, Graph
from narrows.query.costs import both
from narrows.query.criterion import Criterion
from narrows.query.resource import RESOURCE_BYTES_PER_ARC, Resource
from narrows.routing.methods import general, legs, one_limit, one_measure, threshold, two_maxima
from narrows.routing.methods.loops import without_needless_stops
from narrows.routing.problem import Problem, Solver
from narrows.routing.trip import EVERYWHERE, Trip


class Method(NamedTuple):
    name: str
    suits: Callable[[Problem], bool]
    solve: Solver


def _solve(problem: Problem) -> None:
    method_for(problem).solve(problem)


#: The first that suits a problem solves it. The last suits all that have no stops.
METHODS = [
    Method("leg by leg", legs.suits, partial(legs.solve, solver=_solve)),
    Method("Dijkstra", one_measure.suits, one_measure.solve),
    Method("threshold search", threshold.suits, threshold.solve),
    Method("spanning forests", two_maxima.suits, two_maxima.solve),
    Method("label setting on two sums", one_limit.suits, one_limit.solve),
    Method("multi-criteria label setting", general.suits, general.solve),
]


class Outcome(NamedTuple):
    """The best route with its loops at chargers; its value and a proved bound, in units; what stopped it."""

    arcs: Arcs | None
    value: int
    bound: int
    stopped_by: str | None
    method: str


def method_for(problem: Problem) -> Method:
    return next(method for method in METHODS if method.suits(problem))


def solve(trip: Trip, objective: Criterion, limits: Sequence[Criterion]) -> Outcome:
    return solve_posed(pose(trip, [objective], limits))


def solve_posed(problem: Problem) -> Outcome:
    method = method_for(problem)
    stopped_by = attempt(method.solve, problem)
    stopped_by = None if problem.is_solved else stopped_by
    may_wander = not problem.objective.resources[0].is_sum and not stopped_by and problem.arcs is not None
    if may_wander and (problem.has_windows or (problem.via and not problem.limits)):
        attempt(_straighten, problem)
    arcs = None if problem.arcs is None else without_needless_stops(problem, problem.arcs)
    value = problem.value if arcs is problem.arcs or arcs is None else problem.objective.along(arcs, problem.source)
    return Outcome(arcs, value, problem.bound if stopped_by else value, stopped_by, method.name)


def _straighten(problem: Problem) -> None:
    """Many routes share their maxima. Offer the one of them with the fewest edges."""
    assert problem.arcs is not None
    masks = [each.costs <= each.along(problem.arcs, problem.source) for each in problem.objective.resources]
    criteria = [problem.count_of_arcs(len(problem.arcs)), *problem.limits]
    problem.solve_within(np.logical_and.reduce(masks), criteria, _solve)


def attempt(solver: Solver, problem: Problem) -> str | None:
    """Run a method, and say what stopped it, if anything."""
    try:
        solver(problem)
    except StoppedError as error:
        return str(error)
    except MemoryError:
        return "memory limit"
    return None


def pose(trip: Trip, objectives: Sequence[Criterion], limits: Sequence[Criterion]) -> Problem:
    """Its criteria are the objectives, then the rules' own, then the limits that closed arcs cannot stand for.

    A limit on a criterion that is there anyway only lowers its upper bound.
    """
    net, carried = trip.net, [each for rule in trip.rules for each in rule.criteria(trip.target)]
    given = [*objectives, *carried, *limits]
    # A best route is at most this many routes without a repeated node: no leg charges twice at one place.
    repeats = (1 + len(trip.via)) * math.prod([1 + len(rule.chargers) for rule in trip.rules])
    by_key: dict[Hashable, Criterion] = {}
    for place, each in enumerate(given):
        key, upper, most = each.key, each.upper, each.most
        if each.is_bottleneck:
            upper = most
        elif repeats > 1:
            most = min(LARGEST, most * repeats)
        if upper < by_key[key].upper if key in by_key else upper < most or place < len(given) - len(limits):
            by_key[key] = Criterion(each.resources, min(upper, most), most, key=key)
    wanted = [by_key[each.key] for each in objectives]
    graph, criteria = _on_open_arcs(trip, wanted + list(by_key.values())[len({each.key for each in wanted}) :], given)
    hierarchies = net.hierarchies if graph is net.graph else {}
    return Problem(graph, trip.source, trip.target, criteria, trip.stopping, hierarchies, trip.via, net.zones)


def _on_open_arcs(trip: Trip, wanted: list[Criterion], given: Sequence[Criterion]) -> tuple[Graph, list[Criterion]]:
    """The graph with the rules' loops, and the wanted criteria without the arcs that anything given closes."""
    net, graph = trip.net, trip.net.graph
    closing = {
        (each.key, each.upper if each.is_bottleneck else None): each
        for each in given
        if each.finite is not None or (each.is_bottleneck and each.upper < each.most)
    }
    rules = [rule for rule in trip.rules if rule.closed_nodes or len(rule.chargers)]
    zones = None if trip.target == EVERYWHERE else net.zones
    if not closing and not rules and zones is None:
        return graph, wanted
    ways_in = None if zones is None else tuple(node for node in (*trip.via, trip.target) if zones[node])
    for rule in rules:
        if len(rule.chargers):
            graph = net.cache.get(("loops", rule.key), partial(graph.with_loops, rule.chargers), 64 * graph.arc_count)

    def resources(criterion: Criterion) -> list[Resource]:
        is_open = None if ways_in is None else net.graph.entering_none(zones, ways_in)
        if closed_nodes := [node for rule in rules for node in rule.closed_nodes]:
            is_open = both(is_open, ~np.isin(net.graph.head, closed_nodes, kind="table"))
        for (_, upper), other in closing.items():
            is_open = both(is_open, other.finite if upper is None else other.resources[0].costs <= upper)
        own = (criterion if is_open is None else criterion.only(is_open)).resources
        return own if graph is net.graph else [resource.with_loops(graph) for resource in own]

    key, size = (ways_in, *(rule.key for rule in rules), *closing), RESOURCE_BYTES_PER_ARC * graph.arc_count
    return graph, [
        each._replace(resources=net.cache.get((each.key, key), partial(resources, each), size * len(each.resources)))
        for each in wanted
    ]
