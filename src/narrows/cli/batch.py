"""``narrows batch``."""

import logging
from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

import polars as pl

from narrows.batch.checkpoint import Checkpoint, digests
from narrows.batch.job import Job, Request
from narrows.batch.running import empty_result, finished_pieces
from narrows.cli import shared
from narrows.cli.rules import add_rule_arguments, rule_keywords
from narrows.errors import InputError, missing_extra, printable
from narrows.outputs.json import to_json
from narrows.outputs.tables import ENDINGS, storable, write_pieces
from narrows.outputs.text import counted
from narrows.readers.tables.trips import read_trips

EXAMPLE = 'narrows batch streets.csv trips.csv --minimize time --limit "distance <= trip.limit" -o results.csv'
_STATUSES = ("optimal", "infeasible", "feasible", "unknown", "error")


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_objective_arguments(parser)
    shared.add_limit_arguments(parser)
    add_rule_arguments(parser)
    shared.add_file_arguments(parser, ENDINGS)
    parser.add_argument("trips", metavar="TRIPS", help="a table with source and target, or their coordinates")
    parser.add_argument("--routes", action="store_true", help="add each route's nodes and edges")
    parser.add_argument("--resume", action="store_true", help="finish a run that was interrupted")
    place = parser.add_mutually_exclusive_group()
    place.add_argument("--workers", type=int, metavar="N", help="threads to run on (all cores)")
    place.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster, which must be a trusted one")


def run(options: Namespace) -> int:
    if options.output is None:
        raise InputError("Name the file for the results with -o.")
    network = shared.read_network(options, ENDINGS)
    net = network._data
    trips = read_trips(options.trips, options.encoding, options.decimal)
    request = Request(routes=options.routes, rules=rule_keywords(network, options), **shared.query_keywords(options))
    job = Job(net, request, trips)
    with _client(options.scheduler) as client:
        checkpoint = Checkpoint(options.output, digests(net, trips, request, options.decimal), options.resume)
        resumed = len(checkpoint.done)
        try:
            with closing(finished_pieces(job, trips, options.workers, client, set(checkpoint.done))) as pieces:
                for number, piece in pieces:
                    checkpoint.add(number, storable(piece))
        except InputError:
            if not checkpoint.done:
                checkpoint.remove()
            raise
    empty = storable(empty_result(job, trips))
    status = next(name for name in empty.columns[len(trips.schema) :] if name.endswith("status"))
    counts: Counter[str] = Counter()
    for path in checkpoint.paths():
        counts.update(pl.read_ipc(path.read_bytes(), columns=[empty.columns.index(status)])[:, 0])
    write_pieces(options.output, empty, checkpoint.paths())
    checkpoint.remove()
    if options.json:
        print(to_json({"trips": trips.total} | {name: counts[name] for name in _STATUSES}))
    else:
        tally = ", ".join(f"{counts[name]:,} {name}" for name in _STATUSES if counts[name])
        print(f"{counted(trips.total, 'trip')}{', resumed' * bool(resumed)}{': ' * bool(tally)}{tally}")
    return 0


@contextmanager
def _client(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("--scheduler", "cluster") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {printable(address)}: {error}") from None
    with client:
        yield client
