"""A sum under one sum limit: label setting with constant-time dominance, then Lagrangian bounds if it is hard."""

from typing import Any, NamedTuple

import numpy as np

from narrows.kernels.corridor import grow_corridor
from narrows.kernels.dijkstra import Tree, grow_tree
from narrows.kernels.traversal import along
from narrows.kernels.two_sums import TwoSums
from narrows.query.resource import Resource
from narrows.routing.methods.bounds import lagrange
from narrows.routing.methods.bounds.spaces import PREPARED_COST, Space, loop_free, space_on_distances, whole_space
from narrows.routing.methods.bounds.trees import Bounds, lower_bounds
from narrows.routing.solving.problem import EVERYWHERE, NO_BUDGET, Problem
from narrows.routing.solving.progress import Progress

NAME = "label setting on two sums"


class Unfinished(NamedTuple):
    """What first steps that used up their labels leave: the trees that they grew, or a search that can go on."""

    bounds: Bounds | None = None
    paused: tuple[Space, TwoSums] | None = None


def suits(problem: Problem) -> bool:
    return problem.objective.is_sum and len(problem.limits) == 1 and problem.limits[0].is_sum


def search(problem: Problem, space: Space, upper: int, **options: Any) -> TwoSums:
    (cost_ahead,), (use_ahead,) = space.ahead
    ends, uppers = (problem.source, problem.target), (upper, problem.limits[0].upper)
    bounds = cost_ahead, use_ahead
    return TwoSums(space.graph, space.costs, bounds, ends, uppers, problem.stopping, space.descent, **options)


def solve(problem: Problem) -> None:
    objective, limit = problem.criteria
    unfinished = first_steps(problem, objective.resources[0], limit.resources[0], problem.upper, limit.upper)
    if unfinished is not None:
        go_on(problem, unfinished)


def first_steps(progress: Progress, cost: Resource, use: Resource, upper: int, limit: int) -> Unfinished | None:
    """Search for a route within two upper bounds, on the cheapest lower bounds. None if that settles it."""
    if progress.distances is not None and progress.is_near(use, EVERYWHERE, limit):
        progress.distances = None  # So few nodes are within the limit that trees are quicker.
    space = None if progress.distances is None else space_on_distances(progress, [cost, use], may_reduce=True)
    if space is None:
        return _first_steps_on_trees(progress, cost, use, upper, limit)
    (cost_ahead,), (use_ahead,) = space.ahead
    ends = progress.source, progress.target
    labels = TwoSums(
        space.graph, space.costs, (cost_ahead, use_ahead), ends, (upper, limit), progress.stopping, space.descent
    )
    try:
        is_done = labels.advance(lagrange.first_label_budget(progress.graph, 1, space.is_exact))
    finally:
        if labels.found >= 0:
            progress.keep(space.route(progress.source, cost, labels.label_queue, labels.found), labels.reached)
        progress.prove(labels.reached)
    if is_done:
        return None
    return Unfinished(paused=(space, labels) if space.is_exact else None)


def _first_steps_on_trees(
    progress: Progress, cost: Resource, use: Resource, upper: int, limit: int
) -> Unfinished | None:
    """The limit confines routes to a corridor. Its least route by either sum may already be the answer."""
    source, target, stopping = progress.source, progress.target, progress.stopping
    corridor = grow_corridor(progress.directions(use), (source, target), limit, stopping, None)
    if not corridor.holds(source):
        return None
    arcs = corridor.route(source)
    value = along(cost.costs, arcs, True)
    if value <= upper:
        progress.keep(arcs, value)
        upper = value - 1
    (forward, forward_costs), (backward, backward_costs) = progress.directions(cost)
    tree = grow_tree(backward, backward_costs, target, stopping, radius=upper, within=corridor.bound)
    if not tree.holds(source):
        return None
    arcs, least = tree.route(source), tree.total(source)
    if along(use.costs, arcs, True) <= limit:
        progress.keep(arcs, least)
        return None
    progress.prove(least)
    ahead = tree.bound, corridor.bound
    labels = TwoSums(forward, (forward_costs, use.forward), ahead, (source, target), (upper, limit), stopping)
    try:
        is_done = labels.advance(lagrange.label_budget(progress.graph, tree))
    finally:
        if labels.found >= 0:
            progress.keep(labels.label_queue.arcs(labels.found), labels.reached)
        progress.prove(labels.reached)
    return None if is_done else Unfinished(Bounds([[tree], [corridor]], tree))


def go_on(problem: Problem, unfinished: Unfinished) -> None:
    """Solve a problem that the first steps did not. A paused search whose bounds are as good is not begun again."""
    bounds = unfinished.bounds
    if bounds is None:
        bounds = lower_bounds(problem)
        if bounds is None:
            return
        label_budget = lagrange.label_budget(problem.graph, bounds.corridor)
        if unfinished.paused is None:
            space = whole_space(problem, bounds.ahead)
            is_done = _run(problem, space, search(problem, space, problem.upper), label_budget)
        else:
            is_done = _run(problem, *unfinished.paused, label_budget // PREPARED_COST)
        if is_done:
            return
    _solve_hard(problem, bounds)


def _solve_hard(problem: Problem, bounds: Bounds) -> None:
    space = whole_space(problem, bounds.ahead)
    weights, tree = lagrange.relax(problem, bounds)
    if problem.is_solved:
        return
    weightings = lagrange.Weightings(problem, bounds, 1)
    weightings.add(weights, tree)
    cost, use = (tree.totals_of(criterion.resources[0].backward) for criterion in problem.criteria)

    def run(upper: int) -> None:
        region = weightings.region(np.array([weights]) @ [float(upper), float(problem.limits[0].upper)])
        options = {"lower": problem.bound, "region": region, "completions": (cost, use, problem.value)}
        _run(problem, space, search(problem, space, upper, **options), NO_BUDGET, tree)

    lagrange.deepen(problem, run)


def _run(problem: Problem, space: Space, labels: TwoSums, label_budget: int, completions: Tree | None = None) -> bool:
    try:
        return bool(labels.advance(label_budget))
    finally:
        if labels.found >= 0:
            arcs = space.route(problem.source, problem.objective.resources[0], labels.label_queue, labels.found)
            if completions is not None:
                rest = completions.route(problem.graph.head[arcs[-1]] if len(arcs) else problem.source)
                arcs = loop_free(problem, np.concatenate([arcs, rest]))
            problem.offer(arcs)
        problem.prove(labels.reached)
