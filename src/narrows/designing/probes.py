"""Closes in on the greatest share for a budget, where the integer program for a share is weak.

A *probe* is a search for the least cost of one share, which ends once that is known to be within the budget or beyond
it. Its cuts are rounded for that very share, and it can use diving and local search. The program for a share has no
cuts until some plan carries something, and with failures it has no flows either.
"""

from collections.abc import Callable

from narrows.control.stopping import for_part_of_the_time
from narrows.designing.modular import Modular
from narrows.designing.scenarios import Scenarios
from narrows.designing.surviving import AnyFlows
from narrows.kernels import StoppedError
from narrows.lp import FAILED

#: The bisection has at most so many probes, and ends sooner once its ends are within this share of each other.
_MOST_PROBES = 4
_NEAR = 0.02
#: Under a time limit, a probe may take this share of what is left: the one for any share at all, and each later one.
_ANY_SHARE_TIME = 0.7
_BISECTION_TIME = 0.3


def probe_shares(
    search: Modular, new_search: Callable[[], Modular], scenarios: Scenarios, budget: float, relaxed: AnyFlows
) -> None:
    """Give a search for the greatest share the plans and bounds of some probes. ``relaxed`` is the divisible design."""

    def probe(share: float, time: float) -> None:
        own = new_search()
        try:
            with for_part_of_the_time(scenarios.pricer.stopping, time):
                own.probe(share, budget, relaxed)
        except StoppedError as cause:
            if str(cause) != FAILED:  # If only this share is beyond HiGHS, the search can go on.
                raise
        if own.is_beyond_budget():
            search.prove(share)
        elif own.best is not None:
            search.consider_plan(own.best)

    if search.value == 0 and not search.is_proved():
        probe(min(search.smallest_share, relaxed.value) / 2, _ANY_SHARE_TIME)
    if scenarios.failures is None:
        return
    high = min(search.bound, relaxed.value)
    for _ in range(_MOST_PROBES):
        if search.value >= high * (1 - _NEAR):
            return
        share = (search.value + high) / 2
        probe(share, _BISECTION_TIME)
        if search.value < share:
            high = share
