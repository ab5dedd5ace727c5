"""The least cost of each share, which is convex: points of it, found where its tangents leave most doubt."""

import heapq
from typing import NamedTuple

from narrows.designing.divisible import PRECISION, Flows

_MOST_POINTS = 100
#: After so many simplex iterations, a point and a line between two may each be above the curve by this share of the
#: last point's cost.
_FEW_ITERATIONS, _ROUGH = 5000, 0.0025


class Point(NamedTuple):
    share: float
    cost: float
    #: Of a line through it that no point is below.
    slope: float


def fill(points: list[Point], flows: Flows, share: float) -> None:
    """``points`` has the greatest share that costs nothing, and gets those up to a share that ``flows`` can carry."""

    def slack() -> float:
        return points[1].cost * (PRECISION / 10 if flows.iterations < _FEW_ITERATIONS else _ROUGH) if points[1:] else 0

    def at(share: float) -> Point:
        flows.least_cost(share, slack)
        points.append(Point(share, flows.value, flows.metric.paid))
        return points[-1]

    def doubt(one: Point, other: Point) -> tuple[float, float, Point, Point]:
        """How far the tangents meet below the chord, negated, and at what share."""
        width = other.share - one.share
        chord = (other.cost - one.cost) / width if width > 0 else 0
        if not one.slope < chord < other.slope:
            return 0, one.share, one, other
        step = width * (other.slope - chord) / (other.slope - one.slope)
        return -(chord - one.slope) * step, one.share + step, one, other

    waiting = [doubt(points[0], at(share))]
    while len(points) < _MOST_POINTS:
        gap, middle, one, other = heapq.heappop(waiting)
        if -gap <= slack():
            return
        point = at(middle)
        heapq.heappush(waiting, doubt(one, point))
        heapq.heappush(waiting, doubt(point, other))


def corners(points: list[Point]) -> list[Point]:
    """In order, without those that lie on the line between their neighbours."""
    kept: list[Point] = []
    for point in sorted(points):
        while len(kept) > 1:
            (low, cheap, _), middle = kept[-2:]
            chord = cheap + (point.cost - cheap) * (middle.share - low) / (point.share - low or 1)
            if chord - middle.cost > 1e-9 * point.cost:
                break
            kept.pop()
        kept.append(point)
    return kept
