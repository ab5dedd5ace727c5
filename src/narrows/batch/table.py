"""The result columns for a piece of a batch."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import polars as pl

from narrows.model.graph import NO_ARCS, Arcs
from narrows.model.trails import Trails
from narrows.query.criterion import Criterion
from narrows.query.measures import Measure
from narrows.routing.queries.columns import float_column, id_column, id_type, number_column, result_name
from narrows.routing.queries.route import record_of
from narrows.routing.query import Query
from narrows.routing.search_graph.snapping import Ends
from narrows.routing.solving.planner import Outcome


class Answer(NamedTuple):
    status: str
    reason: str | None = None
    #: The route, with its loops at chargers.
    arcs: Arcs | None = None


class Wishes(NamedTuple):
    """Which columns the table has: each route's edges; the nodes of trips by coordinates; the edges' shares."""

    routes: bool
    nodes: bool
    shares: bool


def result_table(
    query: Query, sources: list[int | None], answers: list[Answer], joined: tuple[Ends, Ends] | None, wishes: Wishes
) -> pl.DataFrame:
    """``sources`` are node numbers, with None for a trip that has an error. ``joined`` is for trips with places."""
    net, columns = query.net.original, []
    is_error = pl.Series([source is None for source in sources], dtype=pl.Boolean)
    for end, found in zip(("source", "target"), joined or (), strict=False):
        ids = zip(net.ids.ids[found.nodes].tolist(), sources, strict=True)
        columns += [(end, id_column(net, [None if at is None else node for node, at in ids]))] * wishes.nodes
        columns.append((f"{end}_distance", pl.Series(found.distances.round(1), nan_to_null=True).set(is_error, None)))
    routes, records = [answer.arcs for answer in answers], []
    if query.rules or (wishes.routes and query.net is not net):
        outcomes = (Outcome(answer.arcs, "") for answer in answers)
        records = [record_of(query, at or 0, outcome, []) for at, outcome in zip(sources, outcomes, strict=True)]
        totals = {text: [record.totals.get(text) for record in records] for text in query.by_text}
        values = [record.value for record in records]
    else:
        totals = {each.text: _totals(query, each, routes) for each in query.measures}
        values = totals[query.objectives[0].text]

    def numbers(criterion: Criterion, values: list[int | float | None]) -> pl.Series:
        return float_column(values) if wishes.shares else number_column(query, criterion, values)

    columns += [
        ("status", pl.Series([answer.status for answer in answers], dtype=pl.String)),
        ("value", numbers(query.criteria[0], values)),
        ("reason", pl.Series([answer.reason for answer in answers], dtype=pl.String)),
        *((text, numbers(criterion, totals[text])) for text, criterion in query.by_text.items()),
    ]

    def nodes_along(arcs: Arcs | None, source: int | None) -> list[Hashable] | None:
        return None if arcs is None else list(net.ids.ids[np.append(source or 0, net.graph.head[arcs])].tolist())

    if wishes.routes:
        kind = pl.Object if id_type(net) == pl.Object else pl.List(id_type(net))
        if records:
            nodes = [None if record.value is None else record.nodes for record in records]
            edges = [None if record.value is None else record.edges for record in records]
        else:
            nodes = list(map(nodes_along, routes, sources))
            edges = [None if arcs is None else net.graph.rows(arcs).tolist() for arcs in routes]
        columns += [("nodes", pl.Series(nodes, dtype=kind)), ("edges", pl.Series(edges, dtype=pl.List(pl.Int64)))]
        if wishes.shares or query.net.has_pieces:
            parts = [record.shares for record in records] or [None] * len(edges)
            shares = [own and (part or [1.0] * len(own)) for own, part in zip(edges, parts, strict=True)]
            columns.append(("shares", pl.Series(shares, dtype=pl.List(pl.Float64))))
        if len(query.chargers):
            columns.append(("stops", pl.Series([record.stops for record in records], dtype=kind)))
    table: dict[str, pl.Series] = {}
    for name, column in columns:
        table[result_name(name, list(table))] = column
    return pl.DataFrame(table)


def values_of(query: Query, sources: list[int], answers: list[Answer]) -> list[int | float | None]:
    if not query.rules:
        return _totals(query, query.objectives[0], [answer.arcs for answer in answers])
    return [
        record_of(query, at, Outcome(answer.arcs, ""), []).value for at, answer in zip(sources, answers, strict=True)
    ]


def _totals(query: Query, measure: Measure, routes: list[Arcs | None]) -> list[int | float | None]:
    """One measure of many routes at once, since other threads wait while this one holds the GIL."""
    criterion, walks = query.by_text[measure.text], [arcs for arcs in routes if arcs is not None and len(arcs)]
    values = iter(
        criterion.all_reported(*criterion.totals_along(query.net.graph, Trails.of(walks)), measure.text, False)
    )
    at_rest = criterion.totals(measure, NO_ARCS, 0)[measure.text]
    return [None if arcs is None else next(values) if len(arcs) else at_rest for arcs in routes]
