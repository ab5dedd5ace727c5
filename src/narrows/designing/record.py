"""What a design returns: plain data, worked out anew from its routes. Its fields are as in ``narrows.results``."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from narrows.control.stopping import Status
from narrows.designing.links import Offer
from narrows.designing.pricing import Pricer
from narrows.designing.scenarios import INTACT, Scenarios
from narrows.designing.tolerance import SLACK
from narrows.model.demands import Demands
from narrows.model.failures import Failures
from narrows.model.network_data import NetworkData
from narrows.model.paths import Paths
from narrows.query.numbers import Floats
from narrows.routing.deferred import Later, deferring
from narrows.upgrading.plan import Number

if TYPE_CHECKING:
    import polars

Points = list[tuple[Number, Number]]

#: Figures are given to this many digits. Those after them are the noise of sums of floats.
_DIGITS = 12
#: A whole figure below this is given as an integer. A larger one would show digits that a float does not hold.
_LARGEST_WHOLE = 1e15


@dataclass
class BestDesign:
    """The best plan and bound that a search has so far. The amounts of ``paths`` are for whole demands."""

    status: Status
    bound: float | None
    reason: str | None = None
    share: float = 0.0
    base_share: float | None = None
    paths: Paths | None = None
    #: The count of each link's modules of each kind.
    counts: Floats | None = None
    #: A function that gives the curve's (cost, share) points before the plan's own.
    curve: Callable[[], list[tuple[float, float]]] | None = None
    #: The scenarios that bind it.
    binding: set[int] = field(default_factory=set)
    #: The demand that the reason names, if it has no route.
    stranded: int | None = None


@deferring("routes", "curve")
@dataclass
class DesignRecord:
    kind: ClassVar[str] = "design"
    status: Status
    bound: Number | None
    reason: str | None
    share: Number
    base_share: Number | None
    cost: Number
    upgrades: dict[int, Number]
    flows: list[Number]
    modules: dict[int, dict[Number, int]]
    routes: "polars.DataFrame"
    curve: Points
    net: NetworkData = field(repr=False)
    demands: Demands = field(repr=False)
    offer: Offer = field(repr=False)
    has_budget: bool = field(repr=False)
    #: The routes on the network's own arcs, with the amounts that they carry.
    paths: Paths = field(repr=False)
    #: For each link: its load, its greatest load in any scenario, the capacity that it adds, and what that costs.
    loads: Floats = field(repr=False)
    peak_loads: Floats = field(repr=False)
    added: Floats = field(repr=False)
    spent: Floats = field(repr=False)
    #: The count of each link's modules of each kind. It has no columns if capacity is divisible.
    counts: Floats = field(repr=False)
    #: Sentences on what the design took from an SNDlib file, and what it left out.
    notes: list[str] | None = None
    #: The kind and the label of each failure that binds. This and ``failures`` are None unless it must survive any.
    binding: list[tuple[str, Hashable]] | None = None
    failures: Failures | None = field(default=None, repr=False)
    #: The numbers of the failures that bind.
    binding_failures: list[int] = field(default_factory=list, repr=False)
    #: The demand that the reason names, if it has no route.
    stranded: int | None = field(default=None, repr=False)


class Purchases(NamedTuple):
    """What a plan buys on each link, as in ``DesignRecord``."""

    added: Floats
    spent: Floats
    counts: Floats


def tidy(values: ArrayLike) -> list[Number]:
    """The values without the noise of floats, and as integers where they are whole."""
    return [_tidy_number(value) for value in np.asarray(values, np.float64).tolist()]


def _tidy_number(value: float) -> Number:
    if value == 0:  # Most links of a large network have nothing, and need no formatting.
        return 0
    number = float(f"{value:.{_DIGITS}g}")
    if abs(number) < _LARGEST_WHOLE and number.is_integer():
        return int(number)
    return number


def make_design(
    best: BestDesign, scenarios: Scenarios, offer: Offer, budget: float | None, notes: list[str]
) -> DesignRecord:
    """The record of a search's best plan, which is checked first."""
    pricer = scenarios.pricer
    net = pricer.net
    routings = scenarios.split(_carried_paths(best))
    paths = routings.setdefault(INTACT, Paths.of([], []))
    loads = pricer.loads(paths)
    peak_loads = scenarios.peak_of(routings)
    purchases = purchases_of(offer, peak_loads, best.counts, budget)
    cost = math.fsum(purchases.spent)
    is_affordable = budget is None or cost <= budget * (1 + SLACK)
    for scenario, routing in routings.items():
        _check(scenarios, scenario, offer, routing, best.share, purchases.added, is_affordable)
    if scenarios.failures is not None and len(scenarios.unserved(routings)):
        raise RuntimeError("the plan fails its check: a failure has no routes")

    bound = best.bound
    if best.status == "optimal":
        bound = cost if budget is None else best.share
    original_paths = paths._replace(arcs=pricer.network_arcs.take(paths.arcs))
    row_of_link = net.graph.rows(offer.arcs)
    added_by_row = np.bincount(row_of_link, purchases.added, net.graph.edge_count)
    upgraded_rows = np.flatnonzero(added_by_row)
    failures = scenarios.failures
    numbers = sorted(scenario - 1 for scenario in best.binding - {INTACT})
    return DesignRecord(
        status=best.status,
        bound=None if bound is None else _tidy_number(bound),
        reason=best.reason,
        share=_tidy_number(best.share),
        base_share=None if best.base_share is None else _tidy_number(best.base_share),
        cost=_tidy_number(cost),
        upgrades=dict(zip(upgraded_rows.tolist(), tidy(added_by_row[upgraded_rows]), strict=True)),
        flows=tidy(np.bincount(row_of_link, loads, net.graph.edge_count)),
        modules=_modules_by_row(offer, purchases.counts, row_of_link),
        routes=cast("polars.DataFrame", Later(_routes_table, net, pricer.demands, original_paths)),
        curve=cast(Points, Later(_curve_points, best, cost)),
        net=net,
        demands=pricer.demands,
        offer=offer,
        has_budget=budget is not None,
        paths=original_paths,
        loads=loads,
        added=purchases.added,
        spent=purchases.spent,
        counts=purchases.counts,
        notes=notes or None,
        binding=None if failures is None else [(failures.kind_of(each), failures.label(each)) for each in numbers],
        failures=failures,
        binding_failures=numbers,
        stranded=best.stranded,
        peak_loads=peak_loads,
    )


