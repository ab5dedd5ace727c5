"""A few nodes that cut a graph into parts of like size, by Inertial Flow (Schild and Sommer, 2015).

The nodes are sorted along an axis, and a maximum flow finds the fewest that part the first ones from the last. The
axes come from counts of hops between far-apart nodes, so a network needs no coordinates.

Each node carries one unit of flow at most. So it has two *ports*: 2v, by which flow enters, and 2v + 1, by which it
leaves.
"""

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.narrows.kernels.stopping import StopCondition

#: The sources, and likewise the sinks, are these percentages of the nodes in turn. More of them give a cut that is
#: larger but more even.
LEAST_PERCENT = cython.declare(cython.int, 20)
PERCENT_STEP = cython.declare(cython.int, 20)
MOST_PERCENT = cython.declare(cython.int, 40)
#: A cell with fewer nodes is not cut along the diagonals.
LEAST_FOR_DIAGONALS = cython.declare(cython.int, 64)
#: In ``before``, a node without flow. In ``parent``, a port that is not reached.
NONE = cython.declare(cython.int, -1)
#: In both, the start of a path.
START = cython.declare(cython.int, -2)


@cython.final
@cython.cclass
class Cell:
    """A connected graph of two nodes or more, which its owner writes into ``first`` and ``head``."""

    if not cython.compiled:  # Declared in separators.pxd, and named here for the type checker.
        first: cython.object
        head: cython.object
        separator: cython.object
        hops: cython.object
        keys: cython.object
        counts: cython.object
        along_axis: cython.object
        is_sink: cython.object
        before: cython.object
        parent: cython.object
        root: cython.object
        has_path: cython.object
        queue: cython.object

    def __init__(self, stopping: StopCondition) -> None:
        self.stopping = stopping

    def separate(self, most_nodes: cython.int) -> cython.int:
        """Set ``separator`` to the best one found. It stays empty if each has more than ``most_nodes``."""
        self.size = self.first.size() - 1
        self.best_ratio = INFINITY
        self.separator.clear()
        self.queue.resize(2 * self.size)
        self.root.resize(2 * self.size)
        self.lay_axes()
        self.sort_along(1, 0)
        self.cut_across(most_nodes)
        self.sort_along(0, 1)
        self.cut_across(most_nodes)
        if self.size >= LEAST_FOR_DIAGONALS:
            self.sort_along(1, 1)
            self.cut_across(most_nodes)
            self.sort_along(1, -1)
            self.cut_across(most_nodes)
        return 0

    def count_hops(self, start: cython.int, hops: cython.p_int) -> cython.int:
        """Write each node's hops from one node, and give the farthest."""
        queue: cython.p_int = self.queue.data()
        count: cython.int = 1
        index: cython.int
        slot: cython.int
        for index in range(self.size):
            hops[index] = NONE
        hops[start] = 0
        queue[0] = start
        for index in range(self.size):
            node: cython.int = queue[index]
            for slot in range(self.first[node], self.first[node + 1]):
                if hops[self.head[slot]] == NONE:
                    hops[self.head[slot]] = hops[node] + 1
                    queue[count] = self.head[slot]
                    count += 1
        return queue[self.size - 1]

    def lay_axes(self) -> cython.int:
        """Count the hops from four poles: two that are far apart, one that is far from both, and its opposite."""
        self.hops.resize(4 * self.size)
        west: cython.p_int = self.hops.data()
        east: cython.p_int = west + self.size
        south: cython.p_int = east + self.size
        north: cython.p_int = south + self.size
        node: cython.int
        west_pole: cython.int = self.count_hops(0, west)
        self.count_hops(self.count_hops(west_pole, west), east)
        south_pole: cython.int = 0
        for node in range(self.size):
            if min(west[node], east[node]) > min(west[south_pole], east[south_pole]):
                south_pole = node
        self.count_hops(south_pole, south)
        north_pole: cython.int = 0
        for node in range(self.size):
            if min(west[node], east[node], south[node]) > min(west[north_pole], east[north_pole], south[north_pole]):
                north_pole = node
        self.count_hops(north_pole, north)
        self.stopping.tick(5 * self.head.size())
        return 0

    def sort_along(self, first_weight: cython.int, second_weight: cython.int) -> cython.int:
        """Sort the nodes by a sum of their positions on the two axes, whose weights are -1, 0 or 1."""
        size: cython.int = self.size
        hops: cython.p_int = self.hops.data()
        least: cython.int = 2 * size
        most: cython.int = -2 * size
        node: cython.int
        key: cython.int
        self.keys.resize(size)
        for node in range(size):
            key = first_weight * (hops[node] - hops[size + node])
            key += second_weight * (hops[2 * size + node] - hops[3 * size + node])
            self.keys[node] = key
            least, most = min(least, key), max(most, key)
        self.counts.assign(most - least + 2, 0)
        for node in range(size):
            self.counts[self.keys[node] - least + 1] += 1
        for key in range(most - least):
            self.counts[key + 1] += self.counts[key]
        self.along_axis.resize(size)
        for node in range(size):
            key = self.keys[node] - least
            self.along_axis[self.counts[key]] = node
            self.counts[key] += 1
        return 0

    def cut_across(self, most_nodes: cython.int) -> cython.int:
        """Offer a least cut for each percentage. The flow for one is a start on that for the next."""
        flow: cython.int = 0
        percent: cython.longlong = LEAST_PERCENT
        index: cython.int
        self.before.assign(self.size, NONE)
        self.is_sink.assign(self.size, False)
        while percent <= MOST_PERCENT:
            terminal_count: cython.int = max(self.size * percent // 100, 1)
            for index in range(terminal_count):
                self.is_sink[self.along_axis[self.size - 1 - index]] = True
            added: cython.int = 1
            while added:
                added = self.add_paths(terminal_count)
                flow += added
                if flow > most_nodes or flow >= self.best_ratio * (self.size - flow + 1) / 2:
                    return 0  # Not even a cut into halves would be the best.
            self.offer_cut(flow)
            percent += PERCENT_STEP
        return 0

    def add_paths(self, source_count: cython.int) -> cython.int:
        """Grow a tree from each source over the residual graph, and send a unit through each that meets a sink.

        It gives the units that were sent. If there are none, ``parent`` marks the ports on the sources' side.
        """
        self.parent.assign(2 * self.size, NONE)
        self.has_path.assign(source_count, False)
        parent: cython.p_int = self.parent.data()
        root: cython.p_int = self.root.data()
        queue: cython.p_int = self.queue.data()
        before: cython.p_int = self.before.data()
        first: cython.p_int = self.first.data()
        head: cython.p_int = self.head.data()
        added: cython.int = 0
        count: cython.int
        slot: cython.int
        entry: cython.int
        for count in range(source_count):
            entry = 2 * self.along_axis[count]
            queue[count], parent[entry], root[entry] = entry, START, count
        count = source_count
        index: cython.int = 0
        while index < count:
            entry = queue[index]
            index += 1
            # An entry has one way on: through its node if that is free, and otherwise back along the flow into it.
            node: cython.int = entry // 2 if before[entry // 2] == NONE else before[entry // 2]
            tree: cython.int = root[entry]
            if self.has_path[tree] or node == START or parent[2 * node + 1] != NONE:
                continue
            parent[2 * node + 1] = entry
            if self.is_sink[node]:
                self.send_along(2 * node + 1)
                self.has_path[tree] = True
                added += 1
                continue
            if parent[2 * node] == NONE:  # The flow through this node can be taken back.
                queue[count], parent[2 * node], root[2 * node] = 2 * node, 2 * node + 1, tree
                count += 1
            for slot in range(first[node], first[node + 1]):
                entry = 2 * head[slot]
                if parent[entry] == NONE:
                    queue[count], parent[entry], root[entry] = entry, 2 * node + 1, tree
                    count += 1
        self.stopping.tick(self.head.size())
        return added

    def send_along(self, end: cython.int) -> cython.void:
        """Send a unit along the tree's path to a port by which flow leaves."""
        while end != START:
            entry: cython.int = self.parent[end]
            end = self.parent[entry]
            if end == START:
                self.before[entry // 2] = START
            elif end == entry + 1:
                self.before[entry // 2] = NONE
            else:
                self.before[entry // 2] = end // 2

    def offer_cut(self, flow: cython.int) -> cython.int:
        """Keep the cut that the last trees end at, if it has the fewest nodes for the size of its smaller side."""
        near: cython.int = 0
        node: cython.int
        for node in range(self.size):
            near += self.parent[2 * node + 1] != NONE
        ratio: cython.double = flow / (min(near, self.size - flow - near) + 0.5)
        if ratio < self.best_ratio:
            self.best_ratio = ratio
            self.separator.clear()
            for node in range(self.size):
                if self.parent[2 * node] != NONE and self.parent[2 * node + 1] == NONE:
                    self.separator.push_back(node)
        return 0
