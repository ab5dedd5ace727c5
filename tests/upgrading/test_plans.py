import math
import re
from decimal import Decimal

import pytest

import narrows
from tests.flows import Case
from tests.paths import grid

EDGES = {
    "source": ["well", "spring", "tank", "tank"],
    "target": ["tank", "tank", "town", "farm"],
    "capacity": [4, 1, 2, 1],
    "limit": [6, 1, 10, 1],
    "price": [3, 1, 2, 0],
}
NET = narrows.Network(EDGES)


def test_ends_default_to_the_nodes_with_no_edge_in_or_out():
    plan = NET.upgrade()
    assert (plan.flow, plan.cut, plan.curve, plan.next_unit_cost) == (3, [2, 3], [(0, 3)], None)
    assert NET.upgrade(where="target != 'farm'").flow == 2


def test_a_budget_buys_parts_of_units_and_gives_the_curve():
    plan = NET.upgrade(budget=6.5, max_capacity="limit", cost="price")
    assert (plan.flow, plan.cost, plan.upgrades) == (5.5, 6.5, {0: 0.5, 2: 2.5})
    assert (plan.curve, plan.next_unit_cost) == ([(0, 3), (4, 5), (6.5, 5.5)], 5)


def test_a_demand_out_of_reach_gives_the_most_possible_and_its_cut():
    plan = NET.upgrade(demand=9, max_capacity="limit", cost="price")
    assert (plan.status, plan.flow, plan.cut, plan.bound) == ("infeasible", 7, [0, 1], None)
    assert plan.reason.endswith("the most possible is 7")
    assert NET.upgrade(budget=math.inf, max_capacity="limit", cost="price").cost == plan.cost == 14


def test_infinite_capacity_never_binds_and_an_infinite_price_is_never_paid():
    net = narrows.Network(
        {"source": [0, 1, 1], "target": [1, 2, 2], "capacity": [math.inf, 1, 1], "p": [1, math.inf, 2]}
    )
    assert net.upgrade(0, 2, budget=6, cost="p").upgrades == {2: 3}


def test_free_unbounded_upgrades_can_meet_a_demand():
    plan = NET.upgrade("well", "town", demand=2.5, cost=0)
    assert (plan.flow, plan.base_flow, plan.cost, plan.upgrades) == (2.5, 2, 0, {2: 0.5})


@pytest.mark.parametrize("ceiling", [1e12, 1e15, 10**18, 1e300, "limit"])
@pytest.mark.parametrize("third", [(0, 2), (2, 0)], ids=["network", "tree"])
def test_a_vast_ceiling_costs_the_capacities_no_digits(ceiling, third):
    edges = {
        "source": [0, 1, third[0]],
        "target": [1, 2, third[1]],
        "capacity": [0.125, 2 / 3, 0],
        "limit": [1e17, 3.5, 0],
    }
    plan = narrows.Network(edges).upgrade(0, 2, budget=0.25, max_capacity=ceiling, where="source != 2")
    assert (plan.base_flow, plan.flow) == (0.125, 0.375)


@pytest.mark.parametrize("amount", [3e7, 1e30])
@pytest.mark.parametrize("count", [2, 3], ids=["tree", "network"])
def test_a_flow_far_beyond_the_capacities_does_not_overflow(amount, count):
    edges = {"source": [0, 1, 1][:count], "target": [1, 2, 0][:count], "capacity": [1 / 3, 2, 1][:count]}
    plan = narrows.Network(edges).upgrade(0, 2, budget=amount)
    assert (plan.cost, plan.flow) == (pytest.approx(amount), pytest.approx((amount + 7 / 3) / 2, rel=1e-14))
    assert plan.cut in ([0], [1])
    assert narrows.Network(edges).upgrade(0, 2, demand=amount).cost == pytest.approx(2 * amount - 7 / 3, rel=1e-14)


def test_a_vast_budget_fills_a_vast_ceiling():
    plan = NET.upgrade(budget=1e30, max_capacity=1e25)
    assert (plan.status, plan.flow) == ("optimal", 2e25)


def test_long_decimals_give_a_plan_within_the_budget():
    edges = grid(8, 1, ["capacity", "price"])
    edges |= {"capacity": edges["capacity"] ** 0.5, "price": edges["price"] / math.pi, "limit": [math.inf] * 224}
    plan = narrows.Network(edges).upgrade(0, 63, budget=1234.5, cost="price")
    case = Case(edges, [0], [63], True)
    case.check(plan)
    assert (plan.cost, plan.flow) == (1234.5, pytest.approx(case.solve(budget=1234.5)))


@pytest.mark.parametrize("seconds", [0, 1e-3, 1e-2])
def test_a_stopped_flow_is_sound_and_bounded(seconds):
    net = narrows.Network(grid(60, 1, ["capacity", "price"]))
    best, stopped = (net.upgrade(0, 3599, budget=10**7, cost="price", time_limit=t) for t in (None, seconds))
    assert stopped.flow <= best.flow <= stopped.bound
    assert stopped.flows[0] + stopped.flows[3540] == pytest.approx(stopped.flow)  # The two edges out of node 0.


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ({"budget": 1, "demand": 1}, "not both"),
        ({"budget": -1}, "budget is -1"),
        ({"budget": math.nan}, "must be a number"),
        ({"demand": "7"}, "must be a number"),
        ({"demand": math.inf}, "must be finite"),
        ({"budget": 1, "max_capacity": 3}, "row 0: max_capacity is 3, below the capacity of 4"),
        ({"capacity": "capacity - 2"}, 'row 1: "capacity - 2" is -1'),
        ({"budget": 1, "cost": "price - 1"}, "row 3"),
        ({"budget": 1, "step": 0}, "step must be above 0"),
        ({"budget": 1, "step": math.inf}, "step is infinite"),
        ({"capacity": "capcity"}, 'Did you mean "capacity"'),
        ({"source": ["well", "tank"], "target": "tank"}, 'Node "tank" is both'),
        ({"source": []}, "is empty"),
        ({"source": "wel"}, 'Did you mean "well"'),
        ({"budget": 1, "cost": 0}, 'row 0: nothing bounds the flow from "well" to "town" along rows 0, 2'),
        ({"capacity": math.inf}, "nothing bounds the flow"),
        ({"budget": math.inf}, "nothing bounds the flow"),
        ({"budget": 1e30, "step": 1}, "overflow"),
        ({"budget": Decimal("sNaN")}, "must be a number"),
        ({"capacity": 2**62}, "overflow"),
    ],
)
def test_bad_query_is_refused_with_its_cause(query, message):
    with pytest.raises(narrows.InputError, match=re.escape(message)):
        NET.upgrade(**query)


def test_an_undirected_network_needs_its_ends_named():
    with pytest.raises(narrows.InputError, match="No source is named"):
        narrows.Network(EDGES, directed=False).upgrade()


def test_values_may_depend_on_the_direction_of_flow():
    net = narrows.Network(EDGES, directed=False)
    plan = net.upgrade("town", "well", budget=10, cost="1 + 4 * (source.id == 'town')")
    assert (plan.flows, plan.upgrades, plan.cost) == ([-4, 0, -4, 0], {2: 2}, 10)
    assert "town  tank" in str(plan)
