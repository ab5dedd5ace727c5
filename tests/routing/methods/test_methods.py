"""The special methods against the general one, and against plain programs, on networks too large to enumerate."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

import narrows
from narrows.routing.methods.bounds import lagrange
from tests.paths import grid


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(
    ("objective", "limits", "method"),
    [
        ("a", [], "Dijkstra"),
        ("max(a)", [], "Dijkstra"),
        ("max(a)", ["b <= 1.4 * best"], "threshold search"),
        ("max(a) + max(b)", [], "spanning forests"),
        ("max(a) + max(100 - a + b / 20)", [], "spanning forests"),
        ("a", ["b <= 1.3 * best"], "label setting on two sums"),
    ],
)
def test_special_method_agrees_with_the_general_one(objective, limits, method, seed, request):
    def route():
        net = narrows.Network(grid(25, seed), directed=method != "spanning forests")
        return net.route(0, 624, minimize=objective, limits=limits)

    special = route()
    request.getfixturevalue("only_the_general_method")
    general = route()
    assert (special.method, general.method) == (method, "multi-criteria label setting")
    assert (special.status, special.value) == ("optimal", general.value)


def integer_program(edges, target, limits):
    count = len(edges["a"])
    rows = np.concatenate([edges["source"], edges["target"]])
    incidence = coo_array((np.repeat([1, -1], count), (rows, np.tile(np.arange(count), 2))))
    supply = np.zeros(incidence.shape[0])
    supply[[0, target]] = 1, -1
    constraints = [LinearConstraint(incidence, supply, supply)]
    constraints += [LinearConstraint(edges[name], ub=limit) for name, limit in limits.items()]
    result = milp(edges["a"], constraints=constraints, integrality=1, bounds=Bounds(0, 1), options={"mip_rel_gap": 0})
    return None if result.fun is None else round(result.fun)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("limits", [{"b": 850}, {"b": 950, "c": 950}, {"b": 750, "c": 750}])
@pytest.mark.parametrize("scale", [1, 10**13 + 1])
def test_relaxed_search_agrees_with_an_integer_program(limits, scale, seed, monkeypatch):
    monkeypatch.setattr(lagrange, "label_budget", lambda *_: 3)
    edges = grid(12, seed, "abc")
    expected = integer_program(edges, 143, limits)
    scaled = edges | {name: edges[name] * scale for name in "abc"}
    scaled = {name: np.append(values, 1) for name, values in scaled.items()}  # A loop, so no divisor is shared.
    texts = [f"{name} <= {limit * scale}" for name, limit in limits.items()]
    route = narrows.Network(scaled).route(0, 143, minimize="a", limits=texts)
    assert route.value == (expected and expected * scale)


@pytest.mark.parametrize(
    "asked",
    [
        {"minimize": "a"},
        {"maximize": "min(a)"},
        {"minimize": "max(a)", "limits": ["b <= best"]},
        {"minimize": "max(a) + max(b)"},
        {"minimize": "a", "limits": ["b <= best"]},
        {"minimize": "a + max(b)", "limits": ["b <= best"]},
    ],
)
def test_a_path_of_a_million_nodes_needs_no_recursion(asked):
    nodes = np.arange(1_000_000)
    edges = {"source": nodes[:-1], "target": nodes[1:], "a": nodes[1:] % 7, "b": nodes[1:] % 5}
    assert narrows.Network(edges, directed=False).route(0, 999_999, **asked).nodes == nodes.tolist()


@pytest.mark.parametrize("objective", ["a", "count()", "max(a)"])
def test_limits_that_exclude_each_other_are_proved_to_on_a_large_grid(objective):
    net = narrows.Network(grid(120, 0))
    route = net.route(0, 14399, minimize=objective, limits=["a <= 1.1 * best", "b <= 1.1 * best"], memory_limit="40MB")
    assert route.status == "infeasible"
