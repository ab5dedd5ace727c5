"""A query for every node within reach, from its sources to its record."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from narrows.control.stopping import Status
from narrows.errors import InputError
from narrows.geo.places import nodes_or_places
from narrows.kernels import StoppedError
from narrows.kernels.stopping import StopCondition
from narrows.kernels.traversal import levels_along
from narrows.model.graph import Graph
from narrows.model.trails import Trails
from narrows.query.criterion import Criterion
from narrows.query.measures import Exact, Limit, constant
from narrows.query.numbers import Wholes
from narrows.query.scales import Linear, Ranked
from narrows.query.syntax import Node
from narrows.routing.itinerary import Itinerary, trips_everywhere
from narrows.routing.methods.many.one_to_all import OneToAll, leaving_no_zone
from narrows.routing.methods.wide.labels import ExactSearch
from narrows.routing.queries.columns import id_column, number_column, result_name, totals_column
from narrows.routing.queries.node_bounds import NodeBounds
from narrows.routing.queries.route import at_rest
from narrows.routing.query import Query
from narrows.routing.records import ReachRecord
from narrows.routing.solving.elementary import is_elementary, refusal
from narrows.routing.solving.planner import attempt
from narrows.routing.solving.posing import pose
from narrows.routing.solving.problem import Problem
from narrows.routing.solving.proof import are_proved
from narrows.routing.solving.repeats import single_uses
from narrows.routing.solving.trip import EVERYWHERE, Trip


class Reached(NamedTuple):
    """The nodes reached, other than the sources, and their routes. If the search was stopped, there may be more."""

    graph: Graph
    nodes: NDArray[np.intp]
    trails: Trails
    stopped_by: str | None


class _RelativeLimit:
    """A limit with ``best``, which has a bound of its own at each node."""

    def __init__(self, query: Query, trip: Trip, limit: Limit, criterion: Criterion) -> None:
        self._trip, self._limit = trip, limit
        best = _search(query.for_best(trip, criterion), [trip.source], criterion, [], [])
        if best.stopped_by:
            raise StoppedError(best.stopped_by)

        def value_of(bound: Node, best: Exact) -> Exact:
            trip.stopping.check()
            return constant(bound, best, query.seconds)

        scale, totals = criterion.totals_along(best.graph, best.trails)
        self._nodes, self._bounds = best.nodes, NodeBounds(totals, scale, limit.strict, value_of)
        self.own = self.uppers(criterion.scale)
        self.criterion = criterion._replace(upper=int(self.own.max(initial=0)))

    def uppers(self, scale: Linear | Ranked) -> Wholes:
        bounds = self._bounds.uppers(self._limit.bound, scale)
        uppers = np.full(self._trip.net.graph.node_count, -1, bounds.dtype)
        uppers[self._nodes] = bounds
        return uppers


def reached_from(query: Query, sources: Sequence[int], stopping: StopCondition) -> list[Reached]:
    """One for all the sources; or, if a limit is relative and so depends on the source, one for each."""
    trips = [query.between(source, EVERYWHERE, stopping) for source in sources]
    fixed = [query.under(limit, each, query.bound(limit)) for limit, each in query.limited if not limit.is_relative]
    relative = [(limit, each) for limit, each in query.limited if limit.is_relative]
    lower = [query.under(limit, each, math.inf) for limit, each in relative if limit.is_lower]
    if lower or is_elementary(trips[0], fixed):
        raise refusal("A reach", [*fixed, *lower])
    if not relative:
        return [_search(trips[0], sources, query.criteria[0], fixed, [])]
    return [
        _search(
            trip, [trip.source], query.criteria[0], fixed, [_RelativeLimit(query, trip, *pair) for pair in relative]
        )
        for trip in trips
    ]


def _search(
    trip: Trip, sources: Sequence[int], objective: Criterion, limits: list[Criterion], relative: list[_RelativeLimit]
) -> Reached:
    found = _search_once(trip, sources, objective, limits, relative)
    if not (once := single_uses(trip, objective, found.trails)):
        return found
    if found.stopped_by:
        raise StoppedError(found.stopped_by)
    return _search(trip, sources, objective, [*limits, *once], relative)


def _search_once(
    trip: Trip, sources: Sequence[int], objective: Criterion, limits: list[Criterion], relative: list[_RelativeLimit]
) -> Reached:
    problem = leaving_no_zone(pose(trip, [objective, *(each.criterion for each in relative)], limits), sources)

    def run(search: OneToAll | ExactSearch, uppers: list[Wholes]) -> Reached:
        marks = np.full(problem.graph.node_count, -1, np.int32)
        stopped_by = attempt(lambda marks: search.mark_best(sources, uppers, marks), marks)
        marks[list(sources)] = -1
        nodes = np.flatnonzero((marks >= 0) & trip.net.are_arrivals)
        return Reached(problem.graph, nodes, search.trails(marks[nodes]), stopped_by)

    found = run(search := OneToAll(problem), [each.own for each in relative])
    if problem.doubts is None:
        return found
    first, *others = problem.doubts.overflows
    is_whole = found.stopped_by or not (first and search.may_have_overflowed())
    if is_whole and not any(others) and _are_proved(problem, found, relative):
        return found
    if found.stopped_by:
        raise StoppedError(found.stopped_by)
    return run(ExactSearch(problem), [each.uppers(each.criterion.exact.scale) for each in relative])


def _are_proved(problem: Problem, found: Reached, relative: list[_RelativeLimit]) -> bool:
    for each in relative:
        if each.criterion.error:
            exact = each.criterion.exact
            if (exact.totals(found.graph, found.trails)[0] > each.uppers(exact.scale)[found.nodes]).any():
                return False
    return are_proved(problem, found.trails)


def reach(query: Query, source: Any, stopping: StopCondition) -> ReachRecord:
    source = query.net.metadata.defaults.source if source is None else source
    given = tuple(dict.fromkeys(nodes_or_places(query.net, source)))
    if not given:
        raise InputError("Name the source (--from).")
    itinerary = Itinerary(query)
    joined = itinerary.join(given, "source")
    query, by_node = trips_everywhere(itinerary, given, joined, stopping)
    starts = list(filter(None, map(joined.point, range(len(given)), given)))
    net, sources = query.net, tuple(by_node)
    at_nodes = [node for node in sources if not net.is_place(node)]
    found: list[Reached] = []
    stopped_by = attempt(lambda query: found.extend(reached_from(query, sources, stopping)), query)
    stopped_by = next((each.stopped_by for each in found if each.stopped_by), stopped_by)
    if stopped_by and len(found) > 1:  # A source whose search was cut short may be better for any node.
        found = []
    graph, trails = found[0].graph if found else net.graph, Trails.joined([each.trails for each in found])
    nodes = np.concatenate([np.empty(0, np.intp), *(each.nodes for each in found)])
    scale, values = query.criteria[0].totals_along(graph, trails, pays_stops=True)
    order = nodes.argsort(kind="stable")
    order = order[values[order].argsort(kind="stable")]
    rows = order[np.sort(np.unique(nodes[order], return_index=True)[1])] if len(found) > 1 else order
    rows = rows[~np.isin(net.original_nodes(nodes[rows]), at_nodes)]
    trails = trails._replace(ends=trails.ends[rows])
    # A source's own route has no edges, and only a rule can tell one source's from another's.
    rests = [at_rest(query, node) for node in sources] if query.rules else [at_rest(query, sources[0])] * len(sources)
    firsts = {
        node: rest
        for node, rest in zip(sources, rests, strict=True)
        if rest.value is not None and not net.is_place(node)
    }

    def ids(numbers: Any, are_sources: bool = False) -> pl.Series:
        numbers = np.append(np.fromiter(firsts, np.int64), numbers)
        if are_sources and starts:
            return pl.Series([by_node[node] for node in numbers.tolist()], dtype=pl.String)
        return id_column(net, net.ids.ids[net.original_nodes(numbers)].tolist())

    def column(text: str, criterion: Criterion, totals: tuple[Linear | Ranked, Wholes]) -> pl.Series:
        own = number_column(query, criterion, [rest.totals[text] for rest in firsts.values()])
        return own.append(totals_column(query, text, criterion, *totals)).rechunk()

    columns = {"node": ids(nodes[rows])}
    columns["value"] = column(query.objectives[0].text, query.criteria[0], (scale, values[rows]))
    if isinstance(source, (list, set, frozenset)) or len(given) > 1:
        tails = (graph.tail[trails.arcs] * (trails.parents < 0)).astype(np.int64)
        columns["source"] = ids(levels_along(trails.parents, np.zeros_like(tails), tails)[trails.ends], True)
    for text, criterion in query.by_text.items():
        columns[result_name(text, list(columns))] = column(text, criterion, criterion.totals_along(graph, trails))
    table = pl.DataFrame(columns)
    status: Status = "optimal" if not stopped_by else "feasible" if table.height else "unknown"
    reason = stopped_by and f"the {stopped_by} came before every node was reached"
    reason = reason or (None if table.height else rests[0].reason)
    given_nodes = tuple(each for each in given if isinstance(each, int))
    numbers = net.original_nodes(np.append(np.fromiter(firsts, np.int64), nodes[rows])).astype(np.int32)
    return ReachRecord(query, status, reason, table, given_nodes, numbers, itinerary, joined, starts or None)
