"""Parts of streets, and their lines."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.geo.coordinates import Floats
from narrows.geo.lines import Polylines
from narrows.geo.streets import Streets
from narrows.kernels import WHOLE
from narrows.model.table import Mask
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
        (starts, ends), is_against = parts.all_spans().T, streets.is_against[parts.arcs]
        # The streets are laid end to end, with a gap after each.
        offsets = streets.of_arc[parts.arcs].astype(np.int64) * (WHOLE + 1)
        lows = np.sort(offsets + np.where(is_against, WHOLE - ends, starts))
        highs = np.sort(offsets + np.where(is_against, WHOLE - starts, ends))
        # There is a gap wherever as many parts have ended as have begun.
        is_first, is_last = np.ones(len(lows), np.bool_), np.ones(len(lows), np.bool_)
        is_first[1:] = is_last[:-1] = lows[1:] > highs[:-1]
        numbers, lows = np.divmod(lows[is_first], WHOLE + 1)
        highs = highs[is_last] - numbers * (WHOLE + 1)
        has_street = numbers >= 0
        return cls(numbers[has_street], lows[has_street] / WHOLE, highs[has_street] / WHOLE)

    @property
    def is_whole(self) -> Mask:
        return np.asarray((self.starts == 0) & (self.ends == 1))

    def lines(self, streets: Streets) -> Polylines:
        """A line for each, in another order. Most are whole streets, which need no cutting."""
        is_cut = ~self.is_whole
        cut_lines = streets.parts(self.streets[is_cut], self.starts[is_cut], self.ends[is_cut])
        return Polylines.joined([streets.lines.take(self.streets[~is_cut]), cut_lines])
