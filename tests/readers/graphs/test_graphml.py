import pickle

import networkx as nx
import pytest

import narrows
from tests.mutation import count_readable

SAMPLE = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="t" for="edge" attr.name="time" attr.type="double"><default>2.5</default></key>
<key id="n" attr.name="name" attr.type="string"/>
<graph edgedefault="directed">
<node id="1"><data key="n">Zürich &amp; Co</data></node>
<node id="2"/><node id="3"/><node id="4"/>
<edge source="1" target="2"><data key="t">1</data><data key="n">10</data></edge>
<edge source="2" target="3" directed="false"><data key="n">20.5</data></edge>
</graph>
</graphml>
"""


@pytest.fixture
def read(write):
    return lambda text, **options: narrows.read(write(text, "net.graphml"), **options)


def test_defaults_fill_gaps_and_strings_of_numbers_become_numbers(read):
    net = read(SAMPLE)
    assert net.edges.rows() == [(1, 2, 1.0, 10.0), (2, 3, 2.5, 20.5)]
    assert net.nodes.rows() == [(1, "Zürich & Co"), (2, None), (3, None), (4, None)]


@pytest.mark.parametrize("word", ["ten", "1,250", "010"])
def test_one_string_that_is_no_plain_number_keeps_its_column_text(read, word):
    assert read(SAMPLE.replace(">10<", f">{word}<")).edges["name"].to_list() == [word, "20.5"]


def test_each_edge_may_have_its_own_direction(read):
    net = read(SAMPLE)
    assert net.route(3, 2, minimize="time").value == 2.5
    assert net.route(2, 1, minimize="time").status == "infeasible"
    assert read(SAMPLE, directed=False).route(3, 1, minimize="time").value == 3.5


def test_a_padded_id_makes_all_ids_text(read):
    assert sorted(read(SAMPLE.replace('"4"', '"01"')).nodes["id"]) == ["01", "1", "2", "3"]


@pytest.mark.parametrize("encoding", ["utf-16", "cp1250", "gb18030"])
def test_the_declared_encoding_is_used(read, encoding):
    assert read(SAMPLE.replace("UTF-8", encoding).encode(encoding)).nodes["name"][0] == "Zürich & Co"


def test_keys_of_one_name_share_a_column(tmp_path):
    graph = nx.Graph([("a", "b", {"time": 1, "open": True}), ("b", "c", {"time": 0.5, "open": False})])
    nx.write_graphml(graph, tmp_path / "net.graphml")
    edges = narrows.read(tmp_path / "net.graphml").edges
    assert edges.select("time", "open").rows() == [(1.0, True), (0.5, False)]


def test_drawing_markup_is_passed_over(read):
    marked = SAMPLE.replace("Zürich &amp; Co", '<y:Shape xmlns:y="urn:y"><y:node>x</y:node></y:Shape>')
    assert read(marked).nodes.columns == ["id"]


def test_a_later_error_names_the_line_even_after_pickling(read):
    net = pickle.loads(pickle.dumps(read(SAMPLE.replace(">20.5<", "><"))))
    with pytest.raises(narrows.InputError, match=r"net\.graphml, line 9"):
        net.route(1, 3, minimize="name")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("</graph>", "<hyperedge/></graph>", "line 10: hyperedges"),
        ('<node id="2"/>', '<node id="2"><port name="p"/></node>', "line 7: ports"),
        ('<node id="2"/>', '<node id="2"><graph/></node>', "line 7: nested graphs"),
        ("</graph>", "</graph><graph/>", "line 10: a second graph"),
        ("</graph>", "<egde/></graph>", 'line 10: .*"egde"'),
        ("</graphml>\n", "", "line 11: .*cut short"),
        ('target="3"', 'target="9"', 'line 9: the target "9"'),
        ('target="3"', "", "line 9: this edge has no target"),
        ('id="4"', 'id="1"', "line 7: node 1 is already listed at line 6"),
        (">1<", ">fast<", 'line 8: "time" is "fast"'),
        ('key="n">10', 'key="t">10', "line 8: .*second value"),
        ('key="n">10', 'key="x">10', 'line 8: .*"x"'),
        ('"false"', '"maybe"', "line 9: directed"),
        (' edgedefault="directed"', "", "line 5: .*edgedefault"),
        ("UTF-8", "none", "line 1: .*encoding"),
        ("<graphml ", '<!DOCTYPE graphml [<!ENTITY a "b">]><graphml ', "line 2: XML entity"),
        ("Co", "<a>" * 200 + "</a>" * 200, "line 6: .*100 deep"),
    ],
)
def test_a_fault_is_named_with_its_line(read, old, new, message):
    with pytest.raises(narrows.InputError, match=message):
        read(SAMPLE.replace(old, new))


def test_an_entity_from_another_file_is_neither_fetched_nor_dropped(read, write):
    definitions = write('<!ENTITY a "5">', "net.dtd")
    text = SAMPLE.replace("<graphml ", f'<!DOCTYPE graphml SYSTEM "{definitions}"><graphml ')
    assert len(read(text).edges) == 2
    with pytest.raises(narrows.InputError, match="line 7: the XML entity"):
        read(text.replace('id="4"', 'id="4&a;"'))


@pytest.mark.parametrize(
    ("name", "weight"),
    [("osm/piedmont_elena", "length"), ("telecom/Cogentco", None), ("telecom/Geant2012", None)],
)
def test_shortest_routes_agree_with_networkx(data, name, weight):
    path = data / f"{name}.graphml"
    net, graph = narrows.read(path), nx.read_graphml(path, node_type=int, force_multigraph=True)
    assert (len(net.nodes), len(net.edges)) == (len(graph), graph.number_of_edges())
    for source in list(graph)[::100]:
        least = nx.single_source_dijkstra_path_length(
            graph, source, weight=lambda u, v, edges: min(float(edge.get(weight, 1)) for edge in edges.values())
        )
        for target in graph:
            assert net.route(source, target, minimize=weight or "count()").value == pytest.approx(least.get(target))


def test_an_osmnx_graph_keeps_its_coordinate_system_and_credit(data):
    metadata = narrows.read(data / "osm/piedmont_elena.graphml")._data.metadata
    assert (metadata.crs, metadata.credit) == ("epsg:4326", "© OpenStreetMap contributors")


def test_damaged_files_give_a_network_or_an_input_error(write):
    assert count_readable([SAMPLE], write, "net.graphml", 1000) > 10


@pytest.mark.parametrize(
    ("texts", "cells"),
    [
        (["1.10", "1.1"], ["1.10", "1.1"]),
        (["1", "1.0"], ["1", "1.0"]),
        (["8", "8.25"], [8, 8.25]),
        (["0.0", "-0.0"], [0, 0]),
    ],
)
def test_strings_become_numbers_only_if_that_respells_none(write, texts, cells):
    graph = nx.DiGraph([("a", "b", {"ref": texts[0]}), ("b", "c", {"ref": texts[1]})])
    net = narrows.read(write("\n".join(nx.generate_graphml(graph)), "a.graphml"))
    assert net.edges["ref"].to_list() == cells
    assert net.route("a", "c", minimize="ref").value == pytest.approx(sum(map(float, texts)))
