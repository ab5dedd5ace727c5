"""TNTP trip files: after each ``Origin N`` come entries ``destination : trips;``."""

import re
import warnings

import numpy as np

from narrows.errors import InputError, quoted
from narrows.model.table import Column, Table
from narrows.readers.files import File, as_utf8
from narrows.readers.graphs.numbered import Lines

_NUMBER = r"[-+]?(?:[0-9]{1,30}\.?[0-9]{0,99}|\.[0-9]{1,99})(?:[eE][-+]?[0-9]{1,3})?"
_ENTRY = re.compile(rf"\s*([0-9]{{1,18}})\s*:\s*({_NUMBER})\s*(?:;|$)")
_ORIGIN = re.compile(r"(?i)\s*origin\s+([0-9]{1,18})(?!\S)")
#: Files state their total with few digits, so only a greater difference from it is worth a word.
_MOST_DIFFERENCE = 1e-4


def read_trips(file: File, encoding: str | None) -> Table:
    file = as_utf8(file, encoding)
    origin, total = None, None
    entries: list[tuple[str, str]] = []
    spans: list[tuple[int, int, int]] = []
    for line, whole in enumerate(file.data.decode().split("\n"), start=1):
        text = whole.partition("~")[0].strip()
        if text.startswith("<"):
            if "NUMBER OF LINKS" in text.upper():
                raise InputError(f"{file.name} is a TNTP network, not a file of trips.")
            total = re.fullmatch(rf"(?i)<TOTAL OD FLOW>\s*({_NUMBER})", text) or total
            continue
        if found := _ORIGIN.match(text):
            origin, text = int(found[1]), text[found.end() :]
        if rest := _ENTRY.sub("", text).strip():
            raise file.error(line, f'expected "Origin 1" or entries such as "2 : 100.0;", but found {quoted(rest)}.')
        if text and origin is None:
            raise file.error(line, 'these trips need a line such as "Origin 1" above them.')
        entries += (own := _ENTRY.findall(text))
        spans.append((len(own), origin or 0, line))
    counts, origins, lines = np.array(spans, np.int64).reshape(-1, 3).T
    targets, amounts = np.array([int(end) for end, _ in entries], np.int64), np.array([float(x) for _, x in entries])
    with np.errstate(all="ignore"):
        if total and abs(amounts.sum() - float(total[1])) > _MOST_DIFFERENCE * float(total[1]) + 0.5:
            warnings.warn(
                f"{file.name} states a total of {total[1]} trips, but holds {amounts.sum():.10g}. Is it cut short?",
                stacklevel=2,
            )
    columns = {"source": Column(origins.repeat(counts)), "target": Column(targets), "demand": Column(amounts)}
    return Table(columns, file.name, Lines(lines.repeat(counts)))
