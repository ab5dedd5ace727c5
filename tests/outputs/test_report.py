"""The report, driven in headless Chromium. Every test also fails on a console error or a request."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import narrows
from narrows.outputs.report import render
from tests.paths import grid
from tests.sketch import at, lines, write_raster

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
BLUE, ORANGE, RED = [0, 114, 178], [230, 159, 0], [213, 94, 0]
WATER, PARK, BUILDING = [181, 214, 236], [213, 234, 196], [220, 215, 207]
TERMS = {"max_capacity": "limit", "cost": "price"}
PIPES = narrows.read(EXAMPLES / "pipes.csv")
TOWN = narrows.read(EXAMPLES / "town.csv", nodes=EXAMPLES / "town-nodes.csv", directed=False)
#: Two ways from west to east: the northern one is quick and cheap to widen, and the southern one is shaded.
FORK = narrows.Network(
    {
        "source": ["west", "north", "west", "south"],
        "target": ["north", "east", "south", "east"],
        "time": [1, 1, 4, 4],
        "sun": [3, 3, 1, 1],
        "capacity": [1, 1, 1, 1],
        "limit": [3, 3, 3, 3],
        "price": [1, 1, 5, 5],
    },
    nodes={"id": ["west", "north", "south", "east"], "x": [0, 1000, 1000, 2000], "y": [0, 1000, -1000, 0]},
)
PIXELS = """(canvas, colour) => {
  const { width, height } = canvas, copy = new OffscreenCanvas(width, height).getContext("2d"), found = [];
  copy.drawImage(canvas, 0, 0);
  const { data } = copy.getImageData(0, 0, width, height);
  for (let at = 0; at < width * height; at++) {
    if (data[4 * at + 3] === 255 && colour.every((part, channel) => data[4 * at + channel] === part)) found.push(at);
  }
  return [found.join(" "), width, height];
}"""
PIXEL = """(canvas, [x, y]) => {
  const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
  copy.drawImage(canvas, 0, 0);
  return [...copy.getImageData(x * canvas.width, y * canvas.height, 1, 1).data];
}"""
NOTE_TEXTS = """() => {
  const pen = CanvasRenderingContext2D.prototype, write = pen.fillText;
  window.texts = [];
  pen.fillText = function (text, ...rest) { texts.push(text); write.call(this, text, ...rest); };
}"""


@pytest.fixture(scope="module")
def browser():
    give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        give_up("there is no chromium on PATH")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        give_up("Playwright is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu", "--disable-quic"])
        yield browser
        browser.close()


@pytest.fixture
def show(browser, tmp_path):
    """Opens the report of a result, or one that is already written."""
    context = browser.new_context(viewport={"width": 1100, "height": 700}, has_touch=True, offline=True)
    page, problems, opened = context.new_page(), [], set()
    page.on("console", lambda message: problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("request", lambda request: request.url in opened or problems.append(request.url))

    def show(result):
        path = result
        if not isinstance(result, Path):
            path = tmp_path / f"report{len(opened)}.html"
            path.write_bytes(render(result._record, ".html"))
        opened.add(path.as_uri())
        page.goto(path.as_uri())
        assert problems == []
        return page

    yield show
    context.close()
    assert problems == []


def pixels(page, colour=BLUE):
    """The map's pixels of a colour, as shares of its width and of its height."""
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    page.wait_for_selector("#map[aria-busy=false]")
    found, width, height = page.locator("#map").evaluate(PIXELS, colour)
    y, x = np.divmod(np.array(found.split(), int), width)
    return x / width, y / height


def sides(page):
    y = pixels(page)[1]
    return {side for side, is_drawn in (("north", y < 0.4), ("south", y > 0.6)) if is_drawn.any()}


