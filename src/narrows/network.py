"""The public face of a network. Each function only hands its arguments on."""

import os
import threading
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from narrows.control.stopping import stop_condition
from narrows.errors import InputError, listed, quoted
from narrows.geo.places import Nearest, checked_snap, nearest_node
from narrows.model.buildings import USUAL_HEIGHT
from narrows.model.end_columns import Headers
from narrows.model.forks import refuse_stuck_polars
from narrows.model.frames import to_polars
from narrows.model.network_data import NetworkData
from narrows.model.turns import turns_frame
from narrows.query.measures import Measure, objective_from
from narrows.readers.assembly import network_of_frames
from narrows.readers.turns import with_turns
from narrows.results.design import Design
from narrows.results.plan import Plan
from narrows.results.routes import Front, Route, Routes
from narrows.routing.queries.route import best_route
from narrows.routing.queries.trip_query import trip_query
from narrows.routing.records import Lazy
from narrows.routing.request import Request, make_request
from narrows.routing.rules.battery import Battery
from narrows.routing.rules.resources import Resource
from narrows.routing.rules.windows import Windows
from narrows.upgrading.planner import plan_upgrade
from narrows.upgrading.query import UpgradeQuery

if TYPE_CHECKING:
    import datetime

    import numpy as np
    import polars
    from numpy.typing import NDArray

    from narrows.results.access import Access
    from narrows.results.improvement import Improvement
    from narrows.results.losses import Losses
    from narrows.results.reach import Reach


def _checked_direction(directed: object) -> bool:
    if not isinstance(directed, Hashable) or directed not in (True, False):
        raise InputError(f"directed must be True or False, not {quoted(directed)}.")
    return bool(directed)


def _listed(net: NetworkData, given: Any, title: str, headers: Headers | None = None) -> Any:
    """A table, a layer or a file of places as a list of ids and places; any other form as it is."""
    if given is None:
        return None
    from narrows.readers.ends.places import listed_places

    return listed_places(net, given, title, headers or Headers())


def _request(
    net: NetworkData,
    objectives: Sequence[Measure],
    limits: object,
    where: object,
    snap_to: object,
    via: object,
    avoid: object,
    windows: object,
    battery: object,
    resources: object = None,
    allow_negative: object = None,
) -> Request:
    if via is not None or avoid is not None:
        via, avoid = _listed(net, via, "places to visit"), _listed(net, avoid, "places to avoid")
    if windows is None and battery is None and resources is None:
        return make_request(net, objectives, limits, where, via, avoid, allow_negative, False, snap_to)
    rules = {"windows": windows, "battery": battery, "resources": resources}
    return make_request(net, objectives, limits, where, via, avoid, allow_negative, False, snap_to, **rules)


def _rules(net: NetworkData, via: Any, avoid: Any, *others: Any) -> dict[str, Any]:
    """An iterator becomes a list, since batches read each of them again."""
    given = _listed(net, via, "places to visit"), _listed(net, avoid, "places to avoid"), *others
    names = "via", "avoid", "windows", "battery", "resources", "allow_negative"
    return {name: list(each) if isinstance(each, Iterator) else each for name, each in zip(names, given, strict=True)}


