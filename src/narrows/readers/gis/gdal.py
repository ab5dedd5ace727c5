"""Reads a layer through pyogrio.

GDAL is only given a checked copy, under a plain name in a folder of its own. A user's path could read as an archive
or an address, and the copy's ending and first bytes leave only one driver to open it.
"""

import re
import warnings
from bisect import bisect_left
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import shapely
from numpy.typing import NDArray

from narrows.errors import InputError, printable
from narrows.model.convert import from_objects, to_column
from narrows.model.table import Column
from narrows.readers.gis.layer import Layer, feature

#: GDAL's remarks on a file that it has read in full.
_HARMLESS = re.compile("successfully parsed|user_version|application_id|may only be partially supported")


def read_layer(path: Path, origin: str, first_number: int, key: str | None = None, **options: Any) -> Layer:
    """Messages number a feature by GDAL's id for it, plus ``first_number``. That is also the column ``key``."""
    (meta, fids, wkb, fields), complaints = _read(path, origin, force_2d=True, **options)
    if complaints:
        row = _first_damaged(path, origin, len(fids), **options)
        raise _damaged(path, origin if row is None else f"{origin}, feature {fids[row] + first_number}", complaints[0])
    columns = {}
    for name, declared, values in zip(meta["fields"], meta["dtypes"], fields, strict=True):
        if values.dtype.kind == "f" and str(declared).startswith(("int", "bool")):
            # pyogrio turns a field with gaps into floats. Without the gaps it keeps the type.
            present = ~np.isnan(values)
            values = values[present]
            if np.abs(values).max(initial=0) >= 2**53:
                exact, _ = _read(path, origin, columns=[name], fids=fids[present], read_geometry=False, **options)
                (values,) = exact[3]
            columns[name] = _column(values.astype(declared)).take(np.where(present, np.cumsum(present) - 1, -1))
        else:
            columns[name] = _column(values)
    if wkb is None:
        raise InputError(f"{origin} has no geometry that can be read.")
    with np.errstate(invalid="ignore"):
        shapes = shapely.from_wkb(wkb, on_invalid="ignore")
    numbers = fids + first_number
    if key is not None:
        columns = {key: Column(numbers.astype(np.int64))} | columns
    return Layer(origin, columns, shapes, meta["crs"], partial(feature, numbers))


def _read(path: Path, origin: str, **options: Any) -> tuple[Any, list[str]]:
    """What pyogrio gives, and GDAL's complaints."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = pyogrio.raw.read(path, return_fids=True, datetime_as_string=True, **options)
        except UnicodeError:
            raise InputError(f"{origin} holds text that is not in the encoding that it declares.") from None
        except Exception as error:  # pyogrio's errors have no common base, and all mean the same.
            raise _damaged(path, origin, error) from None
    messages = [str(warning.message) for warning in caught if warning.category is RuntimeWarning]
    return result, [message for message in messages if not _HARMLESS.search(message)]


def _first_damaged(path: Path, origin: str, count: int, **options: Any) -> int | None:
    """The row that GDAL first complains of, found by halving, as it seldom says. None if it is the whole layer."""
    if not count or _read(path, origin, columns=[], max_features=1, **options)[1]:
        return None
    return bisect_left(range(1, count), True, key=lambda n: bool(_read(path, origin, max_features=n, **options)[1]))


def _damaged(path: Path, origin: str, cause: object) -> InputError:
    text = printable(str(cause).replace(str(path), path.name)[:300]).rstrip(".")
    return InputError(f"{origin}: the file is damaged or cut short ({text}).")


def _column(values: NDArray[Any]) -> Column:
    if values.dtype == object:
        return from_objects([value.hex() if isinstance(value, bytes) else value for value in values.tolist()])
    column = to_column(values)
    assert column is not None
    return column
