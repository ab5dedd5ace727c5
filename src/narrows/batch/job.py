"""One query on one network, for any piece of a table of trips. Threads share a job, and clusters get a copy."""

import contextlib
import pickle
import threading
from collections import Counter
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import polars as pl

from narrows.batch.shared_bounds import SharedBounds, limited_sum
from narrows.batch.table import Answer, result_table
from narrows.control.stopping import stop_condition
from narrows.errors import InputError, quoted
from narrows.geo.places import nearest_node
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


class _Row(NamedTuple):
    source: int
    target: int
    values: Mapping[str, Exact]
    #: For trips given by coordinates, the metres to each end's node.
    distances: tuple[float, ...]


class Job:
    def __init__(self, net: NetworkData, request: Request, trips: TripTable) -> None:
        # Indexes built for the batch stay off the user's network, where they could change which tied route it gives.
        self._data = net.with_own_indexes()
        self._request = request
        self._is_text = trips.is_text
        self._ends = trips.ends()
        self._start()
        names = Table(dict.fromkeys(trips.schema, Column(NO_ARCS)), trips.origin)
        self._bounds = {name: names.resolve(name) for limit in self._query.limits for name in limit.trip_columns}
        with contextlib.suppress(StoppedError):  # A rule that cannot be used is one error too.
            for rule in self._query.rules:
                rule.criteria(Trip(self._data, 0, EVERYWHERE, self._trip_limits()))
        self._trip_limits()
        if len(self._ends) == 4:
            nearest_node(self._data, 0, 0)  # A network without coordinates is one error, not one for each trip.

    def _start(self) -> None:
        request = self._request
        objective = objective_from(request.minimize, request.maximize, self._data.metadata.defaults.minimize)
        self._query = Query(self._data, [objective], request.limits, request.where, per_trip=True, **request.rules)
        mosts = [(each, each.most * self._query.repeats) for each in self._query.criteria if not each.is_bottleneck]
        self._may_overflow = any(
            max(most, each.scale.value(most), -each.scale.value(0)) > LARGEST for each, most in mosts
        )
        self._cancelled = threading.Event()
        self._stoppings: dict[int, StopCondition] = {}

    def __getstate__(self) -> dict[str, Any]:
        """In-band bytes, since arrays that Dask sends out of band arrive read-only."""
        state = {
            name: value for name, value in vars(self).items() if name not in ("_query", "_cancelled", "_stoppings")
        }
        return {"pickled": pickle.dumps((state, self._data.hierarchies), protocol=4)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        own, hierarchies = pickle.loads(state["pickled"])
        vars(self).update(own)
        self._data.hierarchies = hierarchies
        self._start()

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
        rows: list[_Row | None] = []
        answers: dict[int, Answer] = {}
        for place, values in enumerate(zip(*cells.values(), strict=True)):
            try:
                rows.append(self._row(dict(zip(cells, values, strict=True))))
            except InputError as error:
                rows.append(None)
                answers[place] = Answer("error", str(error))
        pending = {place: row for place, row in enumerate(rows) if row is not None}
        answers |= self._from_shared_sources(pending)
        answers |= self._one_by_one({place: row for place, row in pending.items() if place not in answers})
        ends, in_order = [row and row[:2] for row in rows], [answers[place] for place in range(len(rows))]
        metres = [row and row.distances for row in rows] if len(self._ends) == 4 else None
        return result_table(self._query, ends, in_order, metres, self._request.routes)

    def _row(self, cells: dict[str, Any]) -> _Row:
        for name, value in cells.items():
            if value is None:
                raise InputError(f"{quoted(name)} is empty.")
        values = {name: self._number(column, cells[column]) for name, column in self._bounds.items()}
        ids = self._data.ids
        if len(self._ends) == 2:
            source, target = (ids.from_text(cells[name]) if self._is_text else cells[name] for name in self._ends)
            return _Row(ids.number(source), ids.number(target), values, ())
        degrees = [float(self._number(name, cells[name])) for name in self._ends]
        start, end = nearest_node(self._data, *degrees[:2]), nearest_node(self._data, *degrees[2:])
        return _Row(ids.number(start.node), ids.number(end.node), values, (start.distance, end.distance))

    def _number(self, name: str, value: Any) -> Exact:
        seconds = clock_seconds(value)
        number = exact_number(as_number(value)) if seconds is None else seconds / self._query.seconds
        if number is None:
            raise InputError(f"{quoted(name)} is {quoted(value)}, which is not a number.")
        return number

    def _from_shared_sources(self, rows: dict[int, _Row]) -> dict[int, Answer]:
        """Only without a limit on a sum, where a search to every node costs no more than Dijkstra's."""
        query, answers = self._query, {}
        is_masked = all(limit.is_fixed and limit.measure.is_bottleneck for limit in query.limits)
        if query.via or query.rules or not is_masked or not query.criteria[0].is_sum or self._may_overflow:
            return {}
        for source, count in Counter(row.source for row in rows.values()).items():
            if count >= _WORTH_SPREADING:
                try:
                    (found,) = reached_from(query, [source], self._trip_limits())
                except StoppedError:
                    continue
                for place, row in rows.items():
                    index = int(found.nodes.searchsorted(row.target)) if row.source == source else len(found.nodes)
                    if index < len(found.nodes) and found.nodes[index] == row.target:
                        answers[place] = Answer("optimal", None, found.trails.route(index))
        return answers

    def _one_by_one(self, rows: dict[int, _Row]) -> dict[int, Answer]:
        use = limited_sum(self._query)
        shared = SharedBounds(self._query, use, self._trip_limits()) if use and rows else None
        counts, answers = Counter(row.target for row in rows.values()), {}
        for place, row in sorted(rows.items(), key=lambda item: item[1].target):
            try:
                trip = self._query.between(row.source, row.target, self._trip_limits())
                is_aimed = shared is not None and shared.aim(trip, counts[row.target])
                answers[place] = self._answer(trip, row, shared if is_aimed else None)
            except InputError as error:
                answers[place] = Answer("error", str(error).partition("\n")[0])
        self._trip_limits()  # A cancelled trip must not pass for one that ran out of time.
        return answers

    def _answer(self, trip: Trip, row: _Row, shared: SharedBounds | None) -> Answer:
        query = self._query
        if trip.source == trip.target and not trip.via:
            route = at_rest(query, row.source, row.values)
            return Answer(route.status, route.reason, None if route.value is None else NO_ARCS)
        limits, outcome = query.limits_of(trip, row.values, None if shared is None else shared.best(trip))
        if outcome is None and shared is not None:
            outcome = shared.solve(trip, limits)
        if outcome is None:
            outcome = solve(trip, query.criteria[0], limits)
        if outcome.arcs is not None and self._may_overflow:
            record_of(query, trip.source, outcome, limits)  # That is this trip's error, not the whole table's.
        if outcome.stopped_by:
            status = "unknown" if outcome.arcs is None else "feasible"
            return Answer(status, f"the {outcome.stopped_by} came before a proof", outcome.arcs)
        if outcome.arcs is None:
            return Answer("infeasible", explain(query, trip, limits))
        return Answer("optimal", None, outcome.arcs)
