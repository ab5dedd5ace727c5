"""What a table of edges says by the names of its columns. Every file and every data frame comes through here."""

import re
import warnings
from collections.abc import Callable, Collection
from typing import NamedTuple

from narrows.errors import InputError, quoted
from narrows.model import headers, pgrouting
from narrows.model.contents import Contents
from narrows.model.convert import without_blanks
from narrows.model.directions import AGAINST, ALONG, BOTH, FLAGS, Ways, holds_some, one_way_streets, ways_by
from narrows.model.metadata import AEQUILIBRAE, GMNS, OSM_CREDIT, OSMNX, OSMNX_UNITS, PGROUTING
from narrows.model.table import Table

#: The columns of OSMnx's undirected export. Only from and to follow the line; u and v come in either order.
_OSMNX_STREETS = {"u", "v", "key", "from", "to", "oneway"}
_AEQUILIBRAE_CODES = {"1": ALONG, "-1": AGAINST, "0": BOTH}
_GEPHI_CODES = {"": ALONG, "directed": ALONG, "mixed": ALONG, "undirected": BOTH, "mutual": BOTH}


class _Reading(NamedTuple):
    convention: str
    edges: Table
    #: None if every row runs along itself alone, unless there are reverse columns.
    ways: Ways | None = None
    reverse_columns: dict[str, str] = {}  # noqa: RUF012


def end_columns(names: Collection[str], source: str | None, target: str | None) -> list[str]:
    """The columns of the edges' two ends; none if the table does not show them."""
    if source is None and target is None and _OSMNX_STREETS.issubset(names):
        return ["from", "to"]
    return headers.end_columns(names, source, target)


def with_conventions(contents: Contents, directed: bool | None, oneway: str | None, join: str | None) -> Contents:
    """The directions of a table that was read as directed. The other arguments are the user's own words."""
    edges, ends = contents.edges, [contents.source, contents.target]
    if join is not None:  # Its ids no longer join it, but they still show its convention.
        ends = end_columns([name for name in edges.columns if name not in ends], None, None) or ["", ""]
    found = next(filter(None, (read(edges, ends, directed) for read in _CONVENTIONS)), _Reading("", edges))
    title, edges, ways, reverse = found
    credit = contents.metadata.credit or (OSM_CREDIT if title == OSMNX and "osmid" in edges.columns else None)
    metadata = contents.metadata._replace(ways=ways, reverse_columns=reverse, convention=title or None, credit=credit)
    metadata = metadata._replace(units=OSMNX_UNITS) if title == OSMNX else metadata
    contents = contents._replace(edges=edges, directed=ways is None and not reverse, metadata=metadata)
    return contents if oneway is None else with_one_way_column(contents, oneway, directed)


def with_one_way_column(contents: Contents, oneway: str, directed: bool | None) -> Contents:
    """The column replaces a convention's directions, but opens none that a negative cost closes."""
    if directed is False:
        raise InputError("Give oneway= (--oneway) or directed=False (--undirected), not both.")
    name, metadata = contents.edges.resolve(oneway), contents.metadata
    along, against = one_way_streets(contents.edges, name)
    if metadata.convention == PGROUTING and metadata.ways is not None:
        along, against = along & metadata.ways[0], against & metadata.ways[bool(metadata.reverse_columns)]
    convention = metadata.convention or f"directions from {quoted(name)}"
    return contents._replace(directed=False, metadata=metadata._replace(ways=(along, against), convention=convention))


def _unless_plain(ways: Ways) -> Ways | None:
    return None if ways[0].all() and not ways[1].any() else ways


def _pgrouting(edges: Table, ends: list[str], directed: bool | None) -> _Reading | None:
    if reverse := pgrouting.reverse_columns(edges):
        if directed is False:
            raise InputError(f"{edges.origin} cannot be undirected: its reverse_ columns give each edge's way back.")
        return _Reading(PGROUTING, edges, pgrouting.two_ways(edges, reverse), reverse)
    return None


def _one_way_pgrouting(edges: Table, ends: list[str], directed: bool | None) -> _Reading | None:
    ways = None if directed else pgrouting.one_way(edges, ends)
    return ways and _Reading(PGROUTING, edges, (ways[0], ways[0]) if directed is False else ways)


