"""Who may use an OpenStreetMap way or pass a node, in which direction, and how fast."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from narrows.readers.osm.tags import Tags

FORWARD, BACKWARD = ":forward", ":backward"
_WALKING = 5.0

_OPEN = {"yes", "designated", "official", "public", "permissive", "destination", "discouraged", "optional_sidepath"}
_CLOSED = {"no", "private", "permit", "customers", "delivery", "residents", "agricultural", "forestry", "military"}
_CLOSED |= {"emergency", "official_vehicles", "psv", "bus", "use_sidepath"}
_ACCESS = _OPEN | _CLOSED | {"dismount"}
_ONE_WAY = {
    **dict.fromkeys(("yes", "true", "1"), (FORWARD,)),
    **dict.fromkeys(("-1", "reverse"), (BACKWARD,)),
    **dict.fromkeys(("no", "false", "0", "alternating"), (FORWARD, BACKWARD)),
    "reversible": (),
}
_CYCLEWAYS = ("cycleway", "cycleway:both", "cycleway:right", "cycleway:left")

_MOTORWAYS = {"motorway": 100.0, "motorway_link": 60.0}
_ROADS = {
    "trunk": 80.0,
    "trunk_link": 50.0,
    "primary": 60.0,
    "primary_link": 40.0,
    "secondary": 50.0,
    "secondary_link": 40.0,
    "tertiary": 40.0,
    "tertiary_link": 30.0,
    "unclassified": 30.0,
    "residential": 30.0,
    "road": 30.0,
    "service": 15.0,
    "living_street": 10.0,
}
_PATHS = ("track", "path")
_FOOTWAYS = ("footway", "pedestrian", "steps", "corridor", "platform", "elevator", "crossing")
_BUILT = {*_MOTORWAYS, *_ROADS, *_PATHS, *_FOOTWAYS, "cycleway", "bridleway", "busway", "bus_guideway", "via_ferrata"}
#: No access tag opens these.
_NOT_FOR_TRAVEL = {"construction", "proposed", "planned", "abandoned", "disused", "razed", "no", "raceway", "escape"}
_NOT_FOR_TRAVEL |= {"rest_area", "services", "bus_stop", "emergency_bay", "traffic_island"}
_KNOWN_HIGHWAYS = _BUILT | _NOT_FOR_TRAVEL

_WALLS = {"wall", "fence", "hedge", "retaining_wall", "city_wall", "ditch"}
_STILES = {"stile", "turnstile", "full-height_turnstile", "kissing_gate"}
_POSTS = {"bollard", "block", "chain", "cycle_barrier", "motorcycle_barrier", "bus_trap", "sump_buster", "planter"}
_POSTS |= {"jersey_barrier", "log", "debris", "horse_stile"}


class Profile(NamedTuple):
    #: Access keys that name this traveller, most specific first. They can open a kind of way that is closed by default.
    own_keys: tuple[str, ...]
    #: Access keys for wider groups, which cannot.
    wider_keys: tuple[str, ...]
    #: The kinds of way that are open by default, with their speeds in km/h.
    speeds: Mapping[str, float]
    #: The speed on any other kind of way.
    guest_speed: float
    barriers: set[str]


WALK = Profile(
    ("foot",), ("access",), dict.fromkeys((*_ROADS, *_PATHS, *_FOOTWAYS), _WALKING) | {"steps": 2.5}, _WALKING, _WALLS
)
BIKE = Profile(
    ("bicycle",),
    ("vehicle", "access"),
    dict.fromkeys((*_ROADS, "cycleway"), 15.0) | dict.fromkeys(_PATHS, 12.0),
    10.0,
    _WALLS | _STILES,
)
DRIVE = Profile(
    ("motorcar", "motor_vehicle"), ("vehicle", "access"), _MOTORWAYS | _ROADS, 10.0, _WALLS | _STILES | _POSTS
)
PROFILES = {"walk": WALK, "bike": BIKE, "drive": DRIVE}


def open_sides(profile: Profile, tags: Tags) -> list[tuple[str, str]]:
    """The directions in which a way may be travelled, each with the access value that allows it."""
    highway = tags.choice("highway", _KNOWN_HIGHWAYS)
    if highway not in _BUILT or (profile is DRIVE and highway in ("steps", "elevator")):
        return []
    by_default = highway in profile.speeds and (profile is DRIVE or tags.get("motorroad") != "yes")
    with_traffic = _one_way(profile, tags)
    sides = []
    for side in (FORWARD, BACKWARD):
        # A tag such as bicycle:backward=yes is an exception to the one-way rule.
        if side in with_traffic or any(tags.get(key + side) in _OPEN for key in profile.own_keys):
            access = _access(tags, profile.own_keys, side)
            if access is None and by_default:
                access = _access(tags, profile.wider_keys, side) or "yes"
            if access is not None and access not in _CLOSED:
                sides.append((side, access))
    return sides


def is_blocked(profile: Profile, tags: Tags) -> bool:
    """Whether a node stops this traveller. Access tags count only on a barrier or an entrance."""
    barrier = tags.get("barrier")
    if barrier is None and tags.get("entrance") is None:
        return False
    access = _access(tags, profile.own_keys)
    if access is not None:
        return access in _CLOSED
    if barrier in profile.barriers:
        # A bollard that rises for those with access says so; a wall is not opened by access=yes.
        return not (tags.get("bollard") == "rising" and _access(tags, profile.wider_keys) in _OPEN)
    return tags.get("locked") == "yes" or _access(tags, profile.wider_keys) in _CLOSED


def travel_speed(profile: Profile, highway: str, access: str, maxspeed: float) -> float:
    """In km/h. ``maxspeed`` is NaN if it is not known."""
    if profile is WALK or access == "dismount" or highway == "steps":
        return WALK.speeds.get(highway, _WALKING)
    usual = profile.speeds.get(highway, profile.guest_speed)
    if not math.isfinite(maxspeed):
        return usual
    return maxspeed if profile is DRIVE else min(usual, maxspeed)


def cycleway(tags: Tags) -> str | None:
    """The provision for bicycles on either side of a street."""
    values = [value for key in _CYCLEWAYS if (value := tags.get(key))]
    return next((value for value in values if value != "no"), "no" if values else None)


def _access(tags: Tags, keys: tuple[str, ...], side: str = "") -> str | None:
    for key in keys:
        for name in (key + side, key):
            value = tags.get(name)
            if value is None:
                continue
            parts = [value] if value in _ACCESS else [part.strip() for part in value.lower().split(";")]
            if _ACCESS.issuperset(parts):
                return next((part for part in parts if part not in _CLOSED), parts[0])
            tags.doubt(name, value)
    return None


def _one_way(profile: Profile, tags: Tags) -> tuple[str, ...]:
    for key in (*profile.own_keys, *profile.wider_keys[:-1]):
        if value := tags.choice("oneway:" + key, _ONE_WAY):
            return _ONE_WAY[value]
    if profile is WALK:
        # Elsewhere, oneway speaks of vehicles.
        value = tags.choice("oneway", _ONE_WAY) if tags.get("highway") in ("steps", "corridor") else None
        return _ONE_WAY[value or {"forward": "yes", "backward": "-1"}.get(tags.get("conveying", ""), "no")]
    if profile is BIKE and any(tags.get(key, "").startswith("opposite") for key in _CYCLEWAYS):
        return _ONE_WAY["no"]
    implied = tags.get("highway") == "motorway" or tags.get("junction") in ("roundabout", "circular")
    return _ONE_WAY[tags.choice("oneway", _ONE_WAY) or ("yes" if implied else "no")]
