"""A whole country, beside the dedicated routers: reading, saving, the command, matrices, indexes, areas and threads.

Needs Linux, the program ``osmium``, and the tiled maps that ``make bench-maps`` puts in a folder:

    python -m benchmarks.country MAPS --peers PYTHON

PYTHON is a Python 3.12 or later with any of osrm-bindings, pyvalhalla, routx and routingkit-cch. A peer that it lacks
is left out. Times are CPU seconds, but for the threads. A *floor* is the time of ``osmium fileinfo -e`` on the same
file, and a *sweep* that of SciPy's Dijkstra over the same network. Contenders take turns, and each keeps its best time.
"""

import argparse
import compileall
import json
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import narrows
from benchmarks import isochrones
from benchmarks.places import points_beside_streets, print_head, print_row
from benchmarks.timing import need_data, race

MEDIUM, LARGE, HUGE, WALKS = "malta-2x2", "malta-5x4", "malta-10x10", "helsinki-7x7"
TITLES = {MEDIUM: "Malta 2 × 2", LARGE: "Malta 5 × 4", HUGE: "Malta 10 × 10", WALKS: "Helsinki 7 × 7"}
MATRIX_SIDE = 1000
BATCH_TRIPS = 24_000
THREAD_TURNS = 7
HERE = Path(__file__).parent
# A child's peak memory starts from its parent's, so a small parent stands between this program and the command.
TIMER = """
import resource, subprocess, sys
done = subprocess.run(sys.argv[1:], check=True, stdout=subprocess.PIPE, text=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss / 1024, *done.stdout.splitlines()[-1:])
"""
# Each prints the CPU seconds of its work, without those of starting Python.
READ = """
import sys, time, narrows.network
start = time.process_time()
net = narrows.read(sys.argv[1], profile=sys.argv[2])
if sys.argv[3:]:
    net.save(sys.argv[3])
print(time.process_time() - start)
"""
ROUTX = """
import logging, sys, time, routx
logging.disable()
start = time.process_time()
routx.Graph().add_from_osm_file(sys.argv[1], routx.OsmProfile.CAR if sys.argv[2] == "drive" else routx.OsmProfile.FOOT)
print(time.process_time() - start)
"""


class Run(NamedTuple):
    """Of a whole process: its CPU seconds, its peak megabytes, and the last line that it printed."""

    seconds: float
    megabytes: float
    printed: str


def run(*command: object, folder: Path | None = None) -> Run:
    words = [sys.executable, "-S", "-c", TIMER, *map(str, command)]
    seconds, megabytes, printed = (subprocess.check_output(words, text=True, cwd=folder).strip() + " ").split(" ", 2)
    return Run(float(seconds), float(megabytes), printed)


def best_runs(commands: dict[str, Sequence[object]], repeats: int) -> dict[str, Run]:
    runs = [{name: run(*command) for name, command in commands.items()} for _ in range(repeats)]
    return {name: min(each[name] for each in runs) for name in commands}


def cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


@dataclass(frozen=True)
class Setting:
    maps: Path
    #: A folder for this run's own files.
    scratch: Path
    peers: str | None
    #: A built checkout of an earlier release.
    release: Path | None

    def source(self, name: str) -> Path:
        return self.maps / f"{name}.osm.pbf"

    def has_peer(self, module: str) -> bool:
        if self.peers is None:
            return False
        return subprocess.run([self.peers, "-I", "-c", f"import {module}"], capture_output=True).returncode == 0

    def osrm(self, work: str, question: object) -> list[object]:
        """The command by which OSRM answers one question on Malta 2 × 2."""
        path = self.scratch / f"osrm-{work}.json"
        path.write_text(json.dumps(question))
        return [self.peers, "-I", HERE / "osrm_peer.py", self.source(MEDIUM), self.maps / "osrm", work, path]


def profile_of(name: str) -> str:
    return "walk" if name == WALKS else "drive"


