"""The optima between many ends, for the queries that a plain search answers. What it cannot prove, it leaves as NaN."""

from fractions import Fraction
from itertools import permutations
from typing import NamedTuple, cast

import numpy as np

from narrows.kernels import CLOSED, LARGEST, TOO_LARGE
from narrows.kernels.dijkstra import grow_tree
from narrows.model.expanded import WHOLE, ExpandedNetwork, Nodes
from narrows.model.graph import Graph
from narrows.model.hierarchy import Hierarchy
from narrows.model.table import Mask
from narrows.query.criterion import Criterion
from narrows.query.numbers import Floats, to_float
from narrows.query.resource import Longs, Resource
from narrows.query.rounding import in_units, power_of_ten_above
from narrows.query.scales import NO_LIMIT, Linear
from narrows.routing.itinerary import Itinerary
from narrows.routing.methods.many.many_to_many import UNKNOWN, ManyToMany, Runner
from narrows.routing.queries.route import at_rest
from narrows.routing.query import Query
from narrows.routing.search_graph.snapping import Ends
from narrows.routing.solving.posing import pose
from narrows.routing.solving.proof import PRECISION
from narrows.routing.solving.trip import EVERYWHERE

#: A unit leaves room for totals so many times the one that it is chosen for.
_ROOM = 16
_MOST_UNITS_TRIED = 8


def suits(query: Query) -> bool:
    """One sum or one bottleneck, with no rule but ``avoid``, and only limits that close arcs or cap the objective."""
    objective, bans = query.criteria[0], query.net.bans
    is_single = objective.is_sum or (objective.is_bottleneck and not (bans and bans.longer))
    are_plain = all(
        limit.is_fixed and not limit.is_lower and (each.is_bottleneck or each.key == objective.key)
        for limit, each in query.binding
    )
    has_levels = any(not rule.closed_nodes and not rule.closed_arcs for rule in query.rules)
    return is_single and are_plain and not (objective.is_short or has_levels or query.given_stops)


class _Found(NamedTuple):
    values: Floats
    #: The pairs in doubt: whose route may take an edge twice or just break a limit; whose total has too few digits in
    #: this unit; and whose total is too large for it.
    is_unsure: Mask
    is_blurred: Mask
    is_too_far: Mask


def optima(itinerary: Itinerary, sources: Ends, targets: Ends, runner: Runner) -> tuple[Floats, Mask]:
    """The values; and which of those that are NaN another method could still prove."""
    query, starts, ends = itinerary.between_all(sources, targets)
    objective, limits = query.criteria[0], [each.under(limit, query.bound(limit)) for limit, each in query.binding]
    problem = pose(query.between(starts.item(0), EVERYWHERE, runner.unlimited()), [objective], limits)
    resource = problem.objective.resources[0]
    index = problem.hierarchy(resource) if problem.zones is None and resource.is_sum else None
    index = index if index and resource.is_given_by(index) else None
    if problem.zones is not None:
        resource, starts = _leaving_no_zone(resource, problem.zones, starts)
    table = _Table(query, resource, limits, runner)
    if objective.error:  # Its unit leaves room for any route at all, and there are no routes here to add up again.
        longest = ManyToMany(resource, LARGEST, None, runner).sample(starts, ends).longest
        table.count_in(max(longest, 10**9) * cast(Linear, objective.scale).step)
    stays = sources.keys[:, None] == targets.keys
    values, is_left = table.in_every_unit(starts, ends, ~stays, None if objective.error else index)
    rest = at_rest(query, ends.item(0)).value
    values[stays] = query.objectives[0].worst if rest is None else rest
    return values, is_left


def _leaving_no_zone(resource: Resource, zones: Mask, starts: Nodes) -> tuple[Resource, Nodes]:
    """The arcs that leave a zone leave a copy of it instead, at which routes can only start."""
    graph = resource.graph
    copies = np.where(zones, graph.node_count - 1 + zones.cumsum(), np.arange(graph.node_count)).astype(np.int32)
    split = Graph(graph.node_count + int(zones.sum()), copies[graph.tail], graph.head, True)
    return Resource(split, resource.costs, resource.is_sum), copies[starts]


