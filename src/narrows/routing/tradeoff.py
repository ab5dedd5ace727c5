"""A trade-off query from a trip to its record."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import partial
from numbers import Real

from narrows.control.stopping import Status
from narrows.errors import InputError, quoted
from narrows.query.criterion import Criterion
from narrows.query.measures import Measure, parse_objective, require_text
from narrows.query.numbers import to_float
from narrows.routing.explain import explain
from narrows.routing.methods import fronts
from narrows.routing.methods.loops import without_needless_stops
from narrows.routing.planner import Outcome, attempt, pose
from narrows.routing.problem import OpenProblem
from narrows.routing.query import Query
from narrows.routing.records import FrontRecord, Lazy, RouteRecord
from narrows.routing.route import at_rest, record_of
from narrows.routing.trip import Trip


def objectives_from(minimize: object, maximize: object) -> list[Measure]:
    objectives = []
    for texts, name, example in ((minimize, "minimize", "time"), (maximize, "maximize", "min(width)")):
        listed = texts if isinstance(texts, Iterable) and not isinstance(texts, str) else [texts] * (texts is not None)
        objectives += [parse_objective(require_text(text, name, example), name == "maximize") for text in listed]
    if len(objectives) < 2:
        raise InputError('A trade-off needs two objectives or more, as in minimize=["time", "toll"].')
    return objectives


def tradeoff(query: Query, trip: Trip, epsilon: object) -> FrontRecord:
    if isinstance(epsilon, bool) or not isinstance(epsilon, Real) or not 0 <= to_float(epsilon) < math.inf:
        raise InputError(f"epsilon must be a number, 0 or more, such as 0.01; not {quoted(epsilon)}.")
    if trip.source == trip.target and not trip.via:
        route = at_rest(query, trip.source)
        routes = [route] * (route.value is not None)
        points = [tuple(route.totals[measure.text] for measure in query.objectives) for route in routes]
        return FrontRecord(query, route.status, points, routes, route.reason, route.method)

    limits, failed = query.limits_of(trip)
    objectives = query.criteria[: len(query.objectives)]
    reach = partial(_reach, objectives, 1 + Fraction(str(epsilon))) if epsilon else None
    problem, search = pose(trip, objectives, limits), fronts.FrontSearch(len(objectives), reach)
    method = "label setting on two sums" if search.is_two_sums(problem) else "multi-criteria label setting"
    stopped_by = failed.stopped_by if failed else attempt(search.solve, problem.variant(OpenProblem))
    found, trails = search.points, search.trails
    status: Status = "feasible" if found else "unknown"
    reason = stopped_by and f"the {stopped_by} came before the whole front"
    if not stopped_by:
        status, reason = ("optimal", None) if found else ("infeasible", explain(query, trip, limits))

    kept = range(len(found)) if reach is None else _thinned(found, reach)
    columns = [each.scale.plain([found[index][axis] for index in kept]) for axis, each in enumerate(objectives)]
    order = sorted(zip(zip(*columns, strict=True), kept, strict=True))

    def build(place: int) -> RouteRecord:
        assert trails is not None
        arcs, value = without_needless_stops(problem, trails.route(order[place][1])), found[order[place][1]][0]
        return record_of(query, trip.source, Outcome(arcs, value, value, None, method), limits)

    return FrontRecord(query, status, [point for point, _ in order], Lazy(len(order), build), reason, method)


def _reach(objectives: Sequence[Criterion], factor: Fraction, point: fronts.Point) -> fronts.Point:
    """The best units that the point is within ``factor`` of. Of two negative values, the ratio is of their sizes."""
    reach = []
    for criterion, units in zip(objectives, point, strict=True):
        value = criterion.scale.value(units)
        shrinks = (value > 0) != criterion.scale.more_is_better
        bound = value if isinstance(value, float) else value / factor if shrinks else value * factor
        reach.append(min(units, criterion.scale.upper(bound, strict=True) + 1))
    return reach


def _thinned(points: list[fronts.Point], reach: fronts.Reach) -> list[int]:
    """The search spends the slack of every objective but the first. This spends that of the first.

    A point goes if a later one is close to it in the first objective and no worse in any other.
    """
    kept: list[int] = []
    least_first = 0
    for index in reversed(range(len(points))):
        if kept and least_first <= points[index][0] and all(map(int.__le__, points[kept[-1]][1:], points[index][1:])):
            continue
        kept.append(index)
        least_first = reach(points[index])[0]
    return kept
