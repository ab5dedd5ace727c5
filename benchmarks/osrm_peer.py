"""OSRM's side of ``benchmarks.places``: ``PYTHON osrm_peer.py MAP.osm.pbf FOLDER``.

It runs in a Python that has osrm-bindings, and needs nothing else. The contraction hierarchy for cars is built in the
folder, unless it is there already. The first line of output is OSRM's version. Then each line of input is a JSON list
of trips, as pairs of (lat, lon). Its answer lists each trip's seconds and metres, or null where OSRM has no route.

For ``benchmarks.country`` it answers one question instead, given two more arguments: ``route`` and a JSON file with one
trip, or ``table`` and one with the sources and the targets. For a table it prints the CPU seconds.
"""

import json
import subprocess
import sys
import time
from importlib.metadata import version
from pathlib import Path

import osrm


def contracted(map_path: Path, folder: Path) -> Path:
    """The base path of the hierarchy's files. They are built again for another map or another version of OSRM."""
    base = folder / map_path.name.replace(".osm.pbf", ".osrm")
    stamp = base.with_suffix(".done")
    inputs = f"{version('osrm-bindings')} {map_path.stat().st_size} {map_path.stat().st_mtime_ns}"
    if stamp.exists() and stamp.read_text() == inputs:
        return base
    print(f"Building OSRM's hierarchy in {folder}, once.", file=sys.stderr)
    folder.mkdir(parents=True, exist_ok=True)
    stamp.unlink(missing_ok=True)
    profile = Path(osrm.__file__).parent / "share" / "profiles" / "car.lua"
    for step in (["extract", map_path, "--profile", profile, "--output", base], ["contract", base]):
        subprocess.run([sys.executable, "-m", "osrm", *step, "--verbosity", "ERROR"], stdout=sys.stderr, check=True)
    stamp.write_text(inputs)
    return base


def timed_route(engine: osrm.OSRM, ends: list[list[float]]) -> tuple[float, float] | None:
    """The seconds and metres of one route. An encoded line without steps or hints is OSRM's cheapest whole route."""
    start = time.perf_counter()
    parameters = osrm.RouteParameters(
        coordinates=[(lon, lat) for lat, lon in ends],
        steps=False,
        overview="full",
        geometries="polyline6",
        generate_hints=False,
    )
    try:
        route = engine.Route(parameters)["routes"][0]
    except RuntimeError as error:
        if "NoRoute" in str(error):
            return None
        raise
    _, metres = route["geometry"], route["distance"]
    return time.perf_counter() - start, metres


def timed_table(engine: osrm.OSRM, sources: list[list[float]], targets: list[list[float]]) -> float:
    """The CPU seconds for a table of durations. They stay in OSRM's own objects."""
    start = time.process_time()
    parameters = osrm.TableParameters(
        coordinates=[(lon, lat) for lat, lon in sources + targets],
        sources=list(range(len(sources))),
        destinations=list(range(len(sources), len(sources) + len(targets))),
        annotations=["duration"],
        generate_hints=False,
    )
    table = engine.Table(parameters)
    seconds = time.process_time() - start
    assert len(table["durations"]) == len(sources)
    return seconds


def serve(engine: osrm.OSRM) -> None:
    print(version("osrm-bindings"), flush=True)
    for line in sys.stdin:
        print(json.dumps([timed_route(engine, ends) for ends in json.loads(line)]), flush=True)


def main(map_path: str, folder: str, work: str = "serve", question: str = "") -> None:
    base = contracted(Path(map_path), Path(folder))
    engine = osrm.OSRM(storage_config=str(base), algorithm="CH", use_shared_memory=False)
    if work == "serve":
        serve(engine)
    elif work == "route":
        print(json.dumps(timed_route(engine, json.loads(Path(question).read_text()))))
    else:
        print(timed_table(engine, *json.loads(Path(question).read_text())))


if __name__ == "__main__":
    main(*sys.argv[1:])
