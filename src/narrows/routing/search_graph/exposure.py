"""The failures that cut each route of one trip.

The ends do not fail. An end inside a street is like a node there: it divides the street into *segments*, each of which
has the street's shared risks and can also fail alone.
"""

from collections.abc import Iterable, Sequence
from copy import copy
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from narrows.geo.failure_names import edge_name, failure_name
from narrows.geo.streets import streets_of
from narrows.kernels import WHOLE
from narrows.model.failures import Failures, Indexes, Sets, SharedRisks, Sites
from narrows.model.graph import Arcs
from narrows.model.network_data import NetworkData
from narrows.model.walks import Walk
from narrows.routing.search_graph.costs import Avoided, points_by_arc
from narrows.routing.search_graph.overlay import TripGraph
from narrows.routing.search_graph.points import Point, StreetPoint


class Segment(NamedTuple):
    """Where along an arc it starts and ends, and the number of its failure."""

    start: int
    end: int
    failure: int


class Exposure:
    """Its failures are numbered: the nodes or the shared risks; each street, by its first row; and the segments.

    ``net`` is the network that is searched, and walks are in its arcs.
    """

    def __init__(self, net: NetworkData, failures: Failures, source: Point, target: Point) -> None:
        self._net, self._failures = net, failures
        self.has_nodes = failures.kind == "node"
        self.has_risks = failures.risks is not None
        self.end_nodes = [point for point in (source, target) if not isinstance(point, StreetPoint)]
        self._first_street = failures.shared_count
        self._first_segment = failures.shared_count + net.base.graph.edge_count
        #: The segments of each plain arc that passes an end; and the first row of each segment's street.
        self._segments: dict[int, list[Segment]] = {}
        self._segment_rows: list[int] = []
        if len(self.end_nodes) < 2:
            self._divide_streets([source, target])
        self._risks_of_streets = None
        if failures.risks is not None:
            key = "risks of streets", failures.column
            self._risks_of_streets = net.base.cache.get(key, _by_street, failures.risks, failures.street_of_row)

    def on(self, net: NetworkData) -> "Exposure":
        """The same failures for walks in the arcs of the base network."""
        twin = copy(self)
        twin._net = net
        return twin

    def _divide_streets(self, ends: list[Point]) -> None:
        net = self._net.base
        is_against = streets_of(net).is_against
        numbers: dict[tuple[int, int], int] = {}
        for arc, points in points_by_arc(net, ends).items():
            row = self._failures.street_of_row.item(arc % net.graph.edge_count)
            self._segments[arc] = []
            for start, end in pairwise(sorted({0, *points, WHOLE})):
                key = row, WHOLE - end if is_against[arc] else start
                number = numbers.setdefault(key, len(numbers))
                self._segments[arc].append(Segment(start, end, self._first_segment + number))
        self._segment_rows = [row for row, _ in numbers]

    def of_steps(self, steps: Walk) -> tuple[Indexes, Indexes]:
        """Pairs of a step's position and a failure that closes it, other than a node."""
        arcs = self._net.graph.plain(steps.arcs)
        streets = self._failures.street_of_row[self._net.base.graph.rows(arcs)]
        positions, failures = np.arange(len(arcs)), streets + self._first_street
        if self._segments:
            is_divided = np.isin(arcs, list(self._segments))
            pairs = np.array(list(self._segments_of(arcs, steps, np.flatnonzero(is_divided))), np.intp).reshape(-1, 2)
            positions = np.append(positions[~is_divided], pairs[:, 0])
            failures = np.append(failures[~is_divided], pairs[:, 1])
        if self._risks_of_streets is not None:
            at_risk, risks = self._risks_of_streets.of_each(streets)
            positions, failures = np.append(positions, at_risk), np.append(failures, risks)
        return positions, failures

    def _segments_of(self, arcs: Arcs, steps: Walk, positions: Indexes) -> Iterable[tuple[int, int]]:
        for position in positions.tolist():
            start, end = (0, WHOLE) if steps.spans is None else steps.spans[position].tolist()
            for segment in self._segments[arcs.item(position)]:
                if segment.start < end and start < segment.end:
                    yield position, segment.failure

    def of_route(self, walk: Walk) -> frozenset[int]:
        failures = frozenset(self.of_steps(walk)[1].tolist())
        if not self.has_nodes:
            return failures
        return failures | frozenset(self._net.graph.head[walk.arcs[:-1]].tolist()).difference(self.end_nodes)

    def passing_arcs(self, graph: TripGraph) -> list[int]:
        """The arcs of a trip's graph that run past one of its ends. No best routes need them."""
        if not self._segments:
            return []
        network, backward = self._net.base.graph, graph.graph.backward
        states = {state for arc in self._segments for state in graph.search.states_of(network.head.item(arc))}
        moves = np.concatenate([backward.arcs[backward.slots(node)] for node in (*states, *graph.targets.values())])
        steps = graph.walk(moves)
        arcs = self._net.graph.plain(steps.arcs)
        divided = np.flatnonzero(np.isin(arcs, list(self._segments)))
        positions = [position for position, _ in self._segments_of(arcs, steps, divided)]
        return [moves.item(position) for position in set(positions) if positions.count(position) > 1]

    def avoided(self, failures: Iterable[int]) -> Avoided:
        """What a route may not pass if it is to survive some failures."""
        chosen, graph = set(failures), self._net.base.graph
        shared = sorted(failure for failure in chosen if failure < self._first_street)
        street_of_row = self._failures.street_of_row
        is_closed = np.zeros(graph.edge_count, np.bool_)
        streets = [each - self._first_street for each in chosen if self._first_street <= each < self._first_segment]
        is_closed[streets] = True
        if self._failures.risks is not None:
            is_closed[street_of_row[self._failures.risks.rows.of_each(np.array(shared, np.intp))[1]]] = True
        points: dict[int, list[float]] = {}
        for arc, segments in self._segments.items():
            middles = [(each.start + each.end) / 2 for each in segments if each.failure in chosen]
            if middles:
                points[arc] = middles
        arcs = np.flatnonzero(graph.per_arc(is_closed[street_of_row])).astype(np.int32)
        return Avoided(tuple(shared) if self.has_nodes else (), points, arcs)

    def is_shared_risk(self, failure: int) -> bool:
        return self.has_risks and failure < self._first_street

    def is_at_place(self, failure: int) -> bool:
        """Whether it closes some of a street that an end lies in."""
        if failure >= self._first_segment:
            return True
        risks = self._risks_of_streets
        return (
            self.is_shared_risk(failure)
            and risks is not None
            and any(failure in risks.of(row) for row in self._segment_rows)
        )

    def row_of(self, failure: int) -> int | None:
        """The first row of the street that fails, in whole or in part; None for a node or a shared risk."""
        if failure >= self._first_segment:
            return self._segment_rows[failure - self._first_segment]
        return None if failure < self._first_street else failure - self._first_street

    def name(self, failure: int) -> str:
        row = self.row_of(failure)
        if row is None:
            return failure_name(self._failures, failure)
        edge = edge_name(self._net.base, row)
        return edge if failure < self._first_segment else f"a part of {edge}"

    def sites(self, failures: Sequence[int]) -> Sites:
        sites = self._failures.sites(failure for failure in failures if failure < self._first_street)
        middles = {
            segment.failure: (arc, (segment.start + segment.end) / 2 / WHOLE)
            for arc, segments in self._segments.items()
            for segment in segments
        }
        for failure in failures:
            if failure >= self._first_segment:
                sites.spots.append(middles[failure])
            elif failure >= self._first_street:
                sites.spots.append((failure - self._first_street, 0.5))
        return sites


def _by_street(risks: SharedRisks, street_of_row: Indexes) -> Sets:
    """For the first row of each street, the risks of all its rows."""
    numbers, rows = risks.rows.of_each(np.arange(len(risks.names)))
    return Sets.of_pairs(street_of_row[rows], numbers, len(street_of_row))
