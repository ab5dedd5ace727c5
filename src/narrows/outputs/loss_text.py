"""A ranking of failures in words, and the failures that pictures show."""

from typing import TYPE_CHECKING

import numpy as np

from narrows.geo.failure_names import failure_name
from narrows.outputs.design_text import percent
from narrows.outputs.fields import Columns
from narrows.outputs.terminal import cell, columns_table, counted
from narrows.outputs.totals import shown_reason
from narrows.query.amounts import amount

if TYPE_CHECKING:
    from narrows.designing.losses import LossesRecord

_MOST_ROWS = 20
#: Pictures show the losses of so many failures, and mark the nodes among them.
MOST_SHOWN = 10


def harmful(losses: "LossesRecord") -> list[tuple[int, float]]:
    """The number and the loss of each failure that loses more than the intact network, worst first."""
    pairs = zip(losses.order.tolist(), losses.lost, strict=True)
    return [(failure, lost) for failure, lost in pairs if lost is not None and lost > (losses.base_lost or 0)]


def harm_widths(losses: "LossesRecord", width_count: int) -> dict[int, list[int]]:
    """The rows of the harmful edges and risks but the worst, by a width from 1 up for what their worst one adds."""
    base = losses.base_lost or 0
    worst = harmful(losses)
    widths = np.zeros(losses.net.graph.edge_count, np.intp)
    for failure, lost in reversed(worst[1:]):
        if losses.failures.kind_of(failure) != "node":
            widths[losses.failures.rows(failure)] = np.ceil(width_count * (lost - base) / (worst[0][1] - base))
    return {width: np.flatnonzero(widths == width).tolist() for width in np.unique(widths[widths > 0]).tolist()}


def harmful_nodes(losses: "LossesRecord") -> list[int]:
    """The nodes among the worst few failures, apart from the very worst."""
    return [failure for failure, _ in harmful(losses)[1:MOST_SHOWN] if losses.failures.kind_of(failure) == "node"]


def _carries_nothing(losses: "LossesRecord") -> bool:
    return losses.total > 0 and losses.base_lost is not None and losses.base_lost >= losses.total


def losses_headline(losses: "LossesRecord") -> str:
    if _carries_nothing(losses):
        return f"nothing is carried even today: all {amount(losses.total)} is lost with no failure"
    worst = harmful(losses)
    known = counted(len(losses.lost) - losses.lost.count(None), "failure")
    more = "more " if losses.base_lost else ""
    if not worst:
        return f"none of {known} loses {more}demand"
    failure, lost = worst[0]
    name = cell(failure_name(losses.failures, failure))
    verb = "loses" if len(worst) == 1 else "lose"
    return (
        f"{len(worst):,} of {known} {verb} {more}demand; the worst, {name}, "
        f"loses {amount(lost)} of {amount(losses.total)} ({percent(lost / losses.total)})"
    )


def losses_notes(losses: "LossesRecord") -> list[str]:
    notes = []
    if losses.why_no_routes is not None:
        notes.append(f"No demand has a route. For one, {shown_reason(losses.why_no_routes)}.")
    elif _carries_nothing(losses):
        notes.append(
            "No demand has a route with capacity that it may take. If the edges' capacities are missing, give them "
            "with capacity= (--capacity): a column, a number, or inf to ask only what is cut off."
        )
    elif losses.base_lost:
        notes.append(
            f"Even with no failure, {amount(losses.base_lost)} of {amount(losses.total)} cannot be carried. "
            "Every loss includes that."
        )
    if losses.failures.kind == "node":
        notes.append("A node's loss includes the demands that start or end there.")
    return notes + (losses.notes or [])


def losses_summary(losses: "LossesRecord") -> list[str]:
    if losses.status == "unknown":
        return [f"unknown: {losses.reason}"]
    unfinished = [] if losses.reason is None else [f"Not complete, so there may be worse: {losses.reason}."]
    return [f"{losses.status}: {losses_headline(losses)}", *unfinished, *losses_notes(losses)]


def worst_columns(losses: "LossesRecord", most: int) -> Columns:
    """So many of the harmful failures, rounded."""
    worst = harmful(losses)[:most]
    return {
        "failed": [failure_name(losses.failures, failure) for failure, _ in worst],
        "lost": [amount(lost) for _, lost in worst],
        "share": [percent(lost / losses.total) for _, lost in worst],
    }


def losses_text(losses: "LossesRecord") -> str:
    lines = losses_summary(losses)
    count = len(harmful(losses))
    if count:
        lines += ["", *columns_table(worst_columns(losses, _MOST_ROWS))]
    if count > _MOST_ROWS:
        lines.append(f"  and {count - _MOST_ROWS:,} more")
    return "\n".join(lines)
