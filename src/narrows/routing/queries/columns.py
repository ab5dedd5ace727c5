"""The columns of result tables. Their types depend on the query alone, so every part of a batch has the same."""

from collections.abc import Hashable, Sequence

import numpy as np
import polars as pl

from narrows.kernels import LARGEST
from narrows.model.network_data import NetworkData
from narrows.query.criterion import Criterion
from narrows.query.numbers import Wholes
from narrows.query.scales import Linear, Ranked
from narrows.routing.query import Query


def _is_whole(query: Query, criterion: Criterion) -> bool:
    scale, most = criterion.scale, criterion.most * (1 if criterion.is_bottleneck else query.repeats)
    if not isinstance(scale, Linear) or scale.step.denominator > 1 or scale.more_is_better or criterion.error:
        return False
    is_checked = criterion.is_integer and criterion is query.criteria[0]  # Beyond 64 bits it is refused.
    return is_checked or (most <= LARGEST and scale.value(0) > -(2**63) and scale.value(most) < 2**63)


def number_column(query: Query, criterion: Criterion, values: Sequence[int | float | None]) -> pl.Series:
    if _is_whole(query, criterion):
        return pl.Series(values, dtype=pl.Int64)
    return float_column(values)


def float_column(values: Sequence[int | float | None]) -> pl.Series:
    return pl.Series([None if value is None else float(value) for value in values], dtype=pl.Float64)


def totals_column(query: Query, text: str, criterion: Criterion, scale: Linear | Ranked, units: Wholes) -> pl.Series:
    for end in (units.min(), units.max()) if len(units) else ():
        criterion.reported(scale.value(int(end)), text, criterion is query.criteria[0])
    if isinstance(scale, Linear) and _is_whole(query, criterion):
        times, over = scale.step.as_integer_ratio()
        fits = max(abs(scale.offset), times) < LARGEST
        return pl.Series((((units if fits else units.astype(object)) + scale.offset) * times // over).astype(np.int64))
    return pl.Series(scale.floats(units))


def id_type(net: NetworkData) -> type[pl.DataType]:
    ids = net.ids.ids
    if ids.dtype != object:
        return pl.Int64
    return net.original.cache.get(
        "id type", lambda: pl.String if all(isinstance(id, str) for id in ids) else pl.Object, 0
    )


def id_column(net: NetworkData, ids: Sequence[Hashable]) -> pl.Series:
    return pl.Series(ids, dtype=id_type(net))


def result_name(name: str, taken: Sequence[str]) -> str:
    """A result's column gives way to one of the same name that is already there."""
    while name in taken:
        name = f"route_{name}"
    return name
