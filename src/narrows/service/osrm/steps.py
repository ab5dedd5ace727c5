"""OSRM's steps, from the maneuvers of a route's directions."""

import cmath
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from narrows.geo.coordinates import Floats
from narrows.geo.lines import Polylines
from narrows.geo.name_columns import edge_words
from narrows.model.network_data import NetworkData
from narrows.outputs.directions import Guidance, guidance_of, words_of
from narrows.outputs.directions.junctions import Junction
from narrows.outputs.directions.maneuvers import JOIN, U_TURN, Maneuver
from narrows.outputs.directions.roundabouts import is_entrance
from narrows.outputs.directions.turns import BEAR, SHARP, TURN, slip_road_side
from narrows.outputs.directions.ways import Way
from narrows.service.geometry import earth_layout, end_to_end
from narrows.service.osrm.legs import Leg, written_line
from narrows.service.osrm.waypoints import location

_MODES = {"walk": "walking", "bike": "cycling"}
#: The type and the modifier for the verbs that do not go by the angle alone.
_BY_VERB = {
    "Keep left": ("fork", "slight left"),
    "Keep right": ("fork", "slight right"),
    "Keep to the middle": ("fork", "straight"),
    "Turn left": ("turn", "left"),
    "Turn right": ("turn", "right"),
}
_MAIN_ROADS = ("motorway", "trunk")


def steps_of_leg(net: NetworkData, leg: Leg, form: str) -> list[dict[str, Any]]:
    """``depart``, a step for each maneuver, and ``arrive``. ``form`` is that of their lines."""
    usual_mode = _MODES.get(net.metadata.profile or "", "driving")
    if leg.lines is None:
        depart = _end_step("depart", leg.points[0], 0, form) | {"name": "", "mode": usual_mode}
        return [depart, depart | _end_step("arrive", leg.points[0], 0, form)]

    layout = earth_layout(net)
    assert layout is not None
    guidance = guidance_of(net, layout, leg.walk, np.split(leg.lines.points, leg.lines.first[1:-1]))
    maneuvers, taken = guidance.maneuvers, guidance.taken
    refs = edge_words(net, net.graph.rows(leg.walk.arcs[[each.named for each in maneuvers]]), "ref")
    ends = [*(each.first for each in maneuvers[1:]), len(taken)]
    junction_at = {junction.first: junction for junction in guidance.junctions}
    steps = []
    for index, (maneuver, end, ref) in enumerate(zip(maneuvers, ends, refs, strict=True)):
        points = end_to_end(leg.lines.take(np.arange(maneuver.first, end)))
        passed = [junction_at[at] for at in range(maneuver.first, end) if at in junction_at]
        intersections = [_intersection(leg.lines, junction) for junction in passed]
        if index == 0:
            step = _end_step("depart", points[0], _bearing(guidance.course.heading_from(0, end)), form)
            step["intersections"] += intersections
            instruction = words_of(maneuver, guidance, None)
        else:
            fields = _turning(guidance, maneuver, passed[0]) | {"location": location(*points[0].tolist())}
            step = {"maneuver": fields, "intersections": intersections}
            instruction = words_of(maneuver, guidance, maneuvers[index - 1])
        step["maneuver"]["instruction"] = instruction
        step |= leg.totals(slice(maneuver.first, end)) | {"geometry": written_line(points, form)}
        step["name"] = guidance.titles[maneuver.named].street or ""
        step["mode"] = "ferry" if taken[maneuver.named].kind == "ferry" else usual_mode
        if ref:
            step["ref"] = ref
        steps.append(step)
    bearing = _bearing(guidance.course.heading_into(maneuvers[-1].first, len(taken)))
    named = {"name": guidance.titles[-1].street or "", "mode": steps[-1]["mode"]}
    return [*steps, _end_step("arrive", leg.points[-1], bearing, form) | named]


def _bearing(heading: complex, turn: float = 0) -> int:
    """Whole degrees clockwise from north, of a heading after a turn to the right."""
    return round(90 - math.degrees(cmath.phase(heading)) + turn) % 360 if heading else 0


def _end_step(kind: str, point: Floats, bearing: int, form: str) -> dict[str, Any]:
    """A step of no length, at which a leg departs or arrives."""
    spot = location(*point.tolist())
    if kind == "depart":
        bearings = {"bearing_before": 0, "bearing_after": bearing}
        intersection = {"bearings": [bearing], "out": 0}
    else:
        bearings = {"bearing_before": bearing, "bearing_after": 0}
        intersection = {"bearings": [(bearing + 180) % 360], "in": 0}
    return {
        "maneuver": {"type": kind, "location": spot, **bearings, "instruction": kind.capitalize()},
        "intersections": [intersection | {"location": spot, "entry": [True]}],
        "geometry": written_line(np.array([point, point]), form),
        **dict.fromkeys(("distance", "duration", "weight"), 0.0),
    }


def _turning(guidance: Guidance, maneuver: Maneuver, junction: Junction) -> dict[str, Any]:
    """The fields of the maneuver at a junction."""
    kind, modifier = _type_and_modifier(maneuver, junction, guidance.taken[maneuver.named])
    fields: dict[str, Any] = {
        "type": kind,
        "modifier": modifier,
        "bearing_before": _bearing(junction.approach),
        "bearing_after": _bearing(junction.departure),
    }
    if maneuver.exit_number is not None:
        fields["exit"] = maneuver.exit_number
    return fields


def _type_and_modifier(maneuver: Maneuver, junction: Junction, onto: Way) -> tuple[str, str]:
    by_angle = _modifier(junction.taken.angle)
    if maneuver.verb.startswith(U_TURN):
        return "continue", "uturn"
    if is_entrance(junction):
        return "roundabout", by_angle
    if maneuver.is_slip_road:
        kind = "off ramp" if junction.entry.kind in _MAIN_ROADS else "on ramp"
        return kind, f"slight {slip_road_side(junction)}"
    if maneuver.verb == JOIN:
        return "merge", by_angle
    if maneuver.is_renaming:
        return "new name", by_angle
    kind, modifier = _BY_VERB.get(maneuver.verb, ("turn", by_angle))
    return "continue" if kind == "turn" and junction.entry.shares_name(onto) else kind, modifier


def _modifier(angle: float) -> str:
    size, side = abs(angle), "right" if angle > 0 else "left"
    if size < BEAR:
        return "straight"
    if size < TURN:
        return f"slight {side}"
    return side if size < SHARP else f"sharp {side}"


def _intersection(lines: Polylines, junction: Junction) -> dict[str, Any]:
    """Its ways in the order of their bearings. A route that turns back leaves by the way that it came."""
    arms = [(_bearing(junction.approach, 180), junction.turns_back)]
    if not junction.turns_back:
        arms.append((_bearing(junction.departure), True))
    way_out = len(arms) - 1
    arms += [(_bearing(junction.approach, arm.angle), arm.is_open) for arm in junction.others]
    order = sorted(range(len(arms)), key=arms.__getitem__)
    return {
        "location": location(*lines.points[lines.first[junction.first]].tolist()),
        "bearings": [arms[each][0] for each in order],
        "entry": [arms[each][1] for each in order],
        "in": order.index(0),
        "out": order.index(way_out),
    }


def summary_of(steps: Iterable[dict[str, Any]]) -> str:
    """The two streets on which a leg goes farthest, in their order."""
    metres: dict[str, float] = {}
    for step in steps:
        if step["name"]:
            metres[step["name"]] = metres.get(step["name"], 0) + step["distance"]
    longest = sorted(metres, key=lambda name: -metres[name])[:2]
    return ", ".join(name for name in metres if name in longest)
