"""Picks the method for a problem, and solves again on wide integers if its answer is not proved."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import zip_longest
from typing import NamedTuple, TypeVar

import numpy as np

from narrows.kernels import LARGEST, StoppedError
from narrows.model.graph import Arcs
from narrows.model.trails import Trails
from narrows.query.criterion import Criterion
from narrows.query.measures import Exact
from narrows.routing.methods.elementary.relaxed import ValuedRoute
from narrows.routing.methods.single import general, one_limit, one_measure, threshold, two_maxima
from narrows.routing.methods.stops import legs
from narrows.routing.methods.stops.charging import without_needless_stops
from narrows.routing.methods.wide.labels import ExactSearch
from narrows.routing.solving.elementary import ElementaryRoutes, is_elementary
from narrows.routing.solving.posing import pose
from narrows.routing.solving.problem import AnyRoute, Problem, Solver
from narrows.routing.solving.proof import is_proved, keep_limits
from narrows.routing.solving.repeats import may_repeat, refuse_turning_round, single_uses
from narrows.routing.solving.trip import Trip

_Given = TypeVar("_Given")


class Method(NamedTuple):
    name: str
    suits: Callable[[Problem], bool]
    solve: Solver


def _solve(problem: Problem) -> None:
    method_for(problem).solve(problem)


#: The first that suits a problem solves it. The last suits all that have no stops.
METHODS = [
    Method("leg by leg", legs.suits, partial(legs.solve, solver=_solve)),
    Method(one_measure.NAME, one_measure.suits, one_measure.solve),
    Method("threshold search", threshold.suits, threshold.solve),
    Method("spanning forests", two_maxima.suits, two_maxima.solve),
    Method(one_limit.NAME, one_limit.suits, one_limit.solve),
    Method("multi-criteria label setting", general.suits, general.solve),
]

EXACT_METHOD = "label setting on wide integers"


class Outcome(NamedTuple):
    """The best route, with its loops at chargers. If something stopped the search: what, and a proved bound."""

    arcs: Arcs | None
    method: str
    stopped_by: str | None = None
    bound: Exact = 0


def method_for(problem: Problem) -> Method:
    return next(method for method in METHODS if method.suits(problem))


def solve(trip: Trip, objective: Criterion, limits: Sequence[Criterion]) -> Outcome:
    """The best route on the user's own numbers."""
    if is_elementary(trip, [objective, *limits]):
        return _solve_elementary(trip, objective, limits)
    outcome = _solve_once(trip, objective, limits)
    if outcome.arcs is None or trip.unturned is None:
        return outcome
    refuse_turning_round(trip, outcome.arcs)
    if not may_repeat(trip) or not (once := single_uses(trip, objective, Trails.of([outcome.arcs]))):
        return outcome
    return outcome._replace(arcs=None) if outcome.stopped_by else solve(trip, objective, [*limits, *once])


def solve_ordinary(problem: Problem, name: Callable[[str], None]) -> None:
    method = method_for(problem)
    name(method.name)
    method.solve(problem)


def _solve_elementary(trip: Trip, objective: Criterion, limits: Sequence[Criterion]) -> Outcome:
    best: list[ValuedRoute] = []
    try:
        routes = ElementaryRoutes(trip, objective, limits, solve_ordinary)
    except StoppedError as error:
        return Outcome(None, "none", str(error), objective.least)
    stopped_by = attempt(best.extend, routes.ranked(1))
    best = routes.so_far() if stopped_by else best
    return Outcome(best[0][1] if best else None, routes.method, stopped_by, routes.bound(best) if stopped_by else 0)


def _solve_once(trip: Trip, objective: Criterion, limits: Sequence[Criterion]) -> Outcome:
    try:
        problem = pose(trip, [objective], limits)
    except StoppedError as error:
        return Outcome(None, "none", str(error), objective.scale.value(0))
    arcs, method, stopped_by, _ = search(problem)
    bound = objective.scale.value(min(problem.bound, LARGEST)) if stopped_by else 0
    if problem.doubts is None:
        return Outcome(arcs, method, stopped_by, bound)
    if not stopped_by and arcs is not None and is_proved(problem, arcs):
        return Outcome(arcs, method)
    arcs = arcs if arcs is None or keep_limits(problem, Trails.of([arcs])) else None
    if stopped_by or (problem.arcs is None and not problem.doubts.overflows[0]):
        return Outcome(arcs, method, stopped_by, bound)
    return _solve_exactly(
        trip, problem, Outcome(arcs, method, None, objective.scale.value(min(problem.value, LARGEST)))
    )


def _solve_exactly(trip: Trip, problem: Problem, so_far: Outcome) -> Outcome:
    assert problem.doubts is not None
    (objective,), exact = problem.doubts.objectives, None
    if trip.via and not problem.doubts.limits and len(objective.resources) == 1 and not problem.has_windows:
        routes = []
        for leg in trip.legs():
            outcome = solve(leg, objective, problem.doubts.masks)
            if outcome.stopped_by or outcome.arcs is None:
                return so_far._replace(stopped_by=outcome.stopped_by)
            routes.append(outcome.arcs)
        return so_far._replace(arcs=np.concatenate(routes))
    try:
        if problem.arcs is None and not has_route(problem):
            return so_far
        exact = ExactSearch(problem)
        arcs = next(map(exact.layered.original, exact.routes()), None)
    except (StoppedError, MemoryError) as error:
        bound = so_far.bound if exact is None or objective.is_bottleneck else max(so_far.bound, exact.reached())
        return so_far._replace(
            stopped_by=str(error) if isinstance(error, StoppedError) else "memory limit", bound=bound
        )
    return Outcome(None if arcs is None else tidied(problem, arcs), EXACT_METHOD)


def has_route(problem: Problem) -> bool:
    """False proves that no route is within the limits, however large its objectives."""
    overflows = problem.doubts.overflows if problem.doubts else []
    limits = [each for each, is_vast in zip_longest(problem.limits, overflows[1:]) if not is_vast]
    lesser = problem.variant(AnyRoute, criteria=[problem.open_arcs(), *limits])
    _solve(lesser)
    return lesser.arcs is not None


def tidied(problem: Problem, arcs: Arcs) -> Arcs:
    """A route that keeps the true limits, without its needless stops unless only rounding made them so."""
    fewer = without_needless_stops(problem, arcs)
    return fewer if fewer is arcs or keep_limits(problem, Trails.of([fewer])) else arcs


def search(problem: Problem) -> Outcome:
    """The best route of a problem as it is posed."""
    method = method_for(problem)
    stopped_by = attempt(method.solve, problem)
    stopped_by = None if problem.is_solved else stopped_by
    may_wander = not problem.objective.resources[0].is_sum and not stopped_by and problem.arcs is not None
    if may_wander and (problem.has_windows or (problem.via and not problem.limits)):
        attempt(_straighten, problem)
    return Outcome(None if problem.arcs is None else tidied(problem, problem.arcs), method.name, stopped_by)


def _straighten(problem: Problem) -> None:
    """Many routes share their maxima. Offer the one of them with the fewest edges."""
    assert problem.arcs is not None
    masks = [each.costs <= each.along(problem.arcs, problem.source) for each in problem.objective.resources]
    criteria = [problem.open_arcs(len(problem.arcs)), *problem.limits]
    problem.solve_within(np.logical_and.reduce(masks), criteria, _solve)


def attempt(solver: Callable[[_Given], None], given: _Given) -> str | None:
    """Run a method, and say what stopped it, if anything."""
    try:
        solver(given)
    except StoppedError as error:
        return str(error)
    except MemoryError:
        return "memory limit"
    return None
