"""OR-Library's resource-constrained shortest path instances (Beasley and Christofides, 1989).

The numbers are ``n m k``; k lower limits; k upper limits; k amounts for each vertex; and for each arc
``from to cost`` and k amounts. Line breaks mean nothing.
"""

import numpy as np

from narrows.errors import quoted
from narrows.kernels.integers import read_integers
from narrows.model.contents import Contents
from narrows.model.metadata import Defaults, Metadata
from narrows.model.table import Column, Table
from narrows.readers.files import File, as_utf8
from narrows.readers.formats import Options
from narrows.readers.graphs.numbered import Integers, Lines, check_range

MOST_RESOURCES = 1000


def read(files: list[File], options: Options) -> Contents:
    file = as_utf8(files[0], None)
    numbers, lines = _numbers(file)
    n, m, k = _sizes(file, numbers, lines)
    first_vertex, first_arc = 3 + 2 * k, 3 + (2 + n) * k
    lower, upper = numbers[3:first_vertex].reshape(2, k)
    amounts = numbers[first_vertex:first_arc].reshape(n, k)
    arcs = numbers[first_arc:].reshape(m, 3 + k)
    columns = {name: Column(arcs[:, index].copy()) for index, name in enumerate(("source", "target", "cost"))}
    edges = Table(columns, file.name, Lines(lines[first_arc :: 3 + k]))
    check_range(edges, ("source", "target"), n)

    # An arc pays for the vertex that it enters. No arc leads the route into vertex 1, which is paid for on leaving.
    tails, heads = arcs[:, 0], arcs[:, 1]
    vertices = {"id": Column(np.arange(1, n + 1, dtype=np.int64))}
    limits = []
    for index, amount in enumerate(amounts.T):
        name = f"r{index + 1}"
        columns[name] = Column(arcs[:, 3 + index] + amount[heads - 1] * (heads != 1) + amount[0] * (tails == 1))
        if amount.any():
            vertices[name] = Column(amount.copy())
        unpaid = amount[0] if n == 1 else 0
        limits.append(f"{name} <= {upper[index] - unpaid}")
        if lower[index]:
            limits.append(f"{name} >= {lower[index]}")
    nodes = Table(vertices, file.name, Lines(lines[first_vertex:first_arc:k]))
    return Contents(
        edges, nodes, "source", "target", True, metadata=Metadata(defaults=Defaults(1, n, "cost", (*limits,)))
    )


def _numbers(file: File) -> tuple[Integers, Integers]:
    """The file's numbers, and the line of each."""
    numbers, fault = read_integers(file.data)
    if fault >= 0:
        word = file.data[fault : fault + 200].split()[0].decode(errors="replace")
        raise file.error(file.line_at(fault), f"{quoted(word)} is not an integer of up to 18 digits.")
    letters = np.frombuffer(b" " + file.data, np.uint8)
    is_space = letters <= ord(" ")
    starts = np.flatnonzero(is_space[:-1] & ~is_space[1:])
    return numbers, np.flatnonzero(letters == ord("\n")).searchsorted(starts, "right") + 1


def _sizes(file: File, numbers: Integers, lines: Integers) -> tuple[int, int, int]:
    n, m, k = numbers[:3].tolist() if len(numbers) >= 3 else (0, 0, 0)
    if n < 1 or m < 0 or not 1 <= k <= MOST_RESOURCES:
        raise file.error(
            lines[0] if len(lines) else 1,
            f"the file must start with its counts of vertices, arcs and resources (1 to {MOST_RESOURCES:,}).",
        )
    needed = 3 + (2 + n) * k + m * (3 + k)
    if len(numbers) != needed:
        raise file.error(
            lines[min(needed, len(numbers) - 1)],
            f"{n:,} vertices, {m:,} arcs and {k:,} resources take {needed:,} numbers, but the file has "
            f"{len(numbers):,}." + " Is it cut short?" * (len(numbers) < needed),
        )
    return n, m, k
