"""The first steps of ``one_measure`` and ``one_limit``, which settle most trips, without the upkeep of a ``Problem``.

It gives the same routes as they do, and a trip that proves hard goes on with ``one_limit`` from where it is. It keeps
nothing for a search that is stopped.
"""

from collections.abc import Mapping
from functools import cached_property

from narrows.kernels import LARGEST
from narrows.kernels.corridor import Ways, grow_corridor, least_route
from narrows.kernels.dijkstra import grow_tree, is_near
from narrows.kernels.potentials import potentials_to
from narrows.kernels.stopping import StopCondition
from narrows.kernels.traversal import along
from narrows.kernels.two_sums import TwoSums
from narrows.model.graph import Arcs, Graph
from narrows.model.hierarchy import Hierarchy
from narrows.query.criterion import Criterion
from narrows.query.resource import Resource
from narrows.routing.methods.bounds import lagrange
from narrows.routing.methods.bounds.spaces import Space
from narrows.routing.methods.bounds.trees import Bounds
from narrows.routing.methods.single import one_limit, one_measure
from narrows.routing.solving.problem import Problem


class ShortSearch:
    """For one sum, or for one under another. It is the same for all trips, so threads may share it."""

    @classmethod
    def of(
        cls, graph: Graph, criteria: list[Criterion], hierarchies: Mapping[str, Hierarchy | None]
    ) -> "ShortSearch | None":
        """None if only one of two sums has an index."""
        problem = Problem(graph, 0, 0, criteria, StopCondition(0, 0), hierarchies)
        indexes = [index for each in criteria if (index := problem.hierarchy(each.resources[0]))]
        return cls(problem, indexes) if len(indexes) in (0, len(criteria)) else None

    def __init__(self, problem: Problem, indexes: list[Hierarchy]) -> None:
        graph, criteria = problem.graph, problem.criteria
        self._graph, self._criteria, self._hierarchies, self._indexes = graph, criteria, problem.hierarchies, indexes
        self._resources = [each.resources[0] for each in criteria]
        self._cost, self._use = self._resources[0], self._resources[-1]
        self._upper, self._binds_below = criteria[0].most, criteria[1].most if len(criteria) > 1 else 0
        self._is_exact = all(map(Resource.is_given_by, self._resources, indexes))
        self._reduction = problem.reduction() if len(criteria) > 1 else None
        self._label_budget = lagrange.first_label_budget(problem, self._is_exact)

    @cached_property
    def _ways(self) -> list[Ways]:
        graph = self._graph
        return [((graph.forward, each.forward), (graph.backward, each.backward)) for each in self._resources]

    def least_use(self, source: int, target: int, stopping: StopCondition) -> int | None:
        """None if there is no route."""
        graph, costs = self._graph.forward, self._use.forward
        if self._indexes and self._is_exact and not is_near(graph, costs, source, target, LARGEST, stopping):
            least: int = potentials_to(self._indexes[1:], target, source)[0].at(source)
            return least if least <= LARGEST else None
        arcs = self._least_route(1, source, target, stopping)
        return None if arcs is None else along(self._use.costs, arcs, True)

    def route(self, source: int, target: int, limit: int, stopping: StopCondition) -> tuple[Arcs | None, str]:
        """With the method's name."""
        if limit >= self._binds_below:
            return self._least_route(0, source, target, stopping), one_measure.NAME
        if not self._indexes or is_near(self._graph.forward, self._use.forward, source, -1, limit, stopping):
            return self._over_trees(source, target, limit, stopping), one_limit.NAME
        return self._over_indexes(source, target, limit, stopping), one_limit.NAME

    def _least_route(self, place: int, source: int, target: int, stopping: StopCondition) -> Arcs | None:
        graph, costs = self._graph.forward, self._resources[place].forward
        if not self._indexes or is_near(graph, costs, source, target, LARGEST, stopping):
            return least_route(self._ways[place], (source, target), stopping)
        (guide,) = potentials_to([self._indexes[place]], target, source)
        tree = grow_tree(graph, costs, source, stopping, goal=target, guide=guide)
        return tree.route(target, True) if tree.holds(target) else None

    def _over_indexes(self, source: int, target: int, limit: int, stopping: StopCondition) -> Arcs | None:
        if reduction := self._reduction:
            graph, descent = reduction.layout.forward, reduction.descent(target)
            costs = [self._indexes[0].reduced_costs, self._indexes[1].reduced_costs]
        else:
            graph, descent, costs = self._graph.forward, None, [self._cost.forward, self._use.forward]
        cost_ahead, use_ahead = potentials_to(self._indexes, target, source)
        labels = TwoSums(
            graph, costs, (cost_ahead, use_ahead), (source, target), (self._upper, limit), stopping, descent
        )
        if not labels.advance(self._label_budget):
            space = Space(graph, costs, [[cost_ahead], [use_ahead]], self._is_exact, descent, reduction)
            problem = self._problem(source, target, limit, stopping, self._hierarchies)
            one_limit.go_on(problem, (space, labels) if self._is_exact else None)
            return problem.arcs
        if labels.found < 0:
            return None
        links: Arcs = labels.label_queue.arcs(labels.found)
        return reduction.route(source, links, self._cost.has_zero) if reduction else links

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
        ahead, costs = (tree.bound, corridor.bound), (self._cost.forward, self._use.forward)
        labels = TwoSums(self._graph.forward, costs, ahead, (source, target), (upper, limit), stopping)
        if labels.advance(lagrange.label_budget(self._graph, tree)):
            return arcs if labels.found < 0 else labels.label_queue.arcs(labels.found)
        problem = self._problem(source, target, limit, stopping, {})
        problem.offer(arcs)
        problem.prove(labels.reached)
        del labels
        one_limit.solve_hard(problem, Bounds([[tree], [corridor]], tree))
        return problem.arcs

    def _problem(
        self, source: int, target: int, limit: int, stopping: StopCondition, hierarchies: Mapping[str, Hierarchy | None]
    ) -> Problem:
        criteria = [self._criteria[0], self._criteria[1]._replace(upper=limit)]
        return Problem(self._graph, source, target, criteria, stopping, hierarchies)
