"""What an expression's columns show of it, without evaluating it."""

import warnings
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import partial

from narrows.errors import listed, nearest_name, quoted
from narrows.model.network_data import NetworkData
from narrows.model.table import Column
from narrows.query.syntax import COMPARISONS, Node

_COLUMNS = ("column", "source", "target")


def _columns(net: NetworkData, node: Node) -> list[Column]:
    """Its own, and the one that holds its values against the rows."""
    if node.op != "column":
        return [net.node_column(node.value)[1]]
    name = net.edges.resolve(node.value)
    return [net.edges.columns[each] for each in {name, net.metadata.reverse_columns.get(name, name)}]


def is_integer_valued(net: NetworkData, node: Node) -> bool:
    """By its types: a column of floats is not, even if they are all whole."""
    if node.op in _COLUMNS:
        return all(
            column.kind != "decimal" and (column.labels is None or all(map(_is_integer, column.labels)))
            for column in _columns(net, node)
        )
    if node.op == "number":
        return isinstance(node.value, Fraction) and node.value.denominator == 1 and "e" not in node.written.lower()
    if node.op in (*COMPARISONS, "and", "or", "not", "in", "is null"):
        return True
    operands = node.args[1:] if node.op == "if" else node.args
    return node.op not in ("/", "sqrt", "exp", "log") and all(is_integer_valued(net, arg) for arg in operands)


def _is_integer(label: object) -> bool:
    return isinstance(label, int) or (isinstance(label, str) and label.strip().lstrip("+-").isdigit())


def warn_of_absent_values(net: NetworkData, expressions: Iterable[Node | None]) -> None:
    """Comparing a column with a text that it never holds is mostly a slip of the pen."""
    for node in expressions:
        if node is not None and "text:" in node.key:
            for message in net.cache.get(("absent values", node.key), partial(_messages, net, node), 0):
                warnings.warn(message, stacklevel=4)


def _messages(net: NetworkData, node: Node) -> list[str]:
    messages = []
    for column, texts in _comparisons(node):
        columns = _columns(net, column)
        labels = dict.fromkeys(str(label) for each in columns if each.labels is not None for label in each.labels)
        for text in texts if all(each.labels is not None for each in columns) else ():
            if text and text not in labels and labels:
                nearest = nearest_name(text, list(labels)[:20_000])
                hint = f"Did you mean {quoted(nearest)}?" if nearest else f"Its values are {listed(labels)}."
                messages.append(f"The column {quoted(column.value)} never holds {quoted(text)}. {hint}")
    return messages


def _comparisons(node: Node) -> Iterator[tuple[Node, list[str]]]:
    if node.op in ("==", "!=", "in"):
        for column in node.args[: 1 if node.op == "in" else 2]:
            texts = [arg.value for arg in node.args if arg.op == "text"]
            if column.op == "coalesce" and all(arg.op == "text" for arg in column.args[1:]):
                texts, column = [t for t in texts if t not in [arg.value for arg in column.args[1:]]], column.args[0]
            if column.op in _COLUMNS:
                yield column, texts
    for arg in node.args:
        yield from _comparisons(arg)
