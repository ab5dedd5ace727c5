"""The heights of the nodes inside bridges and tunnels, which a terrain model does not show."""

import numpy as np
from numpy.typing import NDArray

from narrows.geo.coordinates import Floats
from narrows.kernels.components import strong_components
from narrows.model.directions import words_of
from narrows.model.graph import Arcs, Graph
from narrows.model.network_data import NetworkData
from narrows.model.table import Mask


def across_spans(net: NetworkData, heights: Floats, lengths: Floats, is_straight: Mask) -> Floats:
    """``heights`` are the ground's. Inside a run of straight edges, a node lies on the line between the run's ends.

    Where the run branches, each such node is the mean of its neighbours, weighted by their nearness.
    """
    count, tail, head = len(heights), net.graph.tail[: len(lengths)], net.graph.head[: len(lengths)]
    is_span = (is_straight | _is_highway(net, "corridor")) & np.isfinite(lengths) & (tail != head)
    spans = np.flatnonzero(is_span)
    pairs, firsts = np.unique(np.sort(np.column_stack([tail, head])[spans], axis=1), axis=0, return_index=True)
    ones, others, rows = pairs.ravel(), pairs[:, ::-1].ravel(), spans[firsts].repeat(2)
    degrees, graph = np.bincount(ones, minlength=count), Graph(count, ones, others, True)

    def touched(edges: Mask) -> Mask:
        return np.bincount(np.append(tail[edges], head[edges]), minlength=count) > 0

    # Steps may lead up to the middle of a bridge, and any way may join one that the map draws in one piece.
    is_aloft = ~touched(~is_span & ~_is_highway(net, "steps", "elevator"))
    name = net.edges.find("way_id")
    ways = np.unique(net.edges.columns[name].values[rows] if name else rows, return_inverse=True)[1]
    visits, uses = np.unique(np.column_stack([ones, ways]), axis=0, return_counts=True)
    is_aloft[visits[uses > 1, 0]] = True
    is_inner, is_dead_end = (degrees > 1) & is_aloft, (degrees == 1) & ~touched(~is_span)

    # Dead ends are on the ground only to give their run two ends, and those of its longest way go first.
    runs = strong_components(graph.forward, np.ones(len(ones), np.uint8))
    tips = np.flatnonzero(is_dead_end[ones])
    tips = ones[tips[np.lexsort((-np.bincount(ways, lengths[rows])[ways[tips]], runs[ones[tips]]))]]
    ranks = np.arange(len(tips)) - runs[tips].searchsorted(runs[tips])
    is_inner[tips] = ranks + np.bincount(runs[~is_inner & ~is_dead_end], minlength=count)[runs[tips]] > 1

    parts = strong_components(graph.forward, (is_inner[ones] & is_inner[others]).view(np.uint8))
    is_end = is_inner[ones] & ~is_inner[others]
    is_inner &= np.isin(parts, parts[ones[is_end]])  # A ring with no end stays on the ground.
    is_lost = is_inner & np.isin(parts, parts[ones[is_end & np.isnan(heights[others])]])
    heights, weights = np.where(is_lost, np.nan, heights), 1 / lengths[rows].clip(min=0.01)
    return _balanced(heights, np.flatnonzero(is_inner & ~is_lost), ones, others, weights)


def _is_highway(net: NetworkData, *kinds: str) -> Mask:
    name = net.edges.find("highway")
    if name is None:
        return np.zeros(net.edges.length, np.bool_)
    words, places = words_of(net.edges.columns[name])
    return np.asarray(np.isin(words, kinds)[places])


def _balanced(heights: Floats, inner: NDArray[np.intp], ones: Arcs, others: Arcs, weights: Floats) -> Floats:
    """With each inner node at its neighbours' weighted mean, by conjugate gradients (Hestenes and Stiefel, 1952)."""
    numbers = np.full(len(heights), len(inner))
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
