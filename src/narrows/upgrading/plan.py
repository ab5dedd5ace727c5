"""What an upgrade query returns: plain data. The fields that it shows are described in ``narrows.results``."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from narrows.control.stopping import Status
from narrows.query.numbers import plain, plain_multiples
from narrows.upgrading.cut import cut_of
from narrows.upgrading.problem import Problem, Solution

Number = int | float


@dataclass
class PlanRecord:
    kind: ClassVar[str] = "plan"
    status: Status
    bound: Number | None
    reason: str | None
    flow: Number
    base_flow: Number
    cost: Number
    upgrades: dict[int, Number]
    flows: list[Number]
    cut: list[int]
    curve: list[tuple[Number, Number]]
    next_unit_cost: Number | None
    method: str
    problem: Problem = field(repr=False)
    solution: Solution = field(repr=False)
    cut_rows: list[int] = field(repr=False)  # In the problem's rows.


def make_plan(problem: Problem, solution: Solution, method: str) -> PlanRecord:
    flow_unit, money_unit = problem.flow_unit, problem.money_unit
    flow, cost = plain(solution.flow * flow_unit), plain(solution.cost * money_unit)
    falls_short = problem.demand is not None and solution.flow < problem.demand
    status: Status = "optimal"
    bound: Number | None = flow if problem.demand is None else cost
    reason = None
    if solution.stopped_by and solution.bound is not None:
        status = "unknown" if falls_short else "feasible"
        bound = plain(solution.bound * (flow_unit if problem.demand is None else money_unit))
        reason = f"the {solution.stopped_by} came before a proof"
    elif falls_short:
        status, bound = "infeasible", None
        reason = f"no plan carries the demand; the most possible is {flow}"
    curve = []
    next_unit_cost = None
    if problem.step is None:
        costs, flows = zip(*solution.curve, strict=True)
        curve = list(zip(plain_multiples(costs, money_unit), plain_multiples(flows, flow_unit), strict=True))
        if solution.flow > solution.curve[-1][1]:
            curve.append((cost, flow))
        if solution.next_price is not None and not solution.stopped_by:
            next_unit_cost = plain(solution.next_price * money_unit / flow_unit)
    unit = flow_unit / solution.denominator
    upgraded = np.flatnonzero(solution.added)
    graph = problem.net.graph
    rows = graph.rows(solution.rows)
    edge_flows: list[Number] = [0] * graph.edge_count
    signed = np.where(rows == solution.rows, solution.flows, -solution.flows)
    for row, amount in zip(rows.tolist(), plain_multiples(signed, unit), strict=True):
        edge_flows[row] = amount
    cut = cut_of(problem, solution)
    return PlanRecord(
        status,
        bound,
        reason,
        flow,
        plain(solution.base_flow * flow_unit),
        cost,
        dict(zip(rows[upgraded].tolist(), plain_multiples(solution.added[upgraded], unit), strict=True)),
        edge_flows,
        sorted(row % graph.edge_count for row in cut),
        curve,
        next_unit_cost,
        method,
        problem,
        solution,
        cut,
    )
