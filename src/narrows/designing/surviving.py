"""Divisible designs that survive failures, by the column generation of ``divisible.py`` over several scenarios.

Where capacity can be bought, the scenarios share it, and are solved in one program. That has only those which no other
routing serves; any that a plan leaves unserved join it, until there are none. Where capacity is fixed, the scenarios
are independent, and each is searched only if its routing so far does not fit.

On a small network ``decomposition.py`` is tried first. It is much quicker, and seldom leaves anything to do.
"""

import math
from collections.abc import Callable

import numpy as np

from narrows.control.stopping import for_part_of_the_time
from narrows.designing import decomposition, routers
from narrows.designing.divisible import PRECISION, Flows, Metric, Search
from narrows.designing.links import Links
from narrows.designing.scenarios import INTACT, Routings, Scenarios, Stack
from narrows.designing.tolerance import SLACK, SUM_NOISE
from narrows.model.paths import Paths
from narrows.model.table import Mask
from narrows.query.numbers import Floats

#: A scenario whose demands pay less than this share of all tolls has only the solver's noise in them.
_LEAST_PAID = 1e-9
#: Under a time limit, the decomposition may take this share of what is left. The rest is for working out its bound.
_DECOMPOSITION_TIME = 0.9
#: Newton's method needs only a few steps, unless noise keeps it from ending. Then column generation takes over.
_MOST_NEWTON_STEPS = 20


