"""A route query's text, checked against a network and ready for any two nodes."""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, cast

import numpy as np

from narrows.errors import InputError, quoted
from narrows.geo.places import JoinedPoint, Place, nodes_or_places
from narrows.kernels.stopping import StopCondition
from narrows.model.graph import NO_ARCS, Arcs
from narrows.model.metadata import PGROUTING
from narrows.model.network_data import NetworkData
from narrows.query.cells import as_number
from narrows.query.costs import criterion_of, name_of, negated
from narrows.query.criterion import Criterion
from narrows.query.inspection import slips
from narrows.query.measures import (
    NO_ROW,
    Exact,
    Limit,
    Measure,
    clock_seconds,
    constant,
    parse_limit,
    parse_where,
    require_text,
)
from narrows.query.numbers import exact_number
from narrows.routing.rules.avoid import Avoid, Avoided
from narrows.routing.rules.battery import Battery, Charge
from narrows.routing.rules.resources import Levels, Resources, level_in, resources_from
from narrows.routing.rules.windows import Clock, Windows
from narrows.routing.solving.elementary import refuse_detours
from narrows.routing.solving.planner import Outcome, solve
from narrows.routing.solving.proof import PRECISION
from narrows.routing.solving.trip import EVERYWHERE, Rule, Trip, repeats_of

