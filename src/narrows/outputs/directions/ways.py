"""The ways that a route takes, and the others that meet it."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.geo.lines import Layout, arc_lines
from narrows.geo.name_columns import STREET_NAMES, edge_words
from narrows.model.graph import Arcs, Nodes, slots_of
from narrows.model.network_data import NetworkData
from narrows.model.values import elements_of
from narrows.outputs.directions.course import NEAR, SIGHT, flattened, heading_of

PATHS = ("footway", "path", "pedestrian", "bridleway", "cycleway")
#: How minor each kind of way looks. Any other kind is a plain street.
_RANKS = {"motorway": 0, "trunk": 1, "primary": 1, "secondary": 2, "tertiary": 2, "service": 5, "track": 5}
_STREET_RANK, _PATH_RANK = 3, 6
_RANKS |= dict.fromkeys((*PATHS, "corridor", "platform", "pier", "crossing"), _PATH_RANK)
_RANKS |= dict.fromkeys(("steps", "elevator"), _PATH_RANK + 1)
#: Lines that agree within so many metres are the same line.
_SAME_LINE = 0.1
_WAS_SCANNED = "scanned for directions"


class Way(NamedTuple):
    """A whole arc."""

    arc: int
    tail: int
    head: int
    #: All its names and road numbers.
    names: frozenset[str]
    #: Its value of ``highway``, or an empty text.
    kind: str
    is_roundabout: bool
    length: float
    #: Its headings at its tail and at its head.
    first_heading: complex
    last_heading: complex

    @property
    def is_link(self) -> bool:
        return self.kind.endswith("_link")

    @property
    def rank(self) -> int:
        return _RANKS.get(self.kind.removesuffix("_link"), _STREET_RANK)

    @property
    def is_path(self) -> bool:
        return self.rank >= _PATH_RANK

    def shares_name(self, other: "Way") -> bool:
        return not self.names.isdisjoint(other.names)

    def is_reverse_of(self, other: "Way") -> bool:
        has_its_ends = (self.tail, self.head) == (other.head, other.tail)
        return has_its_ends and abs(self.first_heading + other.last_heading) < _SAME_LINE

    def lies_on(self, other: "Way") -> bool:
        has_its_ends = (self.tail, self.head) == (other.tail, other.head)
        return has_its_ends and abs(self.first_heading - other.first_heading) < _SAME_LINE

    def reversed(self) -> "Way":
        return self._replace(
            tail=self.head, head=self.tail, first_heading=-self.last_heading, last_heading=-self.first_heading
        )


class Ways:
    """The open arcs at each node of a route."""

    def __init__(self, net: NetworkData, layout: Layout, arcs: Arcs) -> None:
        graph = net.graph
        near = _arcs_at(net, np.union1d(graph.tail[arcs], graph.head[arcs]))
        if net.open_arcs is not None:
            near = near[net.open_arcs[near]]
        by_arc = {way.arc: way for way in _ways_of(net, layout, np.union1d(near, arcs))}
        #: The route's own, one for each of its edges.
        self.taken = [by_arc[arc] for arc in arcs.tolist()]
        self._leaving: dict[int, list[Way]] = defaultdict(list)
        self._entering: dict[int, list[Way]] = defaultdict(list)
        for way in by_arc.values():
            self._leaving[way.tail].append(way)
            self._entering[way.head].append(way)
        self._banned: set[tuple[int, ...]] = set()
        if net.bans is not None:
            self._banned = set(map(tuple, net.bans.pairs[np.isin(net.bans.pairs[:, 0], arcs)].tolist()))

    def is_one_way(self, way: Way) -> bool:
        return not any(other.is_reverse_of(way) for other in self._leaving[way.head])

    def others(self, before: Way | None, after: Way) -> list[tuple[Way, bool]]:
        """The other ways from the node between two, each with whether one may take it. A start has none ``before``."""
        node = after.tail
        ways = [(way, before is None or (before.arc, way.arc) not in self._banned) for way in self._leaving[node]]
        ways += [(way.reversed(), False) for way in self._entering[node]]
        seen = [after] if before is None else [after, before.reversed()]
        others = []
        for way, is_open in sorted(ways, key=lambda pair: not pair[1]):
            if way.length > 0 and not any(map(way.lies_on, seen)):
                seen.append(way)
                others.append((way, is_open))
        return others


def _arcs_at(net: NetworkData, nodes: Nodes) -> NDArray[Any]:
    """The arcs that leave or enter some nodes.

    The graph's lists of arcs by node take far longer to build than one scan of the arcs. So a network's first
    directions, which are all that a command needs, do without them.
    """
    graph = net.graph
    if net.cache.kept(_WAS_SCANNED):
        return np.union1d(graph.leaving(nodes), graph.backward.arcs[slots_of(graph.backward, nodes)])
    net.cache.keep(_WAS_SCANNED, lambda: True)
    is_wanted = np.zeros(graph.node_count, np.bool_)
    is_wanted[nodes] = True
    return np.flatnonzero(is_wanted[graph.tail] | is_wanted[graph.head])


def _ways_of(net: NetworkData, layout: Layout, arcs: NDArray[Any]) -> list[Way]:
    rows, lines = net.graph.rows(arcs), arc_lines(net, layout, arcs)
    points, along = flattened(lines.points)
    firsts, lasts = lines.first[:-1], lines.first[1:] - 1
    lengths = along[lasts] - along[firsts]
    sights = np.minimum(lengths, [[NEAR], [SIGHT]])
    first_chords = np.interp(along[firsts] + sights, along, points) - points[firsts]
    last_chords = points[lasts] - np.interp(along[lasts] - sights, along, points)
    return list(
        map(
            Way,
            arcs.tolist(),
            net.graph.tail[arcs].tolist(),
            net.graph.head[arcs].tolist(),
            _names_of(net, rows),
            [kind or "" for kind in edge_words(net, rows, "highway")],
            [word in ("roundabout", "circular") for word in edge_words(net, rows, "junction")],
            lengths.tolist(),
            map(heading_of, *first_chords.tolist()),
            map(heading_of, *last_chords.tolist()),
        )
    )


def _names_of(net: NetworkData, rows: NDArray[Any]) -> list[frozenset[str]]:
    """A cell may hold several, as a list or as in ``A1;E15``."""
    names: list[set[str]] = [set() for _ in rows]
    for column in filter(None, map(net.edges.find, STREET_NAMES)):
        for own, cell in zip(names, net.edges.columns[column].take(rows).to_list(), strict=True):
            for element in filter(None, elements_of(cell) or [cell]):
                own.update(part.strip() for part in str(element).split(";"))
    return [frozenset(own - {""}) for own in names]
