"""Why there is no route: the nodes are not connected, or a rule or a limit blocks and some other value would work."""

from collections.abc import Sequence
from fractions import Fraction
from typing import cast

from narrows.errors import printable
from narrows.kernels import StoppedError
from narrows.model.graph import Arcs
from narrows.query.costs import criterion_of
from narrows.query.criterion import Criterion
from narrows.query.measures import Exact, parse_objective
from narrows.query.numbers import shown, to_float
from narrows.query.scales import NO_LIMIT
from narrows.query.syntax import Node
from narrows.routing.deferred import Later
from narrows.routing.query import Query
from narrows.routing.solving.elementary import is_elementary
from narrows.routing.solving.planner import Outcome, solve
from narrows.routing.solving.trip import Trip

#: The nearest value of a lower limit is a longest route, for which nobody has asked to wait.
_MOST_SECONDS = 2


def reason_when_read(query: Query, trip: Trip, limits: Sequence[Criterion], otherwise: str = "") -> str:
    """For a field that defers it. Finding it often takes longer than the proof, and gets the time that is left now."""

    def find(seconds: float) -> str:
        trip.stopping.restart(seconds)
        return explain(query, trip, limits, otherwise)

    return cast(str, Later(find, trip.stopping.seconds_left()))


def explain(query: Query, trip: Trip, limits: Sequence[Criterion], otherwise: str = "") -> str:
    """The reason, given that no route is within the limits; or ``otherwise`` if one is. It shares the time limit.

    The query's own criteria stand among the limits of each search, since their infinite values close edges.
    """
    may_be_endless = is_elementary(trip, [*query.criteria, *limits])
    if is_brief := may_be_endless and trip.stopping.seconds_left() > _MOST_SECONDS:
        trip.stopping.restart(_MOST_SECONDS)
    try:
        if otherwise and _proved(trip, _count(trip, query.where), [*query.criteria, *limits]).arcs is not None:
            return otherwise
        reason = _without_limits(query, trip)
        if reason and trip.unturned:
            return _without_limits(*trip.unturned()) or f"{reason}, unless it takes a banned turn"
        if not reason and may_be_endless and trip.net.original is not trip.net:
            is_lost = _proved(trip, _count(trip, query.where), [*query.criteria, *map(_lifted, limits)]).arcs is None
            reason = "every route repeats a node or takes a banned turn" if is_lost else None
        return reason or _blocked(query, trip, limits)
    except StoppedError as error:
        if otherwise or (is_brief and limits):
            return otherwise or f"no route has {' and '.join(map(_text, limits))}"
        if not limits:
            return f"the {error} came before the cause was found"
        return f"no route has {' and '.join(map(_text, limits))}; the {error} came before the nearest value was found"


def _without_limits(query: Query, trip: Trip) -> str | None:
    direct = trip.without_stops()._replace(rules=())
    return (_not_connected(query, direct) if direct.source != direct.target else None) or _broken_rule(query, trip)


def _lifted(limit: Criterion) -> Criterion:
    return limit._replace(upper=NO_LIMIT, bound=None)


def _proved(trip: Trip, objective: Criterion, limits: Sequence[Criterion]) -> Outcome:
    outcome = solve(trip, _lifted(objective), limits)
    if outcome.stopped_by:
        raise StoppedError(outcome.stopped_by)
    return outcome


def _count(trip: Trip, where: Node | None) -> Criterion:
    return criterion_of(trip.net, parse_objective("count()", False), where)


def _closing(query: Query) -> list[Criterion]:
    return [each for each in query.criteria if each.finite is not None]


