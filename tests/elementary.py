"""Random queries with negative values, lower limits and users' resources, and their answers by enumeration."""

import math
import operator
import random
import sys
from dataclasses import dataclass
from fractions import Fraction

import narrows
from narrows import Resource, Windows

SIGNS = {"<=": operator.le, "<": operator.lt, ">=": operator.ge, ">": operator.gt}


def exact(value):
    """What a float stands for: its short decimal, or else itself."""
    if isinstance(value, float) and math.isinf(value):
        return value
    return Fraction(str(value)) if float(f"{value:.15g}") == value else Fraction(value)


# Each takes an edge's values, with those of its two nodes as "source.x" and "target.x", and the levels before it.
UPDATES = {
    "driven": ("if(target.rest, 0, driven + t)", lambda e, was: 0 if e["target.rest"] else was["driven"] + e["t"]),
    "picked": ("picked + target.pickup", lambda e, was: was["picked"] + e["target.pickup"]),
    "held": (
        "max(held + target.demand, picked + target.pickup)",
        lambda e, was: max(was["held"] + e["target.demand"], was["picked"] + e["target.pickup"]),
    ),
    "clock": ("max(clock + t, target.open)", lambda e, was: max(was["clock"] + e["t"], e["target.open"])),
    "tired": ("max(tired + s, 0)", lambda e, was: max(was["tired"] + e["s"], 0)),
    "heat": ("min(heat + u, 9) - target.rest", lambda e, was: min(was["heat"] + e["u"], 9) - e["target.rest"]),
    "owed": ("owed + picked", lambda e, was: was["owed"] + was["picked"]),
    "twice": (
        "if(u > 2, twice + twice, twice + s)",
        lambda e, was: was["twice"] + (was["twice"] if e["u"] > 2 else e["s"]),
    ),
    "last": ("t", lambda e, was: e["t"]),
}
SUMS = {
    "c": lambda e: e["c"],
    "t": lambda e: e["t"],
    "u": lambda e: e["u"],
    "s": lambda e: e["s"],
    "count()": lambda e: 1,
    "sum(target.demand)": lambda e: e["target.demand"],
    "t - source.dual": lambda e: e["t"] - e["source.dual"],
    "u - 2 * count()": lambda e: e["u"] - 2,
    "-u": lambda e: -e["u"],
}


@dataclass
class Case:
    net: narrows.Network
    ends: tuple[int, int]
    keywords: dict
    #: The value of each route that keeps everything, by its edges; and how far floats may put it off.
    values: dict[tuple[int, ...], Fraction]
    tolerance: float

    @property
    def ranked(self):
        return sorted(self.values.values(), reverse="maximize" in self.keywords)

    def is_about(self, found, value):
        return abs(found - value) <= self.tolerance + abs(value) * 1e-15


