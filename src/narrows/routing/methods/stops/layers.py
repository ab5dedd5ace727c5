"""The layered graph of a trip with waypoints, on which its routes are ordinary ones.

The graph has a layer for each leg, with only the nodes of the leg's *corridor*: those that a useful route can pass,
given that every other leg needs at least its own least total. Reaching a waypoint leads into the next layer.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from narrows.kernels import CLOSED, LARGEST
from narrows.kernels.traversal import along
from narrows.model.graph import Arcs, Graph, Nodes
from narrows.query.resource import Resource
from narrows.routing.search_graph.waypoints import Waypoint
from narrows.routing.solving.problem import OpenProblem, Problem

#: What an arc or a node of a layered graph takes for each resource: its cost, by arc and in both orders of the slots.
_BYTES_PER_RESOURCE = 24
#: What it takes besides, for the graph and for searches over it.
_BYTES_BESIDES = 72
#: Each graph's room above the lower bound is so many times the last one's, so that few are built.
_WIDENING = 4

#: For some criteria, by their positions: a value for each leg.
_ByLeg = dict[int, list[int]]


class LayeredGraph(NamedTuple):
    """A problem without waypoints; and the arcs and nodes that its own copy, unless it is the problem itself."""

    problem: Problem
    origins: Arcs | None = None
    nodes: Nodes | None = None

    def original(self, arcs: Arcs) -> Arcs:
        return arcs if self.origins is None else self.origins.take(arcs)


def legs_of(problem: Problem) -> Iterator[Problem]:
    sources = [problem.source, *(waypoint.departure for waypoint in problem.via)]
    targets = [*(waypoint.arrival for waypoint in problem.via), problem.target]
    for source, target in zip(sources, targets, strict=True):
        yield problem.variant(OpenProblem, source=source, target=target, via=())


def are_legs_free(problem: Problem) -> bool:
    """Whether any route of one leg may follow any route of the leg before it."""
    return not any(waypoint.onward for waypoint in problem.via)


def layered_graphs(problem: Problem, keeps_dominated: bool = False, widens: bool = True) -> Iterator[LayeredGraph]:
    """Graphs that hold every useful route up to their objective's upper bound, which rises to the problem's own.

    A route with a leg that another dominates is not useful, unless ``keeps_dominated``. No graph comes once the
    problem is solved.
    """
    if not problem.via:
        yield LayeredGraph(problem)
        return
    best_legs = _best_legs(problem)
    # Of two resources, a leg that has more of one than the best leg by the other has is dominated by that leg.
    is_pair = [len(criterion.resources) for criterion in problem.criteria] == [1, 1] and not problem.has_windows
    drops_dominated = is_pair and not keeps_dominated and are_legs_free(problem)
    widens = widens and not drops_dominated and problem.objective.resources[0].is_sum
    start, last_size = problem.bound, 0
    gap = start // (2 * len(problem.via)) + 1 if widens else LARGEST
    while not problem.is_solved:
        upper = min(start + gap, problem.upper)
        layered, size = _layered(problem, _radii(problem, best_legs, upper, drops_dominated), upper)
        if layered is not None:
            yield layered
        problem.stopping.reserve(-size)
        problem.prove(upper + 1)
        gap = LARGEST if 0 < size == last_size else _WIDENING * gap
        last_size = size


def whole_layers(problem: Problem) -> LayeredGraph:
    """Layers that hold every route, and say no more than which arcs are open. Some route must exist."""
    if not problem.via:
        return LayeredGraph(problem)
    counted = problem.variant(criteria=[problem.open_arcs()])
    layered, _ = _layered(counted, {0: [LARGEST] * (1 + len(problem.via))}, LARGEST)
    assert layered is not None
    return layered


def _best_legs(problem: Problem) -> dict[int, list[Arcs]]:
    """For each criterion, each leg's best route by its first resource. Together those may solve the problem."""
    best_legs = {}
    for index, criterion in enumerate(problem.criteria):
        resource = criterion.resources[0]
        if resource.potentials is not None or problem.is_solved:
            continue
        legs = []
        for leg in legs_of(problem):
            arcs = leg.least_route(resource)
            if arcs is None:
                problem.prove(CLOSED)
                return {}
            legs.append(arcs)
        best_legs[index] = legs
        whole = np.concatenate(legs)
        if all(waypoint.allows(legs[at], legs[at + 1]) for at, waypoint in enumerate(problem.via)):
            problem.offer(whole)
        least = along(resource.costs, whole, resource.is_sum)
        if least > criterion.upper:
            problem.prove(CLOSED)
        elif index == 0:
            problem.prove(least)
    return best_legs


def _radii(problem: Problem, best_legs: dict[int, list[Arcs]], upper: int, drops_dominated: bool) -> _ByLeg:
    """The most that each leg of a useful route can have of each criterion's first resource."""
    radii = {}
    for index, legs in best_legs.items():
        resource = problem.criteria[index].resources[0]
        most = upper if index == 0 else problem.criteria[index].upper
        leasts = [along(resource.costs, arcs, resource.is_sum) for arcs in legs]
        slack = most - sum(leasts)
        radii[index] = [least + slack if resource.is_sum else most for least in leasts]
        if drops_dominated:
            by_the_other = [along(resource.costs, arcs, resource.is_sum) for arcs in best_legs[1 - index]]
            radii[index] = list(map(min, radii[index], by_the_other))
    return radii


