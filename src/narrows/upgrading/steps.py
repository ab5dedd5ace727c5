"""Upgrades in uneven steps. HiGHS proposes plans; only what exact arithmetic confirms is kept.

The same problem with divisible capacity gives a bound and, rounded up, a first plan. HiGHS then finds the most
flow for the budget, and the least cost of that flow. A proposal that leaned on a tolerance is ruled out by a
constraint of its own, and the program is solved again.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from narrows.control import progress
from narrows.control.stopping import stop_condition
from narrows.kernels import CLOSED, LARGEST, StoppedError
from narrows.kernels.stopping import StopCondition
from narrows.query.resource import Longs
from narrows.upgrading.cut import cut_of
from narrows.upgrading.flow import NetworkSupply
from narrows.upgrading.problem import Problem, Solution
from narrows.upgrading.spending import spend

_ROUNDING_ATTEMPTS = 8
#: How far HiGHS's bounds are trusted, as a share of their size.
_TOLERANCE = 1e-9
#: Where that leaves the last unit in doubt, this many plans that HiGHS cannot tell apart are compared exactly.
_MOST_NEAR_TIES = 30


class _Checked(NamedTuple):
    """Steps, with their exact cost and a maximum flow of the upgraded network that uses them all."""

    steps: Longs
    cost: int
    flow: int
    solution: Solution


def solve(problem: Problem, stopping: StopCondition) -> Solution:
    return _Search(problem, stopping).solution()


class _Search:
    def __init__(self, problem: Problem, stopping: StopCondition) -> None:
        assert problem.step is not None
        self.problem = problem
        self.step = problem.step
        self.stopping = stopping
        #: The flow whose least cost is sought; None while that is still the most flow that is sought.
        self.needed: int | None = None
        self.most_flow: float = math.inf
        self.least_cost = 0
        progress.describe(lambda: self.describe() if hasattr(self, "best") else "today's flow")
        self.best = self.today = self.check(np.zeros_like(self.step))

    def solution(self) -> Solution:
        problem, stopped_by = self.problem, None
        try:
            if problem.demand is None:
                self.find_most_flow()
            self.find_least_cost(self.best.flow if problem.demand is None else int(problem.demand))
        except StoppedError as stop:
            stopped_by = str(stop)
        bound = self.most_flow if problem.demand is None else self.least_cost
        if problem.demand is not None and self.needed is not None and self.best.flow >= self.needed < problem.demand:
            stopped_by = None  # The demand is proved out of reach, whatever the least cost of the most flow is.
        return self.best.solution._replace(
            base_flow=self.today.flow,
            cost=Fraction(self.best.cost),
            added=(self.best.steps * self.step)[self.best.solution.rows],
            stopped_by=stopped_by,
            bound=bound if bound == math.inf else Fraction(bound),
        )

    def describe(self) -> str:
        flow, money = self.problem.flow_unit, self.problem.money_unit
        if self.needed is None:
            return f"flow {float(self.best.flow * flow):g}, at most {self.most_flow * float(flow):g}"
        return f"cost {float(self.best.cost * money):g}, at least {float(self.least_cost * money):g}"

    def find_most_flow(self) -> None:
        relaxed, _ = self.divisible(budget=self.problem.budget)
        self.most_flow = math.floor(relaxed.flow)
        low, high = self.today.flow, math.floor(relaxed.flow)
        for attempt in range(_ROUNDING_ATTEMPTS):
            if low >= high:
                break
            flow = (low + high + 1) // 2 if attempt else high
            if self.consider(self.steps_for(self.divisible(demand=flow)[0])) is None:
                high = flow - 1
            low = self.best.flow
        self.optimise(lambda: self.best.flow >= self.most_flow)
        self.most_flow = self.best.flow

    def find_least_cost(self, flow: int) -> None:
        relaxed, money_scale = self.divisible(demand=flow)
        self.needed = min(flow, math.floor(relaxed.flow))
        self.least_cost = math.ceil(relaxed.cost / money_scale)
        self.consider(self.steps_for(relaxed))
        self.optimise(lambda: self.best.cost <= self.least_cost)

    def divisible(self, budget: Fraction | None = None, demand: int | None = None) -> tuple[Solution, Fraction]:
        """The optimum if parts of steps were sold, at prices rounded down; and what its money is multiplied by."""
        problem = self.problem
        shares = problem.price / self.step
        scale = Fraction(2) ** math.floor(math.log2(LARGEST / 8 / (shares.sum() or 1)))
        price = (shares * float(scale) * (1 - 1e-15)).astype(np.int64)
        max_capacity = problem.max_capacity
        if budget is not None:  # No edge can have more steps than the whole budget buys.
            affordable = self.affordable()
            is_bounded = affordable < (LARGEST // 4) // self.step
            max_capacity = np.where(
                is_bounded,
                np.minimum(max_capacity, problem.capacity + affordable * is_bounded * self.step),
                max_capacity,
            )
        relaxed = replace(
            problem,
            price=price,
            max_capacity=max_capacity,
            step=None,
            budget=budget and budget * scale,
            demand=None if demand is None else Fraction(demand),
        )
        solution = spend(relaxed, partial(NetworkSupply, self.stopping), divisible=False)
        if solution.stopped_by:
            raise StoppedError(solution.stopped_by)
        return solution, scale

    def affordable(self) -> Longs:
        budget, price = self.problem.budget, self.problem.price
        if budget is None or budget >= CLOSED:
            return np.full_like(price, CLOSED)
        return np.where(price > 0, math.floor(budget) // np.maximum(price, 1), CLOSED)

    def steps_for(self, solution: Solution) -> Longs:
        """The fewest steps that carry some whole flows."""
        flows = np.zeros_like(self.step)
        flows[solution.rows] = np.abs(solution.flows)
        return self.steps_up_to(flows)

    def steps_up_to(self, capacity: Longs) -> Longs:
        steps: Longs = -(-(capacity - self.problem.capacity).clip(min=0) // self.step)
        return steps

    def cost_of(self, steps: Longs) -> int:
        rows = np.flatnonzero(steps)
        return sum(map(int.__mul__, steps[rows].tolist(), self.problem.price[rows].tolist()))

    def upgraded(self, steps: Longs) -> Problem:
        capacity = self.problem.capacity + steps * self.step
        nothing = np.zeros_like(capacity)
        return replace(self.problem, capacity=capacity, max_capacity=capacity, price=nothing, budget=None, demand=None)

    def check(self, steps: Longs) -> _Checked:
        """Checking is exempt from the time limit, or a late proposal would be lost."""
        supply = partial(NetworkSupply, stop_condition(None, None))
        while True:
            solution = spend(self.upgraded(steps), supply, divisible=False)
            used = self.steps_for(solution)
            if np.array_equal(used, steps):
                return _Checked(steps, self.cost_of(steps), int(solution.flow), solution)
            steps = used

    def consider(self, steps: Longs) -> _Checked | None:
        """Keep a plan if it is the best so far. None if it is over the budget."""
        if self.problem.budget is not None and self.cost_of(steps) > self.problem.budget:
            return None
        checked = self.check(steps)
        self.best = min(self.best, checked, key=lambda plan: (-min(plan.flow, self.needed or plan.flow), plan.cost))
        return checked

    def optimise(self, is_proved: Callable[[], bool]) -> None:
        if is_proved():
            return
        from narrows.upgrading.program import Program

        problem = self.problem
        most_flow = int(self.most_flow) if self.needed is None else self.needed
        useful = self.steps_up_to(np.minimum(problem.max_capacity, most_flow))
        program = Program(problem, np.minimum(useful, self.affordable()), most_flow, self.needed)
        proposals: list[Longs] = []
        near_ties = 0 if problem.is_rounded else _MOST_NEAR_TIES

        def report(steps: Longs | None, bound: float) -> None:
            if steps is not None:
                proposals[:] = [steps]
            if math.isfinite(bound):
                units = math.ceil(bound - 1e-5 - _TOLERANCE * abs(bound))
                if self.needed is None:
                    self.most_flow = max(min(self.most_flow, -units), self.best.flow)
                else:
                    self.least_cost = min(max(self.least_cost, units), self.best.cost)

        while not is_proved():
            try:
                steps = program.solve(self.best.steps, self.stopping, report)
            except StoppedError:
                for steps in proposals:
                    self.consider(steps)
                raise
            if steps is None:
                return  # Everything that might have been better is ruled out.
            checked = self.consider(steps)
            value, bound = (
                (self.best.flow, self.most_flow) if self.needed is None else (self.best.cost, self.least_cost)
            )
            if abs(value - bound) <= 3 * _TOLERANCE * value:
                if not near_ties:
                    return
                near_ties -= 1
            if checked is None or (self.needed is not None and checked.flow >= self.needed):
                program.require_less(steps)
            else:
                program.require_more(steps, np.array(cut_of(self.upgraded(steps), checked.solution), np.intp))