class _Table:
    def __init__(self, query: Query, resource: Resource, limits: list[Criterion], runner: Runner) -> None:
        self._query, self._objective, self._resource, self._runner = query, query.criteria[0], resource, runner
        self._bounds = [each.bound for each in limits if each.key == self._objective.key and each.bound]
        self._vias = _via_copies(query, resource)

    def count_in(self, total: Fraction) -> None:
        """From now on, in the finest unit that has room for some total."""
        objective, old, step = self._objective, self._resource, power_of_ten_above(_ROOM * total / LARGEST)
        costs, error = np.zeros_like(old.costs), 0
        for weight, values in objective.exact.resources[0].addends:
            units, is_exact = in_units(values, weight / step)
            costs, error = np.minimum(costs + units, TOO_LARGE), error + 2 * (not is_exact)
        self._objective = objective._replace(scale=Linear(step, 0, True), error=error, most=CLOSED)
        self._resource = Resource(old.graph, np.where(old.costs < CLOSED, costs, CLOSED))

    def in_every_unit(
        self, starts: Nodes, ends: Nodes, is_wanted: Mask, index: Hierarchy | None
    ) -> tuple[Floats, Mask]:
        """Totals of very different sizes, as stand-ins make them, each need a unit of their own."""
        values, *doubts = self._solved(starts, ends, index)
        is_unsure, is_blurred, is_too_far = (each & is_wanted for each in doubts)
        largest = self._step * LARGEST
        for _ in range(0 if self._objective.is_integer else _MOST_UNITS_TRIED):
            if is_blurred.any():
                is_open = is_blurred.copy()
                self.count_in(Fraction(values[is_open].max()) + 1000 * self._step)
            elif is_too_far.any():
                is_open = is_too_far.copy()
                self.count_in(largest := max(1000 * largest, self._least_above(largest)))
            else:
                break
            cells = np.ix_(is_open.any(axis=1), is_open.any(axis=0))
            found, is_open = self._solved(starts[cells[0][:, 0]], ends[cells[1][0]], None), is_open[cells]
            for old, new in zip((values, is_unsure, is_blurred, is_too_far), found, strict=True):
                old[cells] = np.where(is_open, new, old[cells])
        is_left = is_unsure | is_blurred | is_too_far
        values[is_left] = np.nan
        return values, is_left

    @property
    def _step(self) -> Fraction:
        return self._objective.scale.step if isinstance(self._objective.scale, Linear) else Fraction(1)

    def _least_above(self, total: Fraction) -> Fraction:
        """About the least value on an arc that is above some total; or 0."""
        sizes = [Fraction(0)]
        for weight, values in self._objective.exact.resources[0].addends:
            floats = values.finite_floats()
            above = floats[floats > to_float(total / (weight or 1))]
            sizes += [weight * Fraction(above.min())] if len(above) else []
        return min(sizes[1:] or sizes)

    def _solved(self, starts: Nodes, ends: Nodes, index: Hierarchy | None) -> _Found:
        objective, resource, runner = self._objective, self._resource, self._runner
        upper = min((objective.scale.upper(*bound) for bound in self._bounds), default=NO_LIMIT)
        search = ManyToMany(resource, max(upper, 0), index, runner)
        units = search.totals(starts, np.append(ends, resource.graph.tail[self._vias]))
        units, to_vias = units[:, : len(ends)], units[:, len(ends) :]
        is_found = (units != UNKNOWN) & (units <= min(upper, LARGEST))
        is_unsure, is_blurred, is_too_far = np.zeros((3, *units.shape), np.bool_)
        if len(self._vias):
            is_unsure = self._may_repeat(search, to_vias, units, ends)
        if objective.error:
            lost = self._most_lost(units)
            is_blurred = is_found & (lost > units // PRECISION)
            is_unsure |= (units + lost > min(upper, LARGEST)) & ~is_blurred
        if min(upper, objective.most) > LARGEST and (units == CLOSED).any():
            free = Resource(resource.graph, np.where(resource.costs < CLOSED, 0, CLOSED))
            is_too_far = (units == CLOSED) & (ManyToMany(free, 0, None, runner).totals(starts, ends) != CLOSED)
        values, found = np.where(units == UNKNOWN, np.nan, self._query.objectives[0].worst), units[is_found]
        objective.reported(objective.scale.value(int(found.max(initial=0))), self._query.objectives[0].text, True)
        values[is_found] = objective.scale.floats(found)
        return _Found(values, is_unsure & is_found, is_blurred, is_too_far)

    def _most_lost(self, units: Longs) -> Longs:
        """What rounding can have taken from routes of some totals. None has more arcs than the cheapest that fit."""
        addends = self._objective.exact.resources[0].addends
        has_value = np.logical_or.reduce([values.units != 0 for _, values in addends])
        cheapest = np.sort(self._resource.costs[has_value]).cumsum(dtype=np.float64)
        return self._objective.error * cheapest.searchsorted(units * 1.000001, "right") + (units >> 48)

    def _may_repeat(self, search: ManyToMany, to_vias: Longs, units: Longs, ends: Nodes) -> Mask:
        """The pairs with a least route that takes two copies of one via edge, which no route may.

        ``to_vias`` are the totals from the sources to the copies' tails.
        """
        resource, graph, vias, stopping = self._resource, self._resource.graph, self._vias, self._runner.unlimited()
        beyond, by_origin = to_vias + resource.costs[vias], dict[int, list[int]]()
        for place, origin in enumerate(self._query.net.original_arcs(vias).tolist()):
            by_origin.setdefault(origin, []).append(place)
        comes_round = np.zeros(to_vias.shape, np.bool_)
        for first, second in (pair for places in by_origin.values() for pair in permutations(places, 2)):
            gaps = np.where(to_vias[:, second] < CLOSED, to_vias[:, second] - beyond[:, first], -1)
            if (radius := int(gaps.max())) >= 0:
                root, goal = graph.head.item(vias[first]), graph.tail.item(vias[second])
                tree = grow_tree(graph.forward, resource.forward, root, stopping, goal=goal, radius=radius)
                comes_round[:, second] |= gaps == tree.total(goal)
        places, in_doubt = np.flatnonzero(comes_round.any(axis=0)), np.zeros(units.shape, np.bool_)
        for place, onwards in zip(places.tolist(), search.totals(graph.head[vias[places]], ends), strict=True):
            rows = comes_round[:, place]
            in_doubt[rows] |= (beyond[rows, place, None] + onwards == units[rows]) | (onwards == UNKNOWN)
        return in_doubt


def _via_copies(query: Query, resource: Resource) -> Nodes:
    """The open arcs that are whole copies of a ban's via edge."""
    if not isinstance(query.net, ExpandedNetwork) or not len((expansion := query.net.expansion).via_arcs):
        return np.empty(0, np.int32)
    is_copy = expansion.via_arcs[expansion.arc_origins] & (expansion.shares == WHOLE) & (resource.costs < CLOSED)
    return np.flatnonzero(is_copy).astype(np.int32)
