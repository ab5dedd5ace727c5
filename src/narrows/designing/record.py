"""What a design returns: plain data, worked out anew from its routes. Its fields are as in ``narrows.results``."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar, cast

import numpy as np
from numpy.typing import ArrayLike

from narrows.control.stopping import Status
from narrows.designing.links import SLACK, Offer
from narrows.designing.pricing import Pricer
from narrows.model.demands import Demands
from narrows.model.network_data import NetworkData
from narrows.model.paths import Paths
from narrows.query.numbers import Floats
from narrows.routing.deferred import Later, deferring
from narrows.upgrading.plan import Number

if TYPE_CHECKING:
    import polars

Points = list[tuple[Number, Number]]


@dataclass
class Found:
    """How far a search has come. The amounts of ``paths`` are for whole demands."""

    status: Status
    bound: float | None
    reason: str | None = None
    share: float = 0.0
    base_share: float | None = None
    paths: Paths | None = None
    #: Of each link's modules.
    counts: Floats | None = None
    #: It gives the points before the plan's own.
    curve: Callable[[], list[tuple[float, float]]] | None = None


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
    #: Whether its modules are those of an SNDlib file.
    has_own_modules: bool = field(repr=False)
    #: The routes on the network's own arcs, with the amounts that they carry; and three figures for each link.
    paths: Paths = field(repr=False)
    loads: Floats = field(repr=False)
    added: Floats = field(repr=False)
    spent: Floats = field(repr=False)
    #: Of each link's modules, if it has some.
    counts: Floats = field(repr=False)


def tidy(values: ArrayLike) -> list[Number]:
    """Without the noise of floats: to 12 digits, and whole where that is so."""
    numbers = (value and float(f"{value:.12g}") for value in np.asarray(values, np.float64).tolist())
    return [int(number) if abs(number) < 1e15 and not number % 1 else number for number in numbers]


def make_design(
    found: Found, pricer: Pricer, offer: Offer, budget: float | None, has_own_modules: bool
) -> DesignRecord:
    net, links = pricer.net.original, offer.links
    paths = Paths.of([], []) if found.paths is None else found.paths
    paths = paths._replace(amounts=paths.amounts * found.share).used()
    paths = paths.take(np.argsort(paths.demands, kind="stable"))
    loads, modules = pricer.loads(paths), dict[int, dict[Number, int]]()
    added, rows = links.added(loads), net.graph.rows(offer.arcs)
    spent, counts = added * links.price, np.zeros((len(added), 0))
    if offer.modules is not None:
        counts = np.zeros_like(offer.modules.sizes) if found.counts is None else found.counts
        counts = offer.modules.without_spare(counts, loads * (1 - SLACK) - links.capacity)
        added, spent = offer.modules.added(counts), (counts * offer.modules.prices).sum(axis=1)
        for link, kind in zip(*np.nonzero(counts), strict=True):
            own, (size,) = modules.setdefault(int(rows[link]), {}), tidy([offer.modules.sizes[link, kind]])
            own[size] = own.get(size, 0) + int(counts[link, kind])
    cost = math.fsum(spent)
    _check(pricer, offer, paths, found.share, added, budget is None or cost <= budget * (1 + SLACK))
    bound = found.bound if found.status != "optimal" else cost if budget is None else found.share
    (share, money), paths = tidy([found.share, cost]), paths._replace(arcs=pricer.net.original_arcs(paths.arcs))
    added_by_row, flows = (np.bincount(rows, each, net.graph.edge_count) for each in (added, loads))

    def curve() -> Points:
        if found.curve is None:
            return []
        return [*((spent, reached) for spent, reached in map(tidy, found.curve())), (money, share)]

    return DesignRecord(
        found.status,
        None if bound is None else tidy([bound])[0],
        found.reason,
        share,
        None if found.base_share is None else tidy([found.base_share])[0],
        money,
        dict(zip(np.flatnonzero(added_by_row).tolist(), tidy(added_by_row[added_by_row > 0]), strict=True)),
        tidy(flows),
        modules,
        cast("polars.DataFrame", Later(_routes_table, net, pricer.demands, paths)),
        cast(Points, Later(curve)),
        *(net, pricer.demands, offer, budget is not None, has_own_modules, paths, loads, added, spent, counts),
    )


def _check(pricer: Pricer, offer: Offer, paths: Paths, share: float, added: Floats, is_affordable: bool) -> None:
    """Nothing that a solver said is taken on trust."""
    graph, links, starts, zones = pricer.graph, offer.links, paths.starts, pricer.net.zones
    tails, heads = graph.tail[paths.arcs], graph.head[paths.arcs]
    before = np.roll(heads, 1)
    before[starts] = pricer.sources[paths.demands]
    carried = np.bincount(paths.demands, paths.amounts, len(pricer.sources))
    checks = {
        "a route is broken": np.array_equal(tails, before)
        and np.array_equal(heads[starts + paths.lengths - 1], pricer.targets[paths.demands]),
        "a route takes a closed edge": pricer.is_open[paths.arcs].all(),
        "a route passes a zone": zones is None or not np.delete(zones[tails], starts).any(),
        "a route breaks a limit": pricer.keeps_limits(paths),
        "a demand is not carried": np.allclose(carried, share * pricer.demands.amounts, rtol=SLACK, atol=0),
        "a capacity is passed": (pricer.loads(paths) <= (links.capacity + added) * (1 + 2 * SLACK)).all(),
        "a maximum is passed": (added <= links.room * (1 + SLACK)).all(),
        "the budget is passed": is_affordable,
    }
    for fault in (fault for fault, holds in checks.items() if not holds):
        raise RuntimeError(f"the plan fails its check: {fault}")


def _routes_table(net: NetworkData, demands: Demands, paths: Paths) -> "polars.DataFrame":
    import polars as pl

    from narrows.routing.queries.columns import id_column

    ends = (id_column(net, net.ids.ids[each[paths.demands]].tolist()) for each in (demands.sources, demands.targets))
    owners = np.arange(len(paths.lengths)).repeat(paths.lengths)
    edges = pl.DataFrame({"route": owners, "edges": net.graph.rows(paths.arcs).astype(np.int64)})
    columns = {"demand": pl.Series(demands.rows[paths.demands]), **dict(zip(("source", "target"), ends, strict=True))}
    columns["edges"] = edges.group_by("route", maintain_order=True).agg("edges")["edges"]
    return pl.DataFrame(columns | {"amount": pl.Series(list(map(float, tidy(paths.amounts))), dtype=pl.Float64)})
