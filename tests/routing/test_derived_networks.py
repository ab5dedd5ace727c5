"""A network and one derived from it each answer by their own node columns, whichever is asked first."""

import pytest

import narrows

#: A street west, gate, mid, east. A long way by north joins gate to east, and a dead end leaves mid to the south.
NODES = {
    "id": ["west", "gate", "mid", "east", "north", "south"],
    "lon": [7.0, 7.001, 7.002, 7.003, 7.002, 7.002],
    "lat": [45.0, 45.0, 45.0, 45.0, 45.001, 44.999],
}
EDGES = {
    "source": ["west", "gate", "mid", "gate", "north", "mid"],
    "target": ["gate", "mid", "east", "north", "east", "south"],
    "time": [8, 10, 10, 30, 30, 3],
}
#: The times from gate to east: straight on; turning round in the dead end; and by north.
STRAIGHT, BY_SOUTH, BY_NORTH = 20, 26, 60
#: Half way from west to gate, so 4 from gate.
PLACE = narrows.Place(lat=45.0, lon=7.0005)
NOT_STRAIGHT_ON = {"from_edge": [1], "to_edge": [2]}
HARMLESS_BAN = {"from_edge": [5], "to_edge": [1]}

#: Each gives the time from gate to east.
QUESTIONS = {
    "route": lambda net: net.route("gate", "east", minimize="time").value,
    "place": lambda net: net.route(PLACE, "east", minimize="time").value - 4,
    "limit": lambda net: net.route(PLACE, "east", minimize="time", limits=["count() <= 9"]).value - 4,
    "stop": lambda net: net.route("west", "east", minimize="time", via=[PLACE]).value - 8,
    "matrix": lambda net: net.matrix([PLACE], ["east"], minimize="time").item() - 4,
    "batch": lambda net: net.batch({"source": [PLACE], "target": ["east"]}, minimize="time")["value"].item() - 4,
    "reach": lambda net: dict(net.reach(PLACE, minimize="time").select("node", "value").rows())["east"] - 4,
    "design": lambda net: (
        net.design({"source": ["gate"], "target": ["east"], "demand": [1]}, capacity=0, cost="time").cost
    ),
}


def only_at(node):
    return [each == node for each in NODES["id"]]


#: The parent's turns, its own node columns, the child's new ones, and the right times on both.
FAMILIES = {
    "new zone": (None, {}, {"no_through": "id == 'mid'"}, [STRAIGHT, BY_NORTH]),
    "lifted zone": (None, {"no_through": only_at("mid")}, {"no_through": "id == 'south'"}, [BY_NORTH, STRAIGHT]),
    "zone under turns": (HARMLESS_BAN, {}, {"no_through": "id == 'mid'"}, [STRAIGHT, BY_NORTH]),
    "zone in the dead end": (NOT_STRAIGHT_ON, {}, {"no_through": "id == 'south'"}, [BY_SOUTH, BY_NORTH]),
    "banned u-turn": (NOT_STRAIGHT_ON, {}, {"u_turn": "id == 'west'"}, [BY_SOUTH, BY_NORTH]),
    "allowed u-turn": (NOT_STRAIGHT_ON, {"u_turn": only_at("west")}, {"u_turn": "id != 'mid'"}, [BY_NORTH, BY_SOUTH]),
}
either_order = pytest.mark.parametrize("order", [(0, 1, 0), (1, 0, 1)], ids=["parent first", "child first"])


@either_order
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("question", QUESTIONS)
def test_each_keeps_its_own_zones_and_u_turns(question, family, order):
    turns, old_columns, new_columns, right = FAMILIES[family]
    parent = narrows.Network(EDGES, NODES | old_columns, directed=False, turns=turns)
    nets = [parent, parent.with_node_columns(**new_columns)]
    assert [QUESTIONS[question](nets[each]) for each in order] == pytest.approx([right[each] for each in order])


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.usefixtures("with_and_without_near_trips")
def test_a_child_of_a_prepared_and_asked_network_keeps_its_own_too(family):
    turns, old_columns, new_columns, right = FAMILIES[family]
    parent = narrows.Network(EDGES, NODES | old_columns, directed=False, turns=turns)
    parent.prepare("time")
    assert [ask(parent) for ask in QUESTIONS.values()] == pytest.approx([right[0]] * len(QUESTIONS))
    child = parent.with_node_columns(**new_columns)
    assert [ask(child) for ask in QUESTIONS.values()] == pytest.approx([right[1]] * len(QUESTIONS))


@either_order
def test_each_joins_places_by_its_own_coordinates(order):
    """The child's street from west to gate is twice as long, so the place is a quarter of it from gate."""
    parent = narrows.Network(EDGES, NODES, directed=False)
    nets = [parent, parent.with_node_columns(lon="if(id == 'west', 6.999, lon)")]
    for each in order:
        assert nets[each].route(PLACE, "gate", minimize="time").value == pytest.approx([4, 2][each])
        assert nets[each].nearest(lat=45.0, lon=7.0003).node == ["west", "gate"][each]
