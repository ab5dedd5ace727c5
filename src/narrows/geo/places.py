"""Places on the Earth, as users give them in place of nodes."""

import re
from collections.abc import Callable, Hashable, Iterable
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.errors import InputError, listed, quoted
from narrows.geo.coordinates import Floats, degrees
from narrows.geo.sphere import RADIUS, great_circle
from narrows.model.network_data import NetworkData

SNAPS = ("edge", "node")
_DEGREES = r"\s*([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)\s*"


class Nearest(NamedTuple):
    """A node's id, and its distance in metres from the point that was asked for."""

    node: Hashable
    distance: float


@dataclass(frozen=True)
class Place:
    """A point on the Earth, which a query takes wherever it takes a node.

    ``"@60.17,24.94"`` is short for ``Place(lat=60.17, lon=24.94)``, and ``"@Amos Rex"`` for ``Place("Amos Rex")``.

    Attributes:
        name: A name or an address on the map, in place of ``lat`` and ``lon``.
        lat: The latitude, in degrees north.
        lon: The longitude, in degrees east.
        snap: With ``"edge"``, it joins the nearest point of an edge that the query may use and that is not cut off
            from the main network. With ``"node"``, it is the nearest node.
    """

    __module__ = "narrows"

    name: str | None = None
    _: KW_ONLY
    lat: float | None = None
    lon: float | None = None
    snap: str = "edge"

    def __post_init__(self) -> None:
        checked_snap(self.snap)
        if self.name is None:
            check_degrees(self.lat, self.lon)
        elif not isinstance(self.name, str) or not self.name.strip() or (self.lat, self.lon) != (None, None):
            raise InputError('A place is either Place(lat=60.17, lon=24.94) or Place("a name on the map").')

    def __str__(self) -> str:
        return f"@{self.name}" if self.name is not None else f"@{self.lat:.10g},{self.lon:.10g}"


@dataclass(frozen=True)
class JoinedPoint:
    """Where a place joined the network.

    Attributes:
        lat: The latitude of the point joined.
        lon: Its longitude.
        distance: The metres from the place to that point. No measure counts them.
        place: The place, written with an @.
    """

    lat: float
    lon: float
    distance: float
    place: str


class PlaceList(NamedTuple):
    """Nodes' numbers and places; what tables call each; and a function that tells a message where one was given."""

    ends: list[int | Place]
    labels: list[Hashable]
    place: Callable[[int], str]


def checked_snap(snap: object) -> str:
    if not isinstance(snap, str) or snap not in SNAPS:
        raise InputError(f"snap must be one of {listed(SNAPS)}, not {quoted(snap)}.")
    return snap


def check_degrees(lat: Any, lon: Any) -> None:
    if type(lat) is type(lon) is float and abs(lat) <= 90 and abs(lon) <= 180:
        return  # Asking whether a value is Real is slow.
    for name, value, most in (("latitude", lat, 90), ("longitude", lon, 180)):
        if isinstance(value, bool) or not isinstance(value, Real) or not abs(value) <= most:  # type: ignore[operator]
            are_numbers = isinstance(lat, Real) and isinstance(lon, Real)
            hint = " Are the two swapped? Latitude comes first." * bool(
                are_numbers and abs(lon) <= 90 < abs(lat) <= 180
            )
            raise InputError(f"A {name} must be a number from -{most} to {most}, not {quoted(value)}.{hint}")


def place_of_text(text: str, snap: str = "edge") -> Place:
    """From ``@LAT,LON`` or ``@NAME``."""
    if match := re.fullmatch(f"@{_DEGREES},{_DEGREES}", text):
        return Place(lat=float(match[1]), lon=float(match[2]), snap=snap)
    if not text[1:].strip():
        raise InputError("A place is written @LAT,LON, as in @60.1699,24.9384, or @ and a name on the map.")
    return Place(text[1:].strip(), snap=snap)


def node_or_place(net: NetworkData, given: Any, snap: str = "edge") -> int | Place:
    """A node's number, or a place. A node whose id is spelled like a place wins."""
    if isinstance(given, Nearest):
        return net.ids.number(given.node)
    if (number := net.ids.get(given)) is not None:
        return number
    if isinstance(given, str) and given.startswith("@"):
        return place_of_text(given, snap)
    if isinstance(given, str) and net.metadata.features is not None and not given.lstrip("-").isdigit():
        raise InputError(f"The network has no node {quoted(given)}. A place on the map is {quoted('@' + given)}.")
    return given if isinstance(given, Place) else net.ids.number(given)


def nodes_or_places(net: NetworkData, given: Any) -> tuple[int | Place, ...]:
    """Of one, of a collection of them, or of None."""
    if given is None:
        return ()
    is_one = isinstance(given, (str, bytes, Nearest)) or not np.iterable(given) or net.ids.get(given) is not None
    several: Iterable[Any] = [given] if is_one else given
    return tuple(node_or_place(net, each) for each in several)


def degrees_of(net: NetworkData, place: Place) -> tuple[float, float]:
    """Its longitude and latitude."""
    if place.name is None:
        return float(place.lon or 0), float(place.lat or 0)
    from narrows.geo.names import find_place

    found = find_place(net, place.name)
    return found.lon, found.lat


def nearest_node(net: NetworkData, lat: Any, lon: Any) -> Nearest:
    check_degrees(lat, lon)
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
