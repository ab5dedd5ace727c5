"""The largest inputs of each judge format, in hostile shapes. Node numbers and row order are shuffled."""

import numpy as np


def chain(rng, n, m):
    steps = np.arange(m) % (n - 1)
    return steps, steps + 1


def ladder(rng, n, m):
    """A chain with short hops forwards and back."""
    tails = np.append(np.arange(n - 1), rng.integers(0, n, m - n + 1))
    hops = np.append(np.ones(n - 1, int), rng.choice([-2, -1, 1, 2, 3], m - n + 1))
    return tails, np.clip(tails + hops, 0, n - 1)


def band(rng, n, m):
    """Each node has edges up to 1, 4 and 9 ahead."""
    tails = np.arange(m) % (n - 1)
    return tails, np.minimum(tails + 1 + rng.integers(0, np.array([1, 4, 9])[np.arange(m) // (n - 1) % 3]), n - 1)


def star(rng, n, m):
    """Both ends are hubs."""
    middle = 1 + np.arange(m) // 2 % (n - 2)
    inward = np.arange(m) % 2 == 1
    return np.where(inward, middle, 0), np.where(inward, n - 1, middle)


def grid(rng, n, m):
    side = int(n**0.5)
    nodes = np.append(np.arange(side * side - 1), n - 1).reshape(side, side)
    tails = np.append(nodes[:, :-1], nodes[:-1])
    heads = np.append(nodes[:, 1:], nodes[1:])
    back = rng.integers(0, len(tails), m - len(tails))
    return np.append(tails, heads[back]), np.append(heads, tails[back])


def scattered(rng, n, m):
    tails, heads = rng.integers(0, n, (2, m))
    tails[:8], heads[8:16] = 0, n - 1
    return tails, heads


def cut_off(rng, n, m):
    """No route at all."""
    return grid(rng, n - 1, m)


SHAPES = [chain, ladder, band, star, grid, scattered, cut_off]


def text(rng, header, n, ends, first, second, start):
    names = np.concatenate([[0], rng.permutation(np.arange(1, n - 1)), [n - 1]]) + start
    rows = rng.permutation(np.column_stack([names[ends[0]], names[ends[1]], first, second]))
    return header + "\n" + "".join("{} {} {} {}\n".format(*row) for row in rows.tolist())


def forest(rng):
    n, m, top = 50_000, 100_000, 50_000
    for shape in SHAPES:
        ends, a = shape(rng, n, m), rng.integers(1, top, m)
        # The ends of a star's two-edge routes agree, so each route is a point of the front.
        paired = np.repeat(a[::2], 2)
        values = {"random": (a, rng.integers(1, top, m)), "opposed": (paired, top - paired)}
        for name, (first, second) in values.items():
            yield f"{shape.__name__}, {name}", text(rng, f"{n} {m}", n, ends, first, second, 1)
    # A long way in, then very many incomparable ways on: no box of ranks can be skipped.
    tails, heads = chain(rng, n, m)
    tails[n:], heads[n:] = rng.integers(0, n - 1, m - n), n - 1
    a = np.append(rng.integers(1, 50, n), rng.integers(50, top - 50, m - n))
    b = np.append(rng.integers(1, 50, n), top - a[n:])
    a[n - 2] = b[n - 2] = top
    yield "comb, opposed", text(rng, f"{n} {m}", n, (tails, heads), a, b, 1)


def tunnels(rng):
    n, m, top = 100_000, 300_000, 1_000_000
    # For each shape, the longest edge time and a limit that binds without ruling every route out.
    scales = {chain: (12, 560_000), ladder: (12, 400_000), band: (40, 750_000), star: (top, 900_000),
              grid: (4000, top), scattered: (250_000, top), cut_off: (1000, top)}  # fmt: skip
    for shape, (slowest, limit) in scales.items():
        ends, c = shape(rng, n, m), rng.integers(1, top, m)
        if shape in (chain, ladder, band):  # A gentle way all along, so that the limit decides the answer.
            c[: n - 1] //= 100
        times = {
            "random": rng.integers(1, slowest, m),
            "opposed": 1 + (top - c) * (slowest - 1) // top,
            "loose limit": rng.integers(1, 10, m),
        }
        for name, t in times.items():
            k = top if name == "loose limit" else limit
            yield f"{shape.__name__}, {name}", text(rng, f"{n} {m} {k}", n, ends, c, t, 1)


def vampire(rng):
    n, m, sun = 1600, 10_000, 3600
    for shape in SHAPES:
        ends = shape(rng, n, m)
        longest = {chain: 12, ladder: 20, band: 40, grid: 400, cut_off: 400}.get(shape, 5000)
        d, u = rng.integers(1, longest, m), rng.integers(0, 2, m)
        values = {"random": d, "slow tunnels": np.where(u, d, np.minimum(10_000, longest + 2 * d))}
        for name, lengths in values.items():
            yield f"{shape.__name__}, {name}", text(rng, f"{sun}\n{n} {m}", n, ends, lengths, u, 0)
    # Every tunnel takes twice its sunny twin, so all routes are incomparable and bounds cannot tell them apart.
    for name, (weights, limit) in {
        "subset sum": (rng.integers(1, 12, n - 1), sun),
        "subset sum, limit out of reach": (np.append(sun + 1, 2 * rng.integers(1, 6, n - 2)), sun - 1),
        "subset sum, one odd edge": (np.append(2 * rng.integers(1, 6, n - 2), 101), sun - 1),
        "subset sum, one dear odd edge": (2 * rng.integers(1, 6, n - 1), sun - 1),
    }.items():
        tails, heads = chain(rng, n, m)
        copy = np.arange(m) // (n - 1)
        u = copy % 2
        lengths = weights[tails] * (2 - u) + 2 * (copy // 2)
        if "dear" in name:
            tails[-1], heads[-1], lengths[-1], u[-1] = n - 2, n - 1, 3599, 1
        yield name, text(rng, f"{limit}\n{n} {m}", n, (tails, heads), lengths, u, 0)


def rivers(rng):
    n, budget, top = 10_000, 1_000_000, 100_000
    nodes = np.arange(1, n + 1)
    parents = {
        "chain": nodes - 1,
        "star": nodes * 0,
        "binary": (nodes - 1) // 2,
        "bushy": rng.integers(0, nodes),
        "deep": np.maximum(0, nodes - rng.integers(1, 6, n)),
        "caterpillar": np.maximum(0, (nodes - 2) // 2 * 2),
        "broom": np.minimum(nodes - 1, n // 2),
    }
    for shape, parent in parents.items():
        a = rng.integers(1, top, n)
        is_leaf = ~np.isin(nodes, parent)
        tapering = np.where(is_leaf, 1, 1 + (n - nodes) * 5)
        values = {"random": (a, rng.integers(a, top + 1)), "tapering": (tapering, np.where(is_leaf, 30, top))}
        for name, (now, most) in values.items():
            yield f"{shape}, {name}", text(rng, f"{n} {budget}", n + 1, (parent, nodes), now, most, 0)
