import numpy as np
import pytest
import shapely
from matplotlib.figure import Figure

import narrows
from narrows.outputs.geometry import layout_of
from narrows.outputs.surroundings import surroundings_of
from tests.rays import shaded_points
from tests.sketch import DEGREE, Sketch, at


def layers(net):
    around = surroundings_of(net._data, layout_of(net._data), np.full(2, -0.1), np.full(2, 0.1))
    return {kind: np.split(lines.points * DEGREE, lines.first[1:-1]) for kind, lines in around.layers.items()}


def signed_area(rings):
    return sum(x[:-1] @ y[1:] - y[:-1] @ x[1:] for x, y in map(np.transpose, rings)) / 2


@pytest.mark.parametrize("is_saved", [False, True])
def test_areas_run_anticlockwise_and_have_their_holes(is_saved, tmp_path):
    town = Sketch()
    town.way([(0, 0), (900, 0)], "highway=primary name=Main")
    town.way([(0, 10), (900, 10)], "railway=rail tunnel=yes")
    town.way([(0, 20), (0, 120), (100, 120), (100, 20), (0, 20)], "leisure=park")
    halves = [town.way([(200, 100), corner, (400, 300)], "") for corner in ((400, 100), (200, 300))]
    members = [("outer", halves[0]), ("outer", halves[1]), ("inner", town.block(250, 150, 350, 250, ""))]
    town.relation(members, "type=multipolygon natural=water")
    town.relation([("outer", halves[0]), ("outer", 99)], "type=multipolygon landuse=forest")
    net = narrows.read(town.save(tmp_path / "map.osm"), profile="drive")
    net.save(tmp_path / "map.narrows")
    found = layers(narrows.read(tmp_path / "map.narrows") if is_saved else net)
    assert found.keys() == {"main road", "park", "water"}
    assert [signed_area(found[kind]) for kind in ("park", "water")] == pytest.approx([10_000, 30_000], rel=0.001)


@pytest.mark.parametrize(("step", "square_metres"), [(1, 1000 * 300), (-1, 1000 * 700)])
def test_the_sea_lies_to_the_right_of_the_coast(step, square_metres, tmp_path):
    town = Sketch()
    town.way([(0, 0), (1000, 1000)])
    coast = [(20, 300), (500, 300), (990, 300)][::step]
    for part in (coast[:2], coast[1:]):
        town.way(part, "natural=coastline")
    net = narrows.read(town.save(tmp_path / "map.osm"), profile="walk")
    assert signed_area(layers(net)["water"]) == pytest.approx(square_metres, rel=0.001)


def test_the_shadows_drawn_are_those_of_the_column_and_go_with_it(village, tmp_path):
    from narrows.geo.sun import moment_of, position

    net, house = village.with_sun("2026-10-01T08:30Z"), shapely.box(120, -60, 180, -20)
    net.save(tmp_path / "net.narrows")
    drawn = shapely.union_all([house, *map(shapely.Polygon, layers(narrows.read(tmp_path / "net.narrows"))["shadow"])])
    points = np.random.default_rng(0).uniform((-50, -100), (200, 50), (500, 2))
    shaded = shaded_points(points, np.array([house]), np.array([90]), *position(moment_of("2026-10-01T08:30Z"), 0, 0))
    assert shaded.mean() > 0.15
    assert shapely.contains_xy(drawn, points).tolist() == shaded.tolist()
    assert "shadow" not in layers(net.with_columns(sunny=1))


def test_a_picture_has_the_layers_the_names_and_a_scale(village):
    ax = village.route("@Bakery", at(300, 0), minimize="time", limits=["covered <= 0"]).plot(Figure().subplots())
    assert {"water", "park", "street", "shadow", "building"} <= {each.get_gid() for each in ax.collections}
    assert {"Bakery", "High Street", "Green <b>"} <= {text.get_text() for text in ax.texts}
    assert "in the open" in ax.get_legend_handles_labels()[1]
    assert (len(ax.get_xticks()), len(ax.artists)) == (0, 1)
