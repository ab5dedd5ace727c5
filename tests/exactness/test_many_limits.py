"""Completion bounds and archives, which only hard searches under several limits come to."""

import itertools

import numpy as np
import pytest

import narrows
from narrows.routing.methods.bounds import completions, lagrange


def rungs(seed, count, costs):
    """A chain with two edges for each step, whose costs pull against each other; and the totals of all its routes."""
    rng = np.random.default_rng(seed)
    values = rng.dirichlet(np.ones(costs), (count, 2)) * rng.choice([12, 1000, 10**14])
    values = values if seed % 4 == 3 else values.astype(np.int64)
    steps, names = np.arange(count).repeat(2), [f"c{place}" for place in range(costs)]
    edges = {"source": steps, "target": steps + 1} | dict(zip(names, values.reshape(-1, costs).T, strict=True))
    totals = values[np.arange(count), list(itertools.product((0, 1), repeat=count))].sum(axis=1)
    return narrows.Network(edges), names, totals


def test_completion_bounds_lose_no_route(monkeypatch):
    fronts, uses = completions.Fronts, []
    monkeypatch.setattr(completions, "Fronts", lambda *given: uses.append(1) or fronts(*given))
    for name in ("label_budget", "first_label_budget"):
        monkeypatch.setattr(lagrange, name, lambda *_: 0)
    for seed in range(60):
        net, names, totals = rungs(seed, 9, 3 + seed % 5)
        bounds = np.quantile(totals, 0.15 + seed % 7 / 10, axis=0, method="lower") * (1 + 1e-12 * (seed % 4 == 3))
        within = totals[(totals[:, 1:] <= bounds[1:]).all(axis=1), 0]
        limits = [f"{name} <= {bound!r}" for name, bound in zip(names[1:], bounds[1:].tolist(), strict=True)]
        value = net.route(0, 9, minimize="c0", limits=limits).value
        assert value == (pytest.approx(within.min(), rel=1e-9 * (seed % 4 == 3)) if len(within) else None), seed
    assert len(uses) > 100


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 5, 6])
def test_a_long_front_has_just_the_points_that_nothing_dominates(seed):
    net, names, totals = rungs(seed, 11, 3 + seed % 3)
    points = np.unique(totals, axis=0)
    expected = [tuple(point.tolist()) for point in points if (points <= point).all(axis=1).sum() == 1]
    assert net.tradeoff(0, 11, minimize=names).points == expected
