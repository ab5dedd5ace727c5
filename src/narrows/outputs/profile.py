"""How a route's measures build up along it."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from narrows.geo.coordinates import Floats
from narrows.geo.lines import given_layout
from narrows.geo.sphere import great_circle
from narrows.kernels import WHOLE
from narrows.model.height_profiles import HeightProfiles
from narrows.model.metadata import METRES, OSMNX, SECONDS, SLOPE
from narrows.model.variation import Curve
from narrows.model.walks import Walks
from narrows.outputs.fields import net_of
from narrows.outputs.geometry import edge_lines, parts_of
from narrows.query.amounts import CLOCKS
from narrows.query.formulas import values_along
from narrows.routing.records import RouteRecord

#: For a unit: from which value a chart takes another, and that one with its factor.
_LARGER = [
    (SECONDS, 3 * 3600, "h", 1 / 3600),
    (SECONDS, 150, "min", 1 / 60),
    (METRES, 2000, "km", 0.001),
    (SLOPE, 0, "%", 100),
]


def running_totals(route: RouteRecord, text: str) -> list[int | float]:
    """One of the query's measures after each edge: a total so far, or the worst so far."""
    criterion, positions = route.query.by_text[text], np.arange(len(route.arcs), dtype=np.int32)
    totals = criterion.totals_along(Walks(positions - np.int32(1), route.searched_walk, positions))
    return criterion.all_reported(*totals, text, False)


def edge_values(route: RouteRecord, text: str) -> list[int | float]:
    """Each edge's own value, for one of the query's measures that is a lone ``max`` or ``min``."""
    criterion = route.query.by_text[text]
    return criterion.scale.plain(criterion.step_costs(0, route.searched_walk).tolist())


def column_along(route: RouteRecord, name: str) -> Floats | None:
    """A column's value on the travelled part of each edge, and NaN where it is missing. None if it holds no numbers."""
    net = net_of(route)
    if name not in net.edges.columns:
        return None
    if net.differs_by_direction(name):
        column = net.arc_column(name).take(route.arcs)
    else:
        column = net.edges.columns[name].take(np.array(route.edges, np.intp))
    if column.labels is not None:
        return None
    values = column.values.astype(np.float64)
    for position, value in values_along(net, name, route.walk).items():
        if value is not None:
            values[position] = value
    return values if column.missing is None else np.where(column.missing, np.nan, values)


def bottlenecks(route: RouteRecord) -> dict[str, int]:
    """For each measure of the query with a ``max`` or a ``min``, the place in ``edges`` of its first worst edge."""
    criteria = route.query.by_text.items() if route.edges else ()
    places = {}
    for text, criterion in criteria:
        for each in criterion.exact.resources:
            if not each.is_sum:
                places[text] = int(criterion.exact.costs(each, route.searched_walk).argmax())
    return places


def metres_along(route: RouteRecord) -> Floats | None:
    """To each of its nodes, if that is known: by ``length`` if it plainly counts metres, or else by the lines."""
    net, stated = net_of(route), None
    if (name := net.edges.find("length")) and name not in net.metadata.repeated:
        column = net.edges.columns[name].take(np.array(route.edges, np.intp))
        if column.labels is None and column.missing is None and ((column.values >= 0) & (column.values < np.inf)).all():
            stated = np.append(0, (column.values * (route.shares or 1.0)).cumsum())
        if stated is not None and net.metadata.units.get(name) == METRES:
            return stated
    layout = given_layout(net)
    if layout is None or not layout.is_geographic:
        return None
    lines = parts_of(edge_lines(net, layout, route.arcs.tolist()), route.spans, layout)
    metres = np.cumsum([0, *(great_circle(*line[:-1].T, *line[1:].T).sum() for line in lines)])
    if not metres[-1] > 0:
        return None
    return stated if stated is not None and 0.8 < stated[-1] / metres[-1] < 2 else metres


class Axis(NamedTuple):
    """A chart's values are those of a measure times ``factor``."""

    name: str
    unit: str | None
    factor: float

    @classmethod
    def of(cls, name: str, unit: str | None, values: Iterable[float]) -> "Axis":
        most = max((abs(value) for value in values if math.isfinite(value)), default=0)
        unit = "s after midnight" if CLOCKS.get(unit or "") == 1 else None if unit in CLOCKS else unit
        fitting = ((larger, factor) for own, least, larger, factor in _LARGER if own == unit and most >= least)
        return cls(name, *next(fitting, (unit, 1)))

    @property
    def label(self) -> str:
        return self.told("")

    def told(self, remark: str) -> str:
        notes = "; ".join(filter(None, (self.unit, remark)))
        return f"{self.name} ({notes})" if notes else self.name


