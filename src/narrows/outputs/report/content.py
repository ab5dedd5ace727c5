"""What the page says of each kind of result, as plain data. Tables hold text, as the terminal shows it."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from narrows.geo.places import JoinedPoint
from narrows.model.network_data import NetworkData
from narrows.outputs.fields import net_of, plan_edges, upgraded_rows
from narrows.outputs.profile import bottlenecks, running_totals
from narrows.outputs.report.drawing import Piece, drawing_of
from narrows.outputs.report.packing import packed, packed_routes
from narrows.outputs.text import (
    cell,
    counted,
    cut_columns,
    end_names,
    plan_notes,
    reading_columns,
    route_bound,
    source_name,
    total_rows,
)
from narrows.routing.records import AlternativesRecord, FrontRecord, ReachRecord, RouteRecord
from narrows.upgrading.plan import PlanRecord
from narrows.upgrading.stages import stages_of

Data = dict[str, Any]

_MOST_PROFILES = 50
_MOST_REACH_ROWS = 5_000
#: A plan has this many stages at most, and fewer if their flows would be more numbers than this.
_MOST_STAGES = 400
_MOST_STAGE_FLOWS = 400_000


def content_of(result: Any) -> Data:
    writers: dict[str, Callable[[Any], Data]] = {
        "route": _route,
        "routes": _alternatives,
        "front": _front,
        "plan": _plan,
        "reach": _reach,
    }
    kind, net = result.kind, net_of(result)
    routes = [result] if kind == "route" else result.routes if kind in ("routes", "front") else []
    places = result.starts if kind == "reach" else kind != "plan" and list(filter(None, result.query.points))
    return {
        "kind": kind,
        "status": result.status,
        "reason": result.reason,
        "drawing": drawing_of(net, _pieces(routes), places or ()),
        "credit": net.metadata.credit,
    } | writers[kind](result)


def _route(route: RouteRecord) -> Data:
    objective = route.query.objectives[0]
    summary = [] if route.value is None else [f"{objective.text} = {cell(route.value)}."]
    if route.status in ("feasible", "unknown"):
        summary.append(route_bound(route))
    return _routes("Route", " ".join(summary), [] if route.value is None else [route], has_profiles=True)


def _alternatives(routes: AlternativesRecord) -> Data:
    return _routes(
        "Alternatives", f"{counted(len(routes.routes), 'route')}, best first.", routes.routes, has_profiles=True
    )


def _front(front: FrontRecord) -> Data:
    objectives = front.query.objectives
    summary = f"{counted(len(front.points), 'best compromise')} between {' and '.join(m.text for m in objectives)}."
    return _routes("Trade-off", summary, front.routes, has_profiles=False) | {
        "axes": [f"{m.text} ({'more' if m.more_is_better else 'less'} is better)" for m in objectives],
        "points": front.points,
    }


def _routes(title: str, summary: str, routes: Sequence[RouteRecord], has_profiles: bool) -> Data:
    """The routes are lists of *legs*, which are the arcs that any of them takes."""
    if not routes:
        return {"title": title, "summary": summary if title == "Route" else "", "routes": None}
    first, net, pieces = routes[0], net_of(routes[0]), _pieces(routes)
    paths = [_drawn_arcs(route, pieces) for route in routes]
    arcs, firsts = np.unique(np.concatenate(paths), return_index=True)
    whole = np.concatenate([route.arcs for route in routes])[firsts]
    rows = net.graph.rows(whole)
    ends = [net.ids.ids[nodes[whole]].tolist() for nodes in (net.graph.tail, net.graph.head)]
    places = iter(_place_marks(net, list(filter(None, first.query.points))))
    tips = zip(first.query.points, _marks(net, [first.nodes[0], first.nodes[-1]]), strict=True)
    totals = total_rows(first)[1:]
    return {
        "title": "{} from {} to {}".format(title, *map(cell, end_names(first))),
        "summary": summary,
        "ends": [mark if point is None else next(places) for point, mark in tips],
        "arcs": packed(arcs),
        "legs": _table({"edge": rows.tolist(), "from": ends[0], "to": ends[1]} | _names(net, rows.tolist())),
        "routes": packed_routes([arcs.searchsorted(path).astype(np.int32) for path in paths], len(arcs)),
        "measures": [name for name, _, _ in totals],
        "limits": [limits for _, _, limits in totals],
        "totals": [[cell(route.totals[name]) for name, _, _ in totals] for route in routes],
        "bottlenecks": list(map(bottlenecks, routes)),
        "details": list(map(_details, routes[:_MOST_PROFILES])) if has_profiles else [],
    }


def _pieces(routes: Sequence[RouteRecord]) -> list[Piece]:
    """The parts of edges that some routes take."""
    pairs = (pair for route in routes for pair in zip(route.arcs.tolist(), route.spans or (), strict=False))
    return list(dict.fromkeys(pair for pair in pairs if pair[1] != (0, 1)))


def _drawn_arcs(route: RouteRecord, pieces: list[Piece]) -> NDArray[np.intp]:
    """As the drawing numbers them: the rows, the pieces, and then the rows against themselves."""
    count = net_of(route).graph.edge_count
    arcs = route.arcs + (route.arcs >= count) * len(pieces)
    for place, span in enumerate(route.spans or ()):
        arcs[place] = arcs[place] if span == (0, 1) else count + pieces.index((int(route.arcs[place]), span))
    return arcs


def _details(route: RouteRecord) -> Data:
    along = reading_columns(route)
    profiles = [
        {
            "measure": text,
            "values": running_totals(route, text),
            "isSum": criterion.is_sum,
            "bounds": [bound for limit, bound in route.limits if limit.measure.text == text],
        }
        for text, criterion in route.query.by_text.items()
    ]
    return {
        "profiles": profiles if route.edges else [],
        "stops": _marks(net_of(route), route.stops or []),
        "readings": _table(along) if along else None,
    }


def _plan(plan: PlanRecord) -> Data:
    problem, net = plan.problem, plan.problem.net
    summary = [f"The flow is {cell(plan.flow)}."]
    if problem.budget is not None or problem.demand is not None:
        summary = [f"A cost of {cell(plan.cost)} takes the flow from {cell(plan.base_flow)} to {cell(plan.flow)}."]
    summary += plan_notes(plan)

    rows, slider = upgraded_rows(plan), None
    if plan.curve and plan.cost:
        stages = stages_of(plan, max(10, min(_MOST_STAGES, _MOST_STAGE_FLOWS // max(len(rows), 1))))
        rows, slider = stages.rows, stages._asdict() | {"curve": plan.curve}
    upgrades, cut = plan_edges(plan, rows), cut_columns(plan)
    return {
        "title": "Upgrade plan" if problem.budget is not None or problem.demand is not None else "Maximum flow",
        "summary": " ".join(summary),
        "figures": [cell(plan.cost), cell(plan.flow)],
        "sources": _marks(net, net.ids.ids[problem.sources].tolist()),
        "targets": _marks(net, net.ids.ids[problem.targets].tolist()),
        "carrying": packed(np.unique(net.graph.rows(plan.solution.rows))),
        "rows": rows,
        "upgrades": _table(_spaced(upgrades) | _names(net, upgrades["edge"])),
        "cut": _table(cut | _names(net, cut["edge"])),
        "stages": slider,
    }


def _reach(reach: ReachRecord) -> Data:
    net, objective = net_of(reach), reach.query.objectives[0]
    sources = [net.node_id(node) for node in reach.sources]
    # A table's column has one type, so ids of mixed kinds are text there.
    by_text = {str(node): number for number, node in enumerate(net.ids.ids.tolist())}
    nodes = reach.table["node"].to_list()
    numbers = [by_text[str(node)] if (number := net.ids.get(node)) is None else number for node in nodes]
    return {
        "title": f"Reach from {cell(source_name(reach))}",
        "summary": f"{counted(reach.table.height, 'node')} reached, of {net.graph.node_count:,}.",
        "sources": [*_marks(net, sources), *_place_marks(net, reach.starts or [])],
        "measure": objective.text,
        "moreIsBetter": objective.more_is_better,
        "nodes": packed(numbers),
        "values": reach.table["value"].to_list(),
        "table": _table({name: reach.table[name][:_MOST_REACH_ROWS].to_list() for name in reach.table.columns}),
    }


def _marks(net: NetworkData, ids: Iterable[Hashable]) -> list[Data]:
    return [{"node": net.ids.number(node), "name": cell(node)} for node in ids]


def _place_marks(net: NetworkData, places: list[JoinedPoint]) -> list[Data]:
    return [{"node": net.graph.node_count + at, "name": cell(each.place[1:])} for at, each in enumerate(places)]


def _names(net: NetworkData, edges: list[int]) -> dict[str, list[Any]]:
    """The column that names the edges, if there is one."""
    found = net.edges.find("name") or net.edges.find("street")
    return {found: net.edges.columns[found].take(np.array(edges, np.intp)).to_list()} if found else {}


def _spaced(columns: dict[str, list[Any]]) -> dict[str, list[Any]]:
    return {name.replace("_", " "): values for name, values in columns.items()}


def _table(columns: dict[str, list[Any]]) -> Data:
    return {"head": list(columns), "rows": [list(map(cell, row)) for row in zip(*columns.values(), strict=True)]}
