"""A route on a map, street by street."""

import cmath
import math
from itertools import groupby
from typing import NamedTuple

import numpy as np

from narrows.geo.coordinates import Floats
from narrows.geo.flags import flagged
from narrows.geo.lines import Layout
from narrows.geo.sphere import METRES_PER_DEGREE
from narrows.outputs.fields import net_of
from narrows.outputs.geometry import edge_lines, parts_of, spot_of
from narrows.outputs.place_names import STREET_NAMES, edge_words, street_layout, streets_near
from narrows.outputs.waypoints import stops_of
from narrows.routing.records import RouteRecord

_PATHS = dict.fromkeys(("footway", "path", "pedestrian", "bridleway"), "the path") | {"cycleway": "the cycle path"}
#: These are always told, however short they are.
_NOTABLE = {"steps": "the steps", "elevator": "the lift", "ferry": "the ferry", "shuttle_train": "the car train"}
_ROUNDABOUT = "the roundabout"
_KINDS = _PATHS | _NOTABLE | {each: f"the {each}" for each in ("track", "corridor", "platform", "pier")}
_KINDS |= {"service": "the service road"}
_COMPASS = ("east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east")
#: In metres: a path is a street's sidewalk within the first; a shorter step than the second is part of its neighbour;
#: and a turn is judged over the third.
_BESIDE, _SHORTEST, _SIGHT = 20, 20, 20
#: A bend of so many degrees at a junction is a turn, even if the street keeps its name.
_TURN = 55


class Step(NamedTuple):
    words: str
    #: The street's name, if it has one.
    street: str | None
    #: Its places among the route's edges.
    edges: slice


class _Run(NamedTuple):
    title: str
    first: int
    end: int


def steps_of(route: RouteRecord) -> list[Step] | None:
    """None unless the route has edges on a map of streets."""
    net, layout = net_of(route), street_layout(net_of(route))
    if layout is None or not route.edges:
        return None
    lines = parts_of(edge_lines(net, layout, route.arcs.tolist()), route.spans, layout)
    if not all(np.isfinite(line).all() for line in lines):
        return None
    course = _Course(lines)
    titles, streets = _titles(route, layout, course)
    turns = [0.0, *(course.turn(at, 0, len(lines)) for at in range(1, len(lines)))]
    breaks = np.cumsum(
        [
            at > 0 and (titles[at] != titles[at - 1] or (abs(turns[at]) >= _TURN and titles[at] != _ROUNDABOUT))
            for at in range(len(lines))
        ]
    )
    groups = (list(places) for _, places in groupby(range(len(lines)), breaks.item))
    runs = [_Run(titles[places[0]], places[0], places[-1] + 1) for places in groups]
    runs = _without_short(runs, course, turns)
    steps: list[Step] = []
    for before, (title, first, end) in zip([None, *runs], runs, strict=False):
        if before is None:
            heading = course.heading(0, min(2 * _SIGHT, course.metres[end]))
            words = f"Head {_COMPASS[round(heading / math.tau * 8) % 8]} on {title}"
        elif before.title == _ROUNDABOUT:
            words, first = f"At the roundabout, take {title}", steps.pop().edges.start
        else:
            turn = course.turn(first, before.first, end)
            if title == before.title and abs(turn) < _TURN:
                steps[-1] = steps[-1]._replace(edges=slice(steps[-1].edges.start, end))
                continue
            words = _words(turn, title, title == before.title)
        steps.append(Step(words, streets.get(title), slice(first, end)))
    edge = 0
    for stop in stops_of(route):
        edge = course.edge_at(
            spot_of(stop.point, layout) if stop.point else (layout.x[stop.node], layout.y[stop.node]), edge
        )
        place = next(place for place, step in enumerate(steps) if edge < step.edges.stop)
        steps[place] = steps[place]._replace(words=f"{steps[place].words}, and stop at {stop.name}")
    return steps