@cache
def stored(setting: Setting, name: str, is_prepared: bool) -> Path:
    path = setting.scratch / f"{name}-{'prepared' if is_prepared else 'plain'}.narrows"
    if is_prepared:
        net = narrows.read(stored(setting, name, False))
        net.prepare("time", "length")
    else:
        net = narrows.read(setting.source(name), profile=profile_of(name))
    net.save(path)
    return path


@cache
def places_on(setting: Setting, name: str) -> pl.DataFrame:
    """Seeded points beside the streets, each with the ``source`` node of its edge."""
    net = narrows.read(stored(setting, name, False))
    return points_beside_streets(net, 2 * BATCH_TRIPS, np.random.default_rng(0))


def reading(setting: Setting) -> None:
    print_head(
        "Reading a map, and reading and saving it. Malta is read for cars, and Helsinki for walkers. "
        "Malta 10 × 10 has 25 times the edges of Malta 2 × 2, and its target is 4,000 MB.",
        *("map", "floor, s", "read, s", "floors (target 10)", "MB", "routx, floors", "routx, MB"),
        *("read and save, s", "floors (target 25)", "MB"),
    )
    has_routx = setting.has_peer("routx")
    for name in (MEDIUM, WALKS, LARGE, HUGE):
        path, profile = setting.source(name), profile_of(name)
        commands = {
            "floor": ["osmium", "fileinfo", "-e", path],
            "read": [sys.executable, "-W", "ignore", "-c", READ, path, profile],
            "save": [sys.executable, "-W", "ignore", "-c", READ, path, profile, setting.scratch / "read.narrows"],
        }
        if has_routx:
            commands["routx"] = [setting.peers, "-I", "-c", ROUTX, path, profile]
        runs = best_runs(commands, 1 if name == HUGE else 3)
        floor = runs.pop("floor").seconds
        cells = {
            key: (f"{float(each.printed):.2f}", f"{float(each.printed) / floor:.1f}", f"{each.megabytes:,.0f}")
            for key, each in runs.items()
        }
        print_row(TITLES[name], f"{floor:.2f}", *cells["read"], *cells.get("routx", ("",) * 3)[1:], *cells["save"])
    if setting.release is not None:
        arguments = ["-W", "ignore", "-c", READ, setting.source(MEDIUM).resolve(), "drive"]
        ours, theirs = run(sys.executable, *arguments), run(sys.executable, *arguments, folder=setting.release / "src")
        print(
            f"\nReading {TITLES[MEDIUM]} takes {ours.megabytes / theirs.megabytes:.2f} of the memory of "
            f"{setting.release.name} (target 0.5), and {float(ours.printed) / float(theirs.printed):.2f} of its time."
        )


def command(setting: Setting) -> None:
    compileall.compile_dir(Path(narrows.__file__).parent, quiet=1)  # As installing does.
    print_head(
        "The whole process of `narrows route` between coordinates, from a saved file. The mean over five trips.",
        *("map", "prepared", "file, MB", "s", "times `import numpy`", "target", "OSRM from Python, s"),
    )
    for name, target in ((MEDIUM, 4), (LARGE, 8), (WALKS, "")):
        ends = places_on(setting, name).select("lat", "lon").head(10).rows()
        for is_prepared in (False, True):
            path, seconds = stored(setting, name, is_prepared), []
            for start, end in zip(ends[::2], ends[1::2], strict=True):
                trip = ["--from", "@{},{}".format(*start), "--to", "@{},{}".format(*end), "--minimize", "time"]
                commands = {
                    "numpy": [sys.executable, "-c", "import numpy"],
                    "narrows": [sys.executable, "-m", "narrows", "route", path, *trip],
                }
                if name == MEDIUM and is_prepared and setting.has_peer("osrm"):
                    commands["osrm"] = setting.osrm("route", [start, end])
                seconds.append([each.seconds for each in best_runs(commands, 3).values()])
            numpy, ours, *theirs = np.mean(seconds, axis=0)
            figures = f"{path.stat().st_size / 2**20:.0f}", f"{ours:.2f}", f"{ours / numpy:.1f}", target
            print_row(TITLES[name], "yes" if is_prepared else "no", *figures, f"{theirs[0]:.2f}" if theirs else "")


