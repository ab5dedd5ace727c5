"""How much of an earlier route another one shares, and a limit on that (Chondrogiannis et al., 2015)."""

import math
from collections import defaultdict
from fractions import Fraction

import numpy as np

from narrows.errors import InputError
from narrows.kernels import CLOSED
from narrows.model.expanded import WHOLE, ExpandedNetwork
from narrows.model.graph import Arcs
from narrows.query.costs import criterion_of
from narrows.query.criterion import Criterion
from narrows.query.exact import ExactResource
from narrows.query.measures import parse_measure
from narrows.query.numbers import Numbers
from narrows.query.rounding import rounded_criterion
from narrows.routing.query import Query

_LIMB = 2**50
#: An edge's row, whether it is taken against that, and where along the row the part taken starts and ends.
_Part = tuple[int, bool, int, int]


def _yardstick(query: Query) -> Criterion:
    """The objective if that is a sum; or else the column ``length``, if that can be added up; or the count of edges."""
    if query.criteria[0].is_sum:
        return query.criteria[0]
    try:
        length = criterion_of(query.net, parse_measure("length"), query.where)
        if length.finite is None:
            return length
    except InputError:
        pass
    return criterion_of(query.net, parse_measure("count()"), query.where)


class Overlap:
    """With one route. A shared edge counts what it does on that route, in whichever direction it is taken."""

    def __init__(self, query: Query, route: Arcs) -> None:
        self._query, self._route, exact = query, route, _yardstick(query).exact
        values = [Fraction(units, exact.denominator) for units in exact.costs(exact.resources[0], route).tolist()]
        self.total = sum(values, Fraction(0))
        self._rates: dict[tuple[int, bool], Fraction] = {}
        self._spans: dict[int, set[tuple[int, int]]] = defaultdict(set)
        for (row, is_against, start, end), value in zip(self._parts(route), values, strict=True):
            self._rates[row, is_against] = value / (end - start)
            self._spans[row].add((start, end))

    def _parts(self, arcs: Arcs) -> list[_Part]:
        net = self._query.net
        is_against, rows = np.divmod(net.original_arcs(arcs), net.original.graph.edge_count)
        spans = net.expansion.spans if isinstance(net, ExpandedNetwork) else None
        spans = np.tile((0, WHOLE), (len(arcs), 1)) if spans is None else spans[arcs]
        spans = np.where(is_against[:, None], WHOLE - spans[:, ::-1], spans)
        return list(zip(rows.tolist(), (is_against > 0).tolist(), *spans.T.tolist(), strict=True))

    def shared(self, arcs: Arcs) -> list[Fraction]:
        """For each of some arcs."""
        values = []
        for row, is_against, start, end in self._parts(arcs):
            common = 0
            for low, high in sorted(self._spans.get(row, ())):
                common, start = common + max(min(high, end) - max(low, start), 0), max(start, high)
            values.append(
                common * self._rates.get((row, is_against), self._rates.get((row, not is_against), Fraction(0)))
            )
        return values

    def share_in(self, arcs: Arcs) -> Fraction:
        """The part of this route that another has too."""
        return sum(self.shared(arcs), Fraction(0)) / (self.total or 1)

    def limit(self, share: Fraction) -> Criterion:
        net, objective = self._query.net, self._query.criteria[0]
        rows = net.original.graph.rows(net.original_arcs(np.arange(net.graph.arc_count, dtype=np.int32)))
        arcs = np.flatnonzero(np.isin(rows, list(self._spans))).astype(np.int32)
        values = self.shared(arcs)
        unit = Fraction(1, math.lcm(*(value.denominator for value in values)))
        counts, addends = [int(value / unit) for value in values], list[tuple[Fraction, Numbers]]()
        while not addends or any(counts):  # Long floats need more than 64 bits.
            units = np.zeros(net.graph.arc_count, np.int64)
            units[arcs] = [count % _LIMB for count in counts]
            addends.append((unit, Numbers(units)))
            counts, unit = [count // _LIMB for count in counts], unit * _LIMB
        overlap = rounded_criterion(net.graph, [ExactResource(addends)]).only(objective.resources[0].costs < CLOSED)
        return overlap._replace(key=("overlap", self._route.tobytes(), objective.key)).at_most(share * self.total)
