"""The failures that *bind* a plan: they need what it pays for, or hold its share back."""

import math
from contextlib import suppress

import numpy as np

from narrows.designing.links import Links, Offer
from narrows.designing.scenarios import INTACT, Scenarios
from narrows.designing.surviving import SurvivingFlows
from narrows.kernels import StoppedError
from narrows.model.paths import Paths
from narrows.model.table import Mask
from narrows.query.numbers import Floats

#: A divisible capacity, or the share, is changed by this part of itself to see which scenario then fails.
_NUDGE = 1e-5


def holding_back(scenarios: Scenarios, offer: Offer, counts: Floats, paths: Paths, share: float) -> set[int]:
    """A scenario in which what a plan pays for carries no more than a share; none if the time runs out."""
    with suppress(StoppedError):
        return _first_fault(scenarios, offer, _paid_for(offer, counts), paths, share * (1 + _NUDGE))
    return set()


def needing_upgrades(scenarios: Scenarios, offer: Offer, counts: Floats, paths: Paths, share: float) -> set[int]:
    """For each upgrade that costs something, a scenario that cannot do with less of it.

    That is less by its smallest module, or by a little of a divisible capacity. Where only the build cost is paid,
    it is none at all. The intact network is tried first. Once the time has run out, the plan's own loads decide.
    """
    modules = offer.for_sale
    today = offer.links.capacity
    capacity = _paid_for(offer, counts)
    steps = modules.sizes.min(axis=1, where=counts > 0, initial=math.inf)
    if modules.is_divisible:
        steps = np.minimum(counts[:, 0], capacity * _NUDGE)
    is_priced = _is_priced(offer, counts)
    is_built = np.zeros_like(is_priced) if offer.builds is None else counts.any(axis=1) & (offer.builds.prices > 0)
    less = np.subtract(capacity, steps, out=today.copy(), where=is_priced)
    found = set()
    waiting = np.flatnonzero(is_priced | is_built).tolist()
    with suppress(StoppedError):
        while waiting:
            link = waiting[-1]
            lowered = capacity.copy()
            lowered[link] = less[link]
            if offer.builds is not None and not is_priced[link]:  # Both directions must go to save the build cost.
                lowered = np.where(offer.builds.rows == offer.builds.rows[link], today, capacity)
            found |= _first_fault(scenarios, offer, lowered, paths, share)
            waiting.pop()
    if waiting:
        routings = scenarios.split(paths)
        loads = {scenario: scenarios.pricer.loads(own)[waiting] * share for scenario, own in routings.items()}
        is_for_failure = loads[INTACT] <= less[waiting]
        fullest = np.take(list(loads), np.argmax(list(loads.values()), axis=0))
        found |= set(fullest[is_for_failure].tolist())
    return found


def _is_priced(offer: Offer, counts: Floats) -> Mask:
    """The links that pay for the capacity that they add, beyond any build cost."""
    return np.asarray(((counts > 0) & (offer.for_sale.prices > 0)).any(axis=1))


def _paid_for(offer: Offer, counts: Floats) -> Floats:
    """A plan's capacities, with all that it could add for nothing. It takes of that only what its own routes need."""
    modules = offer.for_sale
    room = offer.links.room
    is_free = (modules.sizes > 0) & (modules.prices == 0) & ~_is_priced(offer, counts)[:, None]
    if offer.builds is not None:
        is_open = offer.builds.paid_with(counts.sum(axis=1) > 0) | (offer.builds.prices == 0)
        is_free &= is_open[:, None]
    most = room[:, None]
    if not modules.is_divisible:
        sizes = np.where(is_free, modules.sizes, 1)
        most = np.floor(offer.links.tolerance.padded(room)[:, None] / sizes) * sizes
    free = np.where(is_free, most, 0).max(axis=1)
    return np.asarray(offer.links.capacity + np.maximum(modules.added(counts), free))


def _first_fault(scenarios: Scenarios, offer: Offer, capacity: Floats, paths: Paths, share: float) -> set[int]:
    flows = SurvivingFlows(scenarios, Links.fixed(capacity), paths)
    flows.check(share, offer.links.tolerance.slack, most_faults=1)
    return set(flows.proofs)
