"""Random queries on values of mixed magnitudes, against oracles in exact fractions that share no code with the package.

``python -m tests.magnitudes COUNT [FIRST_SEED]`` runs that many on all cores. A seed gives a network and ten queries.
"""

import functools
import itertools
import math
import multiprocessing
import random
import sys
import traceback
from collections import Counter
from fractions import Fraction

import narrows

QUERIES = 10
PROMISE = Fraction(1, 10**9)
STAND_INS = [1e9, 1e12, 1e15, 1e18, 1e30, 1e300, 999999999.0, 2.0**63, 3.4028234663852886e38]


def own(value):
    """The number that a value stands for: its decimal of up to 15 digits if it has one, or else itself."""
    return (
        Fraction(f"{value:.15g}") if isinstance(value, float) and float(f"{value:.15g}") == value else Fraction(value)
    )


def column(rng, count):
    """Values of one kind, with zeros and ties, and stand-ins on some of the edges."""
    size = rng.choice([1, 1, 1, 1e-7, 1e4])
    usual = rng.choice(
        [
            lambda: float(rng.randint(0, 6)),
            lambda: rng.randint(0, 30) / 100,
            lambda: 1e12 + rng.randint(0, 30) / 100,
            lambda: rng.random() * size,
            lambda: rng.choice([0.0, 0.1, 0.2, 0.3, 1 / 3, 2 / 3]),
            lambda: float(f"{rng.randint(1, 9)}e{rng.randint(-14, 14)}"),
            lambda: rng.random() * 10.0 ** rng.randint(-14, 14),
        ]
    )
    stand_ins, share = rng.sample(STAND_INS, rng.choice([1, 1, 3])), rng.choice([0, 0.2, 0.2, 0.6])
    return [rng.choice(stand_ins) if rng.random() < share else usual() for _ in range(count)]


def is_close(value, true):
    return abs(Fraction(value) - true) <= PROMISE * abs(true)


def total(name):
    return lambda steps: sum(step[name] for step in steps)


def worst(name):
    return lambda steps: max(step[name] for step in steps)


SUMS = {"a": total("a"), "b": total("b"), "c": total("c"), "a + b / 3": lambda s: total("a")(s) + total("b")(s) / 3}
OBJECTIVES = SUMS | {
    "count()": len,
    "max(b)": worst("b"),
    "a + 0.5 * max(c)": lambda steps: total("a")(steps) + worst("c")(steps) / 2,
    "max(a) + max(-b)": lambda steps: worst("a")(steps) + max(-step["b"] for step in steps),
}


