"""A batch's query, for any piece of its table of trips."""

from typing import Any

import numpy as np
import polars as pl

from narrows.batch.ends import has_places, locations_at, locations_in_cells, node_in
from narrows.batch.searcher import Request, Row, Searcher
from narrows.batch.table import Answer, Wishes, result_table
from narrows.errors import InputError
from narrows.geo.places import checked_snap
from narrows.geo.street_index import index_of
from narrows.model.graph import NO_ARCS
from narrows.model.network_data import NetworkData
from narrows.model.table import Column, Table
from narrows.model.trip_table import TripTable
from narrows.readers.places import Errors
from narrows.routing.itinerary import Trips
from narrows.routing.search_graph.snapping import TOO_FAR, Ends, refuse_far


class Job(Searcher):
    has_columns = True

    def __init__(self, net: NetworkData, request: Request, trips: TripTable) -> None:
        self._is_text = trips.is_text
        self._ends = trips.ends()
        self._crs = trips.crs
        self.has_places = has_places(net, trips)
        self.joins_edges = checked_snap(request.snap) == "edge" and self.has_places
        super().__init__(net, request)
        names = Table(dict.fromkeys(trips.schema, Column(NO_ARCS)), trips.origin)
        self._bounds = {name: names.resolve(name) for limit in self.query.limits for name in limit.trip_columns}
        if len(self._ends) == 4:
            index_of(self._data)  # A network without coordinates is one error, not one for each trip.

    @property
    def columns(self) -> list[str]:
        """The trips' columns that ``run`` needs."""
        return list(dict.fromkeys([*self._ends, *self._bounds.values()]))

    @property
    def numeric_columns(self) -> list[str]:
        return [name for name in self.columns if len(self._ends) == 4 or name not in self._ends]

    def run(self, cells: dict[str, list[Any]]) -> pl.DataFrame:
        """The result columns for a piece of the trips."""
        errors: Errors = {}
        trips, joined = self._trips(cells, errors)
        stopping, rows = self.trip_limits(), {}
        for place in range(len(cells[self._ends[0]])):
            try:
                if place not in errors:
                    values = {
                        name: self.query.trip_number(own, cells[own][place]) for name, own in self._bounds.items()
                    }
                    rows[place] = Row(trips.trip(place, stopping), values)
            except InputError as error:
                errors[place] = str(error)
        answers = {place: Answer("error", message) for place, message in errors.items()}
        answers |= self.answers(trips.query, rows, has_reasons=True)
        sources = [rows[place].trip.source if place in rows else None for place in range(len(answers))]
        in_order = [answers[place] for place in range(len(answers))]
        wanted = Wishes(self.request.routes, len(self._ends) == 4, self.joins_edges)
        return result_table(trips.query, sources, in_order, joined, wanted)

    def _trips(self, cells: dict[str, list[Any]], errors: Errors) -> tuple[Trips, tuple[Ends, Ends] | None]:
        """With places, also where they joined the network."""
        net, names, snap = self._data, self._ends, self.request.snap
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
            return self.itinerary.node_trips(ends), None
        if len(names) == 4:
            wanted = [locations_at(pair, cells, snap, errors) for pair in (names[:2], names[2:])]
        else:
            wanted = [locations_in_cells(net, name, cells[name], self._crs.get(name), snap, errors) for name in names]
        joined = self.itinerary.join_pairs(*wanted)
        for label, asked, found in zip(("The source", "The target"), wanted, joined, strict=True):
            for place in np.flatnonzero(found.distances > TOO_FAR).tolist():
                try:
                    refuse_far(net, asked.lons[place], asked.lats[place], found.distances[place], label)
                except InputError as error:
                    errors.setdefault(place, str(error))
        return self.trips_between(joined), joined
