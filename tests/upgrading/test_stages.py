from itertools import pairwise

import numpy as np
import pytest

import narrows
from narrows.upgrading.stages import stages_of

TERMS = {"max_capacity": "limit", "cost": "price"}


def random_network(seed):
    """Cycles or a tree, directed or not, with free upgrades and empty edges among the others."""
    rng = np.random.default_rng(seed)
    tails, heads = rng.integers(0, 8, (2, 26))
    tails[0], heads[0], targets = 0, 7, [7]
    if seed % 3 == 0:
        heads = np.arange(1, 27)
        tails = rng.integers(0, heads)
        targets = sorted(set(heads.tolist()) - set(tails.tolist()))
    capacity = rng.integers(0, 9, 26) / 2
    edges = {"source": tails, "target": heads, "capacity": capacity, "limit": capacity + rng.integers(0, 9, 26)}
    edges["price"] = rng.integers(0, 20, 26) / 4
    return narrows.Network(edges, directed=bool(seed % 2)), edges, targets


def check_is_the_best_plan(net, edges, targets, stages, budget, throughput, flows):
    added = np.zeros(26)
    added[stages.rows] = np.maximum(np.abs(flows) - edges["capacity"][stages.rows], 0)
    assert stages.prices == edges["price"][stages.rows].tolist()
    assert added @ edges["price"] == pytest.approx(budget)
    assert (edges["capacity"] + added <= edges["limit"] + 1e-9).all()
    assert net.upgrade(0, targets, budget=budget, **TERMS).flow == pytest.approx(throughput)
    built = narrows.Network(edges | {"capacity": edges["capacity"] + added}, directed=net._data.graph.directed)
    assert built.upgrade(0, targets).flow == pytest.approx(throughput)


@pytest.mark.parametrize("seed", range(18))
def test_stages_and_mixes_of_neighbours_are_the_best_plans_for_their_budgets(seed):
    net, edges, targets = random_network(seed)
    plan = net.upgrade(0, targets, **({"budget": 61.3} if seed % 4 else {"demand": 40.25}), **TERMS)
    stages = stages_of(plan._record, 100)
    assert stages.is_whole
    assert dict(zip(stages.costs, stages.throughputs, strict=True)) == dict(plan.curve)
    points = [np.array([*point[:2], *point[2]], float) for point in zip(*stages[:2], stages.flows, strict=True)]
    for point in [*points, *(0.75 * one + 0.25 * other for one, other in pairwise(points))]:
        check_is_the_best_plan(net, edges, targets, stages, point[0], point[1], point[2:])


def test_a_long_curve_is_sampled_at_exact_plans_and_keeps_its_ends():
    net, edges, targets = random_network(2)
    plan = net.upgrade(0, targets, budget=1000, **TERMS)
    stages = stages_of(plan._record, 4)
    assert (stages.is_whole, len(stages.costs), stages.costs[0], stages.costs[-1]) == (False, 4, 0, plan.cost)
    for stage in zip(stages.costs, stages.throughputs, stages.flows, strict=True):
        check_is_the_best_plan(net, edges, targets, stages, *stage)


def test_a_plan_that_spends_nothing_is_its_own_only_stage():
    plan = narrows.Network({"source": [0], "target": [1], "capacity": [3]}).upgrade()
    assert stages_of(plan._record, 10) == ([0], [3], [], [], [[]], True)
