import gzip
import json
import math
import pickle
import sqlite3
import sys
from contextlib import closing

import networkx
import numpy as np
import pyogrio
import pytest
import shapely

import narrows
from narrows import InputError
from tests.mutation import count_readable

#: A degree of the equator, from the WGS 84 radius.
DEGREE = 6378137 * math.pi / 180
PATH = [[(0, 0), (1, 0)], [(1, 0), (2, 0), (3, 0)]]
BIG = 2**62 + 1
BINARY = pytest.mark.parametrize("name", ["a.gpkg", "a.shp"])


def geojson(lines=PATH, crs=None, **columns):
    features = [
        {
            "type": "Feature",
            "properties": {name: values[row] for name, values in columns.items()},
            "geometry": {"type": "LineString", "coordinates": line} if isinstance(line, list) else line,
        }
        for row, line in enumerate(lines)
    ]
    start = json.dumps({"type": "FeatureCollection"} | ({"crs": crs} if crs else {}))[:-1]
    return start + ', "features": [\n' + ",\n".join(map(json.dumps, features)) + "\n]}\n"


def multi(*parts):
    return {"type": "MultiLineString", "coordinates": parts}


def execute(path, script):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)


@pytest.fixture
def save(tmp_path):
    def save(name, lines=PATH, crs="EPSG:4326", layer=None, encoding=None, **columns):
        shapes = [shapely.LineString(line) if isinstance(line, list) else line for line in lines]
        columns = columns or {"lanes": [1] * len(lines)}
        fields = [
            np.array([value or 0 for value in values], object if isinstance(values[0], str) else None)
            for values in columns.values()
        ]
        pyogrio.raw.write(
            tmp_path / name,
            shapely.to_wkb(shapes),
            fields,
            list(columns),
            field_mask=[np.array([value is None for value in values]) for values in columns.values()],
            geometry_type=shapes[0].geom_type,
            crs=crs,
            layer=layer,
            encoding=encoding,
            layer_options={"SPATIAL_INDEX": "NO"} if name.endswith(".gpkg") else {},
        )
        return tmp_path / name

    return save


@pytest.mark.parametrize("name", ["a.geojson", "a.gpkg", "a.shp"])
def test_lines_join_at_shared_end_points(save, name):
    net = narrows.read(save(name, [[(3, 0), (1, 0)], [(0, 0), (0.5, 0), (1, -0.0)]]))
    assert net.edges.select("source", "target").rows() == [(0, 1), (2, 1)]
    assert net.edges["length"].to_list() == [round(2 * DEGREE, 3), round(DEGREE, 3)]
    assert net.edges["geometry"][0] == "LINESTRING (3 0, 1 0)"
    assert net.nodes.select("id", "lon", "lat").rows() == [(0, 3, 0), (1, 1, 0), (2, 0, 0)]
    assert pickle.loads(pickle.dumps(net)).edges.equals(net.edges)


def test_a_layer_is_directed_unless_the_user_says_otherwise(write):
    path = write(geojson(), "a.geojson")
    assert not networkx.has_path(narrows.read(path).to_networkx(), 2, 0)
    assert networkx.has_path(narrows.read(path, directed=False).to_networkx(), 2, 0)


@BINARY
def test_web_mercator_is_not_stretched(save, name):
    north = 6378137 * math.log(math.tan(math.radians(75)))
    net = narrows.read(save(name, [[(0, north), (1000, north)]], "EPSG:3857"))
    assert net.edges["length"][0] == pytest.approx(500 / math.sqrt(1 - 0.00669438 * 0.75), abs=0.001)
    assert net.nodes["lat"][0] == pytest.approx(60)


def test_feet_become_metres(write):
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::2263"}}
    net = narrows.read(write(geojson([[(984250, 200000), (984250, 201000)]], crs), "a.geojson"))
    assert net.edges["length"][0] == pytest.approx(304.8, abs=0.01)
    assert net.nodes["lon"][0] == pytest.approx(-74, abs=1e-4)


