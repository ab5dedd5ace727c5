"""A layer of lines as a network: an edge for each line, or for each piece of one."""

import re
import warnings

import numpy as np

from narrows.errors import InputError
from narrows.geo.coordinates import GEOGRAPHIC, PLANAR, Floats, pair_in
from narrows.geo.line_ends import ends_of
from narrows.model import conventions
from narrows.model.contents import Contents
from narrows.model.convert import concatenate, from_objects, to_column
from narrows.model.metadata import METRES, Metadata
from narrows.model.shapes import column_shapes, geometry_column
from narrows.model.table import Column, Table, free_name
from narrows.model.way_back import drawn_backwards
from narrows.query.cells import spelled
from narrows.readers.formats import Options
from narrows.readers.gis import points, splitting
from narrows.readers.gis.join import by_ids, by_points, warn_of_contradictions
from narrows.readers.gis.layer import Layer
from narrows.readers.gis.lines import Lines, Plane, lengths_of, single_lines

#: The usual names of totals over a line. A piece gets its share of them.
_TOTAL = re.compile(
    r"(?i)(reverse_|travel_?|free_flow_|shape_+|st_|[abft]{2}_)?"
    r"(len(g|gth)?|dist(ance)?|time|duration|cost|seconds|minutes|met(er|re)s|km|miles)"
    r"(_?(m|km|mi|ft|s|sec|min|h|ab|ba))?|reverse_(co|_[0-9])|travel_t(im|_1)"
)


def contents_of(layer: Layer, nodes: Table | None, options: Options) -> Contents:
    table, plane = Table(layer.columns, layer.origin, layer.locate), Plane.of(layer.crs, layer.origin)
    table.length = len(layer.shapes)
    drawn, metadata = single_lines(layer, plane), Metadata()
    lines, plane = plane.lines(drawn, table.place), plane.sized_for(drawn)
    nodes = nodes and points.with_places(nodes, layer.crs, keeps_geometry=False)
    ends = [] if options.join else _end_columns(table, options)
    if ends:
        joined = by_ids(table, ends, lines, plane)
        columns = table.columns | {ends[0]: joined.source, ends[1]: joined.target}
    else:
        places = points.places_of(nodes, plane)
        if options.join is None:
            splitting.warn_of_meetings(drawn, plane, table)
        elif options.join != "ends":
            stops = np.empty((0, 2)) if places is None else plane.unplaced(places[np.isfinite(places).all(axis=1)])
            table, drawn, metadata = _split(table, drawn, plane, stops, options.join)
            lines = plane.lines(drawn, table.place)
        joined = by_points(drawn, plane)
        if nodes is not None and places is not None:
            own = lines.end_points()[joined.first_ends]
            ids, nodes = points.ids_by_place(own, nodes, places, plane.placed_tolerance)
            joined = joined._replace(
                source=ids.take(joined.source.values), target=ids.take(joined.target.values), ids=ids
            )
        ends = [free_name(name, table.columns) for name in ("source", "target")]
        rows, both = np.arange(table.length), concatenate(joined.source, joined.target)
        shifts = table.length * drawn_backwards(table, "from")
        columns = {ends[0]: both.take(rows + shifts), ends[1]: both.take(rows + table.length - shifts)} | table.columns
    length = "length"
    if any(name.casefold() == length for name in columns):
        length = "length_m" if plane.on_earth else "length_xy"
    columns[(length := free_name(length, columns))] = Column(lines.lengths())
    metadata = metadata._replace(units={length: METRES}) if plane.on_earth else metadata
    edges = table.of_rows(None, columns | {(geometry := free_name("geometry", columns)): from_objects(lines.texts())})
    edges.geometry = geometry
    if not plane.on_earth:
        warnings.warn(
            f"{layer.origin} has no coordinate system on the Earth, so {length} is in the file's own units. "
            "For metres, save the layer with its coordinate system, or start its WKT with one, as in SRID=4326;",
            stacklevel=2,
        )
    at_ends = {"id": joined.ids} | points.place_columns(lines.end_points()[joined.first_ends], plane)
    node_table, key = points.merged(Table(at_ends, layer.origin), nodes, plane)
    return Contents(edges, node_table, ends[0], ends[1], True, key, metadata)


