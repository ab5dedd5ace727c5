"""Each demand's cheapest route under tolls on the links, within its limits: the routing engine's part in a design."""

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import cached_property
from itertools import count, repeat

import numpy as np

from narrows.errors import InputError
from narrows.kernels import CLOSED, LARGEST, StoppedError
from narrows.kernels.dijkstra import Tree, grow_tree
from narrows.kernels.stopping import StopCondition
from narrows.model.demands import Demands
from narrows.model.graph import Arcs
from narrows.model.network_data import NetworkData
from narrows.model.paths import Paths, Places
from narrows.query.criterion import Criterion
from narrows.query.exact import ExactResource
from narrows.query.measures import Exact, parse_measure
from narrows.query.numbers import Floats, Numbers
from narrows.query.resource import Longs
from narrows.query.rounding import rounded_criterion
from narrows.routing.itinerary import Itinerary
from narrows.routing.query import Query
from narrows.routing.search_graph.snapping import Ends
from narrows.routing.solving.planner import solve
from narrows.routing.solving.posing import pose
from narrows.routing.solving.proof import is_clear
from narrows.routing.solving.reason import explain
from narrows.routing.solving.trip import EVERYWHERE, Trip
from narrows.upgrading.rerouting import AllowedRoutes

#: Among routes with the same tolls, each link counts from 1 to this, by how full it is.
_MOST_TIE = 256
#: With more nodes in all than this, the origins' trees are not kept until it is known which routes save most.
_MOST_TREE_NODES = 5_000_000


