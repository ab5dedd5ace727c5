"""Designs that survive failures, build costs, and the losses of failures."""

import copy
import itertools
import json
import math
import random
from collections import Counter
from pathlib import Path

import pytest

import narrows
from narrows.designing import losses, modular, pricing, routers
from narrows.kernels import StoppedError
from narrows.lp import FAILED
from tests.designs import check_losses, check_seed, random_failing_case

#: A ring A B C D, with a spur from D to E. Two cables leave A in one duct.
RING = {
    "source": list("ABCDD"),
    "target": list("BCDAE"),
    "capacity": [10, 10, 4, 4, 10],
    "km": [1, 1, 5, 5, 1],
    "duct": ["north", None, None, "north", None],
}
PLACES = {"id": list("ABCDE"), "lon": [10, 10.1, 10.1, 10, 9.9], "lat": [50, 50, 50.1, 50.1, 50.2]}
ACROSS = {"source": ["A"], "target": ["C"], "demand": [9]}
TWO = {"source": ["A", "D"], "target": ["C", "E"], "demand": [9, 2]}


@pytest.fixture
def ring():
    return narrows.Network(RING, PLACES, directed=False)


@pytest.mark.parametrize(("kinds", "count"), [(0, 30), (1, 12), (2, 6)])
def test_small_designs_agree_with_a_program_over_every_route(kinds, count):
    designs = filter(None, (check_seed(seed, kinds, random_failing_case) for seed in range(count)))
    seen = Counter((design.status, bool(design.upgrades)) for design in designs)
    assert seen["optimal", True] >= count / 6


def test_the_general_method_agrees_too(monkeypatch):
    monkeypatch.setattr(routers, "_MOST_LINKS", 0)
    designs = [check_seed(seed, 0, random_failing_case) for seed in range(500, 516)]
    assert sum(bool(design and design.binding and design.upgrades) for design in designs) > 1


def test_small_losses_agree_with_a_program_over_every_route():
    results = [check_losses(seed) for seed in range(24)]
    assert sum(result["lost"][0] > result.base_lost for result in results) > 8


def test_a_design_that_is_stopped_still_survives_and_has_a_true_bound(monkeypatch):
    left = [0]
    cheapest = pricing.Pricer.cheapest

    def counted(self, *arguments, **keywords):
        left[0] -= 1
        if left[0] < 0:
            self.stopping.restart(0)
            self.stopping.check()
        return cheapest(self, *arguments, **keywords)

    monkeypatch.setattr(pricing.Pricer, "cheapest", counted)
    seen = Counter()
    for seed in range(20):
        case, _ = random_failing_case(random.Random(seed), seed % 2)
        best = case.solve(1)
        for left[0] in (2, 6, 9, 14) if best else ():
            design = case.design(time_limit=100)
            case.check(design)
            seen[design.status] += 1
            assert design.bound <= best * (1 + 1e-6)
    assert min(seen["unknown"], seen["feasible"]) > 0


def test_the_reason_names_the_failure_and_the_demand_that_it_cuts_off(ring):
    spur = ring.design(TWO, failure="edge")
    assert (spur.status, spur.binding) == ("infeasible", [("edge", 4)])
    assert spur.reason.startswith('the demand from "D" to "E"')
    assert spur.reason.endswith('if edge 4 ("D" to "E") fails: no route is left')
    assert 'if duct "north" fails' in ring.design(ACROSS, failure="duct").reason
    assert ring.design(ACROSS, failure="edge", limits=["km <= 2 * best"]).reason.endswith("meets its limits")
    capped = ring.design(ACROSS, failure="edge", max_capacity="capacity + 2")
    assert (capped.status, capped.share) == ("infeasible", pytest.approx(6 / 9))
    assert " if edge " in capped.reason


def test_capacity_that_only_a_failure_needs_is_in_the_table(ring):
    design = ring.design(ACROSS, cost="km", failure="edge")
    assert (design.cost, design.upgrades, design.base_share) == (50, {2: 5, 3: 5}, pytest.approx(4 / 9))
    assert design.to_table().filter(edge=2).select("added", "peak_load").rows() == [(5, 9)]
    assert "Failures that bind: edge" in str(design)


