"""A design from its arguments to the plan that is checked and recorded."""

import math
from contextlib import closing, suppress
from functools import partial

import numpy as np

from narrows.control import progress
from narrows.control.stopping import for_part_of_the_time
from narrows.designing import curve
from narrows.designing.divisible import PRECISION, Flows
from narrows.designing.links import SLACK, Links, Offer
from narrows.designing.modular import Modular
from narrows.designing.pricing import Pricer
from narrows.designing.record import DesignRecord, Found, make_design
from narrows.errors import InputError, listed
from narrows.kernels import StoppedError
from narrows.kernels.stopping import StopCondition
from narrows.model.demands import Demands
from narrows.model.metadata import SNDLIB
from narrows.model.network_data import NetworkData
from narrows.model.paths import Paths
from narrows.model.values import elements_of
from narrows.query.numbers import Floats, amount, to_float
from narrows.upgrading.highs import FAILED, Highs
from narrows.upgrading.query import for_flows

#: Under a time limit, the plan gets this share of the time, and today's share the rest.
_PLAN_TIME = 0.95
_SHUT = "every route that it may take has an edge with no capacity, which cannot be upgraded"


def design(
    net: NetworkData,
    demands: Demands,
    budget: object,
    limits: object,
    where: object,
    stopping: StopCondition,
    **offered: object,
) -> DesignRecord:
    """``offered`` are the capacity, its maximum, the cost and the step."""
    money = None if budget is None else to_float(amount(budget, "budget"))
    has_own_modules = net.metadata.convention == SNDLIB and offered["cost"] is None is offered["step"]
    offered |= _own_modules(net) if has_own_modules else {}
    net, offered["capacity"] = for_flows(net, offered["capacity"], offered["max_capacity"])
    offer = Offer(net, where=where, **offered)
    search = _Search(Pricer(net, demands, offer.of_arc, limits, where, stopping), offer, money)
    return make_design(search.run(), search.pricer, offer, money, has_own_modules)


def _own_modules(net: NetworkData) -> dict[str, object]:
    column = net.edges.columns.get("module_capacity")
    lists = [] if column is None or column.labels is None else list(map(elements_of, column.labels))
    kinds = range(max((len(each or ()) for each in lists), default=0))
    names = {"step": "module_capacity", "cost": "module_cost"}
    own = {key: [f"coalesce({name}[{kind}], 0)" for kind in kinds] for key, name in names.items()}
    return dict(own) if kinds else {"cost": math.inf}


