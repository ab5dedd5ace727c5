"""The optima between many ends, for the queries that a plain search answers. What it cannot prove, it leaves as NaN."""

import math
from itertools import permutations
from typing import cast

import numpy as np

from narrows.kernels import CLOSED, LARGEST, TOO_LARGE
from narrows.kernels.dijkstra import grow_tree
from narrows.model.expanded import WHOLE, ExpandedNetwork, Nodes
from narrows.model.graph import Graph
from narrows.model.table import Mask
from narrows.query.criterion import Criterion
from narrows.query.numbers import Floats
from narrows.query.resource import Longs, Resource
from narrows.query.rounding import in_units, power_of_ten_above
from narrows.query.scales import NO_LIMIT, Linear
from narrows.routing.itinerary import Itinerary
from narrows.routing.joining import Ends
from narrows.routing.methods.many_to_many import UNKNOWN, ManyToMany, Runner
from narrows.routing.posing import pose
from narrows.routing.proof import PRECISION
from narrows.routing.query import Query
from narrows.routing.route import at_rest
from narrows.routing.trip import EVERYWHERE

#: A finer unit leaves room for totals so many times the greatest of a sample.
_ROOM = 16


def suits(query: Query) -> bool:
    """One sum or one bottleneck, with no rule but ``avoid``, and only limits that close arcs or cap the objective."""
    objective, bans = query.criteria[0], query.net.bans
    is_single = objective.is_sum or (objective.is_bottleneck and not (bans and bans.longer))
    are_plain = all(
        limit.is_fixed and (each.is_bottleneck or each.key == objective.key) for limit, each in query.limited
    )
    has_levels = any(not rule.closed_nodes and not rule.closed_arcs for rule in query.rules)
    return is_single and are_plain and not (objective.is_short or has_levels or query.given_stops)


def no_route(query: Query) -> float:
    return -math.inf if query.objectives[0].more_is_better else math.inf


