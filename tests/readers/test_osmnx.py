"""OSMnx's graphs in every form, and ours in its hands."""

import json

import networkx as nx
import osmnx as ox
import pytest

import narrows
from tests.readers.osm.maps import HILL


@pytest.fixture(params=[False, True], ids=["in degrees", "projected"])
def graph(request, write):
    graph = ox.graph_from_xml(write(HILL, "hill.osm"))
    nx.set_node_attributes(graph, {node: 3.0 * node for node in graph}, "elevation")
    graph = ox.add_edge_bearings(ox.elevation.add_edge_grades(graph))
    return ox.project_graph(graph) if request.param else graph


def forms(graph, folder):
    nodes, edges = ox.graph_to_gdfs(graph)
    ox.save_graphml(graph, folder / "a.graphml")
    ox.save_graph_geopackage(graph, folder / "streets.gpkg")
    ox.save_graph_geopackage(graph, folder / "arcs.gpkg", directed=True)
    for name, table in (("nodes", nodes), ("edges", edges)):
        lists = [column for column in table if table[column].map(lambda cell: isinstance(cell, list)).any()]
        table.astype(dict.fromkeys(lists, str)).to_parquet(folder / f"{name}.parquet")
    narrows.Network.from_networkx(graph).save(folder / "a.narrows")
    return {
        "graph": narrows.Network.from_networkx(graph),
        "frames": narrows.Network(edges, nodes),
        "frames without an index": narrows.Network(edges.reset_index(), nodes.reset_index()),
        "frames in two systems": narrows.Network(edges.to_crs(3857), nodes.to_crs(25832)),
        "frames of streets": narrows.Network(*ox.graph_to_gdfs(ox.convert.to_undirected(graph))[::-1]),
        "GeoParquet": narrows.read(folder / "edges.parquet", nodes=folder / "nodes.parquet"),
        **{name: narrows.read(folder / name) for name in ("a.graphml", "streets.gpkg", "arcs.gpkg", "a.narrows")},
    }


def test_every_form_gives_the_same_answers(graph, write, tmp_path, run):
    plain = ox.graph_from_xml(write(HILL, "hill.osm"), simplify=False)
    ramps = nx.subgraph_view(plain, filter_edge=lambda *edge: plain.edges[edge]["highway"] != "steps")
    for name, net in forms(graph, tmp_path).items():
        for ends in [(5, 6), (6, 5)]:
            for where, usable in [(None, plain), ("highway != 'steps'", ramps), ("coalesce(width, 9) > 1", ramps)]:
                length = nx.shortest_path_length(usable, *ends, "length") if nx.has_path(usable, *ends) else None
                assert net.route(*ends, minimize="length", where=where).value == pytest.approx(length), name
        slopes = [net.route(*ends, minimize="max(grade)").value for ends in [(1, 5), (5, 1)]]
        assert slopes == [graph.edges[1, 5, 0]["grade"], -graph.edges[1, 5, 0]["grade"]], name
        assert [round(net.route(*ends, minimize="bearing").value) for ends in [(1, 5), (5, 1)]] == [270, 90], name
        assert net.route(1, 5, minimize="max(target.elevation)").value == 15, name
        assert net.nearest(lat=50, lon=8.003) == (6, pytest.approx(0, abs=0.01)), name
        net.save(tmp_path / "b.narrows")
        run(
            "route",
            tmp_path / "b.narrows",
            "--from",
            3,
            "--to",
            1,
            "--minimize",
            "length",
            "-o",
            tmp_path / "a.geojson",
        )
        (feature,) = json.loads((tmp_path / "a.geojson").read_text())["features"]
        assert feature["geometry"]["coordinates"] == [[8.002, 50], [8.001, 50], [8, 50]], name


def test_osmnx_accepts_what_to_networkx_gives(graph, write, tmp_path):
    nets = forms(graph, tmp_path) | {"the map itself": narrows.read(write(HILL, "hill.osm"), profile="walk")}
    for name, net in nets.items():
        back = net.to_networkx()
        assert ox.shortest_path(back, 5, 6) == net.route(5, 6, minimize="length").nodes, name
        back = ox.project_graph(ox.add_edge_speeds(back, fallback=5) if name != "the map itself" else back, to_crs=4326)
        assert (back.nodes[6]["x"], back.nodes[6]["y"]) == pytest.approx((8.003, 50)), name
        assert ox.routing.route_to_gdf(back, [3, 1] if back.has_edge(3, 1) else [3, 2]).geometry.iloc[0].coords[
            0
        ] == pytest.approx((8.002, 50)), name
        assert ox.stats.basic_stats(back)["street_length_total"] == pytest.approx(753, abs=2), name
        ox.save_graph_geopackage(back, tmp_path / f"{name}-back.gpkg", directed=True)
        ox.save_graphml(back, tmp_path / "back.graphml")
        assert ox.load_graphml(tmp_path / "back.graphml").number_of_edges() == back.number_of_edges()


def test_an_undirected_osmnx_graph_keeps_its_signs(graph, tmp_path):
    ox.save_graphml(streets := ox.convert.to_undirected(graph), tmp_path / "a.graphml")
    for net in (narrows.Network.from_networkx(streets), narrows.read(tmp_path / "a.graphml")):
        for *ends, grade in graph.edges(data="grade"):
            routes = net.alternatives(*ends, minimize="max(grade)", limits="count() <= 1")
            assert grade in [route.value for route in routes]
