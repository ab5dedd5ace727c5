"""The quick methods whose results are only proposals. A fault in them would make designs slow, but not wrong."""

import itertools
import math
import random

import numpy as np
import pytest

import narrows
from narrows.control.stopping import stop_condition
from narrows.designing.divisible import Metric
from narrows.designing.links import Offer
from narrows.designing.local_search import LocalSearch
from narrows.designing.pricing import Pricer
from narrows.designing.routers import Router
from narrows.designing.scenarios import INTACT, Scenarios, Stranded
from narrows.model.end_columns import Headers
from narrows.readers.ends.demands import demands_of
from narrows.readers.formats import Options
from tests.designs import Case

SUMS = ["time <= 1.5 * best", "time <= trip.most", "count() <= best + 1"]


def meshed_case(rng):
    pairs = [(node, (node + 1) % 6) for node in range(6)] + [(rng.randrange(6), rng.randrange(6)) for _ in range(6)]
    edges = {"source": [tail for tail, _ in pairs], "target": [head for _, head in pairs]}
    edges |= {name: [rng.choice([0, 1, 2, 3, 5]) for _ in pairs] for name in ("capacity", "time")}
    edges |= {"limit": edges["capacity"], "price0": [1] * len(pairs)}
    demands = {
        "source": [0, 0, 1],
        "target": [2, 3, 4],
        "demand": [1, 1, 2],
        "most": [rng.randint(3, 9) for _ in "abc"],
    }
    return Case(edges, demands, directed=False, limits=rng.sample(SUMS, rng.randint(0, 2)))


def test_the_router_fits_what_a_program_over_the_routes_within_limits_fits():
    verdicts = []
    for seed in range(80):
        case = meshed_case(random.Random(seed))
        net = case.network()._data
        demands = demands_of(net, case.demands, Headers(), Options())
        offer = Offer(net, "capacity", None, None, None, None, demands.amounts)
        pricer = Pricer(net, demands, offer.of_arc, case.limits, None, stop_condition(None, None))
        pricer.find_limits()
        scenarios = Scenarios(pricer, offer, None)
        start = scenarios.cheapest_plan(np.ones(scenarios.link_count))
        if isinstance(start, Stranded):
            continue
        router = Router(scenarios, INTACT, start, np.zeros(scenarios.link_count, np.bool_))
        excess, _, _ = router.solve(offer.links.capacity / demands.amounts.sum())
        verdicts.append(excess < 1e-9)
        assert verdicts[-1] == (case.today() > 1 - 1e-7)
        assert router.routing() is not None
    assert 10 < sum(verdicts) < len(verdicts) - 10


@pytest.mark.parametrize("seed", range(6))
def test_local_search_finds_the_cheapest_modules_for_two_cuts_in_series(seed):
    """Seven units cross three parallel edges, and then three more. At first each edge has four modules."""
    rng = random.Random(seed)
    sizes, prices = (np.array([rng.randint(2, 6) for _ in range(6)]) for _ in range(2))
    edges = {"source": [0, 0, 0, 1, 1, 1], "target": [1, 1, 1, 2, 2, 2], "size": sizes, "price": prices}
    offer = Offer(narrows.Network(edges)._data, 0, None, "price", "size", None, np.array([7.0]))
    cuts = np.repeat(np.eye(2), 3, axis=1)
    costs = []

    def refute(counts, capacity):
        broken = [Metric(cut, 1) for cut in cuts if cut @ capacity < 1 - 1e-9]
        costs.append(math.inf if broken else offer.cost(counts))
        return broken

    LocalSearch(offer, np.full((6, 1), 4.0), 7, refute).run(lambda: False, stop_condition(None, None))
    every = np.array(list(itertools.product(range(5), repeat=6)))
    fitting = every[((every * sizes) @ cuts.T >= 7).all(axis=1)]
    assert min(costs) == (fitting @ prices).min()
