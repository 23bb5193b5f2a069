import numpy as np
import pytest
from scipy import signal

from wetsky.clock import DAY_US, HOUR_US
from wetsky.stats import quartiles as statistics
from wetsky.stats.bootstrap import Resampling, weather_memory_us
from wetsky.stats.climate import by_hour, by_month, group_quartiles
from wetsky.stats.weighted import cumulative

DAILY = Resampling(DAY_US)


def weather(rng, count, memory):
    """Unit Gaussian values whose correlation falls by e in `memory` samples."""
    keep = np.exp(-1 / memory)
    kicks = rng.standard_normal(count + 10 * memory) * np.sqrt(1 - keep**2)
    return signal.lfilter([1], [1, -keep], kicks)[-count:]


def test_quartiles_interpolate_linearly():
    found = statistics.quartiles(np.arange(4) * DAY_US, np.array([8.0, 1, 2, 4]), DAILY)
    assert found.value.tolist() == [1.75, 3, 5]


def test_equal_weights_change_nothing():
    values, time_us = weather(np.random.default_rng(7), 500, 5), np.arange(500) * HOUR_US
    plain = statistics.quartiles(time_us, values, DAILY)
    weighted = statistics.quartiles(time_us, values, DAILY, weights=np.full(500, 0.3))
    assert np.array_equal([plain.value, plain.low], [weighted.value, weighted.low])


def test_quartiles_count_time_and_not_rows():
    values, time_us = weather(np.random.default_rng(8), 2000, 5), np.arange(2000) * HOUR_US
    rows = np.where(values > 0.3, 10, 1)  # a logger that speeds up in bad weather
    even = statistics.quartiles(time_us, values, DAILY)
    uneven = statistics.quartiles(
        time_us.repeat(rows), values.repeat(rows), DAILY, weights=(1 / rows).repeat(rows)
    )
    assert uneven.value == pytest.approx(even.value, abs=0.005)
    assert np.r_[uneven.low, uneven.high] == pytest.approx(np.r_[even.low, even.high], abs=0.03)


def test_the_weather_memory_of_a_known_process_survives_gaps():
    rng = np.random.default_rng(2)
    values, time_us = weather(rng, 40_000, memory=30), np.arange(40_000) * HOUR_US
    by_night = time_us % DAY_US < 10 * HOUR_US
    found_us = weather_memory_us(time_us[by_night], values[by_night])
    assert found_us == pytest.approx(2 * 30 * HOUR_US, rel=0.25)


def test_the_seed_fixes_the_intervals():
    values, time_us = weather(np.random.default_rng(3), 2000, 5), np.arange(2000) * HOUR_US
    lows = [
        statistics.quartiles(time_us, values, Resampling(DAY_US, seed=s)).low for s in (1, 1, 2)
    ]
    assert lows[0].tolist() == lows[1].tolist() != lows[2].tolist()


def test_one_sample_has_no_interval():
    found = statistics.quartiles(np.array([5]), np.array([2.0]), DAILY)
    assert found.value.tolist() == [2, 2, 2]
    assert np.isnan([found.low, found.high]).all()


def test_bins_lie_on_the_utc_clock():
    time_us = (np.array([5.9, 6.0, 11.9, 18.5]) * HOUR_US).astype(int) + 9000 * DAY_US
    bins = statistics.bin_means(
        time_us, np.array([1.0, 2, 6, -3]), np.array([1.0, 3, 4, 1]), 6 * HOUR_US
    )
    assert (bins.start_us % DAY_US // HOUR_US).tolist() == [0, 6, 18]
    assert bins.mean.tolist() == [1, 4, -3]
    assert bins.error.tolist() == [1, 2.5, 1]


@pytest.mark.parametrize(
    ("sky", "is_lost"), [(0.0, True), (0.05, True), (-0.1, True), (9.0, False)]
)
def test_an_empty_sky_gives_positive_upper_limits(sky, is_lost):
    values = sky + np.random.default_rng(4).standard_normal(5000)
    found = statistics.quartiles(np.arange(5000) * (HOUR_US // 12), values, DAILY)
    noise = statistics.noise_at_quartiles(values, np.ones(5000))
    lost = statistics.lost_in_noise(found, noise)
    limits = statistics.with_upper_limits(found, noise, lost)
    assert lost.tolist() == (limits.low == 0).tolist() == [is_lost] * 3
    assert (limits.value > max(sky, 0)).all() if is_lost else (limits.value == found.value).all()


def test_the_cdf_passes_through_the_quartiles():
    values = np.random.default_rng(5).lognormal(size=37)
    ordered, fractions = cumulative(values)
    assert np.interp([0.25, 0.75], fractions, ordered) == pytest.approx(
        np.percentile(values, [25, 75])
    )


def test_group_quartiles_agree_with_numpy():
    rng = np.random.default_rng(6)
    group, values = np.append(rng.choice([0, 1, 4], 100), 3), rng.standard_normal(101)
    found = group_quartiles(group, values, 5)
    assert np.isnan(found[2]).all()
    for each in (0, 1, 3, 4):
        assert found[each] == pytest.approx(np.percentile(values[group == each], [25, 50, 75]))


def test_months_and_hours_are_those_of_utc():
    time_us = np.array(["1969-12-31T23:30", "1996-03-01T00:00"], "datetime64[us]").astype(int)
    arguments = time_us, np.full(2, HOUR_US // 2), np.array([1.0, 2])
    assert by_month(*arguments).quartiles[[11, 2], 1].tolist() == [1, 2]
    assert by_hour(*arguments).hours[[23, 0, 1]].tolist() == [0.5, 0.5, 0]


@pytest.mark.parametrize(
    ("lost", "expected"), [([1, 0, 0], [3, 3, 9]), ([1, 1, 0], [5, 5, 9]), ([1, 1, 1], [5, 5, 11])]
)
def test_no_limit_is_above_a_higher_quartile(lost, expected):
    measured = statistics.Quartiles(np.array([2.0, 3, 9]), np.zeros(3), np.array([4.0, 4, 10]))
    found = statistics.with_upper_limits(measured, np.array([3.0, 1, 1]), np.array(lost, bool))
    assert found.value.tolist() == expected


def test_a_quartiles_noise_is_that_of_the_samples_around_it():
    values = np.linspace(1, 2, 2000)
    errors = values * np.random.default_rng(9).lognormal(0, 0.3, 2000)
    assert statistics.noise_at_quartiles(values, errors) == pytest.approx([1.25, 1.5, 1.75], 0.05)
