"""The scenarios of a design: the intact network, which is number 0, and then the network after each failure.

A *routing* is routes that carry the demands of one scenario. It also *serves* every scenario whose failure it avoids,
so a plan needs routings only for some. A plan's routes are one ``Paths``, in which the demands are numbered through the
scenarios: ``scenario * demand_count + demand``.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.control.stopping import machine_bytes
from narrows.designing.links import Offer
from narrows.designing.pricing import Pricer
from narrows.designing.traffic import tolls_paid
from narrows.geo.failure_names import failure_name
from narrows.geo.streets import streets_of_rows
from narrows.kernels import CLOSED, StoppedError
from narrows.model.failures import Failures, Sets
from narrows.model.network_data import NetworkData
from narrows.model.paths import Indexes, Paths
from narrows.model.table import Mask
from narrows.query.numbers import Floats

#: A search needs about so many bytes for each arc of a route, and each link, in each scenario.
_BYTES_PER_ENTRY = 200

INTACT = 0
Routings = dict[int, Paths]


class Stranded(NamedTuple):
    """Demands that have no route in a scenario."""

    scenario: int
    demands: Indexes


class Scenarios:
    def __init__(self, pricer: Pricer, offer: Offer, failures: Failures | None) -> None:
        self.pricer = pricer
        self.failures = failures
        self.count = 1 if failures is None else 1 + len(failures)
        self.link_count = len(offer.arcs)
        self._demand_count = len(pricer.amounts)
        #: By scenario: the links that have failed, and the node that has, or -1.
        self.failed_links = _failed_links(pricer, offer, failures)
        self.failed_nodes = np.full(self.count, -1)
        if failures is not None and failures.kind == "node":
            self.failed_nodes[1 : 1 + failures.shared_count] = np.arange(failures.shared_count)
        ends = np.append(pricer.demands.sources, pricer.demands.targets)
        demands_at = np.bincount(ends, minlength=pricer.net.graph.node_count)
        #: By scenario, how many demands start or end at its failed node, and so drop out.
        self.dropped_counts = np.where(self.failed_nodes >= 0, demands_at[self.failed_nodes], 0)
        owners, links = self.failed_links.of_each(np.arange(self.count))
        #: By link, the scenarios in which it has failed.
        self.of_link = Sets.of_pairs(links, owners, self.link_count)

    def name(self, scenario: int) -> str:
        assert self.failures is not None
        return failure_name(self.failures, scenario - 1)

    def demands(self, scenario: int) -> Mask:
        """Which demands remain."""
        demands = self.pricer.demands
        node = self.failed_nodes[scenario]
        remains: Mask = (demands.sources != node) & (demands.targets != node)
        return remains

    def hit_by(self, routing: Paths) -> Mask:
        """The scenarios in which some link of a routing has failed."""
        is_used = np.zeros(self.link_count, np.bool_)
        is_used[self.pricer.links_along(routing.used())] = True
        is_hit = np.zeros(self.count, np.bool_)
        is_hit[self.of_link.of_each(np.flatnonzero(is_used))[1]] = True
        return is_hit

    def is_cut(self, routing: Paths, scenario: int) -> Mask:
        """Which routes take a link that has failed."""
        has_failed = np.zeros(self.link_count)
        has_failed[self.failed_links.of(scenario)] = 1
        return np.asarray(tolls_paid(self.pricer, routing, has_failed) > 0)

    def with_demands(self) -> Mask:
        """The scenarios in which some demand remains."""
        return np.asarray(self.dropped_counts < self._demand_count)

    def served_by(self, scenario: int, routing: Paths) -> Mask:
        """The scenarios that one scenario's routing serves. If it lacks some demands, that is only its own."""
        if self.dropped_counts[scenario]:
            return np.asarray(np.arange(self.count) == scenario)
        return ~self.hit_by(routing)

    def unserved(self, routings: Routings) -> Indexes:
        """The scenarios that have demands, and that none of some routings serves."""
        is_open = self.with_demands()
        is_open[list(routings)] = False
        for scenario, routing in routings.items():
            if not is_open.any():
                break
            is_open &= ~self.served_by(scenario, routing)
        return np.flatnonzero(is_open)

    def serving(self, routings: Routings, scenario: int) -> Paths:
        """A routing for one scenario, from those of a plan that serves all."""
        if scenario in routings:
            return routings[scenario]
        for other, routing in routings.items():
            if not self.dropped_counts[other] and not self.is_cut(routing, scenario).any():
                return routing.take(np.flatnonzero(self.demands(scenario)[routing.demands]))
        raise RuntimeError("a plan serves no routing after a failure")

    def completed(self, routings: Routings, plan: Routings) -> Routings:
        """Some routings, and for each scenario that they do not serve, the routing of a plan that serves all."""
        return routings | {scenario: self.serving(plan, scenario) for scenario in self.unserved(routings).tolist()}

    def split(self, paths: Paths) -> Routings:
        """A plan's routings, without the routes that carry nothing."""
        if self.failures is None:
            return {INTACT: paths.used()}
        used = np.flatnonzero(paths.amounts > 0)
        paths = paths.take(used[np.argsort(paths.demands[used] // max(self._demand_count, 1), kind="stable")])
        scenario_of, demands = np.divmod(paths.demands, max(self._demand_count, 1))
        scenarios, firsts = np.unique(scenario_of, return_index=True)
        parts = [np.split(values, firsts[1:]) for values in (demands, paths.amounts, paths.lengths)]
        parts.append(np.split(paths.arcs, paths.starts[firsts[1:]]))
        return dict(zip(scenarios.tolist(), map(Paths, *parts), strict=False))

    def joined(self, routings: Mapping[int, Paths]) -> Paths:
        return Paths.joined(
            *(own._replace(demands=own.demands + scenario * self._demand_count) for scenario, own in routings.items())
        )

    def peak_loads(self, paths: Paths) -> Floats:
        """Each link's greatest load in any routing of a plan."""
        if self.failures is None:
            return self.pricer.loads(paths)
        return self.peak_of(self.split(paths))

    def peak_of(self, routings: Routings) -> Floats:
        peak = np.zeros(self.link_count)
        for routing in routings.values():
            np.maximum(peak, self.pricer.loads(routing), out=peak)
        return peak

    def closing(self, scenario: int, tolls: Floats) -> Floats:
        """Tolls by link, with infinity on the links that have failed."""
        tolls = tolls.copy()
        tolls[self.failed_links.of(scenario)] = math.inf
        return tolls

    def cheapest_plan(self, tolls: Floats) -> Paths | Stranded:
        """Each demand on its cheapest route in each scenario; or the first scenario in which some have none."""
        least, intact = self.pricer.cheapest(tolls)
        if (least == math.inf).any():
            return Stranded(INTACT, np.flatnonzero(least == math.inf))
        intact = intact._replace(amounts=self.pricer.amounts[intact.demands])
        if self.failures is None:
            return intact
        plan = {INTACT: intact}
        # A failure of one edge comes last in number, but says most plainly what is wrong.
        unserved = self.unserved(plan)
        fits = len(unserved) * (len(intact.arcs) + self.link_count) * _BYTES_PER_ENTRY <= machine_bytes()
        for scenario in unserved[::-1].tolist():
            routing, stranded = self.detoured(intact, scenario, tolls)
            if len(stranded):
                return Stranded(scenario, stranded)
            if fits:
                plan[scenario] = routing
        if not fits:
            raise StoppedError("memory limit")
        return self.joined(plan)

    def detoured(self, routing: Paths, scenario: int, tolls: Floats) -> tuple[Paths, Indexes]:
        """A routing with what a failure cuts moved to the cheapest routes; and the demands that then have none."""
        remains = self.demands(scenario)[routing.demands]
        is_cut = self.is_cut(routing, scenario)
        moved = np.bincount(routing.demands, routing.amounts * (is_cut & remains), self._demand_count)
        least, detours = self.pricer.cheapest(self.closing(scenario, tolls), below=np.where(moved > 0, math.inf, 0))
        kept = routing.take(np.flatnonzero(remains & ~is_cut))
        return Paths.joined(
            kept, detours._replace(amounts=np.asarray(moved[detours.demands], np.float64))
        ), np.flatnonzero(least == math.inf)


def failures_of(net: NetworkData, failure: object) -> Failures:
    """On a map, the two rows of a street fail together."""
    return Failures(net, failure, streets_of_rows(net))


def _failed_links(pricer: Pricer, offer: Offer, failures: Failures | None) -> Sets:
    if failures is None:
        return Sets(np.zeros(2, np.intp), np.empty(0, np.intp))
    graph = pricer.net.graph
    links_of_row = Sets.of_pairs(graph.rows(offer.arcs), np.arange(len(offer.arcs)), graph.edge_count)
    owners, rows = failures.all_rows()
    positions, links = links_of_row.of_each(rows)
    return Sets.of_pairs(1 + owners[positions], links, 1 + len(failures))


class Stack:
    """Some scenarios as one ``Traffic``. Its demands are those that remain in each, one scenario after another."""

    def __init__(self, scenarios: Scenarios, chosen: Sequence[int]) -> None:
        """``chosen`` is in rising order."""
        self._scenarios = scenarios
        self._pricer = scenarios.pricer
        self.chosen = chosen
        self.stopping = self._pricer.stopping
        self.scenario_count = len(chosen)
        remains = np.array([scenarios.demands(scenario) for scenario in chosen])
        #: For each of its demands: the position of its scenario, and its number in that scenario.
        self.positions, self._own_demands = np.nonzero(remains)
        self.amounts = self._pricer.amounts[self._own_demands]
        #: By scenario and demand, its number here.
        self._numbers = remains.cumsum().reshape(remains.shape) - 1
        self._remains = remains

    def stacked(self, routings: Routings) -> Paths:
        """The routings of its scenarios, as its own routes."""
        parts = (routings[scenario] for scenario in self.chosen)
        return Paths.joined(
            *(own._replace(demands=numbers[own.demands]) for own, numbers in zip(parts, self._numbers, strict=True))
        )

    def routings(self, paths: Paths) -> Routings:
        """The reverse of ``stacked``."""
        scenario_of = np.take(self.chosen, self.positions[paths.demands])
        numbers = scenario_of * len(self._pricer.amounts) + self._own_demands[paths.demands]
        return self._scenarios.split(paths._replace(demands=numbers))

    def links_along(self, paths: Paths) -> NDArray[np.integer]:
        offsets = self.positions[paths.demands] * self._scenarios.link_count
        return np.asarray(self._pricer.links_along(paths) + offsets.repeat(paths.lengths))

    def loads(self, paths: Paths) -> Floats:
        copy_count = self.scenario_count * self._scenarios.link_count
        return np.asarray(np.bincount(self.links_along(paths), paths.amounts.repeat(paths.lengths), copy_count))

    def cheapest(
        self, tolls: Floats, fullness: Floats | float = 0, below: Floats | None = None, most: int = CLOSED
    ) -> tuple[Floats, Paths]:
        all_tolls = tolls.reshape(self.scenario_count, -1)
        all_fullness = np.broadcast_to(fullness, tolls.shape).reshape(all_tolls.shape)
        least = np.zeros(self._remains.shape)
        least[self._remains] = math.inf if below is None else below
        paying = np.flatnonzero(least.any(axis=1)).tolist()  # The others' routes pay nothing, so none can pay less.
        found = [Paths.of([], [])]
        for position in paying:
            own_tolls = self._scenarios.closing(self.chosen[position], all_tolls[position])
            least[position], routes = self._pricer.cheapest(
                own_tolls, all_fullness[position], least[position], max(most // len(paying), 1)
            )
            found.append(routes._replace(demands=self._numbers[position, routes.demands]))
        return least[self._remains], Paths.joined(*found)
