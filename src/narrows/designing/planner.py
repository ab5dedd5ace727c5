"""A design from its arguments to the plan that is checked and recorded."""

import math
from contextlib import closing, suppress
from functools import partial

import numpy as np

from narrows.control import progress
from narrows.control.stopping import for_part_of_the_time
from narrows.designing import binding, curve
from narrows.designing.building import Building
from narrows.designing.divisible import PRECISION
from narrows.designing.links import Links, Offer
from narrows.designing.modular import Modular
from narrows.designing.pricing import Pricer
from narrows.designing.probes import probe_shares
from narrows.designing.record import BestDesign, DesignRecord, make_design, purchases_of
from narrows.designing.scenarios import INTACT, Scenarios, Stranded, failures_of
from narrows.designing.sndlib import Terms, with_sndlib_terms
from narrows.designing.surviving import AnyFlows, SurvivingFlows, flows_for
from narrows.designing.tolerance import SLACK
from narrows.errors import InputError, listed
from narrows.kernels import StoppedError
from narrows.kernels.stopping import StopCondition
from narrows.lp import FAILED
from narrows.lp.integer import IntegerSolver
from narrows.model.demands import Demands
from narrows.model.network_data import NetworkData
from narrows.model.paths import Paths
from narrows.query.numbers import Floats, amount, to_float
from narrows.upgrading.query import for_flows

#: Under a time limit, the plan gets this share of the time. The rest is kept so that today's share can be given too.
_PLAN_TIME = 0.95
#: Under a time limit, the divisible design may take this share of what is left. No better bound comes before it
#: is solved, and the rest is enough to round it to modules.
_RELAXATION_TIME = 0.8
#: For the first routes, a price counts as at most this many times the median. A huge stand-in for "not for sale" would
#: otherwise cost the other prices their digits.
_MOST_PRICE_RATIO = 1e6
#: A toll below this share of the greatest is the solver's noise, and does not show that its edge holds the share back.
_LEAST_TOLL = 1e-9


def design(
    net: NetworkData,
    demands: Demands,
    budget: object,
    limits: object,
    where: object,
    stopping: StopCondition,
    *,
    capacity: object,
    max_capacity: object,
    cost: object,
    step: object,
    build_cost: object = None,
    failure: object = None,
) -> DesignRecord:
    """The cheapest design that carries all the demands, or the one that carries their greatest share for a budget."""
    money = None if budget is None else to_float(amount(budget, "budget"))
    (demands, limits, cost, step), notes = with_sndlib_terms(
        net, Terms(demands, limits, cost, step), build_cost is not None
    )
    net, capacity = for_flows(net, capacity, max_capacity)
    offer = Offer(net, capacity, max_capacity, cost, step, where, demands.amounts, build_cost)
    failures = None if failure is None else failures_of(net, failure)
    pricer = Pricer(net, demands, offer.of_arc, limits, where, stopping)
    scenarios = Scenarios(pricer, offer, failures)
    best = _Search(scenarios, offer, money).run()
    return make_design(best, scenarios, offer, money, notes)


