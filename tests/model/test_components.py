import networkx as nx
import numpy as np
import pytest

from narrows.kernels.components import strong_components
from narrows.model.graph import Graph


@pytest.mark.parametrize("seed", range(40))
def test_strong_components_are_those_of_networkx(seed):
    rng = np.random.default_rng(seed)
    tail, head = rng.integers(0, 30, (2, 3 * seed), np.int32)
    is_open = rng.random(len(tail)) < 0.8
    leaders = strong_components(Graph(30, tail, head, True).forward, is_open.view(np.uint8))
    graph = nx.empty_graph(30, nx.DiGraph)
    graph.add_edges_from(zip(tail[is_open].tolist(), head[is_open].tolist(), strict=True))
    found = {frozenset(np.flatnonzero(leaders == leader).tolist()) for leader in leaders}
    assert found == set(map(frozenset, nx.strongly_connected_components(graph)))
