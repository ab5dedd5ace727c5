"""An oracle for designs that shares no code with the package: a program over every route, and a checker of plans.

``python -m tests.designs 5000`` runs so many random cases of each family: plain, with failures or build costs, and of
``failures``.
"""

import copy
import math
import random
import sys
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import narrows


def close(value):
    return pytest.approx(value, rel=2e-6, abs=1e-7)


def _time(route, edges):
    return sum(Fraction(str(edges["time"][row])) for row in route)


def _slope(route, edges):
    return max(edges["slope"][row] for row in route)


#: Each limit's measure, and its test of a route's value, given the best one's and the demand's ``most``.
LIMITS = {
    "time <= best": (_time, lambda value, best, most: value <= best),
    "time <= 1.5 * best": (_time, lambda value, best, most: value <= best * Fraction(3, 2)),
    "time <= trip.most": (_time, lambda value, best, most: value <= most),
    "time >= 2": (_time, lambda value, best, most: value >= 2),
    "count() <= best + 1": (lambda route, edges: len(route), lambda value, best, most: value <= best + 1),
    "max(slope) <= 3": (_slope, lambda value, best, most: value <= 3),
    "max(slope) <= best + 1": (_slope, lambda value, best, most: value <= best + 1),
}


class Case:
    """``kinds`` counts the modules, whose columns are ``step0``, ``price0`` and so on; 0 for divisible capacity."""

    def __init__(self, edges, demands, directed=True, kinds=0, zones=(), bans=(), limits=(), has_where=False):
        self.edges, self.demands, self.directed, self.kinds = edges, demands, directed, kinds
        self.failure, self.build = None, np.array(edges.get("trench", [0] * len(edges["source"])), float)
        self.size = 1 + max(*edges["source"], *edges["target"], *demands["source"], *demands["target"])
        self.zones, self.bans, self.limits, self.has_where = set(zones), set(bans), list(limits), has_where
        self.capacity, most = (np.array(edges[name], float) for name in ("capacity", "limit"))
        self.room = np.subtract(most, self.capacity, out=np.zeros_like(most), where=most > self.capacity)
        self.prices = np.array([edges[f"price{kind}"] for kind in range(kinds or 1)], float)
        self.sizes = np.array([edges[f"step{kind}"] for kind in range(kinds)] or np.ones_like(self.prices), float)
        own = zip(demands["source"], demands["target"], demands["demand"], strict=True)
        self.routes = {
            row: self._routes(row) for row, (one, other, amount) in enumerate(own) if amount and one != other
        }

    def network(self):
        nodes = {"id": range(self.size), "no_through": [node in self.zones for node in range(self.size)]}
        turns = dict(zip(("from_edge", "to_edge"), zip(*self.bans, strict=True), strict=False)) or None
        return narrows.Network(self.edges, nodes, directed=self.directed, turns=turns)

    def design(self, **goal):
        costs, steps = ([f"{name}{kind}" for kind in range(self.kinds)] for name in ("price", "step"))
        offer = {"max_capacity": "limit", "cost": costs or "price0", "step": steps or None}
        offer |= {"failure": self.failure, "build_cost": "trench" if "trench" in self.edges else None}
        return self.network().design(
            self.demands, limits=self.limits, where="slope != 1" if self.has_where else None, **offer, **goal
        )

    def _routes(self, row):
        """As tuples of edges. Under banned turns a route may pass a node twice."""
        edges, source, target = self.edges, self.demands["source"][row], self.demands["target"][row]
        arcs = list(zip(range(len(self.room)), edges["source"], edges["target"], strict=True))
        arcs += [] if self.directed else [(edge, head, tail) for edge, tail, head in arcs]
        arcs = [arc for arc in arcs if not self.has_where or edges["slope"][arc[0]] != 1]

        def onward(taken, node):
            if node == target:
                yield tuple(edge for edge, _, _ in taken)
            elif not taken or node not in self.zones:
                for arc in (arc for arc in arcs if arc[1] == node and arc not in taken):
                    is_new = arc[2] != source and (self.bans or all(arc[2] != head for _, _, head in taken))
                    if is_new and not (taken and (taken[-1][0], arc[0]) in self.bans):
                        yield from onward([*taken, arc], arc[2])

        routes = kept = list(onward([], source))
        for measure, holds in map(LIMITS.get, self.limits):
            best = min((measure(route, edges) for route in routes), default=None)
            kept = [route for route in kept if holds(measure(route, edges), best, self.demands["most"][row])]
        return kept

    def failures(self):
        """By its kind and label, each failure's rows and its node."""
        edges = self.edges
        ends = list(zip(edges["source"], edges["target"], strict=True))
        found = {("edge", row): ({row}, None) for row in range(len(ends))} if self.failure else {}
        if self.failure == "node":
            for node in range(self.size):
                found["node", node] = {row for row, pair in enumerate(ends) if node in pair}, node
        elif self.failure == "duct":
            for row, cell in enumerate(edges["duct"]):
                for risk in cell.split(";") if cell else ():
                    found.setdefault(("risk", risk), (set(), None))[0].add(row)
        return found

    def _routes_left(self, failed_rows, node):
        """By the row of each demand that does not drop out."""
        return {
            row: [route for route in own if not failed_rows & set(route)]
            for row, own in self.routes.items()
            if node not in (self.demands["source"][row], self.demands["target"][row])
        }

    def solve(self, share=None, budget=None, only=None):
        """The least cost of a share, or the most share for a budget; under all the failures, or ``only`` some.

        Variables: the share, units bought, whether each edge is built on, and the routes of each scenario.
        """
        failures = [own for name, own in self.failures().items() if only is None or name in only]
        scenarios = [self._routes_left(*own) for own in [(set(), None), *failures]]
        count, is_sold = len(self.room), ((self.prices < math.inf) & (self.build < math.inf)).ravel()
        first_build = 1 + len(is_sold)
        column = first_build + count
        width = column + sum(len(own) for routes in scenarios for own in routes.values())
        added = np.zeros((count, width))
        added[:, 1:first_build] = np.hstack([np.diag(sizes) for sizes in self.sizes])
        price = np.zeros(width)
        price[1:column] = np.nan_to_num(np.append(self.prices, self.build), posinf=0)
        constraints = [
            LinearConstraint(added, ub=self.room + 1e-9),
            LinearConstraint(price, ub=math.inf if budget is None else budget),
        ]
        if self.build.any():
            most_share = share or 2 * self.without("build", 0).solve(budget=budget, only=only)
            most_added = 2 * most_share * sum(self.demands["demand"]) + self.sizes.max()
            constraints.append(LinearConstraint(added - most_added * np.eye(count, width, first_build), ub=0))
        for routes in scenarios:
            loads, carried = np.zeros((count, width)), np.zeros((len(routes), width))
            for position, (row, own) in enumerate(routes.items()):
                carried[position, 0] = -self.demands["demand"][row]
                for route in own:
                    loads[:, column] = np.bincount(route, minlength=count)
                    carried[position, column] = 1
                    column += 1
            constraints += [LinearConstraint(loads - added, ub=self.capacity), LinearConstraint(carried, 0, 0)]
        lows, highs, is_whole = np.zeros(width), np.full(width, math.inf), np.zeros(width)
        highs[1 : first_build + count] = np.append(np.where(is_sold, math.inf, 0), np.ones(count))
        is_whole[1 : first_build + count] = np.append(np.full(len(is_sold), bool(self.kinds)), self.build > 0)
        lows[0], highs[0] = (0, 1e7) if share is None else (share, share)
        result = milp(
            -1e3 * np.eye(1, width)[0] if share is None else price,
            constraints=constraints,
            bounds=Bounds(lows, highs),
            integrality=is_whole,
            options={"mip_rel_gap": 0, "presolve": False},
        )
        return None if result.fun is None else result.fun if share is not None else -result.fun / 1e3

    def lost(self, failed_rows):
        """The least demand that today's capacities cannot carry without some rows."""
        left = self._routes_left(failed_rows, None)
        routes = [(row, route) for row, own in left.items() for route in own]
        wanted = [self.demands["demand"][row] for row in left]
        if not routes:
            return sum(wanted)
        loads = np.array([np.bincount(route, minlength=len(self.room)) for _, route in routes]).T
        carried = np.array([[each == row for each, _ in routes] for row in left], float)
        constraints = [LinearConstraint(loads, ub=self.capacity), LinearConstraint(carried, ub=wanted)]
        return sum(wanted) + milp(-np.ones(len(routes)), constraints=constraints).fun

    def without(self, name, value):
        """The case with one value throughout an array."""
        other = copy.copy(self)
        setattr(other, name, np.full_like(getattr(self, name), value))
        return other

    def after(self, design):
        """The case with a design carried out, and nothing more for sale."""
        other = self.without("prices", math.inf).without("build", 0)
        other.capacity = self.capacity + [design.upgrades.get(row, 0) for row in range(len(self.room))]
        return other

    def today(self):
        return self.without("prices", math.inf).without("build", 0).solve()

    def check(self, design):
        """Routes, loads, capacities and spending, from the design's own fields alone."""
        loads, carried, added = np.zeros(len(self.room)), dict.fromkeys(self.routes, 0), np.zeros(len(self.room))
        for row, source, target, route, amount in design.routes.iter_rows():
            assert (source, target) == (self.demands["source"][row], self.demands["target"][row])
            assert tuple(route) in self.routes[row]
            assert amount > 0
            np.add.at(loads, route, amount)
            carried[row] += amount
        assert carried == {row: close(design.share * self.demands["demand"][row]) for row in self.routes}
        assert design.flows == close(loads)
        added[list(design.upgrades)] = list(design.upgrades.values())
        assert (loads <= (self.capacity + added) * (1 + 1e-8)).all()
        assert (added <= self.room * (1 + 1e-8)).all()
        if self.failure:
            assert self.after(design).solve() >= min(design.share, 1e6) * (1 - 1e-7)
        else:
            assert (loads > self.capacity)[added > 0].all(), "capacity is bought but not used"
        built = self.build[added > 0].sum()
        if not self.kinds:
            bought = sum(self.prices[0, row] * each for row, each in design.upgrades.items())
            assert design.cost == close(built + bought)
            return
        assert {
            row: close(sum(np.prod(list(own.items()), axis=1))) for row, own in design.modules.items()
        } == design.upgrades
        bought = [(row, size, count) for row, own in design.modules.items() for size, count in own.items()]
        assert design.cost == close(
            built + sum(self.prices[self.sizes[:, row] == size, row].min() * n for row, size, n in bought)
        )


