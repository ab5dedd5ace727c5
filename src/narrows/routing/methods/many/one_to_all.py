"""The best route to every node, from one search: the first label that leaves a node within the limits is its best."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from narrows.kernels import CLOSED, LARGEST
from narrows.kernels.labels import Labels
from narrows.model.trails import NO_TRAILS, Trails
from narrows.query.numbers import Wholes
from narrows.routing.solving.problem import Problem


class OneToAll:
    """One search from some sources. A *mark* stands for a label that it has settled, and so for a route."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._labels: Labels | None = None

    def mark_best(self, sources: Sequence[int], uppers: Sequence[Wholes], marks: NDArray[np.int32]) -> None:
        """Fill ``marks`` with the mark of each node's best route.

        ``uppers`` bound the first limits once more, at the node where a route ends.
        """
        problem, graph = self._problem, self._problem.graph
        ahead = [[graph.zero_bound] * len(criterion.resources) for criterion in problem.criteria]
        columns = [np.full(len(marks), LARGEST), *(own.clip(-1, LARGEST).astype(np.int64) for own in uppers)]
        self._labels = Labels(graph.forward, problem.criteria, ahead, list(sources), -1, problem.stopping)
        self._labels.mark_best(marks, np.column_stack(columns))

    def trails(self, marks: NDArray[np.int32]) -> Trails:
        return NO_TRAILS if self._labels is None else Trails.to(marks, self._labels.label_queue)

    def may_have_overflowed(self) -> bool:
        """Whether some label may have been dropped only because its objective was too large."""
        resources = self._problem.objective.resources
        arrays = [*(each.costs for each in resources), *(each.window[0] for each in resources if each.window)]
        step = sum(int(array.max(where=array < CLOSED, initial=0)) for array in arrays)
        return self._labels is None or self._labels.reached + step > LARGEST
