"""A ranking of failures as a table, as JSON and as lines."""

from typing import TYPE_CHECKING, Any

import numpy as np

from narrows.geo.failure_names import has_titles, titles_of
from narrows.geo.lines import Layout
from narrows.outputs.geometry import Geometry, as_geometry, edge_lines

if TYPE_CHECKING:
    from narrows.designing.losses import LossesRecord


def failed_rows(losses: "LossesRecord") -> list[list[int]]:
    """The rows that each failure closes, worst first."""
    return [losses.failures.rows(failure).tolist() for failure in losses.order.tolist()]


def loss_columns(losses: "LossesRecord") -> dict[str, list[Any]]:
    """A row for each failure. Only an edge has ends, and only a node has demand of its own."""
    from narrows.designing.record import tidy

    net, demands = losses.net, losses.demands
    columns: dict[str, list[Any]] = {"failed": [label for _, label in losses.failed], "lost": list(losses.lost)}
    columns["kind"] = [kind for kind, _ in losses.failed]
    if has_titles(net):
        columns["name"] = titles_of(losses.failures, losses.order)
    rows = failed_rows(losses)
    for name, nodes in (("from", net.graph.tail), ("to", net.graph.head)):
        ends = net.ids.ids[nodes[: net.graph.edge_count]].tolist()
        columns[name] = [
            ends[own[0]] if kind == "edge" else None for kind, own in zip(columns["kind"], rows, strict=True)
        ]
    columns["edges"] = rows
    if losses.failures.kind == "node":
        ends_of_demands = np.append(demands.sources, demands.targets)
        at_nodes = np.bincount(ends_of_demands, np.tile(demands.amounts, 2), len(losses.failures))
        columns["at_node"] = tidy(at_nodes[losses.order])
    return columns


def loss_fields(losses: "LossesRecord") -> dict[str, Any]:
    columns = loss_columns(losses)
    fields = {name: getattr(losses, name) for name in ("status", "reason", "total", "base_lost")}
    fields["failures"] = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return fields | ({"notes": losses.notes} if losses.notes else {})


def loss_geometries(losses: "LossesRecord", layout: Layout) -> list[Geometry]:
    """For each failure, the lines of the edges that it closes."""
    lines = edge_lines(losses.net, layout, range(losses.net.graph.edge_count))
    geometries: list[Geometry] = []
    for rows in failed_rows(losses):
        parts: list[Any] = []
        for shape in filter(None, (as_geometry(lines[row], layout) for row in rows)):
            parts += [shape["coordinates"]] if shape["type"] == "LineString" else shape["coordinates"]
        if len(parts) == 1:
            geometries.append({"type": "LineString", "coordinates": parts[0]})
        else:
            geometries.append({"type": "MultiLineString", "coordinates": parts} if parts else None)
    return geometries