class Pricer:
    def __init__(
        self, net: NetworkData, demands: Demands, link_of: Arcs, limits: object, where: object, stopping: StopCondition
    ) -> None:
        """``link_of`` is by arc of the network."""
        self.demands, self.stopping = demands, stopping
        own = net.without_caches()  # Each round's tolls are a new measure, which no later query will want.
        query = Query(own, [parse_measure("count()")], limits or (), where, per_trip=True)
        ends = Itinerary(query).between_all(Ends.at_nodes(demands.sources), Ends.at_nodes(demands.targets))
        self.query, self.sources, self.targets = ends
        self.net, self.graph = self.query.net, self.query.net.graph
        self.link_of = link_of.take(self.net.original_arcs(np.arange(self.graph.arc_count, dtype=np.int32)))
        self._link_count = int(link_of.max(initial=-1)) + 1
        order = np.argsort(self.sources, kind="stable")
        self.origins, firsts = np.unique(self.sources[order], return_index=True)
        #: The demands of each origin.
        self.groups: list[Places] = np.split(order, firsts[1:]) if len(order) else []
        masks = [(limit, each) for limit, each in self.query.limited if each.is_bottleneck and limit.is_fixed]
        closing = [*(each.under(limit, self.query.bound(limit)) for limit, each in masks), *self.query.criteria[1:]]
        posed = pose(Trip(self.net, 0, EVERYWHERE, stopping), self.query.criteria[:1], closing)
        self.is_open = posed.objective.resources[0].costs < CLOSED
        #: Whether a demand may lack some routes over the open arcs.
        self.is_limited = len(self.query.binding) > len(masks)
        self._keys = count()
        self._values = self._trip_values()
        self.limits: list[list[Criterion]] = []

    def _trip_values(self) -> dict[str, list[Exact]]:
        table, rows, values = self.demands.table, self.demands.rows, dict[str, list[Exact]]()
        for name in {name for limit in self.query.limits for name in limit.trip_columns}:
            values[name] = []
            for row, cell in zip(rows.tolist(), table.columns[table.resolve(name)].take(rows).to_list(), strict=True):
                try:
                    values[name].append(self.query.trip_number(name, cell))
                except InputError as error:
                    raise InputError(f"{table.place(row)}: {error}") from None
        return values

    def trip(self, demand: int) -> Trip:
        return Trip(self.net, self.sources.item(demand), self.targets.item(demand), self.stopping)

    def find_limits(self) -> None:
        """Work out each demand's bounds. One search from its origin gives ``best``, where that is an exact sum."""
        if not self.is_limited:
            return
        relative = {each.key: each for limit, each in self.query.limited if limit.is_relative}
        best: list[Exact | None] = [None] * len(self.sources)
        for each in relative.values() if len(relative) == 1 and self.net.original is self.net else ():
            if each.is_sum and not each.error and each.most <= LARGEST:
                for group, tree in self.trees(each.resources[0].costs):
                    for demand, units in zip(
                        group.tolist(), tree.bound.take(self.targets[group]).tolist(), strict=True
                    ):
                        best[demand] = each.scale.value(units) if units < CLOSED else None
        for demand, known in enumerate(best):
            self.stopping.count(1000)
            row: Mapping[str, Exact] = {name: own[demand] for name, own in self._values.items()}
            limits, failed = self.query.limits_of(self.trip(demand), row, known)
            if failed and failed.stopped_by:
                raise StoppedError(failed.stopped_by)
            self.limits.append(limits)

    def trees(self, costs: Longs) -> Iterator[tuple[Places, Tree]]:
        """For each origin, its demands and its tree. No route leaves a zone but its own."""
        forward, zones = self.graph.forward, self.net.zones
        own = costs.take(forward.arcs)
        barred = own if zones is None else np.where(zones.take(self.graph.tail.take(forward.arcs)), CLOSED, own)
        for origin, group in zip(self.origins.tolist(), self.groups, strict=True):
            slots = slice(*forward.first_out[origin : origin + 2])
            before, barred[slots] = barred[slots].copy(), own[slots]
            tree = grow_tree(forward, barred, origin, self.stopping)
            barred[slots] = before
            yield group, tree

    def cheapest(
        self, tolls: Floats, fullness: Floats | float = 0, below: Floats | None = None, most: int = 2**62
    ) -> tuple[Floats, Paths]:
        """A lower bound on each demand's tolls, which is infinite if it has no route; and some routes that pay them.

        Those are the routes that pay less than ``below``, or the ``most`` of them that save most. No bound is above it.
        """
        below = np.full(len(self.sources), math.inf) if below is None else below
        is_open = self.is_open & (tolls < math.inf).take(self.link_of)
        # A toll that no wanted route can pay would only cost the others their digits.
        tolls = np.where(tolls < math.inf, np.minimum(tolls, 2 * below.max() or math.inf), 0)
        scale = 2.0**58 / (float(tolls.take(self.link_of).sum()) or 1)
        units = np.floor(tolls * (scale * (1 - 1e-15))).astype(np.int64)
        ties = (1 + (_MOST_TIE - 1) * np.minimum(fullness, 1) ** 4) * np.ones(len(tolls))
        costs = np.where(is_open, (units + ties.astype(np.int64)).take(self.link_of), CLOSED)
        least, trees = np.empty(len(self.sources)), list[tuple[Places, Tree]]()
        found: dict[int, Arcs] = {}
        worth = below * (1 - 1e-9) - 2 * _MOST_TIE * self.graph.node_count / scale

        def lower(totals: Longs) -> Floats:
            return np.where(totals < CLOSED, (totals - _MOST_TIE * self.graph.node_count).clip(min=0) / scale, math.inf)

        def take(wanted: Places, tree: Tree) -> None:
            routes = map(tree.route, self.targets[wanted].tolist(), repeat(True))
            found.update(zip(wanted.tolist(), routes, strict=True))

        for group, tree in self.trees(costs):
            least[group] = lower(tree.bound.take(self.targets[group]))
            if len(self.origins) * self.graph.node_count > _MOST_TREE_NODES:
                take(group[least[group] < worth[group]], tree)
            else:
                trees.append((group, tree))
        is_wanted = least < worth
        if not self.is_limited and is_wanted.sum() > most:
            savings = np.where(is_wanted, (below - least) * self.demands.amounts, -1)
            is_wanted[np.argpartition(savings, -most)[:-most]] = False
            found = {demand: arcs for demand, arcs in found.items() if is_wanted[demand]}
        for group, tree in trees:
            take(group[is_wanted[group]], tree)
        if self.is_limited:
            self._keep_limits(found, costs)
            paths = Paths.of(list(found), list(found.values()))
            least[is_wanted] = math.inf
            least[paths.demands] = lower(paths.totals(costs))
            return np.minimum(least, below), paths.take(np.flatnonzero((least < worth)[paths.demands]))
        return np.minimum(least, below), Paths.of(list(found), list(found.values()))

    def _keep_limits(self, found: dict[int, Arcs], costs: Longs) -> None:
        """Search again for the demands whose cheapest route may break a limit."""
        tolled = None
        for demand, arcs in list(found.items()):
            limits = [each for each in self.limits[demand] if each.bound]
            if not any(each.is_elementary for each in limits) and is_clear(self.sources.item(demand), arcs, [], limits):
                continue
            if tolled is None:
                own = ExactResource([(Fraction(1), Numbers(costs * (costs < CLOSED)))])
                tolled = (
                    rounded_criterion(self.graph, [own]).only(costs < CLOSED)._replace(key=("tolls", next(self._keys)))
                )
            outcome = solve(self.trip(demand), tolled, limits)
            if outcome.stopped_by:
                raise StoppedError(outcome.stopped_by)
            if outcome.arcs is None:
                del found[demand]
            else:
                found[demand] = outcome.arcs

    def keeps_limits(self, paths: Paths) -> bool:
        """On the user's own numbers."""
        for demand, arcs in zip(paths.demands.tolist(), paths.routes(), strict=True) if self.is_limited else ():
            if not all(each.admits(each.value(arcs, self.sources.item(demand))) for each in self.limits[demand]):
                return False
        return True

    @cached_property
    def ways(self) -> AllowedRoutes:
        """With those of the limits that are sums, rounded so that no route within them is lost."""
        firsts = enumerate(self.limits[0] if self.limits else [])
        places = [
            place
            for place, each in firsts
            if all(own[place].is_sum and own[place].key == each.key for own in self.limits)
        ]
        uses = np.array([self.limits[0][place].resources[0].costs for place in places], np.float64)
        uppers = np.array([[min(own[place].upper, CLOSED) for place in places] for own in self.limits], np.float64)
        limits = (uses.T, uppers * (1 + 1e-14)) if places else None
        link_of = np.where(self.is_open, self.link_of, -1)
        return AllowedRoutes(self.graph, link_of, self.net.zones, self.sources, self.targets, limits)

    def loads(self, paths: Paths) -> Floats:
        return paths.loads(self.link_of, self._link_count)

    def why_no_route(self, demand: int) -> str:
        row = {name: own[demand] for name, own in self._values.items()}
        return explain(self.query, self.trip(demand), self.query.limits_of(self.trip(demand), row)[0])
