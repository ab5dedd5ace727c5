"""The cheapest way to carry each unit of flow from the root of a tree to its outlets.

The curve of a subtree lists the units that it can take in order of price, as *runs* of units with one price
and one outlet. An edge adds its price to the units beyond its capacity and drops those beyond its maximum;
a node merges its children's curves. Curves are treaps (Seidel and Aragon, 1996) with a pending addition to
their prices, so an edge costs O(log n) and all merges O(n log n), both expected. Only the treap operations
recurse, O(log n) deep.
"""

import cython
import numpy as np
from cython.cimports.narrows.kernels.common import CLOSED, prefetch
from cython.cimports.narrows.kernels.cost_curves import Halves, Run
from cython.cimports.narrows.kernels.stopping import StopCondition
from cython.cimports.narrows.kernels.workspace import longs
from numpy.typing import NDArray


def root_curve(
    parents: cython.int[::1],
    is_outlet: cython.uchar[::1],
    capacity: cython.longlong[::1],
    max_capacity: cython.longlong[::1],
    price: cython.longlong[::1],
    stopping: StopCondition,
) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.int64]]:
    """The price, amount and outlet of each of the root's runs, cheapest first.

    Nodes are in preorder, and the last three arrays describe the edge above each.
    """
    curves: Curves = Curves(parents.shape[0])
    curve_of: cython.int[::1] = np.zeros(parents.shape[0], np.int32)
    node: cython.int
    curve: cython.int
    halves: Halves
    with cython.nogil:
        for node in range(parents.shape[0] - 1, 0, -1):
            curve = curves.new_run(0, CLOSED, node) if is_outlet[node] else curve_of[node]
            if max_capacity[node] < curves.runs[curve].subtree_amount:
                curve = curves.split_amount(curve, max_capacity[node]).low
            if price[node] and capacity[node] < curves.runs[curve].subtree_amount:
                halves = curves.split_amount(curve, capacity[node])
                curves.raise_price(halves.high, price[node])
                curve = curves.concatenate(halves.low, halves.high)
            curve_of[parents[node]] = curves.merge(curve_of[parents[node]], curve)
            stopping.tick(16)
    table = np.empty((3, curves.count), np.int64)
    curves.write_to = longs(table[0])
    curves.written = 0
    curves.write(curve_of[0])
    return table[0, : curves.written], table[1, : curves.written], table[2, : curves.written]


@cython.final
@cython.cclass
class Curves:
    storage: object
    runs: cython.pointer[Run]
    count: cython.longlong
    random: cython.ulonglong
    write_to: cython.p_longlong
    written: cython.longlong

    def __init__(self, node_count: cython.longlong) -> None:
        # A node adds at most three runs. NumPy asks for huge pages, which makes the scattered reads cheaper.
        self.storage = np.empty((3 * node_count + 1) * cython.sizeof(Run) // 8, np.int64)
        self.runs = cython.cast(cython.pointer[Run], longs(self.storage))
        self.runs[0] = Run(0, 0, 0, 0, 0, 0, 0, 0)
        self.count = 1
        self.random = 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def new_run(self, price: cython.longlong, amount: cython.longlong, outlet: cython.int) -> cython.int:
        self.random ^= self.random << 13
        self.random ^= self.random >> 7
        self.random ^= self.random << 17
        self.runs[self.count] = Run(price, 0, amount, amount, 0, 0, outlet, cython.cast(cython.uint, self.random))
        self.count += 1
        return self.count - 1

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def raise_price(self, run: cython.int, extra: cython.longlong) -> cython.void:
        if run:
            self.runs[run].price += extra
            self.runs[run].pending += extra

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def pass_down(self, run: cython.int) -> cython.void:
        prefetch(self.runs + self.runs[run].left)
        prefetch(self.runs + self.runs[run].right)
        if self.runs[run].pending:
            self.raise_price(self.runs[run].left, self.runs[run].pending)
            self.raise_price(self.runs[run].right, self.runs[run].pending)
            self.runs[run].pending = 0

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def attach(self, run: cython.int, left: cython.int, right: cython.int) -> cython.int:
        self.runs[run].left = left
        self.runs[run].right = right
        self.runs[run].subtree_amount = min(
            CLOSED, self.runs[run].amount + self.runs[left].subtree_amount + self.runs[right].subtree_amount
        )
        return run

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def concatenate(self, low: cython.int, high: cython.int) -> cython.int:
        if not low or not high:
            return low + high
        if self.runs[low].priority > self.runs[high].priority:
            self.pass_down(low)
            return self.attach(low, self.runs[low].left, self.concatenate(self.runs[low].right, high))
        self.pass_down(high)
        return self.attach(high, self.concatenate(low, self.runs[high].left), self.runs[high].right)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def split_amount(self, run: cython.int, amount: cython.longlong) -> Halves:
        """The first ``amount`` units, and the rest."""
        rest: cython.int = 0
        halves: Halves = self.cut(run, amount, cython.address(rest))
        return Halves(halves.low, self.concatenate(rest, halves.high))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def cut(self, run: cython.int, amount: cython.longlong, rest: cython.p_int) -> Halves:
        """Split at ``amount`` units. If that falls inside a run, its later units become the run ``rest``."""
        halves: Halves
        if not run or not amount:
            return Halves(0, run)
        self.pass_down(run)
        left: cython.int = self.runs[run].left
        right: cython.int = self.runs[run].right
        own: cython.longlong = self.runs[run].amount
        if amount <= self.runs[left].subtree_amount:
            halves = self.cut(left, amount, rest)
            return Halves(halves.low, self.attach(run, halves.high, right))
        amount -= self.runs[left].subtree_amount
        if amount >= own:
            halves = self.cut(right, amount - own, rest)
            return Halves(self.attach(run, left, halves.low), halves.high)
        rest[0] = self.new_run(self.runs[run].price, own if own == CLOSED else own - amount, self.runs[run].outlet)
        self.runs[run].amount = amount
        return Halves(self.attach(run, left, 0), right)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def split_before(self, run: cython.int, pivot: cython.int) -> Halves:
        halves: Halves
        if not run:
            return Halves(0, 0)
        self.pass_down(run)
        if self.runs[run].price < self.runs[pivot].price or (
            self.runs[run].price == self.runs[pivot].price and self.runs[run].outlet < self.runs[pivot].outlet
        ):
            halves = self.split_before(self.runs[run].right, pivot)
            return Halves(self.attach(run, self.runs[run].left, halves.low), halves.high)
        halves = self.split_before(self.runs[run].left, pivot)
        return Halves(halves.low, self.attach(run, halves.high, self.runs[run].right))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def merge(self, one: cython.int, other: cython.int) -> cython.int:
        if not one or not other:
            return one + other
        if self.runs[one].priority < self.runs[other].priority:
            one, other = other, one
        self.pass_down(one)
        halves: Halves = self.split_before(other, one)
        return self.attach(
            one, self.merge(self.runs[one].left, halves.low), self.merge(self.runs[one].right, halves.high)
        )

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def write(self, run: cython.int) -> cython.void:
        """Append a curve to the three rows at ``write_to``."""
        if not run:
            return
        self.pass_down(run)
        self.write(self.runs[run].left)
        self.write_to[self.written] = self.runs[run].price
        self.write_to[self.count + self.written] = self.runs[run].amount
        self.write_to[2 * self.count + self.written] = self.runs[run].outlet
        self.written += 1
        self.write(self.runs[run].right)
