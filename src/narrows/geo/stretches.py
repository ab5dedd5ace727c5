"""Parts of streets, and what is left of the streets beside them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.geo.coordinates import Floats
from narrows.geo.streets import Streets
from narrows.kernels import WHOLE
from narrows.model.walks import Walk


class Stretches(NamedTuple):
    """Parts of streets, each from one share of its length to another. Some are only a point.

    They are in order, by street and then along it, and no two overlap.
    """

    streets: NDArray[np.int64]
    starts: Floats
    ends: Floats

    @classmethod
    def covered_by(cls, parts: Walk, streets: Streets) -> "Stretches":
        """What some parts of arcs cover together. The arcs that have no street are left out."""
        parts = parts.take(streets.of_arc[parts.arcs] >= 0)
        (starts, ends), is_against = parts.all_spans().T, streets.is_against[parts.arcs]
        # The streets are laid end to end, with a gap after each.
        offsets = streets.of_arc[parts.arcs].astype(np.int64) * (WHOLE + 1)
        lows = np.sort(offsets + np.where(is_against, WHOLE - ends, starts))
        highs = np.sort(offsets + np.where(is_against, WHOLE - starts, ends))
        # There is a gap wherever as many parts have ended as have begun.
        is_first, is_last = np.ones(len(lows), np.bool_), np.ones(len(lows), np.bool_)
        is_first[1:] = is_last[:-1] = lows[1:] > highs[:-1]
        numbers, lows = np.divmod(lows[is_first], WHOLE + 1)
        return cls(numbers, lows / WHOLE, highs[is_last] % (WHOLE + 1) / WHOLE)

    def rest(self) -> "Stretches":
        """The other parts of the same streets."""
        is_first = np.diff(self.streets, prepend=-1) != 0
        is_last = np.diff(self.streets, append=-1) != 0
        # Each stretch gives the gap before it, and the last one on a street also the gap after it.
        starts = np.column_stack([np.where(is_first, 0, np.roll(self.ends, 1)), self.ends])
        ends = np.column_stack([self.starts, np.where(is_last, 1, self.ends)])
        is_gap = starts < ends
        return Stretches(self.streets.repeat(is_gap.sum(axis=1)), starts[is_gap], ends[is_gap])
