"""A query for every node within reach, from its sources to its record."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from narrows.control.stopping import Status
from narrows.errors import InputError
from narrows.kernels import StoppedError
from narrows.kernels.stopping import StopCondition
from narrows.kernels.traversal import levels_along
from narrows.model.graph import Graph
from narrows.query.criterion import Criterion
from narrows.query.measures import Limit
from narrows.query.resource import Longs
from narrows.routing.columns import id_column, number_column, result_name
from narrows.routing.methods import one_to_all
from narrows.routing.methods.trails import Trails
from narrows.routing.planner import pose
from narrows.routing.query import Query
from narrows.routing.records import ReachRecord
from narrows.routing.route import at_rest
from narrows.routing.trip import EVERYWHERE, Trip


class Reached(NamedTuple):
    """The nodes reached, other than the sources, and their routes. If the search was stopped, there may be more."""

    graph: Graph
    nodes: NDArray[np.intp]
    trails: Trails
    stopped_by: str | None

    def units(self, criterion: Criterion, with_stops: bool = False) -> Longs:
        parents, arcs, ends = self.trails
        total = np.zeros(len(ends), np.int64)
        for each in criterion.resources:
            each = each if each.graph is self.graph else each.with_loops(self.graph, with_stops)
            total += each.levels(arcs, parents)[ends]
        return total

    def sources(self) -> Longs:
        parents, arcs, ends = self.trails
        tails = (self.graph.tail[arcs] * (parents < 0)).astype(np.int64)
        return levels_along(parents, np.zeros_like(tails), tails).take(ends)


def reached_from(query: Query, sources: Sequence[int], stopping: StopCondition) -> list[Reached]:
    """One for all the sources; or, if a limit is relative and so depends on the source, one for each."""
    trips = [query.between(source, EVERYWHERE, stopping) for source in sources]
    fixed = [each.under(limit, query.bound(limit)) for limit, each in query.limited if not limit.is_relative]
    relative = [(limit, each) for limit, each in query.limited if limit.is_relative]
    objectives = [query.criteria[0], *(each for _, each in relative)]
    if not relative:
        return [_search(trips[0], sources, objectives, fixed, [])]
    return [
        _search(trip, [trip.source], objectives, fixed, [_uppers(query, trip, *pair) for pair in relative])
        for trip in trips
    ]


def _search(
    trip: Trip, sources: Sequence[int], objectives: list[Criterion], limits: list[Criterion], uppers: list[Longs]
) -> Reached:
    problem = pose(trip, objectives, limits)
    return Reached(problem.graph, *one_to_all.solve(problem, sources, uppers))


def _uppers(query: Query, trip: Trip, limit: Limit, criterion: Criterion) -> Longs:
    """A relative limit's upper bound at each node."""
    best = _search(query.for_best(trip, criterion), [trip.source], [criterion], [], [])
    if best.stopped_by:
        raise StoppedError(best.stopped_by)
    distinct, places = np.unique(best.units(criterion), return_inverse=True)
    uppers, bounds = np.full(trip.net.graph.node_count, -1), []
    for units in distinct.tolist():
        trip.stopping.check()
        bounds.append(criterion.scale.upper(query.bound(limit, criterion.scale.value(units)), limit.strict))
    uppers[best.nodes] = np.array(bounds, np.int64)[places]
    return uppers


def reach(query: Query, source: Any, stopping: StopCondition) -> ReachRecord:
    net = query.net
    source = net.metadata.defaults.source if source is None else source
    sources = tuple(dict.fromkeys(net.ids.numbers(source)))
    if not sources:
        raise InputError("Name the source (--from).")
    try:
        found = reached_from(query, sources, stopping)
        stopped_by = next((each.stopped_by for each in found if each.stopped_by), None)
    except StoppedError as error:
        found, stopped_by = [], str(error)
    if stopped_by and len(found) > 1:  # A source whose search was cut short may be better for any node.
        found = []

    def joined(arrays: list[Any]) -> Longs:
        return np.concatenate([np.empty(0, np.int64), *arrays])

    nodes = joined([each.nodes for each in found])
    values = joined([each.units(query.criteria[0], with_stops=True) for each in found])
    order = np.lexsort([nodes, values])
    rows = order[np.sort(np.unique(nodes[order], return_index=True)[1])]
    rows = rows[~np.isin(nodes[rows], sources)]
    # A source's own route has no edges, and only a rule can tell one source's from another's.
    rests = [at_rest(query, node) for node in sources] if query.rules else [at_rest(query, sources[0])] * len(sources)
    firsts = {node: rest for node, rest in zip(sources, rests, strict=True) if rest.value is not None}

    def ids(numbers: Longs) -> pl.Series:
        return id_column(net, net.ids.ids[joined([np.fromiter(firsts, np.int64), numbers[rows]])].tolist())

    def column(text: str, criterion: Criterion, units: Longs) -> pl.Series:
        own = [rest.totals[text] for rest in firsts.values()]
        return number_column(criterion, [*own, *criterion.scale.plain(units[rows].tolist())])

    columns = {"node": ids(nodes), "value": column(query.objectives[0].text, query.criteria[0], values)}
    if isinstance(source, (list, set, frozenset)) or len(sources) > 1:
        columns["source"] = ids(joined([each.sources() for each in found]))
    for text, criterion in query.by_text.items():
        totals = column(text, criterion, joined([each.units(criterion) for each in found]))
        columns[result_name(text, list(columns))] = totals
    table = pl.DataFrame(columns)
    status: Status = "optimal" if not stopped_by else "feasible" if table.height else "unknown"
    return ReachRecord(
        query, status, stopped_by and f"the {stopped_by} came before every node was reached", table, sources
    )
