"""No call dodges a ban with via edges by going round a loop and taking an edge again."""

import itertools

import pytest

import narrows
from tests.trails import Town

BYPASS_TIME = 40
shapes = pytest.mark.parametrize(("via_count", "loop_length"), [(1, 1), (1, 3), (2, 2), (3, 4)])


def road_with_a_loop(via_count, loop_length, has_bypass=True):
    """Gives a network in which the whole road from "in" to "out" is banned, though each part of it is not.

    A loop leads from the end of the via edges back to their start. The bypass is the last row.
    """
    road = ["in", *range(via_count + 1), "out"]
    loop = [via_count, *(f"loop {step}" for step in range(1, loop_length)), 0]
    ends = [*itertools.pairwise(road), *itertools.pairwise(loop)]
    times = [1] * len(ends)
    if has_bypass:
        ends.append(("in", "out"))
        times.append(BYPASS_TIME)
    edges = {"source": [str(tail) for tail, _ in ends], "target": [str(head) for _, head in ends], "time": times}
    turns = {"from_edge": [0], "to_edge": [via_count + 1], "via_edges": [list(range(1, via_count + 1))]}
    return narrows.Network(edges, turns=turns)


@shapes
@pytest.mark.parametrize("is_prepared", [False, True])
@pytest.mark.parametrize("limits", [[], ["count() <= 30"]])
def test_every_kind_of_route_takes_the_bypass(via_count, loop_length, is_prepared, limits):
    net, query = road_with_a_loop(via_count, loop_length), {"minimize": "time", "limits": limits}
    if is_prepared:
        net.prepare("time")
    assert net.route("in", "out", **query).value == BYPASS_TIME
    assert [route.value for route in net.alternatives("in", "out", 3, **query)] == [BYPASS_TIME]
    assert [route.value for route in net.routes_below("in", "out", 99, **query)] == [BYPASS_TIME]
    assert net.tradeoff("in", "out", minimize=["time", "count()"], limits=limits).points == [(BYPASS_TIME, 1)]
    assert dict(net.reach("in", **query).select("node", "value").rows())["out"] == BYPASS_TIME
    assert net.batch({"source": ["in"], "target": ["out"]}, **query)["value"].to_list() == [BYPASS_TIME]
    assert net.matrix(["in"], ["out"], **query).tolist() == [[BYPASS_TIME]]


def test_a_stop_on_the_loop_is_a_reason_to_take_an_edge_twice():
    route = road_with_a_loop(1, 2).route("in", "out", minimize="time", via=["loop 1"])
    assert route.edges == [0, 1, 3, 4, 1, 2]


@shapes
@pytest.mark.parametrize("more", [{}, {"limits": ["time <= 2 * best"]}, {"step": 1}, {"budget": 3 * BYPASS_TIME}])
def test_a_design_builds_the_bypass(via_count, loop_length, more):
    net = road_with_a_loop(via_count, loop_length)
    design = net.design({"source": ["in"], "target": ["out"], "demand": [3]}, capacity=0, cost="time", **more)
    assert (design.status, design.cost, design.share) == ("optimal", pytest.approx(3 * BYPASS_TIME), pytest.approx(1))
    assert design.routes["edges"].to_list() == [[len(net.edges) - 1]]


@shapes
def test_a_design_without_a_bypass_is_infeasible(via_count, loop_length):
    net = road_with_a_loop(via_count, loop_length, has_bypass=False)
    assert net.design({"source": ["in"], "target": ["out"], "demand": [3]}, capacity=5).status == "infeasible"


def test_a_design_from_nothing_buys_the_cheapest_legal_route_of_each_demand():
    for seed in range(60):
        town = Town(seed, has_long_bans=True)
        pairs = {pair: town.routes(*pair) for pair in itertools.permutations(town.nodes["id"], 2)}
        pairs = {pair: routes for pair, routes in pairs.items() if routes}
        sources, targets = zip(*pairs, strict=True)
        demands = {"source": sources, "target": targets, "demand": [1] * len(pairs)}
        design = town.network().design(demands, capacity=0, cost="a + 1")
        cheapest = sum(min(town.total(parts, "a") + len(parts) for parts in routes) for routes in pairs.values())
        assert (design.status, design.cost) == ("optimal", pytest.approx(float(cheapest))), seed
        for source, target, edges in design.routes.select("source", "target", "edges").rows():
            assert edges in ([part.row for part in parts] for parts in pairs[source, target]), seed
