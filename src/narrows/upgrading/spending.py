"""Buys flow, cheapest units first, until the budget is spent or the demand is met."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Protocol

import numpy as np

from narrows.control import progress
from narrows.kernels import LARGEST, StoppedError
from narrows.query.numbers import to_float
from narrows.query.resource import Longs
from narrows.upgrading.problem import Problem, Solution, TooWideError


class Supply(Protocol):
    """A least-cost flow that grows. The price of a unit never falls."""

    def price(self) -> int | None:
        """The price of the next unit, or None if there can be no more flow."""

    def push(self, most: int) -> int:
        """Carry at least one and at most ``most`` more units at that price, and say how many. Never stopped."""

    def flows(self) -> Longs:
        """The flow along each row."""


def spend(problem: Problem, start: Callable[[Problem], Supply], divisible: bool) -> Solution:
    """The best plan in whole units, and if they are ``divisible`` a last part of one."""
    has_free_upgrades = bool(((problem.price == 0) & (problem.max_capacity > problem.capacity)).any())
    if not has_free_upgrades:
        return _Buyer(problem, start).plan(divisible)
    today = spend(replace(problem, max_capacity=problem.capacity, budget=None, demand=None), start, divisible)
    if today.stopped_by:
        return today._replace(bound=math.inf if problem.demand is None else Fraction(0))
    return _Buyer(problem, start, today.base_flow).plan(divisible)


def flows_at(
    problem: Problem, start: Callable[[Problem], Supply], base_flow: int, amounts: Iterable[int]
) -> Iterator[Longs]:
    """The least-cost flows for each of some rising amounts, all of which can be carried, from one run."""
    buyer, supply, flow = _Buyer(problem, start, base_flow), start(problem), 0
    for amount in amounts:
        while flow < amount and supply.price() is not None:
            flow += supply.push(amount - flow)
        yield buyer.without_needless_upgrades(supply.flows(), flow)


class _Buyer:
    def __init__(self, problem: Problem, start: Callable[[Problem], Supply], base_flow: int | None = None) -> None:
        """``base_flow`` is needed only if some upgrades are free. Otherwise it is the flow that costs nothing."""
        self.problem = problem
        self.start = start
        self.base_flow = base_flow
        self.most_flow = problem.no_limit // 2 - 1
        self.flow = 0
        self.cost = 0
        self.price: int | None = 0
        self.curve: list[tuple[int, int]] = []

    def plan(self, divisible: bool) -> Solution:
        problem = self.problem
        supply, flows = None, None
        progress.describe(
            lambda: f"flow {to_float(self.flow * problem.flow_unit):g} for {to_float(self.cost * problem.money_unit):g}"
        )
        try:
            supply = self.start(problem)
            self.buy(supply)
            flows = supply.flows()
            flows = self.without_needless_upgrades(flows, self.flow)
            share = self.remainder() if divisible or self.flow == self.most_flow else Fraction(0)
            if not share:
                return self.solution(flows, flows, Fraction(0), None)
            supply.push(1)
            later = self.without_needless_upgrades(supply.flows(), self.flow + 1)
            if self.flow == self.most_flow and not (divisible and self.goes_on_for_ever(flows, later)):
                raise TooWideError
            return self.solution(flows, later, share, None)
        except StoppedError as stop:
            if flows is None:
                flows = np.zeros_like(problem.capacity) if supply is None else supply.flows()
            return self.solution(flows, flows, Fraction(0), str(stop))

    def buy(self, supply: Supply) -> None:
        """Buy whole units, as far as the goal or ``most_flow``."""
        budget, demand = self.problem.budget, self.problem.demand
        money = 0 if budget is None else math.floor(budget)
        goal = None if demand is None else max(math.floor(demand), self.base_flow or 0)
        while (price := supply.price()) is not None:
            if price != self.price:
                self.curve.append((self.cost, self.flow))
                self.price = price
            if not price and (goal is None or self.base_flow is None):
                wanted = self.most_flow
                if self.flow == self.most_flow:
                    raise TooWideError
            else:
                wanted = (money - self.cost) // price if goal is None else goal - self.flow
            if wanted <= 0 or self.flow == self.most_flow:
                return
            amount = supply.push(min(wanted, self.most_flow - self.flow))
            self.flow += amount
            self.cost += amount * price
        self.price = None

    def remainder(self) -> Fraction:
        """How many more units the goal calls for at the present price."""
        budget, demand = self.problem.budget, self.problem.demand
        if self.price is None:
            return Fraction(0)
        if demand is not None:
            return max(demand - self.flow, Fraction(0))
        return ((budget or Fraction(0)) - self.cost) / self.price

    def goes_on_for_ever(self, flows: Longs, later: Longs) -> bool:
        """Whether the step between two flows can be repeated without end, and at one price."""
        rows = np.flatnonzero(flows != later)
        capacity, before = self.problem.capacity[rows], np.abs(flows[rows])
        is_steady = (before >= capacity) | (capacity == self.problem.no_limit)
        return bool(
            (
                (self.problem.max_capacity[rows] == self.problem.no_limit) & is_steady & (np.abs(later[rows]) > before)
            ).all()
        )

    def without_needless_upgrades(self, flows: Longs, flow: int) -> Longs:
        """Flows that need the same paid upgrades at most, and as little of the free ones as can be."""
        problem = self.problem
        if self.base_flow is None:
            return flows
        is_free = (problem.price == 0) & (problem.max_capacity > problem.capacity)
        if not (is_free & (np.abs(flows) > problem.capacity)).any():
            return flows
        capacity = np.where(is_free, problem.capacity, np.maximum(problem.capacity, np.abs(flows)))
        max_capacity = np.where(is_free, problem.max_capacity, capacity)
        supply = self.start(
            replace(problem, capacity=capacity, max_capacity=max_capacity, price=is_free.astype(np.int64))
        )
        while flow and supply.price() is not None:
            flow -= supply.push(flow)
        return supply.flows()

    def solution(self, flows: Longs, later: Longs, share: Fraction, stopped_by: str | None) -> Solution:
        """The plan that lies ``share`` of the way from some flows to those for one unit more."""
        problem, times = self.problem, share.denominator
        kind = np.int64 if flows.dtype != object and (self.flow + share + 3) * times < LARGEST else object
        rows = np.flatnonzero((flows != 0) if later is flows else (flows != 0) | (later != 0))
        mixed = flows[rows].astype(kind) * (times - share.numerator) + later[rows].astype(kind) * share.numerator
        added = np.maximum(np.abs(mixed) - problem.capacity_up_to(rows, self.flow + share, kind) * times, 0)
        free_flow = self.curve[0][1] if self.curve else self.flow
        base_flow = free_flow if self.base_flow is None else self.base_flow
        curve = self.curve if self.curve[:1] == [(0, base_flow)] else [(0, base_flow), *self.curve]
        cost = self.cost + share * (self.price or 0)
        bound = self.bound() if stopped_by else None
        return Solution(
            self.flow + share, base_flow, cost, rows, mixed, added, times, curve, self.price, stopped_by, bound
        )

    def bound(self) -> Fraction | float:
        """No later unit is cheaper than the last."""
        budget, demand = self.problem.budget, self.problem.demand
        if demand is not None:
            return Fraction(self.cost + (self.price or 0) * self.remainder())
        if self.price is None:
            return Fraction(self.flow)
        return self.flow + (budget - self.cost) / self.price if self.price and budget is not None else math.inf
