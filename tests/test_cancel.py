"""``cancel=`` stops a call as its time limit does."""

import inspect
import math
import threading
import time

import pytest

import narrows
from tests.paths import grid, ladder

#: Two ways from 0 to 3: by 1, with a = 2 and b = 10, and by 2, with a = 7 and b = 2.
DIAMOND = {
    "source": [0, 1, 0, 2],
    "target": [1, 3, 2, 3],
    "a": [1, 1, 3, 4],
    "b": [5, 5, 1, 1],
    "capacity": [2, 2, 1, 1],
}
LIMITED = {"minimize": "a", "limits": ["b <= 9"]}
EASY_CALLS = {
    "route": lambda net, **more: net.route(0, 3, **LIMITED, **more),
    "alternatives": lambda net, **more: net.alternatives(0, 3, 2, minimize="a", **more),
    "disjoint": lambda net, **more: net.disjoint(0, 3, minimize="a", **more),
    "routes_below": lambda net, **more: net.routes_below(0, 3, 5, minimize="a", **more),
    "tradeoff": lambda net, **more: net.tradeoff(0, 3, minimize=["a", "b"], **more),
    "reach": lambda net, **more: net.reach(0, **LIMITED, **more),
    "batch": lambda net, **more: net.batch({"source": [0, 0], "target": [3, 1]}, **LIMITED, **more),
    "matrix": lambda net, **more: net.matrix([0], [3, 1], **LIMITED, **more),
    "access": lambda net, **more: net.access([0, 2], [3], **LIMITED, **more),
    "improve": lambda net, **more: net.improve([0], [3], limits=["b <= 1"], fix={"b": 0}, cost="a", share=1, **more),
    "upgrade": lambda net, **more: net.upgrade(0, 3, demand=5, cost="a", **more),
    "design": lambda net, **more: net.design({"source": [0], "target": [3], "demand": [5]}, cost="a", **more),
    "failures": lambda net, **more: net.failures({"source": [0], "target": [3], "demand": [3]}, **more),
}
#: Worked out by hand. The flows lack two units, which cost 2 each by node 1.
RIGHT_ANSWERS = {
    "route": 7,
    "alternatives": [2, 7],
    "disjoint": [2, 7],
    "routes_below": [2],
    "tradeoff": [(2, 10), (7, 2)],
    "reach": {0: 0, 1: 1, 2: 3, 3: 7},
    "batch": [7, 1],
    "matrix": [[7, 1]],
    "access": [7, 4],
    "improve": 2,
    "upgrade": 4,
    "design": pytest.approx(4),
    "failures": [2, 2, 1, 1],
}
#: A search that ignored its event would end after so many seconds, and fail its test rather than hang.
PATIENCE = 30
every_call = pytest.mark.parametrize("call", EASY_CALLS)


def answer_of(call, result):
    match call:
        case "route":
            return result.value
        case "alternatives" | "disjoint" | "routes_below":
            return [route.value for route in result]
        case "tradeoff":
            return result.points
        case "reach":
            return dict(result.select("node", "value").rows())
        case "batch":
            return result["value"].to_list()
        case "access":
            return result.to_table()["value"].to_list()
        case "failures":
            return result["lost"].to_list()
        case "matrix":
            return result.tolist()
        case "improve" | "upgrade" | "design":
            return result.cost


def statuses_of(call, result):
    if call == "matrix":
        return ["unknown" if math.isnan(value) else "proved" for value in result.ravel()]
    if call == "batch":
        return result["status"].to_list()
    return [result.status]


def reasons_of(call, result):
    if call == "matrix":
        return []
    if call == "batch":
        return result["reason"].to_list()
    return [result.reason]


def set_event():
    event = threading.Event()
    event.set()
    return event


def check_halted(call, result, cause):
    assert set(statuses_of(call, result)) <= {"unknown", "feasible"}
    for reason in reasons_of(call, result):
        assert [each for each in ("cancellation", "time limit") if each in reason] == [cause]


def hard_problem(call):
    """Gives a network and the arguments of a call that would take minutes or more."""
    if call in ("upgrade", "design"):
        edges = grid(14, 0, ["capacity", "price", "size"])
        if call == "upgrade":
            return narrows.Network(edges), (0, 195), {"demand": 3001, "step": "size + 50", "cost": "price + 100"}
        demands = {"source": range(30), "target": range(195, 165, -1), "demand": range(70, 100)}
        return narrows.Network(edges), (demands,), {"step": [37, 101], "cost": ["price + 100", "2 * price + 230"]}
    if call == "failures":
        demands = {"source": range(300), "target": range(899, 599, -1), "demand": range(70, 370)}
        return narrows.Network(grid(30, 0, ["capacity"])), (demands,), {}
    if call == "improve":
        asked = {"limits": ["time <= 3000", "sun <= 300"], "fix": {"sun": 0}, "cost": "price", "budget": 3000}
        return narrows.Network(grid(30, 0, ["time", "sun", "price"]), directed=False), (None, [0]), asked
    edges, half = ladder(80, seed=1)
    subset_sum = {"minimize": "a", "limits": [f"b <= {half}"]}
    arguments, query = {
        "route": ((0, 80), subset_sum),
        "alternatives": ((0, 80, 3), subset_sum),
        "disjoint": ((0, 80, 1), subset_sum),
        "routes_below": ((0, 80, half + 2), subset_sum),
        "tradeoff": ((0, 80), {"minimize": ["a", "b"]}),
        "reach": ((0,), subset_sum),
        "batch": (({"source": [0, 0], "target": [80, 80]},), subset_sum),
        "matrix": (([0], [80]), subset_sum),
        "access": (([0], [80]), subset_sum),
    }[call]
    return narrows.Network(edges), arguments, query


