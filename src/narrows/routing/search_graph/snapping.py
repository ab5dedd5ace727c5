"""Snapping: each place joins the nearest usable edge that is not cut off from the main part, or the nearest node."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.errors import InputError, quoted, warn
from narrows.geo.coordinates import Floats, degrees
from narrows.geo.places import JoinedPoint, Locations, Place, degrees_of, nearest_node
from narrows.geo.street_index import index_of
from narrows.kernels import WHOLE
from narrows.kernels.stopping import StopCondition
from narrows.model.network_data import COORDINATES, NetworkData
from narrows.model.table import Mask
from narrows.routing.search_graph.main_part import MainPart, Role
from narrows.routing.search_graph.points import Point, Points, StreetPoint

#: A place this many metres from where it joins gets a warning: that is more than a walk across a large plot.
FAR = 500
#: Beyond this many metres, and beyond the network's own width, it is an error: the place is on another map.
TOO_FAR = 10_000
#: Finding the nearest node takes about as long as a search takes for this many arcs.
_WORK_PER_NODE = 10_000
#: The same for the nearest street, with the rest of the work on that place.
_WORK_PER_STREET = 1000


class Location(NamedTuple):
    """A place whose name has been looked up."""

    lon: float
    lat: float
    snaps_to_node: bool


class SnappedPoint(NamedTuple):
    point: Point
    #: The street that the place joined, even if at one of its ends; -1 if it went to a node.
    street: int = -1
    #: The point's coordinates, and the metres to it from the place; NaN where a node was given.
    lon: float = np.nan
    lat: float = np.nan
    distance: float = np.nan

    def as_joined(self, place: Place) -> JoinedPoint:
        return JoinedPoint(round(self.lat, 8), round(self.lon, 8), round(self.distance, 3), str(place))


class SnappedPoints(NamedTuple):
    """For many places: the points, and the fields ``street`` and ``distance`` of ``SnappedPoint``."""

    points: Points
    streets: NDArray[np.int32]
    distances: Floats

    @classmethod
    def unknown(cls, count: int) -> "SnappedPoints":
        """A stand-in for places whose snapping was halted."""
        no_streets, zeros = np.full(count, -1, np.int32), np.zeros(count, np.int32)
        return cls(Points(no_streets, zeros, zeros), no_streets, np.full(count, np.nan))

    def put(self, row: int, snapped: SnappedPoint) -> None:
        point = snapped.point if isinstance(snapped.point, StreetPoint) else StreetPoint(-1, 0, snapped.point)
        self.points.streets[row], self.points.at[row], self.points.nodes[row] = point
        self.streets[row], self.distances[row] = snapped.street, snapped.distance


def location_of(net: NetworkData, given: int | Place) -> int | Location:
    """A node's number stays as it is."""
    if not isinstance(given, Place):
        return given
    lon, lat = degrees_of(net, given)
    return Location(lon, lat, given.snap == "node")


def _location_list(locations: Locations) -> list[int | Location]:
    columns = (column.tolist() for column in locations)
    return [Location(lon, lat, snaps) if node < 0 else node for node, lon, lat, snaps in zip(*columns, strict=True)]


