"""A trip, and what the engine asks of each of its rules."""

import math
from collections.abc import Callable, Hashable, Mapping
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from narrows.kernels.stopping import StopCondition
from narrows.model.graph import Arcs
from narrows.model.network_data import NetworkData
from narrows.query.criterion import Criterion

#: The target of a trip to every node.
EVERYWHERE = -1


class Trip(NamedTuple):
    """Two nodes, the stops between them, the rules, and the stop condition that all its searches share."""

    net: NetworkData
    source: int
    target: int
    stopping: StopCondition
    via: tuple[int, ...] = ()
    rules: tuple["Rule", ...] = ()
    #: Where the graph has other nodes for them: the two ends of the trip without its stops.
    direct: tuple[int, int] | None = None
    #: Under banned turns, a function that gives the query and the trip without them.
    unturned: "Callable[[], tuple[Any, Trip]] | None" = None

    def without_stops(self) -> "Trip":
        source, target = self.direct or (self.source, self.target)
        return self._replace(source=source, target=target, via=(), direct=None) if self.via or self.direct else self

    def legs(self) -> list["Trip"]:
        ends = pairwise([self.source, *self.via, self.target])
        return [self._replace(source=source, target=target, via=()) for source, target in ends]

    def ends_text(self) -> str:
        return f"from {self.net.node_name(self.source)} to {self.net.node_name(self.target)}"


def repeats_of(via: tuple[int, ...], rules: tuple["Rule", ...]) -> int:
    """A best route is at most this many routes without a repeated node: no leg charges twice at one place."""
    return (1 + len(via)) * (math.prod(1 + len(rule.chargers) for rule in rules) if rules else 1)


#: Gives a trip's best route by a criterion, or by its count of edges; None if it has none.
Finder = Callable[[Trip, Criterion | None], Arcs | None]


class Rule:
    """A condition on a whole trip, checked against one network. A subclass sets only what it needs."""

    #: Rules with one key close the same nodes and arcs, and add the same loops.
    key: Hashable
    closed_nodes: tuple[int, ...] = ()
    closed_arcs: tuple[int, ...] = ()
    #: Whether a route that goes round can do better under it than one that does not.
    needs_detours = False
    #: Whether that is so too, but routes must not go round.
    is_elementary = False
    #: The nodes where a route may stop, and what that adds to the objective.
    chargers = np.empty(0, np.int32)
    stop_cost = Fraction(0)
    #: The seconds in a unit of its clock, in which a limit's clock times are read.
    seconds = 1
    #: The measures that it defines, by name.
    measures: Mapping[str, Criterion] = {}

    def criteria(self, trip: Trip) -> list[Criterion]:
        """The resources that labels must carry for it."""
        return []

    def readings(self, arcs: Arcs, source: int, stops: tuple[int, ...]) -> dict[str, list[Any]]:
        """The fields that it gives a route. ``stops`` are places in the route's nodes."""
        return {}

    def broken_at(self, node: int) -> str | None:
        """Why not even the route with no edges keeps it, if that is so."""
        return None

    def reason(self, trip: Trip, find: Finder) -> str:
        """Why a trip that has a route has none once this rule is added."""
        raise NotImplementedError
