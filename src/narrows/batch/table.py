"""The result columns for a piece of a batch."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from narrows.model.graph import NO_ARCS, Arcs
from narrows.model.trails import Trails
from narrows.query.measures import Measure
from narrows.routing.columns import id_column, id_type, number_column, result_name
from narrows.routing.planner import Outcome
from narrows.routing.query import Query
from narrows.routing.route import record_of


class Answer(NamedTuple):
    status: str
    reason: str | None = None
    #: The route, with its loops at chargers.
    arcs: Arcs | None = None


def result_table(
    query: Query, ends: list[tuple[int, int] | None], answers: list[Answer], metres: list[Any] | None, has_routes: bool
) -> pl.DataFrame:
    """``ends`` are node numbers. For trips by coordinates, ``metres`` are the distances to them."""
    net, columns = query.net, []
    for index, end in enumerate(("source", "target") if metres is not None else ()):
        columns.append((end, id_column(net, [pair and net.node_id(pair[index]) for pair in ends])))
        distances = [pair and round(pair[index], 1) for pair in metres or ()]
        columns.append((f"{end}_distance", pl.Series(distances, dtype=pl.Float64)))
    sources, routes = [pair[0] if pair else 0 for pair in ends], [answer.arcs for answer in answers]
    if query.rules:
        outcomes = (Outcome(answer.arcs, "") for answer in answers)
        records = [record_of(query, source, outcome, []) for source, outcome in zip(sources, outcomes, strict=True)]
        totals = {text: [record.totals.get(text) for record in records] for text in query.by_text}
        values = [record.value for record in records]
        routes = [None if record.value is None else record.arcs for record in records]
    else:
        totals = {each.text: _totals(query, each, routes) for each in query.measures}
        values = totals[query.objectives[0].text]
    columns += [
        ("status", pl.Series([answer.status for answer in answers], dtype=pl.String)),
        ("value", number_column(query, query.criteria[0], values)),
        ("reason", pl.Series([answer.reason for answer in answers], dtype=pl.String)),
        *((text, number_column(query, criterion, totals[text])) for text, criterion in query.by_text.items()),
    ]

    def nodes(arcs: Arcs | None, source: int) -> list[Hashable] | None:
        return None if arcs is None else list(net.ids.ids[np.append(source, net.graph.head[arcs])].tolist())

    if has_routes:
        kind = pl.Object if id_type(net) == pl.Object else pl.List(id_type(net))
        edges = [None if arcs is None else net.graph.rows(arcs).tolist() for arcs in routes]
        columns.append(("nodes", pl.Series(list(map(nodes, routes, sources)), dtype=kind)))
        columns.append(("edges", pl.Series(edges, dtype=pl.List(pl.Int64))))
        if any(len(rule.chargers) for rule in query.rules):
            columns.append(("stops", pl.Series([record.stops for record in records], dtype=kind)))
    table: dict[str, pl.Series] = {}
    for name, column in columns:
        table[result_name(name, list(table))] = column
    return pl.DataFrame(table)


def _totals(query: Query, measure: Measure, routes: list[Arcs | None]) -> list[int | float | None]:
    """One measure of many routes at once, since other threads wait while this one holds the GIL."""
    criterion, walks = query.by_text[measure.text], [arcs for arcs in routes if arcs is not None and len(arcs)]
    values = iter(
        criterion.all_reported(*criterion.totals_along(query.net.graph, Trails.of(walks)), measure.text, False)
    )
    at_rest = criterion.totals(measure, NO_ARCS, 0)[measure.text]
    return [None if arcs is None else next(values) if len(arcs) else at_rest for arcs in routes]
