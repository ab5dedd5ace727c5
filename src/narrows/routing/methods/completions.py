"""Completion bounds, for searches under several limits that the Lagrangian bound leaves hard.

A weighted total of some limits is a limit too: a surrogate (Glover, 1968). Under one such limit, a search back from the
target finds each node's whole front of cost against use. A label is dropped if nothing on its node's front fits in
what it has left. Unlike a Lagrangian bound, that sees the dents in a front.
"""

from itertools import combinations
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
from narrows.routing.problem import Problem

#: What each limit of a surrogate counts for.
_UNITS = 2.0**40
#: Up to so many limits, each pair of them is a surrogate too.
_MOST_PAIRED = 5


def suits(problem: Problem) -> bool:
    return len(problem.limits) > 1 and all(each.is_sum for each in problem.criteria)


class _Fronts(NamedTuple):
    weights: list[float]
    entries: Adjacency
    costs: Longs
    uses: Longs


class Completions:
    def __init__(self, problem: Problem, ahead: LowerBound) -> None:
        """``ahead`` is the objective's bound to the target."""
        graph, count = problem.graph, len(problem.limits)
        self._problem, self._ahead, self._back = problem, ahead, Graph(graph.node_count, graph.head, graph.tail, True)
        self._cost = Resource(self._back, problem.objective.resources[0].costs)
        sizes = sorted({1, count} | ({2} if count <= _MOST_PAIRED else set()))
        self._surrogates = []
        for chosen in (each for size in sizes for each in combinations(range(1, count + 1), size)):
            weights = [_UNITS / (each.upper + 1) * (at in chosen) for at, each in enumerate(problem.criteria)]
            uses = np.empty(graph.arc_count, np.int64)
            weighted(weights, [each.resources[0].costs for each in problem.criteria], False, uses)
            self._surrogates.append((weights, Criterion([Resource(self._back, uses)], int(_UNITS * len(chosen)))))
        #: They serve the searches for routes up to this value.
        self.upper = -1
        self._fronts: list[_Fronts] = []

    def extend(self, upper: int) -> None:
        """Find the fronts up to a value. The least cost on the source's is a lower bound, which the problem is told."""
        problem, back, self.upper, self._fronts = self._problem, self._back, upper, []
        source, stopping = problem.source, problem.stopping
        behind = grow_tree(back.backward, self._cost.backward, source, stopping, radius=upper, guide=self._ahead).bound
        for weights, limit in self._surrogates:
            used = grow_tree(
                back.backward, limit.resources[0].backward, source, stopping, radius=limit.upper, within=behind
            )
            criteria = [Criterion([self._cost], upper), limit]
            search = Labels(back.forward, criteria, [[behind], [used.bound]], [problem.target], -1, stopping)
            nodes, costs, uses = search.all_labels().T.copy()
            problem.prove(int(costs.min(where=nodes == source, initial=upper + 1)))
            if problem.bound > upper:
                return
            entries = group_by_tail(back.node_count, nodes.astype(np.int32), nodes.astype(np.int32), back.pool)
            self._fronts.append(_Fronts(weights, entries, in_slot_order(entries, costs), in_slot_order(entries, uses)))

    def add_to(self, labels: Labels) -> None:
        for fronts in self._fronts:
            labels.complete_by(*fronts)
