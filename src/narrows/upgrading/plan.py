"""What an upgrade query returns: plain data. The fields that it shows are described in ``narrows.results``."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, ClassVar, cast

import numpy as np

from narrows.control.stopping import Status
from narrows.errors import InputError
from narrows.kernels import LARGEST
from narrows.query.numbers import plain, plain_multiples, shown, to_float
from narrows.routing.deferred import Later, deferring
from narrows.upgrading.cut import cut_of
from narrows.upgrading.problem import Problem, Solution

Number = int | float
_MOST_NAMED = 10


@deferring("delivered")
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
    delivered: dict[Hashable, Number]
    problem: Problem = field(repr=False)
    solution: Solution = field(repr=False)
    cut_rows: list[int] = field(repr=False)  # In the problem's rows.


def make_plan(problem: Problem, solution: Solution, method: str, is_integer: bool) -> PlanRecord:
    flow_unit, money_unit = problem.flow_unit, problem.money_unit
    sizes = solution.flow * flow_unit, solution.cost * money_unit
    if math.isinf(to_float(max(sizes))) or (is_integer and sizes[0] > LARGEST):
        raise InputError(
            "The plan's flow or cost would overflow. Use a larger unit, or lower the budget or max_capacity."
        )

    number = plain if is_integer else shown
    cut = [row for row in cut_of(problem, solution) if row < problem.own_rows]
    if problem.own_rows < problem.graph.edge_count:
        own = solution.rows < problem.own_rows
        solution = solution._replace(rows=solution.rows[own], flows=solution.flows[own], added=solution.added[own])
    solution = _one_way(solution, problem.net.graph.edge_count)

    def multiples(counts: Any, unit: Fraction) -> list[Number]:
        return plain_multiples(counts, unit) if max(sizes) < 2**63 else [number(int(count) * unit) for count in counts]

    flow, cost = number(solution.flow * flow_unit), number(solution.cost * money_unit)
    falls_short = problem.demand is not None and solution.flow < problem.demand
    status: Status = "optimal"
    bound: Number | None = flow if problem.demand is None else cost
    reason = None
    if solution.stopped_by and solution.bound is not None:
        status = "unknown" if falls_short else "feasible"
        bound = number(solution.bound * (flow_unit if problem.demand is None else money_unit))
        reason = f"the {solution.stopped_by} came before a proof"
        reason += " that no cheaper plan has this flow" * (problem.budget is not None and bound == flow)
    elif falls_short:
        status, bound = "infeasible", None
        reason = f"no plan carries the demand{_shortfalls(problem, solution)}; the most possible is {flow}"
    curve = []
    next_unit_cost = None
    if problem.step is None:
        costs, flows = zip(*solution.curve, strict=True)
        curve = list(zip(multiples(costs, money_unit), multiples(flows, flow_unit), strict=True))
        if solution.flow > solution.curve[-1][1]:
            curve.append((cost, flow))
        if solution.next_price is not None and not solution.stopped_by:
            next_unit_cost = number(solution.next_price * money_unit / flow_unit)
    unit = flow_unit / solution.denominator
    upgraded = np.flatnonzero(solution.added)
    graph = problem.net.graph
    rows = graph.rows(solution.rows)
    edge_flows: list[Number] = [0] * graph.edge_count
    signed = np.where(rows == solution.rows, solution.flows, -solution.flows)
    for row, amount in zip(rows.tolist(), multiples(signed, unit), strict=True):
        edge_flows[row] = amount
    return PlanRecord(
        status,
        bound,
        reason,
        flow,
        number(solution.base_flow * flow_unit),
        cost,
        dict(zip(rows[upgraded].tolist(), multiples(solution.added[upgraded], unit), strict=True)),
        edge_flows,
        sorted(row % graph.edge_count for row in cut),
        curve,
        next_unit_cost,
        method,
        cast(dict[Hashable, Number], Later(_delivered, problem, solution, number)),
        problem,
        solution,
        cut,
    )


def _one_way(solution: Solution, edge_count: int) -> Solution:
    """Where each direction is a row, a mix of two flows may use both. Only their difference is needed."""
    if solution.rows.max(initial=0) < edge_count:
        return solution
    _, along, against = np.intersect1d(solution.rows, solution.rows - edge_count, True, return_indices=True)
    needless = np.zeros_like(solution.flows)
    needless[along] = needless[against] = np.minimum(solution.flows[along], solution.flows[against])
    kept, flows, added = solution.flows != needless, solution.flows - needless, solution.added - needless
    return solution._replace(rows=solution.rows[kept], flows=flows[kept], added=np.maximum(added[kept], 0))


def _inflows(problem: Problem, solution: Solution) -> dict[int, Fraction]:
    """By target, less what goes on from there."""
    graph, flows, totals = problem.graph, solution.flows.astype(object), np.zeros(problem.graph.node_count, object)
    np.add.at(totals, graph.head[solution.rows], flows)
    np.subtract.at(totals, graph.tail[solution.rows], flows)
    unit = problem.flow_unit / solution.denominator
    return {node: totals[node] * unit for node in problem.terminals.targets.tolist()}


def _delivered(problem: Problem, solution: Solution, number: Callable[[Fraction], Number]) -> dict[Hashable, Number]:
    return {problem.net.node_id(node): number(flow) for node, flow in _inflows(problem, solution).items()}


def _shortfalls(problem: Problem, solution: Solution) -> str:
    """A part of a reason."""
    inflows = _inflows(problem, solution) if problem.terminals.wants else {}
    lacks = [
        (node, most - inflows[node]) for node, most in problem.terminals.wants if most - inflows[node] > most / 10**9
    ]
    lacks.sort(key=lambda pair: -pair[1])
    named = [f"{problem.net.node_name(node)} goes short by {shown(lack)}" for node, lack in lacks[:_MOST_NAMED]]
    more = [f"and {len(lacks) - len(named):,} more go short too"] * (len(lacks) > len(named))
    return ": " * bool(named) + ", ".join([*named, *more])
