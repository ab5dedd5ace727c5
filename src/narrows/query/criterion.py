"""A measure as the methods see it."""

import math
from collections.abc import Hashable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from narrows.errors import InputError, quoted
from narrows.kernels import CLOSED, LARGEST
from narrows.model.graph import NO_ARCS, Arcs, Graph
from narrows.model.table import Mask
from narrows.model.trails import Trails
from narrows.query.exact import ExactMeasure
from narrows.query.measures import Exact, Limit, Measure
from narrows.query.numbers import Numbers, Wholes, plain, to_float
from narrows.query.resource import Longs, Resource
from narrows.query.scales import NO_LIMIT, Linear, Ranked


class Criterion(NamedTuple):
    """The total of some resources, a sum first, in whole units. It may be at most ``upper``.

    In a query, ``upper`` may be of any size, or ``NO_LIMIT``. In a ``Problem`` it is within the kernels' range.
    """

    resources: list[Resource]
    upper: int = LARGEST
    #: No route without a repeated node has more units, so an upper bound from here up does not bind.
    most: int = CLOSED
    scale: Linear | Ranked = Linear(Fraction(1))
    key: Hashable = None
    #: The arcs that no infinite value closes; None stands for all.
    finite: Mask | None = None
    #: For each term of its measure, its values by arc or the criterion that a rule gives it. None for a bottleneck.
    terms: "Sequence[Numbers | Criterion] | None" = ()
    #: The user's limit with its bound worked out; and what ``upper`` stands for: a value, and whether it is strict.
    limit: tuple[Limit, Exact] | None = None
    bound: tuple[Exact, bool] | None = None
    #: 0 if the units are exact. Otherwise rounding took up to so many from each arc, and 3e-15 of the total.
    error: int = 0
    #: Whether its units are rounded although it is made of integers or short decimals. Its optimum must be exact.
    is_short: bool = False
    exact: ExactMeasure = None  # type: ignore[assignment]  # Only a problem's own criteria lack it.
    #: Whether it is made of integers alone. Such an answer is exact or refused.
    is_integer: bool = False
    #: Whether it has negative costs or a user's resource, so that routes must be kept from repeating a node.
    is_elementary: bool = False

    @property
    def is_bottleneck(self) -> bool:
        return self.terms is None

    @property
    def is_additive(self) -> bool:
        first = self.resources[0]
        return len(self.resources) == 1 and first.is_sum and first.window is None and first.update is None

    @property
    def is_sum(self) -> bool:
        """Of costs that are not negative."""
        first = self.resources[0]
        return len(self.resources) == 1 and first.is_sum and first.window is None and not self.is_elementary

    @property
    def has_window(self) -> bool:
        return self.resources[-1].window is not None

    @property
    def holds_at_nodes(self) -> bool:
        """Whether a route can break it on the way: by missing a window, or by passing a cap."""
        return any(each.window or each.update for each in self.resources)

    @property
    def least(self) -> Exact:
        """The bound that holds before any search."""
        return -math.inf if self.is_elementary else self.scale.value(0)

    def at_most(self, value: Exact, strict: bool = False, limit: tuple[Limit, Exact] | None = None) -> "Criterion":
        upper = self.scale.upper(value, strict)
        resources, _, most, scale, key, finite, terms, _, _, *rest = self  # A batch has no time for ``_replace``.
        bound = None if upper == NO_LIMIT else (value, strict)
        return Criterion._make((resources, upper, most, scale, key, finite, terms, limit, bound, *rest))

    def under(self, limit: Limit, bound: Exact) -> "Criterion":
        meant = (bound, limit.strict) if limit.is_relative else self.scale.as_printed(bound, limit.strict)
        return self.at_most(*meant, (limit, bound))

    def admits(self, value: Exact) -> bool:
        bound, strict = self.bound or (value, False)
        return (value < bound) != self.scale.more_is_better if value != bound else not strict

    def only(self, is_open: Mask) -> "Criterion":
        return self._replace(resources=[resource.only(is_open) for resource in self.resources])

    def along(self, arcs: Arcs, source: int) -> int:
        total = 0
        for resource in self.resources:
            total += resource.along(arcs, source)
        return total

    def value(self, arcs: Arcs, source: int, stops: int = 0) -> Exact:
        """On the user's own numbers, for a route with edges, given without the loops of its charging stops."""
        units = CLOSED if self.error or self.is_elementary else self.along(arcs, source)
        if units <= LARGEST:
            value = self.scale.value(units)
        else:
            value = self.exact.scale.value(self.exact.total(self.resources[0].graph, arcs))
        return value + stops * self.exact.resources[0].loop_cost if stops else value

    def units_along(self, graph: Graph, trails: Trails, pays_stops: bool = False) -> Longs:
        """Of many routes with edges, on a graph that may have loops at chargers."""
        total = np.zeros(len(trails.ends), np.int64)
        for each in self.resources:
            each = each if each.graph.arc_count == graph.arc_count else each.with_loops(graph, pays_stops)
            total = np.minimum(total + each.levels(trails.arcs, trails.parents)[trails.ends], CLOSED)
        return total

    def totals_along(self, graph: Graph, trails: Trails, pays_stops: bool = False) -> tuple[Linear | Ranked, Wholes]:
        """The same on the user's own numbers, as integers with their scale."""
        is_plain = not self.error and not self.is_elementary
        if is_plain and (units := self.units_along(graph, trails, pays_stops)).max(initial=0) <= LARGEST:
            return self.scale, units
        return self.exact.scale, self.exact.totals(graph, trails, pays_stops)[0]

    def reported(self, value: Exact, text: str, is_answer: bool = False) -> int | float:
        number = plain(value)
        if -LARGEST <= number <= LARGEST or self.is_bottleneck or isinstance(value, float):
            return number
        if math.isinf(to_float(value)) or (is_answer and self.is_integer):
            most = f"{LARGEST:.2g}, the most for an integer" if self.is_integer else "the largest float"
            raise InputError(
                f"The total of {quoted(text)} would overflow: its size is above {most}. Use a larger unit."
            )
        return number if self.is_integer else to_float(value)

    def all_reported(self, scale: Linear | Ranked, units: Wholes, text: str, is_answer: bool) -> list[int | float]:
        counts = units.tolist()
        numbers = scale.plain(counts)
        if max(map(abs, numbers), default=0) <= LARGEST:
            return numbers
        return [self.reported(scale.value(each), text, is_answer) for each in counts]

    def totals(self, measure: Measure, arcs: Arcs, source: int, is_answer: bool = False) -> dict[str, int | float]:
        """A route's value, keyed as the measure was written; and each term's, if there are several."""
        units = self.along(arcs, source) if len(arcs) and not (self.error or self.is_elementary) else CLOSED
        if units > LARGEST or abs(number := self.scale.plain([units])[0]) > LARGEST:
            value = self.value(arcs, source) if len(arcs) else self.at_rest(measure, source)
            number = self.reported(value, measure.text, is_answer)
        totals = {measure.text: number}
        for term, values in zip(measure.terms, self.terms or (), strict=True) if len(measure.terms) > 1 else ():
            if isinstance(values, Criterion):
                value = values.value(arcs, source) if len(arcs) else values.first_value(source)
            else:
                counts = values.whole(arcs, Fraction(1), values.exact_denominator).tolist()
                value = Fraction(
                    sum(counts) if term.kind == "sum" else max(counts, default=0), values.exact_denominator
                )
            totals[term.text] = self.reported(value, term.text)
        return totals

    def first_value(self, node: int) -> Exact:
        """Where a rule's resource stands on leaving the source."""
        exact, resource = self.exact, self.exact.resources[0]
        if resource.window is None:
            return resource.start
        return exact.scale.value(exact.arrivals(resource, np.array([node]), exact.costs(resource, NO_ARCS))[1][0])

    def at_rest(self, measure: Measure, node: int) -> Exact:
        """The value of the route with no edges. Only a rule's term can be other than 0."""
        value: Exact = math.inf if measure.more_is_better else Fraction(0)
        for term, own in zip(measure.terms, self.terms or (), strict=False):
            if isinstance(own, Criterion):
                value += term.weight * own.first_value(node)
        return value
