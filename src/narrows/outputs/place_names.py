"""What people call a spot, a node or an edge: by the streets and the places of the map."""

import re
from collections.abc import Hashable

import numpy as np

from narrows.geo.coordinates import Floats
from narrows.geo.lines import Layout, Polylines, arc_lines
from narrows.geo.name_columns import STREET_NAMES, edge_words, node_names, street_layout
from narrows.geo.places import JoinedPoint
from narrows.geo.sphere import great_circle
from narrows.model.features import MAIN_ROAD, SETTLEMENTS, STREET
from narrows.model.network_data import NetworkData
from narrows.model.shapes import has_shapely
from narrows.model.table import Column, Mask
from narrows.outputs.street_segments import StreetSegments, flat

#: A spot is called after a street within so many metres, or else after a settlement within the second.
NEAR_STREET, _NEAR_SETTLEMENT = 150, 5000
#: So many points along a route share one choice of the streets near them.
_SPOTS_AT_ONCE = 32


def named_lines(net: NetworkData, layout: Layout) -> tuple[Polylines, list[str]]:
    """The streets that have a name: all the map's, whoever may use them, or else the network's own."""

    def build() -> tuple[Polylines, list[str]]:
        if net.metadata.features is not None and has_shapely():
            scenery = net.metadata.features.scenery()
            rows = np.flatnonzero(is_among(scenery.kinds, (STREET, MAIN_ROAD)) & ~is_among(scenery.names, ("", None)))
            return Polylines(scenery.points, scenery.first).take(rows), scenery.names.take(rows).to_list()
        graph = net.graph
        names = edge_words(net, np.arange(graph.edge_count), *STREET_NAMES) if street_layout(net) else []
        is_placed = np.isfinite(layout.x + layout.y)
        # A street's two directions are one line.
        ends = enumerate(zip(names, graph.tail.tolist(), graph.head.tolist(), strict=False))
        found = {(name, *sorted(pair)): row for row, (name, *pair) in ends if name and is_placed[pair].all()}
        return arc_lines(net, layout, np.array(list(found.values()), np.intp)), [str(key[0]) for key in found]

    return net.cache.keep("named lines", build)


def is_among(column: Column, wanted: tuple[str | None, ...]) -> Mask:
    """For each row of a column of text, whether its value is one of some. None stands for a missing one."""
    assert column.labels is not None
    is_wanted = np.array([label in wanted for label in (*column.labels, None)])
    codes = column.values if column.missing is None else np.where(column.missing, -1, column.values)
    return np.asarray(is_wanted[codes])


def streets_near(
    net: NetworkData, layout: Layout, points: Floats, most: float, headings: Floats | None = None
) -> list[str | None]:
    """For each point, the nearest named street within some metres; with headings, one that runs that way."""
    spots = flat(points, points[0])
    streets = StreetSegments.of(*named_lines(net, layout), points[0]).around(spots, most)
    found: list[str | None] = []
    for first in range(0, len(spots), _SPOTS_AT_ONCE):
        own_spots = spots[first : first + _SPOTS_AT_ONCE]
        near = streets.around(own_spots, most)
        for index, spot in enumerate(own_spots.tolist(), first):
            found.append(near.nearest(spot, most, None if headings is None else headings[index]))
    return found


def end_name(net: NetworkData, point: JoinedPoint | None, node: Hashable = None, row: int | None = None) -> Hashable:
    """For a place, or else a node. ``row`` is the edge by which a route leaves or reaches it."""
    if point is not None and not re.fullmatch("@[-+.0-9e]+,[-+.0-9e]+", point.place):
        return point.place[1:]
    plain = node if point is None else point.place[1:]
    if point is None and (column := node_names(net)):
        return net.node_column(column)[1].item(net.ids.number(node)) or node
    if (layout := street_layout(net)) is None:
        return plain
    plain = plain if point else f"node {node}"
    at = 0 if point else net.ids.number(node)
    spot = np.array([(point.lon, point.lat) if point else (layout.x[at], layout.y[at])])
    own = None if row is None else edge_words(net, np.array([row]), *STREET_NAMES)[0]
    if own or not np.isfinite(spot).all():
        return own or plain
    return streets_near(net, layout, spot, NEAR_STREET)[0] or _settlement_near(net, *spot[0]) or plain


def _settlement_near(net: NetworkData, lon: float, lat: float) -> str | None:
    if net.metadata.features is None:
        return None
    columns = net.metadata.features.names().columns
    gaps = great_circle(lon, lat, columns["lon"].values, columns["lat"].values)
    gaps[columns["is_other"].values | ~np.isin(np.array(columns["kind"].to_list(), str), SETTLEMENTS)] = np.inf
    return f"near {columns['name'].item(int(gaps.argmin()))}" if gaps.min(initial=np.inf) <= _NEAR_SETTLEMENT else None
