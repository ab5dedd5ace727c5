"""Drives between coordinates: against node ids, against OSRM, on twenty times the map, and the memory that they keep.

Needs Linux, and a folder with two tiled maps:

    python ../shared/tools/tile_map.py ../shared/data/osm/malta.osm.pbf 2 2 MAPS/malta-2x2.osm.pbf
    python ../shared/tools/tile_map.py ../shared/data/osm/malta.osm.pbf 5 4 MAPS/malta-5x4.osm.pbf
    python -m benchmarks.places MAPS --osrm PYTHON

PYTHON is a Python 3.12 or later with osrm-bindings. The first run takes some minutes more, since it stores the networks
in MAPS as NAME.narrows and NAME-prepared.narrows, and OSRM's hierarchy in the work folder. Stored networks are never
overwritten: delete them after a change to what the reader or ``prepare`` builds.

A time is the median over seeded trips, and includes making the places and reading the route's nodes and edges.
Contenders take turns on one core, each on a network of its own that has just been opened and has not seen the trips.
"""

import argparse
import gc
import json
import math
import multiprocessing
import os
import subprocess
import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
import shapely
from numpy.typing import NDArray

import narrows
from benchmarks.timing import DATA, megabytes, need_data

MALTA, MEDIUM, LARGE = "malta", "malta-2x2", "malta-5x4"
TITLES = {MALTA: "Malta", MEDIUM: "Malta 2 × 2", LARGE: "Malta 5 × 4"}
PARTS = {"ids": [MEDIUM], "osrm": [MEDIUM], "size": [MALTA, LARGE], "memory": [MALTA, MEDIUM]}
#: For each kind of query, its limit. The number is the trip's own ``1.1 * best``, so both limits ask the same.
LIMITS = {"plain": None, "`length <= 1.1 * best`": "length <= 1.1 * best", "`length <= NUMBER`": "length <= {}"}

METRES_PER_DEGREE = 111_195
#: A point lies so many metres to the side of an edge's middle, as a door does.
OFFSET = 4
#: The metres of the shortest edge to get a point. Beside a shorter one, the point would often join another street.
SHORTEST_EDGE = 20
#: A short trip's least and most metres: in a straight line, which finds candidates, and then along the streets.
SHORT_LINE, SHORT_ROUTE = (500, 900), (900, 1100)
#: The trips in a turn. With one, the second contender would find the first one's data in the processor's caches.
TRIPS_PER_TURN = 20
#: No more results are kept once they hold so many megabytes, so that heavy results cannot exhaust the machine.
MOST_KEPT_MEGABYTES = 2000


class Trip(NamedTuple):
    #: Two node ids, or two points as (lat, lon).
    ends: tuple[Hashable, Hashable]
    #: The metres of the shortest route.
    least_length: float


#: For each of some trips, the seconds that it took and the size of its route; or None where there is no route.
Timings = list[tuple[float, float] | None]
Contender = Callable[[Sequence[Trip]], Timings]


@dataclass(frozen=True)
class Maps:
    """The folder of tiled maps, which also stores their networks."""

    folder: Path

    def source(self, name: str) -> Path:
        return (DATA / "osm" if name == MALTA else self.folder) / f"{name}.osm.pbf"

    def stored(self, name: str, is_prepared: bool) -> Path:
        return self.folder / (f"{name}-prepared.narrows" if is_prepared else f"{name}.narrows")

    def store(self, name: str) -> None:
        """Writes the map's networks for cars, where they are absent."""
        for is_prepared in (False, True):
            path = self.stored(name, is_prepared)
            if path.exists():
                continue
            print(f"Building {path}, once.", file=sys.stderr)
            if is_prepared:
                net = self.open(name, False)
                net.prepare("time", "length")
            else:
                with warnings.catch_warnings(action="ignore"):  # Malta has a few tags that are not understood.
                    net = narrows.read(self.source(name), profile="drive")
            net.save(path)

    def open(self, name: str, is_prepared: bool) -> narrows.Network:
        return narrows.read(self.stored(name, is_prepared))


def drive(
    net: narrows.Network, ends: tuple[Hashable, Hashable], limits: list[str] | None = None, minimize: str = "time"
) -> narrows.Route:
    """The best route, with its nodes and edges read, so that none of its work is left for later."""
    source, target = (narrows.Place(lat=end[0], lon=end[1]) if isinstance(end, tuple) else end for end in ends)
    route = net.route(source, target, minimize=minimize, limits=limits)
    _ = route.value, route.nodes, route.edges
    return route


