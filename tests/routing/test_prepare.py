"""Prepared and unprepared networks give the same values."""

import math
import random

import numpy as np
import pytest

import narrows
from narrows.routing import prepare
from tests.paths import grid

QUERIES = [
    {"minimize": "a"},
    {"minimize": "a", "limits": ["b <= 1.2 * best"]},
    {"minimize": "a", "limits": ["b <= 1.2 * best", "max(a) <= 80"], "where": "b > 9"},
    {"minimize": "max(a)", "limits": ["b <= 1.3 * best"]},
    {"minimize": "a + 5 * max(b)", "limits": ["b <= 1.3 * best"]},
    {"minimize": "count()", "limits": ["b <= 1.4 * best", "a <= 1.4 * best"]},
    {"minimize": "c", "limits": ["a <= 1.2 * best"], "where": "c is not null and c >= 0 and c < 50"},
    {"minimize": "c", "where": "coalesce(c, -1) >= 0 and c < 0.01"},
]


def indexes(net):
    return [hierarchy for hierarchy in net._data.hierarchies.values() if hierarchy is not None]


@pytest.mark.parametrize("work", [400, 12, 0], ids=["whole", "with a core", "only a core"])
@pytest.mark.parametrize("directed", [True, False])
def test_values_agree(directed, work, monkeypatch):
    monkeypatch.setattr(prepare, "_WORK_PER_ARC", work)
    rng = random.Random(0)
    edges = grid(25, 1)
    edges["a"] = edges["a"] * (edges["a"] % 5 > 0)
    edges["c"] = [rng.choice([None, -1.5, math.inf, *(rng.random() ** 9 * 60 for _ in range(30))]) for _ in edges["a"]]
    plain, fast = (narrows.Network(edges, directed=directed) for _ in range(2))
    fast.prepare("a", "b", "c", "count()", "max(a)")
    assert len(indexes(fast)) == 4
    for _ in range(25):
        ends = rng.sample(range(625), 2)
        for query in QUERIES:
            one, other = plain.route(*ends, **query), fast.route(*ends, **query)
            assert (one.status, one.value, one.reason) == (other.status, other.value, other.reason)
        for where in (None, "a < 70"):
            one, other = (net.tradeoff(*ends, minimize=["a", "b"], where=where) for net in (plain, fast))
            assert one.points == other.points


def test_it_gives_up_on_a_network_with_no_hierarchy_and_queries_stay_right():
    rng = np.random.default_rng(0)
    edges = dict(zip(["source", "target", "a"], rng.integers(0, 4000, (3, 40_000)), strict=True))
    net = narrows.Network(edges)
    before = net.route(0, 1, minimize="a")
    net.prepare("a")
    assert not indexes(net)
    assert net.route(0, 1, minimize="a") == before


def test_a_long_path_and_a_large_star_can_be_prepared():
    nodes = np.arange(200_000)
    for tails in (nodes[:-1], 0 * nodes[:-1]):
        net = narrows.Network({"source": tails, "target": nodes[1:]}, directed=False)
        net.prepare("count()")
        assert net.route(1, 199_999, minimize="count()").value == (199_998 if tails.any() else 2)


@pytest.mark.parametrize("measures", [(), ("d",), (["a"],), ("a <",)])
def test_bad_measures_are_refused(measures):
    with pytest.raises(narrows.InputError):
        narrows.Network(grid(2, 0)).prepare(*measures)
