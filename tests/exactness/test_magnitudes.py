import pytest

from tests.magnitudes import CHECKS, checked


@pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.__name__)
def test_mixed_magnitudes_agree_with_exact_fractions(check):
    outcomes = {outcome for seed in range(10 * CHECKS[check][1]) for outcome in checked(check, seed)}
    assert len(outcomes - {"too close", "beyond floats"}) >= 2
