"""Stops at nodes and inside edges, with bans that have via edges, zones and limits, against enumeration."""

import itertools
import tracemalloc
from functools import cache

import pytest

import narrows
from tests.effort import EFFORT
from tests.routing.test_turns_and_places import as_taken, taken
from tests.trails import Point, Town

#: A trip that has so many routes takes too long to enumerate.
MOST_ROUTES = 100
#: Each limit's test of a route, given the least total of b on the trip without its stops.
LIMITS = {
    None: lambda town, parts, best: True,
    "b <= 12": lambda town, parts, best: town.total(parts, "b") <= 12,
    "b <= best + 8": lambda town, parts, best: best is not None and town.total(parts, "b") <= best + 8,
    "max(b) <= 3.5": lambda town, parts, best: town.most(parts, "b") <= 3.5,
}
every_limit = pytest.mark.parametrize("limit", LIMITS)


@cache
def trips():
    """Gives towns with their networks, the ends and stops of a trip, and all its routes. The oracle chooses them."""
    chosen = []
    for seed in itertools.count():
        town = Town(seed, has_turns=True, has_long_bans=True)
        if not town.zones and seed % 7 > 2:  # Only a quarter of all towns have a zone.
            continue
        source, target, *via = ends = [town.end(may_be_place=seed % 3) for _ in range(3 + seed % 2)]
        if max(map(len, town.bans)) == 2 or not all(map(town.joins_where_it_lies, ends)):
            continue
        routes = town.routes(source, target, via, most=MOST_ROUTES)
        if len(routes) < MOST_ROUTES:
            net = town.network()
            if seed % 5 == 0:
                net.prepare("a", "b")
            chosen.append((seed, town, net, ends, routes))
        if len(chosen) == 100 * EFFORT:
            return chosen


@cache
def answers(limit):
    """Gives each trip's seed and town, the route found, all routes within the limit, and their least value."""
    found = []
    for seed, town, net, ends, routes in trips():
        best = min((town.total(parts, "b") for parts in town.routes(*ends[:2])), default=None)
        within = [parts for parts in routes if LIMITS[limit](town, parts, best)]
        source, target, *via = map(town.given, ends)
        route = net.route(source, target, via=via, minimize="a", limits=[limit] if limit else [])
        found.append(
            (seed, town, route, within, min((float(town.total(parts, "a")) for parts in within), default=None))
        )
    return found


def test_the_trips_have_every_feature_together():
    towns_with_a_place_for_a_stop = [
        town for _, town, _, ends, routes in trips() if routes and isinstance(ends[2], Point)
    ]
    assert sum(bool(town.zones) for town in towns_with_a_place_for_a_stop) >= 2
    assert sum(bool(town.no_u_turn) for town in towns_with_a_place_for_a_stop) >= 10
    assert sum(not routes for *_, routes in trips()) >= 10


@every_limit
def test_no_legal_route_beats_the_one_found(limit):
    for seed, _, route, within, least in answers(limit):
        if within:
            assert route.status == "optimal", seed
            assert route.value <= least + 1e-9, seed


def repeats_a_via_edge(town, route):
    via_edges = {row for ban in town.bans for row in ban[1:-1]}
    steps = [(row, head) for row, head, _ in taken(route) if row in via_edges]
    return len(set(steps)) < len(steps)


@every_limit
def test_the_route_found_keeps_every_ban_zone_and_limit(limit):
    """A route that comes round to a via edge again is left out: the enumeration has it only if a stop lies between."""
    for seed, town, route, within, least in answers(limit):
        if route.status != "infeasible" and not repeats_a_via_edge(town, route):
            assert taken(route) in map(as_taken, within), seed
            assert route.value == pytest.approx(least), seed


def test_a_batch_and_a_matrix_with_stops_give_what_a_route_gives():
    for seed, town, net, ends, _ in trips()[: 30 * EFFORT]:
        source, target, *via = map(town.given, ends)
        value = net.route(source, target, via=via, minimize="a").value
        row = net.batch({"source": [source], "target": [target]}, via=via, minimize="a").row(0, named=True)
        assert row["value"] == pytest.approx(value), seed
        cell = net.matrix([source], [target], via=via, minimize="a").item()
        assert cell == pytest.approx(float("inf") if value is None else value), seed


def test_a_ban_that_holds_a_shorter_one_leaves_stops_inside_its_via_edges_alone():
    edges = {"source": [0, 1, 2], "target": [1, 2, 1], "a": [1, 10, 100]}
    nodes = {"id": [0, 1, 2], "lon": [0, 0.001, 0.002], "lat": [0, 0, 0]}
    turns = {"from_edge": [0, 0], "to_edge": [1, 1], "via_edges": [[1, 2], []]}
    route = narrows.Network(edges, nodes, turns=turns).route(1, 1, via=[2, "@0,0.0015"], minimize="a")
    assert (route.value, route.edges) == (110, [1, 2])


def test_many_stops_on_one_street_take_memory_in_proportion_to_their_count():
    nodes = {"id": [0, 1], "lon": [0, 0.001], "lat": [0, 0]}
    net = narrows.Network({"source": [0], "target": [1], "a": [7]}, nodes, directed=False)
    stops = [narrows.Place(lat=0, lon=step / 1e6) for step in range(1, 1000)]
    tracemalloc.start()
    try:
        route = net.route(0, 1, via=stops, minimize="a")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (route.value, route.edges) == (7, [0])
    assert peak < 20_000 * len(stops)


@pytest.mark.parametrize("keyword", ["via", "avoid"])
def test_snapping_many_places_can_be_halted(keyword):
    nodes = {"id": [0, 1], "lon": [0, 0.001], "lat": [0, 0]}
    net = narrows.Network({"source": [0], "target": [1], "a": [7]}, nodes)
    places = [narrows.Place(lat=0, lon=step / 1e6) for step in range(1, 1000)]
    route = net.route(0, 1, minimize="a", time_limit=0, **{keyword: places})
    assert (route.status, route.reason) == ("unknown", "the time limit came before a proof")
    assert net.reach(places, minimize="a", time_limit=0).status == "unknown"
