"""A reach's areas: for each of some values, the polygon around the streets that are reached within it."""

import warnings
from collections.abc import Iterable
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from narrows.errors import InputError, missing_extra, quoted
from narrows.geo.coordinates import sure_degrees
from narrows.geo.streets import streets_of
from narrows.model.shapes import has_shapely
from narrows.outputs.amounts import number
from narrows.outputs.text import cap_of, is_beyond
from narrows.query.numbers import to_float
from narrows.routing.queries.reached_streets import reached_stretches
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
    values = sorted(set(values), reverse=reach.request.objectives[0].more_is_better)
    if not values:
        return reach
    from narrows.geo.areas import Reached, areas_around

    net = reach.request.net
    try:
        sure_degrees(net)
    except InputError as error:
        raise InputError(f"Areas need longitudes and latitudes. {error}") from None
    if reach.status != "optimal":
        raise InputError(f"This reach has no areas: {reach.reason}.")
    if (cap := cap_of(reach)) is not None and is_beyond(reach, values[-1], cap):
        warnings.warn(f"The limit of {number(cap)} holds in the area for {number(values[-1])} too.", stacklevel=4)
    streets, sign = streets_of(net), -1 if reach.request.objectives[0].more_is_better else 1
    places, levels = (
        np.column_stack([streets.layout.x, streets.layout.y])[reach.nodes],
        sign * reach.table["value"].to_numpy(),
    )
    is_placed = np.isfinite(places).all(axis=1)
    is_source = np.isin(reach.nodes, reach.sources) & is_placed
    if not is_placed.all():
        warnings.warn(f"Areas leave out the edges at nodes with no coordinates: {(~is_placed).sum():,}.", stacklevel=4)
    nested = [
        Reached(streets.parts(*own), streets.parts(*rest), places[is_source & (levels <= sign * value)])
        for value, (own, rest) in zip(values, reached_stretches(reach, values), strict=True)
    ]
    return replace(reach, areas=dict(zip(values, areas_around(nested), strict=True)))
