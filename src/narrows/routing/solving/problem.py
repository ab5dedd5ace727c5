"""A route query as the methods see it: a graph, integer costs, integer upper bounds, and the best answer so far."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from narrows.kernels import CLOSED, LARGEST
from narrows.kernels.corridor import grow_corridor
from narrows.kernels.dijkstra import Tree, grow_tree
from narrows.kernels.stopping import StopCondition
from narrows.kernels.workspace import LowerBound
from narrows.model.cache import Cache
from narrows.model.graph import Arcs, Graph
from narrows.model.table import Mask
from narrows.query.criterion import Criterion
from narrows.query.resource import Resource
from narrows.routing.search_graph.overlay import TripGraph
from narrows.routing.search_graph.waypoints import Waypoint
from narrows.routing.solving.distances import Distances
from narrows.routing.solving.progress import Progress

#: A label budget that no search uses up.
NO_BUDGET = CLOSED
#: The target of a search for every node.
EVERYWHERE = -1
#: An index's distance takes several times as long as a search's, so it pays only in a corridor whose limit is within
#: one of so many parts of the least total.
_THIN_CORRIDOR_PARTS = 16


class Doubts(NamedTuple):
    """A query's own criteria, where the problem posed for it is only a relaxation. They are on the network's arcs."""

    graph: TripGraph
    objectives: Sequence[Criterion]
    #: The limits and the rules' criteria; and those of them that a route of the problem may still break.
    limits: Sequence[Criterion]
    unchecked: Sequence[Criterion]
    #: The limits that only close arcs.
    masks: Sequence[Criterion]
    #: For each objective, whether the problem lacks the routes on which it is too large.
    overflows: Sequence[bool]


class Problem(Progress):
    """Minimise the first criterion, within the upper bounds of all. The same arcs are closed in every resource.

    A method reports to ``offer`` and ``prove`` as it goes, so that a halted search loses nothing. When it
    returns, ``arcs`` is optimal, or None if there is no route.
    """

    def __init__(
        self,
        graph: Graph,
        source: int,
        target: int,
        criteria: list[Criterion],
        stopping: StopCondition,
        distances: Distances | None = None,
        via: tuple[Waypoint, ...] = (),
        doubts: Doubts | None = None,
        cache: Cache | None = None,
    ) -> None:
        super().__init__(graph, source, target, stopping, distances)
        self.criteria = criteria
        self.objective = criteria[0]
        self.limits = criteria[1:]
        self.via = via
        #: What the criteria only approximate, if they do. Methods ignore it: see ``proof.py``.
        self.doubts = doubts
        #: For what is derived from the graph and the resources, if later trips will have the same ones.
        self.cache = cache
        #: The name of the method in use.
        self.method = "none"

    def variant(self, kind: "type[Problem] | None" = None, **changes: Any) -> "Problem":
        """An unsolved problem with some other arguments. Its target may differ, so it shares no distances."""
        hierarchies = self.distances.hierarchies if self.distances else None
        arguments: dict[str, Any] = {
            "graph": self.graph,
            "source": self.source,
            "target": self.target,
            "criteria": self.criteria,
            "stopping": self.stopping,
            "distances": Distances(hierarchies) if hierarchies else None,
            "via": self.via,
            "doubts": self.doubts,
            "cache": self.cache,
        }
        return (kind or Problem)(**arguments | changes)

    @property
    def upper(self) -> int:
        """The greatest value that would still be an improvement."""
        upper = self.objective.upper
        return upper if upper < self.value else self.value - 1

    @property
    def is_solved(self) -> bool:
        return self.bound > self.upper

    @property
    def has_windows(self) -> bool:
        for criterion in self.criteria:  # noqa: SIM110 (a generator would take twice as long as the loop)
            if criterion.resources[-1].window is not None:
                return True
        return False

    def offer(self, arcs: Arcs | None) -> None:
        """Keep a route if it is within the limits and no worse than the best so far."""
        if arcs is None:
            return
        value = self.objective.along(arcs, self.source)
        if value > self.value or value > self.objective.upper:
            return
        for limit in self.limits:
            if limit.along(arcs, self.source) > limit.upper:
                return
        self.keep(arcs, value)

    def solve_within(
        self, is_open: Mask, criteria: list[Criterion], solver: "Solver", kind: "type[Problem] | None" = None
    ) -> "Problem":
        """Solve for other criteria over fewer arcs, and offer the route, even if that search is halted."""
        lesser = self.variant(kind, criteria=[criterion.only(is_open) for criterion in criteria])
        try:
            solver(lesser)
        finally:
            self.offer(lesser.arcs)
        return lesser

    def open_arcs(self, upper: int = LARGEST) -> Criterion:
        """The count of the open arcs. It takes in those that are only too large for the objective."""
        is_open = self.objective.resources[0].costs < CLOSED
        return Criterion([Resource(self.graph, np.where(is_open, 1, CLOSED))], upper)

    def from_source(self, resource: Resource, **options: Any) -> Tree:
        """Grow a tree from the source, and offer its route.

        With a ``potential`` it holds only the nodes that the target is still within ``radius`` from.
        """
        if self.has_distances(resource):
            options["guide"] = self.potential(resource)
        graph, costs = self.forward(resource)
        tree = grow_tree(graph, costs, self.source, self.stopping, bottleneck=not resource.is_sum, **options)
        if tree.holds(self.target):
            self.offer(tree.route(self.target, True))
        return tree

    def to_target(
        self,
        resource: Resource,
        radius: int = LARGEST,
        guide: LowerBound | None = None,
        within: LowerBound | None = None,
    ) -> Tree:
        """Grow a tree backwards from the target, and offer its route."""
        graph, costs = self.backward(resource)
        is_maximum = not resource.is_sum
        tree = grow_tree(
            graph, costs, self.target, self.stopping, radius=radius, guide=guide, within=within, bottleneck=is_maximum
        )
        if tree.holds(self.source):
            self.offer(tree.route(self.source))
        return tree

    def corridor(self, resource: Resource, limit: int, within: LowerBound | None) -> Tree:
        """The tree to the target of the nodes on routes whose sum is within a limit. It offers the least route."""
        if self.distances is not None and self.distances.serves(resource):
            least = self.potential(resource).at(self.source)
            if limit - limit // _THIN_CORRIDOR_PARTS <= least:
                guide = self.from_source(resource, radius=limit, within=within).bound
                return self.to_target(resource, limit, guide)
        tree: Tree = grow_corridor(self.directions(resource), (self.source, self.target), limit, self.stopping, within)
        if tree.holds(self.source):
            self.offer(tree.route(self.source))
        return tree

    def least_route(self, resource: Resource) -> Arcs | None:
        """Find and offer the best route by one resource alone, as if it had no window."""
        if not resource.is_sum:
            tree = self.from_source(resource, goal=self.target)
            return tree.route(self.target, True) if tree.holds(self.target) else None
        arcs = self.least_sum(resource)
        self.offer(arcs)
        return arcs


Solver = Callable[[Problem], None]


class AnyRoute(Problem):
    """A problem that the first route within the upper bounds solves."""

    @property
    def upper(self) -> int:
        return self.objective.upper if self.arcs is None else -1


class OpenProblem(Problem):
    """A problem with many answers, so that no single route rules out the others."""

    def offer(self, arcs: Arcs | None) -> None:
        pass
