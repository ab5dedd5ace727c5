"""A route query's text, checked against a network and ready for any two nodes."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, cast

from narrows.errors import InputError, quoted
from narrows.kernels.stopping import StopCondition
from narrows.model.network_data import NetworkData
from narrows.query.costs import criterion_of
from narrows.query.criterion import Criterion
from narrows.query.inspection import warn_of_slips
from narrows.query.measures import NO_ROW, Exact, Limit, Measure, constant, parse_limit, parse_where, require_text
from narrows.routing.planner import Outcome, solve
from narrows.routing.rules.avoid import Avoid
from narrows.routing.rules.battery import Battery, Charge
from narrows.routing.rules.windows import Clock, Windows
from narrows.routing.trip import EVERYWHERE, Rule, Trip, repeats_of

#: For each keyword, what users give and its rule; in the order in which an infeasible trip blames them.
RULES = {"avoid": (tuple, Avoid), "windows": (Windows, Clock), "battery": (Battery, Charge)}


class Query:
    """``measures`` are the objectives and then the limited measures. Each has its entry in ``criteria``."""

    def __init__(
        self,
        net: NetworkData,
        objectives: Sequence[Measure],
        limits: object,
        where: object,
        via: object = None,
        per_trip: bool = False,
        **rules: object,
    ) -> None:
        if limits is None or isinstance(limits, str):
            limits = net.metadata.defaults.limits if limits is None else [limits]
        if not isinstance(limits, Iterable):
            raise InputError(f'limits must be a list such as ["time <= 60"], not a {type(limits).__name__}.')
        if isinstance(via, (set, frozenset)):
            raise InputError("via must be a list: its nodes are visited in order, and a set has none.")
        self.net = net
        self.objectives = objectives
        self.limits = [parse_limit(require_text(limit, "A limit", "time <= 60")) for limit in limits]
        for limit in () if per_trip else self.limits:
            if limit.trip_columns:
                raise limit.bound.error("only a batch has trips to take a bound from")
        self.where = parse_where(where)
        self.measures = [*objectives, *(limit.measure for limit in self.limits)]
        self.via = net.ids.numbers(via)
        rules["avoid"] = net.ids.numbers(rules.get("avoid")) or None
        self.rules = tuple([self._rule(name, given) for name in RULES if (given := rules.get(name)) is not None])
        named: dict[str, Criterion] = {}
        self.seconds, stop_cost = 1, cast(Fraction, 0)
        for rule in self.rules:
            self.seconds, stop_cost = max(self.seconds, rule.seconds), stop_cost + rule.stop_cost
            named.update(rule.measures)
        self._refuse_closed(self.via, "a stop")
        self.criteria: list[Criterion] = []
        expressions = [self.where]
        for measure in self.measures:
            self.criteria.append(criterion_of(net, measure, self.where, named, 0 if self.criteria else stop_cost))
            expressions += [term.expression for term in measure.terms]
        warn_of_slips(net, expressions, (t.expression for m in self.measures for t in m.terms if t.kind == "sum"))
        self.by_text = {measure.text: each for measure, each in zip(self.measures, self.criteria, strict=True)}
        self.limited = list(zip(self.limits, self.criteria[len(objectives) :], strict=True))

    def _rule(self, keyword: str, given: Any) -> Rule:
        kind, make = RULES[keyword]
        if not isinstance(given, kind):
            raise InputError(f"{keyword} must be a narrows.{kind.__name__}, not a {type(given).__name__}.")
        key, graph = (keyword, repr(given), self.where and self.where.key), self.net.graph
        size = 32 * (graph.arc_count + graph.node_count) * (kind is not tuple)
        return self.net.cache.get(key, lambda: cast(Rule, make(self.net, given, self.where)), size)

    @property
    def repeats(self) -> int:
        return repeats_of(self.via, self.rules)

    def trip(self, source: Hashable, target: Hashable, stopping: StopCondition) -> Trip:
        defaults = self.net.metadata.defaults
        source, target = defaults.source if source is None else source, defaults.target if target is None else target
        if source is None or target is None:
            raise InputError(f"Name the route's {'source (--from)' if source is None else 'target (--to)'}.")
        return self.between(self.net.ids.number(source), self.net.ids.number(target), stopping)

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
                raise InputError(f"Node {quoted(self.net.node_id(node))} is {role}, but it is also to be avoided.")

    def bound(self, limit: Limit, best: Exact = math.nan, row: Mapping[str, Exact] = NO_ROW) -> Exact:
        return constant(limit.bound, best, self.seconds, row)

    def for_best(self, trip: Trip, criterion: Criterion) -> Trip:
        """``best`` is found under ``where`` alone, but a measure that a rule defines needs that rule."""
        return trip._replace(via=(), rules=tuple(r for r in trip.rules if r.measures and criterion.has_window))

    def limits_of(
        self, trip: Trip, row: Mapping[str, Exact] = NO_ROW, known: Exact | None = None
    ) -> tuple[list[Criterion], Outcome | None]:
        """The limits with their bounds worked out; or an outcome without a route, if some ``best`` is not found.

        ``row`` is a batch's trip. ``known`` is ``best``, if the caller has it and all limits share it.
        """
        limits = []
        for limit, criterion in self.limited:
            best: Exact = math.nan
            if limit.is_relative and trip.source == trip.target:
                best = criterion.at_rest(limit.measure, trip.source)
            elif limit.is_relative and known is not None:
                best = known
            elif limit.is_relative:
                outcome = solve(self.for_best(trip, criterion), criterion, [])
                if outcome.arcs is None or outcome.stopped_by:
                    return [], outcome._replace(arcs=None, bound=self.criteria[0].scale.value(0))
                best = criterion.value(outcome.arcs, trip.source)
            limits.append(criterion.under(limit, self.bound(limit, best, row)))
        return limits, None
