"""Cheaper counts of modules on a small network, by ruin and recreate (Schrimpf et al., 2000). It proves nothing.

A move takes modules off a link or two, buys others until all the metric inequalities so far hold, and sells what they
then do not need. Only a result that is cheap enough is routed. If that fails, its inequality joins the others, and the
move goes on. So most moves cost no routing at all.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from narrows.designing.divisible import Metric
from narrows.designing.links import Offer
from narrows.designing.routers import MOST_LOAD
from narrows.kernels.stopping import StopCondition
from narrows.model.table import Mask
from narrows.query.numbers import Floats

#: A link may go so many steps up or down from its first counts, or down to none.
_STEPS = 8
#: The search ends when so many moves for each link have found nothing cheaper.
_PATIENCE = 6
#: A move lowers up to so many links, and empties each with this chance.
_MOST_RUINED = 2
_EMPTYING_CHANCE = 0.2
#: A move is given up after so many routings.
_MOST_ROUTINGS = 30
#: A move may add to the cost, on average by this share of what a usual step costs.
_TEMPERATURE = 0.15
#: Each choice favours links by a random factor up to this.
_MOST_FAVOUR = 1.3
#: So many inequalities are kept, of which so many guide each purchase.
_MOST_KEPT = 1000
_MOST_GUIDING = 20
#: An inequality is loosened by this share, so that a plan which just fits keeps it.
_LENIENCE = 1e-10
#: A purchase that closes less of the lacks than this share of all the demands is noise.
_LEAST_GAIN = 1e-12

#: For each link, its position in its ladder.
Levels = NDArray[np.intp]
#: Given counts and their capacities: inequalities that those break, or none if they carry the demands.
Refuter = Callable[[Floats, Floats], list[Metric]]


class _Ladders:
    """The counts that each link may have. The arrays are by link and level, and level 0 has no modules."""

    def __init__(self, offer: Offer, first: Floats, total: float) -> None:
        """Capacities are in shares of ``total``."""
        modules = offer.for_sale
        room = offer.links.tolerance.padded(offer.links.room)
        least_step = modules.sizes.min(axis=1, where=modules.sizes > 0, initial=modules.sizes.max()) / 1000
        steps = [first]
        for _ in range(_STEPS):
            wider = modules.covering(modules.added(steps[-1]) + least_step, room)
            steps = [
                modules.next_cheaper(steps[0]),
                *steps,
                np.where(wider.any(axis=1, keepdims=True), wider, steps[-1]),
            ]
        self.counts = np.stack([np.zeros_like(first), *steps], axis=1)
        self.first_levels = np.full(len(first), 1 + _STEPS)
        added = (self.counts * modules.sizes[:, None]).sum(axis=2)
        self.capacities = np.minimum((offer.links.capacity[:, None] + added) / total, MOST_LOAD)
        self.costs = (self.counts * modules.prices[:, None]).sum(axis=2)
        if offer.builds is not None:
            self.costs += np.where(added > 0, offer.builds.prices[:, None], 0)
        is_cheaper = self.costs[:, None, :] < self.costs[:, :, None]
        widest_cheaper = np.where(is_cheaper, self.capacities[:, None, :], -1).argmax(axis=2)
        #: The widest level that costs less, or else the level itself.
        self.below = np.where(is_cheaper.any(axis=2), widest_cheaper, np.arange(self.costs.shape[1]))


class LocalSearch:
    """It keeps no plan itself: its refuter sees every one that fits."""

    def __init__(self, offer: Offer, first: Floats, total: float, refute: Refuter) -> None:
        """``first`` are counts that carry the demands. Those add up to ``total``, which is 1 for the refuter."""
        self._ladders = _Ladders(offer, first, total)
        self._refute = refute
        self._links = np.arange(len(first))
        self._random = np.random.default_rng(0)  # Seeded, so that a query always gives the same design.
        # The inequalities: their tolls, of which the greatest is 1; what the demands pay; and when each last broke.
        self._tolls = np.empty((0, len(first)))
        self._paid = np.empty(0)
        self._last_broken = np.empty(0, np.intp)
        self._move_count = 0

    def run(self, is_done: Callable[[], bool], stopping: StopCondition) -> None:
        levels = self._ladders.first_levels
        least_cost = self._cost(levels)
        savings = self._savings(levels)
        if not savings.any():
            return
        temperature = _TEMPERATURE * float(np.median(savings[savings > 0]))
        last_gain = 0
        while self._move_count - last_gain < _PATIENCE * len(levels) and not is_done():
            stopping.check()
            self._move_count += 1
            moved = self._move(levels, self._cost(levels) + self._random.exponential(temperature))
            if moved is not None:
                levels = moved
                if self._cost(levels) < least_cost:
                    least_cost, last_gain = self._cost(levels), self._move_count

    def _cost(self, levels: Levels) -> float:
        return math.fsum(self._ladders.costs[self._links, levels])

    def _capacity(self, levels: Levels) -> Floats:
        return np.asarray(self._ladders.capacities[self._links, levels])

    def _lower(self, levels: Levels) -> Levels:
        return self._ladders.below[self._links, levels]

    def _savings(self, levels: Levels) -> Floats:
        """What each link saves with one step down."""
        costs = self._ladders.costs
        return np.asarray(costs[self._links, levels] - costs[self._links, self._lower(levels)])

    def _favours(self) -> Floats:
        return self._random.uniform(1, _MOST_FAVOUR, len(self._links))

    def _move(self, start: Levels, most_cost: float) -> Levels | None:
        """Other levels that carry the demands, if a random move finds some that are cheap enough."""
        paying = np.flatnonzero(self._savings(start) > 0)
        if len(paying) == 0:
            return None
        levels = start.copy()
        is_ruined = np.zeros(len(levels), np.bool_)
        for link in self._random.choice(paying, self._random.integers(_MOST_RUINED) + 1):
            is_emptied = self._random.random() < _EMPTYING_CHANCE
            levels[link] = 0 if is_emptied else self._ladders.below[link, levels[link]]
            is_ruined[link] = True
        for _ in range(_MOST_ROUTINGS):
            if not self._buy(levels, is_ruined):
                return None
            self._sell(levels)
            capacity = self._capacity(levels)
            if self._cost(levels) > most_cost or np.array_equal(capacity, self._capacity(start)):
                return None
            metrics = self._refute(self._ladders.counts[self._links, levels], capacity)
            if not metrics:
                return levels
            for metric in metrics:
                self._keep(metric)
        return None

    def _buy(self, levels: Levels, is_barred: Mask) -> bool:
        """Whether raising some levels makes every inequality hold. Each step closes most of the lacks for its price."""
        ladders = self._ladders
        favours = np.where(is_barred, 0, self._favours())
        while True:
            capacity = self._capacity(levels)
            lacks = self._paid - self._tolls @ capacity
            broken = np.flatnonzero(lacks > 0)
            if len(broken) == 0:
                return True
            self._last_broken[broken] = self._move_count
            worst = broken[np.argsort(-lacks[broken])[:_MOST_GUIDING]]
            added = (ladders.capacities - capacity[:, None]).clip(min=0)
            gains = np.minimum(self._tolls[worst, :, None] * added, lacks[worst, None, None]).sum(axis=0)
            gains *= favours[:, None]
            is_useful = gains > _LEAST_GAIN
            if not is_useful.any():
                return False
            prices = ladders.costs - ladders.costs[self._links, levels][:, None]
            rates = np.divide(prices, gains, out=np.full_like(gains, math.inf), where=is_useful)
            link, level = np.unravel_index(rates.argmin(), rates.shape)
            levels[link] = level

    def _sell(self, levels: Levels) -> None:
        """Lower one level after another, the dearest first, as long as every inequality holds."""
        favours = self._favours()
        while True:
            capacity, lower = self._capacity(levels), self._lower(levels)
            spare = self._tolls @ capacity - self._paid
            is_needed = (self._tolls * (capacity - self._capacity(lower)) > spare[:, None]).any(axis=0)
            savings = np.where(is_needed, 0, self._savings(levels) * favours)
            link = savings.argmax()
            if savings[link] <= 0:
                return
            levels[link] = lower[link]

    def _keep(self, metric: Metric) -> None:
        """Add an inequality. If there are too many, the one that has held for longest goes."""
        scale = metric.tolls.max() or 1
        kept = np.argsort(-self._last_broken, kind="stable")[: _MOST_KEPT - 1]
        self._tolls = np.vstack([self._tolls[kept], metric.tolls / scale])
        self._paid = np.append(self._paid[kept], metric.paid / scale * (1 - _LENIENCE))
        self._last_broken = np.append(self._last_broken[kept], self._move_count)