class _Search:
    """The searches of one design, in order. What each finds is kept, whenever it is stopped."""

    def __init__(self, scenarios: Scenarios, offer: Offer, budget: float | None) -> None:
        self._scenarios = scenarios
        self._pricer = scenarios.pricer
        self._offer = offer
        self._budget = budget
        self._seconds = self._pricer.stopping.seconds_left()
        self._best = BestDesign("unknown", bound=0.0 if budget is None else math.inf)
        #: The search in hand, and whether it is for a share, for the line of progress.
        self._current: tuple[AnyFlows | Modular, bool] | None = None
        #: The search for modules that found the greatest share. It goes on to that share's least cost.
        self._modular: Modular | None = None
        #: The scenarios in the proof that no share is greater. The proof of that share's least cost may have others.
        self._holding_share: set[int] = set()

    def run(self) -> BestDesign:
        pricer = self._pricer
        best = self._best
        progress.describe(self._describe)
        if len(pricer.sources) == 0:
            if self._budget is not None:
                raise InputError(f"{pricer.demands.table.origin} has no demand above 0, so nothing bounds the share.")
            return BestDesign("optimal", bound=0.0, share=1.0, base_share=math.inf, paths=Paths.of([], []))
        start = None
        try:
            pricer.find_limits()
            start = self._first_routes()
            if start is None:
                return best
            best.reason = "the time limit came before a proof"  # It stays if the plan's part of the time runs out.
            with for_part_of_the_time(pricer.stopping, _PLAN_TIME), closing(IntegerSolver()) as solver:
                self._plan(start, solver)
        except StoppedError as cause:
            best.reason = f"the {cause} came before a proof"
        if start is not None:
            with suppress(StoppedError):
                best.base_share = self._share_of(self._offer.links.capacity, start)
        if best.paths is not None and self._offer.is_linear:
            best.curve = partial(self._curve, best.paths, best.share, best.base_share)
        if best.paths is not None and self._scenarios.failures is not None and best.share > 0:
            self._find_binding(best.paths)
        best.binding |= self._holding_share
        return best

    def _find_binding(self, paths: Paths) -> None:
        """Add the scenarios that bind the plan. Those of a linear cost are known from its proof."""
        best = self._best
        offer = self._offer
        bought = purchases_of(offer, self._scenarios.peak_loads(paths) * best.share, best.counts, self._budget)
        counts = bought.added[:, None] if offer.modules is None else bought.counts
        if self._budget is not None or best.status == "infeasible":
            best.binding |= binding.holding_back(self._scenarios, offer, counts, paths, best.share)
        if not offer.is_linear:
            best.binding |= binding.needing_upgrades(self._scenarios, offer, counts, paths, best.share)

    def _flows(self, links: Links, start: Paths) -> AnyFlows:
        return flows_for(self._scenarios, links, start)

    def _discrete_search(self, solver: IntegerSolver) -> Modular:
        kind = Building if self._offer.modules is None else Modular
        return kind(self._scenarios, self._offer, solver)

    def _describe(self) -> str:
        """The line of progress."""
        if self._current is None:
            return "finding routes"
        search, seeks_share = self._current
        value, bound = search.value, search.bound
        if math.isnan(value):
            return "finding routes"
        words = f"share {value:g}, at most {bound:g}" if seeks_share else f"cost {value:g}, at least {bound:g}"
        gap = abs(value - bound) / (max(value, bound) or 1)
        if math.isfinite(gap):
            words += f", gap {gap:.2%}"
        return words

    def _first_routes(self) -> Paths | None:
        """Each demand on its cheapest route at the links' prices; or None, with the reason noted, if one has none."""
        links = self._offer.links
        prices = links.price
        median = np.median(prices)
        if median > 0:
            prices = np.minimum(prices, _MOST_PRICE_RATIO * median)
        start = self._scenarios.cheapest_plan(np.where(links.capacity + links.room > 0, prices, math.inf))
        if not isinstance(start, Stranded):
            return start
        least_with_shut_links, _ = self._pricer.cheapest(self._scenarios.closing(start.scenario, prices))
        self._best.status = "infeasible"
        self._best.bound = None
        self._best.base_share = 0.0
        self._best.reason = self._why_stranded(start, least_with_shut_links[start.demands[0]] < math.inf)
        self._best.binding = {start.scenario}
        self._best.stranded = start.demands.item(0)
        return None

    def _why_stranded(self, stranded: Stranded, needs_shut_link: bool) -> str:
        demand = stranded.demands.item(0)
        subject = self._pricer.demand_name(demand)
        if len(stranded.demands) > 1:
            subject += f", one of {len(stranded.demands):,} such,"
        if needs_shut_link:
            cause = "every route that it may take has an edge with no capacity, which cannot be upgraded"
        elif stranded.scenario == INTACT:
            cause = self._pricer.why_no_route(demand)
        elif self._pricer.is_joined(demand, self._scenarios.failed_links.of(stranded.scenario)):
            cause = "no route that is left meets its limits"
        else:
            cause = "no route is left"
        when = "" if stranded.scenario == INTACT else f" if {self._scenarios.name(stranded.scenario)} fails"
        return f"{subject} cannot travel{when}: {cause}"

    def _share_of(self, capacity: Floats, start: Paths) -> float | None:
        """The greatest share that some capacities carry, or None if it could not be proved."""
        flows = self._flows(Links.fixed(capacity), start)
        flows.most_share()
        return flows.value if flows.is_within(PRECISION) else None

    def _plan(self, start: Paths, solver: IntegerSolver) -> None:
        """Find the plan. Each search starts from the *widest* design, in which every link has all that it may have."""
        links = self._offer.links
        if self._budget is not None:
            self._refuse_endless_share(self._budget)
        widest = self._flows(Links.fixed(links.capacity + links.room), start)
        self._current = widest, True
        if self._budget is None:
            widest.most_share(enough=1, slack=links.tolerance.slack)
            self._carry_everything(widest, solver)
        else:
            widest.most_share()
            self._carry_most(self._budget, widest, solver)

    def _carry_everything(self, widest: AnyFlows, solver: IntegerSolver) -> None:
        """Find the cheapest plan for all the demands; or if there is none, for their greatest share."""
        slack = self._offer.links.tolerance.slack
        if widest.carries(1, slack):
            if self._least_cost(1, widest.paths, solver):
                return
        elif widest.bound >= 1 - slack / 10:  # Neither a plan nor a proof that there is none.
            raise StoppedError(FAILED)
        self._best.status = "infeasible"
        self._best.bound = None
        self._best.reason = "no plan carries every demand"
        widest.bound = min(widest.bound, 1)  # Its search may have ended at a share of 1, before it had a bound.
        self._carry_most(math.inf, widest, solver)
        self._best.reason = f"no plan carries every demand; the most possible is {self._describe_share(widest)}"

    def _carry_most(self, budget: float, widest: AnyFlows, solver: IntegerSolver) -> None:
        """Find the greatest share for a budget, and then the cheapest plan for that share."""
        self._most_share(budget, widest, solver)
        start = widest.paths if self._best.paths is None else self._best.paths
        self._least_cost(self._best.share, start, solver)

    def _describe_share(self, widest: AnyFlows) -> str:
        """The greatest share in words, with the edges that have a toll in its proof."""
        share = self._best.share
        digits = 6 if share < 0.99999 else 12  # A share that is nearly 1 must not be shown as 1.
        words = f"a share of {share:.{digits}g}"
        tolls = widest.metric.tolls
        tolled_arcs = self._offer.arcs[tolls > _LEAST_TOLL * tolls.max()]
        rows = np.unique(self._pricer.net.graph.rows(tolled_arcs)).tolist()
        if rows:
            noun = "edge" if len(rows) == 1 else "edges"
            words += f", held back by the {noun} {listed(rows)}"
        if isinstance(widest, SurvivingFlows):
            for scenario in widest.proofs.keys() - {INTACT}:
                words += f" if {self._scenarios.name(scenario)} fails"
        return words

    def _refuse_endless_share(self, budget: float) -> None:
        links = self._offer.links
        can_grow_for_ever = links.room == math.inf
        if budget < math.inf:
            can_grow_for_ever &= links.price == 0
        is_endless = (links.capacity == math.inf) | can_grow_for_ever
        if not is_endless.any():
            return
        if not isinstance(self._scenarios.cheapest_plan(np.where(is_endless, 0, math.inf)), Stranded):
            raise InputError(
                "Nothing bounds the share: every demand has a route that takes any amount. Give the edges a finite "
                "capacity, and either a max_capacity, or a cost above 0 and a finite budget."
            )

    def _most_share(self, budget: float, widest: AnyFlows, solver: IntegerSolver) -> None:
        """Find the greatest share for a budget: with divisible capacity, and then in modules if it comes in those."""
        best = self._best
        divisible = widest
        search: AnyFlows | Modular = widest
        try:
            if budget < math.inf and widest.value > 0:
                divisible = self._flows(self._links_for(budget), widest.paths)
                search = divisible
                self._current = search, True
                try:
                    divisible.most_share(budget, enough=widest.value)
                finally:
                    divisible.bound = min(divisible.bound, widest.bound)
            if not self._offer.is_linear:
                self._modular = self._discrete_search(solver)
                search = self._modular
                self._current = search, True
                self._modular.guess_share(budget, divisible)
                if budget < math.inf:
                    new_search = partial(self._discrete_search, solver)
                    probe_shares(self._modular, new_search, self._scenarios, budget, divisible)
                self._modular.close_gap(divisible.metrics)
        finally:
            self._keep_plan(search, None)
            if best.status != "infeasible":
                best.bound = max(search.bound, best.share)
            self._note_what_holds_share(widest, divisible)
        if best.share < search.bound * (1 - PRECISION):
            raise StoppedError(FAILED)

    def _note_what_holds_share(self, widest: AnyFlows, divisible: AnyFlows) -> None:
        """Note the scenarios of the proof that the share has reached: that of the room, or else that of the budget."""
        best = self._best
        for flows in (widest, divisible):
            is_reached = best.share >= flows.bound * (1 - PRECISION)
            if isinstance(flows, SurvivingFlows) and (is_reached or best.status == "infeasible"):
                self._holding_share = set(flows.proofs)
                return

    def _links_for(self, budget: float) -> Links:
        """The links on offer. With a budget of 0 they have what is free, and no room."""
        links = self._offer.links
        return links if budget > 0 else Links.fixed(links.with_all_that_is_free().capacity)

    def _least_cost(self, share: float, start: Paths, solver: IntegerSolver) -> bool:
        """Whether some plan carries a share. The cheapest one is kept."""
        best = self._best
        if self._budget is not None:
            best.reason = "the time limit came before a proof that no cheaper plan has this share"
        if share > 0:
            search = self._search_least_cost(share, start, solver)
            if search.bound == math.inf:
                return False
            if search.bound < search.value * (1 - PRECISION):
                raise StoppedError(FAILED)
        if best.status != "infeasible":
            best.status = "optimal"
            best.reason = None
        return True

    def _search_least_cost(self, share: float, start: Paths, solver: IntegerSolver) -> AnyFlows | Modular:
        """The finished search for a share's least cost: with divisible capacity, or in modules if it comes in those."""
        bound_is_on_cost = self._budget is None and self._best.status != "infeasible"
        divisible = self._flows(self._offer.links, start)
        search: AnyFlows | Modular = divisible
        self._current = search, False
        try:
            if self._offer.is_linear:
                divisible.least_cost(share)
            else:
                with for_part_of_the_time(self._pricer.stopping, _RELAXATION_TIME):
                    divisible.least_cost(share)
                search = self._modular or self._discrete_search(solver)
                self._current = search, False
                search.least_cost(share, divisible)
        finally:
            self._keep_plan(search, share)
            if bound_is_on_cost:
                self._best.bound = min(search.bound, search.value)
        return search

    def _keep_plan(self, search: AnyFlows | Modular, given_share: float | None) -> None:
        """Keep a search's best plan, if it has one. ``given_share`` is None if the search was for a share."""
        best = self._best
        if isinstance(search, Modular):
            if search.best is not None:
                best.counts = search.best.counts
                best.share = search.best.share
                best.paths = search.best.paths
        elif self._offer.is_linear and search.value < math.inf:
            best.share = search.value if given_share is None else given_share
            best.paths = search.paths
            if isinstance(search, SurvivingFlows):
                best.binding = set(search.proofs)
        if best.paths is not None and best.status == "unknown":
            best.status = "feasible"

    def _curve(self, paths: Paths, share: float, base_share: float | None) -> list[tuple[float, float]]:
        """The (cost, share) corners before the plan's own. They get the time limit anew, and are fewer if it comes."""
        self._pricer.stopping.restart(self._seconds)
        links = self._offer.links
        free_capacity = links.with_all_that_is_free().capacity
        points: list[curve.Point] = []
        with suppress(StoppedError):
            free_share = base_share
            if not np.array_equal(free_capacity, links.capacity):
                free_share = self._share_of(free_capacity, paths)
            if free_share is not None:
                points.append(curve.Point(min(free_share, share), cost=0, slope=0))
                if free_share < share:
                    curve.fill(points, self._flows(links, paths), share)
        corners = [(point.cost, point.share) for point in curve.corners(points) if point.share < share * (1 - SLACK)]
        if base_share is not None and points and base_share < points[0].share:
            corners.insert(0, (0.0, base_share))
        return corners
