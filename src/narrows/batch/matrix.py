"""The optima from each of many sources to each of many targets, on threads."""

import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from narrows.batch.running import Bar, worker_count
from narrows.batch.searcher import Request, Row, Searcher
from narrows.batch.table import values_of
from narrows.control.stopping import seconds_of
from narrows.errors import InputError
from narrows.geo.places import Locations, PlaceList
from narrows.kernels import StoppedError
from narrows.kernels.stopping import StopCondition
from narrows.model.network_data import NetworkData
from narrows.model.table import Mask
from narrows.query.measures import Measure, parse_measure
from narrows.query.numbers import Floats
from narrows.routing.itinerary import Itinerary
from narrows.routing.queries import matrix as plain
from narrows.routing.query import Query
from narrows.routing.search_graph.snapping import FAR, Ends, MainPart, Role, joined, refuse_far, undecided_pairs

_PAIRS_AT_ONCE = 1000


def matrix(
    net: NetworkData, sources: PlaceList, targets: PlaceList, request: Request, workers: object
) -> tuple[Floats, Measure]:
    """With the objective, which the network's file may have given."""
    searcher, count = Searcher(net, request), worker_count(workers)
    itinerary, shape = searcher.itinerary, (len(sources.labels), len(targets.labels))
    values, is_left = np.full(shape, np.nan), np.ones(shape, np.bool_)
    if not values.size:
        return values, searcher.query.objectives[0]
    wanted = [sources.locations, targets.locations]
    main = itinerary.main_part(*wanted)
    roles: list[tuple[Role, PlaceList, Locations]] = [("source", sources, wanted[0]), ("target", targets, wanted[1])]
    starts, ends = (joined(searcher.query.net, main, own, role) for role, _, own in roles)
    for (role, given, own), found in zip(roles, (starts, ends), strict=True):
        _check_distances(net, given, own, found, warns=role == "source" or targets is not sources)
        itinerary.refuse_avoided(found, f"a {role}")
    with Bar(values.size, "pairs") as bar:
        runner = _Threads(searcher, count, bar)
        if plain.suits(searcher.query):
            with suppress(StoppedError):  # Out of memory. Single searches need less, or say that they are stopped.
                values, is_left = _plainly_solved(searcher, main, wanted, (starts, ends), runner)
        # Trips to one target share their bounds.
        columns, rows = np.nonzero(is_left.T)
        bar.update(values.size - len(rows) - bar.n)
        searcher.prepare(len(rows), count)

        def solve(part: slice) -> None:
            values[rows[part], columns[part]] = _solved(
                searcher, wanted[0].take(rows[part]), wanted[1].take(columns[part])
            )

        size = min(_PAIRS_AT_ONCE, len(rows) // (2 * count) + 1)
        runner.spread(solve, [slice(at, min(at + size, len(rows))) for at in range(0, len(rows), size)], 1)
    return values, searcher.query.objectives[0]


def _plainly_solved(
    searcher: Searcher, main: MainPart | None, wanted: list[Locations], ends: tuple[Ends, Ends], runner: "_Threads"
) -> tuple[Floats, Mask]:
    """Two places outside the main part stay there if one leads to the other, as ``joined_pairs`` has it."""
    query, (values, is_left) = searcher.query, plain.optima(searcher.itinerary, *ends, runner)
    if main is None:
        return values, is_left
    sources, targets, is_undecided = undecided_pairs(query.net, main, *wanted)
    if any(each.finite is not None for each in query.criteria) or not is_undecided.any():
        return values, is_left | is_undecided
    rows, columns = (np.flatnonzero(is_undecided.any(axis=axis)) for axis in (1, 0))
    own, cells = (sources.take(rows), targets.take(columns)), np.ix_(rows, columns)
    found = ways = plain.optima(searcher.itinerary, *own, runner)
    if query.limits or query.given_avoided or not query.criteria[0].is_sum:
        counted = Query(query.net, [parse_measure("count()")], [], searcher.request.where)
        ways = plain.optima(Itinerary(counted, warns=False), *own, runner)
    is_own = is_undecided[cells] & (ways[0] != np.inf)
    values[cells] = np.where(is_own, found[0], values[cells])
    is_left[cells] = np.where(is_own, found[1] | np.isnan(ways[0]), is_left[cells])
    return values, is_left


def _check_distances(net: NetworkData, given: PlaceList, wanted: Locations, ends: Ends, warns: bool) -> None:
    far = np.flatnonzero(ends.distances > FAR).tolist()
    for row in far:
        refuse_far(net, wanted.lons[row], wanted.lats[row], ends.distances[row], f"{given.row_name(row)}: the place")
    if far and warns:
        row = max(far, key=lambda row: ends.distances[row])
        warnings.warn(
            f"Places more than {FAR} m from where they join the network: {len(far):,}. The farthest, by "
            f"{ends.distances[row]:,.0f} m, is in {given.row_name(row)}.",
            stacklevel=4,
        )


def _solved(searcher: Searcher, sources: Locations, targets: Locations) -> Floats:
    trips, stopping = searcher.trips_between(searcher.itinerary.join_pairs(sources, targets)), searcher.trip_limits()
    rows = {row: Row(trips.trip(row, stopping), {}) for row in range(len(sources.nodes))}
    found = searcher.answers(trips.query, rows, has_reasons=False)
    answers = [found[row] for row in rows]
    for answer in (each for each in answers if each.status == "error"):
        raise InputError(answer.reason)
    values = values_of(trips.query, [row.trip.source for row in rows.values()], answers)
    others = {"infeasible": trips.query.objectives[0].worst, "feasible": np.nan, "unknown": np.nan}
    return np.array([others.get(answer.status, value) for answer, value in zip(answers, values, strict=True)], float)


class _Threads:
    def __init__(self, searcher: Searcher, workers: int, bar: Bar) -> None:
        self._searcher, self.workers, self._bar = searcher, workers, bar

    def unlimited(self) -> StopCondition:
        return self._searcher.fresh_limits(None, self._searcher.request.memory_limit)

    def each(self, work: Callable[[slice, StopCondition], None], parts: Sequence[slice], columns: int) -> None:
        """A range of rows has the time limits of all its pairs."""
        request = self._searcher.request

        def limited(rows: slice) -> None:
            seconds = seconds_of(request.time_limit) * max((rows.stop - rows.start) * columns, 1)
            with suppress(StoppedError):
                work(rows, self._searcher.fresh_limits(seconds, request.memory_limit))

        self.spread(limited, parts, columns)

    def spread(self, work: Callable[[slice], None], parts: Sequence[slice], columns: int) -> None:
        with self._searcher.threads(self.workers) as pool:
            for part, future in zip(parts, [pool.submit(work, part) for part in parts], strict=True):
                future.result()
                self._bar.update(min((part.stop - part.start) * columns, (self._bar.total or 0) - self._bar.n))
