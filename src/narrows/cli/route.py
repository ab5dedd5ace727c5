"""``narrows route``."""

from argparse import ArgumentParser, Namespace

from narrows.cli import shared
from narrows.cli.progress import showing_progress
from narrows.cli.rules import add_rule_arguments, rule_keywords

EXAMPLE = 'narrows route streets.csv --from A --to B --minimize time --limit "sum(time * sunny) <= 180"'


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_objective_arguments(parser)
    shared.add_route_arguments(parser)
    parser.add_argument("--alternatives", type=int, metavar="K", help="the K best loop-free routes")
    parser.add_argument(
        "--max-overlap", type=float, metavar="SHARE", help="the most that an alternative shares with each earlier one"
    )
    add_rule_arguments(parser)
    shared.add_file_arguments(parser)


def run(options: Namespace) -> int:
    network = shared.read_network(options)
    keywords = shared.route_keywords(network, options) | rule_keywords(network, options)
    if options.alternatives is not None or options.max_overlap is not None:
        keywords |= {} if options.alternatives is None else {"k": options.alternatives}
        with showing_progress():
            routes = network.alternatives(max_overlap=options.max_overlap, **keywords)
        return shared.deliver(options, routes._record)
    with showing_progress():
        route = network.route(**keywords)
    return shared.deliver(options, route._record)
