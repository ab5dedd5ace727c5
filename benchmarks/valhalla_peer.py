"""Valhalla's side of ``benchmarks.isochrones``: ``PYTHON valhalla_peer.py MAP.osm.pbf FOLDER``.

It runs in a Python that has pyvalhalla, and needs nothing else. The tiles are built in the folder, unless they are
there already. The first line of output is Valhalla's version. Then each line of input is a JSON object with a place's
``lat`` and ``lon``, and the ``seconds`` of its contours. Its answer is the CPU seconds that the isochrones on foot
took, or null where Valhalla finds no street.
"""

import json
import shutil
import subprocess
import sys
import time
from importlib.metadata import version
from pathlib import Path

import valhalla


def tiled(map_path: Path, folder: Path) -> Path:
    """The path of the tiles' configuration. They are built again for another map or another version of Valhalla."""
    tiles = folder / map_path.name.replace(".osm.pbf", ".tiles")
    configuration, stamp = tiles.with_suffix(".json"), tiles.with_suffix(".done")
    inputs = f"{version('pyvalhalla')} {map_path.stat().st_size} {map_path.stat().st_mtime_ns}"
    if stamp.exists() and stamp.read_text() == inputs:
        return configuration
    print(f"Building Valhalla's tiles in {folder}, once.", file=sys.stderr)
    stamp.unlink(missing_ok=True)
    shutil.rmtree(tiles, ignore_errors=True)
    tiles.mkdir(parents=True)
    configuration.write_text(json.dumps(valhalla.get_config(tile_extract="", tile_dir=tiles)))
    builder = Path(valhalla.__file__).parent / "bin" / "valhalla_build_tiles"
    subprocess.run([builder, "--config", configuration, map_path], stdout=sys.stderr, check=True)
    stamp.write_text(inputs)
    return configuration


def timed_isochrones(actor: valhalla.Actor, lat: float, lon: float, seconds: list[float]) -> float | None:
    """The CPU seconds from the request to the polygons, which are left as the text of their GeoJSON."""
    request = {
        "locations": [{"lat": lat, "lon": lon}],
        "costing": "pedestrian",
        "contours": [{"time": each / 60} for each in seconds],
        "polygons": True,
    }
    text = json.dumps(request)
    start = time.process_time()
    try:
        actor.isochrone(text)
    except RuntimeError as error:
        if "No suitable edges" in str(error):
            return None
        raise
    return time.process_time() - start


def serve(map_path: Path, folder: Path) -> None:
    actor = valhalla.Actor(tiled(map_path, folder))
    print(version("pyvalhalla"), flush=True)
    for line in sys.stdin:
        print(json.dumps(timed_isochrones(actor, **json.loads(line))), flush=True)


if __name__ == "__main__":
    serve(Path(sys.argv[1]), Path(sys.argv[2]))
