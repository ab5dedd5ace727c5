"""Designs with capacity in modules: first the greatest share for a budget, and then the least cost of a share.

The divisible design gives a bound, and routes from which heuristics make a first plan. Diving finds another, and local
search improves the best. Then HiGHS proposes counts of modules. Column generation either routes the demands through
them, within their limits, or finds tolls that show why it cannot; that inequality goes back into the program (Benders,
1962).
"""

import math
from typing import NamedTuple

import numpy as np

from narrows.control.stopping import for_part_of_the_time
from narrows.designing.cuts import HUGE_CAPACITY, Cut, Separator
from narrows.designing.divisible import PRECISION, Metric
from narrows.designing.heuristics import Proposal, RoundAndReroute, repaired, slope_scaling, with_build_costs
from narrows.designing.links import Links, Offer
from narrows.designing.local_search import LocalSearch
from narrows.designing.program import Goal, Point, Program
from narrows.designing.routers import Routers, suits
from narrows.designing.scenarios import INTACT, Scenarios
from narrows.designing.surviving import AnyFlows, flows_for
from narrows.designing.tolerance import SLACK
from narrows.kernels import StoppedError
from narrows.lp import FAILED
from narrows.lp.integer import IntegerSolver
from narrows.model.paths import Paths
from narrows.query.numbers import Floats

#: Under a budget the heuristic tries this many shares in a pass. It only has to give the integer program a start.
_BISECTIONS = 6
#: Each pass has this part of the heuristic's work. The quick pass gives an early plan, and narrows the second.
_PASS_WORK = (0.01, 0.25)
#: Cuts are added for at most this many rounds, so that branching begins even if the bound keeps creeping up.
_CUT_ROUNDS = 60
#: Under a time limit, the heuristic for a cost may take this share of what is left. It proves nothing, so most of the
#: time is kept for the program.
_HEURISTIC_TIME = 0.3
#: Under a budget it has many shares to try, and may take more. With failures it gives way to probes sooner.
_SHARE_GUESS_TIME = 0.6
_SURVIVING_GUESS_TIME = 0.2
#: Under a time limit, the cuts may take this share of what is left. They find no plan, so branching gets the most.
_CUT_TIME = 0.3
#: Under a time limit, diving may take this share of what is left. It has no plan until it ends.
_DIVING_TIME = 0.6
#: Under a time limit, the local search may take this share of what is left. The rest is for raising the bound.
_LOCAL_SEARCH_TIME = 0.4
#: A round with so many cuts from sets of nodes needs no metric inequalities, which take longer to find.
_ENOUGH_CUTS = 10
#: A metric inequality is added to the relaxation if that lacks this part of its share.
_LEAST_LACK = 1e-4
#: A ceiling that holds more than so many of a module loses next to nothing with one of them.
_MANY_MODULES = 1e5
#: A plan is thinned only if it costs at most this many times the best.
_WORTH_THINNING = 1.15
#: A link with more modules than this is made cheaper only once, since each step saves next to nothing.
_MANY_TO_THIN = 1000
#: A plan's cost may be above the budget by this share, which is the rounding of its sum.
_COST_NOISE = 1e-15


class ModularPlan(NamedTuple):
    """Counts of modules, and routes through them for a share. The routes' amounts are for whole demands."""

    counts: Floats
    cost: float
    share: float
    paths: Paths


