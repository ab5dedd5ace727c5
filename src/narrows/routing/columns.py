"""The columns of result tables. Their types depend on the query alone, so every part of a batch has the same."""

from collections.abc import Hashable, Sequence

import polars as pl

from narrows.model.network_data import NetworkData
from narrows.query.criterion import Criterion
from narrows.query.scales import Linear


def number_column(criterion: Criterion, values: Sequence[int | float | None]) -> pl.Series:
    scale = criterion.scale
    is_whole = isinstance(scale, Linear) and scale.step.denominator == 1 and scale.step > 0
    if is_whole and scale.value(0) > -(2**63) and scale.value(criterion.most) < 2**63:
        return pl.Series(values, dtype=pl.Int64)
    return pl.Series([None if value is None else float(value) for value in values], dtype=pl.Float64)


def id_type(net: NetworkData) -> type[pl.DataType]:
    ids = net.ids.ids
    if ids.dtype != object:
        return pl.Int64
    return net.cache.get("id type", lambda: pl.String if all(isinstance(id, str) for id in ids) else pl.Object, 0)


def id_column(net: NetworkData, ids: Sequence[Hashable]) -> pl.Series:
    return pl.Series(ids, dtype=id_type(net))


def result_name(name: str, taken: Sequence[str]) -> str:
    """A result's column gives way to one of the same name that is already there."""
    while name in taken:
        name = f"route_{name}"
    return name
