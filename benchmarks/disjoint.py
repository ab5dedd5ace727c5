"""Disjoint routes: against single routes on Rhode Island, and between all the pairs of SNDlib's cost266."""

import time
from collections import Counter
from itertools import combinations

import narrows
from benchmarks.timing import DATA, need_data, race
from tests.public import ROAD_COLUMNS, rows

REPEATS = 3
#: A round of road trips takes milliseconds, so a steady ratio needs many rounds.
ROAD_REPEATS = 50
FAILURES = ("edge", "node")
#: In cost266, ``routing_cost`` is the length of a link.
QUESTIONS = [
    ("routing_cost", "routing_cost <= 30"),
    ("routing_cost", "routing_cost <= 1.5 * best"),
    ("count()", "routing_cost <= 40"),
    ("count()", "routing_cost <= 1.5 * best"),
]


def least_seconds(ask, pairs):
    """The least CPU time for all the pairs, and a count of their statuses."""
    seconds = []
    for _ in range(REPEATS):
        start = time.process_time()
        statuses = Counter(ask(*pair).status for pair in pairs)
        seconds.append(time.process_time() - start)
    return min(seconds), ", ".join(f"{count} {status}" for status, count in statuses.most_common())


def roads():
    net, cost = narrows.read(DATA / "roads" / "rhode-island.csv.gz"), ROAD_COLUMNS["rhode-island"][0]
    pairs = sorted({(row["source"], row["target"]) for row in rows(DATA / "roads" / "rhode-island-routes.csv")})
    for failure in FAILURES:

        def pair(source, target, failure=failure):
            return net.disjoint(source, target, failure=failure, minimize=cost)

        # An end in a cul-de-sac is refused at once, which would flatter the ratio.
        joined = [ends for ends in pairs if pair(*ends)]
        contenders = {
            "single": lambda: [net.route(source, target, minimize=cost) for source, target in joined],
            "pair": lambda: [pair(source, target) for source, target in joined],
        }
        (single, _), (seconds, results) = race(contenders, ROAD_REPEATS).values()
        assert all(result.status == "optimal" for result in results)
        each, ratio = 1000 * seconds / len(joined), seconds / single
        print(f"Rhode Island, {failure}, {len(joined)} trips: {each:.2f} ms a pair, or {ratio:.1f} single routes")


def backbone():
    net = narrows.read(DATA / "sndlib" / "cost266.txt")
    edges = net.edges
    pairs = list(combinations(sorted({*edges["source"], *edges["target"]}), 2))
    for failure in FAILURES:
        for minimize, limit in QUESTIONS:

            def pair(source, target, failure=failure, minimize=minimize, limit=limit):
                return net.disjoint(source, target, failure=failure, minimize=minimize, limits=[limit])

            seconds, statuses = least_seconds(pair, pairs)
            print(f"cost266, {failure}, least {minimize} with {limit}: {seconds:.2f} s ({statuses})")


if __name__ == "__main__":
    need_data()
    roads()
    backbone()