def points_beside_streets(net: narrows.Network, count: int, rng: np.random.Generator) -> pl.DataFrame:
    """Random edges' ``source`` and ``target``, with the ``lat`` and ``lon`` of a point beside each one's middle."""
    edges = net.edges.select("source", "target", "length", "geometry").filter(pl.col("length") >= SHORTEST_EDGE)
    edges = edges[rng.integers(0, edges.height, count)]
    lines = shapely.from_wkt(edges["geometry"].to_list())
    middle, ahead = (
        shapely.get_coordinates(shapely.line_interpolate_point(lines, share, normalized=True)) for share in (0.5, 0.51)
    )
    scale = metres_per_degree(middle[:, 1])
    east, north = ((ahead - middle) * scale).T
    to_the_left = np.column_stack([-north, east]) / np.hypot(east, north)[:, None]
    lon, lat = (middle + OFFSET * to_the_left / scale).T
    return edges.select("source", "target").with_columns(lat=lat, lon=lon)


def metres_per_degree(latitudes: NDArray[np.float64]) -> NDArray[np.float64]:
    """A row for each latitude: the metres in a degree east, and in a degree north."""
    return METRES_PER_DEGREE * np.column_stack([np.cos(np.radians(latitudes)), np.ones_like(latitudes)])


@cache
def random_trips(maps: Maps, name: str, count: int) -> tuple[list[Trip], list[Trip]]:
    """The same trips across a map, between ids and between coordinates. Each id is an end of its point's edge."""
    net, by_ids, by_points = maps.open(name, True), [], []
    # Most pairs have a route. A fixed pool makes a short run's trips the first ones of a long run.
    pool = points_beside_streets(net, max(10_000, 4 * count), np.random.default_rng(0)).rows(named=True)
    for first, last in zip(pool[::2], pool[1::2], strict=True):
        ids, points = (first["target"], last["source"]), ((first["lat"], first["lon"]), (last["lat"], last["lon"]))
        between_ids, between_points = (drive(net, ends, minimize="length") for ends in (ids, points))
        if between_ids.edges and between_points.edges:
            by_ids.append(Trip(ids, between_ids.value))
            by_points.append(Trip(points, between_points.value))
        if len(by_ids) == count:
            return by_ids, by_points
    sys.exit(f"{TITLES[name]} has only {len(by_ids)} trips with a route. Check {maps.stored(name, True)}.")


def short_trips(maps: Maps, count: int) -> list[Trip]:
    """Trips of about 1 km between coordinates on Malta, which is also the first tile of each tiled map."""
    net, rng, trips = maps.open(MALTA, True), np.random.default_rng(0), []
    pool = points_beside_streets(net, max(10_000, 20 * count), rng).select("lat", "lon")
    points, degrees = pool.rows(), pool.select("lon", "lat").to_numpy()
    scale = metres_per_degree(degrees[:, 1])
    for row, point in enumerate(points):
        distances = np.hypot(*((degrees - degrees[row]) * scale).T)
        near = np.flatnonzero((distances >= SHORT_LINE[0]) & (distances <= SHORT_LINE[1]))
        if not len(near):
            continue
        ends = point, points[rng.choice(near)]
        route = drive(net, ends, minimize="length")
        if route.edges and SHORT_ROUTE[0] <= route.value <= SHORT_ROUTE[1]:
            trips.append(Trip(ends, route.value))
        if len(trips) == count:
            return trips
    sys.exit(f"Malta has only {len(trips)} trips of about 1 km. Check {maps.stored(MALTA, True)}.")


def time_narrows(net: narrows.Network, limit: str | None, trips: Sequence[Trip]) -> Timings:
    """Each trip's seconds and number of edges."""
    timings: Timings = []
    for trip in trips:
        limits = [limit.format(math.ceil(1.1 * trip.least_length))] if limit else None
        start = time.perf_counter()
        route = drive(net, trip.ends, limits)
        status, edges = route.status, len(route.edges)
        del route  # Freeing a result is part of its cost.
        timings.append((time.perf_counter() - start, edges))
        if status != "optimal":
            sys.exit(f"The trip {trip.ends} has a route within the limits {limits}, but its status is {status}.")
    return timings


def time_osrm(process: subprocess.Popen[str], trips: Sequence[Trip]) -> Timings:
    """Each trip's seconds and metres. OSRM's process times itself, so the pipe does not count."""
    print(json.dumps([trip.ends for trip in trips]), file=process.stdin, flush=True)
    return json.loads(osrm_answer(process))


