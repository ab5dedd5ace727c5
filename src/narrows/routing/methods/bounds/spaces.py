"""What label setting runs over: the graph or a reduction of it, with lower bounds to the target."""

from typing import NamedTuple

import numpy as np

from narrows.kernels import StoppedError
from narrows.kernels.adjacency import Adjacency
from narrows.kernels.label_queue import LabelQueue
from narrows.kernels.shortcuts import Descent
from narrows.kernels.traversal import without_loops
from narrows.model.graph import Arcs
from narrows.model.reduction import Reduction
from narrows.model.trails import Trails
from narrows.query.resource import Fit, Longs, Resource
from narrows.routing.methods.bounds.trees import Ahead
from narrows.routing.solving.problem import Problem
from narrows.routing.solving.progress import Progress

#: A label takes about this many times as long on a prepared space, which finds its bounds as it goes.
PREPARED_COST = 2


class Space(NamedTuple):
    """``costs`` are those of each criterion's first resource. Only a reduced one has the last three fields."""

    graph: Adjacency
    costs: list[Longs]
    ahead: Ahead
    #: Whether its bounds know which arcs are closed.
    is_exact: bool = True
    descent: Descent | None = None
    reduction: Reduction | None = None
    #: Whether that reduction is the prepared one, which the network keeps.
    is_prepared: bool = False

    def route(self, source: int, cost: Resource, label_queue: LabelQueue, mark: int) -> Arcs:
        return self.arcs_of(source, cost, label_queue.arcs(mark))

    def arcs_of(self, source: int, cost: Resource, links: Arcs) -> Arcs:
        """A route over this space, in the arcs of the whole graph."""
        if self.reduction is None:
            return links
        return self.reduction.route(source, links, cost.has_zero)


class PackedTrails(NamedTuple):
    """Routes from one source in arcs; or in the links of a prepared reduction, which the network keeps anyway."""

    trails: Trails
    reduction: Reduction | None = None
    source: int = 0

    def route(self, index: int) -> Arcs:
        links = self.trails.route(index)
        return links if self.reduction is None else self.reduction.route(self.source, links, True)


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
    """A space whose bounds need no search of this trip's own; None unless the distances serve all the criteria.

    Only a problem of sums ``may_reduce``.
    """
    if problem.distances is None:
        return None
    resources = []
    for criterion in problem.criteria:
        resources += criterion.resources
    return space_on_distances(problem, resources, may_reduce) if len(resources) == len(problem.criteria) else None


def space_on_distances(progress: Progress, resources: list[Resource], may_reduce: bool) -> Space | None:
    """``prepared_space`` for some resources."""
    distances = progress.distances
    assert distances is not None
    fits = []
    is_exact = True
    for resource in resources:
        fit = distances.fit(resource)
        if fit is None and not distances.has_tree(resource):
            return None
        fits.append(fit)
        is_exact = is_exact and (fit is None or fit.is_exact)
    bounds = distances.bounds(resources, fits, progress.source, progress.target, progress.stopping)
    ahead = [[bound] for bound in bounds]
    reduced = _on_prepared_reduction(fits, ahead, progress.target) if may_reduce else None
    return reduced or Space(progress.graph.forward, [resource.forward for resource in resources], ahead, is_exact)


def _fits(problem: Problem) -> list[Fit | None]:
    distances = problem.distances
    return [None if distances is None else distances.fit(criterion.resources[0]) for criterion in problem.criteria]


def _on_prepared_reduction(fits: list[Fit | None], ahead: Ahead, target: int) -> Space | None:
    """The space on the prepared reduction, if it was built on all of some sums, over this very graph."""
    reduction = None
    costs = []
    for fit in fits:
        if fit is None or not fit.is_exact or fit.scaled is not fit.prepared or fit.prepared.reduction is None:
            return None
        if reduction is not None and fit.prepared.reduction is not reduction:
            return None
        reduction = fit.prepared.reduction
        costs.append(fit.prepared.reduced_costs)
    return None if reduction is None else _over(reduction, costs, ahead, target, True)


def reduced_space(problem: Problem, ahead: Ahead) -> Space | None:
    """A space for sums on a reduced graph. Building that takes about as long as twenty trees, so the network keeps it.

    None if it would pass the memory limit, within which a search without it may still end.
    """
    prepared = _on_prepared_reduction(_fits(problem), ahead, problem.target)
    if prepared is not None:
        return prepared
    resources = [criterion.resources[0] for criterion in problem.criteria]
    try:
        if problem.cache is None:
            reduction, costs = _reduced(problem, resources)
        else:
            reduction, costs = problem.cache.get(("reduction", *resources), _reduced, problem, resources)
    except StoppedError:
        problem.stopping.check()
        return None
    return _over(reduction, costs, ahead, problem.target, False)


def _reduced(problem: Problem, resources: list[Resource]) -> tuple[Reduction, list[Longs]]:
    reduction = Reduction.of(problem.graph, [each.costs for each in resources], problem.stopping, False)
    return reduction, [reduction.in_slot_order(each.costs) for each in resources]


def _over(reduction: Reduction, costs: list[Longs], ahead: Ahead, target: int, is_prepared: bool) -> Space:
    return Space(reduction.layout.forward, costs, ahead, True, reduction.descent(target), reduction, is_prepared)
