"""Whatever was asked, derived, prepared, saved or pickled before, a network answers as a fresh one does.

A history grows a family of networks. Beside each one the test keeps plain tables, which it changes by its own
arithmetic. A history has only a few questions, so each comes back on parents and children, where a stale cache shows.
"""

import collections
import pickle
import random
from dataclasses import dataclass, replace

import pytest
import shapely

import narrows
from tests.effort import EFFORT
from tests.sketch import write_raster

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

#: Degrees between neighbouring nodes: about 11 m.
SPACING = 1e-4
EVERYWHERE = shapely.box(-1, -1, 1, 1)
FAR_HOUSE = {"geometry": [shapely.box(0.01, 0.01, 0.0101, 0.0101)], "height": [3]}
NOON, MIDNIGHT = "2026-03-21T12:00Z", "2026-03-21T00:00Z"
OBJECTIVES = ["a", "a", "b", "a + target.elevation", "sum(a * (1 + sunny))", "max(b)"]
LIMITS = [[], [], ["b <= 1.3 * best"], ["max(a) <= 8"], ["b <= 25", "count() <= best + 2"]]
WHERES = [None, None, "width > 1", "target.elevation < 9"]

#: For each column, how to draw one of its values.
EDGE_VALUES = {
    "a": lambda rng: rng.randint(1, 9),
    "b": lambda rng: rng.randint(0, 40) / 4,
    "width": lambda rng: rng.randint(1, 8),
    "sunny": lambda rng: rng.choice([0, 0.5, 1]),
}
NODE_VALUES = {
    "elevation": lambda rng: rng.randint(0, 9),
    "open": lambda rng: rng.choice([0, 0, 6, 12]),
    "close": lambda rng: rng.choice([14, 30, 999, 999]),
    "charger": lambda rng: rng.random() < 0.4,
    "no_through": lambda rng: rng.random() < 0.15,
    "u_turn": lambda rng: rng.random() < 0.4,
}


@dataclass(frozen=True)
class Tables:
    """Plain columns, from which a network can be built. No list in them is ever changed."""

    edges: dict
    nodes: dict
    directed: bool
    turns: dict | None
    side: int

    def network(self):
        return narrows.Network(self.edges, self.nodes, directed=self.directed, turns=self.turns)

    def with_edge_column(self, name, values):
        return replace(self, edges=self.edges | {name: values})

    def with_node_column(self, name, values):
        return replace(self, nodes=self.nodes | {name: values})

    def on_every_edge(self, value):
        return [value] * len(self.edges["source"])


def drawn(rng, draw, count):
    return [draw(rng) for _ in range(count)]


