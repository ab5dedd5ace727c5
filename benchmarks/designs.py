"""Designs beside the plain arc-flow program on HiGHS that a user would write; and uneven steps in a city."""

import math
import statistics
import subprocess
import sys
import time

import highspy
import numpy as np
from scipy.sparse import coo_array, csc_array, eye_array, hstack, kron, vstack

import narrows
from benchmarks.timing import DATA, megabytes, need_data, race
from narrows.model.end_columns import Headers
from narrows.readers.ends.demands import demands_of
from narrows.readers.formats import Options
from tests.public import rows

TNTP, SECONDS = DATA / "tntp", 20


def flow_blocks(graph, demands):
    """The origins; their supplies by node; the arcs by node; and the edges that the flows of all origins load."""
    count = graph.edge_count
    origins, places = np.unique(demands.sources, return_inverse=True)
    supplies = np.zeros((len(origins), graph.node_count))
    np.add.at(supplies, (places, demands.sources), demands.amounts)
    np.add.at(supplies, (places, demands.targets), -demands.amounts)
    arcs = np.arange(graph.arc_count)
    outflow = coo_array((np.repeat([1, -1], len(arcs)), (np.append(graph.tail, graph.head), np.tile(arcs, 2))))
    loads = kron(np.ones((1, len(origins))), coo_array((np.ones(len(arcs)), (arcs % count, arcs))))
    return origins, supplies, outflow, loads


def plain_program(net, file, budget=None):
    """A flow from each origin on each arc. Columns: the share, what each edge buys, and the flows."""
    data, edges = net._data, net.edges
    demands, graph, count = demands_of(data, file, Headers(), Options()), data.graph, len(edges)
    if "module_cost" in edges.columns:
        owners = np.arange(count).repeat(edges["module_cost"].list.len())
        sizes, prices = (np.concatenate(edges[name].to_list()) for name in ("module_capacity", "module_cost"))
    else:
        owners, sizes, prices = np.arange(count), np.ones(count), edges["length"].to_numpy()
    origins, supplies, outflow, loads = flow_blocks(graph, demands)
    bought = coo_array((-sizes, (owners, np.arange(len(owners)))), (count, len(owners)))
    spending = np.concatenate([[0], prices, np.zeros(loads.shape[1])])
    blocks = [
        hstack(
            [-supplies.reshape(-1, 1), coo_array((supplies.size, len(owners))), kron(eye_array(len(origins)), outflow)]
        ),
        hstack([coo_array((count, 1)), bought, loads]),
        coo_array(spending[None] * (budget is not None)),
    ]
    matrix = csc_array(vstack(blocks))
    is_zone = np.zeros(graph.node_count, bool) if data.zones is None else data.zones
    most = np.where(is_zone[graph.tail] & (graph.tail != origins[:, None]), 0, np.inf).ravel()
    program = highspy.HighsLp()
    program.num_row_, program.num_col_ = matrix.shape
    program.col_cost_ = spending if budget is None else -np.eye(1, len(spending))[0]
    program.col_lower_ = np.append(budget is None, np.zeros(len(spending) - 1))
    program.col_upper_ = np.concatenate([[1 if budget is None else np.inf], np.full(len(owners), np.inf), most])
    program.row_lower_ = np.append(np.zeros(supplies.size), np.full(count + 1, -np.inf))
    program.row_upper_ = np.concatenate([np.zeros(supplies.size), edges["capacity"], [budget or 0]])
    program.a_matrix_.start_, program.a_matrix_.index_, program.a_matrix_.value_ = (
        matrix.indptr,
        matrix.indices,
        matrix.data,
    )
    if "module_cost" in edges.columns:
        kinds = np.repeat([0, 1, 0], [1, len(owners), len(most)])
        program.integrality_ = [highspy.HighsVarType(kind) for kind in kinds.tolist()]
    return program


