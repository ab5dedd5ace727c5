import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest

import narrows
from tests.paths import grid

NET = narrows.Network(
    {
        "source": ["A", "B", "A", "A", "X"],
        "target": ["B", "C", "C", "C", "A"],
        "time": [100, 100, 300, 250, math.inf],
        "sun": [150, 150, 164, 200, 0],
        "width": [2, 1, 0.5, 0.8, 1],
    }
)


@pytest.mark.parametrize(
    ("ends", "query", "reason"),
    [
        ("AC", {"limits": ["sun <= 120"]}, "no route has sun <= 120; the least possible is 164"),
        ("AC", {"limits": ["min(width) > 1"]}, "no route has min(width) > 1; the most possible is 1"),
        ("AC", {"limits": ["sun < best"]}, "no route has sun < 164 (best); the least possible is 164"),
        (
            "AC",
            {"limits": ["sun <= 170", "time <= 260"]},
            "no route has sun <= 170 together with time <= 260; the least possible is 200",
        ),
        ("CA", {"limits": ["sun <= best"]}, 'not connected: no route leads from "C" to "A"'),
        (
            "AC",
            {"where": "time < 100"},
            'not connected: no route leads from "A" to "C" over the edges where time < 100',
        ),
        ("XA", {}, 'not connected: no route leads from "X" to "A" without an edge whose value is infinite'),
        ("AA", {"limits": ["sun < 0"]}, "no route has sun < 0; the least possible is 0"),
    ],
)
def test_no_route_comes_with_a_reason(ends, query, reason):
    route = NET.route(*ends, minimize="time", **query)
    assert (route.status, route.value, route.bound, route.reason) == ("infeasible", None, None, reason)


def test_route_from_a_node_to_itself_has_no_edges():
    route = NET.route("A", "A", minimize="time", limits=["max(sun) < 0", "min(width) >= 0.8 * best", "count() <= 0"])
    assert (route.status, route.value, route.nodes, route.edges) == ("optimal", 0, ["A"], [])
    assert route.totals == {"time": 0, "max(sun)": 0, "min(width)": math.inf, "count()": 0}


def test_totals_are_keyed_as_written_and_include_each_term():
    route = NET.route("A", "C", minimize="time+0.5*max(sun)", limits="300 >= SUM( sun )")
    assert route.totals == {"time+0.5*max(sun)": 275, "time": 200, "max(sun)": 150, "SUM( sun )": 300}


def test_best_ignores_the_other_limits_but_not_where():
    assert NET.route("A", "C", minimize="sun", limits=["time <= best", "count() <= 1"]).status == "infeasible"
    assert NET.route("A", "C", minimize="sun", limits=["time <= best"], where="width < 1").edges == [3]


def test_bottleneck_route_takes_no_needless_detour():
    edges = grid(10, 0) | {"flat": [1] * 360}
    for objective in ("max(flat)", "max(flat) + max(2 * flat)"):
        assert len(narrows.Network(edges, directed=False).route(0, 99, minimize=objective).edges) == 18


def test_threads_and_fresh_networks_give_the_same_routes():
    edges = grid(30, 1)
    edges["a"] %= 3

    def ask(net, target):
        return net.route(0, target, minimize="a", limits=["b <= 1.2 * best", "max(b) <= 98"])

    shared = narrows.Network(edges)
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda target: ask(shared, target), range(1, 900, 7)))
    assert together == [ask(narrows.Network(edges), target) for target in range(1, 900, 7)]


def test_networks_and_routes_can_be_pickled():
    route = NET.route("A", "C", minimize="time", limits=["sun <= 200"])
    net, copy = pickle.loads(pickle.dumps((NET, route)))
    assert copy == route == net.route("A", "C", minimize="time", limits=["sun <= 200"])
    assert str(copy) == str(route)
