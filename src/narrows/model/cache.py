"""What is derived from a network and kept between queries."""

import gc
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from itertools import count
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import Any, TypeVar

import numpy as np

_Value = TypeVar("_Value")
#: What an entry takes beside its arrays. It also bounds the number of entries that have none.
_ENTRY_BYTES = 4096
#: The entries of so many trips stay whatever their size, so that two wordings which take turns rebuild nothing.
_RECENT_TRIPS = 2
_GENERATIONS = count()
#: How many trips have begun, on any network.
_trip_count = 0


def begin_trip() -> None:
    """Mark the start of a query, or of one trip of a batch."""
    global _trip_count
    _trip_count += 1


class Lasting:
    """The base of what a network keeps for good. An entry that refers to such an object is not charged for it."""

    __slots__ = ()


class _Entry:
    __slots__ = ("last_trip", "size", "value")

    def __init__(self, value: Any, last_trip: int) -> None:
        self.value = value
        self.last_trip = last_trip
        self.size = 0


class Cache:
    """Entries that are dropped, least recently used first, when they take too much; and lasting ones, which are not.

    An entry that a recent trip has used is never dropped, so one query's arrays cannot evict each other. Its size is
    measured when it stops being recent, and so includes all that it has since worked out.

    Two threads may build one entry at once. Both then get the same value.
    """

    def __init__(self, most_bytes: int) -> None:
        #: A later cache has a higher one.
        self.generation = next(_GENERATIONS)
        self.most_bytes = most_bytes
        self._lasting: dict[Hashable, Any] = {}
        self._recent: dict[Hashable, _Entry] = {}
        self._older: OrderedDict[Hashable, _Entry] = OrderedDict()
        self._older_bytes = 0
        self._lock = threading.Lock()

    def kept(self, key: Hashable) -> Any:
        """The lasting value under a key; None if it has not been built."""
        return self._lasting.get(key)

    def keep(self, key: Hashable, build: Callable[[], _Value]) -> _Value:
        """The lasting value under a key. There must be only a few such keys for one network."""
        if key not in self._lasting:
            self._lasting.setdefault(key, build())
        value: _Value = self._lasting[key]
        return value

    def get(self, key: Hashable, build: Callable[..., _Value], *arguments: Any) -> _Value:
        """The value under a key. If there is none, it is built from the arguments."""
        entry = self._recent.get(key) or self._revived(key) or self._added(key, build(*arguments))
        entry.last_trip = _trip_count
        value: _Value = entry.value
        return value

    def _revived(self, key: Hashable) -> _Entry | None:
        with self._lock:
            entry = self._older.pop(key, None)
            if entry is None:
                return self._recent.get(key)
            self._older_bytes -= entry.size
            entry.last_trip = _trip_count
            self._recent[key] = entry
            return entry

    def _added(self, key: Hashable, value: Any) -> _Entry:
        with self._lock:
            self._retire()
            if key in self._older:  # Another thread was quicker.
                self._older_bytes -= self._older.pop(key).size
            return self._recent.setdefault(key, _Entry(value, _trip_count))

    def _retire(self) -> None:
        """Measure the entries that no recent trip has used, and drop the oldest of all that do not fit."""
        stale = [key for key, entry in self._recent.items() if entry.last_trip <= _trip_count - _RECENT_TRIPS]
        for key in sorted(stale, key=lambda key: self._recent[key].last_trip):
            entry = self._older[key] = self._recent.pop(key)
            entry.size = _ENTRY_BYTES + size_of((key, entry.value))
            self._older_bytes += entry.size
        while self._older_bytes > self.most_bytes:
            _, dropped = self._older.popitem(last=False)
            self._older_bytes -= dropped.size


_NOT_FOLLOWED = (Lasting, type, ModuleType, FunctionType, BuiltinFunctionType, int, float, type(None))


def size_of(value: object) -> int:
    """The bytes of the arrays and texts that a value keeps alive, other than through a ``Lasting`` object."""
    size = 0
    seen: set[int] = set()
    waiting = [value]
    while waiting:
        item = waiting.pop()
        if isinstance(item, _NOT_FOLLOWED) or id(item) in seen:
            continue
        seen.add(id(item))
        if isinstance(item, (str, bytes)):
            size += len(item)
        elif not isinstance(item, np.ndarray):
            parts = gc.get_referents(item)
            size += 8 * len(parts)
            waiting += parts
        elif isinstance(item.base, np.ndarray):
            waiting.append(item.base)
        else:
            size += item.nbytes
    return size
