"""The options for the rules of a trip."""

import re
from argparse import ArgumentParser, Namespace
from contextlib import suppress
from typing import Any

from narrows.cli.shared import nodes_named, number
from narrows.errors import InputError, printable, quoted
from narrows.network import Network
from narrows.routing.rules.battery import Battery
from narrows.routing.rules.resources import Resource
from narrows.routing.rules.windows import Windows


def add_rule_arguments(parser: ArgumentParser, has_stops: bool = True) -> None:
    if has_stops:
        parser.add_argument(
            "--via",
            action="append",
            metavar="NODE",
            help="a node or a place to visit, or a file of them; may be repeated, in order",
        )
    parser.add_argument(
        "--avoid",
        action="append",
        metavar="NODE",
        help="a node or a place not to pass, or a file of them; may be repeated",
    )
    group = parser.add_argument_group("time windows")
    group.add_argument("--travel", metavar="EXPRESSION", help="the time that an edge takes (default: the column time)")
    group.add_argument("--opens", metavar="COLUMN", help="the node column with the opening times")
    group.add_argument("--closes", metavar="COLUMN", help="the node column with the closing times")
    group.add_argument(
        "--depart", metavar="TIME", help="when the trip starts: a number, or a clock time such as 08:30 (default: 0)"
    )
    group.add_argument(
        "--time-unit", choices=["seconds", "minutes", "hours"], help="the unit of --travel (default: seconds)"
    )
    group = parser.add_argument_group("battery")
    group.add_argument("--battery-use", metavar="EXPRESSION", help="what an edge takes from the charge")
    group.add_argument("--battery-capacity", type=number, metavar="N", help="the most that the battery holds")
    group.add_argument("--battery-start", type=number, metavar="N", help="the charge at the start (default: full)")
    group.add_argument("--chargers", metavar="COLUMN", help="the node column that is true where it can be charged")
    group.add_argument("--stop-cost", type=number, metavar="N", help="what a stop adds to the objective (default: 0)")


def add_resource_arguments(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("negative costs and resources of your own")
    group.add_argument("--allow-negative", action="store_true", help="accept negative values in sums")
    group.add_argument(
        "--resource",
        action="append",
        metavar="NAME=UPDATE",
        help='a running quantity, such as "driven = if(target.rest, 0, driven + time); at_most = 270; start = 0"; '
        "may be repeated",
    )


def rule_keywords(network: Network, options: Namespace) -> dict[str, Any]:
    lists = {name: getattr(options, name) for name in ("via", "avoid") if hasattr(options, name)}
    nodes = {name: texts and nodes_named(network, texts, options.snap, options) for name, texts in lists.items()}
    rules = nodes | {"windows": _windows(options), "battery": _battery(options)}
    if not hasattr(options, "resource"):
        return rules
    resources = options.resource and list(map(_resource, options.resource))
    return rules | {"resources": resources, "allow_negative": options.allow_negative}


def _resource(text: str) -> Resource:
    first, *others = re.findall(r"""(?:'[^']*'|"[^"]*"|[^;])+""", text) or [""]
    name, sign, update = map(str.strip, first.partition("="))
    if not sign or update.startswith("="):
        raise InputError(f'--resource takes NAME=UPDATE, as in "load = load + target.demand"; not {quoted(text)}.')
    given: dict[str, Any] = {}
    for part in filter(str.strip, others):
        keyword, sign, value = map(str.strip, part.partition("="))
        if not sign or keyword not in ("start", "at_most") or keyword in given:
            raise InputError(
                f"--resource {printable(name)}: after its update come start=NUMBER and at_most=EXPRESSION, once each; "
                f"not {quoted(part.strip())}."
            )
        given[keyword] = value
    with suppress(KeyError, ValueError):
        given["start"] = number(given["start"])
    return Resource(name, update, **given)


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
