"""Opening hours: a resource whose level is the time since the departure, in whole ticks."""

import datetime
import math
from dataclasses import KW_ONLY, dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from narrows.errors import InputError, listed, quoted
from narrows.kernels import LARGEST
from narrows.model.graph import NO_ARCS, Arcs
from narrows.model.network_data import NetworkData
from narrows.model.table import TRUTH, Mask
from narrows.query.combined import times
from narrows.query.costs import ROOM, criterion_of, exact_where
from narrows.query.criterion import Criterion
from narrows.query.evaluate import as_number, to_numbers
from narrows.query.measures import clock_seconds, parse_per_edge, require_text, total_of
from narrows.query.numbers import Numbers, exact_number, fraction_gcd, plain, plain_multiples
from narrows.query.resource import Longs
from narrows.query.scales import Linear
from narrows.query.syntax import Node
from narrows.routing.trip import EVERYWHERE, Finder, Rule, Trip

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
    depart: float | str | datetime.time = 0
    _: KW_ONLY
    unit: str = "seconds"


class Clock(Rule):
    def __init__(self, net: NetworkData, windows: Windows, where: Node | None) -> None:
        if windows.unit not in tuple(_SECONDS):
            raise InputError(f"The unit of time must be one of {listed(_SECONDS)}, not {quoted(windows.unit)}.")
        self.net = net
        self.key = repr(windows), where and where.key
        self.seconds = _SECONDS[windows.unit]
        self.travel = criterion_of(net, total_of(parse_per_edge(require_text(windows.travel, "travel", "time"))), where)
        assert isinstance(self.travel.scale, Linear)
        depart = self._time(windows.depart)
        if not isinstance(depart, Fraction):
            raise InputError(f'depart must be a number or a clock time such as "08:30", not {quoted(windows.depart)}.')
        self.depart = depart = depart if depart.denominator <= 10**9 else round(depart, 9)
        (opens, has_opens), (closes, has_closes) = self._times(windows.opens, -1), self._times(windows.closes, 1)
        self.tick = fraction_gcd(self.travel.scale.step, depart, *(Fraction(1, t.denominator) for t in (opens, closes)))
        low, high = (self._ticks(times) for times in (opens, closes))
        backwards = np.flatnonzero(has_opens & has_closes & (high < low))
        if len(backwards):
            node = int(backwards[0])
            raise InputError(
                f"{net.node_place(node)}: it closes at {plain(closes.item(node))}, before it opens at "
                f"{plain(opens.item(node))}. Write a time after midnight as 25:30."
            )
        window = low.clip(min=0) * has_opens, np.where(has_closes, high.clip(min=-1), LARGEST)
        factor = int(self.travel.scale.step / self.tick)
        self.time = replace(times(self.travel.resources[0], factor, "arrival"), window=window)
        most = min(self.travel.most * factor + int(window[0].max(initial=0)), LARGEST)
        scale = Linear(self.tick, int(depart / self.tick), self.travel.scale.rounded)
        self.arrival = Criterion([self.time], LARGEST, most, scale, ("arrival", self.key), self.travel.finite)
        self.measures, self.closes = {"arrival": self.arrival}, window[1]

    def criteria(self, target: int) -> list[Criterion]:
        return [self.arrival._replace(upper=LARGEST if target == EVERYWHERE else int(self.closes[target]))]

    def readings(self, arcs: Arcs, source: int, stops: tuple[int, ...]) -> dict[str, list[Any]]:
        reached, left, _ = self.time.arrivals(arcs, source)
        waits = plain_multiples(left - reached, self.tick)
        return {"arrivals": self.arrival.scale.plain(reached.tolist()), "waits": waits}

    def broken_at(self, node: int) -> str | None:
        return self._missed(NO_ARCS, node) if self.closes[node] < 0 else None

    def reason(self, trip: Trip, find: Finder) -> str:
        quickest = find(trip, self.travel)
        if quickest is None:
            return "the time windows block: no route has a finite travel time"
        return self._missed(quickest, trip.source)

    def _missed(self, arcs: Arcs, source: int) -> str:
        reached, _, is_missed = self.time.arrivals(arcs, source)
        place = int(is_missed.argmax())
        node = quoted(self.net.node_id([source, *self.net.graph.head[arcs].tolist()][place]))
        time = plain(self.arrival.scale.value(int(reached[place])))
        return f"the time windows block: the quickest route reaches {node} at {time}, after it closes"

    def _time(self, value: object) -> Fraction | float | None:
        if str(value).strip().lower() in TRUTH:
            return None
        seconds = clock_seconds(str(value)) if isinstance(value, (str, datetime.time, datetime.timedelta)) else None
        return exact_number(as_number(value)) if seconds is None else seconds / self.seconds

    def _times(self, name: str | None, never: int) -> tuple[Numbers, Mask]:
        """A node column's times, and where it has one. An infinity with the sign of ``never`` is none."""
        count = self.net.graph.node_count
        if name is None:
            return Numbers(np.zeros(count, np.int64)), np.zeros(count, np.bool_)
        name, column = self.net.node_column(require_text(name, "A window's column", "open"))
        is_given = np.ones(count, np.bool_) if column.missing is None else ~column.missing
        if column.labels is None:
            times = to_numbers(column)
            is_bad = np.zeros(count, np.bool_) if times.special is None else times.special * never < 0
            is_given &= True if times.special is None else times.special == 0
            times = exact_where(Numbers(times.units, times.denominator), None)
        else:
            values = [never * math.inf if str(label).strip() == "" else self._time(label) for label in column.labels]
            exact = [value if isinstance(value, Fraction) else Fraction(0) for value in [*values, None]]
            is_time = np.array([*(isinstance(value, Fraction) for value in values), False])[column.values]
            is_bad = (
                is_given & ~is_time & np.array([*(value != never * math.inf for value in values), False])[column.values]
            )
            is_given &= is_time
            denominator = math.lcm(*(value.denominator for value in exact))
            units = [int(value * denominator) for value in exact]
            times = Numbers(
                np.array(units if max(map(abs, units)) < ROOM else list(map(float, exact)))[column.values], denominator
            )
            if times.units.dtype != np.int64:
                times = exact_where(Numbers(times.units, 0), None)
        if is_bad.any():
            node = int(is_bad.argmax())
            raise InputError(
                f"{self.net.node_place(node)}: {quoted(name)} is {quoted(column.item(node))}, "
                'which is no number and no clock time such as "08:30".'
            )
        return times, is_given

    def _ticks(self, times: Numbers) -> Longs:
        if (
            not times.denominator
            or (Fraction(times.largest_units() + 1, times.denominator) + abs(self.depart)) / self.tick > ROOM
        ):
            raise InputError(
                "The times of the windows could overflow. Count them from nearer the departure, or round them."
            )
        ticks: Longs = times.units * int(1 / (self.tick * times.denominator))
        return ticks - int(self.depart / self.tick)
