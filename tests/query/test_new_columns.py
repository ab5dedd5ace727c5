import json

import numpy as np
import pandas as pd
import pytest

import narrows
from tests.paths import grid

EDGES = {"source": ["a", "b", "a"], "target": ["b", "c", "c"], "length": [1, 2, 4], "speed": [30, None, 50]}
NODES = {"id": ["c", "a", "b"], "height": [9, 0, 5]}


@pytest.fixture
def net():
    return narrows.Network(EDGES, NODES, directed=False)


def test_a_value_is_a_sequence_a_number_or_an_expression(net):
    more = net.with_columns(noise=np.array([0.5, 0, 1]), toll=2, both="noise * toll", fast="speed > 40", kind=["x"] * 3)
    assert more.edges.select("noise", "toll", "both", "fast", "kind").rows() == [
        (0.5, 2, 1, False, "x"),
        (0, 2, 0, None, "x"),
        (1, 2, 2, True, "x"),
    ]
    assert net.edges.columns == list(EDGES)
    assert more._data.graph is net._data.graph


def test_the_users_array_is_copied(net):
    values = np.array([1.0, 1, 5])
    more = net.with_columns(noise=values)
    values[2] = 0
    assert more.route("a", "c", minimize="noise").value == 2


def test_a_replaced_column_gives_new_answers_and_leaves_the_old_network(net):
    assert net.route("a", "c", minimize="length").value == 3
    assert net.with_columns(LENGTH=[5, 5, 6]).route("a", "c", minimize="length").value == 6
    assert net.route("a", "c", minimize="length").value == 3


def test_an_expression_keeps_its_value_in_each_direction(net, tmp_path):
    more = net.with_columns(up="max(target.height - source.height, 0)")
    more.save(tmp_path / "net.narrows")
    rebuilt = narrows.Network(more.edges, more.nodes, directed=False)
    for each in (more, more.with_columns(up="up * 1"), rebuilt, narrows.read(tmp_path / "net.narrows")):
        assert [each.route(*ends, minimize="up").value for ends in ("ac", "ca")] == [9, 0]


@pytest.mark.parametrize(
    "values", [{"b": 7, "a": 1, "c": 0}, pd.Series([7, 1, 0], ["b", "a", "c"]), "if(height == 5, 7, height == 0)"]
)
def test_node_values_go_by_id(net, values):
    more = net.with_node_columns(fee=values)
    assert dict(more.nodes.select("id", "fee").rows()) == {"a": 1, "b": 7, "c": 0}
    assert more.route("a", "c", minimize="length + target.fee").value == 4


def test_a_node_sequence_is_in_the_order_of_the_node_table():
    for net in (narrows.Network(EDGES), narrows.Network(EDGES, NODES)):
        more = net.with_node_columns(copy=net.nodes["id"].to_list())
        assert more.nodes["copy"].to_list() == more.nodes["id"].to_list() == net.nodes["id"].to_list()


def test_only_the_indexes_of_unchanged_measures_are_kept():
    edges = grid(12, 0)
    net = narrows.Network(edges).with_node_columns(fee=1)
    net.prepare("a", "b", "a + target.fee")
    cheaper = net.with_columns(b="b * 0.5").with_node_columns(fee=0)
    assert len(net._data.hierarchies) == 3
    assert len(cheaper._data.hierarchies) == 1
    plain = narrows.Network(edges)
    assert cheaper.route(0, 143, minimize="b").value == plain.route(0, 143, minimize="b").value / 2
    assert cheaper.route(0, 143, minimize="a + target.fee").value == plain.route(0, 143, minimize="a").value


