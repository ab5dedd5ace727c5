"""The arguments and the fields of a design."""

import dataclasses
import math
import random
import re
import signal

import pytest

import narrows
from narrows.designing import planner
from tests.designs import close, random_case
from tests.paths import grid

#: From a to c: straight, or round by b, which takes twice as long and has room.
EDGES = {"source": ["a", "a", "b"], "target": ["c", "b", "c"], "capacity": [4, 10, 10], "time": [2, 2, 2]}
NET = narrows.Network(EDGES)
TRIPS = {"source": ["a", "b"], "target": ["c", "c"], "demand": [9, 3]}


def test_a_limit_on_the_detour_calls_for_an_upgrade_that_the_long_way_would_save():
    assert NET.design(TRIPS).upgrades == {}
    design = NET.design(TRIPS, limits=["time <= 1.5 * best"], cost=3)
    assert (design.upgrades, design.cost, design.flows) == ({0: 5}, 15, [9, 0, 3])
    assert design.routes.rows() == [(0, "a", "c", [0], 9), (1, "b", "c", [2], 3)]
    assert design.curve == [(0, pytest.approx(4 / 9)), (15, 1)]


def test_demands_cannot_stand_in_for_each_other():
    net = narrows.Network({"source": [0, 1, 0, 1], "target": [2, 3, 3, 2], "capacity": [5, 5, 0, 0]})
    assert net.upgrade({0: 5, 1: 5}, {2: 5, 3: 5}).cost == 0
    assert net.design({"source": [0, 1], "target": [3, 2], "demand": [5, 5]}).upgrades == {2: 5, 3: 5}


def test_a_demand_with_no_route_within_its_limits_is_named():
    design = NET.design(TRIPS | {"most": [9, 1]}, limits=["time <= trip.most"])
    assert (design.status, design.share, design.bound) == ("infeasible", 0, None)
    assert design.reason.startswith('the demand from "b" to "c" (the table of demands, row 1) cannot travel: ')
    assert design.reason.endswith("the least possible is 2")


def test_two_directions_share_a_capacity_unless_it_differs_by_direction():
    edges, trips = {"source": [0], "target": [1], "capacity": [5]}, {"from": [0, 1], "to": [1, 0], "trips": [4, 3]}
    assert narrows.Network(edges, directed=False).design(trips).upgrades == {0: 2}
    design = narrows.Network(edges | {"id": [7], "reverse_capacity": [2]}).design(trips)
    assert (design.cost, design.to_table().select("from", "added", "load").rows()) == (1, [(0, 0, 4), (1, 1, 3)])


def test_nothing_to_carry_costs_nothing():
    design = NET.design({"source": ["a", "b"], "target": ["a", "c"], "demand": [5, 0]})
    assert (design.status, design.cost, design.routes.height, design.base_share) == ("optimal", 0, 0, math.inf)
    assert "0 demands" in str(design)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"budget": -1}, "budget"),
        ({"budget": math.inf}, "Nothing bounds the share"),
        ({"budget": 1, "cost": 0}, "Nothing bounds the share"),
        ({"cost": [1, 2]}, "Give their sizes with step"),
        ({"cost": [1, 2], "step": [1, 2, 3]}, "but have 3 and 2"),
        ({"max_capacity": 5}, "row 1"),
        ({"limits": ["time <= trip.most"]}, '"most"'),
    ],
)
def test_bad_arguments_are_named(keywords, message):
    with pytest.raises(narrows.InputError, match=message):
        NET.design(TRIPS, **keywords)


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda paths: paths._replace(amounts=paths.amounts * 0.99), "a demand is not carried"),
        (lambda paths: paths._replace(arcs=paths.arcs * 0), "a route is broken"),
    ],
)
def test_a_plan_is_checked_whatever_the_search_says(spoil, fault, monkeypatch):
    run = planner._Search.run
    spoilt = lambda search: dataclasses.replace(found := run(search), paths=spoil(found.paths))  # noqa: E731
    monkeypatch.setattr(planner._Search, "run", spoilt)
    with pytest.raises(RuntimeError, match=fault):
        NET.design(TRIPS)


@pytest.mark.parametrize("budget", [None, 10])
def test_a_demand_that_only_a_shut_edge_could_carry_is_named(budget):
    design = NET.design(TRIPS, capacity="capacity * (source.id != 'b')", cost=math.inf, budget=budget)
    assert (design.status, '"b" to "c"' in design.reason, "no capacity" in design.reason) == ("infeasible", True, True)


def test_the_edges_whose_ceilings_bind_are_named():
    design = NET.design(TRIPS | {"demand": [4, 10.000001]}, max_capacity="capacity")
    assert re.search(r"a share of 0\.9999999, held back by the edge 2$", design.reason)
    assert "carries 99.99999% of" in str(design)


def test_a_stand_in_price_costs_the_others_no_digits():
    for seed in range(150):
        case, _ = random_case(random.Random(seed), 0)
        if math.inf in case.edges["price0"] and (cost := case.solve(1)) is not None:
            case.edges["price0"] = [min(price, 10.0 ** (12 + seed % 19)) for price in case.edges["price0"]]
            assert ((design := case.design()).status, design.cost) == ("optimal", close(cost))


def test_ctrl_c_inside_the_solver_is_not_lost(monkeypatch):
    import highspy

    run, calls = highspy.Highs.run, []

    def interrupted(solver):
        solver.cbSimplexInterrupt.subscribe(lambda _: calls or calls.append(1) or signal.raise_signal(signal.SIGINT))
        return run(solver)

    monkeypatch.setattr(highspy.Highs, "run", interrupted)
    edges, trips = (
        grid(6, 0, ["capacity", "price"]),
        {"source": range(6), "target": range(35, 29, -1), "trips": [99] * 6},
    )
    with pytest.raises(KeyboardInterrupt):
        narrows.Network(edges).design(trips, cost="price")
