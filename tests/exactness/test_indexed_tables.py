"""Batches that are searched together, and matrices on hierarchies, against enumeration and against single routes."""

import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest

import narrows
from narrows.batch import searcher
from narrows.routing.methods.bounds import lagrange
from narrows.routing.methods.many import many_to_many
from tests.effort import EFFORT
from tests.paths import grid
from tests.trails import Town


@pytest.fixture(autouse=True)
def always_with_indexes(monkeypatch):
    monkeypatch.setattr(searcher, "_WORTH_PREPARING", 0)
    monkeypatch.setattr(many_to_many, "_SWEEPS_TO_ORDER", 0)
    monkeypatch.setattr(many_to_many, "_SWEEPS_TO_WEIGH", 0)


@pytest.fixture
def single_searches(monkeypatch):
    """A list that gets an entry for each trip of a batch that is searched by itself."""
    calls, answer = [], searcher.answer

    def counted(*arguments):
        calls.append(None)
        return answer(*arguments)

    monkeypatch.setattr(searcher, "answer", counted)
    return calls


def trips_of(pairs):
    return {"source": [source for source, _ in pairs], "target": [target for _, target in pairs]}


@pytest.mark.parametrize("has_places", [False, True])
def test_turns_zones_and_places_give_the_best_of_all_routes(has_places, single_searches):
    answered = 0
    for seed in range(100 * EFFORT):
        town = Town(seed, has_turns=seed % 4 > 0, has_long_bans=seed % 2)
        ends = list(dict.fromkeys(filter(town.joins_where_it_lies, (town.end(has_places) for _ in range(4)))))
        pairs = list(itertools.permutations(ends, 2))
        if not pairs:
            continue
        net, trips = town.network(), trips_of([list(map(town.given, pair)) for pair in pairs])
        totals = [[(town.total(parts, "a"), town.total(parts, "b")) for parts in town.routes(*pair)] for pair in pairs]
        for limits, most in [
            ([], lambda best: math.inf),
            (["b <= 4"], lambda best: 4),
            (["b <= 1.5 * best"], lambda best: Fraction(3, 2) * best),
        ]:
            expected = []
            for own in totals:
                bound = most(min((b for _, b in own), default=0))
                expected.append(min((float(a) for a, b in own if b <= bound), default=math.inf))
            table = net.batch(trips, minimize="a", limits=limits, workers=1)
            found = table["value"].cast(float).fill_null(math.inf).to_list()
            assert found == pytest.approx(expected, rel=1e-9), (seed, limits)
            answered += len(expected) - expected.count(math.inf)
        matrix = net.matrix(list(map(town.given, ends)), minimize="a", workers=1)
        expected = [float(min((a for a, _ in own), default=math.inf)) for own in totals]
        assert matrix[~np.eye(len(ends), dtype=bool)].tolist() == pytest.approx(expected, rel=1e-9), seed
    assert answered > 500
    assert len(single_searches) < answered  # Those are mostly the trips with no route.


@pytest.mark.parametrize("values", [[0, 0, 1], range(1, 50), [0, 3, 7, 10**17]], ids=["zeros", "plain", "stand-ins"])
@pytest.mark.parametrize("label_budget", [10**6, 40], ids=["all settled", "some too hard"])
def test_a_grid_gives_the_values_of_single_routes(values, label_budget, monkeypatch):
    monkeypatch.setattr(lagrange, "first_label_budget", lambda *_: label_budget)
    for seed in range(3 * EFFORT):
        rng, edges = random.Random(seed), grid(12, seed)
        edges |= {name: [rng.choice(values) for _ in edges["a"]] for name in "ab"}
        edges["open"] = [rng.random() < 0.8 for _ in edges["a"]]
        net = narrows.Network(edges, directed=seed % 2 == 0)
        pairs = [(rng.randrange(144), rng.randrange(0, 144, 11)) for _ in range(40)]
        for limits, where in itertools.product([[], ["b <= 1.2 * best + 1"], ["b < 150"]], [None, "open"]):
            asked = {"minimize": "a", "limits": limits, "where": where}
            table = net.batch(trips_of(pairs), routes=True, workers=2, **asked)
            for pair, row in zip(pairs, table.to_dicts(), strict=True):
                route = net.route(*pair, **asked)
                assert (row["status"], row["value"], row["reason"]) == (route.status, route.value, route.reason)
                if row["edges"]:
                    assert sum(edges["a"][edge] for edge in row["edges"]) == row["value"]
                    assert (row["nodes"][0], row["nodes"][-1], len(set(row["nodes"]))) == (*pair, len(row["nodes"]))


def test_a_memory_limit_that_the_group_passes_still_gives_each_trip_a_status():
    net, trips = narrows.Network(grid(30, 0)), trips_of([(0, 899), (0, 1), (5, 700)])
    table = net.batch(trips, minimize="a", limits=["b <= 1.3 * best"], memory_limit="10kB")
    for (source, target, status, value), whole in zip(
        table.select("source", "target", "status", "value").rows(),
        net.batch(trips, minimize="a", limits=["b <= 1.3 * best"])["value"],
        strict=True,
    ):
        assert value == whole if status == "optimal" else status in ("feasible", "unknown"), (source, target)


def test_a_matrix_whose_index_passes_the_memory_limit_does_without(single_searches):
    net, nodes = narrows.Network(grid(60, 0)), list(range(0, 3600, 180))
    tight = net.matrix(nodes, minimize="a", memory_limit="500kB", workers=1)
    assert np.array_equal(tight, net.matrix(nodes, minimize="a"))
    assert not single_searches
