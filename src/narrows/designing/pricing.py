"""Each demand's cheapest route under tolls on the links, within its limits: the routing engine's part in a design."""

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import cached_property
from itertools import count

import numpy as np

from narrows.control.stopping import stop_condition
from narrows.designing.demand_graph import DemandGraph
from narrows.errors import InputError
from narrows.geo.failure_names import located_node
from narrows.kernels import CLOSED, StoppedError
from narrows.kernels.dijkstra import Tree, grow_tree
from narrows.kernels.stopping import StopCondition
from narrows.model.cache import begin_trip
from narrows.model.demands import Demands
from narrows.model.graph import Arcs
from narrows.model.network_data import NetworkData
from narrows.model.paths import Indexes, Paths
from narrows.model.table import Mask
from narrows.model.walks import Walk
from narrows.query.criterion import Criterion
from narrows.query.exact import ExactResource
from narrows.query.measures import Exact, parse_measure
from narrows.query.numbers import Floats, Numbers
from narrows.query.resource import Longs
from narrows.query.rounding import rounded_criterion
from narrows.routing.request import make_request
from narrows.routing.solving.itinerary import Itinerary, begin
from narrows.routing.solving.limits import binding_limits, limits_of
from narrows.routing.solving.planner import solve
from narrows.routing.solving.posing import closure_of, search_costs
from narrows.routing.solving.proof import surely_keeps
from narrows.routing.solving.reason import explain
from narrows.routing.solving.repeats import repeatable_arcs, takes_edge_twice
from narrows.routing.solving.sharing import by_target
from narrows.routing.solving.trip import Trip
from narrows.upgrading.rerouting import AllowedRoutes

#: Among routes with the same tolls, each link counts from 1 to this, by how full it is. That spreads the load.
_MOST_TIE = 256
#: With more nodes in all than this, the origins' trees are not kept until it is known which routes save most.
_MOST_TREE_NODES = 5_000_000
#: All the tolls together come to so many units, which leaves room below the kernels' largest total for the ties.
_TOLL_UNITS = 2.0**58
#: A route is worth adding only if it saves more than this share, which is well above the solver's rounding.
_LEAST_SAVING = 1e-9
#: A product of floats is made smaller or larger by these shares, so that its own rounding errs on the safe side.
_BELOW_ROUNDING = 1 - 1e-15
_ABOVE_ROUNDING = 1 + 1e-14
#: Working out one demand's bounds takes about as long as a search takes for this many arcs.
_WORK_PER_DEMAND = 1000
_MOST_REMEMBERED = 100_000


