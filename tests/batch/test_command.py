"""``narrows batch`` and ``narrows reach``: files, faults, resuming, and a real cluster on loopback."""

import gzip
import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import polars as pl
import pytest

from narrows.batch.checkpoint import Checkpoint
from narrows.readers.tables import trips as trip_reader
from tests.paths import grid
from tests.readers.osm.maps import HILL

STREETS = "source,target,time\n007,b,1.5\nb,c,2\n"
TRIPS = "name,source,target,limit\n=1+1,007,c,3.5\n-4,007,c,3\nCafé,7,c,9\n"
RESULTS = [
    "name,source,target,limit,status,value,reason,time",
    "'=1+1,007,c,3.5,optimal,3.5,,3.5",
    "-4,007,c,3,infeasible,,no route has time <= 3; the least possible is 3.5,",
    'Café,7,c,9,error,,"The network has no node ""7"". Its ids look like ""007"", ""b"", ""c"".",',
]
QUERY = ["--minimize", "time", "--limit", "time <= trip.limit"]


@pytest.mark.parametrize(
    "content",
    [
        TRIPS,
        gzip.compress(TRIPS.encode()),
        TRIPS.encode("utf-16"),
        "Trips\r\n\r\n" + TRIPS.replace(",", " ;").replace("\n", "\r\n"),
    ],
    ids=["plain", "gzip", "UTF-16", "untidy"],
)
def test_results_follow_the_trips_and_text_stays_text(content, run, write, tmp_path, monkeypatch):
    monkeypatch.setattr(trip_reader, "_BLOCK_BYTES", 64)
    status, out, _ = run("batch", write(STREETS), write(content, "trips.csv"), *QUERY, "-o", tmp_path / "out.csv")
    assert (status, out) == (0, "3 trips: 1 optimal, 1 infeasible, 1 error\n")
    assert (tmp_path / "out.csv").read_text().splitlines() == RESULTS
    assert not (tmp_path / "out.csv.partial").exists()


def test_parquet_in_and_out_with_routes(run, write, tmp_path):
    pl.DataFrame({"source": ["007"], "target": ["c"], "limit": [4]}).write_parquet(tmp_path / "trips.parquet")
    for name in ("out.parquet", "out.tsv"):
        out = run(
            "batch", write(STREETS), tmp_path / "trips.parquet", *QUERY, "--routes", "--json", "-o", tmp_path / name
        )[1]
        assert json.loads(out)["optimal"] == 1
    assert pl.read_parquet(tmp_path / "out.parquet").row(0)[-2:] == (["007", "b", "c"], [0, 1])
    assert (tmp_path / "out.tsv").read_text().endswith("\t007 b c\t0 1\n")


def test_a_damaged_trips_file_is_refused_before_any_work(run, write, tmp_path):
    status, _, err = run("batch", write(STREETS), write(TRIPS + "x,b", "trips.csv"), *QUERY, "-o", tmp_path / "out.csv")
    assert (status, len(list(tmp_path.iterdir()))) == (2, 2)
    assert "trips.csv, line 5" in err


def test_reach(run, write, tmp_path):
    query = ["reach", write(STREETS), "--from", "007", "--minimize", "time", "--limit", "time < 3"]
    assert run(*query, "-o", tmp_path / "out.csv")[:2] == (0, "optimal: 2 nodes reached\n")
    assert (tmp_path / "out.csv").read_text() == "node,value,time\n007,0.0,0.0\nb,1.5,1.5\n"
    assert [row["source"] for row in json.loads(run(*query, "--from", "b", "--json")[1])["nodes"]] == ["007", "b", "b"]


@pytest.fixture
def study(tmp_path, run):
    """A command that takes some seconds, and the file that an undisturbed run of it writes."""
    pl.DataFrame(grid(30, 0)).write_csv(tmp_path / "edges.csv")
    ends = np.random.default_rng(0).integers(0, 900, (2, 12_000))
    pl.DataFrame({"source": ends[0], "target": ends[1]}).write_csv(tmp_path / "trips.csv")
    command = ["batch", tmp_path / "edges.csv", tmp_path / "trips.csv", "--minimize", "a", "--limit", "b <= 1.2 * best"]
    assert run(*command, "-o", tmp_path / "expected.csv")[0] == 0
    return [*command, "-o", tmp_path / "out.csv"], (tmp_path / "expected.csv").read_bytes()


def start(*arguments):
    def heed_ctrl_c():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    command = [sys.executable, "-m", *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, preexec_fn=heed_ctrl_c)


def wait_for(condition):
    for _ in range(12_000):
        if condition():
            return
        time.sleep(0.01)
    pytest.fail("it never happened")


@pytest.mark.parametrize(("sign", "status"), [(signal.SIGKILL, -signal.SIGKILL), (signal.SIGINT, 130)])
def test_a_killed_run_is_resumed_unless_its_inputs_changed(sign, status, study, run, tmp_path):
    command, expected = study
    with start("narrows", *command, "--workers", 1) as process:
        wait_for(lambda: list(tmp_path.glob("out.csv.partial/*.arrow")))
        process.send_signal(sign)
    assert process.returncode == status
    assert not (tmp_path / "out.csv").exists()
    assert "--resume" in run(*command)[2]
    assert "the query changed" in run(*command, "--resume", "--where", "a > 1")[2]
    for name, what in (("trips.csv", "trips"), ("edges.csv", "network")):
        before = (tmp_path / name).read_bytes()
        (tmp_path / name).write_bytes(before[:-1] + b"0\n")
        assert f"the {what} changed" in run(*command, "--resume")[2]
        (tmp_path / name).write_bytes(before)
    assert run(*command, "--resume")[1] == "12,000 trips, resumed: 12,000 optimal\n"
    assert (tmp_path / "out.csv").read_bytes() == expected


