"""Routes of which no failure cuts two."""

import json
import pickle
import random
from itertools import combinations
from pathlib import Path

import networkx as nx
import pytest
from matplotlib.figure import Figure

import narrows
from narrows.routing.solving import disjoint as planner
from tests.disjoint import check_table, check_town
from tests.effort import EFFORT
from tests.paths import grid

#: The best route, 0-1-2-3, leaves no second one. The pair is 0-1-3 and 0-2-3.
TRAP = {"source": [0, 1, 2, 0, 1], "target": [1, 2, 3, 2, 3], "a": [1, 1, 1, 3, 4]}
#: A square of two-way streets, with sides of 0.001 degrees on the equator.
SQUARE = {"source": [0, 1, 2, 3, 1, 2, 3, 0], "target": [1, 2, 3, 0, 0, 1, 2, 3], "a": [8] * 8}
CORNERS = {"id": [0, 1, 2, 3], "lon": [0, 0.001, 0.001, 0], "lat": [0, 0, 0.001, 0.001]}


def on_first_side(share):
    return narrows.Place(lat=0, lon=0.001 * share)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("check", [check_table, check_town])
@pytest.mark.parametrize("is_large", [False, True])
def test_the_total_is_the_least_of_all(check, is_large, monkeypatch):
    if is_large:
        monkeypatch.setattr(planner, "_MANY_ARCS", 0)
    for seed in range(60 * EFFORT):
        check(seed + 100_000 * is_large)


def least_flow(edges, source, target, count, failure):
    """By NetworkX's simplex, with every node split in two."""
    graph = nx.MultiDiGraph()
    for node in {*edges["source"], *edges["target"]}:
        graph.add_edge((node, "in"), (node, "out"), capacity=1 if failure == "node" else count, weight=0)
    for tail, head, cost in zip(edges["source"], edges["target"], edges["a"], strict=True):
        graph.add_edge((tail, "out"), (head, "in"), capacity=1, weight=cost)
        graph.add_edge((head, "out"), (tail, "in"), capacity=1, weight=cost)
    graph.nodes[source, "out"]["demand"], graph.nodes[target, "in"]["demand"] = -count, count
    try:
        return nx.network_simplex(graph)[0]
    except nx.NetworkXUnfeasible:
        return None


@pytest.mark.parametrize("failure", ["edge", "node"])
@pytest.mark.parametrize("costs", [(0, 0, 1), range(100), (1, 2, 3, 10**18)], ids=["zeros", "usual", "stand-ins"])
def test_larger_networks_agree_with_a_minimum_cost_flow(failure, costs):
    for seed in range(4 * EFFORT):
        rng = random.Random(seed)
        graph = nx.random_geometric_graph(90, 0.17, seed=seed)
        ends = list(graph.edges)
        edges = {"source": [tail for tail, _ in ends], "target": [head for _, head in ends]}
        edges["a"] = rng.choices(costs, k=len(ends))
        source, target = rng.sample(sorted(set(edges["source"])), 2)
        count = rng.randint(2, 4)
        best = least_flow(edges, source, target, count, failure)
        if best is not None and best > 2 * 10**18:  # An integer answer that large is refused.
            continue
        found = narrows.Network(edges, directed=False).disjoint(source, target, count, failure=failure, minimize="a")
        assert found.value == best
        assert sum(edges["a"][row] for route in found for row in route.edges) == (best or 0)
        for route in found:
            assert (route.nodes[0], route.nodes[-1], len(set(route.nodes))) == (source, target, len(route.nodes))
        for one, other in combinations(found, 2):
            assert set(one.edges).isdisjoint(other.edges)
            assert failure == "edge" or set(one.nodes[1:-1]).isdisjoint(other.nodes[1:-1])


def test_a_pair_is_found_where_the_best_route_leaves_no_second():
    pair = narrows.Network(TRAP).disjoint(0, 3, minimize="a")
    assert (pair.status, pair.value, pair.bound, pair.reason) == ("optimal", 9, 9, None)
    assert [route.edges for route in pair] == [[3, 2], [0, 4]]


def test_a_route_may_go_round_a_block_to_dodge_a_ban():
    """The way by node 1 must loop by 4 and 5. The cheap other way passes 5, so only the dear one is left."""
    ends = [(0, 1), (1, 3), (1, 4), (4, 5), (5, 1), (0, 5), (5, 3), (0, 2), (2, 3)]
    edges = {"source": [a for a, _ in ends], "target": [b for _, b in ends], "a": [1, 1, 1, 1, 1, 9, 9, 10, 10]}
    net = narrows.Network(edges, turns={"from_edge": [0], "to_edge": [1]})
    pair = net.disjoint(0, 3, failure="node", minimize="a")
    assert (pair.value, [route.nodes for route in pair]) == (25, [[0, 1, 4, 5, 1, 3], [0, 2, 3]])