def _carried_paths(best: BestDesign) -> Paths:
    """The routes that carry something, in the order of their demands, with their amounts at the plan's share."""
    paths = Paths.of([], []) if best.paths is None else best.paths
    paths = paths._replace(amounts=paths.amounts * best.share).used()
    return paths.take(np.argsort(paths.demands, kind="stable"))


def purchases_of(offer: Offer, loads: Floats, counts: Floats | None, budget: float | None) -> Purchases:
    """What some loads need: divisible capacity, or those of the search's modules that they cannot do without."""
    links = offer.links
    modules = offer.modules
    if modules is None:
        added = links.added(loads)
        if counts is not None:  # Noise in a load must not bring on a build cost.
            added = np.where(counts.any(axis=1), added, 0)
        cost = float(added @ links.price) + offer.build_cost(added[:, None])
        if budget is not None and cost > budget * (1 + SLACK / 2):
            # A small excess over a large capacity has few true digits, so each load gives up its last ones.
            paid_loads = np.where(added > 0, loads, 0)
            added = (added - paid_loads * (cost - budget) / float(paid_loads @ links.price)).clip(min=0)
        spent = added * links.price
        counts = np.zeros((len(added), 0))
    else:
        if counts is None:
            counts = np.zeros_like(modules.sizes)
        counts = modules.without_spare(counts, modules.needs(loads, links))
        added = modules.added(counts)
        spent = (counts * modules.prices).sum(axis=1)
    if offer.builds is not None:
        spent += offer.builds.spent(added > 0)
    return Purchases(added, spent, counts)