class Trips:
    """A small multigraph. ``draw`` gives it the keywords of a query, apart from its objective."""

    def __init__(self, rng):
        self.size, count, directed = rng.randint(2, 6), rng.randint(2, 11), rng.random() < 0.5
        edges = {end: [rng.randrange(self.size) for _ in range(count)] for end in ("source", "target")}
        if rng.random() < 0.8:  # Most of the graphs have a route.
            for tail in range(min(self.size - 1, count)):
                edges["source"][tail], edges["target"][tail] = tail, tail + 1
        edges |= {name: column(rng, count) for name in "abc"}
        self.leaving = [[] for _ in range(self.size)]
        for row, ends in enumerate(zip(edges["source"], edges["target"], strict=True)):
            for tail, head in {ends, ends if directed else ends[::-1]}:
                self.leaving[tail].append({name: own(edges[name][row]) for name in "abc"} | {"row": row, "head": head})
        self.opens = [rng.choice([0.0, 0.0, 0.25, rng.random(), 1e15]) for _ in range(self.size)]
        self.closes = [rng.choice([None, 1e30, time + 0.5, time + 4]) for time in self.opens]
        self.chargers = [rng.random() < 0.4 for _ in range(self.size)]
        nodes = {"id": range(self.size), "open": self.opens, "close": self.closes, "plug": self.chargers}
        self.network, self.target = narrows.Network(edges, nodes, directed=directed), self.size - 1
        if rng.random() < 0.15:
            self.network.prepare("a", "b")
        self.longest = max(len(repr(x)) for name in "abc" for x in edges[name])

    def draw(self, rng, has_stops=True):
        rule = rng.choice(["", "", "", "", "via" * has_stops, "windows", "battery"])
        self.via = [rng.randrange(self.size)] * (rule == "via")
        self.windows = narrows.Windows("c") if rule == "windows" else None
        self.battery = narrows.Battery("c", rng.choice([0.3, 4, 1e15, 1e30])) if rule == "battery" else None
        self.keywords = {"windows": self.windows, "battery": self.battery} | ({"via": self.via} if has_stops else {})
        self.limits = []
        for name in rng.choices([*SUMS, "a + 0.5 * max(c)"], k=rng.choice([0, 1, 1, 2])):
            way = rng.choice([*self.ways(self.target), None])
            bound = OBJECTIVES[name](way) if way else own(rng.choice([0.05, 1e15, 1e30]))
            # A bound that is spelled like a float with many digits means all that rounds to it, so none is.
            is_float = Fraction(repr(float(bound))) == bound and max(self.longest, len(repr(float(bound)))) > 16
            bound *= 1 + Fraction(rng.choice([-1, 1]) if is_float else rng.choice([0, 0, 0, -1, 1]), 10**40)
            self.limits.append((name, rng.choice(["<=", "<=", "<"]), bound if rng.random() < 0.8 else None))
        self.keywords["limits"] = [f"{name} {sign} {spelled(bound)}" for name, sign, bound in self.limits]
        return self

    def paths(self, source, target):
        stack = [(source, {source}, [])]
        while stack:
            node, seen, steps = stack.pop()
            if node == target:
                yield steps
            else:
                stack += [
                    (s["head"], seen | {s["head"]}, [*steps, s]) for s in self.leaving[node] if s["head"] not in seen
                ]

    def keeps_rules(self, steps):
        now = 0
        for node, travel in [(0, 0), *((step["head"], step["c"]) for step in steps)] if self.windows else []:
            if self.closes[node] is not None and now + travel > own(self.closes[node]):
                return False
            now = max(now + travel, own(self.opens[node]))
        return not self.battery or total("c")(steps) <= own(self.battery.capacity)

    def ways(self, target):
        legs = [list(self.paths(*ends)) for ends in itertools.pairwise([0, *self.via, target])]
        return list(filter(self.keeps_rules, ([*itertools.chain(*parts)] for parts in itertools.product(*legs))))

    def allowed(self, target):
        ways = self.ways(target)
        for name, sign, bound in self.limits:
            measure = OBJECTIVES[name]
            if bound is None:
                bound = Fraction(3, 2) * min(map(measure, self.paths(0, target)), default=0)
            ways = [way for way in ways if (measure(way) < bound if sign == "<" else measure(way) <= bound)]
        return ways

    def is_too_close(self, target):
        """``best`` is promised to 1e-9, so a way that near to its bound may fall on either side."""
        for measure in (OBJECTIVES[name] for name, _, bound in self.limits if bound is None):
            best = min(map(measure, self.paths(0, target)), default=0) * Fraction(3, 2)
            if any(0 <= measure(way) - best <= PROMISE * best > 0 for way in self.ways(target)):
                return True
        return False

    def steps_of(self, route, ways):
        """The route's way, which must be an allowed one."""
        taken = list(zip(route.edges, route.nodes[1:], strict=True))
        (steps,) = (way for way in ways if [(step["row"], step["head"]) for step in way] == taken)
        return steps


def spelled(bound):
    """In pieces, since a literal has at most 400 digits."""
    if bound is None:
        return "1.5 * best"
    whole, rest = divmod(bound, 1)
    first = Fraction(math.floor(rest * 10**150), 10**150)
    return f"{whole} + {first} + {rest - first}"


def check_route(rng, trips):
    trips, name = trips.draw(rng), rng.choice(list(OBJECTIVES))
    ways, route = trips.allowed(trips.target), trips.network.route(0, trips.target, minimize=name, **trips.keywords)
    if trips.is_too_close(trips.target):
        return "too close"
    assert route.status == ("optimal" if ways else "infeasible")
    if ways:
        steps = trips.steps_of(route, ways)
        assert is_close(OBJECTIVES[name](steps), min(map(OBJECTIVES[name], ways)))
        for text in (name, *(limited for limited, _, _ in trips.limits)):
            assert float(route.totals[text]) == float(OBJECTIVES[text](steps))
    return route.method if ways else "infeasible"


def check_front(rng, trips):
    trips, names = trips.draw(rng), rng.sample(list(OBJECTIVES), rng.choice([2, 2, 3]))
    ways, front = trips.allowed(trips.target), trips.network.tradeoff(0, trips.target, minimize=names, **trips.keywords)
    if trips.is_too_close(trips.target):
        return "too close"
    assert front.status == ("optimal" if ways else "infeasible")

    def point(steps):
        return tuple(OBJECTIVES[name](steps) for name in names)

    found = [point(trips.steps_of(route, ways)) for route in front.routes]
    assert [tuple(map(float, each)) for each in front.points] == [tuple(map(float, each)) for each in found]
    for one, other in itertools.permutations(found, 2):
        assert not all(a <= b for a, b in zip(one, other, strict=True))
    for true in map(point, ways):
        assert any(all(a <= b + PROMISE * abs(b) for a, b in zip(mine, true, strict=True)) for mine in found)
    return front.method if ways else "infeasible"


