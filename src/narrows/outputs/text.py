"""Results as text for a terminal. Numbers are rounded here, and whole in JSON and in tables."""

from collections.abc import Callable
from typing import Any

import numpy as np

from narrows.errors import for_operator
from narrows.geo.lines import given_layout
from narrows.geo.name_columns import STREET_NAMES, edge_words, street_layout
from narrows.model.graph import Nodes
from narrows.model.metadata import OSM_CREDIT
from narrows.outputs.access_text import access_text, comparison_text
from narrows.outputs.design_text import design_text, no_curve_note, rounded_edges
from narrows.outputs.fields import Columns, area_columns, has_stop_costs, net_of, plan_edges, upgraded_rows
from narrows.outputs.place_names import end_name
from narrows.outputs.route_text import front_text, join_text, route_text, routes_text
from narrows.outputs.terminal import columns_table, counted, table
from narrows.outputs.totals import limits_on, objective_name, shown_reason, shown_values, unit_named, within_limits
from narrows.query.amounts import Figure, amount, amounts, number
from narrows.query.numbers import plain, to_float
from narrows.routing.queries.reached_streets import nodes_within
from narrows.routing.records import ReachRecord
from narrows.studies.border import points_near_border
from narrows.upgrading.plan import PlanRecord

#: A node within so many metres of an extract's border counts as on it.
_AT_BORDER = 15


def reach_title(reach: ReachRecord, shortened: Callable[[Any], str]) -> str:
    net, starts = net_of(reach), reach.starts or []
    way = "towards" if reach.request.is_towards else "from"
    if (count := len(reach.sources) + len(starts)) > 3:
        return f"Reach {way} {count:,} {'places' if reach.request.is_towards else 'sources'}"
    names = [
        *(end_name(net, None, net.node_id(node)) for node in reach.sources),
        *(end_name(net, each) for each in starts),
    ]
    return f"Reach {way} {' or '.join(map(shortened, names))}"


def reach_columns(reach: ReachRecord, most: int | None = None) -> Columns:
    """Its first rows, rounded."""
    columns: Columns = {}
    for column in reach.table[:most]:
        text = reach.request.objectives[0].text if column.name == "value" else column.name.removeprefix("route_")
        unit, limits = unit_named(reach.request, text), limits_on(reach, text)
        is_id = column.name in ("node", "source")
        columns[column.name] = column.to_list() if is_id else within_limits(column.to_list(), limits, unit)
    return columns


def area_names(reach: ReachRecord) -> list[str]:
    """An area beyond a limit on the objective is that of the limit."""
    word, cap = "at least" if reach.request.objectives[0].more_is_better else "within", cap_of(reach)
    values = [value if cap is None or not is_beyond(reach, value, cap) else cap for value in reach.areas]
    shown = zip(shown_values(reach, values), values, reach.areas, strict=True)
    return [f"{word} {text}" + ", the limit" * (value != asked) for text, value, asked in shown]


def cap_of(reach: ReachRecord) -> float | None:
    """The tightest fixed limit on its objective. Values with stop costs have none, since limits leave those out."""
    request, objective = reach.request, reach.request.objectives[0]
    if has_stop_costs(request.rules):
        return None
    bounds = [
        to_float(request.bound(each))
        for each in request.limits
        if each.measure.key == objective.key and each.is_fixed and not each.is_lower
    ]
    return (max if objective.more_is_better else min)(bounds, default=None)


def is_beyond(reach: ReachRecord, value: float, cap: float) -> bool:
    return value < cap if reach.request.objectives[0].more_is_better else value > cap


def area_rows(reach: ReachRecord) -> list[list[Any]]:
    """A heading, and then each area's name and size."""
    sizes = [Figure(f"{number(size / 1e6, -1)} km²") for size in area_columns(reach)["square_metres"]]
    return [[objective_name(reach.request), "area"], *map(list, zip(area_names(reach), sizes, strict=True))]


def reach_headline(reach: ReachRecord) -> str:
    """With areas, it is about the largest, and counts no node outside that."""
    if not reach.areas:
        return f"{counted(reach.table.height, 'node')} reached"
    words, size = area_rows(reach)[-1]
    nodes = counted(len(nodes_within(reach, list(reach.areas)[-1])), "node")
    return f"{size} and {nodes} reached {'with ' if reach.request.objectives[0].more_is_better else ''}{words}"


def border_notes(reach: ReachRecord) -> list[str]:
    """A sentence if the areas, or a reach under limits, run into the border of the map's extract."""
    net = net_of(reach)
    layout = given_layout(net) if net.metadata.credit == OSM_CREDIT else None
    if layout is None or not layout.is_geographic:
        return []

    def is_cut(nodes: Nodes) -> bool:
        return bool(points_near_border(net, layout.x[nodes], layout.y[nodes], _AT_BORDER).any())

    lead, advice = "The border of the map's extract cuts", for_operator(" Use a larger extract.")
    if not reach.areas:
        is_short = bool(reach.request.limits) and is_cut(reach.nodes)
        return [f"{lead} this reach, so more may lie beyond it.{advice}"] if is_short else []
    cut = [value for value in reach.areas if is_cut(nodes_within(reach, value))]
    if not cut:
        return []
    if len(cut) == 1:
        return [f"{lead} the area for {shown_values(reach, cut)[0]}, so it is too small.{advice}"]
    *inner, outermost = shown_values(reach, cut)
    return [f"{lead} the areas for {', '.join(inner)} and {outermost}, so they are too small.{advice}"]


