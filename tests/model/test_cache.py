"""The cache keeps what is in use whatever its size, and of the rest what fits."""

import numpy as np

from narrows.model.cache import Cache, Lasting, begin_trip, size_of

MEGABYTE = 1 << 20


class Builder:
    """It gives a megabyte, and lists the keys for which it was asked to."""

    def __init__(self):
        self.keys = []

    def __call__(self, key):
        self.keys.append(key)
        return np.zeros(MEGABYTE, np.uint8)


def ask(cache, build, *keys):
    begin_trip()
    for key in keys:
        cache.get(key, build, key)


def test_the_arrays_of_two_queries_that_take_turns_never_evict_each_other():
    cache, build = Cache(0), Builder()
    for _ in range(3):
        ask(cache, build, "a", "b", "c")
        ask(cache, build, "d", "e")
    assert build.keys == ["a", "b", "c", "d", "e"]


def test_the_least_recently_used_goes_first():
    cache, build = Cache(int(2.5 * MEGABYTE)), Builder()
    for key in "abacdef":
        ask(cache, build, key)
    build.keys.clear()
    ask(cache, build, "c", "d", "e", "f", "b")
    assert build.keys == ["b"]


def test_an_entry_is_charged_for_what_it_gained_after_it_was_built():
    cache, build = Cache(MEGABYTE // 2), Builder()
    begin_trip()
    cache.get("grows", list).append(np.zeros(MEGABYTE, np.uint8))
    for key in "ab":
        ask(cache, build, key)
    assert cache.get("grows", list) == []


def test_a_size_counts_a_view_as_its_whole_array_once_and_nothing_that_lasts():
    class Graph(Lasting):
        def __init__(self):
            self.heads = np.zeros(MEGABYTE, np.uint8)

    costs = np.zeros(MEGABYTE, np.uint8)
    assert MEGABYTE <= size_of({"graph": Graph(), "parts": [costs[:1], costs[1:2]]}) < MEGABYTE + 1000
