"""Designs with divisible capacity, by column generation (Ford and Fulkerson, 1958).

Neither a plan nor a bound is taken from the solver. A plan is amounts on routes, from which its loads, its cost and its
share follow. And under any tolls, the demands pay at least those of their cheapest routes, which is no more than the
capacities can earn. So both hold in every round.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from narrows.designing.links import SLACK, Links
from narrows.designing.master import Master
from narrows.designing.pricing import Pricer
from narrows.model.paths import Paths
from narrows.query.numbers import Floats

#: Rounds go on until a plan is this close to its bound. Users are promised the second.
_CLOSE, PRECISION = 1e-9, 1e-6
#: A round adds at most a route for each row, or so many if that is more. More only slow the solver down.
_LEAST_COLUMNS = 1000
#: After so many rounds no route is dropped any more, so that they must end.
_ROUNDS_WITH_DROPS = 300


class Metric(NamedTuple):
    """Tolls, and the least that all the demands pay under them."""

    tolls: Floats
    paid: float


class _Round(NamedTuple):
    loads: Floats
    metric: Metric
    #: What the demands pay on the routes that the master program has.
    paid_so_far: float


class Flows:
    """A search over one set of links. Its fields hold even after it was stopped."""

    def __init__(self, pricer: Pricer, links: Links, start: Paths) -> None:
        """``start`` carries every demand. Where the links have room, it must fit in that at any share that is tried."""
        self._pricer, self._links = pricer, links.with_all_that_is_free()
        self._is_shut = self._links.capacity + self._links.room == 0
        self._start = self.paths = start.used()
        self._master = Master(pricer, self._links, self._start)
        #: The cost or the share of the best plan, which is ``paths``; what no plan can beat; and the proof of that.
        self.value = self.bound = math.nan
        self.metric = Metric(np.zeros(len(self._is_shut)), 0)
        self._last: tuple[float, float | None] | None = None
        self._new, self._rounds = Paths.of([], []), 0

    @property
    def iterations(self) -> int:
        return self._master.iterations

    def is_within(self, precision: float) -> bool:
        low, high = sorted((self.value, self.bound))
        return low >= high * (1 - precision)

    def least_cost(self, share: float, slack: Callable[[], float] = float) -> None:
        """It may end as far from its bound as ``slack`` says."""
        links, pricer = self._links, self._pricer
        self.value, self.bound = math.inf, 0.0
        for paths in (self._start, self._master.paths):
            self._offer(paths, links.cost(pricer.loads(paths) * share), is_cost=True)
        while not self.is_within(_CLOSE) and self.value - self.bound > slack():
            if not (round := self._round(share, self.value)):
                return
            self._offer(self._master.paths, links.cost(round.loads * share), is_cost=True)
            if (bound := share * round.metric.paid - links.worth(round.metric.tolls)) > self.bound:
                self.bound, self.metric = bound, round.metric

    def most_share(self, budget: float = 0, enough: float = math.inf) -> None:
        """With room, it takes the least cost of one share after another, by Newton's method; none above ``enough``."""
        links, pricer = self._links, self._pricer
        self.value, self.bound = links.share(pricer.loads(self.paths), budget), math.inf
        if not self.value and not self._leave_shut_links(budget):
            return
        share, has_room = min(self.value, enough), links.room.any()
        while not self.is_within(_CLOSE) and self.value < enough * (1 - SLACK / 2):
            if not (round := self._round(share, budget if has_room else None)):
                return
            self._offer(self._master.paths, reached := links.share(round.loads, budget), is_cost=False)
            tolls, paid = round.metric
            if paid and (bound := links.worth(tolls, budget) / paid) < self.bound:
                self.bound, self.metric = bound, round.metric
            if has_room:
                reached = (budget + links.worth(tolls)) / round.paid_so_far if round.paid_so_far else 2 * share
            share = min(max(reached, self.value if has_room else 0), self.bound, enough)

    def _offer(self, paths: Paths, value: float, is_cost: bool) -> None:
        if value <= self.value if is_cost else value >= self.value:
            self.value, self.paths = value, paths

    def _round(self, share: float, cost: float | None) -> _Round | None:
        """Solve the master program, and find routes for the next round. None if nothing has changed since the last."""
        master, links, pricer, last = self._master, self._links, self._pricer, self._last
        is_same = last is not None and math.isclose(last[1] or 0, cost or 0, rel_tol=0.5)
        is_same = is_same and last is not None and math.isclose(last[0], share, rel_tol=0.5 if cost is None else 1e-13)
        if not master.add_rows(pricer.loads(master.paths) * share) and is_same and not len(self._new.lengths):
            return None
        self._last, self._rounds = (share, cost), self._rounds + 1
        master.add_columns(self._new, may_drop=self._rounds < _ROUNDS_WITH_DROPS)
        tolls, loads = master.solve(share, cost), pricer.loads(master.paths)
        # Where a link still has room, a toll above its price is noise that would spoil the bound.
        has_room = loads * share < (links.capacity + links.room) * (1 - PRECISION)
        tolls = np.where(has_room & (links.room > 0), np.minimum(tolls, links.price), tolls)
        tolls = np.where(self._is_shut, math.inf, tolls)
        fullness = np.divide(loads * share, links.capacity, out=np.ones_like(loads), where=links.capacity > 0)
        so_far, most = master.least_tolls(tolls), max(master.row_count, _LEAST_COLUMNS)
        least, self._new = pricer.cheapest(tolls, fullness, so_far, most)
        tolls[self._is_shut] = least.max()  # No route could pay less by taking one.
        return _Round(
            loads, Metric(tolls, float(least @ pricer.demands.amounts)), float(so_far @ pricer.demands.amounts)
        )

    def _leave_shut_links(self, budget: float) -> bool:
        """Start from routes over links that can carry something. False if a demand has none, so that the share is 0."""
        pricer, start = self._pricer, self._start
        least, around = pricer.cheapest(tolls := self._is_shut * 1.0)
        if (least > 0.5).any():
            self.bound, self.metric = 0.0, Metric(tolls, float(least.round() @ pricer.demands.amounts))
            return False
        start = start.take(np.flatnonzero(start.totals(tolls.take(pricer.link_of)) == 0))
        left = pricer.demands.amounts - np.bincount(start.demands, start.amounts, len(least))
        self._start = self.paths = Paths.joined(start, around._replace(amounts=left.clip(min=0)[around.demands]))
        self._master = Master(pricer, self._links, self._start)
        self.value = self._links.share(pricer.loads(self.paths), budget)
        return True
