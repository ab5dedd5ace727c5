"""A design as text."""

from typing import TYPE_CHECKING

import numpy as np

from narrows.geo.failure_names import failure_name
from narrows.outputs.fields import Columns, design_edges
from narrows.outputs.terminal import cell, columns_table, counted
from narrows.outputs.totals import shown_reason
from narrows.query.amounts import Figure, amount, amounts, number

if TYPE_CHECKING:
    from narrows.designing.record import DesignRecord

_MOST_ROWS, _MOST_DEMANDS = 50, 10
_MOST_FAILURES = 6


def percent(share: float) -> str:
    """Only all of it reads as 100%."""
    return f"{amounts([100 * share, 100])[0] if share < 1 else number(100 * share)}%"


def design_headline(design: "DesignRecord") -> str:
    demands = counted(len(design.demands.rows), "demand")
    return (
        f"a cost of {amount(design.cost)} carries {percent(design.share)} of {demands}{_after(design)}{_today(design)}"
    )


def _today(design: "DesignRecord") -> str:
    if design.base_share is None:
        return ""
    if design.base_share == np.inf:
        return " (today has room for any amount)"
    return f" (today {percent(design.base_share)})"


def _after(design: "DesignRecord") -> str:
    failures = design.failures
    if failures is None:
        return ""
    subject = "edge" if failures.kind == "edge" else f"{cell(failures.column or 'node')} or edge"
    return f" if any one {subject} fails"


def _binding_notes(design: "DesignRecord") -> list[str]:
    failures = design.failures
    if failures is None or not design.share:
        return []
    names = [cell(failure_name(failures, failure)) for failure in design.binding_failures[:_MOST_FAILURES]]
    if not names:
        return [] if design.status == "feasible" else ["No failure binds."]
    more = len(design.binding_failures) - len(names)
    if more:
        names.append(f"and {more:,} more")
    return [f"Failures that bind: {', '.join(names)}."]


def binding_label(design: "DesignRecord") -> str:
    """What a legend calls the marks of the failures that bind."""
    return "a failure that binds" if design.stranded is None else "the failure that cuts it off"


def stranded_ends(design: "DesignRecord") -> list[int]:
    """The source and the target of the demand that has no route, if there is one."""
    if design.stranded is None:
        return []
    return [design.demands.sources.item(design.stranded), design.demands.targets.item(design.stranded)]


def _gap_words(value: float, bound: float) -> str:
    """A gap never reads as 0. There is none where a share is proved and its cost is not."""
    if value <= 0 or bound in (value, np.inf):
        return ""
    gap = abs(value - bound) / max(value, bound)
    return ", a gap of under 0.01%" if gap < 1e-4 else f", a gap of {gap:.2%}"


def design_notes(design: "DesignRecord") -> list[str]:
    notes = []
    if design.status in ("feasible", "unknown") and design.bound is not None:
        value = design.share if design.has_budget else design.cost
        gap = _gap_words(value, design.bound)
        if design.has_budget:
            bound = f"{amounts([100 * design.share, 100 * design.bound, 100])[1]}%"
        else:
            bound = amounts([design.cost, design.bound])[1]
        notes.append(f"No plan {'carries more' if design.has_budget else 'costs less'} than {bound}{gap}.")
    return notes + _binding_notes(design) + (design.notes or [])


def no_curve_note(units: str | None, is_free: bool) -> str:
    """Why a design or a plan has no curve. ``units`` names what capacity is bought in, unless it is divisible."""
    if is_free:
        return "There is no budget curve, since nothing is spent."
    if units is None:
        return "There is no budget curve, since the search stopped before it had one."
    return (
        f"There is no budget curve, since capacity is bought in whole {units}: each budget needs a search of its "
        "own. To compare, ask again with another budget."
    )


def design_curve_notes(design: "DesignRecord") -> list[str]:
    """Why it has no curve to draw, unless it has one."""
    if len(design.curve) > 1 or design.stranded is not None:
        return []
    if design.offer.modules is None and design.offer.builds is not None:
        return ["There is no budget curve, because with build costs each budget needs a search of its own."]
    return [no_curve_note(None if design.offer.modules is None else "modules", is_free=not design.cost)]


