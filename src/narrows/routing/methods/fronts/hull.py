"""Hard fronts of two sums, called *cost* and *use*: only labels near the front's convex hull are expanded.

Each of a few weightings of the two sums gives a *supported* point, which is on the hull, and a lower bound from every
node. A label lives while some weighting keeps it within that weighting's *allowance*. The points found so far form a
staircase, and every point not yet found lies below one of its outer corners. So a search is complete if its
allowances admit all the corners of its own staircase.

An allowance exceeds its weighting's least total by at most a *slack*, which grows after each incomplete search.
"""

from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from narrows.kernels.dijkstra import Tree
from narrows.kernels.two_sums import Region
from narrows.routing.methods.bounds.lagrange import WeightedSearch, Weightings
from narrows.routing.methods.bounds.trees import Bounds
from narrows.routing.solving.problem import Problem

#: The most weightings. Each fits the hull more closely, but costs a tree, and a test for each label.
_WEIGHTINGS = 16
#: Growing a tree scans this many arcs in about the time that one label takes.
_ARCS_PER_LABEL = 8
#: The plain search may spend one part in this many of what the weightings would cost.
_BUDGET_DIVISOR = 8
#: Every plain search gets this many labels more, so that a small graph does not pay for setting up the weightings.
_BASE_LABELS = 500
#: A slack is multiplied by this after an incomplete search. The work grows faster than the slack, so with doubling
#: the last search costs more than all before it.
_SLACK_GROWTH = 2
#: A slack also gains this many units, which move a slack of 0.
_SLACK_UNITS = 2
#: A slack also gains one part in this many of what the corners need. The eighths add up to (2^k - 1) / 8 of a steady
#: need in k searches, so about four searches are enough however small the first slack was.
_NEED_DIVISOR = 8

_Floats = NDArray[np.float64]
#: A route's cost and use.
_Point = tuple[int, int]
#: Two neighbours on the hull, the one of less cost first.
_Side = tuple[_Point, _Point]


def label_budget(problem: Problem, bounds: Bounds) -> int:
    """How many labels a plain search may expand before the weightings pay."""
    labels_per_tree = bounds.corridor.size() + problem.graph.arc_count // _ARCS_PER_LABEL
    return _WEIGHTINGS * labels_per_tree // _BUDGET_DIVISOR + _BASE_LABELS


class Hull:
    """The supported points of a front, and the regions around them in which to search for the rest."""

    def __init__(self, problem: Problem, bounds: Bounds) -> None:
        self._problem = problem
        self._most_cost = problem.upper
        self._most_use = problem.limits[0].upper
        self._weightings = Weightings(problem, bounds, _WEIGHTINGS)
        cost_tree, use_tree = (trees[0] for trees in bounds.trees)
        self._supported = [self._point(cost_tree), self._point(use_tree)]
        self._weightings.add([1.0, 0.0], cost_tree)
        self._weightings.add([0.0, 1.0], use_tree)
        self._may_have_routes = self._add_weightings(WeightedSearch(problem, bounds))

    def _point(self, tree: Tree) -> _Point:
        """The cost and use of a tree's route from the source."""
        arcs = tree.route(self._problem.source)
        cost, use = (criterion.along(arcs, self._problem.source) for criterion in self._problem.criteria)
        return cost, use

    def _add_weightings(self, search: WeightedSearch) -> bool:
        """Add weightings, and return False if one proves that no route is within the upper bounds.

        Each splits the side of the hull that spans the most area, as Aneja and Nair (1979) do.
        """
        sides = [(self._supported[0], self._supported[1])]
        while len(self._weightings.weights) < _WEIGHTINGS and sides:
            side = max(sides, key=self._area)
            sides.remove(side)
            if self._area(side) == 0:
                break
            left, right = side
            # These weights give both ends of the side the same total.
            weights, tree = search.grow([Fraction(left[1] - right[1]), Fraction(right[0] - left[0])])
            if not tree.holds(self._problem.source):  # Every route's weighted total is far beyond the upper bounds'.
                return False
            self._weightings.add([float(weight) for weight in weights], tree)
            middle = self._point(tree)
            if middle not in self._supported:
                self._supported.append(middle)
                sides += [(left, middle), (middle, right)]
        return True

    def _area(self, side: _Side) -> int:
        """The area of the rectangle that a side spans, as far as it is within the upper bounds."""
        (left_cost, left_use), (right_cost, right_use) = side
        width = min(right_cost, self._most_cost + 1) - left_cost
        height = min(left_use, self._most_use + 1) - right_use
        return max(width, 0) * max(height, 0)

    def regions(self, found: list[list[int]], may_end_early: bool) -> Iterator[tuple[Region, bool]]:
        """Yields each search's region, and whether that search is sure to be complete.

        The caller leaves each search's points in ``found``. With ``may_end_early``, a search that proves complete in
        hindsight is the last.
        """
        if not self._may_have_routes:
            return
        weights = np.array(self._weightings.weights)
        least_totals = np.array(self._weightings.least, np.float64)
        # A weighting's unit is the least that either sum can add to its total.
        units = np.where(weights > 0, weights, np.inf).min(axis=1)
        allowances = self._allowances(self._midpoints(), weights, least_totals)
        slacks = (allowances - least_totals).clip(min=0)
        known_points = [list(point) for point in self._supported]
        is_sure = False
        while True:
            yield self._weightings.region(allowances), is_sure
            known_points += found
            needed = self._allowances(self._corners(known_points), weights, least_totals)
            if is_sure or (may_end_early and (needed <= allowances).all()):
                return
            needed_slacks = (needed - least_totals).clip(min=0)
            slacks = _SLACK_GROWTH * slacks + _SLACK_UNITS * units + needed_slacks / _NEED_DIVISOR
            is_sure = bool((needed <= least_totals + slacks).all())
            allowances = np.minimum(needed, least_totals + slacks)

    def _midpoints(self) -> _Floats:
        """The middle of each side of the hull, moved within the upper bounds. The first search admits these."""
        midpoints = np.array([np.add(left, right) / 2 for left, right in pairwise(sorted(self._supported))])
        within_bounds: _Floats = np.minimum(midpoints, (self._most_cost, self._most_use))
        return within_bounds

    def _corners(self, points: list[list[int]]) -> _Floats:
        """The outer corners of the staircase of some routes' points, within the upper bounds."""
        corners = []
        previous_use = self._most_use
        for cost, use in sorted(points):
            if cost <= self._most_cost and use <= previous_use:
                corners.append((cost, previous_use))
                previous_use = use
        corners.append((self._most_cost, previous_use))
        return np.array(corners, np.float64)

    def _allowances(self, corners: _Floats, weights: _Floats, least_totals: _Floats) -> _Floats:
        """The least allowances that admit each corner under the weighting whose bound is nearest to it."""
        totals = corners @ weights.T
        # Distances are measured with each sum scaled to the front's extent, so that their units do not matter.
        extents = np.ptp(np.array(self._supported, np.float64), axis=0) + 1
        scaled_weights = weights * extents
        distances = (totals - least_totals) / np.hypot(scaled_weights[:, 0], scaled_weights[:, 1])
        nearest = distances.argmin(axis=1)
        allowances = np.zeros(len(weights))
        np.maximum.at(allowances, nearest, totals[np.arange(len(corners)), nearest])
        return allowances