def random_case(seed, most_nodes=7):
    rng = random.Random(seed)
    count, style = (
        rng.choice([rng.randint(2, most_nodes), most_nodes]),
        rng.choice(["whole", "whole", "decimal", "float", "vast"]),
    )
    shape = rng.choice(["cyclic", "cyclic", "acyclic", "undirected", "potentials"])

    def amount(low, high, may_be_vast=True):
        if style == "vast" and may_be_vast and rng.random() < 0.12:
            return rng.choice([10**9, 10**15, 1e30, math.inf])
        value = rng.randint(low, high) * (rng.random() > 0.15)
        return {"decimal": round(value * 0.1 * rng.randint(9, 11), 1), "float": value * rng.random()}.get(style, value)

    density = rng.randint(2, 3) if shape == "undirected" else rng.randint(2, 5)
    pairs = [(rng.randrange(count), rng.randrange(count)) for _ in range(density * count + 1)]
    pairs = [tuple(sorted(pair)) for pair in pairs] if shape == "acyclic" else pairs
    heights = [rng.randint(0, 9) for _ in range(count)]
    edges = {"source": [tail for tail, _ in pairs], "target": [head for _, head in pairs]}
    edges |= {"t": [amount(0, 6) for _ in pairs], "u": [amount(0, 5, False) for _ in pairs]}
    for name in "cs":
        rises = [heights[head] - heights[tail] for tail, head in pairs]
        edges[name] = [
            round(amount(0, 4) + rise, 1 if style == "decimal" else 20) if shape == "potentials" else amount(-6, 6)
            for rise in rises
        ]
    nodes = {"id": list(range(count)), "rest": [rng.random() < 0.3 for _ in range(count)]}
    nodes |= {name: [amount(0, 5, False) for _ in range(count)] for name in ("demand", "pickup", "dual", "open")}
    nodes["close"] = [math.ceil(opens) + rng.randint(2, 18) for opens in nodes["open"]]
    source, target = (0, count - 1) if shape == "acyclic" else rng.sample(range(count), 2)
    keywords = {"allow_negative": True}

    names = rng.sample(sorted(UPDATES), rng.choice([0, 0, 1, 1, 2, 3]))
    names += ["picked"] * ("picked" not in names and not {"held", "owed"}.isdisjoint(names))
    resources = [
        Resource(name, UPDATES[name][0], start=rng.choice([0, 0, 1, -2, 0.5]), at_most=cap)
        for name in names
        for cap in [rng.choice([None, rng.randint(0, 14), rng.randint(5, 14), "target.close", 1e30])]
    ]
    keywords |= {"resources": resources} if resources else {}
    if has_windows := rng.random() < 0.3:
        keywords["windows"] = Windows("t", depart=rng.choice([0, 0, 3]))
    if rng.random() < 0.2:
        keywords["where"] = "u < 4"
    others = [node for node in range(count) if node not in (source, target)]
    avoided = keywords["avoid"] = rng.sample(others, int(bool(others) and rng.random() < 0.2))
    levels = [*names, *["arrival"] * has_windows]

    def measure(may_rise=True):
        """As terms with their weights."""
        terms = [(1, rng.choice([*SUMS, "c", "c", "t - source.dual"]))]
        if may_rise and rng.random() < 0.3:
            terms = [*terms * (rng.random() < 0.6), (rng.choice([1, 1, 2]), rng.choice([*levels, *levels, "max(u)"]))]
        return terms

    def text(terms):
        return " + ".join(term if weight == 1 else f"{weight} * {term}" for weight, term in terms)

    objective = [(1, "min(u)")] if rng.random() < 0.05 else measure()
    keywords["maximize" if objective == [(1, "min(u)")] else "minimize"] = text(objective)
    limits = []
    for _ in range(rng.choice([0, 1, 1, 2, 3])):
        sign = rng.choice(["<=", "<=", "<", ">=", ">=", ">"])
        limits.append((measure(sign[0] == "<"), sign))

    arcs = [(row, *pair) for row, pair in enumerate(pairs)]
    arcs += [(row, head, tail) for row, tail, head in arcs] * (shape == "undirected")
    used = {term for terms in (objective, *(terms for terms, _ in limits)) for _, term in terms}

    def values_of(row, tail, head):
        own = {name: exact(edges[name][row]) for name in "cstu"}
        ends = (("source", tail), ("target", head))
        return own | {f"{end}.{name}": exact(column[node] + 0) for name, column in nodes.items() for end, node in ends}

    def judged(steps):
        was, clock = {each.name: exact(each.start) for each in resources}, keywords.get("windows", Windows()).depart
        if has_windows and clock > nodes["close"][source]:
            return None
        clock = max(clock, exact(nodes["open"][source]))
        for step in steps:
            was = {name: UPDATES[name][1](step, was) for name in names}
            caps = {each.name: step.get(each.at_most, each.at_most) for each in resources if each.at_most is not None}
            if math.inf in was.values() or any(was[name] > exact(cap) for name, cap in caps.items() if cap == 1e30):
                return None
            if any(was[name] > cap for name, cap in caps.items() if cap != 1e30):
                return None
            if has_windows and clock + step["t"] > step["target.close"]:
                return None
            clock = max(clock + step["t"], step["target.open"])
        totals = was | {"arrival": clock, "max(u)": max(e["u"] for e in steps), "min(u)": min(e["u"] for e in steps)}
        totals |= {name: sum(map(SUMS[name], steps)) for name in used.intersection(SUMS)}
        if any(totals[name] == math.inf for name in used):
            return None
        return [sum(weight * totals[term] for weight, term in terms) for terms, _ in [(objective, ""), *limits]]

    values = {}

    def extend(passed, rows, steps):
        if passed[-1] == target:
            if (value := judged(steps)) is not None:
                values[rows] = value
            return
        for (row, tail, head), step in zip(arcs, steps_by_arc, strict=True):
            is_open = head not in (*passed, *avoided) and ("where" not in keywords or step["u"] < 4)
            if tail == passed[-1] and is_open:
                extend((*passed, head), (*rows, row), [*steps, step])

    steps_by_arc = [values_of(*arc) for arc in arcs]
    extend((source,), (), [])
    keywords["limits"] = []
    for place, (terms, sign) in enumerate(limits, start=1):  # Mostly what some route has, so that it binds and ties.
        bound = rng.choice([*(totals[place] for totals in values.values()), rng.randint(-6, 14)])
        bound = Fraction(math.floor(10 * bound), 10) if abs(bound) < 1e12 else 3 * 10 ** (len(str(int(bound))) - 1)
        bound += Fraction(1, 3000) * (style == "float")  # An edge's difference of floats is itself rounded.
        keywords["limits"].append(f"{text(terms)} {sign} {bound}")
        values = {rows: totals for rows, totals in values.items() if SIGNS[sign](totals[place], bound)}
    values = {rows: totals[0] for rows, totals in values.items()}
    net = narrows.Network(edges, nodes, directed=shape != "undirected")
    return Case(net, (source, target), keywords, values, 1e-7 * (style == "float"))


