"""Everything that one network holds."""

from collections.abc import Collection, Hashable
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from narrows.errors import InputError, quoted
from narrows.model.cache import Cache
from narrows.model.convert import concatenate
from narrows.model.directions import ALONG, BOTH, FLAGS, words_of
from narrows.model.graph import Arcs, Graph
from narrows.model.hierarchy import Hierarchy
from narrows.model.metadata import PGROUTING, Metadata
from narrows.model.node_ids import number_nodes
from narrows.model.table import Column, Mask, Table, find_name
from narrows.model.turns import Bans, bans_of
from narrows.model.way_back import WAY_BACK, negated, signed_columns, stated_backwards

#: Arcs and nodes are numbered in 32 bits, and an undirected edge is two arcs.
MOST_ROWS = 250_000_000
#: The node column that is true at zones and closed barriers.
NO_THROUGH = "no_through"
_CACHE_BYTES_PER_ARC = 128
_CACHES = ("cache", "shape_cache", "hierarchies", "earlier")
_NO_METADATA = Metadata()
_LEAST_CACHE_BYTES = 256 << 20


class NetworkData:
    """The tables and the graph never change. The caches are safe across threads."""

    def __init__(
        self,
        edges: Table,
        nodes: Table | None,
        source: str,
        target: str,
        directed: bool,
        key: str = "id",
        metadata: Metadata = _NO_METADATA,
    ) -> None:
        self.edges = edges
        backs = (
            {} if directed else {name: name + WAY_BACK for name in edges.columns if name + WAY_BACK in edges.columns}
        )
        self.metadata = metadata._replace(reverse_columns=backs | dict(metadata.reverse_columns))
        self.nodes = nodes
        self.source_column = edges.resolve(source, _name_it("source", "--source-column"))
        self.target_column = edges.resolve(target, _name_it("target", "--target-column"))
        if self.source_column == self.target_column:
            raise InputError(f"The source and the target are both the column {quoted(self.source_column)}.")
        self.key_column = key if nodes is None else nodes.resolve(key, " A node table needs one for its ids.")
        id_columns = [_id_column(edges, self.source_column), _id_column(edges, self.target_column)]
        if nodes is not None:
            id_columns.append(_id_column(nodes, self.key_column))
        self.ids, numbers = number_nodes(id_columns)
        self.graph = Graph(len(self.ids), numbers[0], numbers[1], directed)
        if nodes is not None:
            self._node_rows = np.full(len(self.ids), -1, np.int32)
            self._node_rows[numbers[2][::-1]] = np.arange(nodes.length, dtype=np.int32)[::-1]
            self._refuse_repeats(nodes, self._node_rows[numbers[2]])
        #: The arcs that the file leaves open; None stands for all.
        self.open_arcs: Mask | None = None if metadata.ways is None else np.concatenate(metadata.ways)
        #: The nodes that no route may pass through; None if there are none.
        self.zones = self._zones()
        #: The columns that change their sign against the row.
        self.signed = self._signed()
        self.bans = self._bans()
        self._start_caches()

    def _bans(self) -> Bans | None:
        turns = self.metadata.turns
        return bans_of(turns, self.graph, self.ids) if turns is not None and turns.length else None

    def _zones(self) -> Mask | None:
        """The node table has the last word."""
        zones = self.node_flags(NO_THROUGH, False)
        if zones is None and len(self.metadata.zones):
            zones = np.zeros(len(self.ids), np.bool_)
            zones[[place for place in map(self.ids.get, self.metadata.zones) if place is not None]] = True
        return zones if zones is not None and zones.any() else None

    def _signed(self) -> tuple[str, ...]:
        stated, reverse = self.metadata.signed, self.metadata.reverse_columns
        names = () if self.graph.directed else signed_columns(self.edges) if stated is None else stated
        return tuple(name for name in names if name not in {*reverse, *reverse.values()})

    def node_flags(self, name: str, if_empty: bool) -> Mask | None:
        """A node column of true and false, by node number; None if there is no such column."""
        if self.nodes is None or self.nodes.find(name) is None:
            return None
        name, column = self.node_column(name)
        words, places = words_of(column)
        flags = np.array([FLAGS.get(word, -1) if word else ALONG if if_empty else BOTH for word in words], np.int8)
        for node in np.flatnonzero(flags[places] < 0)[:1].tolist():
            found = quoted(column.item(node))
            raise InputError(f"{self.node_place(node)}: {quoted(name)} is {found}, not true or false.")
        return np.asarray((flags == ALONG)[places])

    @property
    def direction(self) -> Literal["directed", "undirected", "mixed"]:
        if self.open_arcs is not None or self.metadata.reverse_columns:
            return "mixed"
        return "directed" if self.graph.directed else "undirected"

    @property
    def has_pieces(self) -> bool:
        """Whether some arcs are only parts of edges."""
        return False

    @property
    def original(self) -> "NetworkData":
        """The user's network, where this is an expansion of it."""
        return self

    @property
    def are_arrivals(self) -> Mask | bool:
        """The nodes where a route to a place, or to a node of the original, ends."""
        return True

    def is_place(self, node: int) -> bool:
        """Whether it lies inside an edge of the original."""
        return False

    def original_arcs(self, arcs: Arcs) -> Arcs:
        return arcs

    def original_nodes(self, nodes: NDArray[Any]) -> NDArray[Any]:
        return nodes

    def _start_caches(self) -> None:
        self.cache = Cache(max(_LEAST_CACHE_BYTES, _CACHE_BYTES_PER_ARC * self.graph.arc_count))
        #: For what depends only on the graph, its turns and its coordinates. Networks with more columns share it.
        self.shape_cache = Cache(_LEAST_CACHE_BYTES)
        #: By the key of a sum; None where the network did not suit one.
        self.hierarchies: dict[str, Hierarchy | None] = {}
        #: The caches of the networks that it was made from, oldest first, by the node columns that it has since got.
        self.earlier: dict[frozenset[str], Cache] = {}

    def cache_for(self, text: str) -> Cache:
        """For what depends on no node column but those that a text names. So a pricing loop keeps all but its duals."""
        text = text.casefold()
        return next((own for names, own in self.earlier.items() if not any(map(text.__contains__, names))), self.cache)

    def with_own_indexes(self) -> "NetworkData":
        """The same network and caches. What is prepared on it from now on stays its own."""
        twin = NetworkData.__new__(type(self))
        vars(twin).update(vars(self), hierarchies=dict(self.hierarchies))
        return twin

    def with_tables(
        self, edges: Table, nodes: Table | None, metadata: Metadata, stale: Collection[str], moves: bool
    ) -> "NetworkData":
        """The same graph with other columns, less some indexes. A new node table is in the order of the numbers.

        Unless it ``moves``, the columns that place it and those that rule its turns are the same.
        """
        twin = self.without_caches()
        twin.edges, twin.nodes, twin.metadata = edges, nodes, metadata
        twin.signed = twin._signed()
        if nodes is not self.nodes:
            twin._node_rows = np.arange(len(self.ids), dtype=np.int32)
            if nodes and (self.nodes is None or _flag_column(nodes) is not _flag_column(self.nodes)):
                twin.zones = twin._zones()
        twin.shape_cache = twin.shape_cache if moves else self.shape_cache
        twin.hierarchies = {key: each for key, each in self.hierarchies.copy().items() if key not in stale}
        return twin

    def with_turns(self, turns: Table | None) -> "NetworkData":
        """Its indexes still hold, as they know nothing of turns."""
        twin = self.with_tables(self.edges, self.nodes, self.metadata._replace(turns=turns), (), moves=True)
        twin.bans = twin._bans()
        return twin

    def without_caches(self) -> "NetworkData":
        """For what the cache keeps. If that held this network, dropping the network would not free its memory."""
        twin = NetworkData.__new__(NetworkData)
        twin.__setstate__(self.__getstate__())
        return twin

    def for_flows(self) -> "NetworkData":
        """The network as flows through its column ``capacity`` find it, which for pgRouting is not as routes do."""
        metadata = self.metadata
        if metadata.convention != PGROUTING or metadata.ways is None:
            return self

        def build() -> NetworkData:
            from narrows.model.pgrouting import flow_ways

            twin, ways = self.without_caches(), flow_ways(self.edges, dict(metadata.reverse_columns), metadata.ways)
            twin.open_arcs = None if ways is None else np.concatenate(ways)
            return twin

        return self.cache.get("flows", build, self.graph.arc_count)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in _CACHES}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._start_caches()

    def _refuse_repeats(self, nodes: Table, first_rows: Any) -> None:
        repeats = np.flatnonzero(first_rows != np.arange(nodes.length))
        if len(repeats):
            row = int(repeats[0])
            node = nodes.columns[self.key_column].item(row)
            first = nodes.place(int(first_rows[row])).removeprefix(f"{nodes.origin}, ")
            raise InputError(f"{nodes.place(row)}: node {quoted(node)} is already listed at {first}.")

    def node_column(self, name: str) -> tuple[str, Column]:
        """A node column's real name, and its values by node number."""
        if name.casefold() == "id" and (self.nodes is None or self.nodes.find(name) in (None, self.key_column)):
            return "id", self.ids.column()
        if name == NO_THROUGH and (self.nodes is None or not self.nodes.find(name)) and self.zones is not None:
            return name, Column(self.zones)
        if self.nodes is None:
            raise InputError(f"The node column {quoted(name)} needs a node table. Give one with nodes= (--nodes FILE).")
        name = self.nodes.resolve(name)
        return name, self.nodes.columns[name].take(self._node_rows)

    def node_columns(self) -> dict[str, Column]:
        """The ids and every node column, by node number."""
        names = [] if self.nodes is None else [name for name in self.nodes.columns if name != self.key_column]
        names += [NO_THROUGH] * (self.zones is not None and find_name(NO_THROUGH, names) is None)
        return {self.key_column: self.ids.column()} | {name: self.node_column(name)[1] for name in names}

    def numbered_nodes(self) -> Table:
        """The node table with a row for every node, in the order of their numbers."""
        if self.nodes is None:
            return Table(self.node_columns(), "the node table")
        if np.array_equal(self._node_rows, np.arange(self.nodes.length)):
            return self.nodes
        table = self.nodes.of_rows(self._node_rows, self.node_columns())
        table.geometry, table.crs = self.nodes.geometry, self.nodes.crs
        return table

    def arc_column(self, name: str) -> Column:
        """An edge column's value on each arc."""
        column = self.edges.columns[name]
        if self.graph.directed:
            return column
        if name not in self.signed:
            return concatenate(column, self.edges.columns[self.metadata.reverse_columns.get(name, name)])
        rows, shifts = np.arange(len(column)), len(column) * stated_backwards(self.edges, self.source_column)
        return concatenate(column, negated(name, column)).take(
            np.concatenate([rows + shifts, rows + len(column) - shifts])
        )

    def differs_by_direction(self, name: str) -> bool:
        return name in self.signed or name in self.metadata.reverse_columns

    def column_at(self, name: str, arc: int) -> str:
        """The column whose cell gives an arc its value of ``name``."""
        return self.metadata.reverse_columns.get(name, name) if arc >= self.graph.edge_count else name

    def node_id(self, node: int) -> Hashable:
        found: Hashable = self.ids.ids.item(node)
        return found

    def node_name(self, node: int) -> str:
        """What a message calls it."""
        return quoted(self.node_id(node))

    def node_place(self, node: int) -> str:
        """The start of a message about a node's values."""
        if self.nodes is None:
            return f"Node {quoted(self.node_id(node))}"
        row = int(self._node_rows[node])
        if row < 0:
            return f"{self.nodes.origin}, which has no row for node {quoted(self.node_id(node))}"
        return f"{self.nodes.place(row)} (node {quoted(self.node_id(node))})"

    def edge_place(self, arc: int) -> str:
        return self.edges.place(arc % self.graph.edge_count)


def _flag_column(nodes: Table) -> Column | None:
    return nodes.columns.get(nodes.find(NO_THROUGH) or NO_THROUGH)


def _name_it(keyword: str, option: str) -> str:
    return f" Name the column of each edge's {keyword} node with {keyword}= ({option})."


def _id_column(table: Table, name: str) -> Column:
    if table.length > MOST_ROWS:
        raise InputError(f"{table.origin} has {table.length:,} rows; the most is {MOST_ROWS:,}.")
    column = table.columns[name]
    if column.missing is not None:
        raise InputError(f"{table.place(int(column.missing.argmax()))}: {quoted(name)} is empty; it needs a node id.")
    return column
