"""The reason for there being no route is found only when it is read."""

import pickle
import time

import pytest

import narrows
from narrows.routing.solving import reason as explain
from tests.paths import grid

ASKS = {
    "route": lambda net, **options: net.route(0, 24, minimize="a", limits=["count() <= 7"], **options),
    "front": lambda net, **options: net.tradeoff(0, 24, minimize=["a", "b"], limits=["count() <= 7"], **options),
    "alternatives": lambda net, **options: net.alternatives(0, 24, minimize="a", limits=["count() <= 7"], **options),
}
REASON = "no route has count() <= 7; the least possible is 8"


@pytest.mark.parametrize("turns", [None, {"from_edge": [0], "to_edge": [1]}])
@pytest.mark.parametrize("kind", ASKS)
def test_it_is_found_once_and_only_when_read(kind, turns, monkeypatch):
    calls, find = [], explain.explain
    monkeypatch.setattr(explain, "explain", lambda *given: calls.append(1) or find(*given))
    result = ASKS[kind](narrows.Network(grid(5, 0), turns=turns))
    assert (result.status, calls) == ("infeasible", [])
    assert (result.reason, REASON in str(result), calls) == (REASON, True, [1])


@pytest.mark.parametrize("kind", ASKS)
def test_it_goes_into_a_pickle(kind):
    assert pickle.loads(pickle.dumps(ASKS[kind](narrows.Network(grid(5, 0))))).reason == REASON


@pytest.mark.parametrize("kind", ASKS)
def test_it_is_among_the_fields(kind):
    assert vars(ASKS[kind](narrows.Network(grid(5, 0))))["reason"] == REASON


def test_waiting_to_read_it_uses_none_of_the_time_limit():
    net = narrows.Network(grid(60, 0))
    route = net.route(0, 3599, minimize="a", limits=["count() <= 7"], time_limit=1)
    time.sleep(1.05)
    assert route.reason == "no route has count() <= 7; the least possible is 118"
