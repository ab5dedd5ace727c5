"""Negative values, lower limits and users' resources: the best route that repeats no node."""

import math
import pickle
import random
import re
import runpy
from itertools import pairwise
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import narrows
from narrows import Battery, Place, Resource
from tests.elementary import check_seeds, random_case

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
NODES = {"id": list("sabt"), "rest": [False, True, False, False], "dual": [0, 6, 5, 0]}
NET = narrows.Network(
    {"source": list("ssabab"), "target": list("abbatt"), "time": [3, 1, 2, 2, 4, 1], "gap": [1, 1, 1, 1, None, 1]},
    NODES,
)
PRICED = {"minimize": "time - source.dual", "allow_negative": True}
DRIVEN = Resource("driven", "if(target.rest, 0, driven + time)", at_most=3)


@pytest.mark.parametrize("first", range(0, 2000, 250))
def test_every_mix_of_features_agrees_with_enumeration(first):
    check_seeds(range(first, first + 250))


@pytest.mark.parametrize("seed", range(2000, 2040))
def test_batches_and_matrices_agree_with_single_routes(seed):
    case = random_case(seed, most_nodes=5)
    keywords = case.keywords | {"avoid": []}
    nodes = case.net.nodes["id"].to_list()
    trips = {"source": [each for each in nodes for _ in nodes], "target": nodes * len(nodes)}
    values = [case.net.route(*ends, **keywords).value for ends in zip(*trips.values(), strict=True)]
    worst = -math.inf if "maximize" in keywords else math.inf
    assert case.net.batch(trips, **keywords)["value"].to_list() == pytest.approx(values)
    assert case.net.matrix(nodes, **keywords).ravel() == pytest.approx([worst if v is None else v for v in values])


