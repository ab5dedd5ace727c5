"""Per-edge expressions to arrays, with every missing or unusable value traced to its cause."""

import operator
import re
from collections.abc import Callable
from decimal import Decimal
from functools import reduce
from numbers import Real
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from narrows.errors import InputError, printable, quoted
from narrows.model.convert import from_objects
from narrows.model.network_data import NetworkData
from narrows.model.table import NO_NUMBER, TRUTH, Column, Mask, object_array
from narrows.query.arithmetic import calculate, choose, compare, power, real
from narrows.query.numbers import Numbers, to_float
from narrows.query.syntax import Node, as_name

_COMPARE = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_REAL = {"sqrt": np.sqrt, "exp": np.exp, "log": np.log}
_NUMBER = re.compile(r"[-+]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?|inf|infinity)", re.IGNORECASE)
#: Fault codes from here up are unusable values, which ``coalesce`` and ``is null`` do not see. Below are nulls.
_UNUSABLE = 1 << 20

_Faults = NDArray[np.int32] | None


class _Value(NamedTuple):
    """Numbers or text, and for each place 0 or the code of the reason why it has no value."""

    data: Numbers | Column
    faults: _Faults = None


def edge_numbers(net: NetworkData, node: Node, allowed: Mask | None) -> Numbers:
    """An expression's value on each arc. It must have one wherever ``allowed``; elsewhere it may be anything."""
    evaluation = _Evaluation(net, node)
    numbers, faults = evaluation.numbers(node)
    evaluation.refuse(faults, allowed)
    return numbers.apply(net.graph.per_arc)


def allowed_arcs(net: NetworkData, where: Node | None) -> Mask | None:
    """The arcs that the file and ``where`` leave open; None stands for all."""
    if where is None:
        return net.open_arcs

    def build() -> Mask:
        evaluation = _Evaluation(net, where)
        truth, faults = evaluation.truth(where)
        evaluation.refuse(faults, net.open_arcs)
        truth = net.graph.per_arc(truth)
        return truth if net.open_arcs is None else truth & net.open_arcs

    return net.cache.get(("where", where.key), build, net.graph.arc_count)


def _worst(one: _Faults, other: _Faults) -> _Faults:
    return other if one is None else one if other is None else np.maximum(one, other)


def _from_truth(truth: Mask, faults: _Faults) -> _Value:
    return _Value(Numbers(truth.astype(np.int64)), faults)


def as_number(label: object) -> Any:
    """The number that a label spells or is, or None."""
    if isinstance(label, str):
        text = label.strip()
        if not _NUMBER.fullmatch(text):
            return TRUTH.get(text.lower())
        label = int(text) if text.lstrip("+-").isdigit() and len(text) < 19 else float(text)
    if isinstance(label, Decimal):
        label = int(label) if label.is_finite() and label == label.to_integral_value() else float(label)
    if isinstance(label, (int, np.integer, np.bool_)):
        return int(label) if abs(int(label)) < 2**63 else max(-1e308, min(to_float(int(label)), 1e308))
    return float(label) if isinstance(label, Real) else None


def _spelled(text: Column) -> Column:
    """The numbers that a column's labels spell; missing where they spell none."""
    assert text.labels is not None
    numbers = [*map(as_number, text.labels), 0]
    if any(isinstance(number, float) for number in numbers):
        numbers = [None if number is None else float(number) for number in numbers]
    return from_objects(numbers).take(text.values)


def to_numbers(column: Column) -> Numbers:
    if column.kind == "decimal":
        return Numbers.of_floats(column.values)
    if column.values.min(initial=0) == -(2**63):  # It has no negative in 64 bits.
        return Numbers(column.values.astype(np.float64), 0)
    return Numbers(column.values.astype(np.int64, copy=False))


