"""``narrows reach``."""

from argparse import ArgumentParser, Namespace

from narrows.cli import shared
from narrows.cli.progress import showing_progress
from narrows.cli.rules import add_rule_arguments, rule_keywords
from narrows.outputs.text import reach_text

USAGE = "FILE --from PLACE --minimize MEASURE [--limit LIMIT]... [options]"
EXAMPLE = (
    'narrows reach streets.csv --from A --minimize time --limit "time <= 900" --limit "max(slope) <= 0.06" -o reach.csv'
)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--from",
        dest="source",
        action="append",
        metavar="PLACE",
        help="the start: a node id, @LAT,LON or @NAME; may be repeated",
    )
    parser.add_argument(
        "--area",
        type=shared.number,
        action="append",
        metavar="VALUE",
        help="draw the isochrone for this value of the measure, such as 600; may be repeated",
    )
    shared.add_objective_arguments(parser)
    shared.add_limit_arguments(parser)
    add_rule_arguments(parser, has_stops=False)
    shared.add_file_arguments(parser)


def run(options: Namespace) -> int:
    network = shared.read_network(options)
    sources = [shared.node_named(network, text, options.snap) for text in options.source or []]
    keywords = shared.query_keywords(options) | rule_keywords(network, options)
    with showing_progress():
        record = network.reach(sources[0] if len(sources) == 1 else sources or None, **keywords)._current(options.area)
    return shared.deliver(
        options, record, lambda: reach_text(record, is_whole=options.output is None and not record.areas)
    )
