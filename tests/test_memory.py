"""What results keep and what calls need, as tracemalloc counts it: Python's objects and NumPy's arrays."""

import contextlib
import gc
import tracemalloc

import numpy as np
import pytest

import narrows
from tests.paths import grid

ONE_BAN = {"from_edge": [0], "to_edge": [1]}


def city(side, turns=None):
    """Gives a grid whose nodes are a thousandth of a degree apart."""
    nodes = np.arange(side * side)
    table = {"id": nodes, "lon": 5 + nodes % side / 1000, "lat": 40 + nodes // side / 1000}
    return narrows.Network(grid(side, 0, ["a", "b", "width"]), table, turns=turns)


def place(east, north):
    return narrows.Place(lat=40 + north / 1000, lon=5 + east / 1000)


@contextlib.contextmanager
def tracing():
    tracemalloc.start()
    try:
        yield
    finally:
        tracemalloc.stop()


def bytes_in_use():
    gc.collect()
    return tracemalloc.get_traced_memory()[0]


def with_its_peak(call):
    """Gives a call's result, and the most bytes that it held at once."""
    with tracing():
        return call(), tracemalloc.get_traced_memory()[1]


#: Short trips from a place. Each gives a result that a program might keep.
SHORT_TRIPS = {
    "route": lambda net, start: net.route(start, place(6, 4.5), minimize="a"),
    "limit": lambda net, start: net.route(start, place(6, 4.5), minimize="a", limits=["b <= 1.2 * best"]),
    "stop": lambda net, start: net.route(0, 5, minimize="a", via=[start]),
    "infeasible": lambda net, start: net.route(start, place(6, 4.5), minimize="a", limits=["b <= 0.5"]),
    "alternatives": lambda net, start: net.alternatives(start, place(6, 4.5), 2, minimize="a"),
    "tradeoff": lambda net, start: net.tradeoff(start, place(6, 4.5), minimize=["a", "b"]),
    "reach": lambda net, start: net.reach(start, minimize="a", limits=["a <= 100"]),
}


@pytest.fixture(scope="module", params=[None, ONE_BAN], ids=["no turns", "turns"])
def small_city(request):
    return city(80, request.param)


@pytest.mark.parametrize("trip", SHORT_TRIPS)
def test_a_short_trip_from_a_place_leaves_no_copy_of_the_network(trip, small_city):
    """The bar is one array of 8 bytes for each edge. Caches count too, since no place comes twice."""
    for east in (0.25, 0.75):
        SHORT_TRIPS[trip](small_city, place(east, 2))
    with tracing():
        kept = [SHORT_TRIPS[trip](small_city, place(east + 0.5, 2)) for east in range(3)]
        held = bytes_in_use()
    assert held / len(kept) < 8 * len(small_city.edges)


#: Trips between nodes, under a condition that no other query shares.
TRIPS_UNDER_A_CONDITION = {
    "route": lambda net, where: net.route(0, 3, minimize="a", limits=["b <= 999"], where=where),
    "infeasible route": lambda net, where: net.route(0, 3, minimize="a", limits=["b <= 2"], where=where),
    "infeasible alternatives": lambda net, where: net.alternatives(0, 3, minimize="a", limits=["b <= 2"], where=where),
    "front": lambda net, where: net.tradeoff(0, 3, minimize=["a", "b"], where=where),
    "infeasible front": lambda net, where: net.tradeoff(0, 3, minimize=["a", "b"], limits=["b <= 2"], where=where),
    "reach": lambda net, where: net.reach(0, minimize="a", limits=["b <= 50"], where=where),
}


@pytest.fixture(scope="module")
def after_many_other_queries():
    """Gives a network, a late result on it, and the bytes that each kind of result held after the cache moved on."""
    net = city(250)
    conditions = (f"width > {step / 1000}" for step in range(1000))
    held = {}
    with tracing():
        kept = {name: ask(net, next(conditions)) for name, ask in TRIPS_UNDER_A_CONDITION.items()}
        unread = TRIPS_UNDER_A_CONDITION["infeasible route"](net, next(conditions))
        for _ in range(60):  # With a few arrays of 2 MB each, these overflow a cache of 256 MB.
            TRIPS_UNDER_A_CONDITION["route"](net, next(conditions))
        before = bytes_in_use()
        for name in TRIPS_UNDER_A_CONDITION:
            del kept[name]
            after = bytes_in_use()
            held[name], before = before - after, after
    return net, unread, held


@pytest.mark.parametrize("trip", TRIPS_UNDER_A_CONDITION)
def test_a_result_does_not_keep_the_arrays_of_its_query(trip, after_many_other_queries):
    net, _, held = after_many_other_queries
    assert held[trip] < 2 * len(net.edges)


def test_a_reason_is_right_even_if_it_is_first_read_much_later(after_many_other_queries):
    net, unread, _ = after_many_other_queries
    assert unread.reason.endswith(f"the least possible is {net.route(0, 3, minimize='b').value}")


@pytest.mark.parametrize("turns", [None, ONE_BAN], ids=["no turns", "turns"])
@pytest.mark.parametrize("ends", ["nodes", "places"])
@pytest.mark.parametrize(
    "query",
    [{"minimize": "a"}, {"minimize": "a / 7", "where": "width > 5", "limits": ["a / 7 <= 30"]}, {"minimize": "max(a)"}],
    ids=["sum", "limited sum", "max"],
)
def test_a_matrix_needs_little_more_than_its_result(query, ends, turns):
    net, rng = city(6, turns), np.random.default_rng(0)
    if ends == "nodes":
        sources, targets = rng.integers(0, 36, 1200), rng.integers(0, 36, 1700)
    else:
        sources, targets = (
            {"lon": 5 + rng.uniform(0, 0.005, count), "lat": 40 + rng.uniform(0, 0.005, count)}
            for count in (1200, 1700)
        )
    net.matrix([0, place(1.5, 1)], **query)
    values, peak = with_its_peak(lambda: net.matrix(sources, targets, workers=1, **query))
    assert values.shape == (1200, 1700)
    assert peak < 3 * values.nbytes


@pytest.mark.parametrize("query", [{}, {"limits": ["b <= 500"]}], ids=["all pairs together", "pair by pair"])
def test_a_matrix_too_large_for_the_machine_is_refused(query):
    """Its result would take nearly 3 TB."""
    net = city(3)
    with pytest.raises(narrows.InputError, match="memory"):
        net.matrix(np.arange(600_000) % 9, minimize="a", **query)
    assert net.matrix([0], [2], minimize="count()").item() == 2


@pytest.mark.parametrize("stops", ["nodes", "places"])
@pytest.mark.parametrize("limits", [[], ["b <= 100000"]], ids=["plain", "limited"])
@pytest.mark.parametrize("halt", [{"time_limit": 0}, {"memory_limit": "100kB"}], ids=["time", "memory"])
def test_a_halted_trip_under_turns_does_not_first_copy_the_network_for_each_stop(halt, limits, stops):
    """The bar is half of what one number for each edge and stop would take."""
    net, count = city(30, ONE_BAN), 150
    via = [5 * step + 3 for step in range(count)]
    if stops == "places":
        via = [place(node % 30, node // 30 + 0.5) for node in via]
    net.route(0, 899, minimize="a", limits=limits, via=via[:1])
    route, peak = with_its_peak(lambda: net.route(0, 899, minimize="a", limits=limits, via=via, **halt))
    assert route.status != "infeasible"
    assert peak < 4 * count * len(net.edges)