class Network:
    """A table of edges, and optionally one of nodes. It is immutable, and safe to share between threads.

    An edge is known by its row number, from 0. Parallel edges, self-loops and zeros are kept as they are.

    Args:
        edges: A dict of columns, or a pandas, GeoPandas, Polars or Arrow table. It is copied.
        nodes: A table of the same kinds, with the node ids in its column ``id`` or in its index.
        source: The column with the node that each edge leaves. The usual names are recognised.
        target: The column with the node that each edge enters.
        directed: If false, each row can be travelled both ways. Otherwise it runs along itself, unless the table
            states its own directions, as those of pgRouting, GMNS, AequilibraE, Gephi and OSMnx do.
        oneway: The column that says which way each row runs. See ``read``.
        join: Where the lines of a GeoDataFrame meet. See ``read``.
        turns: A table of banned turns. See ``read``.
        turn_costs: A table that gives turns their values. See ``read``.

    Raises:
        InputError: A table cannot be used.

    Examples:
        >>> edges = {"source": ["A", "B", "A"], "target": ["B", "C", "C"], "time": [1, 2, 4], "sun": [1, 1, 0]}
        >>> net = narrows.Network(edges)
        >>> net.route("A", "C", minimize="time").nodes
        ['A', 'B', 'C']
        >>> net.route("A", "C", minimize="time", limits=["sun <= 1"]).value
        4
    """

    __module__ = "narrows"
    __slots__ = ("__weakref__", "_data")

    def __init__(
        self,
        edges: Any,
        nodes: Any = None,
        source: str = "source",
        target: str = "target",
        directed: bool = True,
        *,
        oneway: str | None = None,
        join: str | None = None,
        turns: Any = None,
        turn_costs: Any = None,
    ) -> None:
        net = network_of_frames(edges, nodes, str(source), str(target), _checked_direction(directed), oneway, join)
        self._data = with_turns(net, turns, turn_costs)

    @classmethod
    def from_networkx(cls, graph: Any) -> "Network":
        """A network with a NetworkX graph's nodes, edges and attributes. Rows follow ``graph.edges``."""
        from narrows.readers.graphs.networkx import from_networkx

        return cls._of(from_networkx(graph).to_data(None))

    @classmethod
    def _of(cls, net: NetworkData) -> "Network":
        network = cls.__new__(cls)
        network._data = net
        return network

    def to_networkx(self) -> Any:
        """A NetworkX multigraph whose edge keys are the row numbers. Missing values are left out.

        It is directed unless every edge runs both ways with the same values. If the network lies on the Earth,
        the graph has what OSMnx needs.
        """
        from narrows.outputs.networkx import to_networkx

        return to_networkx(self._data)

    def to_geopandas(self) -> Any:
        """The edge table as a GeoDataFrame, with each row's line in longitude and latitude. Its index is the row."""
        from narrows.outputs.geopandas import network_frame

        return network_frame(self._data)

    def plot(self, column: str | None = None, ax: Any = None) -> Any:
        """Draw the network with Matplotlib (the extra ``plots``), and return the axes.

        Args:
            column: A column or an expression to colour by. Numbers get a colour bar, other values a legend.
            ax: The axes to draw on. The default is a new figure.
        """
        from narrows.outputs.network_view import view_of
        from narrows.outputs.plots import plot

        return plot(view_of(self._data, column), ax)

    @property
    def edges(self) -> "polars.DataFrame":
        """A copy of the edge table."""
        from narrows.model.shown_table import safe_to_print

        return safe_to_print(to_polars(self._data.edges.columns))

    @property
    def nodes(self) -> "polars.DataFrame":
        """A table with a row for every node: its ``id``, and the node table's columns."""
        from narrows.model.shown_table import safe_to_print

        return safe_to_print(to_polars(self._data.node_columns()))

    @property
    def turns(self) -> "polars.DataFrame":
        """The banned turns: the row numbers ``from_edge`` and ``to_edge``, and the list ``via_edges`` between them."""
        return turns_frame(self._data.metadata.turns)

    def with_columns(self, /, **columns: Any) -> "Network":
        """A network with some edge columns added or replaced. It shares all else with this one.

        A value is a sequence in the order of ``edges``, a number, or an expression, which may use the columns
        before it: ``net.with_columns(noise=values, stress="length * (maxspeed > 30)")``.
        """
        from narrows.query.columns import with_columns

        return self._of(with_columns(self._data, columns))

    def with_node_columns(self, /, **columns: Any) -> "Network":
        """A network with some node columns added or replaced.

        A value is a dict or a pandas Series keyed by node id, a sequence in the order of ``nodes``, a number, or an
        expression on the node columns.
        """
        from narrows.query.columns import with_node_columns

        return self._of(with_node_columns(self._data, columns))

    def with_edges(self, /, lines: Any, **columns: Any) -> "Network":
        """A network with more rows after the old ones, such as a new bridge. All else stays, but for prepared indexes.

        A line's ends move to the nearest nodes that can be passed. On a map, it gets a row for each direction.

        Args:
            lines: A Shapely line or a list of them, a GeoDataFrame or a GeoSeries, or the path of a layer. A table's
                columns count.
            **columns: A value for all lines, or a list with one for each: ``name="New bridge", oneway=True``. For a
                column of numbers, text is an expression. ``length``, and on a map ``time`` and ``sunny``, are worked
                out. A value that cannot be known is missing.
        """
        from narrows.readers.gis.files import need_maps

        need_maps("New edges", "pyproj", "shapely")
        from narrows.readers.additions.rows import with_edges

        return self._of(with_edges(self._data, lines, columns))

    def with_sun(
        self,
        time: "str | datetime.datetime",
        buildings: Any = None,
        *,
        trees: Any = None,
        default_height: float = USUAL_HEIGHT,
    ) -> "Network":
        """A network with the column ``sunny``: the share of each edge's length in the sun, from 0 to 1.

        Args:
            time: A moment with its offset from UTC, such as ``"2026-06-21T14:00+03:00"``.
            buildings: Polygons with a ``height`` in metres, as a GeoDataFrame or the path of a layer. The default
                is the map's own.
            trees: ``True`` for the map's own; or points or polygons with a ``height``, as a table, a GeoDataFrame or
                a path; or a raster of canopy heights. By default, trees cast no shade.
            default_height: The metres of a building that has neither a height nor levels.
        """
        from narrows.geo.sun import checked_height, moment_of, with_sun
        from narrows.readers.shade import given_buildings, given_trees

        net, moment, metres = self._data, moment_of(time), checked_height(default_height)
        with given_trees(net, trees) as given:
            # A default height that the caller gives, even one of 9 m, vouches for a table with no heights.
            standing = given_buildings(net, buildings, given is not None, needs_heights=default_height is USUAL_HEIGHT)
            return self._of(with_sun(net, moment, standing, buildings is None, given, metres))

    def with_elevation(self, raster: Any, unit: str | None = None) -> "Network":
        """A network with the node column ``elevation``, and the edge columns ``slope``, ``steepest`` and ``climb``.

        All are in the direction of travel. ``slope`` is the rise from end to end over the length, and ``climb`` the
        metres up. ``steepest`` is the greatest slope along the edge, over about a cell and at least 10 m, and
        ``steepest_way_back`` is that of the other direction. A walk or a ride from OpenStreetMap also gets
        ``hill_time``: its ``time`` with the slopes, after Tobler (1993) on foot and Parkin and Rotheram (2010) by
        bicycle.

        Args:
            raster: The path of a GeoTIFF or an SRTM ``.hgt`` file, plain or in an archive; an open rasterio dataset;
                or a list of those, of which the first with a value counts.
            unit: The unit of the heights, such as ``"ft"``. The default is the one that the file states.
        """
        from narrows.geo.elevation import with_elevation
        from narrows.readers.rasters import opened

        with opened(raster) as rasters:
            return self._of(with_elevation(self._data, rasters, unit))

    def with_overlay(self, name: str, layer: Any, value: str | None = None) -> "Network":
        """A network with an edge column from a raster or from polygons.

        Args:
            name: The new column's name.
            layer: Rasters or polygons. For rasters, given as to ``with_elevation``, the column holds their mean along
                each edge. For polygons, it holds the share of each edge inside them. They can be a GeoDataFrame,
                Shapely geometry or the path of a layer.
            value: A column of the polygons. The new column then holds its mean over the part of the edge inside them.
        """
        from narrows.readers.overlays import with_overlay

        return self._of(with_overlay(self._data, name, layer, value))

    def nearest(self, *, lat: float, lon: float) -> Nearest:
        """The node nearest to a point, and how far off it is in metres. Nodes with no edge are passed over."""
        return nearest_node(self._data, lat, lon)

    def __repr__(self) -> str:
        graph = self._data.graph
        return (
            f"<Network: {graph.node_count:,} nodes, {graph.edge_count:,} "
            f"{self._data.direction} edges; columns {listed(self._data.edges.columns)}>"
        )

    def route(
        self,
        source: Hashable = None,
        target: Hashable = None,
        *,
        minimize: str | None = None,
        maximize: str | None = None,
        limits: Iterable[str] | None = None,
        where: str | None = None,
        snap_to: str | None = None,
        via: Any = None,
        avoid: Any = None,
        windows: Windows | None = None,
        battery: Battery | None = None,
        resources: Iterable[Resource] | None = None,
        allow_negative: bool = False,
        time_limit: float | None = None,
        memory_limit: int | str | None = None,
        cancel: threading.Event | None = None,
    ) -> Route:
        """The best route between two nodes or places. Having none is a result, not an error.

        Where the network's file carries end points, an objective or limits, they are the defaults.

        Args:
            source: The id of the first node; or a ``Place``, ``"@LAT,LON"``, ``"@Name on the map"``, or a Shapely
                point or polygon.
            target: The end, written in the same way.
            minimize: An objective of sum, max and count terms, such as ``"time + 0.5 * toll"``.
            maximize: An objective such as ``"min(bandwidth)"``, in place of ``minimize``.
            limits: Limits such as ``"sun <= 180"`` or ``"length <= 1.2 * best"``.
            where: A condition on the edges that may be used.
            snap_to: A condition on the edges that a place may join. By default it joins one that ``where`` allows,
                an address joins its own street, and tunnels, ferries and motorways come last.
            via: Nodes or places to visit on the way, in order: a list, a table, a GeoDataFrame or the path of a file.
                The limits hold for the whole trip.
            avoid: Nodes or places that the route may not pass, given in the same way.
            windows: Opening hours at nodes.
            battery: A charge that must last, and where it can be filled.
            resources: Levels of your own, such as a load or the time driven since a break.
            allow_negative: Whether sums may have negative values. With those, with ``resources`` or with a lower
                limit such as ``"load >= 50"``, the answer is the best route that repeats no node.
            time_limit: Seconds after which to return the best route so far, with a proved bound.
            memory_limit: The memory at which the search stops in the same way, in bytes or as text such as
                ``"2GB"``. The default is a quarter of the machine's.
            cancel: An event. Setting it, from any thread, stops the call as the time limit does.

        Raises:
            InputError: The query is malformed, does not fit the network, or cannot be solved exactly.
        """
        stopping = stop_condition(time_limit, memory_limit, cancel)
        objective = objective_from(minimize, maximize, self._data.metadata.defaults.minimize)
        request = _request(
            self._data, [objective], limits, where, snap_to, via, avoid, windows, battery, resources, allow_negative
        )
        return Route._of(best_route(trip_query(request, source, target, stopping)))

    def alternatives(
        self,
        source: Hashable = None,
        target: Hashable = None,
        k: int = 5,
        *,
        max_overlap: float | None = None,
        minimize: str | None = None,
        maximize: str | None = None,
        limits: Iterable[str] | None = None,
        where: str | None = None,
        snap_to: str | None = None,
        via: Any = None,
        avoid: Any = None,
        windows: Windows | None = None,
        battery: Battery | None = None,
        resources: Iterable[Resource] | None = None,
        allow_negative: bool = False,
        time_limit: float | None = None,
        memory_limit: int | str | None = None,
        cancel: threading.Event | None = None,
    ) -> Routes:
        """A list of the ``k`` best distinct loop-free routes, best first; fewer if there are no more.

        The list also has a ``status`` and a ``reason``, as a front has. The other arguments are as for ``route``.

        Args:
            k: How many routes to find.
            max_overlap: The most that a route may share with each earlier one, such as 0.5. It is measured in the
                objective if that is a sum; otherwise in the column ``length``, or failing that in edges. With 0,
                no two routes have an edge in common.
        """
        from narrows.routing.queries.alternatives import alternatives

        stopping = stop_condition(time_limit, memory_limit, cancel)
        objective = objective_from(minimize, maximize, self._data.metadata.defaults.minimize)
        request = _request(
            self._data, [objective], limits, where, snap_to, via, avoid, windows, battery, resources, allow_negative
        )
        return Routes(alternatives(trip_query(request, source, target, stopping), k, max_overlap))

    def disjoint(
        self,
        source: Hashable = None,
        target: Hashable = None,
        k: int = 2,
        *,
        failure: str = "edge",
        minimize: str | None = None,
        limits: Iterable[str] | None = None,
        where: str | None = None,
        snap_to: str | None = None,
        allow_negative: bool = False,
        time_limit: float | None = None,
        memory_limit: int | str | None = None,
        cancel: threading.Event | None = None,
    ) -> Routes:
        """``k`` routes of which no failure cuts two, each within the limits, with the least total; or none.

        The list's ``value`` is that total. If there are no such routes, its ``reason`` names a cut or a limit. The ends
        do not fail. The other arguments are as for ``route``.

        Args:
            k: How many routes to find.
            failure: What can fail at one time: "edge", "node", or the name of a column of shared risks, such as a
                duct. A cell may hold several risks or none. Each edge can also fail alone, and on a map the two rows of
                a street fail together.
        """
        from narrows.routing.queries.disjoint import disjoint

        stopping = stop_condition(time_limit, memory_limit, cancel)
        objective = objective_from(minimize, None, self._data.metadata.defaults.minimize)
        request = _request(
            self._data, [objective], limits, where, snap_to, None, None, None, None, None, allow_negative
        )
        return Routes(disjoint(trip_query(request, source, target, stopping), k, failure))

    def routes_below(
        self,
        source: Hashable,
        target: Hashable,
        threshold: float,
        k: int = 50,
        *,
        minimize: str | None = None,
        limits: Iterable[str] | None = None,
        where: str | None = None,
        snap_to: str | None = None,
        via: Any = None,
        avoid: Any = None,
        windows: Windows | None = None,
        battery: Battery | None = None,
        resources: Iterable[Resource] | None = None,
        allow_negative: bool = False,
        time_limit: float | None = None,
        memory_limit: int | str | None = None,
        cancel: threading.Event | None = None,
    ) -> Routes:
        """A list of up to ``k`` distinct routes with a value under the threshold, best first, for column generation.

        It tries heuristics first, so these need not be the best routes. The list's ``status`` is "feasible" if it has
        any, and "infeasible" if there is proved to be none. The other arguments are as for ``route``.
        """
        from narrows.routing.queries.below import routes_below

        stopping = stop_condition(time_limit, memory_limit, cancel)
        objective = objective_from(minimize, None, self._data.metadata.defaults.minimize)
        request = _request(
            self._data, [objective], limits, where, snap_to, via, avoid, windows, battery, resources, allow_negative
        )
        return Routes(routes_below(trip_query(request, source, target, stopping), threshold, k))

    def tradeoff(
        self,
        source: Hashable = None,
        target: Hashable = None,
        *,
        minimize: Iterable[str] | None = (),
        maximize: Iterable[str] | None = (),
        limits: Iterable[str] | None = None,
        where: str | None = None,
        snap_to: str | None = None,
        via: Any = None,
        avoid: Any = None,
        windows: Windows | None = None,
        battery: Battery | None = None,
        epsilon: float = 0,
        fast: bool = False,
        time_limit: float | None = None,
        memory_limit: int | str | None = None,
        cancel: threading.Event | None = None,
    ) -> Front:
        """The Pareto front of two or more objectives, with a route for each point.

        A point lists the ``minimize`` objectives and then the ``maximize`` ones. A battery's stops add to the first
        objective. The other arguments are as for ``route``.

        Args:
            minimize: A list of measures to minimise.
            maximize: A list of measures to maximise.
            epsilon: A share such as 0.01, for a smaller front. Each point that is left out is within that share of one
                that is kept, in every objective.
            fast: With ``epsilon``, answer sooner. The routes are real and as close, but may be off the exact front.
        """
        from narrows.routing.queries.tradeoff import objectives_from, tradeoff

        stopping = stop_condition(time_limit, memory_limit, cancel)
        request = _request(
            self._data, objectives_from(minimize, maximize), limits, where, snap_to, via, avoid, windows, battery
        )
        found = tradeoff(trip_query(request, source, target, stopping), epsilon, fast)
        return Front._of(found, routes=Lazy(len(found.points), lambda index: Route._of(found.routes[index])))

    def reach(
        self,
        source: Any = None,
        *,
        minimize: str | None = None,
        maximize: str | None = None,
        limits: Iterable[str] | None = None,
        where: str | None = None,
        snap_to: str | None = None,
        towards: bool = False,
        headers: Mapping[str, str | Sequence[str]] | None = None,
        avoid: Any = None,
        windows: Windows | None = None,
        battery: Battery | None = None,
        time_limit: float | None = None,
        memory_limit: int | str | None = None,
        cancel: threading.Event | None = None,
    ) -> "Reach":
        """A Polars table of every node that can be reached within the limits: ``node``, ``value`` and the totals.

        Its method ``areas`` gives isochrones. With a list, a table or a file of sources, each node gets its best one,
        in the column ``source``. The other arguments are as for ``route``.

        Args:
            towards: Whether the routes lead from every node to the given places, and not from those to every node.
            headers: The columns of a table of places, as for ``matrix``.
        """
        from narrows.results.reach import Reach
        from narrows.routing.queries.reach import reach

        stopping = stop_condition(time_limit, memory_limit, cancel)
        objective = objective_from(minimize, maximize, self._data.metadata.defaults.minimize)
        request = _request(self._data, [objective], limits, where, snap_to, None, avoid, windows, battery)
        named = Headers(headers)
        places = _listed(self._data, source, "sources", named)
        named.refuse_unused()
        return Reach._of(reach(request, places, towards, stopping))

    def batch(
        self,
        trips: Any,
        *,
        minimize: str | None = None,
        maximize: str | None = None,
        limits: Iterable[str] | None = None,
        where: str | None = None,
        snap_to: str | None = None,
        via: Any = None,
        avoid: Any = None,
        windows: Windows | None = None,
        battery: Battery | None = None,
        resources: Iterable[Resource] | None = None,
        allow_negative: bool = False,
        routes: bool = False,
        snap: str = "edge",
        headers: Mapping[str, str | Sequence[str]] | None = None,
        workers: int | None = None,
        client: Any = None,
        time_limit: float | None = None,
        memory_limit: int | str | None = None,
        cancel: threading.Event | None = None,
    ) -> "polars.DataFrame":
        """The trips in their order, with ``status``, ``value``, ``reason`` and the totals of each one's best route.

        A trip that cannot be used gets the status ``"error"``, and the rest go on. The other arguments are as for
        ``route``, and hold for every trip.

        Args:
            trips: A table, or the path of one, with ``source`` and ``target``, which hold nodes or places; or with
                ``source_lat``, ``source_lon``, ``target_lat`` and ``target_lon``. Or a matrix, or a TNTP trip file.
            headers: The columns by their roles, if their names are unusual: ``{"source": "Von", "target": "Nach"}``.
            limits: Limits, which may use the trip's own columns: ``"distance <= trip.limit"``.
            routes: Whether to add the columns ``nodes`` and ``edges``, with places ``shares``, and with a battery
                ``stops``.
            snap: What the trips' places join: the nearest ``"edge"`` or ``"node"``.
            workers: The number of threads. The default is one for each core.
            client: A Dask distributed client of a trusted cluster, to run there instead.
            time_limit: The seconds for each trip.
            memory_limit: The memory for each trip.
            cancel: An event. Setting it, from any thread, leaves the trips that are not yet solved "unknown".
        """
        from narrows.batch.job import Job
        from narrows.batch.running import whole_result
        from narrows.batch.searcher import BatchOptions
        from narrows.readers.ends.trips import trips_of
        from narrows.readers.formats import Options

        refuse_stuck_polars()
        table = trips_of(self._data, trips, Headers(headers), Options())
        limits = list(limits) if isinstance(limits, Iterator) else limits
        rules = _rules(self._data, via, avoid, windows, battery, resources, allow_negative)
        options = BatchOptions(
            minimize, maximize, limits, where, bool(routes), time_limit, memory_limit, rules, snap, snap_to
        )
        return whole_result(Job(self._data, options, table, cancel), table, workers, client)

    def matrix(
        self,
        sources: Any,
        targets: Any = None,
        *,
        minimize: str | None = None,
        maximize: str | None = None,
        limits: Iterable[str] | None = None,
        where: str | None = None,
        snap_to: str | None = None,
        via: Any = None,
        avoid: Any = None,
        windows: Windows | None = None,
        battery: Battery | None = None,
        resources: Iterable[Resource] | None = None,
        allow_negative: bool = False,
        snap: str = "edge",
        headers: Mapping[str, str | Sequence[str]] | None = None,
        workers: int | None = None,
        time_limit: float | None = None,
        memory_limit: int | str | None = None,
        cancel: threading.Event | None = None,
    ) -> "NDArray[np.float64]":
        """The origin-destination matrix: the value of the best route, with a row for each source.

        It holds ``inf`` where there is no route (``-inf`` under ``maximize``), and NaN where a search was stopped.
        The other arguments are as for ``route``.

        Args:
            sources: A list of nodes, places or Shapely points. Or a table, or the path of one, with a column ``node``
                of nodes or places, with ``lat`` and ``lon``, or with points or polygons.
            targets: Those for the columns, given in the same way. The default is the sources.
            headers: The columns by their roles, if their names are unusual: ``{"lat": "Breite", "lon": "Länge"}``.
            snap: What places join: the nearest ``"edge"`` or ``"node"``.
            workers: The number of threads. The default is one for each core.
            time_limit: The seconds for each pair.
            memory_limit: The memory for each pair.
            cancel: An event. Setting it, from any thread, leaves the pairs that are not yet solved NaN.
        """
        from narrows.batch.matrix import matrix
        from narrows.batch.searcher import BatchOptions
        from narrows.readers.ends.places import places_of
        from narrows.readers.formats import Options

        named = Headers(headers)
        starts = places_of(self._data, sources, "sources", checked_snap(snap), named, Options())
        ends = starts if targets is None else places_of(self._data, targets, "targets", snap, named, Options())
        named.refuse_unused()
        rules = _rules(self._data, via, avoid, windows, battery, resources, allow_negative)
        options = BatchOptions(
            minimize, maximize, limits, where, False, time_limit, memory_limit, rules, snap_to=snap_to
        )
        return matrix(self._data, starts, ends, options, workers, cancel)[0]

    def access(
        self,
        origins: Any,
        destinations: Any = None,
        *,
        minimize: str | None = None,
        maximize: str | None = None,
        limits: Iterable[str] | None = None,
        where: str | None = None,
        weight: str | float | None = None,
        opportunities: str | float | None = None,
        decay: str | None = None,
        snap_to: str | None = None,
        snap: str = "edge",
        max_snap: float | None = 500,
        via: Any = None,
        avoid: Any = None,
        windows: Windows | None = None,
        battery: Battery | None = None,
        resources: Iterable[Resource] | None = None,
        allow_negative: bool = False,
        headers: Mapping[str, str | Sequence[str]] | None = None,
        workers: int | None = None,
        client: Any = None,
        time_limit: float | None = None,
        memory_limit: int | str | None = None,
        cancel: threading.Event | None = None,
    ) -> "Access":
        """Who is served: the origins from which some route to some destination meets the limits.

        The other arguments are as for ``matrix`` and ``batch``.

        Args:
            origins: Places in any of their forms, or None for every node. Without ``destinations``, a table of trips.
            destinations: Places in any of their forms.
            minimize: What makes a served origin's route the best. The default is a limit's, on time or distance first.
            weight: The origins' column of people. Without it, each row counts 1.
            opportunities: The destinations' column, or a number, to add up over all that each origin can reach.
            decay: How much each of those counts, by the ``value`` of the route to it: ``"exp(-value / 600)"``.
            max_snap: A place farther than so many metres from any edge that it may join is off the network.
            time_limit: The seconds for the whole study. The origins that are left are then neither served nor not.
        """
        from narrows.batch.searcher import BatchOptions
        from narrows.readers.formats import Options
        from narrows.results.access import Access
        from narrows.studies.access import access
        from narrows.studies.setting import AccessOptions

        refuse_stuck_polars()
        limits = list(limits) if isinstance(limits, Iterator) else limits
        rules = _rules(self._data, via, avoid, windows, battery, resources, allow_negative)
        query = BatchOptions(
            minimize, maximize, limits, where, False, time_limit, memory_limit, rules, checked_snap(snap), snap_to
        )
        options = AccessOptions(
            weight, opportunities, decay, max_snap, Headers(headers), Options(), workers, client, cancel
        )
        return Access._of(access(self._data, origins, destinations, query, options))

    def improve(
        self,
        origins: Any,
        destinations: Any = None,
        *,
        limits: Iterable[str] | None = None,
        fix: Mapping[str, Any] | None = None,
        cost: str | float = 1,
        group: str | None = None,
        sites: Any = None,
        budget: float | None = None,
        share: float | None = None,
        weight: str | float | None = None,
        where: str | None = None,
        snap_to: str | None = None,
        snap: str = "edge",
        max_snap: float | None = 500,
        headers: Mapping[str, str | Sequence[str]] | None = None,
        time_limit: float | None = None,
        cancel: threading.Event | None = None,
    ) -> "Improvement":
        """What to fix: the projects that serve the most weight within a budget, or the cheapest that serve a share.

        The other arguments are as for ``access``. ``best``, and where places join, are those of today's network.

        Args:
            fix: The values that an edge's columns have once it is fixed, as for ``with_columns``: ``{"steps": 0}``.
            cost: What it costs to fix a street, as a number or an expression. ``inf`` means that it cannot be fixed.
            group: A column. The streets with one value in it are bought together, for the sum of their costs.
            sites: Further destinations that can be bought, each for its column ``cost``, or else for 1.
            budget: The most that the plan may cost.
            share: In place of a budget, the share of the weight to serve, from 0 to 1.
            time_limit: The seconds after which it gives the best plan so far. Without one, it goes on to a proof.
        """
        from narrows.batch.searcher import BatchOptions
        from narrows.results.improvement import Improvement
        from narrows.routing.deferred import Later
        from narrows.studies.improving.improve import ImproveOptions, improve
        from narrows.studies.setting import AccessOptions

        refuse_stuck_polars()
        limits = list(limits) if isinstance(limits, Iterator) else limits
        query = BatchOptions(None, None, limits, where, False, time_limit, None, {}, checked_snap(snap), snap_to)
        study = AccessOptions(weight, max_snap=max_snap, headers=Headers(headers), cancel=cancel)
        options = ImproveOptions(fix, cost, group, sites, budget, share, study)
        record = improve(self._data, origins, destinations, query, options)
        return Improvement._of(record, network=self._of(record.network), curve=Later(record.curve_points))

    def prepare(self, *measures: str, where: str | None = None) -> None:
        """Index some sums, so that later queries on them are faster. Their values stay the same.

        Write each sum as the queries will: ``net.prepare("time", "length")``. The indexes serve any ``where`` and
        limits. With ``where``, they serve only the queries that have that same one, and serve those better. On a
        network that would gain nothing, a sum gets no index, and a warning.
        """
        from narrows.routing.prepare import prepare

        prepare(self._data, measures, where)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Store the network with its prepared indexes in a ``.narrows`` file, which ``read`` opens in a moment."""
        from narrows.storage import save

        save(self._data, path)

    def app(
        self,
        *,
        minimize: str | None = None,
        limits: Iterable[str] | None = None,
        token: str | None = None,
        hosts: Iterable[str] = (),
        origins: Iterable[str] = (),
        time_limit: float | None = 10,
        memory_limit: int | str | None = None,
        max_body: int | str = "1MB",
        max_places: int = 1000,
        max_results: int = 100,
        threads: int = 8,
        queue: int = 64,
    ) -> Any:
        """The live map and the service, as an ASGI application (the extra ``serve``).

        Args:
            minimize: The objective of a request that gives none. The default is the file's own, or else the column
                ``time``, ``travel_time`` or ``length``.
            limits: The limits of a request that gives none.
            token: A secret that every request must send.
            hosts: The names by which clients may call the server, beside those of loopback.
            origins: The sites whose pages may ask, such as ``"https://example.org"``.
            time_limit: The seconds that a request may take.
            memory_limit: The memory of a request's search. The default is 1 GB, or less on a small machine.
            max_body: The size of a request's body.
            max_places: The most nodes and places in a request.
            max_results: The most alternatives, areas or nearest streets that a request may ask for.
            threads: How many requests are worked on at once.
            queue: How many more may wait. The rest get a 503.
        """
        from narrows.service.app import Application
        from narrows.service.limits import Limits
        from narrows.service.state import Service

        allowed = Limits.checked(time_limit, memory_limit, max_body, max_places, max_results, threads, queue)
        return Application(Service(self._data, minimize, limits, allowed, self._of), token, hosts, origins)

    def upgrade(
        self,
        source: Any = None,
        target: Any = None,
        *,
        budget: float | None = None,
        demand: float | None = None,
        capacity: str | float = "capacity",
        max_capacity: str | float | None = None,
        cost: str | float = 1,
        step: str | float | None = None,
        where: str | None = None,
        headers: Mapping[str, str | Sequence[str]] | None = None,
        time_limit: float | None = None,
        cancel: threading.Event | None = None,
    ) -> Plan:
        """The edges to widen: for the most flow within a budget, or to carry a demand at the least cost.

        With neither, the plan holds today's maximum flow and its cut; or, if the targets have amounts, it is the
        cheapest that serves them all.

        Args:
            source: A node or a place; a list, a table or a file of them; or a dict of them and the most that each
                supplies. A place stands for its nearest node. None means every node with no edge in.
            target: Nodes given in the same way, with the most that each takes. None means every node with no edge out.
            budget: The most that may be spent.
            demand: The flow to carry.
            capacity: Each edge's capacity today. Like ``max_capacity``, ``cost`` and ``step``, it is a per-edge
                expression or a number.
            max_capacity: The most that an edge can be upgraded to. The default is no bound.
            cost: The price of one unit of capacity, or of one step.
            step: The size of the steps in which capacity is sold. Without it, capacity is divisible.
            where: A condition on the edges that may be used.
            headers: The columns of a table of places, as for ``matrix``.
            time_limit: Seconds after which to return the best plan so far, with a proved bound.
            cancel: An event. Setting it, from any thread, stops the call as the time limit does.

        Raises:
            InputError: An argument or a value cannot be used, or nothing bounds the flow.
        """
        stopping = stop_condition(time_limit, None, cancel)
        named = Headers(headers)
        source, target = _listed(self._data, source, "sources", named), _listed(self._data, target, "targets", named)
        named.refuse_unused()
        query = UpgradeQuery(self._data, source, target, budget, demand, capacity, max_capacity, cost, step, where)
        record = plan_upgrade(query, stopping)
        stopping.end_call()
        return Plan._of(record)

    def design(
        self,
        demands: Any = None,
        *,
        budget: float | None = None,
        capacity: str | float = "capacity",
        max_capacity: str | float | None = None,
        cost: str | float | Sequence[str | float] | None = None,
        step: str | float | Sequence[str | float] | None = None,
        build_cost: str | float | None = None,
        failure: str | None = None,
        limits: Iterable[str] | None = None,
        where: str | None = None,
        headers: Mapping[str, str | Sequence[str]] | None = None,
        time_limit: float | None = None,
        cancel: threading.Event | None = None,
    ) -> Design:
        """The edges to widen for many demands at once, none of which can stand in for another.

        Without a budget, it is the cheapest plan that carries them all. A demand may split over several routes.

        Args:
            demands: A table, or the path of one, with ``source``, ``target`` and ``demand``; a square matrix with the
                sources in its first column; or a TNTP trip file. The default is those of an SNDlib network.
            budget: Find instead the greatest share of every demand that this buys. It may be above 1.
            capacity: Each edge's capacity today, as a per-edge expression or a number.
            max_capacity: The most that an edge can be upgraded to. The default is no bound.
            cost: The price of one unit of capacity, or of one step; 1 by default. A list prices several modules.
            step: The size in which capacity is sold, or a list of sizes. Without it, capacity is divisible. With
                neither this nor ``cost``, an SNDlib network has its own modules.
            build_cost: A price paid once for each edge to which anything is added, beside ``cost``.
            failure: What the design must survive, one at a time: "edge", "node", or a column of shared risks. Demands
                are rerouted freely, and those of a failed node drop out.
            limits: Limits that every route must meet: ``"time <= 1.3 * best"``, or ``"delay <= trip.most"`` with a
                column of the demands.
            where: A condition on the edges that may be used.
            headers: The columns by their roles, if their names are unusual: ``{"source": "Von", "demand": "Menge"}``.
            time_limit: Seconds after which to return the best design so far, with a proved bound.
            cancel: An event. Setting it, from any thread, stops the call as the time limit does.

        Raises:
            InputError: An argument or a value cannot be used, or nothing bounds the share.
        """
        from narrows.designing.planner import design
        from narrows.readers.ends.demands import demands_of
        from narrows.readers.formats import Options

        stopping = stop_condition(time_limit, None, cancel)
        given = demands_of(self._data, demands, Headers(headers), Options())
        offered = {"capacity": capacity, "max_capacity": max_capacity, "cost": cost, "step": step}
        record = design(
            self._data, given, budget, limits, where, stopping, **offered, build_cost=build_cost, failure=failure
        )
        stopping.end_call()
        return Design._of(record)

    def failures(
        self,
        demands: Any = None,
        *,
        failure: str = "edge",
        capacity: str | float = "capacity",
        limits: Iterable[str] | None = None,
        where: str | None = None,
        headers: Mapping[str, str | Sequence[str]] | None = None,
        time_limit: float | None = None,
        cancel: threading.Event | None = None,
    ) -> "Losses":
        """A table of every failure, with the least demand that cannot be carried after it; the worst first.

        After a failure all demands may be rerouted, and may split. Those of a failed node are lost.

        Args:
            demands: As for ``design``.
            failure: What can fail, one at a time: "edge", "node", or a column of shared risks.
            capacity: Each edge's capacity, as a per-edge expression or a number. With ``math.inf``, only the demands
                that have no route are lost.
            limits: Limits that every route must meet, as for ``design``. ``best`` is that of the intact network.
            where: A condition on the edges that may be used.
            headers: The columns by their roles, if their names are unusual.
            time_limit: Seconds after which to return the losses that are known.
            cancel: An event. Setting it, from any thread, stops the call as the time limit does.

        Raises:
            InputError: An argument or a value cannot be used.
        """
        from narrows.designing.losses import rank_failures
        from narrows.readers.ends.demands import demands_of
        from narrows.readers.formats import Options
        from narrows.results.losses import Losses

        stopping = stop_condition(time_limit, None, cancel)
        given = demands_of(self._data, demands, Headers(headers), Options())
        record = rank_failures(self._data, given, failure, capacity, limits, where, stopping)
        stopping.end_call()
        return Losses._of(record)


def features(path: str | os.PathLike[str], tags: Mapping[str, str | bool | Iterable[str]]) -> Any:
    """A GeoDataFrame of the nodes, ways and multipolygons in an OpenStreetMap file that have any of some tags.

    It has ``osm_type``, ``osm_id``, a column of text for each of their tags, and their geometry in longitude and
    latitude. Any call that takes several places takes it.

    Args:
        path: The ``.osm.pbf`` or ``.osm`` file.
        tags: For each key a value, a list of values, or True for any: ``{"amenity": ["pharmacy"], "shop": True}``.

    Raises:
        InputError: The file cannot be read, or the tags are malformed.
    """
    from narrows.readers.osm.tagged import read_features

    return read_features(path, tags)


def read(
    path: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    nodes: Any = None,
    source: str | None = None,
    target: str | None = None,
    directed: bool | None = None,
    *,
    format: str | None = None,
    profile: str | None = None,
    layer: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    oneway: str | None = None,
    join: str | None = None,
    tags: Iterable[str] | None = None,
    turns: Any = None,
    turn_costs: Any = None,
) -> Network:
    """A network from a file, plain or compressed. Its format is told from its name and its content.

    Args:
        path: The file; ``"-"`` for standard input; or a list of DIMACS files, which give a column each.
        nodes: A node table as for ``Network``, or the path of one or of a layer of points.
        source: The column with the node that each edge leaves. The usual names are recognised.
        target: The column with the node that each edge enters.
        directed: If false, each row can be travelled both ways; if true, only along itself. By default the
            file decides, and a plain table is directed.
        format: One of table, graphml, gml, tntp, dimacs, rcsp, sndlib, osm, gis and narrows, if the file does not
            show it.
        profile: For OpenStreetMap, who travels: ``"walk"``, ``"bike"`` or ``"drive"``.
        layer: The layer of a GeoPackage, the sheet of a workbook, or the file in a zip archive.
        encoding: The text encoding, such as ``"cp1250"``, where the file does not make it plain.
        decimal: The decimal mark, ``"."`` or ``","``, where the file does not make it plain.
        oneway: The column with each row's directions, as FT, TF and B; as 1, -1 and 0; or as yes and no.
        join: Where the lines of a layer meet: at their ``"ends"``, at shared ``"vertices"`` too, or at all
            ``"crossings"``. By default their id columns decide, or else their ends.
        tags: For OpenStreetMap, more tags of ways and nodes to read as columns.
        turns: A table of banned turns, or the path of one: the row numbers ``from_edge`` and ``to_edge``, and
            optionally the list ``via_edges`` between them. They add to the file's own, which False ignores.
        turn_costs: A table of ``from_edge``, ``to_edge`` and columns of numbers, or the path of one. A query names its
            column ``delay`` as ``turn.delay``. A turn with no row has 0.

    Raises:
        InputError: The file cannot be read. The message names the line.
    """
    from narrows.readers import read_network
    from narrows.readers.formats import Options

    directed = None if directed is None else _checked_direction(directed)
    source, target = (None if name is None else str(name) for name in (source, target))
    options = Options(nodes, source, target, directed, encoding, decimal, profile, layer, oneway, join, tags, turns)
    return Network._of(read_network(path, format, options._replace(turn_costs=turn_costs)))
