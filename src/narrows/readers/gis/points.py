"""The node table of a layer of lines: its lines' ends, with the columns of a table or of a layer of points."""

import warnings

import numpy as np
import shapely

from narrows.errors import InputError, quoted
from narrows.geo.coordinates import GEOGRAPHIC, PLANAR, Floats, pair_in
from narrows.geo.line_ends import places_of_points
from narrows.geo.sphere import great_circle
from narrows.model import headers
from narrows.model.convert import from_objects
from narrows.model.shapes import column_shapes, geometry_column, shape_column
from narrows.model.table import Column, Table, free_name
from narrows.readers.gis.join import MOST_METRES_OFF
from narrows.readers.gis.layer import Layer
from narrows.readers.gis.lines import Plane


def point_table(layer: Layer) -> Table:
    """A layer of points as a node table, with their coordinates as columns."""
    shapes = layer.shapes
    for row in np.flatnonzero(shapely.get_num_coordinates(shapes) > 1)[:1].tolist():
        raise layer.error(row, f"it is a {quoted(shapes[row].geom_type)}, but a node is a point.")
    table = Table(layer.columns, layer.origin, layer.locate)
    name = free_name("geometry", layer.columns)
    table = table.with_columns({name: shape_column(shapes.tolist())})
    table.geometry, table.crs = name, layer.crs
    return with_places(table, None, keeps_geometry=False)


def with_places(nodes: Table, crs: str | None, keeps_geometry: bool = True) -> Table:
    """Its points as the columns lon and lat, or x and y if they are not on the Earth. ``crs`` is the lines' own."""
    name = geometry_column(nodes)
    if name is None:
        return nodes
    shapes = column_shapes(nodes.columns[name])
    plane = Plane.of(nodes.crs or crs, nodes.origin)
    points = plane.placed(places_of_points(shapes), nodes.place)
    if not keeps_geometry:
        nodes = nodes.without(name)
    if plane.on_earth and pair_in(nodes, GEOGRAPHIC):
        return nodes
    return nodes.with_columns(place_columns(points, plane))


def place_columns(points: Floats, plane: Plane) -> dict[str, Column]:
    names = ("lon", "lat") if plane.on_earth else ("x", "y")
    return {name: Column(np.nan_to_num(at), np.isnan(at)) for name, at in zip(names, points.T, strict=True)}


def places_of(nodes: Table | None, plane: Plane) -> Floats | None:
    """As the lines' ends are given: in degrees on the Earth. NaN for a node that has none."""
    if nodes is None:
        return None
    pair = pair_in(nodes, GEOGRAPHIC if plane.on_earth else PLANAR) or pair_in(nodes, PLANAR)
    columns = [nodes.columns[nodes.resolve(name)] for name in pair or ()]
    if not columns or any(column.labels is not None for column in columns):
        return None
    points = np.column_stack([np.where(c.missing is not None and c.missing, np.nan, c.values) for c in columns])
    if pair in GEOGRAPHIC:
        return points
    try:
        return plane.placed(points, nodes.place)
    except InputError:
        return None


def ids_by_place(ends: Floats, nodes: Table, places: Floats, tolerance: float) -> tuple[Column, Table]:
    """For each distinct line end, the id of the point that lies on it or else a new one; and the points, with ids."""
    known = np.flatnonzero(np.isfinite(places).all(axis=1))
    tree = shapely.STRtree(np.asarray(shapely.points(ends)))
    found, nearest = tree.query_nearest(shapely.points(places[known]), tolerance, all_matches=False)
    nearest, first = np.unique(nearest, return_index=True)
    rows = known[found[first]]
    if nodes.length and not len(rows):
        raise InputError(
            f"{nodes.origin}: no point is within 20 cm of a line's end. Snap the points to the lines, or give the "
            "lines id columns."
        )
    if loose := sorted(set(range(nodes.length)).difference(rows.tolist())):
        warnings.warn(
            f"{nodes.place(loose[0])}: this point is at no line's end, or shares it with an earlier point, so no edge "
            f"reaches it ({len(loose):,} in all).",
            stacklevel=2,
        )
    keys = headers.key_column(nodes.columns)
    if not keys:
        numbers = np.empty(nodes.length, np.int64)
        numbers[rows], numbers[loose] = nearest, len(ends) + np.arange(len(loose))
        return Column(np.arange(len(ends))), nodes.with_columns({"id": Column(numbers)})
    own = nodes.columns[keys[0]].to_list()
    if None in own:
        raise InputError(f"{nodes.place(own.index(None))}: {quoted(keys[0])} is empty; it needs a node id.")
    is_text = any(isinstance(node, str) for node in own)
    taken = [
        int(node) for node in own if isinstance(node, (int, float)) or (str(node).isdecimal() and str(node).isascii())
    ]
    ids, fresh = dict(zip(nearest.tolist(), rows.tolist(), strict=True)), max(taken, default=-1) + 1
    new = iter(map(str if is_text else int, range(fresh, fresh + len(ends))))
    return from_objects([own[ids[end]] if end in ids else next(new) for end in range(len(ends))]), nodes


def merged(own: Table, given: Table | None, plane: Plane) -> tuple[Table, str]:
    """The given table and then the nodes that it lacks; and its key. Its own places go before the lines' ends."""
    if given is None:
        return own, "id"
    key = next(iter(headers.key_column(given.columns)), None) or given.resolve(
        "id", " A node table needs one for its ids."
    )
    ours = own.columns["id"].to_list()
    by_text = {_text(node): row for row, node in enumerate(ours)}
    theirs = given.columns[key].to_list()
    rows = [by_text.get(_text(node), -1) for node in theirs]
    if given.length and max(rows) < 0:
        raise InputError(f"{given.origin}: no {quoted(key)} is a node of {own.origin}, such as {quoted(ours[0])}.")
    if plane.on_earth and (places := places_of(given, plane)) is not None:
        drawn = [own.columns[name].values[rows] for name in ("lon", "lat")]
        is_far = (np.array(rows) >= 0) & (great_circle(*drawn, *places.T) > MOST_METRES_OFF)
        for row in np.flatnonzero(is_far)[:1].tolist():
            warnings.warn(
                f"{given.place(row)}: node {quoted(theirs[row])} lies far from where its lines end ({is_far.sum():,} "
                "in all). Routes follow the ids.",
                stacklevel=2,
            )
    others = sorted(set(range(own.length)).difference(rows))
    ids = [node if row < 0 else ours[row] for node, row in zip(theirs, rows, strict=True)] + [
        ours[row] for row in others
    ]
    order = np.append(np.arange(given.length), np.full(len(others), -1))
    columns = {"id": from_objects(ids)}
    for name, column in own.columns.items():
        if name != "id":
            cells = column.take(np.array(rows + others, np.intp)).to_list()
            stated = given.columns[found].take(order).to_list() if (found := given.find(name)) else cells
            columns[name] = from_objects(
                [end if cell is None else cell for cell, end in zip(stated, cells, strict=True)]
            )
    for name, column in given.columns.items():
        if name.lower() not in columns:
            columns[name] = column.take(order)
    return given.of_rows(order, columns), "id"


def _text(node: object) -> str:
    return str(int(node) if isinstance(node, float) and node.is_integer() else node)