def check_alternatives(rng, trips):
    trips, name = trips.draw(rng), rng.choice(list(OBJECTIVES))
    ways, routes = (
        trips.allowed(trips.target),
        trips.network.alternatives(0, trips.target, 4, minimize=name, **trips.keywords),
    )
    if trips.is_too_close(trips.target):
        return "too close"
    expected = sorted(map(OBJECTIVES[name], ways))[:4]
    assert len({(*route.edges, *route.nodes) for route in routes}) == len(routes) == len(expected)
    for route, value in zip(routes, expected, strict=True):
        assert is_close(OBJECTIVES[name](trips.steps_of(route, ways)), value)
        assert is_close(route.value, value)
    return routes[0].method if ways else "infeasible"


def check_every_target(rng, trips):
    trips, name = trips.draw(rng, has_stops=False), rng.choice(list(OBJECTIVES))
    targets = [*range(1, trips.size)] * rng.choice([1, 4])
    if any(map(trips.is_too_close, targets)):
        return "too close"
    expected = {node: min(map(OBJECTIVES[name], ways)) for node in targets if (ways := trips.allowed(node))}
    if rng.random() < 0.7:
        rows = trips.network.reach(0, minimize=name, **trips.keywords).select("node", "value").rows()
    else:
        table = trips.network.batch(
            {"source": [0] * len(targets), "target": targets}, minimize=name, workers=1, **trips.keywords
        )
        rows = table.select("target", "value").rows()
    found = {node: value for node, value in rows if node and value is not None}
    assert found.keys() == expected.keys()
    assert all(is_close(found[node], value) for node, value in expected.items())
    return "reached" if expected else "infeasible"


class Pipes:
    def __init__(self, rng, most_edges):
        self.size, count, self.directed = rng.randint(2, 5), rng.randint(1, most_edges), rng.random() < 0.5
        self.ends = [(rng.randrange(self.size), rng.randrange(self.size)) for _ in range(count)]
        self.edges = {"source": [tail for tail, _ in self.ends], "target": [head for _, head in self.ends]}
        self.edges |= {"capacity": column(rng, count), "price": column(rng, count)}

    @functools.cached_property
    def network(self):
        return narrows.Network(self.edges, {"id": range(self.size)}, directed=self.directed)

    def upgrade(self, **keywords):
        return self.network.upgrade(0, self.size - 1, max_capacity="most", cost="price", **keywords)

    def exact(self, name):
        return list(map(own, self.edges[name]))

    def most_flow(self, capacities):
        """The least of all cuts."""
        sides = ([True, *inner, False] for inner in itertools.product((True, False), repeat=self.size - 2))
        return min(
            sum(
                capacity
                for (tail, head), capacity in zip(self.ends, capacities, strict=True)
                if side[tail] != side[head] and (side[tail] or not self.directed)
            )
            for side in sides
        )

    def curve(self):
        """The (cost, flow) breakpoints, by cheapest paths over a free and a priced copy of each edge."""
        arcs = []
        for ends, now, most, price in zip(self.ends, *map(self.exact, ("capacity", "most", "price")), strict=True):
            for tail, head in [ends] if self.directed else [ends, ends[::-1]]:
                for room, cost in ((now, 0), (most - now, price)):
                    arcs += [[tail, head, room, cost], [head, tail, 0, -cost]]
        points = [(0, 0)]
        while True:
            best = {0: (0, 0, [])}
            for _ in range(self.size):
                for place, (tail, head, room, cost) in enumerate(arcs):
                    if room and tail in best:
                        way = best[tail][0] + cost, best[tail][1] + 1, [*best[tail][2], place]
                        best[head] = way if head not in best or way[:2] < best[head][:2] else best[head]
            if self.size - 1 not in best:
                return points
            price, _, path = best[self.size - 1]
            amount = min(arcs[place][2] for place in path)
            for place in path:
                arcs[place][2] -= amount
                arcs[place ^ 1][2] += amount
            points.append((points[-1][0] + price * amount, points[-1][1] + amount))


def on_curve(points, axis, value):
    """The last point whose cost (axis 0) or flow (axis 1) is at most a value."""
    for before, after in itertools.pairwise(points):
        if after[axis] > value:
            share = Fraction(value - before[axis]) / (after[axis] - before[axis])
            return tuple(one + share * (other - one) for one, other in zip(before, after, strict=True))
    return points[-1]


