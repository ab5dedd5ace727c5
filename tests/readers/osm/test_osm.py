import bz2
import gzip
import math
import pickle
import random
import sys
from xml.sax.saxutils import quoteattr

import pytest

import narrows
from tests.mutation import count_readable

osmium = pytest.importorskip("osmium")

#: Node n lies n thousandths of a degree east along the equator, where that is this many metres.
STEP = 111.195
BOTH, ALONG, AGAINST, CLOSED = {(1, 2), (2, 1)}, {(1, 2)}, {(2, 1)}, set()


def tag_text(tags):
    pairs = (tag.split("=", 1) for tag in tags.split())
    return "".join(f"<tag k={quoteattr(key)} v={quoteattr(value)}/>" for key, value in pairs)


def xml(*ways, nodes=range(1, 10), node_tags=None):
    """Line 1 opens the file, the nodes follow, and then the ways, numbered from 101."""
    lines = [f'<node id="{n}" lat="0" lon="{n / 1000}">{tag_text((node_tags or {}).get(n, ""))}</node>' for n in nodes]
    for number, (refs, tags) in enumerate(ways, 101):
        members = "".join(f'<nd ref="{ref}"/>' for ref in refs)
        lines.append(f'<way id="{number}">{members}{tag_text(tags)}</way>')
    return "\n".join(['<osm version="0.6">', *lines, "</osm>\n"])


SAMPLE = xml(
    ([1, 2, 3, 4], "highway=residential name=Töölö maxspeed=30 incline=5%"),
    ([3, 5], "highway=service oneway=yes maxheight=12'6\""),
    node_tags={2: "barrier=gate maxweight=3"},
)


@pytest.fixture
def read(write):
    return lambda text, profile="drive": narrows.read(write(text, "map.osm"), profile=profile)


@pytest.fixture
def pbf(write, tmp_path):
    with osmium.SimpleWriter(tmp_path / "sample.osm.pbf") as writer:
        for element in osmium.FileProcessor(write(SAMPLE, "sample.osm")):
            writer.add(element)
    return (tmp_path / "sample.osm.pbf").read_bytes()


def pairs(net):
    return set(net.edges.select("source", "target").rows())