def plain_surviving_program(net, is_divisible):
    """A flow from each origin on each arc, after each edge's failure. Columns: what each edge buys, and the flows."""
    data, edges = net._data, net.edges
    demands, graph, count = demands_of(data, None, Headers(), Options()), data.graph, len(edges)
    owners = np.arange(count).repeat(edges["module_cost"].list.len())
    sizes, prices = (np.concatenate(edges[name].to_list()) for name in ("module_capacity", "module_cost"))
    if is_divisible:
        owners, sizes, prices = np.arange(count), np.ones(count), prices[owners.searchsorted(range(count))]
        prices = prices / edges["module_capacity"].list.first().to_numpy()
    origins, supplies, outflow, loads = flow_blocks(graph, demands)
    bought = coo_array((-sizes, (owners, np.arange(len(owners)))), (count, len(owners)))
    balances = kron(eye_array(count * len(origins)), outflow)
    blocks = [
        hstack([coo_array((balances.shape[0], len(owners))), balances]),
        hstack([vstack([bought] * count), kron(eye_array(count), loads)]),
    ]
    matrix = csc_array(vstack(blocks))
    matrix.eliminate_zeros()
    has_failed = np.tile(np.arange(graph.arc_count) % count, len(origins)) == np.arange(count)[:, None]
    program = highspy.HighsLp()
    program.num_row_, program.num_col_ = matrix.shape
    program.col_cost_ = np.append(prices, np.zeros(has_failed.size))
    program.col_lower_ = np.zeros(matrix.shape[1])
    program.col_upper_ = np.append(np.full(len(owners), np.inf), np.where(has_failed, 0, np.inf))
    program.row_lower_ = np.append(np.tile(supplies.ravel(), count), np.full(count * count, -np.inf))
    program.row_upper_ = np.append(np.tile(supplies.ravel(), count), np.tile(edges["capacity"], count))
    program.a_matrix_.start_, program.a_matrix_.index_, program.a_matrix_.value_ = (
        matrix.indptr,
        matrix.indices,
        matrix.data,
    )
    if not is_divisible:
        kinds = np.repeat([1, 0], [len(owners), has_failed.size])
        program.integrality_ = [highspy.HighsVarType(kind) for kind in kinds.tolist()]
    return program


def solve(program, seconds=math.inf):
    """Whether it finished, its best value, and its bound if it has integers."""
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("time_limit", float(seconds))
    solver.setOptionValue("mip_rel_gap", 1e-6)
    solver.passModel(program)
    solver.run()
    is_done = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return is_done, abs(solver.getObjectiveValue()), solver.getInfo().mip_dual_bound


def cities():
    print(f"{'Divisible capacity':34} {'ours, s':>9} {'plain, s':>9} {'times as fast':>14}  (target 10)")
    for name, budget, repeats in (("Anaheim", 68e6, 5), ("Terrassa-Asym", 28e6, 2)):
        net, trips = narrows.read(TNTP / f"{name}_net.tntp"), TNTP / f"{name}_trips.tntp"
        for money in (None, budget):
            program = plain_program(net, trips, money)
            contenders = {
                "ours": lambda: net.design(trips, cost="length", budget=money),
                "plain": lambda: solve(program, 100),
            }
            (ours, design), (theirs, (is_done, value, _)) = race(contenders, repeats).values()
            assert design.status == "optimal"
            assert not is_done or math.isclose(value, design.share if money else design.cost, rel_tol=1e-6)
            title, note = f"{name}, {'a budget' if money else 'the cheapest plan'}", "" if is_done else "  unfinished"
            print(f"  {title:32} {ours:9.3f} {theirs:9.2f} {theirs / ours:14.1f}{note}", flush=True)


def chicago():
    """Ours runs in a process of its own, for its memory. The plain program then gets ten times as long."""
    seconds, memory = map(float, subprocess.check_output([sys.executable, "-m", "benchmarks.designs", "alone"]).split())
    print(f"Chicago Sketch: proved in {seconds:.1f} s and {memory:.0f} MB (target 2 GB)", flush=True)
    net = narrows.read(TNTP / "ChicagoSketch_net.tntp")
    is_done = solve(plain_program(net, TNTP / "ChicagoSketch_trips.tntp.gz"), 10 * seconds)[0]
    print(f"  the plain program, given {10 * seconds:.0f} s: {'finished' if is_done else 'unfinished'}", flush=True)


def alone():
    start, net = time.perf_counter(), narrows.read(TNTP / "ChicagoSketch_net.tntp")
    assert net.design(TNTP / "ChicagoSketch_trips.tntp.gz", cost="length").status == "optimal"
    print(time.perf_counter() - start, megabytes())


def all_backbones():
    for path in sorted((DATA / "sndlib").glob("*.txt")):
        yield path.stem, narrows.read(path)


def survivors():
    """The backbones that no one edge cuts."""
    for name, net in all_backbones():
        if net.failures(capacity=math.inf)["lost"][0] == 0:
            yield name, net


