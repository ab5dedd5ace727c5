import pytest

import narrows
from tests.mutation import count_readable

SAMPLE = """<NUMBER OF NODES> 5
<FIRST THRU NODE> 3
<NUMBER OF LINKS> 4
<END OF METADATA>

~\tInit node\tTerm node\tFree Flow Time (min)\ttoll\t;
\t1\t2\t1\t0\t;
\t2\t4\t1\t0\t;
~ the long way round
\t1\t3\t2.5\t0\t;
\t3\t4\t3\t7\t;
"""
TIME = '"Free Flow Time (min)"'


@pytest.fixture
def read(write):
    return lambda text, **options: narrows.read(write(text, "net.tntp"), **options)


@pytest.mark.parametrize("gap", ["\t", " ", "   ", " \t"])
def test_columns_have_the_names_in_the_header(read, gap):
    edges = read(SAMPLE.replace("\t", gap)).edges
    assert edges.columns == ["Init node", "Term node", "Free Flow Time (min)", "toll"]
    assert edges.row(3) == (3, 4, 3.0, 7)


def test_ten_columns_without_a_header_have_the_usual_names(read):
    assert read("<NUMBER OF LINKS> 1\n1 2 3 4 5 6 7 8 9 10;\n").edges["free_flow_time"][0] == 5


def test_a_route_may_end_at_a_zone_but_not_pass_through_it(read):
    net = read(SAMPLE)
    assert (net.route(1, 2, minimize=TIME).value, net.route(1, 4, minimize=TIME).value) == (1, 5.5)


def test_an_empty_cell_between_tabs_is_missing(read):
    with pytest.raises(narrows.InputError, match=r"net\.tntp, line 10"):
        read(SAMPLE.replace("2.5", "")).route(1, 4, minimize=TIME)


def test_declared_nodes_exist_unless_the_count_is_absurd(read):
    assert len(read(SAMPLE).nodes) == 5
    assert len(read(SAMPLE.replace("> 5", "> 9000000000").replace("> 3", "> 8000000000")).nodes) == 4


@pytest.mark.parametrize(
    "nodes",
    [("Node\tX\tY\t;\n1\t8.5\t47\t;\n", "n.tntp"), ("1 8.5 47\n", "n.tntp"), ("id,x,y\n1,8.5,47\n", "n.csv"), None],
)
def test_nodes_come_from_any_kind_of_table(read, write, nodes):
    table = write(*nodes) if nodes else {"id": [1], "x": [8.5], "y": [47]}
    assert read(SAMPLE, nodes=table).nodes.row(0) == (1, 8.5, 47, True)


def test_node_ids_that_are_text_are_refused(read, write):
    with pytest.raises(narrows.InputError, match=r'n\.csv, line 3: "id" is "total"'):
        read(SAMPLE, nodes=write("id,x\n1,8\ntotal,8\n", "n.csv"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("> 4", "> 4000000000", "line 3: .*4,000,000,000 links, but the file has 4"),
        ("> 4", "> 3", "line 3: .*3 links"),
        ("> 3", "> x", "line 2: <FIRST THRU NODE>"),
        ("\t2.5", "", "line 10: this row has 3 cells"),
        ("\t3\t4", "\tC\t4", 'line 11: "Init node" is "C"'),
        ("7\t;\n", "7", "line 11: .*cut short"),
        ("7\t;", "7; 4 5 1 1;", "line 11: a ; ends a row"),
        ("<NUMBER OF LINKS> 4", "", "no TNTP network"),
    ],
)
def test_a_fault_is_named_with_its_line(read, old, new, message):
    with pytest.raises(narrows.InputError, match=message):
        read(SAMPLE.replace(old, new))


@pytest.mark.parametrize(
    ("name", "nodes", "links"),
    [("Anaheim", 416, 914), ("SiouxFalls", 24, 76), ("Sydney", 33113, 75379), ("munich", 742, 1872)],
)
def test_public_networks_have_the_sizes_that_they_declare(data, name, nodes, links):
    places = data / f"tntp/{name}_node.tntp"
    net = narrows.read(data / f"tntp/{name}_net.tntp", places if places.exists() else None)
    assert (len(net.nodes), len(net.edges)) == (nodes, links)
    assert all(kind.is_numeric() for kind in net.edges.dtypes + net.nodes.drop("no_through", strict=False).dtypes)


def test_damaged_files_give_a_network_or_an_input_error(write):
    assert count_readable([SAMPLE], write, "net.tntp", 400) > 10


def test_a_header_that_stops_short_of_the_ten_fields_is_completed(write):
    header = "~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\tb\tpower\tspeed\ttoll\t\t;"
    text = f"<NUMBER OF LINKS> 1\n<END OF METADATA>\n{header}\n\t1\t2\t900\t1\t2\t0.2\t3\t30\t0\t4;\n"
    assert narrows.read(write(text, "a.tntp")).edges.select("free_flow_time", "toll", "link_type").row(0) == (2, 0, 4)


def test_lines_are_counted_across_blank_ones(write):
    text = "\n<NUMBER OF LINKS> 2\n~ init_node term_node w ;\n1 2 3 ;" + "\n" * 1000 + "2 3 ;\n"
    with pytest.raises(narrows.InputError, match="line 1004: this row has 2 cells"):
        narrows.read(write(text, "a.tntp"))
