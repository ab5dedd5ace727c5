"""pgRouting's tables: ``reverse_X`` holds X against the row, and a negative cost or capacity is no edge."""

import re
import warnings

import numpy as np

from narrows.errors import quoted
from narrows.model.directions import Ways
from narrows.model.table import Mask, Table

_PREFIX = "reverse_"
#: The most letters in the name of a Shapefile's field.
SHORT_NAME = 10


def reverse_columns(edges: Table) -> dict[str, str]:
    """For a column, the one that holds its values against the row."""
    backs = [name for name in edges.columns if name.lower().startswith(_PREFIX)]
    pairs = {forward: name for name in backs if (forward := edges.find(name[len(_PREFIX) :]))}
    cut = [name for name in backs if len(name) == SHORT_NAME and name not in pairs.values()]
    starts = tuple(name[len(_PREFIX) :].lower() for name in cut)
    for name, start in zip(cut, starts, strict=True):
        # The second name that is cut to reverse_co becomes reverse__1.
        wanted = starts if re.fullmatch("_[0-9]", start) else start
        free = [each for each in edges.columns if each.lower().startswith(wanted) and each not in pairs]
        known = [each for each in free if _is_cost(each) or each.lower() == "capacity"]
        before = list(edges.columns)[list(edges.columns).index(name) - 1]
        if known and before in known and start[0] != "_" and not any(each[0] == "_" for each in starts):
            pairs[before] = name
        elif known or len(free) == 1:
            pairs[(known or free)[0]] = name
        elif free:
            warnings.warn(
                f"{edges.origin}: {quoted(name)} may be the way back of several columns, so it is not used. "
                "Give it its full name, in a format that allows one.",
                stacklevel=2,
            )
    return pairs


def _is_cost(name: str) -> bool:
    return name.lower() == "cost" or name.lower().startswith("cost_")


def _gate(edges: Table, names: list[str]) -> str | None:
    """The column whose negative values close a direction to routes."""
    ranked = sorted(filter(_is_cost, names), key=len) + [name for name in names if name.lower() == "capacity"]
    return ranked[0] if ranked else None


def two_ways(edges: Table, reverse: dict[str, str]) -> Ways | None:
    gate = _gate(edges, list(reverse))
    if gate is None:
        return None
    along, against = not_negative(edges, gate), not_negative(edges, reverse[gate])
    if (missing := edges.columns[reverse[gate]].missing) is not None:
        against &= ~missing
        _warn(edges, missing, f"{quoted(reverse[gate])} is empty, so this row has no way back")
    if not _is_cost(gate) and (cost := _gate(edges, list(filter(_is_cost, edges.columns)))):
        along, against = along & not_negative(edges, cost), against & not_negative(edges, cost)
    return along, against


def one_way(edges: Table, ends: list[str]) -> Ways | None:
    """For a table without reverse columns. It is known by its id, source and target; None if it closes nothing."""
    if [end.lower() for end in ends] != ["source", "target"] or not (edges.find("id") or edges.find("gid")):
        return None
    gates = [_gate(edges, list(edges.columns)), edges.find("capacity")]
    closed = [(gate, is_closed) for gate in gates if gate and (is_closed := ~not_negative(edges, gate)).any()]
    if not closed:
        return None
    gate, is_closed = closed[0]
    _warn(edges, is_closed, f"{quoted(gate)} is negative, which in a pgRouting table means no edge")
    return not_negative(edges, str(gates[0])), np.zeros(edges.length, np.bool_)


def flow_ways(edges: Table, reverse: dict[str, str], ways: Ways | None) -> Ways | None:
    """Flows go by the capacity, whatever the cost; unless only the cost says which rows have a way back."""
    name = edges.find("capacity")
    if name is None or ways is None:
        return ways
    is_open = not_negative(edges, name)
    if name not in reverse:
        return (is_open & ways[0] if reverse else is_open), is_open & ways[1]
    back = edges.columns[reverse[name]]
    return is_open, not_negative(edges, reverse[name]) & (True if back.missing is None else ways[1] | ~back.missing)


def not_negative(edges: Table, name: str) -> Mask:
    column = edges.columns[name]
    if column.labels is None:
        return column.values >= 0
    is_negative = np.array([*(bool(re.match(r"\s*-[0-9.i]", str(label))) for label in column.labels), False])
    return np.asarray(~is_negative.take(column.values) | (False if column.missing is None else column.missing))


def _warn(edges: Table, rows: Mask, cause: str) -> None:
    warnings.warn(f"{edges.place(int(rows.argmax()))}: {cause} ({rows.sum():,} in all).", stacklevel=2)
