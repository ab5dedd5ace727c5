"""Routes for many demands that pass some capacities by the least, by the simplex method with column generation.

It minimises ``t`` in ``load <= capacity + t * weight``, for every link. Each demand has a *key* route that carries what
its others do not (Dantzig and Van Slyke, 1967), so the basis has only a row for each link. Its inverse is dense, which
suits a few hundred links. It works in floats, and its routes and tolls are only proposals.
"""

from __future__ import annotations

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY
from cython.cimports.libcpp.vector import vector
from cython.cimports.narrows.kernels.adjacency import Adjacency
from cython.cimports.narrows.kernels.limited_tree import LimitedTree
from cython.cimports.narrows.kernels.stopping import StopCondition
from cython.cimports.narrows.kernels.workspace import require
from numpy.typing import NDArray

#: What a position of the basis holds, unless that is a route, which is marked by its demand.
SLACK = cython.declare(cython.int, -1)
EXCESS = cython.declare(cython.int, -2)
#: Amounts add up to about 1, and so do the weighted tolls. A smaller saving or pivot is noise.
LEAST_SAVING = cython.declare(cython.double, 1e-10)
LEAST_PIVOT = cython.declare(cython.double, 1e-7)
#: An amount may be this far below 0, which lets the ratio test choose a large pivot (Harris, 1973).
LEEWAY = cython.declare(cython.double, 1e-14)
#: Among routes with the same tolls, a link costs this much, and up to a hundred times more as it fills.
TIE = cython.declare(cython.double, 1e-14)
#: A solve gives up after so many pivots for each link and demand.
MOST_PIVOTS = cython.declare(cython.int, 50)


