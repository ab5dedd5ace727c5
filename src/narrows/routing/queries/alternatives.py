"""A query for alternatives, from a trip to its record."""

import sys
from bisect import insort
from collections.abc import Iterator
from fractions import Fraction
from itertools import islice
from numbers import Integral
from typing import cast

from narrows.errors import InputError, quoted
from narrows.kernels import StoppedError
from narrows.model.graph import Arcs
from narrows.query.criterion import Criterion
from narrows.query.numbers import exact_number
from narrows.routing.methods.ranking.detours import Detours
from narrows.routing.methods.ranking.partition import Alternatives, ExactAlternatives
from narrows.routing.methods.stops.legs import LayeredGraph, layered_graphs
from narrows.routing.methods.wide.labels import ExactSearch
from narrows.routing.queries.overlap import Overlap
from narrows.routing.queries.route import at_rest, record_of
from narrows.routing.query import Query
from narrows.routing.records import AlternativesRecord, RouteRecord
from narrows.routing.solving.elementary import ElementaryRoutes, is_elementary
from narrows.routing.solving.planner import (
    EXACT_METHOD,
    Outcome,
    attempt,
    has_route,
    search,
    solve,
    solve_ordinary,
    tidied,
)
from narrows.routing.solving.posing import pose
from narrows.routing.solving.problem import OpenProblem, Problem
from narrows.routing.solving.proof import is_proved
from narrows.routing.solving.reason import reason_when_read
from narrows.routing.solving.trip import Trip


def route_count(wanted: object, noun: str) -> int:
    if isinstance(wanted, bool) or not isinstance(wanted, Integral) or wanted < 1:
        raise InputError(f"The number of {noun} must be a whole number, 1 or more, not {quoted(wanted)}.")
    return min(int(wanted), sys.maxsize)


def alternatives(query: Query, trip: Trip, wanted: object, max_overlap: object = None) -> AlternativesRecord:
    count = route_count(wanted, "alternatives")
    share = None if max_overlap is None or isinstance(max_overlap, bool) else exact_number(max_overlap)
    if max_overlap is not None and (share is None or not 0 <= share <= 1):
        raise InputError(
            f"max_overlap (--max-overlap) must be a share from 0 to 1, such as 0.5; not {quoted(max_overlap)}."
        )
    if trip.source == trip.target and not trip.via:
        route = at_rest(query, trip.source)
        return AlternativesRecord(query, route.status, [route] * (route.value is not None), route.reason)
    limits, failed = query.limits_of(trip, drops_idle=True)
    routes: list[RouteRecord] = []

    def collect(trip: Trip) -> None:
        if share is None or share == 1:
            collect_best(query, trip, limits, count, routes)
        else:
            _collect_apart(query, trip, limits, count, Fraction(share), routes)

    stopped_by = failed.stopped_by if failed else attempt(collect, trip)
    record = AlternativesRecord(query, "optimal", routes, None, None if share is None else float(share))
    if stopped_by:
        record.status, record.reason = (
            "feasible" if routes else "unknown",
            f"the {stopped_by} came before all were found",
        )
    elif not routes:
        needs_loop = (
            not failed
            and any(rule.needs_detours for rule in trip.rules)
            and solve(trip, query.criteria[0], limits).arcs is not None
        )
        record.status = "infeasible"
        record.reason = (
            "the battery blocks: every route that it allows repeats a node"
            if needs_loop
            else reason_when_read(query, trip, limits)
        )
    return record


def _collect_apart(
    query: Query, trip: Trip, limits: list[Criterion], count: int, share: Fraction, routes: list[RouteRecord]
) -> None:
    """Each route puts one more limit on those after it."""
    overlaps: list[Overlap] = []
    while len(routes) < count:
        limits = [*limits, *(each.limit(share) for each in overlaps[-1:])]
        # A route that counts for nothing keeps its own limit, and must be passed over.
        again = sum(not each.total for each in overlaps)
        best: list[RouteRecord] = []
        collect_best(query, trip, limits, again + 1, best)
        known = [(each.arcs.tobytes(), each.spans) for each in routes]
        if (route := next((each for each in best if (each.arcs.tobytes(), each.spans) not in known), None)) is None:
            return
        routes.append(route)
        overlaps.append(Overlap(query, route.searched))


def _collect_elementary(
    query: Query, trip: Trip, limits: list[Criterion], count: int, routes: list[RouteRecord]
) -> None:
    """If it is stopped before the first is proved, it adds the best so far."""
    search = ElementaryRoutes(trip, query.criteria[0], limits, solve_ordinary)

    def collect(count: int) -> None:
        for _, arcs in search.ranked(count):
            routes.append(record_of(query, trip.source, Outcome(arcs, search.method), limits))
            if query.criteria[0].error:  # They come in order only to within the precision.
                insort(routes, routes.pop(), key=lambda route: cast(float, route.value))

    if stopped_by := attempt(collect, count):
        for best in [] if routes else search.so_far()[:1]:
            outcome = Outcome(best[1], search.method, stopped_by, search.bound([best]))
            routes.append(record_of(query, trip.source, outcome, limits))
        raise StoppedError(stopped_by)


def collect_best(query: Query, trip: Trip, limits: list[Criterion], count: int, routes: list[RouteRecord]) -> None:
    """It adds each route as soon as that is proved, so a stopped search loses none."""

    def solved(problem: Problem) -> Outcome:
        outcome = search(problem)
        if outcome.stopped_by:
            raise StoppedError(outcome.stopped_by)
        return outcome

    def detours(layered: LayeredGraph) -> Detours | None:
        return None if trip.net.original is trip.net else Detours(trip, layered)

    def ranked(problem: Problem) -> Iterator[Outcome]:
        """Each layered graph holds every route up to a higher value than the last, and repeats the last one's."""
        seen: set[bytes] = set()
        for layered in layered_graphs(problem, keeps_dominated=True):
            first, before = solved(layered.problem.variant()), set(seen)
            partition = Alternatives(layered.problem, count, solved, detours(layered))
            for arcs in map(layered.original, islice(partition.routes(first.arcs), count)):
                seen.add(moves := arcs[arcs < trip.net.graph.arc_count].tobytes())
                if moves not in before:
                    yield Outcome(arcs, first.method)

    if is_elementary(trip, [query.criteria[0], *limits]):
        return _collect_elementary(query, trip, limits, count, routes)
    problem = pose(trip, query.criteria[:1], limits).variant(OpenProblem)
    for outcome in islice(ranked(problem), count):
        if not is_proved(problem, cast(Arcs, outcome.arcs)):
            break
        routes.append(record_of(query, trip.source, outcome, limits))
    else:
        if len(routes) == count or not (problem.doubts and problem.doubts.overflows[0] and has_route(problem)):
            return
    exact = ExactSearch(problem)
    first = next(exact.routes(), None)
    routes.clear()
    partition = ExactAlternatives(exact, count, detours(exact.layered))
    for arcs in map(exact.layered.original, islice(partition.routes(first), count)):
        routes.append(record_of(query, trip.source, Outcome(tidied(problem, arcs), EXACT_METHOD), limits))
