"""Loaders for the public data sets, shared with the benchmarks."""

import csv

import numpy as np
import polars as pl

import narrows

ROAD_COLUMNS = {
    "chicago": ("time", "distance"),
    "sydney": ("length", "time"),
    "rhode-island": ("time", "distance"),
    "ny-shape": ("time", "distance"),
    "grid": ("a", "b"),
}


def rows(path):
    with open(path) as file:
        return [
            {key: int(text) if text.isdigit() else text for key, text in row.items()} for row in csv.DictReader(file)
        ]


def orlib(path):
    """An OR-Library instance as edge columns, its last node, and its upper limits by column."""
    numbers = np.array(path.read_text().split(), np.int64)
    n, m, k = numbers[:3].tolist()
    lower, upper, at_nodes, arcs = np.split(numbers[3:], [k, 2 * k, 2 * k + n * k])
    assert not lower.any()
    assert not at_nodes.any()
    names = ["source", "target", "cost", *(f"r{index}" for index in range(k))]
    return dict(zip(names, arcs.reshape(m, 3 + k).T, strict=True)), n, dict(zip(names[3:], upper.tolist(), strict=True))


def dimacs(path):
    """A DIMACS maximum-flow instance as edge columns, its source and its target."""
    lines = [line.split() for line in path.read_text().splitlines() if line]
    ends = {words[2]: int(words[1]) for words in lines if words[0] == "n"}
    arcs = np.array([words[1:] for words in lines if words[0] == "a"], np.int64)
    return dict(zip(["source", "target", "capacity"], arcs.T, strict=True)), ends["s"], ends["t"]


def pricing_instances(data):
    """Each one's row of expected.csv, its two tables, and the keywords of its query."""
    for folder in (data / "pricing" / name for name in ("spprclib", "roberti", "lozano")):
        for row in rows(folder / "expected.csv"):
            edges, nodes = (pl.read_csv(folder / f"{row['name']}{end}") for end in (".csv.gz", "-nodes.csv"))
            keywords = {"minimize": "cost", "limits": [f"sum(target.demand) <= {row['capacity']}"]}
            windows = narrows.Windows() if "time" in edges.columns else None
            yield (
                row | {"optimum": int(row["optimum"])},
                edges,
                nodes,
                keywords | {"windows": windows, "allow_negative": True},
            )
