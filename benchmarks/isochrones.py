"""Three isochrones on foot, from coordinates to polygons, against Valhalla.

    python ../shared/tools/tile_map.py ../shared/data/osm/Helsinki.osm.pbf 7 7 MAPS/helsinki-7x7.osm.pbf
    python -m benchmarks.isochrones MAPS/helsinki-7x7.osm.pbf --valhalla PYTHON

PYTHON is a Python that has pyvalhalla. The first run builds Valhalla's tiles in the work folder.

A time is the median of the CPU seconds over seeded places, at which the two take turns. Valhalla uses its pedestrian
costing and gives polygons, with its defaults otherwise. It has been to every place before, so its tiles are in memory.
"""

import argparse
import json
import statistics
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

import narrows

SECONDS = [300, 600, 900]
PLACE_COUNT = 40
#: Narrows may take so many times as long as Valhalla.
TARGET = 3


class IsochroneTimes(NamedTuple):
    """CPU seconds for the three isochrones of one place."""

    median: float
    #: It includes whatever the network has not yet built for snapping and searching.
    first_call: float
    #: Valhalla's median; None if it was not run.
    valhalla: float | None


def random_places(net: narrows.Network, count: int) -> list[narrows.Place]:
    """The middles of some seeded random edges."""
    rows = np.random.default_rng(0).integers(0, net.edges.height, count)
    lines = shapely.from_wkt(net.edges["geometry"].gather(rows).to_list())
    middles = shapely.get_coordinates(shapely.line_interpolate_point(lines, 0.5, normalized=True))
    return [narrows.Place(lat=lat, lon=lon) for lon, lat in middles.tolist()]


def time_narrows(net: narrows.Network, place: narrows.Place) -> float:
    start = time.process_time()
    net.reach(place, minimize="time", limits=[f"time <= {SECONDS[-1]}"]).areas(SECONDS)
    return time.process_time() - start


def time_valhalla(process: subprocess.Popen[str], place: narrows.Place) -> float | None:
    """None where it finds no street. Valhalla's process times itself, so the pipe does not count."""
    print(json.dumps({"lat": place.lat, "lon": place.lon, "seconds": SECONDS}), file=process.stdin, flush=True)
    return json.loads(valhalla_answer(process))


def valhalla_answer(process: subprocess.Popen[str]) -> str:
    if line := process.stdout.readline():
        return line.strip()
    sys.exit("Valhalla failed, with the message above. Leave out --valhalla to time Narrows alone.")


def take_turns(
    net: narrows.Network, process: subprocess.Popen[str], places: Sequence[narrows.Place]
) -> tuple[float, float]:
    """Narrows' median and Valhalla's, over the places at which Valhalla finds a street."""
    served = [place for place in places if time_valhalla(process, place) is not None]
    if not served:
        sys.exit("Valhalla finds no street at any of the places. Is it the network's own map?")
    ours, theirs = [], []
    for place in served:
        ours.append(time_narrows(net, place))
        theirs.append(time_valhalla(process, place))
    return statistics.median(ours), statistics.median(theirs)


def time_isochrones(net: narrows.Network, map_path: Path, work: Path, python: str | None) -> IsochroneTimes:
    """The times on a walking network that was read from a map. ``python`` has pyvalhalla, or is None."""
    first_place, *places = random_places(net, 1 + PLACE_COUNT)
    first_call = time_narrows(net, first_place)
    if python is None:
        return IsochroneTimes(statistics.median(time_narrows(net, place) for place in places), first_call, None)
    command = [python, "-I", Path(__file__).with_name("valhalla_peer.py"), map_path, work]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        valhalla_answer(process)  # Its version says that it is ready.
        ours, theirs = take_turns(net, process, places)
    return IsochroneTimes(ours, first_call, theirs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("map", type=Path, help="an .osm.pbf file")
    parser.add_argument("--network", type=Path, help="its walking network as a .narrows file, to save reading the map")
    parser.add_argument("--valhalla", metavar="PYTHON", help="a Python that has pyvalhalla")
    parser.add_argument("--work", type=Path, help="the folder for Valhalla's tiles (valhalla, beside the map)")
    options = parser.parse_args()
    net = narrows.read(options.network) if options.network else narrows.read(options.map, profile="walk")
    times = time_isochrones(net, options.map, options.work or options.map.parent / "valhalla", options.valhalla)
    print(f"Narrows: {1000 * times.median:.1f} ms, and {1000 * times.first_call:,.0f} ms for the first call")
    if times.valhalla is not None:
        print(f"Valhalla: {1000 * times.valhalla:.1f} ms")
        print(f"ratio: {times.median / times.valhalla:.2f} (target {TARGET})")


if __name__ == "__main__":
    main()
