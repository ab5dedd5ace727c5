"""Matrices against SciPy's Dijkstra and pandarm; alternatives that differ; isochrones; and the report."""

import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.sparse

import narrows
from benchmarks.maps import ANDORRA, HELSINKI, NOON
from benchmarks.timing import DATA, need_data, race

RHODE_ISLAND = DATA / "roads" / "rhode-island.csv.gz"


def numbered(net):
    """Each edge's two ends as places among the sorted ids."""
    ids = np.sort(net.nodes["id"].to_numpy())
    return ids, *(ids.searchsorted(net.edges[end].to_numpy()) for end in ("source", "target"))


def scipy_matrix(net, column, chosen):
    """It is given its graph ready, with the least of parallel edges. It knows no barriers and no turns."""
    ids, tails, heads = numbered(net)
    least = pd.Series(net.edges[column].to_numpy(), dtype=float).groupby([tails, heads]).min()
    graph = scipy.sparse.csr_array((least.to_numpy(), tuple(np.transpose(least.index.tolist()))), (len(ids),) * 2)
    return lambda: scipy.sparse.csgraph.dijkstra(graph, indices=chosen)[:, chosen]


def pandarm_times(net, column, chosen, expected):
    try:
        import pandarm
    except ImportError:
        return print("pandarm is not installed.")
    ids, tails, heads = numbered(net)
    weights, zeros = pd.DataFrame({column: net.edges[column].to_numpy().astype(float)}), pd.Series(np.zeros(len(ids)))
    start = time.perf_counter()
    peer = pandarm.Network(zeros, zeros, pd.Series(tails), pd.Series(heads), weights, twoway=False)
    built, pairs = time.perf_counter() - start, (chosen.repeat(len(chosen)), np.tile(chosen, len(chosen)))
    seconds, found = race({"peer": lambda: peer.shortest_path_lengths(*pairs)}, 1)["peer"]
    agrees = np.isclose(np.reshape(found, expected.shape), expected).mean()
    print(f"pandarm: {built:.2f} s to prepare and {seconds:.2f} s for the pairs; {agrees:.1%} of them agree")


def rhode_island():
    net, prepared = narrows.read(RHODE_ISLAND), narrows.read(RHODE_ISLAND)
    unused = [narrows.read(RHODE_ISLAND) for _ in range(4)]  # A network keeps the index of its first matrix.
    prepared.prepare("time")
    chosen = np.random.default_rng(0).choice(net.nodes.height, 1000, replace=False)
    ends = numbered(net)[0][chosen].tolist()
    floats = [unused.pop().with_columns(time=net.edges["time"].to_numpy() / 7) for _ in range(2)]
    runs = {
        "SciPy": scipy_matrix(net, "time", chosen),
        "preparing included (target 4)": lambda: unused.pop().matrix(ends, minimize="time"),
        "prepared (target 20)": lambda: prepared.matrix(ends, minimize="time"),
        "prepared, on one thread": lambda: prepared.matrix(ends, minimize="time", workers=1),
        "long floats, preparing included": lambda: 7 * floats.pop().matrix(ends, minimize="time"),
    }
    times = race(runs, 2)
    for title, (seconds, values) in times.items():
        np.testing.assert_allclose(values, times["SciPy"][1], 1e-9)
        speed = times["SciPy"][0] / seconds
        print(f"Rhode Island, 1,000 × 1,000, {title}: {seconds:.3f} s, {speed:.1f} times SciPy's speed")
    pandarm_times(net, "time", chosen, times["SciPy"][1])
    seconds = race({"": lambda: prepared.matrix(ends[:100], minimize="time", limits=["distance <= 1.05 * best"])}, 1)
    print(f"Rhode Island, 100 × 100 under one limit: {seconds[''][0]:.1f} s")


def helsinki(profile):
    net = narrows.read(HELSINKI, profile=profile)
    chosen = np.random.default_rng(0).choice(net.nodes.height, 200, replace=False)
    ends, points = numbered(net)[0][chosen].tolist(), net.nodes.sort("id")[chosen].select("lat", "lon") + 0.00005
    runs = {"SciPy": scipy_matrix(net, "time", chosen), "ids": lambda: net.matrix(ends, minimize="time")}
    times = race(runs | {"coordinates": lambda: net.matrix(points, minimize="time")}, 7)
    for title in ("ids", "coordinates"):
        ms, share = times[title][0] * 1000, times[title][0] / times["SciPy"][0]
        print(f"Helsinki, {profile}, 200 × 200 by {title}: {ms:.0f} ms, {share:.2f} of SciPy's time (target 1)")


def apart(title, net, count):
    pairs, times = np.random.default_rng(0).choice(net.nodes["id"].to_numpy(), (count, 2)).tolist(), []
    for pair in pairs:
        start = time.perf_counter()
        found = net.alternatives(*pair, 5, minimize="time", max_overlap=0.5, time_limit=10)
        times.append(time.perf_counter() - start if found.status in ("optimal", "infeasible") else np.inf)
    print(
        f"{title}, five alternatives that share at most half: median {np.median(times) * 1000:.0f} ms; "
        f"{np.isinf(times).sum()} of {count} unfinished after 10 s"
    )


def outputs(folder):
    walks, rides = narrows.read(HELSINKI, profile="walk").with_sun(NOON), narrows.read(ANDORRA, profile="bike")
    for title, reach, values in (
        ("Helsinki", walks.reach("@Amos Rex", minimize="time"), [300, 600, 900]),
        ("Andorra", rides.reach("@Andorra la Vella", minimize="time"), [1800, 3600, 7200]),
    ):
        print(f"{title}, three areas: {race({'': lambda: reach.areas(values)}, 3)[''][0]:.2f} s")
    route = walks.route("@Amos Rex", "@60.1703,24.9442", minimize="time", limits=["sum(time * sunny) <= 180"])
    route.save(folder / "walk.html")
    print(f"Helsinki's report: {(folder / 'walk.html').stat().st_size / 1e6:.2f} MB (target 3)")
    apart("Helsinki", walks, 40)
    apart("Rhode Island", narrows.read(RHODE_ISLAND), 20)


if __name__ == "__main__":
    need_data()
    warnings.simplefilter("ignore")
    rhode_island()
    helsinki("walk")
    helsinki("drive")
    with tempfile.TemporaryDirectory() as name:
        outputs(Path(name))
