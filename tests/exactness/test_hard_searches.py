"""Full-precision floats on networks that are hard enough for every escalated method, against all their routes."""

import os
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

import narrows
from narrows.kernels import dijkstra
from narrows.routing.methods.bounds import lagrange
from narrows.routing.methods.fronts import hull
from narrows.routing.methods.wide import labels as exact
from narrows.upgrading import flow

LAYERS, WIDTH = 11, 3
TARGET = LAYERS * WIDTH + 1


def layered(rng, stand_in):
    """Edges on which a, b and c pull against each other; and each route's three totals, with its largest c."""
    layers = [[0], *np.arange(1, TARGET).reshape(LAYERS, WIDTH), [TARGET]]
    parts, totals, worst = [], np.zeros((1, 1, 3)), np.zeros((1, 1))
    for tails, heads in pairwise(layers):
        shape = len(tails), len(heads)
        a = rng.random(shape)
        values = np.stack([a, 1 - a + rng.random(shape) / 100, rng.random(shape)], axis=-1)
        values[rng.random(values.shape) < 0.04 * bool(stand_in)] = stand_in
        parts.append(np.column_stack([np.repeat(tails, len(heads)), np.tile(heads, len(tails)), values.reshape(-1, 3)]))
        totals = (totals[:, :, None] + values).reshape(-1, len(heads), 3)
        worst = np.maximum(worst[:, :, None], values[..., 2]).reshape(-1, len(heads))
    edges = dict(zip(["source", "target", *"abc"], np.concatenate(parts).T, strict=True))
    return edges | {end: edges[end].astype(int) for end in ("source", "target")}, *totals[:, 0].T, worst[:, 0]


def front_of(a, b):
    order = np.lexsort((b, a))
    return order[b[order] < np.minimum.accumulate(np.append(np.inf, b[order]))[:-1]]


@pytest.fixture
def calls(monkeypatch):
    counts = Counter()
    for kind in (hull.Hull, lagrange.WeightedSearch, exact.ExactSearch, flow.WideSupply):

        def counted(*arguments, start=kind.__init__, name=kind.__name__):
            counts[name] += 1
            start(*arguments)

        monkeypatch.setattr(kind, "__init__", counted)
    return counts


def test_the_checked_build_is_the_one_in_use_when_it_is_asked_for():
    assert ("checked" in dijkstra.__file__.split(os.sep)[-5:]) == ("NARROWS_CHECKED" in os.environ)


@pytest.mark.parametrize("prepare", [False, True])
@pytest.mark.parametrize("stand_in", [0, 1e9, 1e30])
@pytest.mark.usefixtures("with_and_without_near_trips")
def test_routes_and_fronts_agree_with_enumeration(stand_in, prepare, calls):
    statuses = Counter()
    for seed in range(3):
        rng = np.random.default_rng([seed, prepare])
        edges, a, b, c, worst = layered(rng, stand_in)
        net = narrows.Network(edges)
        if prepare:
            net.prepare("a", "b")
        for most_a, most_b, most_c in [(9, 9, 5.5), (5.9, 5.9, 9), (4, 4, 9), (1e31, 6, 1e31), rng.random(3) + 5.5]:
            limits = [f"a <= {most_a}", f"b <= {most_b}", f"c <= {most_c}"]
            keeps = (a <= most_a) & (b <= most_b), c <= most_c
            for objective, values, count in [
                ("a", a, 2),
                ("a", a, 3),
                ("c", c, 2),
                ("max(c)", worst, 2),
                ("a + 3 * max(c)", a + 3 * worst, 2),
            ]:
                allowed = values[np.logical_and.reduce(keeps[: count - 1])]
                route = net.route(0, TARGET, minimize=objective, limits=limits[:count])
                assert route.value == (pytest.approx(allowed.min(), rel=1e-9) if len(allowed) else None)
                statuses[route.status] += 1
            front = net.tradeoff(0, TARGET, minimize=["a", "b"], limits=limits[:2])
            expected = np.column_stack([a, b])[keeps[0]]
            expected = expected[front_of(*expected.T)]
            assert front.status == ("optimal" if len(expected) else "infeasible")
            found = np.array(front.points, float).reshape(-1, 2)
            assert all((found <= point * (1 + 1e-9)).all(axis=1).any() for point in expected)
            assert all((expected <= point * (1 + 1e-9)).all(axis=1).any() for point in found)
    assert statuses.keys() == {"optimal", "infeasible"}
    assert calls["Hull"]
    assert calls["WeightedSearch"] > calls["Hull"]


@pytest.mark.usefixtures("with_and_without_near_trips")
def test_a_front_between_limits_that_exclude_each_other_is_infeasible():
    """Every route has a + b of at least 21, so the hull's weighted trees never reach the source."""
    rng, layers = np.random.default_rng(1), [[0], *np.arange(1, 201).reshape(20, 10), [201]]
    source, target = np.array([(t, h) for ts, hs in pairwise(layers) for t in ts for h in hs]).T
    a = rng.random(len(source))
    net = narrows.Network({"source": source, "target": target, "a": a, "b": 1 - a + rng.random(len(a)) / 100})
    for _ in range(2):
        assert net.tradeoff(0, 201, minimize=["a", "b"], limits=["a <= 5", "b <= 5"]).status == "infeasible"
        net.prepare("a", "b")


@pytest.mark.parametrize("seed", range(4))
def test_upgrades_in_64_bits_agree_with_those_on_wide_integers(seed, calls, monkeypatch):
    rng = np.random.default_rng(seed)
    edges = {"source": rng.integers(0, 60, 400), "target": rng.integers(0, 60, 400)}
    edges |= {name: np.where(rng.random(400) < 0.1, 1e30, rng.random(400)) for name in ("capacity", "price")}
    edges["capacity"][edges["source"] == 0] = rng.random()
    net = narrows.Network(edges)
    goals = [{}, {"budget": 1e-9}, {"budget": 3.3}, {"demand": net.upgrade(0, 59).flow + 1e-3}]
    plans = [net.upgrade(0, 59, cost="price", max_capacity=1e30, **goal) for goal in goals]
    assert not calls["WideSupply"]
    monkeypatch.setattr("narrows.upgrading.planner.is_proved", lambda *_: False)
    for plan, goal in zip(plans, goals, strict=True):
        wide = net.upgrade(0, 59, cost="price", max_capacity=1e30, **goal)
        assert (plan.flow, plan.cost) == pytest.approx((wide.flow, wide.cost), rel=1e-9, abs=0)
    assert calls["WideSupply"] >= len(goals)
