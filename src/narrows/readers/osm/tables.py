"""A map's tables: an edge for each stretch of a way in each open direction, and a node for each end of a stretch."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from narrows.geo.coordinates import Floats
from narrows.model.graph import ranges
from narrows.model.line_column import UNITS_PER_DEGREE, LineColumn
from narrows.model.network_data import NO_THROUGH
from narrows.model.table import Column, Mask
from narrows.readers.osm.access import BLOCKING_KEYS, Traveller, is_blocked
from narrows.readers.osm.extract import Selection
from narrows.readers.osm.file import OsmFile
from narrows.readers.osm.more_columns import graded_columns, tag_columns
from narrows.readers.osm.passages import Passages
from narrows.readers.osm.restrictions import Row, banned_runs, restrictions_of, ways_in_restrictions
from narrows.readers.osm.stretches import Stretches, Visits
from narrows.readers.osm.tag_table import Rows
from narrows.readers.osm.tags import ALL_LIMIT_KEYS, LIMITS, Doubts, Tags, judge_each


class _Edges(NamedTuple):
    """For each edge: its stretch, its open way, its passage, and the visits where it starts and ends."""

    stretch: Rows
    way: Rows
    passage: Rows
    start: Rows
    end: Rows

    @classmethod
    def of(cls, stretches: Stretches, passages: Passages) -> "_Edges":
        """Each stretch paired with each of its way's one or two passages."""
        counts = passages.counts[stretches.way_of]
        stretch = np.arange(len(counts)).repeat(counts)
        passage = ranges(passages.first[stretches.way_of], counts)
        is_backward = passages.values("is_backward")[passage]
        first, last = stretches.first[stretch], stretches.last[stretch]
        start, end = np.where(is_backward, last, first), np.where(is_backward, first, last)
        return cls(stretch, stretches.way_of[stretch], passage, start, end)