def numbered(net: narrows.Network, ids: pl.Series) -> np.ndarray:
    """The rows of some nodes in the node table, which a map has in the order of their ids."""
    return net.nodes["id"].to_numpy().searchsorted(ids.to_numpy()).astype(np.int32)


@cache
def routingkit(setting: Setting, name: str) -> dict[str, float]:
    """RoutingKit's seconds for weighing the network's edges, and for a matrix between nodes. Empty without it."""
    if not setting.has_peer("routingkit_cch"):
        return {}
    net, nodes = narrows.read(stored(setting, name, False)), places_on(setting, name)["source"]
    edges = net.edges
    question = {"lat": net.nodes["lat"].to_list(), "lon": net.nodes["lon"].to_list()}
    ids = {"tail": edges["source"], "head": edges["target"]}
    ids |= {"sources": nodes[:MATRIX_SIDE], "targets": nodes[MATRIX_SIDE : 2 * MATRIX_SIDE]}
    question |= {key: numbered(net, each).tolist() for key, each in ids.items()}
    question["weight"] = (100 * edges["time"]).round().cast(pl.Int64).to_list()
    path = setting.scratch / "routingkit.json"
    path.write_text(json.dumps(question))
    return json.loads(run(setting.peers, "-I", HERE / "routingkit_peer.py", path).printed)


def matrices(setting: Setting) -> None:
    print_head(
        f"A matrix of {MATRIX_SIDE:,} × {MATRIX_SIDE:,} between coordinates, on one thread. A first call is the "
        "first on a network that has just been opened.",
        *("map", "unprepared first call, s", "prepared first call, s", "later call, s", "peer", "peer, s", "target"),
    )
    for name, peer, target in ((MEDIUM, "OSRM", "OSRM's time"), (WALKS, "RoutingKit, between nodes", "3 s")):
        places = places_on(setting, name).select("lat", "lon")
        sources, targets = places[:MATRIX_SIDE], places[MATRIX_SIDE : 2 * MATRIX_SIDE]

        def timed(net: narrows.Network) -> float:
            return cpu_seconds(lambda: net.matrix(sources, targets, minimize="time", workers=1))

        unprepared = timed(narrows.read(stored(setting, name, False)))
        firsts, laters, theirs = [], [], []
        for _ in range(3):
            net = narrows.read(stored(setting, name, True))
            firsts.append(timed(net))
            laters.append(timed(net))
            if name == MEDIUM and setting.has_peer("osrm"):
                theirs.append(float(run(*setting.osrm("table", [sources.rows(), targets.rows()])).printed))
        if name == WALKS and routingkit(setting, name):
            theirs.append(routingkit(setting, name)["matrix"])
        figures = (f"{each:.2f}" for each in (unprepared, min(firsts), min(laters)))
        print_row(TITLES[name], *figures, peer, f"{min(theirs):.2f}" if theirs else "", target)


def indexes(setting: Setting) -> None:
    print_head(
        "Indexes, in sweeps. The target for all but the first `prepare` is 10. One for a matrix knows the turns.",
        *("map", "sweep, ms", "first `prepare`", "a new measure", "the first such after opening", "long floats"),
        *("a new `where`", "a new measure for a matrix", "RoutingKit, without turns"),
    )
    for name in (MEDIUM, WALKS):
        plain = narrows.read(stored(setting, name, False))
        edges = plain.edges.group_by("source", "target").agg(pl.col("time").min() + 1)
        graph = csr_array(
            (edges["time"].to_numpy(), (numbered(plain, edges["source"]), numbered(plain, edges["target"])))
        )
        roots = numbered(plain, places_on(setting, name)["source"][:5])
        first_prepare = cpu_seconds(lambda: plain.prepare("time"))
        timings = []
        for _ in range(3):
            net = narrows.read(stored(setting, name, True))
            sweep = np.median([cpu_seconds(lambda: dijkstra(graph, indices=root)) for root in roots])
            after_opening = cpu_seconds(lambda: net.prepare("time + length / 10"))
            new_measure = cpu_seconds(lambda: net.prepare("time + length / 20"))
            floats = cpu_seconds(lambda: net.prepare("time * sqrt(length)"))
            where = cpu_seconds(lambda: net.prepare("time", where="highway != 'service'"))
            timings.append([sweep, new_measure, after_opening, floats, where, matrix_weighing(setting, name, net)])
        sweep, *seconds = np.min(timings, axis=0)
        theirs = f"{routingkit(setting, name)['weighing'] / sweep:.1f}" if routingkit(setting, name) else ""
        figures = (f"{each / sweep:.1f}" for each in (first_prepare, *seconds))
        print_row(TITLES[name], f"{1000 * sweep:.1f}", *figures, theirs)


