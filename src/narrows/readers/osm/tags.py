"""Typed values from the tags of one OpenStreetMap way or node."""

import math
from collections.abc import Callable, Collection

from narrows.readers.osm import units

#: For each tag that was not understood, as (key, value), the elements that carry it, such as "way 7".
Doubts = dict[tuple[str, str], dict[str, None]]

LIMITS = {"maxheight": units.metres, "maxwidth": units.metres, "maxweight": units.tonnes}
#: The actual and the permitted gross weight, for all vehicles and for goods vehicles.
_WEIGHTS = tuple(
    key + group for key in ("maxweight", "maxweightrating", "maxgcweight") for group in ("", ":hgv", ":goods")
)
LIMIT_KEYS = (*_WEIGHTS, "maxheight", "maxwidth", "maxheight:physical", "maxwidth:physical")
_NO_LIMIT = ("none", "default", "unsigned", "no_sign", "no_indications")


class Tags:
    """An element's tags. A value that is not understood is noted in ``doubts``."""

    __slots__ = ("doubts", "element", "get")

    def __init__(self, tags: dict[str, str], element: str, doubts: Doubts) -> None:
        self.get = tags.get
        self.element = element
        self.doubts = doubts

    def choice(self, key: str, known: Collection[str]) -> str | None:
        value = self.get(key)
        if value is None or value.lower() in known:
            return value and value.lower()
        self.doubt(key, value)
        return None

    def has(self, key: str) -> bool:
        return self.get(key, "no") not in ("no", "false", "0", "")

    def number(self, key: str, parse: Callable[[str], float | None]) -> float:
        """NaN if it is missing."""
        value = self.get(key)
        if value is None:
            return math.nan
        number = parse(value)
        if number is None:
            self.doubt(key, value)
            return math.nan
        return number

    def limit(self, name: str, side: str = "") -> float:
        """The least of the legal and physical limits; inf if there is none, NaN if one is not understood."""
        legal = _WEIGHTS if name == "maxweight" else (name,)
        keys = (*(key + side if self.get(key + side) else key for key in legal), name + ":physical")
        limits = [self.number(key, LIMITS[name]) for key in keys if self.get(key, "none") not in _NO_LIMIT]
        return math.nan if any(map(math.isnan, limits)) else min(limits, default=math.inf)

    def doubt(self, key: str, value: str) -> None:
        self.doubts.setdefault((key, value), {})[self.element] = None