#: For each keyword, what users give and its rule; in the order in which an infeasible trip blames them.
RULES = {
    "avoid": (Avoided, Avoid),
    "windows": (Windows, Clock),
    "battery": (Battery, Charge),
    "resources": (Resources, Levels),
}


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
        allow_negative: object = None,
        **rules: object,
    ) -> None:
        """``allow_negative`` is None in a kind of query that lacks the choice."""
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
        self.given_rules, self.allow_negative = rules, _checked_permission(net, allow_negative)
        if rules.get("resources") is not None:
            rules["resources"] = resources_from(rules["resources"])
            self._refuse_levels_on_edges(rules["resources"])
        self.is_plain = net.bans is None and Place not in map(type, (*self.given_stops, *self.given_avoided))
        nodes = cast(tuple[Any, Any], (self.given_stops, self.given_avoided) if self.is_plain else ((), ()))
        self._bind(net, nodes[0], Avoided(nodes[1]))
        if any(each.is_elementary for each in self.criteria) or rules.get("resources"):
            refuse_detours(bool(self.given_stops), self.rules, self.criteria)
        expressions = [self.where, *(term.expression for measure in self.measures for term in measure.terms)]
        sums = (term.expression for measure in self.measures for term in measure.terms if term.kind == "sum")
        self.slips = list(slips(net, expressions, sums))
        for message in self.slips if warns else ():
            warnings.warn(message, stacklevel=3)

    def _refuse_levels_on_edges(self, resources: object) -> None:
        names = {str(each.name).lower() for each in resources.given} if isinstance(resources, Resources) else set()
        terms = [term for measure in self.measures for term in measure.terms]
        used = [term.expression for term in terms if not name_of(term) or term.text != term.expression.written]
        for level in filter(None, (level_in(node, names) for node in (self.where, *used) if node)):
            raise level.error("a resource has no value on an edge. Its name stands by itself, for its last level")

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
            own_cost = 0 if self.criteria else stop_cost
            self.criteria.append(criterion_of(net, measure, self.where, named, own_cost, self.allow_negative))
        self.by_text = {measure.text: each for measure, each in zip(self.measures, self.criteria, strict=True)}
        self.limited = list(zip(self.limits, self.criteria[len(self.objectives) :], strict=True))
        for limit in (limit for limit in self.limits if limit.is_lower):
            for term in (term for term in limit.measure.terms if name_of(term) in named):
                raise term.expression.error(
                    f"a lower limit on {term.text} cannot be solved exactly, as a lower level would then be worse"
                )

    def _rule(self, keyword: str, given: Any) -> Rule:
        kind, make = RULES[keyword]
        if not isinstance(given, kind):
            raise InputError(f"{keyword} must be a narrows.{kind.__name__}, not a {type(given).__name__}.")
        key, graph = (keyword, repr(given), self.where and self.where.key), self.net.graph
        size = 32 * (graph.arc_count + graph.node_count) * (kind is not Avoided)
        return self.net.cache_for(repr(key)).get(key, lambda: cast(Rule, make(self.net, given, self.where)), size)

    @property
    def repeats(self) -> int:
        return repeats_of(self.via, self.rules)

    @property
    def chargers(self) -> Arcs:
        return next((rule.chargers for rule in self.rules if len(rule.chargers)), NO_ARCS)

    @property
    def binding(self) -> list[tuple[Limit, Criterion]]:
        """``limited``, less the lower limits that every route meets and that close no edge."""
        return [
            (limit, each)
            for limit, each in self.limited
            if not (limit.is_lower and limit.is_fixed and each.finite is None)
            or self.under(limit, each, self.bound(limit)).bound
        ]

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
        keys = [each.key for each in criterion.terms or () if isinstance(each, Criterion)]
        rules = (rule for rule in trip.rules if any(each.key in keys for each in rule.measures.values()))
        return trip.without_stops()._replace(rules=tuple(rules))

    def under(self, limit: Limit, criterion: Criterion, bound: Exact, least: Exact = 0) -> Criterion:
        """One of ``limited``, with its bound. Where no value is negative, no route's total is below ``least``."""
        if not limit.is_lower:
            return criterion.under(limit, bound)
        if not criterion.is_elementary and (least > bound if limit.strict else least >= bound):
            return criterion.at_most(math.inf, False, (limit, bound))
        return negated(self.net, criterion, bound).under(limit, bound)

    def trip_number(self, name: str, cell: Any) -> Exact:
        """What ``trip.NAME`` stands for, given a cell of that column."""
        if cell is None:
            raise InputError(f"{quoted(name)} is empty.")
        seconds = clock_seconds(cell)
        number = exact_number(as_number(cell)) if seconds is None else seconds / self.seconds
        if number is None:
            raise InputError(f"{quoted(name)} is {quoted(cell)}, which is not a number.")
        return number

    def limits_of(
        self, trip: Trip, row: Mapping[str, Exact] = NO_ROW, known: Exact | None = None, drops_idle: bool = False
    ) -> tuple[list[Criterion], Outcome | None]:
        """The limits with their bounds worked out; or an outcome without a route, if some ``best`` is not found.

        ``row`` is a batch's trip. ``known`` is ``best``, if the caller has it and all limits share it.
        ``drops_idle`` spends a search on finding out whether a lower limit holds on every route.
        """
        may_go_round = bool(self.given_stops or self.net.bans) or any(rule.needs_detours for rule in self.rules)
        limits, drops_idle = [], drops_idle or may_go_round
        for limit, criterion in self.limited:
            best: Exact = math.nan
            may_be_idle = limit.is_lower and not criterion.is_elementary
            needs_best = limit.is_relative or (may_be_idle and drops_idle and self.bound(limit, best, row) >= 0)
            if needs_best and (direct := trip.without_stops()).source == direct.target:
                best = criterion.at_rest(limit.measure, direct.source)
            elif needs_best and known is not None:
                best = known
            elif needs_best:
                outcome = solve(direct := self.for_best(trip, criterion), criterion, [])
                if outcome.arcs is None or outcome.stopped_by:
                    return [], outcome._replace(arcs=None, bound=self.criteria[0].least)
                best = criterion.value(outcome.arcs, direct.source)
            least = best * (1 - Fraction(2, PRECISION) * bool(criterion.error)) if needs_best and may_be_idle else 0
            limits.append(self.under(limit, criterion, self.bound(limit, best, row), least))
        return limits, None


def _checked_permission(net: NetworkData, allow_negative: object) -> bool | None:
    if allow_negative is not None and not isinstance(allow_negative, (bool, np.bool_)):
        raise InputError(f"allow_negative must be True or False, not {quoted(allow_negative)}.")
    metadata = net.metadata
    if allow_negative and metadata.convention == PGROUTING and not metadata.reverse_columns:
        raise InputError(
            "allow_negative cannot bring back the rows with a negative cost: a table with id, source and target is "
            "taken to be pgRouting's, where they are no edges. Rename the column id or the cost."
        )
    return None if allow_negative is None else bool(allow_negative)
