"""Routes that repeat no node, against enumeration in exact fractions."""

import pytest

import narrows
from tests.elementary import random_case

CHUNKS, SEEDS = 10, 300


def check(seed):
    case = random_case(seed)
    net, ends, keywords, ranked = case.net, case.ends, case.keywords, case.ranked

    def are_right(routes):
        are_distinct = len({tuple(route.edges) for route in routes}) == len(routes)
        return are_distinct and all(case.is_about(route.value, case.values[tuple(route.edges)]) for route in routes)

    route = net.route(*ends, **keywords)
    assert route.status == ("optimal" if ranked else "infeasible")
    assert are_right([route]) and case.is_about(route.value, ranked[0]) if ranked else seed % 3 or route.reason
    if seed % 2:
        routes = net.alternatives(*ends, 4, **keywords)
        assert routes.status == route.status
        assert len(routes) == len(ranked[:4])
        assert are_right(routes)
        assert all(map(case.is_about, (each.value for each in routes), ranked))
    elif "minimize" in keywords:
        threshold = ranked[seed // 2 % min(len(ranked), 3)] + seed % 3 if ranked else 5
        threshold = float(threshold) + 10 * case.tolerance if case.tolerance else threshold
        routes = net.routes_below(*ends, threshold, 3, **keywords)
        assert routes.status == ("feasible" if ranked and ranked[0] < threshold else "infeasible")
        assert len(routes) <= 3
        assert bool(routes) == (routes.status == "feasible")
        assert are_right(routes)
        assert all(case.values[tuple(each.edges)] < threshold for each in routes)
        assert [each.value for each in routes] == sorted(each.totals[keywords["minimize"]] for each in routes)
        assert all(each.bound <= ranked[0] or case.is_about(each.bound, ranked[0]) for each in routes)


@pytest.mark.parametrize("chunk", range(CHUNKS))
def test_every_mix_of_features_agrees_with_enumeration(chunk):
    for seed in range(chunk * SEEDS, (chunk + 1) * SEEDS):
        try:
            check(seed)
        except (AssertionError, KeyError, narrows.InputError) as error:
            raise AssertionError(f"seed {seed}: {random_case(seed).keywords}") from error
