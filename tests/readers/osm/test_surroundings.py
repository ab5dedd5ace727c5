import pytest

import narrows
from tests.sketch import Sketch

LINE = [(0, 0), (50, 0), (100, 0)]


@pytest.fixture
def street(tmp_path):
    def street(way_tags, node_tags="", profile="walk", **options):
        town = Sketch()
        town.way(LINE, way_tags)
        town.node(LINE[1], node_tags)
        return narrows.read(town.save(tmp_path / "map.osm"), profile=profile, **options)

    return street


@pytest.mark.parametrize(
    ("tags", "node_tags", "column", "values"),
    [
        ("highway=footway kerb=lowered", "", "kerb", ["lowered"] * 2),
        ("highway=footway kerb=lowered", "kerb=raised", "kerb", ["raised"] * 2),
        ("highway=footway", "barrier=kerb", "kerb", ["yes"] * 2),
        ("highway=footway", "kerb:height='3 cm'", "kerb_height", [0.03] * 2),
        ("highway=footway", "highway=crossing kerb=raised", "kerb", ["raised"] * 2),
        ("highway=primary", "highway=crossing kerb=raised", "kerb", [None] * 2),
        ("highway=footway smoothness=good;bad", "", "smoothness", ["bad"] * 2),
        ("highway=footway wheelchair=yes", "barrier=gate wheelchair=no", "wheelchair", ["no"] * 2),
        ("highway=footway wheelchair=yes", "shop=bakery wheelchair=no", "wheelchair", ["yes"] * 2),
        ("highway=primary lanes=4", "", "lanes", [4, 4]),
        ("highway=primary sidewalk=left", "", "sidewalk", ["left", "right"]),
        ("highway=primary sidewalk:right=yes sidewalk:left=no", "", "sidewalk", ["right", "left"]),
        ("highway=primary sidewalk:both=separate", "", "sidewalk", ["separate"] * 2),
        ("highway=primary sidewalk=none", "", "sidewalk", ["no"] * 2),
    ],
)
def test_an_edge_has_the_hardest_of_its_way_and_its_nodes(tags, node_tags, column, values, street):
    assert street(tags, node_tags).edges[column].to_list() == values


def test_a_column_that_the_map_lacks_can_still_be_asked_for(street):
    where = "coalesce(kerb, 'no') != 'raised' and coalesce(lanes, 1) < 3"
    assert street("highway=footway").route(1, 3, minimize="length", where=where).status == "optimal"
    assert street("highway=footway", "kerb=raised").route(1, 3, minimize="length", where=where).status == "infeasible"


def test_any_tag_can_be_brought_from_ways_and_nodes(street):
    keys = ["sac_scale", "step:count", "ele", "length"]
    net = street("highway=path sac_scale=hiking step:count=12 length=long", "ele=3.5", tags=keys)
    assert net.edges.select("sac_scale", "step:count", "tag_length").unique().rows() == [("hiking", 12, "long")]
    assert dict(net.nodes.select("id", "ele").rows()) == {1: None, 2: 3.5, 3: None}
    with pytest.warns(UserWarning, match='has the tag "colour"'):
        street("highway=path", tags="colour")
    with pytest.raises(narrows.InputError, match="are keys of OpenStreetMap"):
        street("highway=path", tags=["kerb=raised"])


def test_a_locked_gate_stays_shut_in_every_copy(street):
    net = street("highway=footway", "barrier=gate locked=yes")
    assert net.nodes.filter("no_through")["id"].to_list() == [2]
    for copy in (net.with_columns(x=1), net.with_node_columns(x=1), narrows.Network(net.edges, net.nodes)):
        assert [copy.route(1, end, minimize="length").status for end in (2, 3)] == ["optimal", "infeasible"]