def _corridor(leg: Problem, radii: dict[int, int]) -> Nodes | None:
    """The nodes on the leg's routes within some radii; None if there are no such routes."""
    tree = None
    for index, radius in sorted(radii.items(), reverse=True):
        criterion = leg.criteria[index]
        if criterion.resources[0].is_sum and radius < criterion.most // 2:  # A wider one would rule out little.
            tree = leg.corridor(criterion.resources[0], radius, None if tree is None else tree.bound)
    if tree is None:
        tree = leg.to_target(leg.objective.resources[0], radii[0])
    return tree.nodes() if tree.holds(leg.source) else None


class _Layer(NamedTuple):
    """The nodes and arcs that a layer copies, and the ends of its arcs in the layered graph."""

    nodes: Nodes
    origins: Arcs
    tails: Nodes
    heads: Nodes


def _ways_on(waypoint: Waypoint | None) -> list[frozenset[int] | None]:
    """The distinct sets of arcs by which a route may leave a waypoint. None stands for all."""
    if waypoint is None or not waypoint.onward:
        return [None]
    return list(dict.fromkeys(waypoint.onward.values()))


def _layer(
    leg: Problem, corridor: Nodes, before: Waypoint | None, after: Waypoint | None, first: int, numbers: Nodes
) -> _Layer:
    """One leg's layer, whose nodes are numbered from ``first``. ``numbers`` is scratch memory, all -1.

    A layer begins with a copy of its leg's source for each of ``_ways_on``. So the nodes after its last are the next
    layer's copies of its target.
    """
    graph, ways_on = leg.graph, _ways_on(before)
    inner = corridor[(corridor != leg.source) & (corridor != leg.target)]
    nodes = np.concatenate([np.full(len(ways_on), leg.source, np.int32), inner])
    numbers[inner] = first + len(ways_on) + np.arange(len(inner))
    numbers[leg.source], numbers[leg.target] = first, first + len(nodes)

    leaving_source = graph.forward.arcs[graph.forward.slots(leg.source)]
    runs = [leaving_source if way is None else np.array(sorted(way), np.int32) for way in ways_on]
    inner_arcs = graph.leaving(inner)
    arcs = np.concatenate([*runs, inner_arcs])
    copies = np.arange(first, first + len(runs), dtype=np.int32).repeat([len(run) for run in runs])
    tails = np.concatenate([copies, numbers[graph.tail[inner_arcs]]])
    heads = np.where(graph.head[arcs] == graph.tail[arcs], tails, numbers[graph.head[arcs]])
    is_kept = (heads >= 0) & (leg.objective.resources[0].costs[arcs] < CLOSED)
    if after is not None and after.passing:
        is_kept &= ~np.isin(arcs, list(after.passing))
    if after is not None and after.onward:
        next_ways = _ways_on(after)
        for position in np.flatnonzero(graph.head[arcs] == leg.target).tolist():
            heads[position] += next_ways.index(after.onward[arcs.item(position)])
    numbers[nodes] = numbers[leg.target] = -1
    return _Layer(nodes, arcs[is_kept], tails[is_kept], heads[is_kept])


def _layered(problem: Problem, radii: _ByLeg, upper: int) -> tuple[LayeredGraph | None, int]:
    """The layered graph, unless a leg has no corridor; and the memory that was reserved for it."""
    resource_count = sum(len(criterion.resources) for criterion in problem.criteria)
    numbers = np.full(problem.graph.node_count, -1, np.int32)
    waypoints = [None, *problem.via, None]
    layers: list[_Layer] = []
    node_count = size = 0
    for position, leg in enumerate(legs_of(problem)):
        corridor = _corridor(leg, {index: by_leg[position] for index, by_leg in radii.items()})
        if corridor is None:
            return None, size
        layer = _layer(leg, corridor, waypoints[position], waypoints[position + 1], node_count, numbers)
        layer_size = (_BYTES_BESIDES + _BYTES_PER_RESOURCE * resource_count) * (len(layer.origins) + len(layer.nodes))
        problem.stopping.reserve(layer_size)
        size += layer_size
        node_count += len(layer.nodes)
        layers.append(layer)
    nodes, origins, tails, heads = (np.concatenate(column) for column in zip(*layers, strict=True))
    nodes = np.append(nodes, np.int32(problem.target))
    graph = Graph(node_count + 1, tails, heads, True)
    criteria = []
    for criterion in (problem.objective._replace(upper=upper), *problem.limits):
        copies = [_copied(each, graph, origins, nodes, problem.via, layers) for each in criterion.resources]
        criteria.append(criterion._replace(resources=copies))
    return LayeredGraph(type(problem)(graph, 0, node_count, criteria, problem.stopping), origins, nodes), size


def _copied(
    resource: Resource, graph: Graph, origins: Arcs, nodes: Nodes, via: Sequence[Waypoint], layers: Sequence[_Layer]
) -> Resource:
    """A resource on the layered graph. Each layer's potentials shift, so that a waypoint's two nodes agree."""
    copy = resource.copied_to(graph, origins, nodes)
    if resource.potentials is None or copy.potentials is None:
        return copy
    steps = [resource.potentials[each.arrival] - resource.potentials[each.departure] for each in via]
    shifts = np.cumsum([0, *steps]).repeat([len(layer.nodes) for layer in layers])
    return replace(copy, potentials=copy.potentials + np.append(shifts, shifts[-1]))