class _Search:
    def __init__(self, pricer: Pricer, offer: Offer, budget: float | None) -> None:
        self.pricer, self._offer, self._budget = pricer, offer, budget
        self._seconds = pricer.stopping.seconds_left()
        self._found = Found("unknown", 0.0 if budget is None else math.inf)
        #: The search in hand, and whether it is for a share.
        self._current: tuple[Flows | Modular, bool] | None = None
        self._modular: Modular | None = None

    def run(self) -> Found:
        pricer, found = self.pricer, self._found
        progress.describe(self._describe)
        if not len(pricer.sources):
            if self._budget is not None:
                raise InputError(f"{pricer.demands.table.origin} has no demand above 0, so nothing bounds the share.")
            return Found("optimal", 0.0, share=1.0, base_share=math.inf, paths=Paths.of([], []))
        start = None
        try:
            pricer.find_limits()
            if (start := self._first_routes()) is None:
                return found
            found.reason = "the time limit came before a proof"
            with for_part_of_the_time(pricer.stopping, _PLAN_TIME), closing(Highs()) as highs:
                self._plan(start, highs)
        except StoppedError as stop:
            found.reason = f"the {stop} came before a proof"
        if start is not None:
            with suppress(StoppedError):
                found.base_share = self._share_of(self._offer.links.capacity, start)
        if found.paths is not None and self._offer.modules is None:
            found.curve = partial(self._curve, found.paths, found.share, found.base_share)
        return found

    def _describe(self) -> str:
        if self._current is None or math.isnan(self._current[0].value):
            return "finding routes"
        value, bound, is_share = self._current[0].value, self._current[0].bound, self._current[1]
        gap = abs(value - bound) / (max(value, bound) or 1)
        words = f"share {value:g}, at most {bound:g}" if is_share else f"cost {value:g}, at least {bound:g}"
        return words + f", gap {gap:.2%}" * math.isfinite(gap)

    def _first_routes(self) -> Paths | None:
        """None if some demand has no route."""
        pricer, demands, links = self.pricer, self.pricer.demands, self._offer.links
        tolls = np.minimum(links.price, 1e6 * np.median(links.price) or math.inf)
        least, start = pricer.cheapest(np.where(links.capacity + links.room > 0, tolls, math.inf))
        if len(lost := np.flatnonzero(least == math.inf)):
            first, net = int(lost[0]), pricer.net.original
            ends = (net.node_name(each.item(first)) for each in (demands.sources, demands.targets))
            is_shut = pricer.cheapest(tolls)[0][first] < math.inf
            others = f", one of {len(lost):,} such," * (len(lost) > 1)
            self._found.status, self._found.bound, self._found.base_share = "infeasible", None, 0.0
            self._found.reason = (
                f"the demand from {' to '.join(ends)} ({demands.table.place(demands.rows.item(first))}){others} "
                f"cannot travel: {_SHUT if is_shut else pricer.why_no_route(first)}"
            )
            return None
        return start._replace(amounts=demands.amounts[start.demands])

    def _share_of(self, capacity: Floats, start: Paths) -> float | None:
        flows = Flows(self.pricer, Links.fixed(capacity), start)
        flows.most_share()
        return flows.value if flows.is_within(PRECISION) else None

    def _plan(self, start: Paths, highs: Highs) -> None:
        pricer, links, budget, found = self.pricer, self._offer.links, self._budget, self._found
        if budget is not None:
            self._refuse_endless_share(budget)
        widest = Flows(pricer, Links.fixed(links.capacity + links.room), start)
        self._current = widest, True
        widest.most_share(enough=1 if budget is None else math.inf)
        is_enough = widest.value >= 1 - SLACK
        if budget is None and not is_enough and widest.bound >= 1:
            raise StoppedError(FAILED)
        if budget is None and is_enough and self._least_cost(1, widest.paths, highs):
            return
        if budget is None:
            found.status, found.bound, budget = "infeasible", None, math.inf
            found.reason = "no plan carries every demand"
        self._most_share(budget, widest, highs)
        self._least_cost(found.share, found.paths or widest.paths, highs)
        if found.status == "infeasible":
            found.reason = f"no plan carries every demand; the most possible is a share of {self._ceiling(widest)}"

    def _ceiling(self, widest: Flows) -> str:
        """The greatest share, and the edges with a toll in its proof."""
        share, tolls, graph = self._found.share, widest.metric.tolls, self.pricer.net.original.graph
        rows = np.unique(graph.rows(self._offer.arcs[tolls > 1e-9 * tolls.max()])).tolist()
        held = f", held back by the {'edges' if rows[1:] else 'edge'} {listed(rows)}" * bool(rows)
        return f"{share:.{6 if share < 0.99999 else 12}g}{held}"

    def _refuse_endless_share(self, budget: float) -> None:
        links = self._offer.links
        is_endless = (links.capacity == math.inf) | (
            (links.room == math.inf) & ((links.price == 0) | (budget == math.inf))
        )
        if is_endless.any() and (self.pricer.cheapest(np.where(is_endless, 0, math.inf))[0] < math.inf).all():
            raise InputError(
                "Nothing bounds the share: every demand has a route that takes any amount. Give the edges a finite "
                "capacity, and either a max_capacity, or a cost above 0 and a finite budget."
            )

    def _most_share(self, budget: float, widest: Flows, highs: Highs) -> None:
        flows, found = widest, self._found
        search: Flows | Modular = widest
        try:
            if budget < math.inf and widest.value:
                links = self._offer.links
                search = flows = Flows(
                    self.pricer, links if budget else Links.fixed(links.with_all_that_is_free().capacity), widest.paths
                )
                self._current = flows, True
                try:
                    flows.most_share(budget, enough=widest.value)
                finally:
                    flows.bound = min(flows.bound, widest.bound)
            if self._offer.modules is not None:
                search = self._modular = Modular(self.pricer, self._offer, highs)
                self._current = search, True
                search.most_share(budget, flows)
        finally:
            self._note(search, None)
            if found.status != "infeasible":
                found.bound = max(search.bound, found.share)
        if found.share < search.bound * (1 - PRECISION):
            raise StoppedError(FAILED)

    def _least_cost(self, share: float, start: Paths, highs: Highs) -> bool:
        """False if no plan carries the share."""
        found, is_goal = self._found, self._budget is None and self._found.status != "infeasible"
        flows = Flows(self.pricer, self._offer.links, start)
        search: Flows | Modular = flows
        self._current = flows, False
        if self._budget is not None:
            found.reason = "the time limit came before a proof that no cheaper plan has this share"
        try:
            if self._offer.modules is None and share:
                flows.least_cost(share)
            elif share:
                with for_part_of_the_time(self.pricer.stopping, 0.5):
                    flows.least_cost(share)
                search = self._modular or Modular(self.pricer, self._offer, highs)
                self._current = search, False
                search.least_cost(share, flows)
        finally:
            if share:
                self._note(search, share)
            found.bound = min(search.bound, search.value) if is_goal else found.bound
        if search.value == math.inf:
            return False
        if share and search.bound < search.value * (1 - PRECISION):
            raise StoppedError(FAILED)
        if found.status != "infeasible":
            found.status, found.reason = "optimal", None
        return True

    def _note(self, search: Flows | Modular, share: float | None) -> None:
        """Its best plan, if it has one. ``share`` is the one that it was given."""
        found = self._found
        if isinstance(search, Modular) and search.best is not None:
            found.counts, _, found.share, found.paths = search.best
        elif self._offer.modules is None and isinstance(search, Flows) and search.value < math.inf:
            found.share, found.paths = search.value if share is None else share, search.paths
        if found.paths is not None and found.status == "unknown":
            found.status = "feasible"

    def _curve(self, paths: Paths, share: float, base_share: float | None) -> list[tuple[float, float]]:
        """It gets the time limit anew, and is then less detailed."""
        self.pricer.stopping.restart(self._seconds)
        links, points = self._offer.links, list[curve.Point]()
        free = links.with_all_that_is_free().capacity
        with suppress(StoppedError):
            first = base_share if np.array_equal(free, links.capacity) else self._share_of(free, paths)
            if first is not None:
                points.append(curve.Point(min(first, share), 0, 0))
            if first is not None and first < share:
                curve.fill(points, Flows(self.pricer, links, paths), share)
        today = [(0.0, base_share)] if base_share is not None and points and base_share < points[0].share else []
        inner = [(each.cost, each.share) for each in curve.corners(points) if each.share < share * (1 - SLACK)]
        return [*today, *inner]