def random_case(rng, kinds, is_meshed=False):
    """With ties, zeros, loops, parallel edges, stand-ins for no limit, and demands that have no route.

    A meshed one is smaller and denser, so that it can often survive a failure.
    """
    size, has_turns = rng.randint(2, 5 if is_meshed else 6), rng.random() < 0.15
    directed, unit = rng.random() < 0.5, rng.choice([1, 1, 0.1, 1000])
    pairs = [(node, (node + 1) % size) for node in range(size)]
    if is_meshed and (directed or not has_turns):
        pairs += [(head, tail) for tail, head in pairs if directed or rng.random() < 0.4]
    extra_count = rng.randint(0, (0 if has_turns else 3) if is_meshed else 2 if has_turns else 7)
    pairs += [(rng.randrange(size), rng.randrange(size)) for _ in range(extra_count)]
    pairs = [pair for pair in pairs if not has_turns or pair[0] != pair[1]]

    def column(*values):
        return [rng.choice(values) for _ in pairs]

    capacity = [
        round(unit * each, 6) for each in column(*rng.choice([(0,), (0, 1, 2, 5), (1, 3, 4, 8), (1, 2, 2, 1e15)]))
    ]
    rooms = column(*rng.choice([(math.inf,), (0, 3, 10, math.inf), (2, 5, 20)]))
    edges = dict(zip(("source", "target"), map(list, zip(*pairs, strict=True)), strict=True))
    edges |= {
        "capacity": capacity,
        "limit": [round(now + unit * room, 6) for now, room in zip(capacity, rooms, strict=True)],
    }
    edges |= {"time": column(0, 1, 1, 2, 2.5, 4), "slope": column(1, 2, 2, 3, 3, 3, 3, 4)}
    for kind in range(kinds or 1):
        edges[f"price{kind}"] = column(*rng.choice([(1,), (0, 1, 2, 3), (0.5, 1.25, 7), (1, 2, 5, 9, math.inf)]))
        edges[f"step{kind}"] = [round(unit * each, 6) for each in column(*[(1, 2, 3), (4, 5, 0), (7, 10)][kind])]
    count = rng.randint(1, 5)
    demands = {end: [rng.randrange(size) for _ in range(count)] for end in ("source", "target")}
    demands["target"][0] = (demands["source"][0] + rng.randrange(1, size)) % size
    demands["demand"] = [unit * rng.choice([1, 2, 2.5, 6, 9, 3 * (not row)]) for row in range(count)]
    demands["most"] = [rng.choice([3, 5, 8, 20]) for _ in range(count)]
    zones = rng.sample(range(size), rng.choice([0, 0, 0, 1]))
    turns = [(a, b) for a, one in enumerate(pairs) for b, other in enumerate(pairs) if one[1] == other[0]]
    bans = rng.sample(turns, min(len(turns), 2)) if has_turns else ()
    limits = rng.sample([each for each in LIMITS if not bans or ">" not in each], rng.choice([0, 0, 1, 1, 2]))
    return Case(edges, demands, directed, kinds, zones, bans, limits, rng.random() < 0.1), unit


