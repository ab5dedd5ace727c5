"""Which ways a row may be travelled, from a column of flags or codes."""

import unicodedata
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from narrows.errors import InputError, listed, quoted
from narrows.model.table import Column, Mask, Table
from narrows.model.values import elements_of

#: Whether each row may be travelled along itself, and whether against itself.
Ways = tuple[Mask, Mask]
ALONG, AGAINST, BOTH, NEITHER = 1, 2, 3, 0
#: The key "" stands for an empty cell.
Codes = Mapping[str, int]

FLAGS: Codes = dict.fromkeys(("true", "t", "yes", "y", "1"), ALONG) | dict.fromkeys(
    ("false", "f", "no", "n", "0"), BOTH
)
_ONE_WAY: Codes = {
    **FLAGS,
    **dict.fromkeys(("ft", "forward"), ALONG),
    **dict.fromkeys(("-1", "tf", "reverse", "backward"), AGAINST),
    **dict.fromkeys(("", "b", "both", "alternating"), BOTH),
    "reversible": NEITHER,
}


def words_of(column: Column) -> tuple[list[str], Any]:
    """Its distinct values in lower case, with "" for an empty cell; and each row's place among them."""
    labels, places = np.unique(column.values, return_inverse=True)
    if column.labels is not None and len(column.labels):
        labels = column.labels[labels]
    words = [*map(_word, labels.tolist()), ""]
    if column.missing is not None:
        places = np.where(column.missing, len(words) - 1, places)
    used, places = np.unique(places, return_inverse=True)
    return [words[place] for place in used], places


def _word(label: object) -> str:
    if (elements := elements_of(label)) and len(words := set(map(_word, elements))) == 1:
        return words.pop()
    return unicodedata.normalize("NFKC", str(label)).replace("−", "-").strip().lower().removesuffix(".0")


def holds_some(column: Column, codes: Codes) -> bool:
    """Whether half of its filled cells or more hold one of the codes."""
    words, places = words_of(column)
    counts = np.bincount(places, minlength=len(words)) * [word != "" for word in words]
    known = counts[[word in codes for word in words]].sum()
    return bool(known and 2 * known >= counts.sum())


def ways_by(edges: Table, name: str, codes: Codes, allowed: str | None) -> Ways:
    """``allowed`` words the codes for the error about any other value. Without it, that is a warning."""
    words, places = words_of(edges.columns[name])
    ways = np.array([codes.get(word, -1 if allowed or word else ALONG) for word in words], np.int8)[places]
    for row in np.flatnonzero(ways < 0)[:1].tolist():
        value = edges.columns[name].item(row)
        found = "empty" if value is None else quoted(value)
        start = f"{edges.place(row)}: {quoted(name)} is {found}"
        if allowed:
            raise InputError(f"{start}, but it must be {allowed}.")
        count = np.count_nonzero(ways < 0)
        warnings.warn(f"{start}, which is no direction, so this row runs one way ({count:,} in all).", stacklevel=2)
        ways[ways < 0] = ALONG
    return ways & ALONG > 0, ways & AGAINST > 0


def one_way_streets(edges: Table, name: str) -> Ways:
    """The other codes in the column show what a lone letter means."""
    words, codes = set(words_of(edges.columns[name])[0]), dict(_ONE_WAY)
    # Esri's N is no travel. HERE's and Geofabrik's F and T are from and to; the column fclass is Geofabrik's.
    if words & {"ft", "tf", "b"} or (words & {"f", "t"} and edges.find("fclass")):
        codes |= {"n": NEITHER, "f": ALONG, "t": AGAINST}
    elif letters := sorted(words & {"f", "t"}):
        raise InputError(
            f"{edges.origin}: in {quoted(name)}, {listed(map(str.upper, letters))} could be false and true, or the "
            "ends from and to. Write no and yes, or FT and TF."
        )
    return ways_by(edges, name, codes, "FT, TF or B; 1, -1 or 0; or yes or no")
