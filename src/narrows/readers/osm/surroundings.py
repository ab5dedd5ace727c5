"""Kerbs, smoothness, wheelchair access, lanes and sidewalks, from the tags of ways and of the nodes on them."""

import math
import re

from narrows.readers.osm import units
from narrows.readers.osm.tags import Tags

#: The values of some columns, from the easiest to the hardest. An edge has the hardest on its way and its nodes.
GRADED = {
    "kerb": ("no", "flush", "lowered", "rolled", "yes", "raised"),
    "smoothness": ("excellent", "good", "intermediate", "bad", "very_bad", "horrible", "very_horrible", "impassable"),
    "wheelchair": ("designated", "yes", "limited", "no"),
}
NODE_KEYS = (*GRADED, "kerb:height")
_SPELLINGS = {
    "none": "no",
    "regular": "raised",
    "normal": "raised",
    "lowered_and_sloped": "lowered",
    "sloped": "lowered",
}
_SIDEWALKS = ("both", "left", "right", "yes", "separate", "no", "none")
_MIRRORED = {"left": "right", "right": "left"}
#: A node with one of these keys is a thing beside the way, and its tags speak of that thing.
_THINGS = ("amenity", "shop", "tourism", "public_transport", "office", "leisure")
#: The keys that ``levels`` reads; those that ``is_beside_the_way`` and ``is_crossing`` do; and those of ``sidewalk``.
LEVEL_KEYS = (*NODE_KEYS, "barrier", "height")
SETTING_KEYS = (*_THINGS, "barrier", "highway", "crossing")
SIDEWALK_KEYS = ("sidewalk", "sidewalk:left", "sidewalk:right", "sidewalk:both")


def levels(tags: Tags) -> list[float]:
    """Each of ``GRADED`` as its place among that one's values, and then the kerb's height; NaN for none."""
    found = []
    for key, values in GRADED.items():
        least = "yes" if key == "kerb" and tags.get("barrier") == "kerb" else ""
        value = tags.get(key, least)
        parts = [_SPELLINGS.get(part, part) for part in map(str.strip, value.lower().split(";")) if part]
        if not set(values).issuperset(parts):
            tags.doubt(key, value)
            parts = [least] * bool(least)
        found.append(max(map(values.index, parts), default=math.nan))
    is_kerb = tags.get("barrier") == "kerb" and not tags.get("kerb:height")
    return [*found, tags.number("height" if is_kerb else "kerb:height", units.metres)]


def is_beside_the_way(tags: Tags) -> bool:
    return not tags.get("barrier") and (any(map(tags.get, _THINGS)) or tags.get("highway") == "bus_stop")


def is_crossing(tags: Tags) -> bool:
    """Its kerbs and its wheelchair tag are for those who cross the road, not for those who go along it."""
    return tags.get("highway") in ("crossing", "traffic_signals") or tags.has("crossing")


def lanes(value: str) -> float | None:
    return float(value) if re.fullmatch(r"\s*[0-9]{1,2}\s*", value) else None


def sidewalk(tags: Tags, is_backward: bool) -> str | None:
    """With left and right as the traveller has them."""
    value = tags.choice("sidewalk", _SIDEWALKS)
    left, right = (tags.get(f"sidewalk:{side}") or tags.get("sidewalk:both") for side in ("left", "right"))
    if value is None and (left or right):
        known = {left, right} <= {"yes", "no", "none", "separate"}
        sides = {(True, True): "both", (True, False): "left", (False, True): "right"}
        value = sides.get((left == "yes", right == "yes"))
        value = value or ("separate" if "separate" in (left, right) else "no" if known else None)
    value = "no" if value == "none" else value
    return _MIRRORED.get(value, value) if is_backward and value else value
