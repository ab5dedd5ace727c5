"""A process made by ``fork`` lacks the threads of its parent's Polars, and would wait for them for ever."""

import os
import sys
import threading
from functools import cache

from narrows.errors import InputError

_FIRST_PROCESS = os.getpid()
_SECONDS_TO_ANSWER = 2


def refuse_stuck_polars() -> None:
    is_worker = "multiprocessing" in sys.modules and sys.modules["multiprocessing"].parent_process() is not None
    if "polars" in sys.modules and (is_worker or os.getpid() != _FIRST_PROCESS) and not _probe(os.getpid()).is_set():
        raise InputError(
            "Tables cannot be read or batches run here: this process was forked after its parent had used Polars, "
            'which does not survive that. Start workers with multiprocessing.get_context("spawn"), or call batch '
            "in the parent, where it uses every core."
        )


@cache
def _probe(process: int) -> threading.Event:
    """Set once Polars has done a small job on its threads."""
    answered = threading.Event()

    def ask() -> None:
        sys.modules["polars"].read_csv(b"a\n1\n").lazy().collect()
        answered.set()

    thread = threading.Thread(target=ask, daemon=True)
    thread.start()
    thread.join(_SECONDS_TO_ANSWER)
    return answered
