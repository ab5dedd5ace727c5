"""What a first query would otherwise work out: node numbers, streets and their index, search graphs, the main part.

All of it follows from the tables. So a release that works it out differently leaves it unread, and loses only time.
"""

from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from narrows.control.stopping import stop_condition
from narrows.errors import InputError
from narrows.geo.lines import Layout, Polylines
from narrows.geo.street_index import StreetIndex, adopt_index, box_count, index_of
from narrows.geo.streets import Streets, adopt_streets
from narrows.model.contents import Contents
from narrows.model.graph import Graph
from narrows.model.line_column import LineColumn
from narrows.model.network_data import NetworkData
from narrows.model.node_ids import NodeIds, Numbering
from narrows.model.shapes import geometry_column, has_shapely
from narrows.routing.search_graph.main_part import ROLES, MainPart, adopt_main_part, whole_main_part
from narrows.routing.search_graph.states import (
    Expansion,
    Moves,
    SearchGraph,
    UTurnRule,
    adopt_search_graph,
    search_graph_of,
)
from narrows.storage.container import Json, Packer, Unpacker, require, typed, within

#: A change to how any of this is built, or to what its arrays mean, needs a new name here.
_SCHEME = "groundwork-1"


def pack_groundwork(net: NetworkData, packer: Packer) -> Json:
    entry: Json = {"scheme": _SCHEME, "directed": bool(net.graph.directed), "numbering": _pack_numbering(net, packer)}
    entry |= {"order": _pack_order(net.graph, packer), "search_graphs": [], "streets": None}
    if not _are_lines_readable(net):
        return entry
    stopping = stop_condition(None, None)
    # A network that has no coordinates, or a fault in them, is saved all the same. Its queries will say so.
    with suppress(InputError):
        searches = dict.fromkeys(search_graph_of(net, stopping, may_relax) for may_relax in (False, True))
        entry["search_graphs"] = [_pack_search_graph(each, packer) for each in searches if each.expansion is not None]
        index, main_part = index_of(net), whole_main_part(net, stopping)
        entry["streets"] = _pack_streets(index.streets, packer)
        entry["index"] = {name: packer.add(getattr(index, name)) for name in ("starts", "owners", "boxes")}
        entry["main_part"] = {role: packer.add(main_part.streets[role]) for role in ROLES}
        entry["main_part"]["arcs"] = packer.add(main_part.is_usable)
    return entry


def _are_lines_readable(net: NetworkData) -> bool:
    """Without Shapely some lines are taken to be straight, and a file must not hand that on to those who have it."""
    name = geometry_column(net.edges)
    return name is None or isinstance(net.edges.columns[name], LineColumn) or has_shapely()


def _entry_of(unpacker: Unpacker) -> Json | None:
    entry = unpacker.header.get("groundwork")
    return entry if entry is not None and entry["scheme"] == _SCHEME else None


def unpack_groundwork(unpacker: Unpacker, net: NetworkData) -> None:
    """Give a network what the file has for it, unless it is opened with another direction of travel."""
    entry = _entry_of(unpacker)
    if entry is None or entry["directed"] != net.graph.directed:
        return
    _unpack_order(entry["order"], unpacker, net.graph)
    for each in typed(entry["search_graphs"], list):
        adopt_search_graph(net, _unpack_search_graph(each, unpacker, net))
    if entry["streets"] is None:
        return
    streets = _unpack_streets(entry["streets"], unpacker, net.graph)
    adopt_streets(net, streets)
    adopt_index(net, _unpack_index(entry["index"], unpacker, streets))
    by_role = {role: unpacker.array(entry["main_part"][role], "bool", streets.count) for role in ROLES}
    is_usable = unpacker.array(entry["main_part"]["arcs"], "bool", net.graph.arc_count)
    adopt_main_part(net, MainPart(search_graph_of(net, stop_condition(None, None)), is_usable, by_role))


def _pack_numbering(net: NetworkData, packer: Packer) -> Json | None:
    """Only whole numbers as ids need it, since they are sorted."""
    ids, numbers = net.numbering()
    if ids.ids.dtype != np.int64:
        return None
    return {"ids": packer.add(ids.ids), "numbers": [packer.add(each) for each in numbers]}


def unpack_numbering(unpacker: Unpacker, contents: Contents) -> Numbering | None:
    entry = _entry_of(unpacker)
    if entry is None or entry["numbering"] is None:
        return None
    ids = unpacker.array(entry["numbering"]["ids"], "int64")
    require((ids[:-1] < ids[1:]).all(), "its node ids are out of order")
    lengths = [contents.edges.length, contents.edges.length]
    if contents.nodes is not None:
        lengths.append(contents.nodes.length)
    entries = zip(entry["numbering"]["numbers"], lengths, strict=True)
    return Numbering(NodeIds(ids), [unpacker.numbers(each, "int32", (0, len(ids)), count) for each, count in entries])


