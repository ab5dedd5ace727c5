"""The graph of the routes that take no banned turn.

Its nodes are *states*: a node of the network, with as much of the way there as could still become a banned run of
arcs (Aho and Corasick, 1975). A node that has several states also gets an *arrival*, which every arc to one of
them enters too, so that a route to it has one end. An arc that starts no banned run leads to the node itself.

The rule against turning round makes a state of every arc, yet a route gains by turning round only to dodge a ban. So a
*rough* graph keeps that rule only just after the bans. It is a relaxation: if its best route obeys, that is the best.
"""

from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.errors import InputError
from narrows.geo.streets import streets_of
from narrows.model.expanded import WHOLE, Expansion, Nodes
from narrows.model.graph import NO_ARCS, Arcs, Graph
from narrows.model.network_data import NetworkData
from narrows.model.table import Mask
from narrows.model.turns import U_TURN, Bans

Turns = Literal["all", "rough", "none"]
#: A rough graph keeps the rule for at most so many arcs after a ban, and adds about so many states for each node.
_MOST_STEPS, _ROUGH_STATES = 8, 0.5


class Moves(NamedTuple):
    """Arcs between states: each with the arc that it copies, and where along that it starts and ends."""

    tail: Nodes
    head: Nodes
    origins: Arcs
    starts: NDArray[np.int32]
    ends: NDArray[np.int32]

    @classmethod
    def of(cls, tail: object, head: object, origins: Arcs, starts: object = 0, ends: object = WHOLE) -> "Moves":
        fields = (tail, head, origins, starts, ends)
        return cls(*(np.broadcast_to(np.asarray(each, np.int32), len(origins)) for each in fields))

    @classmethod
    def joined(cls, *several: "Moves") -> "Moves":
        return cls(*(np.concatenate(each, dtype=np.int32) for each in zip(*several, strict=True)))

    def take(self, chosen: NDArray[np.intp] | Mask) -> "Moves":
        return Moves(*(each[chosen] for each in self))


