"""One query on one network, for many trips. Threads share a searcher, and clusters get a copy."""

import contextlib
import pickle
import threading
from collections import Counter
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

from narrows.batch.shared_bounds import SharedBounds, limited_sum
from narrows.batch.table import Answer
from narrows.control.stopping import stop_condition
from narrows.errors import InputError
from narrows.kernels import LARGEST, StoppedError
from narrows.kernels.stopping import StopCondition
from narrows.model.graph import NO_ARCS
from narrows.model.network_data import NetworkData
from narrows.query.measures import Exact, Measure, objective_from
from narrows.routing.itinerary import Itinerary, Trips
from narrows.routing.prepare import prepare_measure, reduce_together
from narrows.routing.queries.reach import reached_from
from narrows.routing.queries.route import at_rest, record_of
from narrows.routing.query import Query
from narrows.routing.search_graph.snapping import Ends
from narrows.routing.solving.planner import solve
from narrows.routing.solving.reason import explain
from narrows.routing.solving.trip import EVERYWHERE, Trip

#: From this many trips an index pays: it costs about 75 full searches for each sum, and saves a sixth of one a trip.
#: Ten times as many pay for the hardest road networks.
_WORTH_PREPARING = 500
#: From this many trips out of one source, one search to every node is quicker.
_WORTH_SPREADING = 50
#: What each copy of a searcher makes for itself.
_STARTED = ("query", "itinerary", "_cancelled", "_stoppings")


class Request(NamedTuple):
    """The keywords of ``batch`` and ``matrix`` that bear on the results."""

    minimize: str | None
    maximize: str | None
    limits: Any
    where: str | None
    routes: bool
    time_limit: float | None
    memory_limit: int | str | None
    rules: dict[str, Any]
    snap: str = "edge"


class Row(NamedTuple):
    trip: Trip
    values: Mapping[str, Exact]


class Searcher:
    #: Whether its limits may take their bounds from each trip's columns.
    has_columns = False

    def __init__(self, net: NetworkData, request: Request) -> None:
        # Indexes built for these trips stay off the user's network, where they could change which tied route it gives.
        self._data = net.with_own_indexes()
        self.request = request
        self._start(warns=True)
        with contextlib.suppress(StoppedError):  # A rule that cannot be used is one error, not one for each trip.
            for rule in self.query.rules:
                rule.criteria(Trip(self._data, 0, EVERYWHERE, self.trip_limits()))
        self.trip_limits()

    def _start(self, warns: bool) -> None:
        request = self.request
        objective = objective_from(request.minimize, request.maximize, self._data.metadata.defaults.minimize)
        self.query = Query(
            self._data, [objective], request.limits, request.where, per_trip=self.has_columns, **request.rules
        )
        self.itinerary = Itinerary(self.query, warns)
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

    def prepare(self, trips: int, workers: int) -> None:
        if trips < _WORTH_PREPARING:
            return
        measures = {measure.key: measure for measure in self.query.measures if not measure.is_bottleneck}
        if any(each.is_elementary for each in self.query.criteria):
            return
        with self.threads(workers) as pool:
            list(pool.map(partial(self._prepare, trips >= 10 * _WORTH_PREPARING), measures.values()))
        with contextlib.suppress(StoppedError):
            reduce_together(self._data, self.fresh_limits(None, None))

    def _prepare(self, is_patient: bool, measure: Measure) -> None:
        # A value that only ``where`` keeps out leaves no index, but the same results.
        with contextlib.suppress(InputError, StoppedError):
            prepare_measure(self._data, measure, self.fresh_limits(None, None), is_patient)

    @contextlib.contextmanager
    def threads(self, count: int) -> Iterator[ThreadPoolExecutor]:
        """An error or Ctrl-C cancels their searches."""
        with ThreadPoolExecutor(count, thread_name_prefix="narrows") as pool:
            try:
                yield pool
            except BaseException:
                self.cancel()
                pool.shutdown(cancel_futures=True)
                raise

    def cancel(self) -> None:
        """Make the pieces that are running in this process end soon, with no result."""
        self._cancelled.set()
        for stopping in list(self._stoppings.values()):
            stopping.restart(0)

    def fresh_limits(self, time_limit: float | None, memory_limit: int | str | None) -> StopCondition:
        """For this thread's next search."""
        stopping = self._stoppings[threading.get_ident()] = stop_condition(time_limit, memory_limit)
        if self._cancelled.is_set():
            raise KeyboardInterrupt
        return stopping

    def trip_limits(self) -> StopCondition:
        return self.fresh_limits(self.request.time_limit, self.request.memory_limit)

    def trips_between(self, joined: tuple[Ends, Ends]) -> Trips:
        if all((each.streets < 0).all() for each in joined):
            return self.itinerary.node_trips(list(zip(*(each.nodes.tolist() for each in joined), strict=True)))
        return self.itinerary.trips(*joined)

    def answers(self, query: Query, rows: dict[int, Row], has_reasons: bool) -> dict[int, Answer]:
        may_overflow = _may_overflow(query)
        answers = {} if may_overflow else self._from_shared_sources(query, rows)
        pending = {place: row for place, row in rows.items() if place not in answers}
        return answers | self._one_by_one(query, pending, may_overflow, has_reasons)

    def _from_shared_sources(self, query: Query, rows: dict[int, Row]) -> dict[int, Answer]:
        """Only without a limit on a sum, where a search to every node costs no more than Dijkstra's."""
        answers = {}
        is_masked = all(limit.is_fixed and limit.measure.is_bottleneck for limit, _ in query.binding)
        if query.given_stops or query.rules or not is_masked or not query.criteria[0].is_sum:
            return {}
        for source, count in Counter(row.trip.source for row in rows.values()).items():
            if count >= _WORTH_SPREADING:
                try:
                    (found,) = reached_from(query, [source], self.trip_limits())
                except StoppedError:
                    continue
                for place, (trip, _) in rows.items():
                    index = int(found.nodes.searchsorted(trip.target)) if trip.source == source else len(found.nodes)
                    if index < len(found.nodes) and found.nodes[index] == trip.target:
                        answers[place] = Answer("optimal", None, found.trails.route(index))
        return answers

    def _one_by_one(
        self, query: Query, rows: dict[int, Row], may_overflow: bool, has_reasons: bool
    ) -> dict[int, Answer]:
        use = limited_sum(query)
        shared = SharedBounds(query, use, self.trip_limits()) if use and rows else None
        counts, answers = Counter(row.trip.target for row in rows.values()), {}
        for place, (trip, values) in sorted(rows.items(), key=lambda item: item[1].trip.target):
            try:
                trip = Trip._make((*trip[:3], self.trip_limits(), *trip[4:]))
                is_aimed = shared is not None and shared.aim(trip, counts[trip.target])
                answers[place] = _answer(query, trip, values, shared if is_aimed else None, may_overflow, has_reasons)
            except InputError as error:
                answers[place] = Answer("error", str(error).partition("\n")[0])
        self.trip_limits()  # A cancelled trip must not pass for one that ran out of time.
        return answers


def _may_overflow(query: Query) -> bool:
    mosts = [(each, each.most * query.repeats) for each in query.criteria if not each.is_bottleneck]
    return any(max(most, each.scale.value(most), -each.scale.value(0)) > LARGEST for each, most in mosts)


def _answer(
    query: Query,
    trip: Trip,
    values: Mapping[str, Exact],
    shared: SharedBounds | None,
    may_overflow: bool,
    has_reasons: bool,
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
        return Answer("infeasible", explain(query, trip, limits) if has_reasons else None)
    return Answer("optimal", None, outcome.arcs)
