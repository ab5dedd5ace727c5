"""How a route's measures build up along it."""

import numpy as np

from narrows.model.trails import Trails
from narrows.routing.records import RouteRecord


def running_totals(route: RouteRecord, text: str) -> list[int | float]:
    """One of the query's measures after each edge: a total so far, or the worst so far."""
    criterion, places = route.query.by_text[text], np.arange(len(route.searched), dtype=np.int32)
    totals = criterion.totals_along(
        route.query.net.graph, Trails(places - np.int32(1), route.searched, places[route.lasts])
    )
    return criterion.all_reported(*totals, text, False)


def edge_values(route: RouteRecord, text: str) -> list[int | float]:
    """Each edge's own value, for one of the query's measures that is a lone ``max`` or ``min``."""
    criterion = route.query.by_text[text]
    return criterion.scale.plain(criterion.resources[0].costs[route.searched[route.lasts]].tolist())


def bottlenecks(route: RouteRecord) -> dict[str, int]:
    """For each measure of the query with a ``max`` or a ``min``, the place in ``edges`` of its first worst edge."""
    criteria = route.query.by_text.items() if route.edges else ()
    places = {}
    for text, criterion in criteria:
        for each in criterion.exact.resources:
            if not each.is_sum:
                places[text] = int(criterion.exact.costs(each, route.searched[route.lasts]).argmax())
    return places