def random_failing_case(rng, kinds):
    """With something that fails, or build costs, or both."""
    case, unit = random_case(rng, kinds, is_meshed=True)
    rows = range(len(case.room))
    case.failure = rng.choice(["edge", "edge", "node", "duct", None])
    case.edges["duct"] = [rng.choice(["", "", "", "", "a", "b", "c", "a;b", f"own{row}"]) for row in rows]
    if case.failure is None or rng.random() < 0.3:
        prices = rng.choice([(4,), (0, 1, 5), (0.5, 2, 30), (1, 3, 3, math.inf)])
        case.edges["trench"] = [rng.choice(prices) * (1 if kinds else unit) for _ in rows]
        case.build = np.array(case.edges["trench"], float)
    return case, unit


def check_seed(seed, kinds, make_case=random_case):
    """Ask for everything or for a random budget, and compare every number of the design with the oracle's."""
    rng = random.Random(seed)
    case, unit = make_case(rng, kinds)
    budget = rng.choice([None, None, None, 0, 3, 7.5, 40])
    budget = budget and budget * (1 if kinds else unit)
    most = None
    if budget is not None or case.solve(1) is None:
        if case.without("build", 0).solve(budget=budget) > 1e6:  # The oracle cannot tell a stand-in from no limit.
            return None
        most = case.solve(budget=budget)
    design = case.design(budget=budget)
    case.check(design)
    if most is None:
        assert (design.status, design.share, design.bound) == ("optimal", 1, design.cost)
    elif budget is None:
        assert (design.status, design.share, design.bound) == ("infeasible", close(most), None)
    else:
        assert design.cost <= budget * (1 + 1e-9)
        status = "optimal" if case.solve(1e-2) is not None else "infeasible"
        assert (design.status, design.share) == (status, close(most))
    assert design.cost == pytest.approx(case.solve(design.share * (1 - 1e-10)), rel=2e-6, abs=1e-6 * unit)
    assert min(design.base_share, 1e6) == close(min(case.today(), 1e6))
    if not kinds and design.share and not case.build.any():
        check_curve(case, design, unit)
    if case.failure and design.share:
        check_binding(case, design, unit)
    return design


