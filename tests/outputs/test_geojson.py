import json

import pyogrio
import pytest

NODES = "id,lon,lat\na,4,52\nb,4.1,52\nc,4.1,52.1\n"
EDGES = 'source,target,time,capacity,geometry\nb,a,1,5,"LINESTRING (4.1 52, 4.05 51.9, 4 52)"\nb,c,2,3,\na,c,9,0,\n'
BENT = [[4, 52], [4.05, 51.9], [4.1, 52]]
TRIP = ["--from", "a", "--to", "c", "--minimize", "time"]


@pytest.fixture
def features(run, write, tmp_path):
    def features(command, *arguments):
        network = [write(EDGES), "--nodes", write(NODES, "nodes.csv"), "--undirected"]
        run(command, *network, *arguments, "-o", tmp_path / "out.geojson")
        found = json.loads((tmp_path / "out.geojson").read_text())["features"]
        assert pyogrio.read_info(tmp_path / "out.geojson")["features"] == len(found)
        return [(feature["geometry"]["coordinates"], feature["properties"]) for feature in found]

    return features


def test_a_route_has_its_edges_real_lines_in_the_direction_of_travel(features):
    assert features("route", *TRIP) == [
        (BENT, {"edge": 0, "from": "a", "to": "b", "time": 1, "capacity": 5}),
        ([[4.1, 52], [4.1, 52.1]], {"edge": 1, "from": "b", "to": "c", "time": 2, "capacity": 3}),
    ]
    assert [properties["route"] for _, properties in features("route", *TRIP, "--alternatives", 2)] == [1, 1, 2]
    assert features("route", *TRIP, "--limit", "time < 1") == []


def test_a_front_has_a_line_for_each_point(features):
    found = features("tradeoff", *TRIP, "--minimize", "count()")
    assert [(line, properties["time"]) for line, properties in found] == [
        ([*BENT, [4.1, 52.1]], 3),
        ([[4, 52], [4.1, 52.1]], 9),
    ]


def test_a_plan_has_its_upgrades_and_a_reach_its_nodes(features):
    plan = features("upgrade", *TRIP[:4], "--budget", 2, "--cost", "time")
    assert [(p["edge"], p["added"], p["in_cut"]) for _, p in plan] == [(1, 1, True), (2, 0, True)]
    assert [(point, p["value"]) for point, p in features("reach", *TRIP[:2], *TRIP[4:])] == [
        ([4, 52], 0),
        ([4.1, 52], 1),
        ([4.1, 52.1], 3),
    ]


def test_a_network_without_coordinates_is_refused_and_the_answer_is_still_printed(run, write, tmp_path):
    status, out, err = run("route", write("source,target,time\na,c,1\n"), *TRIP, "-o", tmp_path / "out.geojson")
    assert (status, out[:7], (tmp_path / "out.geojson").exists()) == (2, "optimal", False)
    assert "GeoJSON needs longitudes and latitudes" in err
