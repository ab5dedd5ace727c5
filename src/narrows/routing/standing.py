"""Queries that differ from an earlier one only in their ends and in the number of their limit.

Checking a query, posing it and describing its answer take longer than a short search. So the network keeps what they
came to, for a route under at most one limit or a front under none, in exact sums and between nodes. The record is made
only if it is read.
"""

import re
from functools import lru_cache
from typing import Any, NamedTuple

from narrows.control.stopping import Status
from narrows.kernels import LARGEST, StoppedError
from narrows.kernels.stopping import StopCondition
from narrows.kernels.traversal import along, labels_along
from narrows.model.graph import Arcs
from narrows.model.network_data import NetworkData
from narrows.query.criterion import Criterion
from narrows.query.measures import parse_objective
from narrows.query.resource import Longs
from narrows.query.scales import Linear
from narrows.routing.deferred import Later
from narrows.routing.methods.fronts.exact import FrontSearch
from narrows.routing.methods.short import ShortSearch
from narrows.routing.queries.route import record_of, with_reason
from narrows.routing.query import Query
from narrows.routing.records import FrontRecord, Lazy, RouteRecord
from narrows.routing.solving.planner import Outcome, attempt
from narrows.routing.solving.problem import OpenProblem

#: The texts of the objectives, of the limits and of ``where``.
_Texts = tuple[tuple[str, ...], tuple[str, ...], str | None]
_ABSENT = dict.fromkeys(["arrivals", "waits", "stops", "charges", "start", "end"])


class _Standing(NamedTuple):
    """It holds no network, since a network's cache holds it."""

    #: As they are posed when no limit binds.
    criteria: list[Criterion]
    #: For each measure: its text, its costs, and its unit as a fraction.
    sums: list[tuple[str, Longs, int, int]]
    #: For a route.
    search: ShortSearch | None


@lru_cache(maxsize=1024)
def _split(text: str) -> tuple[str, int, int, bool] | None:
    """A limit's text before ``<=``; its number as a fraction; and whether that is a multiple of ``best``.

    A number of up to 15 digits means itself, however totals are printed.
    """
    measure, _, bound = text.rpartition("<=")
    digits, over, is_relative = bound.strip(" "), 1, False
    if not (digits.isascii() and digits.isdigit()):
        found = re.fullmatch(r"([0-9]+)(?:\.([0-9]+))?( *\* *best)?", digits)
        if found is None:
            return None
        digits, over, is_relative = found[1] + (found[2] or ""), 10 ** len(found[2] or ""), bool(found[3])
    return (measure, int(digits), over, is_relative) if measure and len(digits) <= 15 else None


def standing_route(
    net: NetworkData, source: Any, target: Any, minimize: Any, limits: Any, where: Any, stopping: StopCondition
) -> dict[str, Any] | RouteRecord | None:
    """The fields of a ``Route``, or its record if there is none. None leaves the query to the planner."""
    bound = None
    if limits is None:
        limits = net.metadata.defaults.limits
    if type(minimize) is not str or not (type(limits) is list or type(limits) is tuple) or len(limits) > 1:
        return None
    if limits and not (type(limits[0]) is str and (bound := _split(limits[0]))):
        return None
    source, target = _numbers(net, source, target)
    texts = (minimize,), tuple(limits), where
    standing = _standing(net, source, target, texts, bound and bound[0])
    if standing is None or standing.search is None:
        return None
    sums, search = standing.sums, standing.search
    best, most = None, LARGEST
    try:
        if bound and bound[3]:
            if (best := search.least_use(source, target, stopping)) is None:
                return None
            most = bound[1] * best // bound[2]
        elif bound:
            most = bound[1] * sums[1][3] // (bound[2] * sums[1][2])
        arcs, method = search.route(source, target, most, stopping)
    except (StoppedError, MemoryError):
        return None
    if arcs is None:
        return _record(net, (source, target), texts, best, None, method, stopping)
    totals = {}
    for text, costs, times, over in sums:
        units = along(costs, arcs, True)
        totals[text] = units * times / over if units % over else units // over * times
    nodes, edges = labels_along(net.ids.ids, net.graph.head, source, arcs, net.graph.edge_count)
    value, record = totals[minimize], Later(_record, net, (source, target), texts, best, arcs, method, stopping)
    return {
        "status": "optimal",
        "value": value,
        "bound": value,
        "nodes": nodes,
        "edges": edges,
        "totals": totals,
        "reason": None,
        "method": method,
        "_record": record,
        **_ABSENT,
    }


