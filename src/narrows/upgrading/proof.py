"""Whether a plan that was found in 64 bits is right for the user's own numbers.

Capacities were rounded down and prices up, so the plan is possible. It remains to bound what the rounding cost. By
duality, the optimum changes with an edge's capacity only if the plan fills it, by at most the marginal price for
each unit; and these rates, times the capacities, add up to no more than that price times the flow.
"""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

import numpy as np

from narrows.kernels import CLOSED, LARGEST
from narrows.query.resource import Longs
from narrows.upgrading.problem import Problem, Rounding, Solution

#: Of the 1e-9 that users are promised, each of the two kinds of rounding may take this much.
_PRECISION = 4e-10


def is_proved(problem: Problem, solution: Solution, solve: Callable[[Problem], Solution]) -> bool:
    """``solve`` settles what the bounds leave in doubt."""
    rounding, price = problem.rounding, solution.next_price
    if rounding is None or solution.stopped_by:
        return True
    if rounding.least_dear < CLOSED and (price is None or price + int(problem.price.sum()) > rounding.least_dear):
        return False
    return _suits_capacities(problem, rounding, solution, solve) and _suits_prices(problem, rounding, solution, solve)


def _suits_prices(
    problem: Problem, rounding: Rounding, solution: Solution, solve: Callable[[Problem], Solution]
) -> bool:
    if rounding.prices is None:
        return True
    prices = np.sort(problem.price[(rounding.prices > 0) & (problem.price > 0)])
    lower = (problem.price - rounding.prices).clip(min=0)

    def costs_at_least(flow: Fraction, cost: Fraction, least: Fraction) -> bool:
        """Whether a flow with this rounded cost has at least so much of a true one."""
        if cost - Fraction(_lost(prices, float(cost), float(flow))) >= least:
            return True
        return solve(replace(problem, price=lower, budget=None, demand=flow)).cost >= least

    flow, cost, price = solution.flow, solution.cost, solution.next_price
    if cost and not costs_at_least(flow, cost, cost * (1 - Fraction(_PRECISION) * (not rounding.has_short_prices))):
        return False
    if problem.step is None or problem.budget is None or price is None:
        return True
    return costs_at_least(flow + 1, cost + price, Fraction(problem.budget // 1 + 1))  # No further step is in reach.


def _suits_capacities(
    problem: Problem, rounding: Rounding, solution: Solution, solve: Callable[[Problem], Solution]
) -> bool:
    if rounding.capacities is None or rounding.maxima is None or rounding.asking is None:
        return True
    if problem.step is not None:
        return False
    flow, cost, price = float(solution.flow), float(solution.cost), solution.next_price
    flows = np.zeros(len(problem.capacity))
    flows[solution.rows] = np.abs(np.asarray(solution.flows / solution.denominator, np.float64)) * (1 + 1e-15)
    sides = (problem.capacity, rounding.capacities), (problem.max_capacity, rounding.maxima)
    filled = np.sort(np.concatenate([units[is_rounded & (units <= flows)] for units, is_rounded in sides]))
    lost = 2 * _lost(filled, flow, 1)  # A maximum loses its capacity's rounding too.
    in_first_cut = np.sort(problem.capacity[rounding.capacities & (problem.capacity <= solution.base_flow)])
    precision = 0 if rounding.has_short_amounts else _PRECISION
    if lost > precision * flow or _lost(in_first_cut, solution.base_flow, 1) > precision * solution.base_flow:
        return False
    if problem.demand is not None and flow < problem.demand <= flow + lost + _PRECISION * flow:
        return False
    # Where no more can be carried, the true numbers may allow a little more, at the price of any edge that is full.
    dearest = rounding.asking.sum(where=problem.capacity <= flows, dtype=np.float64) if price is None else price
    if (not cost and price is not None) or dearest * lost <= _PRECISION * cost:
        return True
    # The cost of this flow is in doubt. But a budget is all spent on the true numbers too, if more flow is for sale.
    more = solution.flow + Fraction(4 * lost)
    is_spent = problem.budget is not None and price is not None
    return is_spent and solve(replace(problem, budget=None, demand=more)).flow >= more


def _lost(units: Longs, total: float, most_rate: float) -> float:
    """The most that ``rates . errors`` can be, given sorted values whose errors are a unit and 3e-15 of themselves.

    No rate is above ``most_rate``, and ``rates . units`` is at most the total.
    """
    zeros = int(np.searchsorted(units, 1))
    bounds = most_rate * np.arange(zeros, len(units) + 1) + total / np.append(units[zeros:], np.inf)
    return float(bounds.min()) + 3e-15 * total if len(units) else 0.0


def suits_steps(problem: Problem) -> bool:
    """Whether the method for uneven steps can work on this problem in 64 bits."""
    rounding, amounts = problem.rounding, [problem.capacity, problem.max_capacity, problem.step]
    sizes = np.concatenate([units[(units > 0) & (units < CLOSED)] for units in amounts if units is not None])
    if rounding is None:
        return True
    if (rounding.least_dear < CLOSED and problem.demand is None) or sizes.max(initial=0) > LARGEST // 16:
        return False
    smallest = [sizes.min(initial=CLOSED)] * (rounding.capacities is not None)
    if rounding.prices is not None:
        smallest.append(problem.price.min(where=(rounding.prices > 0) & (problem.price > 0), initial=CLOSED))
    if (rounding.has_short_amounts and rounding.capacities is not None) or (
        rounding.has_short_prices and rounding.prices is not None
    ):
        return False
    return all(units * _PRECISION > 1 for units in smallest)
