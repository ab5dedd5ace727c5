"""The root bound of vehicle routing with time windows, by column generation on HiGHS.

python examples/column_generation.py examples/deliveries.txt [CUSTOMERS]
"""

import sys
from pathlib import Path

import highspy
import numpy as np

import narrows


def read_solomon(path, customers=None):
    """The network and the vehicles' capacity. The depot is split into a start, node 0, and an end, the last node."""
    rows = [line.split() for line in Path(path).read_text().splitlines()]
    (_, capacity), *rows = (list(map(float, row)) for row in rows if row and row[0].isdigit())
    _, x, y, demand, opens, closes, service = np.array([rows[0], *rows[1:][:customers], rows[0]]).T
    tenths = np.floor(10 * np.hypot(x - x[:, None], y - y[:, None]))
    source, target = np.nonzero(~np.eye(len(x), dtype=bool))
    edges = {"source": source, "target": target, "distance": tenths[source, target] / 10}
    edges["time"] = (tenths[source, target] + 10 * service[source]) / 10
    nodes = {"id": np.arange(len(x)), "demand": demand, "open": opens, "close": closes}
    return narrows.Network(edges, nodes), capacity


def price(net, capacity, duals):
    """The nodes of some routes with a negative reduced cost; of none only if there is none."""
    routes = net.with_node_columns(dual=duals).routes_below(
        0,
        len(duals) - 1,
        -1e-6,
        minimize="distance - source.dual",
        limits=[f"sum(target.demand) <= {capacity}"],
        windows=narrows.Windows("time", "open", "close"),
        allow_negative=True,
    )
    return [route.nodes for route in routes]


def root_bound(net, capacity, price=price):
    end, edges = net.nodes.height - 1, net.edges
    distance = np.zeros((end + 1, end + 1))
    distance[edges["source"], edges["target"]] = edges["distance"]
    master = highspy.Highs()
    master.silent()
    for _ in range(1, end):  # Each customer is visited once.
        master.addRow(1, 1, 0, [], [])
    routes = [[0, customer, end] for customer in range(1, end)]
    while routes:
        for nodes in map(np.array, routes):
            visits = nodes[1:-1] - 1
            master.addCol(distance[nodes[:-1], nodes[1:]].sum(), 0, np.inf, len(visits), visits, np.ones(len(visits)))
        master.run()
        routes = price(net, capacity, [0, *master.getSolution().row_dual, 0])
    return master.getObjectiveValue()


if __name__ == "__main__":
    print(f"root bound: {root_bound(*read_solomon(sys.argv[1], *map(int, sys.argv[2:]))):.3f}")
