"""Today's times over another checkout's, for each kind of work in the manual: ``python -m benchmarks.beside FOLDER``.

That checkout must have its kernels built in place. Each side runs in a process of its own, and they take turns.
Words after the folder choose the rows whose titles hold one of them.
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from functools import cache, partial
from itertools import count
from pathlib import Path

import numpy as np
import polars as pl

import narrows
from benchmarks import designs, judge_inputs, maps, routes, scale, upgrades
from benchmarks.timing import DATA, megabytes, need_data
from tests.public import dimacs, orlib, rows

#: The ratio is the median over the most pairs of turns, or as many as fit in so many seconds, but never too few.
LEAST_TURNS, MOST_TURNS, SECONDS = 7, 61, 4


@cache
def roads(name, is_prepared=False):
    found = routes.Roads(name)
    if is_prepared:
        found.net.prepare(found.cost, found.use)
    return found


def on_roads(name, kind, is_prepared=False, chosen=slice(None)):
    found = roads(name, is_prepared)
    return lambda: list(map(getattr(found, kind), getattr(found, f"{kind}s")[chosen]))


def under_rules(place):
    _, _, ask, trips = routes.rules()[place]
    return lambda: list(map(ask, trips))


def on_two_nodes(limit, is_prepared=False):
    """A thousand queries. Where the limit has a place for it, each has a new number."""
    net, numbers = narrows.Network({"source": [0, 0], "target": [1, 1], "time": [3, 5], "length": [4, 1]}), count(2)
    if is_prepared:
        net.prepare("time", "length")
    return lambda: [
        net.route(0, 1, minimize="time", limits=limit and [limit.format(next(numbers))]).value for _ in range(1000)
    ]


def or_library():
    cases = [orlib(path) for path in sorted((DATA / "orlib").glob("rcsp*.txt"))]
    nets = [(narrows.Network(edges), end, [f"{n} <= {most}" for n, most in tops.items()]) for edges, end, tops in cases]
    return lambda: [net.route(1, end, minimize="cost", limits=limits) for net, end, limits in nets]


def batch(workers):
    ends = np.random.default_rng(0).integers(0, 51_642, (2, 2000))
    query = {"minimize": "time", "limits": ["distance <= 1.05 * best"], "workers": workers}
    return partial(roads("rhode-island", True).net.batch, {"source": ends[0], "target": ends[1]}, **query)


def saved(folder):
    roads("rhode-island", True).net.save(folder / "roads.narrows")
    return partial(narrows.read, folder / "roads.narrows")


def plans(has_demand):
    net, cases = roads("sydney").net, rows(DATA / "roads" / "sydney-upgrades.csv")
    goals = [{"demand": case["flow"], "cost": "length"} if has_demand else {} for case in cases]
    return lambda: [net.upgrade(*list(case.values())[:2], **goal) for case, goal in zip(cases, goals, strict=True)]


def flow(edges, source, target):
    return partial(narrows.Network(edges).upgrade, source, target)


def large(folder, is_loaded):
    scale.roads(10**6).write_csv(folder / "roads.csv")
    if not is_loaded:
        return partial(scale.load, folder / "roads.csv")
    return partial(
        scale.load(folder / "roads.csv").route, 6100, 243_600, minimize="time", limits="length <= 1.05 * best"
    )


def judge(folder, name):
    paths = []
    for place, (_, text) in enumerate(getattr(judge_inputs, name)(np.random.default_rng(0))):
        paths.append(folder / f"{name}{place}")
        paths[-1].write_text(text)
    command = [sys.executable, "-m", "narrows", "judge", name]
    return lambda: [subprocess.check_output([*command, path]) for path in paths]


@cache
def helsinki(profile):
    return narrows.read(maps.HELSINKI, profile=profile)


def matrix(is_prepared, divisor=None):
    net = roads("rhode-island", is_prepared).net
    if divisor:
        net = net.with_columns(time=net.edges["time"].to_numpy() / divisor)
    return partial(net.matrix, np.random.default_rng(0).choice(51_642, 1000, replace=False), minimize="time")


def matrix_under_a_limit():
    ends = np.random.default_rng(0).choice(51_642, 50, replace=False)
    return partial(roads("rhode-island", True).net.matrix, ends, minimize="time", limits=["distance <= 1.05 * best"])


def map_matrix(profile, by_coordinates):
    nodes = helsinki(profile).nodes.sort("id").sample(200, seed=0)
    ends = nodes.select("lat", "lon") + 0.00005 if by_coordinates else nodes["id"]
    return partial(helsinki(profile).matrix, ends, minimize="time")


def map_batch(profile, by_coordinates, query):
    places, ids = maps.random_trips(helsinki(profile), 1000)
    return partial(helsinki(profile).batch, places if by_coordinates else ids, **maps.QUERIES[query])


def map_trips(profile, method, **query):
    pairs = np.random.default_rng(0).choice(helsinki(profile).nodes["id"].to_numpy(), (40, 2)).tolist()
    ask = getattr(helsinki(profile), method)
    return lambda: [ask(*pair, minimize="time", **query) for pair in pairs]


def isochrones():
    return partial(helsinki("walk").reach("@Amos Rex", minimize="time").areas, [300, 600, 900])


def design(**query):
    net = narrows.read(designs.TNTP / "Anaheim_net.tntp")
    return partial(net.design, designs.TNTP / "Anaheim_trips.tntp", cost="length", **query)


def map_work():
    found = {}
    for profile in ("walk", "drive"):
        for by_coordinates, ends in ((False, "ids"), (True, "coordinates")):
            found[f"{profile}, matrix by {ends}"] = partial(map_matrix, profile, by_coordinates)
            for query in maps.QUERIES:
                found[f"{profile}, trips by {ends}, {query}"] = partial(map_batch, profile, by_coordinates, query)
        found[f"{profile}, single routes"] = partial(map_trips, profile, "route")
    found["walk, routes that differ"] = partial(map_trips, "walk", "alternatives", max_overlap=0.5)
    found["walk, isochrones"] = isochrones
    return found


def work(folder):
    """For each title, a function that sets its work up and returns it."""
    found = {
        f"two nodes, {title}": partial(on_two_nodes, *how)
        for title, how in {
            "no limit": [None],
            "one limit": ["length <= 2"],
            "one limit, prepared": ["length <= 2", True],
            "a new limit": ["length <= {}"],
            "a limit on best": ["length <= 1.2 * best"],
        }.items()
    }
    for name in ("rhode-island", "sydney"):
        for kind in ("route", "front"):
            found[f"{name}, {kind}"] = partial(on_roads, name, kind)
            found[f"{name}, {kind}, prepared"] = partial(on_roads, name, kind, True)
    table = pl.read_csv(DATA / "roads" / "sydney.csv.gz")
    return found | {
        "grid, route": partial(on_roads, "grid", "route", chosen=slice(3)),
        "grid, front": partial(on_roads, "grid", "front", chosen=slice(2, None)),
        **{title: partial(under_rules, place) for place, title in enumerate(["stops", "alternatives", "battery"])},
        "OR-Library": or_library,
        "prepare": lambda: lambda: narrows.Network(table).prepare("length", "time"),
        "open a saved network": partial(saved, folder),
        **{f"batch, {workers} threads": partial(batch, workers) for workers in (1, 2)},
        "matrix, 2 threads": partial(matrix, False),
        "matrix, 2 threads, long floats": partial(matrix, False, 7),
        "matrix, 2 threads, prepared": partial(matrix, True),
        "matrix, 2 threads, one limit": matrix_under_a_limit,
        **map_work(),
        "design, Anaheim": design,
        "design, Anaheim, one limit": partial(design, limits=["length <= 1.3 * best"]),
        "upgrade plans": partial(plans, True),
        "upgrade, maximum flows": partial(plans, False),
        "upgrade, flow across a grid": lambda: flow(*upgrades.across_a_grid(400)),
        "upgrade, DIMACS": lambda: flow(*dimacs(DATA / "dimacs" / "gl1.max")),
        **{f"upgrade, {shape} tree": partial(upgrades.tree, shape, 10**5) for shape in ("bushy", "deep")},
        "a million edges, load": partial(large, folder, False),
        "a million edges, query": partial(large, folder, True),
        **{f"judge {name}": partial(judge, folder, name) for name in ("forest", "tunnels", "vampire", "rivers")},
    }


def serve():
    """Answer each title on standard input with the seconds that its work took."""
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        setups = work(Path(folder))
        ready = cache(lambda title: setups[title]())
        for line in sys.stdin:
            run, cores = ready(line.strip()), os.sched_getaffinity(0)
            os.sched_setaffinity(0, cores if "2 threads" in line else {min(cores)})  # Virtual cores differ in speed.
            start = time.perf_counter()
            run()
            print(time.perf_counter() - start, megabytes(), flush=True)
            os.sched_setaffinity(0, cores)


def main(other, *words):
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    sides = [
        subprocess.Popen([sys.executable, "-m", "benchmarks.beside"], env=os.environ | changes, **options)
        for changes in ({}, {"PYTHONPATH": str(Path(other, "src").resolve())})
    ]

    def turn(side, title):
        print(title, file=side.stdin, flush=True)
        return list(map(float, side.stdout.readline().split()))

    print(f"{'':44} {'today, ms':>10} {'other, ms':>10} {'ratio':>6}   peak MB so far")
    for title in work(Path()):
        if not words or any(word in title for word in words):
            turns = [[turn(side, title) for side in sides]]
            for _ in range(max(LEAST_TURNS, min(MOST_TURNS, int(SECONDS / (turns[0][0][0] + turns[0][1][0]))))):
                turns.append([turn(side, title) for side in sides])
            times, peaks = np.array(turns)[1:, :, 0] * 1000, np.array(turns[-1])[:, 1]
            (ours, theirs), ratio = np.median(times, axis=0), np.median(times[:, 0] / times[:, 1])
            print(f"{title:44} {ours:10.1f} {theirs:10.1f} {ratio:6.2f}   {peaks.round()}", flush=True)
    for side in sides:
        side.communicate()


if __name__ == "__main__":
    need_data()
    main(*sys.argv[1:]) if sys.argv[1:] else serve()
