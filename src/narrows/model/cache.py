"""Derived arrays kept between queries, within a memory bound."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

_Value = TypeVar("_Value")
_ENTRY_BYTES = 4096


class Cache:
    """Drops the least recently used entries. Two threads may build one entry at once; both get equal values."""

    def __init__(self, most_bytes: int) -> None:
        self._room = most_bytes
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._lock = threading.Lock()

    def peek(self, key: Hashable) -> Any:
        """The value under ``key``, or None. That does not count as a use."""
        entry = self._entries.get(key)
        return entry and entry[0]

    def get(self, key: Hashable, build: Callable[[], _Value], size: int) -> _Value:
        """The value under ``key``. It is taken to need at most ``size`` bytes."""
        with self._lock:
            if key in self._entries:
                self._entries.move_to_end(key)
                kept: _Value = self._entries[key][0]
                return kept
        value = build()
        with self._lock:
            if key not in self._entries:
                self._entries[key] = (value, size + _ENTRY_BYTES)
                self._room -= size + _ENTRY_BYTES
            while self._room < 0:
                self._room += self._entries.popitem(last=False)[1][1]
        return value
