"""What the route queries return: plain data. The fields that results show are described in ``narrows.results``.

A record refers to its network, and beyond that holds only what grows with its routes.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from narrows.control.stopping import Status
from narrows.geo.places import JoinedPoint
from narrows.kernels import WHOLE
from narrows.model.failures import Sites
from narrows.model.graph import Arcs, Nodes
from narrows.model.turn_graph import TurnGraph
from narrows.model.walks import NO_WALK, Walk
from narrows.query.measures import Limit
from narrows.query.numbers import shown
from narrows.routing.deferred import deferring
from narrows.routing.request import Request
from narrows.routing.search_graph.points import Point
from narrows.routing.solving.compiling import CompiledQuery, compile_query
from narrows.routing.solving.itinerary import Itinerary, Journey
from narrows.routing.solving.limits import LimitBound

if TYPE_CHECKING:
    import polars

_Item = TypeVar("_Item")


@dataclass
class TripRecord:
    """The answer to a query for one trip."""

    kind: ClassVar[str]
    journey: Journey = field(repr=False, compare=False)
    status: Status

    @property
    def request(self) -> Request:
        return self.journey.itinerary.request

    @property
    def query(self) -> CompiledQuery:
        """The compiled query, from the network's cache or else made again."""
        return self.journey.compiled()


@deferring("reason")
@dataclass
class RouteRecord(TripRecord):
    kind = "route"
    value: int | float | None
    bound: int | float | None
    nodes: list[Hashable]
    edges: list[int]
    totals: dict[str, int | float]
    reason: str | None
    method: str
    bounds: Sequence[LimitBound] = field(repr=False, compare=False)
    #: The route, with one step for each of ``edges``.
    walk: Walk = field(default=NO_WALK, repr=False, compare=False)
    start: JoinedPoint | None = None
    end: JoinedPoint | None = None
    #: The positions in ``nodes`` of the charging stops.
    stop_positions: tuple[int, ...] = field(default=(), repr=False)
    arrivals: list[int | float] | None = None
    waits: list[int | float] | None = None
    stops: list[Hashable] | None = None
    charges: list[int | float] | None = None

    @property
    def arcs(self) -> Arcs:
        return self.walk.arcs

    @property
    def searched_walk(self) -> Walk:
        """``walk`` in the arcs that its query's criteria count by."""
        graph = self.request.searched.graph
        return graph.with_turns(self.walk) if isinstance(graph, TurnGraph) else self.walk

    @property
    def limits(self) -> list[tuple[Limit, int | float]]:
        """Each limit, with its bound as users see it."""
        return [(limit, shown(bound)) for limit, bound, _ in self.bounds]

    @cached_property
    def spans(self) -> list[tuple[float, float]] | None:
        """For a route with places: where along each edge its part starts and ends, from 0 to 1."""
        if self.value is None or not self.journey.has_places:
            return None
        return [(start, end) for start, end in (self.walk.all_spans() / WHOLE).tolist()]

    @cached_property
    def shares(self) -> list[float] | None:
        """For a route with places: the part of each edge that it travels."""
        if self.value is None or not self.journey.has_places:
            return None
        return self.walk.shares()


@deferring("reason")
@dataclass
class AlternativesRecord(TripRecord):
    kind = "routes"
    routes: Sequence[RouteRecord]
    reason: str | None
    max_overlap: float | None = None
    #: If the routes are built only when they are read: for each, the fields that are known already.
    outlines: list[dict[str, Any]] = field(default_factory=list, repr=False, compare=False)


@deferring("cut")
@dataclass(kw_only=True)
class DisjointRecord(AlternativesRecord):
    #: The total of the routes, and a lower bound on any total.
    value: int | float | None
    bound: int | float | None
    #: "edge", "node" or the name of a column.
    failure: str
    #: Where the failures lie that the reason names.
    cut: Sites | None = field(default=None, repr=False, compare=False)


@deferring("reason")
@dataclass
class FrontRecord(TripRecord):
    kind = "front"
    points: list[tuple[int | float, ...]]
    routes: Sequence[RouteRecord]
    reason: str | None
    method: str


@dataclass
class ReachRecord:
    kind: ClassVar[str] = "reach"
    itinerary: Itinerary = field(repr=False, compare=False)
    status: Status
    reason: str | None
    table: "polars.DataFrame" = field(repr=False)
    #: The sources that were given as nodes.
    sources: tuple[int, ...] = field(repr=False)
    #: For searching again: the number of each row's node, and the points of all the sources.
    nodes: Nodes = field(repr=False, compare=False)
    points: tuple[Point, ...] = field(repr=False, compare=False)
    #: Where the sources that were given as places joined the network.
    starts: list[JoinedPoint] | None = None
    #: For some values, the Shapely polygon of what is reached within each; the smallest first.
    areas: dict[float, Any] = field(default_factory=dict, repr=False, compare=False)

    @property
    def request(self) -> Request:
        return self.itinerary.request

    @property
    def query(self) -> CompiledQuery:
        return compile_query(self.request)


Record = TripRecord | ReachRecord


class Lazy(Sequence[_Item]):
    """Routes that are built when they are first read. It reads like a list, and pickles as one."""

    def __init__(self, count: int, build: Callable[[int], _Item]) -> None:
        self._items: list[_Item | None] = [None] * count
        self._build = build

    def __len__(self) -> int:
        return len(self._items)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[position] for position in range(len(self))[index]]
        if self._items[index] is None:
            self._items[index] = self._build(range(len(self))[index])
        return self._items[index]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, (list, Lazy)) and self[:] == other[:]

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (self[:],)

    def __repr__(self) -> str:
        return f"<{len(self)} routes>"
