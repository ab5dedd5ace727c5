"""Outlines of random streets, against Shapely's distances and buffers."""

import math

import numpy as np
import pytest
import shapely

from narrows.geo.areas import Reached, areas_around
from narrows.geo.lines import Polylines
from narrows.kernels.distance_grid import distances_to_discs, distances_to_segments
from tests.sketch import DEGREE

#: In margins: how far an outline may stray beside a street, and at a corner; and how much larger a filled block may be.
BESIDE, AT_CORNER, LARGER_BLOCK = 2 / 15, 1 / 2, 1 / 2
NO_SPOTS = np.empty((0, 2))


def random_streets(rng, count, side):
    """Crooked lines in a square, in metres. A few are long and straight, and a few have no length."""
    streets = []
    for _ in range(count):
        step = side * rng.choice([0, 0.003, 0.03, 0.3], p=[0.05, 0.25, 0.6, 0.1])
        steps = rng.normal(0, step, (rng.integers(2, 5), 2))
        streets.append((rng.uniform(0, side, 2) + steps.cumsum(axis=0)).clip(0, side))
    return streets


def polylines(streets, origin=(0, 0)):
    metres = DEGREE * np.array([math.cos(math.radians(origin[1])), 1])
    points = np.concatenate([NO_SPOTS, *streets]) / metres + origin
    return Polylines.of(points, np.array([len(street) for street in streets], np.intp))


def reached(streets, others, origin=(0, 0)):
    return Reached(polylines(streets, origin), NO_SPOTS, lambda *corners: polylines(others, origin))


def shape_of(streets):
    return shapely.GeometryCollection(
        [shapely.LineString(street) if np.ptp(street, axis=0).any() else shapely.Point(street[0]) for street in streets]
    )


def with_blocks(streets, margin, block):
    return streets.buffer(block, quad_segs=32).buffer(margin - block, quad_segs=32)


@pytest.mark.parametrize("seed", range(24))
def test_an_area_keeps_the_margin_fills_blocks_and_leaves_out_lakes_and_other_streets(seed):
    rng = np.random.default_rng(seed)
    side, origin = rng.choice([600, 1500, 20_000]), (rng.uniform(-170, 170), rng.uniform(-60, 60))
    if side > 1500:
        origin = origin[0], 0  # Elsewhere a degree of longitude would not be the same all over the square.
    own, others = random_streets(rng, rng.integers(5, 150), side), random_streets(rng, 15, side)
    (area,) = areas_around([reached(own, others, origin)])
    assert area.is_valid
    area = shapely.transform(area, lambda points: (points - origin) * DEGREE * (math.cos(math.radians(origin[1])), 1))

    width = math.hypot(*np.ptp(np.concatenate(own), axis=0))
    margin, block = max(15, width / 400), max(75, width / 70)
    streets, other_streets = shape_of(own), shape_of(others)
    near_outline = shapely.get_coordinates(area.segmentize(margin))
    near_outline += rng.normal(0, margin / 2, near_outline.shape)
    points = shapely.points(np.concatenate([rng.uniform(-100, side + 100, (2000, 2)), near_outline[:6000]]))
    to_streets, to_others = shapely.distance(streets, points), shapely.distance(other_streets, points)
    is_inside = shapely.intersects(area, points)

    assert area.covers(streets)
    assert is_inside[to_streets < margin * (1 - BESIDE)].all()
    in_blocks = shapely.intersects(with_blocks(streets, margin * (1 - BESIDE), block - margin * BESIDE), points)
    is_filled = in_blocks & (to_others > margin * (1 + BESIDE))
    assert shapely.dwithin(area, points[is_filled], margin * AT_CORNER).all()

    most = with_blocks(streets, margin, block + margin * LARGER_BLOCK) - other_streets.buffer(margin)
    most |= streets.buffer(margin)
    # A hole counts if it is plainly larger than a speck.
    outside = shapely.get_parts((area.envelope - most).buffer(-margin * AT_CORNER))
    outside = shapely.union_all(outside[shapely.area(outside) > 4 * margin**2])
    assert not is_inside[shapely.intersects(outside, points)].any()


