"""Values that depend on the direction of travel: a signed one changes its sign, and a line is turned round."""

import re
from collections.abc import Callable
from numbers import Number
from typing import Any

import numpy as np

from narrows.model.directions import words_of
from narrows.model.headers import by_plain_name
from narrows.model.table import Column, Mask, Table, object_array
from narrows.model.values import Items, elements_of

_UNIT = r"[ _]?\(?(%|pct|perc?|percent|deg|degrees|m|ft)?\)?"
_SIGNED = re.compile(rf"(?i)(grade|incline){_UNIT}")
#: These often hold steepness alone, so they count as signed only where some value is negative.
_MAYBE_SIGNED = re.compile(rf"(?i)(slope|gradient|rise|elev(ation)?_?(change|diff)){_UNIT}")
_AMOUNT = re.compile(r"\s*([-+]?)([0-9]*\.?[0-9]+(?:[eE][-+]?[0-9]+)?)(\s*[%°]?)\s*")


def signed_columns(edges: Table) -> tuple[str, ...]:
    return tuple(
        name
        for name, column in edges.columns.items()
        if column.kind != "boolean"
        and (_SIGNED.fullmatch(name) or (_MAYBE_SIGNED.fullmatch(name) and has_negative(column)))
    )


def has_negative(column: Column) -> bool:
    if column.labels is None:
        return bool((column.values < 0).any())
    return any(re.match(r"\W*-[0-9.]", str(label)) for label in column.labels)


def negated(column: Column) -> Column:
    return Column(0 - column.values, column.missing) if column.labels is None else relabelled(column, _negative)


def relabelled(column: Column, change: Callable[[Any], Any]) -> Column:
    assert column.labels is not None
    return Column(column.values, column.missing, object_array(list(map(change, column.labels))))


def _negative(label: Any) -> Any:
    if (elements := elements_of(label)) is not None:
        return Items(map(_negative, elements[::-1]))
    if not isinstance(label, str):
        return 0 - label if isinstance(label, Number) else label  # type: ignore[operator]
    if (match := _AMOUNT.fullmatch(label)) and float(match[2]):
        return "-" * (match[1] != "-") + match[2] + match[3]
    return {"up": "down", "down": "up"}.get(label, label)


def stated_backwards(edges: Table, source: str) -> Mask:
    """The rows whose values run from target to source. An undirected OSMnx graph tells by its column ``from``."""
    if source in ("from", "to") or not {"from", "to", "key"} <= edges.columns.keys():
        return np.zeros(edges.length, np.bool_)
    starts, ends, sources = (np.array(edges.columns[name].to_list(), object) for name in ("from", "to", source))
    if starts.ndim > 1 or sources.ndim > 1:
        return np.zeros(edges.length, np.bool_)
    return np.asarray((sources != starts) & (sources == ends), np.bool_)


def drawn_backwards(edges: Table, source: str) -> Mask:
    """The rows whose lines run from target to source: those too whose GMNS ``dir_flag`` is -1."""
    backwards, name = stated_backwards(edges, source), by_plain_name(edges.columns).get("dirflag")
    if name is None:
        return backwards
    words, places = words_of(edges.columns[name])
    return np.asarray(backwards | np.array([word == "-1" for word in words], np.bool_)[places])
