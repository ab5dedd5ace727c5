"""The result of an upgrade query."""

from collections.abc import Hashable
from dataclasses import dataclass, field

from narrows.control.stopping import Status
from narrows.results.shown import Shown
from narrows.routing.deferred import deferring
from narrows.upgrading.plan import Number, PlanRecord


@deferring("delivered")
@dataclass(frozen=True)
class Plan(Shown):
    """What to upgrade, and what that buys. Printing it gives a readable summary.

    Attributes:
        status: "optimal" or "infeasible", both proved; after a time limit, "feasible" or "unknown". An
            infeasible plan is the cheapest one that carries the most that is possible.
        bound: The most flow that the budget can buy, or the least that the demand can cost. None if infeasible.
        reason: Why the demand cannot be met, or what stopped the search. None if the plan is optimal.
        flow: The throughput after the upgrade.
        base_flow: The throughput before it.
        cost: The money spent: the least that reaches ``flow``.
        upgrades: The capacity added, by edge row number.
        flows: The flow on every edge; negative where an undirected edge runs against its row.
        cut: The rows of the edges that hold the flow back after the upgrade.
        curve: The (cost, flow) breakpoints from no spending up to this plan. Empty for upgrades in steps.
        next_unit_cost: The price per unit of any further flow. None in steps, or if there can be no more.
        method: The method that the planner chose. For information only: names may change.
        delivered: The flow that each target takes, by its id.
    """

    __module__ = "narrows"

    status: Status
    bound: Number | None
    reason: str | None
    flow: Number
    base_flow: Number
    cost: Number
    upgrades: dict[int, Number]
    flows: list[Number] = field(repr=False)
    cut: list[int]
    curve: list[tuple[Number, Number]] = field(repr=False)
    next_unit_cost: Number | None
    method: str
    _record: PlanRecord = field(repr=False, compare=False)
    delivered: dict[Hashable, Number] = field(default_factory=dict, repr=False)
