"""The stretches of the streets that a reach gets to within some values.

It searches again, to points along the streets, so every limit, rule and turn holds inside an edge as it does at a node.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from narrows.control.stopping import stop_condition
from narrows.errors import InputError
from narrows.geo.coordinates import Floats
from narrows.geo.streets import streets_of
from narrows.kernels import StoppedError
from narrows.model.expanded import WHOLE
from narrows.model.graph import ranges
from narrows.model.table import Mask
from narrows.query.resource import Longs
from narrows.routing.queries.reach import reached_from
from narrows.routing.records import ReachRecord
from narrows.routing.search_graph.snapping import Ends

#: The first points are so many metres apart, or more if there would be too many. Where the answer changes between two,
#: a second search has so many steps.
_SPACING, _MOST_POINTS, _FINER = 40, 200_000, 40


class Stretches(NamedTuple):
    """Parts of streets, each from one share of its length to another. Some are only a point."""

    streets: Longs
    starts: Floats
    ends: Floats


def reached_stretches(reach: ReachRecord, values: Sequence[float]) -> list[tuple[Stretches, Stretches]]:
    """For each value, the stretches that are reached; and the rest of the streets."""
    net, sources = reach.query.net.original, reach.joined
    streets, sign = streets_of(net), -1 if reach.query.objectives[0].more_is_better else 1
    is_reached = np.bincount(reach.nodes, minlength=net.graph.node_count) > 0
    near = np.union1d(np.flatnonzero(is_reached[streets.ends].any(axis=1)), sources.streets[sources.streets >= 0])
    spacing = max(_SPACING, streets.lengths[near].sum() / _MOST_POINTS)
    counts = np.ceil(streets.lengths[near] / spacing).clip(1, 10_000).astype(np.intp) + 1
    along = ranges(np.zeros_like(counts), counts) * WHOLE // (counts - 1).repeat(counts)
    inside = sources.take(sources.streets >= 0)
    beside = np.concatenate(
        [inside.streets * np.int64(WHOLE) + (inside.at + step).clip(1, WHOLE - 1) for step in (-1, 1)]
    )
    keys = np.union1d(near.repeat(counts) * WHOLE + along.clip(1, WHOLE - 1), beside)
    found, bounds = sign * _values_at(reach, keys), sign * np.array(values, np.float64)[:, None]

    changes = np.flatnonzero(np.diff(found <= bounds, axis=1).any(axis=0) & (np.diff(keys // WHOLE) == 0))
    finer = np.setdiff1d(keys[changes, None] + np.diff(keys)[changes, None] * np.arange(_FINER) // _FINER, keys)
    if len(finer):
        order = np.append(keys, finer).argsort()
        keys, found = np.append(keys, finer)[order], np.append(found, sign * _values_at(reach, finer))[order]
    others = np.setdiff1d(np.arange(streets.count), near)
    pairs = []
    for is_within in found <= bounds:
        rest = _runs(keys, ~is_within)
        unvisited = others, np.zeros(len(others)), np.ones(len(others))
        pairs.append((_runs(keys, is_within), Stretches._make(map(np.append, rest, unvisited))))
    return pairs


def _values_at(reach: ReachRecord, keys: Longs) -> Floats:
    """At points, as ``Ends.keys`` gives them; NaN for those that are not reached."""
    streets, at = (each.astype(np.int32) for each in np.divmod(keys, WHOLE))
    nodes = streets_of(reach.query.net.original).ends[streets, (2 * at > WHOLE).astype(np.intp)]
    query, starts, points = reach.itinerary.between_all(
        reach.joined, Ends(nodes, streets, at, streets, *np.zeros((3, len(at))))
    )
    best = np.fmax if query.objectives[0].more_is_better else np.fmin
    values, stopping = np.full(query.net.graph.node_count, np.nan), stop_condition(None, None)
    try:
        for found in reached_from(query, np.unique(starts).tolist(), stopping):
            if found.stopped_by:
                raise StoppedError(found.stopped_by)
            scale, units = query.criteria[0].totals_along(found.graph, found.trails, pays_stops=True)
            values[found.nodes] = best(values[found.nodes], scale.floats(units))
    except StoppedError as error:
        raise InputError(f"The {error} came before the areas were found. Give the reach a tighter limit.") from None
    return values[points]


def _runs(keys: Longs, is_chosen: Mask) -> Stretches:
    streets, at = np.divmod(keys, WHOLE)
    shares = np.where(at == 1, 0, np.where(at == WHOLE - 1, 1, at / WHOLE))
    goes_on = is_chosen[1:] & is_chosen[:-1] & (np.diff(streets) == 0)
    firsts, lasts = is_chosen & ~np.append(False, goes_on), is_chosen & ~np.append(goes_on, False)
    return Stretches(streets[firsts], shares[firsts], shares[lasts])