def divisible_failures():
    """A unit costs what it does in the first module. A plain program that is unfinished counts for the time it had."""
    print(f"{'Edge failures, divisible':34} {'ours, s':>9} {'plain, s':>9} {'times as fast':>14}  (target 10)")
    ratios = []
    for name, net in survivors():
        program = plain_surviving_program(net, is_divisible=True)
        contenders = {
            "ours": lambda: net.design(cost="module_cost[0] / module_capacity[0]", failure="edge"),
            "plain": lambda: solve(program, 5 * SECONDS),
        }
        (ours, design), (theirs, (is_done, value, _)) = race(contenders, 1).values()
        assert design.status == "optimal"
        assert not is_done or math.isclose(value, design.cost, rel_tol=1e-6)
        ratios.append(theirs / ours)
        print(
            f"  {name:32} {ours:9.3f} {theirs:9.2f} {ratios[-1]:14.1f}{'' if is_done else '  unfinished'}", flush=True
        )
    print(f"  {'the geometric mean':52} {statistics.geometric_mean(ratios):14.1f}")


def modular_failures():
    print(f"{f'Edge failures, {SECONDS} s':20} {'our cost':>12} {'gap':>7} {'plain cost':>12} {'gap':>7}")
    for name, net in survivors():
        design = net.design(failure="edge", time_limit=SECONDS)
        is_done, cost, bound = solve(plain_surviving_program(net, is_divisible=False), SECONDS)
        has_plan = 0 < cost < math.inf
        assert bound <= design.cost * (1 + 1e-6)
        assert not has_plan or design.bound <= cost * (1 + 1e-6)
        gap = 0 if is_done else 1 - max(bound, 0) / cost if has_plan else 1
        print(
            f"  {name:18} {design.cost:12.1f} {1 - design.bound / design.cost:7.1%} {cost:12.1f} {gap:7.1%}", flush=True
        )


def backbones():
    print(f"{f'SNDlib, {SECONDS} s each':20} {'our cost':>12} {'gap':>7} {'plain cost':>12} {'gap':>7}")
    gaps = {"ours": [], "plain": []}
    known = {row["name"]: row for row in rows(DATA / "sndlib" / "expected.csv")}
    for name, net in all_backbones():
        row = known.get(name, {"bound": 0, "best_cost": math.inf})
        design, (is_done, cost, bound) = net.design(time_limit=SECONDS), solve(plain_program(net, None), SECONDS)
        assert max(bound, float(row["bound"])) <= design.cost * (1 + 1e-6)
        assert design.bound <= min(cost, float(row["best_cost"])) * (1 + 1e-6)
        gaps["ours"].append(1 - design.bound / design.cost)
        gaps["plain"].append(0 if is_done else 1 - bound / cost)
        print(
            f"  {name:18} {design.cost:12.1f} {gaps['ours'][-1]:7.1%} {cost:12.1f} {gaps['plain'][-1]:7.1%}",
            flush=True,
        )
    for name, own in gaps.items():
        print(f"  {name}: a mean gap of {statistics.mean(own):.1%}; {own.count(0)} proved")


def uneven_steps():
    """A lane is an edge's own capacity again, and costs its length."""
    print(f"{f'Lanes in Sydney, {SECONDS} s each':34} {'rounded up':>12} {'our plan':>12} {'bound':>12}")
    net = narrows.read(DATA / "roads" / "sydney.csv.gz")
    for source, target, flow, _ in (row.values() for row in rows(DATA / "roads" / "sydney-upgrades.csv")):
        divisible = net.upgrade(source, target, demand=flow, cost="length / capacity")
        sizes, prices = (net.edges[name].to_numpy()[list(divisible.upgrades)] for name in ("capacity", "length"))
        rounded = np.ceil(np.array(list(divisible.upgrades.values())) / sizes) @ prices
        plan = net.upgrade(source, target, demand=flow, cost="length", step="capacity", time_limit=SECONDS)
        print(f"  {f'{source} to {target}':32} {rounded:12.0f} {plan.cost:12.0f} {plan.bound:12.0f}", flush=True)


if __name__ == "__main__":
    need_data()
    parts = {
        part.__name__: part
        for part in (cities, chicago, backbones, divisible_failures, modular_failures, uneven_steps, alone)
    }
    for name in sys.argv[1:] or list(parts)[:-1]:
        parts[name]()
