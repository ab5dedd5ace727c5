"""HiGHS in a process of its own. It can be deaf to every request to stop, and only a process can be killed."""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import Any

from narrows.kernels import StoppedError
from narrows.kernels.stopping import StopCondition

_START = "import sys; sys.path[:] = sys.argv[1:]; from narrows.upgrading.highs import serve; serve()"
FAILED = "limit of HiGHS's precision or memory"


class Highs:
    """Calls wait until ``run``, which starts the process if need be. ``close`` ends it."""

    def __init__(self) -> None:
        self._calls: list[tuple[str, tuple[Any, ...]]] = []
        self._process: subprocess.Popen[bytes] | None = None

    def call(self, method: str, *arguments: Any) -> None:
        self._calls.append((method, arguments))

    def run(self, stopping: StopCondition, report: Callable[[Any, float], None]) -> tuple[Any, float] | None:
        """The optimal values and objective, or None if there are none. It reports better values and lower bounds."""
        stopping.check()
        if self._process is None:
            command, pipe = [sys.executable, "-c", _START, *sys.path], subprocess.PIPE
            self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)
        messages: queue.SimpleQueue[tuple[str, Any, float]] = queue.SimpleQueue()
        thread = threading.Thread(target=self._converse, args=(self._process, self._calls, messages))
        self._calls, status = [], "running"
        thread.start()
        try:
            while status == "running":
                stopping.check()
                with contextlib.suppress(queue.Empty):
                    status, values, number = messages.get(timeout=0.02)
                    if status == "running":
                        report(values, number)
        finally:
            if status == "running":
                self._process.kill()
            thread.join()
        if status not in ("kOptimal", "kInfeasible"):
            raise StoppedError(FAILED)
        return (values, number) if status == "kOptimal" else None

    @staticmethod
    def _converse(process: Any, calls: Any, messages: Any) -> None:
        message = "running", None, 0.0
        try:
            pickle.dump(calls, process.stdin)
            process.stdin.flush()
            while message[0] == "running":
                messages.put(message := pickle.load(process.stdout))
        except (OSError, EOFError, pickle.UnpicklingError):
            messages.put(("ended", None, 0.0))

    def close(self) -> None:
        if self._process is not None:
            self._process.kill()
            with contextlib.suppress(OSError), self._process:
                pass


def serve() -> None:
    """The other process. It ends with its parent, whose end of standard input then closes."""
    import highspy
    import numpy as np

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers, highs = os.fdopen(os.dup(1), "wb"), highspy.Highs()
    os.dup2(2, 1)
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    last_bound, lock = [-np.inf], threading.Lock()

    def listen() -> None:
        try:
            while True:
                requests.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    def say(*message: Any) -> None:
        with lock:
            pickle.dump(message, answers)
            answers.flush()

    def on_bound(event: Any) -> None:
        if event.data_out.mip_dual_bound != last_bound[0]:
            last_bound[0] = event.data_out.mip_dual_bound
            say("running", None, last_bound[0])

    highs.silent()
    highs.cbMipInterrupt.subscribe(on_bound)
    highs.cbMipImprovingSolution.subscribe(lambda event: say("running", np.array(event.data_out.mip_solution), -np.inf))
    threading.Thread(target=listen, daemon=True).start()
    while True:
        for method, arguments in requests.get():
            getattr(highs, method)(*arguments)
        highs.run()
        say(highs.getModelStatus().name, np.array(highs.getSolution().col_value), highs.getObjectiveValue())
