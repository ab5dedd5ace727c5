"""OSRM's waypoints: where its coordinates join the streets."""

from typing import Any

import numpy as np

from narrows.errors import InputError
from narrows.geo.name_columns import edge_words
from narrows.geo.sphere import great_circle
from narrows.geo.street_index import index_of
from narrows.model.network_data import NetworkData
from narrows.routing.search_graph.far import refuse_far
from narrows.service.osrm.codes import OsrmError
from narrows.service.osrm.urls import OsrmRequest

#: OSRM's coordinates have so many decimals.
DECIMALS = 6


def location(lon: float, lat: float) -> list[float]:
    return [round((lon + 180) % 360 - 180 if abs(lon) > 180 else lon, DECIMALS), round(lat, DECIMALS)]


def no_segment(position: int, cause: str) -> OsrmError:
    return OsrmError("NoSegment", f"Could not find a matching segment for coordinate {position}: {cause}")


def refuse_unjoinable(net: NetworkData, asked: OsrmRequest) -> None:
    """Refuses, before any search, a coordinate that no street at all is near enough to."""
    index = index_of(net)
    every_street = np.ones(index.streets.count, np.uint8)
    for position, place in enumerate(asked.places):
        lon, lat = place.lon or 0.0, place.lat or 0.0
        *_, distance = index.tree.nearest(lon, lat, every_street)
        _check_radius(asked, position, distance)
        try:
            refuse_far(net, lon, lat, distance, "It")
        except InputError:
            cause = f"it is {distance / 1000:,.0f} km from the network. The longitude comes first."
            raise no_segment(position, cause) from None


def _check_radius(asked: OsrmRequest, position: int, distance: float) -> None:
    radius = asked.radiuses[position]
    if round(distance, 1) > radius:
        raise no_segment(position, f"its street is {distance:,.1f} m away, and its radius is {radius:g} m.")


def waypoint(asked: OsrmRequest, position: int, lon: float, lat: float, name: str) -> dict[str, Any]:
    """For one of the coordinates, and the point that it joined. That must be within its radius."""
    place = asked.places[position]
    distance = float(great_circle(place.lon or 0.0, place.lat or 0.0, lon, lat))
    _check_radius(asked, position, distance)
    fields = {"name": name, "location": location(lon, lat), "distance": round(distance, 3)}
    return fields if asked.options.get("generate_hints") == "false" else fields | {"hint": ""}


def names_of_arcs(net: NetworkData, arcs: Any) -> list[str]:
    return [name or "" for name in edge_words(net, net.graph.rows(np.asarray(arcs, np.intp)), "name", "street")]


def names_of_streets(net: NetworkData, streets: Any) -> list[str]:
    by_street = index_of(net).streets.arcs
    return names_of_arcs(net, by_street.arcs[by_street.first_out[streets]])