class _Course:
    """A route's line on a plane, in metres east and north."""

    def __init__(self, lines: list[Floats]) -> None:
        self.degrees = points = np.concatenate(lines)
        east, north = np.diff(np.unwrap(points[:, 0], period=360)), np.diff(points[:, 1])
        moves = METRES_PER_DEGREE * (east * np.cos(np.radians(points[1:, 1])) + 1j * north)
        self._points, self.along = np.append(0, moves.cumsum()), np.append(0, np.abs(moves).cumsum())
        self._edges = np.arange(len(lines)).repeat(list(map(len, lines)))
        #: How far along each edge starts, and where the last ends.
        self.metres = np.append(0, self.along[np.cumsum(list(map(len, lines))) - 1])

    def edge_at(self, spot: tuple[float, float], first: int) -> int:
        """The first edge, from some edge on, that comes as near to a point on the route as any."""
        east, north = (self.degrees - spot).T
        points = METRES_PER_DEGREE * (((east + 180) % 360 - 180) * math.cos(math.radians(spot[1])) + 1j * north)
        starts, runs = points[:-1], np.where(np.diff(points) == 0, 1e-9, np.diff(points))
        gaps, edges = np.abs(starts + (-starts / runs).real.clip(0, 1) * runs), self._edges[:-1]
        gaps[edges < first] = np.inf
        return int(edges[(gaps < np.nanmin(gaps) + 0.1).argmax()])

    def heading(self, start: float, end: float) -> float:
        """In radians from east, anticlockwise."""
        one, other = np.interp([start, end], self.along, self._points)
        return cmath.phase(other - one)

    def turn(self, edge: int, first: int, end: int) -> float:
        """In degrees to the left, at an edge's start, as seen from within some edges."""
        here = self.metres[edge]
        before = self.heading(max(here - _SIGHT, self.metres[first]), here)
        return math.degrees(math.remainder(self.heading(here, min(here + _SIGHT, self.metres[end])) - before, math.tau))


def _titles(route: RouteRecord, layout: Layout, course: _Course) -> tuple[list[str], dict[str, str | None]]:
    """What each edge is called; and for each of those titles, any street's name. A sidewalk has its street's."""
    net, rows = net_of(route), np.array(route.edges)
    names, kinds = edge_words(net, rows, *STREET_NAMES), edge_words(net, rows, "highway")
    is_under = flagged(net, "tunnel", but="building_passage", rows=rows).tolist()
    paths = np.array(
        [at for at, kind in enumerate(kinds) if kind in _PATHS and not names[at] and not is_under[at]], np.intp
    )
    if len(paths):
        starts, ends = course.metres[paths], course.metres[paths + 1]
        middles = np.column_stack([np.interp((starts + ends) / 2, course.along, each) for each in course.degrees.T])
        headings = np.array(list(map(course.heading, starts, ends)))
        for at, name in zip(paths.tolist(), streets_near(net, layout, middles, _BESIDE, headings), strict=True):
            names[at] = name
    titles = []
    for name, kind, junction, under in zip(names, kinds, edge_words(net, rows, "junction"), is_under, strict=True):
        plain = _KINDS.get(kind or "", "the slip road" if str(kind).endswith("_link") else "the road")
        title = _NOTABLE.get(kind or "") or (name or plain) + " (tunnel)" * under
        titles.append(_ROUNDABOUT if junction in ("roundabout", "circular") else title)
    return titles, {title: name for title, name in zip(titles, names, strict=True) if title.startswith(name or "\0")}


def _without_short(runs: list[_Run], course: _Course, turns: list[float]) -> list[_Run]:
    """A short run, such as a crossing, joins the neighbour that it is more in line with."""
    runs, place = list(runs), 0
    while place < len(runs) > 1:
        title, first, end = runs[place]
        bends = [abs(turns[at]) if 0 < at < len(turns) else math.inf for at in (first, end)]
        if course.metres[end] - course.metres[first] >= _SHORTEST or title in (*_NOTABLE.values(), _ROUNDABOUT):
            place += 1
        elif bends[0] <= bends[1]:
            runs[place - 1 : place + 1] = [runs[place - 1]._replace(end=end)]
        else:
            runs[place : place + 2] = [runs[place + 1]._replace(first=first)]
    return runs


def _words(turn: float, title: str, is_same: bool) -> str:
    size, side = abs(turn), "left" if turn > 0 else "right"
    if size < 25:
        return f"Take {title}" if title in _NOTABLE.values() else f"Continue on {title}"
    verb = f"Bear {side}" if size < _TURN else f"Turn {'sharp ' * (size >= 135)}{side}" if size < 165 else "Turn round"
    return f"{verb} {'on' if is_same else 'onto'} {title}"
