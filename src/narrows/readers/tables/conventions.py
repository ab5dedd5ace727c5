"""What GMNS and pgRouting tables say by the names of their columns."""

import csv
import re
from pathlib import Path

import numpy as np

from narrows.errors import InputError, quoted
from narrows.model.contents import Contents
from narrows.model.metadata import Metadata
from narrows.model.table import TRUTH, Mask, Table, find_name


def with_directions(contents: Contents, directed: bool | None) -> Contents:
    edges = contents.edges
    reverse = {
        forward: name
        for name in edges.columns
        if name.lower().startswith("reverse_") and (forward := edges.find(name[len("reverse_") :]))
    }
    if reverse:
        if directed is False:
            raise InputError(f"{edges.origin} cannot be undirected: its reverse_ columns give each edge's way back.")
        gate = find_name("cost", reverse) or find_name("capacity", reverse)
        ways = None if gate is None else (_not_negative(edges, gate), _not_negative(edges, reverse[gate]))
        return contents._replace(directed=False, metadata=Metadata(ways, reverse))
    flag = edges.find("directed")
    if flag is None or directed is False or contents.source.lower() != "from_node_id":
        return contents
    is_directed = _flags(edges, flag)
    if is_directed.all():
        return contents
    return contents._replace(directed=False, metadata=Metadata((np.ones(edges.length, np.bool_), ~is_directed)))


def _not_negative(edges: Table, name: str) -> Mask:
    column = edges.columns[name]
    if column.labels is None:
        return column.values >= 0
    is_negative = [bool(re.match(r"\s*-[0-9.]", str(label))) for label in column.labels]
    return ~np.array([*is_negative, False]).take(column.values)


def _flags(edges: Table, name: str) -> Mask:
    """An empty cell is true, as a table without the column is directed."""
    flags = []
    for row, value in enumerate(edges.columns[name].to_list()):
        flags.append(TRUTH.get(value.lower(), {"1": 1, "0": 0}.get(value, value)) if isinstance(value, str) else value)
        if flags[-1] not in (0, 1, None):
            raise InputError(f"{edges.place(row)}: {quoted(name)} is {quoted(value)}, but it must be true or false.")
    return np.array([flag != 0 for flag in flags], np.bool_)


def gmns_crs(node_file: str | Path) -> str | None:
    """The coordinate system named by the config.csv beside a GMNS node table, if there is one."""
    try:
        with open(Path(node_file).with_name("config.csv"), encoding="utf-8-sig", newline="") as file:
            crs = (next(csv.DictReader(file), {}).get("crs") or "").strip()
    except (OSError, ValueError, csv.Error):
        return None
    return f"EPSG:{crs}" if crs.isdigit() else crs or None
