"""Results as GeoJSON (RFC 7946), in longitude and latitude."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from narrows.errors import InputError
from narrows.geo.coordinates import Floats, sure_degrees
from narrows.geo.lines import Layout
from narrows.model.network_data import NetworkData
from narrows.model.shapes import geometry_column
from narrows.outputs.fields import net_of, plan_rows, to_columns
from narrows.outputs.geometry import edge_lines, parts_of
from narrows.outputs.json import to_json


def render(result: Any, ending: str) -> bytes:
    """A feature for each row of the result's table: a line for an edge or a front's route, a point for a node."""
    net, features = net_of(result), []
    drawn = ("geometry", (geometry_column(net.edges) or "geometry").lower())
    columns = {name: values for name, values in to_columns(result).items() if name.lower() not in drawn}
    for geometry, *values in zip(_geometries(result, net), *columns.values(), strict=True):
        features.append(
            {"type": "Feature", "geometry": geometry, "properties": dict(zip(columns, values, strict=True))}
        )
    notes = {"status": result.status, "reason": result.reason, "attribution": net.metadata.credit}
    return f"{to_json({'type': 'FeatureCollection', **notes, 'features': features})}\n".encode()


def _geometries(result: Any, net: NetworkData) -> Iterator[dict[str, Any] | None]:
    try:
        layout = Layout(*sure_degrees(net), is_geographic=True)
    except InputError as error:
        raise InputError(f"GeoJSON needs longitudes and latitudes. {error}") from None
    kind = result.kind
    if kind == "reach":
        nodes = np.array(list(map(net.ids.number, result.table["node"])), np.intp)
        yield from (_shape("Point", point) for point in np.column_stack([layout.x[nodes], layout.y[nodes]]))
    elif kind == "front":
        for route in result.routes:
            lines = parts_of(edge_lines(net, layout, route.arcs), route.spans, layout)
            yield _shape("LineString", np.concatenate([lines[0][:1], *(line[1:] for line in lines)])) if lines else None
    elif kind == "plan":
        yield from (_shape("LineString", line) for line in edge_lines(net, layout, plan_rows(result)))
    else:
        for route in [result] if kind == "route" else result.routes:
            lines = parts_of(edge_lines(net, layout, route.arcs), route.spans, layout)
            yield from (_shape("LineString", line) for line in lines)


def _shape(kind: str, points: Floats) -> dict[str, Any] | None:
    """A node with no place gives a feature with no geometry, and its row is kept."""
    if not np.isfinite(points).all():
        return None
    parts = [points] if kind == "Point" else _cut_at_antimeridian(points)
    if len(parts) > 1:
        return {"type": "MultiLineString", "coordinates": [part.round(7).tolist() for part in parts]}
    return {"type": kind, "coordinates": parts[0].round(7).tolist()}


def _cut_at_antimeridian(points: Floats) -> list[Floats]:
    """As RFC 7946 asks, with every longitude from -180 to 180."""
    lons = np.unwrap(points[:, 0], period=360)
    if np.abs(lons).max() <= 180:
        return [np.column_stack([lons, points[:, 1]])]
    parts: dict[tuple[int, int], list[Floats]] = {}
    run = (0, 0)
    for start, end in pairwise(np.column_stack([lons, points[:, 1]])):
        border = 180 + 360 * np.floor((max(start[0], end[0]) - 180) / 360)
        crosses = min(start[0], end[0]) < border < max(start[0], end[0])
        middle = [start + (end - start) * (border - start[0]) / (end[0] - start[0])] if crosses else []
        for one, other in pairwise([start, *middle, end]):
            turn = int(np.floor(((one[0] + other[0]) / 2 + 180) / 360))
            if (one != other).any():
                run = (run[0] + (turn != run[1]), turn)
                parts.setdefault(run, [one - (360 * turn, 0)]).append(other - (360 * turn, 0))
    return [np.array(part) for part in parts.values()] or [points]
