"""The nodes' coordinates: where a network has them, and whether they are degrees."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.errors import InputError, missing_extra, quoted
from narrows.geo.line_ends import ends_of, first_placings, places_of_points
from narrows.model.network_data import COORDINATES, NetworkData
from narrows.model.shapes import column_shapes, geometry_column, has_shapely
from narrows.model.table import NO_NUMBER, Table
from narrows.model.way_back import drawn_backwards

Floats = NDArray[np.float64]
GEOGRAPHIC = [("lon", "lat"), ("longitude", "latitude"), ("lng", "lat"), ("long", "lat")]
PLANAR = [("x", "y"), ("x_coord", "y_coord")]
_FROM_LINES = "places, from the ends of the lines,"


class Coordinates(NamedTuple):
    """By node number, with NaN for none. Unless their names say degrees, they are in the network's own system."""

    x: Floats
    y: Floats
    #: What messages call them.
    title: str
    is_lon_lat: bool = False


def pair_in(table: Table | None, pairs: list[tuple[str, str]]) -> tuple[str, str] | None:
    return next((pair for pair in pairs if table is not None and all(map(table.find, pair))), None)


def coordinates(net: NetworkData) -> Coordinates:
    pair = pair_in(net.nodes, GEOGRAPHIC)
    found = Coordinates(*_columns(net, pair), " and ".join(pair), True) if pair else own_coordinates(net)
    if found is None:
        raise InputError("The network has no coordinates. It needs a node table with the columns lon and lat.")
    return found


def own_coordinates(net: NetworkData) -> Coordinates | None:
    """In the network's own system. Points go before x and y, which GeoPandas leaves behind when it projects."""
    return net.lasting("coordinates", [COORDINATES], lambda: _own_coordinates(net))


def _own_coordinates(net: NetworkData) -> Coordinates | None:
    points, lines, pair = geometry_column(net.nodes), geometry_column(net.edges), pair_in(net.nodes, PLANAR)
    if pair is None and (points or lines) and not has_shapely():
        raise missing_extra("Coordinates from geometry", "maps")
    if points and has_shapely():
        x, y = places_of_points(column_shapes(net.node_column(points)[1])).T
        if np.isfinite(x).any():
            return Coordinates(x, y, "points")
    if pair is not None:
        return Coordinates(*_columns(net, pair), " and ".join(pair))
    if lines is None:
        return None
    ends, count = ends_of(column_shapes(net.edges.columns[lines])), net.graph.edge_count
    ends = np.where(drawn_backwards(net.edges, net.source_column)[:, None], ends[:, ::-1], ends)
    is_drawn = np.isfinite(ends).all(axis=1)
    nodes = np.column_stack([net.graph.tail[:count], net.graph.head[:count]])[is_drawn]
    places = np.full(net.graph.node_count, complex(np.nan, np.nan))
    numbers, chosen = first_placings(nodes, ends[is_drawn])
    places[numbers] = ends[is_drawn].ravel()[chosen]
    return Coordinates(places.real, places.imag, _FROM_LINES) if is_drawn.any() else None


def _columns(net: NetworkData, pair: tuple[str, str]) -> tuple[Floats, Floats]:
    values = []
    for name, column in map(net.node_column, pair):
        numbers, is_missing = column.values, False if column.missing is None else column.missing
        if column.kind not in ("integer", "decimal"):
            labels = [False, True] if column.labels is None else column.labels
            numbers = np.array([*map(_number, labels), np.nan])[column.values.astype(np.intp)]
            for node in np.flatnonzero(np.where(is_missing, False, np.isinf(numbers)))[:1].tolist():
                found = quoted(column.item(node))
                raise InputError(f"{net.node_place(node)}: {quoted(name)} is {found}, which is not a number.")
        values.append(np.where(is_missing, np.nan, numbers))
    return values[0], values[1]


def _number(label: Any) -> float:
    """Infinite for a cell that is no number."""
    if str(label).strip().lower() in ("", *NO_NUMBER):
        return np.nan
    try:
        return float(str(label))
    except ValueError:
        return np.inf


def degrees(net: NetworkData) -> tuple[Floats, Floats]:
    """Each node's longitude and latitude; NaN where it has none."""
    x, y, title, is_lon_lat = coordinates(net)
    crs = None if is_lon_lat else net.metadata.crs
    lons, lats = (x, y) if crs is None else unprojected(x, y, crs)
    is_off = (np.abs(lons) > 360) | (np.abs(lats) > 90)
    if is_lon_lat and is_off.any():
        node = int(is_off.argmax())
        raise InputError(
            f"{net.node_place(node)}: its {title} are {x[node]:.15g} and {y[node]:.15g}, which are not degrees."
        )
    if is_off.any():
        cause = "their coordinate system is not known" if crs is None else f"they are not on the Earth in {quoted(crs)}"
        raise InputError(f"The nodes' {title} are not degrees, and {cause}. Add the columns lon and lat.")
    return lons, lats


def sure_degrees(net: NetworkData) -> tuple[Floats, Floats]:
    """For maps. Small numbers in an unknown system may be degrees, but not if they look like a plan or a diagram."""
    lons, lats = degrees(net)
    _, _, title, is_lon_lat = coordinates(net)
    if not is_lon_lat and net.metadata.crs is None and _is_a_plane(net, lons, lats, title == _FROM_LINES):
        raise InputError(
            f"The nodes' {title} do not look like degrees, and their coordinate system is not known. "
            "If they are degrees, give them as the node columns lon and lat."
        )
    return lons, lats


def check_degrees(net: NetworkData) -> None:
    """Raise the error of ``sure_degrees``, if it has one. A network that has passed is not checked again."""

    def passes() -> bool:
        sure_degrees(net)
        return True

    net.cache.keep("has sure degrees", passes)


def _is_a_plane(net: NetworkData, x: Floats, y: Floats, is_drawn: bool) -> bool:
    """Whole numbers; or all near (0, 0), which is open sea; or long edges, drawn or measured in the same unit."""
    values = np.concatenate([x, y])
    values = values[np.isfinite(values)]
    if (values == np.rint(values)).all() or np.abs(values).max() <= 4:
        return True
    tail, head = net.graph.tail[: net.graph.edge_count], net.graph.head[: net.graph.edge_count]
    spans = np.hypot(x[tail] - x[head], y[tail] - y[head])
    is_telling = spans > 0
    if not is_telling.any() or np.median(spans[is_telling]) < 0.5:
        return False
    names = filter(None, map(net.edges.find, ("length_xy", "length", "distance")))
    lengths = [column.values for name in names if (column := net.edges.columns[name]).labels is None]
    return is_drawn or any(0.9 < np.median(each[is_telling] / spans[is_telling]) < 5 for each in lengths)


def is_wgs84(crs: str) -> bool:
    return crs.lower().removeprefix("epsg:") in ("4326", "ogc:crs84")


def unprojected(x: Floats, y: Floats, crs: str, direction: str = "FORWARD") -> tuple[Floats, Floats]:
    """Longitudes and latitudes; or, with the direction "INVERSE", the way from them into the system."""
    if is_wgs84(crs):
        return x, y
    try:
        import pyproj
    except ImportError:
        raise missing_extra("Projected coordinates", "maps") from None
    try:
        transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
        lons, lats = transformer.transform(x.tolist(), y.tolist(), direction=direction)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"The coordinate system {quoted(crs)} is not known. Add the node columns lon and lat."
        ) from None
    is_placed = np.isfinite(x + y)
    return np.where(is_placed, lons, np.nan), np.where(is_placed, lats, np.nan)