def from_table(edges: Table, nodes: Table | None, options: Options) -> Contents:
    name = str(geometry_column(edges))
    shapes = column_shapes(edges.columns[name])
    return contents_of(
        Layer(edges.origin, edges.without(name).columns, shapes, edges.crs, edges.locate), nodes, options
    )


def _end_columns(table: Table, options: Options) -> list[str]:
    ends = conventions.end_columns(table.columns, options.source, options.target)
    given = [name for name in (options.source, options.target) if name is not None]
    if given and not ends:
        for name in given:
            table.resolve(name)
        raise InputError(
            f"{table.origin}: name both ends, with source= (--source-column) and target= (--target-column)."
        )
    return ends


def _split(table: Table, drawn: Lines, plane: Plane, stops: Floats, join: str) -> tuple[Table, Lines, Metadata]:
    """Each piece has its line's columns, and its ``share`` of the line's length."""
    if join == "vertices":
        pieces, rows = splitting.at_vertices(drawn, plane, stops)
    else:
        pieces, rows = splitting.at_crossings(drawn, plane, stops, table)
    lengths = plane.lines(pieces, lambda piece: table.place(int(rows[piece]))).lengths()
    totals, counts = np.bincount(rows, lengths)[rows], np.bincount(rows)[rows]
    shares = np.divide(lengths, totals, out=1 / counts, where=totals > 0)
    columns, repeated = {}, []
    for name, whole in table.columns.items():
        columns[name] = column = whole.take(rows)
        if len(rows) == table.length:
            continue
        numbers = column if column.labels is None else spelled(column)
        is_unread = False if numbers.missing is None else numbers.missing
        if (
            _TOTAL.fullmatch(name)
            and column.kind != "boolean"
            and not np.any(is_unread & (True if column.missing is None else ~column.missing))
        ):
            # A negative value closes a direction, and stays as it is.
            columns[name] = Column(numbers.values * np.where(numbers.values > 0, shares, 1), column.missing)
        else:
            repeated.append(name)
    columns[free_name("feature", columns)] = Column(rows.astype(np.int64))
    columns[free_name("share", columns)] = Column(shares)
    return table.of_rows(rows, columns), pieces, Metadata(repeated=tuple(repeated))


def with_lengths(edges: Table, nodes: Table | None, ends: list[str]) -> tuple[Table, Table | None]:
    """A table with ids and geometry is checked as a layer is, but keeps its columns. Marked geometry gives a length."""
    plane, shapes = Plane.of(edges.crs, edges.origin), column_shapes(edges.columns[str(geometry_column(edges))])
    tips = ends_of(shapes)
    is_drawn = np.isfinite(tips).all(axis=1)
    if not is_drawn.any():
        return edges, nodes
    try:
        if edges.geometry is not None and not edges.find("length"):
            length = to_column(np.where(is_drawn, lengths_of(shapes, plane, edges.place), np.nan))
            edges = edges.with_columns({"length": length} if length else {})
        if is_drawn.all() and all(edges.columns[name].missing is None for name in ends):
            placed = plane.placed(tips.view(np.float64).reshape(-1, 2), lambda end: edges.place(end // 2))
            warn_of_contradictions(edges, ends, placed, plane)
    except InputError as error:  # Queries that need no places still work.
        warnings.warn(str(error), stacklevel=2)
    if edges.crs is None:
        return edges, nodes
    return edges, nodes and _in_degrees_if_apart(nodes, edges.crs, bool(np.nanmax(np.abs(tips)) > 1000))


def _in_degrees_if_apart(nodes: Table, crs: str | None, is_projected: bool) -> Table:
    """A network has one coordinate system, that of its lines. Nodes in another get the columns lon and lat."""
    if nodes.crs is not None:
        return nodes if nodes.crs == crs else points.with_places(nodes, None)
    pair = pair_in(nodes, PLANAR)
    if pair is None or not is_projected or geometry_column(nodes) or pair_in(nodes, GEOGRAPHIC):
        return nodes
    x, y = (nodes.columns[nodes.resolve(name)] for name in pair)
    is_small = x.labels is None and y.labels is None and (abs(x.values) <= 180).all() and (abs(y.values) <= 90).all()
    return nodes.with_columns({"lon": x, "lat": y}) if is_small else nodes
