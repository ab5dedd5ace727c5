"""The marks of failures on a map."""

import numpy as np

from narrows.model.failures import Sites
from narrows.outputs.colouring import RED
from narrows.outputs.plots.network_map import NetworkMap

#: More marks than this are drawn smaller.
_MOST_LARGE = 20


def mark_sites(network: NetworkMap, sites: Sites, label: str) -> None:
    lines = network.lines([arc for arc, _ in sites.spots])
    on_edges = [network.spot(line, share)[:2] for line, (_, share) in zip(lines, sites.spots, strict=True)]
    points = np.reshape([*network.places[sites.nodes], *on_edges], (-1, 2))
    if len(points):
        size = 130 if len(points) <= _MOST_LARGE else 50
        network.frame(points)
        network.obstacles = np.vstack([network.obstacles, points])
        network.ax.scatter(
            points[:, 0], points[:, 1], marker="X", s=size, color=RED, edgecolor="white", zorder=8, label=label
        )
