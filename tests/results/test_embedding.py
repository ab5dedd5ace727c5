"""What a program that embeds Narrows needs: public classes, and results as plain values."""

import json
import pickle
import shlex
import subprocess
import sys
import threading
from pathlib import Path

import polars as pl
import pytest

import narrows
from tests.paths import grid

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
TOWN = "town.csv --nodes town-nodes.csv --undirected"


@pytest.fixture
def town(monkeypatch):
    monkeypatch.chdir(EXAMPLES)
    return narrows.read("town.csv", nodes="town-nodes.csv", directed=False)


def test_routes_and_reach_are_public_classes(town):
    routes, reach = town.alternatives("Station", "Mill", minimize="time"), town.reach("Mill", minimize="time")
    assert (type(routes), type(reach)) == (narrows.Routes, narrows.Reach)
    assert pickle.loads(pickle.dumps(routes)) == routes
    assert pickle.loads(pickle.dumps(reach)).equals(reach)


def test_a_route_does_not_load_polars():
    program = """
import sys, narrows
net = narrows.Network({"source": [1, 2], "target": [2, 3], "time": [1, 1]})
assert net.route(1, 3, minimize="time", via=[2]).to_dict()["value"] == 2 and narrows.Routes
assert "polars" not in sys.modules and "shapely" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize(
    ("command", "ask"),
    [
        (
            f"route {TOWN} --from Station --to Harbour --minimize time --limit 'length <= 900'",
            lambda town: town.route("Station", "Harbour", minimize="time", limits=["length <= 900"]),
        ),
        (
            f"route {TOWN} --from Station --to Harbour --minimize time --limit 'length <= 9'",
            lambda town: town.route("Station", "Harbour", minimize="time", limits=["length <= 9"]),
        ),
        (
            f"route {TOWN} --from Mill --to Mill --maximize 'min(width)'",
            lambda town: town.route("Mill", "Mill", maximize="min(width)"),
        ),
        (
            f"route {TOWN} --from @52.01005,4.3518 --to Harbour --minimize time",
            lambda town: town.route("@52.01005,4.3518", "Harbour", minimize="time"),
        ),
        (
            f"route {TOWN} --from Station --to Harbour --minimize time --alternatives 3",
            lambda town: town.alternatives("Station", "Harbour", 3, minimize="time"),
        ),
        (
            f"route {TOWN} --from Station --to Harbour --minimize time --below 420",
            lambda town: town.routes_below("Station", "Harbour", 420, minimize="time"),
        ),
        (
            f"tradeoff {TOWN} --from Station --to Harbour --minimize time --minimize 'sum(time * sunny)'",
            lambda town: town.tradeoff("Station", "Harbour", minimize=["time", "sum(time * sunny)"]),
        ),
        (
            "upgrade pipes.csv --from plant --to city --budget 7 --cost price",
            lambda town: narrows.read("pipes.csv").upgrade("plant", "city", budget=7, cost="price"),
        ),
        (
            "design backbone.csv traffic.csv --undirected --capacity bandwidth",
            lambda town: narrows.read("backbone.csv", directed=False).design("traffic.csv", capacity="bandwidth"),
        ),
    ],
)
def test_to_dict_is_what_the_command_prints(command, ask, town, run):
    assert ask(town).to_dict() == json.loads(run(*shlex.split(command), "--json")[1])


def test_losses_are_a_table_that_gives_its_json_when_asked(town, run):
    losses = narrows.read("backbone.csv", directed=False).failures("traffic.csv", capacity="bandwidth")
    command = shlex.split("failures backbone.csv traffic.csv --undirected --capacity bandwidth --json")
    printed = json.loads(run(*command)[1])
    assert losses.to_dict(as_json=True) == printed
    assert isinstance(losses, pl.DataFrame)
    assert losses.to_dicts() == printed["failures"]


def test_a_pickled_table_keeps_its_status(town):
    backbone = narrows.read("backbone.csv", directed=False)
    cancel = threading.Event()
    cancel.set()
    losses = backbone.failures("traffic.csv", capacity="bandwidth", cancel=cancel)
    large = narrows.Network(grid(150, 1))
    for result in (losses, large.reach(0, minimize="a", cancel=cancel)):
        twin = pickle.loads(pickle.dumps(result))
        assert (twin.status, twin.reason, twin.rows()) == (result.status, result.reason, result.rows())
        assert twin.status != "optimal"
        assert str(twin).startswith(twin.status)
        with pytest.raises(narrows.InputError, match="Use the original"):
            twin.report()
    assert pickle.loads(pickle.dumps(losses)).total == 800


def test_a_pickle_of_only_the_rows_opens(town, monkeypatch):
    reach = town.reach("Mill", minimize="time")
    with monkeypatch.context() as patch:
        patch.setattr(narrows.Reach, "__getstate__", pl.DataFrame.__getstate__)
        stored = pickle.dumps(reach)
    assert pickle.loads(stored).rows() == reach.rows()


def test_a_reach_gives_its_json_only_when_asked(town, run):
    reach = town.reach("Station", minimize="time")
    command = [*shlex.split(f"reach {TOWN}"), "--from", "Station", "--minimize", "time", "--json"]
    assert reach.to_dict(as_json=True) == json.loads(run(*command)[1])
    assert reach.to_dict(as_json=True, areas=[200]) == json.loads(run(*command, "--area", "200")[1])
    assert isinstance(reach.to_dict()["node"], pl.Series)
    assert reach.to_dict(as_series=False) == reach.to_table().to_dict(as_series=False)
    with pytest.raises(narrows.InputError, match="as_json=True"):
        reach.to_dict(areas=[200])
