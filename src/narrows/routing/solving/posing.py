"""A trip and its criteria to a ``Problem``. What concerns single arcs becomes closed arcs."""

from collections.abc import Hashable, Sequence
from functools import partial

import numpy as np

from narrows.kernels import LARGEST
from narrows.model.graph import Graph
from narrows.query.costs import both
from narrows.query.criterion import Criterion
from narrows.query.resource import RESOURCE_BYTES_PER_ARC, Resource
from narrows.query.rounding import loosened
from narrows.routing.solving.problem import Doubts, Problem
from narrows.routing.solving.trip import EVERYWHERE, Trip, repeats_of


def pose(trip: Trip, objectives: Sequence[Criterion], limits: Sequence[Criterion]) -> Problem:
    """Its criteria are the objectives, then the rules' own, then the limits that bind.

    A limit on a criterion that is there anyway only lowers its upper bound.
    """
    net, repeats, count = trip.net, repeats_of(trip.via, trip.rules), len(objectives)
    carried = [each for rule in trip.rules for each in rule.criteria(trip)]
    given, unchecked = [*objectives, *carried, *limits], []
    by_key: dict[Hashable, Criterion] = {}
    uppers: dict[Hashable, int] = {}
    for each in given:
        if each.upper < uppers.setdefault(each.key, each.upper):
            uppers[each.key] = each.upper
    for place, each in enumerate(given):
        key, most, upper = each.key, each.most, each.most
        if not each.is_bottleneck:
            most *= repeats
            upper = uppers[key]
            upper = (
                most if upper > most else upper if upper > -1 else max(upper, -LARGEST if each.is_elementary else -1)
            )
        is_vast = (most if each.is_elementary else upper) > LARGEST
        if (each.error or is_vast) and place >= count and (each.bound or each.holds_at_nodes):
            unchecked.append(each)
        if key in by_key:
            continue
        if place < count or (upper <= LARGEST and (upper < most or place < count + len(carried))):
            by_key[key] = Criterion(each.resources, upper, most, each.scale, key)
            if each.is_elementary:
                by_key[key] = by_key[key]._replace(error=each.error, is_elementary=True)
        elif place < count + len(carried) and each.is_elementary:
            by_key[key] = Criterion(each.resources, LARGEST, LARGEST, each.scale, key, is_elementary=True)
        elif place < count + len(carried) and each.has_window and not each.exact.resources[0].can_fall:
            by_key[key] = _loosened(trip, each, repeats)
    wanted, overflows, is_rounded = [], [], False
    for each in objectives:
        wanted.append(by_key[each.key])
        overflows.append(wanted[-1].upper > LARGEST)
        is_rounded |= each.error > 0
    for each in objectives:
        by_key.pop(each.key, None)
    wanted += by_key.values()
    doubts = None
    if unchecked or is_rounded or any(overflows):
        sums = [each for each in given[count:] if not each.is_bottleneck and (each.bound or each.has_window)]
        doubts = Doubts(objectives, sums, unchecked, given[count + len(carried) :], overflows)
        wanted = [each._replace(upper=LARGEST, most=LARGEST) if each.upper > LARGEST else each for each in wanted]
    graph, criteria = _on_open_arcs(trip, wanted, given)
    hierarchies = net.hierarchies if graph is net.graph else {}
    return Problem(
        graph, trip.source, trip.target, criteria, trip.stopping, hierarchies, trip.via, net.zones, doubts, net.cache
    )


def _loosened(trip: Trip, criterion: Criterion, repeats: int) -> Criterion:
    """A limit that is too large for the kernels is left out, but a clock's windows must still hold."""
    graph, key = trip.net.graph, ("loosened", criterion.key, repeats)
    build = partial(loosened, criterion.resources[0], graph.node_count * repeats, bool(criterion.error))
    return Criterion(
        [trip.net.cache.get(key, build, 2 * RESOURCE_BYTES_PER_ARC * graph.arc_count)], most=LARGEST, key=key
    )


def _on_open_arcs(trip: Trip, wanted: list[Criterion], given: Sequence[Criterion]) -> tuple[Graph, list[Criterion]]:
    """The graph with the rules' loops, and the wanted criteria without the arcs that anything given closes."""
    net, graph = trip.net, trip.net.graph
    closing = {
        (each.key, each.upper if each.is_bottleneck else None): each
        for each in given
        if each.finite is not None or (each.is_bottleneck and each.upper < each.most)
    }
    rules = [rule for rule in trip.rules if rule.closed_nodes or rule.closed_arcs or len(rule.chargers)]
    zones = None if trip.target == EVERYWHERE else net.zones
    if not closing and not rules and zones is None:
        return graph, wanted
    ways_in = None if zones is None else tuple(node for node in (*trip.via, trip.target) if zones[node])
    for rule in rules:
        if len(rule.chargers):
            graph = net.cache.get(("loops", rule.key), partial(graph.with_loops, rule.chargers), 64 * graph.arc_count)

    def resources(criterion: Criterion) -> list[Resource]:
        is_open = None if ways_in is None else net.graph.entering_none(zones, ways_in)
        if closed_nodes := [node for rule in rules for node in rule.closed_nodes]:
            is_open = both(is_open, ~np.isin(net.graph.head, closed_nodes, kind="table"))
        if closed_arcs := [arc for rule in rules for arc in rule.closed_arcs]:
            is_open = both(is_open, np.bincount(closed_arcs, minlength=net.graph.arc_count) == 0)
        for (_, upper), other in closing.items():
            is_open = both(is_open, other.finite if upper is None else other.resources[0].costs <= upper)
        own = (criterion if is_open is None else criterion.only(is_open)).resources
        return own if graph is net.graph else [resource.with_loops(graph) for resource in own]

    key, size = (ways_in, *(rule.key for rule in rules), *closing), RESOURCE_BYTES_PER_ARC * graph.arc_count
    return graph, [
        each._replace(resources=net.cache.get((each.key, key), partial(resources, each), size * len(each.resources)))
        for each in wanted
    ]