@BINARY
def test_without_a_coordinate_system_the_units_are_the_files(save, name):
    with pytest.warns(UserWarning):
        path = save(name, [[(0, 0), (300, 400)]], None)
    with pytest.warns(UserWarning, match="own units"):
        net = narrows.read(path)
    assert net.edges["length"][0] == 500
    assert net.nodes.select("x", "y").rows() == [(0, 0), (300, 400)]


def test_the_layers_own_columns_are_untouched(write):
    edges = narrows.read(write(geojson(LENGTH=[7, 8], source=["survey", "map"]), "a.geojson")).edges
    assert edges.select("LENGTH", "source", "_source").rows() == [(7, "survey", 0), (8, "map", 1)]
    assert edges["length_m"][0] == round(DEGREE, 3)


@pytest.mark.parametrize("name", ["a.geojson", "a.gpkg", "a.shp"])
@pytest.mark.filterwarnings("ignore:Value .* may have been truncated")
def test_large_integers_stay_exact_beside_gaps(save, name):
    net = narrows.read(save(name, u=[BIG, BIG + 1], v=[BIG + 1, BIG + 2], way=[None, BIG], lanes=[2, None]))
    assert net.edges.select("u", "way", "lanes").rows() == [(BIG, None, 2), (BIG + 1, BIG, None)]
    assert net.nodes.select("id", "lon").rows() == [(BIG, 0), (BIG + 1, 1), (BIG + 2, 3)]


def test_named_columns_join_and_text_ids_survive(write):
    path = write(geojson(a=["007", "7"], b=[7, 8]), "a.geojson")
    assert narrows.read(path, source="A", target="b").nodes["id"].to_list() == ["007", "7", "8"]
    with pytest.raises(InputError, match='no column "c"'):
        narrows.read(path, source="a", target="c")
    with pytest.raises(InputError, match="name both ends"):
        narrows.read(path, source="a")


def test_a_line_drawn_against_its_ids_is_reported(write):
    with pytest.warns(UserWarning, match="feature 2: this line or its neighbour"):
        narrows.read(write(geojson(u=[1, 3], v=[2, 2]), "a.geojson"))


@pytest.mark.parametrize("other", [[(1, 0), (0, 0)], [(0, 0), (1, 0)]])
def test_parts_merge_in_the_direction_of_the_first(write, other):
    net = narrows.read(write(geojson([multi([(2, 0), (1, 0)], other)]), "a.geojson"))
    assert net.edges["geometry"][0] == "LINESTRING (2 0, 1 0, 0 0)"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (geojson([PATH[0], None]), "feature 2: it has no geometry"),
        (geojson([{"type": "Point", "coordinates": [0, 0]}]), 'feature 1: it is a "Point"'),
        (geojson([multi(PATH[0], [(5, 0), (6, 0)])]), "feature 1: its 2 parts do not join"),
        (geojson([[(0, 0)]]), "feature 1: a line needs two"),
        (geojson([[(0, 0), (math.nan, 0)]]), "feature 1: a coordinate is not a number"),
        (geojson([PATH[0], [(47, -122), (47, -121)]]), "feature 2: .* is not on the Earth"),
        (geojson(u=[1, None], v=[2, 3]), 'feature 2: "u" is empty'),
        (geojson(u=[1, 1e18], v=[2, 3]), "feature 2: .* exact id"),
        (geojson(name=["a", "\ud800"]), "line 3: .* half of a character"),
        (geojson(a=[1, 1], b=[2, 2]).replace('"b"', '"a"'), 'two members named "a"'),
        (geojson(crs={"type": "link", "properties": {"href": "a.prj"}}), "Links are never followed"),
        (geojson(crs={"type": "name", "properties": {"name": "EPSG:1"}}), "is not known"),
        (geojson()[:-30], "line 3: the JSON is damaged"),
        (geojson([]), "no features"),
        ('{"a":\n' + "[" * 100_000, "line 2: the JSON is nested deeper"),
        ("<OGRVRTDataSource></OGRVRTDataSource>", "line 1"),
    ],
    ids=lambda value: value[-25:],
)
def test_bad_geojson_is_refused_with_its_place(write, text, message):
    with pytest.raises(InputError, match=rf"a\.geojson.*{message}"):
        narrows.read(write(text, "a.geojson"))


