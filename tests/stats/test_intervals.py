"""Intervals hold the truth as often as they claim, and a faulty clock does not move them."""

import numpy as np
import pytest

from benchmarks.accuracy.intervals import CASES, Weather, score
from wetsky.clock import DAY_US, HOUR_US
from wetsky.kinds.base.fitting import choose_resampling
from wetsky.kinds.base.settings import TableSettings
from wetsky.stats.quartiles import quartiles
from wetsky.stats.timeline import coverage, timeline

START_US = 17_950 * DAY_US  # in 2019
GPS_ERA_US = 1024 * 7 * DAY_US


def fit(time_us, values, **table):
    chosen = choose_resampling(time_us, values, TableSettings(**table))
    found = quartiles(time_us, values, chosen.resampling)
    return chosen, np.array([found.low, found.high])


def test_they_cover_two_day_weather_with_a_daily_cycle_and_outages():
    assert score(CASES["48 h"], 300).coverage.min() >= 0.9


def test_simple_weather_gets_tight_intervals_and_no_warning():
    found = score(CASES["6 h, no daily cycle or outages"], 200)
    assert found.coverage.min() >= 0.9
    assert found.width < 1.25
    assert found.warned < 0.05


def test_weather_that_lasts_a_week_is_warned_of():
    assert score(CASES["7 days"], 50).warned > 0.9


@pytest.mark.long
@pytest.mark.parametrize("name", CASES)
def test_a_miss_with_no_warning_is_rare(name):
    assert score(CASES[name], 400, seed=1).missed_unwarned < 0.13


@pytest.mark.parametrize(("lasting_hours", "warned"), [(0.5, False), (24, True)])
def test_ten_days_are_enough_only_for_fast_weather(lasting_hours, warned):
    season = Weather({lasting_hours: 1}, outages=False, days=10).season(np.random.default_rng(1))
    assert bool(fit(*season)[0].warnings) == warned


def test_the_annual_cycle_of_a_whole_year_is_not_taken_for_weather():
    time_us, values = CASES["48 h, in a year"].season(np.random.default_rng(2))
    chosen, _ = fit(time_us, values * np.exp(np.sin(2 * np.pi * time_us / (365 * DAY_US))))
    assert not chosen.warnings
    assert chosen.summary["weather_memory_hours"] == pytest.approx(2 * 48, rel=0.4)


def test_blocks_set_shorter_than_the_weather_are_warned_of():
    chosen, _ = fit(*CASES["48 h, in a year"].season(np.random.default_rng(3)), block_hours=12)
    assert "block_hours is shorter" in chosen.warnings[0]


def test_equal_values_have_no_memory_and_no_spread():
    chosen, bounds = fit(np.arange(2000) * HOUR_US, np.full(2000, 5.0))
    assert not chosen.warnings
    assert (bounds == 5).all()


@pytest.mark.parametrize(
    ("rows", "shift_us"),
    [
        (slice(700, 701), -7000 * DAY_US - 5 * HOUR_US),
        (slice(700, 703), 900 * DAY_US),
        (slice(900, None), -GPS_ERA_US),
        (slice(500, 900), -GPS_ERA_US),
    ],
    ids=["stray", "strays in the future", "roll-over", "one that is mended"],
)
def test_a_faulty_clock_moves_nothing(rows, shift_us):
    time_us, values = CASES["24 h"].season(np.random.default_rng(4))
    time_us += START_US
    faulty_us = time_us.copy()
    faulty_us[rows] += shift_us
    order = np.argsort(faulty_us)
    (right, right_bounds), (found, bounds) = (
        fit(time_us, values),
        fit(faulty_us[order], values[order]),
    )
    assert found.resampling.block_us == pytest.approx(right.resampling.block_us, rel=0.001)
    assert bounds == pytest.approx(right_bounds, rel=0.02)
    assert "series.csv has their times as written" in found.warnings[0]
    duration_us = np.full(len(values), HOUR_US // 2)
    assert coverage(faulty_us[order], duration_us) == pytest.approx(
        len(values) / 2 * HOUR_US / (np.ptp(time_us) + HOUR_US / 2), abs=0.002
    )


# The second may lie 1,024 weeks after the first's start, its middle, or three days past its end.
@pytest.mark.parametrize("apart_hours", [30_000, *(1024 * 168 + n for n in (0, 250, 572))])
def test_campaigns_years_apart_both_count_and_keep_their_dates(apart_hours):
    time_us = START_US + np.r_[0:500, apart_hours : apart_hours + 300] * HOUR_US
    line = timeline(time_us)
    assert (line.time_us == time_us).all()
    assert not line.warnings
    assert fit(time_us, np.random.default_rng(5).random(800))[0].summary["block_hours"] < 140


@pytest.mark.parametrize(("n_late", "expected"), [(12, 1), (48, 4800 / (4800 + 30 * 24))])
def test_a_few_hours_in_the_wrong_month_do_not_lower_the_coverage(n_late, expected):
    time_us = START_US + np.arange(4800) * HOUR_US
    time_us[-n_late:] += 30 * DAY_US
    assert coverage(time_us, np.full(4800, HOUR_US)) == pytest.approx(expected)


@pytest.mark.long
def test_long_blocks_hold_weak_slow_weather_that_the_memory_misses():
    assert score(Weather({3: 1, 240: 0.2}, days=720, outages=False), 300).coverage.min() >= 0.9
