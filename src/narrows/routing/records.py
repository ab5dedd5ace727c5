"""What the route queries return: plain data. The fields that results show are described in ``narrows.results``."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import NDArray

from narrows.control.stopping import Status
from narrows.geo.places import JoinedPoint
from narrows.model.graph import NO_ARCS, Arcs
from narrows.query.measures import Limit
from narrows.routing.deferred import deferring
from narrows.routing.query import Query

if TYPE_CHECKING:
    import polars

    from narrows.routing.itinerary import Itinerary
    from narrows.routing.search_graph.snapping import Ends

_Item = TypeVar("_Item")


@dataclass
class Record:
    kind: ClassVar[str]
    query: Query = field(repr=False, compare=False)
    status: Status


@deferring("reason")
@dataclass
class RouteRecord(Record):
    kind = "route"
    value: int | float | None
    bound: int | float | None
    nodes: list[Hashable]
    edges: list[int]
    totals: dict[str, int | float]
    reason: str | None
    method: str
    #: Each limit, with its bound as a number.
    limits: Sequence[tuple[Limit, int | float]] = field(repr=False, compare=False)
    arcs: Arcs = field(default_factory=lambda: NO_ARCS, repr=False, compare=False)
    #: The places in ``nodes`` of the charging stops.
    stop_places: tuple[int, ...] = field(default=(), repr=False)
    arrivals: list[int | float] | None = None
    waits: list[int | float] | None = None
    stops: list[Hashable] | None = None
    charges: list[int | float] | None = None
    shares: list[float] | None = None
    start: JoinedPoint | None = None
    end: JoinedPoint | None = None
    #: With ``shares``: where along each edge the route's part of it starts and ends, from 0 to 1.
    spans: list[tuple[float, float]] | None = field(default=None, repr=False, compare=False)
    #: The route on the query's own network, which may be an expansion; and the place there of each edge's last arc.
    searched: Arcs = field(default_factory=lambda: NO_ARCS, repr=False, compare=False)
    lasts: NDArray[np.intp] | slice = field(default_factory=lambda: slice(None), repr=False, compare=False)


@deferring("reason")
@dataclass
class AlternativesRecord(Record):
    kind = "routes"
    routes: Sequence[RouteRecord]
    reason: str | None
    max_overlap: float | None = None
    #: If the routes are built only when they are read: for each, the fields that are known already.
    outlines: list[dict[str, Any]] = field(default_factory=list, repr=False, compare=False)


@deferring("reason")
@dataclass
class FrontRecord(Record):
    kind = "front"
    points: list[tuple[int | float, ...]]
    routes: Sequence[RouteRecord]
    reason: str | None
    method: str


@dataclass
class ReachRecord(Record):
    kind = "reach"
    reason: str | None
    table: "polars.DataFrame" = field(repr=False)
    #: The sources that were given as nodes, and where the others joined the network.
    sources: tuple[int, ...] = field(repr=False)
    #: For searching again: the number of each row's node, the query's itinerary, and its sources as they joined.
    nodes: NDArray[np.int32] = field(repr=False, compare=False)
    itinerary: "Itinerary" = field(repr=False, compare=False)
    joined: "Ends" = field(repr=False, compare=False)
    starts: list[JoinedPoint] | None = None
    #: For some values, the Shapely polygon of what is reached within each; the smallest first.
    areas: dict[float, Any] = field(default_factory=dict, repr=False, compare=False)


class Lazy(Sequence[_Item]):
    """Routes that are built when they are first read. It reads like a list, and pickles as one."""

    def __init__(self, count: int, build: Callable[[int], _Item]) -> None:
        self._items: list[_Item | None] = [None] * count
        self._build = build

    def __len__(self) -> int:
        return len(self._items)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[place] for place in range(len(self))[index]]
        item = self._items[index] = self._items[index] or self._build(range(len(self))[index])
        return item

    def __eq__(self, other: object) -> bool:
        return isinstance(other, (list, Lazy)) and self[:] == other[:]

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (self[:],)

    def __repr__(self) -> str:
        return f"<{len(self)} routes>"
