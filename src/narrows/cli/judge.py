"""``narrows judge``."""

from argparse import ArgumentParser, Namespace

from narrows.cli.judge_formats import FORMATS, answer
from narrows.readers.files import load

USAGE = "FORMAT [FILE]"
EXAMPLE = "narrows judge vampire < case.in"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("format", choices=FORMATS, help="the contest problem")
    parser.add_argument("file", nargs="?", default="-", metavar="FILE", help="its input (default: standard input)")


def run(options: Namespace) -> int:
    print(answer(options.format, load(options.file)))
    return 0
