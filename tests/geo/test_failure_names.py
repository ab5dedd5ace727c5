"""What failures are called."""

import math

import narrows

#: Two streets that meet, and a lane without a name.
STREETS = {"source": [1, 2, 3], "target": [2, 3, 4], "name": ["Mill Lane", "High Street", None], "duct": [7, 7, None]}
NODES = {"id": [1, 2, 3, 4], "lon": [4, 4.002, 4.002, 4.004], "lat": [52, 52, 52.002, 52.002]}
ACROSS = {"source": [1], "target": [4], "demand": [5]}


def names_in(losses):
    return [line.split("  ")[1] for line in str(losses).splitlines() if line.endswith("100%")]


def test_on_a_map_a_failure_has_its_streets_and_its_coordinates():
    net = narrows.Network(STREETS, NODES)
    losses = net.failures(ACROSS, failure="node", capacity=math.inf)
    assert names_in(losses) == [
        'node 1 ("Mill Lane", @52.00000,4.00000)',
        'node 2 ("Mill Lane / High Street", @52.00000,4.00200)',
        'node 3 ("High Street", @52.00200,4.00200)',
        "node 4 (@52.00200,4.00400)",
        'edge 0 ("Mill Lane", @52.00000,4.00100)',
        'edge 1 ("High Street", @52.00100,4.00200)',
        "edge 2 (@52.00200,4.00300)",
    ]
    assert losses["name"].to_list()[3:] == [None, "Mill Lane", "High Street", None]
    assert net.failures(ACROSS, failure="duct", capacity=math.inf).row(0)[:4] == (7, 5, "risk", None)
    lane = "edge 2 (@52.00200,4.00300)"
    assert net.disjoint(3, 4, minimize="count()").reason.endswith(lane)
    assert f"if {lane} fails" in net.design(ACROSS, capacity=1, failure="edge").reason


def test_named_nodes_name_their_failures():
    net = narrows.Network({"source": [1, 2], "target": [2, 4]}, {"id": [1, 2, 4], "label": ["Oslo", None, "Rome"]})
    losses = net.failures(ACROSS, failure="node", capacity=math.inf)
    assert names_in(losses) == [
        'node 1 ("Oslo")',
        "node 2",
        'node 4 ("Rome")',
        'edge 0 ("Oslo" to 2)',
        'edge 1 (2 to "Rome")',
    ]
    assert losses["name"].to_list() == ["Oslo", None, "Rome", "Oslo to 2", "2 to Rome"]


def test_a_table_without_names_has_no_such_column():
    assert "name" not in narrows.Network({"source": [1], "target": [4]}).failures(ACROSS, capacity=1).columns


def test_a_street_across_the_antimeridian_has_a_true_longitude():
    net = narrows.Network(
        {"source": [1], "target": [4], "name": ["Date Line"]},
        {"id": [1, 4], "lon": [179.999, -179.997], "lat": [-16, -16]},
    )
    assert net.disjoint(1, 4, minimize="count()").reason.endswith('edge 0 ("Date Line", @-16.00000,-179.99900)')