@pytest.mark.parametrize(
    ("tags", "walk", "bike", "drive"),
    [
        ("highway=residential", BOTH, BOTH, BOTH),
        ("highway=motorway", CLOSED, CLOSED, ALONG),
        ("highway=motorway oneway=no", CLOSED, CLOSED, BOTH),
        ("highway=trunk motorroad=yes", CLOSED, CLOSED, BOTH),
        ("highway=footway access=yes", BOTH, CLOSED, CLOSED),
        ("highway=footway bicycle=yes", BOTH, BOTH, CLOSED),
        ("highway=cycleway", CLOSED, BOTH, CLOSED),
        ("highway=construction foot=yes", CLOSED, CLOSED, CLOSED),
        ("highway=service access=private", CLOSED, CLOSED, CLOSED),
        ("highway=service access=no foot=yes", BOTH, CLOSED, CLOSED),
        ("highway=service vehicle=no motorcar=destination", BOTH, CLOSED, BOTH),
        ("highway=service motor_vehicle=agricultural;forestry", BOTH, BOTH, CLOSED),
        ("highway=service vehicle:forward=no", BOTH, AGAINST, AGAINST),
        ("highway=primary bicycle=use_sidepath", BOTH, CLOSED, BOTH),
        ("highway=primary oneway=yes", BOTH, ALONG, ALONG),
        ("highway=primary oneway=-1", BOTH, AGAINST, AGAINST),
        ("highway=primary oneway=reversible", BOTH, CLOSED, CLOSED),
        ("highway=primary junction=roundabout", BOTH, ALONG, ALONG),
        ("highway=primary oneway=yes oneway:bicycle=no", BOTH, BOTH, ALONG),
        ("highway=primary oneway=yes cycleway:left=opposite_lane", BOTH, BOTH, ALONG),
        ("highway=primary oneway=yes bicycle:backward=yes", BOTH, BOTH, ALONG),
        ("highway=path oneway:foot=yes", ALONG, BOTH, CLOSED),
        ("highway=steps conveying=backward", AGAINST, CLOSED, CLOSED),
        ("highway=residential access=taxi", CLOSED, CLOSED, CLOSED),
        ("highway=residential access=private;taxi", CLOSED, CLOSED, CLOSED),
        ("highway=residential motor_vehicle=hov", BOTH, BOTH, CLOSED),
        ("highway=residential motor_vehicle=delivery;destination", BOTH, BOTH, BOTH),
        ("highway=residential access=foot;bicycle", BOTH, BOTH, CLOSED),
        ("highway=residential access=yes;no", CLOSED, CLOSED, CLOSED),
        ("highway=service service=emergency_access", BOTH, BOTH, CLOSED),
        ("highway=primary hov:lanes=designated|designated", BOTH, BOTH, CLOSED),
        ("highway=primary hov:lanes=designated|yes", BOTH, BOTH, BOTH),
        ("highway=track smoothness=impassable", BOTH, CLOSED, CLOSED),
        ("highway=road impassable=yes", CLOSED, CLOSED, CLOSED),
        ("man_made=pier", BOTH, CLOSED, CLOSED),
        ("man_made=pier access=private", CLOSED, CLOSED, CLOSED),
        ("railway=platform bicycle=dismount", BOTH, BOTH, CLOSED),
        ("public_transport=platform", BOTH, CLOSED, CLOSED),
        ("railway=rail foot=yes", CLOSED, CLOSED, CLOSED),
        ("route=ferry", BOTH, BOTH, CLOSED),
        ("route=ferry oneway=Yes", ALONG, ALONG, CLOSED),
        ("route=ferry motor_vehicle=yes foot=no", CLOSED, BOTH, BOTH),
        ("route=ferry ferry=primary", BOTH, BOTH, BOTH),
        ("route=shuttle_train", CLOSED, CLOSED, BOTH),
    ],
)
def test_access_and_one_way_rules(read, tags, walk, bike, drive):
    text = xml(([1, 2], tags), ([8, 9], "highway=residential"))
    found = [pairs(read(text, profile)) & BOTH for profile in ("walk", "bike", "drive")]
    assert found == [walk, bike, drive]


@pytest.mark.parametrize(
    ("tags", "passing"),
    [
        ("barrier=gate", "walk bike drive"),
        ("barrier=bollard", "walk bike"),
        ("barrier=bollard motor_vehicle=yes", "walk bike drive"),
        ("barrier=stile", "walk"),
        ("barrier=gate access=private foot=yes", "walk"),
        ("barrier=gate locked=yes", ""),
        ("barrier=guard_rail", ""),
        ("barrier=bollard;chain", "walk bike"),
        ("barrier=gate;stile", "walk"),
        ("barrier=kerb", "walk bike"),
        ("barrier=kerb kerb=lowered", "walk bike drive"),
        ("barrier=yes", ""),
        ("barrier=yes access=yes", "walk bike drive"),
        ("access=private", ""),
        ("motor_vehicle=no", "walk bike"),
        ("highway=crossing bicycle=no foot=no", "walk bike drive"),
    ],
)
def test_a_barrier_can_be_reached_but_stops_some_travellers(read, tags, passing):
    for profile in ("walk", "bike", "drive"):
        net = read(xml(([1, 2, 3], "highway=service"), ([2, 4], "highway=service"), node_tags={2: tags}), profile)
        assert net.route(1, 2, minimize="length").value == STEP
        assert (net.route(1, 3, minimize="length").status == "optimal") == (profile in passing)