@pytest.mark.parametrize("degrees", range(0, 180, 13))
def test_the_outline_beside_a_straight_street_is_straight(degrees):
    street = np.array([[0, 0], [math.cos(math.radians(degrees)), math.sin(math.radians(degrees))]]) * 900
    (area,) = areas_around([reached([street], [])])
    outline = shapely.transform(area.exterior, lambda points: points * DEGREE)
    distances = shapely.distance(shapely.LineString(street), shapely.points(outline.segmentize(1).coords))
    assert np.abs(distances - 15).max() < 2
    assert np.median(np.abs(distances - 15)) < 0.5
    assert len(outline.coords) < 40


@pytest.mark.parametrize(("side", "holes"), [(100, 0), (148, 0), (162, 1), (400, 1)])
def test_a_block_is_a_hole_just_if_it_has_a_point_far_from_its_streets(side, holes):
    rng = np.random.default_rng(side)
    for angle in rng.uniform(0, math.pi, 20):
        turn = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
        ring = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]) * side @ turn
        (area,) = areas_around([reached([ring, rng.uniform(-900, -800, (2, 2))], [])])
        assert shapely.get_num_interior_rings(shapely.get_parts(area)).sum() == holes


@pytest.mark.parametrize("seed", range(20))
def test_areas_are_valid_oriented_and_nested(seed):
    rng = np.random.default_rng(seed)
    streets = random_streets(rng, 200, rng.choice([800, 3000, 30_000]))
    if seed % 2:  # Many points of the grid then lie on the outline.
        streets = [np.round(street / 15) * 15 for street in streets]
    origin = [(0, 0), (24.9, 60.2), (179.995, -17), (-70, -85)][seed % 4]
    areas = list(areas_around([reached(streets[:count], streets[count:], origin) for count in (1, 60, 61, 150, 200)]))
    for position, area in enumerate(areas):
        assert area.is_valid
        assert -180 <= area.bounds[0] <= area.bounds[2] <= 180
        assert all(area.covers(inner) for inner in areas[:position])
        for part in shapely.get_parts(area):
            assert part.exterior.is_ccw
            assert not any(ring.is_ccw for ring in part.interiors)


def test_an_area_as_wide_as_the_earth_is_drawn():
    street = np.array([[-170, -60], [170, 70]]) * DEGREE
    (area,) = areas_around([reached([street], [])])
    assert area.is_valid
    assert area.covers(shapely.LineString(street / DEGREE))


@pytest.mark.parametrize("seed", range(30))
def test_distances_to_segments_are_exact_nearby_and_close_beyond(seed):
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(1, 50, 2).tolist()
    starts = rng.uniform(-3, max(rows, columns) + 3, (rng.integers(1, 40), 2))
    ends = starts + rng.normal(0, 1, starts.shape) * rng.choice([0, 2, 20, 1e5], (len(starts), 1))
    points = shapely.points(np.stack(np.meshgrid(np.arange(columns), np.arange(rows)), axis=-1))
    shapes = shape_of(list(np.stack([starts, ends], axis=1)))
    true = np.minimum(shapely.distance(shapes, points), 10)

    found = distances_to_segments(np.hstack([starts, ends]), rows, columns, 3, 10)
    assert found[true < 3] == pytest.approx(true[true < 3], abs=1e-6)
    assert (found > true - 1e-6).all()
    within_grid = np.hstack([starts, ends]).clip(0, [columns - 1, rows - 1] * 2)
    true = np.minimum(shapely.distance(shape_of(list(within_grid.reshape(-1, 2, 2))), points), 10)
    assert distances_to_segments(within_grid, rows, columns, 2, 10) == pytest.approx(true, abs=0.3)


@pytest.mark.parametrize("seed", range(10))
def test_distances_to_discs_are_exact(seed):
    rng = np.random.default_rng(seed)
    middles, radii = rng.integers(-5, 45, (seed, 2), np.int32), rng.uniform(0, 3, seed)
    rows, columns = np.indices((30, 40))
    true = np.hypot(rows[..., None] - middles[:, 0], columns[..., None] - middles[:, 1]) - radii
    assert distances_to_discs(middles, radii, 30, 40, 8.5) == pytest.approx(true.min(axis=-1, initial=8.5))