def _osmnx(edges: Table, ends: list[str], directed: bool | None) -> _Reading | None:
    """Its GeoPackages have empty text for a missing tag. The undirected export has one row for a two-way street."""
    is_streets = edges.columns.keys() >= _OSMNX_STREETS
    if not is_streets and not edges.columns.keys() >= {"u", "v", "key", "osmid"}:
        return None
    edges = edges.with_columns({name: without_blanks(column) for name, column in edges.columns.items()})
    has_ways = is_streets and ends == ["from", "to"] and directed is None
    return _Reading(OSMNX, edges, ways_by(edges, "oneway", FLAGS, None) if has_ways else None)


def _gmns(edges: Table, ends: list[str], directed: bool | None) -> _Reading | None:
    """An empty ``directed`` is true, as a table without the column is directed."""
    plain, flag = headers.by_plain_name(edges.columns), edges.find("directed")
    is_spelled = headers.plain_name(ends[0]) == "fromnodeid" or ends[0].lower() == "from_node_"
    if not is_spelled or not (flag or "linkid" in plain):
        return None
    if flag is None or directed is False:
        return _Reading(GMNS, edges)
    return _Reading(GMNS, edges, _unless_plain(ways_by(edges, flag, {**FLAGS, "": ALONG}, "true or false")))


def _aequilibrae(edges: Table, ends: list[str], directed: bool | None) -> _Reading | None:
    """``speed_ab`` and ``speed_ba`` hold a value in each direction, and queries may call it ``speed``."""
    code = edges.find("direction") or edges.find("dir")
    if list(map(headers.plain_name, ends)) != ["anode", "bnode"] or code is None:
        return None
    if edges.length and not holds_some(edges.columns[code], _AEQUILIBRAE_CODES):
        return None  # Such as bearings, or points of the compass.
    reverse, added = {}, {}
    for name, column in edges.columns.items():
        stem, back = _sides(edges, name)
        if back is not None:
            reverse[name], own = back, edges.find(stem)
            if own is None:
                added[stem], reverse[stem] = column, back
            elif edges.columns[own].to_list() == column.to_list():
                reverse[own] = back
        if len(name) == pgrouting.SHORT_NAME and (twin := edges.find(f"{name[:8]}_1")) not in (None, name):
            reading = "are taken as" if back else "may be, but are not taken as,"
            warnings.warn(
                f"{edges.origin}: {quoted(name)} and {quoted(twin)} {reading} the two directions, A to B first. A "
                "Shapefile has cut their names; a GeoPackage would keep them.",
                stacklevel=2,
            )
    edges = edges.with_columns(added)
    if directed is not None:
        return _Reading(AEQUILIBRAE, edges, None, {} if directed else reverse)
    return _Reading(AEQUILIBRAE, edges, ways_by(edges, code, _AEQUILIBRAE_CODES, "1, -1 or 0"), reverse)


def _sides(edges: Table, name: str) -> tuple[str, str | None]:
    """For a column from A to B, its name without the side, and the column from B to A."""
    if match := re.fullmatch(r"(?i)(.+)_ab|ab_(.+)", name):
        return match[1] or match[2], edges.find(f"{match[1]}_ba" if match[1] else f"ba_{match[2]}")
    cut = {"capacity_a": ("capacity", "capacity_b"), "travel_tim": ("travel_time", "travel_t_1")}
    stem, back = cut.get(name.lower(), (name, ""))
    return stem, edges.find(back) if back else None


def _gephi(edges: Table, ends: list[str], directed: bool | None) -> _Reading | None:
    name = edges.find("Type")
    if name is None or edges.columns[name].labels is None or not holds_some(edges.columns[name], _GEPHI_CODES):
        return None
    return _Reading(
        "Gephi", edges, _unless_plain(ways_by(edges, name, _GEPHI_CODES, None)) if directed is None else None
    )


def _flagged(edges: Table, ends: list[str], directed: bool | None) -> _Reading | None:
    """GMNS's column ``directed``, in a table that is otherwise not GMNS's."""
    name = edges.find("directed")
    if name is None or directed is not None or not holds_some(edges.columns[name], FLAGS):
        return None
    ways = _unless_plain(ways_by(edges, name, FLAGS, None))
    return ways and _Reading(f"directions from {quoted(name)}", edges, ways)


#: The first that knows a table reads it.
_CONVENTIONS: list[Callable[[Table, list[str], bool | None], _Reading | None]] = [
    _pgrouting,
    _osmnx,
    _gmns,
    _aequilibrae,
    _gephi,
    _flagged,
    _one_way_pgrouting,
]
