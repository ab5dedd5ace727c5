"""Routes that repeat no node, on the user's own numbers: for negative values, lower limits and users' resources.

The posed problem is a relaxation, as ever. Where its best route proves nothing, the routes after it are taken in turn
and judged on their true values, until the rounded ones show that no other can be better.
"""

import heapq
from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from narrows.errors import InputError
from narrows.kernels import LARGEST
from narrows.model.expanded import ExpandedNetwork
from narrows.model.graph import Arcs
from narrows.model.trails import Trails
from narrows.query.criterion import Criterion
from narrows.query.measures import Exact
from narrows.routing.methods.relaxed import ElementaryProblem, Found, Planner
from narrows.routing.posing import pose
from narrows.routing.proof import PRECISION, within_limits
from narrows.routing.trip import Trip

#: A route after its true value.
Valued = tuple[Exact, Arcs]


def is_elementary(trip: Trip, criteria: Sequence[Criterion]) -> bool:
    """Whether a route could gain by repeating a node, and so must be kept from it."""
    return any(each.is_elementary for each in criteria) or any(rule.is_elementary for rule in trip.rules)


def refusal(what: str, criteria: Sequence[Criterion]) -> InputError:
    """For something that cannot go with routes that repeat no node."""
    cause = "resources"
    for each in (each for each in criteria if each.resources[0].is_signed):
        cause = f"the lower limit {each.limit[0].text}" if each.limit and each.limit[0].is_lower else "negative values"
    return InputError(f"{what} cannot be solved exactly with {cause}.")


class ElementaryRoutes:
    """After it was stopped, ``so_far`` and ``bound`` still hold."""

    def __init__(self, trip: Trip, objective: Criterion, limits: Sequence[Criterion], planner: Planner) -> None:
        if trip.via or trip.direct:
            raise refusal("A trip with stops (via)", [objective, *limits])
        if any(rule.needs_detours for rule in trip.rules):
            raise refusal("A battery", [objective, *limits])
        self._objective, self._posed = objective, pose(trip, [objective], limits)
        expansion = trip.net.expansion if isinstance(trip.net, ExpandedNetwork) else None
        self._problem = ElementaryProblem(self._posed, expansion, planner)
        self._is_exact = not (objective.error or self._problem.is_vast)
        #: Routes that keep the limits but are not yet known to come next.
        self._waiting: list[tuple[Exact, int, Arcs]] = []

    @property
    def method(self) -> str:
        return self._problem.method

    def _valued(self, found: Sequence[Found]) -> list[Valued]:
        """Those of some routes that keep the true limits."""
        objective, routes = self._objective, [arcs for _, arcs in found]
        if not routes or (self._is_exact and self._posed.doubts is None):
            return [(objective.scale.value(units), arcs) for units, arcs in found]
        trails, values = Trails.of(routes), [objective.scale.value(units) for units, _ in found]
        is_kept = within_limits(self._posed, trails)
        if not self._is_exact:
            values = list(map(objective.exact.scale.value, objective.exact.totals(self._posed.graph, trails)[0]))
            is_kept &= np.array(list(map(objective.admits, values)))
        return list(compress(zip(values, routes, strict=True), is_kept))

    def _worth(self, arcs: Arcs, units: int) -> int | None:
        for value, _ in self._valued([(units, arcs)]):
            return units if self._is_exact else self._objective.scale.upper(value, True) + 1
        return None

    def _is_close(self, value: Exact, arcs: Arcs, bound: Exact) -> bool:
        """Where values of both signs cancel, floats hold only the digits of their sizes."""
        objective = self._objective
        if self._is_exact or objective.is_short or not objective.error or value <= bound:
            return self._is_exact or value <= bound
        size = sum(map(abs, objective.resources[0].costs.take(arcs).tolist())) * objective.resources[0].is_signed
        return (value - bound) * PRECISION <= max(abs(value), objective.scale.value(size) - objective.scale.value(0))

    def ranked(self, count: int) -> Iterator[Valued]:
        """The best routes in their order, as many as there are up to ``count``."""
        waiting, left = self._waiting, count
        for order, (units, arcs) in enumerate(self._problem.ranked(count, self._worth)):
            self._problem.bound, self._problem.best = max(self._problem.bound, units), None
            for value, _ in self._valued([(units, arcs)]):
                heapq.heappush(waiting, (value, order, arcs))
            while waiting and self._is_close(*waiting[0][::2], self._objective.scale.value(units)):
                yield heapq.heappop(waiting)[::2]
                if not (left := left - 1):
                    return
        yield from (each[::2] for each in heapq.nsmallest(left, waiting))

    def some(self, count: int) -> Iterator[Valued]:
        """Up to so many routes, as quickly as it can. None only if there is none."""
        found = None if self._problem.is_ordinary else self._problem.some(count)
        valued = self._valued(found or [])
        yield from valued if valued or found == [] else self.ranked(count if found is None else 1)

    def so_far(self) -> list[Valued]:
        """The routes that it has met but not given, best first."""
        found = self._problem.found or ([self._problem.best] if self._problem.best else [])
        valued = {arcs.tobytes(): (value, arcs) for value, arcs in self._valued(found)}
        valued |= {arcs.tobytes(): (value, arcs) for value, _, arcs in self._waiting}
        return sorted(valued.values(), key=lambda each: each[0])

    @property
    def bound(self) -> Exact:
        """No route is better, but for those that it has given."""
        if self._problem.bound < -LARGEST:
            return self._objective.least
        bound = self._objective.scale.value(min(self._problem.bound, LARGEST))
        best = max if self._objective.scale.more_is_better else min
        return best([bound, *(value for value, _ in self.so_far()[:1])])
