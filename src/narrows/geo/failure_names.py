"""What people call a failure: by its street and its coordinates on a map, and otherwise by its nodes."""

import numpy as np

from narrows.errors import quoted
from narrows.geo.lines import Layout, arc_lines
from narrows.geo.name_columns import STREET_NAMES, edge_words, node_names, street_layout
from narrows.model.failures import Failures, Indexes
from narrows.model.network_data import NetworkData


def failure_name(failures: Failures, failure: int) -> str:
    """Such as ``edge 3 ("A" to "B")``, ``duct "D2"`` or ``node 7 ("Mill Lane", @52.01005,4.3518)``."""
    net, label = failures.net, failures.label(failure)
    kind = failures.kind_of(failure)
    if kind == "risk":
        return f"{failures.column} {quoted(label)}"
    if kind == "edge":
        return edge_name(net, failures.rows(failure).item(0))
    title = titles_of(failures, np.array([failure]))[0]
    return f"node {quoted(label)}{_in_brackets(title, _node_coordinates(net, failure))}"


def edge_name(net: NetworkData, row: int) -> str:
    layout = street_layout(net)
    if layout is None:
        tail, head = (_called(net, nodes.item(row)) for nodes in (net.graph.tail, net.graph.head))
        return f"edge {row} ({tail} to {head})"
    street = edge_words(net, np.array([row]), *STREET_NAMES)[0]
    return f"edge {row}{_in_brackets(street, _middle_text(net, layout, row))}"


def located_node(net: NetworkData, node: int) -> str:
    """Its id; and on a map, where that says nothing, its coordinates too."""
    return f"{net.node_name(node)}{_in_brackets(None, _node_coordinates(net, node))}"


def has_titles(net: NetworkData) -> bool:
    """Whether its edges or nodes have names beside their ids."""
    return street_layout(net) is not None or node_names(net) is not None


def titles_of(failures: Failures, numbers: Indexes) -> list[str | None]:
    """For some failures, the streets that each closes; or with named nodes, its node or its ends. A risk has none."""
    net = failures.net
    if not has_titles(net):
        return [None] * len(numbers)
    is_map = street_layout(net) is not None
    all_rows = [failures.rows(failure) for failure in numbers.tolist()]
    rows = np.unique(np.concatenate([np.empty(0, np.intp), *all_rows]))
    streets = dict(zip(rows.tolist(), edge_words(net, rows, *STREET_NAMES), strict=True))
    titles = []
    for failure, own_rows in zip(numbers.tolist(), all_rows, strict=True):
        kind = failures.kind_of(failure)
        if kind == "risk":
            title = None
        elif is_map:
            names = dict.fromkeys(streets[row] for row in own_rows.tolist())
            title = " / ".join(filter(None, names)) or None
        elif kind == "node":
            title = _node_title(net, failure)
        else:
            title = ends_title(net, own_rows.item(0))
        titles.append(title)
    return titles


def ends_title(net: NetworkData, row: int) -> str:
    """Such as ``Oslo to Hamburg``."""
    ends = (nodes.item(row) for nodes in (net.graph.tail, net.graph.head))
    return " to ".join(_node_title(net, node) or str(net.node_id(node)) for node in ends)


def _node_title(net: NetworkData, node: int) -> str | None:
    column = node_names(net)
    title = None if column is None else net.node_column(column)[1].item(node)
    return None if title is None else str(title).strip() or None


def _called(net: NetworkData, node: int) -> str:
    title = _node_title(net, node)
    return net.node_name(node) if title is None else quoted(title)


def _node_coordinates(net: NetworkData, node: int) -> str | None:
    layout = street_layout(net)
    return None if layout is None else _coordinates_text(layout.x[node], layout.y[node])


def _middle_text(net: NetworkData, layout: Layout, row: int) -> str | None:
    points = arc_lines(net, layout, np.array([row])).points
    along = np.append(0, np.hypot(*np.diff(points, axis=0).T).cumsum())
    lon, lat = (float(np.interp(along[-1] / 2, along, values)) for values in points.T)
    return _coordinates_text(lon, lat)


def _coordinates_text(lon: float, lat: float) -> str | None:
    """Latitude first, as a place is written. A layout across the antimeridian has longitudes past 180."""
    if not np.isfinite(lon + lat):
        return None
    return f"@{lat:.5f},{lon - 360 if lon > 180 else lon:.5f}"


def _in_brackets(title: str | None, at: str | None) -> str:
    parts = [part for part in (title and quoted(title), at) if part]
    return f" ({', '.join(parts)})" if parts else ""
