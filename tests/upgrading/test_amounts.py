"""Amounts at sources and targets, against programs on a network with an edge of its own for each amount."""

import math
import random

import numpy as np
import pandas as pd
import pytest

import narrows
from tests.flows import Case, close, random_values


def with_edges_for(edges, supplies, wants, directed):
    ends = [(f"from {node}", node, most) for node, most in supplies.items()]
    ends += [(node, f"to {node}", most) for node, most in wants.items()]
    tails, heads, amounts = zip(*ends, strict=True)
    more = {"source": tails, "target": heads, "capacity": amounts, "limit": amounts}
    whole = {name: [*values, *more.get(name, [1] * len(ends))] for name, values in edges.items()}
    whole |= {end: list(map(str, whole[end])) for end in ("source", "target")}
    return Case(whole, [f"from {node}" for node in supplies], [f"to {node}" for node in wants], directed)


@pytest.mark.parametrize(("step", "count"), [(None, 200), ("even", 60), ("uneven", 60)])
def test_plans_with_amounts_agree_with_a_program(step, count):
    statuses = []
    for seed in range(count):
        rng = random.Random(seed)
        size, directed = rng.randint(3, 7), rng.random() < 0.5
        pairs = [(rng.randrange(node), node) for node in range(1, size)]
        pairs += [(rng.randrange(size), rng.randrange(size)) for _ in range(rng.choice([0, 3, 9]))]
        edges = dict(zip(("source", "target"), zip(*pairs, strict=True), strict=True)) | random_values(
            rng, len(pairs), step
        )
        ends = [0, *rng.sample(range(1, size), rng.randint(1, min(size - 1, 4)))]
        split = rng.randrange(1, len(ends))
        supplies = {node: rng.choice([0, 2.5, 7, 30, 1e6, 1e6]) for node in ends[:split]}
        wants = {node: rng.choice([0, 1, 2, 3.5, 9]) for node in ends[split:]}
        goal = rng.choice([{}, {}, {"budget": rng.choice([0, 3, 12])}, {"demand": 3}])
        given = {node: math.inf if most == 1e6 else most for node, most in supplies.items()}
        query = {"max_capacity": "limit", "cost": "price", "step": step and "step"}
        plan = narrows.Network(edges, directed=directed).upgrade(given, wants, **goal, **query)
        case, needed = with_edges_for(edges, supplies, wants, directed), goal.get("demand", sum(wants.values()))

        if "budget" in goal or case.solve(flow=needed) is None:
            assert plan.flow == close(case.solve(budget=goal.get("budget", math.inf)))
            assert plan.status == ("optimal" if "budget" in goal else "infeasible")
        else:
            assert (plan.status, plan.cost, plan.flow >= needed) == ("optimal", close(case.solve(flow=needed)), True)
        assert plan.cost == close(case.solve(flow=plan.flow - 1e-9))
        assert all(cost == close(case.solve(flow=flow)) for cost, flow in plan.curve)
        inflows = np.bincount(edges["target"], plan.flows, size) - np.bincount(edges["source"], plan.flows, size)
        assert plan.delivered == {node: close(inflows[node]) for node in wants}
        assert sum(plan.delivered.values()) == close(plan.flow)
        assert all(-supplies.get(node, 0) - 1e-9 <= inflows[node] <= wants.get(node, 0) + 1e-9 for node in range(size))
        assert all(
            abs(flow) <= edges["capacity"][row] + plan.upgrades.get(row, 0) + 1e-9
            for row, flow in enumerate(plan.flows)
        )
        if plan.status == "infeasible":
            assert all(
                (f"{node} goes short" in plan.reason) == (inflows[node] < most - 1e-9) for node, most in wants.items()
            )
        statuses.append(plan.status if plan.upgrades else None)
    assert min(statuses.count("optimal"), statuses.count("infeasible")) > count / 12


CHAIN = {"source": ["well", "north"], "target": ["north", "south"], "capacity": [1, 1]}


def test_flow_passes_a_town_on_its_way_but_not_a_zone():
    plan = narrows.Network(CHAIN).upgrade("well", {"north": 2, "south": 3})
    assert (plan.upgrades, plan.delivered) == ({0: 4, 1: 2}, {"north": 2, "south": 3})
    nodes = {"id": ["well", "north", "south"], "no_through": [True, True, False]}
    for directed in (True, False):
        plan = narrows.Network(CHAIN, nodes, directed=directed).upgrade({"well": 9}, {"north": 2, "south": 3})
        assert (plan.status, plan.delivered) == ("infeasible", {"north": 2, "south": 0})


def test_targets_without_amounts_are_told_what_they_take():
    assert narrows.Network(CHAIN).upgrade("well", ["south"], budget=2).delivered == {"south": 2}


@pytest.mark.parametrize(
    ("wants", "message"),
    [
        ({"north": -1}, 'The amount of the target "north"'),
        ({"north": "much"}, 'The amount of the target "north"'),
        ({"north": math.nan}, 'The amount of the target "north"'),
        ({"north": 1, "south": math.inf}, "each needs an amount"),
        ({"east": 1}, '"east"'),
        ({}, "empty"),
    ],
)
def test_bad_amounts_are_named(wants, message):
    with pytest.raises(narrows.InputError, match=message):
        narrows.Network(CHAIN).upgrade("well", wants)


def test_a_series_that_looks_like_amounts_gets_a_warning():
    net = narrows.Network({"source": [0, 0, 0], "target": [1, 2, 3], "capacity": [1, 1, 1]})
    with pytest.warns(UserWarning, match="give its to_dict"):
        net.upgrade(0, pd.Series({1: 2, 2: 3}))
    assert net.upgrade(0, pd.Series([3, 1, 2], name="town")[1:]).flow == 2


def test_an_edge_that_a_mix_of_flows_takes_both_ways_shows_their_difference():
    """A zone gives each direction a row, and long floats make the plan a mix. On a tree the flows are known."""
    ends = {"source": [2, 3, 19, 25, 26, 27, 28, 0, 20], "target": [3, 4, 20, 26, 27, 28, 0, 4, 4]}
    edges = ends | {"capacity": [89, 23, 66, 77, 39, 62, 21, 94, 53], "price": [32, 35, 47, 15, 40, 0, 32, 6, 40]}
    net = narrows.Network(edges, {"id": [8], "no_through": [True]}, directed=False)
    plan = net.upgrade({25: 118.00714197299226, 2: 70.59955519097674}, {0: 18, 19: 40}, cost="price")
    assert plan.flows == close([23, 23, -40, 35, 35, 35, 35, 17, -40])
