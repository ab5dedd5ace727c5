"""Why a trip has too few disjoint routes: a cut, or a limit."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import cast

from narrows.control.stopping import stop_condition
from narrows.errors import printable
from narrows.kernels import StoppedError
from narrows.kernels.stopping import StopCondition
from narrows.model.cache import begin_trip
from narrows.model.failures import Sites
from narrows.model.walks import Walk
from narrows.query.criterion import Criterion
from narrows.routing.deferred import Later
from narrows.routing.methods.disjoint.owners import NO_NUMBERS, Candidate, Numbers
from narrows.routing.search_graph.exposure import Exposure
from narrows.routing.solving.compiling import CompiledQuery
from narrows.routing.solving.disjoint import DisjointRoutes, best_surviving, smallest_cut
from narrows.routing.solving.itinerary import Journey
from narrows.routing.solving.limits import LimitBound, limits_again
from narrows.routing.solving.reason import Wording, explain, lifted, listed_limits, own_limit
from narrows.routing.solving.trip import Trip

#: The proof is at hand, and nobody has asked to wait more seconds than these for its details.
_MOST_SECONDS = 5
_MOST_NAMED = 8
_AT_PLACE = '; a place inside a street needs that street, but with snap="node" (--snap node) it joins a node instead'


def reason_and_cut(
    journey: Journey, trip: Trip, bounds: Sequence[LimitBound], exposure: Exposure, count: int
) -> tuple[str, Sites | None]:
    """The reason and the cut that it names, for fields that defer them."""
    seconds, memory = max(trip.stopping.seconds_left(), 0), max(trip.stopping.bytes_left(), 1)
    both = Later(_explain, journey, bounds, exposure, count, min(seconds, _MOST_SECONDS), memory)
    return cast(str, Later(_part, both, 0)), cast(Sites, Later(_part, both, 1))


def _part(both: Later, position: int) -> object:
    return both.value()[position]


def _explain(
    journey: Journey, bounds: Sequence[LimitBound], exposure: Exposure, count: int, seconds: float, memory: int
) -> tuple[str, Sites | None]:
    begin_trip()
    query = journey.compiled()
    trip = journey.trip(query, stop_condition(seconds, memory))
    causes = _Causes(query, trip, limits_again(journey.itinerary.request, query, bounds), exposure, count)
    with suppress(StoppedError):
        causes.find()
    return causes.reason, exposure.sites(causes.cut) if causes.cut else None


class _Causes:
    """``reason`` is true at any time, and ``find`` makes it more precise."""

    def __init__(
        self, query: CompiledQuery, trip: Trip, limits: Sequence[Criterion], exposure: Exposure, count: int
    ) -> None:
        self._query, self._trip, self._limits, self._exposure, self._count = query, trip, limits, exposure, count
        self._wording = Wording(trip.net, query)
        self._none = f"there are no {count} disjoint routes {trip.ends_text()}"
        self.reason = self._none_within(limits)
        #: The failures that the reason names.
        self.cut: list[int] | None = None

    def _none_within(self, limits: Sequence[Criterion]) -> str:
        return f"{self._none} that each have {listed_limits(self._wording, limits)}" if limits else self._none

    def _only(self, limits: Sequence[Criterion]) -> list[Criterion]:
        """The other limits stay without their bounds, since their infinite values close edges."""
        return [each if any(each is own for own in limits) else lifted(each) for each in self._limits]

    def _finder(self, limits: Sequence[Criterion]) -> Callable[[Numbers], Candidate | None]:
        return partial(best_surviving, self._trip, self._query.objective, self._only(limits), self._exposure)

    def _routes(self, limits: Sequence[Criterion]) -> list[Walk]:
        search = DisjointRoutes(self._trip, self._query.objective, self._only(limits), self._exposure, self._count)
        search.solve()
        return search.walks

    def find(self) -> None:
        query, trip, limits = self._query, self._trip, self._limits
        self.cut = smallest_cut(trip, query.criteria, self._exposure, self._count)
        if self.cut:
            self.reason = f"{self._none}: every route{self._where()} passes {self._named(self.cut)}"
        elif self._finder(limits)(NO_NUMBERS) is None:
            self.reason = explain(query, trip, limits)
        elif limits and (unlimited := self._routes([])):
            self._blame_limits(unlimited)
        else:
            self.reason = self._none
            self.cut = _cut(self._finder([]), self._count - 1, self._trip.stopping)
            if self.cut is not None:
                turns = "" if trip.net.bans is None else " that keeps to the allowed turns"
                self.reason += f": every route{self._where()}{turns} passes {self._named(self.cut)}"
            else:
                fewer = "no one failure cuts" if self._count == 2 else f"no {self._count - 1} failures cut"
                self.reason += f": {fewer} every route, but among any {self._count} there are two that one failure cuts"

    def _blame_limits(self, unlimited: list[Walk]) -> None:
        """Name the limits that cannot be spared, what every route within them passes, and values that would do."""
        blamed = list(self._limits)
        for spared in self._limits:
            others = [each for each in blamed if each is not spared]
            if others and not self._routes(others):
                blamed = others
                self.reason = self._none_within(blamed)
        needs = []
        for criterion in blamed:
            values = [criterion.value(walk) for walk in unlimited]
            limit, bound = own_limit(criterion)
            worst = min(values) if criterion.scale.more_is_better else max(values)
            if not criterion.admits(worst):
                needs.append(f"{printable(limit.measure.text)} = {self._wording.value(limit.measure, worst, [bound])}")
        without = f"; of the best {self._count} with no limit, one has {' and one has '.join(needs)}" if needs else ""
        self.reason = self._none_within(blamed) + without
        self.cut = _cut(self._finder(blamed), self._count - 1, self._trip.stopping)
        if self.cut is not None:
            self.reason = f"{self._none_within(blamed)}: every such route passes {self._named(self.cut)}{without}"

    def _where(self) -> str:
        where = self._query.where
        return "" if where is None else f" over the edges where {printable(where.text)}"

    def _named(self, cut: Sequence[int]) -> str:
        # The two sides of a place inside a street have one name.
        names = list(dict.fromkeys(self._exposure.name(failure) for failure in cut[:_MOST_NAMED]))
        if len(cut) > _MOST_NAMED:
            names.append(f"one of {len(cut) - _MOST_NAMED:,} more")
        named = names[0] if len(names) == 1 else f"{', '.join(names[:-1])} or {names[-1]}"
        return named + _AT_PLACE if any(map(self._exposure.is_at_place, cut)) else named


def _cut(find: Callable[[Numbers], Candidate | None], most: int, stopping: StopCondition) -> list[int] | None:
    """The fewest failures, up to ``most``, that together cut every route. A cut has a failure of each route found."""
    found: list[Numbers] = []

    def completed(chosen: Numbers, room: int) -> Numbers | None:
        uncut = [failures for failures in found if chosen.isdisjoint(failures)]
        if not uncut:
            route = find(chosen)
            if route is None:
                return chosen
            found.append(route.failures)
            uncut = [route.failures]
        if room == 0:
            return None
        shortest = min(uncut, key=len)
        for failure in sorted(shortest):
            stopping.count(len(found))
            cut = completed(chosen | {failure}, room - 1)
            if cut is not None:
                return cut
        return None

    for size in range(1, most + 1):
        cut = completed(NO_NUMBERS, size)
        if cut is not None:
            return sorted(cut)
    return None
