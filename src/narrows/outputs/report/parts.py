"""The page's tables and marks, as plain data. Tables hold text, as the terminal shows it."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from narrows.model.failures import Sites
from narrows.model.network_data import NetworkData
from narrows.outputs.place_names import end_name
from narrows.outputs.report.drawing import Data
from narrows.outputs.terminal import cell
from narrows.outputs.wording import AS_WRITTEN, Wording


def marks(net: NetworkData, ids: Iterable[Hashable]) -> list[Data]:
    """Only a few are named on the map, so only those are looked up."""
    ids = list(ids)
    return [
        {"node": net.ids.number(node), "name": cell(end_name(net, None, node) if len(ids) <= 20 else node)}
        for node in ids
    ]


def site_marks(net: NetworkData, sites: Sites | None) -> list[Data]:
    if sites is None:
        return []
    return marks(net, map(net.node_id, sites.nodes)) + [{"arc": arc, "share": share} for arc, share in sites.spots]


def edge_names(net: NetworkData, edges: list[int]) -> dict[str, list[Any]]:
    """The column that names the edges, if there is one."""
    found = net.edges.find("name") or net.edges.find("street")
    return {found: net.edges.columns[found].take(np.array(edges, np.intp)).to_list()} if found else {}


def table_of(columns: dict[str, list[Any]], wording: Wording = AS_WRITTEN) -> Data:
    rows = [list(map(cell, row)) for row in zip(*columns.values(), strict=True)]
    return {"head": list(map(wording.name, columns)), "rows": rows}
