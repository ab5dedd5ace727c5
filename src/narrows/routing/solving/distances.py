"""Lower bounds to one target that cost next to nothing, since they were prepared or are shared."""

from collections.abc import Mapping, Sequence

from narrows.kernels.dijkstra import grow_tree
from narrows.kernels.potentials import potentials_to
from narrows.kernels.stopping import StopCondition
from narrows.kernels.workspace import LowerBound
from narrows.model.hierarchy import Hierarchy, prepared_for
from narrows.query.resource import Fit, Resource

#: Each takes memory for every node. More than so many mean that the trips' resources differ, so that none is reused.
_MOST_KEPT = 8


class Distances:
    """They come from prepared hierarchies; or else, if enough trips share them, from a tree over the whole graph.

    They are for one target and one thread.
    """

    __slots__ = ("_is_for_batch", "_known", "grows_trees", "hierarchies")

    def __init__(
        self, hierarchies: Mapping[str, Hierarchy | None], is_for_batch: bool = False, grows_trees: bool = False
    ) -> None:
        """A batch's trips are taken to be long, so that none first tries a search without an index."""
        self._is_for_batch = is_for_batch
        self.hierarchies = hierarchies
        self.grows_trees = grows_trees
        self._known: dict[Resource, LowerBound] = {}

    def fit(self, resource: Resource) -> Fit | None:
        """How a prepared hierarchy bounds a resource; None if none does."""
        prepared = prepared_for(self.hierarchies, resource.key)
        if prepared is None:
            return None
        fit = resource.fit(prepared)
        return None if fit.scaled is None else fit

    def serves(self, resource: Resource) -> bool:
        return self.fit(resource) is not None or self.has_tree(resource)

    def is_exact(self, resource: Resource) -> bool:
        """Whether its bounds for a resource are the true least totals."""
        fit = self.fit(resource)
        return self.has_tree(resource) if fit is None else fit.is_exact

    def is_started(self, resource: Resource) -> bool:
        """Whether its bounds for a resource are at hand, or will serve other trips too."""
        return resource in self._known or self._is_for_batch

    def has_tree(self, resource: Resource) -> bool:
        """Whether it would grow a tree for a resource that no hierarchy bounds."""
        if not self.grows_trees:
            return False
        is_plain = resource.is_sum and not resource.is_signed and resource.potentials is None
        return is_plain and resource.update is None

    def bounds(
        self,
        resources: Sequence[Resource],
        fits: Sequence[Fit | None],
        source: int,
        target: int,
        stopping: StopCondition,
    ) -> list[LowerBound]:
        """The bounds for some resources of one graph, each of which it ``serves``, given their ``fit``."""
        known = self._known
        if len(known) > _MOST_KEPT:
            known.clear()
        indexed, hierarchies = [], []
        for resource, fit in zip(resources, fits, strict=True):
            if resource in known:
                continue
            if fit is None:
                known[resource] = grow_tree(resource.graph.backward, resource.backward, target, stopping).bound
            else:
                indexed.append(resource)
                hierarchies.append(fit.scaled)
        if indexed:
            potentials = potentials_to(hierarchies, indexed, indexed[0].graph, target, source)
            known.update(zip(indexed, potentials, strict=True))
        return list(map(known.__getitem__, resources))