def optima(itinerary: Itinerary, sources: Ends, targets: Ends, runner: Runner) -> tuple[Floats, Mask]:
    """The values; and which of those that are NaN another method could still prove."""
    query, starts, ends = itinerary.between_all(sources, targets)
    objective, limits = query.criteria[0], [each.under(limit, query.bound(limit)) for limit, each in query.limited]
    problem = pose(query.between(starts.item(0), EVERYWHERE, runner.unlimited()), [objective], limits)
    resource = posed = problem.objective.resources[0]
    if problem.zones is not None:
        resource, starts = _leaving_no_zone(resource, problem.zones, starts)
    if objective.error:
        longest = ManyToMany(resource, LARGEST, None, runner).sample(starts, ends).longest
        objective, resource = _in_finer_units(objective, resource, longest)
    bounds = [each.bound for each in limits if each.key == objective.key and each.bound]
    upper = min((objective.scale.upper(*bound) for bound in bounds), default=NO_LIMIT)
    index = problem.hierarchy(posed) if resource is posed and resource.is_sum else None
    is_true = index is not None and index.is_tight and np.array_equal(index.costs, resource.costs)
    search = ManyToMany(resource, max(upper, 0), index if is_true else None, runner)
    vias = _via_copies(query, resource)
    units = search.totals(starts, np.append(ends, resource.graph.tail[vias]))
    units, to_vias = units[:, : len(ends)], units[:, len(ends) :]

    is_found = (units != UNKNOWN) & (units <= min(upper, LARGEST))
    in_doubt = _may_repeat(query, search, vias, to_vias, units, ends, runner) if len(vias) else np.zeros_like(is_found)
    if objective.error:
        lost = _most_lost(objective, resource, units)
        in_doubt |= (lost > units // PRECISION) | (units + lost > min(upper, LARGEST))
    in_doubt &= is_found
    if min(upper, objective.most) > LARGEST and (units == CLOSED).any():  # It may be only too far for 64 bits.
        free = Resource(resource.graph, np.where(resource.costs < CLOSED, 0, CLOSED), False)
        in_doubt |= (units == CLOSED) & (ManyToMany(free, 0, None, runner).totals(starts, ends) != CLOSED)
    values = np.full(units.shape, no_route(query))
    values[is_found] = _floats(objective, query.objectives[0].text, units[is_found])
    values[in_doubt | (units == UNKNOWN)] = np.nan
    stays, rest = sources.keys[:, None] == targets.keys, at_rest(query, ends.item(0)).value
    values[stays] = no_route(query) if rest is None else rest
    return values, in_doubt & ~stays


def _floats(objective: Criterion, text: str, units: Longs) -> Floats:
    objective.reported(objective.scale.value(int(units.max(initial=0))), text, True)  # It refuses an overflow.
    return objective.scale.floats(units)


def _leaving_no_zone(resource: Resource, zones: Mask, starts: Nodes) -> tuple[Resource, Nodes]:
    """The arcs that leave a zone leave a copy of it instead, at which routes can only start."""
    graph = resource.graph
    copies = np.where(zones, graph.node_count - 1 + zones.cumsum(), np.arange(graph.node_count)).astype(np.int32)
    split = Graph(graph.node_count + int(zones.sum()), copies[graph.tail], graph.head, True)
    return Resource(split, resource.costs, resource.is_sum), copies[starts]


def _in_finer_units(objective: Criterion, resource: Resource, longest: int) -> tuple[Criterion, Resource]:
    """A query's unit leaves room for any route at all. Without the routes to add up again, this needs more digits."""
    coarse = cast(Linear, objective.scale)
    step = power_of_ten_above(_ROOM * max(longest, 10**9) * coarse.step / LARGEST)
    costs, error = np.zeros_like(resource.costs), 0
    for weight, values in objective.exact.resources[0].addends:
        units, is_exact = in_units(values, weight / step)
        costs, error = np.minimum(costs + units, TOO_LARGE), error + 2 * (not is_exact)
    finer = objective._replace(scale=coarse._replace(step=step), error=error, most=CLOSED)
    return finer, Resource(resource.graph, np.where(resource.costs < CLOSED, costs, CLOSED))


def _most_lost(objective: Criterion, resource: Resource, units: Longs) -> Longs:
    """What rounding can have taken from routes of some totals. None has more arcs than the cheapest that fit in it."""
    has_value = np.logical_or.reduce([values.units != 0 for _, values in objective.exact.resources[0].addends])
    cheapest = np.sort(resource.costs[has_value]).cumsum(dtype=np.float64)
    return objective.error * cheapest.searchsorted(units * 1.000001, "right") + (units >> 48)


def _via_copies(query: Query, resource: Resource) -> Nodes:
    """The open arcs that are whole copies of a ban's via edge."""
    if not isinstance(query.net, ExpandedNetwork) or not len((expansion := query.net.expansion).via_arcs):
        return np.empty(0, np.int32)
    is_copy = expansion.via_arcs[expansion.arc_origins] & (expansion.shares == WHOLE) & (resource.costs < CLOSED)
    return np.flatnonzero(is_copy).astype(np.int32)


def _may_repeat(
    query: Query, search: ManyToMany, vias: Nodes, to_vias: Longs, units: Longs, ends: Nodes, runner: Runner
) -> Mask:
    """The pairs with a least route that takes two copies of one via edge, which ``routing/repeats.py`` forbids.

    ``to_vias`` are the totals from the sources to the copies' tails.
    """
    resource, graph = search.resource, search.resource.graph
    beyond, by_origin = to_vias + resource.costs[vias], dict[int, list[int]]()
    for place, origin in enumerate(query.net.original_arcs(vias).tolist()):
        by_origin.setdefault(origin, []).append(place)
    comes_round = np.zeros(to_vias.shape, np.bool_)
    for first, second in (pair for places in by_origin.values() for pair in permutations(places, 2)):
        gaps = np.where(to_vias[:, second] < CLOSED, to_vias[:, second] - beyond[:, first], -1)
        if (radius := int(gaps.max())) >= 0:
            root, goal = graph.head.item(vias[first]), graph.tail.item(vias[second])
            tree = grow_tree(graph.forward, resource.forward, root, runner.unlimited(), goal=goal, radius=radius)
            comes_round[:, second] |= gaps == tree.total(goal)
    places, in_doubt = np.flatnonzero(comes_round.any(axis=0)), np.zeros(units.shape, np.bool_)
    for place, onwards in zip(places.tolist(), search.totals(graph.head[vias[places]], ends), strict=True):
        rows = comes_round[:, place]
        in_doubt[rows] |= (beyond[rows, place, None] + onwards == units[rows]) | (onwards == UNKNOWN)
    return in_doubt
