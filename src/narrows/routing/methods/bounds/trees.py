"""Lower bounds to the target, for label setting."""

from typing import NamedTuple

from narrows.kernels import LARGEST
from narrows.kernels.dijkstra import Tree
from narrows.kernels.workspace import LowerBound
from narrows.routing.solving.problem import Problem

#: A bound for each resource of each criterion.
Ahead = list[list[LowerBound]]


class Bounds(NamedTuple):
    """A tree to the target for each resource, all of which hold the source. Useful routes stay in the ``corridor``."""

    trees: list[list[Tree]]
    corridor: Tree

    @property
    def ahead(self) -> Ahead:
        return [[tree.bound for tree in trees] for trees in self.trees]


def objective_bounds(problem: Problem) -> Ahead:
    """Bounds that are exact for the objective and 0 for every limit."""
    exact = [problem.to_target(resource).bound for resource in problem.objective.resources]
    return [exact, *([problem.graph.zero_bound] * len(limit.resources) for limit in problem.limits)]


def lower_bounds(problem: Problem) -> Bounds | None:
    """The bounds, or None if finding them has solved the problem.

    A limited sum confines routes to the nodes whose totals from the source and to the target fit in it
    together. That corridor is mostly thin, and all later searches stay inside it.
    """
    within: LowerBound | None = None
    trees: list[list[Tree]] = [[] for _ in problem.criteria]
    for own_trees, limit in zip(trees[1:], problem.limits, strict=True):
        resource = limit.resources[0]
        if resource.is_sum and resource.potentials is None and limit.upper < limit.most:
            tree = problem.corridor(resource, limit.upper, within)
            if not tree.holds(problem.source):
                return None
            own_trees.append(tree)
            within = tree.bound
    for index, (own_trees, criterion) in enumerate(zip(trees, problem.criteria, strict=True)):
        is_objective = index == 0
        for resource in criterion.resources[len(own_trees) :]:
            radius = problem.upper if is_objective else criterion.upper
            if resource.potentials is not None:
                resource, radius = resource.reduced, LARGEST
            tree = problem.to_target(resource, radius=radius, within=within)
            if not tree.holds(problem.source):
                return None
            own_trees.append(tree)
            within = tree.bound
        if is_objective:
            problem.prove(sum(each.total(problem.source) for each in own_trees))
        if problem.is_solved:
            return None
    return Bounds(trees, tree)
