"""A customized hierarchy holds the true distances under any order, and its separators do separate."""

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from narrows.control.stopping import stop_condition
from narrows.kernels import CLOSED, TOO_LARGE
from narrows.kernels.customization import customize
from narrows.kernels.dissection import Dissection
from narrows.kernels.elimination import EliminationTree
from narrows.kernels.peeling import neighbours_of
from narrows.model.graph import Graph
from tests.effort import EFFORT
from tests.paths import grid

UNLIMITED = stop_condition(None, None)


def all_pairs(count, tails, heads, costs):
    """Floyd and Warshall's method."""
    table = np.full((count, count), CLOSED)
    np.minimum.at(table, (tails, heads), costs)
    np.fill_diagonal(table, 0)
    for middle in range(count):
        table = np.minimum(table, table[:, middle, None] + table[middle])
    return table


def one_way(count, arcs):
    adjacency, costs = arcs
    return all_pairs(count, np.arange(count).repeat(np.diff(adjacency.first_out)), adjacency.heads, costs)


def random_graph(rng):
    """It has loops, parallel arcs, lone nodes and one-way arcs."""
    count = int(rng.integers(1, 60))
    tails = rng.integers(0, count, int(rng.integers(0, 5 * count)))
    heads = (tails + rng.integers(0, rng.choice([3, 8, 60]), len(tails))) % count
    is_turned = rng.random(len(tails)) < 0.5
    ends = np.where(is_turned, [heads, tails], [tails, heads]).astype(np.int32)
    return Graph(count, ends[0], ends[1], bool(rng.random() < 0.6))


@pytest.mark.parametrize("is_dissected", [True, False], ids=["its own order", "any order"])
def test_the_best_way_up_and_then_down_is_the_least_total(is_dissected):
    rng = np.random.default_rng(0)
    for _ in range(300 * EFFORT):
        graph = random_graph(rng)
        count = graph.node_count
        if is_dissected:
            tree = graph.ordering.tree(UNLIMITED)
        else:
            tree = EliminationTree(rng.permutation(count).astype(np.int32), graph.tail, graph.head, 1e9, UNLIMITED)
        for values in ([0, 0, 1], [1], range(100), [0, 1, 5, 10**17, TOO_LARGE, CLOSED]):
            costs = rng.choice(np.array(values, np.int64), graph.arc_count)
            up, down = (one_way(count, arcs) for arcs in customize(tree, costs, UNLIMITED))
            found = (up[:, None] + down).min(axis=2).clip(max=CLOSED)
            assert np.array_equal(found, all_pairs(count, graph.tail, graph.head, costs))


def test_a_link_that_a_detour_beats_is_dropped():
    """Around a square, the way by node 0 costs 5 and the other 2. So node 0 goes without leaving a shortcut."""
    graph = Graph(4, np.array([1, 0, 1, 3], np.int32), np.array([0, 2, 3, 2], np.int32), True)
    for order in ([0, 1, 2, 3], [0, 2, 1, 3]):
        tree = EliminationTree(np.array(order, np.int32), graph.tail, graph.head, 1e9, UNLIMITED)
        (_, up_costs), (_, down_costs) = customize(tree, np.array([2, 3, 1, 1]), UNLIMITED)
        assert sorted([*up_costs, *down_costs]) == [1, 1, 2, 3]


def test_two_towns_are_parted_at_their_bridges():
    town = grid(20, 0)
    tails = np.concatenate([town["source"], town["source"] + 400, [19, 219, 399]])
    heads = np.concatenate([town["target"], town["target"] + 400, [400, 600, 780]])
    shuffled = np.random.default_rng(0).permutation(800).astype(np.int32)
    tails, heads = shuffled[tails], shuffled[heads]
    dissection = Dissection(neighbours_of(800, tails, heads), 800, UNLIMITED)
    assert dissection.advance(dissection.work_left)
    assert sorted(dissection.order) == list(range(800))
    is_kept = ~np.isin(tails, dissection.order[-3:]) & ~np.isin(heads, dissection.order[-3:])
    _, parts = connected_components(coo_array((np.ones(is_kept.sum()), (tails[is_kept], heads[is_kept])), (800, 800)))
    assert np.bincount(parts).max() <= 400


def test_an_order_with_too_many_triangles_is_of_no_use():
    """Removing a star's hub first links all of its leaves."""
    leaves = np.arange(1, 100, dtype=np.int32)
    order = np.arange(100, dtype=np.int32)
    assert not EliminationTree(order, 0 * leaves, leaves, 1000, UNLIMITED).is_whole
    assert EliminationTree(order[::-1].copy(), 0 * leaves, leaves, 1000, UNLIMITED).triangles == 0
