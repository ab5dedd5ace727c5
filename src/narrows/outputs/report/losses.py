"""What the page says of a ranking of failures, as plain data."""

from typing import TYPE_CHECKING

from narrows.outputs.loss_text import harm_widths, harmful, harmful_nodes, losses_headline, losses_notes, worst_columns
from narrows.outputs.report.drawing import Data
from narrows.outputs.report.parts import marks, table_of
from narrows.query.amounts import amount

if TYPE_CHECKING:
    from narrows.designing.losses import LossesRecord

_MOST_ROWS = 5000
_WIDTHS = 4


def losses_content(losses: "LossesRecord") -> Data:
    net, worst = losses.net, harmful(losses)
    worst_node = losses.failures.node(worst[0][0]) if worst else None
    headline = losses_headline(losses)
    sentences = [] if losses.status == "unknown" else [f"{headline[0].upper()}{headline[1:]}."]
    figures = [losses.total, losses.base_lost, worst[0][1] if worst else losses.base_lost]
    return {
        "title": "Failures",
        "summary": " ".join([*sentences, *losses_notes(losses)]),
        "figures": ["not known" if figure is None else amount(figure) for figure in figures],
        "worst": losses.failures.rows(worst[0][0]).tolist() if worst else [],
        "worstNodes": marks(net, [] if worst_node is None else [net.node_id(worst_node)]),
        "otherNodes": marks(net, map(net.node_id, harmful_nodes(losses))),
        "lines": [{"arcs": rows, "width": width} for width, rows in harm_widths(losses, _WIDTHS).items()],
        "table": table_of(worst_columns(losses, _MOST_ROWS)) | {"more": max(len(worst) - _MOST_ROWS, 0)},
    }
