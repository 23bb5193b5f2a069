import numpy as np
import pytest
from scipy import stats

from wetsky.stats.time_fraction import from_quartiles, from_samples

MEASURED = (False, False, False)


def test_counting_recovers_a_known_distribution():
    share = from_samples(np.random.default_rng(1).lognormal(size=20_000), 3.0)
    assert share.low == share.fraction == share.high
    assert share.fraction == pytest.approx(stats.lognorm.cdf(3, 1), abs=0.01)


@pytest.mark.parametrize("threshold", [0.05, 0.3, 1, 5])
def test_bounds_hold_the_truth_when_samples_are_noisy(threshold):
    rng = np.random.default_rng(2)
    sky = rng.lognormal(-1, size=20_000)
    share = from_samples(sky + rng.normal(0, 0.5, len(sky)), threshold)
    assert share.low <= np.mean(sky < threshold) <= share.high
    assert "noise" in share.method


@pytest.mark.parametrize(
    ("quartiles", "upper_limit", "threshold", "expected"),
    [
        ((1, 4, 16), MEASURED, 2, (0.375, 0.25, 0.5)),
        ((1, 4, 16), MEASURED, 0.5, (None, 0, 0.25)),
        ((1, 4, 16), MEASURED, 17, (None, 0.75, 1)),
        ((1, 4, 16), (True, False, False), 0.5, (None, 0, 0.5)),
        ((-1, 4, 16), MEASURED, 2, (None, 0.25, 0.5)),
    ],
)
def test_quartiles_are_never_extrapolated(quartiles, upper_limit, threshold, expected):
    share = from_quartiles(np.array(quartiles, float), upper_limit, threshold)
    assert (share.fraction, share.low, share.high) == pytest.approx(expected)
