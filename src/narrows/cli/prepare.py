"""``narrows prepare``."""

import os
import warnings
from argparse import ArgumentParser, Namespace
from typing import Any

from narrows.cli import shared
from narrows.errors import InputError, listed, printable
from narrows.model.network_data import NetworkData
from narrows.outputs.json import to_json
from narrows.query.measures import parse_measure, parse_where
from narrows.routing.prepare import has_index

USAGE = "FILE -o OUT.narrows [--measure MEASURE]... [options]"
EXAMPLE = "narrows prepare streets.csv -o city.narrows --measure time --measure length"
_ENDINGS = (".narrows",)
_USUAL = ("time", "length", "distance", "cost")
_OUTCOMES = {
    "indexed": "indexed",
    "unsuited": "no index, as the network does not suit one",
    "no sum": "no index, as only sums have one",
}


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_file_arguments(parser, _ENDINGS)
    parser.add_argument(
        "--measure", action="append", help=f"a sum to index; may be repeated (default: any of {', '.join(_USUAL)})"
    )
    parser.add_argument("--where", metavar="CONDITION", help="index the sums for the queries that have this --where")


def run(options: Namespace) -> int:
    path = options.output
    if path is None:
        raise InputError("The file to write is required, as in: -o city.narrows")
    network = shared.read_network(options, _ENDINGS)
    net = network._data
    measures = options.measure or _usual_measures(net)
    if measures:
        network.prepare(*measures, where=options.where)
    network.save(path)
    summary = {
        "file": path,
        "bytes": os.path.getsize(path),
        "nodes": net.graph.node_count,
        "edges": net.graph.edge_count,
        "measures": {measure: _outcome(net, measure, options.where) for measure in measures},
    }
    shared.say(to_json(summary) if options.json else _text(summary))
    return 0


def _usual_measures(net: NetworkData) -> list[str]:
    ends = (net.source_column, net.target_column)
    found = (net.edges.find(name) for name in _USUAL)
    names = [name for name in found if name and name not in ends and net.edges.columns[name].kind != "text"]
    if names:
        note = f"no --measure was given, so preparing {listed(names)}."
    else:
        note = f"no --measure was given, and none of {listed(_USUAL)} is a column of numbers, so no index is added."
    warnings.warn(note, stacklevel=1)
    return names


def _outcome(net: NetworkData, measure: str, where: str | None) -> str:
    parsed = parse_measure(measure)
    if not parsed.sum_key:
        return "no sum"
    return "indexed" if has_index(net, parsed, None if where is None else parse_where(where)) else "unsuited"


def _text(summary: dict[str, Any]) -> str:
    lines = ["Saved {file}: {nodes:,} nodes, {edges:,} edges, {bytes:,} bytes.".format_map(summary)]
    lines += [f"  {measure}: {_OUTCOMES[outcome]}" for measure, outcome in summary["measures"].items()]
    return "\n".join(map(printable, lines))