class Modular:
    """A search for modules. ``best``, ``value`` and ``bound`` hold even after it was stopped."""

    #: The check of a proposal ends once so many scenarios have refuted it.
    _MOST_FAULTS = 8

    def __init__(self, scenarios: Scenarios, offer: Offer, solver: IntegerSolver) -> None:
        self._scenarios = scenarios
        self._pricer = pricer = scenarios.pricer
        self._offer = offer
        self._modules = offer.for_sale
        self._tolerance = offer.links.tolerance
        #: The most that modules may add to each link.
        self._room = self._tolerance.padded(offer.links.room)
        self._solver = solver
        self._separator = None if offer.modules is None else Separator(scenarios, offer, offer.modules.sizes)
        self.best: ModularPlan | None = None
        #: The share or the cost that no plan can beat.
        self.bound = math.inf
        #: The share whose least cost is sought; None while the greatest share for the budget is sought.
        self._needed_share: float | None = None
        self._budget = math.inf
        #: For a probe, the budget with which the least cost is compared.
        self._probed_budget: float | None = None
        #: The divisible design's routes, from which each rerouting and each check starts.
        self._start = Paths.of([], [])
        #: With failures, the routes of the last check. The next proposal is likely to need only some of them changed.
        self._latest: Paths | None = None
        #: The metric inequalities so far, and how many of them the program has been given.
        self._metrics: list[Metric] = []
        self._given_count = 0
        #: The bytes of the counts that have been checked for the present goal.
        self._checked: set[bytes] = set()
        amounts = np.append(offer.links.capacity, self._modules.sizes)
        #: A plan that carries any share carries this one, even if every route takes its narrowest link both ways.
        self.smallest_share = amounts.min(where=amounts > 0, initial=math.inf) / (2 * pricer.demands.amounts.sum())

    @property
    def value(self) -> float:
        """The share or the cost of the best plan, whichever is sought."""
        if self._needed_share is None:
            return 0 if self.best is None else self.best.share
        return math.inf if self.best is None else self.best.cost

    def is_proved(self) -> bool:
        if self._needed_share is None:
            return self.bound <= self.value * (1 + PRECISION)
        if self._probed_budget is not None and (self.value <= self._probed_budget or self.is_beyond_budget()):
            return True
        return self.bound >= self.value * (1 - PRECISION)

    def is_beyond_budget(self) -> bool:
        """Whether a probe has proved that its share costs more than its budget."""
        return self._probed_budget is not None and self.bound > self._probed_budget * (1 + PRECISION)

    def prove(self, bound: float) -> None:
        if self._needed_share is None:
            self.bound = 0.0 if bound < self.smallest_share else min(self.bound, bound)
        else:
            self.bound = max(self.bound, bound)

    def guess_share(self, budget: float, relaxed: AnyFlows) -> None:
        """Begin to seek the greatest share for a budget, given the divisible design for it. ``close_gap`` ends it."""
        self._budget = budget
        self.bound = relaxed.bound
        self._start = relaxed.paths
        self._consider(np.zeros_like(self._modules.sizes))
        time = _SHARE_GUESS_TIME if self._scenarios.failures is None else _SURVIVING_GUESS_TIME
        with for_part_of_the_time(self._pricer.stopping, time):
            for work in _PASS_WORK:
                self._bisect_shares(relaxed.value, work)

    def _bisect_shares(self, relaxed_share: float, work: float) -> None:
        """Try the heuristic on shares between the best plan's and the divisible design's."""
        high = relaxed_share
        for attempt in range(1, _BISECTIONS + 1):
            share = (self.value + high) / 2
            if attempt == _BISECTIONS and high == relaxed_share:  # No try has failed, so the last is for everything.
                share = relaxed_share
            if not self.is_proved() and self.value < share:
                self._guess(share, work)
                if self.value < share:
                    high = share

    def least_cost(self, share: float, relaxed: AnyFlows) -> None:
        """Seek the least cost of a share, given the divisible design for it, as far as that was solved."""
        self.bound = max(relaxed.bound - self._tolerance.discount * share * relaxed.metric.paid, 0)
        self._seek_cost(share, relaxed, work=1)

    def probe(self, share: float, budget: float, relaxed: AnyFlows) -> None:
        """Seek whether a budget pays for a share, given the divisible design for that budget, which carries more."""
        self._probed_budget = budget
        self.bound = 0.0
        self._seek_cost(share, relaxed, work=_PASS_WORK[-1])

    def _seek_cost(self, share: float, relaxed: AnyFlows, work: float) -> None:
        self._needed_share = share
        self._start = relaxed.paths
        self._checked = set()
        self._metrics = self._metrics[self._given_count :]
        self._given_count = 0
        self._guess(share, work=0)
        with for_part_of_the_time(self._pricer.stopping, _HEURISTIC_TIME):
            if not self.is_proved():
                self._round_up_below_ceilings(share)
            if not self.is_proved():
                self._guess(share, work)
        self.close_gap(relaxed.metrics)

    def _guess(self, share: float, work: float) -> None:
        """Consider the plans that the heuristics make for a share, with a part of their full work. None only rounds."""
        start = self._start
        if self._offer.builds is not None and work > 0:
            for start in slope_scaling(self._scenarios, self._offer, self._start, share):
                self._round_up(start, share)
        if self._scenarios.failures is None:
            self._reroute(start, share, work)
            return
        self._round_up(start, share)
        if work > 0:
            needs = self._modules.needs(self._scenarios.peak_loads(start) * share, self._offer.links)
            counts = self._modules.next_cheaper(self._modules.covering(needs, self._room))
            self._thin(repaired(self._scenarios, self._offer, counts, self._start, start, share))

    def _reroute(self, start: Paths, share: float, work: float) -> None:
        """Consider the plan that round and reroute makes."""
        links = self._offer.links
        modules = with_build_costs(self._offer, links.added(self._pricer.loads(start) * share) > 0)
        heuristic = RoundAndReroute(self._scenarios, INTACT, links, modules, start, share)
        try:
            heuristic.improve(work)
        finally:  # A heuristic that was stopped still has its best plan.
            proposal = heuristic.best()
            if proposal is not None:
                self._consider(*proposal)
        # The kernel takes a load that needs millions of modules for one that has no cover, and a few units over a huge
        # capacity for noise.
        if proposal is None or self.best is None:
            self._round_up(start.used(), share)

    def _thin(self, proposal: Proposal) -> None:
        """Consider a plan; and for a cost, the same with one link after another made cheaper, the dearest first."""
        counts, paths = proposal
        self._consider(counts, paths)
        share = self._needed_share
        is_tried = np.zeros(len(counts), np.bool_)
        while share is not None and not self.is_proved():
            cheaper = self._modules.next_cheaper(counts)
            savings = np.where(is_tried, 0, ((counts - cheaper) * self._modules.prices).sum(axis=1))
            link = int(savings.argmax())
            if savings[link] <= 0 or self._offer.cost(counts) > self.value * _WORTH_THINNING:
                return
            thinner = counts.copy()
            thinner[link] = cheaper[link]
            is_tried[link] = True
            if not self._is_refuted(thinner):
                flows = self._check(thinner, paths, most_faults=1)
                if flows.carries(share, self._tolerance.slack):
                    counts, paths = thinner, flows.paths
                    is_tried[link] = counts[link].sum() > _MANY_TO_THIN

    def _is_refuted(self, counts: Floats) -> bool:
        """Whether some tolls that are already known show that counts cannot carry the share."""
        if not self._metrics:
            return False
        capacity = np.minimum(self._offer.links.capacity + self._modules.added(counts), HUGE_CAPACITY)
        tolls, paid = (np.array(part) for part in zip(*self._metrics, strict=True))
        return bool((tolls @ capacity < paid * self._least_share() * (1 - PRECISION)).any())

    def _round_up(self, paths: Paths, share: float) -> None:
        """Consider the modules that cover the loads of some routes."""
        links = self._offer.links
        needs = self._modules.needs(self._scenarios.peak_loads(paths) * share, links)
        self._consider(self._modules.covering(needs, self._room), paths)

    def _round_up_below_ceilings(self, share: float) -> None:
        """Consider a divisible design that stays a module below each ceiling of very many, so that it rounds up."""
        links = self._offer.links
        sizes = self._modules.sizes
        margins = np.where(sizes * _MANY_MODULES < links.room[:, None], sizes, 0).max(axis=1)
        if not margins[links.room < math.inf].any():
            return
        lowered = Links(links.capacity, links.room - margins, links.price)
        widest = flows_for(self._scenarios, Links.fixed(lowered.capacity + lowered.room), self._start)
        widest.most_share(enough=share)
        if widest.value >= share * (1 - SLACK):
            divisible = flows_for(self._scenarios, lowered, widest.paths)
            divisible.least_cost(share)
            self._round_up(divisible.paths, share)

    def consider_plan(self, plan: ModularPlan) -> None:
        """Consider what another search has found."""
        self._consider(plan.counts, plan.paths)

    def _consider_proposal(self, counts: Floats) -> None:
        """Consider the program's counts, rounded up and then cut back to the budget."""
        modules = self._modules
        whole = np.floor(counts)
        if not np.array_equal(whole, counts):
            room = self._room - modules.added(whole)
            whole += modules.covering(modules.added(counts - whole), room)
        if self._needed_share is None:
            whole = modules.within_budget(whole, self._budget * (1 + _COST_NOISE) - self._offer.build_cost(whole))
        self._consider(whole)

    def _consider(self, counts: Floats, paths: Paths | None = None) -> None:
        """Check some counts, unless they cannot make the best plan."""
        if not self._is_cheap_enough(self._offer.cost(counts)) or (self._modules.added(counts) > self._room).any():
            return
        if paths is not None or counts.tobytes() not in self._checked:
            self._check(counts, paths, self._MOST_FAULTS)

    def _check(self, counts: Floats, paths: Paths | None, most_faults: int) -> AnyFlows:
        """Keep some counts if they make the best plan so far, and note the tolls that show what they can carry."""
        share = self._needed_share
        slack = self._tolerance.slack
        added = self._modules.added(counts)
        self._checked.add(counts.tobytes())
        links = Links.fixed(self._offer.links.capacity + added)
        flows = flows_for(self._scenarios, links, paths or self._latest or self._start)
        try:
            if share is None:
                flows.most_share(slack=slack)
            else:
                flows.check(share, slack, most_faults)
        finally:
            cost = self._offer.cost(counts)
            if self._is_cheap_enough(cost) and (added <= self._room).all():
                self._keep_if_best(counts, cost, flows)
        if share is None or not flows.carries(share, slack):
            self._metrics += flows.metrics
        if self._scenarios.failures is not None:
            self._latest = flows.paths
        return flows

    def _is_cheap_enough(self, cost: float) -> bool:
        if self._needed_share is None:
            return cost <= self._budget * (1 + _COST_NOISE)
        return cost < self.value

    def _keep_if_best(self, counts: Floats, cost: float, flows: AnyFlows) -> None:
        if self._needed_share is None:
            if self.best is None or flows.value > self.value:
                self.best = ModularPlan(counts, cost, flows.value, flows.paths)
        elif flows.carries(self._needed_share, self._tolerance.slack):
            self.best = ModularPlan(counts, cost, self._needed_share, flows.paths)

    def close_gap(self, relaxed_metrics: list[Metric]) -> None:
        """Close the gap between the best plan and the bound, with one integer program for each scale that it needs."""
        if not self.is_proved():
            self._metrics += relaxed_metrics
        relaxed_bound = self.bound
        while not self.is_proved():
            program = Program(self._scenarios, self._offer, self._goal())
            self._given_count = 0
            self._add_new_metrics(program)
            if self._tighten(program) and self._check_proposals(program):
                continue
            if self.best is not None:  # HiGHS denies a plan that has been checked, so none of its bounds is kept.
                self.bound = relaxed_bound
                raise StoppedError(FAILED)
            self.bound = math.inf

    def _least_share(self) -> float:
        """The share that any plan of interest carries."""
        if self._needed_share is None:
            return self.value
        return self._needed_share * (1 - self._tolerance.discount)

    def _goal(self) -> Goal:
        if self._needed_share is None:
            if self.bound == math.inf:  # The divisible design failed, and so nothing sets the program's scale.
                raise StoppedError(FAILED)
            return Goal(True, self.value, self.bound, money=self._budget, most_cost=self._budget)
        likely_cost = self.value
        if self.best is None:
            prices = np.append(self._modules.prices, [] if self._offer.builds is None else self._offer.builds.prices)
            likely_cost = max(self.bound, float(prices[prices > 0].min()) if prices.any() else 1.0)
        share = self._least_share()
        return Goal(False, share, share, money=likely_cost, most_cost=self.value)

    def _tighten(self, program: Program) -> bool:
        """Whether the program may have a solution, once it has the cuts that its relaxation breaks."""
        least_share = self._least_share()

        on_builds = self._build_separator(program)

        def separate(point: Point, has_stalled: bool) -> tuple[list[Cut], list[Metric]]:
            cuts: list[Cut] = []
            if self.is_proved():
                return cuts, []
            if least_share and not has_stalled:
                if self._separator is not None:
                    cuts += self._separator.broken_by(point.counts, least_share)
                if on_builds is not None:
                    cuts += on_builds.broken_by(point.built[:, None], least_share)
            if len(cuts) >= _ENOUGH_CUTS or not program.lacks_flows or point.share <= 0:
                return cuts, []
            metrics = self._broken_metrics(point)
            return cuts + self._roundings(program, metrics), metrics

        is_possible = True  # It stays so if the time for cuts runs out.
        with for_part_of_the_time(self._pricer.stopping, _CUT_TIME):
            is_possible = program.tighten(separate, self.prove, _CUT_ROUNDS)
        return is_possible

    def _broken_metrics(self, point: Point) -> list[Metric]:
        """Metric inequalities that show why the capacities of a fractional plan do not carry its share."""
        capacity = self._offer.links.capacity + self._modules.added(point.counts)
        flows = flows_for(self._scenarios, Links.fixed(capacity), self._latest or self._start)
        share = point.share * (1 - _LEAST_LACK)
        flows.check(share, SLACK, self._MOST_FAULTS)
        if self._scenarios.failures is not None:
            self._latest = flows.paths
        return [] if flows.carries(share, SLACK) else flows.metrics

    def _roundings(self, program: Program, metrics: list[Metric]) -> list[Cut]:
        cuts = []
        for separator in filter(None, (self._separator, self._build_separator(program))):
            for metric in metrics:
                cuts += separator.rounded(metric.tolls, metric.paid * self._least_share())
        return cuts

    def _dive(self, program: Program) -> None:
        with for_part_of_the_time(self._pricer.stopping, _DIVING_TIME):
            counts = None if self.is_proved() else program.dive()
            if counts is not None:
                self._build_on(counts)

    def _search_locally(self) -> None:
        """On a small network, consider the plans that a local search makes of the best one for a cost."""
        scenarios, share = self._scenarios, self._needed_share
        if share is None or self.best is None or self._offer.modules is None or not suits(scenarios):
            return
        total = share * self._pricer.amounts.sum()
        routers = Routers(scenarios, scenarios.split(self.best.paths), self._offer.links.capacity + self._room == 0)

        def refute(counts: Floats, capacity: Floats) -> list[Metric]:
            for _, metric in routers.refutations(capacity):
                return [metric]
            if not self._pricer.is_limited and not self._is_cheap_enough(self._offer.cost(counts)):
                return []
            flows = self._check(counts, scenarios.joined(routers.plan({})), most_faults=1)
            if flows.carries(share, self._tolerance.slack):
                return []
            return [Metric(tolls, paid * share / total) for tolls, paid in flows.metrics]

        if not self.is_proved():
            LocalSearch(self._offer, self.best.counts, total, refute).run(self.is_proved, self._pricer.stopping)

    def _build_on(self, counts: Floats) -> None:
        """Consider the program's counts; and if they are too few, what repairing and thinning make of them."""
        self._consider_proposal(counts)
        if self._needed_share is None or self._offer.modules is None or self.is_proved():
            return
        if self._offer.cost(counts) < self.value * (1 - PRECISION):
            proposal = repaired(
                self._scenarios,
                self._offer,
                np.floor(counts),
                self._start,
                self._latest or self._start,
                self._needed_share,
            )
            self._thin(proposal)

    def _build_separator(self, program: Program) -> Separator | None:
        """To build on a link is to buy one module that holds all that the link could use."""
        if self._offer.builds is None:
            return None
        return Separator(self._scenarios, self._offer, program.most_added[:, None], is_for_builds=True)

    def _check_proposals(self, program: Program) -> bool:
        """Whether the program has a solution.

        It is solved, and its optimum checked, until the best plan is proved or the program needs another scale.
        """
        self._dive(program)
        with for_part_of_the_time(self._pricer.stopping, _LOCAL_SEARCH_TIME):
            self._search_locally()
        self._add_new_metrics(program)
        program.start_on(self._solver)
        last_counts = np.empty(0)
        while not self.is_proved() and program.suits(self._goal()):
            start = None if self.best is None else self.best.counts
            counts = program.solve(self._solver, start, self._consider_proposal, self.prove)
            if counts is None:
                return False
            self._consider_proposal(counts)
            if program.lacks_flows:
                with for_part_of_the_time(self._pricer.stopping, _HEURISTIC_TIME):
                    self._build_on(counts)
            if not self.is_proved() and np.array_equal(counts, last_counts):
                # The inequality that these counts break is within HiGHS's tolerance, so they would come for ever.
                raise StoppedError(FAILED)
            last_counts = counts
            self._add_new_metrics(program)
        return True

    def _add_new_metrics(self, program: Program) -> None:
        for metric in self._metrics[self._given_count :]:
            program.add_metric(metric)
            program.add_cuts(self._roundings(program, [metric]))
        self._given_count = len(self._metrics)