def _not_connected(query: Query, trip: Trip) -> str | None:
    """It names only causes that block: without any one of them, the others would leave a route."""
    open_net = trip.net.with_own_indexes()
    open_net.zones = None
    where = query.where and f"over the edges where {printable(query.where.text)}"
    zones = trip.net.zones is not None and "without passing through a zone or a closed barrier"
    infinite = bool(_closing(query)) and "without an edge whose value is infinite"

    def is_connected(causes: list[str]) -> bool:
        own = trip if zones in causes else trip._replace(net=open_net)
        count = _count(own, query.where if where in causes else None)
        return _proved(own, count, _closing(query) if infinite in causes else []).arcs is not None

    causes = [cause for cause in (where, zones, infinite) if isinstance(cause, str)]
    if is_connected(causes):
        return None
    for cause in sorted(causes, key=lambda cause: cause != zones):
        if not is_connected(others := [each for each in causes if each != cause]):
            causes = others
    return " ".join([f"not connected: no route leads {trip.ends_text()}", *[" and ".join(causes)] * bool(causes)])


def _broken_rule(query: Query, trip: Trip) -> str | None:
    """The first rule that leaves no route, when they are added one by one and the limits are left out."""

    def find(trip: Trip, objective: Criterion | None) -> Arcs | None:
        return _proved(trip, objective or _count(trip, query.where), _closing(query)).arcs

    for leg in trip._replace(rules=()).legs() if trip.via else []:
        if find(leg, None) is None:
            return f"via blocks: no route leads {leg.ends_text()}"
    if trip.direct and not trip.via and find(trip._replace(rules=()), None) is None:
        return f"via blocks: no route leads {trip.ends_text()} by way of the stops"
    for place, rule in enumerate(trip.rules):
        clock = next((each for each in rule.measures.values() if each.has_window), None)
        if find(trip._replace(rules=trip.rules[: place + 1]), clock) is None:
            return rule.reason(trip._replace(rules=trip.rules[:place]), find)
    return None


def _text(criterion: Criterion) -> str:
    assert criterion.limit is not None
    limit, bound = criterion.limit
    written = f"{printable(limit.measure.text)} {limit.sign} {shown(bound)}"
    return f"{written} ({printable(limit.bound.written)})" if limit.is_relative else written


def _blocked(query: Query, trip: Trip, limits: Sequence[Criterion]) -> str:
    unlimited = query.criteria

    def nearest(limit: Criterion, others: Sequence[Criterion]) -> Exact | None:
        arcs = _proved(trip, limit, [*unlimited, *others]).arcs
        return None if arcs is None else limit.value(arcs[arcs < trip.net.graph.arc_count], trip.source)

    def describe(limit: Criterion, value: Exact, others: Sequence[str]) -> str:
        beside = f" together with {' and '.join(others)}" if others else ""
        side = "most" if limit.scale.more_is_better else "least"
        nearest, bound = f"{shown(value)}", limit.limit[1] if limit.limit else value
        if value != bound and to_float(value) == to_float(bound):  # As floats they would look alike.
            nearest = (
                f"{shown(bound)} {'+' if value > bound else '-'} {to_float(max(value - bound, bound - value)):.3g}"
            )
        return f"no route has {_text(limit)}{beside}; the {side} possible is {nearest}"

    def enough(limit: Criterion) -> Exact | None:
        """A value within a lower limit is found much sooner than the greatest."""
        is_lower = limit.is_elementary and limit.scale.more_is_better
        arcs = _proved(trip, _count(trip, query.where), [*unlimited, limit]).arcs if is_lower else None
        return nearest(limit, []) if arcs is None else limit.value(arcs, trip.source)

    alone = [enough(limit) or Fraction(0) for limit in limits]
    hopeless = [index for index, limit in enumerate(limits) if not limit.admits(alone[index])]
    if len(hopeless) <= 1:  # Changing one limit may be enough.
        for index in hopeless or range(len(limits)):
            limit, others = limits[index], [*limits[:index], *limits[index + 1 :]]
            value = nearest(limit, others) if others else alone[index]
            if value is not None:
                return describe(limit, value, list(map(_text, others)) if value != alone[index] else [])
    # Loosen each limit in turn as far as those before it need, so that the values named work together.
    kept: list[Criterion] = []
    reasons = []
    for limit in limits:
        value = nearest(limit, kept) or Fraction(0)
        kept.append(limit if limit.admits(value) else limit.at_most(value))
        if not limit.admits(value):
            reasons.append(describe(limit, value, ["the limits before it"] if len(kept) > 1 else []))
    return ". With that value, ".join(reasons)
