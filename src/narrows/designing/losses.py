"""The least demand that each failure loses, with today's capacities.

Each demand gets one more route, over a link that stands for *not carried* and costs 1 a unit. So the least loss is the
least cost of a divisible design. Each failure starts from the routes of the intact network, and needs no search if it
cuts none of them, or none of another routing that loses as little.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from narrows.control import progress
from narrows.control.stopping import Status
from narrows.designing.divisible import PRECISION, Flows
from narrows.designing.links import Links, Offer
from narrows.designing.pricing import Pricer
from narrows.designing.record import tidy
from narrows.designing.scenarios import INTACT, Scenarios, failures_of
from narrows.designing.sndlib import Terms, with_sndlib_terms
from narrows.designing.tolerance import SLACK
from narrows.kernels import CLOSED, StoppedError
from narrows.kernels.stopping import StopCondition
from narrows.lp import FAILED
from narrows.model.demands import Demands
from narrows.model.failures import Failures
from narrows.model.graph import Arcs
from narrows.model.network_data import NetworkData
from narrows.model.paths import Indexes, Paths
from narrows.query.numbers import Floats
from narrows.upgrading.plan import Number
from narrows.upgrading.query import for_flows

#: Losses are given to so many digits of the whole demand, so that noise does not tell equal ones apart.
_DIGITS = 12


@dataclass
class LossesRecord:
    """Its fields are as in ``narrows.results``."""

    kind: ClassVar[str] = "failures"
    status: Status
    reason: str | None
    total: Number
    base_lost: Number | None
    failed: list[tuple[str, Hashable]]
    lost: list[Number | None]
    net: NetworkData = field(repr=False)
    demands: Demands = field(repr=False)
    failures: Failures = field(repr=False)
    #: The numbers of the failures, worst first.
    order: Indexes = field(repr=False)
    #: Sentences on what was taken from an SNDlib file.
    notes: list[str] | None = None
    #: Why the first demand has no route, if none has one whatever the capacities are.
    why_no_routes: str | None = None


class _Losing:
    """A pricer's ``Traffic``, with one more link, and one more arc by which any demand can be left behind."""

    scenario_count = 1

    def __init__(self, pricer: Pricer, link_count: int) -> None:
        self._pricer = pricer
        self.stopping = pricer.stopping
        self.amounts = pricer.amounts
        self._arc = pricer.graph.arc_count
        self._link_of = np.append(pricer.link_of, np.int32(link_count))
        self._link_count = link_count + 1

    def links_along(self, paths: Paths) -> Arcs:
        return self._link_of.take(paths.arcs)

    def loads(self, paths: Paths) -> Floats:
        return paths.loads(self._link_of, self._link_count)

    def cheapest(
        self, tolls: Floats, fullness: Floats | float = 0, below: Floats | None = None, most: int = CLOSED
    ) -> tuple[Floats, Paths]:
        below = np.full(len(self.amounts), math.inf) if below is None else below
        fullness = np.broadcast_to(fullness, tolls.shape)
        least, routes = self._pricer.cheapest(tolls[:-1], fullness[:-1], np.minimum(below, tolls[-1]), most)
        is_left = below > tolls[-1] * (1 + SLACK)
        is_left[routes.demands] = False
        return least, Paths.joined(routes, self._leaving(np.flatnonzero(is_left)))

    def _leaving(self, demands: Indexes) -> Paths:
        count = len(demands)
        return Paths(demands, np.zeros(count), np.ones(count, np.intp), np.full(count, self._arc, np.int32))

    def completed(self, routes: Paths) -> Paths:
        """Some routes, with what they do not carry left behind."""
        lacks = self.amounts - np.bincount(routes.demands, routes.amounts, len(self.amounts))
        demands = np.flatnonzero(lacks > self.amounts * SLACK / 1000)
        return Paths.joined(routes, self._leaving(demands)._replace(amounts=lacks[demands]))

    def carried(self, paths: Paths) -> Paths:
        """The reverse of ``completed``."""
        return paths.take(np.flatnonzero((paths.arcs[paths.starts] != self._arc) & (paths.amounts > 0)))