class DivisiblePipes(Pipes):
    def __init__(self, rng):
        super().__init__(rng, 8)
        self.edges["most"] = list(map(max, self.edges["capacity"], column(rng, len(self.ends))))
        self.points, self.base = self.curve(), self.most_flow(self.exact("capacity"))


def check_divisible_upgrade(rng, pipes):
    points, base, amount = pipes.points, pipes.base, rng.choice([*column(rng, 2), 0.5])
    goal = rng.choice([{}, {"budget": amount}, {"demand": amount}])
    cost, flow = (
        (0, base) if not goal else on_curve(points, "demand" in goal, max(own(amount), base * ("demand" in goal)))
    )
    if cost > 1e308:
        return "beyond floats"
    plan = pipes.upgrade(**goal)
    if "demand" in goal and any(each < own(amount) and float(each) == amount for _, each in [*points, (0, base)]):
        return "too close"
    assert plan.status == ("infeasible" if "demand" in goal and flow < own(amount) else "optimal")
    assert is_close(plan.flow, flow)
    assert is_close(plan.base_flow, base)
    if "budget" in goal:  # Its cost is the least that reaches its own flow.
        assert float(plan.cost) <= amount
        assert on_curve(points, 1, flow * (1 - PROMISE))[0] * (1 - PROMISE) <= plan.cost <= cost * (1 + PROMISE)
    else:
        assert is_close(plan.cost, cost)
    return plan.status


class SteppedPipes(Pipes):
    def __init__(self, rng):
        super().__init__(rng, 4)
        unit, count = rng.choice([1, 1, 100, 10**9]), len(self.ends)
        now = [rng.choice([0, rng.randint(0, 5) * unit + rng.randint(0, 9), 10**15, 10**32]) for _ in range(count)]
        steps = [rng.choice([1, rng.randint(1, 3) * unit + rng.randint(0, 9)]) for _ in range(count)]
        counts = [rng.randint(0, 2) * (each < 10**15) for each in now]
        most = [each + size * times for each, size, times in zip(now, steps, counts, strict=True)]
        for name, values in {"capacity": now, "most": most, "step": steps}.items():
            self.edges[name] = [x / 100 for x in values]
        self.plans = [
            (
                sum(price * times for price, times in zip(self.exact("price"), taken, strict=True)),
                self.most_flow([Fraction(c + s * t, 100) for c, s, t in zip(now, steps, taken, strict=True)]),
            )
            for taken in itertools.product(*(range(times + 1) for times in counts))
        ]


def check_upgrade_in_steps(rng, pipes):
    plans = pipes.plans
    cost, flow = rng.choice(plans)
    if rng.random() < 0.5:
        plan = pipes.upgrade(step="step", budget=cost)
        flow = max(each for spent, each in plans if spent <= cost)
        assert plan.status == "optimal"
        assert is_close(plan.flow, flow)
    else:
        flow += rng.choice([0, Fraction(1, 100)])
        plan = pipes.upgrade(step="step", demand=flow)
        assert plan.status == ("optimal" if flow <= max(each for _, each in plans) else "infeasible")
        flow = min(flow, max(each for _, each in plans))
    assert is_close(plan.cost, min(spent for spent, each in plans if each >= flow))
    return plan.method


#: Each check with its kind of network, and its share of every twenty seeds.
CHECKS = {
    check_route: (Trips, 8),
    check_front: (Trips, 4),
    check_alternatives: (Trips, 1),
    check_every_target: (Trips, 1),
    check_divisible_upgrade: (DivisiblePipes, 5),
    check_upgrade_in_steps: (SteppedPipes, 1),
}
_MIX = [check for check, (_, share) in CHECKS.items() for _ in range(share)]


def checked(check, seed):
    rng = random.Random(seed)
    network = CHECKS[check][0](rng)
    return [check(rng, network) for _ in range(QUERIES)]


def outcomes_of(seed):
    check = _MIX[seed % len(_MIX)]
    try:
        return [(check.__name__, outcome) for outcome in checked(check, seed)]
    except Exception:
        print(f"seed {seed}, {check.__name__}: {traceback.format_exc(limit=-1)}", flush=True)
        return [(check.__name__, "WRONG")]


def main(count, first=0):
    with multiprocessing.get_context("spawn").Pool() as pool:
        seeds = range(first, first + count // QUERIES)
        outcomes = Counter(itertools.chain.from_iterable(pool.imap_unordered(outcomes_of, seeds, 20)))
    for (name, outcome), times in sorted(outcomes.items()):
        print(f"{name:26} {outcome:32} {times:9,}")
    wrong = sum(times for (_, outcome), times in outcomes.items() if outcome == "WRONG")
    print(f"{outcomes.total():,} queries, {wrong:,} wrong")
    return bool(wrong)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
