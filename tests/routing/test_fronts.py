"""Fronts against enumeration of all paths."""

import json
import math
import pickle
import random
from fractions import Fraction

import pytest

import narrows
from narrows.routing.methods.bounds import lagrange
from narrows.routing.methods.fronts import hull
from tests.paths import MAXIMA, MEASURES, MINIMA, SUMS, WHERES, Case, grid, ladder, random_limit

BOTTLENECKS = MAXIMA | MINIMA
SHAPES = {
    "two sums": ([SUMS, SUMS], []),
    "two sums, masked": ([SUMS, SUMS], [BOTTLENECKS]),
    "two sums under a sum": ([SUMS, SUMS], [SUMS]),
    "sum and bottleneck": ([SUMS, BOTTLENECKS], []),
    "two bottlenecks": ([BOTTLENECKS, BOTTLENECKS], []),
    "three sums": ([SUMS, SUMS, SUMS], []),
    "three sums under a sum": ([SUMS, SUMS, SUMS], [SUMS]),
    "two of anything": ([MEASURES, MEASURES], [MEASURES]),
    "four of anything": ([MEASURES] * 4, [MEASURES, MEASURES]),
}


def is_within(mine, true, factor, more_is_better):
    mine, true = (-mine, -true) if more_is_better else (mine, true)
    return mine <= (true * factor if true >= 0 else true / factor)


def check_random_front(rng, shape, epsilon=0, prepare=False, fast=False):
    case = Case(rng, most_edges=22)
    where = rng.choice([None, None, *WHERES])
    paths = case.paths(where)
    objectives, limited = ([rng.choice(list(choices)) for choices in group] for group in SHAPES[shape])
    objectives.sort(key=MINIMA.__contains__)
    limits = [random_limit(rng, measure, paths) for measure in limited]
    if prepare:
        case.network.prepare(*objectives, *limited)
    front = case.network.tradeoff(
        *case.ends,
        minimize=[name for name in objectives if name not in MINIMA],
        maximize=[name for name in objectives if name in MINIMA],
        limits=[text for text, _ in limits],
        where=where,
        epsilon=epsilon,
        fast=fast,
    )

    def point(steps):
        return tuple(MEASURES[name](steps) for name in objectives)

    def covers(mine, true, factor=1):
        return all(is_within(m, t, factor, name in MINIMA) for m, t, name in zip(mine, true, objectives, strict=True))

    points = {point(path) for path in paths if all(holds(path) for _, holds in limits)}
    true = sorted(p for p in points if not any(covers(other, p) for other in points - {p}))
    assert front.status == ("optimal" if true else "infeasible")
    assert (front.reason is None) == bool(true)
    routes = [case.steps_of(route, where) for route in front.routes]
    assert all(holds(steps) for steps in routes for _, holds in limits)
    found = list(map(point, routes))
    assert front.points == [tuple(map(float, p)) for p in found]
    if fast and epsilon:
        assert found == sorted(p for p in set(found) if not any(covers(other, p) for other in set(found) - {p}))
    else:
        assert found == [p for p in true if p in found or not epsilon]
    assert all(any(covers(mine, p, 1 + Fraction(str(epsilon))) for mine in found) for p in true)
    return len(true), len(found)


