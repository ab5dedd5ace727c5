"""A route query as the methods see it: integer costs, integer upper bounds, and the best answer so far."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from narrows.kernels import CLOSED, LARGEST
from narrows.kernels.adjacency import Adjacency
from narrows.kernels.corridor import grow_corridor, least_route
from narrows.kernels.dijkstra import Tree, grow_tree, is_near
from narrows.kernels.potentials import potentials_to
from narrows.kernels.stopping import StopCondition
from narrows.kernels.workspace import LowerBound
from narrows.model.cache import Cache
from narrows.model.graph import Arcs, Graph
from narrows.model.hierarchy import Hierarchy
from narrows.model.reduction import Reduction
from narrows.model.table import Mask
from narrows.query.criterion import Criterion
from narrows.query.resource import Longs, Resource

#: A label budget that no search uses up.
NO_BUDGET = CLOSED


class Doubts(NamedTuple):
    """A query's own criteria, where the problem posed for it is only a relaxation."""

    objectives: Sequence[Criterion]
    #: The limits and the rules' criteria; and those of them that a route of the problem may still break.
    limits: Sequence[Criterion]
    unchecked: Sequence[Criterion]
    #: The limits that only close arcs.
    masks: Sequence[Criterion]
    #: For each objective, whether the problem lacks the routes on which it is too large.
    overflows: Sequence[bool]


