"""Trips with stops on networks too large to enumerate, against a copy of the network for each leg."""

import itertools
import random

import numpy as np
import pytest

import narrows
from tests.paths import grid

SIDE = 14


def copied(edges, nodes, via):
    """One network in which reaching a stop leads into the next copy."""
    count, legs = len(nodes["id"]), range(len(via) + 1)
    heads = [edges["target"] + count * (leg + (edges["target"] == stop)) for leg, stop in enumerate([*via, -1])]
    ends = {"source": np.concatenate([edges["source"] + count * leg for leg in legs]), "target": np.concatenate(heads)}
    table = {name: np.tile(values, len(legs)) for name, values in nodes.items()} | {"id": range(count * len(legs))}
    return narrows.Network({name: np.tile(values, len(legs)) for name, values in edges.items()} | ends, table)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.usefixtures("with_and_without_near_trips")
def test_stops_agree_with_a_copy_of_the_network_for_each_leg(seed):
    rng, edges, count = random.Random(seed), grid(SIDE, seed, "abc"), SIDE * SIDE
    nodes = {"id": np.arange(count), "plug": np.arange(count) % 9 == 0, "open": np.arange(count) * 37 % 900}
    source, *via, target = rng.sample(range(count), 2 + rng.randint(1, 4))
    net, whole, end = narrows.Network(edges, nodes), copied(edges, nodes, via), target + count * len(via)
    if seed % 2:
        net.prepare("a", "b")
    b, c = (f"{n} <= {net.route(source, target, minimize=n, via=via).value * rng.choice([1.05, 1.4])}" for n in "bc")
    for query in [
        {"minimize": "a", "limits": [b]},
        {"minimize": "a", "limits": [b, c]},
        {"minimize": "max(a)", "limits": [b]},
        {"minimize": "max(a) + max(b)"},
        {"minimize": "a + 9 * max(c)"},
        {"minimize": "a", "battery": narrows.Battery("b", 260, None, "plug", 40)},
        {"minimize": "arrival", "limits": [b], "windows": narrows.Windows("a", "open", None)},
    ]:
        assert net.route(source, target, via=via, **query).value == whole.route(source, end, **query).value
    for query in [{"minimize": ["a", "b"]}, {"minimize": ["a", "max(b)"]}, {"minimize": ["a", "c"], "limits": [b]}]:
        assert net.tradeoff(source, target, via=via, **query).points == whole.tradeoff(source, end, **query).points
    for query in [{"minimize": "a"}, {"minimize": "a", "limits": [b]}]:
        ours, theirs = (
            net.alternatives(source, target, 25, via=via, **query),
            whole.alternatives(source, end, 25, **query),
        )
        assert [route.value for route in ours] == [route.value for route in theirs]


def test_many_stops_need_only_the_memory_of_their_search():
    net = narrows.Network(grid(200, 0))
    stops = [200 * row + column for row, column in np.random.default_rng(0).integers(0, 30, (60, 2)).tolist()]
    query = {"minimize": "a", "via": stops, "memory_limit": "30MB"}
    free = net.route(0, 0, **query, limits=["b <= inf"])
    assert free.value == sum(net.route(*leg, minimize="a").value for leg in itertools.pairwise([0, *stops, 0]))
    query["limits"] = [f"b <= {0.9 * free.totals['b']}"]
    best, stopped = net.route(0, 0, **query), net.route(0, 0, **query | {"memory_limit": "1MB"})
    assert (best.status, stopped.status, stopped.reason) == (
        "optimal",
        "feasible",
        "the memory limit came before a proof",
    )
    assert free.value <= stopped.bound <= best.value <= stopped.value


def test_a_stop_at_a_zone_does_not_open_it_to_other_legs(write):
    header = "<NUMBER OF ZONES> 1\n<NUMBER OF NODES> 4\n<FIRST THRU NODE> 2\n<NUMBER OF LINKS> 6\n<END OF METADATA>\n"
    links = ["2 1 1 1", "1 3 1 1", "2 3 7 9", "2 3 9 7", "3 1 1 1", "1 4 1 1"]
    net = narrows.read(write(header + "~ init_node term_node a b ;\n" + " ;\n".join([*links, ""]), "net.tntp"))
    assert net.route(2, 4, minimize="a", via=[3, 1]).value == 9
    assert net.tradeoff(2, 4, minimize=["a", "b"], via=[3, 1]).points == [(9, 11), (11, 9)]