def check(seed):
    """``route``, and in turn ``alternatives`` or ``routes_below``."""
    case = random_case(seed)
    net, ends, keywords, ranked = case.net, case.ends, case.keywords, case.ranked

    def are_right(routes):
        are_distinct = len({tuple(route.edges) for route in routes}) == len(routes)
        return are_distinct and all(case.is_about(route.value, case.values[tuple(route.edges)]) for route in routes)

    route = net.route(*ends, **keywords)
    assert route.status == ("optimal" if ranked else "infeasible")
    if ranked:
        assert are_right([route])
        assert case.is_about(route.value, ranked[0])
    elif not seed % 3:
        assert route.reason
    if seed % 2:
        routes = net.alternatives(*ends, 4, **keywords)
        assert routes.status == route.status
        assert len(routes) == len(ranked[:4])
        assert are_right(routes)
        assert all(map(case.is_about, (each.value for each in routes), ranked))
    elif "minimize" in keywords:
        threshold = ranked[seed // 2 % min(len(ranked), 3)] + seed % 3 if ranked else 5
        threshold = float(threshold) + 10 * case.tolerance if case.tolerance else threshold
        routes = net.routes_below(*ends, threshold, 3, **keywords)
        assert routes.status == ("feasible" if ranked and ranked[0] < threshold else "infeasible")
        assert len(routes) <= 3
        assert bool(routes) == (routes.status == "feasible")
        assert are_right(routes)
        assert all(case.values[tuple(each.edges)] < threshold for each in routes)
        assert [each.value for each in routes] == sorted(each.totals[keywords["minimize"]] for each in routes)
        assert all(each.bound <= ranked[0] or case.is_about(each.bound, ranked[0]) for each in routes)


def check_seeds(seeds):
    for seed in seeds:
        try:
            check(seed)
        except (AssertionError, KeyError, narrows.InputError) as error:
            raise AssertionError(f"seed {seed}: {random_case(seed).keywords}") from error


if __name__ == "__main__":
    check_seeds(range(int(sys.argv[1])))
