"""The streets of a plan's projects, each with its name, its kind and its line; and the named streets around them."""

import cmath
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.geo.flags import flagged
from narrows.geo.lines import Layout, Polylines, arc_lines
from narrows.geo.name_columns import STREET_NAMES, edge_words, street_layout
from narrows.geo.sphere import METRES_PER_DEGREE
from narrows.model.network_data import NetworkData
from narrows.outputs.directions.titles import BESIDE, KINDS, NOTABLE, by_number
from narrows.outputs.directions.ways import PATHS
from narrows.outputs.place_names import named_lines
from narrows.outputs.street_segments import Metres, StreetSegments, flat

#: Cross streets are looked for within so many metres.
REACH = 300
_UNNAMED = {kind: words.removeprefix("the ") for kind, words in (KINDS | NOTABLE).items()}


class Title(NamedTuple):
    """What a piece is called, without where it is. A row of a plain table has no words."""

    words: str
    #: The street that it is, or that it runs beside.
    street: str | None = None
    #: Steps, lifts and ferries keep their title, however short they are.
    is_notable: bool = False
    #: Whether ``street`` is its own name.
    is_named: bool = False


class Piece(NamedTuple):
    """One row of a street."""

    tail: int
    head: int
    title: Title
    #: None unless it has a place on a map of streets.
    line: Metres | None

    @property
    def length(self) -> float:
        """In metres. Without a line, each piece counts as 1."""
        return 1 if self.line is None else float(np.abs(np.diff(self.line)).sum())


class Neighbourhood(NamedTuple):
    #: By their rows.
    pieces: dict[int, Piece]
    #: None unless it is a map of streets.
    streets: StreetSegments | None


def neighbourhood_of(net: NetworkData, rows: NDArray[np.intp]) -> Neighbourhood:
    names, kinds = street_names(net, rows), edge_words(net, rows, "highway")
    in_tunnel = flagged(net, "tunnel", but="building_passage", rows=rows).tolist()
    layout, streets = street_layout(net), None
    lines: list[Metres | None] = [None] * len(rows)
    if layout is not None and len(rows):
        points, first = arc_lines(net, layout, rows)
        placed = points[np.isfinite(points).all(axis=1)]
        if len(placed):
            has_paths = any(not name and kind in PATHS for name, kind in zip(names, kinds, strict=True))
            streets = _streets_around(net, layout, placed, has_paths)
            lines = [
                line if np.isfinite(line).all() else None for line in np.split(flat(points, placed[0]), first[1:-1])
            ]
    pieces = {}
    for position, row in enumerate(rows.tolist()):
        name, kind, line, beside = names[position], kinds[position], lines[position], None
        if streets is not None and line is not None and not name and kind in PATHS and not in_tunnel[position]:
            beside = _street_beside(streets, line)
        title = _title(name, kind, beside, in_tunnel[position])
        pieces[row] = Piece(int(net.graph.tail[row]), int(net.graph.head[row]), title, line)
    return Neighbourhood(pieces, streets)


def street_names(net: NetworkData, rows: NDArray[Any]) -> list[str | None]:
    """A way that has only a number is called as in "road 4"."""
    words = zip(*(edge_words(net, rows, *names) for names in (STREET_NAMES, ["ref"], ["highway"])), strict=True)
    return [by_number(kind or "", name) if name and name == number else name for name, number, kind in words]


def _title(name: str | None, kind: str | None, beside: str | None, is_in_tunnel: bool) -> Title:
    if kind is not None and kind in NOTABLE:
        return Title(
            f"{name} ({_UNNAMED[kind]})" if name else _UNNAMED[kind], name, is_notable=True, is_named=bool(name)
        )
    if name:
        return Title(name, name, is_named=True)
    if beside:
        return Title(f"{'cycle path' if kind == 'cycleway' else 'pavement'} beside {beside}", beside)
    if kind is None:
        return Title("")
    words = _UNNAMED.get(kind, "slip road" if kind.endswith("_link") else "road")
    return Title(f"{words} (tunnel)" if is_in_tunnel else words)


def _street_beside(streets: StreetSegments, line: Metres) -> str | None:
    """The street that runs the same way as a line, near its middle."""
    along = np.append(0, np.abs(np.diff(line)).cumsum())
    middle = complex(np.interp(along[-1] / 2, along, line))
    return streets.around(np.array([middle]), BESIDE).nearest(middle, BESIDE, cmath.phase(line[-1] - line[0]))


def _streets_around(net: NetworkData, layout: Layout, points: NDArray[np.float64], has_paths: bool) -> StreetSegments:
    """The named edges near some points, on the plane at the first of those."""
    is_near = _is_near(layout, points)
    count = net.graph.edge_count
    rows = np.flatnonzero(is_near[net.graph.tail[:count]] | is_near[net.graph.head[:count]])
    words = street_names(net, rows)
    lines, names = arc_lines(net, layout, rows[[bool(word) for word in words]]), list(filter(None, words))
    if has_paths and net.metadata.features is not None:  # The road beside a pavement may be closed to walkers.
        roads, road_names = named_lines(net, layout)
        lines, names = Polylines.joined([lines, roads]), names + road_names
    return StreetSegments.of(lines, names, points[0]).around(flat(points, points[0]), REACH)


def _is_near(layout: Layout, points: NDArray[np.float64]) -> NDArray[np.bool_]:
    """For each node, whether it is in a cell of a grid that holds one of some points, or in a cell next to that."""
    height = REACH / METRES_PER_DEGREE
    width = height / max(np.cos(np.radians(points[0, 1])), 0.02)
    row_size = 2**20

    def cells(lons: NDArray[np.float64], lats: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray(np.floor(lats / height) * row_size + np.floor(lons / width))

    steps = np.array([up * row_size + across for up in (-1, 0, 1) for across in (-1, 0, 1)])
    wanted = np.unique(np.unique(cells(*points.T))[:, None] + steps)
    own = cells(layout.x, layout.y)
    return np.asarray(wanted[wanted.searchsorted(own).clip(max=len(wanted) - 1)] == own)
