"""Rules, cold caches and preparing, in *sweeps*: full SciPy Dijkstras on the same network, timed in the same run."""

import statistics
import tracemalloc
from itertools import pairwise

import numpy as np
import polars as pl
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import narrows
from benchmarks.timing import DATA, need_data, race
from tests.public import ROAD_COLUMNS, rows

REPEATS = 5


class Roads:
    def __init__(self, name):
        self.path = DATA / "roads" / f"{name}.csv.gz"
        self.cost, self.use = ROAD_COLUMNS[name]
        self.net = narrows.read(self.path)
        self.routes, self.fronts = (rows(DATA / "roads" / f"{name}-{kind}.csv") for kind in ("routes", "fronts"))
        edges = pl.read_csv(self.path).group_by("source", "target").min()
        ends = edges["source"].to_numpy().astype(np.int32), edges["target"].to_numpy().astype(np.int32)
        self.matrix = csr_array((edges[self.cost].to_numpy().astype(np.float64), ends))

    def route(self, row):
        route = self.net.route(
            row["source"], row["target"], minimize=self.cost, limits=[f"{self.use} <= {row['limit']}"]
        )
        assert route.value == row["optimum"]

    def front(self, row):
        front = self.net.tradeoff(row["source"], row["target"], minimize=[self.cost, self.use])
        assert len(front.points) == row["points"]

    def sweep(self, row):
        dijkstra(self.matrix, indices=row["source"])

    def sweeps(self, ask, queries):
        """The mean time in milliseconds and in sweeps; and in sweeps if a sweep cools the cache before each query."""
        queries = queries[::3] + queries[1::3] + queries[2::3]  # The limits of one pair of nodes are kept apart.
        passes = race({task: lambda task=task: list(map(task, queries)) for task in (ask, self.sweep)}, REPEATS)
        singles = [race({task: lambda task=task: task(row) for task in (self.sweep, ask)}, REPEATS) for row in queries]
        cold, cold_sweep = (sum(timed[task][0] for timed in singles) for task in (ask, self.sweep))
        return passes[ask][0] / len(queries) * 1000, passes[ask][0] / passes[self.sweep][0], cold / cold_sweep

    def prepare(self, title, target):
        """Its memory is the arrays that it and a first query leave, against those of the network just read."""
        sweep = race({"sweep": lambda: self.sweep(self.routes[0])}, 9)["sweep"][0]
        fresh = narrows.read(self.path)
        seconds = race({"prepare": lambda: fresh.prepare(self.cost, self.use)}, 1)["prepare"][0]
        tracemalloc.start()
        self.net = narrows.read(self.path)
        network = tracemalloc.get_traced_memory()[0]
        self.net.prepare(self.cost, self.use)
        self.route(self.routes[0])
        added = tracemalloc.get_traced_memory()[0] - network
        tracemalloc.stop()
        print(f"{title:36} {seconds * 1000:8.0f} {seconds / sweep:7.0f} {'':7} {target:>6}", end="")
        print(f"   adds {added / network:.1f} times the network's memory")


def rules():
    """Each rule's title, target, query and trips. Each pair of nodes takes its stops from the pair after it."""
    roads = Roads("rhode-island")
    rng = np.random.default_rng(0)
    count = roads.matrix.shape[0]
    net = narrows.read(roads.path, nodes={"id": range(count), "charger": rng.random(count) < 0.01})
    trips = roads.routes[1::3]
    for row, other in zip(trips, [*trips[1:], trips[0]], strict=True):
        row["via"] = [other["source"], other["target"]]
        ends = row["source"], row["target"]
        least, quickest = (
            net.route(*ends, minimize=name, limits=["distance <= inf"], via=row["via"]) for name in ("distance", "time")
        )
        row["shared"] = (least.value + quickest.totals["distance"]) // 2
        row["range"] = net.route(*ends, minimize="distance").value / 2.6
    stops = []

    def ask(method, row, **query):
        result = method(row["source"], row["target"], minimize="time", **query)
        assert result.status == "optimal" or "battery" in query
        return result

    def charge(row):
        route = ask(net.route, row, battery=narrows.Battery("distance", round(row["range"]), None, "charger", 3000))
        stops.append(len(route.stops or ()))

    def visit(row):
        ask(net.route, row, via=row["via"], limits=[f"distance <= {row['shared']}"])

    def rank(row):
        ask(net.alternatives, row, k=10, limits=[f"distance <= {row['limit']}"])

    list(map(charge, trips))
    charged = [row for row, count in zip(trips, stops, strict=True) if count]  # A short trip may find no charger.
    return [
        ("Rhode Island, two stops, one limit", 10, visit, trips),
        ("Rhode Island, ten alternatives", 20, rank, trips),
        (f"Rhode Island, battery, {statistics.mean(filter(None, stops)):.1f} stops", 20, charge, charged),
    ]


def many_stops():
    """A delivery round in one district of the grid, against its legs asked one by one."""
    net = Roads("grid").net
    via = (np.random.default_rng(0).integers(0, 40, (60, 2)) @ [300, 1]).tolist()
    limit = f"b <= {0.9 * net.route(0, 0, minimize='a', via=via, limits='b <= inf').totals['b']}"
    asks = {
        "legs": lambda: [net.route(*leg, minimize="a") for leg in pairwise([0, *via, 0])],
        "free": lambda: net.route(0, 0, minimize="a", via=via),
        "limited": lambda: net.route(0, 0, minimize="a", via=via, limits=limit),
    }
    legs, free, limited = (seconds for seconds, _ in race(asks, REPEATS).values())
    print(f"grid, 60 stops: {free / legs:.2f} times its legs (target 2); under one limit {limited * 1000:.0f} ms")


def show(title, measured, target="-"):
    print(f"{title:36} {measured[0]:8.2f} {measured[1]:7.3f} {measured[2]:7.3f} {target:>6}", flush=True)


def main():
    print(f"\n{'':36} {'ms':>8} {'sweeps':>7} {'cold':>7} {'target':>6}")
    roads = Roads("rhode-island")
    show("Rhode Island, one limit", roads.sweeps(roads.route, roads.routes))
    roads.prepare("Rhode Island, prepare", 250)
    show("Rhode Island, one limit, prepared", roads.sweeps(roads.route, roads.routes))
    for title, target, ask, trips in rules():
        show(title, roads.sweeps(ask, trips), target)
    many_stops()
    for name in ("chicago", "sydney", "ny-shape", "grid"):
        Roads(name).prepare(f"{name}, prepare", "-")


if __name__ == "__main__":
    need_data()
    main()
