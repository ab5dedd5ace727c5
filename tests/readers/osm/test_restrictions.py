"""Turn restrictions on a crossroads whose arms are joined by a long ring, and on a dual carriageway."""

import pytest

import narrows
from tests.sketch import Sketch

MIDDLE, ARMS = (0, 0), {"s": (0, -100), "w": (-100, 0), "n": (0, 100), "e": (100, 0)}


@pytest.fixture
def open_turns(tmp_path):
    """The arms that a route from the southern one may take next, under a restriction from there to some of them."""

    def open_turns(tags, to="w", profile="drive", **options):
        town = Sketch()
        ways = {name: town.way([end, MIDDLE]) for name, end in ARMS.items()}
        members = [("from", ways["s"]), ("via", MIDDLE), *(("to", ways.get(name, 99)) for name in to)]
        town.relation(members, tags if "type=" in tags else f"type=restriction {tags}")
        net = narrows.read(town.save(tmp_path / "map.osm"), profile=profile, **options)
        routes = {name: net.route(town.ids[ARMS["s"]], town.ids[ARMS[name]], minimize="length") for name in "wne"}
        return "".join(name for name, route in routes.items() if len(route.edges) == 2)

    return open_turns


@pytest.mark.parametrize(
    ("tags", "to", "car", "bicycle", "walker"),
    [
        ("restriction=no_left_turn", "w", "ne", "ne", "wne"),
        ("restriction=only_straight_on", "n", "n", "n", "wne"),
        ("restriction=only_left_turn", "?", "", "", "wne"),
        ("restriction=no_exit", "we", "n", "n", "wne"),
        ("restriction=no_left_turn except=psv;bicycle", "w", "ne", "wne", "wne"),
        ("restriction=no_left_turn except=motorcar", "w", "wne", "ne", "wne"),
        ("restriction:motor_vehicle=no_left_turn", "w", "ne", "wne", "wne"),
        ("restriction:bicycle=only_right_turn", "e", "wne", "e", "wne"),
        ("restriction:foot=no_left_turn", "w", "wne", "wne", "ne"),
        ("restriction:hgv=no_left_turn", "w", "wne", "wne", "wne"),
        ("type=restriction:motorcar restriction=no_left_turn", "w", "ne", "wne", "wne"),
        ("type=restriction:hgv restriction=no_left_turn", "w", "wne", "wne", "wne"),
        ("restriction=no_left_turn restriction:bicycle=none", "w", "ne", "wne", "wne"),
        ("restriction=no_right_turn_on_red", "e", "wne", "wne", "wne"),
    ],
)
def test_a_restriction_binds_the_vehicles_that_it_names(tags, to, car, bicycle, walker, open_turns):
    assert [open_turns(tags, to, profile) for profile in ("drive", "bike", "walk")] == [car, bicycle, walker]


def test_a_files_own_turns_can_be_ignored_or_added_to(open_turns):
    assert open_turns("restriction=no_left_turn", turns=False) == "wne"
    assert open_turns("restriction=no_left_turn", turns={"from_edge": [0], "to_edge": [5]}) == "e"


def test_an_unknown_restriction_is_counted(open_turns):
    with pytest.warns(UserWarning, match="no_fun"):
        assert open_turns("restriction=no_fun") == "wne"


@pytest.mark.parametrize("kind", ["no_u_turn", "only_straight_on"])
@pytest.mark.parametrize("is_drawn_backwards", [False, True])
def test_a_restriction_by_way_of_ways_binds_only_those_who_come_from_its_start(kind, is_drawn_backwards, tmp_path):
    town, one_way = Sketch(), "highway=primary oneway=yes"
    start, side = town.way([(0, -100), (0, 0)], one_way), town.way([(100, 0), (0, 0)], one_way)
    vias = [town.way([(-10, 0), (0, 0)][:: 1 if is_drawn_backwards else -1]), town.way([(-10, 0), (-20, 0)])]
    back, on = town.way([(-20, 0), (-20, -100)], one_way), town.way([(-20, 0), (-100, 0)], one_way)
    members = [("from", start), *(("via", way) for way in vias[::-1]), ("to", back if kind == "no_u_turn" else on)]
    town.relation(members, f"type=restriction restriction={kind}")
    net = narrows.read(town.save(tmp_path / "map.osm"), profile="drive")

    def route(source, target):
        return net.route(town.ids[source], town.ids[target], minimize="length")

    assert route((0, -100), (-100, 0)).value == pytest.approx(200, abs=0.1)
    assert net.edges["way_id"][route((100, 0), (-20, -100)).edges].to_list() == [side, *vias, back]
    assert "banned turn" in route((0, -100), (-20, -100)).reason


def test_a_car_goes_round_the_block_and_turns_round_only_at_a_dead_end(tmp_path):
    town = Sketch()
    start, left = town.way([(0, -100), MIDDLE]), town.way([MIDDLE, (-100, 0)])
    town.way([MIDDLE, (0, 10)])
    town.way([(0, 10), (0, 100), (100, 100), (100, 0), MIDDLE])
    town.relation([("from", start), ("via", MIDDLE), ("to", left)], "type=restriction restriction=no_left_turn")

    def lengths(**query):
        net = narrows.read(town.save(tmp_path / "map.osm"), profile="drive")
        net.save(tmp_path / "map.narrows")
        copies = net, narrows.Network(net.edges, net.nodes, turns=net.turns), narrows.read(tmp_path / "map.narrows")
        return {round(each.route(1, 3, minimize="length", **query).value) for each in copies}

    assert lengths() == {600}
    assert lengths(via=[town.ids[0, 10]]) == {220}
    town.way([(0, 10), (30, 10)])
    assert lengths() == {280}