@pytest.mark.parametrize("prepare", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_front_agrees_with_enumeration(shape, prepare):
    sizes = [check_random_front(random.Random(f"{shape} {seed}"), shape, prepare=prepare)[0] for seed in range(300)]
    assert sum(size > 1 for size in sizes) > 10


@pytest.mark.parametrize("shape", SHAPES)
def test_epsilon_front_is_made_of_true_points_and_covers_the_rest(shape):
    sizes = [check_random_front(random.Random(seed), shape, [0.1, 0.5, 2][seed % 3]) for seed in range(300)]
    assert any(found < true for true, found in sizes)


@pytest.mark.parametrize("shape", SHAPES)
def test_fast_front_is_made_of_real_routes_and_covers_the_true_points(shape):
    sizes = [
        check_random_front(random.Random(seed), shape, [0, 0.1, 0.5, 2, 1e30][seed % 5], seed % 3 == 0, fast=True)
        for seed in range(300)
    ]
    assert any(found < true for true, found in sizes)


@pytest.mark.parametrize("shape", ["two sums under a sum", "three sums"])
def test_search_on_a_reduced_graph_agrees_with_enumeration(shape, monkeypatch):
    monkeypatch.setattr(lagrange, "first_label_budget", lambda *_: 1)
    for seed in range(300):
        check_random_front(random.Random(f"reduced {seed}"), shape, 0.2 * (seed % 4 == 0), prepare=seed % 3 == 0)


@pytest.mark.parametrize("weightings", [2, 3, 16])
@pytest.mark.parametrize("shape", ["two sums", "two sums, masked", "two sums under a sum"])
def test_search_near_the_hull_agrees_with_enumeration(shape, weightings, monkeypatch):
    monkeypatch.setattr(hull, "label_budget", lambda *_: 1)
    monkeypatch.setattr(hull, "_WEIGHTINGS", weightings)
    for seed in range(300):
        check_random_front(random.Random(f"hull {seed}"), shape, epsilon=0.2 * (seed % 4 == 0))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("scale", [1, 10**13 + 1])
@pytest.mark.parametrize(
    "limits", [[], ["a <= 1.2 * best"], ["b <= 1.1 * best"], ["a <= 1.3 * best", "b <= 1.3 * best"]]
)
def test_search_near_the_hull_agrees_with_the_plain_one(limits, scale, seed, monkeypatch):
    edges = grid(25, seed)
    net = narrows.Network(edges | {name: edges[name] * scale + edges["source"] % 2 for name in "ab"})
    fronts = []
    for label_budget in (2**61, 1):
        monkeypatch.setattr(hull, "label_budget", lambda *_, label_budget=label_budget: label_budget)
        fronts.append(net.tradeoff(0, 624, minimize=["a", "b"], limits=limits))
    assert (fronts[0].status, fronts[0].points) == (fronts[1].status, fronts[1].points)


def test_epsilon_front_is_much_smaller():
    net = narrows.Network(grid(40, 0))
    whole, thin = (net.tradeoff(0, 1599, minimize=["a", "b"], epsilon=epsilon).points for epsilon in (0, 0.02))
    assert set(thin) < set(whole)
    assert len(thin) < len(whole) / 5
    assert all(any(a <= 1.02 * x and b <= 1.02 * y for a, b in thin) for x, y in whole)


@pytest.mark.parametrize("objectives", [["a", "b"], ["a", "b", "count()"]])
def test_a_stopped_search_gives_the_first_points_of_the_front(objectives):
    net = narrows.Network(grid(40, 0))
    whole = net.tradeoff(0, 1599, minimize=objectives).points
    fronts = [net.tradeoff(0, 1599, minimize=objectives, memory_limit=2**power) for power in range(10, 24)]
    assert {front.status for front in fronts} == {"unknown", "feasible", "optimal"}
    for front in fronts:
        assert front.points == whole[: len(front.points)]
        assert [tuple(route.totals.values()) for route in front.routes] == front.points


def test_time_limit_stops_a_front_of_astronomical_size():
    front = narrows.Network(ladder(80, 1)[0]).tradeoff(0, 80, minimize=["a", "b"], time_limit=0.2)
    assert (front.status, front.reason) == ("feasible", "the time limit came before the whole front")


def test_many_ties_in_the_first_objective_take_no_exponential_time():
    edges, _ = ladder(200, 1)
    edges["b"] = [2 ** (row % 50) * (row >= 200) for row in range(400)]
    for order in (1, -1):
        net = narrows.Network({name: values[::order] for name, values in edges.items()})
        assert net.tradeoff(0, 200, minimize=["0 * a", "b"], memory_limit="20MB").points == [(0, 0)]
        for options in ({}, {"epsilon": 1e-9, "fast": True}):
            front = net.tradeoff(0, 200, minimize=["0 * a", "b", "2 * b"], memory_limit="20MB", **options)
            assert front.points == [(0, 0, 0)]


def test_a_stopped_fast_search_gives_real_routes():
    net, asked = narrows.Network(grid(30, 0, "abc")), {"minimize": ["a", "b", "c"], "epsilon": 0.05, "fast": True}
    fronts = [net.tradeoff(0, 899, **asked, memory_limit=int(1.5**power)) for power in range(18, 44)]
    assert {front.status for front in fronts} == {"unknown", "feasible", "optimal"}
    for front in fronts:
        assert [tuple(route.totals.values()) for route in front.routes] == front.points


def test_the_command_takes_fast(run, tmp_path):
    net, path = narrows.Network(grid(12, 0, "abc")), tmp_path / "grid.csv"
    net.edges.write_csv(path)
    objectives = [word for name in "abc" for word in ("--minimize", name)]
    status, out, _ = run("tradeoff", path, "--from", 0, "--to", 143, *objectives, "--epsilon", 0.1, "--fast", "--json")
    front = net.tradeoff(0, 143, minimize=list("abc"), epsilon=0.1, fast=True)
    assert (status, json.loads(out)["points"], front.method) == (0, list(map(list, front.points)), "label merging")


def test_routes_read_like_a_list_and_a_front_can_be_pickled():
    front = narrows.Network(grid(6, 0)).tradeoff(0, 35, minimize=["a", "b"])
    assert front.routes[-1] is front.routes[len(front.points) - 1]
    assert front.routes[:2] == list(front.routes)[:2]
    assert pickle.loads(pickle.dumps(front)) == front


def test_front_from_a_node_to_itself():
    front = narrows.Network(grid(2, 0)).tradeoff(0, 0, minimize="a", maximize="min(b)")
    assert (front.points, front.routes[0].nodes) == ([(0, math.inf)], [0])


@pytest.mark.parametrize(
    "query",
    [
        {"minimize": ["a"]},
        {"minimize": ["a", 3]},
        {"minimize": ["a", " "]},
        {"minimize": ["a", "b"], "epsilon": -1},
        {"minimize": ["a", "b"], "epsilon": 0.1, "fast": "no"},
        {"minimize": 7},
    ],
)
def test_bad_query_is_refused(query):
    with pytest.raises(narrows.InputError):
        narrows.Network(grid(2, 0)).tradeoff(0, 3, **query)
