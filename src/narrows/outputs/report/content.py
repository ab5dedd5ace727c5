"""What the page says of each kind of result, as plain data. Tables hold text, as the terminal shows it."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from narrows.model.network_data import NetworkData
from narrows.outputs.fields import net_of, plan_edges, upgraded_rows
from narrows.outputs.profile import bottlenecks, running_totals
from narrows.outputs.report.drawing import drawing_of
from narrows.outputs.report.packing import packed, packed_routes
from narrows.outputs.text import cell, counted, cut_columns, plan_notes, reading_columns, route_bound, total_rows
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
    return {
        "kind": kind,
        "status": result.status,
        "reason": result.reason,
        "drawing": drawing_of(net),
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
    first, net = routes[0], routes[0].query.net
    paths = [route.arcs for route in routes]
    arcs = np.unique(np.concatenate(paths))
    rows = net.graph.rows(arcs)
    ends = [net.ids.ids[nodes[arcs]].tolist() for nodes in (net.graph.tail, net.graph.head)]
    totals = total_rows(first)[1:]
    return {
        "title": f"{title} from {cell(first.nodes[0])} to {cell(first.nodes[-1])}",
        "summary": summary,
        "ends": _marks(net, [first.nodes[0], first.nodes[-1]]),
        "arcs": packed(arcs),
        "legs": _table({"edge": rows.tolist(), "from": ends[0], "to": ends[1]} | _names(net, rows.tolist())),
        "routes": packed_routes([arcs.searchsorted(path).astype(np.int32) for path in paths], len(arcs)),
        "measures": [name for name, _, _ in totals],
        "limits": [limits for _, _, limits in totals],
        "totals": [[cell(route.totals[name]) for name, _, _ in totals] for route in routes],
        "bottlenecks": list(map(bottlenecks, routes)),
        "details": list(map(_details, routes[:_MOST_PROFILES])) if has_profiles else [],
    }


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
        "stops": _marks(route.query.net, route.stops or []),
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
    net, objective = reach.query.net, reach.query.objectives[0]
    sources = [net.node_id(node) for node in reach.sources]
    # A table's column has one type, so ids of mixed kinds are text there.
    by_text = {str(node): number for number, node in enumerate(net.ids.ids.tolist())}
    nodes = reach.table["node"].to_list()
    numbers = [by_text[str(node)] if (number := net.ids.get(node)) is None else number for node in nodes]
    return {
        "title": f"Reach from {cell(sources[0]) if len(sources) == 1 else counted(len(sources), 'source')}",
        "summary": f"{counted(reach.table.height, 'node')} reached, of {net.graph.node_count:,}.",
        "sources": _marks(net, sources),
        "measure": objective.text,
        "moreIsBetter": objective.more_is_better,
        "nodes": packed(numbers),
        "values": reach.table["value"].to_list(),
        "table": _table({name: reach.table[name][:_MOST_REACH_ROWS].to_list() for name in reach.table.columns}),
    }


def _marks(net: NetworkData, ids: Iterable[Hashable]) -> list[Data]:
    return [{"node": net.ids.number(node), "name": cell(node)} for node in ids]


def _names(net: NetworkData, edges: list[int]) -> dict[str, list[Any]]:
    """The column that names the edges, if there is one."""
    found = net.edges.find("name") or net.edges.find("street")
    return {found: net.edges.columns[found].take(np.array(edges, np.intp)).to_list()} if found else {}


def _spaced(columns: dict[str, list[Any]]) -> dict[str, list[Any]]:
    return {name.replace("_", " "): values for name, values in columns.items()}


def _table(columns: dict[str, list[Any]]) -> Data:
    return {"head": list(columns), "rows": [list(map(cell, row)) for row in zip(*columns.values(), strict=True)]}
