"""A trade-off query from a trip to its record."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import partial
from numbers import Real

import numpy as np

from narrows.control.stopping import Status
from narrows.errors import InputError, quoted
from narrows.kernels import LARGEST, StoppedError
from narrows.model.trails import NO_TRAILS, Trails
from narrows.query.criterion import Criterion
from narrows.query.measures import Measure, parse_objective, require_text
from narrows.query.numbers import Wholes, to_float
from narrows.query.scales import Linear, Ranked
from narrows.routing.methods.fronts import exact as fronts
from narrows.routing.methods.fronts import merging as fast_fronts
from narrows.routing.methods.wide.labels import ExactSearch
from narrows.routing.queries.route import at_rest, record_of
from narrows.routing.query import Query
from narrows.routing.records import FrontRecord, Lazy, RouteRecord
from narrows.routing.solving.elementary import is_elementary, refusal
from narrows.routing.solving.planner import EXACT_METHOD, Outcome, attempt, has_route, solve, tidied
from narrows.routing.solving.posing import pose
from narrows.routing.solving.problem import OpenProblem
from narrows.routing.solving.proof import PRECISION, are_proved
from narrows.routing.solving.reason import reason_when_read
from narrows.routing.solving.repeats import single_uses
from narrows.routing.solving.trip import Trip

#: How many points are compared with all before them at once.
_BLOCK = 128


def objectives_from(minimize: object, maximize: object) -> list[Measure]:
    objectives = []
    for texts, name, example in ((minimize, "minimize", "time"), (maximize, "maximize", "min(width)")):
        listed = texts if isinstance(texts, Iterable) and not isinstance(texts, str) else [texts] * (texts is not None)
        objectives += [parse_objective(require_text(text, name, example), name == "maximize") for text in listed]
    if len(objectives) < 2:
        raise InputError('A trade-off needs two objectives or more, as in minimize=["time", "toll"].')
    return objectives


def tradeoff(query: Query, trip: Trip, epsilon: object, fast: object = False) -> FrontRecord:
    if isinstance(epsilon, bool) or not isinstance(epsilon, Real) or not 0 <= to_float(epsilon) < math.inf:
        raise InputError(f"epsilon must be a number, 0 or more, such as 0.01; not {quoted(epsilon)}.")
    if not isinstance(fast, (bool, np.bool_)):
        raise InputError(f"fast must be True or False, not {quoted(fast)}.")
    if trip.source == trip.target and not trip.via:
        route = at_rest(query, trip.source)
        routes = [route] * (route.value is not None)
        points = [tuple(route.totals[measure.text] for measure in query.objectives) for route in routes]
        return FrontRecord(query, route.status, points, routes, route.reason, route.method)

    limits, failed = query.limits_of(trip, drops_idle=True)
    if is_elementary(trip, limits):
        raise refusal("A trade-off", limits)
    objectives, factor = query.criteria[: len(query.objectives)], 1 + Fraction(str(epsilon)) if epsilon else 1
    found = _Found(objectives, factor, bool(fast and epsilon))
    stopped_by = failed.stopped_by if failed else attempt(partial(found.search, limits), trip)
    columns, kept = found.points()
    status: Status = "feasible" if kept else "unknown"
    reason = stopped_by and f"the {stopped_by} came before the whole front"
    if not stopped_by:
        status, reason = ("optimal", None) if kept else ("infeasible", reason_when_read(query, trip, limits))
    values = [
        each.all_reported(scale, units.take(kept), measure.text, True)
        for measure, each, (scale, units) in zip(query.objectives, objectives, columns, strict=False)
    ]
    order = sorted(zip(zip(*values, strict=True), kept, strict=True), key=lambda pair: pair[0])

    def build(place: int) -> RouteRecord:
        arcs = tidied(found.problem, found.trails.route(order[place][1]))
        return record_of(query, trip.source, Outcome(arcs, found.method), limits)

    points = [point for point, _ in order]
    return FrontRecord(query, status, points, Lazy(len(order), build), reason, found.method)


class _Found:
    """The routes of a front, as far as they are proved."""

    def __init__(self, objectives: Sequence[Criterion], factor: Fraction | int, is_fast: bool) -> None:
        self._objectives, self._factor, self._is_fast = objectives, factor, is_fast
        self.trails, self.method = NO_TRAILS, "multi-criteria label setting"
        self._points: list[fronts.Point] = []

    def search(self, limits: Sequence[Criterion], trip: Trip) -> None:
        try:
            self._search(limits, trip)
        finally:
            if once := single_uses(trip, self._objectives[0], self.trails):
                self.trails, self._points = NO_TRAILS, []
        if once:
            self.search([*limits, *once], trip)

    def _search(self, limits: Sequence[Criterion], trip: Trip) -> None:
        self.problem = problem = pose(trip, self._objectives, limits).variant(OpenProblem)
        scales = [each.scale for each in self._objectives]
        labels: fronts.FrontSearch | fast_fronts.FastFrontSearch
        # What rounding took from a route comes out of the factor.
        factor = self._factor * (1 - Fraction(2, PRECISION)) if self._is_fast and problem.doubts else self._factor
        slack = to_float(min(factor - 1, 1))
        self._is_merged = self._is_fast and fast_fronts.suits(problem, slack)
        if self._is_merged:
            labels = fast_fronts.FastFrontSearch(len(scales), partial(_reach, scales, factor), slack)
        else:
            reach = partial(_reach, scales, self._factor) if self._factor > 1 else None
            labels = fronts.FrontSearch(len(scales), reach)
        try:
            labels.solve(problem)
        finally:
            is_proved = are_proved(problem, labels.trails)
            self.trails, self.method = labels.trails if is_proved else NO_TRAILS, labels.method
            self._points = labels.points if isinstance(labels, fronts.FrontSearch) else []
        if is_proved and self._is_whole(trip, limits):
            return
        exact, routes, self._is_merged = ExactSearch(problem), [], False
        try:
            for arcs in exact.routes():
                routes.append(exact.layered.original(arcs))
                trip.stopping.reserve(arcs.nbytes + 500)
        finally:
            self.trails, self.method = Trails.of(routes), EXACT_METHOD

    def _is_whole(self, trip: Trip, limits: Sequence[Criterion]) -> bool:
        """A route that is too large in one of two objectives is dominated if the front has the best of the other."""
        doubts = self.problem.doubts
        if doubts is None or not any(doubts.overflows):
            return True
        if not len(self.trails.ends) or len(self._objectives) > 2:
            return not has_route(self.problem)
        for overflows, other in zip(doubts.overflows, reversed(self._objectives), strict=True):
            if overflows:
                best = solve(trip, other, [*self._objectives, *limits])
                if best.arcs is None or best.stopped_by:
                    raise StoppedError(best.stopped_by)
                own, least = (
                    other.exact.totals(self.problem.graph, t)[0].min() for t in (self.trails, Trails.of([best.arcs]))
                )
                if least < own:
                    return False
        return True

    def points(self) -> tuple[list[tuple[Linear | Ranked, Wholes]], list[int]]:
        """Each objective's totals on the user's own numbers, and the routes to keep."""
        if not len(self.trails.ends):
            return [], []
        columns: list[tuple[Linear | Ranked, Wholes]]
        if self.problem.doubts is None and not self._is_merged:
            columns = [
                (each.scale, units) for each, units in zip(self._objectives, np.array(self._points).T, strict=True)
            ]
        else:
            columns = [each.totals_along(self.problem.graph, self.trails, True) for each in self._objectives]
        kept = list(range(len(self.trails.ends)))
        if self._is_merged or any(each.error for each in self._objectives):
            kept = _undominated([units for _, units in columns])
        if self._factor > 1 and not self._is_merged:
            points = np.column_stack([units.astype(object) for _, units in columns])[kept].tolist()
            kept = [kept[at] for at in _thinned(points, partial(_reach, [scale for scale, _ in columns], self._factor))]
        return columns, kept


def _undominated(columns: list[Wholes]) -> list[int]:
    """In order. Rounding can part two routes that tie in one objective, so that the worse one stays."""
    ranks = np.column_stack([np.unique(units, return_inverse=True)[1] for units in columns])
    order = np.lexsort(ranks.T[::-1])
    others = ranks[order, 1:].T.astype(np.int32, order="C")
    if len(others) == 1:
        is_kept = others[0] < np.minimum.accumulate(np.append(len(order), others[0]))[:-1]
    else:
        is_kept = np.empty(len(order), np.bool_)
        for start in range(0, len(order), _BLOCK):
            end = min(start + _BLOCK, len(order))
            is_beaten = np.tri(end - start, end, start - 1, np.bool_)
            for each in others:
                is_beaten &= each[:end] <= each[start:end, None]
            is_kept[start:end] = ~is_beaten.any(axis=1)
    kept: list[int] = order[is_kept].tolist()
    return kept


def _reach(scales: Sequence[Linear | Ranked], factor: Fraction | int, point: fronts.Point) -> fronts.Point:
    """The best units that the point is within ``factor`` of. Of two negative values, the ratio is of their sizes."""
    reach = []
    times, over = factor.as_integer_ratio()
    for scale, units in zip(scales, point, strict=True):
        if isinstance(scale, Linear) and not scale.offset and units >= 0 and scale.step.numerator > 0:  # A plain sum.
            reach.append(-(-units * over // times))
            continue
        value = scale.value(units)
        shrinks = (value > 0) != scale.more_is_better
        bound = value if isinstance(value, float) else value / factor if shrinks else value * factor
        reach.append(max(min(units, scale.upper(bound, strict=True) + 1), -LARGEST))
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
