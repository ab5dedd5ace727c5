import dataclasses
import io
import math
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from matplotlib.text import Text

import narrows
from narrows.outputs.plots import render

EXAMPLES = Path(__file__).parents[2] / "examples"
SUN = "sum(time * sunny)"
STATION, MARKET, SQUARE, HARBOUR = (4.35, 52.01), (4.3524, 52.01), (4.3546, 52.01), (4.3562, 52.0098)


@pytest.fixture(autouse=True)
def no_display():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def town():
    return narrows.read(EXAMPLES / "town.csv", nodes=EXAMPLES / "town-nodes.csv", directed=False)


@pytest.fixture(scope="module")
def pipes():
    return narrows.read(EXAMPLES / "pipes.csv")


def chain(count, has_places=False):
    edges = {"source": np.arange(count), "target": np.arange(count) + 1, "time": np.ones(count, int)}
    ids = np.arange(count + 1)
    return narrows.Network(edges, {"id": ids, "x": ids % 500, "y": ids // 500} if has_places else None)


def words(ax):
    ax.figure.draw_without_rendering()
    return "\n".join(text.get_text() for text in ax.figure.findobj(Text) if text.get_visible())


def svg_words(result):
    root = ElementTree.fromstring(render(result._record, ".svg"))
    return [text.text for text in root.iter("{http://www.w3.org/2000/svg}text")]


def drawn(ax, start):
    """The points of the one artist whose label or id starts so."""
    (artist,) = (a for a in (*ax.lines, *ax.collections) if (a.get_gid() or a.get_label()).startswith(start))
    points = np.asarray(artist.get_xydata() if artist in ax.lines else artist.get_offsets())
    return list(dict.fromkeys(map(tuple, points[np.isfinite(points).all(axis=1)].tolist())))


def test_a_route_is_drawn_through_its_nodes_in_true_proportion(town):
    ax = town.route("Station", "Harbour", minimize="time").plot()
    assert drawn(ax, "route") == [STATION, MARKET, SQUARE, HARBOUR]
    assert (drawn(ax, "start"), drawn(ax, "end")) == ([STATION], [HARBOUR])
    assert ax.get_aspect() == pytest.approx(1 / math.cos(math.radians(52.01)))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("longitude (°)", "latitude (°)")
    assert {"Station", "Mill", "Church"} <= {text.get_text() for text in ax.texts}


def test_a_limit_is_charted_as_it_is_used_up(town):
    ax, chart = town.route("Station", "Harbour", minimize="time", limits=[f"{SUN} <= 180"]).plot().figure.axes
    assert chart.lines[0].get_xydata().tolist() == [[x, 115 * (x == 590)] for x in (0, 200, 295, 480, 590)]
    assert chart.get_xlabel() == "distance (m)"
    assert {y for _, y in drawn(chart, "limit")} == {180}
    assert drawn(ax, "sunny") == [SQUARE, HARBOUR]


def test_the_bottleneck_is_marked_on_its_edge(town):
    ax, chart = town.route("Station", "Harbour", minimize="time", limits=["min(width) >= 1"]).plot().figure.axes
    assert drawn(ax, "bottleneck: min(width) = 1.2") == [pytest.approx(np.mean([SQUARE, HARBOUR], axis=0))]
    assert chart.lines[0].get_ydata()[::2].tolist() == [3, 3, 1.2]


def test_a_battery_shows_its_stops_and_its_charge(town):
    bottle = narrows.Battery(use="length", capacity=300, start=200, chargers="fountain", stop_cost=30)
    ax, chart = town.route("Station", "Harbour", minimize="time", battery=bottle).plot().figure.axes
    assert drawn(ax, "fill up") == [(4.352, 52.0108), SQUARE]
    assert chart.lines[0].get_ydata().tolist() == [200, 0, 205, 55, 190]


def test_alternatives_on_parallel_edges_lie_apart_and_differ_in_width(town):
    ax, chart = town.alternatives("Station", "Square", k=2, minimize="time").plot().figure.axes
    assert drawn(ax, "1: time = 230") == [STATION, MARKET, SQUARE]
    assert max(abs(y - 52.01) for _, y in drawn(ax, "2: time = 280")) > 1e-4
    assert ax.lines[0].get_linewidth() < ax.lines[1].get_linewidth()
    assert [bar.get_width() for bar in chart.patches] == [230, 280]


def test_a_front_of_two_objectives_shows_every_point(town):
    ax = town.tradeoff("Station", "Harbour", minimize=["length"], maximize=["min(width)"]).plot()
    assert drawn(ax, "points") == [(425, 1.2), (590, 2.8)]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("length (less is better)", "min(width) (more is better)")


def test_a_front_of_more_objectives_has_an_axis_for_each(town):
    front = town.tradeoff("Station", "Harbour", minimize=["time", "length", "max(slope)"], maximize=["min(width)"])
    ax = front.plot()
    assert np.shape(ax.collections[0].get_segments()) == (len(front.points), 4, 2)
    assert {"time", "length", "max(slope)", "min(width)"} <= {text.get_text() for text in ax.texts}


def test_a_reach_map_colours_the_nodes_reached_on_a_labelled_bar(town):
    ax = town.reach("Station", minimize="time", limits=["time <= 130"]).plot()
    assert set(drawn(ax, "reached")) == {STATION, MARKET}
    assert (ax.figure.axes[-1].get_ylabel(), ax.figure.axes[-1].get_ylim()) == ("time", (0, 120))


def test_a_reach_map_finds_ids_of_mixed_types():
    network = narrows.Network({"source": [1, "b"], "target": ["b", 2], "time": [1, 1]})
    assert len(drawn(network.reach(1, minimize="time").plot(), "reached")) == 3


def test_a_plan_shows_its_upgrades_its_cut_and_its_curve(pipes):
    ax, chart = pipes.upgrade("plant", "city", budget=7, max_capacity="limit", cost="price").plot().figure.axes
    places = {text.get_text(): tuple(text.xy) for text in ax.texts}
    assert set(drawn(ax, "upgraded")) == {places[node] for node in ("north", "south", "hill", "valley", "city")}
    assert len(drawn(ax, "cut")) == 2
    assert [text.get_text() for text in ax.texts].count("+1") == 4
    assert drawn(chart, "curve") == [(0, 8), (3, 9), (7, 10)]
    assert "schematic" in ax.get_xlabel()


def test_a_demand_out_of_reach_is_drawn_in_the_users_units(pipes):
    chart = (
        pipes.upgrade("plant", "city", demand=9, capacity="capacity / 8", max_capacity="limit / 8")
        .plot()
        .figure.axes[1]
    )
    assert {y for _, y in drawn(chart, "demand")} == {9}
    assert "infeasible" in words(chart)


def test_a_plan_in_steps_has_no_curve(pipes):
    plan = pipes.upgrade("plant", "city", budget=10, max_capacity="limit", step="limit - capacity", cost="price")
    assert len(plan.plot().figure.axes) == 1


def test_a_large_network_without_coordinates_gets_the_charts_alone():
    network = chain(400)
    for result, x_label in (
        (network.route(0, 400, minimize="time"), "edges travelled"),
        (network.reach(0, minimize="time"), "time"),
        (network.upgrade(0, 400, capacity=1, budget=800), "money spent"),
        (network.upgrade(0, 400, capacity=1), "flow"),
    ):
        assert [ax.get_xlabel() for ax in result.plot().figure.axes] == [x_label]
    assert "nothing to draw" in words(network.route(400, 0, minimize="time").plot())


def test_a_large_network_is_zoomed_to_the_route():
    ax = chain(30_000, has_places=True).route(5100, 5110, minimize="time").plot()
    assert 90 < ax.get_xlim()[0] < 100 < 110 < ax.get_xlim()[1] < 120


def test_a_large_network_makes_a_small_svg():
    assert len(render(chain(100_000, has_places=True).reach(0, minimize="time")._record, ".svg")) < 1_000_000


def test_results_without_a_route_say_why(town):
    query = {"minimize": "time", "limits": ["min(width) >= 3"]}
    for result in (
        town.route("Station", "Harbour", **query),
        town.alternatives("Station", "Harbour", k=2, **query),
        town.tradeoff("Station", "Harbour", maximize="min(width)", **query),
    ):
        assert "infeasible: no route has min(width) >= 3" in words(result.plot())


def test_a_stopped_search_says_so(town):
    route = town.route("Station", "Harbour", minimize="time")
    stopped = dataclasses.replace(route, status="feasible", bound=300, reason="the time limit came before a proof")
    assert "Not proved optimal: the time limit" in words(stopped.plot())


def test_a_route_without_edges_says_so(town):
    assert "no edges" in words(town.route("Mill", "Mill", maximize="min(width)").plot())


def test_infinite_values_are_shown_as_such():
    edges = {"source": [0, 1, 0], "target": [1, 2, 2], "time": [1, 1, 1], "width": [math.inf, math.inf, 2]}
    network = narrows.Network(edges)
    for result in (
        network.route(0, 2, maximize="min(width)", limits=["time <= inf"]),
        network.alternatives(0, 2, k=2, maximize="min(width)"),
        network.tradeoff(0, 2, minimize="time", maximize="min(width)"),
        network.tradeoff(0, 2, minimize=["time", "count()"], maximize="min(width)"),
    ):
        assert "∞" in words(result.plot()).splitlines()
    assert len(drawn(network.reach(0, maximize="min(width)").plot(), "infinite value")) == 2


def test_nodes_without_coordinates_are_left_out_with_a_note():
    nodes = {"id": [0, 1, 2], "x": [0, None, 2], "y": [0, None, 1]}
    network = narrows.Network({"source": [0, 1], "target": [1, 2], "time": [1, 1]}, nodes)
    assert "left out" in words(network.route(0, 2, minimize="max(time)").plot())


def test_given_axes_get_the_main_picture_alone(town):
    figure = Figure()
    ax, other = figure.subplots(1, 2, sharex=True, sharey=True)
    own = ax.text(4.35, 52.01, "$x^2$")
    assert town.route("Station", "Harbour", minimize="time", limits=["length <= 900"]).plot(ax) is ax
    assert "optimal: time = 345" in words(ax)
    assert (figure.axes, pyplot.get_fignums()) == ([ax, other], [])
    assert own.get_parse_math()


@pytest.mark.parametrize("name", ["$x$", r"$\nonsense{$", "</script><b>", "東京"])
def test_names_are_shown_as_typed(name):
    network = narrows.Network({"source": [name], "target": ["b"], name: [1]})
    route = network.route(name, "b", minimize=f'"{name}"')
    assert {name, f"Route from {name} to b", f'optimal: "{name}" = 1'} <= set(svg_words(route))


def test_characters_that_no_font_has_are_spelled_out_without_a_warning():
    network = narrows.Network({"source": ["a\U00030000"], "target": ["東京\0$\\a{$"], "time": [1]})
    ax = network.route("a\U00030000", "東京\0$\\a{$", minimize="time").plot()
    ax.figure.savefig(io.BytesIO())
    assert r"a\U00030000" in words(ax)


def test_a_colour_bar_beside_given_axes_keeps_its_name_as_typed():
    network = narrows.Network({"source": [0], "target": [1], r"$\a{$": [1]})
    assert r'"$\a{$"' in words(network.reach(0, minimize=r'"$\a{$"').plot(Figure().subplots()))


def test_the_data_is_credited():
    network = chain(2)
    network._data.metadata = network._data.metadata._replace(credit="© Some surveyors")
    route = network.route(0, 2, minimize="time")
    assert "© Some surveyors" in words(route.plot())
    assert "© Some surveyors" in words(route.plot(Figure().subplots()))


@pytest.mark.parametrize(("ending", "start"), [(".png", b"\x89PNG"), (".svg", b"<?xml")])
def test_a_file_is_the_same_whatever_the_settings_and_leaves_them_alone(town, ending, start):
    route = town.route("Station", "Harbour", minimize="time")
    first = render(route._record, ending)
    with matplotlib.rc_context({"font.size": 30, "text.usetex": True, "savefig.bbox": "tight"}):
        before = dict(matplotlib.rcParams)
        assert render(route._record, ending) == first
        assert dict(matplotlib.rcParams) == before
    assert first.startswith(start)


def python(code):
    return subprocess.run([sys.executable, "-c", f"import sys, narrows; {code}"], capture_output=True, text=True)


def test_a_file_is_made_without_pyplot():
    route = "narrows.Network({'source': [0], 'target': [1]}).route(0, 1, minimize='count()')"
    done = python(
        f"import narrows.outputs.plots as p; p.render({route}._record, '.png')\n"
        "print('matplotlib.pyplot' in sys.modules)"
    )
    assert done.stdout == "False\n"


def test_without_matplotlib_the_error_names_the_extra():
    assert "pip install '.[plots]'" in python("sys.modules['matplotlib'] = None; import narrows.outputs.plots").stderr
