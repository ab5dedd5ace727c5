"""Indexes with a *core* of nodes that were never contracted, as files of format versions 1 and 2 can hold."""

import numpy as np

from narrows.kernels import CLOSED
from narrows.kernels.adjacency import Adjacency, group_by_tail


def leave_only_cores(net):
    """Make each index of a network all core: no arc leads up, and every open one counts as downward."""
    graph = net._data.graph
    for hierarchy in net._data.hierarchies.values():
        none = np.empty(0, np.int32)
        hierarchy.up = Adjacency(np.zeros(graph.node_count + 1, np.int32), none, none)
        hierarchy.up_costs = np.empty(0, np.int64)
        is_open = hierarchy.costs < CLOSED
        hierarchy.down = group_by_tail(graph.node_count, graph.head[is_open], graph.tail[is_open], graph.pool)
        hierarchy.down_costs = hierarchy.costs[is_open][hierarchy.down.arcs]