def test_brackets_in_text_are_no_nesting(write):
    names = ['\\"' + "[" * 100, "\N{BICYCLE}\\"]
    assert narrows.read(write(geojson(name=names), "a.geojson")).edges["name"].to_list() == names


def test_compressed_files_are_read(write, save):
    for data in (geojson().encode("utf-16"), save("a.gpkg").read_bytes()):
        assert len(narrows.read(write(gzip.compress(data), "b.gz")).edges) == 2


def test_the_only_line_layer_is_taken_and_several_need_a_choice(save):
    save("a.gpkg", [shapely.Point(0, 0)], layer="stops")
    path = save("a.gpkg", layer="roads")
    assert len(narrows.read(path).edges) == 2
    save("a.gpkg", PATH[:1], layer="rails")
    with pytest.raises(InputError, match=r'"roads", "rails".*layer=|"rails", "roads".*layer='):
        narrows.read(path)
    assert len(narrows.read(path, layer="rails").edges) == 1
    with pytest.raises(InputError, match='feature 1: it is a "Point"'):
        narrows.read(path, layer="stops")


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("UPDATE a SET lanes = 'two' WHERE fid = 2", 'feature 2: "lanes" is "two"'),
        ("UPDATE a SET geom = substr(geom, 1, 60) WHERE fid = 2", "feature 2|damaged"),
        ("ALTER TABLE a RENAME TO b; CREATE VIEW a AS SELECT * FROM b", "views are never run"),
        ("UPDATE gpkg_spatial_ref_sys SET definition = '+nadgrids=./a.gsb'", "never opened"),
    ],
)
def test_a_bad_geopackage_is_refused(save, script, message):
    path = save("a.gpkg")
    execute(path, script)
    with pytest.raises(InputError, match=message):
        narrows.read(path)


@pytest.mark.parametrize("count", [1, 10**12])
def test_a_false_feature_count_is_ignored(save, count):
    path = save("a.gpkg")
    execute(path, f"UPDATE gpkg_ogr_contents SET feature_count = {count}")
    assert len(narrows.read(path).edges) == 2


def test_edits_still_in_the_log_are_read(save):
    path = save("a.gpkg")
    with closing(sqlite3.connect(path)) as database:
        database.executescript("PRAGMA journal_mode = WAL; UPDATE a SET lanes = 5")
        assert narrows.read(path).edges["lanes"].to_list() == [5, 5]


@pytest.mark.parametrize(
    ("name", "ending", "message"),
    [
        ("a.gpkg", ".gpkg", "cut short|damaged"),
        ("a.shp", ".shp", "feature 2: the file is cut short"),
        ("a.shp", ".dbf", "feature 2: its .dbf file is cut short"),
        ("a.shp", ".shx", "cut short"),
        ("a.shp", ".prj", "prj|damaged"),
    ],
)
def test_a_truncated_file_is_refused(save, name, ending, message):
    path = save(name)
    part = path.with_suffix(ending)
    part.write_bytes(part.read_bytes()[:-8])
    with pytest.raises(InputError, match=message):
        narrows.read(path)


@pytest.mark.parametrize("row", range(3))
def test_a_damaged_number_in_a_shapefile_names_its_feature(save, row):
    path = save("a.shp", [PATH[0]] * 3, lanes=[770, 771, 772])
    table = path.with_suffix(".dbf")
    table.write_bytes(table.read_bytes().replace(b"77%d" % row, b"7x7"))
    with pytest.raises(InputError, match=f"feature {row + 1}: .*7x7"):
        narrows.read(path)


