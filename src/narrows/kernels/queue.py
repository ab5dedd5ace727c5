"""A monotone priority queue: a radix heap (Ahuja, Mehlhorn, Orlin and Tarjan, 1990) in base 64.

An entry is filed under the highest base-64 digit in which its key differs from ``key``, the last key popped,
so each bucket of level 0 holds one key. An entry only ever moves down: at most ten times, and once or twice
on road networks. No key below ``key`` may be pushed. Equal keys leave in a fixed order.
"""

import cython
from cython.cimports.narrows.kernels.common import highest_bit, lowest_bit, prefetch
from cython.cimports.narrows.kernels.queue import Entry
from cython.cimports.narrows.kernels.stopping import Block, StopCondition

from narrows.kernels import StoppedError


@cython.final
@cython.cclass
class Queue:
    if not cython.compiled:  # C arrays of queue.pxd, named here for the type checker.
        digits: list[int]
        first: list[int]

    def __init__(self, stopping: StopCondition) -> None:
        self.entries = Block(cython.sizeof(Entry), stopping)
        self.clear()

    def clear(self) -> cython.void:
        self.key = 0
        self.size = 0
        self.used = 0
        self.upcoming = 0  # An item that is likely to be popped next.
        self.spare = -1
        self.levels = 0
        level: cython.int
        for level in range(11):
            self.digits[level] = 0

    def file(self, entries: cython.pointer[Entry], index: cython.int) -> cython.void:
        one: cython.ulonglong = 1
        key: cython.longlong = entries[index].key
        level: cython.uint = cython.cast(cython.uint, highest_bit((key ^ self.key) | 1)) // 6
        digit: cython.uint = (key >> (6 * level)) & 63
        bucket: cython.uint = 64 * level + digit
        occupied: cython.int = (self.digits[level] >> digit) & 1
        entries[index].next = self.first[bucket] | (occupied - 1)  # -1 ends the list.
        self.first[bucket] = index
        self.digits[level] |= one << digit
        self.levels |= one << level

    def push(self, key: cython.longlong, item: cython.int) -> cython.int:
        index: cython.int = self.spare
        if key < self.key:  # Bounds from a forged file could bring this about, and callers would then overrun.
            with cython.gil:
                raise StoppedError("discovery of a damaged index")
        if index < 0:
            if self.used == self.entries.capacity:
                self.entries.grow()
            index = self.used
            self.used += 1
        entries = cython.cast(cython.pointer[Entry], self.entries.data)
        if index == self.spare:
            self.spare = entries[index].next
        entries[index].key = key
        entries[index].item = item
        self.file(entries, index)
        self.size += 1
        return 0

    def pop(self) -> cython.int:
        """Remove an item with the least key, and leave that key in ``key``. The queue must not be empty."""
        entries = cython.cast(cython.pointer[Entry], self.entries.data)
        level: cython.int = lowest_bit(self.levels)
        bucket: cython.int = 64 * level + lowest_bit(self.digits[level])
        least: cython.int = self.first[bucket]
        index: cython.int = entries[least].next
        following: cython.int
        if level == 0 and index >= 0:
            self.first[bucket] = index
            self.key = entries[least].key
            self.upcoming = entries[index].item
            prefetch(entries + max(entries[index].next, 0))
        else:
            self.digits[level] &= self.digits[level] - 1
            self.levels ^= cython.cast(cython.ulonglong, self.digits[level] == 0) << level
            while index >= 0:
                least = index if entries[index].key < entries[least].key else least
                index = entries[index].next
            self.key = entries[least].key
            index = self.first[bucket]
            while index >= 0:
                following = entries[index].next
                if index != least:
                    self.file(entries, index)
                index = following
        entries[least].next = self.spare
        self.spare = least
        self.size -= 1
        return entries[least].item

    def pop_equal(self) -> cython.int:
        """Remove another item whose key is ``key``, or return -1."""
        if (self.digits[0] >> (self.key & 63)) & 1:
            return self.pop()
        return -1
