"""The best route to every node, from one search: the first label that leaves a node within the limits is its best."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from narrows.kernels import LARGEST, StoppedError
from narrows.kernels.labels import Labels
from narrows.query.resource import Longs
from narrows.routing.methods.trails import Trails
from narrows.routing.problem import Problem


def solve(
    problem: Problem, sources: Sequence[int], uppers: Sequence[Longs]
) -> tuple[NDArray[np.intp], Trails, str | None]:
    """The nodes reached other than the sources, their routes, and what stopped the search, if anything.

    ``uppers`` bound the first limits once more, at the node where a route ends.
    """
    graph, criteria = problem.graph, list(problem.criteria)
    for place, own in enumerate(uppers, start=1):
        criteria[place] = criteria[place]._replace(upper=min(criteria[place].upper, int(own.max(initial=0))))
    if problem.zones is not None:  # A route leaves a zone only where it starts, and does not come back to it.
        is_own = np.isin(np.arange(graph.node_count), sources)
        is_back = (problem.zones & is_own)[graph.head] & (graph.head != graph.tail)
        criteria[0] = criteria[0].only(~(problem.zones & ~is_own)[graph.tail] & ~is_back)
    ahead = [[graph.zero_bound] * len(criterion.resources) for criterion in criteria]
    labels = Labels(graph.forward, criteria, ahead, list(sources), -1, problem.stopping)
    marks, stopped_by = np.full(graph.node_count, -1, np.int32), None
    try:
        labels.mark_best(marks, np.column_stack([np.full(graph.node_count, LARGEST), *uppers]))
    except StoppedError as error:
        stopped_by = str(error)
    marks[list(sources)] = -1
    nodes = np.flatnonzero(marks >= 0)
    return nodes, Trails.to(marks[nodes], labels.frontier), stopped_by
