"""The first steps of ``one_measure`` and ``one_limit``, which settle most trips, without the upkeep of a ``Problem``.

It gives the same routes as they do, and a trip that proves hard goes on with ``one_limit`` from where it is. It keeps
nothing for a search that is stopped.
"""

from collections.abc import Mapping
from itertools import starmap

from narrows.kernels import LARGEST
from narrows.kernels.corridor import grow_corridor, least_route
from narrows.kernels.dijkstra import grow_tree
from narrows.kernels.potentials import potentials_to
from narrows.kernels.stopping import StopCondition
from narrows.kernels.traversal import along
from narrows.kernels.two_sums import TwoSums
from narrows.model.graph import Arcs, Graph
from narrows.model.hierarchy import Hierarchy
from narrows.query.criterion import Criterion
from narrows.query.resource import Resource
from narrows.routing.methods import lagrange, one_limit, one_measure
from narrows.routing.methods.bounds import Bounds
from narrows.routing.methods.spaces import Space
from narrows.routing.problem import Problem


class ShortSearch:
    """For one sum, or for one under another. It is the same for all trips, so threads may share it."""

    @classmethod
    def of(
        cls, graph: Graph, criteria: list[Criterion], hierarchies: Mapping[str, Hierarchy | None]
    ) -> "ShortSearch | None":
        """None if its indexes serve it only in part."""
        problem = Problem(graph, 0, 0, criteria, StopCondition(0, 0), hierarchies)
        resources = [each.resources[0] for each in criteria]
        indexes = {each: index for each in resources if (index := problem.hierarchy(each))}
        is_served = problem.reduction() if len(criteria) > 1 else all(starmap(Resource.is_given_by, indexes.items()))
        return cls(problem, list(indexes.values())) if is_served or not indexes else None

    def __init__(self, problem: Problem, indexes: list[Hierarchy]) -> None:
        graph, criteria = problem.graph, problem.criteria
        self._graph, self._criteria, self._hierarchies, self._indexes = graph, criteria, problem.hierarchies, indexes
        self._cost, self._use = criteria[0].resources[0], criteria[-1].resources[0]
        self._upper, self._binds_below = criteria[0].most, criteria[1].most if len(criteria) > 1 else 0
        self._reduction = problem.reduction() if len(criteria) > 1 else None
        self._label_budget = lagrange.first_label_budget(problem, True)
        if self._reduction:
            self._costs = [each.reduced_costs for each in indexes]
        elif not indexes:
            self._costs = [self._cost.forward, self._use.forward]
            self._ways = [
                ((graph.forward, each.forward), (graph.backward, each.backward)) for each in (self._cost, self._use)
            ]

    def least_use(self, source: int, target: int, stopping: StopCondition) -> int | None:
        """None if there is no route."""
        if self._indexes:
            least: int = potentials_to(self._indexes[1:], target, source)[0].at(source)
            return least if least <= LARGEST else None
        arcs = least_route(self._ways[1], (source, target), stopping)
        return None if arcs is None else along(self._use.costs, arcs, True)

    def route(self, source: int, target: int, limit: int, stopping: StopCondition) -> tuple[Arcs | None, str]:
        """With the method's name."""
        if limit < self._binds_below:
            search = self._over_index if self._indexes else self._over_trees
            return search(source, target, limit, stopping), one_limit.NAME
        if not self._indexes:
            return least_route(self._ways[0], (source, target), stopping), one_measure.NAME
        (guide,) = potentials_to(self._indexes[:1], target, source)
        tree = grow_tree(self._graph.forward, self._cost.forward, source, stopping, goal=target, guide=guide)
        return tree.route(target, True) if tree.holds(target) else None, one_measure.NAME

    def _over_index(self, source: int, target: int, limit: int, stopping: StopCondition) -> Arcs | None:
        reduction = self._reduction
        assert reduction is not None
        cost_ahead, use_ahead = potentials_to(self._indexes, target, source)
        graph, descent, uppers = reduction.layout.forward, reduction.descent(target), (self._upper, limit)
        labels = TwoSums(graph, self._costs, (cost_ahead, use_ahead), (source, target), uppers, stopping, descent)
        if not labels.advance(self._label_budget):
            space = Space(graph, self._costs, [[cost_ahead], [use_ahead]], True, descent, reduction)
            one_limit.go_on(problem := self._problem(source, target, limit, stopping), (space, labels))
            return problem.arcs
        if labels.found < 0:
            return None
        return reduction.route(source, labels.frontier.arcs(labels.found), self._cost.has_zero)

    def _over_trees(self, source: int, target: int, limit: int, stopping: StopCondition) -> Arcs | None:
        corridor = grow_corridor(self._ways[1], (source, target), limit, stopping, None)
        if not corridor.holds(source):
            return None
        arcs: Arcs = corridor.route(source)
        upper = along(self._cost.costs, arcs, True) - 1
        tree = grow_tree(*self._ways[0][1], target, stopping, radius=upper, within=corridor.bound)
        if not tree.holds(source):
            return arcs
        if along(self._use.costs, cheapest := tree.route(source), True) <= limit:
            return cheapest
        ahead, graph = (tree.bound, corridor.bound), self._graph.forward
        labels = TwoSums(graph, self._costs, ahead, (source, target), (upper, limit), stopping)
        if labels.advance(lagrange.label_budget(self._graph, tree)):
            return arcs if labels.found < 0 else labels.frontier.arcs(labels.found)
        problem = self._problem(source, target, limit, stopping)
        problem.offer(arcs)
        problem.prove(labels.reached)
        del labels
        one_limit.solve_hard(problem, Bounds([[tree], [corridor]], tree))
        return problem.arcs

    def _problem(self, source: int, target: int, limit: int, stopping: StopCondition) -> Problem:
        criteria = [self._criteria[0], self._criteria[1]._replace(upper=limit)]
        return Problem(self._graph, source, target, criteria, stopping, self._hierarchies)