def test_a_place_divides_its_street_as_a_node_would():
    net = narrows.Network(SQUARE | {"duct": ["D", *[None] * 7]}, CORNERS, directed=True)
    pair = net.disjoint(on_first_side(0.25), on_first_side(0.75), failure="node", minimize="a")
    assert [(route.value, route.edges) for route in pair] == [(4, [0]), (28, [4, 7, 6, 5, 4])]
    assert "passes a part of edge 0 (0 to 1); a place" in net.disjoint(on_first_side(0.25), 2, 3, minimize="a").reason
    assert 'passes duct "D"; a place' in net.disjoint(on_first_side(0.25), 2, failure="duct", minimize="a").reason


@pytest.mark.parametrize("way_back", [(1, 0, "FT"), (0, 1, "TF")])
def test_two_one_way_rows_are_one_street_among_two_way_rows(way_back):
    rows = [(0, 1, "FT"), way_back, (1, 2, "B"), (2, 3, "B"), (3, 0, "B")]
    edges = dict(zip(("source", "target", "way"), map(list, zip(*rows, strict=True)), strict=True))
    net = narrows.Network(edges | {"a": [8] * 5, "duct": ["D", None, None, "D", None]}, CORNERS, oneway="way")
    assert net.disjoint(1, 3, minimize="a").value == 32
    assert net.disjoint(1, 3, failure="duct", minimize="a").reason.endswith('every route passes duct "D"')


@pytest.mark.parametrize("ban", [(4, 7), (5, 4)])
def test_a_ban_holds_at_either_end_of_a_route_from_an_edge_back_to_it(ban):
    net = narrows.Network(SQUARE, CORNERS, directed=True, turns={"from_edge": [ban[0]], "to_edge": [ban[1]]})
    assert net.disjoint(on_first_side(0.25), on_first_side(0.75), minimize="a").status == "infeasible"


def test_the_two_rows_of_a_street_are_one_only_on_a_map():
    """Bans leave the routes 0-1-2-3 and 0-2-1-3, which take the middle street in opposite directions."""
    edges = {"source": [0, 1, 2, 0, 2, 1], "target": [1, 2, 3, 2, 1, 3], "a": [1] * 6}
    turns = {"from_edge": [0, 3, 1, 4], "to_edge": [5, 2, 4, 1]}
    assert narrows.Network(edges, turns=turns).disjoint(0, 3, minimize="a").value == 6
    pair = narrows.Network(edges, CORNERS, turns=turns).disjoint(0, 3, minimize="a")
    assert pair.reason.endswith("every route that keeps to the allowed turns passes edge 1 (1 to 2)")


@pytest.mark.parametrize(
    ("asked", "reason"),
    [
        ({"k": 10**30}, "every route passes edge"),
        ({"where": "a < 4"}, "every route over the edges where a < 4 passes edge 2 (2 to 3)"),
        ({"where": "a > 3"}, "no route"),
        ({"limits": ["a <= 2"]}, "no route has a <= 2; the least possible is 3"),
        ({"limits": ["count() <= 3", "a <= 4"]}, "that each have a <= 4: every such route passes edge 2 (2 to 3)"),
        ({"failure": "duct"}, "no one failure cuts every route"),
    ],
)
def test_the_reason_names_a_cut_or_the_limit(asked, reason):
    net = narrows.Network(TRAP | {"duct": [None, None, None, "D", "D"]})
    found = pickle.loads(pickle.dumps(net.disjoint(0, 3, minimize="a", **asked)))
    assert (found.status, list(found), found.value) == ("infeasible", [], None)
    assert reason in found.reason


def test_a_missing_value_matters_only_if_the_pair_could_use_it():
    edges = {"source": [0] * 3, "target": [1] * 3, "a": [1, 2, 3]}
    with pytest.warns(UserWarning, match='"b"'):
        assert narrows.Network(edges | {"b": [1, 1, None]}).disjoint(0, 1, minimize="a", limits=["b <= 1"]).value == 3
    with pytest.raises(narrows.InputError, match='"b"'):
        narrows.Network(edges | {"b": [1, None, 1]}).disjoint(0, 1, minimize="a", limits=["b <= 1"])


def test_a_node_has_any_number_of_routes_to_itself():
    found = narrows.Network(TRAP).disjoint(1, 1, 3, minimize="a")
    assert (found.status, found.value, [route.nodes for route in found]) == ("optimal", 0, [[1]] * 3)
    assert "The same as route 1." in str(found)


