"""Routes beside cspy, routepricer (PathWyse) and Boost's r_c_shortest_paths, on the same queries. Needs Linux.

Only solves are timed. Every contender runs a road query once, and keeps its best of three on the small OR-Library
instances, where a cold start would be most of the time. ``peer_solvers.py`` and ``boost_peer.cpp`` hold the settings.
"""

import argparse
import functools
import importlib.util
import os
import resource
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import polars as pl

import narrows
from benchmarks.timing import DATA, need_data, race
from tests.public import ROAD_COLUMNS, orlib, rows

HERE = Path(__file__).resolve().parent
SETS = ["rhode-island", "sydney", "grid", "orlib"]
PEERS = ["cspy", "routepricer", "Boost", "Boost + bounds"]
MEMORY_CAP = 8 * 2**30  # Bytes of address space.
LOAD_SECONDS = 30  # A peer that takes longer to load a network has failed.
LINE = "{:13} {:15} {:>9} {:>6} {:>9} {:>6} {:>5} {:>10} {:>10} {:>8}"


class Instance:
    """A network whose columns are the source, the target, the cost and the resources, loaded for every contender."""

    def __init__(self, edges):
        self.cost, *self.resources = edges.columns[2:]
        self.net = narrows.Network(edges)
        self.nodes = max(edges["source"].max(), edges["target"].max()) + 1
        self.arcs = edges.write_csv(separator=" ", include_header=False)


@dataclass
class Query:
    instance: Instance
    source: int
    target: int
    limits: list[int]
    optimum: int

    def route(self):
        limits = [f"{name} <= {limit}" for name, limit in zip(self.instance.resources, self.limits, strict=True)]
        return self.instance.net.route(self.source, self.target, minimize=self.instance.cost, limits=limits)

    def text(self):
        header = self.instance.nodes, self.source, self.target, *self.limits
        return " ".join(map(str, header)) + "\n" + self.instance.arcs


def read_queries(name):
    if name == "orlib":
        for row in rows(DATA / "orlib" / "expected.csv"):
            edges, last, limits = orlib(DATA / "orlib" / row["file"])
            from_zero = pl.DataFrame(edges).with_columns(pl.col("source", "target") - 1)
            yield Query(Instance(from_zero), 0, last - 1, list(limits.values()), row["optimum"])
    else:
        roads = Instance(pl.read_csv(DATA / "roads" / f"{name}.csv.gz").select("source", "target", *ROAD_COLUMNS[name]))
        for row in rows(DATA / "roads" / f"{name}-routes.csv"):
            yield Query(roads, row["source"], row["target"], [row["limit"]], row["optimum"])


def time_narrows(query, repeats):
    seconds, route = race({"ours": query.route}, repeats)["ours"]
    if (route.status, route.value) != ("optimal", query.optimum):
        sys.exit(f"Narrows is wrong from {query.source} to {query.target}: the optimum is {query.optimum}.\n{route}")
    return seconds


def why_missing(peer):
    if not peer.startswith("Boost"):
        return None if importlib.util.find_spec(peer) else f"it is not installed (pip install {peer})"
    if not shutil.which("c++"):
        return "there is no C++ compiler"
    probe = b"#include <boost/graph/r_c_shortest_paths.hpp>\n"
    if subprocess.run(["c++", "-E", "-x", "c++", "-"], input=probe, capture_output=True).returncode:
        return "its headers are missing (Debian's libboost-graph-dev)"
    return None


@functools.cache
def boost_driver(folder, resources):
    program = Path(folder) / f"boost_peer_{resources}"
    flags = ["-O2", "-std=c++17", "-DNDEBUG", "-DBOOST_ALLOW_DEPRECATED_HEADERS", f"-DRESOURCES={resources}"]
    subprocess.run(["c++", *flags, HERE / "boost_peer.cpp", "-o", program], check=True)
    return program


