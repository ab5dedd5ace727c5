"""One trip's places change no other trip of a batch or a matrix, even where a route may repeat no node."""

import math
from fractions import Fraction

import pytest

from tests.trails import Point, Town

#: Each query, with the value of a route and the test of whether it is allowed.
QUERIES = {
    "negative values": (
        {"minimize": "sum(a - 3)", "allow_negative": True},
        lambda town, parts: town.total(parts, "a") - 3 * len(parts),
        lambda town, parts: True,
    ),
    "lower limit": (
        {"minimize": "a", "limits": ["b >= 3"]},
        lambda town, parts: town.total(parts, "a"),
        lambda town, parts: town.total(parts, "b") >= 3,
    ),
}


def best_simple_route(town, source, target, value_of, is_allowed):
    """Gives the least value between two nodes, or inf."""
    values = []
    for parts in town.routes(source, target):
        nodes = [source, *(part.head for part in parts)]
        if len(set(nodes)) == len(nodes) and is_allowed(town, parts):
            values.append(float(value_of(town, parts)))
    return min(values, default=math.inf)


def cases(kind):
    """Gives a network, a query, two nodes and two places, and the right value of each trip between those four.

    A trip between nodes gets its value from enumeration, and one with a place from being asked alone.
    """
    query, value_of, is_allowed = QUERIES[kind]
    for seed in range(12):
        town = Town(seed, has_turns=False)
        nodes = town.random.sample(town.nodes["id"], 2)
        streets = sorted({(min(tail, head), max(tail, head)) for _, tail, head in town.arcs if tail != head})
        beside_the_target = [street for street in streets if nodes[1] in street]
        points = [Point(*street, Fraction(3, 8)) for street in town.random.sample(beside_the_target, 2)]
        ends, alone = [*nodes, *map(town.given, points)], town.network()
        right = {}
        for source in ends:
            for target in ends:
                if source in nodes and target in nodes and source != target:
                    right[source, target] = best_simple_route(town, source, target, value_of, is_allowed)
                else:
                    value = alone.route(source, target, **query).value
                    right[source, target] = math.inf if value is None else value
        yield seed, town.network(), query, ends, right


@pytest.mark.parametrize("kind", QUERIES)
def test_each_trip_of_a_batch_is_solved_as_if_alone(kind):
    for seed, net, query, _, right in cases(kind):
        trips = {"source": [source for source, _ in right], "target": [target for _, target in right]}
        table = net.batch(trips, workers=1 + seed % 2, **query)
        assert table["status"].to_list() == ["infeasible" if math.isinf(each) else "optimal" for each in right.values()]
        assert [math.inf if each is None else each for each in table["value"]] == pytest.approx([*right.values()]), seed


@pytest.mark.parametrize("kind", QUERIES)
def test_each_cell_of_a_matrix_is_solved_as_if_alone(kind):
    for seed, net, query, ends, right in cases(kind):
        values = net.matrix(ends, workers=1 + seed % 2, **query)
        assert values.ravel().tolist() == pytest.approx([*right.values()]), seed