def rows(page, name):
    return page.locator(f"#{name} tbody tr").evaluate_all(
        "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    )


def type_budget(page, budget):
    page.fill("#typed-budget", str(budget))
    page.press("#typed-budget", "Enter")


def test_picking_a_point_draws_its_route_and_totals(show):
    page = show(FORK.tradeoff("west", "east", minimize=["time", "sun"]))
    assert (sides(page), rows(page, "totals")) == ({"north"}, [["time", "2"], ["sun", "6"]])
    box = page.locator("#front").bounding_box()
    page.mouse.click(box["x"] + box["width"] - 20, box["y"] + box["height"] - 30)
    assert (sides(page), rows(page, "totals")) == ({"south"}, [["time", "8"], ["sun", "2"]])
    page.press("#front", "ArrowLeft")
    assert (sides(page), page.inner_text("#picked")) == ({"north"}, "Route 1 of 2")


def test_a_route_between_places_is_drawn_only_as_far_as_it_goes(show):
    net = lines([(0, 0), (1000, 0)], [(1000, 0), (1000, 1000)])
    x, y = pixels(show(net.route(at(800, 0), at(1000, 600), minimize="length")))
    whole = pixels(show(net.route("0 0", "1000 1000", minimize="length")))
    assert np.ptp(x) / np.ptp(y) == pytest.approx(np.ptp(whole[0]) / np.ptp(whole[1]) / 3, rel=0.15)


def test_every_route_of_a_front_keeps_its_edges(show):
    front = narrows.Network(grid(7, 1, "abc")).tradeoff(0, 48, minimize=["a", "b", "c"])
    page = show(front)
    page.locator("select").last.select_option(index=2)
    assert "c (less is better)" in page.inner_text("figure")
    shown = page.evaluate(
        """count => Array.from({ length: count }, () => {
          const edges = [...document.querySelectorAll("#legs td:first-child")].map(cell => Number(cell.textContent));
          document.getElementById("front").dispatchEvent(new KeyboardEvent("keydown", { key: "ArrowRight" }));
          return edges;
        })""",
        len(front.points),
    )
    assert len(shown) > 10
    assert shown == [route.edges for route in front.routes]


def test_the_slider_moves_the_map_and_the_table_along_the_curve(show):
    page = show(FORK.upgrade(budget=24, **TERMS))
    assert (sides(page), page.inner_text("#flow"), len(rows(page, "cut"))) == ({"north", "south"}, "6", 2)
    page.locator("#budget").fill("3")
    assert (sides(page), page.inner_text("#flow"), rows(page, "cut")) == ({"north"}, "3.5", [])
    assert rows(page, "upgrades")[0] == ["0", "west", "north", "1", "1.5", "2.5", "1.5", "2.5"]
    page.press("#budget", "Home")
    assert (sides(page), page.inner_text("#flow"), rows(page, "upgrades")) == (set(), "2", [])
    page.press("#budget", "ArrowRight")
    assert (sides(page), page.inner_text("#cost")) == ({"north"}, "0.5")


def test_a_typed_budget_shows_what_that_budget_buys(show):
    page = show(PIPES.upgrade("plant", "city", demand=15, **TERMS))
    for budget in (1.25, 7, 19.5, 33):
        type_budget(page, budget)
        plan = PIPES.upgrade("plant", "city", budget=budget, **TERMS)
        assert float(page.inner_text("#flow")) == pytest.approx(plan.flow, rel=5e-4)
        added = np.zeros(len(PIPES.edges))
        for row in rows(page, "upgrades"):
            added[int(row[0])] = float(row[4])
        assert added @ PIPES.edges["price"].to_numpy() == pytest.approx(budget, rel=5e-4)
        built = narrows.Network(PIPES.edges.with_columns(capacity=PIPES.edges["capacity"].to_numpy() + added))
        assert built.upgrade("plant", "city").flow == pytest.approx(plan.flow, rel=5e-4)


def test_the_slider_of_a_sampled_curve_stops_only_at_breakpoints(show):
    edges = {"source": [0] * 500, "target": np.arange(1, 501), "capacity": [0] * 500, "price": np.arange(1, 501)}
    page = show(narrows.Network(edges).upgrade(demand=500, max_capacity=1, cost="price"))
    type_budget(page, 60_000)
    cost, flow = int(page.inner_text("#cost").replace(",", "")), int(page.inner_text("#flow"))
    assert 59_000 < cost == flow * (flow + 1) // 2 <= 60_000
    assert (page.inner_text("#count"), page.is_visible("#map")) == (str(flow), False)


def test_a_plan_in_steps_has_no_slider(show):
    page = show(FORK.upgrade(budget=3, step=2, **TERMS))
    assert (sides(page), page.locator("#budget").count(), len(rows(page, "upgrades"))) == ({"north"}, 0, 2)


def test_the_map_pans_and_zooms_by_keys_mouse_and_fingers(show):
    page = show(FORK.route("west", "east", minimize="time"))
    box = page.locator("#map").bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    start = pixels(page)[0]
    touch = page.context.new_cdp_session(page)

    def drag():
        page.mouse.down()
        page.mouse.move(x + 60, y)
        page.mouse.up()

    def pinch():
        for kind, span in (("touchStart", 90), ("touchMove", 70), ("touchMove", 60), ("touchEnd", 0)):
            fingers = [{"x": x + side * span, "y": y, "id": side + 1} for side in (-1, 1) if span]
            touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})

    for gesture, shift, factor in (
        (lambda: page.press("#map", "ArrowLeft"), 60, 1),
        (lambda: page.press("#map", "-"), 0, 1 / 1.5),
        (drag, 60, 1),
        (lambda: page.mouse.wheel(0, 300), 0, 1 / 2),
        (pinch, 0, 1 / 1.5),
    ):
        page.click("#zoom-fit")
        page.mouse.move(x, y)
        gesture()
        moved = pixels(page)[0]
        assert (moved.mean() - start.mean()) * box["width"] == pytest.approx(shift, abs=8)
        assert np.ptp(moved) / np.ptp(start) == pytest.approx(factor, abs=0.05)


