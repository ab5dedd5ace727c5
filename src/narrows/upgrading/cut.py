"""The edges that hold a flow back."""

import numpy as np

from narrows.kernels.traversal import UNREACHED, smaller_cut
from narrows.upgrading.problem import Problem, Solution


def cut_of(problem: Problem, solution: Solution) -> list[int]:
    """The rows of full edges that part the sources from the targets; none if the flow could still grow."""
    graph = problem.graph
    count, rows = graph.edge_count, solution.rows
    has_capacity = problem.capacity > 0
    has_room = np.concatenate([has_capacity, has_capacity & (not graph.directed)])
    capacity = problem.capacity_up_to(rows, solution.flow, solution.flows.dtype) * solution.denominator + solution.added
    has_room[rows] = solution.flows < capacity
    has_room[rows + count] = -solution.flows < (0 if graph.directed else capacity)
    arcs = smaller_cut(graph.both_ways.forward, has_room.view(np.uint8), problem.sources, problem.targets)
    if arcs is None:
        return []
    arcs = arcs[arcs < graph.arc_count]
    arcs = arcs[problem.is_open[graph.rows(arcs)]]
    if not has_capacity[graph.rows(arcs)].all():  # An empty edge holds nothing back if no route passes it.
        is_open = graph.per_arc(problem.is_open)
        arcs = arcs[graph.reached_from(problem.sources, is_open)[graph.tail[arcs]] != UNREACHED]
        arcs = arcs[graph.reached_from(problem.targets, is_open, backwards=True)[graph.head[arcs]] != UNREACHED]
    return sorted(graph.rows(arcs).tolist())