def _pack_order(graph: Graph, packer: Packer) -> Json | None:
    order = graph.ordering.order
    return None if order is None else packer.add(order)


def _unpack_order(entry: Json | None, unpacker: Unpacker, graph: Graph) -> None:
    if entry is None:
        return
    order = unpacker.numbers(entry, "int32", (0, graph.node_count), graph.node_count)
    is_listed = np.zeros(graph.node_count, np.bool_)
    is_listed[order] = True
    require(is_listed.all(), "an order leaves out a node")
    graph.ordering.adopt(order)


def _pack_search_graph(search: SearchGraph, packer: Packer) -> Json:
    expansion, rule = search.expansion, search.unkept_rule
    assert expansion is not None
    return {
        "nodes": packer.add(expansion.nodes),
        "after": packer.add(expansion.after),
        "last_arcs": packer.add(expansion.last_arcs),
        "moves": [packer.add(each) for each in expansion.moves],
        "waypoint_moves": [packer.add(each) for each in expansion.waypoint_moves],
        "unkept_rule": None if rule is None else [packer.add(rule.holds_after), packer.add(rule.courses)],
        "order": _pack_order(search.graph, packer),
    }


def _unpack_search_graph(entry: Json, unpacker: Unpacker, net: NetworkData) -> SearchGraph:
    node_count, arc_count = net.graph.node_count, net.graph.arc_count
    nodes = unpacker.numbers(entry["nodes"], "int32", (0, node_count))
    states = 0, len(nodes)

    def moves(entries: list[Json]) -> Moves:
        tail_entry, head_entry, origins_entry = entries
        tail = unpacker.numbers(tail_entry, "int32", states)
        head = unpacker.numbers(head_entry, "int32", states, len(tail))
        return Moves(tail, head, unpacker.numbers(origins_entry, "int32", (0, arc_count), len(tail)))

    after = unpacker.numbers(entry["after"], "int32", states, arc_count)
    last_arcs = unpacker.numbers(entry["last_arcs"], "int32", (-1, arc_count), len(nodes) - node_count)
    expansion = Expansion(nodes, moves(entry["moves"]), moves(entry["waypoint_moves"]), after, last_arcs)
    rule = None
    if entry["unkept_rule"] is not None:
        holds_after, courses = entry["unkept_rule"]
        rule = UTurnRule(unpacker.array(holds_after, "bool", arc_count), unpacker.array(courses, "int64", arc_count))
    search = SearchGraph(net.graph, expansion, net.bans is not None, rule)
    _unpack_order(entry["order"], unpacker, search.graph)
    return search


def _pack_streets(streets: Streets, packer: Packer) -> Json:
    arrays: dict[str, NDArray[np.generic]] = {
        "lons": streets.layout.x,
        "lats": streets.layout.y,
        "points": streets.lines.points,
        "first": streets.lines.first.astype(np.int64, copy=False),
        "travelled": streets.travelled,
        "ends": streets.ends,
        "of_arc": streets.of_arc,
        "is_against": streets.is_against,
    }
    return {name: packer.add(values) for name, values in arrays.items()}


def _unpack_streets(entry: Json, unpacker: Unpacker, graph: Graph) -> Streets:
    lons, lats = (unpacker.array(entry[name], "float64", graph.node_count) for name in ("lons", "lats"))
    points, first = unpacker.array(entry["points"], "float64").reshape(-1, 2), unpacker.array(entry["first"], "int64")
    is_whole = first[0] == 0 and first[-1] == len(points) and (first[:-1] + 1 < first[1:]).all()
    require(is_whole and within(first, 0, len(points)), "a street has no line")
    count = len(first) - 1
    return Streets(
        Layout(lons, lats, True),
        Polylines(points, first),
        unpacker.array(entry["travelled"], "float64", len(points)),
        unpacker.numbers(entry["ends"], "int32", (0, graph.node_count), 2 * count).reshape(-1, 2),
        unpacker.numbers(entry["of_arc"], "int32", (-1, count), graph.arc_count),
        unpacker.array(entry["is_against"], "bool", graph.arc_count),
    )


def _unpack_index(entry: Json, unpacker: Unpacker, streets: Streets) -> StreetIndex:
    point_count = len(streets.lines.points)
    segment_count = point_count - streets.count
    require(segment_count > 0, "it has no streets")
    starts = unpacker.numbers(entry["starts"], "int64", (0, point_count - 1), segment_count)
    owners = unpacker.numbers(entry["owners"], "int32", (0, streets.count), segment_count)
    boxes = unpacker.array(entry["boxes"], "float64", 4 * box_count(segment_count)).reshape(-1, 4)
    return StreetIndex(streets, starts, owners, boxes)