class _Evaluation:
    """Works on one value per row, or per arc if the direction of travel matters; constants have length 1."""

    def __init__(self, net: NetworkData, root: Node) -> None:
        self.net = net
        self.by_arc = root.contains("source", "target") or bool(net.metadata.reverse_columns)
        self.causes: list[Callable[[int], str]] = []

    def fault(self, where: Mask | None, describe: Callable[[int], str], base: int = 0) -> _Faults:
        if where is None or not where.any():
            return None
        self.causes.append(describe)
        return where * np.int32(base + len(self.causes))

    def refuse(self, faults: _Faults, allowed: Mask | None) -> None:
        if faults is None:
            return
        faults = self.net.graph.per_arc(faults)
        arcs = np.flatnonzero(faults if allowed is None else faults * allowed)
        if len(arcs):
            arc = int(arcs[0])
            raise InputError(self.causes[faults[arc] % _UNUSABLE - 1](arc))

    def place(self, node: Node, arc: int) -> str:
        if node.op in ("source", "target") and self.net.nodes is not None:
            graph = self.net.graph
            return self.net.node_place(int((graph.tail if node.op == "source" else graph.head)[arc]))
        return self.net.edge_place(arc)

    def value(self, node: Node) -> _Value:
        op = node.op
        if op == "number":
            return _Value(Numbers.of_constant(node.value))
        if op == "text":
            return _Value(Column(np.zeros(1, np.int32), None, object_array([node.value])))
        if op in ("column", "source", "target"):
            return self.column(node)
        if op in ("negate", "abs"):
            numbers, faults = self.numbers(node.args[0])
            return _Value(numbers.apply(np.negative if op == "negate" else np.abs), faults)
        if op in _COMPARE:
            return _from_truth(*self.comparison(op, node.args[0], self.value(node.args[0]), node.args[1]))
        if op in ("+", "-", "*", "/", "**", *_REAL):
            return self.arithmetic(node)
        if op in ("greatest", "least"):
            return self.extreme(node)
        if op == "if":
            return self.conditional(node)
        if op == "coalesce":
            return self.coalesce(node)
        return _from_truth(*self.logic(node))

    def column(self, node: Node) -> _Value:
        net, graph = self.net, self.net.graph
        if node.op == "column":
            is_a_value = net.edges.find(node.value) is None and any(
                other.labels is not None and node.value in other.labels for other in net.edges.columns.values()
            )
            name = net.edges.resolve(node.value, " Text goes in single quotes." * (is_a_value or '"' in node.written))
            column, spelled = net.edges.columns[name], as_name(name)
            if self.by_arc:
                column = net.arc_column(name)
        else:
            name, by_node = net.node_column(node.value)
            column = by_node.take(graph.tail if node.op == "source" else graph.head)
            spelled = f"{node.op}.{as_name(name)}"

        filler = "''" if column.kind == "text" else "0"
        if not len(column) or (column.missing is not None and column.missing.all()):
            # With no values it has no type. As text without labels, it can stand beside numbers or text.
            column = Column(np.zeros(len(column), np.int32), column.missing, object_array([]))

        def describe(arc: int) -> str:
            empty = net.metadata.reverse_columns.get(name, name) if arc >= graph.edge_count else name
            return (
                f"{self.place(node, arc)}: {quoted(empty)} is empty. Fill it with coalesce({spelled}, {filler}), "
                f"or skip such edges with the where condition: {spelled} is not null"
            )

        return _Value(column if column.kind == "text" else to_numbers(column), self.fault(column.missing, describe))

    def numbers(self, node: Node, value: _Value | None = None) -> tuple[Numbers, _Faults]:
        """A value as numbers. Text that spells no number is a fault where it stands."""
        data, faults = value or self.value(node)
        if isinstance(data, Numbers):
            return data, faults
        assert data.labels is not None
        spelled = _spelled(data)
        if node.op == "text" and spelled.missing is not None:
            raise node.error("a number is needed here, not text; a column's name goes in double quotes")
        unusable = spelled.missing
        if unusable is not None and faults is not None:
            unusable = unusable & (faults == 0)
        is_gap = np.array([*(str(label).lower() in NO_NUMBER for label in data.labels), False])[data.values]

        def describe(arc: int) -> str:
            found = quoted(data.item(arc % len(data)))
            name = quoted(node.value if node.op == "column" else node.written)
            advice = "Correct it, or skip such edges with where."
            return f"{self.place(node, arc)}: {name} is {found}, which is not a number. {advice}"

        if unusable is not None:
            faults = _worst(faults, self.fault(unusable & is_gap, describe))
            faults = _worst(faults, self.fault(unusable & ~is_gap, describe, _UNUSABLE))
        return to_numbers(spelled), faults

    def truth(self, node: Node) -> tuple[Mask, _Faults]:
        numbers, faults = self.numbers(node)
        return (numbers.units if numbers.special is None else numbers.floats()) != 0, faults

    def arithmetic(self, node: Node) -> _Value:
        operands, own_faults = zip(*map(self.numbers, node.args), strict=True)
        if node.op in _REAL:
            result = real(_REAL[node.op], *operands)
        else:
            result = power(*operands) if node.op == "**" else calculate(node.op, *operands)
        faults = reduce(_worst, own_faults)
        if result.special is None:
            return _Value(result, faults)
        undefined, has_overflowed = np.isnan(result.special), np.isinf(result.special)
        for side in operands:  # An infinity is a true result only of an infinity or a zero.
            has_overflowed = has_overflowed & (side.units != 0)
        written = printable(node.written)

        def spelled(arc: int) -> str:
            values = [f"{side.floats()[arc % len(side.units)]:g}" for side in operands]
            found = f"{node.op}({values[0]})" if node.op in _REAL else f" {node.op} ".join(values)
            return f"{self.net.edge_place(arc)}: {written} is {found}"

        def no_value(arc: int) -> str:
            advice = f"Fill it with coalesce({written}, 0), or skip such edges with where."
            return f"{spelled(arc)}, which has no value. {advice}"

        def overflow(arc: int) -> str:
            return f"{spelled(arc)}, which would overflow. Use a larger unit, or skip such edges with where."

        is_sound = True if faults is None else faults == 0
        faults = _worst(faults, self.fault(undefined & is_sound, no_value))
        faults = _worst(faults, self.fault(has_overflowed & is_sound, overflow, _UNUSABLE))
        defined = Numbers(result.units, result.denominator, np.where(undefined, 0, result.special))
        defined.parts = result.parts
        return _Value(defined, faults)

    def extreme(self, node: Node) -> _Value:
        operands, faults = zip(*map(self.numbers, node.args), strict=True)
        beats = operator.gt if node.op == "greatest" else operator.lt
        best = reduce(lambda one, other: choose(compare(beats, other, one), other, one), operands)
        return _Value(best, reduce(_worst, faults))

    def conditional(self, node: Node) -> _Value:
        """Only the value that is chosen must exist."""
        truth, faults = self.truth(node.args[0])
        chosen = _either(truth, *self.alike(node.args[1:]))
        if faults is None:
            return chosen
        return _Value(
            chosen.data, np.where(faults != 0, faults, np.int32(0) if chosen.faults is None else chosen.faults)
        )

    def alike(self, nodes: tuple[Node, ...]) -> list[_Value]:
        """Values that are all text, or else all numbers."""
        values = [self.value(node) for node in nodes]
        if all(isinstance(value.data, Column) for value in values):
            return values
        return [_Value(*self.numbers(node, value)) for node, value in zip(nodes, values, strict=True)]

    def comparison(self, op: str, node: Node, left: _Value, other: Node) -> tuple[Mask, _Faults]:
        right = self.value(other)
        if isinstance(left.data, Column) and isinstance(right.data, Column):
            one, two, _ = _shared_codes(left.data, right.data)
            truth = _COMPARE[op](one, two)
            if op not in ("==", "!=") and "text" not in (node.op, other.op):
                # One stray word makes a column text, but 9 is still below 10 in its other rows.
                sides = _spelled(left.data), _spelled(right.data)
                is_text = reduce(operator.or_, [side.missing for side in sides if side.missing is not None], False)
                truth = np.where(is_text, truth, compare(_COMPARE[op], *map(to_numbers, sides)))
            return truth, _worst(left.faults, right.faults)
        (first, first_faults), (second, second_faults) = self.numbers(node, left), self.numbers(other, right)
        return compare(_COMPARE[op], first, second), _worst(first_faults, second_faults)

    def logic(self, node: Node) -> tuple[Mask, _Faults]:
        if node.op == "not":
            truth, faults = self.truth(node.args[0])
            return ~truth, faults
        if node.op == "is null":
            faults = self.value(node.args[0]).faults
            if faults is None:
                return np.zeros(1, np.bool_), None
            return faults != 0, faults * (faults >= _UNUSABLE)
        if node.op == "in":
            left = self.value(node.args[0])
            listed = self.membership(left, node.args[1:])
            if listed is not None:
                return listed, left.faults
            operands = (self.comparison("==", node.args[0], left, arg) for arg in node.args[1:])
        else:
            operands = (self.truth(arg) for arg in node.args)
        # One operand that is known to be false decides "and", whatever the others lack; a true one, "or".
        deciding = node.op != "and"
        decided, faults = np.zeros(1, np.bool_), None
        for truth, lacking in operands:
            decided = decided | ((truth == deciding) if lacking is None else (truth == deciding) & (lacking == 0))
            faults = _worst(faults, lacking)
        return decided == deciding, None if faults is None else faults * ~decided

    def membership(self, left: _Value, options: tuple[Node, ...]) -> Mask | None:
        """``in`` for a list of plain literals, in one pass however long it is."""
        data, ops = left.data, {option.op for option in options}
        if isinstance(data, Column) and data.labels is not None and ops <= {"text"}:
            wanted = {option.value for option in options}
            return np.array([*(str(label) in wanted for label in data.labels), False]).take(data.values)
        if isinstance(data, Numbers) and data.denominator and data.special is None and ops <= {"number"}:
            units = [option.value * data.denominator for option in options]
            return np.isin(data.units, [int(unit) for unit in units if abs(unit) < 2**63 and unit == int(unit)])
        return None

    def coalesce(self, node: Node) -> _Value:
        value, *others = self.alike(node.args)
        for other in others:
            if value.faults is not None:
                value = _either((value.faults != 0) & (value.faults < _UNUSABLE), other, value)
        return value


def _either(condition: Mask, one: _Value, other: _Value) -> _Value:
    data: Numbers | Column
    if isinstance(one.data, Column) and isinstance(other.data, Column):
        first, second, labels = _shared_codes(one.data, other.data)
        data = Column(np.where(condition, first, second), None, labels)
    else:
        data = choose(condition, cast(Numbers, one.data), cast(Numbers, other.data))
    if one.faults is None and other.faults is None:
        return _Value(data)
    return _Value(data, np.where(condition, *(np.int32(0) if v.faults is None else v.faults for v in (one, other))))


def _shared_codes(one: Column, other: Column) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.object_]]:
    """Two text columns as places in one sorted array of labels."""
    assert one.labels is not None
    assert other.labels is not None
    texts = [list(map(str, one.labels)), list(map(str, other.labels))]
    places = {text: place for place, text in enumerate(sorted({"", *texts[0], *texts[1]}))}
    first, second = (np.array([*map(places.__getitem__, side), 0], np.int32) for side in texts)
    return first[one.values], second[other.values], object_array(list(places))
