"""The restricted master program of a design, on HiGHS. Its answers are only proposals.

Demands stay as they are, and capacities are multiplied by the *stretch*, which is 1 over the share. Each demand's
fullest route is its *key*, and carries what its others do not (Dantzig and Van Slyke, 1967). So a column is the
difference between two routes, and a demand needs a row only if it has three. A link needs one only if it is nearly
full.
"""

import math
from typing import Any

import numpy as np

from narrows.designing.links import Links
from narrows.designing.pricing import Pricer
from narrows.designing.simplex import Matrix, run_simplex
from narrows.kernels import StoppedError
from narrows.model.paths import Paths
from narrows.query.numbers import Floats
from narrows.upgrading.highs import FAILED

#: In the program all demands add up to this, and so does its objective, about. No coefficient is above the second.
_TOTAL, _LARGEST = 1e4, 1e9
#: A link gets its row when it is this full, and a route goes when it has been too dear for so many rounds.
_NEARLY_FULL, _MOST_AGE = 0.9, 2


class Master:
    def __init__(self, pricer: Pricer, links: Links, start: Paths) -> None:
        """The routes of ``start`` are never dropped, so what they can carry stays possible."""
        self._pricer, self._links, self._amounts = pricer, links, pricer.demands.amounts
        self.paths, self._kept = start, len(start.lengths)
        self._is_basic, self._ages = start.amounts > 0, np.zeros(self._kept, np.intp)
        self._has_row, self._is_bought, self._is_slack = np.zeros((3, len(links.capacity)), np.bool_)
        self.iterations = 0

    @property
    def row_count(self) -> int:
        return int(self._has_row.sum())

    def add_rows(self, loads: Floats) -> bool:
        """Given the loads at the present share. Whether any was needed."""
        capacity = self._links.capacity
        is_new = (loads > _NEARLY_FULL * capacity) & ~self._has_row
        self._is_bought[is_new] = ((loads > capacity) & (self._links.room > 0))[is_new]
        self._is_slack[is_new] = ~self._is_bought[is_new]
        self._has_row |= is_new
        return bool((is_new & (loads > capacity * (1 - 1e-9))).any())

    def least_tolls(self, tolls: Floats) -> Floats:
        """For each demand, over its routes so far. Each other route grows older."""
        paid, least = self.paths.totals(tolls.take(self._pricer.link_of)), np.full(len(self._amounts), math.inf)
        np.minimum.at(least, self.paths.demands, paid)
        self._ages = (self._ages + 1) * (~self._is_basic & (paid > least[self.paths.demands] * (1 + 1e-9)))
        self._ages[: self._kept] = 0
        return least

    def add_columns(self, new: Paths, may_drop: bool) -> None:
        kept = np.flatnonzero((self._ages <= _MOST_AGE) | (not may_drop))
        self.paths = Paths.joined(self.paths if len(kept) == len(self._ages) else self.paths.take(kept), new)
        self._is_basic = np.append(self._is_basic[kept], np.zeros(len(new.lengths), np.bool_))
        self._ages = np.append(self._ages[kept], np.zeros(len(new.lengths), np.intp))

    def solve(self, share: float, cost: float | None) -> Floats:
        """Put on ``paths`` the amounts of the cheapest plan for a share, and return its tolls.

        ``cost`` is near that plan's, for scale. Without it the share is the one for scale, and the greatest is sought.
        """
        links, paths, rows, wanted = self._links, self.paths, np.flatnonzero(self._has_row), self._amounts
        unit = wanted.sum() / _TOTAL
        price_unit = (cost or 0) / (share * unit * _TOTAL) or float(links.price.max(initial=0)) or 1
        capacity, room = (np.minimum(each[rows] / (share * unit), _LARGEST) for each in (links.capacity, links.room))
        order, keys = np.argsort(paths.amounts + 1e-12 * unit * self._is_basic), np.empty(len(wanted), np.intp)
        keys[paths.demands[order]] = order
        on_keys = np.zeros(len(order))
        on_keys[keys] = wanted / unit
        others = np.flatnonzero(on_keys == 0)
        owners = paths.demands[others]
        has_row = np.bincount(owners, minlength=len(keys)) > 1

        # Its columns are the other routes, what each link adds, and the stretch. Its rows are links and then demands.
        count, size, shared = len(others), len(rows), np.flatnonzero(has_row[owners])
        own, matrix = np.arange(size), Matrix(size + int(has_row.sum()))
        row_of = np.where(self._has_row, self._has_row.cumsum() - 1, -1).take(self._pricer.link_of)
        for routes, sign in ((paths.take(others), 1), (paths.take(keys[owners]), -1)):
            places = row_of.take(routes.arcs)
            matrix.add(np.arange(count).repeat(routes.lengths)[places >= 0], places[places >= 0], sign)
        matrix.add(shared, (size - 1 + has_row.cumsum())[owners[shared]], 1)
        matrix.add(count + own, own, -1)
        tops = np.append(-self._pricer.loads(paths._replace(amounts=on_keys))[rows], wanted[has_row] / unit)
        highs = np.concatenate([wanted[owners] / unit, np.where(room < _LARGEST, room, math.inf), [math.inf]])
        costs = np.concatenate([np.zeros(count), np.minimum(links.price[rows] / price_unit, _LARGEST), [_TOTAL]])
        if cost is None:
            matrix.add(count + size, own, -capacity)
        else:
            tops[own] += capacity
        basic_columns = np.concatenate([self._is_basic[others], self._is_bought[rows], [cost is None]])
        basic_rows = np.append(self._is_slack[rows], np.ones(len(tops) - size, np.bool_))
        values, duals, is_basic = self._run(matrix, (costs, highs, tops), (basic_columns, basic_rows))

        amounts = np.zeros(len(order))
        amounts[others] = values[:count].clip(min=0) * unit
        amounts[keys] = wanted - np.bincount(owners, amounts[others], len(keys))
        amounts *= amounts > 1e-11 * wanted[paths.demands]
        amounts *= (wanted / np.bincount(paths.demands, amounts))[paths.demands]
        self.paths, self._is_basic = paths._replace(amounts=amounts), amounts > 0
        self._is_basic[others] |= is_basic[:count]
        self._is_bought[rows], self._is_slack[rows] = is_basic[count + own], is_basic[len(costs) + own]
        tolls = np.zeros(len(self._has_row))
        tolls[rows] = (-duals[own]).clip(min=0) * price_unit
        return tolls

    def _run(self, matrix: Matrix, bounds: tuple[Floats, ...], basis: tuple[Any, Any]) -> tuple[Floats, Floats, Any]:
        """The columns' values, the rows' duals, and which of the columns and then the rows are basic."""
        import highspy

        costs, highs, tops = bounds
        starts, rows, entries = matrix.by_line(len(costs))
        statuses = highspy.HighsBasisStatus
        for is_warm in (True, False):
            solver: Any = highspy.Highs()
            solver.silent()
            for name in ("primal_feasibility_tolerance", "dual_feasibility_tolerance"):
                solver.setOptionValue(name, 1e-9)
            bottoms, kinds = np.full(len(tops), -math.inf), np.zeros(len(costs), np.int32)
            shape = len(costs), len(tops), len(entries), 1, 1, 0.0
            solver.passModel(*shape, costs, np.zeros(len(costs)), highs, bottoms, tops, starts, rows, entries, kinds)
            if is_warm:
                start = highspy.HighsBasis()
                start.col_status = list(map((statuses.kLower, statuses.kBasic).__getitem__, basis[0].tolist()))
                start.row_status = list(map((statuses.kUpper, statuses.kBasic).__getitem__, basis[1].tolist()))
                solver.setBasis(start)
            run_simplex(solver, self._pricer.stopping)
            self.iterations += solver.getInfo().simplex_iteration_count
            if solver.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                solution, basic = solver.getSolution(), np.asarray(solver.getBasicVariables()[1], np.intp)
                is_basic = np.zeros(len(costs) + len(tops), np.bool_)
                is_basic[np.where(basic >= 0, basic, len(costs) - 1 - basic)] = True
                return np.array(solution.col_value), np.array(solution.row_dual), is_basic
        raise StoppedError(FAILED)
