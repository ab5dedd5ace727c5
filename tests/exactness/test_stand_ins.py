"""Huge values that stand for "closed" or "no limit", and totals beyond 64 bits, with answers worked out on paper."""

import math

import numpy as np
import pytest

import narrows
from narrows.upgrading import flow
from tests.paths import grid

STAND_INS = [1e9, 1e15, 1e30, 1e300]


@pytest.mark.parametrize("closed", STAND_INS)
def test_a_stand_in_on_no_route_costs_the_others_no_digits(closed):
    edges = {"source": list("sast"), "target": list("atts"), "toll": [1, 1, 9, 1], "hours": [0.04, 0.04, 0.01, closed]}
    net = narrows.Network(edges)
    assert net.route("s", "t", minimize="toll", limits=["hours <= 0.05"]).totals == {"toll": 9, "hours": 0.01}
    assert net.route("s", "t", minimize="hours").value == 0.01
    assert net.route("t", "a", minimize="hours").value == pytest.approx(closed + 0.04, rel=1e-15)
    assert net.route("t", "a", minimize="toll", limits=[f"hours <= {closed}"]).status == "infeasible"


@pytest.mark.parametrize("wide", STAND_INS)
def test_feeders_without_a_limit_leave_the_real_pipes_as_the_cut(wide):
    pipes = {
        "source": list("SSppqtu"),
        "target": list("pqtuuTT"),
        "capacity": [wide, wide, 0.35, 0.25, 0.4, wide, wide],
    }
    plan = narrows.Network(pipes).upgrade("S", "T")
    assert (plan.flow, plan.cut) == (1, [2, 3, 4])
    chain = narrows.Network({"source": list("Sab"), "target": list("abT"), "capacity": [wide, 1 / 3, wide]})
    assert chain.upgrade("S", "T").flow == pytest.approx(1 / 3, rel=1e-14)


def test_integers_stay_exact_where_some_route_would_overflow():
    size = 10**18
    edges = {"source": [0, 0, 0, *range(1, 9)], "target": [1, 1, 1, *range(2, 10)]}
    net = narrows.Network(edges | {"w": [size + 2, size + 1, size + 3, *[size] * 8]})
    assert net.route(0, 2, minimize="w").value == 2 * size + 1
    assert net.upgrade(0, 1, capacity="w - 999_999_999_999_999_000").flow == 3006
    assert net.upgrade(0, 1, capacity="w", where="w != 1_000_000_000_000_000_003").flow == 2 * size + 3
    with pytest.raises(narrows.InputError, match="would overflow"):
        net.route(0, 9, minimize="w")


def test_stops_can_take_a_total_beyond_64_bits():
    size = 5 * 10**17
    net = narrows.Network({"source": [0, 1], "target": [1, 2], "w": [size + 1, size]}, directed=False)
    trip = {"minimize": "count()", "via": [2, 0] * 5}
    assert net.route(0, 2, **trip, limits=["w <= 5e18"]).status == "infeasible"
    assert net.route(0, 2, **trip, limits=["w <= 1.2e19"]).totals["w"] == 22 * size + 11
    with pytest.raises(narrows.InputError, match="would overflow"):
        net.route(0, 2, minimize="w", via=[2, 0], limits=["count() <= 100"])


def test_steps_of_billions_that_differ_in_their_last_digits():
    pipes = {"source": [0, 1, 2], "target": [1, 2, 3], "capacity": [0, 1000000005, 2000000009]}
    pipes |= {"top": [6000000018, 4000000014, 6000000013], "step": [3000000009, 3000000009, 2000000002]}
    net = narrows.Network(pipes | {"price": [3000000006, 2000000006, 2000000003]})
    plan = net.upgrade(0, 3, budget=7000000013, max_capacity="top", step="step", cost="price")
    assert (plan.status, plan.flow, plan.cost) == ("optimal", 2000000009, 5000000012)


def test_rounding_sells_no_capacity_that_an_edge_already_has():
    pipes = {"source": [0, 1], "target": [1, 2], "capacity": [1e12, 1e12 + 1 / 3], "top": [1e12, 1e30]}
    plan = narrows.Network(pipes).upgrade(0, 2, budget=0.5, max_capacity="top", cost=50_000)
    assert (plan.cost, plan.upgrades) == (0, {})