@cython.final
@cython.cclass
class LeastExcess:
    """Each solve starts with every demand on its last key."""

    tree: LimitedTree
    stopping: StopCondition
    link_of: cython.int[::1]
    ends: cython.int[:, ::1]
    amounts: cython.double[::1]
    capacity: cython.double[::1]
    size: cython.int
    pivot_count: cython.longlong
    #: A row for each demand, with the most that its routes may use of each limited sum; and the most of one origin's.
    uppers: vector[cython.double]
    widest_uppers: vector[cython.double]
    limit_count: cython.int
    # By demand: the slots of its key, last first; the amount on it; and how fast that falls in a pivot.
    keys: vector[vector[cython.int]]
    key_amounts: vector[cython.double]
    key_rates: vector[cython.double]
    # By position of the basis: what it holds, that route's slots or that slack's link, and its value.
    owners: vector[cython.int]
    others: vector[vector[cython.int]]
    slack_links: vector[cython.int]
    values: vector[cython.double]
    excess_position: cython.int
    #: The inverse of the basis, one link's column after another.
    inverse: vector[cython.double]
    #: The entering column in terms of the basis, and the slots of the entering route.
    column: vector[cython.double]
    route: vector[cython.int]
    # By link.
    toll: vector[cython.double]
    length: vector[cython.double]

    def __init__(
        self,
        graph: Adjacency,
        link_of: NDArray[np.int32],
        ends: NDArray[np.int32],
        amounts: NDArray[np.float64],
        keys: tuple[Any, Any],
        limits: tuple[Any, Any],
        stopping: StopCondition,
    ) -> None:
        """``link_of`` is by slot, with -1 for a closed one. ``ends`` has a row for each demand, in order of origin.

        ``keys`` is the length of an open route for each demand, and their slots, one route after another.
        ``limits`` has a column for each limited sum: its uses by slot, and its upper bounds by demand.
        """
        lengths, slots = keys
        uses, uppers = limits
        self.tree = LimitedTree(graph, link_of, uses)
        require(uppers.shape == (len(ends), uses.shape[1]), "uneven limits")
        require(len(ends) == len(amounts) == len(lengths) and lengths.sum() == len(slots), "uneven demands")
        require(0 <= ends.min() <= ends.max() < graph.node_count, "the nodes of another graph")
        require(0 <= slots.min() <= slots.max() < len(link_of) and link_of[slots].min() >= 0, "a closed slot")
        self.link_of, self.ends, self.amounts, self.stopping = link_of, ends, amounts, stopping
        self.uppers, self.limit_count = uppers.ravel(), uses.shape[1]
        own_lengths: cython.Py_ssize_t[::1] = lengths
        own_slots: cython.Py_ssize_t[::1] = slots
        end: cython.Py_ssize_t = 0
        demand: cython.Py_ssize_t
        step: cython.Py_ssize_t
        self.keys.resize(len(ends))
        for demand in range(own_lengths.shape[0]):
            end += own_lengths[demand]
            for step in range(own_lengths[demand]):
                self.keys[demand].push_back(own_slots[end - 1 - step])
        self.key_amounts.resize(len(ends))
        self.key_rates.resize(len(ends))
        self.size = link_of.max() + 1

    def solve(self, capacity: NDArray[np.float64], weights: cython.double[::1], enough: cython.double) -> Any:
        """The excess, which is the least unless it is at most ``enough``; and each link's toll and load.

        The weights are above 0. The excess is NaN if the method gave up.
        """
        require(len(capacity) == weights.shape[0] >= self.size, "the links of another graph")
        self.capacity = capacity
        self.size = len(capacity)
        most_pivots: cython.longlong = MOST_PIVOTS * (self.size + self.keys.size())
        demand_count: cython.int = self.keys.size()
        first: cython.int = 0
        #: How many demands have been priced since the last pivot.
        quiet_count: cython.int = 0
        with cython.nogil:
            self.begin(weights)
            while quiet_count < demand_count and self.values[self.excess_position] > enough:
                if self.pivot_count > most_pivots:
                    break
                before: cython.longlong = self.pivot_count
                end: cython.int = self.improve_origin(first, enough)
                quiet_count += end - first
                if self.pivot_count > before:
                    quiet_count = 0
                    self.stopping.tick((self.pivot_count - before) * self.size)
                first = end % demand_count
        excess = self.values[self.excess_position] if self.pivot_count <= most_pivots else np.nan
        return excess, np.array(self.toll).clip(min=0), self.loads()

    def routes(self) -> tuple[Any, Any, Any, Any]:
        """After a solve: each route's demand, amount and length, and their slots, one route after another."""
        demands = cython.declare(vector[cython.int])
        amounts = cython.declare(vector[cython.double])
        lengths = cython.declare(vector[cython.int])
        slots = cython.declare(vector[cython.int])
        index: cython.int
        step: cython.int
        count: cython.int = self.keys.size()
        for index in range(count + self.size):
            if index < count:
                demands.push_back(index)
                amounts.push_back(self.key_amounts[index])
                self.route = self.keys[index]
            elif self.owners[index - count] >= 0:
                demands.push_back(self.owners[index - count])
                amounts.push_back(self.values[index - count])
                self.route = self.others[index - count]
            else:
                continue
            lengths.push_back(self.route.size())
            for step in range(lengths.back() - 1, -1, -1):
                slots.push_back(self.route[step])
        return np.array(demands, np.intp), np.array(amounts), np.array(lengths, np.intp), np.array(slots, np.intp)

    @cython.cfunc
    def loads(self) -> Any:
        loads = np.zeros(self.size)
        own: cython.double[::1] = loads
        index: cython.size_t
        slot: cython.int
        for index in range(self.keys.size()):
            for slot in self.keys[index]:
                own[self.link_of[slot]] += self.key_amounts[index]
        for index in range(self.owners.size()):
            if self.owners[index] >= 0:
                for slot in self.others[index]:
                    own[self.link_of[slot]] += self.values[index]
        return loads

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def begin(self, weights: cython.double[::1]) -> cython.void:
        """Make the basis the slacks, with the excess in place of that of the link that is passed by most."""
        size: cython.int = self.size
        self.pivot_count = 0
        self.inverse.assign(size * size, 0)
        self.owners.assign(size, SLACK)
        self.others.resize(size)
        self.slack_links.resize(size)
        self.values.resize(size)
        self.column.resize(size)
        self.toll.resize(size)
        self.length.resize(size)
        link: cython.int
        slot: cython.int
        demand: cython.size_t
        for link in range(size):
            self.inverse[link * size + link] = 1
            self.slack_links[link] = link
            self.values[link] = self.capacity[link]
            self.column[link] = -weights[link]
        for demand in range(self.keys.size()):
            self.key_amounts[demand] = self.amounts[demand]
            for slot in self.keys[demand]:
                self.values[self.link_of[slot]] -= self.amounts[demand]
        worst: cython.int = 0
        for link in range(size):
            if self.values[link] / weights[link] < self.values[worst] / weights[worst]:
                worst = link
        excess: cython.double = -self.values[worst] / weights[worst]
        for link in range(size):
            self.values[link] += excess * weights[link]
        self.values[worst] = excess
        self.owners[worst] = EXCESS
        self.excess_position = worst
        self.exchange(worst)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def improve_origin(self, first: cython.int, enough: cython.double) -> cython.int:
        """Bring in the routes of one tree that save tolls, for the demands of one origin. It gives the next demand."""
        end: cython.int = first
        pays: cython.bint = False
        while end < self.ends.shape[0] and self.ends[end, 0] == self.ends[first, 0]:
            pays = pays or self.toll_of(cython.address(self.keys[end])) > LEAST_SAVING
            end += 1
        if not pays:
            return end
        self.grow_tree(first, end)
        demand: cython.int
        for demand in range(first, end):
            if self.values[self.excess_position] <= enough:
                break
            uppers: cython.p_double = self.uppers.data() + demand * self.limit_count
            if not self.tree.find_route(self.ends[demand, 1], uppers, cython.address(self.route)):
                continue
            paid: cython.double = self.toll_of(cython.address(self.keys[demand]))
            if self.toll_of(cython.address(self.route)) < paid - LEAST_SAVING:
                self.express_route(demand)
                self.pivot(demand, 0)
                self.clear_negative_tolls()
        return end

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def clear_negative_tolls(self) -> cython.void:
        """Bring in the slack of the link with the least toll, as long as that is below 0."""
        link: cython.int
        _attempt: cython.int
        for _attempt in range(MOST_PIVOTS * self.size):
            least: cython.int = 0
            for link in range(self.size):
                if self.toll[link] < self.toll[least]:
                    least = link
            if self.toll[least] >= -LEAST_SAVING:
                return
            for link in range(self.size):
                self.column[link] = self.inverse[least * self.size + link]
            self.pivot(SLACK, least)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def toll_of(self, slots: cython.pointer[vector[cython.int]]) -> cython.double:
        total: cython.double = 0
        step: cython.size_t
        for step in range(slots.size()):
            total += self.toll[self.link_of[slots[0][step]]]
        return total

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def grow_tree(self, first: cython.int, end: cython.int) -> cython.void:
        """Grow the tree of the demands of one origin, under the tolls."""
        link: cython.int
        position: cython.int
        demand: cython.int
        limit: cython.int
        for link in range(self.size):
            self.length[link] = max(self.toll[link], 0) + 100 * TIE
        for position in range(self.size):
            link = self.slack_links[position]
            if self.owners[position] == SLACK and self.values[position] > 0:
                fullness: cython.double = 1 - self.values[position] / (
                    self.values[position] + 0.1 * self.capacity[link]
                )
                self.length[link] = TIE * (1 + 99 * fullness * fullness)
        self.widest_uppers.assign(self.limit_count, 0)
        for demand in range(first, end):
            for limit in range(self.limit_count):
                upper: cython.double = self.uppers[demand * self.limit_count + limit]
                if upper > self.widest_uppers[limit]:
                    self.widest_uppers[limit] = upper
        self.tree.grow(self.ends[first, 0], self.length.data(), self.widest_uppers.data())

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def express_route(self, demand: cython.int) -> cython.void:
        """Set the column to the entering route, less its demand's key."""
        slot: cython.int
        self.column.assign(self.size, 0)
        for slot in self.route:
            self.add_to_column(self.link_of[slot], 1)
        for slot in self.keys[demand]:
            self.add_to_column(self.link_of[slot], -1)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def add_to_column(self, link: cython.int, factor: cython.double) -> cython.void:
        own: cython.p_double = self.inverse.data() + link * self.size
        column: cython.p_double = self.column.data()
        position: cython.int
        for position in range(self.size):
            column[position] += factor * own[position]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def pivot(self, entering: cython.int, link: cython.int) -> cython.void:
        """Raise the entering route of a demand, or else a link's slack, until something else is 0 and leaves."""
        self.pivot_count += 1
        size: cython.int = self.size
        position: cython.int
        owner: cython.int
        if entering >= 0:
            self.key_rates[entering] = 1
        for position in range(size):
            if self.owners[position] >= 0:
                self.key_rates[self.owners[position]] -= self.column[position]
        leaving: cython.int = self.leaving(entering)
        step: cython.double = 0
        if leaving >= size:
            step = max(self.key_amounts[leaving - size], 0) / self.key_rates[leaving - size]
        elif leaving >= 0:
            step = max(self.values[leaving], 0) / self.column[leaving]
        for position in range(size + 1):
            owner = entering
            if position < size:
                owner = self.owners[position]
                self.values[position] -= step * self.column[position]
            if owner >= 0:  # Each key moves once, since its rate is then cleared.
                self.key_amounts[owner] -= step * self.key_rates[owner]
                self.key_rates[owner] = 0
        if leaving >= size:
            owner = leaving - size
            leaving = self.change_key(owner)
            if leaving < 0:  # The entering route's demand had no other.
                self.keys[owner] = self.route
                self.key_amounts[owner] = step
            elif owner == entering:
                self.express_route(entering)
        if leaving >= 0:
            self.owners[leaving] = entering
            self.others[leaving] = self.route
            self.slack_links[leaving] = link
            self.values[leaving] = step
            self.exchange(leaving)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def leaving(self, entering: cython.int) -> cython.int:
        """The position that leaves; or ``size`` more than the demand whose key does; or -1 if noise leaves none."""
        size: cython.int = self.size
        most_step: cython.double = INFINITY
        largest_rate: cython.double = 0
        chosen: cython.int = -1
        index: cython.int
        second_pass: cython.int
        for second_pass in range(2):
            for index in range(2 * size + 1):
                candidate: cython.int = index
                if index < size:
                    rate: cython.double = self.column[index]
                    value: cython.double = self.values[index]
                else:
                    owner: cython.int = entering
                    if index < 2 * size:
                        owner = self.owners[index - size]
                    if owner < 0:
                        continue
                    candidate, rate, value = size + owner, self.key_rates[owner], self.key_amounts[owner]
                if rate < LEAST_PIVOT or index == self.excess_position:
                    continue
                if not second_pass:
                    most_step = min(most_step, (max(value, 0) + LEEWAY) / rate)
                elif value <= most_step * rate and rate > largest_rate:
                    chosen, largest_rate = candidate, rate
        return chosen

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def change_key(self, demand: cython.int) -> cython.int:
        """Swap a demand's key with another of its routes. It gives that one's position, or -1 if there is none."""
        size: cython.int = self.size
        chosen: cython.int = -1
        position: cython.int
        link: cython.int
        for position in range(size):
            if self.owners[position] != demand:
                continue
            if chosen < 0:
                chosen = position
                self.column[chosen] = -self.column[chosen]
                for link in range(size):
                    self.inverse[link * size + chosen] = -self.inverse[link * size + chosen]
            else:
                self.column[chosen] -= self.column[position]
                for link in range(size):
                    self.inverse[link * size + chosen] -= self.inverse[link * size + position]
        if chosen >= 0:
            self.keys[demand].swap(self.others[chosen])
            self.key_amounts[demand] = self.values[chosen]
        return chosen

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def exchange(self, leaving: cython.int) -> cython.void:
        """Update the inverse and the tolls for the column's taking a position."""
        size: cython.int = self.size
        column: cython.p_double = self.column.data()
        link: cython.int
        position: cython.int
        for link in range(size):
            own: cython.p_double = self.inverse.data() + link * size
            if own[leaving] != 0:
                factor: cython.double = own[leaving] / column[leaving]
                for position in range(size):
                    own[position] -= factor * column[position]
                own[leaving] = factor
            self.toll[link] = -own[self.excess_position]
