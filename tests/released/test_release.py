"""What was released keeps working.

Each folder beside this file was written by the release that it is named after, and never changes. `surface.json`
lists the calls, the fields of results and the flags. A `.partial` folder is a batch that was interrupted, and a
`-whole.csv` is what the release gave for that batch when it ran to the end.
"""

import dataclasses
import inspect
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

import narrows

HERE = Path(__file__).resolve().parent
PROGRAMS = sorted((HERE.parents[2] / "shared" / "released").glob("*/program.py"))
FIRST, SECOND = HERE / "b37cda7", HERE / "eab734b"


def pinned(part):
    """A test's cases: each name in one part of every release's surface, with what the release had for it."""
    cases = []
    for path in sorted(HERE.glob("*/surface.json")):
        for name, released in json.loads(path.read_text())[part].items():
            cases.append(pytest.param(name, released, id=f"{path.parent.name}-{name}"))
    return cases


def parameters(name):
    thing = narrows
    for word in name.split("."):
        thing = getattr(thing, word)
    return [[each.name, each.kind.name, repr(each.default)] for each in inspect.signature(thing).parameters.values()]


@pytest.mark.parametrize(("name", "released"), pinned("calls"))
def test_a_released_call_keeps_its_arguments_and_gains_only_optional_ones(name, released):
    today = parameters(name)
    positional = [each for each in released if each[1] != "KEYWORD_ONLY"]
    assert today[: len(positional)] == positional
    assert [each for each in released if each not in today] == []
    assert [each for each in today if each not in released and each[2] == repr(inspect.Parameter.empty)] == []


@pytest.mark.parametrize(("name", "released"), pinned("results"))
def test_a_released_result_keeps_its_fields_and_methods(name, released):
    kind = getattr(narrows, name)
    today = set(dir(kind))
    if dataclasses.is_dataclass(kind):
        today |= {field.name for field in dataclasses.fields(kind)}
    if name == "Routes":  # Only an instance has its status.
        today |= set(dir(narrows.read(FIRST / "town.narrows").alternatives("Station", "Mill", minimize="time")))
    assert set(released) <= today


@pytest.mark.parametrize(("command", "released"), pinned("flags"))
def test_a_released_command_keeps_its_flags(command, released, run):
    assert set(released) <= set(re.findall(r"--[a-z-]+", run(command, "--help")[1]))


def test_a_released_network_file_answers_queries_with_every_rule():
    town, ends = narrows.read(FIRST / "town.narrows"), ("Station", "Harbour")
    assert town.route(*ends, minimize="time", limits=["sum(time * sunny) <= 180"]).edges == [1, 5, 4, 12]
    assert town.route(*ends, minimize="time", via=["Church"], avoid=["Market"]).value == 660
    route = town.route(*ends, minimize="time", battery=narrows.Battery("length", 300, 200, "fountain", 30))
    assert (route.value, route.stops, route.charges) == (505, ["Library", "Square"], [200, 0, 205, 55, 190])
    route = town.route("Station", "Square", minimize="arrival", windows=narrows.Windows(depart="08:00"))
    assert (route.arrivals, route.waits) == ([28800, 28920, 29210], [0, 180, 0])


def test_a_batch_that_the_release_left_unfinished_resumes(run, tmp_path):
    shutil.copytree(FIRST / "out.csv.partial", tmp_path / "out.csv.partial")
    line = ["batch", FIRST / "town.narrows", FIRST / "trips.csv", "--minimize", "time", "--routes", "-o"]
    assert run(*line, tmp_path / "out.csv", "--resume")[:2] == (0, "40 trips, resumed: 40 optimal\n")
    run(*line, tmp_path / "whole.csv")
    resumed, whole = (pl.read_csv(tmp_path / name) for name in ("out.csv", "whole.csv"))
    assert resumed.drop("nodes", "edges").equals(whole.drop("nodes", "edges"))  # Tied routes may differ.
    stored = pl.concat(map(pl.read_ipc, sorted((FIRST / "out.csv.partial").glob("*.arrow"))))
    assert resumed["nodes"].head(stored.height).to_list() == stored["nodes"].list.join(" ").to_list()


@pytest.mark.filterwarnings("error")  # An index that is left out gives a warning.
def test_a_released_file_keeps_its_turns_coordinates_and_indexes():
    town = narrows.read(SECOND / "town.narrows")
    assert len(town._data.hierarchies) == 2
    assert town.turns.rows() == [(0, 3, [])]
    route = town.route("Station", "Square", minimize="time")
    assert (route.edges, route.value) == ([0, 4], 280)
    route = town.route("@52.01005,4.3518", "Harbour", minimize="time", limits=["sum(time * sunny) <= 180"])
    assert (route.edges, route.shares, route.value) == ([0, 4, 12], [0.25, 1, 1], 305)
    assert (route.start.lat, route.start.lon, route.start.distance) == (52.01, 4.3518, 5.56)


@pytest.mark.filterwarnings("error")
def test_a_released_map_keeps_its_names_and_buildings():
    town = narrows.read(SECOND / "map.narrows")
    assert len(town._data.hierarchies) == 1
    sunny = town.with_sun("2026-06-21T16:00+02:00")
    route = sunny.route("@Station", "@Harbour", minimize="time", limits=["sum(time * sunny) <= 180"])
    assert round(route.value) == 466


@pytest.mark.parametrize(
    ("name", "rules", "tally"),
    [
        ("trips", [], "40 optimal"),
        ("coordinates", [], "40 optimal"),
        ("places", ["--via", "@52.0101,4.3535", "--avoid", "Mill"], "35 optimal, 5 error"),
    ],
)
def test_a_batch_that_the_second_release_left_unfinished_resumes(name, rules, tally, run, tmp_path):
    shutil.copytree(SECOND / f"{name}-out.csv.partial", tmp_path / "out.csv.partial")
    line = ["batch", SECOND / "town.narrows", SECOND / f"{name}.csv", "--minimize", "time", "--routes", *rules]
    assert run(*line, "-o", tmp_path / "out.csv", "--resume") == (0, f"40 trips, resumed: {tally}\n", "")
    resumed, released = pl.read_csv(tmp_path / "out.csv"), pl.read_csv(SECOND / f"{name}-whole.csv")
    assert resumed.columns == released.columns
    free = ["reason", "nodes", "edges", "shares"]  # Wording may change, and so may the choice among equal routes.
    assert resumed.drop(free, strict=False).rows() == released.drop(free, strict=False).rows()


@pytest.mark.skipif(not PROGRAMS, reason="the folder ../shared/released is absent")
def test_the_programs_written_against_each_release_pass():
    for program in PROGRAMS:
        done = subprocess.run([sys.executable, "-B", program], capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
