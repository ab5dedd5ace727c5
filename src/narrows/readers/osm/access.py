"""Who the access tags of an OpenStreetMap way or node let in, and whom its barrier stops."""

from collections.abc import Collection
from typing import NamedTuple

from narrows.readers.osm.tags import Tags

OPEN = {"yes", "designated", "official", "public", "permissive", "destination", "discouraged", "optional_sidepath"}
#: Any other value closes a way too, but is reported.
_CLOSED = {"no", "private", "permit", "customers", "delivery", "residents", "agricultural", "forestry", "military"}
_CLOSED |= {"emergency", "official_vehicles", "use_sidepath", "unknown", "restricted", "employees", "disabled"}
_GROUPS = {"psv", "bus", "taxi", "hov", "hgv", "goods", "minibus", "share_taxi", "tourist_bus", "motorcycle", "moped"}
_GROUPS |= {"foot", "bicycle", "horse", "vehicle", "motor_vehicle", "motorcar", "dismount"}

_GATES = {"gate", "lift_gate", "swing_gate", "sliding_gate", "sliding_beam", "bump_gate", "hampshire_gate", "no"}
_GATES |= {"entrance", "cattle_grid", "border_control", "toll_booth", "sally_port", "height_restrictor", "arch"}
_GATES |= {"coupure", "checkpoint"}
_POSTS = {"bollard", "block", "chain", "cycle_barrier", "motorcycle_barrier", "bus_trap", "sump_buster", "planter"}
_POSTS |= {"jersey_barrier", "log", "debris", "horse_stile", "wicket_gate", "kerb", "rope", "bar", "spikes", "tyres"}
_POSTS |= {"tank_trap", "barrier_board", "kent_carriage_gap", "armadillo", "delineator_kerb", "wedge", "door"}
_STILES = {"stile", "turnstile", "full-height_turnstile", "kissing_gate"}
_WALLS = {"wall", "fence", "hedge", "retaining_wall", "city_wall", "ditch", "guard_rail", "handrail", "cable_barrier"}
_BARRIERS = _GATES | _POSTS | _STILES | _WALLS | {"yes"}
_CROSSINGS = ("crossing", "traffic_signals", "level_crossing")
#: Only a node with one of these keys can stop a traveller.
BARRIER_KEYS = ("barrier", "locked", "access", "foot", "bicycle", "vehicle", "motor_vehicle", "motorcar")
#: The keys that ``is_blocked`` reads.
BLOCKING_KEYS = (*BARRIER_KEYS, "highway", "railway", "crossing", "bollard", "kerb")


class Traveller(NamedTuple):
    #: Access keys that name this traveller, most specific first. They can open a kind of way that is closed by default.
    own_keys: tuple[str, ...]
    #: Access keys for wider groups, which cannot.
    wider_keys: tuple[str, ...]
    #: The barriers that it passes unless their tags say otherwise. Every other one stops it.
    passes: Collection[str]


WALKER = Traveller(("foot",), ("access",), _GATES | _POSTS | _STILES)
CYCLIST = Traveller(("bicycle",), ("vehicle", "access"), _GATES | _POSTS)
DRIVER = Traveller(("motorcar", "motor_vehicle"), ("vehicle", "access"), _GATES)


def access_of(traveller: Traveller, tags: Tags, keys: tuple[str, ...], side: str = "") -> str | None:
    """By the first of the keys that is there: the value that lets the traveller in, or "no"."""
    for name in (key + ending for key in keys for ending in (side, "")):
        value = tags.get(name)
        if not value:
            continue
        parts = [part.strip() for part in value.lower().split(";")]
        if not (OPEN | _CLOSED | _GROUPS).issuperset(parts):
            tags.doubt(name, value)
        own = (*traveller.own_keys, *traveller.wider_keys[:-1], *["dismount"] * (traveller is not DRIVER))
        return "no" if "no" in parts else next((part for part in parts if part in OPEN or part in own), "no")
    return None


def is_blocked(traveller: Traveller, tags: Tags) -> bool:
    """Whether a node stops this traveller."""
    barriers = [part.strip() for part in tags.get("barrier", "").lower().split(";") if part.strip()]
    is_crossing = tags.get("highway") in _CROSSINGS or tags.get("railway") in _CROSSINGS or bool(tags.get("crossing"))
    # On a bare crossing, foot=no and bicycle=no speak of crossing the street, not of going along it.
    is_about_crossing = is_crossing and traveller is not DRIVER and set(barriers) <= {"kerb"}
    own = access_of(traveller, tags, traveller.own_keys)
    if own is not None and not (own == "no" and is_about_crossing):
        return own == "no"
    wider = access_of(traveller, tags, traveller.wider_keys)
    if wider == "no" or tags.get("locked") == "yes":
        return True
    for barrier in barriers:
        if barrier not in _BARRIERS:
            tags.doubt("barrier", tags.get("barrier", ""))
        # access=yes opens a barrier of unknown kind, and a bollard that rises; it does not open a wall.
        is_opened = wider is not None and (
            barrier == "yes" or barrier not in _BARRIERS or tags.get("bollard") == "rising"
        )
        is_flat = barrier == "kerb" and (is_crossing or tags.get("kerb") in ("lowered", "flush", "no"))
        if barrier not in traveller.passes and not is_opened and not is_flat:
            return True
    return False