def course_of(route: RouteRecord) -> tuple[str, Floats] | None:
    """What charts run along, and each node's place there: the distance, or else a sum that grows on nearly every edge.

    None if the count of edges must do.
    """
    if (metres := metres_along(route)) is not None:
        axis = Axis.of("distance", METRES, [metres[-1]])
        return axis.label, metres * axis.factor
    for text, criterion in route.query.by_text.items() if len(route.query.by_text) > 1 or route.charges else ():
        totals = np.array([0, *running_totals(route, text)], np.float64)
        if criterion.is_sum and np.count_nonzero(np.diff(totals)) >= 0.9 * len(route.edges):
            return f"{text} along the route", totals
    return None


def charted(route: RouteRecord) -> list[str]:
    """The limited measures; and the objective, unless there are others and it grows evenly along the course."""
    objective, texts = route.request.objectives[0].text, [limit.measure.text for limit, _ in route.limits]
    is_plain = False
    if (texts or route.charges) and route.query.objective.is_sum and (course := course_of(route)) is not None:
        totals = np.array([0, *running_totals(route, objective)], np.float64)
        is_plain = np.abs(totals / (totals[-1] or 1) - course[1] / (course[1][-1] or 1)).max() < 0.2
    return list(dict.fromkeys([objective] * (not is_plain) + texts))


def height_unit(route: RouteRecord) -> str | None:
    """That of ``climb``, which comes with the elevations."""
    net = net_of(route)
    return METRES if net.metadata.convention == OSMNX else net.metadata.units.get("climb")


def height_label(route: RouteRecord) -> str:
    return Axis("elevation", height_unit(route), 1).label


def elevations(route: RouteRecord) -> Floats | None:
    """At each of its nodes, or at the places that stand for them; NaN for a void. None if there is no profile."""
    net = net_of(route)
    if net.nodes is None or not net.nodes.find("elevation") or not route.edges:
        return None
    column = net.node_column("elevation")[1]
    if column.labels is not None:
        return None
    heights = np.where(False if column.missing is None else column.missing, np.nan, column.values)
    tails, heads = heights[net.graph.tail[route.arcs]], heights[net.graph.head[route.arcs]]
    starts, ends = np.transpose(route.spans or [(0, 1)] * len(route.edges))
    found = np.append(
        tails[0] + starts[0] * (heads[0] - tails[0]), np.where(ends == 1, heads, tails + ends * (heads - tails))
    )
    for position, (_, own_heights) in _profiles_along(route).items():
        if starts[position] > 0:
            found[position] = own_heights[0]
        if ends[position] < 1:
            found[position + 1] = own_heights[-1]
    return found if np.isfinite(found).sum() > 1 else None


def ground_along(route: RouteRecord, heights: Floats) -> list[tuple[Floats, Floats]]:
    """For each edge: shares of the part travelled, and the heights there. ``heights`` are its ``elevations``."""
    profiles, ends = _profiles_along(route), np.array([0.0, 1.0])
    return [profiles.get(position) or (ends, heights[position : position + 2]) for position in range(len(route.edges))]


def steepest_share(route: RouteRecord, position: int) -> float:
    """How far along the travelled part of one of its edges the ground climbs most steeply. A half if it is even."""
    profile = _profiles_along(route).get(position)
    if profile is None:
        return 0.5
    shares, heights = profile
    rises = np.diff(heights) / np.diff(shares).clip(min=1e-9)
    first = int(np.nan_to_num(rises, nan=-np.inf).argmax())
    return float(shares[first : first + 2].mean())


def _profiles_along(route: RouteRecord) -> dict[int, tuple[Floats, Floats]]:
    """``ground_along``, by position, for the edges that ``with_elevation`` found not to be straight."""
    curve = net_of(route).metadata.variations.get("climb")
    if not isinstance(curve, Curve) or not isinstance(curve.along, HeightProfiles):
        return {}
    profiles, found = curve.along, {}
    for position, (arc, span) in enumerate(zip(route.arcs.tolist(), route.walk.all_spans() / WHOLE, strict=True)):
        number = curve.numbers.item(arc)
        if number < 0:
            continue
        points = slice(*profiles.first[number : number + 2])
        shares, heights = profiles.shares[points], profiles.heights[points]
        if curve.is_against[arc]:
            shares, heights = 1 - shares[::-1], heights[::-1]
        taken = np.concatenate([span[:1], shares[(shares > span[0]) & (shares < span[1])], span[1:]])
        found[position] = (taken - span[0]) / (span[1] - span[0]), np.interp(taken, shares, heights)
    return found