def test_names_are_shown_as_typed(show):
    names = ["</script><b>", "$x$ <!--<script>", '<img src="a.png">&amp;']
    edges = {"source": names[:2], "target": names[1:], "name": names[::2], "capacity": [1, 2]}
    net, measure = narrows.Network(edges), "sum(name != '</script><b>')"
    for result in (
        net.route(names[0], names[2], minimize=measure),
        net.tradeoff(names[0], names[2], minimize=[measure, "capacity"]),
        net.reach(names[0], minimize=measure),
        net.upgrade(budget=5),
    ):
        page = show(result)
        assert all(name in page.inner_text("#tables") for name in names)
        assert (page.locator("b, img").count(), page.locator("script").count()) == (0, 2)


def test_a_route_shows_its_bottleneck_and_how_its_limits_are_used(show):
    page = show(TOWN.route("Station", "Harbour", minimize="time", limits=["min(width) >= 2", "length <= 900"]))
    assert len(pixels(page, RED)[0]) > 50
    assert page.locator("#profiles figure").count() == 2
    assert "limit 900" in page.text_content("#profiles")


def test_alternatives_are_shown_in_turn(show):
    page = show(FORK.alternatives("west", "east", 2, minimize="time"))
    page.get_by_role("button", name="Next").click()
    assert (page.inner_text("#picked"), rows(page, "totals")) == ("Route 2 of 2", [["time", "8"]])
    assert [row[2] for row in rows(page, "legs")] == ["south", "east"]


def test_a_reach_map_colours_the_nodes_reached(show):
    page = show(FORK.reach("west", minimize="time", limits=["time <= 2"]))
    assert [row[0] for row in rows(page, "reached")] == ["west", "north", "east"]
    assert pixels(page, [232, 213, 27])[0].min() > 0.7  # The worst value's colour is in the east alone.


