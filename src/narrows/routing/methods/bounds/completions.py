"""Completion bounds, for searches under several limits that the Lagrangian bound leaves hard.

A weighted total of some limits is a limit too: a surrogate (Glover, 1968). Under one such limit, a search back from the
target finds each node's whole front of cost against use. A label is dropped if nothing on its node's front fits in
what it has left. Unlike a Lagrangian bound, that sees the dents in a front.
"""

from collections import deque
from collections.abc import Iterator
from functools import cached_property
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np

from narrows.kernels.adjacency import Adjacency, group_by_tail, in_slot_order
from narrows.kernels.dijkstra import grow_tree
from narrows.kernels.labels import Labels
from narrows.kernels.weighting import weighted
from narrows.kernels.workspace import LowerBound
from narrows.model.graph import Graph
from narrows.query.criterion import Criterion
from narrows.query.resource import Longs, Resource
from narrows.routing.solving.problem import Problem

#: What each limit of a surrogate counts for.
_UNITS = 2.0**40
#: Up to so many limits, each pair of them is a surrogate too.
_MOST_PAIRED = 5
#: The labels in one step of the work.
_STEP = 4096


def suits(problem: Problem) -> bool:
    return len(problem.limits) > 1 and all(each.is_sum for each in problem.criteria)


class Fronts(NamedTuple):
    weights: list[float]
    entries: Adjacency
    costs: Longs
    uses: Longs


class Completions:
    """The fronts are found a little at a time, beside the search that they serve, since they may cost more than it."""

    def __init__(self, problem: Problem, ahead: LowerBound) -> None:
        """``ahead`` is the objective's bound to the target."""
        self._problem, self._ahead = problem, ahead
        #: The fronts so far. They serve the searches for routes up to ``upper``.
        self.fronts: list[Fronts] = []
        self.upper = -1
        self._steps: Iterator[None] = iter(())

    @cached_property
    def _cost(self) -> Resource:
        """On the graph turned round."""
        graph = self._problem.graph
        return Resource(
            Graph(graph.node_count, graph.head, graph.tail, True), self._problem.objective.resources[0].costs
        )

    def restart(self, upper: int) -> None:
        self.fronts, self.upper, self._steps = [], upper, self._find(upper)

    def advance(self, label_budget: int) -> list[Fronts]:
        """The fronts that this finishes."""
        known = len(self.fronts)
        deque(islice(self._steps, label_budget // _STEP + 1), 0)
        return self.fronts[known:]

    def _find(self, upper: int) -> Iterator[None]:
        """The least cost on the source's front is a lower bound, which the problem is told."""
        problem, back, count = self._problem, self._cost.graph, len(self._problem.limits)
        source, stopping = problem.source, problem.stopping
        behind = grow_tree(back.backward, self._cost.backward, source, stopping, radius=upper, guide=self._ahead).bound
        sizes = sorted({1, count} | ({2} if count <= _MOST_PAIRED else set()))
        for chosen in (each for size in sizes for each in combinations(range(1, count + 1), size)):
            weights = [_UNITS / (each.upper + 1) * (at in chosen) for at, each in enumerate(problem.criteria)]
            use, most = Resource(back, np.empty(back.arc_count, np.int64)), int(_UNITS * len(chosen))
            weighted(weights, [each.resources[0].costs for each in problem.criteria], False, use.costs)
            used = grow_tree(back.backward, use.backward, source, stopping, radius=most, within=behind).bound
            criteria = [Criterion([self._cost], upper), Criterion([use], most)]
            search = Labels(back.forward, criteria, [[behind], [used]], [problem.target], -1, stopping)
            parts: list[Longs] = []
            while not parts or len(parts[-1]) == _STEP:
                yield
                parts.append(search.next_labels(_STEP))
            nodes, costs, uses = np.concatenate(parts).T.copy()
            problem.prove(int(costs.min(where=nodes == source, initial=upper + 1)))
            entries = group_by_tail(back.node_count, nodes.astype(np.int32), nodes.astype(np.int32), back.pool)
            self.fronts.append(Fronts(weights, entries, in_slot_order(entries, costs), in_slot_order(entries, uses)))
            if problem.bound > upper:
                return
