"""What was released keeps working. The files beside this one were written by release b37cda7, and never change."""

import dataclasses
import inspect
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import narrows

HERE = Path(__file__).resolve().parent
PROGRAMS = sorted((HERE.parents[2] / "shared" / "released").glob("*/program.py"))
SURFACE = json.loads((HERE / "surface.json").read_text())


def parameters(name):
    thing = narrows
    for word in name.split("."):
        thing = getattr(thing, word)
    return [[each.name, each.kind.name, repr(each.default)] for each in inspect.signature(thing).parameters.values()]


@pytest.mark.parametrize("name", SURFACE["calls"])
def test_a_released_call_keeps_its_arguments_and_gains_only_optional_ones(name):
    released, today = SURFACE["calls"][name], parameters(name)
    positional = [each for each in released if each[1] != "KEYWORD_ONLY"]
    assert today[: len(positional)] == positional
    assert [each for each in released if each not in today] == []
    assert [each for each in today if each not in released and each[2] == repr(inspect.Parameter.empty)] == []


@pytest.mark.parametrize("name", SURFACE["results"])
def test_a_released_result_keeps_its_fields_and_methods(name):
    kind = getattr(narrows, name)
    assert set(SURFACE["results"][name]) <= {*dir(kind), *(field.name for field in dataclasses.fields(kind))}


@pytest.mark.parametrize("command", SURFACE["flags"])
def test_a_released_command_keeps_its_flags(command, run):
    assert set(SURFACE["flags"][command]) <= set(re.findall(r"--[a-z-]+", run(command, "--help")[1]))


def test_a_released_network_file_answers_queries_with_every_rule():
    town, ends = narrows.read(HERE / "town.narrows"), ("Station", "Harbour")
    assert town.route(*ends, minimize="time", limits=["sum(time * sunny) <= 180"]).edges == [1, 5, 4, 12]
    assert town.route(*ends, minimize="time", via=["Church"], avoid=["Market"]).value == 660
    route = town.route(*ends, minimize="time", battery=narrows.Battery("length", 300, 200, "fountain", 30))
    assert (route.value, route.stops, route.charges) == (505, ["Library", "Square"], [200, 0, 205, 55, 190])
    route = town.route("Station", "Square", minimize="arrival", windows=narrows.Windows(depart="08:00"))
    assert (route.arrivals, route.waits) == ([28800, 28920, 29210], [0, 180, 0])


def test_a_batch_that_the_release_left_unfinished_resumes(run, tmp_path):
    shutil.copytree(HERE / "out.csv.partial", tmp_path / "out.csv.partial")
    line = ["batch", HERE / "town.narrows", HERE / "trips.csv", "--minimize", "time", "--routes", "-o"]
    assert run(*line, tmp_path / "out.csv", "--resume")[:2] == (0, "40 trips, resumed: 40 optimal\n")
    run(*line, tmp_path / "whole.csv")
    assert (tmp_path / "out.csv").read_text() == (tmp_path / "whole.csv").read_text()


@pytest.mark.skipif(not PROGRAMS, reason="the folder ../shared/released is absent")
def test_the_programs_written_against_each_release_pass():
    for program in PROGRAMS:
        done = subprocess.run([sys.executable, "-B", program], capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