def test_a_real_map_has_its_scenery_its_shadows_and_a_route_coloured_by_sun(show, village):
    page = show(village.route("@Bakery", at(300, 0), minimize="time", limits=["sum(time * sunny) <= 600"]))
    (water, _), (park, _), (houses, below) = (pixels(page, colour) for colour in (WATER, PARK, BUILDING))
    assert water.max() < houses.min() < houses.max() < park.min()
    shaded, sunny = pixels(page), pixels(page, ORANGE)
    assert shaded[0].mean() == pytest.approx(houses.mean(), abs=0.02)
    assert shaded[1].mean() < below.min()
    assert np.ptp(sunny[0]) > 2 * np.ptp(shaded[0])
    shadow = page.locator("#map").evaluate(PIXEL, [houses.mean(), below.min() - 0.01])
    assert shadow[2] > shadow[0] + 20
    assert "shadows at 12:00 on 21 December 2026 (UTC)" in page.inner_text("#legend")
    assert page.inner_text("h1") == "Route from Bakery to High Street"
    assert [row[:2] for row in rows(page, "steps")][1] == ["Turn left onto High Street", "300 m"]
    assert not page.is_visible("#legs")
    assert "distance (m)" in page.inner_text("#profiles")


def test_names_are_written_on_the_map_and_stay_while_it_is_panned(show, village):
    page = show(village.route("@Bakery", at(300, 0), minimize="time"))
    page.evaluate(NOTE_TEXTS)
    before = pixels(page, PARK)[0].mean()
    page.press("#map", "ArrowRight")
    assert pixels(page, PARK)[0].mean() < before - 0.05
    assert {"High Street", "Green <b>"} <= set(page.evaluate("texts"))


def test_a_route_on_terrain_has_a_profile_and_the_colours_of_its_slopes(show, village, tmp_path):
    hilly = village.with_elevation(write_raster(tmp_path / "hill.tif", lambda x, y: 100 + 0.08 * x))
    page = show(hilly.route("@Bakery", at(300, 0), minimize="max(slope)"))
    assert "elevation (m)" in page.inner_text("#profiles")
    assert page.locator("#legend li").all_inner_texts()[:2] == ["level, within 3%", "6 to 10%"]
    assert np.ptp(pixels(page, RED)[0]) > 0.5


def test_a_reach_shows_its_areas_at_any_width(show, village, tmp_path):
    village.reach(at(0, 0), minimize="length").save(tmp_path / "areas.html", areas=[100, 250])
    page = show(tmp_path / "areas.html")
    assert [row[0] for row in rows(page, "areas")] == ["within 100 m", "within 250 m"]
    for width in (1100, 340):
        page.set_viewport_size({"width": width, "height": 700})
        inner, outer = (pixels(page, colour)[0] for colour in ([70, 3, 159], [245, 140, 50]))
        assert 0.3 < (inner.max() - inner.min()) / (outer.max() - inner.min()) < 0.6
        assert page.evaluate("document.documentElement.scrollWidth") == width


def test_a_notebook_gets_the_report_in_a_frame(show, tmp_path):
    route = narrows.Network({"u": ['"><b>'], "v": ["b"]}).route('"><b>', "b", minimize="count()")
    (tmp_path / "notebook.html").write_text(route.report()._repr_html_(), "utf-8")
    page = show(tmp_path / "notebook.html")
    assert page.frame_locator("iframe").locator("h1").inner_text() == 'Route from "><b> to b'
    assert page.locator("b").count() == 0


def test_results_without_an_answer_say_why(show):
    big = narrows.Network(grid(60, 1))
    for result, status in (
        (FORK.route("east", "west", minimize="time"), "Infeasible"),
        (FORK.alternatives("east", "west", minimize="time"), "Infeasible"),
        (FORK.tradeoff("east", "west", minimize=["time", "sun"]), "Infeasible"),
        (FORK.upgrade(demand=99, **TERMS), "Infeasible"),
        (big.tradeoff(0, 3599, minimize=["a", "b"], time_limit=0), "Stopped"),
        (big.reach(0, minimize="a", limits=["b <= 4000"], time_limit=0), "Stopped"),
        (big.upgrade(0, 3599, capacity="a", cost="b", budget=1e6, time_limit=0), "Stopped"),
    ):
        page = show(result)
        assert page.inner_text("#status").startswith(status)
        assert result.reason[1:] in page.inner_text("#reason")


