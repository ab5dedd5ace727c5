"""Where lines meet, the points that name their ends, and coordinates that are not degrees."""

import json
import zipfile

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely

import narrows

#: A street, a side street that ends on its middle vertex, one that ends between vertices, and one that crosses it.
STREETS = [[(0, 0), (100, 0), (400, 0)], [(100, 0), (100, 50)], [(200, 60), (200, 0.03)], [(300, -10), (300, 70)]]
ORIGIN = np.array([500_000, 5_500_000])


def layer(lines, crs=32632, **columns):
    shapes = [(shapely.LineString if np.ndim(line) > 1 else shapely.Point)(line + ORIGIN) for line in lines]
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=32632).to_crs(crs)


def between(net, *places, **query):
    ends = [net.nearest(lat=point.y, lon=point.x).node for point in layer(places, 4326).geometry]
    value = net.route(*ends, **{"minimize": "length"} | query).value
    return value and round(value)


@pytest.fixture(params=["frame", "a.geojson", "a.gpkg", "a.parquet"])
def read(request, tmp_path):
    def read(frame, nodes=None, **options):
        if request.param == "frame":
            return narrows.Network(frame, nodes, directed=False, **options)
        paths = [tmp_path / request.param, tmp_path / f"nodes-{request.param}"]
        for table, path in zip((frame, nodes), paths, strict=True):
            if table is not None:
                table.to_parquet(path) if path.suffix == ".parquet" else table.to_file(path)
        return narrows.read(paths[0], None if nodes is None else paths[1], directed=False, **options)

    return read


@pytest.mark.parametrize("crs", [32632, 4326])
def test_lines_meet_where_the_user_says(read, crs):
    with pytest.warns(UserWarning, match=r"touches or crosses \w+ [12] without joining it \(3 in all\)"):
        read(layer(STREETS, crs))
    lengths = {"ends": [None] * 3, "vertices": [150, None, None], "crossings": [150, 260, 370]}
    for join, right in lengths.items():
        net = read(layer(STREETS, crs), join=join)
        assert [between(net, (0, 0), end) for end in [(100, 50), (200, 60), (300, 70)]] == right


def test_a_bridge_passes_over_what_it_crosses(read):
    frame = layer([STREETS[0], STREETS[3]], bridge=["no", "yes"])
    assert [between(read(frame, join=join), (0, 0), (300, 70)) for join in (None, "crossings")] == [None, None]


def test_a_street_that_is_split_above_a_tunnel_does_not_join_it_but_a_ramp_does(read):
    frame = layer([STREETS[0], [(50, -50), (50, 0)], [(50, 0), (50, 50)]], level=["deep", None, None])
    assert [between(read(frame, join=join), (0, 0), (50, 50)) for join in (None, "crossings")] == [None, None]
    assert between(read(frame[:2], join="crossings"), (0, 0), (50, -50)) == 100


def test_a_line_that_ends_on_itself_or_has_no_length(read):
    with pytest.warns(UserWarning, match="touches or crosses itself"):
        read(knot := layer([[(0, 0), (100, 0), (100, 100), (50, 0)]]))
    assert between(read(knot, join="crossings"), (0, 0), (50, 0)) == 50
    assert read(layer([[(0, 0), (0, 0)]]), join="crossings").edges["length"].to_list() == [0]


@pytest.mark.parametrize("read", ["a.gpkg"], indirect=True)
def test_points_that_miss_their_lines_are_reported(read):
    with pytest.raises(narrows.InputError, match="no point is within 20 cm"):
        read(layer(STREETS[:1]), layer([(0, 5)], id=[7]))
    with pytest.warns(UserWarning, match="node 2 lies far from where its lines end"):
        read(layer(STREETS[:1], u=[1], v=[2]), layer([(0, 0), (400, 0)], id=[2, 1]))


def test_pieces_share_their_lines_totals(read):
    net = read(layer(STREETS[:2], time=[40, 9], toll=[8, 0], speed=[30, 20]), join="vertices")
    assert net.edges.select("feature", "speed").rows() == [(0, 30), (0, 30), (1, 20)]
    measures = ["time", "toll * share", "max(speed)", "length * speed / 1000"]
    assert [between(net, (0, 0), (100, 50), minimize=each) for each in measures] == [19, 2, 30, 4]
    with pytest.warns(UserWarning, match=r"write toll \* share"):
        between(net, (0, 0), (100, 50), minimize="toll")
    with pytest.warns(UserWarning, match=r"write toll \* \(speed > 9\) \* share"):
        between(net, (0, 0), (100, 50), minimize="toll * (speed > 9)")
    with pytest.warns(UserWarning, match=r"write toll \* share"):
        between(net, (0, 0), (100, 50), battery=narrows.Battery("toll", 99))
    with pytest.warns(UserWarning, match='"time" is already divided'):
        between(net, (0, 0), (100, 50), minimize="time * share")


