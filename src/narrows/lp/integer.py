"""Integer programs, on HiGHS in a process of its own.

HiGHS's integer search can be deaf to every request to stop, and only a process can be killed. The parent pickles a
``_Request`` to the worker's standard input, and reads ``_Message``s from its standard output until the search ends.
"""

import contextlib
import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.kernels import StoppedError
from narrows.kernels.stopping import StopCondition
from narrows.lp import FAILED
from narrows.lp.parts import Part, add_to_model
from narrows.query.numbers import Floats

#: The worker's program. Its arguments are the parent's ``sys.path``, so that both import the same package.
_START = "import sys; sys.path[:] = sys.argv[1:]; from narrows.lp.integer import serve; serve()"
#: The parent checks its stop condition this often while it waits, so that a limit or Ctrl-C seems to act at once.
_POLL_SECONDS = 0.02


class Tolerances(NamedTuple):
    #: The search ends when its best solution is within this share of its bound.
    gap: float
    #: How far a solution may be from whole numbers, and outside its rows' bounds. The default is HiGHS's own.
    feasibility: float = 1e-6


class Start(NamedTuple):
    """The values of some columns in a known solution. HiGHS works out the others."""

    columns: NDArray[np.int32]
    values: Floats


class Optimum(NamedTuple):
    values: Floats
    objective: float


class _Request(NamedTuple):
    #: If given, the worker first drops its program and begins one with these tolerances.
    new_program: Tolerances | None
    parts: list[Part]
    start: Start | None


class _Message(NamedTuple):
    status: Literal["running", "optimal", "infeasible", "failed"]
    values: Floats | None = None
    #: A lower bound on the objective, which is the objective itself once the status is "optimal".
    bound: float = -math.inf


class IntegerSolver:
    """One program at a time, which may grow between solves. The first solve starts the worker; ``close`` ends it."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        # What the worker has not been sent yet.
        self._new_program: Tolerances | None = None
        self._parts: list[Part] = []

    def begin(self, tolerances: Tolerances) -> None:
        """Replace the program with an empty one."""
        self._new_program = tolerances
        self._parts = []

    def add(self, *parts: Part) -> None:
        self._parts.extend(parts)

    def solve(
        self, stopping: StopCondition, report: Callable[[Floats | None, float], None], start: Start | None = None
    ) -> Optimum | None:
        """The optimum, or None if the program has no solution. After it has raised, only ``close`` may follow.

        On the way, ``report`` gets a better solution or None, and a lower bound or minus infinity.
        """
        stopping.check()
        if self._process is None:
            self._process = subprocess.Popen(
                [sys.executable, "-c", _START, *sys.path],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
            )
        request = _Request(self._new_program, self._parts, start)
        self._new_program = None
        self._parts = []
        last = _await_end(self._process, request, stopping, report)
        if last.status == "failed":
            raise StoppedError(FAILED)
        if last.status == "infeasible":
            return None
        assert last.values is not None
        return Optimum(last.values, last.bound)

    def close(self) -> None:
        if self._process is not None:
            self._process.kill()
            # Leaving a process's context closes its pipes and waits for it.
            with contextlib.suppress(OSError), self._process:
                pass


def _await_end(
    process: "subprocess.Popen[bytes]",
    request: _Request,
    stopping: StopCondition,
    report: Callable[[Floats | None, float], None],
) -> _Message:
    """The worker's last message about a request. The worker is killed if anything is raised before that."""
    messages: queue.SimpleQueue[_Message] = queue.SimpleQueue()
    # Pipes block, so another thread waits on them while this one watches the stop condition.
    thread = threading.Thread(target=_converse, args=(process, request, messages))
    message = _Message("running")
    thread.start()
    try:
        while message.status == "running":
            stopping.check()
            try:
                message = messages.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            if message.status == "running":
                report(message.values, message.bound)
    finally:
        if message.status == "running":
            process.kill()
        thread.join()
    return message


def _converse(process: Any, request: _Request, messages: "queue.SimpleQueue[_Message]") -> None:
    """Send a request to the worker, and queue its messages up to the last."""
    try:
        pickle.dump(request, process.stdin)
        process.stdin.flush()
        while True:
            message = pickle.load(process.stdout)
            messages.put(message)
            if message.status != "running":
                return
    except (OSError, EOFError, pickle.UnpicklingError):
        messages.put(_Message("failed"))


def serve() -> None:
    """Answer requests, as the worker, until the parent ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides what Ctrl-C means.
    worker = _Worker()
    requests: queue.SimpleQueue[_Request] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    while True:
        worker.answer(requests.get())


def _listen(requests: "queue.SimpleQueue[_Request]") -> None:
    """Queue the parent's requests. When its end of the pipe closes, end the worker, even in the midst of a search."""
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


class _Worker:
    def __init__(self) -> None:
        import highspy

        # Messages get the pipe to themselves: whatever HiGHS prints goes to standard error.
        self._pipe = os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)
        self._pipe_lock = threading.Lock()
        self._last_bound = -math.inf
        self._highs: Any = highspy.Highs()
        self._highs.silent()
        self._highs.cbMipInterrupt.subscribe(self._send_new_bound)
        self._highs.cbMipImprovingSolution.subscribe(self._send_solution)

    def answer(self, request: _Request) -> None:
        import highspy

        highs = self._highs
        if request.new_program is not None:
            highs.clearModel()
            highs.setOptionValue("mip_rel_gap", request.new_program.gap)
            highs.setOptionValue("mip_abs_gap", 0.0)
            highs.setOptionValue("mip_feasibility_tolerance", request.new_program.feasibility)
        for part in request.parts:
            add_to_model(highs, part, keep_whole=True)
        if request.start is not None:
            highs.setSolution(len(request.start.columns), request.start.columns, request.start.values)
        highs.run()
        status = highs.getModelStatus()
        if status == highspy.HighsModelStatus.kOptimal:
            self._send(_Message("optimal", np.array(highs.getSolution().col_value), highs.getObjectiveValue()))
        elif status == highspy.HighsModelStatus.kInfeasible:
            self._send(_Message("infeasible"))
        else:
            self._send(_Message("failed"))

    def _send_new_bound(self, event: Any) -> None:
        bound = event.data_out.mip_dual_bound
        if bound != self._last_bound:
            self._last_bound = bound
            self._send(_Message("running", bound=bound))

    def _send_solution(self, event: Any) -> None:
        self._send(_Message("running", values=np.array(event.data_out.mip_solution)))

    def _send(self, message: _Message) -> None:
        with self._pipe_lock:
            pickle.dump(message, self._pipe)
            self._pipe.flush()
