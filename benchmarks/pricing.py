"""Pricing beside routepricer: the published instances, and the example's column generation. Needs Linux.

On an instance, routepricer's time is that of ``solve`` alone, and ours is that of ``route`` on a new network. In the
loop, both are timed from the new duals to the new columns.
"""

import argparse
import multiprocessing
import runpy
import statistics
import time
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

import narrows
from benchmarks import routepricer_peer
from benchmarks.timing import DATA, need_data, race
from tests.public import pricing_instances, rows

EXAMPLE = runpy.run_path(str(Path(__file__).resolve().parents[1] / "examples" / "column_generation.py"))
TIME_OUT = 20
#: routepricer takes whole numbers, so the loop gives it costs in these parts.
PARTS = 100_000


def peer_solve(edges, nodes, capacity):
    """Its least seconds, of three solves if they are short, and its value."""
    times = []
    while len(times) < 3 and sum(times) < 1:
        solver = routepricer_peer.loaded(edges, nodes, capacity)
        times.append(race({"peer": solver.solve}, 1)["peer"][0])
    return min(times), min(routepricer_peer.solutions(solver))[0]


def instances():
    ratios = []
    print(f"{'instance':15} {'ours, s':>8} {'routepricer, s':>15} {'ratio':>6}")
    for row, edges, nodes, keywords in pricing_instances(DATA):
        nets = [narrows.Network(edges, nodes) for _ in range(3)]
        ours, route = race({"ours": lambda: nets.pop().route(row["source"], row["target"], **keywords)}, 3)["ours"]
        assert (route.status, route.value) == ("optimal", row["optimum"])
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            pool.apply(routepricer_peer.imported)
            try:
                theirs, value = pool.apply_async(peer_solve, (edges, nodes, row["capacity"])).get(TIME_OUT + 1)
            except multiprocessing.TimeoutError:
                print(f"{row['name']:15} {ours:8.3f} {f'over {TIME_OUT}':>15}", flush=True)
                continue
        assert value == row["optimum"]
        ratios.append(theirs / ours)
        print(f"{row['name']:15} {ours:8.3f} {theirs:15.3f} {ratios[-1]:6.0f}", flush=True)
    print(f"over {len(ratios)}: geometric mean {statistics.geometric_mean(ratios):.0f}, least {min(ratios):.0f}\n")


def peer_pricer(net, capacity):
    """The network is loaded once, and each round only changes the nodes' costs."""
    edges = net.edges.with_columns(cost=pl.col("distance") * PARTS, time=pl.col("time") * 10)
    nodes = net.nodes.with_columns(pl.col("open", "close") * 10)
    tables = (each.select(pl.all().cast(pl.Float64).round().cast(pl.Int64)) for each in (edges, nodes))
    solver = routepricer_peer.loaded(*tables, int(capacity))

    def price(net, capacity, duals):
        solver.clearSolutions()
        solver.resetAllAlgorithms(1)
        solver.setNodeCosts([-int(dual * PARTS // 1) for dual in duals])  # No route looks better than it is.
        solver.solve()
        return [nodes for value, nodes in routepricer_peer.solutions(solver) if value < 0]

    return price


def loops():
    totals = [0, 0]
    print(
        f"{'file':10} {'customers':>9} {'rounds':>7} {'ours, s':>8} {'rounds':>7} {'routepricer, s':>15} {'ratio':>6}"
    )
    for row in rows(DATA / "pricing" / "solomon" / "bounds.csv"):
        net, capacity = EXAMPLE["read_solomon"](DATA / "pricing" / "solomon" / row["file"], row["customers"])
        spent = [[], []]
        for times, pricer in zip(spent, (EXAMPLE["price"], peer_pricer(net, capacity)), strict=True):

            def timed(*given):
                start = time.perf_counter()
                routes = pricer(*given)
                times.append(time.perf_counter() - start)
                return routes

            assert abs(EXAMPLE["root_bound"](net, capacity, timed) - float(row["root_bound"])) < 2e-3
        ours, theirs = map(sum, spent)
        totals = [totals[0] + ours, totals[1] + theirs]
        print(
            f"{row['file']:10} {row['customers']:9} {len(spent[0]):7} {ours:8.3f} {len(spent[1]):7} {theirs:15.3f} "
            f"{theirs / ours:6.1f}",
            flush=True,
        )
    print(f"in all: {totals[0]:.2f} s against {totals[1]:.2f} s, {totals[1] / totals[0]:.0f} times less\n")


def large():
    """Without a negative cycle, beside the ordinary query on the same network: a first query and a later one."""
    rng, size = np.random.default_rng(1), 50_000
    tails = np.repeat(np.arange(size), 10)
    edges = {"source": tails, "target": np.minimum(tails + rng.integers(1, size // 40, len(tails)), size)}
    edges |= {"cost": rng.integers(1, 100, len(tails)), "time": rng.integers(1, 60, len(tails))}
    nodes = {"id": np.arange(size + 1), "dual": rng.integers(0, 120, size + 1), "rest": rng.random(size + 1) < 0.2}
    roads = narrows.read(DATA / "roads" / "rhode-island.csv.gz")
    roads = roads.with_node_columns(height=rng.integers(0, 20_000, roads.nodes.height))
    trip = rows(DATA / "roads" / "rhode-island-routes.csv")[3]
    driven = narrows.Resource("driven", "if(target.rest, 0, driven + time)", at_most=120)
    priced, limited = {"minimize": "cost - source.dual"}, {"limits": ["time <= 1100"]}
    budget = {"minimize": "time", "limits": [f"distance <= {trip['limit']}"]}
    acyclic = narrows.Network(edges, nodes), 0, size
    pairs = {
        "acyclic": (acyclic, {"minimize": "cost"}, priced),
        "acyclic, a limit": (acyclic, {"minimize": "cost"} | limited, priced | limited),
        "acyclic, a resource": (acyclic, {"minimize": "cost"} | limited, priced | {"resources": [driven]}),
        "roads, a limit": (
            (roads, trip["source"], trip["target"]),
            budget,
            budget | {"minimize": "time + target.height - source.height"},
        ),
    }
    print(f"{'network':20} {'ordinary, ms':>20} {'negative values, ms':>20}")
    for name, ((net, *ends), *queries) in pairs.items():
        cells = []
        for query in queries:
            ask = partial(net.with_columns(unused=0).route, *ends, allow_negative=True, **query)
            cells.append(" then ".join(f"{1e3 * race({'': ask}, count)[''][0]:.1f}" for count in (1, 3)))
        print(f"{name:20} {cells[0]:>20} {cells[1]:>20}", flush=True)


if __name__ == "__main__":
    parts = {"instances": instances, "loops": loops, "large": large}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"some of: {', '.join(parts)}")
    need_data()
    for name in parser.parse_args().parts or parts:
        parts[name]()
