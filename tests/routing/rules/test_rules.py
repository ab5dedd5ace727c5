"""Each rule of a trip, and each pair of them, against trying every way."""

import itertools
import math
import random
import types
from fractions import Fraction

import pytest

import narrows
from narrows.routing.methods.bounds import lagrange
from tests.paths import MEASURES, MINIMA, SIGNS, SUMS, WHERES, Case, as_given

RULES = ["via", "avoid", "alternatives", "windows", "battery"]
COMBINATIONS = [*itertools.combinations(RULES, 1), *itertools.combinations(RULES, 2), tuple(RULES)]
USES = {
    "b": lambda step: step["b"],
    "c + 10 * (target.height - source.height)": lambda step: step["c"] + 10 * step["rise"],
}


class Trip(Case):
    """A way is a list of steps, and the places in it where the battery is filled."""

    def __init__(self, rng, rules, is_small=False):
        is_small |= len(rules) >= 3
        super().__init__(rng, most_nodes=5, most_edges=6 if is_small else 8)
        top = max([1, *(int(row["a"]) for row in self.rows)])
        nodes = range(self.size)
        self.where = rng.choice([None, None, None, *WHERES])
        self.via = rng.choices(nodes, k=rng.randint(1, 1 if is_small else 2)) if "via" in rules else []
        self.avoid = [node for node in nodes[1:-1] if "avoid" in rules and node not in self.via and rng.random() < 0.4]
        self.opens = [rng.choice([None, Fraction(rng.randint(0, 4 * top), 2)]) for _ in nodes]
        self.closes = [rng.choice([None, (time or 0) + rng.randint(0, 2 * top)]) for time in self.opens]
        self.chargers = [rng.choice([None, False, True]) for _ in nodes]
        self.windows = narrows.Windows("a", depart=rng.choice([0, 0, 0.5, 1])) if "windows" in rules else None
        self.battery = None
        if "battery" in rules:
            capacity = rng.randint(1, top + 2)
            stop_cost = rng.choice([0, 1, 2.5])
            self.battery = narrows.Battery(
                rng.choice(list(USES)), capacity, rng.randint(0, capacity), "plug", stop_cost
            )
        table = {"open": map(as_given, self.opens), "close": map(as_given, self.closes), "plug": self.chargers}
        table |= {"id": nodes, "height": map(float, self.heights)}
        self.network = narrows.Network(self.network.edges, table, directed=self.directed)
        self.keywords = {"via": self.via, "avoid": self.avoid, "windows": self.windows, "battery": self.battery}

    def times(self, steps):
        """Each node's arrival and departure; None if one has closed."""
        times, now = [], Fraction(self.windows.depart)
        for node, travel in [(self.ends[0], 0), *((step["head"], step["a"]) for step in steps)]:
            if self.closes[node] is not None and now + travel > self.closes[node]:
                return None
            times.append((now + travel, now := max(now + travel, self.opens[node] or 0)))
        return times

    def charges(self, steps, stops):
        levels = [self.battery.start]
        for place, step in enumerate(steps):
            before = self.battery.capacity if place in stops else levels[-1]
            levels.append(min(self.battery.capacity, before - USES[self.battery.use](step)))
        return levels if min(levels) >= 0 else None

    def is_allowed(self, steps, stops):
        return (not self.windows or self.times(steps)) and (not self.battery or self.charges(steps, stops))

    def ways(self, loop_free=False):
        """Between two stops of either kind, a best way repeats no node; nor does it fill up twice at one in a leg."""
        leaving, found = self.leaving(self.where), []
        stack = [(self.ends[0], self.via, {self.ends[0]}, set(), [], ())]
        while stack:
            node, via, seen, filled, steps, stops = stack.pop()
            if not self.is_allowed(steps, stops):
                continue
            while via and via[0] == node:
                via, seen, filled = via[1:], {node}, set()
            if not via and node == self.ends[1]:
                found.append((steps, stops))
                continue
            if self.battery and self.chargers[node] and node not in filled and len(steps) not in stops:
                stack.append((node, via, seen if loop_free else {node}, filled | {node}, steps, (*stops, len(steps))))
            for step in leaving[node]:
                if step["head"] not in seen and step["head"] not in self.avoid:
                    stack.append((step["head"], via, seen | {step["head"]}, filled, [*steps, step], stops))
        return found

    def measures(self):
        timed = {
            "arrival": lambda steps: self.times(steps)[-1][1],
            "0.5 * arrival + c + max(signed)": lambda s: (
                self.times(s)[-1][1] / 2 + SUMS["c"](s) + MEASURES["max(signed)"](s)
            ),
        }
        return timed if self.windows else {}

    def way_of(self, route):
        """A route's way, once it is checked to keep every rule and to report its readings truly."""
        steps = self.steps_of(route, self.where, may_repeat=bool(self.via or self.battery))
        visits = iter(route.nodes)
        assert all(stop in visits for stop, _ in itertools.groupby(self.via))
        assert not set(self.avoid) & set(route.nodes)
        if self.windows:
            times = self.times(steps)
            assert (route.arrivals, route.waits) == ([t[0] for t in times], [t[1] - t[0] for t in times])
        stops = route._record.stop_positions
        if self.battery:
            assert route.charges == list(map(float, self.charges(steps, stops)))
            assert route.stops == [route.nodes[place] for place in stops]
            assert all(self.chargers[node] for node in route.stops)
            assert not any(self.charges(steps, set(stops) - {place}) for place in stops), "a needless stop"
        return steps, stops


