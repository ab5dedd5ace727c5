"""The integer program for modules. It has every route: flows on arcs, from each origin or for each demand.

Limits on routes are in it only as far as sums over a whole flow show them, and on a large network it has no flows at
all. So it is a relaxation, to which the search adds the inequalities that its proposals break.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.designing.cuts import Cut
from narrows.designing.divisible import Metric
from narrows.designing.links import Offer
from narrows.designing.pricing import Pricer
from narrows.kernels import CLOSED
from narrows.kernels.adjacency import Adjacency
from narrows.kernels.dijkstra import grow_tree
from narrows.lp.integer import IntegerSolver, Start, Tolerances
from narrows.lp.parts import Columns, Part, Rows, SparseMatrix
from narrows.lp.simplex import Simplex
from narrows.model.table import Mask
from narrows.query.numbers import Floats
from narrows.query.resource import Longs

#: The program has at most this many columns of flow. Beyond that it has none, so that its relaxations stay quick.
_MOST_FLOWS = 300_000
#: In the program all demands add up to this, and so does the cost of the plan that it starts from. HiGHS's tolerances
#: are absolute, so the program must have one size whatever the user's units are.
_TOTAL = 1e4
#: HiGHS ends its search this close to its bound. Twice this is still within the precision that users are promised.
_GAP = 2e-7
#: HiGHS's tolerance for whole counts. With its default, 1e-6, a count that rounds to 0 could carry a flow that matters.
_FEASIBILITY = 1e-8
#: A module is affordable up to this share above the budget, so that rounding does not rule out one at just that price.
_BUDGET_NOISE = 1e-12
#: Prices are cut down to this, since HiGHS refuses a huge stand-in for "not for sale" as a coefficient.
_LARGEST_PRICE = 1e12
#: A cut's positive factors are raised to this. That only weakens it, whereas HiGHS would drop a tiny factor.
_LEAST_FACTOR = 1e-7
#: An arc's use of a limit, over the limit, is 0 below the first and at most the second. Both only relax the row, and
#: keep its factors within HiGHS's range.
_LEAST_USE = 1e-8
_LARGEST_USE = 1e6
#: A limit's row is loosened by this, so that rounding cannot cut off a flow that just meets it.
_LIMIT_NOISE = 1e-8
#: A cut is kept if the relaxation has at most this many modules to spare on it. Looser ones only slow the search down.
_MOST_SLACK = 0.3
#: Cutting has stalled, and gives way to branching, when so many rounds raise the bound by no more than this share.
_STALL_ROUNDS = 4
_STALL_GAIN = 1e-4

_SHARE_COLUMN = 0


class _Commodity(NamedTuple):
    """Demands from one origin that share a flow, and the arcs that it may take."""

    demands: NDArray[np.intp]
    arcs: NDArray[np.intp]


class Program:
    """Its columns are the share over the greatest, a count for each module that is for sale, and the flows."""

    def __init__(
        self, pricer: Pricer, offer: Offer, least_share: float, most_share: float, money: float, has_budget: bool
    ) -> None:
        """With a budget, which is ``money``, it seeks the greatest share. Without, it seeks a cost near ``money``."""
        assert offer.modules is not None
        self._pricer = pricer
        self._links = offer.links
        self._modules = offer.modules
        self._most_share = most_share
        self._has_budget = has_budget
        #: The columns and rows that the integer solver has not been given yet.
        self._parts: list[Part] = []

        total = most_share * pricer.demands.amounts.sum()
        self._flow_unit = total / _TOTAL
        self._money_unit = money / _TOTAL or 1
        # Under turns a route may take an edge both ways.
        self._most_load = total if pricer.net.bans is None else 2 * total
        #: The most that each link could need to add.
        self._most_needed = (self._most_load - self._links.capacity).clip(min=0)

        #: By link and kind of module, whether it has a column.
        self._is_sold = (self._modules.sizes > 0) & (self._most_needed[:, None] > 0)
        if has_budget:
            self._is_sold &= self._modules.prices <= money * (1 + _BUDGET_NOISE)
        # For each count: its link, its module's size, and its column.
        self._count_links = np.nonzero(self._is_sold)[0]
        self._count_sizes = self._modules.sizes[self._is_sold]
        self._count_columns = 1 + np.arange(len(self._count_links), dtype=np.int32)

        self._add_share(least_share)
        self._add_counts(money)
        self._add_room_rows()
        if len(pricer.origins) * pricer.graph.arc_count <= _MOST_FLOWS:
            self._add_flows(list(self._commodities()))

    def _add_share(self, least_share: float) -> None:
        cost = -_TOTAL if self._has_budget else 0.0
        self._parts.append(Columns(np.array([least_share / self._most_share]), np.ones(1), np.array([cost])))

    def _add_counts(self, money: float) -> None:
        """Add the modules' columns, with their prices in the objective or else in the budget's row."""
        prices = np.minimum(self._modules.prices[self._is_sold] / self._money_unit, _LARGEST_PRICE)
        zeros = np.zeros(len(prices))
        most = np.ceil(self._most_needed[self._count_links] / self._count_sizes)
        self._parts.append(Columns(zeros, most, zeros if self._has_budget else prices, is_whole=True))
        if self._has_budget and money < math.inf:
            self._parts.append(_row(self._count_columns, prices, -math.inf, money / self._money_unit))

    def _add_room_rows(self) -> None:
        """Keep each link's modules within its room."""
        room = self._links.room
        for link in np.flatnonzero((room < math.inf) & self._is_sold.any(axis=1)).tolist():
            is_own = self._count_links == link
            sizes = self._count_sizes[is_own]
            largest = sizes.max()
            self._parts.append(_row(self._count_columns[is_own], sizes / largest, -math.inf, room[link] / largest))

    def _commodities(self) -> Iterator[_Commodity]:
        """One for each demand, where limits call for that and the program stays small; or else one for each origin."""
        pricer = self._pricer
        demand_count = len(pricer.sources)
        if pricer.allowed_routes.limits is not None and demand_count * pricer.graph.arc_count <= _MOST_FLOWS:
            for demand in range(demand_count):
                corridor = self._corridor(demand, self._open_from(pricer.sources[demand]))
                yield _Commodity(np.array([demand], np.intp), np.flatnonzero(corridor))
        else:
            for demands in pricer.groups:
                yield _Commodity(demands, np.flatnonzero(self._open_from(pricer.sources[demands[0]])))

    def _open_from(self, origin: int) -> Mask:
        """The arcs that a route from an origin may take: no loop, and none back to it."""
        graph = self._pricer.graph
        is_open: Mask = self._pricer.is_open & (graph.head != origin) & (graph.head != graph.tail)
        return is_open

    def _corridor(self, demand: int, is_open: Mask) -> Mask:
        """The open arcs that lie on a route within each of a demand's limited sums."""
        pricer = self._pricer
        graph = pricer.graph

        def least_totals(adjacency: Adjacency, costs: Longs, root: int, nodes: NDArray[np.int32]) -> Longs:
            tree = grow_tree(adjacency, costs[adjacency.arcs], root, pricer.stopping)
            return np.asarray(tree.bound.take(nodes))

        for limit in pricer.limits[demand]:
            if limit.is_sum and limit.bound:
                costs = np.where(is_open, limit.resources[0].costs.take(pricer.network_arcs), CLOSED)
                before = least_totals(graph.forward, costs, pricer.sources[demand], graph.tail)
                after = least_totals(graph.backward, costs, pricer.targets[demand], graph.head)
                is_open = is_open & (before + costs + after <= min(limit.upper, 3 * CLOSED))
        return is_open

    def _add_flows(self, commodities: list[_Commodity]) -> None:
        """Add a column for each commodity and arc; a row for each link; and each commodity's nodes and limits."""
        capacity = self._links.capacity
        node_count = self._pricer.graph.node_count
        limit_count = self._pricer.allowed_routes.sums[0].shape[1]
        flow_count = sum(len(commodity.arcs) for commodity in commodities)
        first_column = 1 + len(self._count_columns)
        first_row = len(capacity)

        matrix = SparseMatrix(first_row + len(commodities) * (node_count + limit_count), first_column + flow_count)
        # A module counts for no more than its link could need, which tightens the relaxation.
        useful_sizes = np.minimum(self._count_sizes, self._most_needed[self._count_links])
        matrix.add(self._count_links, self._count_columns, -useful_sizes / self._flow_unit)
        amounts = self._pricer.demands.amounts * self._most_share / self._flow_unit
        for commodity in commodities:
            columns = first_column + np.arange(len(commodity.arcs))
            own_amounts = amounts[commodity.demands]
            matrix.add(self._pricer.link_of[commodity.arcs], columns, 1)
            self._add_balances(matrix, first_row, columns, commodity, own_amounts)
            self._add_limits(matrix, first_row + node_count, columns, commodity, own_amounts)
            first_column += len(commodity.arcs)
            first_row += node_count + limit_count

        link_upper = np.where(capacity < self._most_load, capacity / self._flow_unit, math.inf)
        commodity_lower = np.tile(np.append(np.zeros(node_count), np.full(limit_count, -math.inf)), len(commodities))
        lower = np.append(np.full(len(capacity), -math.inf), commodity_lower)
        upper = np.append(link_upper, np.zeros(len(commodity_lower)))
        self._parts.append(Columns(np.zeros(flow_count), np.full(flow_count, math.inf), np.zeros(flow_count)))
        self._parts.append(Rows(lower, upper, matrix.by_row()))

    def _add_balances(
        self, matrix: SparseMatrix, first_row: int, columns: NDArray[Any], commodity: _Commodity, amounts: Floats
    ) -> None:
        """Add a row for each node: the flow out, less the flow in, is the share of what starts less what ends there."""
        pricer = self._pricer
        matrix.add(first_row + pricer.graph.tail[commodity.arcs], columns, 1)
        matrix.add(first_row + pricer.graph.head[commodity.arcs], columns, -1)
        matrix.add(first_row + pricer.sources[commodity.demands], _SHARE_COLUMN, -amounts)
        matrix.add(first_row + pricer.targets[commodity.demands], _SHARE_COLUMN, amounts)

    def _add_limits(
        self, matrix: SparseMatrix, first_row: int, columns: NDArray[Any], commodity: _Commodity, amounts: Floats
    ) -> None:
        """Add a row for each limited sum: the whole flow uses no more than its demands may use together."""
        all_uses, all_uppers = self._pricer.allowed_routes.sums
        sums = zip(all_uses[commodity.arcs].T, all_uppers[commodity.demands].T, strict=True)
        for row, (uses, uppers) in enumerate(sums, start=first_row):
            scale = max(float(uppers.max()), 1)
            matrix.add(row, columns, np.where(uses > _LEAST_USE * scale, np.minimum(uses / scale, _LARGEST_USE), 0))
            matrix.add([row], _SHARE_COLUMN, -(amounts @ uppers) / scale - _LIMIT_NOISE)

    def add_cut(self, cut: Cut) -> None:
        self._parts.append(self._cut_row(cut))

    def _cut_row(self, cut: Cut) -> Rows:
        return _row(self._count_columns, _without_tiny(cut.factors[self._is_sold]), cut.least, math.inf)

    def add_metric(self, metric: Metric) -> None:
        """Add the row by which today's capacities and the modules earn what the share of the demands pays."""
        # At these tolls the greatest share pays _TOTAL, so no module needs to earn more.
        tolls = metric.tolls / (metric.paid * self._most_share) * _TOTAL
        module_earnings = np.minimum(tolls[:, None] * self._modules.sizes, _TOTAL)[self._is_sold]
        earned_today = float(tolls[tolls > 0] @ self._links.capacity[tolls > 0])
        columns = np.append(_SHARE_COLUMN, self._count_columns)
        factors = np.append(-_TOTAL, _without_tiny(module_earnings))
        self._parts.append(_row(columns, factors, -earned_today, math.inf))

    def tighten(self, separate: Callable[[Floats], list[Cut]], prove: Callable[[float], None], rounds: int) -> bool:
        """Whether the linear relaxation may have a solution. It adds the cuts that this breaks, while they help."""
        simplex = Simplex()
        simplex.add(*self._parts)
        objectives: list[float] = []
        cut_rows: list[Rows] = []
        tight_rows: list[Rows] = []
        try:
            while True:
                status = simplex.solve(self._pricer.stopping)
                if status != "optimal":
                    return status != "infeasible"
                objectives.append(simplex.objective())
                prove(self._share_or_cost(objectives[-1]))
                tight_rows = _nearly_binding(cut_rows, simplex.row_values())
                if _has_stalled(objectives) or len(objectives) > rounds:
                    return True
                new_rows = [self._cut_row(cut) for cut in separate(self._counts_in(simplex.column_values()))]
                if not new_rows:
                    return True
                simplex.add(*new_rows)
                cut_rows += new_rows
        finally:  # The cuts so far are kept even if the time for cutting runs out.
            self._parts += tight_rows

    def _share_or_cost(self, objective: float) -> float:
        """A value of the objective, in the user's terms."""
        if self._has_budget:
            return -objective / _TOTAL * self._most_share
        return objective * self._money_unit

    def _counts_in(self, values: Floats) -> Floats:
        """The counts by link and kind of module, from the values of all columns."""
        counts = np.zeros(self._is_sold.shape)
        counts[self._is_sold] = values[self._count_columns]
        return counts

    def _whole_counts_in(self, values: Floats) -> Floats:
        return self._counts_in(values).round().clip(min=0)

    def start_on(self, solver: IntegerSolver) -> None:
        """Make this the solver's program. Call it once, after ``tighten`` and before ``solve``."""
        solver.begin(Tolerances(_GAP, _FEASIBILITY))

    def solve(
        self,
        solver: IntegerSolver,
        start: Floats | None,
        propose: Callable[[Floats], object],
        prove: Callable[[float], None],
    ) -> Floats | None:
        """The optimal counts, or None if there are none. On the way it proposes better counts, and proves bounds."""

        def report(values: Floats | None, bound: float) -> None:
            if math.isfinite(bound):
                prove(self._share_or_cost(bound))
            if values is not None:
                propose(self._whole_counts_in(values))

        solver.add(*self._parts)
        self._parts = []
        known = None if start is None else Start(self._count_columns, start[self._is_sold])
        optimum = solver.solve(self._pricer.stopping, report, known)
        if optimum is None:
            return None
        report(None, optimum.objective - _GAP * abs(optimum.objective))
        return self._whole_counts_in(optimum.values)


def _row(columns: NDArray[Any], factors: Floats, lower: float, upper: float) -> Rows:
    """One row, without its factors of 0."""
    is_used = factors != 0
    return Rows.single(columns[is_used], factors[is_used], lower, upper)


def _without_tiny(factors: Floats) -> Floats:
    return np.where(factors > 0, factors.clip(min=_LEAST_FACTOR), 0)


def _nearly_binding(cut_rows: list[Rows], row_values: Floats) -> list[Rows]:
    """The cuts on which a solution has little to spare. They are the last rows of its program."""
    values = row_values[len(row_values) - len(cut_rows) :]
    return [row for row, value in zip(cut_rows, values, strict=True) if value - row.lower[0] <= _MOST_SLACK]


def _has_stalled(objectives: list[float]) -> bool:
    if len(objectives) <= _STALL_ROUNDS:
        return False
    return objectives[-1] - objectives[-1 - _STALL_ROUNDS] <= _STALL_GAIN * abs(objectives[-1])
