"""The nodes' elevations from a terrain model, and the edges' slopes and climbs."""

import warnings
from collections.abc import Sequence

import numpy as np

from narrows.errors import InputError, listed
from narrows.geo.coordinates import Floats, sure_degrees
from narrows.geo.flags import flagged
from narrows.geo.sampling import Raster, samples_along, values_at
from narrows.geo.streets import Streets, streets_of
from narrows.kernels.components import strong_components
from narrows.model.graph import Arcs, Graph
from narrows.model.network_data import NetworkData
from narrows.model.new_columns import Sides, with_edge_columns, with_node_columns
from narrows.model.table import Column, Mask


def with_elevation(net: NetworkData, rasters: Sequence[Raster]) -> NetworkData:
    places, streets, count = np.column_stack(sure_degrees(net)), streets_of(net), net.graph.edge_count
    tail, head, lengths = net.graph.tail[:count], net.graph.head[:count], _lengths(net, streets)
    is_straight = flagged(net, "bridge") | flagged(net, "tunnel", but="building_passage")
    heights = _across_spans(values_at(rasters, places, True), tail, head, lengths, is_straight).round(3)
    is_level = lengths == 0
    rises = np.where(is_level, 0, heights[head] - heights[tail])

    # All the ups and downs along a street, less its rise, leave twice what is climbed in spite of it.
    waves = np.zeros(streets.count)
    for owners, values in samples_along(streets, rasters, True):
        steps = np.where(owners[1:] == owners[:-1], np.diff(values), 0)
        totals = [np.bincount(owners[1:], each, streets.count) for each in (np.abs(steps), steps)]
        waves += totals[0] - np.abs(totals[1])
    bumps = np.where(is_straight | is_level, 0, streets.by_row(waves, count) / 2)

    slopes = (rises / np.where(is_level, 1, lengths)).round(6)
    climbs = [Column.of_floats((way.clip(min=0) + bumps).round(3)) for way in (rises, -rises)]
    _tell_of_gaps(rasters, np.isnan(heights), np.isnan(slopes), np.isnan(rises + bumps))
    columns: dict[str, Sides] = {"slope": (Column.of_floats(slopes), Column.of_floats(-slopes))}
    net = with_node_columns(net, {"elevation": Column.of_floats(heights)})
    return with_edge_columns(net, columns | {"climb": (climbs[0], climbs[1])})


def _lengths(net: NetworkData, streets: Streets) -> Floats:
    """In metres: the column ``length`` where it plainly counts those, since it knows of bends that no line shows."""
    drawn, name = streets.by_row(streets.lengths, net.graph.edge_count), net.edges.find("length")
    if name is None or (column := net.edges.columns[name]).kind not in ("integer", "decimal") or not (drawn > 0).any():
        return drawn
    is_metres = 0.9 < np.median(column.values[drawn > 0] / drawn[drawn > 0]) < 2 and name not in net.metadata.repeated
    is_stated = is_metres & (column.values >= 0) & np.isfinite(column.values)
    return np.where(is_stated if column.missing is None else is_stated & ~column.missing, column.values, drawn)


def _across_spans(heights: Floats, tail: Arcs, head: Arcs, lengths: Floats, is_straight: Mask) -> Floats:
    """Inside a bridge or a tunnel of several edges, a node lies on the straight line between the ends.

    Where it branches, each such node is the mean of its neighbours, weighted by their nearness. Conjugate gradients
    find that (Hestenes and Stiefel, 1952). Its ends are where it meets another way, or stops.
    """
    count, spans = len(heights), np.flatnonzero(is_straight & np.isfinite(lengths) & (tail != head))
    pairs, firsts = np.unique(np.sort(np.column_stack([tail, head])[spans], axis=1), axis=0, return_index=True)
    ones, others = pairs.ravel(), pairs[:, ::-1].ravel()
    weights = (1 / lengths[spans[firsts]].clip(min=0.01)).repeat(2)
    is_inner = np.bincount(ones, minlength=count) > 1
    is_inner[tail[~is_straight]] = is_inner[head[~is_straight]] = False
    parts = strong_components(
        Graph(count, ones, others, True).forward, (is_inner[ones] & is_inner[others]).view(np.uint8)
    )
    is_end = is_inner[ones] & ~is_inner[others]
    is_inner &= np.isin(parts, parts[ones[is_end]])  # A ring with no end stays on the ground.
    is_lost = is_inner & np.isin(parts, parts[ones[is_end & np.isnan(heights[others])]])
    inner, heights = np.flatnonzero(is_inner & ~is_lost), np.where(is_lost, np.nan, heights)
    numbers = np.full(count, len(inner))
    numbers[inner] = np.arange(len(inner))
    is_own = numbers[ones] < len(inner)
    ones, others, weights = numbers[ones[is_own]], others[is_own], weights[is_own]

    def pull(values: Floats) -> Floats:
        return np.bincount(ones, weights * values, len(inner)).astype(np.float64)

    totals, found = pull(np.ones(len(ones))), np.zeros(len(inner))
    residual = pull(np.where(numbers[others] == len(inner), heights[others], 0))
    direction, size = residual / totals, residual @ (residual / totals)
    for _ in range(10 * len(inner)):
        if size < 1e-18:
            break
        change = totals * direction - pull(np.append(direction, 0)[numbers[others]])
        step = size / (direction @ change)
        found, residual = found + step * direction, residual - step * change
        size, before = residual @ (residual / totals), size
        direction = residual / totals + size / before * direction
    heights[inner] = found
    return heights


def _tell_of_gaps(rasters: Sequence[Raster], nodes: Mask, slopes: Mask, climbs: Mask) -> None:
    if nodes.all():
        raise InputError(
            f"No node of the network has a height in {listed(each.name for each in rasters)}. Is it the right tile?"
        )
    if nodes.any() or climbs.any():
        warnings.warn(
            f"Voids, or places outside the raster, leave values missing: the elevation of {nodes.sum():,} nodes, the "
            f"slope of {slopes.sum():,} edges and the climb of {climbs.sum():,}.",
            stacklevel=4,
        )
