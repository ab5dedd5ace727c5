import gzip
import itertools
import json
import zipfile

import numpy as np
import pyproj
import pytest
import rasterio

import narrows
from narrows.geo.sampling import Raster
from tests.sketch import DEGREE, Sketch, lines, write_raster

EAST = [(0, 0), (200, 0)]


def ramp(x, y):
    return 100 + 0.05 * x


def ridge(x, y):
    """50 m high along x = 5, and down to nothing 100 m from there."""
    return (50 - np.abs(x - 5) / 2).clip(min=0)


@pytest.fixture
def terrain(tmp_path):
    return lambda heights, name="terrain.tif", **options: write_raster(tmp_path / name, heights, **options)


def heights_of(net):
    return dict(net.nodes.select("id", "elevation").rows())


def test_slope_and_climb_are_in_the_direction_of_travel(terrain):
    net = lines(EAST, [(200, 0), (200, 100)], [(0, 0), (0, 0)]).with_elevation(terrain(ramp))
    assert heights_of(net) == {"0 0": 100, "200 0": 110, "200 100": 110}
    assert net.edges.select("slope", "climb").rows() == [(0.05, 10), (0, 0), (0, 0)]
    for each in (net, narrows.Network(net.edges, net.nodes, directed=False)):
        down = each.route("200 0", "0 0", minimize="climb", limits=["max(slope) <= 0"])
        assert down.totals == {"climb": 0, "max(slope)": -0.05}


def test_a_hill_in_the_middle_is_climbed_both_ways(terrain):
    net = lines([(-195, 0), (85, 0)]).with_elevation(terrain(ridge))
    assert net.edges["slope"][0] == pytest.approx(10 / 280, abs=1e-6)
    climbs = [net.route(*ends, minimize="climb").value for ends in (("-195 0", "85 0"), ("85 0", "-195 0"))]
    assert climbs == pytest.approx([50, 40], abs=1.5)


@pytest.mark.parametrize("kind", ["bridge", "tunnel"])
def test_a_run_of_bridges_or_tunnels_is_straight(kind, terrain):
    xs = [-300, -195, -45, 5, 85, 90]
    drawn = [[(one, 0), (other, 0)] for one, other in itertools.pairwise(xs)]
    net = lines(*drawn, **{kind: ["no", "yes", "yes", "yes", None]}).with_elevation(terrain(ridge))
    assert net.edges["slope"].to_list()[1:4] == pytest.approx([10 / 280] * 3, abs=1e-4)
    assert net.route("-195 0", "85 0", minimize="climb").value == pytest.approx(10, abs=0.01)


@pytest.mark.parametrize("has_approaches", [False, True])
@pytest.mark.parametrize("spur", ["highway=footway tunnel=yes", "highway=corridor", "highway=steps"])
def test_a_way_off_the_middle_of_a_tunnel_does_not_lift_it(spur, has_approaches, terrain, tmp_path):
    town = Sketch()
    town.way([(-195, 0), (5, 0), (205, 0)], "highway=residential tunnel=yes")
    town.way([(5, 0), (5, 50)], spur)
    for ends in [[(-300, 0), (-195, 0)], [(205, 0), (300, 0)]] * has_approaches:
        town.way(ends)
    net = narrows.read(town.save(tmp_path / "map.osm"), profile="walk").with_elevation(terrain(ridge))
    assert net.route(1, 3, minimize="climb").value == pytest.approx(0, abs=0.01)


def test_a_raster_may_have_any_coordinate_system_and_be_in_feet(tmp_path):
    east, north = pyproj.Transformer.from_crs(4326, 32631, always_xy=True).transform([0, 200 / DEGREE], [0, 0])
    transform = rasterio.Affine(10, 0, east[0] - 500, 0, -10, north[0] + 500)
    path = write_raster(tmp_path / "utm.tif", ramp, crs="EPSG:32631", transform=transform)
    expected = [100, 100 + 0.05 * (east[1] - east[0])]
    assert list(heights_of(lines(EAST).with_elevation(path)).values()) == pytest.approx(expected, abs=0.001)
    with rasterio.open(path, "r+") as file:
        file.units = ["ft"]
    with rasterio.open(path) as file:
        assert heights_of(lines(EAST).with_elevation(file))["0 0"] == 30.48
        assert not file.closed