@pytest.mark.parametrize("seed", range(60))
def test_no_node_is_repeated_under_banned_turns_or_beside_zones(seed):
    rng = random.Random(seed)
    pairs = [tuple(rng.sample(range(6), 2)) for _ in range(18)]
    costs, zone = [rng.randint(-2 * (seed % 2), 6) for _ in pairs], rng.randrange(8)
    turns = [(one, other) for one in range(18) for other in range(18) if pairs[one][1] == pairs[other][0]]
    banned = rng.sample(turns, len(turns) // 3)
    net = narrows.Network(
        {"source": [tail for tail, _ in pairs], "target": [head for _, head in pairs], "c": costs},
        {"id": range(6), "no_through": [node == zone for node in range(6)]},
        turns={"from_edge": [one for one, _ in banned], "to_edge": [other for _, other in banned]},
    )
    graph = nx.MultiDiGraph([(*pair, row, {}) for row, pair in enumerate(pairs)])
    graph.add_nodes_from(range(6))
    values = sorted(
        sum(costs[row] for *_, row in path)
        for path in nx.all_simple_edge_paths(graph, 0, 5)
        if all((one[2], other[2]) not in banned and one[1] != zone for one, other in pairwise(path))
    )
    asked = {"minimize": "c", "allow_negative": True, "resources": [Resource("hops", "hops + 1")]}
    route = net.route(0, 5, **asked)
    assert route.value == next(iter(values), None)
    assert values or route.reason
    assert [each.value for each in net.alternatives(0, 5, 4, **asked)] == values[:4]


def test_a_route_from_a_place_does_not_pass_it_again():
    nodes = {"id": list("abcd"), "lon": [0, 0.001, 0.001, 0], "lat": [0, 0, 0.001, 0.001]}
    net = narrows.Network(
        {"source": list("abcd"), "target": list("bcda"), "gain": [-8, -1, -1, -1]}, nodes, directed=False
    )
    start, end = (Place(lat=0, lon=lon) for lon in (0.00025, 0.00075))
    values = [each.value for each in net.alternatives(start, end, 9, minimize="gain", allow_negative=True)]
    assert values == pytest.approx([-2 - 3 - 2, -4])
    values = [each.value for each in net.alternatives(start, "c", 9, minimize="gain", allow_negative=True)]
    assert values == pytest.approx([-6 - 1, -2 - 2])
    with pytest.raises(narrows.InputError, match='snap="node"'):
        net.route(start, "c", minimize="count()", resources=[Resource("hops", "hops + 1")])
    snapped = Place(lat=0, lon=0.00025, snap="node")
    assert net.route(snapped, "c", minimize="hops", resources=[Resource("hops", "hops + 1")]).value == 2


@pytest.mark.parametrize("is_acyclic", [False, True])
def test_large_networks_without_a_negative_cycle_use_the_ordinary_methods(is_acyclic):
    rng, size = np.random.default_rng(1), 3000
    tails = np.repeat(np.arange(size), 4)
    heads = (
        np.minimum(tails + rng.integers(1, 30, len(tails)), size) if is_acyclic else rng.integers(0, size + 1, 12_000)
    )
    heights = rng.integers(0, 500, size + 1)
    costs = rng.integers(-50 * is_acyclic, 50, len(tails)) + heights[heads] - heights[tails]
    graph = nx.MultiDiGraph()
    graph.add_weighted_edges_from(zip(tails.tolist(), heads.tolist(), costs.tolist(), strict=True))
    route = narrows.Network.from_networkx(graph).route(0, size, minimize="weight", allow_negative=True)
    assert (route.value, route.method) == (nx.bellman_ford_path_length(graph, 0, size), "Dijkstra")


def test_a_lower_limit_that_always_holds_goes_with_every_query():
    asked = {"limits": ["time >= 0", "count() > -1"]}
    assert NET.route("s", "t", minimize="time", **asked).method == NET.route("s", "t", minimize="time").method
    assert NET.reach("s", minimize="time", **asked)["value"].to_list() == [0, 1, 2, 3]
    assert NET.matrix(["s"], ["t"], minimize="time", **asked).tolist() == [[2]]
    assert NET.tradeoff("s", "t", minimize=["time", "count()"], limits=["time >= 2"]).points == [(2, 2)]
    assert NET.route("s", "t", minimize="time", via=["a"], limits=["time >= best"]).value == 6


def test_best_in_a_lower_limit_is_the_least_total():
    assert NET.route("s", "t", minimize="time", limits=["time >= 2 * best"]).value == 6
    assert NET.route("s", "t", minimize="time", limits=["time - source.dual <= best"], allow_negative=True).value == 6


def complete(size):
    rng = np.random.default_rng(0)
    tails, heads = np.nonzero(~np.eye(size, dtype=bool))
    return narrows.Network({"source": tails, "target": heads, "c": -rng.integers(1, 1000, len(tails))})


@pytest.mark.parametrize("limit", [{"time_limit": 0.3}, {"memory_limit": "3MB"}])
def test_a_stopped_search_gives_a_route_and_a_true_bound(limit):
    net = complete(60)
    route = net.route(0, 1, minimize="c", allow_negative=True, **limit)
    assert (route.status, len(set(route.nodes))) == ("feasible", len(route.nodes))
    assert route.value == sum(net.edges["c"][route.edges]) > route.bound >= -1000 * 60


@pytest.mark.parametrize("seed", range(3000, 3060))
def test_bounds_hold_wherever_the_memory_runs_out(seed):
    case = random_case(seed)
    for size in (1, 20_000, 40_000, 60_000, 90_000) if "minimize" in case.keywords else ():
        route = case.net.route(*case.ends, **case.keywords, memory_limit=size)
        assert route.status != "infeasible" or not case.ranked
        assert all(route.bound <= best or case.is_about(route.bound, best) for best in case.ranked[:1])
        assert route.value is None or case.is_about(route.value, case.values[tuple(route.edges)])
        routes = case.net.routes_below(*case.ends, math.inf, **case.keywords, memory_limit=size)
        assert (routes.status == "infeasible") <= (not case.ranked)
        assert all(case.is_about(each.value, case.values[tuple(each.edges)]) for each in routes)


def test_routes_below_gives_whole_routes():
    routes = NET.routes_below("s", "t", 0, **PRICED)
    assert [(each.value, each.nodes) for each in routes[:1]] == [(-5, list("sabt"))]
    assert routes[0].totals == {"time - source.dual": -5, "time": 6, "source.dual": 11}
    assert (routes.status, routes.reason, routes[0].status) == ("feasible", None, "feasible")
    assert pickle.loads(pickle.dumps(routes[0])) == routes[0]
    assert [each.value for each in NET.routes_below("s", "t", 7, minimize="time")] == [2, 6]


def test_new_duals_change_all_that_reads_them():
    net, windows = NET, narrows.Windows(opens=None, closes="Dual")
    for duals in ([9, 9, 9, 9], [9, 9, 0, 9], [9, 0, 0, 9], [9, 9, 9, 9]):
        fresh = narrows.Network(NET.edges, NODES | {"dual": duals})
        net = net.with_node_columns(dual=duals)
        for asked in (PRICED, {"minimize": "time", "windows": windows}, {"minimize": "time", "where": "target.\nDUAL"}):
            for priced in (net, NET.with_node_columns(dual=duals).with_node_columns(other=1)):
                assert priced.route("s", "t", **asked) == fresh.route("s", "t", **asked)


def test_the_example_reaches_the_bound_of_the_program_over_all_routes():
    from scipy.optimize import linprog

    example = runpy.run_path(str(EXAMPLES / "column_generation.py"))
    net, capacity = example["read_solomon"](EXAMPLES / "deliveries.txt")
    edges = {(tail, head): own for tail, head, *own in net.edges.rows()}
    _, demands, opens, closes = net.nodes.to_numpy().T
    end, costs = len(demands) - 1, {}

    def extend(node, passed, cost, clock):
        for head in set(range(1, end + 1)) - passed:
            distance, time = edges[node, head]
            if clock + time <= closes[head] and demands[[*passed, head]].sum() <= capacity:
                if head < end:
                    extend(head, passed | {head}, cost + distance, max(clock + time, opens[head]))
                elif passed:
                    costs[passed] = min(costs.get(passed, math.inf), cost + distance)

    extend(0, frozenset(), 0, 0)
    visits = [[customer in passed for passed in costs] for customer in range(1, end)]
    assert example["root_bound"](net, capacity) == pytest.approx(
        linprog([*costs.values()], A_eq=visits, b_eq=[1] * 12).fun
    )


@pytest.mark.parametrize(
    ("asked", "reason"),
    [
        ({"limits": ["time >= 8"]}, "no route has time >= 8; the most possible is 7"),
        ({"limits": ["time > 2", "time < 6"]}, "no route has time > 2 together with time < 6; the most possible is 2"),
        ({"limits": ["time - source.dual < -5"], "allow_negative": True}, "the least possible is -5"),
        ({"resources": [DRIVEN, Resource("hops", "hops + 1", at_most=1)]}, "no route keeps hops at most 1"),
        ({"resources": [DRIVEN], "limits": ["driven < 2"]}, "no route has driven < 2; the least possible is 2"),
    ],
)
def test_the_reason_names_what_blocks(asked, reason):
    assert reason in NET.route("s", "t", minimize="time", **asked).reason


def test_the_reason_for_no_route_below_a_threshold():
    assert NET.routes_below("s", "t", -5, **PRICED).reason == "no route has time - source.dual < -5"
    assert NET.routes_below("t", "s", 0, **PRICED).reason.startswith("not connected")
    assert "split a depot" in NET.routes_below("s", "s", 0, **PRICED).reason


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"resources": [Resource("x", "2 * x")]}, "can only go through +, max, min and if"),
        ({"resources": [Resource("x", "time - x")]}, "can only go through"),
        ({"resources": [Resource("x", "if(x > 3, 0, x + time)")]}, "a condition cannot use a resource's level"),
        ({"resources": [Resource("x", "x + sum(time)")]}, "describes a whole route"),
        ({"resources": [Resource("x", "x + tiem")]}, 'Did you mean "time"'),
        ({"resources": [Resource("x", "x + gap")]}, 'row 4: "gap" is empty'),
        ({"resources": [Resource("x", "x - inf")]}, 'row 0: the resource "x" would become -inf'),
        ({"resources": [Resource("x", "x", at_most="x + 1")]}, "at_most cannot use a resource's level"),
        ({"resources": [Resource("x", "x", at_most=[3])]}, "needs a number or an expression for at_most"),
        ({"resources": [Resource("x", "x", start=math.inf)]}, "needs a finite number for start"),
        ({"resources": [Resource("x", len)]}, 'The update of "x" must be text'),
        ({"resources": [Resource("Time", "1")]}, 'has the name of the edge column "time"'),
        ({"resources": [Resource("my load", "1")]}, "Name it with a plain word"),
        ({"resources": [Resource("x", "1"), Resource("X", "2")]}, "Two resources are called"),
        ({"resources": [DRIVEN, DRIVEN]}, "Two resources are called"),
        ({"resources": ["driven"]}, "a list of narrows.Resource"),
        ({"resources": [DRIVEN], "where": "driven < 3"}, "a resource has no value on an edge"),
        ({"resources": [DRIVEN], "limits": ["sum(driven) < 3"]}, "a resource has no value on an edge"),
        ({"resources": [DRIVEN], "limits": ["driven >= 3"]}, "a lower limit on driven cannot be solved exactly"),
        ({"resources": [DRIVEN], "minimize": "time - driven"}, "the weight of driven cannot be negative"),
        ({"resources": [DRIVEN], "via": ["a"]}, "stops (via) cannot be solved exactly with resources"),
        (PRICED | {"battery": Battery("time", 9)}, "a battery cannot be solved exactly with negative values"),
        ({"limits": ["time >= 3"], "via": ["a"]}, "cannot be solved exactly with the lower limit time >= 3"),
        ({"minimize": "time - source.dual"}, 'row 2: "time - source.dual" is -4. A sum with negative values is'),
        ({"minimize": "time - 1 / (time - 1)", "allow_negative": True}, "is -inf"),
        ({"allow_negative": "yes"}, "must be True or False"),
    ],
)
def test_what_cannot_be_exact_is_refused_by_name(asked, message):
    with pytest.raises(narrows.InputError, match=re.escape(message)):
        NET.route("s", "t", **{"minimize": "time"} | asked)


