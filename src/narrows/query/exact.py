"""A measure in the user's own numbers. It gives the totals that are reported, and decides what rounding cannot."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from narrows.kernels.traversal import levels_along, wide_levels_along
from narrows.model.graph import Arcs, Graph
from narrows.model.table import Mask
from narrows.model.trails import Trails
from narrows.query.numbers import Numbers, Wholes, wholes
from narrows.query.scales import Linear, Ranked
from narrows.query.updates import Update


@dataclass(frozen=True, eq=False)
class ExactResource:
    """A ``Resource`` before rounding. An arc's cost is the weighted total of the addends."""

    addends: list[tuple[Fraction, Numbers]]
    is_sum: bool = True
    key: str = ""
    start: Fraction = Fraction(0)
    #: A weight, and the two sides by node. An infinite entry stands for none.
    window: tuple[Fraction, Numbers, Numbers] | None = None
    loop_cost: Fraction = Fraction(0)
    can_fall: bool = False
    #: If it has one, the addends are its values, and are not added up.
    update: Update | None = None

    def times(self, factor: Fraction) -> "ExactResource":
        addends = [(weight * factor, values) for weight, values in self.addends]
        window = self.window and (self.window[0] * factor, *self.window[1:])
        update = self.update and self.update._replace(starts=[start * factor for start in self.update.starts])
        start, loop_cost = self.start * factor, self.loop_cost * factor
        return replace(self, addends=addends, window=window, start=start, loop_cost=loop_cost, update=update)

    @property
    def constants(self) -> list[Fraction]:
        return [self.start, self.loop_cost, *(self.update.starts if self.update else ())]

    @property
    def arrays(self) -> list[tuple[Fraction, Numbers]]:
        """The addends, and then the window's two sides."""
        return [*self.addends, *((self.window[0], side) for side in self.window[1:])] if self.window else self.addends


class ExactMeasure:
    """The total of some resources as Python integers, which ``scale`` turns into values."""

    def __init__(self, resources: list[ExactResource], scale: Linear | Ranked | None = None) -> None:
        self.resources, self._scale = resources, scale
        self.arc_count = len(resources[0].addends[0][1].units)

    @cached_property
    def denominator(self) -> int:
        constants = [number.denominator for each in self.resources for number in each.constants]
        arrays = [weight.denominator * values.exact_denominator for r in self.resources for weight, values in r.arrays]
        return math.lcm(*constants, *arrays)

    @cached_property
    def scale(self) -> Linear | Ranked:
        return self._scale or Linear(Fraction(1, self.denominator))

    def whole(self, number: Fraction) -> int:
        return int(number * self.denominator)

    def costs(self, resource: ExactResource, arcs: Arcs, pays_stops: bool = True) -> Wholes:
        """Arcs beyond the network's are loops at chargers."""
        is_loop = arcs >= self.arc_count
        if is_loop.any():
            costs = np.full(len(arcs), self.whole(resource.loop_cost) * pays_stops, object)
            costs[~is_loop] = self.costs(resource, arcs[~is_loop])
            return costs
        first, *others = (values.whole(arcs, weight, self.denominator) for weight, values in resource.addends)
        return sum(others, first)

    def window(self, resource: ExactResource, nodes: NDArray[np.int32]) -> tuple[Wholes, Wholes]:
        """Where a node has no side, the start and infinity stand in."""
        sides = []
        for (weight, values), none in zip(resource.arrays[-2:], (self.whole(resource.start), math.inf), strict=True):
            sides.append(values.whole(nodes, weight, self.denominator))
            if values.special is not None:
                sides[-1][values.special[nodes] != 0] = none
        return sides[0], sides[1]

    def arrivals(self, resource: ExactResource, nodes: NDArray[np.int32], costs: Wholes) -> tuple[Wholes, Wholes, Mask]:
        """At each node of a route: the level on reaching it and on leaving it, and whether its window is missed."""
        (low, high), adds = self.window(resource, nodes), np.append(wholes([self.whole(resource.start)]), costs)
        left = wholes(wide_levels_along(np.arange(-1, len(costs), dtype=np.int32), adds.tolist(), low.tolist()))
        reached = np.append(wholes([0]), left[:-1]) + adds
        return reached, left, reached > high

    def totals(self, graph: Graph, trails: Trails, pays_stops: bool = True) -> tuple[Wholes, Mask]:
        """For each of some routes with edges, its total and whether it misses a window or passes a cap."""
        parents, arcs, ends = trails
        totals, misses = np.zeros(len(ends), object), np.zeros(len(arcs), np.int64)
        for each in self.resources:
            if each.update:
                levels, passes_cap = self._updated(each, each.update, trails)
                totals, misses = totals + wholes(levels)[ends], misses | passes_cap
                continue
            costs = self.costs(each, arcs, pays_stops)
            if each.window is None:
                levels = wide_levels_along(
                    parents, *((costs.tolist(), None) if each.is_sum else (None, costs.tolist()))
                )
                totals += wholes(levels)[ends]
                continue
            is_first, start = parents < 0, self.whole(each.start)
            low, high = self.window(each, graph.tail[arcs[is_first]])
            costs[is_first] += np.maximum(low, wholes([start]))
            misses[is_first] |= high < start
            low, high = self.window(each, graph.head[arcs])
            left = wholes(wide_levels_along(parents, costs.tolist(), low.tolist()))
            misses |= np.where(is_first, costs, left[parents] + costs) > high
            totals += left[ends]
        return totals, levels_along(parents, np.zeros_like(misses), misses)[ends] > 0

    def _updated(self, resource: ExactResource, update: Update, trails: Trails) -> tuple[list[int], Mask]:
        columns = []
        for weight, values in resource.addends:
            columns.append(values.whole(trails.arcs, weight, self.denominator))
            if values.special is not None:
                special = values.special[trails.arcs]
                columns[-1][special != 0] = special[special != 0].tolist()
        return update._replace(starts=list(map(self.whole, update.starts))).along(trails, columns)

    def total(self, graph: Graph, arcs: Arcs) -> int:
        """Of one route with edges."""
        if any(each.window or each.update for each in self.resources):
            return int(self.totals(graph, Trails.of([arcs]))[0][0])
        return sum((sum if each.is_sum else max)(self.costs(each, arcs).tolist()) for each in self.resources)
