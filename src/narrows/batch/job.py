"""One query on one network, for any piece of a table of trips. Threads share a job, and clusters get a copy."""

import contextlib
import pickle
import threading
from collections import Counter
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from narrows.batch.ends import Errors, has_places, node_in, wanted_at, wanted_in_cells
from narrows.batch.shared_bounds import SharedBounds, limited_sum
from narrows.batch.table import Answer, Wishes, result_table
from narrows.control.stopping import stop_condition
from narrows.errors import InputError, quoted
from narrows.geo.places import checked_snap
from narrows.geo.street_index import index_of
from narrows.kernels import LARGEST, StoppedError
from narrows.kernels.stopping import StopCondition
from narrows.model.graph import NO_ARCS
from narrows.model.network_data import NetworkData
from narrows.model.table import Column, Table
from narrows.model.trip_table import TripTable
from narrows.query.cells import as_number
from narrows.query.measures import Exact, Measure, clock_seconds, objective_from
from narrows.query.numbers import exact_number
from narrows.routing.explain import explain
from narrows.routing.itinerary import Itinerary, Trips
from narrows.routing.joining import TOO_FAR, Ends, refuse_far
from narrows.routing.planner import solve
from narrows.routing.prepare import prepare_measure
from narrows.routing.query import Query
from narrows.routing.reach import reached_from
from narrows.routing.route import at_rest, record_of
from narrows.routing.trip import EVERYWHERE, Trip

#: From this many trips an index pays: it costs about 75 full searches for each sum, and saves a third of one a trip.
_WORTH_PREPARING = 500
#: From this many trips out of one source, one search to every node is quicker.
_WORTH_SPREADING = 50
#: What each copy of a job makes for itself.
_STARTED = ("_query", "_itinerary", "_cancelled", "_stoppings")


class Request(NamedTuple):
    """The keywords of ``batch`` that bear on the results."""

    minimize: str | None
    maximize: str | None
    limits: Any
    where: str | None
    routes: bool
    time_limit: float | None
    memory_limit: int | str | None
    rules: dict[str, Any]
    snap: str = "edge"


class _Row(NamedTuple):
    trip: Trip
    values: Mapping[str, Exact]


