"""The names that a network's own columns give its edges and nodes."""

from typing import Any

from numpy.typing import NDArray

from narrows.geo.lines import Layout, given_layout
from narrows.model.metadata import OSM_CREDIT
from narrows.model.network_data import NetworkData
from narrows.model.values import elements_of

STREET_NAMES = ("name", "street", "ref")


def street_layout(net: NetworkData) -> Layout | None:
    """None unless it is a map of streets, whose nodes have only numbers."""
    if not any(map(net.edges.find, ("highway", "name", "street"))) or node_names(net):
        return None
    layout = given_layout(net) if net.ids.ids.dtype != object or net.metadata.credit == OSM_CREDIT else None
    return layout if layout is not None and layout.is_geographic else None


def node_names(net: NetworkData) -> str | None:
    is_named = net.nodes is not None and net.metadata.credit != OSM_CREDIT
    return next(filter(None, map(net.nodes.find, ("name", "label"))), None) if is_named and net.nodes else None


def edge_words(net: NetworkData, rows: NDArray[Any], *names: str) -> list[str | None]:
    """For each row, from the first of some columns that has a value there."""
    words: list[str | None] = [None] * len(rows)
    for name in filter(None, map(net.edges.find, names)):
        words = [
            word or _word(cell) for word, cell in zip(words, net.edges.columns[name].take(rows).to_list(), strict=True)
        ]
    return words


def _word(cell: Any) -> str | None:
    """Of a list, its first element."""
    elements = elements_of(cell)
    first = cell if elements is None else next(iter(elements), None)
    return (
        None
        if first is None
        else str(int(first) if isinstance(first, float) and first.is_integer() else first).strip() or None
    )
