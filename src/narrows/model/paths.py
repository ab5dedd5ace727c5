"""Many routes in flat arrays, each for one demand and with an amount on it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.model.graph import NO_ARCS, Arcs, ranges

Indexes = NDArray[np.intp]
Floats = NDArray[np.float64]


class Paths(NamedTuple):
    """Each has at least one arc. ``arcs`` are those of the graph that is searched, one route after another."""

    demands: Indexes
    amounts: Floats
    lengths: Indexes
    arcs: Arcs

    @classmethod
    def of(cls, demands: Any, routes: Sequence[Arcs]) -> "Paths":
        lengths = np.fromiter(map(len, routes), np.intp, len(routes))
        return cls(np.asarray(demands, np.intp), np.zeros(len(routes)), lengths, np.concatenate([NO_ARCS, *routes]))

    @classmethod
    def joined(cls, *several: "Paths") -> "Paths":
        return cls(*map(np.concatenate, zip(*several, strict=True)))

    @property
    def starts(self) -> Indexes:
        return np.asarray(self.lengths.cumsum() - self.lengths)

    def take(self, places: Indexes) -> "Paths":
        lengths = self.lengths[places]
        return Paths(
            self.demands[places], self.amounts[places], lengths, self.arcs[ranges(self.starts[places], lengths)]
        )

    def routes(self) -> list[Arcs]:
        return np.split(self.arcs, self.starts[1:]) if len(self.lengths) else []

    def totals(self, by_arc: NDArray[Any]) -> NDArray[Any]:
        return np.add.reduceat(by_arc.take(self.arcs), self.starts) if len(self.lengths) else by_arc[:0]

    def loads(self, link_of: Arcs, count: int) -> Floats:
        return np.asarray(np.bincount(link_of.take(self.arcs), self.amounts.repeat(self.lengths), count), np.float64)

    def used(self) -> "Paths":
        return self.take(np.flatnonzero(self.amounts > 0))
