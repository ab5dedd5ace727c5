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
from narrows.kernels import WHOLE, StoppedError
from narrows.model.graph import ranges
from narrows.model.table import Mask
from narrows.query.resource import Longs
from narrows.routing.records import ReachRecord
from narrows.routing.search_graph.points import Points, StreetPoint
from narrows.routing.solving.compiling import compile_query
from narrows.routing.solving.everywhere import reached_from

#: The first points are so many metres apart, which finds every gap that a map of the areas could show.
_SPACING = 40
#: They are farther apart if there would be more than so many, in all or on one street, to keep it to a second or two.
_MOST_POINTS = 200_000
_MOST_POINTS_ON_A_STREET = 10_000
#: Where the answer changes between two points, a second search has so many steps, which are then about a metre.
_FINER = 40


class Stretches(NamedTuple):
    """Parts of streets, each from one share of its length to another. Some are only a point."""

    streets: Longs
    starts: Floats
    ends: Floats


def reached_stretches(reach: ReachRecord, values: Sequence[float]) -> list[tuple[Stretches, Stretches]]:
    """For each value, the stretches that are reached; and the rest of the streets."""
    streets = streets_of(reach.request.net)
    sign = -1 if reach.request.objectives[0].more_is_better else 1
    inside = [point for point in reach.points if isinstance(point, StreetPoint)]
    is_reached = np.bincount(reach.nodes, minlength=reach.request.net.graph.node_count) > 0
    source_streets = np.array([point.street for point in inside], np.intp)
    near = np.union1d(np.flatnonzero(is_reached[streets.ends].any(axis=1)), source_streets)

    spacing = max(_SPACING, streets.lengths[near].sum() / _MOST_POINTS)
    counts = np.ceil(streets.lengths[near] / spacing).clip(1, _MOST_POINTS_ON_A_STREET).astype(np.intp) + 1
    along = ranges(np.zeros_like(counts), counts) * WHOLE // (counts - 1).repeat(counts)
    at_sources = np.array([point.street * WHOLE + point.at for point in inside], np.int64)
    beside_sources = np.concatenate([at_sources - 1, at_sources + 1])
    keys = np.union1d(near.repeat(counts) * WHOLE + along.clip(1, WHOLE - 1), beside_sources)
    keys = np.setdiff1d(keys[keys % WHOLE != 0], at_sources)
    found = sign * _values_at(reach, keys)
    bounds = sign * np.array(values, np.float64)[:, None]

    changes = np.flatnonzero(np.diff(found <= bounds, axis=1).any(axis=0) & (np.diff(keys // WHOLE) == 0))
    between = keys[changes, None] + np.diff(keys)[changes, None] * np.arange(_FINER) // _FINER
    finer = np.setdiff1d(between, np.append(keys, at_sources))
    if len(finer):
        order = np.append(keys, finer).argsort()
        keys = np.append(keys, finer)[order]
        found = np.append(found, sign * _values_at(reach, finer))[order]
    others = np.setdiff1d(np.arange(streets.count), near)
    pairs = []
    for is_within in found <= bounds:
        rest = _runs(keys, ~is_within)
        unvisited = others, np.zeros(len(others)), np.ones(len(others))
        pairs.append((_runs(keys, is_within), Stretches._make(map(np.append, rest, unvisited))))
    return pairs


def _values_at(reach: ReachRecord, keys: Longs) -> Floats:
    """The best value at each of some distinct points, given as ``Points.keys``; NaN for those that are not reached."""
    values = np.full(len(keys), np.nan)
    if not reach.points:
        return values
    request = reach.request
    streets, at = (each.astype(np.int32) for each in np.divmod(keys, WHOLE))
    nodes = streets_of(request.net).ends[streets, (2 * at > WHOLE).astype(np.intp)]
    targets = Points(streets, at, nodes).to_list()
    query = compile_query(request, has_pieces=True)
    best = np.fmax if request.objectives[0].more_is_better else np.fmin
    try:
        for found in reached_from(reach.itinerary, query, reach.points, targets, stop_condition(None, None)):
            if found.stopped_by:
                raise StoppedError(found.stopped_by)
            scale, units = query.objective.totals_along(found.walks, pays_stops=True)
            values[found.targets] = best(values[found.targets], scale.floats(units))
    except StoppedError as error:
        raise InputError(f"The {error} came before the areas were found. Give the reach a tighter limit.") from None
    return values


def _runs(keys: Longs, is_chosen: Mask) -> Stretches:
    """The stretches from the first to the last of each run of chosen points on one street."""
    streets, at = np.divmod(keys, WHOLE)
    shares = np.where(at == 1, 0, np.where(at == WHOLE - 1, 1, at / WHOLE))
    goes_on = is_chosen[1:] & is_chosen[:-1] & (np.diff(streets) == 0)
    firsts, lasts = is_chosen & ~np.append(False, goes_on), is_chosen & ~np.append(goes_on, False)
    return Stretches(streets[firsts], shares[firsts], shares[lasts])