def test_a_node_that_may_not_be_passed_survives_rebuilding(net):
    closed = net.with_node_columns(no_through={"a": False, "b": True, "c": False})
    for each in (closed, closed.with_columns(x=1), narrows.Network(closed.edges, closed.nodes, directed=False)):
        assert [each.route("a", end, minimize="length").value for end in "bc"] == [1, 4]
    assert closed.with_node_columns(no_through=False).route("a", "c", minimize="length").value == 3


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"x": [1, 2]}, "has 2 values, but the network has 3 edges"),
        ({"x": "lenght * 2"}, 'Did you mean "length"'),
        ({"x": "sum(length)"}, "sum"),
        ({"x": object()}, "must be a sequence"),
        ({"source": [1, 2, 3]}, "holds node ids"),
        ({" ": 1}, "needs a name"),
    ],
)
def test_bad_columns_are_named(net, columns, message):
    with pytest.raises(narrows.InputError, match=message):
        net.with_columns(**columns)


def test_the_command_adds_columns(run, write):
    query = ["route", write("u,v,length\na,b,3\n"), "--nodes", write("id,x\na,1\nb,2\n", "nodes.csv"), "--json"]
    query += ["--from", "a", "--to", "b", "--minimize", "cost", "--node-column", "fee=x * 10", "--column"]
    assert json.loads(run(*query, "cost=length + target.fee * (length >= 3)")[1])["value"] == 23
    assert "takes a name, = and a value" in run(*query, "length >= 3")[2]


@pytest.mark.parametrize(
    ("steps", "measure", "along", "back"),
    [
        ([{"time_way_back": [7]}], "time", 1, 7),
        ([{"time_way_back": 7}], "time", 1, 7),
        ([{"time_way_back": "time * 7"}], "time", 1, 7),
        ([{"time_way_back": "time + target.height"}], "time", 1, 6),
        ([{"TIME_Way_Back": [7]}], "time", 1, 7),
        ([{"time_way_back": [3]}, {"Time_WAY_BACK": [7]}], "time", 1, 7),
        ([{"time_way_back": [3]}, {"time_way_back": "time * 7"}], "time", 1, 7),
        ([{"time_way_back": [7]}, {"time": "time * 2"}], "time", 2, 14),
        ([{"time_way_back": [7], "time": [2]}], "time", 2, 7),
        ([{"toll_way_back": [7]}, {"toll": [2]}], "toll", 2, 7),
        ([{"Toll_WAY_BACK": [7], "toll": "time * 2"}], "toll", 2, 7),
        ([{"toll_way_back": 7, "TOLL": 2}], "toll", 2, 7),
        ([{"time_way_back": [7], "double": "time * 2"}], "double", 2, 14),
        ([{"grade_way_back": [3]}], "10 * time + grade", 12, 13),
        ([{"incline_way_back": [3]}, {"incline": [-1]}], "10 * time + incline", 9, 13),
    ],
)
def test_an_added_way_back_counts_at_once(steps, measure, along, back, tmp_path):
    edges = {"source": ["a"], "target": ["b"], "time": [1], "grade": [2]}
    net = narrows.Network(edges, {"id": ["a", "b"], "height": [0, 5]}, directed=False)
    for columns in steps:
        net.route("b", "a", minimize="time")  # What this leaves in the caches must not reach the next network.
        net = net.with_columns(**columns)
    net.save(tmp_path / "net.narrows")
    for each in (net, narrows.read(tmp_path / "net.narrows"), narrows.Network(net.edges, net.nodes, directed=False)):
        assert [each.route(*ends, minimize=measure).value for ends in ("ab", "ba")] == [along, back]


def test_an_added_way_back_drops_the_index_of_its_column():
    edges = grid(12, 0)
    net = narrows.Network(edges, directed=False)
    net.prepare("a", "b")
    quicker = net.with_columns(a_way_back=edges["a"] // 10)
    fresh = narrows.Network(edges | {"a_way_back": edges["a"] // 10}, directed=False)
    assert len(quicker._data.hierarchies) == 1
    assert quicker.route(143, 0, minimize="a").value == fresh.route(143, 0, minimize="a").value
    assert quicker.route(143, 0, minimize="a").value < net.route(143, 0, minimize="a").value


def test_a_directed_network_has_no_way_back_to_add():
    net = narrows.Network(EDGES).with_columns(Length_way_back=7)
    assert "Length_way_back" in net.edges.columns
    assert net.route("b", "a", minimize="length").status == "infeasible"
