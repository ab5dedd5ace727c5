"""Picks the method for an upgrade from the network's shape and the steps."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from narrows.kernels import CLOSED
from narrows.kernels.stopping import StopCondition
from narrows.upgrading.flow import NetworkSupply
from narrows.upgrading.plan import PlanRecord, make_plan
from narrows.upgrading.problem import Problem
from narrows.upgrading.spending import Supply, spend
from narrows.upgrading.tree import TreeSupply, shape_of


def plan_upgrade(problem: Problem, stopping: StopCondition) -> PlanRecord:
    by_unit = problem if problem.step is None else _in_even_steps(problem)
    if by_unit is None:
        from narrows.upgrading import steps

        return make_plan(problem, steps.solve(problem, stopping), "integer program")
    start, method = supply_for(problem, stopping)
    return make_plan(by_unit, spend(by_unit, start, problem.step is None), method)


def supply_for(problem: Problem, stopping: StopCondition) -> tuple[Callable[[Problem], Supply], str]:
    """What starts a flow on a network of this shape, and the method's name."""
    shape = shape_of(problem)
    if shape is None:
        return partial(NetworkSupply, stopping), "parametric minimum-cost flow"
    return partial(TreeSupply, shape, stopping), "cost curves on a tree"


def _in_even_steps(problem: Problem) -> Problem | None:
    """The problem with one step as its unit, if all edges have the same step and it divides every capacity.

    Least-cost flows are then whole numbers of steps, so the flow methods are exact.
    """
    assert problem.step is not None
    steps = problem.step[problem.max_capacity > problem.capacity]
    step = int(steps[0]) if len(steps) else 1
    if (steps != step).any() or (step > 1 and (problem.capacity[problem.capacity != CLOSED] % step).any()):
        return None
    if step == 1:
        return problem
    capacity, max_capacity = (
        np.where(units == CLOSED, CLOSED, units // step) for units in (problem.capacity, problem.max_capacity)
    )
    return replace(
        problem,
        capacity=capacity,
        max_capacity=max_capacity,
        step=np.ones_like(capacity),
        demand=None if problem.demand is None else Fraction(-(-problem.demand // step)),
        flow_unit=problem.flow_unit * step,
    )
