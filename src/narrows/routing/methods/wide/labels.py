"""Label setting on the user's own numbers, however wide. It takes over where 64 bits give no proof."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.kernels import CLOSED
from narrows.kernels.wide_labels import LIMB_BITS, WideLabels
from narrows.model.graph import Arcs
from narrows.model.trails import NO_TRAILS, Trails
from narrows.query.exact import ExactMeasure, ExactResource
from narrows.query.measures import Exact
from narrows.query.numbers import Wholes, wholes
from narrows.query.resource import Longs
from narrows.routing.methods.stops.legs import whole_layers
from narrows.routing.solving.problem import Problem

#: So many numbers are converted between two looks at the clock.
_CHUNK = 50_000


class _Resource(NamedTuple):
    criterion: int
    is_sum: bool
    start: Longs
    cost: Longs
    low: Longs | None = None
    high: Longs | None = None
    ahead: Longs | None = None


class ExactSearch:
    """``problem`` is one without stops. Only its open arcs count: the criteria are the doubts' own."""

    def __init__(self, whole: Problem) -> None:
        assert whole.doubts is not None
        self.layered = whole_layers(whole)
        self.problem, self.objectives = self.layered.problem, whole.doubts.objectives
        self._criteria = [*self.objectives, *(each for each in whole.doubts.limits if each.bound or each.has_window)]
        graph, self._graph = self.problem.graph, whole.graph
        self._labels: WideLabels | None = None
        self._arcs = self.layered.original(np.arange(graph.arc_count, dtype=np.int32))
        self._nodes = np.arange(graph.node_count, dtype=np.int32) if self.layered.nodes is None else self.layered.nodes
        # No label has passed an arc more often than there are arcs, or added up more than every resource.
        largest = max(_largest(each.exact, own) for each in self._criteria for own in each.exact.resources)
        count = sum(len(each.exact.resources) for each in self._criteria)
        self._most = (largest + 1) * (graph.arc_count + 2) * graph.node_count * count
        self._limbs = (self._most.bit_length() + 2) // LIMB_BITS + 1
        self._resources = [
            self._resource(place, each.exact, own)
            for place, each in enumerate(self._criteria)
            for own in each.exact.resources
        ]

    def _in_limbs(self, numbers: Wholes) -> Longs:
        numbers, table = numbers.clip(-self._most, self._most), np.empty((len(numbers), self._limbs), np.int64)
        for limb in reversed(range(1, self._limbs)):
            table[:, limb], numbers = numbers & ((1 << LIMB_BITS) - 1), numbers >> LIMB_BITS
        table[:, 0] = numbers
        return table

    def _table(self, places: NDArray[np.int32], numbers_at: Any) -> Longs:
        self.problem.stopping.reserve(8 * self._limbs * len(places))
        table = np.empty((len(places), self._limbs), np.int64)
        for start in range(0, len(places), _CHUNK):
            self.problem.stopping.count(len(places))
            table[start : start + _CHUNK] = self._in_limbs(numbers_at(places[start : start + _CHUNK]))
        return table

    def _resource(self, criterion: int, measure: ExactMeasure, own: ExactResource) -> _Resource:
        cost = self._table(self._arcs, lambda arcs: measure.costs(own, arcs))
        resource = _Resource(criterion, own.is_sum, self._in_limbs(wholes([measure.whole(own.start)])), cost)
        if self.problem.target >= 0 and not own.can_fall and len(self._criteria) + len(measure.resources) > 2:
            resource = resource._replace(ahead=self._bounds(resource))
        if own.window is None:
            return resource
        low = self._table(self._nodes, lambda nodes: measure.window(own, nodes)[0])
        return resource._replace(low=low, high=self._table(self._nodes, lambda nodes: measure.window(own, nodes)[1]))

    def _bounds(self, resource: _Resource) -> Longs:
        problem, count = self.problem, self.problem.graph.node_count
        alone = resource._replace(criterion=0, start=resource.start * (not resource.is_sum))
        graph, gates = problem.ordered(problem.objective.resources[0], False)
        unlimited = self._in_limbs(wholes([self._most]))
        problem.stopping.reserve(8 * self._limbs * count)
        totals = np.full((count, self._limbs), CLOSED)
        labels = WideLabels(graph, gates, [alone], unlimited, 1, [problem.target], -1, problem.stopping)
        labels.mark_best(np.full(count, -1, np.int32), np.empty((count, 0, self._limbs), np.int64), totals)
        return totals

    def _start(self, sources: Sequence[int], gates: Longs | None, upper: int | None = None) -> WideLabels:
        problem = self.problem
        uppers = [each.exact.scale.upper(*each.bound) if each.bound else self._most for each in self._criteria]
        limbs = self._in_limbs(wholes(uppers if upper is None else [upper, *uppers[1:]]))
        graph, own = problem.ordered(problem.objective.resources[0], True)
        options = len(self.objectives), list(sources), problem.target, problem.stopping
        self._labels = WideLabels(graph, own if gates is None else gates, self._resources, limbs, *options)
        return self._labels

    def routes(self, gates: Longs | None = None, upper: int | None = None) -> Iterator[Arcs]:
        """A route for each point of the front, in order. ``gates`` may close more arcs, by slot."""
        labels = self._start([self.problem.source], gates, upper)
        while (mark := labels.advance()) >= 0:
            yield labels.label_queue.arcs(mark)

    def value(self, arcs: Arcs) -> int:
        """Of the first objective, in the units of ``routes``' upper bound."""
        return self.objectives[0].exact.total(self._graph, self.layered.original(arcs))

    def reached(self) -> Exact:
        """No route that the last search has not given has a lower first objective."""
        limbs = [] if self._labels is None else self._labels.reached()
        units = sum(limb << LIMB_BITS * place for place, limb in enumerate(reversed(limbs)))
        return self.objectives[0].exact.scale.value(units) if limbs else -math.inf

    def mark_best(self, sources: Sequence[int], uppers: Sequence[Wholes], marks: NDArray[np.int32]) -> None:
        """``uppers`` bound the objectives after the first, at the node where a route ends."""
        table = np.empty((len(marks), len(uppers), self._limbs), np.int64)
        for place, own in enumerate(uppers):
            table[:, place] = self._table(self._nodes, own.take)
        self._start(sources, None).mark_best(marks, table, np.empty((len(marks), self._limbs), np.int64))

    def trails(self, marks: NDArray[np.int32]) -> Trails:
        return NO_TRAILS if self._labels is None else Trails.to(marks, self._labels.label_queue)


def _largest(measure: ExactMeasure, resource: ExactResource) -> int:
    sizes = [abs(resource.start), abs(resource.loop_cost), *(w * values.largest() for w, values in resource.arrays)]
    return 2 * measure.whole(sum(sizes, Fraction(0)))
