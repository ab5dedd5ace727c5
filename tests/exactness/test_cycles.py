"""Routes that repeat no node, on a build that stops at a stray read. tests/routing has many more cases."""

import functools
import math
import random

import pytest

import narrows
from tests.elementary import check_seeds


def test_some_mixes_of_features_agree_with_enumeration():
    check_seeds(range(-120, 0))


@pytest.mark.parametrize("seed", range(12))
def test_pricing_agrees_with_a_program_over_all_sets_of_customers(seed):
    """With wide windows and capacities, and customers with no demand, so that walks go round many times."""
    rng, end = random.Random(seed), 11
    points = [(rng.randint(0, 30), rng.randint(0, 30)) for _ in range(end)]
    far = [[round(math.dist(one, other)) for other in [*points, points[0]]] for one in points]
    demands, duals = ([0, *(rng.choice(values) for _ in range(1, end)), 0] for values in ((0, 1, 700), range(40)))
    opens = [0, *(rng.randint(0, 60) * (seed % 2) for _ in range(1, end)), 0]
    closes, capacity = [999, *(each + rng.choice([30, 900]) for each in opens[1:-1]), 999], rng.randint(700, 2500)

    @functools.cache
    def least(node, passed, load, clock):
        if node == end:
            return 0
        return min(
            far[node][head] - duals[node] + least(head, passed | 1 << head, load + demands[head], left * (seed % 2))
            for head in range(1, end + 1)
            if not passed >> head & 1 and load + demands[head] <= capacity
            if (left := max(clock + far[node][head], opens[head])) <= closes[head] or not seed % 2
        )

    pairs = [(tail, head) for tail in range(end) for head in range(1, end + 1)]
    edges = {"source": [tail for tail, _ in pairs], "target": [head for _, head in pairs]}
    nodes = {"id": range(end + 1), "demand": demands, "dual": duals, "open": opens, "close": closes}
    net = narrows.Network(edges | {"time": [far[tail][head] for tail, head in pairs]}, nodes)
    asked = {"minimize": "time - source.dual", "limits": [f"sum(target.demand) <= {capacity}"], "allow_negative": True}
    by_hand = narrows.Resource("clock", "max(clock + time, target.open)", at_most="target.close")
    for rules in ({"windows": narrows.Windows()}, {"resources": [by_hand]}) if seed % 2 else ({},):
        assert net.route(0, end, **asked, **rules).value == least(0, 0, 0, 0)


def test_more_nodes_on_cycles_than_one_word_holds():
    """Each rung of a chain pays for a detour, once."""
    rungs = 150
    edges = [(node, node + 1, 2) for node in range(rungs)]
    edges += [(tail, head, -3) for node in range(rungs) for tail, head in ((node, -node - 1), (-node - 1, node))]
    edges += [(-node - 1, node + 1, 4 + node % 3) for node in range(rungs)]
    net = narrows.Network(dict(zip(("source", "target", "c"), zip(*edges, strict=True), strict=True)))
    route = net.route(0, rungs, minimize="c", allow_negative=True)
    assert (route.status, route.value) == ("optimal", sum(min(2, 1 + node % 3) for node in range(rungs)))
