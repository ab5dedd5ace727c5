"""Designs with divisible capacity and build costs. The integer program chooses only where to build."""

import math
from dataclasses import replace

import numpy as np

from narrows.designing.heuristics import slope_scaling
from narrows.designing.links import Links
from narrows.designing.modular import Modular, ModularPlan
from narrows.designing.surviving import AnyFlows, flows_for
from narrows.designing.tolerance import SLACK, SUM_NOISE, Tolerance
from narrows.model.paths import Paths
from narrows.model.table import Mask
from narrows.query.numbers import Floats


class Building(Modular):
    """Its *counts* are the amounts that the links add. For each choice of links they come from column generation."""

    def guess_share(self, budget: float, relaxed: AnyFlows) -> None:
        links = self._offer.links
        assert self._offer.builds is not None
        # What the build costs leave of the budget is nothing, or else a multiple of their grain.
        grain = Tolerance.of(np.array([budget or 1.0]), self._offer.builds.prices).grain
        least_left = grain if grain < math.inf else budget * SLACK
        amounts = np.concatenate([links.capacity, links.room, [least_left / (links.price.sum() or 1)]])
        self.smallest_share = amounts.min(where=amounts > 0, initial=math.inf) / (2 * self._pricer.amounts.sum())
        super().guess_share(budget, relaxed)

    def _guess(self, share: float, work: float) -> None:
        self._consider_routes(self._start, share)
        if work > 0:
            for paths in slope_scaling(self._scenarios, self._offer, self._start, share):
                self._consider_routes(paths, share)

    def _round_up_below_ceilings(self, share: float) -> None:
        """Nothing is rounded."""

    def _consider_routes(self, paths: Paths, share: float) -> None:
        self._consider_links(self._added(self._offer.links, paths, share) > 0)

    def _consider_proposal(self, counts: Floats) -> None:
        self._consider_links(counts[:, 0] > 0)

    def consider_plan(self, plan: ModularPlan) -> None:
        self._consider_proposal(plan.counts)

    def _added(self, links: Links, paths: Paths, share: float) -> Floats:
        return links.added(self._scenarios.peak_loads(paths) * share)

    def _consider_links(self, is_upgraded: Mask) -> None:
        """Keep the best plan that builds only on some links if it is the best so far, and note its proof."""
        builds = self._offer.builds
        assert builds is not None
        is_open = builds.paid_with(is_upgraded) | (builds.prices == 0)
        build_cost = math.fsum(builds.spent(is_upgraded))
        if is_open.tobytes() in self._checked or build_cost > self._budget * (1 + SUM_NOISE):
            return
        self._checked.add(is_open.tobytes())
        links = self._offer.links
        links = replace(links, room=np.where(is_open, links.room, 0), price=np.where(is_open, links.price, 0))
        if self._needed_share is None:
            self._most_share_on(links, max(self._budget - build_cost, 0))
        else:
            self._least_cost_on(links, self._needed_share)

    def _most_share_on(self, links: Links, budget: float) -> None:
        if budget == 0:
            links = replace(links, room=np.where(links.price == 0, links.room, 0))
        flows = widest = flows_for(self._scenarios, Links.fixed(links.capacity + links.room), self._start)
        widest.most_share()
        self._metrics += widest.metrics
        if 0 < budget < math.inf and widest.value > 0:
            flows = flows_for(self._scenarios, links, widest.paths)
            flows.most_share(budget, enough=widest.value)
            self._metrics += flows.metrics
        if self.best is None or flows.value > self.value:
            self.best = self._plan(links, flows.paths, flows.value)

    def _least_cost_on(self, links: Links, share: float) -> None:
        slack = self._tolerance.slack
        widest = flows_for(self._scenarios, Links.fixed(links.capacity + links.room), self._start)
        widest.check(share, slack, self._MOST_FAULTS)
        if not widest.carries(share, slack):
            self._metrics += widest.metrics
            return
        flows = flows_for(self._scenarios, links, widest.paths)
        try:
            flows.least_cost(share)
        finally:
            plan = self._plan(links, flows.paths, share)
            if flows.value < math.inf and plan.cost < self.value:
                self.best = plan
        self._metrics += flows.metrics

    def _plan(self, links: Links, paths: Paths, share: float) -> ModularPlan:
        counts = self._added(links, paths, share)[:, None]
        return ModularPlan(counts, self._offer.cost(counts), share, paths)
