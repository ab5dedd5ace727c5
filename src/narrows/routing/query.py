"""A route query's text, checked against a network and ready for any two nodes."""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, cast

from narrows.errors import InputError
from narrows.geo.places import JoinedPoint, Place, nodes_or_places
from narrows.kernels.stopping import StopCondition
from narrows.model.graph import NO_ARCS, Arcs
from narrows.model.network_data import NetworkData
from narrows.query.costs import criterion_of
from narrows.query.criterion import Criterion
from narrows.query.inspection import slips
from narrows.query.measures import NO_ROW, Exact, Limit, Measure, constant, parse_limit, parse_where, require_text
from narrows.routing.planner import Outcome, solve
from narrows.routing.rules.avoid import Avoid, Avoided
from narrows.routing.rules.battery import Battery, Charge
from narrows.routing.rules.windows import Clock, Windows
from narrows.routing.trip import EVERYWHERE, Rule, Trip, repeats_of

#: For each keyword, what users give and its rule; in the order in which an infeasible trip blames them.
RULES = {"avoid": (Avoided, Avoid), "windows": (Windows, Clock), "battery": (Battery, Charge)}


class Query:
    """``measures`` are the objectives and then the limited measures. Each has its entry in ``criteria``.

    Unless it ``is_plain``, it has places or turns, and ``routing/itinerary.py`` makes the query that is searched.
    """

    #: Where the source and the target joined the network, if they are places.
    points: tuple[JoinedPoint | None, JoinedPoint | None] = (None, None)
    #: For outputs: the nodes of the original at or near those two; and the same for each stop, with its point.
    ends: tuple[int, int] = (0, 0)
    stops: tuple[tuple[int, JoinedPoint | None], ...] = ()

    def __init__(
        self,
        net: NetworkData,
        objectives: Sequence[Measure],
        limits: object,
        where: object,
        via: object = None,
        per_trip: bool = False,
        warns: bool = True,
        **rules: object,
    ) -> None:
        if limits is None or isinstance(limits, str):
            limits = net.metadata.defaults.limits if limits is None else [limits]
        if not isinstance(limits, Iterable):
            raise InputError(f'limits must be a list such as ["time <= 60"], not a {type(limits).__name__}.')
        if isinstance(via, (set, frozenset)):
            raise InputError("via must be a list: its nodes are visited in order, and a set has none.")
        self.objectives = objectives
        self.limits = [parse_limit(require_text(limit, "A limit", "time <= 60")) for limit in limits]
        for limit in () if per_trip else self.limits:
            if limit.trip_columns:
                raise limit.bound.error("only a batch has trips to take a bound from")
        self.where = parse_where(where)
        self.measures = [*objectives, *(limit.measure for limit in self.limits)]
        self.given_stops, self.given_avoided = nodes_or_places(net, via), nodes_or_places(net, rules.get("avoid"))
        self.given_rules = rules
        self.is_plain = net.bans is None and Place not in map(type, (*self.given_stops, *self.given_avoided))
        nodes = cast(tuple[Any, Any], (self.given_stops, self.given_avoided) if self.is_plain else ((), ()))
        self._bind(net, nodes[0], Avoided(nodes[1]))
        expressions = [self.where, *(term.expression for measure in self.measures for term in measure.terms)]
        sums = (term.expression for measure in self.measures for term in measure.terms if term.kind == "sum")
        self.slips = list(slips(net, expressions, sums))
        for message in self.slips if warns else ():
            warnings.warn(message, stacklevel=3)

    def on(self, net: NetworkData, via: Sequence[int], avoided: Avoided) -> "Query":
        """The same query on an expansion of its network."""
        query = Query.__new__(Query)
        vars(query).update(vars(self))
        query._bind(net, tuple(via), avoided)
        return query

    def _bind(self, net: NetworkData, via: tuple[int, ...], avoided: Avoided) -> None:
        self.net, self.via = net, via
        rules = self.given_rules | {"avoid": avoided if avoided.nodes or avoided.arcs else None}
        self.rules = tuple([self._rule(name, given) for name in RULES if (given := rules.get(name)) is not None])
        named: dict[str, Criterion] = {}
        self.seconds, stop_cost = 1, cast(Fraction, 0)
        for rule in self.rules:
            self.seconds, stop_cost = max(self.seconds, rule.seconds), stop_cost + rule.stop_cost
            named.update(rule.measures)
        self._refuse_closed(self.via, "a stop")
        self.criteria: list[Criterion] = []
        for measure in self.measures:
            self.criteria.append(criterion_of(net, measure, self.where, named, 0 if self.criteria else stop_cost))
        self.by_text = {measure.text: each for measure, each in zip(self.measures, self.criteria, strict=True)}
        self.limited = list(zip(self.limits, self.criteria[len(self.objectives) :], strict=True))

    def _rule(self, keyword: str, given: Any) -> Rule:
        kind, make = RULES[keyword]
        if not isinstance(given, kind):
            raise InputError(f"{keyword} must be a narrows.{kind.__name__}, not a {type(given).__name__}.")
        key, graph = (keyword, repr(given), self.where and self.where.key), self.net.graph
        size = 32 * (graph.arc_count + graph.node_count) * (kind is not Avoided)
        return self.net.cache.get(key, lambda: cast(Rule, make(self.net, given, self.where)), size)

    @property
    def repeats(self) -> int:
        return repeats_of(self.via, self.rules)

    @property
    def chargers(self) -> Arcs:
        return next((rule.chargers for rule in self.rules if len(rule.chargers)), NO_ARCS)

    def between(self, source: int, target: int, stopping: StopCondition) -> Trip:
        """It leaves out the stops that the route makes anyway: at its ends, or where it has just been."""
        if not self.via and not self.rules:
            return Trip(self.net, source, target, stopping)
        self._refuse_closed([source], "the source")
        self._refuse_closed([] if target == EVERYWHERE else [target], "the target")
        via = [node for before, node in zip((source, *self.via), self.via, strict=False) if node != before]
        return Trip(self.net, source, target, stopping, tuple(via[:-1] if via[-1:] == [target] else via), self.rules)

    def _refuse_closed(self, nodes: Sequence[int], role: str) -> None:
        for rule in self.rules:
            for node in set(nodes).intersection(rule.closed_nodes):
                raise InputError(f"Node {self.net.node_name(node)} is {role}, but it is also to be avoided.")

    def bound(self, limit: Limit, best: Exact = math.nan, row: Mapping[str, Exact] = NO_ROW) -> Exact:
        return constant(limit.bound, best, self.seconds, row)

    def for_best(self, trip: Trip, criterion: Criterion) -> Trip:
        """``best`` is found under ``where`` alone, but a measure that a rule defines needs that rule."""
        return trip.without_stops()._replace(rules=tuple(r for r in trip.rules if r.measures and criterion.has_window))

    def limits_of(
        self, trip: Trip, row: Mapping[str, Exact] = NO_ROW, known: Exact | None = None
    ) -> tuple[list[Criterion], Outcome | None]:
        """The limits with their bounds worked out; or an outcome without a route, if some ``best`` is not found.

        ``row`` is a batch's trip. ``known`` is ``best``, if the caller has it and all limits share it.
        """
        limits = []
        for limit, criterion in self.limited:
            best: Exact = math.nan
            if limit.is_relative and (direct := trip.without_stops()).source == direct.target:
                best = criterion.at_rest(limit.measure, direct.source)
            elif limit.is_relative and known is not None:
                best = known
            elif limit.is_relative:
                outcome = solve(direct := self.for_best(trip, criterion), criterion, [])
                if outcome.arcs is None or outcome.stopped_by:
                    return [], outcome._replace(arcs=None, bound=self.criteria[0].scale.value(0))
                best = criterion.value(outcome.arcs, direct.source)
            limits.append(criterion.under(limit, self.bound(limit, best, row)))
        return limits, None
