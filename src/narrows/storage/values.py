"""Python objects in JSON, such that each comes back equal and of the same type.

Text, true, false, null and small integers stand for themselves. Anything else is a list that starts with a tag.
"""

from collections.abc import Callable, Iterable
from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple
from uuid import UUID

import numpy as np

from narrows.errors import quoted
from narrows.model.shapes import has_shapely, is_shape, shapes_of
from narrows.model.values import Items
from narrows.storage.container import require, typed

_PLAIN = {str, bool, int, type(None)}
_NUMPY_NUMBERS = ("bool", "float16", "float32", "float64", *(f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)))


class Unstorable(Exception):
    """Holds the value that would not come back as it is."""


class _Form(NamedTuple):
    tag: str
    split: Callable[[Any], Iterable[Any]]
    join: Callable[..., Any]


def _clock(value: time | datetime) -> list[Any]:
    """The time of day; its zone as None, the name of an IANA zone, or an offset and a name; and its fold."""
    zone: Any = value.tzinfo
    if type(zone) is timezone:
        offset, name = zone.utcoffset(None), zone.tzname(None)
        zone = (offset,) if name == timezone(offset).tzname(None) else (offset, name)
    elif zone is not None:
        from zoneinfo import ZoneInfo

        if type(zone) is not ZoneInfo or zone.key is None:
            raise Unstorable(zone)
        zone = zone.key
    return [value.hour, value.minute, value.second, value.microsecond, zone, value.fold]


def _time(hour: int, minute: int, second: int, microsecond: int, zone: Any, fold: int) -> time:
    if isinstance(zone, str):
        from zoneinfo import ZoneInfo

        return time(hour, minute, second, microsecond, ZoneInfo(zone), fold=fold)
    return time(hour, minute, second, microsecond, None if zone is None else timezone(*zone), fold=fold)


def _numpy_form(name: str) -> _Form:
    return _Form(f"numpy.{name}", lambda value: [value.item()], lambda item: np.dtype(name).type(_single(item)))


def _shape(text: str) -> Any:
    """Without Shapely it stays WKB, which a network takes as geometry too."""
    data = bytes.fromhex(text)
    if not has_shapely():
        return data
    (shape,) = shapes_of([data])
    require(shape is not None, "a geometry is no WKB")
    return shape


def _single(item: object) -> object:
    require(type(item) in (bool, int, float), "a NumPy number holds no number")
    return item


#: By exact type: a subclass, such as a named tuple, would come back as its base. Tags are never changed or reused.
_FORMS: dict[type, _Form] = {
    int: _Form("int", lambda value: [hex(value)], lambda text: int(text, 16)),
    float: _Form("float", lambda value: [repr(value)], float),
    complex: _Form("complex", lambda value: [value.real, value.imag], complex),
    Decimal: _Form("decimal", lambda value: [str(value)], Decimal),
    Fraction: _Form("fraction", Fraction.as_integer_ratio, lambda top, bottom: Fraction(top, typed(bottom, int))),
    bytes: _Form("bytes", lambda value: [value.hex()], bytes.fromhex),
    tuple: _Form("tuple", iter, lambda *items: items),
    Items: _Form("list", iter, lambda *items: Items(items)),
    frozenset: _Form("frozenset", iter, lambda *items: frozenset(items)),
    UUID: _Form("uuid", lambda value: [value.hex], lambda text: UUID(typed(text, str))),
    date: _Form("date", lambda value: [value.year, value.month, value.day], date),
    time: _Form("time", _clock, _time),
    datetime: _Form("datetime", lambda value: [value.date(), value.timetz()], datetime.combine),
    timedelta: _Form("timedelta", lambda value: [value.days, value.seconds, value.microseconds], timedelta),
    np.str_: _Form("numpy.str", lambda value: [str.__str__(value)], lambda text: np.str_(typed(text, str))),
} | {np.dtype(name).type: _numpy_form(name) for name in _NUMPY_NUMBERS}
_SHAPE = _Form("geometry", lambda shape: [shape.wkb_hex], _shape)
_BY_TAG = {form.tag: form for form in (*_FORMS.values(), _SHAPE)}


def encode(value: Any) -> Any:
    kind = type(value)
    if kind in _PLAIN and (kind is not int or abs(value) < 2**53):
        return value
    if is_shape(value) and kind.__module__.startswith("shapely."):
        return [_SHAPE.tag, *_SHAPE.split(value)]
    if kind not in _FORMS or value != value:  # NaN equals no copy of itself, so nothing could find it again.
        raise Unstorable(value)
    form = _FORMS[kind]
    return [form.tag, *map(encode, form.split(value))]


def decode(item: Any) -> Any:
    if type(item) in _PLAIN:
        return item
    tag, *parts = typed(item, list)
    require(tag in _BY_TAG, f"it holds a value of the unknown kind {quoted(tag)}")
    value = _BY_TAG[tag].join(*map(decode, parts))
    require(tag == _SHAPE.tag or value == value, "it holds a NaN")
    return value


def decode_all(items: object) -> list[Any]:
    found = typed(items, list)
    return found if set(map(type, found)) <= _PLAIN else list(map(decode, found))
