"""RoutingKit's side of ``benchmarks.country``: ``PYTHON routingkit_peer.py QUESTION.json``.

It runs in a Python that has routingkit-cch. The question has each arc's ``tail``, ``head`` and whole ``weight``, each
node's ``lat`` and ``lon``, and the nodes that are a matrix's ``sources`` and ``targets``. The answer is the least CPU
seconds for weighing the hierarchy again, and for the matrix. RoutingKit knows no turns, and snaps no places.
"""

import json
import sys
import time
from pathlib import Path

import routingkit_cch as kit

REPEATS = 3


def least_seconds(work) -> float:
    timings = []
    for _ in range(REPEATS):
        start = time.process_time()
        work()
        timings.append(time.process_time() - start)
    return min(timings)


def main(question: dict) -> None:
    tail, head, weight = question["tail"], question["head"], question["weight"]
    order = kit.compute_order_inertial(len(question["lat"]), tail, head, question["lat"], question["lon"])
    metric = kit.CCHMetric(kit.CCH(order, tail, head, False), weight)

    def matrix() -> list:
        query = kit.CCHOneToMany(metric, question["targets"])
        return [query.distances_from(source) for source in question["sources"]]

    print(json.dumps({"weighing": least_seconds(lambda: metric.reset(weight)), "matrix": least_seconds(matrix)}))


if __name__ == "__main__":
    main(json.loads(Path(sys.argv[1]).read_text()))