def design_summary(design: "DesignRecord") -> list[str]:
    if design.status == "optimal":
        return [f"optimal: {design_headline(design)}", *design_notes(design)]
    if design.status == "feasible":
        return [f"feasible: {design_headline(design)}", f"Not proved optimal: {design.reason}.", *design_notes(design)]
    best = [f"At best, {design_headline(design)}."] * bool(design.share)
    return [f"{design.status}: {shown_reason(design.reason)}", *best, *design_notes(design)]


def rounded_edges(edges: Columns) -> Columns:
    """Each edge's capacities and what it carries get the digits that it takes to tell them apart."""
    alike = [name for name in ("old_capacity", "new_capacity", "flow", "load", "peak_load") if name in edges]
    rows = [amounts(row) for row in zip(*(edges[name] for name in alike), strict=True)]
    columns: Columns = {}
    for name, values in edges.items():
        if name in alike:
            columns[name] = [row[alike.index(name)] for row in rows]
        elif name in ("edge", "from", "to"):
            columns[name] = values
        else:
            columns[name] = [value if isinstance(value, Figure) else amount(value) for value in values]
    return columns


def upgrade_columns(design: "DesignRecord") -> Columns:
    """Rounded, and the dearest first."""
    links = np.flatnonzero(design.added)
    links = links[np.argsort(-design.spent[links], kind="stable")]
    columns = rounded_edges(design_edges(design, links))
    if design.offer.modules is not None:
        kinds = map(zip, design.counts[links].tolist(), design.offer.modules.sizes[links].tolist())
        columns["modules"] = [" + ".join(f"{n:,.0f} x {number(size)}" for n, size in own if n) for own in kinds]
    return columns


def user_columns(design: "DesignRecord", most: int) -> tuple[Columns, int]:
    """So many of the demands that use an upgraded edge, those that send most that way first; and how many do."""
    paths, demands, ids = design.paths, design.demands, design.net.ids.ids
    is_upgraded = (design.added > 0)[design.offer.of_arc]
    is_user = paths.totals(is_upgraded.astype(np.intp)) > 0
    sent = np.bincount(paths.demands[is_user], paths.amounts[is_user], len(demands.rows))
    users = np.argsort(-sent, kind="stable")[: min(most, count := int(np.count_nonzero(sent)))]
    own = paths.take(np.flatnonzero(np.isin(paths.demands, users)))
    edges: dict[int, dict[int, None]] = {}
    for demand, arcs in zip(own.demands.tolist(), own.routes(), strict=True):
        edges.setdefault(demand, {}).update(dict.fromkeys(design.net.graph.rows(arcs[is_upgraded[arcs]]).tolist()))
    listed = (list(edges[each]) for each in users.tolist())
    return {
        "demand": demands.rows[users].tolist(),
        "from": ids[demands.sources[users]].tolist(),
        "to": ids[demands.targets[users]].tolist(),
        "carried": list[Figure](map(amount, (demands.amounts[users] * design.share).tolist())),
        "over_upgrades": list(map(amount, sent[users].tolist())),
        "upgraded_edges": [" ".join(map(str, rows[:12])) + " ..." * (len(rows) > 12) for rows in listed],
    }, count


def design_text(design: "DesignRecord") -> str:
    lines = design_summary(design)
    if design.upgrades:
        upgrades, (users, count) = upgrade_columns(design), user_columns(design, _MOST_DEMANDS)
        more = len(upgrades["edge"]) - _MOST_ROWS
        lines += ["", "Upgrade:", *columns_table({name: own[:_MOST_ROWS] for name, own in upgrades.items()})]
        lines += [f"  and {more:,} more"] * (more > 0)
        if count:  # What is added may be used only after a failure.
            lines += ["", "The demands that use an upgraded edge:", *columns_table(users)]
        lines += [f"  and {count - _MOST_DEMANDS:,} more"] * (count > _MOST_DEMANDS)
    return "\n".join(lines)
