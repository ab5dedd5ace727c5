"""The highways of an OpenStreetMap file, with their nodes' tags and the turn restrictions."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from narrows.readers.files import File
from narrows.readers.osm.file import OsmFile
from narrows.readers.osm.surroundings import NODE_KEYS
from narrows.readers.osm.tags import LIMIT_KEYS

_BARRIER_KEYS = ("barrier", "locked", "access", "foot", "bicycle", "vehicle", "motor_vehicle", "motorcar")
#: The ways that are travelled without being a highway, and what the column ``highway`` calls each.
_OTHER_WAYS = {
    ("route", "ferry"): "ferry",
    ("route", "shuttle_train"): "shuttle_train",
    ("man_made", "pier"): "pier",
    ("railway", "platform"): "platform",
    ("public_transport", "platform"): "platform",
}


class Way(NamedTuple):
    nodes: list[int]
    tags: dict[str, str]


class Relation(NamedTuple):
    #: Each with its role, its kind (n, w or r) and its id.
    members: list[tuple[str, str, int]]
    tags: dict[str, str]


class Extract(OsmFile):
    def __init__(self, file: File, node_keys: Sequence[str]) -> None:
        super().__init__(file)
        #: The ways that may be travelled, each with a highway tag.
        self.ways: dict[int, Way] = {}
        #: The tags of the nodes that may stop or limit a traveller, or that have one of ``node_keys``.
        self.node_tags: dict[int, dict[str, str]] = {}
        self.restrictions: dict[int, Relation] = {}
        keys = {
            "node": (*_BARRIER_KEYS, *LIMIT_KEYS, *NODE_KEYS, *node_keys),
            "way": ("highway", *{key for key, _ in _OTHER_WAYS}),
            "relation": ("type",),
        }
        with self.explained():
            for element in self.with_keys(keys):
                if element.is_node():
                    self.node_tags[element.id] = dict(iter(element.tags))
                elif element.is_way():
                    self._add_way(element)
                elif element.tags["type"].startswith("restriction"):
                    members = [(member.role, member.type, member.ref) for member in element.members]
                    self.restrictions[element.id] = Relation(members, dict(iter(element.tags)))

    def _add_way(self, element: Any) -> None:
        id, tags = element.id, dict(iter(element.tags))
        kind = next((kind for (key, value), kind in _OTHER_WAYS.items() if tags.get(key) == value), None)
        if kind is not None and ("highway" not in tags or tags.get("route") == kind):
            tags["highway"] = kind
        if "highway" not in tags:
            return
        way = Way([node.ref for node in element.nodes], tags)
        if self.ways.setdefault(id, way) != way:
            raise self.error_at("way", id, "is there in two versions. Use an extract without history.")