@pytest.mark.parametrize("vast", [1e9, 1e18, 1e30, 1e300])
def test_a_stand_in_leaves_the_arithmetic_of_other_edges_exact(vast):
    edges = {"source": range(7), "target": range(1, 8), "length": [100] * 6 + [1], "speed": [60] * 6 + [vast]}
    net = narrows.Network(edges | {"a": [1234.000002] * 6 + [vast], "b": [1234.000001] * 6 + [0]})
    for measure, total in {"length / speed": 10, "length / min(speed, 30)": 20, "sum(a - b)": 6e-6}.items():
        assert net.route(0, 6, minimize=measure, limits=[f"{measure} <= {total}"]).value == total
        assert net.route(0, 6, minimize=measure, limits=[f"{measure} < {total}"]).status == "infeasible"
    assert net.route(0, 7, minimize="length / speed + max(b / a)").value == pytest.approx(11)
    assert net.route(0, 6, minimize="count()", where="a - b == 0.000001").value == 6
    windows = narrows.Windows("length / speed", opens=None, closes=None)
    assert net.route(0, 6, minimize="arrival", limits=["arrival <= 10"], windows=windows).value == 10
    assert net.route(0, 6, minimize="count()", battery=narrows.Battery("length / speed", 10)).value == 6


def test_a_vast_penalty_on_a_few_edges_needs_no_second_search():
    net = narrows.Network({"source": [0, 0, 1], "target": [1, 1, 2], "t": [0.1, 2 / 3, 1 / 7], "shut": [1, 0, 0]})
    route = net.route(0, 2, minimize="t + 1e30 * shut")
    assert (route.edges, route.method) == ([1, 2], "Dijkstra")


def test_a_reason_shows_what_a_stand_in_hides():
    net = narrows.Network({"source": [0, 1], "target": [1, 2], "f": [1e15, 0.01]})
    assert net.route(0, 2, minimize="f", limits=["f <= 1e15"]).reason.endswith("is 1000000000000000 + 0.01")


def test_a_stand_in_is_not_clamped_beside_negative_uses_of_a_battery():
    net = narrows.Network({"source": [0, 1, 2], "target": [1, 2, 3], "use": [2 / 3, -1 / 7, 1e30]})
    assert [net.route(0, end, minimize="count()", battery=narrows.Battery("use", 1e20)).value for end in (2, 3)] == [
        2,
        None,
    ]


def test_a_flow_through_stand_ins_alone_is_exact():
    assert narrows.Network({"source": [0, 1], "target": [1, 2], "capacity": [1e30, 1e30]}).upgrade(0, 2).flow == 1e30


@pytest.mark.parametrize("goal", [{"budget": 100}, {"demand": 150}])
def test_steps_at_a_stand_in_price_are_as_good_as_not_for_sale(goal, monkeypatch):
    monkeypatch.delattr(flow, "WideSupply")
    edges, plans = grid(6, 0, ["capacity", "price", "size"]), []
    for closed in (math.inf, 1e30):
        prices = np.where(np.arange(len(edges["price"])) % 7 == 3, closed, edges["price"] / 3.0001)
        plans.append(narrows.Network(edges | {"price": prices}).upgrade(0, 35, step="size", cost="price", **goal))
    assert (plans[1].status, plans[1].flow, plans[1].cost) == ("optimal", plans[0].flow, pytest.approx(plans[0].cost))


def test_totals_too_large_to_draw_are_refused(run, write, tmp_path):
    edges, nodes = write("source,target,h\nA,B,1.7e308\n"), write("id,x,y\nA,0,0\nB,1,1\n", "nodes.csv")
    status, _, err = run("reach", edges, "--nodes", nodes, "--from", "A", "--minimize", "h", "-o", tmp_path / "x.svg")
    assert (status, "too near the largest float" in err) == (2, True)


@pytest.mark.parametrize("noise", [0, 1 / 3], ids=["short decimals", "long floats"])
def test_the_last_cent_of_capacity_is_bought_whatever_its_price(noise):
    pipes = {"source": [0, 1, 1], "target": [1, 2, 1], "capacity": [1e12 + 0.25, 1e15, noise]}
    net = narrows.Network(pipes | {"top": [1e12 + 0.5, 1e15, 1e15], "price": [1e9, 1, 1]})
    plan = net.upgrade(0, 2, demand=1e30, max_capacity="top", cost="price")
    assert (plan.status, plan.flow, plan.cost) == ("infeasible", 1e12 + 0.5, 2.5e8)