def test_ways_split_at_junctions_and_keep_their_shape(read):
    net = read(xml(([1, 2, 2, 3, 4], "highway=primary oneway=-1"), ([3, 5], "highway=primary oneway=yes")))
    assert net.edges.select("source", "target", "way_id", "length").rows() == [
        (3, 1, 101, 222.39),
        (4, 3, 101, STEP),
        (3, 5, 102, 222.39),
    ]
    assert net.edges["geometry"][0] == "LINESTRING (0.0030000 0.0000000, 0.0020000 0.0000000, 0.0010000 0.0000000)"
    assert sorted(net.nodes.rows()) == [(1, 0.001, 0), (3, 0.003, 0), (4, 0.004, 0), (5, 0.005, 0)]


def test_a_way_cut_by_the_border_never_jumps_the_gap(read):
    net = read(xml(([20, 1, 2, 21, 3, 22, 4, 5, 23], "highway=primary oneway=yes")))
    assert pairs(net) == {(1, 2), (4, 5)}


def test_elements_may_come_in_any_order_with_any_ids(read):
    big = 2**62 + 1
    net = read(
        f'<osm version="0.6"><way id="-1"><nd ref="-5"/><nd ref="5"/><nd ref="{big}"/><tag k="highway" v="road"/></way>'
        f'<node id="{big}" lat="0" lon="0.002"/><node id="5" lat="0" lon="0.001"/><node id="-5" lat="0" lon="0"/></osm>'
    )
    assert net.route(-5, big, minimize="length").value == 222.39


@pytest.mark.parametrize(
    ("profile", "tags", "seconds"),
    [
        ("walk", "highway=primary maxspeed=50", 80.06),
        ("walk", "highway=steps", 160.12),
        ("bike", "highway=primary maxspeed=50", 26.69),
        ("bike", "highway=footway bicycle=dismount", 80.06),
        ("drive", "highway=residential", 13.34),
        ("drive", "highway=residential maxspeed=30mph", 8.29),
        ("drive", "highway=motorway maxspeed=none", 2.86),
        ("drive", "highway=primary maxspeed=50 maxspeed:forward=36", 11.12),
        ("drive", "highway=primary maxspeed=DE:urban", 8.01),
        ("drive", "highway=primary maxspeed=RU:urban", 6.67),
        ("drive", "highway=primary maxspeed=GB:nsl_single", 4.15),
        ("drive", "highway=primary maxspeed=walk", 57.19),
        ("drive", "highway=primary maxspeed=50;36", 11.12),
        ("drive", "highway=primary maxspeed:type=DE:zone30", 13.34),
        ("bike", "route=ferry", 80.06),
        ("walk", "route=ferry duration=01:30", 5400),
        ("walk", "route=ferry duration=20", 1200),
        ("drive", "route=ferry motorcar=yes duration=PT1M", 60),
    ],
)
def test_time_follows_the_profile_and_the_speed_limit(read, profile, tags, seconds):
    assert read(xml(([1, 2], tags)), profile).route(1, 2, minimize="time").value == seconds


def test_incline_is_signed_in_the_direction_of_travel(read):
    net = read(xml(([1, 2], "highway=road incline=8%"), ([2, 3], "highway=road incline=up")))
    assert net.edges.select("source", "incline").rows() == [(1, 0.08), (2, -0.08), (2, None), (3, None)]


@pytest.mark.parametrize(
    ("tags", "tunnel", "covered"),
    [
        ("tunnel=no", False, False),
        ("tunnel=yes", True, True),
        ("tunnel=building_passage", False, True),
        ("covered=arcade", False, True),
        ("indoor=yes", False, True),
    ],
)
def test_any_roof_counts_as_covered(read, tags, tunnel, covered):
    assert read(xml(([1, 2], "highway=road " + tags))).edges.select("tunnel", "covered").row(0) == (tunnel, covered)


def test_untagged_limits_are_infinite_and_other_columns_keep_their_types(read):
    net = read(xml(([1, 2], "highway=road")))
    assert net.edges.select("maxheight", "maxweight", "width", "surface").row(0) == (math.inf, math.inf, None, None)
    assert net.route(1, 2, minimize="length", where="coalesce(surface, '') != 'sand' and maxheight > 4").value == STEP


