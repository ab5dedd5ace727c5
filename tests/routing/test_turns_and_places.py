"""Banned turns and places inside edges, in every kind of query, against the enumeration of all routes."""

import itertools
from fractions import Fraction

import pytest

import narrows
from tests.effort import EFFORT
from tests.trails import Point, Town

#: A trip with stops that has so many routes takes too long to enumerate.
MOST_ROUTES = 100
KINDS = {"turns": (True, False), "places": (False, True), "both": (True, True)}
OBJECTIVES = {
    "a": lambda town, parts: town.total(parts, "a"),
    "c": lambda town, parts: town.total(parts, "c"),
    "max(b)": lambda town, parts: town.most(parts, "b"),
    "a + 2 * max(b)": lambda town, parts: town.total(parts, "a") + 2 * town.most(parts, "b"),
    "max(a) + max(b)": lambda town, parts: town.most(parts, "a") + town.most(parts, "b"),
}
kinds = pytest.mark.parametrize("kind", KINDS)


def cases(kind, stops=0, has_long_bans=True, count=20, first_seed=0):
    """Gives towns, their networks, and ends that join just where they lie. The oracle alone chooses them."""
    has_turns, has_places = KINDS[kind]
    left = count * EFFORT
    for seed in itertools.count(first_seed):
        town = Town(seed, has_turns, has_long_bans and not stops and seed % 2)
        ends = [town.end(has_places) for _ in range(2 + stops)]
        if not all(map(town.joins_where_it_lies, ends)):
            continue
        if stops and len(town.routes(*ends[:2], ends[2:], most=MOST_ROUTES)) == MOST_ROUTES:
            continue
        net = town.network()
        if seed % 3 == 0:
            net.prepare("a", "b", "c")
        yield town, net, ends
        left -= 1
        if left == 0:
            return


def taken(route):
    return list(zip(route.edges, route.nodes[1:], route.shares, strict=True))


def as_taken(parts):
    return [(part.row, part.head, float(part.end - part.start)) for part in parts]


def check(route, routes, value_of, context):
    if not routes:
        assert route.status == "infeasible", context
        return
    assert (route.status, route.value) == ("optimal", pytest.approx(float(min(map(value_of, routes))), rel=1e-9)), (
        context
    )


@kinds
@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.usefixtures("with_and_without_near_trips")
def test_the_best_route_is_the_best_of_all(kind, objective):
    for town, net, ends in cases(kind, count=10, first_seed=1000 * list(OBJECTIVES).index(objective)):
        routes, given = town.routes(*ends), list(map(town.given, ends))
        least = min((town.total(parts, "b") for parts in routes), default=0)
        for limits, within in [
            ([], routes),
            (["b <= 5"], [parts for parts in routes if town.total(parts, "b") <= 5]),
            (["b <= 1.5 * best"], [parts for parts in routes if town.total(parts, "b") <= Fraction(3, 2) * least]),
            (
                ["b <= 7", "count() <= 3.5"],
                [p for p in routes if town.total(p, "b") <= 7 and sum(e.end - e.start for e in p) <= 3.5],
            ),
        ]:
            route = net.route(*given, minimize=objective, limits=limits)
            check(
                route, within, lambda parts, town=town: OBJECTIVES[objective](town, parts), (town.edges, ends, limits)
            )
            assert not within or taken(route) in map(as_taken, within)


@kinds
@pytest.mark.parametrize("stops", [1, 2])
@pytest.mark.usefixtures("with_and_without_near_trips")
def test_a_ban_outlasts_a_stop_but_a_vehicle_may_turn_round_there(kind, stops):
    for town, net, (source, target, *via) in cases(kind, stops, first_seed=1000 * stops):
        routes, given = town.routes(source, target, via), [town.given(source), town.given(target)]
        least = min((town.total(parts, "b") for parts in town.routes(source, target)), default=None)
        for limits, within in [
            ([], routes),
            (["b <= 9"], [parts for parts in routes if town.total(parts, "b") <= 9]),
            (
                ["b <= best + 4"],
                [parts for parts in routes if least is not None and town.total(parts, "b") <= least + 4],
            ),
        ]:
            route = net.route(*given, minimize="a", limits=limits, via=list(map(town.given, via)))
            check(
                route,
                within,
                lambda parts, town=town: town.total(parts, "a"),
                (town.edges, source, target, via, limits),
            )
            if within:
                assert taken(route) in map(as_taken, within)
                assert sum(
                    town.edges["a"][row] * share for row, share in zip(route.edges, route.shares, strict=True)
                ) == pytest.approx(route.value)


@kinds
@pytest.mark.usefixtures("with_and_without_near_trips")
def test_what_is_avoided_is_not_passed(kind):
    for town, net, (source, target, avoided) in cases(kind, 1):
        if avoided not in (source, target):
            route = net.route(town.given(source), town.given(target), minimize="a", avoid=[town.given(avoided)])
            check(
                route,
                town.routes(source, target, avoid=[avoided]),
                lambda parts, town=town: town.total(parts, "a"),
                town.edges,
            )


