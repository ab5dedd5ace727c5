"""Suggestions for a name, an address or a node, from as much of it as has been typed."""

import heapq
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice

from narrows.errors import InputError, nearest_name
from narrows.geo.name_columns import node_names
from narrows.geo.names import Gazetteer, gazetteer_of
from narrows.geo.places import place_of_text
from narrows.geo.spelling import plain_key
from narrows.model.features import SETTLEMENTS
from narrows.model.network_data import NetworkData
from narrows.outputs.report.drawing import Data
from narrows.outputs.terminal import cell

_MOST = 8
#: A name that is only begun gets so many of its places, which leaves room for other names.
_MOST_OF_ONE_NAME = 3
_LONGEST_TEXT = 200


def suggestions(net: NetworkData, text: str, is_geographic: bool) -> list[Data]:
    """Each has a ``name``, a ``detail`` that tells it from its namesakes, and the ``place`` to put in a question."""
    text = text.strip()[:_LONGEST_TEXT]
    if not text.removeprefix("@").strip():
        return []
    found = _nodes(net, text, has_names=not is_geographic)
    if is_geographic:
        found = chain(found, _places(net, text))
    return list(islice(_distinct(found), _MOST))


def _distinct(found: Iterable[Data]) -> Iterator[Data]:
    seen = set()
    for each in found:
        if each["place"] not in seen:
            seen.add(each["place"])
            yield each


def _nodes(net: NetworkData, text: str, has_names: bool) -> Iterator[Data]:
    """The node with that id, and those whose ids hold the text; with ``has_names``, also those whose names do."""
    if net.ids.get(node := net.ids.from_text(text)) is not None and (net.metadata.features is None or len(text) > 4):
        yield {"name": cell(node), "detail": "", "place": str(node)}
    nodes = net.lasting("nodes by key", [], lambda: _by_key(net, net.ids.ids.tolist())) if _has_text_ids(net) else {}
    if has_names and (column := node_names(net)):
        nodes = nodes | net.cache.keep("named nodes", lambda: _by_key(net, net.node_column(column)[1].to_list()))
    for key in _like(plain_key(text), nodes):
        for name, node in nodes[key]:
            yield {"name": cell(name), "detail": "" if name == node else cell(node), "place": node}


def _has_text_ids(net: NetworkData) -> bool:
    return bool(net.ids.ids.dtype == object)


def _by_key(net: NetworkData, names: list[object]) -> dict[str, list[tuple[str, str]]]:
    """For the plain key of each node's name, that name and the node's id."""
    nodes: dict[str, list[tuple[str, str]]] = {}
    for name, node in zip(names, net.ids.ids.tolist(), strict=True):
        if isinstance(name, str) and isinstance(node, (str, int)):
            nodes.setdefault(plain_key(name), []).append((name, str(node)))
    return nodes


def _like(key: str, keys: Iterable[str]) -> list[str]:
    """The keys that hold one: first those that start with it, and the shorter first."""
    holding = (other for other in keys if key in other)
    return heapq.nsmallest(_MOST, holding, key=lambda other: (not other.startswith(key), len(other), other))


def _places(net: NetworkData, text: str) -> Iterator[Data]:
    try:
        place = place_of_text(text)
    except InputError:  # Coordinates that are half typed.
        return
    if place.name is None:
        yield {"name": str(place)[1:], "detail": "latitude, longitude", "place": str(place)}
        return
    gazetteer = gazetteer_of(net)
    exact = gazetteer.places(place.name)
    yield from (_suggestion(gazetteer, row) for row in exact)
    spellings = gazetteer.index.spellings
    keys = _like(plain_key(place.name), spellings)
    if not keys and not exact:
        keys = _nearly(place.name, spellings)
    for key in keys:
        yield from (_suggestion(gazetteer, row) for row in gazetteer.places(spellings[key])[:_MOST_OF_ONE_NAME])


def _nearly(text: str, spellings: dict[str, str]) -> list[str]:
    """For text that the map lacks: the street without the number and the town, or else a name spelled much alike."""
    key = plain_key(re.sub(r"\S*\d\S*", "", text.lstrip("0123456789, ").split(",")[0]))
    if len(key) < 3:
        return []
    if keys := _like(key, spellings):
        return keys
    nearest = nearest_name(key, [other for other in spellings if other[:1] == key[:1] or other[-2:] == key[-2:]])
    return [nearest] if nearest else []


def _suggestion(gazetteer: Gazetteer, row: int) -> Data:
    """Its place is its name where that leads to it alone, since an address then joins its own street."""
    index = gazetteer.index
    name = f"{index.text('name', row)} {index.text('number', row)}".strip()
    kind, town = index.text("kind", row), gazetteer.town_of(row)
    detail = [kind.replace("_", " "), "" if kind in SETTLEMENTS and town == name else town]
    place = f"@{index.lats[row]:.6f},{index.lons[row]:.6f}"
    for text in (f"{name}, {town}", name) if town else (name,):
        with suppress(InputError):
            if place_of_text(text).name == text and gazetteer.places(text) == [row]:
                place = f"@{text}"
    return {"name": cell(name), "detail": cell(", ".join(filter(None, detail))), "place": place}