def random_limits(rng, trip, ways):
    """Texts with bounds that ways really take, and their test of a way's steps."""
    measures, limits = MEASURES | trip.measures(), []
    for name in rng.choices([*SUMS, *measures, *trip.measures()], k=rng.choice([0, 0, 1, 2])):
        values = [measures[name](steps) for steps, _ in ways] or [1]
        limits.append((name, ">=" if name in MINIMA else "<=", rng.choice(values)))
    texts = [f"{name} {sign} {bound}" for name, sign, bound in limits]
    return texts, lambda steps: all(SIGNS[sign](measures[name](steps), bound) for name, sign, bound in limits)


def random_objective(rng, trip):
    """Its text, and the cost of a stop."""
    objective = rng.choice(list(rng.choice([SUMS, MEASURES, trip.measures() or SUMS])))
    stop_cost = Fraction(trip.battery.stop_cost) if trip.battery and any(trip.chargers) else 0
    return "max(signed)" if stop_cost and (objective in MINIMA or "width" in objective) else objective, stop_cost


def check_random_trip(rng, rules):
    trip = Trip(rng, rules)
    measures = MEASURES | trip.measures()
    objective, stop_cost = random_objective(rng, trip)
    ways = trip.ways(loop_free="alternatives" in rules)
    keywords = {"maximize" if objective in MINIMA else "minimize": objective, "where": trip.where, **trip.keywords}
    keywords["limits"], holds = random_limits(rng, trip, ways)

    def value(steps, stops):
        return measures[objective](steps) + stop_cost * len(stops)

    by_route = {}
    for steps, stops in ways:
        if holds(steps):
            key = tuple((step["row"], step["head"]) for step in steps)
            by_route[key] = min(by_route.get(key, math.inf), value(steps, stops))
    wanted = rng.randint(1, 6) if "alternatives" in rules else 1
    expected = sorted(by_route.values(), reverse=objective in MINIMA)[:wanted]
    if "alternatives" in rules:
        result = routes = trip.network.alternatives(*trip.ends, wanted, **keywords)
    else:
        result = trip.network.route(*trip.ends, **keywords)
        routes = [result] if result.edges else []
    assert result.status == ("optimal" if expected else "infeasible")
    assert bool(result.reason) != bool(expected)
    assert [route.value for route in routes] == list(map(float, expected))
    assert len({(*route.nodes, *route.edges) for route in routes}) == len(routes)
    for route in routes:
        steps, stops = trip.way_of(route)
        assert holds(steps)
        assert (route.value, route.totals[objective]) == (float(value(steps, stops)), float(measures[objective](steps)))
    return routes


@pytest.mark.parametrize("rules", COMBINATIONS, ids="+".join)
def test_rules_agree_with_trying_every_way(rules):
    results = [check_random_trip(random.Random(f"{rules} {seed}"), rules) for seed in range(400)]
    assert sum(map(bool, results)) > 30
    assert "battery" not in rules or any(route.stops for routes in results for route in routes)


@pytest.mark.parametrize("rules", [("alternatives",), ("via", "alternatives"), ("via",)], ids="+".join)
def test_rules_agree_when_every_search_counts_as_hard(rules, monkeypatch):
    monkeypatch.setattr(lagrange, "label_budget", lambda *_: 0)
    assert sum(bool(check_random_trip(random.Random(seed), rules)) for seed in range(300)) > 30


WITHOUT_ALTERNATIVES = [rules for rules in COMBINATIONS if "alternatives" not in rules]
EVERY_RULE = ("via", "avoid", "windows", "battery")