def check_binding(case, design, unit):
    """Each failure that binds leaves nothing to spare; and with a linear cost, those alone make the plan so dear."""
    after = case.after(design)
    is_linear = not case.kinds and not case.build.any()
    thinner = [after]
    for row, added in design.upgrades.items():
        sizes = design.modules[row] if case.kinds else {}
        is_priced = any(case.prices[case.sizes[:, row] == size, row].min() > 0 for size in sizes or [1])
        lowered = copy.copy(after)
        lowered.capacity = after.capacity.copy()
        if is_priced:
            lowered.capacity[row] -= min(sizes, default=0)
        elif case.build[row] > 0:
            lowered.capacity[row] -= added
        if lowered.capacity[row] < after.capacity[row]:
            thinner.append(lowered)
    for failure in design.binding:
        assert min(each.solve(only=[failure]) for each in thinner) < design.share * (1 + 1e-4)
    if is_linear:
        alone = case.solve(design.share * (1 - 1e-10), only=design.binding)
        assert alone == pytest.approx(design.cost, rel=2e-6, abs=1e-6 * unit)


def check_losses(seed):
    """Compare the demand that each failure loses with the oracle's."""
    rng = random.Random(seed)
    case, unit = random_case(rng, 0, is_meshed=rng.random() < 0.6)
    case.failure = rng.choice(["edge", "node", "duct"])
    case.edges["duct"] = [rng.choice(["", "", "a", "b", "c", "a;b"]) for _ in case.room]
    where = "slope != 1" if case.has_where else None
    result = case.network().failures(case.demands, failure=case.failure, limits=case.limits, where=where)
    table = result.to_table()
    found = {(kind, str(label)): lost for kind, label, lost in table.select("kind", "failed", "lost").iter_rows()}
    expected = {(kind, str(label)): case.lost(rows) for (kind, label), (rows, _) in case.failures().items()}
    assert (result.status, len(table)) == ("optimal", len(expected))
    assert found == pytest.approx(expected, rel=2e-6, abs=1e-7 * unit)
    assert result.base_lost == pytest.approx(case.lost(set()), rel=2e-6, abs=1e-7 * unit)
    assert table["lost"].is_sorted(descending=True)
    return result


def check_curve(case, design, unit):
    curve = np.array(design.curve, float)
    assert (curve[0].tolist(), design.curve[-1]) == (
        [0, close(min(design.base_share, design.share))],
        (design.cost, design.share),
    )
    assert (np.diff(curve, axis=0) >= 0).all()
    for cost, share in (curve[1:] + curve[:-1]) / 2:
        assert case.solve(share) == pytest.approx(cost, abs=1e-6 * (unit + design.cost))


if __name__ == "__main__":
    for seed in range(int(sys.argv[1])):
        print(seed, end="\r")
        check_seed(seed, seed % 4)
        check_seed(seed, max(seed % 5 - 2, 0), random_failing_case)
        check_losses(seed)
