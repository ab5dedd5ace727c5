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

from narrows.kernels import LARGEST
from narrows.model.graph import Arcs
from narrows.model.trails import Trails
from narrows.query.criterion import Criterion
from narrows.query.measures import Exact
from narrows.routing.methods.elementary.relaxed import ElementaryProblem, ValuedRoute
from narrows.routing.solving.compiling import refuse_detours
from narrows.routing.solving.posing import pose
from narrows.routing.solving.proof import PRECISION, within_limits
from narrows.routing.solving.trip import Trip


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

    def __init__(self, trip: Trip, objective: Criterion, limits: Sequence[Criterion]) -> None:
        refuse_detours(bool(trip.via), trip.rules, [objective, *limits])
        self._trip = trip
        self._limits = limits
        self._shared = trip.attached()
        #: The graph whose arcs the routes are made of.
        self.graph = self._shared.graph
        self._is_exact = not objective.error and objective.most < LARGEST
        self.scale = objective.scale if self._is_exact else objective.exact.scale
        self._restart(objective)

    def _restart(self, objective: Criterion) -> None:
        """Start afresh, with an objective that has its upper bound."""
        self._posed = pose(self._trip, self._shared, [objective], self._limits)
        self._objective = objective
        self._problem = ElementaryProblem(self._posed, self.graph)
        #: A heap.
        self._waiting: list[_WaitingRoute] = []

    @property
    def method(self) -> str:
        """The name of the method that ran last."""
        return self._problem.method

    def _checked(self, found: list[ValuedRoute]) -> list[ValuedRoute]:
        """Those of the posed problem's routes that keep the true limits, each with its true value."""
        if not found or (self._is_exact and self._posed.doubts is None):
            return found
        routes = [arcs for _, arcs in found]
        walks = self.graph.walks(Trails.of(routes))
        is_kept = within_limits(self._posed.doubts, walks)
        if not self._is_exact:
            objective = self._objective
            totals = objective.exact.totals(walks)[0]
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
        absolute_units = 0
        if objective.resources[0].is_signed:
            absolute_units = sum(map(abs, objective.step_costs(0, self.graph.walk(route.arcs)).tolist()))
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
