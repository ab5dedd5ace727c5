"""Time limits, memory limits and Ctrl-C, on a subset-sum problem that no search here can finish."""

import signal
import subprocess
import sys

import pytest

import narrows
from tests.paths import grid, ladder

EDGES, HALF = ladder(80, seed=1)
QUERIES = [
    {"minimize": "a", "limits": [f"b <= {HALF}"]},
    {"minimize": "a", "limits": [f"b <= {HALF}", f"a + 2 * b <= {4 * HALF}"]},
]


@pytest.mark.parametrize("query", QUERIES)
@pytest.mark.parametrize("limit", [{"time_limit": 0.2}, {"memory_limit": "1MB", "time_limit": 600}])
def test_stopped_search_returns_its_best_route_and_a_bound(query, limit):
    route = narrows.Network(EDGES).route(0, 80, **query, **limit)
    assert route.status == "feasible"
    assert route.reason == f"the {next(iter(limit)).replace('_', ' ')} came before a proof"
    assert route.value == EDGES["a"][route.edges].sum()
    assert EDGES["b"][route.edges].sum() <= HALF
    assert route.bound <= EDGES["a"].sum() - HALF <= route.value  # Every route has the same a + b.


@pytest.mark.parametrize(
    "query",
    [
        {"minimize": "a"},
        {"minimize": "max(a)", "limits": ["b <= 1.2 * best"]},
        {"minimize": "max(a) + max(b)"},
        {"minimize": "a", "limits": ["b <= 4500"]},
        {"minimize": "a + 9 * max(a)", "limits": ["b <= 3500"]},
    ],
)
def test_bound_holds_wherever_a_search_is_stopped(query):
    net = narrows.Network(grid(90, 3), directed=False)
    best = net.route(0, 8099, **query).value
    limits = [{"time_limit": seconds} for seconds in (0, 1e-4, 1e-3, 4e-3)]
    routes = [net.route(0, 8099, **query, **limit) for limit in limits + [{"memory_limit": 4**k} for k in range(12)]]
    for route in routes:
        assert route.status != "infeasible"
        assert route.bound <= best
        assert (route.value is None) == (route.status == "unknown")
        assert route.value is None or route.value >= best
    assert routes[0].status == "unknown"
    assert net.route(0, 8099, **query).value == best  # Stopped searches leave the workspaces sound.


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("query", QUERIES)
def test_ctrl_c_interrupts_a_kernel(query):
    program = f"""
import os, signal, threading, narrows
from narrows.routing.methods.bounds import completions
from tests.paths import ladder
completions.suits = lambda problem: False  # They come back to Python at every step.
signal.signal(signal.SIGINT, signal.default_int_handler)
net = narrows.Network(ladder(80, seed=1)[0])
threading.Timer(0.4, os.kill, [os.getpid(), signal.SIGINT]).start()
net.route(0, 80, **{query})
"""
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=100)
    assert result.returncode == -signal.SIGINT
    assert "kernels" in result.stderr


@pytest.mark.parametrize(
    "limit", [{"time_limit": -1}, {"time_limit": "2"}, {"time_limit": float("nan")}, {"memory_limit": "lots"}]
)
def test_bad_limit_is_refused(limit):
    with pytest.raises(narrows.InputError, match="limit must be"):
        narrows.Network(EDGES).route(0, 80, minimize="a", **limit)