def _modules_by_row(offer: Offer, counts: Floats, row_of_link: NDArray[np.int32]) -> dict[int, dict[Number, int]]:
    """For each edge that gets modules, their count by size."""
    by_row: dict[int, dict[Number, int]] = {}
    if offer.modules is None:
        return by_row
    for link, kind in np.argwhere(counts).tolist():
        by_size = by_row.setdefault(int(row_of_link[link]), {})
        size = _tidy_number(offer.modules.sizes[link, kind])
        by_size[size] = by_size.get(size, 0) + int(counts[link, kind])
    return by_row


def _curve_points(best: BestDesign, cost: float) -> Points:
    """The curve, up to and with the plan's own point."""
    if best.curve is None:
        return []
    points = [*best.curve(), (cost, best.share)]
    return [(_tidy_number(spent), _tidy_number(share)) for spent, share in points]


def _check(
    scenarios: Scenarios, scenario: int, offer: Offer, paths: Paths, share: float, added: Floats, is_affordable: bool
) -> None:
    """Raise if the plan breaks any rule in one scenario. Nothing that a solver said is taken on trust."""
    pricer = scenarios.pricer
    wanted = share * pricer.amounts * scenarios.demands(scenario)
    links = offer.links
    carried = np.bincount(paths.demands, paths.amounts, len(pricer.sources))
    checks = {
        "a route is broken": _are_connected(pricer, paths),
        "a route takes a closed edge": pricer.is_open[paths.arcs].all(),
        "a route takes an edge that has failed": not scenarios.is_cut(paths, scenario).any(),
        "a route passes a zone": not _pass_a_zone(pricer, paths),
        "a route breaks a limit": pricer.keeps_limits(paths),
        "a demand is not carried": np.allclose(carried, wanted, rtol=SLACK, atol=0),
        "a capacity is passed": (pricer.loads(paths) <= (links.capacity + added) * (1 + 2 * SLACK)).all(),
        "a maximum is passed": (added <= links.room * (1 + SLACK)).all(),
        "the budget is passed": is_affordable,
    }
    for fault, holds in checks.items():
        if not holds:
            raise RuntimeError(f"the plan fails its check: {fault}")


def _are_connected(pricer: Pricer, paths: Paths) -> bool:
    """Whether each route leads, arc by arc, from its demand's source to its target."""
    heads = pricer.graph.head[paths.arcs]
    expected_tails = np.roll(heads, 1)
    expected_tails[paths.starts] = pricer.sources[paths.demands]
    if not np.array_equal(pricer.graph.tail[paths.arcs], expected_tails):
        return False
    return np.array_equal(heads[paths.starts + paths.lengths - 1], pricer.targets[paths.demands])


def _pass_a_zone(pricer: Pricer, paths: Paths) -> bool:
    """Whether some route leaves a zone by any arc but its first."""
    zones = pricer.net.zones
    if zones is None:
        return False
    leaves_zone = zones[pricer.net.graph.tail[pricer.network_arcs[paths.arcs]]]
    return bool(np.delete(leaves_zone, paths.starts).any())


def _routes_table(net: NetworkData, demands: Demands, paths: Paths) -> "polars.DataFrame":
    """A row for each route: its demand, its ends, its edges and its amount."""
    import polars as pl

    from narrows.model.shown_table import safe_to_print
    from narrows.routing.queries.columns import id_column

    route_of_arc = np.arange(len(paths.lengths)).repeat(paths.lengths)
    edges = pl.DataFrame({"route": route_of_arc, "edges": net.graph.rows(paths.arcs).astype(np.int64)})
    table = pl.DataFrame(
        {
            "demand": pl.Series(demands.rows[paths.demands]),
            "source": id_column(net, net.ids.ids[demands.sources[paths.demands]].tolist()),
            "target": id_column(net, net.ids.ids[demands.targets[paths.demands]].tolist()),
            "edges": edges.group_by("route", maintain_order=True).agg("edges")["edges"],
            "amount": pl.Series([float(amount) for amount in tidy(paths.amounts)], dtype=pl.Float64),
        }
    )
    return safe_to_print(table)