def check_random_front(rng, rules):
    trip = Trip(rng, rules, is_small=rules == ("via", "battery"))
    measures, ways = MEASURES | trip.measures(), trip.ways()
    first, stop_cost = random_objective(rng, trip)
    others = [rng.choice(list(rng.choice([SUMS, measures]))) for _ in range(rng.choice([1, 1, 2]))]
    names = sorted([first, *others], key=MINIMA.__contains__)
    limits, holds = random_limits(rng, trip, ways)

    def point(steps, stops):
        return tuple(measures[name](steps) + stop_cost * len(stops) * (at == 0) for at, name in enumerate(names))

    def beats(one, other):
        return all(a >= b if name in MINIMA else a <= b for a, b, name in zip(one, other, names, strict=True))

    points = {point(*way) for way in ways if holds(way[0])}
    expected = sorted(each for each in points if not any(beats(other, each) for other in points - {each}))
    front = trip.network.tradeoff(
        *trip.ends,
        minimize=[name for name in names if name not in MINIMA],
        maximize=[name for name in names if name in MINIMA],
        limits=limits,
        where=trip.where,
        **trip.keywords,
    )
    assert (front.status, bool(front.reason)) == (("optimal", False) if expected else ("infeasible", True))
    assert front.points == [tuple(map(float, each)) for each in expected]
    assert [point(*trip.way_of(route)) for route in front.routes] == expected
    assert [route.value for route in front.routes] == [each[0] for each in front.points]
    return len(expected)


@pytest.mark.parametrize("rules", [*WITHOUT_ALTERNATIVES, EVERY_RULE], ids="+".join)
def test_fronts_under_rules_agree_with_trying_every_way(rules):
    assert sum(check_random_front(random.Random(f"front {rules} {seed}"), rules) > 1 for seed in range(250)) > 1


def random_query(rng, trip):
    """Its keywords, and a function that gives the best value between two nodes by trying every way."""
    objective, stop_cost = random_objective(rng, trip)
    limits, holds = random_limits(rng, trip, trip.ways())
    measure, goal = (MEASURES | trip.measures())[objective], "maximize" if objective in MINIMA else "minimize"

    def best(*ends):
        trip.ends = ends
        values = [measure(steps) + stop_cost * len(stops) for steps, stops in trip.ways() if holds(steps)]
        return float((max if objective in MINIMA else min)(values)) if values else None

    return {goal: objective, "limits": limits, "where": trip.where, **trip.keywords}, best


@pytest.mark.parametrize("rules", [*WITHOUT_ALTERNATIVES, EVERY_RULE], ids="+".join)
def test_a_batch_under_rules_agrees_with_trying_every_way(rules):
    answered = 0
    for seed in range(60):
        rng = random.Random(f"batch {rules} {seed}")
        trip = Trip(rng, rules, is_small="battery" in rules)
        keywords, best = random_query(rng, trip)
        sources, targets = zip(*rng.choices(list(itertools.permutations(range(trip.size), 2)), k=5), strict=True)
        table = trip.network.batch({"source": sources, "target": targets}, routes=True, workers=1, **keywords)
        for row in table.to_dicts():
            if {row["source"], row["target"]} & set(trip.avoid):
                assert (row["status"], row["reason"].endswith("also to be avoided.")) == ("error", True)
                continue
            route = trip.network.route(row["source"], row["target"], **keywords)
            assert (row["value"], row["reason"]) == (best(row["source"], row["target"]), route.reason)
            if row["edges"]:
                trip.steps_of(types.SimpleNamespace(**row), trip.where, may_repeat=True)
                answered += 1
    assert answered > 10


@pytest.mark.parametrize("rules", [r for r in [*WITHOUT_ALTERNATIVES, EVERY_RULE[1:]] if "via" not in r], ids="+".join)
def test_reach_under_rules_agrees_with_trying_every_way(rules):
    reached = 0
    for seed in range(200):
        rng = random.Random(f"reach {rules} {seed}")
        trip = Trip(rng, rules)
        keywords, best = random_query(rng, trip)
        del keywords["via"]
        sources = rng.choice([[0], [0, trip.size - 1]])
        expected = {}
        for node in set(range(trip.size)) - set(sources):
            if values := [value for source in sources if (value := best(source, node)) is not None]:
                expected[node] = (max if "maximize" in keywords else min)(values)
        for source in sources:
            if (value := trip.network.route(source, source, **keywords).value) is not None:
                expected[source] = value
        assert dict(trip.network.reach(sources, **keywords).select("node", "value").rows()) == expected
        reached += len(expected.keys() - sources)
    assert reached > 30