class Job:
    def __init__(self, net: NetworkData, request: Request, trips: TripTable) -> None:
        # Indexes built for the batch stay off the user's network, where they could change which tied route it gives.
        self._data = net.with_own_indexes()
        self._request = request
        self._is_text = trips.is_text
        self._ends = trips.ends()
        self.has_places = has_places(net, trips)
        self.joins_edges = checked_snap(request.snap) == "edge" and self.has_places
        self._start(warns=True)
        names = Table(dict.fromkeys(trips.schema, Column(NO_ARCS)), trips.origin)
        self._bounds = {name: names.resolve(name) for limit in self._query.limits for name in limit.trip_columns}
        with contextlib.suppress(StoppedError):  # A rule that cannot be used is one error too.
            for rule in self._query.rules:
                rule.criteria(Trip(self._data, 0, EVERYWHERE, self._trip_limits()))
        self._trip_limits()
        if len(self._ends) == 4:
            index_of(self._data)  # A network without coordinates is one error, not one for each trip.

    def _start(self, warns: bool) -> None:
        request = self._request
        objective = objective_from(request.minimize, request.maximize, self._data.metadata.defaults.minimize)
        self._query = Query(self._data, [objective], request.limits, request.where, per_trip=True, **request.rules)
        self._itinerary = Itinerary(self._query, warns)
        self._cancelled = threading.Event()
        self._stoppings: dict[int, StopCondition] = {}

    def __getstate__(self) -> dict[str, Any]:
        """In-band bytes, since arrays that Dask sends out of band arrive read-only."""
        state = {name: value for name, value in vars(self).items() if name not in _STARTED}
        return {"pickled": pickle.dumps((state, self._data.hierarchies), protocol=4)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        own, hierarchies = pickle.loads(state["pickled"])
        vars(self).update(own)
        self._data.hierarchies = hierarchies
        self._start(warns=False)

    @property
    def columns(self) -> list[str]:
        """The trips' columns that ``run`` needs."""
        return list(dict.fromkeys([*self._ends, *self._bounds.values()]))

    @property
    def numeric_columns(self) -> list[str]:
        return [name for name in self.columns if len(self._ends) == 4 or name not in self._ends]

    def prepare(self, trips: int, workers: int) -> None:
        if trips < _WORTH_PREPARING:
            return
        measures = {measure.key: measure for measure in self._query.measures if not measure.is_bottleneck}
        with ThreadPoolExecutor(workers) as pool:
            try:
                list(pool.map(self._prepare, measures.values()))
            except BaseException:
                self.cancel()
                raise

    def _prepare(self, measure: Measure) -> None:
        # A value that only ``where`` keeps out leaves no index, but the same results.
        with contextlib.suppress(InputError, StoppedError):
            prepare_measure(self._data, measure, self._fresh_limits(None, None))

    def cancel(self) -> None:
        """Make the pieces that are running in this process end soon, with no result."""
        self._cancelled.set()
        for stopping in list(self._stoppings.values()):
            stopping.restart(0)

    def _fresh_limits(self, time_limit: float | None, memory_limit: int | str | None) -> StopCondition:
        """For this thread's next search."""
        stopping = self._stoppings[threading.get_ident()] = stop_condition(time_limit, memory_limit)
        if self._cancelled.is_set():
            raise KeyboardInterrupt
        return stopping

    def _trip_limits(self) -> StopCondition:
        return self._fresh_limits(self._request.time_limit, self._request.memory_limit)

    def run(self, cells: dict[str, list[Any]]) -> pl.DataFrame:
        """The result columns for a piece of the trips."""
        errors: Errors = {}
        trips, joined = self._trips(cells, errors)
        stopping, rows = self._trip_limits(), {}
        for place in range(len(cells[self._ends[0]])):
            try:
                if place not in errors:
                    values = {name: self._number(own, cells[own][place]) for name, own in self._bounds.items()}
                    rows[place] = _Row(trips.trip(place, stopping), values)
            except InputError as error:
                errors[place] = str(error)
        query, may_overflow = trips.query, _may_overflow(trips.query)
        answers = {place: Answer("error", message) for place, message in errors.items()}
        answers |= {} if may_overflow else self._from_shared_sources(query, rows)
        pending = {place: row for place, row in rows.items() if place not in answers}
        answers |= self._one_by_one(query, pending, may_overflow)
        sources = [rows[place].trip.source if place in rows else None for place in range(len(answers))]
        in_order = [answers[place] for place in range(len(answers))]
        wanted = Wishes(self._request.routes, len(self._ends) == 4, self.joins_edges)
        return result_table(query, sources, in_order, joined, wanted)

    def _trips(self, cells: dict[str, list[Any]], errors: Errors) -> tuple[Trips, tuple[Ends, Ends] | None]:
        """With places, also where they joined the network."""
        net, names, snap = self._data, self._ends, self._request.snap
        if not self.has_places:
            ends = []
            for place, (source, target) in enumerate(zip(*map(cells.__getitem__, names), strict=True)):
                try:
                    ends.append(
                        (node_in(net, names[0], source, self._is_text), node_in(net, names[1], target, self._is_text))
                    )
                except InputError as error:
                    ends.append((0, 0))
                    errors[place] = str(error)
            return self._itinerary.node_trips(ends), None
        if len(names) == 4:
            wanted = [wanted_at(pair, cells, snap, errors) for pair in (names[:2], names[2:])]
        else:
            wanted = [wanted_in_cells(net, name, cells[name], snap, errors) for name in names]
        joined = self._itinerary.join_pairs(*wanted)
        for label, asked, found in zip(("The source", "The target"), wanted, joined, strict=True):
            for place in np.flatnonzero(found.distances > TOO_FAR).tolist():
                try:
                    refuse_far(net, asked.lons[place], asked.lats[place], found.distances[place], label)
                except InputError as error:
                    errors.setdefault(place, str(error))
        if all((each.streets < 0).all() for each in joined):
            return self._itinerary.node_trips(list(zip(*(each.nodes.tolist() for each in joined), strict=True))), joined
        return self._itinerary.trips(*joined), joined

    def _number(self, name: str, value: Any) -> Exact:
        if value is None:
            raise InputError(f"{quoted(name)} is empty.")
        seconds = clock_seconds(value)
        number = exact_number(as_number(value)) if seconds is None else seconds / self._query.seconds
        if number is None:
            raise InputError(f"{quoted(name)} is {quoted(value)}, which is not a number.")
        return number

    def _from_shared_sources(self, query: Query, rows: dict[int, _Row]) -> dict[int, Answer]:
        """Only without a limit on a sum, where a search to every node costs no more than Dijkstra's."""
        answers = {}
        is_masked = all(limit.is_fixed and limit.measure.is_bottleneck for limit in query.limits)
        if query.given_stops or query.rules or not is_masked or not query.criteria[0].is_sum:
            return {}
        for source, count in Counter(row.trip.source for row in rows.values()).items():
            if count >= _WORTH_SPREADING:
                try:
                    (found,) = reached_from(query, [source], self._trip_limits())
                except StoppedError:
                    continue
                for place, (trip, _) in rows.items():
                    index = int(found.nodes.searchsorted(trip.target)) if trip.source == source else len(found.nodes)
                    if index < len(found.nodes) and found.nodes[index] == trip.target:
                        answers[place] = Answer("optimal", None, found.trails.route(index))
        return answers

    def _one_by_one(self, query: Query, rows: dict[int, _Row], may_overflow: bool) -> dict[int, Answer]:
        use = limited_sum(query)
        shared = SharedBounds(query, use, self._trip_limits()) if use and rows else None
        counts, answers = Counter(row.trip.target for row in rows.values()), {}
        for place, (trip, values) in sorted(rows.items(), key=lambda item: item[1].trip.target):
            try:
                trip = Trip._make((*trip[:3], self._trip_limits(), *trip[4:]))
                is_aimed = shared is not None and shared.aim(trip, counts[trip.target])
                answers[place] = _answer(query, trip, values, shared if is_aimed else None, may_overflow)
            except InputError as error:
                answers[place] = Answer("error", str(error).partition("\n")[0])
        self._trip_limits()  # A cancelled trip must not pass for one that ran out of time.
        return answers


def _may_overflow(query: Query) -> bool:
    mosts = [(each, each.most * query.repeats) for each in query.criteria if not each.is_bottleneck]
    return any(max(most, each.scale.value(most), -each.scale.value(0)) > LARGEST for each, most in mosts)


def _answer(
    query: Query, trip: Trip, values: Mapping[str, Exact], shared: SharedBounds | None, may_overflow: bool
) -> Answer:
    if trip.source == trip.target and not trip.via:
        route = at_rest(query, trip.source, values)
        return Answer(route.status, route.reason, None if route.value is None else NO_ARCS)
    limits, outcome = query.limits_of(trip, values, None if shared is None else shared.best(trip))
    if outcome is None and shared is not None:
        outcome = shared.solve(trip, limits)
    if outcome is None:
        outcome = solve(trip, query.criteria[0], limits)
    if outcome.arcs is not None and may_overflow:
        record_of(query, trip.source, outcome, limits)  # That is this trip's error, not the whole table's.
    if outcome.stopped_by:
        status = "unknown" if outcome.arcs is None else "feasible"
        return Answer(status, f"the {outcome.stopped_by} came before a proof", outcome.arcs)
    if outcome.arcs is None:
        return Answer("infeasible", explain(query, trip, limits))
    return Answer("optimal", None, outcome.arcs)
