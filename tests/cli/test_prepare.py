"""``narrows prepare`` writes a file that the other commands open."""

import json

import pytest

import narrows
from narrows.kernels import elimination

STREETS = "source,target,Time,length,cost,sun\nA,B,1,5,low,1\nB,C,2,5,low,1\nA,C,4,7,high,0\n"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "city.narrows"


def test_it_prepares_the_usual_columns_and_says_so(run, write, out):
    status, text, notes = run("prepare", write(STREETS), "-o", out, "--undirected")
    assert status == 0
    assert 'preparing "Time", "length".' in notes
    assert text == f"Saved {out}: 3 nodes, 3 edges, {out.stat().st_size:,} bytes.\n  Time: indexed\n  length: indexed\n"
    assert len(narrows.read(out)._data.hierarchies) == 2
    assert json.loads(run("route", out, "--from", "C", "--to", "A", "--minimize", "Time", "--json")[1])["value"] == 3


def test_json_tells_what_became_of_each_measure(run, write, out):
    outcomes = {"sun + 2 * length": "indexed", "count()": "indexed", "max(sun)": "no sum"}
    status, text, notes = run("prepare", write(STREETS), "-o", out, "--json", *(f"--measure={m}" for m in outcomes))
    assert (status, notes) == (0, "")
    size = out.stat().st_size
    assert json.loads(text) == {"file": str(out), "bytes": size, "nodes": 3, "edges": 3, "measures": outcomes}


def test_it_says_when_the_network_suits_no_index(run, write, out, monkeypatch):
    monkeypatch.setattr(elimination, "MOST_HEIGHT", 0)
    assert "does not suit" in run("prepare", write(STREETS), "-o", out, "--measure", "sun")[1]


def test_a_network_with_no_usual_column_is_still_saved(run, write, out):
    status, _, notes = run("prepare", write("source,target\n1,2\n"), "-o", out)
    assert (status, out.exists()) == (0, True)
    assert "no index is added" in notes


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "required"),
        (["-o", "city.csv"], "must end in .narrows"),
        (["-o", "absent/city.narrows"], "folder does not exist"),
        (["-o", "in.narrows"], "an input file"),
        (["-o", "city.narrows", "--measure", "shade"], '"shade"'),
    ],
)
def test_bad_usage_writes_nothing(arguments, message, run, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, _, error = run("prepare", write(STREETS, "in.narrows"), "--format", "table", *arguments)
    assert status == 2
    assert message in error
    assert [file.read_text() for file in tmp_path.iterdir()] == [STREETS]


def test_where_gives_an_index_for_that_condition(run, write, out):
    path = write("source,target,time,width\n1,2,1,1\n1,2,5,3\n", "streets.csv")
    status, printed, _ = run("prepare", path, "--measure", "time", "--where", "width > 2", "-o", out)
    assert (status, printed.splitlines()[1:]) == (0, ["  time: indexed"])
    net = narrows.read(out)
    assert [net.route(1, 2, minimize="time", where=where).value for where in ("width > 2", None)] == [5, 1]
    assert run("prepare", path, "--measure", "time", "--where", "widht > 2", "-o", out)[0] == 2
