"""``narrows upgrade``."""

import math
from argparse import ArgumentParser, Namespace
from collections.abc import Hashable
from typing import Any

from narrows.cli import shared
from narrows.cli.progress import showing_progress
from narrows.errors import InputError, quoted
from narrows.network import Network

USAGE = "FILE --from NODE --to NODE [--budget N | --demand N] [options]"
EXAMPLE = "narrows upgrade pipes.csv --from plant --to city --budget 7 --max-capacity limit --cost price"


def add_arguments(parser: ArgumentParser) -> None:
    for option, role, verb, way in (("--from", "source", "supplies", "in"), ("--to", "target", "takes", "out")):
        parser.add_argument(
            option,
            dest=role,
            action="append",
            metavar="NODE[=AMOUNT]",
            help=f"a {role}, and optionally the most that it {verb}; may be repeated (default: each node with no "
            f"edge {way})",
        )
    goal = parser.add_mutually_exclusive_group()
    goal.add_argument("--budget", type=shared.number, metavar="N", help="find the most flow that this money can buy")
    goal.add_argument(
        "--demand", type=shared.number, metavar="N", help="find the cheapest plan that carries this much flow"
    )
    add_capacity_arguments(parser)
    parser.add_argument(
        "--cost", default="1", metavar="EXPRESSION", help="the price of a unit of capacity, or of a step (default: 1)"
    )
    parser.add_argument("--step", metavar="EXPRESSION", help="the size of a step, if capacity is sold in fixed sizes")
    shared.add_search_arguments(parser)
    shared.add_file_arguments(parser)


def add_capacity_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--capacity", default="capacity", metavar="EXPRESSION", help="today's capacity (default: the column capacity)"
    )
    parser.add_argument(
        "--max-capacity", metavar="EXPRESSION", help="the most capacity after an upgrade (default: no limit)"
    )


def _terminals(network: Network, texts: list[str] | None) -> Any:
    """A node whose id has an equals sign is that node."""
    amounts: dict[Hashable, float] = {}
    for text in texts or ():
        name, sign, most = text.rpartition("=")
        if not sign or network._data.ids.get(text) is not None:
            name, most = text, "inf"
        try:
            amount = shared.number(most)
        except ValueError:
            raise InputError(f"In {quoted(text)}, the amount {quoted(most)} is not a number.") from None
        node = shared.node_named(network, name, "node")
        if node in amounts and min(amount, amounts[node]) < math.inf:
            raise InputError(f"Node {quoted(node)} is given twice, with an amount. Give it once.")
        amounts[node] = amount
    return amounts or None


def run(options: Namespace) -> int:
    network = shared.read_network(options)
    sources, targets = _terminals(network, options.source), _terminals(network, options.target)
    names = ("budget", "demand", "capacity", "max_capacity", "cost", "step", "where", "time_limit")
    with showing_progress():
        plan = network.upgrade(sources, targets, **{name: getattr(options, name) for name in names})
    return shared.deliver(options, plan._record)
