"""Noise is fitted out of a known distribution."""

import numpy as np
import pytest

from wetsky.stats.bootstrap import Resampling
from wetsky.stats.deconvolution import deconvolved_quartiles

COUNT = 1440


def lognormal(rng, count):
    return rng.lognormal(0, 1, count)


def two_modes(rng, count):
    return np.where(rng.random(count) < 0.6, 1, 8) * rng.lognormal(0, 0.2, count)


def lower_quartiles(draw, n_seasons):
    """Its value, and the ends of its interval, over the truth. The noise is twice the truth."""
    rng, ones = np.random.default_rng(1), np.ones(COUNT)
    truth = np.percentile(draw(np.random.default_rng(0), 10**6), 25)
    seasons = []
    for _ in range(n_seasons):
        values = rng.normal(draw(rng, COUNT), 2 * truth)
        found = deconvolved_quartiles(
            np.arange(COUNT), values, 2 * truth * ones, ones, Resampling(COUNT // 20)
        )
        seasons.append([found.value[0], found.low[0], found.high[0]])
    return np.transpose(seasons) / truth


@pytest.mark.parametrize(("draw", "tolerance"), [(lognormal, 0.13), (two_modes, 0.22)])
def test_the_smoothing_suits_one_wide_mode_and_two_narrow_ones(draw, tolerance):
    value, _, _ = lower_quartiles(draw, 40)
    assert np.sqrt(np.mean(np.log(value) ** 2)) < tolerance


def test_the_intervals_allow_for_what_the_smoothing_may_have_hidden():
    _, low, high = lower_quartiles(two_modes, 60)
    assert np.mean((low < 1) & (high > 1)) >= 0.92