@pytest.mark.parametrize("seed", range(25))
def test_crossings_agree_with_shapelys_noding(seed):
    """Lines on a small grid overlap, touch, repeat points and close on themselves."""
    rng = np.random.default_rng(seed)
    frame = layer([100.0 * rng.integers(0, 5, (rng.integers(2, 6), 2)) for _ in range(6)])
    graph = nx.Graph()
    for part in shapely.get_parts(shapely.node(shapely.union_all(frame.geometry.to_numpy()))):
        points = (np.array(part.coords) - ORIGIN).round(3).tolist()
        graph.add_weighted_edges_from(
            (tuple(a), tuple(b), np.hypot(*np.subtract(a, b))) for a, b in nx.utils.pairwise(points)
        )
    net = narrows.Network(frame, directed=False, join="crossings")
    assert net.edges["length"].sum() == pytest.approx(frame.length.sum() / 0.9996, abs=0.1)
    ends = [tuple(np.array(line.coords[0]) - ORIGIN) for line in frame.geometry if line.length]
    right = nx.shortest_path_length(graph, ends[0], weight="weight")
    for end in ends[1:]:
        assert between(net, ends[0], end) == (pytest.approx(right[end] / 0.9996, abs=0.6) if end in right else None)


def test_points_give_their_ids_and_columns_to_the_lines_that_they_lie_on(read):
    points = layer([(400, 0), (0, 0), (150, 0)], 4326, id=["east", "west", "stop"], z=[5, 1, 2])
    net = read(layer(STREETS[:2]), points, join="crossings")
    route = net.route("west", "east", minimize="max(coalesce(target.z, 0))")
    assert (route.nodes, route.value) == (["west", "0", "stop", "east"], 5)
    with pytest.warns(UserWarning, match="this point is at no line's end"):
        assert read(layer(STREETS[:2]), points, join="ends").route("west", "east", minimize="length").edges == [0]


def test_points_are_the_node_table_of_lines_with_ids_and_of_a_plain_table(read, write, tmp_path):
    points = layer([(400, 0), (0, 0)], 4326, node_id=[2, 1], z=[5, 1])
    points.to_file(tmp_path / "points.shp")
    plain = narrows.read(write("u,v,length\n1,2,400\n"), tmp_path / "points.shp")
    for net in (read(layer(STREETS[:1], u=[1], v=[2]), points), plain):
        assert (between(net, (0, 0), (400, 0)), net.route(1, 2, minimize="target.z").value) == (400, 5)


@pytest.mark.parametrize(
    ("lines", "ids", "message"),
    [
        ([[(0, 0), (100, 0)], [(100, 900), (200, 900)]], (2, 3), "also the id of a place far from this line"),
        ([[(0, 0), (100, 0)], [(100, 0), (200, 0)]], (8, 9), "their ids keep them apart"),
        ([[(0, 0), (100, 0)], [(200, 0), (100, 0)]], (2, 3), "not drawn from"),
    ],
)
def test_ids_that_contradict_the_geometry_are_reported(read, lines, ids, message):
    frame = layer(lines, u=[1, ids[0]], v=[2, ids[1]])
    with pytest.warns(UserWarning, match=message):
        read(frame)
    with pytest.warns(UserWarning, match=message):
        narrows.Network(pd.DataFrame(frame.to_wkt()))
    assert (between(read(frame, join="ends"), (0, 0), (200, lines[1][0][1])) == 200) == ("far" not in message)


def test_a_line_that_is_drawn_backwards_does_not_move_its_nodes(read):
    with pytest.warns(UserWarning, match="not drawn from"):
        net = read(layer([[(100, 0), (0, 0)], [(100, 0), (200, 0)], [(100, 0), (100, 50)]], u=[1, 2, 2], v=[2, 3, 4]))
    places = layer([(0, 0), (100, 0), (200, 0)], 4326).geometry
    assert [net.nearest(lat=point.y, lon=point.x).node for point in places] == [1, 2, 3]


@pytest.mark.parametrize("crs", [4326, 3857])
@pytest.mark.parametrize("is_one_feature", [False, True])
def test_a_line_cut_at_the_antimeridian_is_joined_and_cut_again(read, run, tmp_path, is_one_feature, crs):
    halves = [[[179.9, -16.8], [180, -16.8]], [[-180, -16.8], [-179.9, -16.8]]]
    shapes = [shapely.MultiLineString(halves)] if is_one_feature else shapely.linestrings(halves)
    read(gpd.GeoDataFrame(geometry=shapes, crs=4326).to_crs(crs)).save(tmp_path / "a.narrows")
    trip = ["--from", "@-16.8,179.9", "--to", "@-16.8,-179.9", "--minimize", "length", "--json"]
    assert json.loads(run("route", tmp_path / "a.narrows", *trip, "-o", tmp_path / "out.geojson")[1])[
        "value"
    ] == pytest.approx(21_320, abs=5)
    lines = shapely.get_parts(gpd.read_file(tmp_path / "out.geojson").geometry.to_numpy())
    assert [shapely.get_coordinates(line).tolist() for line in lines] == halves