def matrix_weighing(setting: Setting, name: str, net: narrows.Network) -> float:
    """The seconds by which the first matrix under a new measure takes longer than the second."""
    places = places_on(setting, name).select("lat", "lon").head(100)
    net.matrix(places, places, minimize="time", workers=1)
    first, second = (
        cpu_seconds(lambda: net.matrix(places, places, minimize="time + length / 40", workers=1)) for _ in range(2)
    )
    return first - second


def areas(setting: Setting) -> None:
    python = setting.peers if setting.has_peer("valhalla") else None
    net = narrows.read(stored(setting, WALKS, False))
    times = isochrones.time_isochrones(net, setting.source(WALKS), setting.maps / "valhalla", python)
    print_head(
        f"Three isochrones on foot on {TITLES[WALKS]}, from coordinates to polygons.",
        *("first call, ms", "median, ms", "Valhalla, ms", f"ratio (target {isochrones.TARGET})"),
    )
    theirs = ("", "")
    if times.valhalla is not None:
        theirs = f"{1000 * times.valhalla:.1f}", f"{times.median / times.valhalla:.2f}"
    print_row(f"{1000 * times.first_call:.0f}", f"{1000 * times.median:.1f}", *theirs)


def threads(setting: Setting) -> None:
    print_head(
        f"A batch of {BATCH_TRIPS:,} drives between coordinates on {TITLES[MEDIUM]}, prepared. "
        f"Medians of {THREAD_TURNS} turns, by the wall clock.",
        *("query", "one thread, µs a trip", "two threads against one (target 1.8)", "range"),
    )
    net = narrows.read(stored(setting, MEDIUM, True))
    places = places_on(setting, MEDIUM).select("lat", "lon")
    ends = places[:BATCH_TRIPS].rename("source_{}".format), places[BATCH_TRIPS:].rename("target_{}".format)
    trips = ends[0].hstack(ends[1])
    for title, limits in (("quickest", None), ("under `length <= 1.1 * best`", ["length <= 1.1 * best"])):
        contenders = {
            workers: lambda workers=workers: net.batch(trips, minimize="time", limits=limits, workers=workers)
            for workers in (1, 2)
        }
        one, two = np.array([[seconds for seconds, _ in race(contenders, 1).values()] for _ in range(THREAD_TURNS)]).T
        ratios = f"{np.median(one / two):.2f}", f"{min(one / two):.2f} to {max(one / two):.2f}"
        print_row(title, f"{1e6 * np.median(one) / BATCH_TRIPS:.0f}", *ratios)


PARTS = {part.__name__: part for part in (reading, command, matrices, indexes, areas, threads)}


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.country", description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("maps", type=Path, help="the folder of tiled maps, which also keeps the peers' own files")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS), help="the tables to print (all)")
    parser.add_argument("--peers", metavar="PYTHON", help="a Python that has the peers")
    parser.add_argument("--release", type=Path, help="a built checkout of a release, to compare reading with")
    options = parser.parse_args()
    need_data()
    warnings.simplefilter("ignore")  # The maps have a few tags that are not understood.
    with tempfile.TemporaryDirectory(dir=options.maps) as scratch:
        setting = Setting(options.maps, Path(scratch), options.peers, options.release)
        for name in options.parts:
            PARTS[name](setting)


if __name__ == "__main__":
    main()
