"""A query for many routes below a threshold, as a pricing problem asks it, from a trip to its record."""

from dataclasses import replace

from narrows.errors import InputError, printable, quoted
from narrows.kernels import StoppedError
from narrows.kernels.traversal import labels_along
from narrows.query.criterion import Criterion
from narrows.query.numbers import exact_number, shown, wholes
from narrows.routing.methods.elementary.relaxed import ValuedRoute
from narrows.routing.queries.alternatives import collect_best, route_count
from narrows.routing.queries.route import at_rest, record_of
from narrows.routing.query import Query
from narrows.routing.records import AlternativesRecord, Lazy, RouteRecord
from narrows.routing.solving.elementary import ElementaryRoutes, is_elementary
from narrows.routing.solving.planner import Outcome, attempt, solve_ordinary
from narrows.routing.solving.reason import reason_when_read
from narrows.routing.solving.trip import Trip

_UNPROVED = "it was only asked to be below a threshold"


def routes_below(query: Query, trip: Trip, threshold: object, wanted: object) -> AlternativesRecord:
    count, number = route_count(wanted, "routes"), exact_number(threshold)
    if number is None:
        raise InputError(f"The threshold must be a number, not {quoted(threshold)}.")
    objective = query.criteria[0].at_most(*query.criteria[0].scale.as_printed(number, True))
    none_below = f"no route has {printable(query.objectives[0].text)} < {shown(number)}"
    if trip.source == trip.target and not trip.via:
        route = at_rest(query, trip.source)
        if route.value is not None and objective.admits(objective.at_rest(query.objectives[0], trip.source)):
            return AlternativesRecord(query, "feasible", [replace(route, status="feasible", reason=_UNPROVED)], None)
        advice = "a route from a node to itself has no edges, so split a depot into a start and an end"
        return AlternativesRecord(query, "infeasible", [], f"{route.reason or none_below}: {advice}")
    limits, failed = query.limits_of(trip, drops_idle=not objective.is_elementary)
    record = AlternativesRecord(query, "feasible", [], None)
    if failed:
        stopped_by = failed.stopped_by
    elif is_elementary(trip, [objective, *limits]):
        stopped_by = attempt(lambda record: _price(record, trip, objective, limits, count), record)
    else:
        routes: list[RouteRecord] = []
        stopped_by = attempt(lambda trip: collect_best(query, trip, [*limits, objective], count, routes), trip)
        record.routes = [replace(each, status="feasible", bound=routes[0].value, reason=_UNPROVED) for each in routes]
    if stopped_by:
        record.status = "feasible" if record.routes else "unknown"
        record.reason = f"the {stopped_by} came before the search had ended"
    elif not record.routes:
        record.status, record.reason = "infeasible", reason_when_read(query, trip, limits, none_below)
    return record


def _price(record: AlternativesRecord, trip: Trip, objective: Criterion, limits: list[Criterion], count: int) -> None:
    """A loop reads little more than nodes and values, so the rest of each route is worked out when it is read."""
    query, net, text = record.query, trip.net, record.query.objectives[0].text
    search = ElementaryRoutes(trip, objective, limits, solve_ordinary)
    found: list[ValuedRoute] = []

    def build(place: int) -> RouteRecord:
        route = record_of(query, trip.source, Outcome(found[place][1], method), limits)
        route.status, route.bound, route.reason = "feasible", bound, _UNPROVED
        return route

    try:
        found.extend(search.some(count))
    except (StoppedError, MemoryError):
        found += search.so_far()
        raise
    finally:
        found = sorted(found, key=lambda each: each[0])[:count]
        method, bound = search.method, objective.reported(search.bound(found), text)
        record.routes = Lazy(len(found), build)
        shared = {"status": "feasible", "bound": bound, "reason": _UNPROVED, "method": method}
        values = objective.all_reported(search.scale, wholes([total for total, _ in found]), text, True)
        for value, (_, arcs) in zip(values, found, strict=True) if net.original is net else ():
            nodes, edges = labels_along(net.ids.ids, net.graph.head, trip.source, arcs, net.graph.edge_count)
            record.outlines.append(shared | {"value": value, "nodes": nodes, "edges": edges})