@pytest.mark.parametrize(
    ("x", "y", "length", "is_map"),
    [
        ([10.5, 40.5], [20.5, 60.5], 50, False),
        ([10, 40], [20, 60], 7, False),
        ([0.25, 0.26], [0.5, 0.51], 7, False),
        ([500_000.5, 500_100.5], [20.5, 60.5], 7, False),
        ([10.5, 40.5], [20.5, 60.5], 5020, True),
        ([8.101, 8.102], [50.5, 50.5], 70, True),
    ],
)
def test_coordinates_that_are_not_degrees_are_not_written_or_drawn_as_such(run, tmp_path, x, y, length, is_map):
    net = narrows.Network({"u": [1], "v": [2], "length": [length]}, {"id": [1, 2], "x": x, "y": y})
    net.save(tmp_path / "a.narrows")
    trip = ["--from", 1, "--to", 2, "--minimize", "length", "-o", tmp_path / "out.geojson"]
    assert run("route", tmp_path / "a.narrows", *trip)[0] == (0 if is_map else 2)
    assert ("longitude" in net.route(1, 2, minimize="length").plot().get_xlabel()) == is_map
    assert ("crs" in net.to_networkx().graph) == is_map


def test_geometry_in_other_units_than_the_nodes_is_not_written_as_degrees(run, write, tmp_path):
    edges = write('u,v,geometry\n1,2,"LINESTRING (10 20, 30 25, 40 60)"\n')
    nodes = write("id,lon,lat\n1,8.1,50\n2,8.2,50\n", "nodes.csv")
    run("route", edges, "--nodes", nodes, "--from", 1, "--to", 2, "--minimize", "count()", "-o", tmp_path / "a.geojson")
    assert gpd.read_file(tmp_path / "a.geojson").geometry[0].wkt == "LINESTRING (8.1 50, 8.2 50)"


def test_postgis_geometry_brings_its_coordinate_system(write):
    line = shapely.set_srid(layer(STREETS[:1]).geometry[0], 32632)
    for cell in (shapely.to_wkb(line, hex=True, include_srid=True), f'"SRID=32632;{line.wkt}"'):
        assert between(narrows.read(write(f"name,geom\nHigh Street,{cell}\n")), (0, 0), (400, 0)) == 400


@pytest.mark.parametrize("cell", ["#VALUE!", "950.2"])
def test_a_bad_coordinate_names_its_line(write, cell):
    net = narrows.read(write("u,v\n1,2\n"), write(f"id,lon,lat\n1,8,50\n2,{cell},50\n", "nodes.csv"))
    with pytest.raises(narrows.InputError, match=rf"line 3 \(node 2\): .*{cell}"):
        net.nearest(lat=50, lon=8)


@pytest.mark.parametrize(
    ("page", "encoding"), [("65001", "utf-8"), ("UTF8", "utf-8"), ("ANSI 1252", "cp1252"), ("88591", "ISO-8859-1")]
)
def test_a_shapefiles_code_page_in_every_style(tmp_path, page, encoding):
    layer(STREETS[:1], name=["Straße"]).to_file(tmp_path / "a.shp", encoding=encoding)
    (tmp_path / "a.cpg").write_text(f"{page}\r\n")
    assert narrows.read(tmp_path / "a.shp").edges["name"][0] == "Straße"
    (tmp_path / "a.cpg").write_text("Klingon")
    with pytest.raises(narrows.InputError, match='unknown encoding "Klingon"'):
        narrows.read(tmp_path / "a.shp")


def test_a_zip_gives_its_lines_and_its_points_and_asks_if_it_has_several(tmp_path):
    def zipped(**layers):
        with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
            for name, frame in layers.items():
                frame.to_file(tmp_path / f"{name}.shp")
                for part in tmp_path.glob(f"{name}.*"):
                    archive.write(part, f"export/{part.name.upper()}")
                    archive.writestr(f"__MACOSX/export/._{part.name}", "junk")
        return tmp_path / "all.zip"

    roads, stops = layer(STREETS[:1]), layer([(0, 0), (400, 0)], id=["a", "b"])
    path = zipped(roads=roads, stops=stops)
    assert narrows.read(path, nodes=path).route("a", "b", minimize="count()").value == 1
    with pytest.raises(narrows.InputError, match=r"several files: .*RAILS\.SHP.*layer="):
        narrows.read(zipped(roads=roads, rails=pd.concat([roads] * 2)))
    assert narrows.read(path, layer="rails").edges.height == 2
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(narrows.InputError, match="damaged or encrypted zip archive"):
        narrows.read(path)
