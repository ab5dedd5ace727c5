"""Copies users' sequences of values into our own columns, without importing their libraries."""

import numbers
import sys
from collections.abc import Hashable, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from narrows.errors import InputError, quoted
from narrows.model.table import Column, object_array
from narrows.model.values import Items, as_label


def to_column(values: Any) -> Column | None:
    """A column, or None if ``values`` is no one-dimensional sequence."""
    library = library_of(values)
    if hasattr(values, "columns"):
        return None
    if library == "polars" and hasattr(values, "dtype"):
        return from_polars(values)
    if library == "pandas" and hasattr(values, "dtype"):
        return _from_pandas(values)
    if library == "pyarrow" and hasattr(values, "null_count"):
        if hasattr(values.type, "index_type"):
            values = values.cast(values.type.value_type)
        plain = not values.null_count and sys.modules["pyarrow"].types.is_primitive(values.type)
        if plain or str(values.type) in ("float", "halffloat", "double"):
            return _from_numpy(values.to_numpy(zero_copy_only=False))
        if "float>" in str(values.type):
            return from_objects([cell if cell is None else np.array(cell, np.float32) for cell in values.to_pylist()])
        return from_objects(values.to_pylist())
    if isinstance(values, np.ndarray):
        return _from_numpy(values) if values.ndim == 1 else from_objects(list(values)) if values.ndim else None
    if isinstance(values, (str, bytes, Mapping, set, frozenset)) or not hasattr(values, "__iter__"):
        return None
    return from_objects(list(values))


def library_of(value: object) -> str:
    """The table library that defines the value's class or one of its bases."""
    names = [kind.__module__.partition(".")[0] for kind in type(value).__mro__]
    return next((name for name in names if name in ("pandas", "polars", "pyarrow", "networkx")), names[0])


def from_polars(series: Any) -> Column:
    import polars as pl

    missing = series.is_null().to_numpy() if series.null_count() else None
    if series.dtype in (pl.String, pl.Categorical, pl.Enum):
        text = series.cast(pl.String)
        distinct = text.drop_nulls().unique(maintain_order=True)
        codes = text.cast(pl.Enum(distinct)).to_physical().fill_null(0)
        return Column(codes.to_numpy().astype(np.int32), missing, object_array(distinct.to_list()))
    if series.dtype.is_float():
        return _from_numpy(series.to_numpy())
    if series.dtype == pl.Boolean:
        return Column(np.array(series.fill_null(False).to_numpy()), missing)
    if series.dtype.is_integer():
        narrowed = series.fill_null(0).cast(pl.Int64, strict=False)
        if not narrowed.null_count():
            return Column(np.array(narrowed.to_numpy()), missing)
    if getattr(series.dtype, "inner", None) == pl.Float32:
        return from_objects([cell if cell is None else np.array(cell, np.float32) for cell in series.to_list()])
    if isinstance(series.dtype, pl.Duration):
        return _from_numpy(series.to_numpy())
    return from_objects(series.to_list())


def _from_pandas(series: Any) -> Column:
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "biufm":
        return _from_numpy(series.to_numpy())
    # The type inside a categorical, a sparse or a nullable column. Intervals are no numbers.
    inner = getattr(getattr(series.dtype, "categories", None), "dtype", series.dtype)
    inner = inner if hasattr(inner, "closed") else getattr(inner, "subtype", getattr(inner, "numpy_dtype", inner))
    if isinstance(inner, np.dtype) and inner.kind == "f":
        return _from_numpy(series.to_numpy(dtype=inner, na_value=np.nan))
    return from_objects(series.to_numpy(dtype=object, na_value=None).tolist())


def _from_numpy(array: Any) -> Column:
    if hasattr(array, "mask"):
        return _from_numpy(array.filled(np.nan)) if array.dtype.kind == "f" else from_objects(array.tolist())
    array = np.asarray(array)
    kind = array.dtype.kind
    if kind == "b":
        return Column(np.array(array))
    if kind == "i" or (kind == "u" and array.max(initial=0) < 2**63):
        return Column(np.array(array, np.int64))
    if kind == "f":
        # A narrow float stands for its shortest decimal: 0.1, not 0.10000000149.
        values = np.array(array.astype(str) if array.itemsize < 8 else array, np.float64)
        if not np.isnan(values.min(initial=0)):
            return Column(values)
        missing = np.isnan(values)
        values[missing] = 0
        return Column(values, missing)
    if kind == "m":
        return _durations(array)
    if kind == "M":  # tolist() would turn some of these into bare integers.
        return from_objects([None if np.isnat(item) else str(item) for item in array])
    return from_objects(array.tolist())


