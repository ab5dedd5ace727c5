"""Designs for failures on a small network, by Benders's decomposition (1962).

A small linear program chooses the capacities. A kernel routes each scenario through them, or finds tolls that show why
it cannot, and that metric inequality joins the program. Where the kernel's routes break a limit,
column generation takes its place. All that is found is only a proposal: the search in ``surviving.py`` works out what
it costs and proves, and goes on if that leaves a gap.
"""

import math

import numpy as np

from narrows.designing.divisible import Flows, Metric
from narrows.designing.links import Links
from narrows.designing.routers import MOST_LOAD, NOISE, Routers
from narrows.designing.scenarios import Routings, Scenarios, Stack
from narrows.designing.tolerance import SLACK
from narrows.lp.parts import Columns, Rows, SparseMatrix
from narrows.lp.simplex import Simplex
from narrows.query.numbers import Floats

#: In the program all demands add up to this, and so about does the objective.
_TOTAL = 1e4
#: HiGHS's tolerance, and the greatest price that it is given.
_TOLERANCE = 1e-9
_LARGEST_PRICE = 1e9
#: The rounds end after so many, whatever they have found.
_MOST_ROUNDS = 500
#: Each round tries capacities this far from some that suffice towards the program's (Ben-Ameur and Neto, 2007).
_STEP = 0.7


class Decomposition:
    """The least cost of one share. ``plan`` holds even after it was stopped."""

    def __init__(self, scenarios: Scenarios, links: Links, start: Routings, share: float, cost: float) -> None:
        """``start`` fits the room, at that cost. The links have no room that is free."""
        self._scenarios = scenarios
        self._start = start
        #: For some scenarios, the latest routing that column generation found.
        self._generated: Routings = {}
        self._total = total = scenarios.pricer.amounts.sum()
        self._routers = Routers(scenarios, start, links.capacity + links.room == 0)
        self._least, most = (
            np.minimum(own / (share * total), MOST_LOAD) for own in (links.capacity, links.capacity + links.room)
        )
        #: The price that is 1 in the program.
        self._price_unit = cost / (share * total)
        self._simplex = Simplex(_TOLERANCE)
        prices = np.minimum(links.price / self._price_unit, _LARGEST_PRICE)
        self._simplex.add(Columns(self._least * _TOTAL, most * _TOTAL, prices))
        # For each row of the program: its scenario and its tolls; and the duals of the last solve.
        self._row_scenarios: list[int] = []
        self._row_tolls: list[Floats] = []
        self._duals = np.empty(0)

    def run(self) -> None:
        sufficient = np.maximum(self._routers.loads.max(axis=0), self._least)
        wanted = self._least
        for _ in range(_MOST_ROUNDS):
            between = sufficient + _STEP * (wanted - sufficient)
            if not self._add_rows(between):
                sufficient = between
                if not self._add_rows(wanted) and not self._add_limited_rows(wanted):
                    return
            if self._simplex.solve(self._scenarios.pricer.stopping) != "optimal":
                return
            self._duals = self._simplex.row_duals().clip(min=0)
            last, wanted = wanted, self._simplex.column_values().clip(min=0) / _TOTAL
            if np.array_equal(last, wanted) and sufficient is between:  # The new rows are within HiGHS's tolerance.
                return

    def _add_rows(self, capacity: Floats) -> bool:
        """Whether some capacities fall short. Each scenario in which they do gets a row."""
        return self._add_metrics(dict(self._routers.refutations(capacity)))

    def _add_limited_rows(self, capacity: Floats) -> bool:
        """As ``_add_rows``, for the scenarios in which the kernel's routes break a limit."""
        scenarios = self._scenarios
        if not scenarios.pricer.is_limited:
            return False
        links = Links.fixed(capacity * self._total)
        found = {}
        for scenario, router in self._routers.used.items():
            last = self._generated.pop(scenario, None) or scenarios.serving(self._start, scenario)
            if router.routing() is not None:
                continue
            stack = Stack(scenarios, [scenario])
            flows = Flows(stack, links, stack.stacked({scenario: last}))
            flows.most_share(enough=1)
            self._generated[scenario] = stack.routings(flows.paths)[scenario]
            if flows.bound < 1 - SLACK:
                tolls = flows.metric.tolls.copy()
                tolls[scenarios.failed_links.of(scenario)] = 0
                found[scenario] = Metric(tolls, flows.metric.paid / self._total)
        return self._add_metrics(found)

    def _add_metrics(self, by_scenario: dict[int, Metric]) -> bool:
        """Whether there are any. Each becomes a row whose greatest factor is 1."""
        if not by_scenario:
            return False
        tolls, paid = (np.array(part) for part in zip(*by_scenario.values(), strict=True))
        scales = tolls.max(axis=1).clip(min=NOISE * paid)
        factors = tolls / scales[:, None]
        matrix = SparseMatrix(*factors.shape)
        rows, links = np.nonzero(factors)
        matrix.add(rows, links, factors[rows, links])
        self._simplex.add(Rows(paid / scales * _TOTAL, np.full(len(paid), math.inf), matrix.by_row()))
        self._row_scenarios += by_scenario
        self._row_tolls += list(factors)
        return True

    def plan(self) -> Routings:
        """Each scenario's latest routing."""
        return self._routers.plan(self._generated)

    def tolls(self) -> dict[int, Floats]:
        """By scenario, the tolls that the program's last duals give."""
        by_scenario: dict[int, Floats] = {}
        for row in np.flatnonzero(self._duals).tolist():
            scenario = self._row_scenarios[row]
            tolls = self._row_tolls[row] * self._duals[row] * self._price_unit
            by_scenario[scenario] = by_scenario.get(scenario, 0) + tolls
        return by_scenario
