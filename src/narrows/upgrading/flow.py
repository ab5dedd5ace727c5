"""Flow on any network: see ``kernels.cheapest_flow``."""

import numpy as np

from narrows.kernels import LARGEST
from narrows.kernels.cheapest_flow import CheapestFlow
from narrows.kernels.push_relabel import most_flow
from narrows.kernels.stopping import StopCondition
from narrows.kernels.traversal import cancel_cycles
from narrows.kernels.wide_flow import WideFlow
from narrows.query.numbers import wholes
from narrows.query.resource import Longs
from narrows.upgrading.problem import Problem

#: Path by path is quickest while paths are few. After this many free ones, push-relabel finds all the free flow.
_MOST_FREE_PATHS = 12


def network_supply(stopping: StopCondition, problem: Problem) -> "NetworkSupply | WideSupply":
    stopping.count(problem.graph.arc_count // 8)
    return (WideSupply if problem.rounding is None else NetworkSupply)(stopping, problem)


class WideSupply:
    def __init__(self, stopping: StopCondition, problem: Problem) -> None:
        edges = [units.tolist() for units in (problem.capacity, problem.max_capacity, problem.price)]
        ends = problem.sources.tolist(), problem.targets.tolist()
        self._kernel = WideFlow(problem.graph.both_ways.forward, problem.graph.directed, edges, ends, stopping)
        self.price, self.push = self._kernel.price, self._kernel.push

    def flows(self) -> Longs:
        return wholes(self._kernel.flow)


class NetworkSupply:
    def __init__(self, stopping: StopCondition, problem: Problem) -> None:
        graph = problem.graph
        self._problem, self._stopping = problem, stopping
        self._graph = both = graph.both_ways
        edges, ends = (problem.capacity, problem.max_capacity, problem.price), (problem.sources, problem.targets)
        self._kernel = CheapestFlow(both.forward, both.twins, graph.directed, edges, ends, stopping)
        self._paths = 0
        self._flow = 0
        self._all_free: tuple[int, Longs] | None = None

    def price(self) -> int | None:
        price = self._kernel.price()
        if price == 0 and self._paths == _MOST_FREE_PATHS:
            self._all_free = self._most_free_flow()
        return price

    def push(self, most: int) -> int:
        all_free, self._all_free = self._all_free, None
        if all_free is not None and all_free[0] - self._flow <= most:
            amount = all_free[0] - self._flow
            self._kernel.start_from(all_free[1])
        else:
            amount = self._kernel.push(most)
        self._paths += 1
        self._flow += amount
        return amount

    def _most_free_flow(self) -> tuple[int, Longs] | None:
        """The most flow that costs nothing, and its flows; None if it is too large for push-relabel."""
        problem, graph = self._problem, self._graph
        free = np.where(problem.price == 0, problem.max_capacity, problem.capacity)
        before = np.append(free, free * (not problem.graph.directed))
        before[np.isin(graph.head, problem.sources, kind="table")] = 0
        firsts = before[np.isin(graph.tail, problem.sources, kind="table")]
        enough = LARGEST if firsts.sum(dtype=np.float64) < LARGEST else LARGEST // len(firsts)
        before = before.clip(max=enough)
        rooms = before.take(graph.forward.arcs)
        total = most_flow(graph.forward, graph.twins, rooms, (problem.sources, problem.targets), self._stopping)
        before[graph.forward.arcs] -= rooms
        if total >= enough and (before >= enough).any():  # A capacity that was cut down may have held it back.
            return None
        return total, self._without_cycles(before[: len(free)])

    def flows(self) -> Longs:
        return self._without_cycles(self._kernel.flows())

    def _without_cycles(self, flows: Longs) -> Longs:
        rows = np.flatnonzero(flows != 0)
        signs = np.sign(flows[rows])
        arcs = rows + len(flows) * (signs < 0)
        amounts = np.zeros(2 * len(flows), np.int64)
        amounts[arcs] = np.abs(flows[rows])
        cancel_cycles(self._graph.forward, amounts, self._graph.tail[arcs])
        flows[rows] = signs * amounts[arcs]
        return flows
