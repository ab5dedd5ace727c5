"""Builds the graph that a query with places or turns is searched on.

A source inside an edge is a node with a piece to the end of each arc that passes it, and a target one with a piece
from each start. Whole arcs stay, so one graph serves many trips, and prepared indexes still hold.

Without turns, a stop inside an edge is both at once, and is closed to routes that do not stop there. Under turns the
state must outlast a stop, so each leg before the last gets its own *layer* of states.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.errors import InputError
from narrows.model.expanded import WHOLE, Expansion, Nodes
from narrows.model.graph import NO_ARCS, Graph, ranges
from narrows.model.network_data import MOST_ROWS, NetworkData
from narrows.routing.search_graph.snapping import Ends, arcs_at
from narrows.routing.search_graph.states import Moves, TurnGraph


class Expanded(NamedTuple):
    """The graph, and the nodes in it of the ends that it was built for."""

    expansion: Expansion
    sources: Nodes
    targets: Nodes
    #: The stops that the search must still make.
    via: Nodes
    #: The ends for trips that leave out the stops.
    direct_sources: Nodes
    direct_targets: Nodes


def expanded(
    net: NetworkData, turns: TurnGraph, sources: Ends, targets: Ends, stops: Ends, labels: Mapping[int, str]
) -> Expanded:
    """No two stops in a row are the same. ``labels`` name some of the ends, by their keys."""
    builder = _Builder(net, turns)
    has_layers = turns.has_turns and len(stops.nodes) > 0
    via = NO_ARCS if has_layers else builder.stops(stops)
    direct_sources, entries = builder.sources(sources)
    first_nodes = direct_sources
    if has_layers:
        first_nodes, onwards, last_stop = builder.layers(sources, stops)
        entries = Moves.joined(entries, onwards)
    direct_targets = builder.targets(targets, entries)
    last_nodes = np.where(targets.keys == stops.keys[-1], last_stop, direct_targets) if has_layers else direct_targets
    roles = [(sources, first_nodes), (sources, direct_sources), (targets, last_nodes), (targets, direct_targets)]
    named = {
        node: labels[key]
        for ends, nodes in ([*roles, (stops, via)] if labels else ())
        for key, node in zip(ends.keys.tolist(), nodes.tolist(), strict=False)
        if key in labels
    }
    return Expanded(builder.expansion(has_layers, named), first_nodes, last_nodes, via, direct_sources, direct_targets)


class _Builder:
    def __init__(self, net: NetworkData, turns: TurnGraph) -> None:
        self._net, self._turns = net, turns
        self._moves, self._count = [turns.all_moves], len(turns.nodes)
        self._origins, self._is_place = [turns.nodes], [np.zeros(self._count, np.bool_)]
        self._zones = [self._is_place[0] if turns.zones is None else turns.zones]
        # The stops inside edges, where there are no layers: themselves, their nodes, and the pieces that leave them.
        self._stops, self._stop_nodes, self._stop_entries = Ends.at_nodes([]), NO_ARCS, Moves.of(0, 0, NO_ARCS)

    def _add(self, origins: Nodes, is_place: bool, is_zone: NDArray[np.bool_] | bool = False) -> Nodes:
        self._origins.append(origins)
        self._is_place.append(np.full(len(origins), is_place))
        self._zones.append(np.broadcast_to(is_zone, len(origins)))
        self._count += len(origins)
        return np.arange(self._count - len(origins), self._count, dtype=np.int32)

    def _places(self, ends: Ends, nodes: Nodes, is_zone: bool = False) -> tuple[Nodes, Ends, Nodes]:
        """``nodes``, with a node for each point inside an edge; and those points that are new, with their nodes."""
        nodes, keys, is_new = nodes.copy(), ends.keys, ends.streets >= 0
        if len(self._stop_nodes):
            is_stop = np.isin(keys, self._stops.keys)
            nodes[is_stop] = self._stop_nodes[self._stops.keys.searchsorted(keys[is_stop])]
            is_new &= ~is_stop
        _, firsts, ranks = np.unique(keys[is_new], return_index=True, return_inverse=True)
        points = ends.take(np.flatnonzero(is_new)[firsts])
        own = self._add(points.nodes, True, is_zone)
        nodes[is_new] = own[ranks]
        return nodes, points, own

    def _leaving(self, points: Ends, nodes: Nodes) -> Moves:
        rows, arcs, at = arcs_at(self._net, points)
        return Moves.of(nodes[rows], self._turns.after[arcs], arcs, starts=at)

    def _passing(self, moves: Moves, points: Ends) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.int32]]:
        """For each time that a move passes a point: the move, the point's row, and how far along the arc it is."""
        rows, arcs, at = arcs_at(self._net, points)
        order, counts = arcs.argsort(kind="stable"), np.bincount(arcs, minlength=self._net.graph.arc_count)
        near = np.flatnonzero(counts.astype(np.bool_)[moves.origins])
        origins = moves.origins[near]
        pairs, near = order[ranges(arcs[order].searchsorted(origins), counts[origins])], near.repeat(counts[origins])
        is_ahead = moves.starts[near] < at[pairs]
        return near[is_ahead], rows[pairs[is_ahead]], at[pairs[is_ahead]]

    def stops(self, stops: Ends) -> Nodes:
        nodes, self._stops, self._stop_nodes = self._places(stops, stops.nodes, is_zone=True)
        self._stop_entries = self._leaving(self._stops, self._stop_nodes)
        return nodes

    def sources(self, sources: Ends, first_state: int = 0) -> tuple[Nodes, Moves]:
        """Their nodes; and the pieces that leave them, to states of the last layer."""
        nodes, points, own = self._places(sources, sources.nodes + np.int32(first_state))
        return nodes, self._leaving(points, own)

    def targets(self, targets: Ends, entries: Moves) -> Nodes:
        """``entries`` are the moves into the last layer."""
        turns, entries = self._turns, Moves.joined(entries, self._stop_entries)
        nodes, points, own = self._places(targets, turns.arrivals[targets.nodes])
        self._moves += [entries, turns.arriving(entries)]
        for ends, numbers in ((points, own), (self._stops, self._stop_nodes)):
            for moves in (turns.moves, entries) if len(numbers) else ():
                chosen, rows, at = self._passing(moves, ends)
                self._moves.append(moves.take(chosen)._replace(head=numbers[rows], ends=at))
        return nodes

    def layers(self, sources: Ends, stops: Ends) -> tuple[Nodes, Moves, int]:
        """The sources' nodes; the moves into the last layer; and the node of a trip that ends at the last stop."""
        turns, states = self._turns, slice(self._turns.state_count)
        if (len(stops.nodes) + 2) * len(turns.moves.tail) > MOST_ROWS:
            raise InputError(f"{len(stops.nodes):,} stops are too many for a network of this size with banned turns.")
        for leg in range(len(stops.nodes)):
            stop, first = stops.take(slice(leg, leg + 1)), self._count
            self._add(turns.nodes[states], False, False if turns.zones is None else turns.zones[states])
            if not leg:
                nodes, entries = self.sources(sources, first)
            layer = Moves.joined(turns.moves._replace(tail=turns.moves.tail + np.int32(first)), entries)
            stopping = self._stop_inside if stop.streets[0] >= 0 else self._stop_at_node
            chosen, arriving, entries, fresh = stopping(layer, stop)
            self._moves += [layer._replace(head=layer.head + np.int32(first)).take(~chosen), arriving]
            if not leg:
                nodes[sources.keys == stop.keys[0]] = fresh
        (end,) = self._add(stop.nodes, stop.streets[0] >= 0)
        self._moves.append(arriving._replace(head=np.full_like(arriving.head, end)))
        return nodes, entries, int(end)

    def _stop_at_node(self, layer: Moves, stop: Ends) -> tuple[NDArray[np.bool_], Moves, Moves, int]:
        """Which moves reach the stop, and what they become; the moves on from it; and its node for a fresh start."""
        turns = self._turns
        chosen, states = turns.nodes[layer.head] == stop.nodes[0], turns.nodes[: turns.state_count] == stop.nodes[0]
        stopped = np.full(turns.state_count, -1, np.int32)
        stopped[states] = self._add(stop.nodes.repeat(states.sum()), False)
        arriving = layer.take(chosen)
        onwards = Moves.joined(*(each.take(states[each.tail]) for each in (turns.moves, turns.u_turns)))
        arriving, onwards = arriving._replace(head=stopped[arriving.head]), onwards._replace(tail=stopped[onwards.tail])
        return chosen, arriving, onwards, int(stopped[stop.nodes[0]])

    def _stop_inside(self, layer: Moves, stop: Ends) -> tuple[NDArray[np.bool_], Moves, Moves, int]:
        """Going on along the same arc keeps its state, and turning round starts afresh."""
        moves, _, at = self._passing(layer, stop)
        arriving, chosen = layer.take(moves), np.zeros(len(layer.tail), np.bool_)
        chosen[moves] = True
        ways, ranks = np.unique(np.column_stack([arriving.origins, arriving.head]), axis=0, return_inverse=True)
        stopped = self._add(stop.nodes.repeat(len(ways) + 1), True)
        onwards = self._leaving(stop.take(np.zeros(len(stopped), np.intp)), stopped)
        arcs, states = np.vstack([ways, [-1, -1]])[onwards.tail - stopped[0]].T
        onwards = onwards._replace(head=np.where(onwards.origins == arcs, states, onwards.head).astype(np.int32))
        return chosen, arriving._replace(head=stopped[ranks.ravel()], ends=at), onwards, int(stopped[-1])

    def expansion(self, has_layers: bool, labels: Mapping[int, str]) -> Expansion:
        turns, moves, zones = self._turns, Moves.joined(*self._moves), np.concatenate(self._zones)
        is_cut = (moves.starts > 0).any() or (moves.ends < WHOLE).any()
        return Expansion(
            Graph(self._count, moves.tail, moves.head, True),
            moves.origins,
            np.concatenate(self._origins),
            turns.arrivals,
            np.concatenate(self._is_place),
            zones if zones.any() else None,
            np.column_stack([moves.starts, moves.ends]) if is_cut else None,
            turns.has_turns,
            has_layers,
            turns.via_arcs,
            turns.ways_back,
            labels,
        )
