"""A wording is compiled once, and one of sums gives what the planner gives. A time limit takes it to the planner."""

import copy
import dataclasses
import gc
import pickle
import random
import re
import weakref
from fractions import Fraction

import pytest

import narrows
from narrows.control.stopping import stop_condition
from narrows.kernels import dijkstra
from narrows.routing.solving import answering, compiling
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
    monkeypatch.setattr(compiling.CompiledQuery, "__init__", None)
    assert net.route(1, 41, minimize="a", limits=["b <= 1.25 * best"]).status == "optimal"
    assert net.tradeoff(1, 41, minimize=["a", "b"]).status == "optimal"


def mapped_town():
    """A grid with coordinates, a banned turn and a zone."""
    edges = grid(9, 0)
    nodes = {
        "id": range(81),
        "lon": [node % 9 / 1000 for node in range(81)],
        "lat": [node // 9 / 1000 for node in range(81)],
    }
    nodes["no_through"] = [node == 30 for node in range(81)]
    after = next(row for row, source in enumerate(edges["source"]) if source == edges["target"][0])
    return narrows.Network(edges, nodes, turns={"from_edge": [0], "to_edge": [after]})


def test_every_call_shares_one_compiled_query_with_places_turns_and_zones(monkeypatch):
    net, asked = mapped_town(), {"minimize": "a", "limits": ["b <= 1.2 * best"]}
    start, end = "@0.0001,0.0015", "@0.0071,0.0064"
    expected = net.route(start, end, **asked, time_limit=1e9).value
    monkeypatch.setattr(compiling.CompiledQuery, "__init__", None)
    monkeypatch.setattr(answering, "solve", None)
    assert net.route(start, end, **asked).value == expected
    assert net.batch({"source": [start], "target": [end]}, **asked)["value"].to_list() == [expected]
    assert net.matrix([start], [end], **asked).tolist() == [[expected]]


@pytest.mark.parametrize(
    "text", ["b <= 12", "b<=007.50", "b <= 3.", "2 * b + a <= 0", "b <= .5", "b <= 1e2", "b2 <= 2"]
)
def test_a_limits_number_means_the_same_however_the_limit_is_parsed(text):
    net = narrows.Network({"source": [0], "target": [1], "a": [0], "b": [1], "b2": [1]})
    plain, bracketed = (net.route(0, 1, minimize="a", limits=[each]) for each in (text, f"({text})"))
    assert (plain.status, plain.totals, plain.reason) == (bracketed.status, bracketed.totals, bracketed.reason)


@pytest.mark.parametrize("text", ["b <= 1.2.3", "<= 3", "b <= <= 3", "min(b) <= 3", "a <= 2 and b <= 3", "3 <= 4"])
def test_a_bad_limit_that_ends_in_a_number_is_shown_as_it_was_written(text):
    with pytest.raises(narrows.InputError, match=re.escape(text)):
        town(0).route(0, 1, minimize="a", limits=[text])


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


def test_trips_between_places_take_turns_on_one_copy_of_the_graph():
    gc.disable()
    try:
        net = mapped_town()
        kept = [
            net.route("@0.0001,0.0015", f"@0.007{east},0.0064", minimize="a", limits=["b <= 1"]) for east in range(5)
        ]
        kept += [net.tradeoff("@0.0001,0.0015", "@0.0071,0.0064", minimize=["a", "b"]) for _ in range(5)]
        trip = kept[0]._record.journey.trip(kept[0]._record.query, stop_condition(None, None))
        graphs = {trip.search_graph(may_relax) for may_relax in (False, True)}
        assert [len(spare) for graph in graphs for spare in graph.spare_copies.values()] == [1] * len(graphs)
        data = weakref.ref(net._data)
        del net, kept, trip
        assert data() is None
    finally:
        gc.enable()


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


@pytest.mark.parametrize("time_limit", [None, 1e9])
@pytest.mark.parametrize("size", [10**3, 10**11 + 1, 10**13 + 1])
def test_a_limit_on_pieces_is_exact_although_their_units_are_rounded(size, time_limit):
    """A large network has no room for units fine enough for every piece. So has a small one with large values."""
    edges = {"source": [0, 0, 1], "target": [1, 1, 2], "a": [1, 2, 1], "b": [size + 2, 1, 7 * size]}
    nodes = {"id": [0, 1, 2], "lon": [0, 0.001, 0.002], "lat": [0, 0, 0]}
    net, start = narrows.Network(edges, nodes), "@0,0.0009999999"
    quickest = net.route(start, 2, minimize="a", limits=["b <= inf"], time_limit=time_limit)
    use = Fraction(size + 2, 10**7) + 7 * size
    assert (quickest.edges, quickest.shares, quickest.totals["b"]) == ([0, 2], [1e-7, 1], float(use))
    for sign, edges in (("<=", [0, 2]), ("<", [1, 2])):
        limit = f"b {sign} 7 * {size} + {size + 2} / 10000000 + 0 * best"
        assert net.route(start, 2, minimize="a", limits=[limit], time_limit=time_limit).edges == edges
