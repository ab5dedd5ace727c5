"""A measure as the methods see it."""

import math
from collections.abc import Hashable, Sequence
from fractions import Fraction
from typing import NamedTuple

from narrows.kernels import CLOSED, LARGEST
from narrows.model.graph import Arcs
from narrows.model.table import Mask
from narrows.query.measures import Exact, Limit, Measure
from narrows.query.numbers import Numbers, plain
from narrows.query.resource import Resource
from narrows.query.scales import Linear, Ranked


class Criterion(NamedTuple):
    """The total of some resources, a sum first, in whole units. It may be at most ``upper``."""

    resources: list[Resource]
    upper: int = LARGEST
    #: No best route has more units, so an upper bound from here up does not bind.
    most: int = CLOSED
    scale: Linear | Ranked = Linear(Fraction(1))
    key: Hashable = None
    #: The arcs that no infinite value closes; None stands for all.
    finite: Mask | None = None
    #: For each term of its measure, its values by arc or the criterion that a rule gives it. None for a bottleneck.
    terms: "Sequence[Numbers | Criterion] | None" = ()
    #: The user's limit that ``upper`` stands for, with its bound worked out.
    limit: tuple[Limit, Exact] | None = None

    @property
    def is_bottleneck(self) -> bool:
        return self.terms is None

    @property
    def is_sum(self) -> bool:
        return len(self.resources) == 1 and self.resources[0].is_sum and self.resources[0].window is None

    @property
    def has_window(self) -> bool:
        return self.resources[-1].window is not None

    def under(self, limit: Limit, bound: Exact) -> "Criterion":
        return self._replace(upper=self.scale.upper(bound, limit.strict), limit=(limit, bound))

    def only(self, is_open: Mask) -> "Criterion":
        return self._replace(resources=[resource.only(is_open) for resource in self.resources])

    def along(self, arcs: Arcs, source: int) -> int:
        total = 0
        for resource in self.resources:
            total += resource.along(arcs, source)
        return total

    def totals(self, measure: Measure, arcs: Arcs, source: int) -> dict[str, int | float]:
        """A route's value, keyed as the measure was written; and each term's, if there are several."""
        (value,) = self.scale.plain([self.along(arcs, source)]) if len(arcs) else [plain(self.at_rest(measure, source))]
        totals = {measure.text: value}
        for term, values in zip(measure.terms, self.terms or (), strict=True) if len(measure.terms) > 1 else ():
            if isinstance(values, Criterion):
                totals[term.text] = plain(values.scale.value(values.along(arcs, source)))
            else:
                units = values.units.take(arcs).tolist()
                total = sum(units) if term.kind == "sum" else max(units, default=0)
                totals[term.text] = plain(Fraction(total) / (values.denominator or 1))
        return totals

    def at_rest(self, measure: Measure, node: int) -> Exact:
        """The value of the route with no edges. Only a rule's term can be other than 0."""
        value: Exact = math.inf if measure.more_is_better else Fraction(0)
        for term, own in zip(measure.terms, self.terms or (), strict=False):
            if isinstance(own, Criterion):
                value += term.weight * own.scale.value(own.resources[0].first_level(node))
        return value
