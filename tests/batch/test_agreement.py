"""``reach`` and ``batch`` against single queries."""

import itertools
import pickle
import random

import numpy as np
import pandas as pd
import polars as pl
import pytest

import narrows
from narrows.batch import searcher
from tests.paths import MEASURES, MINIMA, SUMS, WHERES, Case, grid, ladder, random_limit


def random_query(rng, case, measures):
    objective = rng.choice(list(measures))
    limits = [random_limit(rng, name, case.paths())[0] for name in rng.choices(list(measures), k=rng.randrange(3))]
    return {
        "maximize" if objective in MINIMA else "minimize": objective,
        "limits": limits,
        "where": rng.choice([None, *WHERES]),
    }


def test_reach_gives_each_node_its_best_source():
    reached = 0
    for seed in range(700):
        rng = random.Random(seed)
        case = Case(rng)
        query = random_query(rng, case, rng.choice([MEASURES, SUMS]))
        sources = rng.sample(range(case.size), rng.randint(1, 2))
        table = case.network.reach(sources, **query)
        expected = {}
        for node in range(case.size):
            values = [case.network.route(source, node, **query).value for source in sources]
            values = [values[sources.index(node)]] if node in sources else values
            if values := [value for value in values if value is not None]:
                expected[node] = (max if "maximize" in query else min)(values)
        assert dict(zip(table["node"], table["value"], strict=True)) == expected
        for row in table.to_dicts():
            exactly = [f"{name} {'>=' if name in MINIMA else '<='} {row[name]}" for name in table.columns[3:]]
            route = case.network.route(row["source"], row["node"], **query | {"limits": exactly})
            assert route.value == row["value"]
        reached += len(table) - len(sources)
    assert reached > 700


def test_a_stopped_reach_says_so_and_its_rows_are_right():
    net = narrows.Network(grid(60, 0))
    query = {"minimize": "a", "limits": ["b <= 3000"]}
    whole, part = net.reach(0, **query), net.reach(0, **query, memory_limit="200kB")
    assert (whole.status, part.status, whole.columns) == ("optimal", "feasible", ["node", "value", "a", "b"])
    assert set(part.rows()) < set(whole.rows())
    assert type(part.head(3)) is pl.DataFrame
    assert pickle.loads(pickle.dumps(part)).rows() == part.rows()


@pytest.mark.parametrize(("preparing", "spreading"), [(0, 1000), (1000, 1000), (1000, 1)])
def test_batch_gives_the_results_of_single_queries(preparing, spreading, monkeypatch):
    monkeypatch.setattr(searcher, "_WORTH_PREPARING", preparing)
    monkeypatch.setattr(searcher, "_WORTH_SPREADING", spreading)
    for seed in range(150):
        rng = random.Random(seed)
        case = Case(rng)
        query = random_query(rng, case, rng.choice([MEASURES, SUMS, SUMS]))
        pairs = rng.choice([sorted, list])(pair[::-1] for pair in itertools.product(range(case.size), repeat=2))
        trips = {"source": [pair[0] for pair in pairs], "target": [pair[1] for pair in pairs]}
        table = case.network.batch(trips, **query, routes=True, workers=rng.randint(1, 3))
        for row in table.to_dicts():
            route = case.network.route(row["source"], row["target"], **query)
            assert (row["status"], row["value"], row["reason"]) == (route.status, route.value, route.reason)
            if row["edges"]:
                case.ends = row["source"], row["target"]
                steps = case.steps_of(pd.Series(row), query["where"])
                assert all(row[name] == float(MEASURES[name](steps)) for name in table.columns[5:-2])


def test_any_number_of_workers_gives_one_table_with_bounds_from_each_row():
    net, rng = narrows.Network(grid(20, 0)), np.random.default_rng(0)
    trips = pl.DataFrame(
        {"from": rng.integers(0, 400, 600), "to": rng.integers(0, 400, 600), "Extra": rng.integers(-9, 99, 600)}
    )
    tables = [net.batch(trips, minimize="a", limits=["b <= best + trip.extra"], workers=count) for count in (1, 2, 5)]
    assert tables[0].equals(tables[1])
    assert tables[0].equals(tables[2])
    assert tables[0].columns == [*trips.columns, "status", "value", "reason", "a", "b"]
    assert tables[0]["value"].to_list() == [
        net.route(u, v, minimize="a", limits=[f"b <= best + {x}"]).value for u, v, x in trips.rows()
    ]
    assert not net._data.hierarchies