class Snapper:
    """For the places of one query. It builds nothing until a place needs it."""

    def __init__(self, net: NetworkData, main_part: Callable[[], MainPart], stopping: StopCondition) -> None:
        self._net = net
        self._build_main_part = main_part
        self._main_part: MainPart | None = None
        self._stopping = stopping

    @property
    def main_part(self) -> MainPart:
        if self._main_part is None:
            self._main_part = self._build_main_part()
        return self._main_part

    def snap(self, location: int | Location, role: Role | None) -> SnappedPoint:
        """The point for one place. With no role, it joins the nearest street of all."""
        if not isinstance(location, Location):
            return SnappedPoint(location)
        if location.snaps_to_node:
            self._stopping.count(_WORK_PER_NODE)
            return _at_nearest_node(self._net, location)
        self._stopping.count(_WORK_PER_STREET)
        index = index_of(self._net, self._stopping)
        is_usable = np.ones(index.streets.count, np.bool_) if role is None else self.main_part.streets[role]
        street, at, lon, lat, distance = index.tree.nearest(location.lon, location.lat, is_usable.view(np.uint8))
        node = index.streets.ends.item(street, int(2 * at > WHOLE))
        if role == "waypoint" and self._net.zones is not None and self._net.zones[node]:
            at = min(max(at, 1), WHOLE - 1)  # From the closed barrier itself, a route could leave on either side.
        point = StreetPoint(street, at, node) if 0 < at < WHOLE else node
        return SnappedPoint(point, street, lon, lat, distance)

    def snap_pair(self, source: int | Location, target: int | Location) -> tuple[SnappedPoint, SnappedPoint]:
        """The ends of a trip without waypoints. Two outside the main part stay there, if one leads to the other."""
        start, end = self.snap(source, "usable"), self.snap(target, "usable")
        if start.street < 0 and end.street < 0:
            return start, end
        streets = self.main_part.streets
        is_start_cut_off = start.street >= 0 and not streets["source"][start.street]
        is_end_cut_off = end.street >= 0 and not streets["target"][end.street]
        if not is_start_cut_off and not is_end_cut_off:
            return start, end
        are_outside = all(each.street < 0 or not streets["waypoint"][each.street] for each in (start, end))
        if are_outside and self.main_part.leads(self._net, start.point, end.point, self._stopping):
            return start, end
        if is_start_cut_off:
            start = self.snap(source, "source")
        if is_end_cut_off:
            end = self.snap(target, "target")
        return start, end

    def snap_all(self, locations: Locations, role: Role) -> SnappedPoints:
        """``snap`` for many sources or targets at once."""
        count = len(locations.nodes)
        nodes, at = locations.nodes.copy(), np.zeros(count, np.int32)
        streets, distances = np.full(count, -1, np.int32), np.full(count, np.nan)
        is_place = locations.nodes < 0
        for row in np.flatnonzero(is_place & locations.snaps_to_node).tolist():
            self._stopping.count(_WORK_PER_NODE)
            node, distances[row] = nearest_node(self._net, locations.lats[row], locations.lons[row])
            nodes[row] = self._net.ids.number(node)
        rows = np.flatnonzero(is_place & ~locations.snaps_to_node)
        if len(rows):
            index = index_of(self._net, self._stopping)
            is_usable = self.main_part.streets[role].view(np.uint8)
            found = index.tree.all_nearest(locations.lons[rows], locations.lats[rows], is_usable, self._stopping)
            streets[rows], at[rows], _, _, distances[rows] = found
            nodes[rows] = index.streets.ends[streets[rows], (2 * at[rows] > WHOLE).astype(np.intp)]
        at[at == WHOLE] = 0
        return SnappedPoints(Points(np.where(at > 0, streets, np.int32(-1)), at, nodes), streets, distances)

    def snap_pairs(self, sources: Locations, targets: Locations) -> tuple[SnappedPoints, SnappedPoints]:
        """``snap_pair`` for many trips. Only the few with an end that is cut off go one by one."""
        starts, ends = self.snap_all(sources, "usable"), self.snap_all(targets, "usable")
        if (starts.streets < 0).all() and (ends.streets < 0).all():
            return starts, ends
        is_start_cut_off, _ = self.cut_off_and_outside(starts, "source")
        is_end_cut_off, _ = self.cut_off_and_outside(ends, "target")
        rows = np.flatnonzero(is_start_cut_off | is_end_cut_off)
        pairs = zip(_location_list(sources.take(rows)), _location_list(targets.take(rows)), strict=True)
        for row, pair in zip(rows.tolist(), pairs, strict=True):
            start, end = self.snap_pair(*pair)
            starts.put(row, start)
            ends.put(row, end)
        return starts, ends

    def cut_off_and_outside(self, snapped: SnappedPoints, role: Role) -> tuple[Mask, Mask]:
        """For ends on their nearest usable edges: which are cut off, and which are not surely in the main part.

        These are the tests of ``snap_pair``.
        """
        streets, is_on_street = self.main_part.streets, snapped.streets >= 0
        is_cut_off = is_on_street & ~streets[role][snapped.streets]
        return is_cut_off, ~is_on_street | ~streets["waypoint"][snapped.streets]

    def check_distance(self, place: Place, snapped: SnappedPoint, role: Role | None) -> None:
        """Refuse a place that is much too far off, and warn of one that is far."""
        if snapped.distance <= FAR:
            return
        location = Location(*degrees_of(self._net, place), place.snap == "node")
        label = f"The place {quoted(str(place))}"
        refuse_far(self._net, location.lon, location.lat, snapped.distance, label)
        message = f"{label} is {snapped.distance:,.0f} m from where it joins the network."
        if role is not None and not location.snaps_to_node:
            least = self.snap(location, "usable").distance
            if least < snapped.distance - 1:
                message += (
                    f" An edge {least:,.0f} m from it is cut off from the main network. To start or end there, "
                    'use snap="node" (--snap node).'
                )
        warn(message)


def _at_nearest_node(net: NetworkData, location: Location) -> SnappedPoint:
    node, distance = nearest_node(net, location.lat, location.lon)
    number = net.ids.number(node)
    lons, lats = net.lasting("degrees", [COORDINATES], lambda: degrees(net))
    return SnappedPoint(number, -1, float(lons[number]), float(lats[number]), distance)


def refuse_far(net: NetworkData, lon: float, lat: float, distance: float, label: str) -> None:
    """Raise an error if a place is so far from where it joins that it must be on another map."""
    if distance <= TOO_FAR:
        return
    index = index_of(net)
    if distance <= index.width:
        return
    hint = "Is it the right map?"
    if abs(lon) <= 90:
        *_, swapped_distance = index.tree.nearest(lat, lon, np.ones(index.streets.count, np.uint8))
        if swapped_distance <= min(max(TOO_FAR, index.width), distance / 10):
            hint = f"Are the coordinates swapped? Latitude comes first: @{lon:.10g},{lat:.10g}."
    x, y = index.streets.lines.points[0]
    raise InputError(
        f"{label} is {distance / 1000:,.0f} km from the network, which lies around @{y:.2f},{x:.2f}. {hint}"
    )


def nearest_nodes(net: NetworkData, places: Sequence[Place]) -> list[int]:
    """The number of the node nearest to each place, for flows, which start and end at nodes."""
    numbers = []
    for place in places:
        lon, lat = degrees_of(net, place)
        node, distance = nearest_node(net, lat, lon)
        if distance > FAR:
            label = f"The place {quoted(str(place))}"
            refuse_far(net, lon, lat, distance, label)
            warn(f"{label} is {distance:,.0f} m from where it joins the network.")
        numbers.append(net.ids.number(node))
    return numbers
