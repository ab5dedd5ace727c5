"""The search graph with one node for each target of some demands, as a graph that flows can run over."""

import numpy as np

from narrows.kernels.pieces import HEAD, ORIGIN, TAIL, PieceList
from narrows.model.graph import Arcs, Graph, Nodes
from narrows.routing.search_graph.states import SearchGraph


class DemandGraph:
    """A target with several states gets an arrival. Unlike an overlay, the graph has no spare nodes or slots."""

    def __init__(self, search: SearchGraph, targets: Nodes) -> None:
        self._has_own_arcs = search.origins is not None
        self.graph = search.graph
        #: For each arc, the network's arc that it copies.
        self.network_arcs = search.all_origins
        #: For each demand, the node at which its routes end.
        self.targets = targets if search.graph.state_nodes is None else search.arrivals[targets]
        needs_arrival = self.targets < 0
        if not needs_arrival.any():
            return
        nodes, positions = np.unique(targets[needs_arrival], return_inverse=True)
        pieces = PieceList(search.states)
        arrivals = np.array([pieces.arrive_at_node(node) for node in nodes.tolist()], np.int32)
        self.targets[needs_arrival] = arrivals[positions]
        table = pieces.table()
        tails, heads = np.append(self.graph.tail, table[:, TAIL]), np.append(self.graph.head, table[:, HEAD])
        self.graph = Graph(self.graph.node_count + len(nodes), tails, heads, True)
        self.network_arcs = np.append(self.network_arcs, table[:, ORIGIN])
        self._has_own_arcs = True

    def arcs_along(self, source: int, target: int, route: Arcs) -> Arcs:
        """A route between two of its nodes in its own arcs, given it in the network's."""
        if not self._has_own_arcs:
            return route
        forward, heads = self.graph.forward, self.graph.head
        arcs = []
        node = source
        for position, network_arc in enumerate(route.tolist()):
            leaving = forward.arcs[forward.slots(node)]
            copies = leaving[self.network_arcs[leaving] == network_arc]
            if position == len(route) - 1:
                copies = copies[heads[copies] == target]
            arcs.append(copies.min())  # The moves come before the copies that lead to arrivals.
            node = heads[arcs[-1]]
        return np.array(arcs, np.int32)
