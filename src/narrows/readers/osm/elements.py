"""The nodes, ways and relations of a map, as arrays in the order of its file. Deleted elements are left out."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.model.graph import ranges
from narrows.readers.osm.tag_table import Codes, Rows, Strings, TagTable

Ids = NDArray[np.int64]
#: Rows of longitude and latitude in ten-millionths of a degree.
Points = NDArray[np.int32]
#: The letters for a node, a way and a relation. A member's kind is its index here.
MEMBER_KINDS = "nwr"
#: Ids are looked up so many at a time, since Ctrl-C cannot stop NumPy within a call.
_IDS_AT_ONCE = 1 << 16


class Nodes(NamedTuple):
    ids: Ids
    tags: TagTable
    points: Points


class Ways(NamedTuple):
    ids: Ids
    tags: TagTable
    #: Way i has the ``nodes`` from ``first[i]`` up to ``first[i + 1]``.
    first: Rows
    nodes: Ids
    #: How many nodes the file has before each way. It need not have them all first.
    nodes_before: Rows

    def nodes_of(self, rows: Rows) -> tuple[Ids, Rows]:
        """The nodes of some ways, end to end, and how many each has. Row -1 has none."""
        counts = np.where(rows < 0, 0, self.first[rows + 1] - self.first[rows])
        return self.nodes[ranges(self.first[rows], counts)], counts

    def node_lists(self, rows: Rows) -> list[list[int]]:
        """The nodes of each of some ways. This is slow, and meant for few."""
        nodes, counts = self.nodes_of(rows)
        ids = nodes.tolist()
        return [ids[start:end] for start, end in pairwise(first_of(counts).tolist())]


class Relations(NamedTuple):
    ids: Ids
    tags: TagTable
    #: Relation i has the members from ``first[i]`` up to ``first[i + 1]``.
    first: Rows
    member_kinds: NDArray[np.int32]
    member_ids: Ids
    member_roles: Codes

    def members_of(self, rows: Rows) -> tuple[Rows, Rows]:
        """The indexes of the members of some relations, end to end, and how many each has."""
        counts = self.first[rows + 1] - self.first[rows]
        return ranges(self.first[rows], counts), counts


class Elements(NamedTuple):
    """Ids may be negative, as in files from editors. They may come in any order, and more than once."""

    nodes: Nodes
    ways: Ways
    relations: Relations

    @classmethod
    def of(
        cls, codes: dict[str, int], nodes: Mapping[str, Any], ways: Mapping[str, Any], relations: Mapping[str, Any]
    ) -> "Elements":
        """From the flat arrays that a decoder gathers, in which ``sizes`` counts the nodes or members of each."""
        strings = Strings(codes)

        def tags_of(arrays: Mapping[str, Any]) -> TagTable:
            return TagTable(strings, len(arrays["ids"]), arrays["owners"], arrays["keys"], arrays["values"])

        return cls(
            Nodes(nodes["ids"], tags_of(nodes), nodes["points"].reshape(-1, 2)),
            Ways(ways["ids"], tags_of(ways), first_of(ways["sizes"]), ways["nodes"], ways["nodes_before"]),
            Relations(
                relations["ids"],
                tags_of(relations),
                first_of(relations["sizes"]),
                relations["member_kinds"],
                relations["member_ids"],
                relations["member_roles"],
            ),
        )


def first_of(counts: NDArray[Any]) -> Rows:
    """Where each of some runs starts when they stand end to end, and then where the last ends."""
    return np.append(0, counts.cumsum())


def find_sorted(known: Ids, wanted: Ids) -> Rows:
    """The first row of each wanted id among some that ascend; -1 for one that is not there."""
    rows = np.full(len(wanted), -1)
    if not len(known):
        return rows
    for start in range(0, len(wanted), _IDS_AT_ONCE):
        some = wanted[start : start + _IDS_AT_ONCE]
        found = known.searchsorted(some)
        rows[start : start + len(some)] = np.where(known.take(found, mode="clip") == some, found, -1)
    return rows


def find_last(known: Ids, wanted: Ids) -> Rows:
    """The last row of each wanted id among some in any order; -1 for one that is not there."""
    order = len(known) - 1 - known[::-1].argsort(kind="stable")
    return np.append(order, -1)[find_sorted(known[order], wanted)]