def test_one_bad_trip_gets_its_own_status():
    edges, half = ladder(80, 1)
    trips = {"source": [0, 99, None, 0, 0, 0], "target": [1, 1, 1, 80, 2, 2], "status": [half, 0, 0, half, "x", half]}
    table = narrows.Network(edges).batch(trips, minimize="a", limits="b <= trip.status", time_limit=0.2)
    assert table["route_status"].to_list() == ["optimal", "error", "error", "feasible", "error", "optimal"]
    assert [reason[:26] for reason in table["reason"][1:5]] == [
        "The network has no node 99",
        '"source" is empty.',
        "the time limit came before",
        '"status" is "x", which is ',
    ]


def test_trips_by_coordinates_and_nodes_of_any_kind():
    ids = [(0, 0), (0, 1)]
    net = narrows.Network({"source": ids[:1], "target": ids[1:]}, {"id": ids, "lat": [0, 1], "lon": [0, 0]})
    trips = pd.DataFrame(
        {"origin_lat": [0.001], "origin_lng": [0], "Destination Latitude": [1], "destination_lon": [0]}
    )
    (row,) = net.batch(trips, minimize="count()", routes=True, snap="node").to_dicts()
    assert (row["source"], row["source_distance"], row["nodes"], row["value"]) == ((0, 0), 111.2, ids, 1)
    assert net.batch({"source": [], "target": []}, minimize="count()").columns[2:] == [
        "status",
        "value",
        "reason",
        "count()",
    ]


def test_zones_end_routes_in_reach_and_batch(write):
    header = "<NUMBER OF ZONES> 2\n<NUMBER OF NODES> 4\n<FIRST THRU NODE> 3\n<NUMBER OF LINKS> 4\n<END OF METADATA>\n"
    links = "~\tinit_node\tterm_node\tcapacity\t;\n1\t2\t1\t;\n2\t4\t1\t;\n1\t3\t5\t;\n3\t4\t5\t;\n"
    net = narrows.read(write(header + links, "net.tntp"))
    assert net.reach(1, minimize="capacity").select("node", "value").rows() == [(1, 0), (2, 1), (3, 5), (4, 10)]
    assert net.batch({"source": [1, 2], "target": [4, 4]}, minimize="capacity")["value"].to_list() == [10, 1]
    assert (net.upgrade(1, 4).flow, net.route(1, 4, minimize="capacity", via=[2]).value) == (5, 2)


@pytest.mark.parametrize(
    ("trips", "keywords", "message"),
    [
        ({"a": [1]}, {}, "needs the columns source and target"),
        ({"source": [0], "target": [1], "limit": [1]}, {"limits": ["a <= trip.limt"]}, 'Did you mean "limit"'),
        ({"source": [0], "target": [1]}, {"workers": 0}, "workers must be"),
        ({"source": [0], "target": [1]}, {"client": "here"}, "client must be"),
        (dict.fromkeys(["from_lat", "from_lon", "to_lat", "to_lon"], (0,)), {}, "no coordinates"),
    ],
)
def test_a_fault_of_the_whole_batch_is_one_error(trips, keywords, message):
    with pytest.raises(narrows.InputError, match=message):
        narrows.Network(grid(2, 0)).batch(trips, minimize="a", **keywords)


def test_only_a_batch_has_trips():
    with pytest.raises(narrows.InputError, match="only a batch"):
        narrows.Network(grid(2, 0)).route(0, 1, minimize="a", limits=["a <= trip.limit"])


def test_pandas_trips_keep_their_tuples_and_their_narrow_floats():
    for ends in ([(0, 0), (0, 1)], [1, 2]):
        net = narrows.Network({"source": ends[:1], "target": ends[1:], "time": [0.7]})
        trips = pd.DataFrame({"source": ends[:1], "target": ends[1:], "most": np.float32([0.7])})
        assert net.batch(trips, minimize="time", limits=["time <= trip.most"])["value"].to_list() == [0.7]
