"""Queries that the network keeps give what the planner gives. A time limit sends a query to the planner."""

import copy
import dataclasses
import gc
import pickle
import random
import weakref

import pytest

import narrows
from narrows.kernels import dijkstra
from narrows.routing import query
from tests.paths import grid


def town(seed, directed=True):
    edges = grid(9, seed)
    edges |= {"a": edges["a"] // 20, "b": edges["b"] // 10 * 5, "c": edges["b"] / 100}
    edges |= {end: [f"n{node}" for node in edges[end]] for end in ("source", "target") if seed % 2}
    return narrows.Network({name: values[:250] for name, values in edges.items()}, directed=directed)


@pytest.mark.parametrize("prepared", ["", "a", "ab", "abc"])
@pytest.mark.parametrize("seed", range(4))
def test_routes_and_fronts_are_the_planners_own(seed, prepared, monkeypatch):
    monkeypatch.setattr(dijkstra, "FEW_NODES", 20)
    net, rng, statuses = town(seed, seed < 2), random.Random(seed), set()
    if prepared:
        net.prepare(*prepared)
    for _ in range(40):
        ends, where = rng.choices(net.nodes["id"].to_list(), k=2), rng.choice([None, None, "b < 45"])
        minimize, limited = rng.sample(["a", "b", "c", "sum(b) / 3"], 2)
        bound = rng.choice([rng.randrange(200), rng.randrange(400) / 100, "1.15 * best", "1*best", 10**15, "1e2"])
        for ask, asked in [
            (net.route, {"minimize": minimize}),
            (net.route, {"minimize": minimize, "limits": [f"{limited} <= {bound}"]}),
            (net.tradeoff, {"minimize": [minimize, limited]}),
        ]:
            kept = ask(*ends, **asked, where=where)
            planned = ask(*ends, **{"limits": []} | asked, where=where, time_limit=1e9)
            assert (kept, repr(kept), str(kept)) == (planned, repr(planned), str(planned))
            assert vars(kept).keys() == vars(planned).keys()
            assert kept.to_table().equals(planned.to_table())
            statuses.add(kept.status)
    assert statuses == {"optimal", "infeasible"}


def test_a_new_number_or_new_ends_need_no_new_query(monkeypatch):
    net = town(0)
    net.route(0, 40, minimize="a", limits=["b <= 170"])
    net.tradeoff(0, 40, minimize=["a", "b"])
    monkeypatch.setattr(query.Query, "__init__", None)
    assert net.route(1, 41, minimize="a", limits=["b <= 1.25 * best"]).status == "optimal"
    assert net.tradeoff(1, 41, minimize=["a", "b"]).status == "optimal"


def test_a_result_keeps_the_limits_that_it_was_asked_under():
    limits = ["b <= 170"]
    route = town(0).route(0, 40, minimize="a", limits=limits)
    limits[0] = "b <= 999"
    assert "170" in str(route)


def test_results_copy_and_pickle():
    net = town(0)
    for result in (net.route(0, 40, minimize="a"), net.tradeoff(0, 40, minimize=["a", "b"])):
        for twin in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result), dataclasses.replace(result)):
            assert (twin, str(twin)) == (result, str(result))
        with pytest.raises(dataclasses.FrozenInstanceError):
            result.reason = "none"


def test_a_slip_is_warned_of_once_every_time():
    net = narrows.Network({"source": [0], "target": [1], "a": [1], "kind": ["road"]})
    for _ in range(2):
        with pytest.warns(UserWarning, match="never holds") as caught:
            net.route(0, 1, minimize="a", where="kind != 'raod'")
        assert [each.filename for each in caught] == [__file__]


def test_the_network_is_freed_without_the_garbage_collector():
    gc.disable()
    try:
        net = town(0)
        net.prepare("a", "b")
        net.route(0, 40, minimize="a", limits=["b <= 170"])
        net.tradeoff(0, 40, minimize=["a", "b"])
        data = weakref.ref(net._data)
        del net
        assert data() is None
    finally:
        gc.enable()
