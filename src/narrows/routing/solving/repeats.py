"""Under turns a route takes no edge twice in one direction, unless its stops or its battery need that.

The graph of states sees to this by itself, but for the via edges of a ban: a route may come round to one of those
again, in another state. Where the best one does, that edge gets a limit of one use, and the search is run again. That
is decremental state-space relaxation (Righini and Salani, 2008).
"""

from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from narrows.kernels import CLOSED
from narrows.model.expanded import WHOLE, ExpandedNetwork
from narrows.model.graph import Arcs
from narrows.model.trails import Trails
from narrows.query.criterion import Criterion
from narrows.query.exact import ExactResource
from narrows.query.numbers import Numbers
from narrows.query.rounding import rounded_criterion
from narrows.routing.solving.trip import Trip


class TurnedRound(Exception):
    """The best route on a rough graph of turns broke the rule against turning round."""


def refuse_turning_round(trip: Trip, arcs: Arcs) -> None:
    if isinstance(trip.net, ExpandedNetwork) and trip.net.expansion.ways_back is not None:
        ways, barred = trip.net.expansion.ways_back.take(trip.net.original_arcs(arcs), axis=1)
        if (ways[1:] == barred[:-1]).any():
            raise TurnedRound


def may_repeat(trip: Trip) -> bool:
    """Whether the search can find a route that takes an edge twice, although none may."""
    is_long = isinstance(trip.net, ExpandedNetwork) and len(trip.net.expansion.via_arcs) > 0
    return is_long and trip.direct is None and not any(rule.needs_detours for rule in trip.rules)


def repeats(trip: Trip, trails: Trails) -> list[int]:
    """The arcs of the original that one of some routes takes twice, although none may."""
    net = trip.net
    if not may_repeat(trip) or not isinstance(net, ExpandedNetwork):
        return []
    taken, repeated = net.expansion.arc_origins[trails.arcs], set[int]()
    taken[net.expansion.shares[trails.arcs] < WHOLE] = -1
    if len(trails.ends) == 1 and len(np.unique(taken)) == len(taken):
        return []
    places: NDArray[Any] = np.flatnonzero((taken >= 0) & net.expansion.via_arcs[taken])
    arcs = taken[places]
    while len(places):
        places = trails.parents[places]
        arcs, places = arcs[places >= 0], places[places >= 0]
        repeated.update(arcs[taken[places] == arcs].tolist())
    return sorted(repeated)


def single_uses(trip: Trip, objective: Criterion, trails: Trails) -> list[Criterion]:
    """A limit for each arc that ``repeats`` finds."""
    limits = []
    for arc in repeats(trip, trails):
        assert isinstance(trip.net, ExpandedNetwork)
        is_use = (trip.net.expansion.arc_origins == arc) & (trip.net.expansion.shares == WHOLE)
        uses = rounded_criterion(trip.net.graph, [ExactResource([(Fraction(1), Numbers(is_use.astype(np.int64)))])])
        uses = uses.only(objective.resources[0].costs < CLOSED)._replace(key=("once", arc, objective.key))
        limits.append(uses.at_most(Fraction(1)))
    return limits
