"""The methods for hard queries, between places inside edges, against a network whose edges are cut at those places."""

import random

import numpy as np
import pytest

import narrows
from narrows.routing.methods.bounds import lagrange
from narrows.routing.methods.fronts import hull
from tests.paths import grid

SIDE = 6
#: The degrees between neighbouring nodes.
SPACING = 0.001
#: The ids of the nodes that the cut network has at the two places.
START, END = 1000, 1001


def cut(edges, one, other, middle):
    """The edges, with those between two nodes cut in half at a new node. A maximum counts in full on each half."""
    rows = []
    for row in edges:
        if {row["source"], row["target"]} == {one, other}:
            half = row | {name: row[name] / 2 for name in ("a", "b", "c", "signed")}
            rows += [half | {"target": middle}, half | {"source": middle}]
        else:
            rows.append(row)
    return rows


def networks(seed, vast):
    """A grid with two places, each in the middle of a street; and the same grid with nodes there."""
    columns = grid(SIDE, seed, "abc")
    columns["b"] = 101 - columns["a"] + columns["b"] // 10
    columns["signed"] = columns["a"] - 12
    columns["steep"] = columns["c"]
    edges = [dict(zip(columns, map(int, row), strict=True)) for row in zip(*columns.values(), strict=True)]
    if vast:
        for row in edges:
            row["c"] += vast * (row["source"] == 1 or row["target"] == 0)
    ids = np.arange(SIDE * SIDE)
    nodes = {"id": ids, "lon": ids % SIDE * SPACING, "lat": ids // SIDE * SPACING}
    last = SIDE * SIDE - 1
    places = [
        narrows.Place(lat=row * SPACING, lon=column * SPACING) for row, column in ((0, 0.5), (SIDE - 1, SIDE - 1.5))
    ]
    halved = cut(cut(edges, 0, 1, START), last - 1, last, END)
    whole, halved = ({name: [row[name] for row in rows] for name in columns} for rows in (edges, halved))
    return narrows.Network(whole, nodes), places, narrows.Network(halved)


def value(net, ends, **query):
    return net.route(*ends, **query).value


def points(net, ends, **query):
    return net.tradeoff(*ends, **query).points


def values(net, ends, **query):
    return [route.value for route in net.alternatives(*ends, 4, **query)]


QUESTIONS = [
    (value, {"minimize": "a", "limits": ["b <= 1.3 * best"]}),
    (value, {"minimize": "a", "limits": ["b <= 1.4 * best", "c <= 1.4 * best"]}),
    (value, {"minimize": "max(steep)", "limits": ["b <= 1.3 * best"]}),
    (value, {"minimize": "a + 3 * max(steep)", "limits": ["b <= 1.3 * best"]}),
    (value, {"minimize": "c", "limits": ["b <= 1.3 * best"]}),
    (value, {"minimize": "signed", "limits": ["b <= 1.3 * best"], "allow_negative": True}),
    (value, {"minimize": "a", "limits": ["a >= 500", "b <= 800"]}),
    (points, {"minimize": ["a", "b"]}),
    (points, {"minimize": ["a", "b", "c"]}),
    (points, {"minimize": ["a", "max(steep)"], "limits": ["b <= 1.5 * best"]}),
    (values, {"minimize": "a", "limits": ["b <= 1.3 * best"]}),
    (values, {"minimize": "c", "limits": ["b <= 1.3 * best"]}),
]


@pytest.mark.usefixtures("with_and_without_near_trips")
@pytest.mark.parametrize("vast", [0, 2.0**80])
@pytest.mark.parametrize("seed", range(4))
def test_every_method_gives_what_it_gives_between_nodes(seed, vast, monkeypatch):
    net, places, halved = networks(seed, vast)
    expected = [ask(halved, (START, END), **query) for ask, query in QUESTIONS]
    if seed % 2:
        net.prepare("a", "b", "c")
    budget = random.Random(seed).choice([0, 3])
    for module, name in ((lagrange, "label_budget"), (lagrange, "first_label_budget"), (hull, "label_budget")):
        monkeypatch.setattr(module, name, lambda *_: budget)
    for (ask, query), right in zip(QUESTIONS, expected, strict=True):
        found = ask(net, places, **query)
        if vast and ask is points and "c" in query["minimize"]:  # Floats cannot tell such points apart.
            found, right = ({point[:2] for point in each} for each in (found, right))
        assert found == right, query


def test_a_fast_front_between_places_is_close_to_the_exact_one(monkeypatch):
    net, places, halved = networks(0, 0)
    exact = points(halved, (START, END), minimize=["a", "b", "c"])
    monkeypatch.setattr(lagrange, "first_label_budget", lambda *_: 0)
    found = np.array(points(net, places, minimize=["a", "b", "c"], epsilon=0.1, fast=True))
    assert all((found <= 1.1 * np.array(point)).all(axis=1).any() for point in exact)
