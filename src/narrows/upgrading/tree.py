"""Flow on a tree that spreads from one source, or gathers to one target: see ``kernels.cost_curves``."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.kernels import CLOSED
from narrows.kernels.cost_curves import root_curve
from narrows.kernels.stopping import StopCondition
from narrows.kernels.traversal import gather, hang
from narrows.query.resource import Longs
from narrows.upgrading.problem import Problem


class Shape(NamedTuple):
    """For each node in preorder: its parent's place, whether it is a far end, and the arc that flow takes."""

    parents: NDArray[np.int32]
    is_outlet: NDArray[np.uint8]
    arcs: NDArray[np.int32]


def shape_of(problem: Problem) -> Shape | None:
    """The tree that the open edges form around a lone source or target, if they form one."""
    graph = problem.graph
    for roots, outlets, forwards in (
        (problem.sources, problem.targets, True),
        (problem.targets, problem.sources, False),
    ):
        if len(roots) == 1:
            adjacency = graph.forward if forwards else graph.backward
            tree = hang(adjacency, problem.is_open.view(np.uint8), roots[0], graph.edge_count)
            if tree is not None:
                nodes, parents, arcs = tree
                is_outlet = np.zeros(graph.node_count, np.uint8)
                is_outlet[outlets] = True
                return Shape(parents, is_outlet[nodes], arcs)
    return None


class TreeSupply:
    """Sells the root's runs in order."""

    def __init__(self, shape: Shape, stopping: StopCondition, problem: Problem) -> None:
        self._shape = shape
        self._graph = problem.graph
        self._rows = self._graph.rows(shape.arcs[1:])
        capacity, max_capacity, price = (
            np.append(0, values.take(self._rows)) for values in (problem.capacity, problem.max_capacity, problem.price)
        )
        prices, self._amounts, self._outlets = root_curve(
            shape.parents, shape.is_outlet, capacity, max_capacity, price, stopping
        )
        firsts = np.flatnonzero(np.diff(prices, prepend=-1))
        self._prices = prices[firsts].tolist()
        # No flow passes CLOSED, and the runs beyond that would overflow a total.
        self._amounts[self._amounts.cumsum(dtype=np.float64).searchsorted(CLOSED) + 1 :] = 0
        self._stock = np.add.reduceat(self._amounts, firsts).tolist() if len(firsts) else []
        self._level = 0
        self._sold = 0

    def price(self) -> int | None:
        return self._prices[self._level] if self._level < len(self._prices) else None

    def push(self, most: int) -> int:
        amount: int = min(most, self._stock[self._level])
        self._sold += amount
        self._stock[self._level] -= amount
        self._level += not self._stock[self._level]
        return amount

    def flows(self) -> Longs:
        before = np.cumsum(self._amounts) - self._amounts
        through = np.zeros(len(self._shape.parents), np.int64)
        np.add.at(through, self._outlets, np.clip(self._sold - before, 0, self._amounts))
        gather(self._shape.parents, through)
        flows = np.zeros(self._graph.edge_count, np.int64)
        flows[self._rows] = np.where(self._shape.arcs[1:] < self._graph.edge_count, through[1:], -through[1:])
        return flows