class _Ranking:
    """``lost`` is by scenario, and NaN where it is not known yet."""

    def __init__(self, scenarios: Scenarios, links: Links) -> None:
        self._scenarios = scenarios
        self._pricer = scenarios.pricer
        self._links = links
        self._traffic = _Losing(self._pricer, scenarios.link_count)
        self._noise = SLACK * float(self._pricer.amounts.sum())
        self.lost = np.full(scenarios.count, math.nan)
        #: By scenario, the demand that has no route left. Unlike ``lost``, it has none of the solver's noise.
        self.cut_off = np.zeros(scenarios.count)
        self.why_no_routes: str | None = None

    def run(self) -> None:
        scenarios = self._scenarios
        lost = self.lost
        if len(self._pricer.amounts) == 0:
            lost[:] = 0
            return
        progress.describe(lambda: f"{np.isfinite(lost[1:]).sum():,} of {len(lost) - 1:,} failures")
        self._pricer.find_limits()
        lost[INTACT], intact = self._least_loss(INTACT, Paths.of([], []), np.zeros(scenarios.link_count), 0)
        lost[~scenarios.hit_by(intact)] = lost[INTACT]
        self.cut_off[:] = self.cut_off[INTACT]
        if len(intact.lengths) == 0 and (self._pricer.cheapest(np.zeros(scenarios.link_count))[0] == math.inf).all():
            self.why_no_routes = f"{self._pricer.demand_name(0)} cannot travel: {self._pricer.why_no_route(0)}"
        loads = self._pricer.loads(intact)
        owners, links = scenarios.failed_links.of_each(np.arange(scenarios.count))
        cut_loads = np.bincount(owners, loads[links], scenarios.count)
        # Those that cut most come first, so that a time limit is likely to leave the worst among the known.
        for scenario in np.argsort(-cut_loads, kind="stable").tolist():
            if math.isnan(lost[scenario]):
                kept = intact.take(np.flatnonzero(~scenarios.is_cut(intact, scenario)))
                lost[scenario], routing = self._least_loss(scenario, kept, loads, lost[INTACT])
                if lost[scenario] <= lost[INTACT]:
                    lost[np.isnan(lost) & ~scenarios.hit_by(routing)] = lost[INTACT]

    def _least_loss(self, scenario: int, kept: Paths, loads: Floats, least: float) -> tuple[float, Paths]:
        """A scenario's loss and routes; given routes that fit in it, loads to steer round, and a bound on the loss."""
        traffic = self._traffic
        self._pricer.stopping.check()
        capacity = self._links.capacity.copy()
        capacity[self._scenarios.failed_links.of(scenario)] = 0
        is_loss = np.arange(len(capacity) + 1) == len(capacity)
        room = np.where(is_loss, math.inf, 0)
        links = Links(np.append(capacity, 0), room, is_loss.astype(np.float64), self._links.tolerance)
        start = traffic.completed(kept)
        detoured, self.cut_off[scenario] = self._with_detours(kept, capacity, loads)
        flows = Flows(traffic, links, start, traffic.completed(detoured))

        def is_least() -> bool:
            return flows.value <= least * (1 + SLACK / 1000)

        flows.least_cost(1, lambda: math.inf if is_least() else 0)
        if not is_least() and flows.value - max(flows.bound, least) > PRECISION * flows.value + self._noise:
            raise StoppedError(FAILED)
        return least if is_least() else flows.value, traffic.carried(flows.paths)

    def _with_detours(self, kept: Paths, capacity: Floats, loads: Floats) -> tuple[Paths, float]:
        """Some routes, with the rest on short ones that keep off the fullest links; and the demand that has none."""
        amounts = self._pricer.amounts
        lacks = amounts - np.bincount(kept.demands, kept.amounts, len(amounts))
        fullness = np.divide(loads, capacity, out=np.ones_like(loads), where=capacity > 0)
        below = np.where(lacks > amounts * SLACK / 1000, math.inf, 0)
        least, detours = self._pricer.cheapest(np.where(capacity > 0, 0, math.inf), fullness, below)
        detoured = Paths.joined(kept, detours._replace(amounts=lacks[detours.demands]))
        return detoured, math.fsum(amounts[least == math.inf])


def rank_failures(
    net: NetworkData,
    demands: Demands,
    failure: object,
    capacity: object,
    limits: object,
    where: object,
    stopping: StopCondition,
) -> LossesRecord:
    """Every failure with the least demand that it loses, the worst first."""
    (demands, limits, _, _), notes = with_sndlib_terms(net, Terms(demands, limits, cost=1, step=None))
    net, capacity = for_flows(net, capacity, None)
    offer = Offer(net, capacity, None, None, None, where, demands.amounts)
    failures = failures_of(net, failure)
    pricer = Pricer(net, demands, offer.of_arc, limits, where, stopping)
    ranking = _Ranking(Scenarios(pricer, offer, failures), offer.links)
    status: Status = "optimal"
    reason = None
    try:
        ranking.run()
    except StoppedError as cause:
        open_count = int(np.isnan(ranking.lost[1:]).sum())
        status = "feasible" if open_count < len(failures) else "unknown"
        reason = f"the {cause} came before {open_count:,} of the {len(failures):,} failures were worked out"
    total = math.fsum(demands.amounts)
    places = _DIGITS - math.ceil(math.log10(total or 1))
    # A demand that is cut off is a loss, however small it is beside the others.
    rounded = [
        round(each, places) or cut_off for each, cut_off in zip(ranking.lost.tolist(), ranking.cut_off, strict=True)
    ]
    base_lost, *lost = (None if math.isnan(each) else tidy([each])[0] for each in rounded)
    order = np.argsort([math.inf if each is None else -each for each in lost], kind="stable")
    return LossesRecord(
        status=status,
        reason=reason,
        total=tidy([total])[0],
        base_lost=base_lost,
        failed=[(failures.kind_of(each), failures.label(each)) for each in order.tolist()],
        lost=[lost[each] for each in order.tolist()],
        net=pricer.net,
        demands=demands,
        failures=failures,
        order=order,
        notes=notes or None,
        why_no_routes=ranking.why_no_routes,
    )
