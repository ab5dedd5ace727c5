"""The kernels that read maps, on damaged blocks and on rings that nearly touch themselves."""

import numpy as np
import pytest

from narrows.kernels.rings import simple_rings
from tests.damaged_pbf import is_readable

shapely = pytest.importorskip("shapely")


def test_damaged_blocks_give_a_map_or_an_input_error():
    assert 40 < sum(map(is_readable, range(400))) < 360


@pytest.mark.parametrize("origin", [(0, 0), (1_799_000_001, -899_000_003)])
@pytest.mark.parametrize("step", [1, 7, 24_999])
def test_a_ring_that_is_called_simple_is_valid_in_degrees(origin, step):
    rng = np.random.default_rng(step)
    corners = [rng.integers(0, 5, (rng.integers(3, 8), 2)) * step + origin for _ in range(3000)]
    rings = [np.vstack([each, each[0]]).astype(np.int32) for each in corners]
    is_simple = simple_rings(np.concatenate(rings), np.cumsum([0, *map(len, rings)]))
    assert all(shapely.Polygon(ring / 1e7).is_valid for ring, simple in zip(rings, is_simple, strict=True) if simple)
    # In whole numbers nothing is rounded, so there the only doubt is about a repeated point.
    is_plain = [shapely.Polygon(ring).is_valid and np.diff(ring, axis=0).any(axis=1).all() for ring in rings]
    assert is_simple.tolist() == is_plain


def test_open_short_and_vast_lines_are_not_called_simple():
    most = 2**31 - 1
    lines = [[], [(0, 0)], [(0, 0), (5, 0), (5, 5), (0, 5)], [(-most, -most), (most, -most), (0, most), (-most, -most)]]
    points = np.array([point for line in lines for point in line], np.int32)
    assert not simple_rings(points, np.cumsum([0, *map(len, lines)])).any()
