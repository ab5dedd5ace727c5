"""The links of a reduced graph: their ends and costs, the arcs that they stand for, and which a search needs."""

import cython
import numpy as np
from cython.cimports.libcpp.algorithm import copy
from cython.cimports.libcpp.vector import vector
from cython.cimports.narrows.kernels.adjacency import Adjacency
from cython.cimports.narrows.kernels.common import CLOSED, prefetch
from cython.cimports.narrows.kernels.workspace import Workspace, ints, longs, require
from numpy.typing import NDArray


@cython.final
@cython.cclass
class Shortcuts:
    """Link ``a`` is arc ``a``. Shortcut ``s`` is link ``arc_count + s``; its two links start at ``halves[2 * s]``."""

    halves = cython.declare(object, visibility="readonly")
    count = cython.declare(cython.int, visibility="readonly")
    half: cython.p_int
    arc_count: cython.int

    def __init__(self, arc_count: int, halves: NDArray[np.int32]) -> None:
        """Halves that do not come from ``kernels/reduction.py`` must pass ``ends`` before any other use."""
        self.halves, self.half = halves, ints(halves)
        self.arc_count, self.count = arc_count, arc_count + len(halves) // 2

    def __reduce__(self) -> tuple[object, ...]:
        return Shortcuts, (self.arc_count, self.halves)

    def ends(
        self, tails: NDArray[np.int32], heads: NDArray[np.int32]
    ) -> tuple[NDArray[np.int32], NDArray[np.int32]] | None:
        """Each link's, given each arc's. None unless each shortcut joins earlier links, in no more arcs than exist."""
        require(len(tails) == len(heads) == self.arc_count, "the arcs of another graph")
        tails, heads = np.resize(tails, self.count), np.resize(heads, self.count)
        tail: cython.p_int = ints(tails)
        head: cython.p_int = ints(heads)
        lengths = cython.declare(vector[cython.int])
        lengths.resize(self.count, 1)
        link: cython.int
        for link in range(self.arc_count, self.count):
            before: cython.int = self.half[2 * (link - self.arc_count)]
            after: cython.int = self.half[2 * (link - self.arc_count) + 1]
            if not (0 <= before < link and 0 <= after < link and head[before] == tail[after]):
                return None
            tail[link], head[link], lengths[link] = tail[before], head[after], lengths[before] + lengths[after]
            if lengths[link] > self.arc_count:
                return None
        return tails, heads

    def totals(self, costs: NDArray[np.int64]) -> NDArray[np.int64]:
        """Each link's cost, given each arc's."""
        require(len(costs) == self.arc_count, "the costs of another graph")
        totals = np.resize(costs, self.count)
        total: cython.p_longlong = longs(totals)
        index: cython.int
        for index in range(self.count - self.arc_count):
            total[self.arc_count + index] = min(total[self.half[2 * index]] + total[self.half[2 * index + 1]], CLOSED)
        return totals

    def arcs(self, links: NDArray[np.int32]) -> NDArray[np.int32]:
        """A route's arcs. Where costs are zero they may make a loop."""
        now = cython.declare(vector[cython.int])
        later = cython.declare(vector[cython.int])
        given: cython.p_int = ints(links)
        link: cython.int
        now.assign(given, given + cython.cast(cython.Py_ssize_t, len(links)))
        for link in now:
            require(0 <= link < self.count, "a link that its graph lacks")
        while later.size() != now.size():  # A level at a time, so that no look-up waits for another.
            later.resize(2 * now.size())
            end: cython.p_int = later.data()
            for link in now:
                end = self.split(link, end)
            later.resize(end - later.data())
            later.swap(now)
        arcs: NDArray[np.int32] = array_of(cython.address(now))
        return arcs

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def split(self, link: cython.int, end: cython.p_int) -> cython.p_int:
        """Write an arc, or a shortcut's two links, and return where they end. It may touch one more place."""
        is_shortcut: cython.int = link >= self.arc_count
        half: cython.p_int = self.half + 2 * (link - self.arc_count) if is_shortcut else cython.address(link)
        end[0], end[1] = half[0], half[is_shortcut]
        return end + 1 + is_shortcut

    def trails(
        self, parents: NDArray[np.int32], links: NDArray[np.int32], ends: NDArray[np.int32]
    ) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.int32]]:
        """The fields of ``Trails`` in arcs, given those in links."""
        require(len(parents) == len(links) and links.max(initial=-1) < self.count, "a link that its graph lacks")
        before = cython.declare(vector[cython.int])
        arcs = cython.declare(vector[cython.int])
        rest = cython.declare(vector[cython.int])
        firsts = cython.declare(vector[cython.int])
        given: cython.p_int = ints(links)
        parent: cython.p_int = ints(parents)
        index: cython.Py_ssize_t
        for index in range(len(links)):
            firsts.push_back(arcs.size())
            rest.push_back(given[index])
            while not rest.empty():
                link: cython.int = rest.back()
                rest.pop_back()
                while link >= self.arc_count:
                    rest.push_back(self.half[2 * (link - self.arc_count) + 1])
                    link = self.half[2 * (link - self.arc_count)]
                before.push_back(cython.cast(cython.int, arcs.size()) - 1)
                arcs.push_back(link)
        firsts.push_back(arcs.size())
        for index in range(len(links)):
            before[firsts[index]] = firsts[parent[index] + 1] - 1
        lasts = array_of(cython.address(firsts))[1:].take(ends) - np.int32(1)
        return array_of(cython.address(before)), array_of(cython.address(arcs)), lasts


@cython.cfunc
def array_of(values: cython.pointer[vector[cython.int]]) -> NDArray[np.int32]:
    array = np.empty(values.size(), np.int32)
    copy(values.begin(), values.end(), ints(array))
    return array


@cython.final
@cython.cclass
class Descent:
    """The links that lead down to one target, which are the only downward ones that a search for it needs.

    A node's downward links are its slots from ``split[node]`` on. One is needed if ``above`` holds both its ends.
    """

    def __init__(self, downward: Adjacency, split: NDArray[np.int32], target: cython.int) -> None:
        """``downward`` has the downward links by their heads."""
        require(len(split) == downward.node_count, "the node values of another graph")
        self.keep_alive, self.split, self.above = split, ints(split), Workspace(downward.pool)
        self.downward = downward
        self.aim(downward.node(target))

    def aim(self, target: cython.int) -> cython.void:
        first: cython.p_int = self.downward.first
        head: cython.p_int = self.downward.head
        listed: cython.p_int = self.above.listed
        value: cython.p_longlong = self.above.value
        self.above.clear()
        listed[0], value[target] = target, 0
        count: cython.int = 1
        done: cython.int = 0
        slot: cython.int
        while done < count:
            for slot in range(first[listed[done]], first[listed[done] + 1]):
                node: cython.int = head[slot]
                if value[node]:
                    value[node], listed[count] = 0, node
                    count += 1
                    prefetch(head + first[node])
            done += 1
        self.above.count = count