def _durations(array: Any) -> Column:
    """Python's durations, which end at microseconds. With finer parts they become seconds at once."""
    missing = np.isnat(array)
    if np.datetime_data(array.dtype)[0] in ("Y", "M", "generic"):  # They have no one length.
        return from_objects([None if absent else str(item) for item, absent in zip(array, missing, strict=True)])
    distinct, places = np.unique(array[~missing], return_inverse=True)
    coarse = distinct.astype("m8[us]")
    if (coarse != distinct).any():
        return _from_numpy(array / np.timedelta64(1, "s"))
    column = Column(places.astype(np.int32), None, object_array(coarse.tolist()))
    return column.take(np.where(missing, -1, np.cumsum(~missing) - 1))


def from_objects(items: Sequence[Any]) -> Column:
    """The narrowest column that holds Python values; None, NaN and pandas' NA are missing."""
    kinds = set(map(type, items))
    missing = None
    if not kinds <= {int, bool, str}:
        missing = np.fromiter(map(_is_missing, items), np.bool_, len(items))
        items = [item for item, absent in zip(items, missing.tolist(), strict=True) if not absent]
        kinds = set(map(type, items))
    column = _durations(np.array(items)) if kinds == {np.timedelta64} else _numeric(items, kinds)
    if column is None:
        column = _labelled(items, kinds)
    if missing is None or not missing.any():
        return column
    return column.take(np.where(missing, -1, np.cumsum(~missing) - 1))


def _is_missing(item: object) -> bool:
    if isinstance(item, (float, np.floating)):
        return bool(item != item)
    if isinstance(item, Decimal):
        return item.is_nan()
    if isinstance(item, np.timedelta64):
        return bool(np.isnat(item))
    return item is None or type(item).__name__ in ("NAType", "NaTType")


def _numeric(items: Sequence[Any], kinds: set[type]) -> Column | None:
    try:
        if kinds and kinds <= {bool, np.bool_}:
            return Column(np.array(items, np.bool_))
        if np.timedelta64 in kinds or not all(issubclass(kind, (numbers.Real, Decimal)) for kind in kinds):
            return None
        if all(issubclass(kind, numbers.Integral) for kind in kinds):
            return Column(np.array(items if kinds <= {int} else list(map(int, items)), np.int64))
        if kinds & {np.float16, np.float32}:
            items = [str(item) if isinstance(item, np.floating) else item for item in items]
        values = np.array(items, np.float64)
    except OverflowError:
        return None
    large = np.flatnonzero(np.abs(values) >= 2**53).tolist()
    # A whole number that a float would change stays as it is, since it may be an id.
    if any(isinstance(items[row], (int, np.integer, Decimal)) and items[row] != float(values[row]) for row in large):
        return None
    return Column(values)


def _labelled(items: Sequence[Any], kinds: set[type]) -> Column:
    places: dict[Hashable, int] = {}
    if kinds <= {str, int, bytes}:
        codes = [places.setdefault(item, len(places)) for item in items]
        return Column(np.array(codes, np.int32), None, object_array(list(places)))
    # 1, 1.0 and True are equal, but each stays as it was given. So it is in lists, which their text tells apart.
    labels = list(map(as_label, items))
    keys: list[Any] = [(type(label), repr(label) if isinstance(label, Items) else label) for label in labels]
    codes = [places.setdefault(key, len(places)) for key in keys]
    return Column(np.array(codes, np.int32), None, object_array(list(dict(zip(codes, labels, strict=True)).values())))


def without_blanks(column: Column) -> Column:
    """Empty text becomes a missing value."""
    if column.labels is None or not any(isinstance(label, str) and not label for label in column.labels):
        return column
    return from_objects([None if isinstance(cell, str) and not cell else cell for cell in column.to_list()])


def attribute_columns(records: Sequence[Mapping[Any, Any]]) -> dict[str, Column]:
    """A column for each attribute that any record has."""
    columns = {}
    for name in dict.fromkeys(name for record in records for name in record):
        if str(name) in columns:
            raise InputError(f"The graph has two attributes that read as {quoted(str(name))}. Rename one.")
        columns[str(name)] = from_objects([record.get(name) for record in records])
    return columns


def concatenate(one: Column, other: Column) -> Column:
    if one is other:
        return one.take(np.tile(np.arange(len(one)), 2))
    if one.labels is not None or other.labels is not None:
        return from_objects(one.to_list() + other.to_list())
    missing = [np.zeros(len(column), np.bool_) if column.missing is None else column.missing for column in (one, other)]
    return Column(np.concatenate([one.values, other.values]), np.concatenate(missing))
