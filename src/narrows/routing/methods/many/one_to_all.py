"""The best route to every node, from one search: the first label that leaves a node within the limits is its best."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.kernels import CLOSED, LARGEST
from narrows.kernels.labels import Labels
from narrows.model.graph import NO_ARCS, Nodes
from narrows.model.trails import NO_TRAILS, Trails
from narrows.query.numbers import Wholes
from narrows.query.resource import Longs
from narrows.routing.solving.problem import Problem

#: Labels are handed out so many at a time, which bounds the memory of whatever is worked out from them.
_LABELS_AT_ONCE = 1 << 16


class SettledLabels(NamedTuple):
    """Some labels that nothing dominates, in order of their value."""

    marks: NDArray[np.int32]
    nodes: Longs
    #: A row for each, with a column for each resource of the problem's criteria.
    levels: Longs


class OneToAll:
    """One search from some sources. A *mark* stands for a label that it has settled, and so for a route."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._labels: Labels | None = None

    def _start(self, sources: Sequence[int]) -> Labels:
        problem = self._problem
        ahead = [[problem.graph.zero_bound] * len(criterion.resources) for criterion in problem.criteria]
        self._labels = Labels(problem.graph.forward, problem.criteria, ahead, list(sources), -1, problem.stopping)
        return self._labels

    def settle_all(self, sources: Sequence[int]) -> None:
        """Search to the end, for ``first_labels``. It pays only for the nodes that it reaches."""
        self._start(sources).settle_all()

    def first_labels(self) -> tuple[Nodes, NDArray[np.int32]]:
        """The nodes that ``settle_all`` reached, even if it was halted; and the mark of each one's best route."""
        if self._labels is None:
            return NO_ARCS, NO_ARCS
        nodes, marks = self._labels.first_labels()
        return nodes, marks

    def mark_best(self, sources: Sequence[int], uppers: Sequence[Wholes], marks: NDArray[np.int32]) -> None:
        """Fill ``marks`` with the mark of each node's best route.

        ``uppers`` bound the first limits once more, at the node where a route ends.
        """
        columns = [np.full(len(marks), LARGEST), *(own.clip(-1, LARGEST).astype(np.int64) for own in uppers)]
        self._start(sources).mark_best(marks, np.column_stack(columns))

    def settled_labels(self, sources: Sequence[int]) -> Iterator[SettledLabels]:
        """Yields every label of the search, some at a time."""
        labels = self._start(sources)
        count = 0
        while len(rows := labels.next_labels(_LABELS_AT_ONCE)):
            yield SettledLabels(np.arange(count, count + len(rows), dtype=np.int32), rows[:, 0], rows[:, 1:])
            count += len(rows)

    def trails(self, marks: NDArray[np.int32]) -> Trails:
        return NO_TRAILS if self._labels is None else Trails.to(marks, self._labels.label_queue)

    def may_have_overflowed(self) -> bool:
        """Whether some label may have been dropped only because its objective was too large."""
        resources = self._problem.objective.resources
        arrays = [*(each.costs for each in resources), *(each.window[0] for each in resources if each.window)]
        step = sum(int(array.max(where=array < CLOSED, initial=0)) for array in arrays)
        return self._labels is None or self._labels.reached + step > LARGEST
