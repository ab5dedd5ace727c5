"""Branch and bound on the counts of steps (Land and Doig, 1960), in exact arithmetic.

It settles small problems sooner than HiGHS can start, and takes those whose counts floats cannot hold.
"""

import heapq
from collections.abc import Callable, Iterator
from itertools import count

import numpy as np

from narrows.query.resource import Longs

#: For the plans between two counts of steps: a lower bound on the objective, or None if there are no plans; and the
#: capacity that its relaxed plan adds to the lower counts.
Relaxation = Callable[[Longs, Longs], tuple[int, Longs] | None]


def lower_bounds(
    relax: Relaxation, most: Longs, step: Longs, price: Longs, offer: Callable[[Longs], object]
) -> Iterator[int]:
    """Rising lower bounds on the plans that have not been offered, until there are none."""
    branches: list[tuple[int, int, Longs, Longs, int, int]] = []
    order = count()

    def add(low: Longs, high: Longs) -> None:
        if (relaxed := relax(low, high)) is None:
            return
        bound, added = relaxed
        offer(low - -added // step)
        doubts = np.where(added % step != 0, price, 0)
        if doubts.any():
            row = int(doubts.argmax())
            offer(low + np.where(price == 0, -(-added // step), added // step))
            heapq.heappush(branches, (bound, -next(order), low, high, row, low[row] + added[row] // step[row]))

    add(most * 0, most)
    while branches:
        bound, _, low, high, row, below = heapq.heappop(branches)
        yield bound
        fewer, more = high.copy(), low.copy()
        fewer[row], more[row] = below, below + 1
        add(low, fewer)
        add(more, high)
