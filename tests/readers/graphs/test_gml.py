import math

import networkx as nx
import pytest

import narrows
from tests.mutation import count_readable

SAMPLE = """Creator "a test" # with a comment
graph [
  node [ id 1 label "Z&#252;rich &amp; [Co] #1" graphics [ x 1.5 ] ]
  node [ id 2 label "7" ]
  node [ id 3 label "7" ]
  edge [ source 1 target 2 time 4 ]
  edge [ source 1 target 2 time 2.5E0 ]
  edge [ source 3 target 2 time 1 ]
]
"""


@pytest.fixture
def read(write):
    return lambda text: narrows.read(write(text, "net.gml"))


def test_labels_may_repeat_and_inner_lists_are_flattened(read):
    assert read(SAMPLE).nodes.to_dict(as_series=False) == {
        "id": [1, 2, 3],
        "label": ["Zürich & [Co] #1", "7", "7"],
        "graphics.x": [1.5, None, None],
    }


def test_parallel_edges_are_kept(read):
    assert read(SAMPLE).edges.rows() == [(1, 2, 4.0), (1, 2, 2.5), (3, 2, 1.0)]


def test_a_graph_is_undirected_unless_it_says_otherwise(read):
    assert read(SAMPLE).route(1, 3, minimize="time").value == 3.5
    assert read(SAMPLE.replace("\n]", " directed 1 ]")).route(1, 3, minimize="time").status == "infeasible"


def test_a_repeated_key_keeps_all_its_values(read):
    assert read(SAMPLE.replace("time 4", "time 4 via 5 via 6")).edges["via"].to_list()[0] == [5, 6]


def test_each_edge_may_have_a_direction_of_its_own(read):
    nodes = "node [ id a ] node [ id b ] node [ id c ]"
    net = read(f"graph [ {nodes} edge [ source a target b directed 1 ] edge [ source b target c directed 0 ] ]")
    assert sorted(net.to_networkx().edges()) == [("a", "b"), ("b", "c"), ("c", "b")]


def test_the_numbers_that_networkx_keeps_as_labels_are_the_ids(read):
    graph = nx.DiGraph([(1, 2, {"w": 5, "tags": ["steps"]}), (2, 3, {"w": 7, "tags": ["a", "b"]}), (3, 4, {"w": 1})])
    net = read("\n".join(nx.generate_gml(graph)))
    assert net.route(1, 3, minimize="w").value == 12
    assert net.edges["tags"].to_list() == [["steps"], ["a", "b"], None]


def test_labels_that_could_pass_for_other_nodes_ids_are_reported(read):
    with pytest.warns(UserWarning, match='node 0 has the label "1", which is another'):
        read("\n".join(nx.generate_gml(nx.path_graph([1, 2, "depot"]))))


def test_what_networkx_writes_comes_back(read):
    graph = nx.Graph([(0, 1, {"big": 2**40, "time": math.inf}), (1, 2, {"big": 1, "time": 1e-9})])
    assert read("\n".join(nx.generate_gml(graph))).edges.rows() == [(0, 1, 2**40, math.inf), (1, 2, 1, 1e-9)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\n]", "", "line 2: .*never closed"),
        ("time 4 ]", "time 4", "line 7: this edge is inside"),
        ("time 4 ]", "time 4 ] ]", "line 7: this edge is outside"),
        ("time 4", 'time "4', 'line 6: .*"time"'),
        ("source 3", "source 9", 'line 8: the source "9"'),
        ("source 3", "source 3 source 1", "line 8: .*more than once"),
        ("id 2", "", "line 4: this node has no id"),
        ("\n]", "\ndirected 2 ]", "line 9: directed"),
        ("\n]", "\n] graph [ ]", "line 9: a second graph"),
        ("x 1.5", "a [ " * 5000, "line 3: .*100 deep"),
        ("x 1.5", " ".join(f"a{index} 1" for index in range(2001)), "line 3: .*2,000"),
        ("Creator", "<?xml", "is XML"),
    ],
    ids=lambda text: text[:20],
)
def test_a_fault_is_named_with_its_line(read, old, new, message):
    with pytest.raises(narrows.InputError, match=message):
        read(SAMPLE.replace(old, new))


@pytest.mark.parametrize("name", ["Cogentco", "Geant2012"])
def test_shortest_routes_agree_with_networkx(data, name):
    path = data / f"telecom/{name}.gml"
    net = narrows.read(path)
    graph = nx.parse_gml(path.read_text().replace("graph [", "graph [ multigraph 1", 1), label="id")
    assert (len(net.nodes), len(net.edges)) == (len(graph), graph.number_of_edges())
    for source in list(graph)[::30]:
        for target, hops in nx.single_source_shortest_path_length(graph, source).items():
            assert net.route(source, target, minimize="count()").value == hops


def test_damaged_files_give_a_network_or_an_input_error(write):
    assert count_readable([SAMPLE], write, "net.gml", 1000) > 10
