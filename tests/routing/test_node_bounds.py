import numpy as np
import pytest

import narrows
from tests.paths import grid


@pytest.mark.parametrize("kind", ["integers", "floats", "ties and infinities"])
@pytest.mark.parametrize(
    "limit",
    [
        "x <= max(1.1 * best, best + 3)",
        "x < min(2 * best, best + 7, 900)",
        "x <= best + sqrt(best)",
        "max(x) <= best",
        "max(x) < 1.5 * best",
        "2 * max(x) <= max(best + 0.5, 30)",
        "min(x) >= best",
        "min(x) > 0.5 * best",
        "min(x) >= min(best - 1, 20)",
    ],
)
def test_reach_gives_each_node_the_bound_of_its_own_route(limit, kind):
    edges = grid(5, 1)
    ties = np.where(edges["b"] > 95, np.inf, edges["b"] // 12 / 2 + 0.5)
    net = narrows.Network(edges | {"x": {"integers": edges["b"], "floats": edges["b"] ** 0.9}.get(kind, ties)})
    routes = {node: net.route(0, node, minimize="a", limits=[limit]).value for node in range(25)}
    found = dict(net.reach(0, minimize="a", limits=[limit]).select("node", "value").rows())
    assert found == {node: value for node, value in routes.items() if value is not None}
