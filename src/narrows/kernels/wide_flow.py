"""Successive cheapest paths (Jewell, 1958) on Python's integers, for the flows that 64 bits cannot decide.

Edges are as in ``cheapest_flow``. Of the cheapest paths it takes one with the fewest arcs, so that the number of
paths at one price does not depend on the capacities (Edmonds and Karp, 1972).
"""

from heapq import heappop, heappush
from typing import Any

import cython
from cython.cimports.narrows.kernels.adjacency import Adjacency
from cython.cimports.narrows.kernels.stopping import StopCondition


@cython.final
@cython.cclass
class WideFlow:
    graph: Adjacency
    directed: cython.bint
    capacity: list[Any]
    max_capacity: list[Any]
    unit_price: list[Any]
    flow = cython.declare(list, visibility="readonly")
    potential: list[Any]
    sources: list[Any]
    targets: set[Any]
    path: list[Any]
    level: Any
    stopping: StopCondition

    def __init__(
        self,
        graph: Adjacency,
        directed: bool,
        edges: list[list[int]],
        ends: tuple[list[int], list[int]],
        stopping: StopCondition,
    ) -> None:
        """``graph`` has both directions of every edge. ``edges`` holds the capacities, maxima and prices."""
        self.graph, self.directed, self.stopping = graph, directed, stopping
        self.capacity, self.max_capacity, self.unit_price = edges
        self.sources, self.targets = [graph.node(node) for node in ends[0]], set(ends[1])
        self.flow, self.potential = [0] * len(self.capacity), [0] * graph.node_count
        self.path, self.level = [], 0

    @cython.cfunc
    def offer(self, arc: cython.int) -> tuple[Any, Any]:
        """How many more units an arc takes, and what each costs."""
        against: cython.bint = arc >= len(self.flow)
        row: cython.int = arc - len(self.flow) * against
        flow, price = -self.flow[row] if against else self.flow[row], self.unit_price[row]
        free = self.capacity[row] if price else self.max_capacity[row]
        if flow < -free:
            return -free - flow, -price
        if against and self.directed:
            return -flow, 0
        return (free - flow, 0) if flow < free else (self.max_capacity[row] - flow, price)

    def price(self) -> Any:
        """The price of the next unit, or None if there can be no more flow.

        Potentials keep reduced costs at 0 or more. All sources share one, and so do all targets.
        """
        if self.path:
            return self.level
        keys: dict[Any, Any] = dict.fromkeys(self.sources, (0, 0))
        queue: list[Any] = [(0, 0, source) for source in sorted(self.sources)]
        steps: dict[Any, Any] = {}
        node: cython.int
        slot: cython.int
        while queue:
            total, hops, node = heappop(queue)
            if node in self.targets:
                for other, key in keys.items():
                    self.potential[other] -= max(total - key[0], 0)
                while node in steps:
                    node, arc = steps[node]
                    self.path.append(arc)
                self.level += total
                return self.level
            if (total, hops) == keys[node]:
                self.stopping.tick(50 * (1 + self.graph.first[node + 1] - self.graph.first[node]))
                for slot in range(self.graph.first[node], self.graph.first[node + 1]):
                    room, cost = self.offer(self.graph.arc[slot])
                    head: cython.int = self.graph.head[slot]
                    key = total + cost + self.potential[node] - self.potential[head], hops + 1
                    if room > 0 and (head not in keys or key < keys[head]):
                        keys[head], steps[head] = key, (node, self.graph.arc[slot])
                        heappush(queue, (*key, head))
        return None

    def push(self, most: Any) -> Any:
        """Send up to ``most`` units along the path that ``price`` found."""
        amount = min(most, min([self.offer(each)[0] for each in self.path]))
        while self.path:
            arc: cython.int = self.path.pop()
            self.flow[arc % len(self.flow)] += amount if arc < len(self.flow) else -amount
        return amount
