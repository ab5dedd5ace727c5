"""A reach's areas: for each of some values, the polygon around the streets that are reached within it."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from narrows.errors import InputError, missing_extra, printable, quoted
from narrows.geo.coordinates import sure_degrees
from narrows.geo.streets import streets_of
from narrows.model.shapes import has_shapely
from narrows.outputs.amounts import number
from narrows.query.numbers import to_float
from narrows.routing.reached_streets import reached_stretches
from narrows.routing.records import ReachRecord


def checked_values(given: Any) -> list[float]:
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    for value in values:
        if isinstance(value, bool) or not isinstance(value, Real) or value != value:
            raise InputError(f"An area needs a value of the objective, such as 300; not {quoted(value)}.")
    if not has_shapely():
        raise missing_extra("Areas", "maps")
    return [
        int(value) if isinstance(value, np.integer) else value if isinstance(value, int) else to_float(value)
        for value in values
    ]


def with_areas(reach: ReachRecord, given: Any) -> ReachRecord:
    """Its outputs then show the areas, the smallest first."""
    values = [] if given is None else checked_values(given)
    values = sorted(set(values), reverse=reach.query.objectives[0].more_is_better)
    if not values:
        return reach
    from narrows.geo.areas import Reached, areas_around

    net = reach.query.net.original
    try:
        sure_degrees(net)
    except InputError as error:
        raise InputError(f"Areas need longitudes and latitudes. {error}") from None
    if reach.status != "optimal":
        raise InputError(f"This reach has no areas: {reach.reason}.")
    _warn_of_limits(reach, values[-1])
    streets, sign = streets_of(net), -1 if reach.query.objectives[0].more_is_better else 1
    places, levels = (
        np.column_stack([streets.layout.x, streets.layout.y])[reach.nodes],
        sign * reach.table["value"].to_numpy(),
    )
    is_source = np.isin(reach.nodes, reach.sources) & np.isfinite(places).all(axis=1)
    nested = [
        Reached(streets.parts(*own), streets.parts(*rest), places[is_source & (levels <= sign * value)])
        for value, (own, rest) in zip(values, reached_stretches(reach, values), strict=True)
    ]
    return replace(reach, areas=dict(zip(values, areas_around(nested), strict=True)))


def _warn_of_limits(reach: ReachRecord, widest: float) -> None:
    query, objective = reach.query, reach.query.objectives[0]
    for limit in query.limits:
        if limit.measure.key == objective.key and limit.is_fixed and math.isfinite(widest):
            bound = to_float(query.bound(limit))
            if widest < bound if objective.more_is_better else widest > bound:
                message = f"The limit {printable(limit.text)} holds in the area for {number(widest)} too."
                warnings.warn(message, stacklevel=4)
