"""``narrows upgrade``."""

from argparse import ArgumentParser, Namespace

from narrows.cli import shared
from narrows.cli.progress import showing_progress

EXAMPLE = "narrows upgrade pipes.csv --from plant --to city --budget 7 --max-capacity limit --cost price"


def add_arguments(parser: ArgumentParser) -> None:
    for option, role, way in (("--from", "source", "in"), ("--to", "target", "out")):
        parser.add_argument(
            option,
            dest=role,
            action="append",
            metavar="NODE",
            help=f"a {role}; may be repeated (each node with no edge {way})",
        )
    goal = parser.add_mutually_exclusive_group()
    goal.add_argument("--budget", type=shared.number, metavar="N", help="find the most flow that this buys")
    goal.add_argument("--demand", type=shared.number, metavar="N", help="find the cheapest plan that carries this")
    parser.add_argument("--capacity", default="capacity", metavar="EXPRESSION", help="today's capacity (capacity)")
    parser.add_argument("--max-capacity", metavar="EXPRESSION", help="the most after an upgrade (no bound)")
    parser.add_argument("--cost", default="1", metavar="EXPRESSION", help="the price of a unit, or of a step (1)")
    parser.add_argument("--step", metavar="EXPRESSION", help="the size in which capacity is sold (divisible)")
    shared.add_search_arguments(parser)
    shared.add_file_arguments(parser)


def run(options: Namespace) -> int:
    network = shared.read_network(options)
    sources, targets = (
        ends and [shared.node_named(network, end, "node") for end in ends] for ends in (options.source, options.target)
    )
    names = ("budget", "demand", "capacity", "max_capacity", "cost", "step", "where", "time_limit")
    with showing_progress():
        plan = network.upgrade(sources, targets, **{name: getattr(options, name) for name in names})
    return shared.deliver(options, plan._record)
