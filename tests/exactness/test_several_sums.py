"""Routes and fronts of several sums, on street-like networks with much to contract, against plain label correcting."""

import operator
from collections import deque

import numpy as np
import pytest

import narrows
from narrows.routing.methods.bounds import lagrange
from tests.paths import grid

NAMES = "abcde"


def streets(rng, top):
    """A grid with gaps, one-way streets, loops and parallel edges."""
    edges = grid(8, 0)
    ends = np.array([edges["source"], edges["target"]])[:, rng.random(len(edges["a"])) < 0.8]
    ends = np.hstack([ends, ends[:, rng.integers(0, ends.shape[1], 12)], [[3, 9], [3, 9]]])
    costs = rng.integers(0, top + 1, (len(NAMES), ends.shape[1])) * (rng.random(ends.shape[1]) < 0.85)
    return dict(zip(["source", "target", *NAMES], [*ends, *costs], strict=True))


def true_front(edges, names, source, target):
    leaving, fronts = {}, {source: {(0,) * len(names)}}
    for tail, head, *costs in zip(*(edges[name].tolist() for name in ["source", "target", *names]), strict=True):
        leaving.setdefault(tail, []).append((head, costs))
    waiting = deque([(source, (0,) * len(names))])
    while waiting:
        node, label = waiting.popleft()
        for head, costs in leaving.get(node, ()) if label in fronts[node] else ():
            new, front = tuple(map(operator.add, label, costs)), fronts.setdefault(head, set())
            if not any(all(map(operator.le, old, new)) for old in front):
                fronts[head] = {old for old in front if not all(map(operator.le, new, old))} | {new}
                waiting.append((head, new))
    return sorted(fronts.get(target, ()))


def point_of(edges, route, names, ends):
    assert (route.nodes[0], route.nodes[-1], len(set(route.nodes))) == (*ends, len(route.nodes))
    assert edges["source"][route.edges].tolist() == route.nodes[:-1]
    assert edges["target"][route.edges].tolist() == route.nodes[1:]
    return tuple(int(edges[name][route.edges].sum()) for name in names)


@pytest.mark.parametrize("is_hard", [False, True])
@pytest.mark.parametrize("prepare", [False, True])
@pytest.mark.parametrize("count", [2, 3, 5])
@pytest.mark.usefixtures("with_and_without_near_trips")
def test_fronts_and_routes(count, prepare, is_hard, monkeypatch):
    if is_hard:
        monkeypatch.setattr(lagrange, "first_label_budget", lambda *_: 2)
    names, sizes = list(NAMES[:count]), []
    for seed in range(6):
        rng = np.random.default_rng([seed, count])
        edges = streets(rng, [1, 4, 60][seed % 3])
        net = narrows.Network(edges, {"id": range(64)})
        if prepare:
            net.prepare(*NAMES[: count + seed % 2])
        ends = int(rng.integers(0, 16)), int(rng.integers(40 if count < 5 else 24, 64 if count < 5 else 40))
        true = true_front(edges, names, *ends)
        front = net.tradeoff(*ends, minimize=names)
        assert front.points == true == [point_of(edges, route, names, ends) for route in front.routes]
        sizes.append(len(true))

        most = true[len(true) // 2][-1] if true else 0
        for limits in ([], [f"{names[-1]} <= {most}"]):
            allowed = [point for point in true if point[-1] <= most or not limits]
            for objectives in [names, names[:-1]][: 1 + (count > 2)]:
                fast = net.tradeoff(*ends, minimize=objectives, limits=limits, epsilon=0.25, fast=True)
                found = [point_of(edges, route, names, ends) for route in fast.routes]
                assert fast.points == [point[: len(objectives)] for point in found]
                assert not limits or all(point[-1] <= most for point in found)
                for point in allowed:
                    assert any(all(4 * x <= 5 * y for x, y in zip(own, point, strict=False)) for own in fast.points)
        for point in true[:: len(true) // 4 + 1]:
            route = net.route(*ends, minimize="a", limits=[f"b <= {point[1]}"])
            value, use = point_of(edges, route, "ab", ends)
            assert (route.value, use <= point[1]) == (value, True)
            assert value == min(each[0] for each in true if each[1] <= point[1])
    assert max(sizes) > 5


@pytest.mark.parametrize("stand_in", [0, 1e9, 1e30])
def test_a_fast_front_of_long_floats_keeps_its_factor(stand_in):
    rng = np.random.default_rng(0)
    edges = streets(rng, 1)
    for name in "abc":
        edges[name] = np.where(rng.random(len(edges[name])) < 0.03, stand_in, rng.random(len(edges[name])))
    true = np.array(true_front(edges, "abc", 0, 54))
    fast = narrows.Network(edges).tradeoff(0, 54, minimize=list("abc"), epsilon=0.1, fast=True)
    assert 1 < len(fast.points) < len(true)
    assert (np.array(fast.points)[:, None] <= true * 1.1).all(axis=2).any(axis=0).all()
