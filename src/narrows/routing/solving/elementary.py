"""Routes that repeat no node, on the user's own numbers: for negative values, lower limits and users' resources.

The posed problem is a relaxation, as ever. Where its best route proves nothing, the routes after it are taken in turn
and judged on their true values, until the rounded ones show that no other can be better.
"""

import heapq
from collections.abc import Iterator, Sequence
from itertools import compress, islice
from operator import itemgetter

from narrows.errors import InputError
from narrows.kernels import LARGEST
from narrows.model.expanded import ExpandedNetwork
from narrows.model.graph import Arcs
from narrows.model.trails import Trails
from narrows.query.criterion import Criterion
from narrows.query.measures import Exact
from narrows.routing.methods.elementary.relaxed import ElementaryProblem, Found, Planner
from narrows.routing.solving.posing import pose
from narrows.routing.solving.proof import PRECISION, within_limits
from narrows.routing.solving.trip import Rule, Trip


def is_elementary(trip: Trip, criteria: Sequence[Criterion]) -> bool:
    """Whether a route could gain by repeating a node, and so must be kept from it."""
    return any(each.is_elementary for each in criteria) or any(rule.is_elementary for rule in trip.rules)


def refusal(what: str, criteria: Sequence[Criterion]) -> InputError:
    """For something that cannot go with routes that repeat no node."""
    cause = "resources"
    for each in (each for each in criteria if each.resources[0].is_signed):
        cause = f"the lower limit {each.limit[0].text}" if each.limit and each.limit[0].is_lower else "negative values"
    return InputError(f"{what} cannot be solved exactly with {cause}.")


def refuse_detours(has_stops: bool, rules: Sequence[Rule], criteria: Sequence[Criterion]) -> None:
    """Stops and batteries let a route repeat a node."""
    if has_stops or any(rule.needs_detours for rule in rules):
        raise refusal("A trip with stops (via)" if has_stops else "A trip with a battery", criteria)


class ElementaryRoutes:
    """It gives each route after its true value, in the units of ``scale``.

    After it was stopped, ``so_far`` and ``bound`` still hold.
    """

    def __init__(self, trip: Trip, objective: Criterion, limits: Sequence[Criterion], planner: Planner) -> None:
        refuse_detours(bool(trip.via or trip.direct), trip.rules, [objective, *limits])
        self._trip, self._limits, self._planner = trip, limits, planner
        self._is_exact = not objective.error and objective.most < LARGEST
        self.scale = objective.scale if self._is_exact else objective.exact.scale
        self._pose(objective)

    def _pose(self, objective: Criterion) -> None:
        net = self._trip.net
        self._objective, self._posed = objective, pose(self._trip, [objective], self._limits)
        expansion = net.expansion if isinstance(net, ExpandedNetwork) else None
        self._problem = ElementaryProblem(self._posed, expansion, self._planner)
        #: Routes that keep the limits but are not yet known to come next.
        self._waiting: list[tuple[int, int, Arcs]] = []

    @property
    def method(self) -> str:
        return self._problem.method

    def _checked(self, found: list[Found]) -> list[Found]:
        """Those of the problem's routes that keep the true limits."""
        if not found or (self._is_exact and self._posed.doubts is None):
            return found
        objective, routes = self._objective, [arcs for _, arcs in found]
        is_kept = within_limits(self._posed, trails := Trails.of(routes))
        if not self._is_exact:
            totals = objective.exact.totals(self._posed.graph, trails)[0]
            found = list(zip(totals.tolist(), routes, strict=True))
            is_kept &= totals <= self.scale.upper(*objective.bound) if objective.bound else True
        return list(compress(found, is_kept))

    def _worth(self, arcs: Arcs, units: int) -> int | None:
        """A route whose rounded value is this or more cannot beat it."""
        for total, _ in self._checked([(units, arcs)]):
            return units if self._is_exact else self._objective.scale.upper(self.scale.value(total), True) + 1
        return None

    def _is_close(self, total: int, arcs: Arcs, units: int) -> bool:
        """To a rounded value. Where values of both signs cancel, floats hold only the digits of their sizes."""
        if self._is_exact:
            return True
        objective, value = self._objective, self.scale.value(total)
        bound = objective.scale.value(units) if units >= -LARGEST else objective.least
        gap = bound - value if self.scale.more_is_better else value - bound
        if objective.is_short or not objective.error:
            return gap <= 0
        size = sum(map(abs, objective.resources[0].costs.take(arcs).tolist())) * objective.resources[0].is_signed
        sizes = value, -value, objective.scale.value(size) - objective.scale.value(0)
        return gap * PRECISION <= max(sizes)

    def ranked(self, count: int) -> Iterator[Found]:
        """The best routes in their order, as many as there are up to ``count``."""
        given, whole = 0, self._objective
        if self._problem.is_lowered and not any(each.update for each in whole.resources):
            # The routes that need no stand-in come first, and lose no digits to one.
            self._pose(whole.at_most(whole.scale.value(LARGEST // 2)))
            for given, found in enumerate(self._ranked(count), start=1):  # noqa: B007
                yield found
            if given == count:
                return
            self._pose(whole)
        yield from islice(self._ranked(count), given, None)

    def _ranked(self, count: int) -> Iterator[Found]:
        waiting, left = self._waiting, count
        for order, (units, arcs) in enumerate(self._problem.ranked(count, self._worth)):
            self._problem.bound, self._problem.found = max(self._problem.bound, units), []
            for total, _ in self._checked([(units, arcs)]):
                heapq.heappush(waiting, (total, order, arcs))
            while waiting and self._is_close(*waiting[0][::2], units):
                yield heapq.heappop(waiting)[::2]
                if not (left := left - 1):
                    return
        yield from (each[::2] for each in heapq.nsmallest(left, waiting))

    def some(self, count: int) -> Iterator[Found]:
        """Up to so many routes, as quickly as it can. None only if there is none."""
        self._problem.search(count, takes_any=True)
        if self._problem.found:
            yield from self._checked(self._problem.found) or self.ranked(1)

    def so_far(self) -> list[Found]:
        """The routes that it has met but not given, best first."""
        return sorted([*self._checked(self._problem.found), *(each[::2] for each in self._waiting)], key=itemgetter(0))

    def bound(self, best: Sequence[Found]) -> Exact:
        """No route is better, given the best one that was met, if any."""
        if self._problem.bound < -LARGEST:
            return self._objective.least
        bounds = [self._objective.scale.value(min(self._problem.bound, LARGEST))]
        bounds += [self.scale.value(total) for total, _ in best[:1]]
        return max(bounds) if self.scale.more_is_better else min(bounds)
