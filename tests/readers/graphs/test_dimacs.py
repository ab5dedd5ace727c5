import gzip
import pickle

import pytest

import narrows
from narrows.readers.graphs import dimacs
from tests.mutation import count_readable

SAMPLE = "c a road\np sp 4 3\na 1 2 5\nc a 9 9 9\n\na 2 3 7\na 1 3 20\n"
FLOW = "p max 3 2\nn 3 t\nc between\nn 1 s\na 1 2 5\na 2 3 7\n"
PLACES = "p aux sp co 4\nv 1 -73530767 41085396\nv 2 0 0\nv 3 0 0\nv 4 0 0\n"


def test_one_file_gives_weights_and_every_declared_node(write):
    net = narrows.read(write(SAMPLE, "road.gr"))
    assert (net.route(1, 3, minimize="weight").value, len(net.nodes)) == (12, 4)


def test_a_claim_of_billions_of_nodes_allocates_nothing(write):
    assert len(narrows.read(write(SAMPLE.replace("sp 4", "sp 4000000000000"), "road.gr")).nodes) == 3


@pytest.mark.parametrize(
    ("one", "other", "columns"),
    [
        ("USA-road-d.NY.gr", "USA-road-t.NY.gr.gz", ["d", "t"]),
        ("ny_time.gr", "ny_toll.gr", ["time", "toll"]),
        ("ny.gr", "ny_toll.gr", ["ny", "ny_toll"]),
        ("ny_1.gr", "ny_2.gr", ["ny_1", "ny_2"]),
    ],
)
def test_several_files_give_a_column_each(write, one, other, columns):
    second = gzip.compress(SAMPLE.replace("20", "1").encode())
    edges = narrows.read([write(SAMPLE, one), write(second, other)]).edges
    assert (edges.columns[2:], edges.row(2)) == (columns, (1, 3, 20, 1))


def test_several_files_must_have_the_same_arcs(write):
    with pytest.raises(narrows.InputError, match=r"b\.gr, line 6: .*a\.gr, line 6"):
        narrows.read([write(SAMPLE, "a.gr"), write(SAMPLE.replace("2 3 7", "3 2 7"), "b.gr")])


def test_a_flow_file_gives_capacities_and_end_points(write):
    assert narrows.read(write(FLOW, "flow.max")).route(maximize="min(capacity)").value == 5


def test_coordinates_are_millionths_of_a_degree(write):
    net = narrows.read(write(SAMPLE, "road.gr"), write(PLACES, "road.co"))
    assert net.nodes.row(0, named=True) == {"id": 1, "lon": -73.530767, "lat": 41.085396}


@pytest.mark.parametrize("batch", [1, 12, 1000])
def test_a_later_error_names_the_line_even_after_pickling(write, monkeypatch, batch):
    monkeypatch.setattr(dimacs, "_BATCH_BYTES", batch)
    net = pickle.loads(pickle.dumps(narrows.read(write(SAMPLE.replace("20", "-1"), "road.gr"))))
    with pytest.raises(narrows.InputError, match=r"road\.gr, line 7"):
        net.route(1, 3, minimize="weight")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SAMPLE.replace("4 3", "4 3000000000"), "line 2: .*but the file has 3. Is it cut short"),
        (SAMPLE.replace("3 7\na 1", "3\na 7 1"), 'line 6: .*"a 2 3"'),
        (SAMPLE.replace("7", "7.5"), "line 6: .*integers"),
        (SAMPLE.replace("a 2", "a 5"), "line 6: there is no node 5"),
        (SAMPLE.replace("sp", "min"), 'line 2: expected "p sp'),
        (FLOW.replace("1 s", "1 t"), 'line 4: expected "n NODE s"'),
    ],
)
def test_a_fault_is_named_with_its_line(write, text, message):
    with pytest.raises(narrows.InputError, match=message):
        narrows.read(write(text, "road.gr"))


@pytest.mark.parametrize(("name", "flow"), [("gl1", 156545), ("gw1", 1202018)])
def test_public_instances_have_their_published_flows(data, name, flow):
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_flow

    net = narrows.read(data / f"dimacs/{name}.max")
    tails, heads, capacities = net.edges.to_numpy().astype("int32").T
    ends = net.route(minimize="count()").nodes
    graph = csr_array((capacities, (tails, heads)), shape=(len(net.nodes) + 1,) * 2)
    assert maximum_flow(graph, ends[0], ends[-1]).flow_value == flow


def test_damaged_files_give_a_network_or_an_input_error(write):
    assert count_readable([SAMPLE, FLOW], write, "road.gr", 1000) > 10
