"""Many trips' ends as (state, cost so far) pairs, for searches that need totals and no routes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.geo.streets import streets_of
from narrows.kernels import CLOSED, WHOLE
from narrows.kernels.pieces import END, HEAD, ORIGIN, START, TAIL, PieceList
from narrows.model.graph import Nodes, ranges, slots_of
from narrows.model.network_data import NetworkData
from narrows.query.resource import Longs
from narrows.routing.search_graph.costs import PieceTable, SearchCosts
from narrows.routing.search_graph.overlay import add_arrival, add_departure
from narrows.routing.search_graph.points import Points
from narrows.routing.search_graph.states import SearchGraph

#: Pairs on one street are found for so many at a time, which bounds the memory if all the places share a street.
_PAIRS_AT_ONCE = 1 << 16


class Seeds(NamedTuple):
    """For each of ``count`` ends: the states at which its routes start or end, and what the way between costs.

    The entries are in the order of their ``owners``, which are the ends' positions.
    """

    count: int  # type: ignore[assignment]
    owners: NDArray[np.int32]
    states: Nodes
    costs: Longs

    @classmethod
    def at_states(cls, states: Nodes) -> "Seeds":
        return cls(len(states), np.arange(len(states), dtype=np.int32), states, np.zeros(len(states), np.int64))

    def part(self, ends: slice) -> "Seeds":
        """The seeds of a range of the ends."""
        start, stop, _ = ends.indices(self.count)
        entries = slice(*self.owners.searchsorted(np.array([start, stop], np.int32)))
        return Seeds(stop - start, self.owners[entries] - np.int32(start), self.states[entries], self.costs[entries])

    def followed_by(self, others: "Seeds") -> "Seeds":
        owners = np.append(self.owners, others.owners + np.int32(self.count))
        states, costs = np.append(self.states, others.states), np.append(self.costs, others.costs)
        return Seeds(self.count + others.count, owners, states, costs)


def source_seeds(net: NetworkData, search: SearchGraph, costs: SearchCosts, points: Points) -> Seeds:
    at_nodes, inside = np.flatnonzero(points.streets < 0), np.flatnonzero(points.streets >= 0)
    if not len(inside):
        return Seeds.at_states(points.nodes)
    pieces = PieceList(search.states)
    for point in points.take(inside).to_list():
        add_departure(pieces, net, point)
    table = pieces.table()
    owners = np.append(at_nodes, inside[table[:, TAIL] - search.graph.node_count])
    return _seeds(len(points.nodes), owners, np.append(points.nodes[at_nodes], table[:, HEAD]), costs, table)


def target_seeds(net: NetworkData, search: SearchGraph, costs: SearchCosts, points: Points) -> Seeds:
    rows, inside = np.flatnonzero(points.streets < 0), np.flatnonzero(points.streets >= 0)
    if not len(inside) and search.graph.state_nodes is None:
        return Seeds.at_states(points.nodes)
    owners, states = [], []
    row_states = points.nodes[rows]
    while len(rows):  # A route may end at a node in any of its states.
        owners.append(rows)
        states.append(row_states)
        row_states = search.next_states[row_states]
        rows, row_states = rows[row_states >= 0], row_states[row_states >= 0]
    pieces = PieceList(search.states)
    for point in points.take(inside).to_list():
        add_arrival(pieces, net, point)
    table = pieces.table()
    owners.append(inside[table[:, HEAD] - search.graph.node_count])
    states.append(table[:, TAIL])
    return _seeds(len(points.nodes), np.concatenate(owners), np.concatenate(states), costs, table)


def _seeds(count: int, owners: NDArray[np.intp], states: Nodes, costs: SearchCosts, pieces: PieceTable) -> Seeds:
    """The last of the entries are the ``pieces``, and the others cost nothing."""
    totals = np.append(np.zeros(len(owners) - len(pieces), np.int64), costs.of_pieces(0, pieces))
    order = owners.argsort(kind="stable")
    order = order[totals[order] != CLOSED]
    return Seeds(count, owners[order].astype(np.int32), states[order].astype(np.int32), totals[order])


def direct_costs(
    net: NetworkData, costs: SearchCosts, sources: Points, targets: Points
) -> Iterator[tuple[NDArray[np.intp], NDArray[np.intp], Longs]]:
    """Yields rows, columns and costs for the routes that stay inside one edge, which no seeds stand for."""
    inner_rows, inner_columns = np.flatnonzero(sources.streets >= 0), np.flatnonzero(targets.streets >= 0)
    if not len(inner_rows) or not len(inner_columns):
        return
    streets = streets_of(net)
    inner_columns = inner_columns[targets.streets[inner_columns].argsort(kind="stable")]
    target_streets = targets.streets[inner_columns]
    firsts = target_streets.searchsorted(sources.streets[inner_rows])
    counts = target_streets.searchsorted(sources.streets[inner_rows], "right") - firsts
    step = max(_PAIRS_AT_ONCE // max(int(counts.max()), 1), 1)
    for first in range(0, len(inner_rows), step):
        part = slice(first, first + step)
        rows, columns = inner_rows[part].repeat(counts[part]), inner_columns[ranges(firsts[part], counts[part])]
        pair_streets = sources.streets[rows]
        arcs = streets.arcs.arcs[slots_of(streets.arcs, pair_streets)]
        arc_counts = streets.arcs.last_out[pair_streets] - streets.arcs.first_out[pair_streets]
        rows, columns = rows.repeat(arc_counts), columns.repeat(arc_counts)
        pieces = np.zeros((len(arcs), END + 1), np.int32)
        pieces[:, ORIGIN] = arcs
        pieces[:, START] = np.where(streets.is_against[arcs], WHOLE - sources.at[rows], sources.at[rows])
        pieces[:, END] = np.where(streets.is_against[arcs], WHOLE - targets.at[columns], targets.at[columns])
        is_onward = pieces[:, START] < pieces[:, END]
        yield rows[is_onward], columns[is_onward], costs.of_pieces(0, pieces[is_onward])
