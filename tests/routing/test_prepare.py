"""Prepared and unprepared networks give the same values."""

import math
import random

import numpy as np
import pytest

import narrows
from narrows.kernels import dissection
from narrows.kernels.two_sums import TwoSums
from narrows.query.costs import criterion_of
from narrows.query.measures import parse_measure, parse_where
from narrows.routing.methods.single import one_limit
from narrows.routing.solving.distances import Distances
from tests.cores import leave_only_cores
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


@pytest.mark.parametrize("has_core", [False, True], ids=["whole", "only a core"])
@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.usefixtures("with_and_without_near_trips")
def test_values_agree(directed, has_core):
    rng = random.Random(0)
    edges = grid(25, 1)
    edges["a"] = edges["a"] * (edges["a"] % 5 > 0)
    edges["c"] = [rng.choice([None, -1.5, math.inf, *(rng.random() ** 9 * 60 for _ in range(30))]) for _ in edges["a"]]
    plain, fast = (narrows.Network(edges, directed=directed) for _ in range(2))
    fast.prepare("a", "b", "c", "count()", "max(a)")
    fast.prepare("a", "b", where="b > 9")
    fast.prepare("a", where="a < 70")
    assert len(indexes(fast)) == 7
    if has_core:
        leave_only_cores(fast)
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
    for _ in range(2):
        with pytest.warns(UserWarning, match='No index was built for "a"'):
            net.prepare("a")
    assert not indexes(net)
    assert net.route(0, 1, minimize="a") == before


def test_the_nodes_are_ordered_once_for_every_sum_and_every_where(monkeypatch):
    net = narrows.Network(grid(30, 0, "abc"))
    net.prepare("a")
    monkeypatch.setattr(dissection, "Dissection", None)
    wider = net.with_columns(d="a + 2 * b")
    wider.prepare("b", "d", where="c > 20")
    assert len(indexes(wider)) == 3
    nodes = list(range(0, 900, 9))
    found = wider.matrix(nodes, nodes, minimize="d + c", where="a > 10", workers=1)
    assert found[3, 90] == wider.route(27, 810, minimize="d + c", where="a > 10").value


def test_an_index_for_a_where_gives_true_totals_there_and_ends_with_its_columns():
    net = narrows.Network(grid(30, 0))
    net.prepare("a")
    net.prepare("a", where="b > 20")
    distances = Distances(net._data.hierarchies)
    for where, is_exact in (("b > 20", True), ("b  >  20", True), ("b > 30", False)):
        (resource,) = criterion_of(net._data, parse_measure("a"), parse_where(where)).resources
        assert (distances.serves(resource), distances.is_exact(resource)) == (True, is_exact)
    assert len(indexes(net.with_columns(b=50))) == 1


def test_sums_that_are_named_together_share_a_reduction():
    net = narrows.Network(grid(10, 0, "abcd"))
    net.prepare("a", "b")
    net.prepare("d")
    net.prepare("a", "c")
    first, *others = (hierarchy.reduction for hierarchy in indexes(net))
    assert first is not None
    assert others == [first, None, first]


def test_a_gridiron_whose_blocks_are_all_alike_gets_an_index():
    edges = grid(60, 0)
    net = narrows.Network(edges | {"a": 1000 + edges["a"] // 2})
    net.prepare("a", "count()")
    assert len(indexes(net)) == 2
    assert net.route(0, 3599, minimize="count()").value == 118


@pytest.mark.parametrize("share", [0, 0.01, 0.3])
def test_a_sum_that_is_mostly_zero_gets_an_index(share):
    edges = grid(60, 0)
    edges["a"] *= np.random.default_rng(0).random(len(edges["a"])) < share
    for table in (
        edges,
        {"source": np.arange(len(edges["a"])), "target": np.arange(len(edges["a"])) + 1, "a": edges["a"]},
    ):
        net = narrows.Network(table, directed=False)
        before = net.route(0, 3599, minimize="a").value
        net.prepare("a")
        assert (len(indexes(net)), net.route(0, 3599, minimize="a").value) == (1, before)


@pytest.mark.parametrize("time_limit", [None, 1e9])
def test_a_short_trip_does_without_the_index(time_limit):
    net = narrows.Network(grid(40, 0))
    net.prepare("a", "b")
    for target, is_used in ((42, False), (1599, True)):
        net.route(0, target, minimize="a", limits=["b <= 1.1 * best"], time_limit=time_limit)
        assert bool(net._data.graph.potential_pool.spare) == is_used


def test_it_tries_again_where_an_earlier_release_gave_up():
    net = narrows.Network(grid(5, 0))
    net._data.hierarchies[parse_measure("a").sum_key] = None
    net.prepare("a")
    assert len(indexes(net)) == 1


@pytest.mark.parametrize("time_limit", [None, 1e9])
def test_no_search_of_a_hard_query_is_begun_again_for_being_prepared(time_limit, monkeypatch):
    counts = []

    def counted(*arguments, **options):
        counts[-1] += 1
        return TwoSums(*arguments, **options)

    monkeypatch.setattr(one_limit, "TwoSums", counted)
    net = narrows.Network(grid(70, 0))
    for _ in range(2):
        counts.append(0)
        net.tradeoff(0, 4899, minimize=["a", "b"], time_limit=time_limit)
        net.route(0, 4899, minimize="a", limits=["b <= 5000"], time_limit=time_limit)
        net.prepare("a", "b")
    assert 2 < counts[1] <= counts[0]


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
