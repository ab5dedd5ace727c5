"""Hard fronts of two sums: only labels near the front's convex hull are expanded.

Each of a few weightings of the two sums gives a *supported* point, and a lower bound from every node. A label
lives while some weighting keeps it within that weighting's *allowance*. Every point not yet found lies below a
corner of the staircase of those found, so a search whose allowances admit all its own corners is complete.

An allowance exceeds its weighting's least total by at most a *slack*. After an incomplete search the slack becomes
twice itself, plus two units, plus an eighth of what the corners need. The work grows faster than the slack, so with
doubling the last search costs more than all before it. The units move a slack of 0. The eighths add up to
(2^k - 1) / 8 of a steady need in k searches, so about four are enough however small the first was.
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

_WEIGHTINGS = 16
_Floats = NDArray[np.float64]


def label_budget(problem: Problem, bounds: Bounds) -> int:
    """How many labels to expand before the weightings pay: an eighth of what they cost."""
    return _WEIGHTINGS * (bounds.corridor.size() + problem.graph.arc_count // 8) // 8 + 500


class Hull:
    def __init__(self, problem: Problem, bounds: Bounds) -> None:
        self._problem = problem
        self._box = problem.upper, problem.limits[0].upper
        self._weightings = Weightings(problem, bounds, _WEIGHTINGS)
        self._supported = [self._point(trees[0]) for trees in bounds.trees]
        for weights, trees in zip(([1.0, 0.0], [0.0, 1.0]), bounds.trees, strict=True):
            self._weightings.add(weights, trees[0])
        self._is_empty = not self._add_weightings(WeightedSearch(problem, bounds))

    def _point(self, tree: Tree) -> tuple[int, int]:
        arcs = tree.route(self._problem.source)
        cost, use = (criterion.along(arcs, self._problem.source) for criterion in self._problem.criteria)
        return cost, use

    def _add_weightings(self, search: WeightedSearch) -> bool:
        """Split the side of the hull that spans the most area, as Aneja and Nair (1979) do. False if no route fits."""
        sides = [(self._supported[0], self._supported[1])]
        while len(self._weightings.weights) < _WEIGHTINGS and sides:
            left, right = max(sides, key=self._area)
            sides.remove((left, right))
            if not self._area((left, right)):
                break
            weights, tree = search.grow([Fraction(left[1] - right[1]), Fraction(right[0] - left[0])])
            if not tree.holds(self._problem.source):  # Every route's weighted total is far beyond the box's.
                return False
            self._weightings.add(list(map(float, weights)), tree)
            middle = self._point(tree)
            if middle not in self._supported:
                self._supported.append(middle)
                sides += [(left, middle), (middle, right)]
        return True

    def _area(self, side: tuple[tuple[int, int], tuple[int, int]]) -> int:
        left, right = side
        return max(min(right[0], self._box[0] + 1) - left[0], 0) * max(min(left[1], self._box[1] + 1) - right[1], 0)

    def regions(self, found: list[list[int]], may_end_early: bool) -> Iterator[tuple[Region, bool]]:
        """Each search's region, and whether it is sure to be complete. The caller leaves its points in ``found``.

        With ``may_end_early``, a search that proves complete in hindsight is the last.
        """
        weights, least = np.array(self._weightings.weights), np.array(self._weightings.least, np.float64)
        chords = np.array([np.add(*side) / 2 for side in pairwise(sorted(self._supported))])
        allowances = self._allowances(np.minimum(chords, self._box), weights, least)
        unit = np.where(weights > 0, weights, np.inf).min(axis=1)  # The least that either sum can add.
        slacks, known, is_sure = (allowances - least).clip(min=0), list(map(list, self._supported)), False
        while not self._is_empty:
            yield self._weightings.region(allowances), is_sure
            known += found
            needed = self._allowances(self._corners(known), weights, least)
            if is_sure or (may_end_early and (needed <= allowances).all()):
                return
            slacks = 2 * slacks + 2 * unit + (needed - least).clip(min=0) / 8
            is_sure, allowances = bool((needed <= least + slacks).all()), np.minimum(needed, least + slacks)

    def _corners(self, points: list[list[int]]) -> _Floats:
        """The outer corners of the staircase of some routes' points, within the box."""
        corners, use_before = [], self._box[1]
        for cost, use in sorted(points):
            if cost <= self._box[0] and use <= use_before:
                corners.append((cost, use_before))
                use_before = use
        return np.array([*corners, (self._box[0], use_before)], np.float64)

    def _allowances(self, corners: _Floats, weights: _Floats, least: _Floats) -> _Floats:
        """The least allowances that admit each corner under the weighting whose bound is nearest to it."""
        totals = corners @ weights.T
        spans = np.ptp(np.array(self._supported, np.float64), axis=0) + 1
        nearest = ((totals - least) / np.hypot(*(weights * spans).T)).argmin(axis=1)
        allowances = np.zeros(len(weights))
        np.maximum.at(allowances, nearest, totals[np.arange(len(corners)), nearest])
        return allowances
