"""What label setting runs over: the graph or a reduction of it, with lower bounds to the target."""

from typing import NamedTuple, cast

import numpy as np

from narrows.kernels import StoppedError
from narrows.kernels.adjacency import Adjacency
from narrows.kernels.label_queue import LabelQueue
from narrows.kernels.shortcuts import Descent
from narrows.kernels.traversal import without_loops
from narrows.model.graph import Arcs
from narrows.model.hierarchy import Hierarchy
from narrows.model.reduction import Reduction
from narrows.model.trails import Trails
from narrows.query.resource import Longs
from narrows.routing.methods.bounds.trees import Ahead
from narrows.routing.solving.problem import Problem

#: A label takes about this many times as long on a prepared space, which finds its bounds as it goes.
PREPARED_COST = 2
#: What a reduction takes for each arc: itself, and each of its costs.
_BYTES_PER_ARC, _COST_BYTES_PER_ARC = 50, 16


class Space(NamedTuple):
    """``costs`` are those of each criterion's first resource. Only a reduced one has the last two fields."""

    graph: Adjacency
    costs: list[Longs]
    ahead: Ahead
    #: Whether its bounds know which arcs are closed.
    is_exact: bool = True
    descent: Descent | None = None
    reduction: Reduction | None = None

    def route(self, problem: Problem, label_queue: LabelQueue, mark: int) -> Arcs:
        links: Arcs = label_queue.arcs(mark)
        if self.reduction is None:
            return links
        return self.reduction.route(problem.source, links, problem.objective.resources[0].has_zero)


def unpacked(problem: Problem, reduction: Reduction | None, trails: Trails, objectives: int) -> Trails:
    """The routes of a front in arcs, given them in links."""
    if reduction is None:
        return trails
    trails = Trails(*reduction.shortcuts.trails(*trails))
    # A loop that cost anything would have left its route dominated.
    resources = [each.resources[0] for each in problem.criteria[:objectives]]
    may_loop = all(each.has_zero for each in resources)
    if may_loop and not np.any([each.costs.take(trails.arcs) for each in resources], axis=0).all():
        return loop_free_trails(problem, trails)
    return trails


def loop_free(problem: Problem, arcs: Arcs) -> Arcs:
    """A walk from the source, cut short wherever it returns to a node. That makes no sum worse."""
    return without_loops(problem.graph.head, problem.source, arcs, problem.graph.pool)


def loop_free_trails(problem: Problem, trails: Trails) -> Trails:
    return Trails.of([loop_free(problem, trails.route(index)) for index in range(len(trails.ends))])


def whole_space(problem: Problem, ahead: Ahead, is_exact: bool = True) -> Space:
    return Space(problem.graph.forward, [each.resources[0].forward for each in problem.criteria], ahead, is_exact)


def prepared_space(problem: Problem, may_reduce: bool) -> Space | None:
    """Its bounds cost next to nothing until they are used. None unless every criterion is one prepared resource."""
    hierarchies, is_exact = [], True
    for criterion in problem.criteria:
        resource = criterion.resources[0]
        hierarchy = problem.hierarchy(resource) if len(criterion.resources) == 1 else None
        if hierarchy is None:
            return None
        hierarchies.append(hierarchy)
        is_exact = is_exact and resource.is_given_by(hierarchy)
    ahead = [[bound] for bound in problem.potentials(hierarchies)]
    return (may_reduce and _on_prepared_reduction(problem, ahead)) or whole_space(problem, ahead, is_exact)


def _on_prepared_reduction(problem: Problem, ahead: Ahead) -> Space | None:
    if (reduction := problem.reduction()) is None:
        return None
    costs = [cast(Hierarchy, problem.hierarchy(each.resources[0])).reduced_costs for each in problem.criteria]
    return _over(reduction, costs, ahead, problem.target)


def reduced_space(problem: Problem, ahead: Ahead) -> Space | None:
    """For sums. Building the reduction takes about as long as twenty trees, so the network keeps it.

    None if that would pass the memory limit, within which a search without it may still end.
    """
    if prepared := _on_prepared_reduction(problem, ahead):
        return prepared
    resources = [each.resources[0] for each in problem.criteria]

    def build() -> tuple[Reduction, list[Longs]]:
        reduction = Reduction.of(problem.graph, [each.costs for each in resources], problem.stopping, False)
        return reduction, [reduction.in_slot_order(each.costs) for each in resources]

    size = (_BYTES_PER_ARC + _COST_BYTES_PER_ARC * len(resources)) * problem.graph.arc_count
    try:
        built = build() if problem.cache is None else problem.cache.get(("reduction", *resources), build, size)
    except StoppedError:
        problem.stopping.check()
        return None
    return _over(*built, ahead, problem.target)


def _over(reduction: Reduction, costs: list[Longs], ahead: Ahead, target: int) -> Space:
    return Space(reduction.layout.forward, costs, ahead, True, reduction.descent(target), reduction)
