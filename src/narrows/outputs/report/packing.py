"""Long lists of integers as short text. ``packing.js`` reads them."""

import base64
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from narrows.model.graph import Arcs


def packed(values: ArrayLike) -> str:
    """Base64 of the differences between neighbours, as zigzag varints. Values must be within ±2**30."""
    steps: NDArray[np.int64] = np.diff(np.asarray(values, np.int64), prepend=0).astype(np.int64)
    groups = ((steps << 1) ^ (steps >> 63)).astype(np.uint32)[:, None] >> np.arange(0, 35, 7, dtype=np.uint32)
    is_needed = groups > 0
    is_needed[:, 0] = True
    octets = (groups & 127).astype(np.uint8) | (groups > 127).astype(np.uint8) << 7
    return base64.b64encode(octets[is_needed].tobytes()).decode()


def packed_routes(routes: Sequence[Arcs], count: int) -> dict[str, str]:
    """Lists of numbers below ``count``, which for the routes of a front are much alike.

    A number is kept only where it is not the one that last followed its predecessor in an earlier route.
    """
    follower = np.full(count + 1, -1)
    places, turns, offset = [np.empty(0, np.intp)], [np.empty(0, np.int32)], 0
    for route in routes:
        before = np.append(count, route)[:-1]
        differs = np.flatnonzero(follower[before] != route)
        places.append(offset + differs)
        turns.append(route[differs])
        follower[before] = route
        offset += len(route)
    return {
        "lengths": packed(list(map(len, routes))),
        "places": packed(np.concatenate(places)),
        "turns": packed(np.concatenate(turns)),
    }
