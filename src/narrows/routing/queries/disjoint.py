"""A query for routes of which no failure cuts two, from a trip to its record."""

from functools import partial

from narrows.errors import InputError
from narrows.geo.streets import streets_of_rows
from narrows.kernels import StoppedError
from narrows.model.failures import Failures
from narrows.routing.queries.alternatives import route_count
from narrows.routing.queries.route import at_rest, record_of
from narrows.routing.queries.settling import settled_routes
from narrows.routing.queries.trip_query import TripQuery
from narrows.routing.records import DisjointRecord
from narrows.routing.search_graph.exposure import Exposure
from narrows.routing.solving.disjoint import DisjointRoutes
from narrows.routing.solving.disjoint_reason import reason_and_cut
from narrows.routing.solving.limits import bounds_of
from narrows.routing.solving.planner import Outcome, attempt, cause_of
from narrows.routing.solving.reason import reason_when_read

#: A place has any number of routes to itself, and each would be listed.
_MOST_AT_REST = 10_000


def disjoint(asked: TripQuery, wanted: object, failure: object) -> DisjointRecord:
    count, net = route_count(wanted, "disjoint routes"), asked.request.net
    try:
        street_of_row = streets_of_rows(net, asked.trip.stopping)
    except (StoppedError, MemoryError) as error:
        street_of_row, asked = None, asked._replace(stopped_by=cause_of(error))
    failures = Failures(net, failure, street_of_row)
    return settled_routes(asked, partial(_disjoint, count=count, failures=failures))


def _disjoint(asked: TripQuery, count: int, failures: Failures) -> DisjointRecord:
    journey, query, trip, _ = asked
    record = DisjointRecord(
        journey, "infeasible", [], None, value=None, bound=None, failure=failures.column or failures.kind
    )
    if asked.is_at_rest:
        return _at_rest(asked, count, record)
    objective, text = query.objective, asked.request.objectives[0].text
    limits, failed = asked.limits(drops_idle=True)
    bounds = bounds_of(limits)
    if failed is not None:
        if failed.stopped_by is None:
            record.reason = reason_when_read(journey, trip, bounds)
        else:
            record.status, record.reason = "unknown", f"the {failed.stopped_by} came before a proof"
            record.bound = objective.reported(count * objective.least, text)
        return record

    exposure = Exposure(trip.net, failures, journey.source, journey.target)
    search = DisjointRoutes(trip, objective, limits, exposure, count)
    stopped_by = attempt(DisjointRoutes.solve, search)
    if search.is_proved:
        stopped_by = None
    outcomes = [Outcome(walk, search.method, stopped_by, objective.least) for walk in search.walks]
    record.routes = [record_of(journey, query, outcome, bounds) for outcome in outcomes]
    if search.walks:
        record.status = "optimal"
        record.value = record.bound = objective.reported(search.total, text, True)
    if stopped_by is not None:
        record.status = "feasible" if search.walks else "unknown"
        record.reason, record.bound = f"the {stopped_by} came before a proof", objective.reported(search.bound, text)
    elif not search.walks:
        record.reason, record.cut = reason_and_cut(journey, trip, bounds, exposure, count)
    return record


def _at_rest(asked: TripQuery, count: int, record: DisjointRecord) -> DisjointRecord:
    """No failure cuts the route with no edges, so each route is that one."""
    if count > _MOST_AT_REST:
        raise InputError(f"The source is the target, so k can be at most {_MOST_AT_REST:,}.")
    route = at_rest(asked.journey, asked.query, asked.trip)
    record.status, record.reason = route.status, route.reason
    if route.value is not None:
        record.routes = [route] * count
        record.value = record.bound = count * route.value
    return record
