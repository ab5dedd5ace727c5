"""Picks the method for an upgrade from the network's shape and the steps."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from narrows.kernels import CLOSED, LARGEST, TOO_LARGE
from narrows.kernels.stopping import StopCondition
from narrows.query.numbers import to_float
from narrows.upgrading.flow import network_supply
from narrows.upgrading.plan import PlanRecord, make_plan
from narrows.upgrading.problem import Problem, Solution, TooWideError
from narrows.upgrading.proof import is_proved, suits_steps
from narrows.upgrading.query import UpgradeQuery
from narrows.upgrading.spending import Supply, spend
from narrows.upgrading.tree import TreeSupply, shape_of

#: Up to this many edges, uneven steps are worked on Python's integers, which lets exact branching try first.
_MOST_EDGES_WIDE = 60


def plan_upgrade(query: UpgradeQuery, stopping: StopCondition) -> PlanRecord:
    """In 64 bits if that gives a proof, if need be in a unit that suits the flow; or else on the user's own numbers."""
    values, tries = query.values, []
    with suppress(TooWideError):
        tries.append(first := _solve(query.problem(values.narrow), stopping))
        if not first.is_proved and (flow := first.solution.flow * first.problem.flow_unit):
            tries.append(_solve(query.problem(values.narrow_around(flow)), stopping))
    if not tries or not tries[-1].is_proved:
        tries.append(_solve(query.wide_problem(), stopping))
    problem, solution, method, _ = tries[-1]
    if solution.stopped_by and len(tries) > 1:  # The first plan is a possible one, though nothing bounds the optimum.
        problem, bound = tries[0].problem, math.inf if problem.demand is None else Fraction(0)
        solution = tries[0].solution._replace(stopped_by=solution.stopped_by, bound=bound)
    return make_plan(problem, solution, method, values.is_integer)


class _Found(NamedTuple):
    problem: Problem
    solution: Solution
    method: str
    is_proved: bool = True


def _solve(problem: Problem, stopping: StopCondition) -> _Found:
    by_unit = problem if problem.step is None else _in_even_steps(problem)
    if by_unit is None:
        from narrows.upgrading import steps

        if problem.rounding is not None and (len(problem.price) <= _MOST_EDGES_WIDE or not suits_steps(problem)):
            raise TooWideError
        solution = steps.solve(problem, stopping)
        if problem.rounding and problem.rounding.least_dear < CLOSED:  # A demand, with the dearest steps left out.
            if solution.stopped_by:
                solution = solution._replace(
                    bound=min(solution.bound or Fraction(0), Fraction(problem.rounding.least_dear // 2))
                )
            elif solution.flow < (problem.demand or 0) or 2 * solution.cost > problem.rounding.least_dear:
                raise TooWideError
        return _Found(problem, solution, "integer program")
    start, method = supply_for(problem, stopping)
    solution = spend(by_unit, start, problem.step is None)
    if problem.rounding is None:
        met = _met_as_printed(by_unit, solution)
        return _Found(by_unit, solution, method) if met is None else _solve(replace(by_unit, demand=met), stopping)
    if by_unit is not problem and solution.flow * by_unit.flow_unit > problem.flow_unit * (LARGEST // 2):
        raise TooWideError
    return _Found(by_unit, solution, method, is_proved(by_unit, solution, partial(spend, start=start, divisible=True)))


def _met_as_printed(problem: Problem, solution: Solution) -> Fraction | None:
    """A breakpoint's flow that is reported as the demand, though it is a little less. It meets that demand."""
    demand, unit = problem.demand, problem.flow_unit
    if demand is None or problem.step is not None or not problem.is_noisy:
        return None
    flows = Fraction(solution.curve[-1][1]), solution.flow
    return next((flow for flow in flows if flow < demand and to_float(flow * unit) == to_float(demand * unit)), None)


def supply_for(problem: Problem, stopping: StopCondition) -> tuple[Callable[[Problem], Supply], str]:
    """What starts a flow on a network of this shape, and the method's name."""
    shape = None if problem.rounding is None else shape_of(problem)
    if shape is None:
        return partial(network_supply, stopping), "parametric minimum-cost flow"
    return partial(TreeSupply, shape, stopping), "cost curves on a tree"


def _in_even_steps(problem: Problem) -> Problem | None:
    """The problem with one step as its unit, if all edges have the same step and it divides every capacity.

    Least-cost flows are then whole numbers of steps, so the flow methods are exact.
    """
    assert problem.step is not None
    steps = problem.step[problem.max_capacity > problem.capacity]
    step = int(steps[0]) if len(steps) else 1
    if (steps != step).any() or (step > 1 and (problem.capacity[problem.capacity < problem.no_limit - 1] % step).any()):
        return None
    if step == 1:
        return problem
    if step == TOO_LARGE and problem.rounding is not None:
        raise TooWideError
    capacity, max_capacity = (
        np.where(units >= problem.no_limit - 1, units, units // step)
        for units in (problem.capacity, problem.max_capacity)
    )
    return replace(
        problem,
        capacity=capacity,
        max_capacity=max_capacity,
        step=np.ones_like(capacity),
        demand=None if problem.demand is None else Fraction(-(-problem.demand // step)),
        flow_unit=problem.flow_unit * step,
    )