def command(peer, query, folder):
    if peer.startswith("Boost"):
        return [boost_driver(folder, len(query.limits)), "plain" if peer == "Boost" else "bounds"]
    return [sys.executable, HERE / "peer_solvers.py", peer]


def attempt(arguments, query, folder, time_out, repeats):
    """A peer's outcome on one query, and its seconds, which a failure does not have."""
    with subprocess.Popen(
        [*arguments, str(time_out), str(repeats)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
        cwd=folder,
        env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
    ) as child:
        try:  # The child waits for its input, so the caps are in place before it loads anything.
            resource.prlimit(child.pid, resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
            resource.prlimit(child.pid, resource.RLIMIT_CORE, (0, 0))
            output, _ = child.communicate(query.text(), repeats * time_out + LOAD_SECONDS)
        except subprocess.TimeoutExpired:
            return "failed", None
        finally:
            child.kill()
    answers = [tuple(map(float, line.split()[1:])) for line in output.splitlines() if line.startswith("answer ")]
    if not answers:
        return ("timed out", time_out) if child.returncode == -signal.SIGALRM else ("failed", None)
    seconds, cost = min(answers)
    return "solved" if cost == query.optimum else "wrong", seconds


def compare(name, peers, folder, budget, time_out):
    queries, repeats = list(read_queries(name)), 3 if name == "orlib" else 1
    queries[-1].route()  # The first query on a measure builds its arrays, which is part of loading.
    ours = [time_narrows(query, repeats) for query in queries]
    for peer in peers:
        commands = [command(peer, query, folder) for query in queries]
        outcomes, pairs = Counter(), []
        deadline = time.monotonic() + budget
        for query, arguments, our_seconds in zip(queries, commands, ours, strict=True):
            outcome, seconds = attempt(arguments, query, folder, time_out, repeats)
            outcomes[outcome] += 1
            if seconds is not None:
                pairs.append((seconds, our_seconds))
            if time.monotonic() > deadline:
                break
        show(name, peer, len(queries), outcomes, pairs)


def show(name, peer, total, outcomes, pairs):
    figures = "---"
    if pairs:
        theirs, ours = (1000 * statistics.mean(seconds) for seconds in zip(*pairs, strict=True))
        above = ">" if outcomes["timed out"] else ""
        figures = f"{above}{theirs:.2f}", f"{ours:.2f}", f"{above}{theirs / ours:.1f}"
    counts = (outcomes[outcome] for outcome in ("solved", "timed out", "failed", "wrong"))
    print(LINE.format(name, peer, f"{outcomes.total()}/{total}", *counts, *figures), flush=True)


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.peers", description=__doc__)
    parser.add_argument("--sets", nargs="+", choices=SETS, default=SETS)
    parser.add_argument("--peers", nargs="+", choices=PEERS, default=PEERS)
    parser.add_argument("--budget", type=float, default=20, help="seconds for each peer on each set, loading included")
    parser.add_argument("--time-out", type=int, default=10, help="whole seconds for each solve")
    options = parser.parse_args()
    if options.time_out < 1:
        parser.error("--time-out must be at least 1")
    need_data()

    peers = []
    for peer in options.peers:
        if reason := why_missing(peer):
            print(f"Skipped {peer}: {reason}.")
        else:
            peers.append(peer)
    titles = "set", "peer", "attempted", "solved", "timed out", "failed", "wrong", "peer ms", "Narrows ms", "ratio"
    print(LINE.format(*titles), flush=True)
    with tempfile.TemporaryDirectory() as folder:
        for name in options.sets:
            compare(name, peers, folder, options.budget, options.time_out)
    print(
        f"\nMeans are over the attempted queries, less those that failed (a crash, or over {MEMORY_CAP >> 30} GB)."
        f"\nA time-out counts as {options.time_out} s, so > marks a lower bound."
        " Wrong: differs from the published optimum."
    )


if __name__ == "__main__":
    main()
