"""The integer program for modules, on HiGHS. It has every route: flows on arcs, from each origin or for each demand.

Limits on routes are in it only as far as sums over a whole flow show them, and on a large network it has no flows at
all. So it is a relaxation, to which the search adds the inequalities that its proposals break.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from narrows.designing.cuts import Cut
from narrows.designing.divisible import Metric
from narrows.designing.links import Offer
from narrows.designing.pricing import Pricer
from narrows.designing.simplex import Matrix, run_simplex
from narrows.kernels import CLOSED
from narrows.kernels.dijkstra import grow_tree
from narrows.model.paths import Places
from narrows.model.table import Mask
from narrows.query.numbers import Floats
from narrows.upgrading.highs import Highs

_MOST_FLOWS = 300_000
#: In it, all demands add up to this, and so does the cost of the plan that it starts from.
_TOTAL = 1e4
#: HiGHS ends its search this close to its bound.
_GAP = 2e-7
#: A cut is kept if the relaxation keeps it by no more than this many modules.
_MOST_SLACK = 0.3


class Program:
    """Its columns are the share over the greatest, a count for each module that is for sale, and the flows."""

    def __init__(
        self, pricer: Pricer, offer: Offer, shares: tuple[float, float], money: float, has_budget: bool
    ) -> None:
        """The share lies between two. ``money`` is the budget; or else about the least cost, which it then seeks."""
        assert offer.modules is not None
        self._pricer, self._offer, self._calls = pricer, offer, list[tuple[Any, ...]]()
        self._most_share, total = shares[1], shares[1] * pricer.demands.amounts.sum()
        self._unit, self._money_unit, self._has_budget = total / _TOTAL, money / _TOTAL or 1, has_budget
        sizes, prices = offer.modules.sizes, offer.modules.prices
        most_load = total * (1 + (pricer.net.bans is not None))  # Under turns a route may take an edge both ways.
        needed = (most_load - offer.links.capacity).clip(min=0)[:, None]
        self._is_sold = (sizes > 0) & (needed > 0) & ~(has_budget & (prices > money * (1 + 1e-12)))
        links = np.nonzero(self._is_sold)[0]
        self._counts = 1 + np.arange(len(links), dtype=np.int32)
        self._add_columns(np.array([shares[0] / shares[1]]), np.ones(1), np.array([-_TOTAL * has_budget]))
        costs = np.minimum(prices[self._is_sold] / self._money_unit, 1e12)
        self._add_columns(0 * costs, np.ceil(needed[links, 0] / sizes[self._is_sold]), costs * (not has_budget))
        if has_budget and money < math.inf:
            self._add_row(self._counts, costs, -math.inf, money / self._money_unit)
        for link in np.flatnonzero((offer.links.room < math.inf) & self._is_sold.any(axis=1)).tolist():
            own = sizes[link, self._is_sold[link]]
            self._add_row(self._counts[links == link], own / own.max(), -math.inf, offer.links.room[link] / own.max())
        if len(pricer.origins) * pricer.graph.arc_count <= _MOST_FLOWS:
            self._add_flows(
                list(self._commodities()), links, np.minimum(sizes, needed)[self._is_sold] / self._unit, most_load
            )

    def _add_columns(self, lows: Floats, highs: Floats, costs: Floats) -> None:
        nothing = np.empty(0, np.int32)
        self._calls.append(("addCols", len(lows), costs, lows, highs, 0, nothing, nothing, np.empty(0)))

    def _add_row(self, columns: Any, factors: Floats, low: float, high: float) -> None:
        is_used = factors != 0
        self._calls.append(
            ("addRow", low, high, int(is_used.sum()), columns[is_used].astype(np.int32), factors[is_used])
        )

    def _commodities(self) -> Iterator[tuple[Places, Places]]:
        """Some demands from one origin, and the arcs that they may take."""
        pricer, graph, limits = self._pricer, self._pricer.graph, self._pricer.ways.limits
        is_each = limits is not None and len(pricer.sources) * graph.arc_count <= _MOST_FLOWS
        for group in np.arange(len(pricer.sources))[:, None] if is_each else pricer.groups:
            origin, zones = pricer.sources[group[0]], pricer.net.zones
            is_open = pricer.is_open & (graph.head != origin) & (graph.head != graph.tail)
            is_open &= True if zones is None else ~zones[graph.tail] | (graph.tail == origin)
            yield group, np.flatnonzero(self._corridor(group[0], is_open) if is_each else is_open)

    def _corridor(self, demand: int, is_open: Mask) -> Mask:
        """The arcs that lie on a route within each limited sum."""
        pricer, graph = self._pricer, self._pricer.graph
        for limit in (each for each in pricer.limits[demand] if each.is_sum and each.upper < each.most):
            costs = np.where(is_open, limit.resources[0].costs, CLOSED)
            ways = (graph.forward, pricer.sources, graph.tail), (graph.backward, pricer.targets, graph.head)
            before, after = (
                grow_tree(way, costs[way.arcs], ends[demand], pricer.stopping).bound.take(nodes)
                for way, ends, nodes in ways
            )
            is_open = is_open & (before + costs + after <= min(limit.upper, 3 * CLOSED))
        return is_open

    def _add_flows(self, commodities: list[tuple[Places, Places]], links: Places, sizes: Floats, most: float) -> None:
        pricer, graph, capacity = self._pricer, self._pricer.graph, self._offer.links.capacity
        amounts, (uses, uppers) = pricer.demands.amounts * self._most_share / self._unit, pricer.ways.sums
        height, first = graph.node_count + uses.shape[1], 1 + len(self._counts)
        matrix = Matrix(first + sum(len(arcs) for _, arcs in commodities))
        matrix.add(links, self._counts, -sizes)
        for place, (group, arcs) in enumerate(commodities):
            top, flows = len(capacity) + place * height, first + np.arange(len(arcs))
            matrix.add(pricer.link_of[arcs], flows, 1)
            matrix.add(top + graph.tail[arcs], flows, 1)
            matrix.add(top + graph.head[arcs], flows, -1)
            matrix.add(top + pricer.sources[group], 0, -amounts[group])
            matrix.add(top + pricer.targets[group], 0, amounts[group])
            sums = zip(uses[arcs].T, uppers[group].T, strict=True)
            for row, (own, bounds) in enumerate(sums, start=top + graph.node_count):
                scale = max(float(bounds.max()), 1)
                matrix.add(row, flows, np.minimum(own / scale, 1e6) * (own > 1e-8 * scale))
                matrix.add(row, np.zeros(1, np.intp), -(amounts[group] @ bounds) / scale - 1e-8)
            first += len(arcs)
        count = first - 1 - len(self._counts)
        self._add_columns(np.zeros(count), np.full(count, math.inf), np.zeros(count))
        balance = np.tile(np.where(np.arange(height) < graph.node_count, 0, -math.inf), len(commodities))
        lows = np.append(np.full(len(capacity), -math.inf), balance)
        highs = np.append(np.where(capacity < most, capacity / self._unit, math.inf), np.zeros(len(balance)))
        starts, columns, values = matrix.by_line(len(lows))
        self._calls.append(("addRows", len(lows), lows, highs, len(values), starts[:-1], columns, values))

    def add_cut(self, cut: Cut) -> None:
        factors = cut.factors[self._is_sold]
        self._add_row(self._counts, np.where(factors > 0, factors.clip(min=1e-7), 0), cut.least, math.inf)

    def add_metric(self, metric: Metric) -> None:
        assert self._offer.modules is not None
        tolls, paid = metric.tolls / (metric.paid * self._most_share) * _TOTAL, _TOTAL
        factors = np.minimum(tolls[:, None] * self._offer.modules.sizes, paid)[self._is_sold]
        factors = np.append(-paid, np.where(factors > 0, factors.clip(min=1e-7), 0))
        earned = tolls[tolls > 0] @ self._offer.links.capacity[tolls > 0]
        self._add_row(np.append(0, self._counts), factors, -float(earned), math.inf)

    def tighten(self, separate: Callable[[Floats], list[Cut]], prove: Callable[[float], None], rounds: int) -> bool:
        """Add cuts that its linear relaxation breaks, while they raise its bound. False if that has no solution."""
        import highspy

        solver, known, values = highspy.Highs(), 0, list[float]()
        solver.silent()
        first, slack = len(self._calls), np.zeros(0)
        try:
            while True:
                for method, *arguments in self._calls[known:]:
                    getattr(solver, method)(*arguments)
                known = len(self._calls)
                run_simplex(solver, self._pricer.stopping)
                if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                    return bool(solver.getModelStatus() != highspy.HighsModelStatus.kInfeasible)
                solution = solver.getSolution()
                values.append(solver.getObjectiveValue())
                prove(self._in_own_terms(values[-1]))
                lows = np.array([call[1] for call in self._calls[first:]])
                slack = np.array(solution.row_value)[solver.getNumRow() - len(lows) :] - lows
                is_stalled = len(values) > 4 and values[-1] - values[-5] <= 1e-4 * abs(values[-1])
                cuts = [] if is_stalled or len(values) > rounds else separate(self._as_counts(solution.col_value))
                if not cuts:
                    return True
                for cut in cuts:
                    self.add_cut(cut)
        finally:  # The cuts that are far from binding would only slow the search down.
            cuts_so_far = zip(self._calls[first:], slack, strict=False)
            self._calls[first:] = [call for call, own in cuts_so_far if own <= _MOST_SLACK]

    def _in_own_terms(self, objective: float) -> float:
        return -objective / _TOTAL * self._most_share if self._has_budget else objective * self._money_unit

    def _as_counts(self, values: Any) -> Floats:
        counts = np.zeros(self._is_sold.shape)
        counts[self._is_sold] = np.asarray(values[1 : 1 + len(self._counts)])
        return counts

    def start_on(self, highs: Highs) -> None:
        kinds: NDArray[np.uint8] = np.ones(len(self._counts), np.uint8)
        highs.call("clearModel")
        highs.call("setOptionValue", "mip_rel_gap", _GAP)
        highs.call("setOptionValue", "mip_abs_gap", 0.0)
        highs.call("setOptionValue", "mip_feasibility_tolerance", 1e-8)
        self._calls.append(("changeColsIntegrality", len(kinds), self._counts, kinds))

    def solve(
        self, highs: Highs, start: Floats | None, propose: Callable[[Floats], object], prove: Callable[[float], None]
    ) -> Floats | None:
        """The optimal counts, or None if there are none. As it goes, it reports better ones and bounds."""

        def relay(values: Any, bound: float) -> None:
            if math.isfinite(bound):
                prove(self._in_own_terms(bound))
            if values is not None:
                propose(self._as_counts(values).round().clip(min=0))

        for call in self._calls:
            highs.call(*call)
        self._calls = []
        if start is not None:
            highs.call("setSolution", len(self._counts), self._counts, start[self._is_sold])
        optimum = highs.run(self._pricer.stopping, relay)
        if optimum is not None:
            relay(None, optimum[1] - _GAP * abs(optimum[1]))
        return None if optimum is None else self._as_counts(optimum[0]).round().clip(min=0)
