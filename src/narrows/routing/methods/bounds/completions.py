"""Completion bounds, for searches under several limits that the Lagrangian bound leaves hard.

A weighted total of some limits is a limit too: a *surrogate* (Glover, 1968). Every route that keeps the limits keeps
the surrogate. Under one surrogate, a search back from the target finds each node's whole front of cost against use. A
label is dropped if no point on its node's front fits in the cost and the use that it has left. Unlike a Lagrangian
bound, which knows only a front's convex hull, this sees the dents in the front.
"""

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

#: Each limit of a surrogate is scaled to this many units: so many that rounding to integers loses little, and so few
#: that their total stays far inside an int64.
_UNITS_PER_LIMIT = 2.0**40
#: Up to this many limits, each pair of them is a surrogate too. Beyond it the pairs, which grow as the square, are not.
_MOST_PAIRED_LIMITS = 5
#: The labels in one step of the work. The work can pause only between steps, and each step returns to Python.
_LABELS_PER_STEP = 4096


def suits(problem: Problem) -> bool:
    """Whether there are several limits, and all criteria are sums."""
    return len(problem.limits) > 1 and all(criterion.is_sum for criterion in problem.criteria)


class Fronts(NamedTuple):
    """Every node's front of cost against the use of one surrogate, on the way to the target."""

    #: The surrogate's weight for each criterion.
    weights: list[float]
    #: Which slots of ``costs`` and ``uses`` hold each node's points.
    entries: Adjacency
    costs: Longs
    uses: Longs


class Completions:
    """The fronts of a problem's surrogates.

    They are found a little at a time, beside the search that they serve, since they may cost more than that search.
    """

    def __init__(self, problem: Problem, ahead: LowerBound) -> None:
        """``ahead`` is the objective's bound to the target."""
        self._problem = problem
        self._ahead = ahead
        #: The fronts so far. They serve the searches for routes up to ``upper``.
        self.fronts: list[Fronts] = []
        self.upper = -1
        self._steps: Iterator[None] = iter(())

    @cached_property
    def _reversed_cost(self) -> Resource:
        """The objective, on the graph with every arc reversed."""
        graph = self._problem.graph
        reversed_graph = Graph(graph.node_count, graph.head, graph.tail, True)
        return Resource(reversed_graph, self._problem.objective.resources[0].costs)

    def restart(self, upper: int) -> None:
        """Drop the fronts, and begin those for routes up to a new upper bound."""
        self.fronts = []
        self.upper = upper
        self._steps = self._find_all_fronts(upper)

    def advance(self, label_budget: int) -> list[Fronts]:
        """The fronts that get finished by working on for about this many labels."""
        known_count = len(self.fronts)
        for _ in islice(self._steps, label_budget // _LABELS_PER_STEP + 1):
            pass  # The generator does a step of the work each time that it is resumed.
        return self.fronts[known_count:]

    def _find_all_fronts(self, upper: int) -> Iterator[None]:
        """Yields before each step of the work, until every surrogate has its fronts or no route is within ``upper``."""
        problem = self._problem
        cost = self._reversed_cost
        cost_from_source = grow_tree(
            cost.graph.backward, cost.backward, problem.source, problem.stopping, radius=upper, guide=self._ahead
        ).bound
        for limit_indexes in _surrogates(len(problem.limits)):
            yield from self._find_fronts(limit_indexes, upper, cost_from_source)
            if problem.bound > upper:
                return

    def _find_fronts(self, limit_indexes: tuple[int, ...], upper: int, cost_from_source: LowerBound) -> Iterator[None]:
        """Yields before each step of the search for one surrogate's fronts, which it then adds to ``fronts``."""
        problem = self._problem
        graph = self._reversed_cost.graph
        weights = [0.0] * len(problem.criteria)
        for index in limit_indexes:
            weights[index] = _UNITS_PER_LIMIT / (problem.criteria[index].upper + 1)
        use = Resource(graph, np.empty(graph.arc_count, np.int64))
        weighted(weights, [criterion.resources[0].costs for criterion in problem.criteria], False, use.costs)
        most_use = int(_UNITS_PER_LIMIT * len(limit_indexes))
        use_from_source = grow_tree(
            graph.backward, use.backward, problem.source, problem.stopping, radius=most_use, within=cost_from_source
        ).bound

        criteria = [Criterion([self._reversed_cost], upper), Criterion([use], most_use)]
        ahead = [[cost_from_source], [use_from_source]]
        search = Labels(graph.forward, criteria, ahead, [problem.target], -1, problem.stopping)
        batches: list[Longs] = []
        while not batches or len(batches[-1]) == _LABELS_PER_STEP:
            yield
            batches.append(search.next_labels(_LABELS_PER_STEP))

        nodes, costs, uses = np.concatenate(batches).T.copy()
        # The least cost on the source's front is a lower bound for the whole problem.
        problem.prove(int(costs.min(where=nodes == problem.source, initial=upper + 1)))
        entries = group_by_tail(graph.node_count, nodes.astype(np.int32), nodes.astype(np.int32), graph.pool)
        self.fronts.append(Fronts(weights, entries, in_slot_order(entries, costs), in_slot_order(entries, uses)))


def _surrogates(limit_count: int) -> Iterator[tuple[int, ...]]:
    """Yields each surrogate's limits, as indexes of criteria: each limit alone, then perhaps each pair, then all."""
    sizes = {1, limit_count}
    if limit_count <= _MOST_PAIRED_LIMITS:
        sizes.add(2)
    for size in sorted(sizes):
        yield from combinations(range(1, limit_count + 1), size)
