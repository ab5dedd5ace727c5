"""Users' own resources: levels that each edge updates, by a rule under which a lower level is never worse."""

import math
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import KW_ONLY, dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from narrows.errors import InputError, printable, quoted
from narrows.model.network_data import NetworkData
from narrows.model.table import Mask
from narrows.query.costs import both, only_finite
from narrows.query.criterion import Criterion
from narrows.query.evaluate import allowed_arcs, edge_numbers
from narrows.query.exact import ExactResource
from narrows.query.inspection import warn_of_slips
from narrows.query.measures import Exact, parse_per_edge, require_text
from narrows.query.numbers import Numbers, exact_number
from narrows.query.rounding import rounded_criterion
from narrows.query.syntax import Node, as_name
from narrows.query.updates import Update
from narrows.routing.solving.trip import Finder, Rule, Trip

_OPS = {"+": "+", "greatest": "max", "least": "min"}


@dataclass(frozen=True)
class Resource:
    """A level that a route carries, such as a load or the time driven since a break.

    Its name is also a measure: its level at the target, which you can minimise or limit.
    A query with resources finds routes that repeat no node.

    Attributes:
        name: A word that no edge column has.
        update: Its level after an edge. This is made of resources' levels before the edge, per-edge expressions,
            ``+``, ``max``, ``min``, and ``if`` on a per-edge condition.
        start: Its level at the source.
        at_most: A number or a per-edge expression that the level may not pass after any edge, or None.

    Examples:
        >>> duty = narrows.Resource("driven", "if(target.rest, 0, driven + time)", at_most=270)
    """

    __module__ = "narrows"

    name: str
    update: str
    _: KW_ONLY
    start: float = 0
    at_most: float | str | None = None


class Resources(NamedTuple):
    given: tuple[Resource, ...]


def resources_from(given: object) -> Resources | None:
    listed = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)
    for each in () if given is None else listed:
        if not isinstance(each, Resource):
            raise InputError(f"resources must be a list of narrows.Resource, but it holds a {type(each).__name__}.")
    return Resources(listed) if listed and given is not None else None


def level_in(node: Node, names: Iterable[str]) -> Node | None:
    """The first place where an expression names a resource."""
    if node.op == "column" and node.value.lower() in names:
        return node
    return next(filter(None, (level_in(arg, names) for arg in node.args)), None)


class Levels(Rule):
    is_elementary = True

    def __init__(self, net: NetworkData, resources: Resources, where: Node | None) -> None:
        if net.has_pieces:
            raise InputError(
                "Resources cannot go with a place inside an edge, as an update is for whole edges. Join each place "
                'to its nearest node, with snap="node" (--snap node).'
            )
        self.key = repr(resources), where and where.key
        by_name: dict[str, Resource] = {}
        for each in resources.given:
            if (name := _checked_name(net, each.name)) in by_name:
                raise InputError(f"Two resources are called {quoted(each.name)}.")
            by_name[name] = each
        allowed = allowed_arcs(net, where)
        compiled = {name: _Compiler(net, by_name, name, allowed) for name in by_name}
        finite = None
        for name, compiler in compiled.items():
            finite = both(finite, compiler.finite_arcs(by_name[name]))
        self.measures = {
            name: each.criterion(both(allowed, finite))._replace(key=(name, self.key), finite=finite)
            for name, each in compiled.items()
        }
        self._capped = {name: each for name, each in by_name.items() if each.at_most is not None}
        self._carried = list(self._capped) or list(by_name)[:1]

    def criteria(self, trip: Trip) -> list[Criterion]:
        return [self.measures[name] for name in self._carried]

    def reason(self, trip: Trip, find: Finder) -> str:
        """It names only caps that block: without any one of them, the others would leave a route."""
        lesser = copy(self)
        for name in reversed(self._carried):
            needed, lesser._carried = lesser._carried, [each for each in lesser._carried if each != name]
            if not lesser._carried or find(trip._replace(rules=(*trip.rules, lesser)), None) is not None:
                lesser._carried = needed
        caps = [self._capped[name] for name in lesser._carried if name in self._capped]
        kept = " and ".join(f"{printable(each.name)} at most {printable(str(each.at_most))}" for each in caps)
        return f"the resources block: no route keeps {kept}" if caps else "every route repeats a node"


def _checked_name(net: NetworkData, name: object) -> str:
    name = require_text(name, "A resource's name", "load")
    if as_name(name) != name or name.lower() == "arrival":
        raise InputError(f"A resource cannot be called {quoted(name)}. Name it with a plain word, such as load.")
    if column := net.edges.find(name):
        raise InputError(f"The resource {quoted(name)} has the name of the edge column {quoted(column)}. Rename one.")
    return name.lower()


