"""Trips with stops. Each leg's own best route often settles them. If not, they are routes on a layered graph.

That graph has a layer for each leg, with only the nodes of the leg's *corridor*: those that a useful route can pass,
given that every other leg needs at least its own least total. Reaching a stop leads into the next layer.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.kernels import CLOSED, LARGEST
from narrows.kernels.traversal import along
from narrows.model.graph import Arcs, Graph
from narrows.query.criterion import Criterion
from narrows.routing.methods.single import peeling
from narrows.routing.solving.problem import OpenProblem, Problem, Solver

#: What an arc or a node of a layered graph takes for each resource, and thrice that besides: arrays and searches.
_BYTES = 24


class LayeredGraph(NamedTuple):
    """A problem without stops; and the arcs and nodes that its own copy, unless it is the problem itself."""

    problem: Problem
    origins: Arcs | None = None
    nodes: NDArray[np.int32] | None = None

    def original(self, arcs: Arcs) -> Arcs:
        return arcs if self.origins is None else self.origins.take(arcs)


def suits(problem: Problem) -> bool:
    return bool(problem.via)


def solve(problem: Problem, solver: Solver) -> None:
    resources = problem.objective.resources
    if len(resources) > 1 and not problem.limits and not problem.has_windows:  # The legs share only maxima.
        return _under_thresholds(problem) if len(resources) == 2 else peeling.solve(problem, 0, solver)
    for layered in layered_graphs(problem):
        lesser = layered.problem
        try:
            solver(lesser)
            lesser.prove(CLOSED)
        finally:
            problem.offer(None if lesser.arcs is None else layered.original(lesser.arcs))
            problem.prove(min(lesser.bound, lesser.objective.upper + 1))


def _under_thresholds(problem: Problem) -> None:
    """``peeling``, for a resource plus a maximum. A lower threshold changes only the legs that were above it."""
    first, gate = problem.objective.resources
    routes: dict[int, Arcs] = {}
    resource, threshold = first, LARGEST
    while threshold >= 0:
        for place, leg in enumerate(_legs(problem.variant(criteria=[Criterion([resource])]))):
            if place not in routes or gate.along(routes[place], leg.source) > threshold:
                if (arcs := leg.least_route(leg.objective.resources[0])) is None:
                    return
                routes[place] = arcs
        whole = np.concatenate(list(routes.values()))
        problem.offer(whole)
        problem.prove(least := first.along(whole, problem.source))
        threshold = min(gate.along(whole, problem.source) - 1, problem.upper - least)
        resource = first.only(gate.costs <= threshold)


def layered_graphs(problem: Problem, keeps_dominated: bool = False, widens: bool = True) -> Iterator[LayeredGraph]:
    """Graphs that hold every useful route up to their objective's upper bound, which rises to the problem's own.

    A route with a leg that another dominates is not useful, unless ``keeps_dominated``. None comes if the problem
    gets solved.
    """
    if not problem.via:
        yield LayeredGraph(problem)
        return
    routes: dict[int, list[Arcs]] = {}  # For each criterion, each leg's best route by its first resource.
    for index, criterion in enumerate(problem.criteria):
        resource = criterion.resources[0]
        if resource.potentials is None and not problem.is_solved:
            found = [leg.least_route(leg.criteria[index].resources[0]) for leg in _legs(problem)]
            routes[index] = [arcs for arcs in found if arcs is not None]
            whole = np.concatenate(routes[index]) if len(routes[index]) == len(found) else None
            least = CLOSED if whole is None else along(resource.costs, whole, resource.is_sum)
            problem.offer(whole)
            problem.prove(CLOSED if least > criterion.upper else least * (index == 0))

    def totals(index: int, by: int) -> list[int]:
        resource = problem.criteria[index].resources[0]
        return [along(resource.costs, arcs, resource.is_sum) for arcs in routes[by]]

    # Of two resources, a leg that has more of one than the best leg by the other has is dominated by that leg.
    is_pair = [len(each.resources) for each in problem.criteria] == [1, 1] and not problem.has_windows
    is_pair &= not keeps_dominated
    widens &= not is_pair and problem.objective.resources[0].is_sum
    start, last_size = problem.bound, 0
    gap = start // (2 * len(problem.via)) + 1 if widens else LARGEST
    while not problem.is_solved:
        uppers, radii = [min(start + gap, problem.upper), *(limit.upper for limit in problem.limits)], {}
        for index in routes:
            own, is_sum = totals(index, index), problem.criteria[index].resources[0].is_sum
            radii[index] = [uppers[index] - (sum(own) - each) * is_sum for each in own]
            if is_pair:
                radii[index] = list(map(min, radii[index], totals(index, 1 - index)))
        layered, size = _layered(problem, radii, uppers[0])
        yield from [] if layered is None else [layered]
        problem.stopping.reserve(-size)
        problem.prove(uppers[0] + 1)
        gap, last_size = LARGEST if 0 < size == last_size else 4 * gap, size


def whole_layers(problem: Problem) -> LayeredGraph:
    """Layers that hold every route, and say no more than which arcs are open. Some route must exist."""
    if not problem.via:
        return LayeredGraph(problem)
    layered, _ = _layered(
        problem.variant(criteria=[problem.open_arcs()]), {0: [LARGEST] * (1 + len(problem.via))}, LARGEST
    )
    assert layered is not None
    return layered


def _legs(problem: Problem) -> Iterator[Problem]:
    ends = [problem.source, *problem.via, problem.target]
    has_zone = problem.zones is not None and problem.zones[ends[1:]].any()
    for source, target in pairwise(ends):
        criteria = problem.criteria
        if has_zone:
            is_open = problem.graph.entering_none(problem.zones, [target]) | (problem.graph.tail == problem.graph.head)
            criteria = [criterion.only(is_open) for criterion in criteria]
        yield problem.variant(OpenProblem, source=source, target=target, criteria=criteria, via=())


def _corridor(leg: Problem, radii: dict[int, int]) -> NDArray[np.int32] | None:
    tree = None
    for index, radius in sorted(radii.items(), reverse=True):
        resource = leg.criteria[index].resources[0]
        if resource.is_sum and radius < leg.criteria[index].most // 2:  # A wider one would rule out little.
            tree = leg.corridor(resource, radius, None if tree is None else tree.bound)
    tree = tree or leg.to_target(leg.objective.resources[0], radius=radii[0])
    return tree.nodes() if tree.holds(leg.source) else None


def _layered(problem: Problem, radii: dict[int, list[int]], upper: int) -> tuple[LayeredGraph | None, int]:
    """The graph, unless a leg has no corridor; and the memory that was reserved for it."""
    graph, layers, count, size = problem.graph, [], 0, 0
    each_takes = _BYTES * (3 + sum(len(criterion.resources) for criterion in problem.criteria))
    numbers = np.full(graph.node_count, -1, np.int32)
    for place, leg in enumerate(_legs(problem)):
        nodes = _corridor(leg, {index: each[place] for index, each in radii.items()})
        if nodes is None:
            return None, size
        # A layer begins with its leg's source, so the node after its last is the next layer's copy of its target.
        nodes = np.append(np.int32(leg.source), nodes[(nodes != leg.source) & (nodes != leg.target)])
        numbers[nodes], numbers[leg.target] = np.arange(count, count + len(nodes)), count + len(nodes)
        arcs = graph.leaving(nodes)
        arcs = arcs[(numbers[graph.head[arcs]] >= 0) & (leg.objective.resources[0].costs[arcs] < CLOSED)]
        problem.stopping.reserve(each_takes * (len(arcs) + len(nodes)))
        size += each_takes * (len(arcs) + len(nodes))
        layers.append((nodes, arcs, numbers[graph.tail[arcs]], numbers[graph.head[arcs]]))
        numbers[nodes] = numbers[leg.target] = -1
        count += len(nodes)
    nodes, origins, tails, heads = map(np.concatenate, zip(*layers, strict=True))
    nodes, graph = np.append(nodes, np.int32(problem.target)), Graph(count + 1, tails, heads, True)
    criteria = [
        each._replace(resources=[resource.copied_to(graph, origins, nodes) for resource in each.resources])
        for each in (problem.objective._replace(upper=upper), *problem.limits)
    ]
    return LayeredGraph(type(problem)(graph, 0, count, criteria, problem.stopping), origins, nodes), size
