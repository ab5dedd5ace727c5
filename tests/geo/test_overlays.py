import json

import geopandas
import numpy as np
import pytest
import shapely

import narrows
from tests.sketch import in_degrees, lines, write_raster

NET = lines([(0, 0), (100, 0)], [(100, 0), (100, 100)], [(0, 0), (0, 100), (100, 100)])
#: The first covers 10 to 50 m of the first edge, and the second 30 to 70 m.
ZONES = geopandas.GeoDataFrame(
    {"db": [60, 70]}, geometry=[in_degrees(shapely.box(x, -10, x + 40, 10)) for x in (10, 30)], crs=4326
)


def test_a_rasters_mean_follows_the_bends_of_an_edge(tmp_path):
    path = write_raster(tmp_path / "noise.tif", lambda x, y: np.where(y > 80, 70, 50))
    assert NET.with_overlay("noise", path).edges["noise"].to_list() == pytest.approx([50, 54, 62], abs=0.15)


def test_an_edge_that_leaves_the_raster_has_no_mean(tmp_path):
    with pytest.warns(UserWarning, match="leave the raster: 2 of 3"):
        net = NET.with_overlay("noise", write_raster(tmp_path / "noise.tif", lambda x, y: 0.1, north=50))
    assert net.edges["noise"].to_list() == [0.1, None, None]


@pytest.mark.parametrize("crs", [4326, 32631])
@pytest.mark.parametrize("ending", ["geojson", "gpkg", "shp", None])
def test_overlapping_polygons_count_once(ending, crs, tmp_path):
    layer = ZONES.to_crs(crs)
    if ending:
        layer.to_file(layer := tmp_path / f"zones.{ending}")
    assert NET.with_overlay("wet", layer).edges["wet"].to_list() == pytest.approx([0.6, 0, 0], abs=1e-4)
    with pytest.warns(UserWarning, match="no polygon with a value: 2 of 3"):
        assert NET.with_overlay("noise", layer, "db").edges["noise"].to_list() == [pytest.approx(65), None, None]


@pytest.mark.parametrize("seed", range(10))
def test_shares_are_the_lengths_that_shapely_clips(seed):
    rng = np.random.default_rng(seed)
    drawn = [list(map(tuple, rng.integers(0, 8, (2, 2)) * 10.0)) for _ in range(30)]
    drawn = [line for line in drawn if line[0] != line[1]]
    shapes = [
        shapely.box(*corner, *corner + 25).buffer(4) - shapely.box(*corner, *corner + 9)
        for corner in rng.uniform(0, 60, (4, 2))
    ]
    found = lines(*drawn).with_overlay("wet", list(map(in_degrees, shapes))).edges["wet"]
    edges = shapely.linestrings(drawn)
    expected = shapely.length(shapely.intersection(edges, shapely.union_all(shapes))) / shapely.length(edges)
    assert found.to_list() == pytest.approx(expected, abs=1e-5)


def test_a_table_of_polygons_may_have_a_title(write):
    path = write(f'Flood zones,,\n2026,,\nname,db,WKT\na,60,"{ZONES.geometry[0].wkt}"\n', "zones.csv")
    assert NET.with_overlay("wet", path).edges["wet"][0] == 0.4


def test_an_outline_that_crosses_itself_is_mended():
    bow = in_degrees(shapely.Polygon([(20, -15), (60, 25), (60, -15), (20, 25)]))
    assert NET.with_overlay("wet", bow).edges["wet"][0] == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("layer", "value", "message"),
    [
        (ZONES, "dB(A)", "no column"),
        (ZONES.assign(db=["60", "loud"]), "db", 'row 1: "db" is "loud"'),
        (ZONES.boundary, None, "not a polygon"),
        (shapely.box(5e5, 4e6, 6e5, 5e6), None, "coordinate system is not known"),
        ("absent.geojson", None, "absent.geojson"),
    ],
)
def test_bad_layers_are_named(layer, value, message):
    with pytest.raises(narrows.InputError, match=message):
        NET.with_overlay("wet", layer, value)


def test_the_command_adds_overlays_before_columns(run, tmp_path):
    NET.save(tmp_path / "net.narrows")
    ZONES.to_file(zones := tmp_path / "zones.gpkg")
    options = ["--column", "harm = length * wet * coalesce(noise, 0)", "--overlay", f"wet={zones}"]
    options += ["--overlay", f"noise={zones}:db", "--from", "0 0", "--to", "100 0", "--minimize", "length"]
    answer = json.loads(run("route", tmp_path / "net.narrows", *options, "--limit", "harm <= 9999", "--json")[1])
    assert answer["totals"]["harm"] == pytest.approx(60 * 65)