class MapTables:
    """``keys`` are those that the user wants as columns. Tags that are not understood are added to ``doubts``."""

    def __init__(
        self,
        file: OsmFile,
        passages: Passages,
        tagged_nodes: Selection,
        traveller: Traveller,
        keys: Sequence[str],
        doubts: Doubts,
    ) -> None:
        self._file, self._passages, self._traveller, self._keys, self._doubts = file, passages, traveller, keys, doubts
        self._visits = Visits.of(file, passages.ways.rows)
        visit_counts = self._visits.counts(len(file.node_ids))
        self._tagged = tagged_nodes.take(np.flatnonzero(visit_counts[file.node_numbers(tagged_nodes.ids)]))
        tagged_numbers = file.node_numbers(self._tagged.ids)
        is_closed, limits = _obstacles(self._tagged, traveller, doubts)

        is_cut = visit_counts > 1
        is_cut[tagged_numbers] |= is_closed | (limits != np.inf).any(axis=1) | self._tagged.tags.has_any(keys)
        self._stretches = Stretches.of(self._visits, is_cut)
        self._edges = _Edges.of(self._stretches, passages)
        self._source, self._target = self._visits.node_of[self._edges.start], self._visits.node_of[self._edges.end]
        self.edge_count = len(self._source)

        is_used = np.zeros(len(file.node_ids), np.bool_)
        is_used[self._source] = is_used[self._target] = True
        #: The numbers of the nodes of the node table.
        self._used = np.flatnonzero(is_used)

        # A node's row among the tagged ones is -1 if it has none. So what they say has a last row for the others.
        self._tagged_row = np.full(len(file.node_ids) + 1, -1, np.int32)
        self._tagged_row[tagged_numbers] = np.arange(len(tagged_numbers))
        self._is_closed = np.append(is_closed, False)
        self._limits = np.vstack([limits, np.full(len(LIMITS), np.inf)])
        self._graded_stretches, self._graded_nodes = graded_columns(
            passages.ways, self._tagged, self._tagged_row[self._visits.node_of], self._stretches, doubts
        )

    def edge_columns(self) -> dict[str, Column]:
        edges, ways = self._edges, self._passages.ways
        lengths = self._stretches.lengths(self._visits.points)

        def of_way(key: str) -> Column:
            return ways.tags.column(key).take(edges.way)

        def of_passage(*fields: str) -> dict[str, Column]:
            return {field: self._passages.column(field).take(edges.passage) for field in fields}

        columns = {
            "source": Column(self._file.node_ids[self._source]),
            "target": Column(self._file.node_ids[self._target]),
            "way_id": Column(ways.ids[edges.way]),
            "name": of_way("name"),
            **of_passage("highway"),
            "length": Column(lengths[edges.stretch]),
            "time": Column(self._times(lengths)),
            **of_passage("tunnel", "covered", "steps", "bridge", "lit"),
            "surface": of_way("surface"),
            **of_passage("cycleway", "access", "incline", "width", "maxspeed"),
            **self._limit_columns(),
            "geometry": LineColumn(self._visits.points, edges.start, edges.end),
            **of_passage("lanes", "sidewalk"),
            "ref": of_way("ref"),
            "junction": of_way("junction"),
            **{name: column.take(edges.stretch) for name, column in self._graded_stretches.items()},
        }
        return columns | tag_columns(self._keys, ways.tags, edges.way, columns)

    def node_columns(self) -> dict[str, Column]:
        lon, lat = self._file.points(self._used).T
        tagged_rows = self._tagged_row[self._used]
        columns = {
            "id": Column(self._file.node_ids[self._used]),
            "lon": Column(lon / UNITS_PER_DEGREE),
            "lat": Column(lat / UNITS_PER_DEGREE),
        }
        if self._is_closed[tagged_rows].any():
            columns[NO_THROUGH] = Column(self._is_closed[tagged_rows])
        for name, of_tagged in self._graded_nodes.items():
            column = of_tagged.take(tagged_rows)
            if name in self._keys or column.missing is None or not column.missing.all():
                columns[name] = column
        if self._keys:
            columns |= tag_columns(self._keys, self._tagged.tags.take(tagged_rows), np.arange(len(lon)), columns)
        return columns

    def dead_ends(self) -> Column:
        """For each node, whether at most one edge leaves it."""
        return Column(np.bincount(self._used.searchsorted(self._source), minlength=len(self._used)) <= 1)

    def banned_runs(self, highways: Selection) -> list[tuple[int, ...]]:
        """The runs of edges that the map's turn restrictions ban."""
        restrictions = restrictions_of(self._file, highways)
        way_ids, node_ids = ways_in_restrictions(restrictions)
        ids, ways, edges = self._file.node_ids, self._passages.ways, self._edges
        is_named_node = np.zeros(len(ids) + 1, np.bool_)  # The last is for the nodes that the file lacks.
        is_named_node[self._file.node_numbers(np.array(node_ids, np.int64))] = True
        rows = np.flatnonzero(np.isin(ways.ids, way_ids)[edges.way] | is_named_node[self._source])
        fields = (
            rows,
            ids[self._source[rows]],
            ids[self._target[rows]],
            ways.ids[edges.way[rows]],
            self._passages.values("is_backward")[edges.passage[rows]],
            edges.stretch[rows],
        )
        named = list(map(Row, *(field.tolist() for field in fields)))
        return banned_runs(restrictions, self._traveller, named, self._doubts)

    def _times(self, lengths: Floats) -> Floats:
        """Each edge's seconds, from the stretches' lengths. A ferry's duration is shared among its stretches."""
        stretch, passage, way_of = self._edges.stretch, self._edges.passage, self._stretches.way_of
        times: Floats = lengths[stretch] * 3.6 / self._passages.values("speed")[passage]
        durations = self._passages.values("duration")
        sailed = np.flatnonzero(~np.isnan(durations)[passage])
        whole_lengths = np.bincount(way_of, lengths).clip(min=1e-9)
        shares = lengths[stretch[sailed]] / whole_lengths[self._edges.way[sailed]]
        times[sailed] = durations[passage[sailed]] * shares
        return times.round(2)

    def _limit_columns(self) -> dict[str, Column]:
        """The least of the limits on an edge's way and at its two nodes."""
        source, target = self._tagged_row[self._source], self._tagged_row[self._target]
        touching = np.flatnonzero((source >= 0) | (target >= 0))
        at_ends = np.minimum(self._limits[source[touching]], self._limits[target[touching]])
        columns = {}
        for name, limits in zip(LIMITS, at_ends.T, strict=True):
            least = self._passages.values(name)[self._edges.passage]
            least[touching] = np.minimum(least[touching], limits)
            columns[name] = Column.of_floats(least)
        return columns


def _obstacles(nodes: Selection, traveller: Traveller, doubts: Doubts) -> tuple[Mask, Floats]:
    """For each node, whether it stops the traveller, and its ``LIMITS``."""

    def obstacle(tags: Tags) -> tuple[bool, list[float]]:
        return is_blocked(traveller, tags), [tags.limit(name) for name in LIMITS]

    tag_sets = nodes.tags.distinct([*BLOCKING_KEYS, *ALL_LIMIT_KEYS])
    is_closed, limits = zip(*judge_each(tag_sets, obstacle, "node", nodes.ids, doubts), strict=True)
    return np.array(is_closed)[tag_sets.set_of], np.array(limits)[tag_sets.set_of]
