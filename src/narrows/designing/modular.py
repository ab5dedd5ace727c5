"""Designs with capacity in modules: first the greatest share for a budget, and then the least cost of a share.

The divisible design gives a bound, and routes from which round and reroute makes a first plan. Then HiGHS proposes
counts of modules. Column generation either routes the demands through them, within their limits, or finds tolls that
show why it cannot; that inequality goes back into the program (Benders, 1962).
"""

import math
from typing import NamedTuple

import numpy as np

from narrows.control.stopping import for_part_of_the_time
from narrows.designing.cuts import Separator
from narrows.designing.divisible import PRECISION, Flows, Metric
from narrows.designing.links import SLACK, Links, Offer
from narrows.designing.pricing import Pricer
from narrows.designing.program import Program
from narrows.kernels import StoppedError
from narrows.model.paths import Paths
from narrows.query.numbers import Floats
from narrows.upgrading.highs import FAILED, Highs
from narrows.upgrading.rerouting import best_paths, rerouting, work_for

_BISECTIONS, _CUT_ROUNDS = 6, 60
#: Under a budget the heuristic tries shares twice: each time with one of so many parts of its work.
_EFFORTS = (100, 4)
#: Under a time limit, the shares of what is left that the heuristic and the cuts may take.
_HEURISTIC_TIME, _CUT_TIME = 0.3, 0.3


class Bought(NamedTuple):
    """Counts of modules, and routes through them for a share. The routes' amounts are for whole demands."""

    counts: Floats
    cost: float
    share: float
    paths: Paths


class Modular:
    """Its fields hold even after it was stopped."""

    def __init__(self, pricer: Pricer, offer: Offer, highs: Highs) -> None:
        assert offer.modules is not None
        self._pricer, self._offer, self._modules, self._highs = pricer, offer, offer.modules, highs
        original = pricer.net.original
        is_open = np.bincount(
            pricer.net.original_arcs(np.flatnonzero(pricer.is_open).astype(np.int32)), None, original.graph.arc_count
        )
        self._separator = Separator(original.graph, is_open > 0, offer, pricer.demands)
        self.best: Bought | None = None
        #: The share whose least cost is sought, or else the budget; and what no plan can beat.
        self._needed: float | None = None
        self._budget = self.bound = math.inf
        self._metrics: list[Metric] = []
        self._judged: set[bytes] = set()
        self._start = Paths.of([], [])

    @property
    def value(self) -> float:
        if self._needed is None:
            return self.best.share if self.best else 0
        return self.best.cost if self.best else math.inf

    def is_proved(self) -> bool:
        return (
            self.bound <= self.value * (1 + PRECISION)
            if self._needed is None
            else self.bound >= self.value * (1 - PRECISION)
        )

    def _prove(self, bound: float) -> None:
        self.bound = min(self.bound, bound) if self._needed is None else max(self.bound, bound)

    def most_share(self, budget: float, relaxed: Flows) -> None:
        """Given the divisible design for that budget."""
        self._budget, self.bound, self._start = budget, relaxed.bound, relaxed.paths
        self._consider(np.zeros_like(self._modules.sizes))
        with for_part_of_the_time(self._pricer.stopping, 2 * _HEURISTIC_TIME):
            for parts in _EFFORTS:
                high = relaxed.value
                for attempt in range(_BISECTIONS):
                    share = high if attempt == _BISECTIONS - 1 and high == relaxed.value else (self.value + high) / 2
                    if not self.is_proved() and self.value < share:
                        self._reroute(share, parts)
                        high = high if self.value >= share else share
        self._search(relaxed.metric)

    def least_cost(self, share: float, relaxed: Flows) -> None:
        """Given the divisible design for that share, as far as it was solved."""
        self._needed, self.bound, self._start, self._judged = share, relaxed.bound, relaxed.paths, set()
        self._reroute(share, 0)
        with for_part_of_the_time(self._pricer.stopping, _HEURISTIC_TIME):
            if not self.is_proved():
                self._reroute(share, 1)
        self._search(relaxed.metric)

    def _reroute(self, share: float, parts: int) -> None:
        """With one of so many parts of the heuristic's work; with 0 it only rounds up."""
        pricer, links, start = self._pricer, self._offer.links, self._start.used()
        offer = links.capacity, links.room, self._modules.sizes, self._modules.prices
        kernel = rerouting(pricer.ways, offer, start._replace(amounts=start.amounts * share), pricer.stopping)
        try:
            kernel.improve(parts and work_for(pricer.ways, start) // parts)
        finally:
            if kernel.best < math.inf:
                paths = best_paths(pricer.ways, kernel)
                whole = pricer.demands.amounts / np.bincount(paths.demands, paths.amounts)
                paths = paths._replace(amounts=paths.amounts * whole[paths.demands])
                self._consider(kernel.counts(), paths if pricer.keeps_limits(paths) else None)

    def _consider(self, counts: Floats, paths: Paths | None = None) -> None:
        """Keep some counts if they make the best plan so far, and note the tolls that show what they can carry."""
        cost, added, links = self._modules.cost(counts), self._modules.added(counts), self._offer.links
        is_useful = cost <= self._budget * (1 + 1e-15) if self._needed is None else cost < self.value
        if (
            not is_useful
            or (added > links.room * (1 + SLACK)).any()
            or (not paths and counts.tobytes() in self._judged)
        ):
            return
        self._judged.add(counts.tobytes())
        flows = Flows(self._pricer, Links.fixed(links.capacity + added), paths or self._start)
        try:
            flows.most_share(enough=self._needed or math.inf)
        finally:
            if self._needed is not None and flows.value >= self._needed * (1 - SLACK):
                self.best = Bought(counts, cost, self._needed, flows.paths)
            elif self._needed is None and (self.best is None or flows.value > self.value):
                self.best = Bought(counts, cost, flows.value, flows.paths)
        if flows.metric.paid and (self._needed is None or self.value != cost):
            self._metrics.append(flows.metric)

    def _search(self, metric: Metric) -> None:
        if self.is_proved():
            return
        pricer, has_budget = self._pricer, self._needed is None
        shares = (self.value, self.bound) if self._needed is None else (self._needed, self._needed)
        money = self._budget if has_budget else self.value if self.best else self.bound
        program = Program(pricer, self._offer, shares, money, has_budget)
        self._metrics += [metric] * bool(metric.paid)
        self._add_metrics(program)
        is_possible = True
        with for_part_of_the_time(pricer.stopping, _CUT_TIME):
            separate = lambda counts: self._separator.broken_by(counts, shares[0]) if shares[0] else []  # noqa: E731
            is_possible = program.tighten(separate, self._prove, _CUT_ROUNDS)
        program.start_on(self._highs)
        last = np.empty(0)
        while is_possible and not self.is_proved():
            counts = program.solve(self._highs, self.best and self.best.counts, self._consider, self._prove)
            if counts is None:
                is_possible = False
                break
            self._consider(counts)
            if not self.is_proved() and np.array_equal(counts, last):  # It leans on a tolerance.
                raise StoppedError(FAILED)
            last = counts
            self._add_metrics(program)
        if not is_possible and self.best is not None:
            raise StoppedError(FAILED)
        self.bound = self.bound if is_possible else math.inf

    def _add_metrics(self, program: Program) -> None:
        for metric in self._metrics:
            program.add_metric(metric)
            for cut in self._separator.rounded(metric.tolls, metric.paid * (self._needed or self.value)):
                program.add_cut(cut)
        self._metrics = []