def test_a_route_of_no_edges_and_nodes_with_no_place_are_no_trouble(show):
    nodes = {"id": [1, 2], "lon": [4.0, 4.1], "lat": [52.0, 52.0]}
    net = narrows.Network({"source": [1, 2], "target": [2, 3], "width": [2, 1]}, nodes=nodes)
    assert len(pixels(show(net.route(1, 3, maximize="min(width)")))[0]) > 0
    assert len(pixels(show(net.route(1, 1, maximize="min(width)")))[0]) == 0


def test_nothing_spills_over_at_phone_width(show):
    for result in (
        TOWN.tradeoff("Station", "Harbour", minimize=["time", "max(slope)", "length"]),
        PIPES.upgrade(budget=20, **TERMS),
    ):
        page = show(result)
        page.set_viewport_size({"width": 340, "height": 700})
        assert len(pixels(page)[0]) > 0
        assert page.evaluate("document.documentElement.scrollWidth") == 340


def test_the_command_writes_a_report_that_credits_openstreetmap(show, run, write, tmp_path):
    streets = write(
        '<osm version="0.6"><node id="1" lat="60" lon="24"/><node id="2" lat="60.001" lon="24.001"/>'
        '<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="footway"/></way></osm>',
        "streets.osm",
    )
    query = ("--profile", "walk", "--from", 1, "--to", 2, "--minimize", "length")
    assert run("route", streets, *query, "-o", tmp_path / "out.html")[0] == 0
    assert "© OpenStreetMap contributors" in show(tmp_path / "out.html").inner_text("footer")


def test_a_design_shows_its_upgrades_their_users_and_each_load(show):
    trips = {"source": ["west", "south"], "target": ["east", "east"], "demand": [3, 1]}
    page = show(FORK.design(trips, **TERMS))
    assert sides(page) == {"north"}
    assert [row[:5] for row in rows(page, "upgrades")] == [
        ["0", "west", "north", "1", "2"],
        ["1", "north", "east", "1", "2"],
    ]
    assert rows(page, "users") == [["0", "west", "east", "3", "3", "0 1"]]
    assert [(row[0], row[4]) for row in rows(page, "loads")] == [("0", "3"), ("1", "3"), ("3", "1")]
    assert "cannot travel" in show(FORK.design(trips, limits=["time <= 1"])).inner_text("header")


def test_a_ranking_shows_its_worst_failure_and_its_table(show):
    trips = {"source": ["west", "north"], "target": ["north", "east"], "demand": [3, 1]}
    page = show(FORK.failures(trips, capacity=3, where="time < 2"))
    x, y = pixels(page, RED)
    assert (x.max() < 0.55, y.max() < 0.55) == (True, True)
    assert rows(page, "failures") == [
        ['edge 0 ("west" to "north")', "3", "75%"],
        ['edge 1 ("north" to "east")', "1", "25%"],
    ]


def test_a_cut_and_a_failure_that_binds_are_marked(show):
    page = show(FORK.disjoint("west", "north", minimize="time"))
    x, y = pixels(page, RED)
    assert (0.2 < x.mean() < 0.5, y.mean() < 0.4, "the cut" in page.inner_text("#legend")) == (True, True, True)
    # The north is too small only once the south has failed.
    trips = {"source": ["west"], "target": ["east"], "demand": [2]}
    page = show(FORK.design(trips, capacity="1 + (time > 1)", failure="edge"))
    assert pixels(page, RED)[1].min() > 0.6
    assert "a failure that binds" in page.inner_text("#legend")
    page = show(FORK.design(trips, capacity=2, where="time < 2", failure="edge"))
    assert all(words in page.inner_text("#legend") for words in ("start", "end", "the failure that cuts it off"))


def test_a_plan_with_amounts_shows_what_each_target_gets(show):
    page = show(FORK.upgrade({"west": 5}, {"north": 1, "east": 9}, **TERMS))
    assert rows(page, "delivered") == [["north", "1", "1"], ["east", "9", "4"]]
    type_budget(page, 1)
    assert [row[0] for row in rows(page, "upgrades")] == ["0"]
