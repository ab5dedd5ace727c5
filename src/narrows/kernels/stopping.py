"""What ends a search early: the clock, the memory limit, a cancellation and Ctrl-C."""

from typing import Any

import cython
from cython.cimports.cpython.exc import PyErr_CheckSignals
from cython.cimports.libc.stdlib import free, realloc
from cython.cimports.libcpp.utility import pair
from cython.cimports.libcpp.vector import vector
from cython.cimports.narrows.kernels.common import MOST_SPARE_BYTES, now

from narrows.kernels import StoppedError

WORK_BETWEEN_LOOKS = cython.declare(cython.longlong, 20_000)
SECONDS_BETWEEN_SIGNAL_CHECKS = cython.declare(cython.double, 0.05)
MOST_ITEMS = cython.declare(cython.longlong, 2_147_483_647)
#: The memory of blocks that are no longer in use, with its size. The GIL guards it.
SPARE = cython.declare(vector[pair[cython.p_void, cython.longlong]])
SPARE.reserve(16)


@cython.final
@cython.cclass
class StopCondition:
    """The limits of one query. Kernels report their work to it, and it raises to stop them."""

    def __init__(self, seconds: float, memory: int, cancel: Any = None) -> None:
        """``cancel`` is None, or has the method ``is_set`` of a ``threading.Event``."""
        start: cython.double = now()
        self.deadline = start + seconds
        self.next_signal_check = start + SECONDS_BETWEEN_SIGNAL_CHECKS if cancel is None else start
        self.credit = WORK_BETWEEN_LOOKS
        self.memory_left = memory
        self.cancel = cancel

    def is_cancelled(self) -> bool:
        return self.cancel is not None and bool(self.cancel.is_set())

    def may_halt(self) -> bool:
        """Whether it has a time limit or can be cancelled."""
        return self.cancel is not None or self.deadline < float("inf")

    def seconds_left(self) -> float:
        """The seconds until the time limit; 0 after a cancellation."""
        return 0.0 if self.is_cancelled() else float(self.deadline - now())

    def bytes_left(self) -> int:
        return int(self.memory_left)

    def end_call(self) -> None:
        """From now on, a cancellation does not reach the work that a result leaves for later."""
        if not self.is_cancelled():
            self.cancel = None

    def restart(self, seconds: cython.double) -> None:
        """Set a new time limit."""
        self.deadline = now() + seconds

    def reserve(self, size: cython.longlong) -> None:
        self.charge(size)

    def check(self) -> None:
        if self.is_cancelled():
            raise StoppedError("cancellation")
        self.look_up()

    def count(self, work: cython.longlong) -> None:
        """``tick``, for work that was done outside the kernels."""
        self.tick(work)

    def tick(self, work: cython.longlong) -> cython.int:
        """Count ``work``, in arcs scanned or steps of a like cost."""
        self.credit -= work
        if self.credit < 0:
            self.credit = WORK_BETWEEN_LOOKS
            self.look_up()
        return 0

    def look_up(self) -> cython.int:
        time: cython.double = now()
        if time < self.deadline and time < self.next_signal_check:
            return 0
        with cython.gil:
            if self.is_cancelled():
                raise StoppedError("cancellation")
            if time >= self.deadline:
                raise StoppedError("time limit")
            self.next_signal_check = time + SECONDS_BETWEEN_SIGNAL_CHECKS
            PyErr_CheckSignals()
        return 0

    def charge(self, size: cython.longlong) -> cython.int:
        """Count ``size`` bytes against the limit, or give them back if it is negative."""
        if size > self.memory_left:
            with cython.gil:
                raise StoppedError("memory limit")
        self.memory_left -= size
        return 0


@cython.final
@cython.cclass
class Block:
    """A growing array that is charged to a stop condition.

    It grows by ``realloc``, which remaps large blocks. A ``std::vector`` would copy them, which doubles the
    peak and can outlast the second that Ctrl-C is allowed. A few small ones are kept for later searches, since asking
    the system for their pages again can take longer than a search.
    """

    def __init__(self, item_size: int, stopping: StopCondition) -> None:
        self.item_size = item_size
        self.stopping = stopping
        self.capacity: cython.longlong = 0
        self.data: cython.p_void = cython.NULL
        self.bytes: cython.longlong = 0
        if not SPARE.empty():
            self.data, self.bytes = SPARE.back().first, SPARE.back().second
            SPARE.pop_back()

    def __dealloc__(self) -> None:
        if 0 < self.bytes <= MOST_SPARE_BYTES and SPARE.size() < SPARE.capacity():
            SPARE.push_back(pair[cython.p_void, cython.longlong](self.data, self.bytes))
        else:
            free(self.data)
        if self.stopping is not None:
            self.stopping.memory_left += self.capacity * self.item_size

    def grow(self) -> cython.int:
        capacity: cython.longlong = self.capacity + self.capacity // 2 + 256
        moved: cython.p_void = self.data
        self.stopping.charge((capacity - self.capacity) * self.item_size)
        if capacity <= MOST_ITEMS and capacity * self.item_size > self.bytes:
            moved = realloc(self.data, capacity * self.item_size)
        if not moved or capacity > MOST_ITEMS:
            self.stopping.charge((self.capacity - capacity) * self.item_size)
            with cython.gil:
                raise StoppedError("memory limit")
        self.data, self.capacity, self.bytes = moved, capacity, max(self.bytes, capacity * self.item_size)
        return 0
