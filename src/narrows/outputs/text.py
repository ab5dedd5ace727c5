"""Results as text for a terminal."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

from narrows.errors import printable
from narrows.geo.places import JoinedPoint
from narrows.outputs.fields import Columns, plan_edges, readings, upgraded_rows
from narrows.routing.records import AlternativesRecord, FrontRecord, ReachRecord, RouteRecord
from narrows.upgrading.plan import PlanRecord

_WIDTH = 100
_MOST_ROUTES_SHOWN = 100


def cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"
    return "" if value is None else printable(str(value))


def table(rows: Sequence[Sequence[object]]) -> list[str]:
    """Aligned lines. A column whose cells are all numbers, below the first row, is set to the right."""
    lines = [""] * len(rows)
    for column in zip(*rows, strict=True):
        texts = [cell(value) for value in column]
        width = max(map(len, texts))
        is_numeric = all(value is None or isinstance(value, (int, float)) for value in column[1:])
        lines = [
            f"{line}  {text.rjust(width) if is_numeric else text.ljust(width)}"
            for line, text in zip(lines, texts, strict=True)
        ]
    return [line.rstrip() for line in lines]


def columns_table(columns: dict[str, list[Any]]) -> list[str]:
    return table([[name.replace("_", " ") for name in columns], *zip(*columns.values(), strict=True)])


def wrapped(label: str, items: Sequence[object], joint: str) -> list[str]:
    lines = [label]
    for index, item in enumerate(items):
        word = " " + cell(item) + (joint if index < len(items) - 1 else "")
        if index and len(lines[-1]) + len(word) > _WIDTH:
            lines.append(" " * len(label))
        lines[-1] += word
    return lines


def total_rows(route: RouteRecord) -> list[list[Any]]:
    """A heading, then each total with its limits."""
    limits: dict[str, list[str]] = {}
    for limit, value in route.limits:
        relative = f" ({limit.bound.written})" if limit.is_relative else ""
        limits.setdefault(limit.measure.text, []).append(f"{limit.sign} {cell(value)}{relative}")
    rows = [[name, total, ", ".join(limits.get(name, []))] for name, total in route.totals.items()]
    return [["measure", "total", "limit" if limits else ""], *rows]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def route_bound(route: RouteRecord) -> str:
    return f"No route is {'above' if route.query.objectives[0].more_is_better else 'below'} {cell(route.bound)}."


def reading_columns(route: RouteRecord) -> Columns:
    """Each node with its times and its charge; empty without those rules."""
    along = readings(route)
    if "stop" in along:
        along["stop"] = ["fill up" if stops else "" for stops in along["stop"]]
    return along and {"node": route.nodes} | along


def plan_notes(plan: PlanRecord) -> list[str]:
    notes = []
    if plan.status in ("feasible", "unknown"):
        limit = "carries more than" if plan.problem.demand is None else "costs less than"
        notes.append(f"No plan {limit} {cell(plan.bound)}.")
    elif not plan.flow and not plan.cut:
        notes.append("No route leads from a source to a target.")
    if plan.next_unit_cost is not None:
        notes.append(f"Further flow costs {cell(plan.next_unit_cost)} per unit.")
    return notes


def cut_columns(plan: PlanRecord) -> Columns:
    cut = plan_edges(plan, plan.cut_rows)
    return {name: cut[name] for name in ("edge", "from", "to")} | {"capacity": cut["new_capacity"]}


def joins_text(**points: JoinedPoint | None) -> list[str]:
    return [
        f"{role}: {printable(point.place)} joins at {point.lat:.6f},{point.lon:.6f}, {point.distance:,.0f} m away"
        for role, point in points.items()
        if point is not None
    ]


def end_names(route: RouteRecord) -> list[Hashable]:
    """Of a route with a value: its two places, or else its nodes."""
    pairs = (route.start, route.nodes[0]), (route.end, route.nodes[-1])
    return [node if point is None else point.place.removeprefix("@") for point, node in pairs]


def route_text(route: RouteRecord) -> str:
    objective = route.query.objectives[0]
    bound = route_bound(route)
    if route.value is None:
        return f"{route.status}: {route.reason}" + (f". {bound}" if route.status == "unknown" else "")
    lines = [f"{route.status}: {printable(objective.text)} = {cell(route.value)}"]
    if route.stops:
        lines[0] += f", with {counted(len(route.stops), 'stop')}"
    if route.status == "feasible":
        lines.append(f"Not proved optimal: {route.reason}. {bound}")
    if len(route.totals) > 1 or route.limits:
        lines += ["", *table(total_rows(route))]
    if joins := joins_text(start=route.start, end=route.end):
        lines += ["", *joins]
    lines += ["", *wrapped("nodes:", route.nodes, " >")]
    if route.edges:
        lines += wrapped("edges:", route.edges, ",")
    if parts := [
        f"{share:.1%} of {edge}" for edge, share in zip(route.edges, route.shares or (), strict=False) if share < 1
    ]:
        lines += wrapped("partly:", parts, ",")
    if along := reading_columns(route):
        lines += ["", *columns_table(along)]
    return "\n".join(lines)


def routes_text(routes: AlternativesRecord) -> str:
    ranked = enumerate(routes.routes, start=1)
    blocks = [f"route {rank}: {route_text(route).removeprefix('optimal: ')}" for rank, route in ranked]
    return "\n\n".join([f"{routes.status}: {routes.reason}"] * bool(routes.reason) + blocks)


def front_text(front: FrontRecord) -> str:
    if not front.points:
        return f"{front.status}: {front.reason}"
    lines = [f"{front.status}: {counted(len(front.points), 'point')}"]
    if front.reason:
        lines.append(f"There may be more: {front.reason}.")
    lines += joins_text(start=front.routes[0].start, end=front.routes[0].end)
    rows: list[list[Any]] = [
        [measure.text for measure in front.query.objectives],
        *([*point] for point in front.points),
    ]
    if len(front.points) <= _MOST_ROUTES_SHOWN:
        for row, route in zip(rows, [None, *front.routes], strict=True):
            row.append("nodes" if route is None else shortened(route.nodes))
    return "\n".join([*lines, "", *table(rows)])


def shortened(nodes: Sequence[object]) -> str:
    shown = nodes if len(nodes) <= 8 else [*nodes[:3], f"({len(nodes) - 6} more)", *nodes[-3:]]
    return " > ".join(map(cell, shown))


def source_name(reach: ReachRecord) -> Hashable:
    names = [*map(reach.query.net.node_id, reach.sources), *(each.place[1:] for each in reach.starts or ())]
    return names[0] if len(names) == 1 else f"{len(names):,} sources"


def reach_text(reach: ReachRecord, is_whole: bool = True) -> str:
    lines = [f"{reach.status}: {counted(reach.table.height, 'node')} reached"]
    if reach.reason:
        lines.append(f"{'Not even a source' if reach.status == 'optimal' else 'There may be more'}: {reach.reason}.")
    lines += [line for point in reach.starts or () for line in joins_text(start=point)]
    return "\n".join([*lines, "", *table([reach.table.columns, *reach.table.rows()])] if is_whole else lines)


def plan_text(plan: PlanRecord) -> str:
    problem = plan.problem
    if problem.budget is None and problem.demand is None:
        lines = [f"{plan.status}: flow = {cell(plan.flow)}"]
    else:
        lines = [f"{plan.status}: flow = {cell(plan.flow)} (today {cell(plan.base_flow)}), cost = {cell(plan.cost)}"]
    if plan.status == "infeasible":
        lines = [f"infeasible: {plan.reason} (today {cell(plan.base_flow)}), at a cost of {cell(plan.cost)}"]
    elif plan.reason:
        lines.append(f"Not proved optimal: {plan.reason}.")
    lines += plan_notes(plan)
    if plan.upgrades:
        lines += ["", "Upgrade:", *columns_table(plan_edges(plan, upgraded_rows(plan)))]
    if plan.cut:
        lines += ["", "The flow is held back by:", *columns_table(cut_columns(plan))]
    return "\n".join(lines)


def to_text(result: Any) -> str:
    writers: dict[str, Callable[[Any], str]] = {
        "route": route_text,
        "routes": routes_text,
        "front": front_text,
        "plan": plan_text,
        "reach": reach_text,
    }
    return writers[result.kind](result)