def standing_front(
    net: NetworkData, source: Any, target: Any, minimize: Any, where: Any, stopping: StopCondition
) -> dict[str, Any] | None:
    """The fields of a ``Front``, but for its routes. None leaves the query to ``tradeoff``."""
    if not (type(minimize) is list or type(minimize) is tuple) or {*map(type, minimize)} != {str} or len(minimize) < 2:
        return None
    source, target = _numbers(net, source, target)
    texts = tuple(minimize), (), where
    if (standing := _standing(net, source, target, texts, None)) is None:
        return None
    search = FrontSearch(len(minimize), None)
    problem = OpenProblem(net.graph, source, target, standing.criteria, stopping, net.hierarchies, cache=net.cache)
    stopped_by = attempt(search.solve, problem)
    if not search.points:
        return None
    order = sorted(range(len(search.points)), key=search.points.__getitem__)
    points: list[tuple[Any, ...]] = [tuple(search.points[place]) for place in order]
    if any(times != over for _, _, times, over in standing.sums):
        columns = zip(standing.criteria, zip(*points, strict=True), strict=True)
        points = list(zip(*(each.scale.plain(list(units)) for each, units in columns), strict=True))
    status: Status = "feasible" if stopped_by else "optimal"
    reason = stopped_by and f"the {stopped_by} came before the whole front"

    def build() -> FrontRecord:
        query = _query(net, texts, (source, target))
        routes = Lazy(
            len(order), lambda at: record_of(query, source, Outcome(search.trails.route(order[at]), search.method), [])
        )
        return FrontRecord(query, status, points, routes, reason, search.method)

    fields = {"status": status, "points": points, "routes": None, "reason": reason, "method": search.method}
    return fields | {"_record": Later(build)}


def _numbers(net: NetworkData, source: Any, target: Any) -> tuple[Any, Any]:
    """An end that is None is the file's, even if a node has that id."""
    return (None, None) if source is None or target is None else (net.ids.get(source), net.ids.get(target))


def _query(net: NetworkData, texts: _Texts, ends: tuple[int, int] = (0, 0)) -> Query:
    query = Query(
        net,
        [parse_objective(text, False) for text in texts[0]],
        texts[1],
        texts[2],
        warns=False,
        allow_negative=False if len(texts[0]) == 1 else None,
    )
    query.ends = ends
    return query


def _standing(net: NetworkData, source: Any, target: Any, texts: _Texts, limited: str | None) -> _Standing | None:
    if source is None or target is None or source == target or not (texts[2] is None or type(texts[2]) is str):
        return None
    key = "standing", texts[0], limited, texts[2], *net.hierarchies.values()
    standing: _Standing | None = net.cache.peek(key)
    if standing is None and net.bans is None and net.zones is None and all(map(str.strip, texts[0])):
        standing = net.cache.get(key, lambda: _built(_query(net, texts)), 0)
    return standing


def _built(query: Query) -> _Standing | None:
    sums = []
    criteria: list[Criterion] = []
    for measure, each in zip(query.measures, query.criteria, strict=True):
        scale = each.scale
        is_exact = isinstance(scale, Linear) and not (each.error or scale.offset) and each.finite is None
        if not (is_exact and each.is_sum and len(measure.terms) == 1):
            return None
        assert isinstance(scale, Linear)
        if max(each.most, scale.value(each.most)) > LARGEST or any(each.key == other.key for other in criteria):
            return None
        sums.append((measure.text, each.resources[0].costs, *scale.step.as_integer_ratio()))
        criteria.append(Criterion(each.resources, each.most, each.most, scale, each.key))
    if query.slips:
        return None
    net, is_route = query.net, len(query.objectives) == 1
    return _Standing(criteria, sums, ShortSearch.of(net.graph, criteria, net.hierarchies.copy()) if is_route else None)


def _record(
    net: NetworkData,
    ends: tuple[int, int],
    texts: _Texts,
    best: int | None,
    arcs: Arcs | None,
    method: str,
    stopping: StopCondition,
) -> RouteRecord:
    query = _query(net, texts, ends)
    limits = [
        each.under(limit, query.bound(limit) if best is None else query.bound(limit, each.scale.value(best)))
        for limit, each in query.limited
    ]
    return with_reason(record_of(query, ends[0], Outcome(arcs, method), limits), query.between(*ends, stopping), limits)
