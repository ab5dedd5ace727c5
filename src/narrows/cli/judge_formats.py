"""The four contest formats. Each becomes an ordinary network and query; none has a solver of its own."""

from collections.abc import Callable
from functools import partial

import numpy as np

from narrows.control.stopping import stop_condition
from narrows.errors import InputError, quoted
from narrows.kernels.integers import read_integers
from narrows.model.network_data import NetworkData
from narrows.model.table import Column, Table
from narrows.query.measures import parse_objective
from narrows.readers.files import File, as_utf8


class _Input:
    """The integers of a file, taken in order."""

    def __init__(self, file: File) -> None:
        self.file = file
        self.numbers, fault = read_integers(file.data)
        if fault >= 0:  # Perhaps only a byte-order mark, or UTF-16.
            self.file = file = as_utf8(file, None)
            self.numbers, fault = read_integers(file.data)
        if fault >= 0:
            word = file.data[fault : fault + 100].split()[0].decode(errors="replace")
            raise file.error(file.line_at(fault), f"{quoted(word)} is not an integer of at most 18 digits.")
        self.taken = 0

    def line(self, index: int) -> int:
        """The line of the integer at ``index``."""
        is_word = np.frombuffer(b" " + self.file.data, np.uint8) > ord(" ")
        starts = np.flatnonzero(is_word[1:] & ~is_word[:-1])
        return self.file.line_at(int(starts[min(index, len(starts) - 1)])) if len(starts) else 1

    def take(self, name: str, least: int = 0) -> int:
        if self.taken == len(self.numbers):
            raise self.file.error(self.line(self.taken), f"the input ends where {name} should be.")
        value = int(self.numbers[self.taken])
        if value < least:
            raise self.file.error(self.line(self.taken), f"{name} is {value}, but it must be at least {least}.")
        self.taken += 1
        return value

    def network(self, count: int, names: str, first: int, last: int, directed: bool) -> NetworkData:
        """The rest of the input: ``count`` rows of two nodes from ``first`` to ``last`` and two values."""
        start, end = self.taken, self.taken + 4 * count
        if len(self.numbers) < end:
            found = (len(self.numbers) - start) // 4
            raise self.file.error(self.line(end), f"the input ends after {found} of its {count} rows.")
        if len(self.numbers) > end:
            raise self.file.error(self.line(end), f"the input goes on after its {count} rows.")
        columns = dict(zip(names, np.ascontiguousarray(self.numbers[start:].reshape(count, 4).T), strict=True))
        table = Table(
            {name: Column(values) for name, values in columns.items()},
            self.file.name,
            partial(self._locate, start),
        )
        for name in names[:2]:
            require(table, name, first, last, f"but nodes run from {first} to {last}")
        for name in names[2:]:
            require(table, name, 0, 2**63 - 1, "but it cannot be negative")
        # Only the route's two ends need listing, so a header that claims a vast n allocates nothing.
        nodes = Table({"id": Column(np.array(sorted({first, last})))}, self.file.name)
        return NetworkData(table, nodes, names[0], names[1], directed)

    def _locate(self, start: int, row: int) -> str:
        return f"line {self.line(start + 4 * row)}"


def require(table: Table, name: str, least: int, most: int, rule: str) -> None:
    values = table.columns[name].values
    if values.min(initial=least) < least or values.max(initial=least) > most:
        row = int(((values < least) | (values > most)).argmax())
        raise InputError(f"{table.place(row)}: {name} is {values[row]}, {rule}.")


def _route(net: NetworkData, source: int, target: int, objective: str, *limits: str) -> int:
    from narrows.routing.request import make_request
    from narrows.routing.solving.compiling import compile_query
    from narrows.routing.solving.itinerary import Itinerary
    from narrows.routing.solving.limits import limits_of
    from narrows.routing.solving.planner import solve

    if source == target:
        return 0
    request = make_request(net, [parse_objective(objective, False)], limits)
    query = compile_query(request)
    trip = Itinerary(request).trip(query, net.ids.number(source), net.ids.number(target), stop_condition(None, None))
    outcome = solve(trip, query.objective, limits_of(request, query, trip)[0])
    if outcome.stopped_by:
        raise MemoryError
    if outcome.walk is None:
        return -1
    return int(query.objective.reported(query.objective.value(outcome.walk), objective, is_answer=True))


def _forest(numbers: _Input) -> int:
    n, m = numbers.take("n", 1), numbers.take("m")
    return _route(numbers.network(m, "xyab", 1, n, False), 1, n, "max(a) + max(b)")


def _tunnels(numbers: _Input) -> int:
    n, m, k = numbers.take("n", 1), numbers.take("m"), numbers.take("k")
    return _route(numbers.network(m, "uvct", 1, n, True), 1, n, "max(c)", f"t <= {k}")


def _vampire(numbers: _Input) -> int:
    s, n, e = numbers.take("s"), numbers.take("n", 1), numbers.take("e")
    net = numbers.network(e, "xydu", 0, n - 1, False)
    require(net.edges, "u", 0, 1, "but it must be 0 or 1")
    return _route(net, 0, n - 1, "d", f"sum(d * u) <= {s}")


def _rivers(numbers: _Input) -> int:
    from narrows.upgrading.planner import plan_upgrade
    from narrows.upgrading.query import UpgradeQuery

    n, m = numbers.take("n", 1), numbers.take("m")
    net = numbers.network(n, "uvab", 0, n, True)
    graph = net.graph
    # n edges that reach n + 1 nodes from one of them are a tree.
    strays = np.flatnonzero(graph.reached_from([0], np.ones(n, np.bool_))[graph.head] != np.arange(n))
    if len(strays):
        raise InputError(
            f"{net.edge_place(int(strays[0]))}: this edge is not part of a tree directed away from node 0."
        )
    query = UpgradeQuery(net, 0, None, budget=m, capacity="a", max_capacity="b", cost=1, step=1)
    return int(plan_upgrade(query, stop_condition(None, None)).flow)


FORMATS: dict[str, Callable[[_Input], int]] = {
    "forest": _forest,
    "tunnels": _tunnels,
    "vampire": _vampire,
    "rivers": _rivers,
}


def answer(name: str, file: File) -> int:
    return FORMATS[name](_Input(file))