def test_other_queries_refuse_a_lower_limit_that_binds():
    with pytest.raises(narrows.InputError, match="A trade-off cannot be solved exactly with the lower limit time >= 3"):
        NET.tradeoff("s", "t", minimize=["time", "count()"], limits=["time >= 3"])
    for limit in ("time >= 3", "time >= 2 * best"):
        with pytest.raises(narrows.InputError, match="A reach cannot be solved exactly with the lower limit"):
            NET.reach("s", minimize="time", limits=[limit])


def test_rows_that_a_convention_has_closed_are_not_passed_over_in_silence():
    with pytest.warns(UserWarning, match="pgRouting"):
        net = narrows.Network({"id": [1, 2], "source": [0, 0], "target": [1, 1], "cost": [-3, 2]})
    with pytest.raises(narrows.InputError, match="Rename the column"):
        net.route(0, 1, minimize="cost", allow_negative=True)


@pytest.mark.parametrize("ending", ["txt", "json", "csv", "html", "png"])
def test_the_command_writes_every_kind_of_file(run, write, tmp_path, ending):
    files = write(NET.edges.write_csv()), "--nodes", write(NET.nodes.write_csv(), "nodes.csv")
    asked = ["route", *files, "--from", "s", "--to", "t", "--minimize", "time - source.dual", "--allow-negative"]
    asked += ["--resource", f"driven = {DRIVEN.update}; at_most = 1 + 2; start = -1", "-o", tmp_path / f"out.{ending}"]
    status, out, _ = run(*asked, "--limit", "time >= 3", "--limit", "driven <= 9")
    assert (status, out.splitlines()[0]) == (0, "optimal: time - source.dual = -5")
    status, out, _ = run(*asked, "--below=-1e-6", "--count", "1")
    assert (status, out.splitlines()[0]) == (0, "route 1: time - source.dual = -5")
    assert run(*asked, "--below", "-5")[:2] == (1, "infeasible: no route has time - source.dual < -5\n")
    assert (tmp_path / f"out.{ending}").stat().st_size


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--resource", "load + 1"], "takes NAME=UPDATE"),
        (["--resource", "x = x + 1; most = 3"], "after its update come start=NUMBER and at_most=EXPRESSION"),
        (["--resource", "x = x + 1; start = soon"], "needs a finite number for start"),
        (["--count", "3"], "--count goes with --below"),
        (["--below", "3", "--alternatives", "2"], "--below goes with"),
        (["--below", "nan"], "The threshold must be a number"),
    ],
)
def test_the_command_says_what_is_wrong(run, write, arguments, message):
    status, _, error = run("route", write(NET.edges.write_csv()), "--from=s", "--to=t", "--minimize=time", *arguments)
    assert (status, message in error) == (2, True)