def test_a_build_cost_is_paid_once_for_an_edge_with_a_capacity_each_way():
    edges = {
        "source": ["A"],
        "target": ["B"],
        "capacity": [1],
        "reverse_capacity": [2],
        "cost": [1],
        "reverse_cost": [1],
    }
    both_ways = {"source": ["A", "B"], "target": ["B", "A"], "demand": [5, 5]}
    net = narrows.Network(edges)
    assert net.design(both_ways, build_cost=100).cost == 100 + 4 + 3
    assert net.design(both_ways, build_cost=100, step=2).cost == 100 + 2 + 2


@pytest.mark.parametrize("step", [None, 2])
def test_a_failure_binds_if_it_needs_an_edge_that_costs_only_its_building(step):
    # The direct edge serves the intact network for 1. Only its failure needs the way round, for 2 + 4.
    edges = {"source": list("AAB"), "target": list("CBC"), "capacity": [0, 0, 0], "dig": [1, 2, 4]}
    net = narrows.Network(edges, directed=False)
    design = net.design(ACROSS, cost=0, step=step, build_cost="dig", failure="edge")
    assert design.cost == 7
    assert ("edge", 0) in design.binding


def test_free_capacity_hides_no_failure_that_needs_a_built_edge():
    # Edge 3 is the only one without enough capacity, and only the failure of edge 0 or 1 sends anything over it.
    edges = {"source": list("ABCD"), "target": list("BCDA"), "capacity": [20, 20, 20, 0]}
    demands = {"source": ["A", "A"], "target": ["C", "B"], "demand": [9, 2]}
    design = narrows.Network(edges, directed=False).design(demands, cost=0, build_cost=5, failure="edge")
    assert design.cost == 5
    assert design.binding in ([("edge", 0)], [("edge", 1)])


def test_free_capacity_on_the_backbone_binds_as_one_huge_module_does():
    examples = Path(__file__).parents[2] / "examples"
    net = narrows.read(examples / "backbone.csv", directed=False)
    question = {"capacity": "bandwidth", "failure": "edge"}
    built = net.design(examples / "traffic.csv", cost=0, build_cost="delay", **question)
    bought = net.design(examples / "traffic.csv", cost="delay", step=1000, **question)
    assert built.cost == bought.cost == 9 + 10 + 6 + 7 + 3
    assert built.binding == bought.binding == [("edge", 5), ("edge", 6)]


@pytest.mark.parametrize("terms", [{}, {"step": 1}, {"build_cost": 1}])
@pytest.mark.parametrize("question", [{"budget": 60}, {}])
def test_the_failure_that_holds_the_share_at_a_max_capacity_binds(terms, question):
    # With any other edge cut, edge 0 carries at most 8 of 10. With edge 0 cut, the others add 8 + 3 + 8 at 2 each.
    edges = {"source": [0, 1, 2, 3], "target": [1, 2, 3, 0], "capacity": [2, 0, 5, 0], "price": [0, 2, 2, 2]}
    net = narrows.Network(edges | {"most": [8, 100, 105, 100]}, directed=False)
    demand = {"source": [1], "target": [0], "demand": [10]}
    design = net.design(demand, cost="price", max_capacity="most", failure="edge", **terms, **question)
    assert (design.share, design.cost) == pytest.approx((0.8, 42 if "build_cost" in terms else 38))
    assert design.binding[0] == ("edge", 0)
    holding = [row for _, row in design.binding[1:]]
    assert holding
    if not question:
        assert any(f"if edge {row} " in design.reason for row in holding)


def test_a_ranking_says_first_that_nothing_is_carried_today(ring):
    headline, advice = str(ring.failures(TWO, capacity=0)).splitlines()
    assert headline == "optimal: nothing is carried even today: all 11 is lost with no failure"
    assert "capacity= (--capacity)" in advice
    assert "nothing is carried" not in str(ring.failures(TWO, capacity=1))


@pytest.mark.parametrize(
    ("question", "cause"), [({"limits": ["km <= 0.5"]}, "km <= 0.5"), ({"where": "km > 9"}, "km > 9")]
)
def test_a_ranking_blames_no_capacity_if_no_route_is_allowed(ring, question, cause):
    _, note = str(ring.failures(TWO, **question)).splitlines()
    assert note.startswith('No demand has a route. For one, the demand from "A" to "C"')
    assert cause in note


