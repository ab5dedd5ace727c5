"""``narrows info``."""

from argparse import ArgumentParser, Namespace

from narrows.cli import shared
from narrows.files import replace_file
from narrows.outputs.info import info_text, network_info
from narrows.outputs.json import to_json

USAGE = "FILE [options]"
EXAMPLE = "narrows info streets.csv --nodes crossings.csv"
_ENDINGS = (".json", ".txt")


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_file_arguments(parser, _ENDINGS)


def run(options: Namespace) -> int:
    info = network_info(shared.read_network(options, _ENDINGS)._data)
    if options.output is not None:
        content = to_json(info) if options.output.lower().endswith(".json") else info_text(info)
        replace_file(options.output, f"{content}\n".encode())
    shared.say(to_json(info) if options.json else info_text(info))
    return 0
