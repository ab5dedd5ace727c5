"""routepricer (PathWyse) on pricing problems, at the settings under which it was fastest."""

import contextlib
import tempfile
from pathlib import Path

SETTINGS = {
    "verbosity": 0,
    "algo/default/ng": "standard",
    "algo/default/ng/set_size": 8,
    "algo/default/dssr": "standard",
    "algo/default/parallel": 0,
    "problem/decimal_digits": 0,
}


def loaded(edges, nodes, capacity):
    """From node 0 to the last. The columns are those of ../shared/data/pricing, in whole numbers."""
    from routepricer import PWSolver

    has_windows, last = "time" in edges.columns, nodes.height - 1
    settings = SETTINGS | {"algo_names": "PWDefault" if has_windows else "PWBucket"}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):  # It reads them from the working folder.
        Path("pathwyse.set").write_text("".join(f"{name} = {value}\n" for name, value in settings.items()))
        solver = PWSolver()
    solver.createProblem()
    solver.setNumNodes(nodes.height)
    solver.setDirected(True)
    solver.setCyclic(True)
    solver.setOrigin(0)
    solver.setDestination(last)
    solver.initProblem()
    if has_windows:
        solver.setResBounds(clock := solver.addResource("TW"), 0, nodes["close"].max())
    solver.setResBounds(load := solver.addResource("CAP"), 0, capacity)
    for node in nodes.iter_rows(named=True):
        solver.setResNodeConsumption(load, node["id"], node["demand"])
        if has_windows:
            solver.setResNodeBound(clock, node["id"], node["open"], node["close"])
    for edge in edges.iter_rows(named=True):
        tail, head = edge["source"], edge["target"]
        if head != 0 and tail != last:
            solver.addArc(tail, head)
            solver.setArcCost(tail, head, edge["cost"])
            if has_windows:
                solver.setResArcConsumption(clock, tail, head, edge["time"])
    solver.buildProblem()
    solver.setupAlgorithms()
    return solver


def solutions(solver):
    """Each one's value and nodes."""
    return [
        (solver.getSolutionObjective(at), solver.getSolutionTour(at)) for at in range(solver.getNumberOfSolutions())
    ]


def imported():
    """So that a process's start does not count against its time-out."""
    import polars  # noqa: F401
    import routepricer  # noqa: F401
