"""Opening hours: a resource whose level is the time."""

import datetime
import math
from dataclasses import KW_ONLY, dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from narrows.errors import InputError, listed, quoted
from narrows.kernels import CLOSED
from narrows.model.graph import NO_ARCS, Arcs
from narrows.model.network_data import NetworkData
from narrows.model.table import TRUTH, Mask
from narrows.model.values import duration_seconds
from narrows.query.arithmetic import compare
from narrows.query.cells import as_number
from narrows.query.costs import criterion_of
from narrows.query.criterion import Criterion
from narrows.query.evaluate import to_numbers
from narrows.query.inspection import warn_of_slips
from narrows.query.measures import clock_seconds, parse_per_edge, require_text, total_of
from narrows.query.numbers import Numbers, exact_number, plain
from narrows.query.rounding import rounded_criterion
from narrows.query.syntax import Node
from narrows.routing.solving.trip import EVERYWHERE, Finder, Rule, Trip

_SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600}


@dataclass(frozen=True)
class Windows:
    """Opening hours at nodes. Arriving early means waiting, and arriving after closing is not allowed.

    With them, the measure ``arrival`` is the time at the target, any wait there included.

    Attributes:
        travel: The time that each edge takes, as a per-edge expression.
        opens: The node column with the earliest times, or None. An empty cell is no restriction.
        closes: The node column with the latest times, or None.
        depart: The time at the source: a number, or a clock time such as ``"08:30"``.
        unit: What ``travel`` counts, so that clock times can be set beside it: seconds, minutes or hours.
    """

    __module__ = "narrows"

    travel: str = "time"
    opens: str | None = "open"
    closes: str | None = "close"
    depart: float | str | datetime.time | datetime.timedelta = 0
    _: KW_ONLY
    unit: str = "seconds"


def _has_durations(net: NetworkData, name: str) -> bool:
    """They count seconds, whatever the clock's unit."""
    labels = net.edges.columns[net.edges.resolve(name)].labels
    return labels is not None and any(duration_seconds(label) is not None for label in labels)


class Clock(Rule):
    def __init__(self, net: NetworkData, windows: Windows, where: Node | None) -> None:
        if windows.unit not in tuple(_SECONDS):
            raise InputError(f"The unit of time must be one of {listed(_SECONDS)}, not {quoted(windows.unit)}.")
        self.net = net.without_caches()
        self.key = repr(windows), where and where.key
        self.seconds = _SECONDS[windows.unit]
        travel = parse_per_edge(require_text(windows.travel, "travel", "time"))
        warn_of_slips(net, [travel], [travel])
        if self.seconds > 1 and travel.op == "column" and _has_durations(net, travel.value):
            travel = parse_per_edge(f"{travel.written} / {self.seconds}")
        self.travel = criterion_of(net, total_of(travel), where)
        depart = self._time(windows.depart)
        if not isinstance(depart, Fraction):
            raise InputError(f'depart must be a number or a clock time such as "08:30", not {quoted(windows.depart)}.')
        depart = depart if depart.denominator <= 10**9 else round(depart, 9)
        opens, closes = self._times(windows.opens, -1), self._times(windows.closes, 1)
        for node in np.flatnonzero(compare(np.less, closes, opens))[:1].tolist():
            raise InputError(
                f"{net.node_place(node)}: it closes at {plain(closes.item(node))}, before it opens at "
                f"{plain(opens.item(node))}. Write a time after midnight as 25:30."
            )
        self.time = replace(self.travel.exact.resources[0], start=depart, window=(Fraction(1), opens, closes))
        arrival = rounded_criterion(net.graph, [self.time]).only(self.travel.resources[0].costs < CLOSED)
        self.arrival = arrival._replace(key=("arrival", self.key), finite=self.travel.finite)
        self.measures, self.closes = {"arrival": self.arrival}, closes

    def criteria(self, trip: Trip) -> list[Criterion]:
        closes = math.inf if trip.target == EVERYWHERE else self.closes.exact_item(trip.target)
        return [self.arrival.at_most(closes)]

    def _arrivals(self, arcs: Arcs, source: int) -> tuple[list[int | float], list[int | float], Mask]:
        exact, nodes = self.arrival.exact, np.append(np.int32(source), self.net.graph.head[arcs])
        reached, left, is_missed = exact.arrivals(self.time, nodes, exact.costs(self.time, arcs))
        return exact.scale.plain(reached.tolist()), exact.scale.plain((left - reached).tolist()), is_missed

    def readings(self, arcs: Arcs, source: int, stops: tuple[int, ...]) -> dict[str, list[Any]]:
        arrivals, waits, _ = self._arrivals(arcs, source)
        return {"arrivals": arrivals, "waits": waits}

    def broken_at(self, node: int) -> str | None:
        return self._missed(NO_ARCS, node) if self.closes.exact_item(node) < self.time.start else None

    def reason(self, trip: Trip, find: Finder) -> str:
        quickest = find(trip, self.travel)
        if quickest is None:
            return "the time windows block: no route has a finite travel time"
        return self._missed(quickest, trip.source)

    def _missed(self, arcs: Arcs, source: int) -> str:
        arrivals, _, is_missed = self._arrivals(arcs, source)
        place = int(is_missed.argmax())
        node = self.net.node_name([source, *self.net.graph.head[arcs].tolist()][place])
        return f"the time windows block: the quickest route reaches {node} at {arrivals[place]}, after it closes"

    def _time(self, value: object) -> Fraction | float | None:
        if str(value).strip().lower() in TRUTH:
            return None
        seconds = clock_seconds(value)
        return exact_number(as_number(value)) if seconds is None else seconds / self.seconds

    def _times(self, name: str | None, never: int) -> Numbers:
        """A node column's times. Where it has none, it has an infinity with the sign of ``never``."""
        count, none = self.net.graph.node_count, never * math.inf
        if name is None:
            return Numbers(np.zeros(count, np.int64), 1, np.full(count, none))
        name, column = self.net.node_column(require_text(name, "A window's column", "open"))
        if column.labels is None:
            times = to_numbers(column)
        else:
            values = [none if str(label).strip() == "" else self._time(label) for label in column.labels]
            times = Numbers.of_constants([*(-none if value is None else value for value in values), none])
            times = times.apply(lambda array: array[column.values])
        special = np.zeros(count) if times.special is None else times.special
        special = special if column.missing is None else np.where(column.missing, none, special)
        for node in np.flatnonzero(special == -none)[:1].tolist():
            raise InputError(
                f"{self.net.node_place(node)}: {quoted(name)} is {quoted(column.item(node))}, "
                'which is no number and no clock time such as "08:30".'
            )
        return Numbers(times.units * (special == 0), times.denominator, special)
