"""A query for alternatives, from a trip to its record."""

from numbers import Integral

from narrows.errors import InputError, quoted
from narrows.kernels import StoppedError
from narrows.routing.explain import explain
from narrows.routing.methods.alternatives import Alternatives
from narrows.routing.methods.legs import layered_graphs
from narrows.routing.planner import Outcome, attempt, pose, solve_posed
from narrows.routing.problem import OpenProblem, Problem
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
    limits, failed = query.limits_of(trip)
    routes: list[RouteRecord] = []
    firsts: list[Outcome] = []

    def solved(problem: Problem) -> Outcome:
        outcome = solve_posed(problem)
        if outcome.stopped_by:
            raise StoppedError(outcome.stopped_by)
        return outcome

    def collect(problem: Problem) -> None:
        """Each layered graph holds every route up to a higher value than the last, and repeats the last one's."""
        for layered in layered_graphs(problem, keeps_dominated=True):
            first, proved = solved(layered.problem.variant()), {route.arcs.tobytes() for route in routes}
            firsts.extend([first] * (first.arcs is not None))
            for arcs, value in Alternatives(layered.problem, int(wanted), solved).routes(first.arcs):
                outcome = Outcome(layered.original(arcs), value, value, None, first.method)
                if (route := record_of(query, trip.source, outcome, limits)).arcs.tobytes() not in proved:
                    routes.append(route)
            if len(routes) >= int(wanted):
                return

    problem = pose(trip, query.criteria[:1], limits).variant(OpenProblem)
    if stopped_by := failed.stopped_by if failed else attempt(collect, problem):
        reason = f"the {stopped_by} came before all were found"
        return AlternativesRecord(query, "feasible" if routes else "unknown", routes, reason)
    if routes:
        return AlternativesRecord(query, "optimal", routes, None)
    reason = "the battery blocks: every route that it allows repeats a node" if firsts else explain(query, trip, limits)
    return AlternativesRecord(query, "infeasible", [], reason)
