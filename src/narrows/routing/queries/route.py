"""A query for one route, from a trip to its record."""

from collections.abc import Mapping, Sequence

import numpy as np

from narrows.model.expanded import WHOLE, ExpandedNetwork
from narrows.model.graph import NO_ARCS
from narrows.query.criterion import Criterion
from narrows.query.measures import NO_ROW, Exact
from narrows.query.numbers import plain, shown
from narrows.routing.methods.ranking.detours import without_detours
from narrows.routing.query import Query
from narrows.routing.records import RouteRecord
from narrows.routing.solving.planner import Outcome, solve
from narrows.routing.solving.reason import reason_when_read
from narrows.routing.solving.trip import Trip


def best_route(query: Query, trip: Trip) -> RouteRecord:
    if trip.source == trip.target and not trip.via:
        return at_rest(query, trip.source)
    limits, failed = query.limits_of(trip)
    outcome = failed or solve(trip, query.criteria[0], limits)
    return with_reason(record_of(query, trip.source, outcome, limits), trip, limits)


def with_reason(record: RouteRecord, trip: Trip, limits: Sequence[Criterion]) -> RouteRecord:
    if record.status == "infeasible":
        record.reason = reason_when_read(record.query, trip, limits)
    return record


def at_rest(query: Query, node: int, row: Mapping[str, Exact] = NO_ROW) -> RouteRecord:
    """The route with no edges. It has no bottleneck to limit."""
    reason, limits = next(filter(None, (rule.broken_at(node) for rule in query.rules)), None), []
    for limit, criterion in query.limited:
        if reason or (limit.measure.is_bottleneck and limit.is_relative):
            continue
        value = criterion.at_rest(limit.measure, node)
        bound = query.bound(limit, value, row)
        limits.append(criterion._replace(limit=(limit, bound)))
        if not limit.measure.is_bottleneck and not query.under(limit, criterion, bound).admits(value):
            reason = (
                f"no route has {limit.text}; the {'most' if limit.is_lower else 'least'} possible is {plain(value)}"
            )
    return record_of(query, node, Outcome(None if reason else NO_ARCS, "none"), limits, reason)


def record_of(
    query: Query, source: int, outcome: Outcome, limits: Sequence[Criterion], reason: str | None = None
) -> RouteRecord:
    """``reason`` says why there is no route, if that is proved."""
    net, arcs, objective, text = query.net, outcome.arcs, query.criteria[0], query.objectives[0].text
    bounds = [(each.limit[0], shown(each.limit[1])) for each in limits if each.limit]
    record = RouteRecord(query, "infeasible", None, None, [], [], {}, reason, outcome.method, bounds)
    record.start, record.end = query.points
    if arcs is not None:
        if query.rules:
            loops = np.flatnonzero(arcs >= net.graph.arc_count)
            arcs, record.stop_places = np.delete(arcs, loops), tuple((loops - np.arange(len(loops))).tolist())
        if isinstance(net, ExpandedNetwork) and len(arcs) and not any(rule.needs_detours for rule in query.rules):
            arcs = without_detours(net, arcs, query.via)
        for place, (measure, criterion) in enumerate(zip(query.measures, query.criteria, strict=True)):
            if measure.text not in record.totals or len(measure.terms) > 1:
                record.totals.update(criterion.totals(measure, arcs, source, place < len(query.objectives)))
        for rule in query.rules:
            vars(record).update(rule.readings(arcs, source, record.stop_places))
        record.status, record.searched, record.arcs = "optimal", arcs, net.original_arcs(arcs)
        if net.has_pieces or any(query.points):
            _with_shares(record)
        graph = net.original.graph
        first = net.original.node_id(graph.tail.item(record.arcs[0])) if len(arcs) else net.node_id(source)
        record.nodes = [first, *net.ids.ids.take(graph.head.take(record.arcs)).tolist()]
        record.edges = graph.rows(record.arcs).tolist()
        stops = len(record.stop_places)
        value = objective.reported(objective.value(arcs, source, stops), text, True) if stops else record.totals[text]
        record.value = record.bound = value
    if outcome.stopped_by:
        record.status, record.bound = "unknown" if arcs is None else "feasible", objective.reported(outcome.bound, text)
        record.reason = f"the {outcome.stopped_by} came before a proof"
    return record


def _with_shares(record: RouteRecord) -> None:
    """Where the route goes straight on after a stop inside an edge, the two pieces become one again."""
    net = record.query.net
    assert isinstance(net, ExpandedNetwork)
    record.lasts, spans = net.expansion.merged(record.searched)
    record.arcs = record.arcs[record.lasts]
    record.shares = ((spans[:, 1] - spans[:, 0]) / WHOLE).tolist()
    record.spans = list(map(tuple, (spans / WHOLE).tolist()))
    nodes = np.append(0, record.lasts + 1)
    record.stop_places = tuple(nodes.searchsorted(record.stop_places).tolist())
    for name in ("arrivals", "waits", "charges"):
        if (readings := getattr(record, name)) is not None:
            setattr(record, name, [readings[place] for place in nodes.tolist()])
