"""The unit of a measure, where the network states those of its columns."""

from fractions import Fraction

from narrows.model.metadata import SHARE
from narrows.model.network_data import NetworkData
from narrows.query.inspection import is_test
from narrows.query.measures import Measure
from narrows.query.syntax import Node


def unit_of(net: NetworkData, measure: Measure) -> str | None:
    """None if it is not known. A factor, as in ``time / 60``, may well change it."""
    units = {unit_on_edge(net, term.expression) if term.weight == 1 else None for term in measure.terms}
    return units.pop() if len(units) == 1 and SHARE not in units else None


def unit_on_edge(net: NetworkData, node: Node) -> str | None:
    if node.op == "column":
        name = net.edges.find(node.value)
        return SHARE if name and net.edges.columns[name].kind == "boolean" else net.metadata.units.get(name or "")
    if is_test(node) or (node.op == "number" and node.value == 1):
        return SHARE
    if node.op == "*":
        units = [unit for arg in node.args if (unit := unit_on_edge(net, arg)) != SHARE]
        return SHARE if not units else units[0] if len(units) == 1 else None
    if node.op in ("+", "-", "negate", "abs", "coalesce", "greatest", "least", "if"):
        operands = node.args[1:] if node.op == "if" else node.args
        # A number that stands in for a value, or is added to one, has that value's unit.
        found = {
            unit_on_edge(net, arg)
            for arg in operands
            if not isinstance(arg.value, Fraction | float) or arg.op != "number"
        }
        is_scaled = SHARE in found and any(arg.op == "number" and arg.value not in (0, 1) for arg in operands)
        return found.pop() if len(found) == 1 and not is_scaled else None
    return None
