"""The options for the rules of a trip."""

from argparse import ArgumentParser, Namespace
from typing import Any

from narrows.cli.shared import node_named, number
from narrows.errors import InputError
from narrows.network import Network
from narrows.routing.rules.battery import Battery
from narrows.routing.rules.windows import Windows


def add_rule_arguments(parser: ArgumentParser, has_stops: bool = True) -> None:
    if has_stops:
        parser.add_argument(
            "--via", action="append", metavar="NODE", help="a node or a place to visit; may be repeated, in order"
        )
    parser.add_argument(
        "--avoid", action="append", metavar="NODE", help="a node or a place not to pass; may be repeated"
    )
    group = parser.add_argument_group("time windows")
    group.add_argument("--travel", metavar="EXPRESSION", help="the time that an edge takes (time)")
    group.add_argument("--opens", metavar="COLUMN", help="the node column with the earliest times")
    group.add_argument("--closes", metavar="COLUMN", help="the node column with the latest times")
    group.add_argument("--depart", metavar="TIME", help="a number, or a clock time such as 08:30 (0)")
    group.add_argument("--time-unit", choices=["seconds", "minutes", "hours"], help="what --travel counts (seconds)")
    group = parser.add_argument_group("battery")
    group.add_argument("--battery-use", metavar="EXPRESSION", help="what an edge takes from the charge")
    group.add_argument("--battery-capacity", type=number, metavar="N", help="the most that it holds")
    group.add_argument("--battery-start", type=number, metavar="N", help="the charge at the source (full)")
    group.add_argument("--chargers", metavar="COLUMN", help="the node column that is true where it can be filled")
    group.add_argument("--stop-cost", type=number, metavar="N", help="what a stop adds to the objective (0)")


def rule_keywords(network: Network, options: Namespace) -> dict[str, Any]:
    lists = {name: getattr(options, name) for name in ("via", "avoid") if hasattr(options, name)}
    nodes = {
        name: texts and [node_named(network, text, options.snap) for text in texts] for name, texts in lists.items()
    }
    return nodes | {"windows": _windows(options), "battery": _battery(options)}


def _windows(options: Namespace) -> Windows | None:
    if not any((options.travel, options.opens, options.closes, options.depart, options.time_unit)):
        return None
    unit = options.time_unit or "seconds"
    return Windows(options.travel or "time", options.opens, options.closes, options.depart or 0, unit=unit)


def _battery(options: Namespace) -> Battery | None:
    given = options.battery_use, options.battery_capacity, options.battery_start, options.chargers, options.stop_cost
    if all(value is None for value in given):
        return None
    if None in given[:2]:
        raise InputError("A battery needs both --battery-use and --battery-capacity.")
    return Battery(*given[:4], stop_cost=options.stop_cost or 0)
