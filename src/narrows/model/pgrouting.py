"""pgRouting's tables: ``reverse_X`` holds X against the row, and a negative cost or capacity is no edge."""

import re
import warnings

import numpy as np

from narrows.errors import listed, quoted
from narrows.model.directions import Ways
from narrows.model.headers import by_plain_name, plain_name
from narrows.model.table import NO_NUMBER, Mask, Table

_REVERSE = re.compile(r"(?i:reverse)(?:[_ -]|(?=[A-Z][a-z]))(.+)")
_COST_LIKE = re.compile("(?i)cost|time|len|dist|weight|duration|speed")
_GAP = re.compile("|".join(map(re.escape, ["", *NO_NUMBER])), re.IGNORECASE)
_NEGATIVE = re.compile(r"(?i)[-−][0-9.i].*")
_READABLE = re.compile(rf"(?i)[-−+]?([0-9.][0-9.,:e+ a-z]*(-[0-9]+)?|inf(inity)?)|{_GAP.pattern}")
#: The most letters in the name of a Shapefile's field.
SHORT_NAME = 10


def reverse_columns(edges: Table) -> dict[str, str]:
    """For a column, the one that holds its values against the row."""
    plain = by_plain_name(edges.columns)
    rests = {name: match[1] for name in edges.columns if (match := _REVERSE.fullmatch(name))}
    pairs = {own: name for name, rest in rests.items() if (own := edges.find(rest) or plain.get(plain_name(rest)))}
    cut = {name: rest.lower() for name, rest in rests.items() if len(name) == SHORT_NAME and name not in pairs.values()}
    for name, start in cut.items():
        # The second name that is cut to reverse_co becomes reverse__1.
        wanted = tuple(cut.values()) if re.fullmatch("_[0-9]", start) else start
        free = [each for each in edges.columns if each.lower().startswith(wanted) and each not in pairs]
        known = [each for each in free if _is_cost(each) or each.lower() == "capacity"]
        if free := known or free * bool(pairs):
            pairs[_most_alike(edges, name, free)] = name
    return pairs


def _most_alike(edges: Table, name: str, candidates: list[str]) -> str:
    """Of the columns that a cut name may belong to. Many edges have the same value both ways, or its negative."""
    sizes = np.abs(edges.columns[name].values)
    counts = [np.count_nonzero(np.abs(edges.columns[each].values) == sizes) for each in candidates]
    chosen = candidates[counts.index(max(counts))]
    if counts.count(max(counts)) > 1 and not {"length_m", "length_xy"}.issuperset(candidates[1:]):
        warnings.warn(
            f"{edges.origin}: {quoted(name)} may be the way back of {listed(candidates)}, and is taken as that of "
            f"{quoted(chosen)}. A Shapefile has cut its name; a GeoPackage would keep it.",
            stacklevel=2,
        )
    return chosen


def _is_cost(name: str) -> bool:
    return name.lower() == "cost" or name.lower().startswith("cost_")


def _gate(edges: Table, names: list[str]) -> str | None:
    """The column whose negative values close a direction to routes."""
    ranked = sorted(filter(_is_cost, names), key=len) + [name for name in names if name.lower() == "capacity"]
    return ranked[0] if ranked else None


def two_ways(edges: Table, reverse: dict[str, str]) -> Ways | None:
    gate = _gate(edges, list(reverse))
    if gate is None:
        if not any(map(_COST_LIKE.search, reverse)):
            warnings.warn(
                f"{edges.origin}: {listed(reverse.values())} is taken to say that every row has a way back, as in a "
                "pgRouting table. If that is not so, rename it.",
                stacklevel=2,
            )
        return None
    along, against = not_negative(edges, gate), not_negative(edges, reverse[gate])
    for name in (gate, reverse[gate]):
        if (is_odd := ~_matching(edges, name, _READABLE, True)).any():
            _warn(edges, is_odd, f"{quoted(name)} is no number, and this direction counts as open")
    if (is_empty := _matching(edges, reverse[gate], _GAP, False, if_empty=True)).any():
        against &= ~is_empty
        _warn(edges, is_empty, f"{quoted(reverse[gate])} is empty, so this row has no way back")
    if not _is_cost(gate) and (cost := _gate(edges, list(filter(_is_cost, edges.columns)))):
        return not_negative(edges, cost), np.zeros(edges.length, np.bool_)  # Only flows have a way back.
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
    _warn(
        edges,
        is_closed,
        f"{quoted(gate)} is negative, which in a pgRouting table means no edge",
        " If it is a true amount, rename it.",
    )
    return not_negative(edges, str(gates[0])), np.zeros(edges.length, np.bool_)


def flow_ways(edges: Table, reverse: dict[str, str], ways: Ways | None) -> Ways | None:
    """Flows go by the capacity, whatever the cost; unless only the cost says which rows have a way back."""
    name = edges.find("capacity")
    if name is None or ways is None:
        return ways
    is_open = not_negative(edges, name)
    if name not in reverse:
        if reverse and (is_doubtful := (edges.columns[name].values > 0) & ~ways[0]).any():
            advice = " With a column reverse_capacity, the capacities alone decide."
            _warn(edges, is_doubtful, "its cost is negative, so no flow runs along this row", advice)
        return (is_open & ways[0] if reverse else is_open), is_open & ways[1]
    back = edges.columns[reverse[name]]
    return is_open, not_negative(edges, reverse[name]) & (True if back.missing is None else ways[1] | ~back.missing)


def not_negative(edges: Table, name: str) -> Mask:
    column = edges.columns[name]
    if column.labels is None:
        return column.values >= 0
    return ~_matching(edges, name, _NEGATIVE, False)


def _matching(edges: Table, name: str, pattern: re.Pattern[str], if_number: bool, if_empty: bool | None = None) -> Mask:
    """The rows whose text fits a pattern. An empty cell counts as a number does, unless ``if_empty`` is given."""
    column = edges.columns[name]
    rows = np.full(len(column), if_number)
    if column.labels is not None:
        fits = [bool(pattern.fullmatch(str(label).strip())) for label in column.labels]
        rows = np.array([*fits, False])[column.values]
    if column.missing is not None:
        rows[column.missing] = if_number if if_empty is None else if_empty
    return rows


def _warn(edges: Table, rows: Mask, cause: str, advice: str = "") -> None:
    warnings.warn(f"{edges.place(int(rows.argmax()))}: {cause} ({rows.sum():,} in all).{advice}", stacklevel=2)
