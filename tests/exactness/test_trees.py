"""Searches for least totals against SciPy, on graphs that are large enough for their rounds and their queue."""

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import narrows
from narrows.control.stopping import stop_condition
from narrows.kernels import CLOSED
from narrows.kernels.corridor import grow_corridor, least_route
from narrows.kernels.dijkstra import grow_tree
from narrows.model.graph import Graph
from narrows.query.resource import Resource
from tests.paths import grid


def scattered(rng):
    """With two hubs, loops and parallel arcs."""
    tails, heads = rng.integers(0, 900, (2, 4000))
    tails[:700], heads[700:1400] = 5, 6
    return tails, heads, rng.integers(0, 30, 4000)


def plateaus(rng):
    edges = grid(30, 0)
    return edges["source"], edges["target"], rng.choice([0, 0, 0, 1, 10**12, CLOSED], len(edges["a"]))


def misleading(rng):
    """Each node has an arc to each later one, and every longer way is cheaper. Rounds would be cubic."""
    tails, heads = np.triu_indices(150, 1)
    tails, heads = np.append(tails, np.arange(149, 899)), np.append(heads, np.arange(150, 900))
    return tails, heads, (heads - tails) ** 2 + rng.integers(0, 2, len(tails))


def distances(tails, heads, costs, root):
    order = np.lexsort((costs, heads, tails))
    order = order[np.unique((tails * 900 + heads)[order], return_index=True)[1]]
    order = order[costs[order] < CLOSED]
    ends = tails[order].astype(np.int32), heads[order].astype(np.int32)
    return dijkstra(csr_array((costs[order].astype(float), ends), (900, 900)), indices=root)


def totals(tree):
    return [tree.total(node) if tree.holds(node) else np.inf for node in range(900)]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("shape", [scattered, plateaus, misleading])
def test_trees_corridors_and_least_routes(shape, seed):
    rng, stopping = np.random.default_rng(seed), stop_condition(None, None)
    tails, heads, costs = shape(rng)
    graph = Graph(900, tails.astype(np.int32), heads.astype(np.int32), True)
    cost, (source, target) = Resource(graph, costs), (seed, 899 - seed)
    ways = (graph.forward, cost.forward), (graph.backward, cost.backward)
    out, back = distances(tails, heads, costs, source), distances(heads, tails, costs, target)
    tree = grow_tree(*ways[1], target, stopping)
    assert totals(tree) == back.tolist()

    arcs = least_route(ways, (source, target), stopping)
    assert (np.inf if arcs is None else costs[arcs].sum()) == out[target]
    if arcs is not None:
        assert [source, *heads[arcs]] == [*tails[arcs], target]
        assert len({source, *heads[arcs]}) == len(arcs) + 1
        assert grow_tree(*ways[0], source, stopping, goal=target, guide=tree.bound).total(target) == out[target]
    for limit in np.quantile((out + back)[np.isfinite(out + back)].tolist() or [0], [0, 0.2, 1]).astype(int).tolist():
        corridor = grow_corridor(ways, (source, target), limit, stopping, None)
        assert totals(corridor) == np.where(out + back <= limit, back, np.inf).tolist()
        guided = grow_tree(*ways[0], source, stopping, radius=limit, guide=tree.bound)
        assert totals(guided) == np.where(out + back <= limit, out, np.inf).tolist()


@pytest.mark.parametrize("seed", range(12))
def test_the_least_threshold_on_a_long_band(seed):
    rng, tails = np.random.default_rng(seed), np.tile(np.arange(899), 3)
    heads = np.minimum(tails + 1 + rng.integers(0, np.repeat([1, 4, 9], 899)), 899)
    gates = rng.integers(0, 1000, len(tails)) // np.repeat([seed % 3 * 50 + 1, 1, 1], 899)
    times = (1000 - gates) // 25 if seed % 2 else rng.integers(0, 40, len(tails))
    net = narrows.Network({"source": tails, "target": heads, "c": gates * (10**14 + 1), "t": times})

    def least(threshold):
        return distances(tails, heads, np.where(gates <= threshold, times, CLOSED), 0)[899]

    for limit in (least(1000) * np.array([1, 1.02, 1.5, 100])).astype(int):
        threshold, rest = divmod(net.route(0, 899, minimize="max(c)", limits=[f"t <= {limit}"]).value, 10**14 + 1)
        assert least(threshold) <= limit < least(threshold - 1)
        assert not rest