@pytest.mark.parametrize("large", [10**9, 10**12, 1e30])
def test_a_demand_that_is_cut_off_is_a_loss_beside_any_other(ring, large):
    result = ring.failures(TWO | {"demand": [large, 1]}, capacity=math.inf)
    assert result.select("failed", "lost").rows() == [(4, 1), (0, 0), (1, 0), (2, 0), (3, 0)]


@pytest.mark.parametrize("capacity", [10**4, 10**9, 10**10])
def test_a_failure_binds_if_it_needs_only_the_last_unit(capacity):
    net = narrows.Network({"source": list("ABA"), "target": list("BCC"), "capacity": [capacity] * 3}, directed=False)
    design = net.design(ACROSS | {"demand": [capacity + 1]}, step=10, failure="edge")
    assert design.cost == 3
    assert design.binding in ([("edge", 0), ("edge", 2)], [("edge", 1), ("edge", 2)])


def test_failures_of_edges_that_no_route_takes_need_no_router(monkeypatch):
    scenarios = set()
    make = routers.Router
    monkeypatch.setattr(routers, "Router", lambda *own: scenarios.add(own[1]) or make(*own))
    tail = {"source": ["E", *range(39)], "target": range(40), "capacity": [1] * 40, "km": [1] * 40}
    edges = {name: [*RING[name], *(map(str, own) if name in ACROSS else own)] for name, own in tail.items()}
    design = narrows.Network(edges, directed=False).design(ACROSS | {"demand": [12]}, cost="km", failure="edge")
    assert design.cost == 2 * 2 + 2 * 8 * 5
    assert scenarios <= {0, 1, 2, 3, 4}


def test_endless_room_today_is_said_in_words(ring):
    assert str(ring.design(ACROSS, capacity=math.inf)).endswith("100% of 1 demand (today has room for any amount)")


@pytest.mark.parametrize("argument", ["capacity", "cost", "build_cost"])
def test_a_negative_number_as_text_blames_no_row(ring, argument):
    with pytest.raises(narrows.InputError, match=rf"^-1 is negative\. The {argument} cannot"):
        ring.design(ACROSS, **{argument: "-1"})


def test_a_flag_of_0_and_1_as_risks_gets_a_warning():
    net = narrows.Network(RING | {"bridge": [0, 1, 0, 0, 1]}, directed=False)
    with pytest.warns(UserWarning, match='In the column "bridge", 0 is taken as a risk'):
        net.failures(TWO, failure="bridge")


def test_a_copy_of_a_ranking_is_whole(ring):
    result = ring.failures(TWO)
    for twin in (copy.copy(result), copy.deepcopy(result)):
        assert (twin.total, twin.rows(), str(twin)) == (11, result.rows(), str(result))


def test_pictures_name_an_edges_ends_and_mark_a_demand_that_is_cut_off(ring):
    ax, bars = ring.failures(TWO, failure="node").plot().figure.axes[:2]
    assert "D to E\nedge 4" in [label.get_text() for label in bars.get_yticklabels()]
    assert "other nodes" in ax.get_legend_handles_labels()[1]
    ax = ring.design(TWO, failure="edge").plot().figure.axes[0]
    marks = {each.get_label(): each.get_offsets().tolist() for each in ax.collections}
    assert (marks["start"], marks["end"]) == ([[10, 50.1]], [[9.9, 50.2]])
    assert marks["the failure that cuts it off"] == [pytest.approx([9.95, 50.15])]


@pytest.mark.parametrize("terms", [{"step": 90}, {"cost": 0, "build_cost": 1, "max_capacity": 90}])
@pytest.mark.parametrize(("failure", "budget", "share"), [(None, 4, 0), (None, 5, 18), ("edge", 5, 0), ("edge", 6, 10)])
def test_a_budget_that_barely_joins_a_new_network(terms, failure, budget, share):
    # Five edges make a star, in which each carries 5 demands. Six make a ring; once it is cut, its middle carries 9.
    sources, targets = zip(*itertools.combinations(range(6), 2), strict=True)
    pairs = {"source": sources, "target": targets}
    net = narrows.Network(pairs, directed=False)
    design = net.design(pairs | {"demand": [1] * 15}, capacity=0, failure=failure, budget=budget, **terms)
    assert (design.status, design.share) == ("optimal", pytest.approx(share))


