import itertools
from pathlib import Path

import pytest

import narrows
from narrows.cli import main
from narrows.kernels import dijkstra
from narrows.routing.methods import choice
from narrows.routing.solving import compiling

PUBLIC_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def data():
    if not PUBLIC_DATA.is_dir():
        pytest.skip("the public data folder ../shared/data is absent")
    return PUBLIC_DATA


@pytest.fixture
def only_the_general_method(monkeypatch):
    """Every query goes to the planner, which has no other method."""
    monkeypatch.setattr(choice, "METHODS", choice.METHODS[-1:])
    monkeypatch.setattr(compiling, "_is_sums", lambda *_: False)


@pytest.fixture(params=["as shipped", "always by index"])
def with_and_without_near_trips(request, monkeypatch):
    """As shipped, every trip on a small network is near and skips the index. So a test of indexes also runs without."""
    if request.param == "always by index":
        monkeypatch.setattr(dijkstra, "FEW_NODES", 0)


@pytest.fixture
def run(capsys):
    """Runs the command, and gives its exit status, standard output and standard error."""

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def write(tmp_path):
    def write(content, name="edges.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture(scope="session")
def village(tmp_path_factory):
    """South down Mill Lane and east along High Street: past a pond, through a house's shadow, and past a park."""
    from tests.sketch import Sketch

    town = Sketch()
    town.way([(0, 100), (0, 0)], "highway=residential name='Mill Lane'")
    for ends in itertools.pairwise([(0, 0), (120, 0), (180, 0), (400, 0)]):
        town.way(ends, "highway=residential name='High Street'")
    town.node((-5, 100), "name=Bakery shop=bakery")
    town.block(120, -60, 180, -20, "building=yes height=90")
    town.block(30, 30, 90, 90, "natural=water")
    town.block(200, 30, 290, 110, "leisure=park name='Green <b>'")
    path = town.save(tmp_path_factory.mktemp("village") / "village.osm")
    return narrows.read(path, profile="walk").with_sun("2026-12-21T12:00Z")