@dataclass(eq=False)
class Problem:
    """Minimise the first criterion, within the upper bounds of all. The same arcs are closed in every resource.

    A method reports to ``offer`` and ``prove`` as it goes, so that a stopped search loses nothing. When it
    returns, ``arcs`` is optimal, or None if there is no route.
    """

    graph: Graph
    source: int
    target: int
    criteria: list[Criterion]
    stopping: StopCondition
    hierarchies: Mapping[str, Hierarchy | None] = field(default_factory=dict)
    via: tuple[int, ...] = ()
    #: A route may enter one of these only at the end of a leg.
    zones: Mask | None = None
    #: What these criteria only approximate, if they do. Methods ignore it: see ``routing/solving/proof.py``.
    doubts: "Doubts | None" = None
    #: The network's, for what is derived from the graph and the resources.
    cache: Cache | None = None

    def __post_init__(self) -> None:
        self.objective, *self.limits = self.criteria
        self.arcs: Arcs | None = None
        self.value, self.bound = CLOSED, 0
        self._potentials: dict[Hierarchy, LowerBound] = {}

    def variant(self, kind: "type[Problem] | None" = None, **changes: Any) -> "Problem":
        """A problem that is still unsolved."""
        return (kind or Problem)(**dict(zip(self.__match_args__, _FIELDS(self), strict=True), **changes))

    @property
    def upper(self) -> int:
        """The greatest value that would still be an improvement."""
        return min(self.value - 1, self.objective.upper)

    @property
    def is_solved(self) -> bool:
        return self.bound > self.upper

    @property
    def has_windows(self) -> bool:
        return any(criterion.has_window for criterion in self.criteria)

    def offer(self, arcs: Arcs | None) -> None:
        """Keep a route if it is within the limits and no worse than the best so far."""
        if arcs is not None:
            value = self.objective.along(arcs, self.source)
            if value <= min(self.value, self.objective.upper) and all(
                limit.along(arcs, self.source) <= limit.upper for limit in self.limits
            ):
                self.arcs, self.value = arcs, value

    def prove(self, bound: int) -> None:
        """Record that no route better than the best so far has a value below ``bound``."""
        self.bound = max(self.bound, min(bound, self.value))

    def solve_within(
        self, is_open: Mask, criteria: list[Criterion], solver: "Solver", kind: "type[Problem] | None" = None
    ) -> "Problem":
        """Solve for other criteria over fewer arcs, and offer the route, even if stopped."""
        lesser = self.variant(kind, criteria=[criterion.only(is_open) for criterion in criteria])
        try:
            solver(lesser)
        finally:
            self.offer(lesser.arcs)
        return lesser

    def open_arcs(self, upper: int = LARGEST) -> Criterion:
        """Their count. It takes in those that are only too large for the objective."""
        is_open = self.objective.resources[0].costs < CLOSED
        return Criterion([Resource(self.graph, np.where(is_open, 1, CLOSED))], upper)

    def hierarchy(self, resource: Resource) -> Hierarchy | None:
        """The prepared index that bounds a resource, if there is one."""
        hierarchy = self.hierarchies.get(resource.key)
        return hierarchy and resource.fitted(hierarchy)

    def reduction(self) -> Reduction | None:
        """The prepared one, if the criteria are sums that it was built on."""
        reductions = set()
        for criterion in self.criteria:
            resource = criterion.resources[0]
            hierarchy = self.hierarchy(resource) if criterion.is_sum else None
            reductions.add(hierarchy.reduction if hierarchy and resource.is_given_by(hierarchy) else None)
        return reductions.pop() if len(reductions) == 1 else None

    def potentials(self, hierarchies: list[Hierarchy]) -> list[LowerBound]:
        """Some prepared indexes' distances to the target."""
        if new := [each for each in hierarchies if each not in self._potentials]:
            self._potentials.update(zip(new, potentials_to(new, self.target, self.source), strict=True))
        return list(map(self._potentials.__getitem__, hierarchies))

    def forget_potentials(self) -> None:
        """Their memory grows with the network."""
        self._potentials.clear()

    def ordered(self, resource: Resource, is_forward: bool) -> tuple[Adjacency, Longs]:
        """One direction's arcs and costs. Building them counts as work, so a time limit can strike in between."""
        name = "forward" if is_forward else "backward"
        for owner in () if name in vars(resource) else (self.graph, resource):
            self.stopping.count(self.graph.arc_count // 8)
            getattr(owner, name)
        return getattr(self.graph, name), getattr(resource, name)

    def route_in(self, tree: Tree, end: int) -> Arcs | None:
        """From the source to the target, given the one of them that is not the tree's root."""
        return tree.route(end, end != self.source) if tree.holds(end) else None

    def from_source(self, resource: Resource, **options: Any) -> Tree:
        """Grow a tree from the source, and offer its route.

        With a prepared index it holds only the nodes that the target is still within ``radius`` from.
        """
        if hierarchy := self.hierarchy(resource):
            (options["guide"],) = self.potentials([hierarchy])
        options["bottleneck"] = not resource.is_sum
        tree = grow_tree(*self.ordered(resource, True), self.source, self.stopping, **options)
        self.offer(self.route_in(tree, self.target))
        return tree

    def to_target(self, resource: Resource, **options: Any) -> Tree:
        """Grow a tree backwards from the target, and offer its route."""
        options["bottleneck"] = not resource.is_sum
        tree = grow_tree(*self.ordered(resource, False), self.target, self.stopping, **options)
        self.offer(self.route_in(tree, self.source))
        return tree

    def corridor(self, resource: Resource, limit: int, within: LowerBound | None) -> Tree:
        """The tree to the target of the nodes on routes whose sum is within a limit. It offers the least route."""
        hierarchy = self.hierarchy(resource)
        # An index's distance takes several times as long as a search's, so it pays only in a thin corridor.
        if hierarchy and limit - limit // 16 <= self.potentials([hierarchy])[0].at(self.source):
            guide = self.from_source(resource, radius=limit, within=within).bound
            return self.to_target(resource, radius=limit, guide=guide)
        ways = self.ordered(resource, True), self.ordered(resource, False)
        tree: Tree = grow_corridor(ways, (self.source, self.target), limit, self.stopping, within)
        self.offer(self.route_in(tree, self.source))
        return tree

    def is_near(self, resource: Resource, goal: int, radius: int) -> bool:
        """Whether a search from the source would end before an index had started."""
        return is_near(*self.ordered(resource, True), self.source, goal, radius, self.stopping)

    def least_route(self, resource: Resource) -> Arcs | None:
        """Find and offer the best route by one resource alone, as if it had no window."""
        if not resource.is_sum or (self.hierarchy(resource) and not self.is_near(resource, self.target, LARGEST)):
            return self.route_in(self.from_source(resource, goal=self.target), self.target)
        ways = self.ordered(resource, True), self.ordered(resource, False)
        self.offer(arcs := least_route(ways, (self.source, self.target), self.stopping))
        return arcs


_FIELDS = attrgetter(*Problem.__match_args__)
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
