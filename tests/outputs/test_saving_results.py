import geopandas
import numpy as np
import polars as pl
import pyogrio
import pytest
import shapely

import narrows
from narrows.outputs.writing import ENDINGS
from tests.sketch import DEGREE, at

ENDS = ["--from", "@Bakery", "--to", at(300, 0)]
KINDS = {
    "route": (lambda net: net.route(*ENDS[1::2], minimize="time"), ["route", *ENDS, "--minimize", "time"]),
    "routes": (
        lambda net: net.alternatives(*ENDS[1::2], 2, minimize="time"),
        ["route", *ENDS, "--minimize", "time", "--alternatives", 2],
    ),
    "front": (
        lambda net: net.tradeoff(*ENDS[1::2], minimize=["time", "sunny"]),
        ["tradeoff", *ENDS, "--minimize", "time", "--minimize", "sunny"],
    ),
    "reach": (lambda net: net.reach("@Bakery", minimize="time"), ["reach", *ENDS[:2], "--minimize", "time"]),
    "plan": (
        lambda net: net.upgrade(1, 4, capacity=1, budget=6),
        ["upgrade", "--from", 1, "--to", 4, "--capacity", 1, "--budget", 6],
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_save_writes_what_the_command_does(kind, village, run, tmp_path):
    village.save(tmp_path / "net.narrows")
    result, (command, *options) = KINDS[kind][0](village), KINDS[kind][1]
    for ending in ENDINGS:
        ours, theirs = tmp_path / f"python{ending}", tmp_path / f"command{ending}"
        result.save(ours)
        assert run(command, tmp_path / "net.narrows", *options, "-o", theirs)[0] == 0
        if ending == ".gpkg":  # It holds the time of writing.
            assert geopandas.read_file(ours).equals(geopandas.read_file(theirs))
        else:
            assert ours.read_bytes() == theirs.read_bytes(), ending


@pytest.mark.parametrize("kind", KINDS)
def test_every_row_has_its_geometry(kind, village, tmp_path):
    result = KINDS[kind][0](village)
    result.save(tmp_path / "out.gpkg")
    table = result.to_table()
    assert type(table) is pl.DataFrame
    for frame in (result.to_geopandas(), geopandas.read_file(tmp_path / "out.gpkg")):
        assert (frame.crs, len(frame), frame.geometry.isna().any()) == ("EPSG:4326", table.height, False)
        assert set(frame.columns) == {*table.columns, "geometry"}
        expected = {"reach": 0, "plan": 280}.get(kind, 400)
        assert shapely.length(np.array(frame.geometry)).sum() * DEGREE == pytest.approx(expected, abs=0.1)
    assert "OpenStreetMap" in pyogrio.read_info(tmp_path / "out.gpkg")["layer_metadata"]["attribution"]


def test_a_geopackage_keeps_odd_columns_and_a_plane(tmp_path):
    edges = {"u": ["=a", "b"], "v": ["b", "c"], "fid": ["x", "x"], "Geom": [1, None], "tags": [["p", "q"], ["r"]]}
    edges |= {"Lit": [True, None], "lit": [0.5, np.inf], "'; drop table": ['a"b', None]}
    net = narrows.Network(edges, {"id": ["=a", "b", "c"], "x": [0, 1000, 1000], "y": [0, 0, 500]})
    route = net.route("=a", "c", minimize="count()")
    route.save(tmp_path / "out.gpkg")
    frame = geopandas.read_file(tmp_path / "out.gpkg")
    assert list(frame.columns) == [
        "edge",
        "from",
        "to",
        "fid_",
        "Geom_",
        "tags",
        "Lit",
        "lit_",
        "'; drop table",
        "geometry",
    ]
    assert (frame["from"][0], frame["tags"][0], frame.length.tolist()) == ("=a", "['p', 'q']", [1000, 500])
    assert (route.to_geopandas().crs, route.to_geopandas()["tags"][0]) == (None, ["p", "q"])


def test_a_result_without_a_route_is_an_empty_layer(village, tmp_path):
    route = village.route(1, 4, minimize="time", limits=["time <= 1"])
    route.save(tmp_path / "out.gpkg")
    assert len(geopandas.read_file(tmp_path / "out.gpkg")) == len(route.to_geopandas()) == 0
    assert route.to_geopandas().attrs["status"] == "infeasible"


def test_what_cannot_be_written_is_named_and_leaves_the_old_file(write, tmp_path):
    route, old = narrows.Network({"u": [1], "v": [2]}).route(1, 2, minimize="count()"), write("old", "out.gpkg")
    for path, message in [
        (old, "needs coordinates"),
        ("out.doc", "must end in"),
        (tmp_path / "no" / "a.csv", "folder"),
        (3, "path"),
    ]:
        with pytest.raises(narrows.InputError, match=message):
            route.save(path)
    assert old.read_text() == "old"


def test_a_route_that_changes_rows_at_a_stop_keeps_each_edges_own_ends(tmp_path):
    edges = {"source": ["A", "A"], "target": ["B", "B"], "time": [4, 8], "toll": [8, 0]}
    net = narrows.Network(edges, {"id": ["A", "B"], "lon": [10.001, 10.002], "lat": [50.001, 50.001]})
    query = {"minimize": "time", "limits": ["toll <= 5"], "via": ["@50.001,10.0015"]}
    route = net.route("A", "B", **query)
    assert sorted(route.edges) == [0, 1]
    route.save(tmp_path / "route.geojson")
    route.save(tmp_path / "route.gpkg")
    tables = [route.to_table(), route.to_geopandas(), net.alternatives("A", "B", 1, **query).to_table()]
    tables += [geopandas.read_file(tmp_path / name) for name in ("route.geojson", "route.gpkg")]
    for table in tables:
        assert (list(table["from"]), list(table["to"])) == (["A", "A"], ["B", "B"])