@pytest.mark.parametrize("k", [0, 1.5, True, "2"])
def test_k_must_be_a_whole_number(k):
    with pytest.raises(narrows.InputError, match="number of disjoint routes"):
        narrows.Network(TRAP).disjoint(0, 3, k, minimize="a")


class EventSetLater:
    """It is set once it has been asked so many times."""

    def __init__(self, looks):
        self.looks = looks

    def is_set(self):
        self.looks -= 1
        return self.looks < 0


def test_a_halted_search_gives_true_routes_and_a_true_bound():
    edges, rng = grid(9, 3), random.Random(0)
    edges["duct"] = [rng.choice([None, *range(25)]) for _ in edges["a"]]
    net, asked = narrows.Network(edges, directed=False), {"failure": "duct", "minimize": "a"}
    best, statuses = net.disjoint(10, 70, **asked).value, set()
    for looks in range(0, 30, 2):
        found = net.disjoint(10, 70, cancel=EventSetLater(looks), **asked)
        statuses.add(found.status)
        assert found.bound <= best <= (found.value or best)
        if found.status == "feasible":
            first, second = ({edges["duct"][row] for row in route.edges} for route in found)
            assert first & second <= {None}
            assert found.value == sum(edges["a"][row] for route in found for row in route.edges)
            assert "Not proved optimal: the cancellation came before a proof. No total is below" in str(found)
    assert {"unknown", "feasible"} <= statuses


def test_every_output_speaks_of_disjoint_routes(tmp_path):
    net = narrows.Network(SQUARE, CORNERS, directed=True)
    pair, none = (net.disjoint(on_first_side(0.25), 2, k, minimize="a") for k in (2, 3))
    assert str(pair).startswith("optimal: 2 disjoint routes, with a = 32 in all\nThe failure of an edge cuts at most")
    assert {name: pair.to_dict()[name] for name in ("value", "bound", "failure")} == {
        "value": 32,
        "bound": 32,
        "failure": "edge",
    }
    assert pair.to_table().select("route", "edge").rows() == [(1, 0), (1, 1), (2, 4), (2, 7), (2, 6)]
    assert none.to_dict()["value"] is None
    for result, title in ((pair, "Disjoint routes from"), (none, "No disjoint routes from")):
        assert "disjoint routes" in result._repr_html_()
        for ending in ("gpx", "html", "svg"):
            result.save(tmp_path / f"out.{ending}")
            assert title in (tmp_path / f"out.{ending}").read_text()
        result.save(tmp_path / "out.geojson")
        assert len(json.loads((tmp_path / "out.geojson").read_text())["features"]) == len(result.to_table())


@pytest.mark.parametrize(
    ("ends", "failure", "spots"),
    [
        ((0, 4), "edge", [[0.0015, 0.001]]),
        ((4, 0), "node", [[0.001, 0.001]]),
        ((0, 2), "duct", [[0.0005, 0], [0.0005, 0.001]]),
        ((narrows.Place(lat=0.001, lon=0.0016), 0), "edge", [[0.0013, 0.001]]),
    ],
)
def test_the_picture_marks_the_cut(ends, failure, spots):
    edges = {"source": [0, 1, 2, 3, 2], "target": [1, 2, 3, 0, 4], "duct": ["D", None, "D", None, None]}
    nodes = {"id": range(5), "lon": [*CORNERS["lon"], 0.002], "lat": [*CORNERS["lat"], 0.001]}
    found = narrows.Network(edges, nodes, directed=False).disjoint(*ends, failure=failure, minimize="count()")
    ax = found.plot(Figure().subplots())
    (marks,) = (each for each in ax.collections if each.get_label() == "the cut")
    assert marks.get_offsets().round(6).tolist() == spots


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        (["--disjoint", "2", "--json"], 0, '"value": 14'),
        (["--disjoint", "3", "--failure", "duct"], 1, 'every route passes duct "D1" or duct "D3"'),
        (["--failure", "node"], 2, "--failure goes with --disjoint"),
        (["--disjoint", "2", "--failure", "ducts"], 2, 'Did you mean "duct"?'),
        (["--disjoint", "2", "--via", "Mill"], 2, "--disjoint does not go with --via"),
        (["--disjoint", "2", "--alternatives", "2"], 2, "--disjoint does not go with --alternatives"),
    ],
)
def test_the_command(options, status, words, run):
    trip = ["--undirected", "--from", "Exchange", "--to", "Hospital", "--minimize", "km"]
    found, out, err = run("route", Path(__file__).parents[2] / "examples" / "fibre.csv", *trip, *options)
    assert (found, words in out + err) == (status, True)