class TurnGraph:
    """``moves`` run between states. Without ``bans``, its states are the network's nodes and its moves the arcs.

    A vehicle may turn round at the ``chargers``, even where the network's nodes say otherwise.
    """

    def __init__(self, net: NetworkData, bans: Bans | None, chargers: Nodes = NO_ARCS, is_rough: bool = False) -> None:
        graph = self.network = net.graph
        self.has_turns, via = bans is not None, [arc for run in (bans.longer if bans else ()) for arc in run[1:-1]]
        self.via_arcs = np.bincount(np.array(via, np.intp), minlength=graph.arc_count * bool(via)) > 0
        #: Each state's node; and each arc's state at its head, for a route that starts with that arc.
        self.nodes, self.after = np.arange(graph.node_count, dtype=np.int32), graph.head
        self.moves = Moves.of(graph.tail, graph.head, np.arange(graph.arc_count, dtype=np.int32))
        #: The moves that only a stop allows.
        self.u_turns = Moves.of(0, 0, NO_ARCS)
        self.arrivals = self.nodes
        #: Only if it is rough: see ``Expansion``.
        self.ways_back: NDArray[np.int64] | None = None
        if bans is not None:
            self._split(net, bans, chargers, is_rough)
        self.state_count = len(self.nodes)
        split = np.unique(self.nodes[graph.node_count :])
        self.arrivals = self.arrivals.copy()
        self.arrivals[split] = self.state_count + np.arange(len(split))
        self.nodes = np.append(self.nodes, split)
        self.zones = (
            None if net.zones is None else net.zones[self.nodes] & (np.arange(len(self.nodes)) < self.state_count)
        )

    def _split(self, net: NetworkData, bans: Bans, chargers: Nodes, is_rough: bool) -> None:
        graph, may_turn = self.network, net.node_flags(U_TURN, True)
        may_turn = np.ones(graph.node_count, np.bool_) if may_turn is None else may_turn
        may_turn[chargers] = True
        is_first, is_ruled = np.zeros(graph.arc_count, np.bool_), ~may_turn[graph.head]
        is_first[[*bans.pairs[:, 0], *(run[0] for run in bans.longer)]] = True
        ways = _ways(net) if is_ruled.any() else np.zeros(graph.arc_count, np.int64)
        if is_rough and is_ruled.any():
            self.ways_back = np.stack([ways, np.where(is_ruled, ways ^ 1, -1)])
            is_ruled &= _soon_after(graph, is_first | (self.via_arcs if len(self.via_arcs) else False))
        is_first |= is_ruled
        firsts, self.after = np.flatnonzero(is_first), graph.head.copy()
        self.after[firsts] = graph.node_count + np.arange(len(firsts))
        runs = sorted({run[:count] for run in bans.longer for count in range(2, len(run))})
        lasts = np.array([*[-1] * graph.node_count, *firsts, *(run[-1] for run in runs)], np.int64)
        self.nodes = np.append(self.nodes, graph.head[lasts[graph.node_count :]])

        counts = np.diff(graph.forward.first_out)[self.nodes]
        tail, arcs = np.arange(len(self.nodes)).repeat(counts), graph.leaving(self.nodes)
        head, before = self.after[arcs], lasts[tail]
        is_kept = ~np.isin(before * graph.arc_count + arcs, bans.pairs @ np.array([graph.arc_count, 1], np.int64))
        states: dict[tuple[int, ...], int] = {(run[0],): int(self.after[run[0]]) for run in bans.longer}
        states |= {run: len(lasts) - len(runs) + place for place, run in enumerate(runs)}
        starts = counts.cumsum() - counts
        for run, state in states.items():
            for move in range(starts[state], starts[state] + counts[state]):
                endings = [(*run[start:], int(arcs[move])) for start in range(len(run))]
                is_kept[move] &= bans.longer.isdisjoint(endings)
                head[move] = next((states[each] for each in endings if each in states), head[move])
        if net.open_arcs is not None:
            is_kept &= net.open_arcs[arcs]
        is_u_turn = is_ruled[before] & (before >= 0) & (ways[before] ^ 1 == ways[arcs])
        moves = Moves.of(tail, head, arcs)
        self.moves, self.u_turns = moves.take(is_kept & ~is_u_turn), moves.take(is_kept & is_u_turn)

    def arriving(self, moves: Moves) -> Moves:
        """Those of some moves that enter a node with an arrival, as moves to that."""
        nodes = self.nodes[moves.head]
        return moves._replace(head=self.arrivals[nodes]).take(self.arrivals[nodes] != nodes)

    @cached_property
    def all_moves(self) -> Moves:
        return Moves.joined(self.moves, self.arriving(self.moves))

    @cached_property
    def expansion(self) -> Expansion:
        """For trips from node to node, without stops."""
        moves, is_place = self.all_moves, np.zeros(len(self.nodes), np.bool_)
        graph = Graph(len(self.nodes), moves.tail, moves.head, True)
        layout = graph, moves.origins, self.nodes, self.arrivals, is_place, self.zones, None
        return Expansion(*layout, has_turns=self.has_turns, via_arcs=self.via_arcs, ways_back=self.ways_back)


def _ways(net: NetworkData) -> NDArray[np.int64]:
    """For each arc, twice its street's number, plus 1 against that. Without coordinates, its ends make a street."""
    graph = net.graph
    ends = np.minimum(graph.tail, graph.head).astype(np.int64) * graph.node_count + np.maximum(graph.tail, graph.head)
    try:
        streets = streets_of(net)
    except InputError:
        return np.asarray(2 * ends + (graph.head < graph.tail))
    return np.asarray(2 * np.where(streets.of_arc < 0, streets.count + ends, streets.of_arc) + streets.is_against)


def _soon_after(graph: Graph, arcs: Mask) -> Mask:
    """Some arcs, and those that follow them within a few steps."""
    for step in range(_MOST_STEPS):
        more = arcs | (np.bincount(graph.head[arcs], minlength=graph.node_count) > 0)[graph.tail]
        if step and np.count_nonzero(more) > _ROUGH_STATES * graph.node_count:
            break
        arcs = more
    return arcs


def turn_graph_of(net: NetworkData, turns: Turns = "all", chargers: Nodes = NO_ARCS) -> TurnGraph:
    bans = None if turns == "none" else net.bans
    if bans is not None and len(chargers) and net.nodes is not None and net.nodes.find(U_TURN):
        key = "turns", chargers.tobytes()
        return net.cache.get(key, lambda: TurnGraph(net, bans, chargers), 200 * net.graph.arc_count)
    kind = "none" if bans is None else turns
    return net.shape_cache.get(("turns", kind), lambda: TurnGraph(net, bans, NO_ARCS, kind == "rough"), 0)
