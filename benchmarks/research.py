"""Narrows against the fastest research C++, whose time on each query the public data gives in sweeps.

``python -m benchmarks.research [WORD ...]`` runs only the rows whose titles hold all the words.
"""

import sys
from collections import defaultdict
from functools import cache

import numpy as np
import polars as pl
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import narrows
from benchmarks.timing import DATA, need_data, race
from tests.public import ROAD_COLUMNS, rows

ROADS = DATA / "roads"
#: The passes of each row go on for about so long.
SECONDS = 6
#: Where the data gives no time for each query: the peer's mean sweeps over the file, measured apart.
PEER_MEANS = {"rhode-island-routes": 1.3, "sydney-routes": 1.05, "rhode-island-fronts": 1.3, "grid-routes": 229}


def one_limit(net, columns, row):
    route = net.route(row["source"], row["target"], minimize=columns[0], limits=[f"{columns[1]} <= {row['limit']}"])
    assert route.value == row["optimum"]


def several_limits(net, columns, row):
    limits = [f"{name} <= {bound}" for name, bound in zip(columns[1:], row["limits"].split(), strict=True)]
    route = net.route(row["source"], row["target"], minimize=columns[0], limits=limits)
    assert row["optimum"] in (route.value, route.status)


def front(net, columns, row):
    assert len(net.tradeoff(row["source"], row["target"], minimize=columns).points) == row["points"]


def first_front(net, columns, row):
    """On a network that has kept nothing from earlier queries."""
    front(net.with_columns(spare=0), columns, row)


def fast_front(net, columns, row):
    found = net.tradeoff(row["source"], row["target"], minimize=columns, epsilon=float(row["epsilon"]), fast=True)
    assert found.status == "optimal"


def grouped(name, *keys):
    groups = defaultdict(list)
    for row in rows(ROADS / f"{name}.csv"):
        groups[row["network"], tuple(" ".join(row[key] for key in keys).split())].append(row)
    return groups.items()


def works():
    """Each row's title, network, columns, query, trips, and targets without and with ``prepare``."""
    targets = {
        "chicago-routes": ("2.5x", "7x"),
        "chicago-fronts": ("1.8x", "4x"),
        "rhode-island-routes": ("", "0.03 sweeps"),
        "ny-shape-routes": ("", "0.012 sweeps"),
    }
    for kind, title, ask in (("routes", "one limit", one_limit), ("fronts", "two-cost front", front)):
        for name, columns in ROAD_COLUMNS.items():
            trips = rows(ROADS / f"{name}-{kind}.csv")[: 3 if name == "grid" else None]
            trips = [{"peer_sweeps": PEER_MEANS.get(f"{name}-{kind}", "nan")} | row for row in trips]
            trips = [row | {"peer_sweeps": 57} for row in trips[2:]] if (name, kind) == ("grid", "fronts") else trips
            yield f"{title}, {name}", name, columns, ask, trips, targets.get(f"{name}-{kind}", ("", ""))
    for (name, columns), trips in grouped("several-limits", "minimize", "limited"):
        target = "1.5 sweeps" * (name != "grid-4" and len(columns) == 4)
        yield f"{len(columns) - 1} limits, {name}", name, columns, several_limits, trips, (target, "")
    for (name, columns), trips in grouped("three-objectives", "objectives"):
        yield f"three-cost front, {name} {columns[-1]}", name, columns, front, trips, ("4x", "8x" * (name != "grid-4"))
        yield f"first three-cost front, {name} {columns[-1]}", name, columns, first_front, trips, ("", "")
    for (name, columns), trips in grouped("approximate-fronts", "objectives"):
        yield f"fast front, {name} {columns[-1]}", name, columns, fast_front, trips, ("3x", "")


@cache
def matrix_of(name, column):
    edges = pl.read_csv(ROADS / f"{name}.csv.gz").group_by("source", "target").min()
    ends = edges["source"].to_numpy().astype(np.int32), edges["target"].to_numpy().astype(np.int32)
    return csr_array((edges[column].to_numpy().astype(np.float64), ends))


def measure(name, columns, ask, trips):
    """The mean seconds of a trip, without and with ``prepare``; and of a sweep. Trips of one pair are kept apart."""
    trips, matrix = trips[::3] + trips[1::3] + trips[2::3], matrix_of(name, columns[0])
    plain, prepared = (narrows.read(ROADS / f"{name}.csv.gz") for _ in range(2))
    prepared.prepare(*columns)
    sources = [row["source"] for row in trips[:10]]
    passes = {
        "plain": lambda: [ask(plain, columns, row) for row in trips],
        "prepared": lambda: [ask(prepared, columns, row) for row in trips],
        "sweep": lambda: [dijkstra(matrix, indices=source).size for source in sources],
    }
    repeats = max(int(SECONDS / sum(seconds for seconds, _ in race(passes, 1).values())), 3)
    return [seconds / len(done) for seconds, done in race(passes, repeats).values()]


def main(words):
    print(f"\n{'':46} {'peer':>7} {'sweep':>6}", *[f"| {'ms':>8} {'sweeps':>7} {'faster':>6} {'target':>12}"] * 2)
    for title, name, columns, ask, trips, targets in works():
        if all(word in title for word in words):
            *ours, sweep = measure(name, columns, ask, trips)
            peer = np.mean([float(row.get("peer_sweeps", "nan")) for row in trips])
            cells = (
                f"| {seconds * 1000:8.3f} {seconds / sweep:7.3f} {peer * sweep / seconds:6.1f} {target:>12}"
                for seconds, target in zip(ours, targets, strict=True)
            )
            print(f"{title:46} {peer:7.2f} {sweep * 1000:6.2f}", *cells, flush=True)


if __name__ == "__main__":
    need_data()
    main(sys.argv[1:])
