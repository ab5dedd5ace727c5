"""Values that depend on the direction of travel: a signed one changes its sign, and a line is turned round."""

import re
from collections.abc import Callable, Collection
from numbers import Number
from typing import Any

import numpy as np

from narrows.model.directions import words_of
from narrows.model.headers import by_plain_name
from narrows.model.table import Column, Mask, Table, object_array
from narrows.model.values import Items, elements_of

#: The ending of a column that holds another's values against the rows, in any table whose rows run both ways.
WAY_BACK = "_way_back"
_UNIT = "(pct|perc?|percent(age)?|deg(rees)?|m|met(er|re)s|ft|feet)?"
#: For names without their spaces, brackets and the like.
_SIGNED = f"(grade|incline){_UNIT}"
#: These often hold steepness alone, so they count as signed only where some value is negative.
_MAYBE_SIGNED = f"(slope|gradient|rise|elev(ation)?(change|diff)){_UNIT}"
#: From here down, a value stands for none, as -9999 does in a raster.
_NO_DATA = -999
_AMOUNT = r"\s*([-+]?)([0-9]*\.?[0-9]+(?:[eE][-+]?[0-9]+)?)(\s*[%°]?)\s*"


def signed_columns(edges: Table) -> tuple[str, ...]:
    names = {name: re.sub(r"[\W_]", "", name.lower()) for name in edges.columns}
    signed = tuple(name for name, plain in names.items() if _is_signed(plain, edges.columns[name]))
    has_bearing = has_first_nodes(names) and "bearing" in names and edges.columns["bearing"].kind == "decimal"
    return (*signed, "bearing") if has_bearing else signed


def _is_signed(name: str, column: Column) -> bool:
    if column.kind == "boolean" or not (re.fullmatch(_SIGNED, name) or re.fullmatch(_MAYBE_SIGNED, name)):
        return False
    if column.missing is not None and column.missing.all():
        return False
    if column.labels is not None and name.startswith("grade"):  # It may be a class, such as 1, 2A and 2B.
        return has_negative(column) or all(_negative(label) != label for label in column.labels if label != "0")
    return bool(re.fullmatch(_SIGNED, name)) or has_negative(column)


def has_negative(column: Column) -> bool:
    if column.labels is None:
        return bool(((column.values < 0) & (column.values > _NO_DATA)).any())
    return any(re.search(r"(?i)(^|[\s'\"\[,])(-[0-9.]|down\b)", str(label)) for label in column.labels)


def negated(name: str, column: Column) -> Column:
    if name == "bearing":
        return Column(
            (column.values + 180) % 360 * (True if column.missing is None else ~column.missing), column.missing
        )
    return Column(0 - column.values, column.missing) if column.labels is None else relabelled(column, _negative)


def relabelled(column: Column, change: Callable[[Any], Any]) -> Column:
    assert column.labels is not None
    return Column(column.values, column.missing, object_array(list(map(change, column.labels))))


def _negative(label: Any) -> Any:
    if (elements := elements_of(label)) is not None:
        return Items(map(_negative, elements[::-1]))
    if not isinstance(label, str):
        return 0 - label if isinstance(label, Number) else label  # type: ignore[operator]
    if (match := re.fullmatch(_AMOUNT, label)) and float(match[2]):
        return "-" * (match[1] != "-") + match[2] + match[3]
    return {"up": "down", "down": "up"}.get(label.strip().lower(), label)


def has_first_nodes(names: Collection[str]) -> bool:
    """An undirected OSMnx graph notes in ``from`` and ``to`` which way each edge's values run."""
    return "from" in names and "to" in names and ("key" in names or "osmid" in names)


def stated_backwards(edges: Table, source: str) -> Mask:
    """The rows whose values run from target to source."""
    if source in ("from", "to") or not has_first_nodes(edges.columns):
        return np.zeros(edges.length, np.bool_)
    starts, ends, sources = (np.array(list(map(str, edges.columns[name].to_list()))) for name in ("from", "to", source))
    is_osmnx = ((sources == starts) | (sources == ends)).all()
    return np.asarray((sources != starts) & is_osmnx, np.bool_)


def drawn_backwards(edges: Table, source: str) -> Mask:
    """The rows whose lines run from target to source: those too whose GMNS ``dir_flag`` is -1."""
    return stated_backwards(edges, source) | has_dir_flag(edges, "-1")


def has_dir_flag(edges: Table, *values: str) -> Mask:
    name = by_plain_name(edges.columns).get("dirflag")
    if name is None:
        return np.zeros(edges.length, np.bool_)
    words, places = words_of(edges.columns[name])
    return np.asarray(np.array([word in values for word in words], np.bool_)[places])