def test_a_limit_on_a_node_binds_the_edges_that_touch_it(read):
    text = xml(([1, 2, 3], "highway=road oneway=yes maxheight=4 maxheight:physical=3.9"), node_tags={2: "maxweight=2"})
    assert read(text).edges.select("target", "maxheight", "maxweight").rows() == [(2, 3.9, 2), (3, 3.9, 2)]


def test_values_not_understood_are_missing_and_counted_once(read):
    text = xml(([1, 2], "highway=road maxheight=low width=wide"), ([2, 3], "highway=lane"))
    with pytest.warns(UserWarning, match='understood: 3, such as width="wide" on way 101') as caught:
        net = read(text)
    assert len(caught) == 1
    assert net.edges.select("maxheight", "width").rows() == [(None, None)] * 2


@pytest.mark.parametrize(
    ("way", "node"), [("access=sometimes", ""), ("oneway=maybe", ""), ("", "barrier=dragon"), ("", "bicycle=never")]
)
def test_what_is_not_understood_is_closed_with_one_short_line(read, way, node):
    text = xml(([1, 2, 3], f"highway=road {way}"), ([1, 9, 3], "highway=road"), node_tags={2: node})
    with pytest.warns(UserWarning, match="not understood") as caught:
        assert read(text, "bike").route(1, 3, minimize="length").value > 10 * STEP
    assert [len(str(each.message)) < 100 for each in caught] == [True]


def test_a_ferrys_duration_is_shared_among_its_stretches(read):
    net = read(xml(([1, 2, 5], "route=ferry duration=00:40"), ([2, 3], "man_made=pier")), "walk")
    assert [net.route(1, end, minimize="time").value for end in (2, 5)] == [600, 2400]


@pytest.mark.parametrize("key", ["maxweightrating", "maxweightrating:hgv", "maxweight:hgv"])
def test_a_weight_rating_is_a_weight_limit(read, key):
    assert read(xml(([1, 2], f"highway=road maxweight=7.5 {key}=3.5"))).edges["maxweight"].to_list() == [3.5] * 2


def test_messages_name_the_way_even_after_pickling(read):
    with pytest.raises(narrows.InputError, match="way 101"):
        pickle.loads(pickle.dumps(read(SAMPLE))).route(1, 4, minimize="width")


def test_every_form_of_a_file_gives_the_same_network(read, write, pbf):
    expected = read(SAMPLE).edges
    forms = {"a.osm.pbf": pbf, "b": pbf, "c.osm.gz": gzip.compress(SAMPLE.encode()), "d.osm": SAMPLE.encode("utf-16")}
    forms["e.osm"] = ('<?xml version="1.0" encoding="UTF-8"?>' + SAMPLE).encode("utf-16")
    for name, content in forms.items():
        assert narrows.read(write(content, name), profile="drive").edges.equals(expected)


@pytest.mark.parametrize(("profile", "message"), [(None, "walk, bike or drive"), ("ski", 'no profile "ski"')])
def test_a_known_profile_is_required(read, profile, message):
    with pytest.raises(narrows.InputError, match=message):
        read(SAMPLE, profile)


