"""How a route's measures build up along it."""

import numpy as np

from narrows.routing.records import RouteRecord


def running_totals(route: RouteRecord, text: str) -> list[int | float]:
    """One of the query's measures after each edge: a total so far, or the worst so far."""
    criterion = route.query.by_text[text]
    return criterion.scale.plain(np.sum([each.levels(route.arcs) for each in criterion.resources], axis=0).tolist())


def edge_values(route: RouteRecord, text: str) -> list[int | float]:
    """Each edge's own value, for one of the query's measures that is a lone ``max`` or ``min``."""
    criterion = route.query.by_text[text]
    return criterion.scale.plain(criterion.resources[0].costs[route.arcs].tolist())


def bottlenecks(route: RouteRecord) -> dict[str, int]:
    """For each measure of the query with a ``max`` or a ``min``, the place in ``edges`` of its first worst edge."""
    criteria = route.query.by_text.items() if route.edges else ()
    worst = ((text, each) for text, criterion in criteria for each in criterion.resources if not each.is_sum)
    return {text: int(each.costs[route.arcs].argmax()) for text, each in worst}
