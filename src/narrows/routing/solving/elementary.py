"""Routes that repeat no node, on the user's own numbers: for negative values, lower limits and users' resources.

The posed problem has its costs rounded down, so a route's rounded value is a lower bound on its true one. Routes are
taken in order of their rounded values, and checked on their true ones. A route that keeps the limits waits until the
rounded values have caught up with its true value. No later route can then be better, so it is given.
"""

import heapq
from collections.abc import Iterator, Sequence
from itertools import compress, islice
from operator import itemgetter
from typing import NamedTuple

from narrows.errors import InputError
from narrows.kernels import LARGEST
from narrows.model.expanded import ExpandedNetwork
from narrows.model.graph import Arcs
from narrows.model.trails import Trails
from narrows.query.criterion import Criterion
from narrows.query.measures import Exact
from narrows.routing.methods.elementary.relaxed import ElementaryProblem, Planner, ValuedRoute
from narrows.routing.solving.posing import pose
from narrows.routing.solving.proof import PRECISION, within_limits
from narrows.routing.solving.trip import Rule, Trip


def is_elementary(trip: Trip, criteria: Sequence[Criterion]) -> bool:
    """Whether a route could gain by repeating a node, and so must be kept from it."""
    return any(criterion.is_elementary for criterion in criteria) or any(rule.is_elementary for rule in trip.rules)


def refusal(what: str, criteria: Sequence[Criterion]) -> InputError:
    """The error for something that cannot go with routes that repeat no node. It blames the last signed criterion."""
    signed = [criterion for criterion in criteria if criterion.resources[0].is_signed]
    if not signed:
        cause = "resources"
    elif signed[-1].limit and signed[-1].limit[0].is_lower:
        cause = f"the lower limit {signed[-1].limit[0].text}"
    else:
        cause = "negative values"
    return InputError(f"{what} cannot be solved exactly with {cause}.")


def refuse_detours(has_stops: bool, rules: Sequence[Rule], criteria: Sequence[Criterion]) -> None:
    """Raise for a trip with waypoints or a battery, since those may need a route to repeat a node."""
    if has_stops:
        raise refusal("A trip with stops (via)", criteria)
    if any(rule.needs_detours for rule in rules):
        raise refusal("A trip with a battery", criteria)


class _WaitingRoute(NamedTuple):
    """A route that keeps the limits, but is not yet known to come next. These sort by true value, then by age."""

    total: int
    #: How many routes were met before this one.
    serial: int
    arcs: Arcs


