"""Small random networks with banned turns and places inside edges, and all their routes by brute force."""

import random
from fractions import Fraction
from functools import cached_property
from itertools import islice, pairwise
from typing import NamedTuple

import networkx as nx

import narrows


class Point(NamedTuple):
    """Inside the edges between two nodes, so far from the first to the second."""

    one: int
    other: int
    share: Fraction


class Part(NamedTuple):
    row: int
    tail: int
    head: int
    start: Fraction
    end: Fraction


class Town:
    def __init__(self, seed, has_turns=True, has_long_bans=False):
        self.random = rng = random.Random(seed)
        count, self.directed = rng.randint(4, 6), rng.random() < 0.7
        self.places = [
            (round(24 + rng.uniform(0, 0.004), 6), round(60 + rng.uniform(0, 0.002), 6)) for _ in range(count)
        ]
        ends = [(node, (node + 1) % count) for node in range(count)]
        ends += [tuple(rng.sample(range(count), 2)) for _ in range(rng.randint(1, 2))]
        if self.directed:
            ends += [(head, tail) for tail, head in rng.sample(ends, rng.randint(1, 4))]
        ends += [(1, 1)] * (rng.random() < 0.15)
        self.edges = {"source": [tail for tail, _ in ends], "target": [head for _, head in ends]}
        self.edges |= {
            "a": [rng.choice([0, 1, 2, 3, 5, 9]) for _ in ends],
            "b": [rng.randint(0, 40) / 10 for _ in ends],
        }
        self.edges["c"] = [rng.choice([1e30, rng.random(), rng.random(), rng.random(), 0.0]) for _ in ends]
        self.arcs = [(row, *pair) for row, pair in enumerate(ends)]
        self.arcs += [] if self.directed else [(row, head, tail) for row, tail, head in self.arcs if head != tail]
        self.bans = {
            self._run(rng.choice([2, 3, 3, 4]) if has_long_bans else 2) for _ in range(rng.randint(1, 7) * has_turns)
        }
        #: In some towns, all the ends crowd on the first few edges.
        self.crowd = rng.choice([2, None])
        self.zones = set(rng.sample(range(count), rng.random() < 0.25))
        has_rule = has_turns and rng.random() < 0.5 and (1, 1) not in ends
        self.no_u_turn = {node for node in range(count) if has_rule and rng.random() < 0.8}
        self.nodes = {"id": list(range(count)), "lon": [x for x, _ in self.places], "lat": [y for _, y in self.places]}
        self.nodes["no_through"] = [node in self.zones for node in range(count)]
        self.nodes["u_turn"] = [node not in self.no_u_turn for node in range(count)]
        self.nodes["open"] = [rng.choice([None, None, 4, 9]) for _ in range(count)]
        self.nodes["close"] = [rng.choice([None, None, 9, 14]) for _ in range(count)]

    def _run(self, size):
        run = [self.random.choice(self.arcs)]
        while len(run) < size:
            run.append(self.random.choice([arc for arc in self.arcs if arc[1] == run[-1][2]]))
        return tuple(row for row, _, _ in run)

    def network(self):
        bans = sorted(self.bans)
        turns = {"from_edge": [run[0] for run in bans], "to_edge": [run[-1] for run in bans]}
        turns["via_edges"] = [list(run[1:-1]) for run in bans]
        return narrows.Network(self.edges, self.nodes, directed=self.directed, turns=turns if bans else None)

    def end(self, may_be_place):
        _, tail, head = self.random.choice(self.arcs[: self.crowd])
        if not may_be_place or tail == head or self.random.random() < 0.25:
            return tail
        return Point(min(tail, head), max(tail, head), Fraction(self.random.choice([1, 3, 4, 6]), 8))

    def given(self, end):
        if not isinstance(end, Point):
            return end
        lon, lat = (
            x + float(end.share) * (y - x) for x, y in zip(self.places[end.one], self.places[end.other], strict=True)
        )
        return narrows.Place(lat=lat, lon=lon)

    @cached_property
    def _moves(self):
        """The graph of legal moves. A state is the last arcs taken: enough of them to tell every ban."""
        remembered = max(map(len, self.bans), default=2) - 1
        moves, waiting = nx.DiGraph(), [(arc,) for arc in self.arcs]
        moves.add_nodes_from(waiting)
        while waiting:
            state = waiting.pop()
            here, parts = state[-1][2], [Part(*arc, 0, 1) for arc in state]
            if here in self.zones:
                continue
            for arc in self.arcs:
                if arc[1] == here and self.continued(parts, Part(*arc, 0, 1), here, has_stopped=False):
                    following = (*state, arc)[-remembered:]
                    if following not in moves:
                        waiting.append(following)
                    moves.add_edge(state, following)
        return moves

    @cached_property
    def _main_streets(self):
        """The pairs of nodes whose edges lead to and from the main network, whichever part is taken for that."""
        streets_by_part = []
        for states in nx.strongly_connected_components(self._moves):
            if len(states) > 1:
                state = min(states)
                before, after = nx.ancestors(self._moves, state), nx.descendants(self._moves, state)
                leading_there = {frozenset(each[-1][1:]) for each in before | states}
                reached_from_there = {frozenset(each[-1][1:]) for each in after | states}
                streets_by_part.append(leading_there & reached_from_there)
        return set.intersection(*streets_by_part) if streets_by_part else set()

    def joins_where_it_lies(self, end):
        """Whether docs/places.md promises that this end is not moved to another edge, in any role."""
        return not isinstance(end, Point) or frozenset((end.one, end.other)) in self._main_streets

    def routes(self, source, target, via=(), avoid=(), most=None):
        """Each as its parts of edges. No leg takes a part twice, and each ends where it first can."""
        points = {each for each in (source, target, *via, *avoid) if isinstance(each, Point)}
        leaving = {}
        for row, tail, head in self.arcs:
            inside = [
                (point.share if point.one == tail else 1 - point.share, point)
                for point in points
                if {point.one, point.other} == {tail, head}
            ]
            for (start, here), (end, there) in pairwise([(Fraction(0), tail), *sorted(inside), (Fraction(1), head)]):
                leaving.setdefault(here, []).append((Part(row, tail, head, start, end), there))
        stops = [stop for before, stop in pairwise([source, *via, target]) if stop != before]

        def extended(parts, here, leg, used, has_stopped):
            if leg == len(stops):
                yield parts
                return
            for part, there in leaving.get(here, ()):
                if part in used or there in avoid or (there in self.zones and there != stops[leg]):
                    continue
                if (whole := self.continued(parts, part, here, has_stopped)) is not None:
                    arrives = there == stops[leg]
                    yield from extended(whole, there, leg + arrives, set() if arrives else used | {part}, arrives)

        return list(islice(extended([], source, 0, set(), True), most))

    def continued(self, parts, part, here, has_stopped):
        """The route with one more part; None if that breaks a rule."""
        if not parts:
            return [part]
        last = parts[-1]
        if isinstance(here, Point):
            goes_on = part[:3] == last[:3]
            return [*parts[:-1], last._replace(end=part.end)] if goes_on else [*parts, part] if has_stopped else None
        if here in self.no_u_turn and part.head == last.tail and not has_stopped:
            return None
        rows = [part.row]
        for earlier in reversed(parts):
            if earlier.end < 1:
                break
            rows.insert(0, earlier.row)
            if tuple(rows) in self.bans:
                return None
        return [*parts, part]

    def total(self, parts, name):
        return sum(
            (Fraction(repr(self.edges[name][part.row])) * (part.end - part.start) for part in parts), Fraction(0)
        )

    def most(self, parts, name):
        return max((Fraction(repr(self.edges[name][part.row])) for part in parts), default=Fraction(0))

    def arrival(self, source, parts):
        """By the column a; None if a window is missed."""
        time = Fraction(0)
        for node, part in [(source, None), *((part.head if part.end == 1 else None, part) for part in parts)]:
            time += self.total([part], "a") if part else 0
            if isinstance(node, int):
                if time > (self.nodes["close"][node] or time):
                    return None
                time = max(time, self.nodes["open"][node] or 0)
        return time
