"""Routing through given capacities on a small network, by a kernel that is much quicker than column generation.

It knows only the limits on sums, and works in floats, so its routes and its tolls are only proposals.
"""

import math
from collections.abc import Iterator

import numpy as np

from narrows.designing.divisible import Metric
from narrows.designing.scenarios import INTACT, Routings, Scenarios
from narrows.kernels.least_excess import LeastExcess
from narrows.model.paths import Paths
from narrows.model.table import Mask
from narrows.query.numbers import Floats

#: The kernel's basis is dense in the links, and it keeps a route for each demand in each scenario.
_MOST_LINKS = 300
_MOST_ROUTES = 2_000_000
#: A load may pass its capacity by this share of all the demands.
_LEAST_EXCESS = 1e-13
#: A link takes a part of the excess by its capacity, to which this share of the mean capacity is added.
_LEAST_WEIGHT = 0.3
#: No load is above so many times all the demands, since no route takes a link more than twice.
MOST_LOAD = 2
#: A toll below this share of the greatest is noise, and so is a route below this share of its demand.
NOISE = 1e-11


def suits(scenarios: Scenarios) -> bool:
    return scenarios.link_count <= _MOST_LINKS and scenarios.count * len(scenarios.pricer.amounts) <= _MOST_ROUTES


class Router:
    """The kernel on one scenario. Capacities and loads are in shares of all the demands together."""

    def __init__(self, scenarios: Scenarios, scenario: int, routing: Paths, is_shut: Mask) -> None:
        """``routing`` takes no link that is shut."""
        self._pricer = pricer = scenarios.pricer
        forward = pricer.graph.forward
        is_closed = scenarios.closing(scenario, np.where(is_shut, math.inf, 0)) == math.inf
        link_of = np.where(pricer.is_open & ~is_closed[pricer.link_of], pricer.link_of, -1).astype(np.int32)
        fullest = np.full(len(pricer.amounts), -1)
        order = np.argsort(routing.amounts, kind="stable")
        fullest[routing.demands[order]] = order  # The last route that is written for a demand is its fullest.
        by_origin = np.argsort(pricer.sources, kind="stable")
        self._demands = by_origin[fullest[by_origin] >= 0]
        keys = routing.take(fullest[self._demands])
        ends = np.column_stack([pricer.sources, pricer.targets])[self._demands].astype(np.int32)
        amounts = pricer.amounts[self._demands] / pricer.amounts.sum()
        slots = np.argsort(forward.arcs).take(keys.arcs)
        uses, uppers = pricer.allowed_routes.sums
        limits = np.ascontiguousarray(uses[forward.arcs]), uppers[self._demands]
        self._kernel = LeastExcess(
            forward, link_of[forward.arcs], ends, amounts, (keys.lengths, slots), limits, pricer.stopping
        )

    def solve(self, capacity: Floats) -> tuple[float, Floats, Floats]:
        """As the kernel's, without the noise in the tolls. A wider link takes more of the excess, which is quicker."""
        weights = capacity + _LEAST_WEIGHT * (capacity.mean() or 1)
        weights /= weights.mean()
        excess, tolls, loads = self._kernel.solve(capacity, weights, _LEAST_EXCESS)
        return excess, np.where(tolls > NOISE * tolls.max(), tolls, 0), loads

    def routing(self) -> Paths | None:
        """The routes of the last solve, for whole demands; or None if one breaks a limit, or noise has lost one."""
        positions, amounts, lengths, slots = self._kernel.routes()
        wanted = self._pricer.amounts[self._demands]
        amounts *= self._pricer.amounts.sum()
        amounts[~(amounts > NOISE * wanted[positions])] = 0
        carried = np.bincount(positions, amounts)
        if not (carried > 0).all():
            return None
        amounts *= (wanted / carried)[positions]
        routing = Paths(self._demands[positions], amounts, lengths, self._pricer.graph.forward.arcs[slots]).used()
        return routing if self._pricer.keeps_limits(routing) else None


def route_through(scenarios: Scenarios, scenario: int, start: Paths, capacity: Floats) -> tuple[Paths, Floats | None]:
    """A scenario's routing that passes some capacities by the least; and if it does pass them, tolls that show why."""
    router = Router(scenarios, scenario, start, np.zeros(len(capacity), np.bool_))
    shares = np.minimum(capacity / scenarios.pricer.amounts.sum(), MOST_LOAD)
    excess, tolls, _ = router.solve(shares)
    return router.routing() or start, tolls if excess > _LEAST_EXCESS else None


class Routers:
    """A router for each scenario that needs one. Capacities are in shares of all the demands together."""

    def __init__(self, scenarios: Scenarios, start: Routings, is_shut: Mask) -> None:
        """``start`` serves every scenario, and takes no link that is shut."""
        self._scenarios = scenarios
        self._start = start
        self._is_shut = is_shut
        #: What suffices after an edge's failure does so for the intact network too.
        self._chosen = [INTACT] if scenarios.failures is None else np.flatnonzero(scenarios.with_demands())[1:].tolist()
        #: By scenario, the routers that have been needed so far.
        self.used: dict[int, Router] = {}
        #: By chosen scenario, the loads of its latest routing.
        self.loads = np.array([scenarios.pricer.loads(scenarios.serving(start, each)) for each in self._chosen])
        self.loads /= scenarios.pricer.amounts.sum()
        #: The links that some routing has taken, and by chosen scenario whether any of them fails in it. A scenario in
        #: which none does needs no routing of its own.
        self._is_taken = np.zeros(scenarios.link_count, np.bool_)
        self._is_needed = np.full(len(self._chosen), scenarios.failures is None)
        self._note_links(self.loads.max(axis=0))

    def _note_links(self, loads: Floats) -> None:
        new_links = np.flatnonzero((loads > 0) & ~self._is_taken)
        if len(new_links):
            self._is_taken[new_links] = True
            self._is_needed |= np.isin(self._chosen, self._scenarios.of_link.of_each(new_links)[1])

    def refutations(self, capacity: Floats) -> Iterator[tuple[int, Metric]]:
        """Yields each scenario in which some capacities fall short, with tolls that show it; the likeliest first."""
        overloads = (self.loads - capacity).max(axis=1)
        while True:
            position = int(np.where(self._is_needed, overloads, -math.inf).argmax())
            if overloads[position] <= _LEAST_EXCESS:
                return
            overloads[position] = 0
            scenario = self._chosen[position]
            if scenario not in self.used:
                routing = self._scenarios.serving(self._start, scenario)
                self.used[scenario] = Router(self._scenarios, scenario, routing, self._is_shut)
            excess, tolls, self.loads[position] = self.used[scenario].solve(capacity)
            self._note_links(self.loads[position])
            if excess > _LEAST_EXCESS:
                yield scenario, Metric(tolls, float(tolls @ capacity) + excess)

    def plan(self, fallbacks: Routings) -> Routings:
        """Each needed scenario's latest routing; or if that breaks a limit, its fallback, or else its start.

        The intact network has the routing after the last edge's failure.
        """
        plan = {}
        needed = np.extract(self._is_needed, self._chosen).tolist()
        for scenario in needed:
            routing = self.used[scenario].routing() if scenario in self.used else None
            plan[scenario] = routing or fallbacks.get(scenario) or self._scenarios.serving(self._start, scenario)
        return self._scenarios.completed({INTACT: plan[needed[-1]]} | plan, self._start)
