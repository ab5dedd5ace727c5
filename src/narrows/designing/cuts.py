"""Inequalities on the counts of modules, which every plan keeps and a fractional one may break.

Under any tolls, the capacities must earn what the demands pay: a *metric* inequality. With a toll of 1 on the links
around a set of nodes, it says that they hold what crosses them. Dividing by a module's size and rounding makes it much
stronger (Magnanti, Mirchandani and Vachani, 1993; Nemhauser and Wolsey, 1990). The sets and partitions that are tried
come from merging nodes along the links that a fractional plan has bought most of.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.designing.links import Offer
from narrows.model.demands import Demands
from narrows.model.graph import Graph
from narrows.model.table import Mask
from narrows.query.numbers import Floats

#: Sets of nodes are tried only on networks with no more nodes than this.
_MOST_NODES = 600
_MERGINGS, _MOST_DIVISORS, _MOST_CUTS = 12, 5, 60
#: So many of the most promising sets are tried again with one node more or less.
_MOST_VARIED = 20
#: A plan may pass a capacity by a thousandth of this share, and must not be cut off for it.
_LENIENCE = 1e-8


class Cut(NamedTuple):
    """``factors . counts >= least``, with a factor for each link and kind of module."""

    factors: Floats
    least: float


class Separator:
    def __init__(self, graph: Graph, is_open: Mask, offer: Offer, demands: Demands) -> None:
        """``graph`` is the user's own, on which ``is_open`` are the arcs that some route may take."""
        assert offer.modules is not None
        self._sizes, self._capacity = offer.modules.sizes, np.minimum(offer.links.capacity, 1e200)
        self._tails, self._heads, self._link_of = graph.tail[is_open], graph.head[is_open], offer.of_arc[is_open]
        self._random, self._size = np.random.default_rng(0), graph.node_count * (graph.node_count <= _MOST_NODES)
        self._between = np.zeros((self._size, self._size))
        if self._size:
            np.add.at(self._between, (demands.sources, demands.targets), demands.amounts)
        sizes, counts = np.unique(self._sizes[self._sizes > 0], return_counts=True)
        self._divisors = sizes[np.argsort(-counts, kind="stable")[:_MOST_DIVISORS]]

    def rounded(self, tolls: Floats, paid: float) -> list[Cut]:
        """The roundings of one metric inequality."""
        earned, short = (tolls[:, None] * self._sizes), self._short(tolls[None], np.array([paid]))
        divisors = np.unique(earned[earned > 1e-6 * short]) if short > 0 else np.empty(0)
        chosen = divisors[np.unique(np.linspace(0, len(divisors) - 1, min(len(divisors), _MOST_DIVISORS)).astype(int))]
        return [self._cut(tolls, short.item(), divisor) for divisor in chosen.tolist()]

    def broken_by(self, counts: Floats, share: float) -> list[Cut]:
        """Some that hold for plans which carry a share, the most broken first."""
        if not self._size:
            return []
        parts = np.concatenate([self._merged(counts, turn) for turn in range(_MERGINGS)])
        sets = np.unique(np.concatenate([np.eye(self._size, dtype=np.bool_), parts[:, :-2] == parts[:, -2:-1]]), axis=0)
        sets = np.concatenate([sets, ~sets])
        for _ in range(2):
            best = np.argsort(-self._scores(*self._around(sets, share), counts).max(axis=0))[:_MOST_VARIED]
            varied = sets[best % len(sets)][:, None] ^ np.eye(self._size, dtype=np.bool_)
            sets = np.concatenate([sets[best % len(sets)], sets[: 4 * _MOST_VARIED * self._size], *varied])
        candidates = [self._around(sets, share), *self._by_hops(parts[:, :-2], share)]
        tolls, short = (np.concatenate(each) for each in zip(*candidates, strict=True))
        scores, cuts = self._scores(tolls, short, counts), dict[bytes, Cut]()
        for row in np.argsort(-scores.max(axis=0))[: 20 * _MOST_CUTS].tolist():
            if len(cuts) < _MOST_CUTS and scores[:, row].max() > 1e-3 and tolls[row].tobytes() not in cuts:
                cuts[tolls[row].tobytes()] = self._cut(tolls[row], short[row], self._divisors[scores[:, row].argmax()])
        return [*cuts.values(), *self._joining(parts, counts)]

    def _short(self, tolls: Floats, paid: Floats) -> Floats:
        """What modules must earn."""
        return np.asarray(paid * (1 - _LENIENCE) - tolls @ self._capacity)

    def _cut(self, tolls: Floats, short: float, divisor: float) -> Cut:
        return Cut(_rounded(tolls[:, None] * self._sizes / divisor, short / divisor), float(np.ceil(short / divisor)))

    def _scores(self, tolls: Floats, short: Floats, counts: Floats) -> Floats:
        """For each divisor and inequality, about how far some counts are from keeping its rounding."""
        links, kinds = np.nonzero(counts > 1e-9)
        earned, sizes = tolls[:, links] * self._sizes[links, kinds], np.sqrt(1 + (tolls * tolls).sum(axis=1))
        needs = [short.clip(min=0)[:, None] / divisor for divisor in self._divisors]
        lacks = (
            np.ceil(need[:, 0]) - _rounded(earned / by, need) @ counts[links, kinds]
            for by, need in zip(self._divisors, needs, strict=True)
        )
        return np.asarray(np.array(list(lacks)) / sizes)

    def _crossing(self, is_crossed: Mask) -> Floats:
        """By link, given rows by open arc."""
        tolls = np.zeros((len(is_crossed), len(self._capacity)))
        rows, arcs = np.nonzero(is_crossed)
        tolls[rows, self._link_of[arcs]] = 1
        return tolls

    def _around(self, sets: Mask, share: float) -> tuple[Floats, Floats]:
        """For what leaves each set; and then for what leaves or enters it."""
        tails, heads, inside = sets[:, self._tails], sets[:, self._heads], sets * 1.0
        leaving, entering = (((inside @ each) * ~sets).sum(axis=1) for each in (self._between, self._between.T))
        tolls = np.concatenate([self._crossing(tails & ~heads), self._crossing(tails != heads)])
        return tolls, self._short(tolls, share * np.append(leaving, leaving + entering))

    def _merged(self, counts: Floats, turn: int) -> NDArray[np.intp]:
        """A row after each merger: each node's part; the part that grew; and how many links must still join parts."""
        bought = counts.sum(axis=1) if turn % 2 else (counts * self._sizes).sum(axis=1) + self._capacity
        noise = self._random.uniform(1 - turn / _MERGINGS, 1, len(bought))
        order = np.lexsort((-(bought * noise)[self._link_of], (self._capacity <= 0)[self._link_of] * (turn % 2)))
        parts, joined, rows = np.arange(self._size), self._joined_by_demands(), []
        for tail, head in zip(self._tails[order].tolist(), self._heads[order].tolist(), strict=True):
            if parts[tail] != parts[head]:
                parts[parts == parts[tail]], joined[joined == joined[tail]] = parts[head], joined[head]
                own = np.arange(self._size)
                rows.append([*parts, parts[head], np.count_nonzero(parts == own) - np.count_nonzero(joined == own)])
        return np.array(rows, np.intp).reshape(-1, self._size + 2)

    def _joined_by_demands(self) -> NDArray[np.intp]:
        """For each node, the least that a chain of demands joins it to."""
        is_near, labels = (
            (self._between + self._between.T > 0) | np.eye(self._size, dtype=np.bool_),
            np.arange(self._size),
        )
        while ((least := np.where(is_near, labels, self._size).min(axis=1)) != labels).any():
            labels = least[least]
        return labels

    def _joining(self, parts: NDArray[np.intp], counts: Floats) -> list[Cut]:
        """Parts that demands join, and that no link joins today, need a module on enough links to form a forest."""
        crossing = np.unique(
            np.column_stack([self._crossing(parts[:, self._tails] != parts[:, self._heads]), parts[:, -1]]), axis=0
        )
        crossing, needed = crossing[:, :-1], crossing[:, -1]
        lacks = np.where(crossing @ self._capacity > 0, 0, needed - crossing @ counts.sum(axis=1))
        rows = np.argsort(-lacks)[: min(np.count_nonzero(lacks > 1e-2), _MOST_CUTS // 3)]
        return [Cut(crossing[row, :, None] * (self._sizes > 0), needed[row]) for row in rows.tolist()]

    def _by_hops(self, parts: NDArray[np.intp], share: float) -> Iterator[tuple[Floats, Floats]]:
        """Among a few parts, each demand pays 1 for each border that it must cross."""
        for labels in parts[np.isin((parts == np.arange(self._size)).sum(axis=1), (3, 4, 5, 6))]:
            _, labels = np.unique(labels, return_inverse=True)
            members = np.eye(labels.max() + 1)[labels]
            hops = np.where(np.eye(members.shape[1]), 0.0, members.shape[1])
            is_crossed = labels[self._tails] != labels[self._heads]
            hops[labels[self._tails[is_crossed]], labels[self._heads[is_crossed]]] = 1
            for middle in range(len(hops)):
                hops = np.minimum(hops, hops[:, middle, None] + hops[middle])
            tolls = self._crossing(is_crossed[None])
            yield (
                tolls,
                self._short(tolls, share * (hops * (members.T @ self._between @ members)).sum(keepdims=True)[0]),
            )


def _rounded(factors: Floats, least: Any) -> Floats:
    """The factors of the mixed-integer rounding of ``factors . counts >= least``, whose least is then rounded up."""
    whole, part = np.floor(factors), least - np.ceil(least) + 1
    return np.asarray(np.minimum(whole + np.minimum((factors - whole) / part, 1), np.ceil(least)))
