"""The best plans for smaller budgets: those at the breakpoints of a plan's curve, from one more run.

An edge's cost is convex in its flow, and the curve is straight between neighbouring breakpoints. So a mix of their
flows costs no more than the curve says, and is optimal. It is flows that mix, not upgrades: an edge may begin to
need its upgrade part of the way along.
"""

from bisect import bisect_right
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from narrows.control.stopping import stop_condition
from narrows.query.numbers import plain, plain_multiples
from narrows.upgrading.plan import Number, PlanRecord
from narrows.upgrading.planner import supply_for
from narrows.upgrading.spending import flows_at


class Stages(NamedTuple):
    """Optimal plans by rising cost, in the user's units. The first costs nothing, and the last is the plan itself."""

    costs: list[Number]
    throughputs: list[Number]
    #: The problem's rows that any stage upgrades, and the price of a unit of capacity on each.
    rows: list[int]
    prices: list[Number]
    #: For each stage, the flow along each of ``rows``. What exceeds a row's capacity is its upgrade.
    flows: list[list[Number]]
    #: Whether every breakpoint is a stage. Only then is a mix of two neighbours optimal.
    is_whole: bool


def stages_of(plan: PlanRecord, most: int) -> Stages:
    """At most ``most`` stages, which must be 2 or more, of a plan that is not in steps."""
    problem, solution = plan.problem, plan.solution
    assert problem.step is None
    # Free upgrades give two breakpoints at no cost. The later one is what a budget of 0 buys.
    breakpoints = {cost: flow for cost, flow in solution.curve if cost < solution.cost}
    costs = _sample(list(breakpoints), solution.cost, most - 1)
    amounts = [breakpoints[cost] for cost in costs]

    found = []
    is_upgraded = np.zeros(len(problem.capacity), np.bool_)
    is_upgraded[solution.rows[solution.added != 0]] = True
    if amounts:
        start, _ = supply_for(problem, stop_condition(None, None))
        for flows in flows_at(problem, start, solution.base_flow, amounts):
            is_upgraded |= np.abs(flows) > problem.capacity
            used = np.flatnonzero(flows)
            found.append((used, flows[used], problem.flow_unit))
    rows = np.flatnonzero(is_upgraded)

    table = []
    for carrying, units, unit in [*found, (solution.rows, solution.flows, problem.flow_unit / solution.denominator)]:
        along, is_kept = np.zeros(len(rows), units.dtype), is_upgraded[carrying]
        along[rows.searchsorted(carrying[is_kept])] = units[is_kept]
        table.append(plain_multiples(along, unit))
    return Stages(
        [*plain_multiples(costs, problem.money_unit), plan.cost],
        [*plain_multiples(amounts, problem.flow_unit), plan.flow],
        rows.tolist(),
        [plain(price * problem.money_unit / problem.flow_unit) for price in problem.price[rows].tolist()],
        table,
        len(costs) == len(breakpoints),
    )


def _sample(costs: list[int], total: Fraction, most: int) -> list[int]:
    """All of some rising costs, or the last one up to each of ``most`` evenly spread budgets below ``total``."""
    if len(costs) <= most:
        return costs
    return sorted({costs[bisect_right(costs, total * place / most) - 1] for place in range(most)})