def test_the_missing_extra_is_named(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "osmium", None)
    with pytest.raises(narrows.InputError, match='extra "maps"'):
        read(SAMPLE)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SAMPLE[: SAMPLE.index('<node id="4"') + 5], "line 5: the XML is damaged or cut short"),
        (SAMPLE.replace('lon="0.003"', 'lon="east"'), "line 4: .*east"),
        (SAMPLE.replace('lon="0.003"', 'lon="190"'), "line 4: node 3 .* out of range"),
        (SAMPLE.replace('ref="5"', 'ref="five"'), "line 12: .*five"),
        (SAMPLE.replace('id="102"', 'id="101"'), "line 12: way 101 .* two versions"),
        ('\n<!DOCTYPE osm [<!ENTITY a "b">]>\n' + SAMPLE, "line 2: .*entities"),
        ('<!DOCTYPE osm [<!ENTITY a SYSTEM "other.txt">]>\n' + SAMPLE, "line 1: .*entities"),
        (SAMPLE.encode("cp1252"), "line 11: .*save it as UTF-8"),
        ("", "line 1"),
        ('<osmChange version="0.6"/>', "changes or history"),
        (xml(([1, 2], "highway=footway")), 'no way that is open to "drive"'),
        (xml(([1, 2], "highway=road"), nodes=[]), "none of the nodes"),
        (xml(([], "highway=road")), "none of the nodes"),
    ],
    ids=lambda value: ascii(value[-20:]),
)
def test_bad_xml_is_refused_with_its_place(read, text, message):
    with pytest.raises(narrows.InputError, match=r"map\.osm.*" + message):
        read(text)


def test_a_truncated_pbf_is_refused(write, pbf):
    with pytest.raises(narrows.InputError, match=r"cut\.osm\.pbf: the PBF data is damaged or cut short"):
        narrows.read(write(pbf[:-9], "cut.osm.pbf"), profile="walk")


def test_damaged_files_give_a_network_or_an_input_error(write, pbf):
    assert 0 < count_readable([SAMPLE], write, "map.osm", 150, profile="bike") < 150
    assert count_readable([pbf], write, "map.osm.pbf", 100, profile="bike") < 100


@pytest.mark.parametrize("profile", ["walk", "bike", "drive"])
def test_shortest_routes_agree_with_osmnx(data, write, profile):
    osmnx, networkx = pytest.importorskip("osmnx"), pytest.importorskip("networkx")
    path = data / "osm" / "West-Oakland.osm.bz2"
    net = narrows.read(path, profile=profile)
    plain = write(bz2.decompress(path.read_bytes()), "plain.osm")
    graph = osmnx.graph_from_xml(plain, bidirectional=profile == "walk", simplify=False, retain_all=True)
    ways = set(net.edges["way_id"])
    graph.remove_edges_from([edge[:3] for edge in graph.edges(keys=True, data="osmid") if edge[3] not in ways])
    nodes, compared = sorted(net.nodes["id"]), 0
    for source in random.Random(0).sample(nodes, 8):
        expected = networkx.single_source_dijkstra_path_length(graph, source, weight="length")
        for target in nodes:
            found = net.route(source, target, minimize="length").value
            assert found == (pytest.approx(expected[target], rel=0.005) if target in expected else None)
            compared += target in expected
    assert compared > 100


def test_a_longer_walk_in_helsinki_stays_under_cover(data):
    networkx = pytest.importorskip("networkx")
    with pytest.warns(UserWarning, match="not understood"):
        net = narrows.read(data / "osm" / "Helsinki.osm.pbf", profile="walk")
    ends = [net.nearest(lat=lat, lon=lon).node for lat, lon in [(60.1707, 24.9364), (60.1703, 24.9442)]]
    route = net.route(*ends, minimize="sum(length * (not covered))", limits=["length <= 1.25 * best"])
    shortest = net.edges[networkx_rows(networkx, net, *ends)]
    taken = net.edges[route.edges]
    assert route.status == "optimal"
    assert taken["length"].sum() <= 1.25 * shortest["length"].sum()
    assert route.value == pytest.approx(taken.filter(covered=False)["length"].sum())
    assert route.value < 0.6 * shortest.filter(covered=False)["length"].sum()


def networkx_rows(networkx, net, source, target):
    """The rows of the shortest route, by NetworkX."""
    graph = networkx.DiGraph()
    edges = net.edges.with_row_index().sort("length", descending=True)
    for row, tail, head, length in edges.select("index", "source", "target", "length").rows():
        graph.add_edge(tail, head, weight=length, row=row)
    nodes = networkx.dijkstra_path(graph, source, target)
    return [graph.edges[step]["row"] for step in networkx.utils.pairwise(nodes)]
