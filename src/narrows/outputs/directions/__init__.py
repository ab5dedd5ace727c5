"""A route on a map, as steps that a person can follow.

``ways`` reads the arcs at the route's nodes, and ``junctions`` sets them out as a traveller sees them. ``maneuvers``
says what to do at each, by the rules of ``turns`` and ``roundabouts``. This module makes lines of those worth telling.
"""

from bisect import bisect_left
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from narrows.geo.coordinates import Floats
from narrows.geo.lines import Layout
from narrows.geo.name_columns import street_layout
from narrows.model.network_data import NetworkData
from narrows.model.walks import Walk
from narrows.outputs.directions.course import Course
from narrows.outputs.directions.junctions import Junction, junctions_of
from narrows.outputs.directions.maneuvers import ENTER_ROUNDABOUT, JOIN, U_TURN, Maneuver, maneuvers_of
from narrows.outputs.directions.titles import Title, titles_of
from narrows.outputs.directions.turns import CONTINUE
from narrows.outputs.directions.ways import Way, Ways
from narrows.outputs.fields import net_of
from narrows.outputs.geometry import edge_lines, parts_of, spot_of
from narrows.outputs.waypoints import stops_of
from narrows.routing.records import RouteRecord

#: A leg of less than so many metres is *short*.
_SHORT = 20
#: That a street has lost its name is told only if it stays so for this many metres.
_LONG = 100


class Step(NamedTuple):
    words: str
    #: The street's name, if it has one.
    street: str | None
    #: Its positions among the route's edges.
    edges: slice


class Guidance(NamedTuple):
    """What a traveller meets along a route."""

    course: Course
    #: For each edge, its way and what it is called.
    taken: list[Way]
    titles: list[Title]
    junctions: list[Junction]
    #: Those worth telling. The first is the start.
    maneuvers: list[Maneuver]


def steps_of(route: RouteRecord) -> list[Step] | None:
    """A route's directions; None unless it has edges on a map of streets."""
    net = net_of(route)
    layout = street_layout(net)
    if layout is None or not route.edges:
        return None
    lines = parts_of(edge_lines(net, layout, route.arcs.tolist()), route.spans, layout)
    if not all(np.isfinite(line).all() for line in lines):
        return None
    guidance = guidance_of(net, layout, route.walk, lines)
    course, titles = guidance.course, guidance.titles
    maneuvers = _paired(guidance.maneuvers, titles, course, guidance.taken)

    steps = []
    ends = [*(each.first for each in maneuvers[1:]), len(titles)]
    for before, maneuver, end in zip([None, *maneuvers], maneuvers, ends, strict=False):
        words = words_of(maneuver, guidance, before)
        steps.append(Step(words, titles[maneuver.named].street, slice(maneuver.first, end)))
    return _with_stops(steps, route, layout, course)


def guidance_of(net: NetworkData, layout: Layout, walk: Walk, lines: list[Floats]) -> Guidance:
    """For a route or a leg of one, given the line of each of its edges."""
    course, ways = Course(lines), Ways(net, layout, walk.arcs)
    titles = titles_of(net, layout, course, ways.taken)
    is_at_node = (walk.all_spans()[:, 0] == 0).tolist()
    renamed = {at for at in range(1, len(titles)) if titles[at] != titles[at - 1]}
    notable = {at for at, title in enumerate(titles) if title.is_notable}
    junctions = junctions_of(course, ways, is_at_node, renamed, notable)
    maneuvers = _worth_telling(maneuvers_of(course, ways, junctions, is_at_node[0]), titles, course)
    return Guidance(course, ways.taken, titles, junctions, maneuvers)


def words_of(maneuver: Maneuver, guidance: Guidance, before: Maneuver | None) -> str:
    """The line that tells a maneuver, after another."""
    titles, taken = guidance.titles, guidance.taken
    title = titles[maneuver.named]
    words = _words(maneuver, title, titles[before.named] if before else None)
    if taken[maneuver.named].is_link and not title.street:
        words += _towards(titles, taken, maneuver.named)
    return words


