"""Every query shape against enumeration of all paths."""

import random
import re
from fractions import Fraction

import pytest

from narrows.routing.methods.bounds import lagrange
from tests.paths import MAXIMA, MEASURES, MINIMA, MIXES, SUMS, TWO_MAXIMA, WHERES, Case, best_of, random_limit

BOTTLENECKS = MAXIMA | MINIMA
#: The objectives, the measures of each limit, and the method that must turn up.
SHAPES = {
    "one sum": (SUMS, [], "Dijkstra"),
    "one bottleneck": (BOTTLENECKS, [], "Dijkstra"),
    "masks only": (SUMS | BOTTLENECKS, [BOTTLENECKS, BOTTLENECKS], "Dijkstra"),
    "bottleneck under a sum": (BOTTLENECKS, [SUMS], "threshold search"),
    "two maxima": (TWO_MAXIMA, [], "spanning forests"),
    "two maxima, masked": (TWO_MAXIMA, [BOTTLENECKS], "spanning forests"),
    "sum under a sum": (SUMS, [SUMS], "label setting on two sums"),
    "sum under a sum, masked": (SUMS, [SUMS, BOTTLENECKS], "label setting on two sums"),
    "sum under three sums": (SUMS, [SUMS, SUMS, SUMS], "multi-criteria label setting"),
    "mixed objective": (MIXES, [], "multi-criteria label setting"),
    "mixed, limited": (MIXES | BOTTLENECKS, [SUMS, SUMS], "multi-criteria label setting"),
    "mixed limit": (MEASURES, [MIXES | TWO_MAXIMA], "multi-criteria label setting"),
    "anything": (MEASURES, [MEASURES, SUMS, MEASURES], "multi-criteria label setting"),
}


def check_random_query(rng, objectives, limited, prepare=False):
    case = Case(rng)
    where = rng.choice([None, None, *WHERES])
    paths = case.paths(where)
    objective = rng.choice(list(objectives))
    measures = [rng.choice(list(choices)) for choices in limited]
    limits = [random_limit(rng, measure, paths) for measure in measures]
    if prepare:
        case.network.prepare(objective, *measures)
    sense = "maximize" if objective in MINIMA else "minimize"
    route = case.network.route(*case.ends, **{sense: objective}, limits=[text for text, _ in limits], where=where)

    feasible = [path for path in paths if all(holds(path) for _, holds in limits)]
    if not feasible:
        assert (route.status, route.value, route.nodes, route.edges) == ("infeasible", None, [], [])
        assert route.reason.startswith("no route has" if paths else "not connected")
        return route
    assert route.status == "optimal"
    assert route.value == route.bound == float(best_of(objective, feasible))
    steps = case.steps_of(route, where)
    assert all(holds(steps) for _, holds in limits)
    for measure in [objective, *measures]:
        assert route.totals[measure] == float(MEASURES[measure](steps))
    return route


@pytest.mark.parametrize("shape", SHAPES)
def test_planned_method_agrees_with_enumeration(shape):
    objectives, limited, method = SHAPES[shape]
    routes = [check_random_query(random.Random(f"{shape} {seed}"), objectives, limited) for seed in range(500)]
    assert sum(route.method == method and route.status == "optimal" for route in routes) > 50


@pytest.mark.parametrize("shape", SHAPES)
def test_general_method_agrees_with_enumeration_on_the_same_cases(shape, only_the_general_method):
    objectives, limited, _ = SHAPES[shape]
    for seed in range(200):
        check_random_query(random.Random(f"{shape} {seed}"), objectives, limited)


@pytest.mark.parametrize(
    "shape", ["sum under a sum", "sum under a sum, masked", "sum under three sums", "anything", "mixed, limited"]
)
def test_methods_for_hard_searches_agree_with_enumeration(shape, monkeypatch):
    monkeypatch.setattr(lagrange, "label_budget", lambda *_: 0)
    monkeypatch.setattr(lagrange, "first_label_budget", lambda *_: 0)
    objectives, limited, _ = SHAPES[shape]
    for seed in range(700):
        check_random_query(random.Random(f"relaxed {shape} {seed}"), objectives, limited)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.usefixtures("with_and_without_near_trips")
def test_prepared_network_agrees_with_enumeration(shape):
    objectives, limited, _ = SHAPES[shape]
    for seed in range(150):
        check_random_query(random.Random(f"prepared {shape} {seed}"), objectives, limited, prepare=True)


def test_reason_names_the_nearest_value_that_works_beside_the_other_limits():
    checked = 0
    for seed in range(1500):
        rng = random.Random(seed)
        case = Case(rng)
        paths = case.paths()
        measures = rng.sample(["a", "sum(b)", "c", "max(a)", "min(b)", "count()"], rng.randint(1, 3))
        limits = {measure: random_limit(rng, measure, paths) for measure in measures}
        route = case.network.route(*case.ends, minimize="a", limits=[text for text, _ in limits.values()])
        if route.status != "infeasible" or not paths:
            continue
        named = re.findall(r"no route has (\S+) [^;]*; the \w+ possible is (\d+(?:\.\d+)?)", route.reason)
        loosened = {name: f"{name} {'>=' if name in MINIMA else '<='} {value}" for name, value in named}
        texts = {name: text for name, (text, _) in limits.items()} | loosened
        assert case.network.route(*case.ends, minimize="a", limits=texts.values()).status == "optimal"
        if len(named) == 1:
            ((name, value),) = named
            others = [holds for other, (_, holds) in limits.items() if other != name]
            assert Fraction(value) == best_of(name, [p for p in paths if all(holds(p) for holds in others)])
            checked += 1
    assert checked > 200
