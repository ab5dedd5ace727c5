"""The speed limits, in km/h, that codes such as ``DE:urban`` stand for. Most follow OSRM's car profile."""

import math

MILE = 1.609344
_USUAL = {"urban": 50, "rural": 90, "trunk": 110, "motorway": 130, "living_street": 10, "bicycle_road": 30, "walk": 7}
_BRITISH = {
    "nsl_restricted": 30 * MILE,
    "urban": 30 * MILE,
    "nsl_single": 60 * MILE,
    "rural": 60 * MILE,
    "nsl_dual": 70 * MILE,
    "motorway": 70 * MILE,
}
_NATIONAL: dict[str, dict[str, float]] = {
    "ar": {"urban": 40, "rural": 110},
    "at": {"rural": 100, "trunk": 100},
    "be": {"motorway": 120},
    "be-bru": {"urban": 30, "rural": 70},
    "be-vlg": {"rural": 70},
    "bg": {"motorway": 140},
    "by": {"urban": 60, "motorway": 110},
    "ca-on": {"rural": 80},
    "ch": {"rural": 80, "trunk": 100, "motorway": 120},
    "de": {"living_street": 7, "rural": 100, "motorway": math.inf},
    "dk": {"rural": 80},
    "es": {"trunk": 90},
    "fr": {"rural": 80},
    "gb": _BRITISH,
    "gb-wls": {"nsl_restricted": 20 * MILE},
    "lv": {"living_street": 20},
    "nl": {"rural": 80, "trunk": 100},
    "no": {"rural": 80, "motorway": 110},
    "ph": {"urban": 40, "rural": 80, "motorway": 100},
    "pl": {"expressway": 120, "motorway": 140},
    "ro": {"trunk": 100},
    "ru": {"living_street": 20, "urban": 60, "motorway": 110},
    "uk": _BRITISH,
    "za": {"urban": 60, "rural": 100},
}


def coded_speed(code: str) -> float | None:
    """For a code in lower case. A region has its country's limits where it lacks its own."""
    region, _, kind = code.rpartition(":")
    for limits in (_NATIONAL.get(region, {}), _NATIONAL.get(region[:2], {}), _USUAL):
        if kind in limits:
            return round(float(limits[kind]), 6)
    return None