class ElementaryRoutes:
    """A trip's routes that repeat no node, each with its true value in the units of ``scale``.

    After a search was halted, ``so_far`` and ``bound`` still hold.
    """

    def __init__(self, trip: Trip, objective: Criterion, limits: Sequence[Criterion], planner: Planner) -> None:
        refuse_detours(bool(trip.via or trip.direct), trip.rules, [objective, *limits])
        self._trip = trip
        self._objective = objective
        self._limits = limits
        self._planner = planner
        self._is_exact = not objective.error and objective.most < LARGEST
        self.scale = objective.scale if self._is_exact else objective.exact.scale
        self._posed = pose(trip, [objective], limits)
        self._problem = self._elementary_problem()
        #: A heap.
        self._waiting: list[_WaitingRoute] = []

    def _elementary_problem(self) -> ElementaryProblem:
        """The posed problem, for routes that repeat no node of the original network."""
        net = self._trip.net
        expansion = net.expansion if isinstance(net, ExpandedNetwork) else None
        return ElementaryProblem(self._posed, expansion, self._planner)

    def _restart(self, objective: Criterion) -> None:
        """Start again, with another upper bound on the objective."""
        self._posed = pose(self._trip, [objective], self._limits)
        self._objective = objective
        self._problem = self._elementary_problem()
        self._waiting = []

    @property
    def method(self) -> str:
        """The name of the method that ran last."""
        return self._problem.method

    def _checked(self, found: list[ValuedRoute]) -> list[ValuedRoute]:
        """Those of the posed problem's routes that keep the true limits, each with its true value."""
        if not found or (self._is_exact and self._posed.doubts is None):
            return found
        routes = [arcs for _, arcs in found]
        trails = Trails.of(routes)
        is_kept = within_limits(self._posed, trails)
        if not self._is_exact:
            objective = self._objective
            totals = objective.exact.totals(self._posed.graph, trails)[0]
            found = list(zip(totals.tolist(), routes, strict=True))
            if objective.bound:
                is_kept &= totals <= self.scale.upper(*objective.bound)
        return list(compress(found, is_kept))

    def _true_total(self, arcs: Arcs, units: int) -> int | None:
        """The true value of a route whose rounded value is ``units``, or None if it breaks a true limit."""
        checked = self._checked([(units, arcs)])
        return checked[0][0] if checked else None

    def _worth(self, arcs: Arcs, units: int) -> int | None:
        """The rounded value from which other routes cannot beat a route, or None if it breaks a true limit."""
        total = self._true_total(arcs, units)
        if total is None:
            return None
        if self._is_exact:
            return units
        return self._objective.scale.upper(self.scale.value(total), True) + 1

    def _is_proved(self, route: _WaitingRoute, units: int) -> bool:
        """Whether no route of rounded value ``units`` or more can beat a route, within the promised precision."""
        if self._is_exact:
            return True
        objective = self._objective
        value = self.scale.value(route.total)
        bound = objective.scale.value(units) if units >= -LARGEST else objective.least
        gap = bound - value if self.scale.more_is_better else value - bound
        if objective.is_short or not objective.error:
            return gap <= 0
        # Where costs of both signs cancel, floats hold only the digits of their sizes, so the gap is judged by those.
        resource = objective.resources[0]
        absolute_units = sum(map(abs, resource.costs.take(route.arcs).tolist())) if resource.is_signed else 0
        absolute_total = objective.scale.value(absolute_units) - objective.scale.value(0)
        return gap * PRECISION <= max(value, -value, absolute_total)

    def ranked(self, count: int) -> Iterator[ValuedRoute]:
        """Yields the best routes in order, as many as there are up to ``count``."""
        objective = self._objective
        given_count = 0
        if self._problem.is_lowered and not any(resource.update for resource in objective.resources):
            # The routes that are small enough to need no lowered costs come first, and lose no digits to those.
            self._restart(objective.at_most(objective.scale.value(LARGEST // 2)))
            for route in self._ranked(count):
                given_count += 1
                yield route
            if given_count == count:
                return
            self._restart(objective)
        yield from islice(self._ranked(count), given_count, None)

    def _ranked(self, count: int) -> Iterator[ValuedRoute]:
        """Yields up to ``count`` best routes of the problem as it is posed now, in order of their true values."""
        waiting = self._waiting
        left_count = count
        for serial, (units, arcs) in enumerate(self._problem.ranked(count, self._worth)):
            self._problem.mark_given(units)
            total = self._true_total(arcs, units)
            if total is not None:
                heapq.heappush(waiting, _WaitingRoute(total, serial, arcs))
            while waiting and self._is_proved(waiting[0], units):
                route = heapq.heappop(waiting)
                yield route.total, route.arcs
                left_count -= 1
                if left_count == 0:
                    return
        for route in heapq.nsmallest(left_count, waiting):
            yield route.total, route.arcs

    def some(self, count: int) -> Iterator[ValuedRoute]:
        """Yields up to ``count`` routes, as quickly as it can, and none only if there is none."""
        self._problem.search(count, takes_any=True)
        if not self._problem.found:
            return
        checked = self._checked(self._problem.found)
        if checked:
            yield from checked
        else:
            yield from self.ranked(1)

    def so_far(self) -> list[ValuedRoute]:
        """The routes that have been met but not given, best first."""
        waiting = [(route.total, route.arcs) for route in self._waiting]
        return sorted(self._checked(self._problem.found) + waiting, key=itemgetter(0))

    def bound(self, best: Sequence[ValuedRoute]) -> Exact:
        """A value that no route beats. ``best`` starts with the best route that was met, or is empty."""
        if self._problem.bound < -LARGEST:
            return self._objective.least
        bound = self._objective.scale.value(min(self._problem.bound, LARGEST))
        if not best:
            return bound
        best_total, _ = best[0]
        best_value = self.scale.value(best_total)
        return max(bound, best_value) if self.scale.more_is_better else min(bound, best_value)
