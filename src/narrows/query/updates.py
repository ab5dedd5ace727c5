"""What an edge does to a user's resource, as a program for a stack machine: the one of ``kernels/resources.py``."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from narrows.kernels import CLOSED
from narrows.model.table import Mask
from narrows.model.trails import Trails

_Longs = NDArray[np.int64]
_Item = TypeVar("_Item")
_NEVER, _ALWAYS, _ZERO = np.array([-CLOSED]), np.array([CLOSED]), np.array([0])


class Plain(NamedTuple):
    """A level of at most ``most`` may take an arc, and becomes ``max(level + add, floor)``.

    Each has a value for every arc, or one for all. ``-CLOSED`` is minus infinity, so such an ``add`` is a reset.
    """

    add: _Longs
    floor: _Longs = _NEVER
    most: _Longs = _ALWAYS
    #: Otherwise it is only a lower bound on the level.
    is_exact: bool = True
    rises: bool = True


class Update(NamedTuple):
    """Of a resource, whose level is the first, and of those that it reads."""

    #: In postfix: an operation, and the number of its level, its values or its condition.
    code: tuple[tuple[str, int], ...]
    starts: Sequence[Any]
    conditions: Sequence[Mask]

    def run(self, operation: Callable[..., _Item]) -> Iterator[_Item]:
        """The new levels. ``operation`` is given an instruction and its operands, and returns its result."""
        stack: list[_Item] = []
        for op, place in self.code:
            if op == "store":
                yield stack.pop()
            elif op in ("level", "value"):
                stack.append(operation(op, place))
            elif op == "cap":
                stack.append(operation(op, place, stack.pop()))
            else:
                last = stack.pop()
                stack.append(operation(op, place, stack.pop(), last))

    @property
    def adds_levels(self) -> bool:
        """Whether it adds a level to a level, which may then double on every edge."""

        def count(op: str, place: int, *counts: int) -> int:
            return sum(counts) if op == "+" else max(counts, default=op == "level")

        return max(self.run(count)) > 1

    def along(self, trails: Trails, values: Sequence[NDArray[Any]]) -> tuple[list[int], Mask]:
        """The level after each arc of some routes, and where it passes its cap. ``values`` are those of these arcs.

        They are integers of any size, or infinities. An arc comes after the one before it.
        """
        columns, conditions = [each.tolist() for each in values], [each[trails.arcs] for each in self.conditions]
        after: list[list[int]] = []
        passes_cap = np.zeros(len(trails.arcs), np.bool_)

        def operation(op: str, place: int, one: Any = None, other: Any = None) -> Any:
            if op in ("level", "value"):
                return before[place] if op == "level" else columns[place][len(after)]
            if op == "+":  # A float is an infinity, to which a long integer could not be added.
                return one if isinstance(one, float) else other if isinstance(other, float) else one + other
            if op == "cap":
                passes_cap[len(after)] = one > columns[place][len(after)]
                return one
            is_first = conditions[place][len(after)] if op == "if" else (one > other) == (op == "max")
            return one if is_first else other

        for parent in trails.parents.tolist():
            before = self.starts if parent < 0 else after[parent]
            after.append(list(self.run(operation)))
        return [levels[0] for levels in after], passes_cap

    def infinities(self, values: Sequence[NDArray[np.float64] | None]) -> NDArray[np.float64]:
        """Given each value's infinities: by arc, 0 if the first level stays finite, and else what it becomes."""

        def operation(op: str, place: int, one: Any = None, other: Any = None) -> Any:
            if op in ("level", "value"):
                return 0.0 if op == "level" or values[place] is None else values[place]
            if op == "cap":
                return one if (cap := values[place]) is None else np.where(cap < 0, math.inf, one)
            if op == "if":
                return np.where(self.conditions[place], one, other)
            return {"+": np.add, "max": np.maximum, "min": np.minimum}[op](one, other)

        with np.errstate(invalid="ignore"):
            return np.atleast_1d(next(self.run(operation)))

    def plain(self, values: Sequence[_Longs], is_open: Mask) -> Plain:
        """The first level, or a lower bound on it. Each step is at least ``max(level + add, floor)``."""

        def operation(op: str, place: int, *operands: Plain) -> Plain:
            if op == "level":
                return Plain(_NEVER, is_exact=False) if place else Plain(_ZERO)
            if op == "value":
                return Plain(_NEVER, values[place])
            one, other = operands[0], operands[-1]
            if op == "cap":
                most = np.where(values[place] == CLOSED, CLOSED, -_plus(-values[place], one.add))
                return one._replace(most=np.where(one.floor > values[place], -CLOSED - 1, most))
            is_exact = one.is_exact and other.is_exact
            if op == "+":
                add = np.maximum(_plus(one.add, other.floor), _plus(one.floor, other.add))
                is_exact = is_exact and bool((np.minimum(one.add, other.add) == -CLOSED).all())
                return Plain(add, _plus(one.floor, other.floor), is_exact=is_exact)
            pairs = zip(one[:2], other[:2], strict=True)
            if op == "if":
                add, floor = (np.where(self.conditions[place], *pair) for pair in pairs)
            else:
                add, floor = ((np.maximum if op == "max" else np.minimum)(*pair) for pair in pairs)
            return Plain(add, floor, is_exact=is_exact and op != "min")

        plain = next(self.run(operation))
        return plain._replace(rises=not ((plain.add < 0) & is_open).any())


def _plus(one: _Longs, other: _Longs) -> _Longs:
    return np.where(np.minimum(one, other) <= -CLOSED, -CLOSED, (one + other).clip(-CLOSED, CLOSED))