@kinds
@pytest.mark.usefixtures("with_and_without_near_trips")
def test_windows_hold_at_each_node_that_is_passed(kind):
    for town, net, ends in cases(kind):
        route = net.route(*map(town.given, ends), minimize="arrival", windows=narrows.Windows("a"))
        routes = [parts for parts in town.routes(*ends) if town.arrival(ends[0], parts) is not None]
        check(route, routes, lambda parts, town=town, ends=ends: town.arrival(ends[0], parts), (town.edges, ends))
        assert not routes or len(route.arrivals) == len(route.nodes)


@kinds
@pytest.mark.usefixtures("with_and_without_near_trips")
def test_a_battery_counts_the_part_of_an_edge_that_is_taken(kind):
    for town, net, ends in cases(kind, has_long_bans=False):
        route = net.route(*map(town.given, ends), minimize="a", battery=narrows.Battery("b", 4))
        routes = [parts for parts in town.routes(*ends) if town.total(parts, "b") <= 4]
        check(route, routes, lambda parts, town=town: town.total(parts, "a"), (town.edges, ends))


@kinds
@pytest.mark.usefixtures("with_and_without_near_trips")
def test_a_front_is_that_of_all_routes(kind):
    for town, net, ends in cases(kind):
        points = {(town.total(parts, "a"), town.total(parts, "b")) for parts in town.routes(*ends)}
        front = [p for p in sorted(points) if not any(o != p and o[0] <= p[0] and o[1] <= p[1] for o in points)]
        found = net.tradeoff(*map(town.given, ends), minimize=["a", "b"])
        assert found.points == [tuple(map(float, point)) for point in front], (town.edges, ends)
        assert [tuple(route.totals.values()) for route in found.routes] == found.points


def has_needless_loop(town, parts, source):
    """Whether the route could go from one of its nodes, or from its start, straight to a later part of it."""
    for early in range(len(parts)):
        here = source if not early else parts[early - 1].head
        for late in range(early + 1, len(parts)):
            part = parts[late]
            if isinstance(here, Point):
                share = here.share if here.one == part.tail else 1 - here.share
                if {here.one, here.other} == {part.tail, part.head} and share < part.end:
                    return True
            elif part.tail == here and town.continued(parts[:early], part, here, not early) is not None:
                return True
    return False


@kinds
@pytest.mark.usefixtures("with_and_without_near_trips")
def test_alternatives_are_the_best_routes_without_a_needless_loop(kind):
    for town, net, ends in cases(kind, has_long_bans=False):
        if town.directed or (1, 1) not in zip(town.edges["source"], town.edges["target"], strict=True):
            routes = [parts for parts in town.routes(*ends) if not has_needless_loop(town, parts, ends[0])]
            found = net.alternatives(*map(town.given, ends), 6, minimize="b")
            assert [route.value for route in found] == sorted(float(town.total(parts, "b")) for parts in routes)[:6], (
                town.edges,
                ends,
            )
            assert all(taken(route) in map(as_taken, routes) for route in found)


@pytest.mark.parametrize("stops", [0, 1])
@pytest.mark.usefixtures("with_and_without_near_trips")
def test_alternatives_keep_every_ban_and_differ(stops):
    for town, net, (source, target, *via) in cases("both", stops):
        routes = town.routes(source, target, via)
        found = net.alternatives(
            town.given(source), town.given(target), 4, minimize="b", via=list(map(town.given, via))
        )
        assert [route.value for route in found][:1] == sorted(float(town.total(parts, "b")) for parts in routes)[:1]
        assert all(taken(route) in map(as_taken, routes) for route in found)


@kinds
@pytest.mark.parametrize("limit", ["b <= 6", "b <= 1.5 * best"])
@pytest.mark.usefixtures("with_and_without_near_trips")
def test_a_reach_has_each_nodes_best_route(kind, limit):
    for town, net, (source, _) in cases(kind):
        expected = {}
        for node in town.nodes["id"]:
            totals = [(town.total(parts, "a"), town.total(parts, "b")) for parts in town.routes(source, node)]
            most = 6 if "best" not in limit else Fraction(3, 2) * min((b for _, b in totals), default=0)
            if within := [a for a, b in totals if b <= most]:
                expected[node] = float(min(within))
        reach = net.reach(town.given(source), minimize="a", limits=[limit])
        assert sorted(reach.select("node", "value").rows()) == sorted(expected.items()), (town.edges, source)


@kinds
@pytest.mark.parametrize("stops", [0, 1])
@pytest.mark.usefixtures("with_and_without_near_trips")
def test_a_batch_gives_what_single_queries_give(kind, stops):
    for town, net, (_, _, *via) in cases(kind, stops, count=4):
        ends = [town.given(town.end(KINDS[kind][1])) for _ in range(5)]
        pairs = [(source, target) for source in ends for target in ends]
        asked = {"minimize": "a", "limits": ["b <= 2 * best + 3"], "via": list(map(town.given, via))}
        table = net.batch(dict(zip(("source", "target"), zip(*pairs, strict=True), strict=True)), routes=True, **asked)
        for pair, row in zip(pairs, table.to_dicts(), strict=True):
            route = net.route(*pair, **asked)
            assert (row["status"], row["value"]) == (route.status, pytest.approx(route.value)), (
                town.edges,
                pair,
            )
            shares = row.get("shares") or [1] * len(row["edges"] or ())
            assert sum(
                town.edges["a"][edge] * share for edge, share in zip(row["edges"] or (), shares, strict=True)
            ) == pytest.approx(row["value"] or 0)
