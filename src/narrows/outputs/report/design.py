"""What the page says of a design, as plain data."""

from typing import TYPE_CHECKING

import numpy as np

from narrows.outputs.design_text import (
    binding_label,
    design_curve_notes,
    design_headline,
    design_notes,
    percent,
    stranded_ends,
    upgrade_columns,
    user_columns,
)
from narrows.outputs.fields import Columns, design_edges, design_links
from narrows.outputs.report.drawing import Data
from narrows.outputs.report.parts import edge_names, marks, site_marks, table_of
from narrows.query.amounts import amount

if TYPE_CHECKING:
    from narrows.designing.record import DesignRecord

_MOST_ROWS, _WIDTHS = 5000, 5


def design_content(design: "DesignRecord") -> Data:
    links, (users, count) = design_links(design), user_columns(design, _MOST_ROWS)
    peak = design.peak_loads[links]
    widths, is_upgraded = np.ceil(_WIDTHS * peak / peak.max(initial=0)), design.added[links] > 0
    fullness = peak / (design.offer.links.capacity + design.added)[links]
    order = np.argsort(-fullness.round(9), kind="stable")[:_MOST_ROWS]
    own = design_edges(design, links[order])
    loads = {name: own[name] for name in ("edge", "from", "to")}
    loads |= {"capacity": list(map(amount, own["new_capacity"])), "load": list(map(amount, own["load"]))}
    if "peak_load" in own:
        loads["peak_load"] = list(map(amount, own["peak_load"]))
    loads |= {"full": list(map(percent, fullness[order].tolist())), "demands": own["demands"]}
    headline = design_headline(design)
    sites = None if design.failures is None else design.failures.sites(design.binding_failures)

    def table(columns: Columns) -> Data:
        names = edge_names(design.net, columns["edge"]) if "edge" in columns else {}
        return table_of({name.replace("_", " "): values for name, values in columns.items()} | names)

    return {
        "title": "Network design",
        "summary": " ".join([*[f"{headline[0].upper()}{headline[1:]}."] * bool(design.share), *design_notes(design)]),
        "figures": [amount(design.cost), percent(design.share), f"{len(design.upgrades):,}"],
        "lines": [
            {"arcs": design.offer.arcs[chosen].tolist(), "width": width, "is_upgraded": kind}
            for kind in (False, True)
            for width in range(1, _WIDTHS + 1)
            if len(chosen := links[(widths == width) & (is_upgraded == kind)])
        ],
        "binding": site_marks(design.net, sites),
        "bindingLabel": binding_label(design),
        "ends": marks(design.net, map(design.net.node_id, stranded_ends(design))),
        "curve": design.curve,
        "notes": design_curve_notes(design),
        "upgrades": table(upgrade_columns(design)),
        "users": table(users) | {"more": count - len(users["demand"])},
        "loads": table(loads) | {"more": len(links) - len(order)},
    }
