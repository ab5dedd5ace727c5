import numpy as np
import pyproj
import pytest

import narrows


def test_nearest_agrees_with_measuring_every_node():
    rng = np.random.default_rng(0)
    lon, lat, ids = rng.uniform(-180, 180, 3000), rng.uniform(-90, 90, 3000), np.arange(3000)
    net = narrows.Network({"source": ids, "target": ids}, {"id": ids, "Longitude": lon, "Latitude": lat})
    sphere = pyproj.Geod(a=6_371_008.8, f=0)
    for here in [(180, 0), (0, 90), *zip(rng.uniform(-180, 180, 30), rng.uniform(-90, 90, 30), strict=True)]:
        metres = sphere.inv(np.full(3000, here[0]), np.full(3000, here[1]), lon, lat)[2]
        assert net.nearest(lon=here[0], lat=here[1]) == (metres.argmin(), pytest.approx(metres.min()))


def test_the_command_takes_places_and_says_how_far_off_they_are(run, write):
    nodes = write("id,lat,lon\na,-33,151\nb,-34,151\nalone,-33.001,151\n", "nodes.csv")
    query = [
        "route",
        write("u,v\na,b\n"),
        "--nodes",
        nodes,
        "--minimize",
        "count()",
        "--snap",
        "node",
        "--to",
        "b",
        "--from",
    ]
    status, out, err = run(*query, "@-33.001,151")
    assert (status, err) == (0, 'narrows: note: the node nearest to @-33.001,151 is "a", 111 m away.\n')
    assert "a > b" in out
    assert "latitude must be" in run(*query, "@151,-33")[2]
    assert "@LAT,LON" in run(*query, "@here")[2]


@pytest.mark.parametrize(
    ("nodes", "message"), [(None, "no coordinates"), ({"id": [1], "x": [5e5], "y": [4e6]}, "not degrees")]
)
def test_a_network_without_degrees_says_so(nodes, message):
    with pytest.raises(narrows.InputError, match=message):
        narrows.Network({"source": [1], "target": [2]}, nodes).nearest(lat=0, lon=0)