def reach_summary(reach: ReachRecord) -> list[str]:
    lines = [f"{reach.status}: {reach_headline(reach)}", *border_notes(reach)]
    if reach.reason:
        lead = "Not even a source" if reach.status == "optimal" else "There may be more"
        lines.append(f"{lead}: {shown_reason(reach.reason)}.")
    return lines


def reach_text(reach: ReachRecord, is_whole: bool = True) -> str:
    role = "end" if reach.request.is_towards else "start"
    lines = [*reach_summary(reach), *(join_text(role, point) for point in reach.starts or ())]
    lines += ["", *table(area_rows(reach))] if reach.areas else []
    columns = reach_columns(reach) if is_whole else {}
    return "\n".join([*lines, "", *table([list(columns), *zip(*columns.values(), strict=True)])] if is_whole else lines)


def plan_figures(plan: PlanRecord) -> list[Figure]:
    """Its flow, today's and its cost; and its bound, if it has one."""
    bounds = [] if plan.bound is None else [plan.bound]
    is_on_flow = plan.problem.demand is None
    flows, costs = (
        amounts([plan.flow, plan.base_flow, *bounds * is_on_flow]),
        amounts([plan.cost, *bounds * (not is_on_flow)]),
    )
    return [*flows[:2], costs[0], *flows[2:], *costs[1:]]


def plan_notes(plan: PlanRecord) -> list[str]:
    notes = []
    if plan.status in ("feasible", "unknown"):
        limit = "carries more than" if plan.problem.demand is None else "costs less than"
        notes.append(f"No plan {limit} {plan_figures(plan)[-1]}.")
    elif not plan.flow and not plan.cut:
        notes.append("No route leads from a source to a target.")
    if plan.next_unit_cost is not None:
        notes.append(f"Further flow costs {number(plan.next_unit_cost)} per unit.")
    return notes


def plan_curve_notes(plan: PlanRecord) -> list[str]:
    """Why a plan has no curve to draw, unless it has one or only asks for today's flow."""
    if len(plan.curve) > 1 or (plan.problem.budget is None and plan.problem.demand is None):
        return []
    return [no_curve_note("steps" if plan.problem.step is not None else None, is_free=not plan.cost)]


def cut_columns(plan: PlanRecord) -> Columns:
    cut = rounded(plan_edges(plan, plan.cut_rows))
    return {name: cut[name] for name in ("edge", "from", "to")} | {"capacity": cut["new_capacity"]}


def delivered_columns(plan: PlanRecord) -> Columns:
    """For the targets that have an amount."""
    ids = [plan.problem.net.node_id(node) for node, _ in plan.problem.terminals.wants]
    wanted = [amount(plain(most)) for _, most in plan.problem.terminals.wants]
    return {"target": ids, "amount": wanted, "delivered": [amount(plan.delivered[each]) for each in ids]}


def rounded(edges: Columns) -> Columns:
    """A plan's edges. Figures stay as they are."""
    return rounded_edges(edges)


def plan_summary(plan: PlanRecord) -> list[str]:
    problem, (flow, today, cost, *_) = plan.problem, plan_figures(plan)
    is_plain = problem.budget is None and problem.demand is None
    lines = [f"{plan.status}: flow = {flow}" + f" (today {today}), cost = {cost}" * (not is_plain)]
    if plan.status == "infeasible":
        lines = [f"infeasible: {plan.reason} (today {today}), at a cost of {cost}"]
    elif plan.reason:
        lines.append(f"Not proved optimal: {plan.reason}.")
    return lines + plan_notes(plan)


def _plan_table(plan: PlanRecord, edges: Columns) -> list[str]:
    net = plan.problem.net
    streets = {"street": edge_words(net, np.array(edges["edge"]), *STREET_NAMES)} if street_layout(net) else {}
    return columns_table(rounded(edges) | streets)


def plan_text(plan: PlanRecord) -> str:
    lines = plan_summary(plan)
    if plan.upgrades:
        lines += ["", "Upgrade:", *_plan_table(plan, plan_edges(plan, upgraded_rows(plan)))]
    if plan.problem.terminals.wants:
        lines += ["", "Delivered:", *columns_table(delivered_columns(plan))]
    if plan.cut:
        lines += ["", "The flow is held back by:", *_plan_table(plan, cut_columns(plan))]
    return "\n".join(lines)


def to_text(result: Any) -> str:
    if result.kind == "improvement":  # The other commands start sooner without what names its works.
        from narrows.outputs.improvement_text import improvement_text

        return improvement_text(result)
    if result.kind == "failures":
        from narrows.outputs.loss_text import losses_text

        return losses_text(result)
    writers: dict[str, Callable[[Any], str]] = {
        "route": route_text,
        "routes": routes_text,
        "front": front_text,
        "plan": plan_text,
        "design": design_text,
        "reach": reach_text,
        "access": access_text,
        "comparison": comparison_text,
    }
    return writers[result.kind](result)
