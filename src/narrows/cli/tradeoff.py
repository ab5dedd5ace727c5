"""``narrows tradeoff``."""

from argparse import ArgumentParser, Namespace

from narrows.cli import shared
from narrows.cli.progress import showing_progress
from narrows.cli.rules import add_rule_arguments, rule_keywords

EXAMPLE = 'narrows tradeoff streets.csv --from A --to B --minimize time --minimize "sum(time * sunny)"'


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--minimize", action="append", metavar="MEASURE", help="an objective; give two or more in all")
    parser.add_argument("--maximize", action="append", metavar="MEASURE", help='an objective such as "min(bandwidth)"')
    parser.add_argument("--epsilon", type=float, default=0, metavar="E", help="fewer points, within 1 + E of all")
    parser.add_argument("--fast", action="store_true", help="with --epsilon: sooner, but not always on the exact front")
    shared.add_route_arguments(parser)
    add_rule_arguments(parser)
    shared.add_file_arguments(parser)


def run(options: Namespace) -> int:
    network = shared.read_network(options)
    keywords = shared.route_keywords(network, options) | rule_keywords(network, options)
    with showing_progress():
        front = network.tradeoff(**keywords, epsilon=options.epsilon, fast=options.fast)
    return shared.deliver(options, front._record)