class Pricer:
    """Its routes are in arcs of ``graph``, which has the turns and the zones built in. It is a ``Traffic``."""

    scenario_count = 1

    def __init__(
        self, net: NetworkData, demands: Demands, link_of: Arcs, limits: object, where: object, stopping: StopCondition
    ) -> None:
        """``link_of`` is by arc of the network."""
        self.demands = demands
        self.amounts = demands.amounts
        self.stopping = stopping
        self.net = net.with_own_cache()  # Each round's tolls are a new measure, which no later query will want.
        self._request = make_request(self.net, [parse_measure("count()")], limits or (), where, has_trips=True)
        self._query = begin(self._request)
        if self._query.missing is not None:
            self._query.missing.refuse_any(self._request.searched)
        self._itinerary = Itinerary(self._request)
        # The caller reports a halt only once it has a pricer, so the graph is built under no limit.
        any_trip = self._itinerary.trip(self._query, 0, None, stop_condition(None, None))
        search = any_trip.search_graph()
        self._demand_graph = DemandGraph(search, demands.targets)
        self.graph = self._demand_graph.graph
        self._searched = self._request.searched
        #: For each arc of ``graph``, the arc that it copies: of the network that is searched, and of the network.
        self._searched_arcs = self._demand_graph.network_arcs
        self.network_arcs = self._searched.graph.plain(self._searched_arcs)
        #: Whether a route may pass a node twice.
        self.has_turns = self._searched.bans is not None
        self.sources, self.targets = demands.sources, self._demand_graph.targets
        plain_arcs = self._searched.graph.plain(np.arange(self._searched.graph.arc_count, dtype=np.int32))
        self._searched_link_of = link_of.take(plain_arcs)
        self.link_of = link_of.take(self.network_arcs)
        self._link_count = int(link_of.max(initial=-1)) + 1

        order = np.argsort(self.sources, kind="stable")
        self.origins, firsts = np.unique(self.sources[order], return_index=True)
        self._origin_positions = self.origins.searchsorted(self.sources)
        #: The demands of each origin.
        self.groups: list[Indexes] = np.split(order, firsts[1:]) if len(order) else []

        masks = []
        for limit, criterion in zip(self._request.limits, self._query.limited, strict=True):
            if criterion.is_bottleneck and limit.is_fixed:
                masks.append(criterion.under(limit, self._request.bound(limit)))
        closure = closure_of(any_trip, [*masks, *self._query.criteria])
        (counts,) = search_costs(any_trip, search, self._query.objective, closure).resources
        self._is_open_as_searched = np.zeros(len(plain_arcs), np.bool_)
        self._is_open_as_searched[search.all_origins[counts.costs < CLOSED]] = True
        #: By arc of the network, and by arc of ``graph``: whether routes may take it.
        self.is_open_on_network = np.zeros(net.graph.arc_count, np.bool_)
        self.is_open_on_network[plain_arcs[self._is_open_as_searched]] = True
        self.is_open = self._is_open_as_searched.take(self._searched_arcs)
        self._any_trip = any_trip
        self._may_repeat = repeatable_arcs(any_trip) is not None
        self._has_limits = len(binding_limits(self._request, self._query)) > len(masks)
        self._toll_numbers = count()
        self._trip_values = self._read_trip_values()
        #: Each demand's limits, once ``find_limits`` has run; none if the open arcs say all.
        self.limits: list[list[Criterion]] = []
        #: Demands and routes that have passed ``keeps_limits``. Most routes are the same after most failures.
        self._allowed: set[tuple[int, bytes]] = set()

    @property
    def is_limited(self) -> bool:
        """Whether a demand may lack some routes over the open arcs."""
        return self._has_limits or self._may_repeat

    def _read_trip_values(self) -> dict[str, list[Exact]]:
        """For each ``trip.NAME`` in the limits, each demand's number."""
        table, rows = self.demands.table, self.demands.rows
        values: dict[str, list[Exact]] = {}
        for name in {name for limit in self._request.limits for name in limit.trip_columns}:
            values[name] = []
            for row, cell in zip(rows.tolist(), table.columns[table.resolve(name)].take(rows).to_list(), strict=True):
                try:
                    values[name].append(self._request.trip_number(name, cell))
                except InputError as error:
                    raise InputError(f"{table.place(row)}: {error}") from None
        return values

    def _row(self, demand: int) -> Mapping[str, Exact]:
        return {name: values[demand] for name, values in self._trip_values.items()}

    def _trip(self, demand: int) -> Trip:
        source, target = self.demands.sources.item(demand), self.demands.targets.item(demand)
        return self._itinerary.trip(self._query, source, target, self.stopping)

    def _limits_of(self, demand: int) -> list[Criterion]:
        return self.limits[demand] if self._has_limits else []

    def find_limits(self) -> None:
        """Work out each demand's bounds."""
        if not self._has_limits:
            return
        ends = dict(enumerate(zip(self.demands.sources.tolist(), self.demands.targets.tolist(), strict=True)))
        found = {}
        for demand, shared in by_target(self._itinerary, self._query, ends, self.stopping):
            self.stopping.count(_WORK_PER_DEMAND)
            trip = self._trip(demand)
            trip.share(shared)
            found[demand], failed = limits_of(self._request, self._query, trip, self._row(demand))
            if failed and failed.stopped_by:
                raise StoppedError(failed.stopped_by)
        self.limits = [found[demand] for demand in ends]

    def _trees(self, costs: Longs, is_asked: Mask) -> Iterator[tuple[Indexes, Tree]]:
        """Yields the demands and the tree of each origin that has a demand which is asked for."""
        forward = self.graph.forward
        slot_costs = costs.take(forward.arcs)
        for position in np.flatnonzero(np.bincount(self._origin_positions[is_asked])).tolist():
            yield self.groups[position], grow_tree(forward, slot_costs, self.origins.item(position), self.stopping)

    def cheapest(
        self, tolls: Floats, fullness: Floats | float = 0, below: Floats | None = None, most: int = CLOSED
    ) -> tuple[Floats, Paths]:
        """A lower bound on each demand's tolls, which is infinite if it has no route; and some routes that pay them.

        Those are the routes that pay less than ``below``, or the ``most`` of them that save most. No bound is above it.
        """
        below = np.full(len(self.sources), math.inf) if below is None else below
        network_costs, units_per_toll = self._costs_of(tolls, fullness, below)
        costs = network_costs.take(self._searched_arcs)
        most_ties = _MOST_TIE * self.graph.node_count
        worth = below * (1 - _LEAST_SAVING) - 2 * most_ties / units_per_toll
        least = np.zeros(len(self.sources))
        found: dict[int, Arcs] = {}

        def least_tolls(totals: Longs) -> Floats:
            return np.where(totals < CLOSED, (totals - most_ties).clip(min=0) / units_per_toll, math.inf)

        def take_routes(demands: Indexes, tree: Tree) -> None:
            for demand, target in zip(demands.tolist(), self.targets[demands].tolist(), strict=True):
                found[demand] = tree.route(target, True)

        keeps_trees = len(self.origins) * self.graph.node_count <= _MOST_TREE_NODES
        trees = []
        for group, tree in self._trees(costs, below > 0):
            least[group] = least_tolls(tree.bound.take(self.targets[group]))
            if keeps_trees:
                trees.append((group, tree))
            else:
                take_routes(group[least[group] < worth[group]], tree)
        is_wanted = least < worth
        if not self.is_limited and is_wanted.sum() > most:
            savings = np.where(is_wanted, (below - least) * self.demands.amounts, -1)
            is_wanted[np.argpartition(savings, -most)[:-most]] = False
            found = {demand: arcs for demand, arcs in found.items() if is_wanted[demand]}
        for group, tree in trees:
            take_routes(group[is_wanted[group]], tree)
        if not self.is_limited:
            return np.minimum(least, below), Paths.of(list(found), list(found.values()))

        found = self._within_limits(found, network_costs)
        paths = Paths.of(list(found), list(found.values()))
        least[is_wanted] = math.inf
        least[paths.demands] = least_tolls(paths.totals(costs))
        return np.minimum(least, below), paths.take(np.flatnonzero((least < worth)[paths.demands]))

    def _costs_of(self, tolls: Floats, fullness: Floats | float, below: Floats) -> tuple[Longs, float]:
        """The cost of each of the network's arcs, with its toll rounded down; and the units in a toll of 1."""
        is_open = self._is_open_as_searched & (tolls < math.inf).take(self._searched_link_of)
        # A toll that no wanted route can pay would only cost the others their digits.
        tolls = np.where(tolls < math.inf, np.minimum(tolls, 2 * below.max() or math.inf), 0)
        units_per_toll = _TOLL_UNITS / (float(tolls.take(self.link_of).sum()) or 1)
        units = np.floor(tolls * (units_per_toll * _BELOW_ROUNDING)).astype(np.int64)
        ties = (1 + (_MOST_TIE - 1) * np.minimum(fullness, 1) ** 4) * np.ones(len(tolls))
        link_costs = units + ties.astype(np.int64)
        return np.where(is_open, link_costs.take(self._searched_link_of), CLOSED), units_per_toll

    def _within_limits(self, found: dict[int, Arcs], network_costs: Longs) -> dict[int, Arcs]:
        """Each demand's cheapest route within its limits, given its cheapest of all. Some may have none."""
        tolled = None
        kept = {}
        for demand, arcs in found.items():
            limits = [limit for limit in self._limits_of(demand) if limit.bound]
            walk = Walk(self._searched_arcs.take(arcs))
            open_limits = [limit for limit in limits if not _is_mask(limit)]
            if surely_keeps(walk, open_limits) and not self._repeats_edge(demand, walk):
                kept[demand] = arcs
                continue
            if tolled is None:
                tolled = self._criterion_of(network_costs)
            outcome = solve(self._trip(demand), tolled, limits)
            if outcome.stopped_by:
                raise StoppedError(outcome.stopped_by)
            if outcome.walk is not None:
                ends = self.sources.item(demand), self.targets.item(demand)
                kept[demand] = self._demand_graph.arcs_along(*ends, outcome.walk.arcs)
        return kept

    def _criterion_of(self, network_costs: Longs) -> Criterion:
        is_open = network_costs < CLOSED
        tolls = ExactResource([(Fraction(1), Numbers(np.where(is_open, network_costs, 0)))])
        criterion = rounded_criterion(self._searched.graph, [tolls]).only(is_open)
        begin_trip()  # The cache may now drop the arrays of earlier rounds.
        return criterion._replace(key=("tolls", next(self._toll_numbers)))

    def _repeats_edge(self, demand: int, walk: Walk) -> bool:
        return self._may_repeat and takes_edge_twice(self._trip(demand), walk)

    def keeps_limits(self, paths: Paths) -> bool:
        """Whether every route keeps its limits on the user's own numbers, and takes no edge twice."""
        if not self.is_limited:
            return True
        for demand, arcs in zip(paths.demands.tolist(), paths.routes(), strict=True):
            key = demand, arcs.tobytes()
            if key in self._allowed:
                continue
            walk = Walk(self._searched_arcs.take(arcs))
            if self._repeats_edge(demand, walk):
                return False
            if not all(limit.admits(limit.value(walk)) for limit in self._limits_of(demand)):
                return False
            if len(self._allowed) < _MOST_REMEMBERED:
                self._allowed.add(key)
        return True

    @cached_property
    def allowed_routes(self) -> AllowedRoutes:
        """The routes over the open arcs, within those limits that are sums. Rounding loses none of them."""
        positions = []
        for position, first in enumerate(self.limits[0] if self.limits else []):
            if all(own[position].is_sum and own[position].key == first.key for own in self.limits):
                positions.append(position)
        sums = None
        if positions:
            uses = [self.limits[0][position].resources[0].costs.take(self._searched_arcs) for position in positions]
            uppers = [[min(own[position].upper, CLOSED) for position in positions] for own in self.limits]
            sums = np.array(uses, np.float64).T, np.array(uppers, np.float64) * _ABOVE_ROUNDING
        return AllowedRoutes(self.graph, np.where(self.is_open, self.link_of, -1), self.sources, self.targets, sums)

    def links_along(self, paths: Paths) -> Arcs:
        return self.link_of.take(paths.arcs)

    def loads(self, paths: Paths) -> Floats:
        return paths.loads(self.link_of, self._link_count)

    def is_joined(self, demand: int, closed_links: Indexes) -> bool:
        """Whether a demand has a route without some links, whatever its limits."""
        search = self._any_trip.search_graph()
        closure = closure_of(self._any_trip, [self._query.objective])
        (counts,) = search_costs(self._any_trip, search, self._query.objective, closure).resources
        is_allowed = np.isin(self._searched_arcs, search.all_origins[counts.costs < CLOSED])
        is_open = is_allowed & ~np.isin(self.link_of, closed_links)
        costs = np.where(is_open, 1, CLOSED).take(self.graph.forward.arcs)
        tree = grow_tree(self.graph.forward, costs, self.sources.item(demand), self.stopping)
        return bool(tree.holds(self.targets.item(demand)))

    def demand_name(self, demand: int) -> str:
        """What a message calls it: by its ends and its row."""
        demands = self.demands
        source, target = (located_node(self.net, ends.item(demand)) for ends in (demands.sources, demands.targets))
        return f"the demand from {source} to {target} ({demands.table.place(demands.rows.item(demand))})"

    def why_no_route(self, demand: int) -> str:
        trip = self._trip(demand)
        limits, _ = limits_of(self._request, self._query, trip, self._row(demand))
        return explain(self._query, trip, limits)


def _is_mask(limit: Criterion) -> bool:
    """Whether a limit closes the same arcs for every demand, so that every route over the open arcs keeps it."""
    return limit.is_bottleneck and limit.limit is not None and limit.limit[0].is_fixed
