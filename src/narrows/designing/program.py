"""The integer program for modules. It has every route: flows on arcs, from each origin or for each demand.

Limits on routes are in it only as far as sums over a whole flow show them, and on a large network several origins share
a flow. With failures it has no flows, since each scenario would need its own. So it is a relaxation, to which the
search adds the inequalities that its solutions break.

HiGHS's tolerances are absolute, and it drops tiny factors without a word. So the program has one size whatever the
user's units are, and each number that would still be too small or too large is changed in the direction that relaxes
it. Its bound, and its having no solution, then hold for the user's own numbers.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.designing.cuts import Cut
from narrows.designing.diving import dive
from narrows.designing.divisible import Metric
from narrows.designing.links import Offer
from narrows.designing.scenarios import Scenarios
from narrows.designing.tolerance import SUM_NOISE
from narrows.kernels import CLOSED
from narrows.kernels.adjacency import Adjacency
from narrows.kernels.dijkstra import grow_tree
from narrows.lp.integer import IntegerSolver
from narrows.lp.parts import Columns, Part, Rows, SparseMatrix
from narrows.lp.search import Start, Tolerances
from narrows.lp.simplex import Simplex
from narrows.model.table import Mask
from narrows.query.numbers import Floats
from narrows.query.resource import Longs

#: The program has at most about this many columns of flow, so that its relaxations stay quick.
_MOST_FLOWS = 300_000
#: In the program all demands add up to this, and so does the cost of the plan that it starts from.
_TOTAL = 1e4
#: An objective below this shows that the program's scale is too coarse. It is then trusted only to within the second.
_LEAST_OBJECTIVE = _TOTAL / 100
_COARSE_ERROR = _TOTAL * 1e-5
#: Counts that may be above this are *bulk*: HiGHS could not tell whether they are whole, so they need not be.
_MOST_COUNT = 1e7
#: HiGHS ends its search this close to its bound. Twice this is still within the precision that users are promised.
_GAP = 2e-7
#: HiGHS's tolerance for whole counts. With its default, 1e-6, a count that rounds to 0 could carry a flow that matters.
_FEASIBILITY = 1e-8
#: A module is affordable up to this share above the budget, so that rounding does not rule out one at just that price.
_BUDGET_NOISE = 1e-12
#: The share may be below the best plan's by this part. If that plan were the only solution, HiGHS might deny it.
_SHARE_MARGIN = 1e-6
#: In the program, a price counts as 0 below the first, and as no more than the second.
_LEAST_PRICE = 1e-6
_LARGEST_PRICE = 1e8
#: Above so many, modules whose price would count as 0 are bulk too, since together they may cost something.
_MOST_UNPRICED = 100
#: A factor or an amount below this share of its row's size is too small for HiGHS, and above the second too large.
_LEAST_FACTOR = 1e-7
_LARGEST_FACTOR = 1e4
#: A module below this share of the greatest load is *small*: its factor may be too small, in some row.
_SMALL_MODULE = 100 * _LEAST_FACTOR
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


class Goal(NamedTuple):
    """What a program seeks: the greatest share for a budget, or else the least cost of one share."""

    seeks_share: bool
    least_share: float
    most_share: float
    #: The budget; or a cost above 0 that the least is likely to be near.
    money: float
    #: No plan of interest costs more.
    most_cost: float


class Point(NamedTuple):
    """A solution of the linear relaxation."""

    share: float
    counts: Floats
    #: By link, how much of its build cost is paid, from 0 to 1.
    built: Floats


#: Given a point, and whether cutting has stalled: some cuts and metric inequalities that the point breaks.
Separation = Callable[[Point, bool], tuple[list[Cut], list[Metric]]]


class _Commodity(NamedTuple):
    """Demands that share a flow, and the arcs that it may take."""

    demands: NDArray[np.intp]
    arcs: NDArray[np.intp]


class Program:
    """Its columns are the share over the greatest, a count for each module that is for sale, whether each edge is
    built on if there are build costs, and the flows.

    The column of a bulk count holds its share of the most that may be bought. A whole count of small modules has a
    second column with that share, its *twin*, which stands in for it in the rows where one module is too little.
    """

    def __init__(self, scenarios: Scenarios, offer: Offer, goal: Goal) -> None:
        self._pricer = pricer = scenarios.pricer
        self._builds = offer.builds
        self._links = offer.links
        self._modules = offer.for_sale
        self._goal = goal
        self._most_share = goal.most_share
        #: The columns and rows that the integer solver has not been given yet.
        self._parts: list[Part] = []

        total = goal.most_share * pricer.demands.amounts.sum()
        self._flow_unit = total / _TOTAL
        self._money_unit = goal.money / _TOTAL or 1
        # Under turns a route may take an edge both ways.
        self._most_load = 2 * total if pricer.has_turns else total
        #: The most that each link could need to add.
        self._most_needed = (self._most_load - self._links.capacity).clip(min=0)
        #: The most that each link could add and use.
        self.most_added = np.minimum(self._most_needed, self._links.tolerance.padded(self._links.room))

        most_counts = self._most_counts()
        #: By link and kind of module, whether it has a column.
        self._is_sold = most_counts > 0
        # For each count: its link, its module's size, and its column.
        self._count_links = np.nonzero(self._is_sold)[0]
        self._count_sizes = self._modules.sizes[self._is_sold]
        self._count_columns = 1 + np.arange(len(self._count_links), dtype=np.int32)
        most = most_counts[self._is_sold]
        prices = self._modules.prices[self._is_sold] / self._money_unit
        self._is_bulk = (most > _MOST_COUNT) | ((most > _MOST_UNPRICED) & (prices > 0) & (prices < _LEAST_PRICE))
        self._is_bulk |= self._modules.is_divisible
        # For each count: the modules that 1 in its column stands for, and the column's upper bound.
        self._count_units = np.where(self._is_bulk, most, 1)
        self._count_uppers = np.where(self._is_bulk, 1, most)

        is_small = self._count_sizes < _SMALL_MODULE * self._most_load
        #: The counts that have a twin.
        self._twinned = np.flatnonzero(is_small & (self._count_uppers > 1))
        #: The columns of the counts, and then of the twins.
        self._module_columns = 1 + np.arange(len(most) + len(self._twinned), dtype=np.int32)
        self._column_count = 1 + len(self._module_columns)
        #: By link, the column of its edge's build; or -1 if it has none.
        self._build_columns = np.full(len(self._most_needed), -1)

        self._add_share()
        count_prices = self._add_counts(prices * self._count_units)
        self._add_twins()
        self._add_budget(count_prices, self._add_builds())
        self._add_room_rows()
        self._flow_count = max(_MOST_FLOWS // pricer.graph.arc_count, 1)
        #: Whether its flows leave out more than the limits on routes.
        self.lacks_flows = scenarios.failures is not None or len(pricer.origins) > self._flow_count
        if scenarios.failures is None:
            self._add_flows(self._commodities())

    def suits(self, goal: Goal) -> bool:
        """Whether its scale is still right for a goal that the search has narrowed."""
        ratio = goal.most_share / self._most_share if goal.seeks_share else goal.money / self._goal.money
        return _LEAST_OBJECTIVE / _TOTAL <= ratio <= _TOTAL / _LEAST_OBJECTIVE

    def _most_counts(self) -> Floats:
        """By link and kind, the most modules that are of use, that fit, and that can be paid for."""
        sizes = self._modules.sizes
        prices = self._modules.prices
        divisors = np.where(sizes > 0, sizes, 1)
        useful = self._most_needed[:, None] / divisors
        fitting = self._links.tolerance.padded(self._links.room)[:, None] / divisors
        money = np.full_like(prices, self._goal.most_cost * (1 + _BUDGET_NOISE))
        if self._builds is not None:
            money -= self._builds.prices[:, None]
        affordable = np.divide(money, prices, out=np.full_like(prices, math.inf), where=prices > 0)
        most = np.minimum(fitting, affordable)
        most = np.minimum(useful, most) if self._modules.is_divisible else np.minimum(np.ceil(useful), np.floor(most))
        return np.where((sizes > 0) & (money >= 0), most, 0)

    def _add_share(self) -> None:
        least = self._goal.least_share / self._most_share
        cost = 0.0
        if self._goal.seeks_share:
            least *= 1 - _SHARE_MARGIN
            cost = -_TOTAL
        self._parts.append(Columns(np.array([least]), np.ones(1), np.array([cost])))

    def _add_counts(self, prices: Floats) -> Floats:
        return self._add_priced(prices, self._count_uppers, ~self._is_bulk)

    def _add_priced(self, prices: Floats, uppers: Floats, is_whole: Mask) -> Floats:
        """Add columns, with their prices in the objective unless there is a budget. It gives the prices as used."""
        prices = np.where(prices < _LEAST_PRICE, 0, np.minimum(prices, _LARGEST_PRICE))
        zeros = np.zeros(len(prices))
        self._parts.append(Columns(zeros, uppers, zeros if self._goal.seeks_share else prices, is_whole=is_whole))
        return prices

    def _add_builds(self) -> Floats:
        """Add a column for each edge that sells something, and rows that keep its counts at 0 unless that is 1."""
        if self._builds is None or not self._is_sold.any():
            return np.empty(0)
        selling = np.flatnonzero(self._is_sold.any(axis=1))
        _, firsts, positions = np.unique(self._builds.rows[selling], return_index=True, return_inverse=True)
        self._build_columns[selling] = self._column_count + positions
        self._column_count += len(firsts)
        prices = self._builds.prices[selling[firsts]] / self._money_unit
        prices = self._add_priced(prices, np.ones(len(firsts)), np.ones(len(firsts), np.bool_))
        rows = np.arange(len(self._count_columns))
        matrix = SparseMatrix(len(rows), self._column_count)
        matrix.add(rows, self._count_columns, 1)
        matrix.add(rows, self._build_columns[self._count_links], -self._count_uppers)
        self._parts.append(Rows(np.full(len(rows), -math.inf), np.zeros(len(rows)), matrix.by_row()))
        return prices

    def _add_budget(self, count_prices: Floats, build_prices: Floats) -> None:
        prices = np.append(count_prices, build_prices)
        if self._goal.seeks_share and prices.any():
            build_columns = np.arange(self._column_count - len(build_prices), self._column_count)
            self._parts.append(_row(np.append(self._count_columns, build_columns), prices, -math.inf, _TOTAL))

    def _add_twins(self) -> None:
        """Add the twins' columns, and for each a row that keeps it within what its count has bought."""
        twin_count = len(self._twinned)
        if twin_count == 0:
            return
        rows = np.arange(twin_count)
        matrix = SparseMatrix(twin_count, 1 + len(self._module_columns))
        matrix.add(rows, self._count_columns[self._twinned], 1)
        matrix.add(rows, self._module_columns[-twin_count:], -self._count_uppers[self._twinned])
        self._parts.append(Columns(np.zeros(twin_count), np.ones(twin_count), np.zeros(twin_count)))
        self._parts.append(Rows(np.zeros(twin_count), np.full(twin_count, math.inf), matrix.by_row()))

    def _add_room_rows(self) -> None:
        """Keep each link's modules within its room, where the bounds of their columns do not."""
        room = self._links.room
        for link in np.flatnonzero((room < math.inf) & (self._is_sold.sum(axis=1) > 1)).tolist():
            is_own = self._count_links == link
            sizes = self._count_sizes[is_own] * self._count_units[is_own]
            largest = sizes.max()
            factors = np.where(sizes < _LEAST_FACTOR * largest, 0, sizes / largest)
            self._parts.append(_row(self._count_columns[is_own], factors, -math.inf, room[link] / largest))

    def _commodities(self) -> list[_Commodity]:
        """One for each demand, where limits rule out arcs and the program stays small; or else one for each origin."""
        pricer = self._pricer
        demand_count = len(pricer.sources)
        if pricer.allowed_routes.limits is not None and demand_count * pricer.graph.arc_count <= _MOST_FLOWS:
            by_demand = []
            is_narrowed = False
            for demand in range(demand_count):
                corridor, has_far_arcs = self._corridor(demand, self._open_from(pricer.sources[demand]))
                is_narrowed |= has_far_arcs
                by_demand.append(_Commodity(np.array([demand], np.intp), np.flatnonzero(corridor)))
            if is_narrowed:
                return by_demand
        origins = zip(pricer.origins.tolist(), pricer.groups, strict=True)
        if len(pricer.origins) <= self._flow_count:
            return [_Commodity(demands, np.flatnonzero(self._open_from(origin))) for origin, demands in origins]
        # Where origins share a flow, one may serve the other's targets. So the greatest keep flows of their own.
        groups = sorted(pricer.groups, key=lambda demands: -pricer.amounts[demands].sum())
        groups[self._flow_count - 1 :] = [np.concatenate(groups[self._flow_count - 1 :])]
        arcs = np.flatnonzero(pricer.is_open & (pricer.graph.head != pricer.graph.tail))
        return [_Commodity(demands, arcs) for demands in groups]

    def _open_from(self, origin: int) -> Mask:
        """The arcs that a route from an origin may take: no loop, and none back to it."""
        graph = self._pricer.graph
        is_open: Mask = self._pricer.is_open & (graph.head != origin) & (graph.head != graph.tail)
        return is_open

    def _corridor(self, demand: int, is_open: Mask) -> tuple[Mask, bool]:
        """The open arcs on a route within each of a demand's limited sums; and whether those rule out any others."""
        pricer = self._pricer
        graph = pricer.graph

        def least_totals(adjacency: Adjacency, costs: Longs, root: int, nodes: NDArray[np.int32]) -> Longs:
            tree = grow_tree(adjacency, costs[adjacency.arcs], root, pricer.stopping)
            return np.asarray(tree.bound.take(nodes))

        has_far_arcs = False
        for limit in pricer.limits[demand]:
            if limit.is_sum and limit.bound:
                costs = np.where(is_open, limit.resources[0].costs.take(pricer.network_arcs), CLOSED)
                before = least_totals(graph.forward, costs, pricer.sources[demand], graph.tail)
                after = least_totals(graph.backward, costs, pricer.targets[demand], graph.head)
                totals = before + costs + after
                is_within = totals <= min(limit.upper, 3 * CLOSED)
                has_far_arcs |= bool((~is_within & (totals < CLOSED)).any())
                is_open = is_open & is_within
        return is_open, has_far_arcs

    def _add_flows(self, commodities: list[_Commodity]) -> None:
        """Add a column for each commodity and arc; a row for each link; and each commodity's nodes and limits."""
        capacity = self._links.capacity
        node_count = self._pricer.graph.node_count
        limit_count = self._pricer.allowed_routes.sums[0].shape[1]
        flow_count = sum(len(commodity.arcs) for commodity in commodities)
        first_column = self._column_count
        first_row = len(capacity)

        matrix = SparseMatrix(first_row + len(commodities) * (node_count + limit_count), first_column + flow_count)
        # A module counts for no more than its link could need, which tightens the relaxation.
        useful_sizes = self._count_sizes
        if not self._modules.is_divisible:
            useful_sizes = np.minimum(useful_sizes, self._most_needed[self._count_links])
        factors, given = self._without_tiny(useful_sizes * self._count_units / self._flow_unit, _TOTAL)
        matrix.add(np.append(self._count_links, self._count_links[self._twinned]), self._module_columns, -factors)
        amounts = self._pricer.demands.amounts * self._most_share / self._flow_unit
        amounts[amounts < _LEAST_FACTOR * _TOTAL] = 0  # Only the metric inequalities speak for such demands.
        for commodity in commodities:
            columns = first_column + np.arange(len(commodity.arcs))
            own_amounts = amounts[commodity.demands]
            matrix.add(self._pricer.link_of[commodity.arcs], columns, 1)
            self._add_balances(matrix, first_row, columns, commodity, own_amounts)
            self._add_limits(matrix, first_row + node_count, columns, commodity, own_amounts)
            first_column += len(commodity.arcs)
            first_row += node_count + limit_count

        link_upper = np.where(capacity < self._most_load, capacity / self._flow_unit, math.inf)
        link_upper += np.bincount(self._count_links, given, len(capacity))
        link_upper = np.where(link_upper > 0, link_upper.clip(min=_LEAST_FACTOR * _TOTAL), 0)
        commodity_lower = np.tile(np.append(np.zeros(node_count), np.full(limit_count, -math.inf)), len(commodities))
        lower = np.append(np.full(len(capacity), -math.inf), commodity_lower)
        upper = np.append(link_upper, np.zeros(len(commodity_lower)))
        self._parts.append(Columns(np.zeros(flow_count), np.full(flow_count, math.inf), np.zeros(flow_count)))
        self._parts.append(Rows(lower, upper, matrix.by_row()))
        if self._builds is not None and not self._pricer.has_turns:
            self._add_build_limits(commodities, amounts, self._column_count + flow_count)

    def _add_build_limits(self, commodities: list[_Commodity], amounts: Floats, column_count: int) -> None:
        """Add rows by which a commodity passes a link's capacity only as far as the link is built on.

        They hold since no route takes a link twice, and are much tighter than the same for all commodities together.
        """
        capacity = self._links.capacity / self._flow_unit
        least = _LEAST_FACTOR * _TOTAL
        first_column = self._column_count
        for commodity in commodities:
            links = self._pricer.link_of[commodity.arcs]
            excess = amounts[commodity.demands].sum() - capacity[links]
            kept = np.flatnonzero((self._build_columns[links] >= 0) & (excess > least))
            own_links, firsts, rows = np.unique(links[kept], return_index=True, return_inverse=True)
            matrix = SparseMatrix(len(own_links), column_count)
            matrix.add(rows, first_column + kept, 1)
            matrix.add(np.arange(len(own_links)), self._build_columns[own_links], -excess[kept[firsts]])
            upper = np.where(capacity[own_links] > 0, capacity[own_links].clip(min=least), 0)
            self._parts.append(Rows(np.full(len(upper), -math.inf), upper, matrix.by_row()))
            first_column += len(commodity.arcs)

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

    def _without_tiny(self, factors: Floats, row_size: float) -> tuple[Floats, Floats]:
        """The factors of the counts and the twins, none of them tiny; and the most that each lost one could add.

        A count's tiny factor moves to its twin. Where there is none, or it is tiny there too, the row does without it.
        """
        least = _LEAST_FACTOR * row_size
        is_tiny = factors < least
        given = np.where(is_tiny, factors * self._count_uppers, 0)
        twin_factors = np.where(given[self._twinned] < least, 0, given[self._twinned])
        given[self._twinned] -= twin_factors
        return np.append(np.where(is_tiny, 0, factors), twin_factors), given

    def _covering(self, by_module: Floats, need: float) -> tuple[Floats, float] | None:
        """For modules that must add up to at most some need: their columns' factors, and how much is taken as given.

        None if a bulk count would meet the need with so small a share that HiGHS would take it for 0.
        """
        factors = by_module[self._is_sold]
        if not self._modules.is_divisible:  # One whole module can do no more than meet the need.
            factors = np.minimum(factors, need)
        factors = factors * self._count_units
        if factors.max(initial=0) > _LARGEST_FACTOR * need:
            return None
        factors, given = self._without_tiny(factors, need)
        return factors, float(given.sum())

    def add_cuts(self, cuts: list[Cut]) -> None:
        self._parts += self._cut_rows(cuts)

    def _cut_rows(self, cuts: list[Cut]) -> list[Rows]:
        rows = []
        for cut in cuts:
            if cut.is_for_builds:
                rows += self._build_cut_rows(cut)
                continue
            covering = self._covering(cut.factors, cut.least) if cut.least <= _MOST_COUNT else None
            if covering is not None:
                factors, given = covering
                rows.append(_row(self._module_columns, factors, cut.least - given, math.inf))
        return rows

    def _build_cut_rows(self, cut: Cut) -> list[Rows]:
        """The cut's row, unless its numbers are too far apart. A tiny factor is raised, which relaxes it."""
        if cut.least > _LARGEST_FACTOR:
            return []
        is_used = (self._build_columns >= 0) & (cut.factors[:, 0] > 0)
        factors = np.bincount(self._build_columns[is_used], cut.factors[is_used, 0].clip(min=_LEAST_FACTOR * cut.least))
        return [_row(np.arange(len(factors)), factors.astype(np.float64), cut.least, math.inf)]

    def add_metric(self, metric: Metric) -> None:
        self._parts += self._metric_rows(metric)

    def _metric_rows(self, metric: Metric) -> list[Rows]:
        """The row by which today's capacities and the modules earn what the share of the demands pays, if any."""
        has_toll = metric.tolls > 0
        earned_today = float(metric.tolls[has_toll] @ self._links.capacity[has_toll])
        paid = metric.paid * self._most_share
        shortfall = paid * (1 - SUM_NOISE) - earned_today
        if shortfall <= 0:
            return []
        # Where the share is fixed, the row has the size of the shortfall, however small a part of the whole that is.
        unit = (paid if self._goal.seeks_share else shortfall) / _TOTAL
        covering = self._covering(metric.tolls[:, None] * self._modules.sizes / unit, _TOTAL)
        if covering is None:
            return []
        factors, given = covering
        if self._goal.seeks_share:
            columns = np.append(_SHARE_COLUMN, self._module_columns)
            return [_row(columns, np.append(-_TOTAL, factors), -earned_today / unit - given, math.inf)]
        return [_row(self._module_columns, factors, _TOTAL - given, math.inf)]

    def tighten(self, separate: Separation, prove: Callable[[float], None], rounds: int) -> bool:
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
                prove(self._bound(objectives[-1]))
                tight_rows = _nearly_binding(cut_rows, simplex.row_values())
                if len(objectives) > rounds:
                    return True
                has_stalled = _has_stalled(objectives, _STALL_ROUNDS)
                cuts, metrics = separate(self._point_in(simplex.column_values()), has_stalled)
                metric_rows = [row for metric in metrics for row in self._metric_rows(metric)]
                new_rows = self._cut_rows(cuts) + metric_rows
                if not new_rows or _has_stalled(objectives, 3 * _STALL_ROUNDS):
                    return True
                simplex.add(*new_rows)
                cut_rows += new_rows
        finally:  # The cuts so far are kept even if the time for cutting runs out.
            self._parts += tight_rows

    def dive(self) -> Floats | None:
        """The counts that diving finds, if any. Call it before ``solve``."""
        simplex = Simplex()
        simplex.add(*self._parts)
        is_whole = ~self._is_bulk
        builds = np.unique(self._build_columns[self._build_columns >= 0])
        columns = np.append(self._count_columns[is_whole], builds).astype(np.int32)
        uppers = np.append(self._count_uppers[is_whole], np.ones(len(builds)))
        values = dive(simplex, columns, uppers, self._pricer.stopping)
        return None if values is None else self._proposal_in(values)

    def _bound(self, objective: float) -> float:
        """A lower bound on the objective, as a bound on the user's share or cost."""
        if abs(objective) < _LEAST_OBJECTIVE:
            objective -= _COARSE_ERROR
        if self._goal.seeks_share:
            return -objective / _TOTAL * self._most_share
        return objective * self._money_unit

    def _counts_in(self, values: Floats) -> Floats:
        """The counts by link and kind of module, from the values of all columns."""
        counts = np.zeros(self._is_sold.shape)
        counts[self._is_sold] = values[self._count_columns].clip(0, self._count_uppers) * self._count_units
        return counts

    def _point_in(self, values: Floats) -> Point:
        built = np.where(self._build_columns >= 0, values[self._build_columns].clip(0, 1), 0)
        return Point(values[_SHARE_COLUMN] * self._most_share, self._counts_in(values), built)

    def _proposal_in(self, values: Floats) -> Floats:
        """The counts of an integer solution. Only those that are bulk may have fractions."""
        values = values.copy()
        whole_columns = self._count_columns[~self._is_bulk]
        values[whole_columns] = values[whole_columns].round()
        point = self._point_in(values)
        if self._builds is not None:
            point.counts[point.built < 0.5] = 0
        return point.counts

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
                prove(self._bound(bound))
            if values is not None:
                propose(self._proposal_in(values))

        solver.add(*self._parts)
        self._parts = []
        known = None
        if start is not None:
            known = Start(self._count_columns, np.minimum(start[self._is_sold] / self._count_units, self._count_uppers))
        optimum = solver.solve(self._pricer.stopping, report, known)
        if optimum is None:
            return None
        report(None, optimum.objective - _GAP * abs(optimum.objective))
        return self._proposal_in(optimum.values)


def _row(columns: NDArray[Any], factors: Floats, lower: float, upper: float) -> Rows:
    """One row, without its factors of 0."""
    is_used = factors != 0
    return Rows.single(columns[is_used], factors[is_used], lower, upper)


def _nearly_binding(cut_rows: list[Rows], row_values: Floats) -> list[Rows]:
    """The cuts on which a solution has little to spare. They are the last rows of its program."""
    values = row_values[len(row_values) - len(cut_rows) :]
    return [row for row, value in zip(cut_rows, values, strict=True) if value - row.lower[0] <= _MOST_SLACK]


def _has_stalled(objectives: list[float], rounds: int) -> bool:
    if len(objectives) <= rounds:
        return False
    return objectives[-1] - objectives[-1 - rounds] <= _STALL_GAIN * abs(objectives[-1])