class SurvivingFlows(Search):
    """As ``Flows``, for every scenario. Its plan serves all of them, whenever it is stopped."""

    def __init__(self, scenarios: Scenarios, links: Links, start: Paths) -> None:
        super().__init__(start, len(links.capacity))
        self._scenarios = scenarios
        self._links = links.with_all_that_is_free()
        self._start = scenarios.split(start)
        #: The scenarios that are solved together, and their search.
        self._together: tuple[Stack, Flows] | None = None
        self._earlier_iterations = 0
        #: The parts of ``metric`` by scenario. Each holds by itself.
        self.proofs: dict[int, Metric] = {}

    @property
    def iterations(self) -> int:
        return self._earlier_iterations + (self._together[1].iterations if self._together else 0)

    @property
    def metrics(self) -> list[Metric]:
        return list(self.proofs.values())

    def least_cost(self, share: float, allowed_gap: Callable[[], float] = lambda: 0.0) -> None:
        def keep(stack: Stack, flows: Flows, plan: Routings) -> None:
            self._keep_if_cheapest(plan, share)
            if flows.bound > self.bound:
                self._take_bound(stack, flows)

        self.paths = self._scenarios.joined(self._start)
        self.value = self._links.cost(self._scenarios.peak_of(self._start) * share)
        self.bound = 0.0
        if 0 < self.value < math.inf and routers.suits(self._scenarios):
            self._decompose(share)
        if not self.is_within(PRECISION / 100) and self.value - self.bound > allowed_gap():
            self._search_together(lambda flows: flows.least_cost(share, allowed_gap), keep)

    def _keep_if_cheapest(self, plan: Routings, share: float, leeway: float = 0) -> None:
        cost = self._links.cost(self._scenarios.peak_of(plan) * share)
        if cost <= self.value * (1 + leeway):
            self.value = cost
            self.paths = self._scenarios.joined(plan)

    def _decompose(self, share: float) -> None:
        """Take the plan and the bound that the decomposition leads to."""
        links = self._links
        search = decomposition.Decomposition(self._scenarios, links, self._start, share, self.value)
        try:
            with for_part_of_the_time(self._scenarios.pricer.stopping, _DECOMPOSITION_TIME):
                search.run()
        finally:
            plan = search.plan()
            self._keep_if_cheapest(plan, share)
        # The intact network should keep to its own routes as far as they fit.
        capacity = np.maximum(self._scenarios.peak_of(plan), links.capacity / share)
        intact, _ = routers.route_through(self._scenarios, INTACT, self._start[INTACT], capacity)
        if (self._scenarios.pricer.loads(intact) <= capacity * (1 + SLACK / 1000)).all():
            self._keep_if_cheapest(plan | {INTACT: intact}, share, leeway=SLACK / 100)
        all_tolls = search.tolls()
        earned = sum(all_tolls.values(), np.zeros(len(links.price)))
        # Where a link has room for all the demands, tolls above its price are noise that would spoil the bound.
        is_over = (earned > links.price * (1 - SUM_NOISE)) & (links.room > share * self._scenarios.pricer.amounts.sum())
        scales = np.divide(links.price * (1 - SUM_NOISE), earned, out=np.ones_like(earned), where=is_over)
        is_shut = links.capacity + links.room == 0
        self._set_proofs({each: self._metric_of(each, tolls * scales, is_shut) for each, tolls in all_tolls.items()})
        self.bound = max(share * self.metric.paid - links.most_profit(self.metric.tolls), 0)

    def _metric_of(self, scenario: int, tolls: Floats, is_shut: Mask) -> Metric:
        """What the demands of a scenario pay under some tolls, on their exact cheapest routes."""
        scenarios = self._scenarios
        closed = scenarios.closing(scenario, np.where(is_shut, math.inf, tolls))
        least, _ = scenarios.pricer.cheapest(closed, below=np.where(scenarios.demands(scenario), math.inf, 0), most=1)
        tolls = np.where(is_shut, least.max(), tolls)  # At this toll, no route could pay less by taking a shut link.
        tolls[scenarios.failed_links.of(scenario)] = 0
        return Metric(tolls, float(least @ scenarios.pricer.amounts))

    def most_share(self, budget: float = 0, enough: float = math.inf, slack: float = SLACK) -> None:
        def keep(stack: Stack, flows: Flows, plan: Routings) -> None:
            share = self._links.share(self._scenarios.peak_of(plan), budget)
            if share >= self.value:
                self.value = share
                self.paths = self._scenarios.joined(plan)
            if flows.bound < self.bound:
                self._take_bound(stack, flows)

        self.value = self._links.share(self._scenarios.peak_of(self._start), budget)
        self.bound = math.inf
        if not self._links.room.any():
            self._search_apart(enough, slack, most_faults=None)
        elif not (routers.suits(self._scenarios) and self._newton_steps(budget, enough, slack)):
            self._search_together(lambda flows: flows.most_share(budget, enough, slack), keep)

    def _newton_steps(self, budget: float, enough: float, slack: float) -> bool:
        """Whether the least costs of one share after another settle the greatest share for a budget."""
        links = self._links
        share = min(self.value, enough)
        for _ in range(_MOST_NEWTON_STEPS):
            if self.is_within(PRECISION / 100) or self.value >= enough * (1 - slack / 2):
                return True
            trial = SurvivingFlows(self._scenarios, links, self._scenarios.joined(self._start))
            trial.least_cost(share)
            reached = links.share(self._scenarios.peak_loads(trial.paths), budget)
            if reached >= self.value:
                self.value = reached
                self.paths = trial.paths
            tolls, paid = trial.metric
            estimate = 2 * share  # The tangent is flat.
            if paid:
                estimate = (budget + links.most_profit(tolls)) / paid
                bound = links.most_earnings(tolls, budget) / paid
                if bound < self.bound:
                    self.bound = bound
                    self._set_proofs(trial.proofs)
            share = min(max(estimate, self.value), self.bound, enough)
        return False

    def check(self, share: float, slack: float, most_faults: int) -> None:
        """Find whether fixed capacities carry a share. ``proofs`` gets up to so many scenarios in which they do not."""
        self.value = self._links.share(self._scenarios.peak_of(self._start), 0)
        self.bound = math.inf
        self._search_apart(share, slack, most_faults)

    def _search_together(self, run: Callable[[Flows], None], keep: Callable[[Stack, Flows, Routings], None]) -> None:
        if self._together is None:
            self._together = self._stacked(self._start, None)
        while True:
            stack, flows = self._together
            try:
                run(flows)
            finally:
                plan = self._scenarios.completed(stack.routings(flows.paths), self._start)
                keep(stack, flows, plan)
            if len(plan) == stack.scenario_count or self.is_settled():
                return
            self._earlier_iterations += flows.iterations
            start = {scenario: self._scenarios.serving(self._start, scenario) for scenario in plan}
            self._together = self._stacked(start, plan)

    def _stacked(self, start: Routings, latest: Routings | None) -> tuple[Stack, Flows]:
        stack = Stack(self._scenarios, sorted(start))
        warm = None if latest is None else stack.stacked(latest)
        return stack, Flows(stack, self._links, stack.stacked(start), warm)

    def _take_bound(self, stack: Stack, flows: Flows) -> None:
        self.bound = flows.bound
        self._set_proofs(proofs_of(self._scenarios, stack, flows))

    def _set_proofs(self, proofs: dict[int, Metric]) -> None:
        self.proofs = proofs
        tolls = sum((own.tolls for own in proofs.values()), np.zeros(self._scenarios.link_count))
        self.metric = Metric(tolls, sum(own.paid for own in proofs.values()))

    def _search_apart(self, enough: float, slack: float, most_faults: int | None) -> None:
        """Search one scenario after another: for the least share of any, or else for so many that lack a share."""
        scenarios = self._scenarios
        links = self._links
        shares = {scenario: links.share(scenarios.pricer.loads(own), 0) for scenario, own in self._start.items()}
        # The likeliest to hold the share back come first. The others then need only reach their share.
        likeliest = sorted(shares.keys() - {INTACT}, key=lambda scenario: (shares[scenario], scenario))
        is_open = scenarios.with_demands()
        plan: Routings = {}
        for scenario in [INTACT, *likeliest, *np.flatnonzero(is_open).tolist()]:
            if not is_open[scenario]:
                continue
            routing = scenarios.serving(self._start, scenario)
            refutation = None
            if not self._fits(routing, enough, slack) and enough < math.inf and routers.suits(scenarios):
                routing, refutation = self._route_quickly(scenario, routing, enough)
            if refutation is not None and most_faults is not None:
                self.bound = min(self.bound, links.most_earnings(refutation.tolls, 0) / refutation.paid)
                self._set_proofs(self.proofs | {scenario: refutation})
            elif not self._fits(routing, enough, slack):
                stack = Stack(scenarios, [scenario])
                flows = Flows(stack, links, stack.stacked({scenario: routing}))
                flows.most_share(enough=enough, slack=slack)
                routing = stack.routings(flows.paths)[scenario]
                if not flows.carries(enough, slack):
                    if most_faults is not None:
                        self._set_proofs(self.proofs | proofs_of(scenarios, stack, flows))
                    else:
                        enough = min(enough, flows.value)
                        if flows.bound < self.bound:
                            self._set_proofs(proofs_of(scenarios, stack, flows))
                self.bound = min(self.bound, flows.bound)
            plan[scenario] = routing
            is_open &= ~scenarios.served_by(scenario, routing)
            if enough == 0 or len(self.proofs) == most_faults:
                break
        plan = scenarios.completed(plan, self._start)
        self.paths = scenarios.joined(plan)
        self.value = links.share(scenarios.peak_of(plan), 0)

    def _fits(self, routing: Paths, share: float, slack: float) -> bool:
        return self._links.share(self._scenarios.pricer.loads(routing), 0) >= share * (1 - slack / 2)

    def _route_quickly(self, scenario: int, routing: Paths, share: float) -> tuple[Paths, Metric | None]:
        """The kernel's routing for a share; and its tolls, if they prove that fixed capacities do not carry that."""
        links = self._links
        routing, tolls = routers.route_through(self._scenarios, scenario, routing, links.capacity / share)
        if tolls is None:
            return routing, None
        metric = self._metric_of(scenario, tolls, np.zeros(len(tolls), np.bool_))
        is_proof = links.most_earnings(metric.tolls, 0) < share * metric.paid * (1 - 10 * SLACK)
        return routing, metric if is_proof else None


AnyFlows = Flows | SurvivingFlows


def flows_for(scenarios: Scenarios, links: Links, start: Paths) -> AnyFlows:
    """The search over some links. ``start`` is a plan for all the scenarios."""
    if scenarios.failures is None:
        return Flows(scenarios.pricer, links, start)
    return SurvivingFlows(scenarios, links, start)


def proofs_of(scenarios: Scenarios, stack: Stack, flows: Flows) -> dict[int, Metric]:
    """The metric of a search by scenario, for those in which the demands pay something."""
    if not flows.metric.paid:
        return {}
    all_tolls = flows.metric.tolls.reshape(stack.scenario_count, -1)
    all_paid = np.bincount(stack.positions, flows.least_tolls * stack.amounts, stack.scenario_count)
    proofs = {}
    for position in np.flatnonzero(all_paid > _LEAST_PAID * flows.metric.paid).tolist():
        scenario = stack.chosen[position]
        tolls = all_tolls[position].copy()
        tolls[scenarios.failed_links.of(scenario)] = 0  # A link that has failed earns nothing.
        proofs[scenario] = Metric(tolls, float(all_paid[position]))
    return proofs