def osrm_answer(process: subprocess.Popen[str]) -> str:
    if line := process.stdout.readline():
        return line.strip()
    sys.exit("OSRM failed, with the message above. Leave out --osrm to run the other parts.")


@contextmanager
def one_core(*other_processes: int) -> Iterator[None]:
    """Holds this thread, and the main threads of the other processes, to one core. Virtual cores differ in speed."""
    cores = os.sched_getaffinity(0)
    for process in (0, *other_processes):
        os.sched_setaffinity(process, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


class Outcome(NamedTuple):
    first_ms: float
    median_ms: float
    #: The mean size of the routes, and their number. Both count only the trips that every contender could route.
    size: float
    routes: int


def take_turns(sides: Sequence[tuple[Contender, Sequence[Trip]]], *other_processes: int) -> list[Outcome]:
    """Each contender's outcome on its trips. The first trip sets it up, so it is timed apart and on all cores."""
    first_calls = [contender(trips[:1])[0] for contender, trips in sides]
    timings: list[Timings] = [[] for _ in sides]
    order = list(enumerate(sides))
    with one_core(*other_processes):
        for start in range(1, len(sides[0][1]), TRIPS_PER_TURN):
            for index, (contender, trips) in order:
                timings[index] += contender(trips[start : start + TRIPS_PER_TURN])
            order.reverse()
    shared = np.array([row for row in zip(*timings, strict=True) if None not in row])
    if not len(shared):
        sys.exit("No trip has a route for every contender. Raise --trips.")
    return [
        Outcome(1000 * first[0] if first else math.nan, 1000 * np.median(seconds), sizes.mean(), len(shared))
        for first, (seconds, sizes) in zip(first_calls, shared.transpose(1, 2, 0), strict=True)
    ]


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_head(caption: str, *titles: str) -> None:
    print(f"\n{caption}\n")
    print_row(*titles)
    print_row(*["---"] * len(titles))


def compared(outcome: Outcome, base: Outcome) -> list[str]:
    """The cells of a comparison: the base's time, the other's, and their ratio."""
    return [f"{base.median_ms:.3f}", f"{outcome.median_ms:.3f}", f"{outcome.median_ms / base.median_ms:.2f}"]


def yes_or_no(condition: bool) -> str:
    return "yes" if condition else "no"


def against_ids(maps: Maps, count: int) -> None:
    forms = random_trips(maps, MEDIUM, count + 1)
    print_head(
        f"{TITLES[MEDIUM]} by car, medians of {count} trips. A first call is timed once, just after opening the file.",
        *("prepared", "query", "ids, ms", "coordinates, ms", "ratio (target 1.5)", "mean edges"),
        *("first call by ids, ms", "first call by coordinates, ms"),
    )
    for is_prepared in (False, True):
        for title, limit in LIMITS.items():
            ids, points = take_turns(
                [(partial(time_narrows, maps.open(MEDIUM, is_prepared), limit), trips) for trips in forms]
            )
            edges, first_calls = f"{ids.size:.0f}; {points.size:.0f}", (f"{ids.first_ms:.0f}", f"{points.first_ms:.0f}")
            print_row(yes_or_no(is_prepared), title, *compared(points, ids), edges, *first_calls)


def why_no_osrm(python: str | None, map_path: Path) -> str | None:
    if python is None:
        return "give --osrm the path of a Python that has osrm-bindings"
    if not map_path.exists():
        return f"{map_path} is absent"
    try:
        probe = subprocess.run([python, "-I", "-c", "import osrm"], capture_output=True)
    except OSError as error:
        return f"{python} cannot be run ({error.strerror})"
    if probe.returncode:
        return f"{python} cannot import osrm (pip install osrm-bindings, in Python 3.12 or later)"
    return None


def against_osrm(maps: Maps, count: int, python: str | None, work: Path) -> None:
    if reason := why_no_osrm(python, maps.source(MEDIUM)):
        print(f"\nSkipped OSRM: {reason}.")
        return
    _, trips = random_trips(maps, MEDIUM, count + 1)
    command = [python, "-I", Path(__file__).with_name("osrm_peer.py"), maps.source(MEDIUM), work]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        version = osrm_answer(process)
        contenders = partial(time_osrm, process), partial(time_narrows, maps.open(MEDIUM, True), None)
        theirs, ours = take_turns([(contender, trips) for contender in contenders], process.pid)
    print_head(
        f"{TITLES[MEDIUM]} by car, prepared and plain, between the same coordinates. OSRM {version} uses contraction "
        "hierarchies and its own car profile, and gives the full line without steps.",
        *("trips that both route", "OSRM, ms", "Narrows, ms", "ratio (target 1)", "OSRM's mean km"),
        "Narrows' mean edges",
    )
    print_row(f"{ours.routes} of {count}", *compared(ours, theirs), f"{theirs.size / 1000:.1f}", f"{ours.size:.0f}")


def against_size(maps: Maps, count: int) -> None:
    trips = short_trips(maps, count + 1)
    print_head(
        f"The same trips of about 1 km between coordinates, medians of {count}.",
        *("prepared", "query", f"{TITLES[MALTA]}, ms", f"{TITLES[LARGE]}, ms", "ratio (target 1.5)", "mean edges"),
    )
    for is_prepared in (False, True):
        for title, limit in list(LIMITS.items())[:2]:
            small, large = take_turns(
                [(partial(time_narrows, maps.open(name, is_prepared), limit), trips) for name in (MALTA, LARGE)]
            )
            print_row(yes_or_no(is_prepared), title, *compared(large, small), f"{small.size:.0f}; {large.size:.0f}")


def memory_of_results(path: Path, trips: Sequence[Trip]) -> tuple[int, float, float, float]:
    """The number of results kept; and for each, the mean edges, the traced bytes and the resident bytes."""
    net = narrows.read(path)
    for trip in trips:  # The network's caches and workspaces fill here, and so do not count.
        drive(net, trip.ends)
    gc.collect()
    before, kept = megabytes("VmRSS"), []
    for trip in trips:
        kept.append(drive(net, trip.ends))
        if megabytes("VmRSS") - before > MOST_KEPT_MEGABYTES:
            break
    gc.collect()
    resident, count = (megabytes("VmRSS") - before) * 2**20, len(kept)

    kept.clear()
    tracemalloc.start()  # Tracing takes memory itself, so it has a pass of its own.
    kept = [drive(net, trip.ends) for trip in trips[:count]]
    gc.collect()
    traced, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return count, sum(len(route.edges) for route in kept) / count, traced / count, resident / count


def kept_memory(maps: Maps, count: int, most_kept: int) -> None:
    print_head(
        "Memory for each kept route between coordinates. Traced memory is Python's and NumPy's. Resident memory "
        "includes that of Polars and C++, but misses what fits into freed space.",
        *("map", "prepared", "results kept", "mean edges", "traced, kB", "traced, bytes an edge", "resident, kB"),
    )
    for name in PARTS["memory"]:
        trips = random_trips(maps, name, count + 1)[1][: min(count, most_kept)]
        for is_prepared in (False, True):
            # A new process has little freed memory in which results could hide.
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                job = pool.submit(memory_of_results, maps.stored(name, is_prepared), trips)
                kept, edges, traced, resident = job.result()
            figures = f"{edges:.0f}", f"{traced / 1000:,.1f}", f"{traced / edges:,.0f}", f"{resident / 1000:,.1f}"
            print_row(TITLES[name], yes_or_no(is_prepared), kept, *figures)


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.places", description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("maps", type=Path, help="the folder of tiled maps")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS), help="the tables to print (all)")
    parser.add_argument("--trips", type=int, default=300, help="the trips for each median (300)")
    parser.add_argument("--kept", type=int, default=200, help="how many of those trips' results to keep (200)")
    parser.add_argument("--osrm", metavar="PYTHON", help="a Python that has osrm-bindings")
    parser.add_argument("--work", type=Path, help="the folder for OSRM's hierarchy (osrm, in the folder of maps)")
    options = parser.parse_args()
    if min(options.trips, options.kept) < 1:
        parser.error("--trips and --kept must be at least 1")
    need_data()

    maps = Maps(options.maps)
    names = sorted({name for part in options.parts for name in PARTS[part]})
    for name in names:
        if not maps.source(name).exists() and not maps.stored(name, False).exists():
            parser.error(f"{maps.source(name)} is absent. --help says how to make it.")
    for name in names:
        maps.store(name)

    if "ids" in options.parts:
        against_ids(maps, options.trips)
    if "osrm" in options.parts:
        against_osrm(maps, options.trips, options.osrm, options.work or maps.folder / "osrm")
    if "size" in options.parts:
        against_size(maps, options.trips)
    if "memory" in options.parts:
        kept_memory(maps, options.trips, options.kept)


if __name__ == "__main__":
    main()
