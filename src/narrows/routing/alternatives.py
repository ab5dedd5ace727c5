"""A query for alternatives, from a trip to its record."""

import sys
from collections.abc import Iterator
from itertools import islice
from numbers import Integral
from typing import cast

from narrows.errors import InputError, quoted
from narrows.kernels import StoppedError
from narrows.model.graph import Arcs
from narrows.routing.explain import explain
from narrows.routing.methods.alternatives import Alternatives, ExactAlternatives
from narrows.routing.methods.detours import Detours
from narrows.routing.methods.exact import ExactSearch
from narrows.routing.methods.legs import LayeredGraph, layered_graphs
from narrows.routing.planner import EXACT_METHOD, Outcome, attempt, has_route, search, tidied
from narrows.routing.posing import pose
from narrows.routing.problem import OpenProblem, Problem
from narrows.routing.proof import is_proved
from narrows.routing.query import Query
from narrows.routing.records import AlternativesRecord, RouteRecord
from narrows.routing.route import at_rest, record_of
from narrows.routing.trip import Trip


def alternatives(query: Query, trip: Trip, wanted: object) -> AlternativesRecord:
    if isinstance(wanted, bool) or not isinstance(wanted, Integral) or wanted < 1:
        raise InputError(f"The number of alternatives must be a whole number, 1 or more, not {quoted(wanted)}.")
    if trip.source == trip.target and not trip.via:
        route = at_rest(query, trip.source)
        return AlternativesRecord(query, route.status, [route] * (route.value is not None), route.reason)
    count = min(int(wanted), sys.maxsize)
    limits, failed = query.limits_of(trip)
    routes: list[RouteRecord] = []
    firsts: list[Outcome] = []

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
            firsts.extend([first] * (first.arcs is not None))
            partition = Alternatives(layered.problem, count, solved, detours(layered))
            for arcs in map(layered.original, partition.routes(first.arcs)):
                seen.add(moves := arcs[arcs < trip.net.graph.arc_count].tobytes())
                if moves not in before:
                    yield Outcome(arcs, first.method)

    def collect(trip: Trip) -> None:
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
        firsts[:], routes[:] = [Outcome(first, EXACT_METHOD)] * (first is not None), []
        for arcs in map(exact.layered.original, ExactAlternatives(exact, count, detours(exact.layered)).routes(first)):
            routes.append(record_of(query, trip.source, Outcome(tidied(problem, arcs), EXACT_METHOD), limits))

    if stopped_by := failed.stopped_by if failed else attempt(collect, trip):
        reason = f"the {stopped_by} came before all were found"
        return AlternativesRecord(query, "feasible" if routes else "unknown", routes, reason)
    if routes:
        return AlternativesRecord(query, "optimal", routes, None)
    needs_loop = firsts and any(rule.needs_detours for rule in trip.rules)
    reason = (
        "the battery blocks: every route that it allows repeats a node" if needs_loop else explain(query, trip, limits)
    )
    return AlternativesRecord(query, "infeasible", [], reason)
