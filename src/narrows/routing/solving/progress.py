"""Two nodes of a graph, what bounds the way between them, and the best route so far."""

from narrows.kernels import CLOSED, LARGEST
from narrows.kernels.adjacency import Adjacency
from narrows.kernels.corridor import least_route
from narrows.kernels.dijkstra import grow_tree, is_near
from narrows.kernels.stopping import StopCondition
from narrows.kernels.workspace import LowerBound
from narrows.model.graph import Arcs, Graph
from narrows.query.resource import Directions, Longs, Resource
from narrows.routing.solving.distances import Distances

#: Putting one arc's cost in the order of the slots is about a quarter of the work of scanning the arc.
_COSTS_PER_WORK = 4
#: On a road map, a radius of so many average arcs holds thousands of nodes. Trying it would only waste a search.
_NEAR_ARCS = 50


class Progress:
    """The part of a ``Problem`` that needs no criteria. It is all that the first steps of a search on sums need."""

    def __init__(
        self, graph: Graph, source: int, target: int, stopping: StopCondition, distances: Distances | None
    ) -> None:
        self.graph = graph
        self.source = source
        self.target = target
        self.stopping = stopping
        self.distances = distances
        #: The best route so far, and its value; and a proved lower bound.
        self.arcs: Arcs | None = None
        self.value = CLOSED
        self.bound = 0

    def keep(self, arcs: Arcs, value: int) -> None:
        """Keep a route that is known to be within the limits, and better than the best so far."""
        self.arcs = arcs
        self.value = value

    def prove(self, bound: int) -> None:
        """Record that no route better than the best so far has a value below ``bound``."""
        if bound > self.bound:
            self.bound = bound if bound < self.value else self.value

    def has_distances(self, resource: Resource) -> bool:
        """Whether ``potential`` can bound a resource."""
        return self.distances is not None and self.distances.serves(resource)

    def potential(self, resource: Resource) -> LowerBound:
        """Lower bounds to the target that need no search of this trip's own."""
        distances = self.distances
        assert distances is not None
        return distances.bounds([resource], [distances.fit(resource)], self.source, self.target, self.stopping)[0]

    def is_near(self, resource: Resource, goal: int, radius: int) -> bool:
        """Whether a search from the source would end before the resource's ``potential`` had started."""
        assert self.distances is not None
        if self.distances.is_started(resource) or (goal < 0 and radius > _NEAR_ARCS * resource.mean_cost):
            return False
        graph, costs = self.forward(resource)
        return is_near(graph, costs, self.source, goal, radius, self.stopping)

    def directions(self, resource: Resource) -> Directions:
        """The arcs out of each node and those into it, with their costs."""
        if resource.directions is None:
            resource.directions = self.forward(resource), self.backward(resource)
        return resource.directions

    def forward(self, resource: Resource) -> tuple[Adjacency, Longs]:
        """The first of the ``directions`` alone. Building it counts as work, so that a limit can halt it."""
        if resource.directions is not None:
            return resource.directions[0]
        if "forward" not in vars(resource):
            self.stopping.count(self.graph.arc_count // _COSTS_PER_WORK)
        return self.graph.forward, resource.forward

    def backward(self, resource: Resource) -> tuple[Adjacency, Longs]:
        """The second alone."""
        if resource.directions is not None:
            return resource.directions[1]
        if "backward" not in vars(resource):
            self.stopping.count(self.graph.arc_count // _COSTS_PER_WORK)
        return self.graph.backward, resource.backward

    def least_sum(self, resource: Resource) -> Arcs | None:
        """The route with the least total of one sum, whatever the limits."""
        distances, target = self.distances, self.target
        if distances is None or not distances.serves(resource) or self.is_near(resource, target, LARGEST):
            return least_route(self.directions(resource), (self.source, target), self.stopping)
        guide = self.potential(resource)
        graph, costs = self.forward(resource)
        tree = grow_tree(graph, costs, self.source, self.stopping, goal=target, guide=guide)
        return tree.route(target, True) if tree.holds(target) else None

    def known_least(self, resource: Resource) -> int | None:
        """A sum's least total, if the distances give it sooner than a search would."""
        if self.distances is None or not self.distances.is_exact(resource):
            return None
        if self.is_near(resource, self.target, LARGEST):
            return None
        least: int = self.potential(resource).at(self.source)
        return least
