"""What the directions call each edge of a route."""

import cmath
from typing import NamedTuple

import numpy as np

from narrows.geo.flags import flagged
from narrows.geo.lines import Layout
from narrows.geo.name_columns import STREET_NAMES, edge_words
from narrows.model.network_data import NetworkData
from narrows.outputs.directions.course import Course
from narrows.outputs.directions.ways import PATHS, Way
from narrows.outputs.place_names import streets_near

#: These are always told, however short they are.
NOTABLE = {"steps": "the steps", "elevator": "the lift", "ferry": "the ferry", "shuttle_train": "the car train"}
KINDS = dict.fromkeys(PATHS, "the path") | {"cycleway": "the cycle path", "service": "the service road"}
KINDS |= {kind: f"the {kind}" for kind in ("track", "corridor", "platform", "pier")}
#: A path is a street's sidewalk within so many metres.
BESIDE = 20


class Title(NamedTuple):
    words: str
    #: The street's name, if it has one.
    street: str | None = None
    is_notable: bool = False

    @property
    def says_little(self) -> bool:
        return self.words in ("the road", "the slip road", "the path")


def titles_of(net: NetworkData, layout: Layout, course: Course, taken: list[Way]) -> list[Title]:
    """A sidewalk has the name of its street."""
    rows = net.graph.rows(np.array([way.arc for way in taken]))
    names = edge_words(net, rows, *STREET_NAMES)
    in_tunnel = flagged(net, "tunnel", but="building_passage", rows=rows.astype(np.intp)).tolist()
    for at, number in enumerate(edge_words(net, rows, "ref")):
        if number and number == names[at]:
            names[at] = by_number(taken[at].kind, number)
        elif at > 0 and names[at - 1] in taken[at].names and names[at - 1] not in (number or "").split(";"):
            names[at] = names[at - 1]  # Of a list of names, the one that goes on.
    paths = [at for at, way in enumerate(taken) if way.kind in PATHS and not names[at] and not in_tunnel[at]]
    if paths:
        spans = [(course.metres[at], course.metres[at + 1]) for at in paths]
        middles = course.degrees_at(np.mean(spans, axis=1))
        headings = np.array([cmath.phase(course.chord(start, end)) for start, end in spans])
        for at, name in zip(paths, streets_near(net, layout, middles, BESIDE, headings), strict=True):
            names[at] = name
    return list(map(_title, taken, names, in_tunnel))


def by_number(kind: str, number: str) -> str:
    """Such as "A1/E15". A bare number gets a noun, as in "road 4"."""
    number = number.replace(";", "/")
    return f"{KINDS.get(kind, 'road').removeprefix('the ')} {number}" if number[0].isdigit() else number


def _title(way: Way, name: str | None, is_in_tunnel: bool) -> Title:
    if way.kind in NOTABLE:
        return Title(NOTABLE[way.kind], is_notable=True)
    if way.is_roundabout:
        return Title("the roundabout", is_notable=True)
    words = name or KINDS.get(way.kind, "the slip road" if way.is_link else "the road")
    return Title(f"{words} (tunnel)" if is_in_tunnel else words, name)