def hard_call(call, **more):
    """Gives a new network, and the result of a hard call on it."""
    net, arguments, query = hard_problem(call)
    return net, getattr(net, call)(*arguments, **query, **more)


def test_every_call_with_a_time_limit_takes_cancel_and_is_tested_here():
    public = [(name, getattr(narrows, name)) for name in narrows.__all__]
    for _, owner in list(public):
        if inspect.isclass(owner):
            public += [(name, member) for name, member in inspect.getmembers(owner) if not name.startswith("_")]
    parameters = {name: inspect.signature(member).parameters for name, member in public if inspect.isfunction(member)}
    timed = {name for name in parameters if "time_limit" in parameters[name]}
    timed.remove("app")  # Its limit is for each request, which its client cancels.
    assert timed == set(EASY_CALLS)
    assert {name for name in timed if "cancel" not in parameters[name]} == set()
    assert {parameters[name]["cancel"].default for name in timed} == {None}


@every_call
def test_an_event_that_is_not_set_changes_nothing(call):
    net, event, threads = narrows.Network(DIAMOND), threading.Event(), set(threading.enumerate())
    for cancel in (event, None):
        assert answer_of(call, EASY_CALLS[call](net, cancel=cancel)) == RIGHT_ANSWERS[call]
    assert not event.is_set()
    assert set(threading.enumerate()) <= threads


@every_call
def test_an_event_set_beforehand_acts_as_a_time_limit_of_zero(call):
    timed_out, event = hard_call(call, time_limit=0)[1], set_event()
    cancelled = hard_call(call, time_limit=PATIENCE, cancel=event)[1]
    assert type(cancelled) is type(timed_out)
    if call == "batch":  # Its time limit is for each trip, so every trip is begun. After a cancellation none is.
        assert set(statuses_of(call, cancelled)) == {"unknown"}
    else:
        assert statuses_of(call, cancelled) == statuses_of(call, timed_out)
    check_halted(call, cancelled, "cancellation")
    assert event.is_set()


@every_call
def test_a_time_limit_is_not_taken_for_a_cancellation(call):
    event = threading.Event()
    check_halted(call, hard_call(call, time_limit=0, cancel=event)[1], "time limit")
    assert not event.is_set()


@every_call
def test_a_cancelled_call_leaves_no_trace_in_later_answers(call):
    net, event = narrows.Network(DIAMOND), set_event()
    EASY_CALLS[call](net, cancel=event)
    assert answer_of(call, EASY_CALLS[call](net)) == RIGHT_ANSWERS[call]
    EASY_CALLS[call](net, cancel=event)
    event.clear()
    assert answer_of(call, EASY_CALLS[call](net, cancel=event)) == RIGHT_ANSWERS[call]


@every_call
def test_another_thread_can_end_a_long_search(call):
    net, arguments, query = hard_problem(call)
    event, threads = threading.Event(), set(threading.enumerate())
    timer, start = threading.Timer(0.1, event.set), time.monotonic()
    timer.start()
    try:
        result = getattr(net, call)(*arguments, **query, time_limit=PATIENCE, cancel=event)
    finally:
        timer.cancel()
        timer.join()
    assert time.monotonic() - start < PATIENCE
    check_halted(call, result, "cancellation")
    assert set(threading.enumerate()) <= threads
    assert net.route(0, 5, minimize="count()").value == 5


@pytest.mark.parametrize("query", [{"minimize": "a"}, {"minimize": "max(a)"}, {"minimize": "a", "via": [17]}])
def test_the_quickest_methods_heed_an_event_too(query):
    edges = grid(120, 0)
    net, corner = narrows.Network(edges), 120 * 120 - 1
    right = narrows.Network(edges).route(0, corner, **query).value
    for _ in range(2):  # The second time, the query is already compiled.
        check_halted("route", net.route(0, corner, **query, cancel=set_event()), "cancellation")
        assert "unknown" in statuses_of("matrix", net.matrix([0, 1], [corner - 1, corner], **query, cancel=set_event()))
        assert net.route(0, corner, **query).value == right


@every_call
@pytest.mark.parametrize("cancel", [True, 0, "yes", threading.Event, lambda: False])
def test_what_is_no_event_is_refused(call, cancel):
    with pytest.raises(narrows.InputError, match="cancel"):
        EASY_CALLS[call](narrows.Network(DIAMOND), cancel=cancel)