def random_coordinates(rng, side, name):
    """Gives a column of a grid's coordinates, with each node a little off its point."""
    steps = [node % side if name == "lon" else node // side for node in range(side * side)]
    return [(step + rng.uniform(-0.4, 0.4)) * SPACING for step in steps]


def random_turns(rng, ends, directed, has_long_bans):
    leaving = collections.defaultdict(list)
    for row, (tail, head) in enumerate(ends):
        leaving[tail].append((row, head))
        if not directed:
            leaving[head].append((row, tail))
    runs = []
    for _ in range(rng.randint(2, 8)):
        here, run = rng.choice(ends)[0], []
        for _ in range(rng.choice([2, 3, 4]) if has_long_bans else 2):
            if leaving[here]:
                row, here = rng.choice(leaving[here])
                run.append(row)
        if len(run) > 1:
            runs.append(run)
    return {
        "from_edge": [run[0] for run in runs],
        "to_edge": [run[-1] for run in runs],
        "via_edges": [run[1:-1] for run in runs],
    }


def random_tables(rng, side):
    count, directed = side * side, rng.random() < 0.5
    ends = [(node, node + 1) for node in range(count) if (node + 1) % side]
    ends += [(node, node + side) for node in range(count - side)]
    if directed:
        ends += [(head, tail) for tail, head in ends if rng.random() < 0.85]
    edges = {"source": [tail for tail, _ in ends], "target": [head for _, head in ends]}
    edges |= {name: drawn(rng, draw, len(ends)) for name, draw in EDGE_VALUES.items()}
    nodes = {"id": list(range(count))} | {name: random_coordinates(rng, side, name) for name in ("lon", "lat")}
    nodes |= {name: drawn(rng, draw, count) for name, draw in NODE_VALUES.items()}
    for name in ("no_through", "u_turn"):
        if rng.random() < 0.5:
            del nodes[name]
    turns = random_turns(rng, ends, directed, has_long_bans=rng.random() < 0.5) if rng.random() < 0.6 else None
    return Tables(edges, nodes, directed, turns, side)


class History:
    """A family of networks, each with its tables, and the steps that led to them."""

    def __init__(self, seed, side, folder):
        self.random, self.folder = random.Random(seed), folder
        tables = random_tables(self.random, side)
        self.family = [(tables.network(), tables)]
        self.questions = [random_question(self.random, side) for _ in range(4)]
        self.steps = []
        self.expected = {}

    def step(self):
        """Asks a network, changes it or derives another from it, and asks those two and one more in any order."""
        rng = self.random
        parent = rng.randrange(len(self.family))
        questions = rng.sample(range(len(self.questions)), 2)
        self.check(parent, questions[0])
        change = rng.choice(CHANGES)
        self.steps.append(f"network {len(self.family)} = {change.__name__}(network {parent})")
        self.family.append(change(self, *self.family[parent]))
        members = [parent, len(self.family) - 1, rng.randrange(len(self.family))]
        for question in questions:
            for member in rng.sample(members, 3):
                self.check(member, question)

    def check(self, member, question):
        net, tables = self.family[member]
        self.steps.append(f"ask network {member}: {self.questions[question]}")
        key = id(tables), question
        if key not in self.expected:
            self.expected[key] = answer(tables.network(), *self.questions[question])
        # Tied routes, or a prepared index, may add floats in another order.
        expected = [pytest.approx(each, rel=1e-9) if isinstance(each, float) else each for each in self.expected[key]]
        assert answer(net, *self.questions[question]) == expected, "\n".join(self.steps)


def random_question(rng, side):
    """Gives a method's name, its arguments and its keywords."""
    nodes, has_places = rng.sample(range(side * side), 6), rng.random() < 0.5

    def end():
        if has_places and rng.random() < 0.7:
            return narrows.Place(lat=rng.uniform(0, side - 1) * SPACING, lon=rng.uniform(0, side - 1) * SPACING)
        return nodes.pop()

    call = rng.choice(["route", "route", "route", "matrix", "matrix", "batch", "reach", "tradeoff"])
    query = {"minimize": rng.choice(OBJECTIVES), "limits": rng.choice(LIMITS), "where": rng.choice(WHERES)}
    rule = rng.choice([None, None, None, "via", "avoid", "windows", "battery"])
    if rule == "avoid" or (rule == "via" and call != "reach"):
        query[rule] = [end()]
    elif rule == "windows":
        query |= {"minimize": "arrival", "windows": narrows.Windows("a", "open", "close")}
    elif rule == "battery":
        query["battery"] = narrows.Battery("b", 12, chargers="charger", stop_cost=rng.choice([0, 2]))
    if call == "reach":
        return call, (end(),), query
    if call == "matrix":
        return call, ([end(), end()], [end(), end()]), query
    if call == "batch":
        return call, ({"source": [end(), end()], "target": [end(), end()]},), query
    if call == "tradeoff":
        query["minimize"] = [query["minimize"], "width"]
    return call, (end(), end()), query


def answer(net, call, arguments, query):
    """Gives the parts of a result that do not depend on the choice among tied routes, as a flat list."""
    result = getattr(net, call)(*arguments, **query)
    if call == "matrix":
        return result.ravel().tolist()
    if call == "batch":
        return [*result["status"], *result["value"]]
    if call == "reach":
        by_node = result.to_table().sort("node")
        return [result.status, *by_node["node"], *by_node["value"]]
    if call == "tradeoff":
        return [result.status, *(value for point in result.points for value in point)]
    parts = [result.status, result.value, result.bound]
    if "battery" not in query:  # Tied routes may stop more or less often, and totals leave out the cost of that.
        parts.append(result.totals.get(query["minimize"]))
    for point in (result.start, result.end):
        if point is not None:
            parts += [point.lat, point.lon, point.distance]
    return parts


def new_edge_values(history, net, tables):
    name = history.random.choice(list(EDGE_VALUES))
    values = drawn(history.random, EDGE_VALUES[name], len(tables.edges["source"]))
    return net.with_columns(**{name: values}), tables.with_edge_column(name, values)


def edge_expression(history, net, tables):
    values = [2 * width + 1 for width in tables.edges["width"]]
    return net.with_columns(b="2 * width + 1"), tables.with_edge_column("b", values)


def new_way_back(history, net, tables):
    if tables.directed:
        return new_edge_values(history, net, tables)
    values = drawn(history.random, EDGE_VALUES["a"], len(tables.edges["source"]))
    return net.with_columns(a_way_back=values), tables.with_edge_column("a_way_back", values)


def with_node_values(net, tables, name, values):
    return net.with_node_columns(**{name: dict(enumerate(values))}), tables.with_node_column(name, values)


def new_node_values(history, net, tables):
    name = history.random.choice(["elevation", "open", "close", "charger"])
    return with_node_values(net, tables, name, drawn(history.random, NODE_VALUES[name], tables.side**2))


def new_zones(history, net, tables):
    return with_node_values(net, tables, "no_through", drawn(history.random, NODE_VALUES["no_through"], tables.side**2))


def zones_by_expression(history, net, tables):
    values = [elevation == 8 for elevation in tables.nodes["elevation"]]
    return net.with_node_columns(no_through="elevation == 8"), tables.with_node_column("no_through", values)


def new_u_turns(history, net, tables):
    return with_node_values(net, tables, "u_turn", drawn(history.random, NODE_VALUES["u_turn"], tables.side**2))


def moved_nodes(history, net, tables):
    name = history.random.choice(["lon", "lat"])
    return with_node_values(net, tables, name, random_coordinates(history.random, tables.side, name))


def overlaid(history, net, tables):
    return net.with_overlay("b", EVERYWHERE), tables.with_edge_column("b", tables.on_every_edge(1))


def in_the_sun(history, net, tables):
    time, sunny = history.random.choice([(NOON, 1), (MIDNIGHT, 0)])
    return net.with_sun(time, FAR_HOUSE), tables.with_edge_column("sunny", tables.on_every_edge(sunny))


def on_a_plateau(history, net, tables):
    raster = write_raster(history.folder / f"{len(history.family)}.tif", lambda x, y: 4)
    return net.with_elevation(raster), tables.with_node_column("elevation", [4] * tables.side**2)


def prepared(history, net, tables):
    net.prepare(*history.random.choice([["a"], ["a", "b"], ["a", "b", "a + target.elevation", "count()"]]))
    return net, tables


def saved_and_read(history, net, tables):
    path = history.folder / f"{len(history.family)}.narrows"
    net.save(path)
    return narrows.read(path), tables


def pickled(history, net, tables):
    return pickle.loads(pickle.dumps(net)), tables


def rebuilt_from_its_own_tables(history, net, tables):
    turns = net.turns if tables.turns else None
    return narrows.Network(net.edges, net.nodes, directed=tables.directed, turns=turns), tables


CHANGES = [
    *(new_edge_values, edge_expression, new_way_back, overlaid, in_the_sun, on_a_plateau),
    *(new_node_values, new_zones, zones_by_expression, new_u_turns, moved_nodes),
    *(prepared, saved_and_read, pickled, rebuilt_from_its_own_tables),
    # The commonest changes come more often.
    *(new_edge_values, new_node_values, new_node_values, prepared, prepared, saved_and_read),
]


@pytest.mark.parametrize("seed", range(18 * EFFORT))
def test_a_network_with_any_history_answers_as_a_fresh_one(seed, tmp_path):
    history = History(seed, side=3 + seed % 2, folder=tmp_path)
    for _ in range(8):
        history.step()


@pytest.mark.parametrize("seed", range(2 * EFFORT))
def test_so_does_a_prepared_one_that_is_large_enough_to_use_its_index(seed, tmp_path):
    history = History(seed, side=24, folder=tmp_path)
    corner, far_place = 24 * 24 - 1, narrows.Place(lat=22.3 * SPACING, lon=21.6 * SPACING)
    history.questions = [
        ("route", (0, corner), {"minimize": "a"}),
        ("route", (1, far_place), {"minimize": "a + target.elevation"}),
        ("route", (corner - 1, 2), {"minimize": "a", "limits": ["b <= 1.1 * best"]}),
        ("matrix", ([0, 30], [corner, far_place]), {"minimize": "b"}),
    ]
    history.family[0][0].prepare("a", "b", "a + target.elevation")
    for _ in range(8):
        history.step()