def test_a_probe_that_is_beyond_the_solver_does_not_end_the_search(ring, monkeypatch):
    failed = []

    def fail(self, share, *_):
        self._needed_share, self.bound = share, 0
        failed.append(share)
        raise StoppedError(FAILED)

    monkeypatch.setattr(modular.Modular, "probe", fail)
    design = ring.design(ACROSS, cost="km", step=4, budget=19, failure="edge")
    assert (design.status, design.share, bool(failed)) == ("optimal", pytest.approx(8 / 9), True)


def test_a_first_plan_that_is_the_only_best_one_is_proved():
    edges = {
        "source": [0, 1, 2, 3, 2, 2, 2],
        "target": [1, 2, 3, 0, 1, 3, 1],
        "capacity": [2000, 2000, 5000, 2000, 2000, 5000, 1000],
        "time": [4, 1, 2, 4, 1, 1, 2.5],
        "price": [1, 2, 2, 5, 2, 9, 9],
        "trench": [30000, 30000, 30000, 2000, 2000, 2000, 30000],
    }
    demands = {"source": [2], "target": [1], "demand": [9000]}
    design = narrows.Network(edges).design(demands, cost="price", build_cost="trench", limits="time >= 2", budget=34000)
    # The last edge's trench leaves 4,000 for its capacity. Two trenches would leave too little for the way round.
    assert (design.status, design.share) == ("optimal", pytest.approx((3000 + 4000 / 9) / 9000))


def test_a_budget_below_every_build_cost_carries_nothing():
    net = narrows.Network({"source": ["A", "B"], "target": ["B", "C"], "capacity": [0, 0]})
    design = net.design(ACROSS, build_cost=5, budget=8)
    assert (design.status, design.share, design.cost) == ("optimal", 0, 0)
    assert net.design(ACROSS, build_cost=5, budget=19).share == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [({"build_cost": -1}, "build_cost"), ({"build_cost": "km - 2"}, "build_cost"), ({"failure": "ducts"}, "ducts")],
)
def test_bad_arguments_are_named(ring, arguments, words):
    with pytest.raises(narrows.InputError, match=words):
        ring.design(ACROSS, **arguments)


def test_failures_that_both_cut_the_network_are_told_apart(ring):
    result = ring.failures(TWO, failure="duct")
    assert result.select("kind", "failed").rows()[:4] == [
        ("risk", "north"),
        ("edge", "0"),
        ("edge", "1"),
        ("edge", "4"),
    ]
    assert result["lost"].to_list() == [9, 5, 5, 2, 0, 0]
    assert ring.failures(TWO, capacity=math.inf)["lost"].to_list() == [2, 0, 0, 0, 0]
    at_d = ring.failures(TWO, failure="node").filter(failed="D")
    assert at_d.select("lost", "at_node", "edges").rows() == [(2, 2, [2, 3, 4])]


def test_a_failure_that_cuts_no_route_takes_no_search(ring, monkeypatch):
    searched = []
    least_loss = losses._Ranking._least_loss
    monkeypatch.setattr(losses._Ranking, "_least_loss", lambda *own: searched.append(own[1]) or least_loss(*own))
    assert ring.failures({"source": ["D"], "target": ["E"], "demand": [1]})["lost"].to_list() == [1, 0, 0, 0, 0]
    assert searched == [0, 5]


@pytest.mark.parametrize("failure", ["edge", "node", "duct"])
def test_a_ranking_is_written_in_every_form(ring, failure, tmp_path):
    result = ring.failures(TWO, failure=failure)
    for ending in ("csv", "parquet", "geojson", "gpkg", "json", "txt", "html", *["svg"] * (failure == "node")):
        result.save(tmp_path / f"losses.{ending}")
    features = json.loads((tmp_path / "losses.geojson").read_text())["features"]
    assert [feature["properties"]["lost"] for feature in features] == result["lost"].to_list()
    assert result.to_geopandas()["lost"].tolist() == result["lost"].to_list()
    assert "the worst" in result._repr_html_()
    if failure == "node":
        assert "the worst failure" in (tmp_path / "losses.svg").read_text()