def _number(value: object, resource: Resource, keyword: str) -> Exact:
    number = exact_number(value)
    if number is None or number == -math.inf or (keyword == "start" and not isinstance(number, Fraction)):
        wanted = "a finite number" if keyword == "start" else "a number or an expression"
        raise InputError(f"The resource {quoted(resource.name)} needs {wanted} for {keyword}, not {quoted(value)}.")
    is_long = isinstance(value, float) and isinstance(number, Fraction) and float(f"{value:.15g}") != value
    return Fraction(value) if isinstance(value, float) and is_long else number  # As in a column.


class _Compiler:
    """One resource's program. Its own level comes first, and then each that it reads, directly or not."""

    def __init__(self, net: NetworkData, by_name: Mapping[str, Resource], name: str, allowed: Mask | None) -> None:
        self._net, self._by_name, self._allowed = net, by_name, allowed
        self._names = [name]
        self._code: list[tuple[str, int]] = []
        self._values: list[Numbers] = []
        self._conditions: list[Mask] = []
        for place, each in enumerate(self._names):
            text = require_text(by_name[each].update, f"The update of {quoted(by_name[each].name)}", f"{each} + time")
            self._add(parse_per_edge(text), allowed)
            if not place and by_name[name].at_most is not None:
                self._add_cap(by_name[name])
            self._code.append(("store", place))
        starts = [_number(by_name[each].start, by_name[each], "start") for each in self._names]
        self._update = Update(tuple(self._code), starts, self._conditions)

    def _add(self, node: Node, needed: Mask | None) -> None:
        """Only on the ``needed`` arcs must it have a value."""
        if not level_in(node, self._by_name):
            self._add_values("value", self._evaluated(node, needed))
        elif node.op == "column":
            self._names += [node.value.lower()] * (node.value.lower() not in self._names)
            self._code.append(("level", self._names.index(node.value.lower())))
        elif node.op in _OPS:
            for place, arg in enumerate(node.args):
                self._add(arg, needed)
                self._code += [(_OPS[node.op], 0)] * bool(place)
        elif node.op == "-" and not level_in(node.args[1], self._by_name):
            self._add(node.args[0], needed)
            self._add_values("value", self._evaluated(node.args[1], needed).apply(np.negative))
            self._code.append(("+", 0))
        elif node.op == "if" and not level_in(node.args[0], self._by_name):
            is_true = self._evaluated(node.args[0], needed).floats() != 0
            self._add(node.args[1], both(needed, is_true))
            self._add(node.args[2], both(needed, ~is_true))
            self._code.append(("if", len(self._conditions)))
            self._conditions.append(is_true)
        elif node.op == "if":
            raise node.args[0].error("a condition cannot use a resource's level: a lower level might then be worse")
        else:
            raise node.error("a resource's level can only go through +, max, min and if, so that lower is never worse")

    def _add_cap(self, resource: Resource) -> None:
        if not isinstance(resource.at_most, str):
            cap = Numbers.of_constant(_number(resource.at_most, resource, "at_most"))
            return self._add_values("cap", cap.apply(self._net.graph.per_arc))
        node = parse_per_edge(require_text(resource.at_most, "at_most", "target.close"))
        if level := level_in(node, self._by_name):
            raise level.error("at_most cannot use a resource's level: a lower level might then be worse")
        return self._add_values("cap", self._evaluated(node, self._allowed))

    def _evaluated(self, node: Node, needed: Mask | None) -> Numbers:
        """0 where it is not needed."""
        values = edge_numbers(self._net, node, needed)
        warn_of_slips(self._net, [node])
        finite, special = only_finite(values, needed), values.special
        special = special if special is None or needed is None else np.where(needed, special, 0)
        return Numbers(finite.units, finite.denominator, special)

    def _add_values(self, op: str, values: Numbers) -> None:
        self._code.append((op, len(self._values)))
        self._values.append(values)

    def finite_arcs(self, resource: Resource) -> Mask | None:
        """An infinite level closes its edge, as an infinite value in a sum does."""
        if all(each.special is None for each in self._values):
            return None
        found = self._net.graph.per_arc(self._update.infinities([each.special for each in self._values]))
        for arc in np.flatnonzero(~(found >= 0))[:1].tolist():
            raise InputError(
                f"{self._net.edge_place(arc)}: the resource {quoted(resource.name)} would become {found[arc]}. "
                "Change its update, or skip such edges with where."
            )
        return np.asarray(found == 0) if found.any() else None

    def criterion(self, is_open: Mask | None) -> Criterion:
        values: Sequence[Numbers] = self._values or [Numbers(np.zeros(self._net.graph.arc_count, np.int64))]
        addends, start = [(Fraction(1), each) for each in values], self._update.starts[0]
        exact = ExactResource(addends, start=start, can_fall=True, update=self._update)
        criterion = rounded_criterion(self._net.graph, [exact])
        return criterion if is_open is None else criterion.only(is_open)
