"""Upgrades in steps where floating point is not enough, or time runs out."""

import itertools
import random

import numpy as np
import pytest

import narrows
from narrows.upgrading import steps
from tests.flows import Case, check_against_programs
from tests.paths import grid
from tests.upgrading.test_networks import random_case


@pytest.mark.parametrize("size", [10, 10**7, 10**10])
def test_projects_in_parallel_agree_with_trying_every_subset(size):
    """Differences of 1 in ``size`` decide, which is below HiGHS's tolerances for the larger sizes."""
    for seed in range(40):
        rng = random.Random(seed)
        sizes, prices = ([rng.randint(1, 3) * size + rng.randint(0, 2) for _ in range(6)] for _ in range(2))
        net = narrows.Network({"source": [0] * 6, "target": [1] * 6, "extra": sizes, "price": prices})
        subsets = [
            (int(np.dot(sizes, take)), int(np.dot(prices, take))) for take in itertools.product((0, 1), repeat=6)
        ]
        query = {"capacity": 0, "max_capacity": "extra", "step": "extra", "cost": "price"}
        flow, cost = rng.choice(subsets[1:-1])

        plan = net.upgrade(0, 1, budget=cost - 1, **query)
        assert (plan.flow, -plan.cost) == max((f, -c) for f, c in subsets if c < cost)
        plan = net.upgrade(0, 1, demand=flow + 1, **query)
        assert plan.flow > flow
        assert (plan.status, plan.cost) == ("optimal", min(c for f, c in subsets if f > flow))


def test_an_edge_whose_step_is_zero_has_no_project():
    net = narrows.Network({"source": [0, 0], "target": [1, 1], "capacity": [3, 4], "project": [0, 5]})
    assert net.upgrade(0, 1, budget=9, step="project", max_capacity="capacity + project").upgrades == {1: 5}


@pytest.mark.parametrize("goal", [{"budget": 20_000}, {"demand": 3000}])
@pytest.mark.parametrize("seconds", [0, 0.7])
def test_a_stopped_solve_gives_a_sound_plan_and_a_bound(goal, seconds):
    edges = grid(22, 0, ["capacity", "price", "step"])
    edges |= {"limit": edges["capacity"] + 9 * edges["step"], "price": edges["price"] + edges["step"]}
    sources, targets = list(range(22)), list(range(462, 484))
    query = {"max_capacity": "limit", "cost": "price", "step": "step", "time_limit": seconds}
    plan = narrows.Network(edges).upgrade(sources, targets, **goal, **query)
    Case(edges, sources, targets, True).check(plan)
    assert plan.reason == "the time limit came before a proof"
    if "budget" in goal:
        assert (plan.status, plan.cost <= goal["budget"], plan.flow <= plan.bound) == ("feasible", True, True)
    else:
        assert plan.status == ("feasible" if plan.flow >= goal["demand"] else "unknown")
        assert plan.status == "unknown" or plan.bound <= plan.cost


def test_rounding_neither_loses_a_step_nor_calls_for_one():
    rng = random.Random(0)
    for _ in range(60):
        capacity, extra = rng.random() * 50, rng.random() * 50
        net = narrows.Network({"source": [0], "target": [1], "capacity": [capacity], "limit": [capacity + 3 * extra]})
        query = {"max_capacity": "limit", "step": extra}
        assert net.upgrade(budget=9, **query).cost == 3
        assert net.upgrade(demand=capacity + 2 * extra, **query).cost == 2


def test_a_network_with_no_projects_has_todays_flow():
    net = narrows.Network({"source": [0], "target": [1], "capacity": [3], "limit": [3]})
    assert net.upgrade(budget=9, step="limit - capacity", max_capacity="limit").flow == 3


def test_rerouting_saves_steps_that_rounding_up_would_buy(monkeypatch):
    edges = grid(12, 0, ["capacity", "price", "step"])
    edges |= {"limit": edges["capacity"] + 9 * edges["step"], "price": edges["price"] + edges["step"]}
    sources, targets, costs = list(range(12)), list(range(132, 144)), []
    monkeypatch.setattr(steps._Search, "optimise", lambda search: None)
    for few in (10**9, 0):
        monkeypatch.setattr(steps, "_FEW_EDGES", few)
        plan = narrows.Network(edges).upgrade(
            sources, targets, demand=900, max_capacity="limit", cost="price", step="step"
        )
        Case(edges, sources, targets, True).check(plan)
        costs.append(plan.cost)
    assert costs[1] < 0.9 * costs[0]


def test_rerouting_changes_no_optimum(monkeypatch):
    monkeypatch.setattr(steps, "_FEW_EDGES", 0)
    plans = [check_against_programs(rng, *random_case(rng, "uneven", 8, 20)) for rng in map(random.Random, range(60))]
    assert sum(bool(plan.upgrades) for plan in plans) > 12
