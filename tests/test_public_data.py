"""Published answers, from ../shared/data."""

import runpy
import warnings
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import narrows
from tests.public import ROAD_COLUMNS, dimacs, orlib, pricing_instances, rows


@pytest.mark.parametrize(
    ("name", "prepare"), [*product(ROAD_COLUMNS, [False, True])][:-1]
)  # The grid is slow to index.
def test_road_routes_and_fronts(data, name, prepare):
    net = narrows.read(data / "roads" / f"{name}.csv.gz")
    cost, use = ROAD_COLUMNS[name]
    if prepare:
        net.prepare(cost, use)
    for row in rows(data / "roads" / f"{name}-routes.csv"):
        route = net.route(row["source"], row["target"], minimize=cost, limits=[f"{use} <= {row['limit']}"])
        assert (route.status, route.value) == ("optimal", row["optimum"])
        assert route.totals[use] <= row["limit"]
    for row in rows(data / "roads" / f"{name}-fronts.csv"):
        assert len(net.tradeoff(row["source"], row["target"], minimize=[cost, use]).points) == row["points"]


@pytest.mark.parametrize("prepare", [False, True])
@pytest.mark.parametrize("name", ["rhode-island-4", "grid-4"])
def test_roads_with_several_costs(data, name, prepare):
    net = narrows.read(data / "roads" / f"{name}.csv.gz")
    if prepare:
        net.prepare(*net.edges.columns[2:])
    for row in rows(data / "roads" / "several-limits.csv"):
        if row["network"] == name:
            limits = map("{} <= {}".format, row["limited"].split(), row["limits"].split())
            route = net.route(row["source"], row["target"], minimize=row["minimize"], limits=limits)
            assert row["optimum"] in (route.value, route.status)
    for row in rows(data / "roads" / "three-objectives.csv"):
        if row["network"] == name:
            ends, objectives = (row["source"], row["target"]), row["objectives"].split()
            true = np.array(net.tradeoff(*ends, minimize=objectives).points)
            assert len(true) == row["points"]
            fast = np.array(net.tradeoff(*ends, minimize=objectives, epsilon=0.05, fast=True).points)
            assert (100 * fast[:, None] <= 105 * true).all(axis=2).any(axis=0).all()


def test_or_library(data):
    for row in rows(data / "orlib" / "expected.csv"):
        edges, last, limits = orlib(data / "orlib" / row["file"])
        texts = [f"{name} <= {limit}" for name, limit in limits.items()]
        assert narrows.Network(edges).route(1, last, minimize="cost", limits=texts).value == row["optimum"]


def test_judge_samples(data, run):
    samples = sorted((data / "judge").glob("*.in"))
    assert samples
    for path in samples:
        assert run("judge", path.name.partition("-")[0], path) == (0, path.with_suffix(".ans").read_text(), "")


def test_dimacs_maximum_flows(data):
    for row in rows(data / "dimacs" / "expected.csv"):
        edges, source, target = dimacs(data / "dimacs" / row["file"])
        assert narrows.Network(edges).upgrade(source, target).flow == row["max_flow"]


def test_pgrouting_maximum_flows(data):
    net = narrows.read(data / "pgrouting" / "edges.csv")
    for row in rows(data / "pgrouting" / "expected.csv"):
        sources, targets = (list(map(int, str(row[ends]).split())) for ends in ("sources", "targets"))
        assert net.upgrade(sources, targets).flow == row["max_flow"]


def test_sydney_upgrades(data):
    net = narrows.read(data / "roads" / "sydney.csv.gz")
    for row in rows(data / "roads" / "sydney-upgrades.csv"):
        assert net.upgrade(row["source"], row["target"], demand=row["flow"], cost="length").cost == row["cost"]
        assert net.upgrade(row["source"], row["target"], budget=row["cost"], cost="length").flow == row["flow"]


def test_every_network_loads(data):
    patterns = [
        "roads/*.gz",
        "orlib/*.txt",
        "osm/*",
        "pgrouting/edges.csv",
        "telecom/*",
        "dimacs/*.max",
        "rivers/*",
        "tntp/*_net.tntp",
    ]
    for path in sorted(path for pattern in patterns for path in data.glob(pattern)):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            assert len(narrows.read(path, profile="walk" if ".osm." in path.name else None).edges)


@pytest.mark.parametrize(("town", "lat", "lon"), [("Arlington_Signals", 42.415, -71.153), ("Lima", 40.74, -84.105)])
def test_gmns_nodes_lie_in_their_town(data, town, lat, lon):
    net = narrows.read(data / "gmns" / town / "link.csv", nodes=data / "gmns" / town / "node.csv")
    assert net.nearest(lat=lat, lon=lon).distance < 300


def test_published_pricing_optima(data):
    for row, edges, nodes, keywords in pricing_instances(data):
        route = narrows.Network(edges, nodes).route(row["source"], row["target"], **keywords)
        assert (row["name"], route.status, route.value) == (row["name"], "optimal", row["optimum"])


def test_the_example_reproduces_solomons_root_bounds(data):
    example = runpy.run_path(str(Path(__file__).resolve().parents[1] / "examples" / "column_generation.py"))
    for row in rows(data / "pricing" / "solomon" / "bounds.csv"):
        instance = example["read_solomon"](data / "pricing" / "solomon" / row["file"], row["customers"])
        assert example["root_bound"](*instance) == pytest.approx(float(row["root_bound"]), abs=6e-4)


def test_city_designs_have_the_known_costs_and_shares(data):
    for row in rows(data / "tntp" / "designs.csv"):
        net, trips = narrows.read(data / "tntp" / row["network"]), data / "tntp" / row["trips"]
        design = net.design(trips, cost="length")
        assert (design.status, design.cost) == ("optimal", pytest.approx(float(row["cost"]), rel=1e-8))
        if row["budget"]:
            design = net.design(trips, cost="length", budget=row["budget"])
            assert [design.base_share, design.share] == pytest.approx([float(row["base_share"]), float(row["share"])])


def test_the_smallest_backbones_have_the_known_optima(data):
    known = {row["name"]: row["best_cost"] for row in rows(data / "sndlib" / "expected.csv")}
    for name in ("abilene", "atlanta"):
        design = narrows.read(data / "sndlib" / f"{name}.txt").design()
        assert (design.status, design.cost) == ("optimal", known[name])