def test_a_stand_in_under_several_limits():
    edges = {"source": [0, 1, 0], "target": [1, 2, 2], "a": [1, -1, -1], "b": [2, 0, 1e30], "c": [2, 2, 1e30]}
    asked = {"minimize": "a", "limits": ["b <= 4", "c <= 4"], "allow_negative": True}
    assert [each.value for each in narrows.Network(edges, directed=False).routes_below(0, 2, 9, **asked)] == [0]


@pytest.mark.parametrize("rest", [3, -3])
@pytest.mark.parametrize("vast", [1e30, -1e30])
def test_a_limit_at_a_stand_in_sees_the_rest_of_the_total(vast, rest):
    net = narrows.Network({"source": [0, 1], "target": [1, 2], "c": [vast, rest]})
    for sign in ("<", "<=", ">", ">="):
        route = net.route(0, 2, minimize="count()", limits=[f"c {sign} {vast}"], allow_negative=True)
        assert (route.status == "optimal") == ((rest > 0) == (sign[0] == ">"))


@pytest.mark.parametrize(("least", "best"), [(1, 5), (6, 9)])
def test_under_turns_every_call_agrees_on_whether_a_lower_limit_binds(least, best):
    edges = {"source": [1, 2, 2, 4, 5, 1], "target": [2, 3, 4, 5, 2, 3], "time": [1, 1, 1, 1, 1, 9]}
    net = narrows.Network(edges, turns={"from_edge": [0], "to_edge": [1]})
    asked = {"minimize": "time", "limits": [f"time >= {least}"]}
    routes = net.route(1, 3, **asked), net.alternatives(1, 3, **asked)[0], net.routes_below(1, 3, 99, **asked)[0]
    assert [*(each.value for each in routes), net.matrix([1], [3], **asked).item()] == [best] * 4


@pytest.mark.parametrize("side", [6, 20])
def test_cycles_of_floats_that_add_up_to_nothing_are_not_negative(side):
    tails, heads = zip(*nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side)).edges, strict=True)
    heights = np.random.default_rng(0).random(side * side) * 100
    net = narrows.Network({"source": tails, "target": heads}, {"id": range(side * side), "h": heights}, directed=False)
    route = net.route(0, side * side - 1, minimize="target.h - source.h", allow_negative=True, time_limit=20)
    assert (route.status, route.method, route.value) == ("optimal", "Dijkstra", pytest.approx(heights[-1] - heights[0]))


def test_a_harmless_lower_limit_is_not_blamed():
    reason = complete(60).route(0, 1, minimize="count()", limits=["-c <= 0", "count() >= 1"]).reason
    assert reason.startswith("no route has -c <= 0; the least possible is")


def test_stopped_alternatives_give_the_best_route_so_far():
    (route,) = routes = complete(60).alternatives(0, 1, minimize="c", allow_negative=True, memory_limit="3MB")
    assert (routes.status, route.status, route.bound < route.value) == ("feasible", "feasible", True)
