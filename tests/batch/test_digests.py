"""An unfinished batch on a map resumes, whether its digest took the lines as arrays or as text."""

from pathlib import Path

import pytest

import narrows
from narrows.batch.checkpoint import Checkpoint
from narrows.model.convert import from_objects

TOWN = Path(__file__).parents[2] / "examples" / "town.osm"


@pytest.mark.parametrize("has_lines_as_text", [False, True])
def test_a_run_resumes_on_the_same_map_and_on_no_other(has_lines_as_text, run, tmp_path, monkeypatch):
    net = narrows.read(TOWN, profile="walk")
    net.edges.select("source", "target").head(40).write_csv(tmp_path / "trips.csv")
    if has_lines_as_text:
        net._data.edges.columns["geometry"] = from_objects(net.edges["geometry"].to_list())
    net.save(tmp_path / "town.narrows")
    options = [tmp_path / "trips.csv", "--minimize", "time", "-o", tmp_path / "out.csv"]
    with monkeypatch.context() as patch:
        patch.setattr(Checkpoint, "remove", lambda self: None)
        assert run("batch", tmp_path / "town.narrows", *options)[0] == 0
    assert "the network changed" in run("batch", TOWN, *options, "--profile", "bike", "--resume")[2]
    assert run("batch", TOWN, *options, "--profile", "walk", "--resume")[1].startswith("40 trips, resumed")
