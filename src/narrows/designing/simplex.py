"""Linear programs on HiGHS, in this process."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from narrows.kernels.stopping import StopCondition
from narrows.query.numbers import Floats


def run_simplex(solver: Any, stopping: StopCondition) -> None:
    """Unlike its integer search and its presolve, HiGHS's simplex method heeds a request to stop."""

    def look(event: Any) -> None:
        event.interrupt(bool(interrupts) or stopping.seconds_left() <= 0)

    solver.setOptionValue("presolve", "off")
    solver.cbSimplexInterrupt.subscribe(look)
    while True:
        with _interrupts_put_off() as interrupts:
            solver.run()
        stopping.check()
        if not interrupts:  # Or the program's own handler has let it pass.
            break
    solver.cbSimplexInterrupt.unsubscribe(look)


@contextmanager
def _interrupts_put_off() -> Iterator[list[int]]:
    """Ctrl-C takes effect at its end, since HiGHS swallows what its callbacks raise."""
    caught: list[int] = []
    if threading.current_thread() is not threading.main_thread() or not callable(signal.getsignal(signal.SIGINT)):
        yield caught
        return
    handler = signal.signal(signal.SIGINT, lambda number, _: caught.append(number))
    try:
        yield caught
    finally:
        signal.signal(signal.SIGINT, handler)
        if caught:
            signal.raise_signal(signal.SIGINT)


class Matrix:
    """A sparse one, by *lines*: its columns or its rows, which are so long. Entries for one place add up."""

    def __init__(self, length: int) -> None:
        self._length = max(length, 1)
        self._places: list[Any] = []
        self._values: list[Floats] = []

    def add(self, lines: Any, places: Any, values: Any) -> None:
        self._places.append(np.asarray(lines, np.int64) * self._length + places)
        self._values.append(np.broadcast_to(np.asarray(values, np.float64), len(self._places[-1])))

    def by_line(self, count: int) -> tuple[Any, Any, Floats]:
        """Where each line starts, and the last ends; and the entries' places in their lines, and their values."""
        places, ranks = np.unique(np.concatenate(self._places), return_inverse=True)
        values = np.asarray(np.bincount(ranks, np.concatenate(self._values), len(places)), np.float64)
        lines, places = np.divmod(places[values != 0], self._length)
        return lines.searchsorted(np.arange(count + 1)).astype(np.int32), places.astype(np.int32), values[values != 0]