@pytest.mark.parametrize("writes", [3, 13], ids=["among the pieces", "at the end"])
def test_a_run_that_fills_the_disk_is_resumed(writes, study, run, tmp_path, monkeypatch):
    command, expected = study
    room = iter(range(writes))

    def sync(_):
        if next(room, None) is None:
            raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", sync)
        assert "No space left" in run(*command)[2]
    assert not (tmp_path / "out.csv").exists()
    (tmp_path / "out.csv.partial" / "000000001.arrow").write_bytes(b"damaged")
    assert run(*command, "--resume")[0] == 0
    assert (tmp_path / "out.csv").read_bytes() == expected


def stopped_among_the_pieces(run, monkeypatch, *command):
    with monkeypatch.context() as patch:
        patch.setattr(Checkpoint, "remove", lambda self: None)
        run(*command)
    output = command[-1]
    expected = output.read_bytes()
    output.unlink()
    output.with_name(f"{output.name}.partial").joinpath("000000001.arrow").unlink()
    return expected


def test_a_run_that_took_the_nearest_nodes_goes_on_doing_so(run, write, tmp_path, monkeypatch):
    """The first release knew no other way, and stored what --snap node does now."""
    trips = write("from_lat,from_lon,to_lat,to_lon\n" + "50,8.0003,50,8.003\n" * 40, "trips.csv")
    command = ["batch", write(HILL, "map.osm"), trips, "--profile", "walk", "--minimize", "length"]
    expected = stopped_among_the_pieces(run, monkeypatch, *command, "--snap", "node", "-o", tmp_path / "out.csv")
    assert "goes on doing so" in run(*command, "--resume", "-o", tmp_path / "out.csv")[2]
    assert (tmp_path / "out.csv").read_bytes() == expected


def test_a_run_on_a_map_that_was_read_otherwise_starts_again(run, write, tmp_path, monkeypatch):
    trips = write("source,target\n" + "5,6\n" * 40, "trips.csv")
    command = [
        "batch",
        write(HILL, "map.osm"),
        trips,
        "--profile",
        "walk",
        "--minimize",
        "length",
        "-o",
        tmp_path / "o.csv",
    ]
    expected = stopped_among_the_pieces(run, monkeypatch, *command)
    manifest = tmp_path / "o.csv.partial" / "batch.json"
    inputs = json.loads(manifest.read_text())["inputs"] | {"network": "another digest"}
    manifest.write_text(json.dumps({"version": 1, "inputs": inputs}))
    assert "its trips are run again" in run(*command, "--resume")[2]
    assert (tmp_path / "o.csv").read_bytes() == expected


@pytest.mark.parametrize("workers", [2, 1], ids=["one of two", "the only one, and gains another"])
def test_a_cluster_that_loses_a_worker_gives_the_same_table(workers, study, tmp_path):
    command, expected = study
    details, local = (
        tmp_path / "scheduler.json",
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    processes = [start("dask", "scheduler", "--port", 0, "--scheduler-file", details, *local)]
    try:
        wait_for(lambda: details.exists() and details.read_text().rstrip().endswith("}"))
        address = json.loads(details.read_text())["address"]
        worker = ["dask", "worker", address, "--nthreads", 1, "--no-nanny", "--local-directory", tmp_path, *local]
        processes += [start(*worker) for _ in range(workers)]
        waiting = f"import distributed; distributed.Client({address!r}).wait_for_workers({workers}, 100)"
        subprocess.run([sys.executable, "-c", waiting], check=True, capture_output=True)
        processes.append(start("narrows", *command, "--scheduler", address))
        wait_for(lambda: list(tmp_path.glob("out.csv.partial/*.arrow")))
        processes[1].kill()
        assert not (tmp_path / "out.csv").exists()
        processes += [start(*worker)] if workers == 1 else []
        assert processes[1 + workers].wait(200) == 0
        assert (tmp_path / "out.csv").read_bytes() == expected
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_bounds_with_decimal_commas_and_grouping(run, write, tmp_path):
    trips = write("source;target;limit\n007;c;3,4\n007;c;1.200,5\n", "trips.csv")
    assert (
        run("batch", write(STREETS), trips, *QUERY, "-o", tmp_path / "out.csv")[1]
        == "2 trips: 1 optimal, 1 infeasible\n"
    )


def test_a_decimal_mark_first_seen_late_in_the_file_still_counts(run, write, tmp_path, monkeypatch):
    monkeypatch.setattr(trip_reader, "_SAMPLE_ROWS", 2)
    trips = write("source;target;limit\n" + "007;c;9\n" * 3 + "007;c;3.125\n007;c;1.5\n", "trips.csv")
    assert (
        run("batch", write(STREETS), trips, *QUERY, "-o", tmp_path / "out.csv")[1]
        == "5 trips: 3 optimal, 2 infeasible\n"
    )


def test_odd_columns_of_the_trips_are_written_as_text(run, write, tmp_path):
    trips = {"source": ["b"], "target": ["c"], "limit": [9], "^x$": ["=q"], "z": [[b"\xff"]]}
    pl.DataFrame(trips).write_parquet(tmp_path / "trips.parquet")
    assert (
        run("batch", write(STREETS), tmp_path / "trips.parquet", *QUERY, "-o", tmp_path / "out.csv")[1]
        == "1 trip: 1 optimal\n"
    )
    assert (tmp_path / "out.csv").read_text().splitlines() == [
        "source,target,limit,^x$,z,status,value,reason,time",
        "b,c,9,'=q,b'\\xff',optimal,2.0,,2.0",
    ]