@pytest.mark.parametrize("name", ["N00E000.hgt", "N00E000.hgt.zip", "N00E000.hgt.gz"])
def test_an_srtm_tile_has_a_height_every_three_seconds(name, tmp_path):
    rows, columns = np.mgrid[:1201, :1201]
    content, path = (columns + 2 * (1200 - rows)).astype(">i2").tobytes(), tmp_path / name
    path.write_bytes(gzip.compress(content, 1) if name.endswith("gz") else content)
    if name.endswith("zip"):
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("N00E000.hgt", content)
    net = narrows.Network({"source": [1], "target": [2]}, {"id": [1, 2], "lon": [0.5, 0.501], "lat": [0.25, 0.25]})
    assert heights_of(net.with_elevation(path)) == {1: 1200, 2: 1201.2}


def test_tiles_meet_without_a_step_and_the_first_with_a_value_counts(terrain):
    tiles = [terrain(ramp, "west.tif", west=-900), terrain(ramp, "east.tif", west=100), terrain(ridge)]
    net = lines([(0, 0), (99, 0)], [(99, 0), (101, 0)], [(101, 0), (200, 0)]).with_elevation(tiles)
    assert net.edges["slope"].to_list() == [0.05] * 3


@pytest.mark.parametrize(("void", "options"), [(-1, {"nodata": -1}), (np.nan, {}), (-32768, {"dtype": "int16"})])
def test_voids_and_places_outside_are_missing_and_counted(void, options, terrain):
    path = terrain(lambda x, y: np.where(np.abs(x - 100) < 20, void, 7), **options)
    net = lines(EAST, [(200, 0), (900, 0)], [(0, 0), (100, 50)], [(0, 0), (0, 50)])
    with pytest.warns(UserWarning, match="elevation of 2 nodes, the slope of 2 edges and the climb of 3"):
        net = net.with_elevation(path)
    assert net.edges.select("slope", "climb").rows() == [(0, None), (None, None), (None, None), (0, 0)]
    with pytest.raises(narrows.InputError, match="coalesce"):
        net.route("0 0", "200 0", minimize="climb")


def test_only_the_window_around_the_network_is_read(terrain, monkeypatch):
    read, cells = Raster._read, []
    monkeypatch.setattr(
        Raster, "_read", lambda self, low, high: cells.append(np.prod(high - low)) or read(self, low, high)
    )
    lines(EAST).with_elevation(terrain(ramp, size=1000))
    assert 0 < sum(cells) < 500


def test_bad_rasters_are_named(terrain, write, tmp_path):
    whole = terrain(ramp).read_bytes()
    cases = {
        tmp_path / "absent.tif": "Cannot read",
        write("x,y,z\n", "text.tif"): "is not a GeoTIFF",
        write(b"<VRTDataset/>", "other.vrt"): "is not a GeoTIFF",
        write(whole[:1000], "short.tif"): "damaged",
        write(b"\0" * 200, "N00E000.hgt"): "SRTM tile of a usual size",
        write(b"\0" * 200, "tile.hgt"): "must start like N42E001",
        write(b"PK\3\4 and no more", "tile.zip"): "holds no .tif",
        terrain(ramp, "nowhere.tif", crs=None): "does not say where",
        terrain(ramp, "elsewhere" * 10 + ".tif", west=9000): "Is it the right tile",
    }
    for path, message in cases.items():
        with pytest.raises(narrows.InputError, match=message) as caught:
            lines(EAST).with_elevation(path)
        assert path.name in str(caught.value)


def test_the_command_finds_the_least_steep_way_within_a_detour(run, terrain, tmp_path):
    town = Sketch()
    town.way(EAST)
    for y in (50, 100):
        town.way([EAST[0], (100, y), EAST[1]])
    query = ["route", town.save(tmp_path / "map.osm"), "--profile", "bike", "--elevation", terrain(ramp), "--json"]
    query += ["--from", 1, "--to", 2, "--minimize", "max(slope)", "--limit", "length <= 1.2 * best"]
    assert json.loads(run(*query)[1])["value"] == pytest.approx(5 / np.hypot(100, 50), abs=1e-5)