def test_deleted_records_are_counted(save):
    path = save("a.shp", street=["x", "y"])
    table = path.with_suffix(".dbf")
    table.write_bytes(table.read_bytes().replace(b" x", b"*x"))
    with pytest.warns(UserWarning, match=r"deleted are left out \(1\)"):
        assert narrows.read(path).edges["street"].to_list() == ["y"]


def test_a_geopackage_that_lacks_its_last_page_is_refused(save, write):
    with pytest.raises(InputError, match="cut short"):
        narrows.read(write(save("a.gpkg").read_bytes()[:-4096], "b.gpkg"))


def test_a_missing_part_of_a_shapefile_is_named(save):
    path = save("a.shp")
    path.with_suffix(".dbf").unlink()
    with pytest.raises(InputError, match=r'needs "a\.dbf"'):
        narrows.read(path)


@pytest.mark.parametrize(("saved", "given"), [("UTF-8", None), ("CP1251", "cp1251")])
def test_shapefile_text_is_decoded_with_or_without_a_cpg(save, saved, given):
    path = save("a.shp", encoding=saved, street=["Улица", "x"])
    assert narrows.read(path).edges["street"][0] == "Улица"
    path.with_suffix(".cpg").unlink()
    assert narrows.read(path, encoding=given).edges["street"][0] == "Улица"


@BINARY
def test_no_other_driver_opens_a_misnamed_file(write, name):
    with pytest.raises(InputError, match="does not start as"):
        narrows.read(write("<OGRVRTDataSource></OGRVRTDataSource>", name))


def test_the_missing_extra_is_named(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match='extra "maps"'):
        narrows.read(write(geojson(), "a.geojson"))


def test_damaged_files_give_a_network_or_an_input_error(write, save):
    samples = [geojson(u=[1, 2], v=[2, 3], name=["a", None]), geojson([multi(*PATH)])]
    assert count_readable(samples, write, "a.geojson", 600)
    assert count_readable([save("a.shp").read_bytes()], write, "a.shp", 100)
    count_readable([save("a.gpkg").read_bytes()], write, "a.gpkg", 60)


def test_an_osmnx_export_keeps_its_places_and_its_one_way_streets(data):
    path = data / "osm/piedmont.gpkg"
    net = narrows.read(path)
    ids, lats, lons = (pyogrio.raw.read(path, layer="nodes", columns=[name])[3][0] for name in ("osmid", "y", "x"))
    assert set(net.nodes.select("id", "lon", "lat").rows()) == set(zip(ids, lons, lats, strict=True))
    assert net.edges["length_m"].sum() == pytest.approx(net.edges["length"].sum(), rel=0.003)
    streets = net.edges.select("from", "to", "oneway").rows()
    arcs = {(a, b) for a, b, _ in streets} | {(b, a) for a, b, oneway in streets if not oneway}
    assert set(net.to_networkx().edges()) == arcs
    assert narrows.read(path, directed=True).to_networkx().number_of_edges() == 495


def test_river_and_sidewalk_lengths_agree_with_other_measures(data):
    rivers = narrows.read(data / "rivers/walker.gpkg").edges
    # The lines are simplified, so LENGTHKM is longer. UTM's scale is within 0.1% of true.
    in_utm = pyogrio.read_dataframe(data / "rivers/walker.gpkg").to_crs(32610).length
    assert rivers["length"].to_list() == pytest.approx(in_utm.to_list(), rel=0.001)
    assert isinstance(rivers["FromNode"][0], int)
    walks = narrows.read(data / "osm/seattle_uw_sidewalks.geojson").edges
    assert len(walks) == 113
    assert walks["length_m"].sum() == pytest.approx(walks["length"].sum(), rel=0.005)