def _worth_telling(maneuvers: list[Maneuver], titles: list[Title], course: Course) -> list[Maneuver]:
    """Every maneuver at which one could go wrong, and the changes of name that last."""
    changes = [each for each in maneuvers[1:] if not each.is_renaming or titles[each.named] != titles[each.first - 1]]
    told = maneuvers[:1]
    for maneuver, end in zip(changes, [*(each.first for each in changes[1:]), len(titles)], strict=False):
        title, last_title = titles[maneuver.named], titles[told[-1].named]
        is_corner = maneuver.verb not in (CONTINUE, JOIN)
        length, last_length = course.length(maneuver.named, end), course.length(told[-1].named, maneuver.first)
        # A short leg, as across a dual carriageway, goes by the name of the street that it leads into.
        may_be_renamed = not told[-1].is_slip_road and (len(told) > 1 or not last_title.street)
        if not maneuver.is_renaming or title.is_notable:
            told.append(maneuver)
        elif title == last_title:
            continue
        elif is_corner or last_title.is_notable:
            told.append(maneuver)
        elif last_length < min(_SHORT, length) and may_be_renamed:
            if title.street or not last_title.street or length >= _LONG:
                told[-1] = replace(told[-1], named=maneuver.named)
        elif length >= (_LONG if title.says_little else _SHORT):
            told.append(maneuver)
    return told


def _paired(maneuvers: list[Maneuver], titles: list[Title], course: Course, taken: list[Way]) -> list[Maneuver]:
    """Two turns with a short path between them, such as a crossing, share a line."""
    paired = maneuvers[:1]
    for maneuver in maneuvers[1:]:
        before = paired[-1]
        is_short_path = taken[before.named].is_path and course.length(before.first, maneuver.first) < _SHORT
        if before.is_turn and maneuver.is_turn and is_short_path and not titles[before.named].is_notable:
            second = maneuver.verb.lower().replace("junction,", "junction")
            paired[-1] = Maneuver(f"{before.verb}, then {second}", before.first, maneuver.named)
        else:
            paired.append(maneuver)
    return paired


def _words(maneuver: Maneuver, title: Title, last_title: Title | None) -> str:
    verb = maneuver.verb
    if verb == ENTER_ROUNDABOUT or (maneuver.is_slip_road and not title.street):
        return verb
    if verb == JOIN:
        return f"{verb} {title.words}"
    if verb == CONTINUE:
        return f"Take {title.words}" if title.is_notable else f"{verb} on {title.words}"
    if verb.endswith("exit"):
        return f"{verb} onto {title.words}"
    if last_title is None or (title == last_title and verb.startswith(U_TURN)):
        return f"{verb} on {title.words}"
    if title == last_title and title.street:
        return f"{verb} to stay on {title.words}"
    goes_on = title == last_title and verb.startswith(("Keep", CONTINUE))
    return f"{verb} {'on' if goes_on else 'onto'} {title.words}"


def _towards(titles: list[Title], taken: list[Way], first: int) -> str:
    """The end of a line about a slip road: the street that the route takes after it, if that has a name."""
    after = (title for title, way in zip(titles[first:], taken[first:], strict=True) if not way.is_link)
    street = next(after, Title("")).street
    return f" towards {street}" if street else ""


def _with_stops(steps: list[Step], route: RouteRecord, layout: Layout, course: Course) -> list[Step]:
    """Each waypoint is told at the end of the step that leads to it."""
    ends = [course.metres[step.edges.stop] for step in steps]
    metres = 0.0
    for stop in stops_of(route):
        spot = spot_of(stop.point, layout) if stop.point else (layout.x[stop.node], layout.y[stop.node])
        metres = course.metres_to(spot, metres)
        index = bisect_left(ends, metres - 0.1)
        steps[index] = steps[index]._replace(words=f"{steps[index].words}, and stop at {stop.name}")
    return steps
