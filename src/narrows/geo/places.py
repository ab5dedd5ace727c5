"""Where nodes are on the Earth."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.errors import InputError, quoted
from narrows.geo.coordinates import Floats, degrees
from narrows.model.network_data import NetworkData

#: The Earth's mean radius, in metres.
RADIUS = 6_371_008.8


class Nearest(NamedTuple):
    """A node's id, and its distance in metres from the point that was asked for."""

    node: Hashable
    distance: float


def great_circle(lon: Any, lat: Any, other_lon: Any, other_lat: Any) -> Floats:
    """Metres between points given in degrees, on a sphere."""
    across, up = (np.sin(np.radians(one - other) / 2) for one, other in ((lon, other_lon), (lat, other_lat)))
    haversine = up**2 + np.cos(np.radians(lat)) * np.cos(np.radians(other_lat)) * across**2
    return np.asarray(2 * RADIUS * np.arcsin(np.sqrt(np.minimum(haversine, 1))))


def nearest_node(net: NetworkData, lat: Any, lon: Any) -> Nearest:
    for name, value, most in (("latitude", lat, 90), ("longitude", lon, 180)):
        if not isinstance(value, (int, float, np.integer, np.floating)) or not -most <= value <= most:
            raise InputError(f"A {name} must be a number from -{most} to {most}, not {quoted(value)}.")
    nodes, lons, lats = net.cache.get("places", lambda: _places(net), 24 * net.graph.node_count)
    # Any node gives a distance to beat, and only nodes within that many degrees of latitude can beat it.
    middle = int(lats.searchsorted(float(lat)))
    near = slice(max(middle - 500, 0), middle + 500)
    band = np.degrees(great_circle(float(lon), float(lat), lons[near], lats[near]).min() / RADIUS) + 1e-9
    near = slice(*lats.searchsorted([lat - band, lat + band]))
    distances = great_circle(float(lon), float(lat), lons[near], lats[near])
    return Nearest(net.node_id(int(nodes[near][distances.argmin()])), float(distances.min()))


def _places(net: NetworkData) -> tuple[NDArray[np.intp], Floats, Floats]:
    """The nodes that have an edge and a place, with their longitudes and latitudes, from south to north."""
    lons, lats = degrees(net)
    has_edge = np.zeros(net.graph.node_count, np.bool_)
    has_edge[net.graph.tail] = has_edge[net.graph.head] = True
    nodes = np.flatnonzero(has_edge & np.isfinite(lons) & np.isfinite(lats))
    if not len(nodes):
        raise InputError("No node of the network has both an edge and coordinates.")
    nodes = nodes[lats[nodes].argsort(kind="stable")]
    return nodes, lons[nodes], lats[nodes]
