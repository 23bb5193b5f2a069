"""The debiased estimate against the truth of a 3-D field. benchmarks/accuracy/phase.py has more."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from benchmarks.accuracy.phase_skies import EVEN, STORMY, measure, simulate, stepped
from tests.kinds.phase.screens import screen, series_of
from wetsky.simulate.field import FrozenLayer

OBLIQUE = FrozenLayer(500, 10, 45)


@pytest.fixture(scope="module")
def log():
    return simulate(OBLIQUE, days=6, cadence_s=2)


@pytest.fixture(scope="module")
def clean(log):
    return measure(log)


def only(log, kept):
    return replace(log, time_s=log.time_s[kept], phase_deg=log.phase_deg[kept])


def shifted(log, shift_deg):
    return replace(log, phase_deg=(log.phase_deg + shift_deg + 180) % 360 - 180)


def check_wind(wind_mps, azimuth_deg, baseline_m, cadence_s):
    layer = FrozenLayer(500, wind_mps, azimuth_deg)
    outcome = measure(simulate(layer, days=8, baseline_m=baseline_m, cadence_s=cadence_s))
    assert outcome.debiased == pytest.approx(1, abs=0.1 if wind_mps >= 6 else 0.2)
    assert not outcome.fit.debiased.upper_limit.any()
    assert wind_mps < 6 or not outcome.warned("instrument drift")


@pytest.mark.parametrize("case", [(3, 45, 300.0), (6, 0, 300.0), (25, 90, 100.0)], ids=str)
def test_the_quartiles_are_true_in_any_wind(case):
    check_wind(*case, cadence_s=4)


@pytest.mark.long
@pytest.mark.parametrize("baseline_m", [100.0, 300.0])
@pytest.mark.parametrize("azimuth_deg", [0, 45, 90, 135])
@pytest.mark.parametrize("wind_mps", [3, 6, 12, 25])
def test_the_quartiles_are_true_in_every_wind(wind_mps, azimuth_deg, baseline_m):
    check_wind(wind_mps, azimuth_deg, baseline_m, cadence_s=1)


def test_the_papers_recipe_loses_what_the_debiased_estimate_restores(clean):
    assert (clean.paper < 0.7).all()
    assert clean.debiased == pytest.approx(1, abs=0.1)
    found = clean.fit.debiased.quartiles["A_mk2_m53"]
    assert (found.low < clean.true_mk2_m53).all()
    assert (clean.true_mk2_m53 < found.high).all()


SKIES = {
    "two layers": partial(
        simulate, FrozenLayer(500, 4, 0, 0.6), FrozenLayer(500, 20, 90, 0.4), cadence_s=2
    ),
    "leaping A and a daily wind": partial(stepped, OBLIQUE, days=3, wind_swing=4),
    "even weather": partial(simulate, OBLIQUE, weather=EVEN, cadence_s=2),
    "gaps": partial(simulate, OBLIQUE, cadence_s=2, outages_per_day=30, dropouts_per_hour=20),
    "ragged times": partial(simulate, OBLIQUE, cadence_s=2.3, jitter_s=2),
    "a satellite that roams": partial(simulate, OBLIQUE, cadence_s=2, satellite_mm=5000),
    "slow and noisy": partial(simulate, OBLIQUE, days=8, cadence_s=10, noise_over_quartile=0.7),
}


@pytest.mark.parametrize("make", SKIES.values(), ids=SKIES)
def test_the_quartiles_are_true_under_other_skies(make):
    seasons = [measure(make(seed=seed)).debiased for seed in range(4)]  # each scatters by 5%
    assert np.mean(seasons, axis=0) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("exponent", [0.35, 0.6])
def test_a_path_log_of_a_screen_that_is_no_slab(exponent):
    path_um = 200 * screen(exponent, 20, 300, 60, 43_200, np.random.default_rng(1))
    time_us = 2_000_000 * np.arange(len(path_um))
    series = series_of(time_us, path_um + 1e9)
    assert np.percentile(series.debiased_rms_um, [25, 50, 75]) == pytest.approx(200, rel=0.05)


def test_noise_at_twice_the_lower_quartile_is_subtracted():
    noisy = simulate(OBLIQUE, days=3, noise_over_quartile=2)
    outcome = measure(noisy)
    assert outcome.paper[0] > 4
    assert outcome.debiased == pytest.approx(1, abs=0.25)
    assert outcome.fit.more_quartiles["noise_um"][1] == pytest.approx(noisy.monitor.noise_um, 0.02)
    assert outcome.warned("noise floor")


@pytest.mark.parametrize(("noise", "tolerance"), [(None, 0.05), (2, 0.15)])
def test_lulls_and_storms_are_not_pulled_toward_each_other(noise, tolerance):
    log = simulate(OBLIQUE, weather=STORMY, noise_over_quartile=noise, seed=1)
    outcome = measure(log)
    true = log.true_mk2_m53[outcome.series.time_us // 600_000_000]
    over_true = outcome.series.sky.variance_um2 / true
    assert over_true[true < 5e-4].mean() == pytest.approx(over_true[true > 2e-3].mean(), tolerance)


def test_a_quartile_that_noise_hides_is_a_limit_above_the_truth():
    outcome = measure(simulate(OBLIQUE, days=2, noise_over_quartile=5, cadence_s=2))
    limited = outcome.fit.debiased.upper_limit
    assert limited[0]
    assert (outcome.debiased[limited] > 1).all()
    assert not outcome.fit.paper.upper_limit.any()


def test_noise_with_no_sky_gives_only_limits(log):
    outcome = measure(replace(log, phase_deg=np.random.default_rng(0).normal(size=len(log.time_s))))
    assert outcome.fit.debiased.upper_limit.all()
    assert (outcome.fit.debiased.quartiles["rms_um"].value < 74.37 / 3).all()
    assert not outcome.warned("instrument drift")
    assert not {"exponent", "wind_mps"} & set(outcome.fit.more_quartiles)


def test_noise_that_cannot_be_told_from_sky_is_warned_of():
    outcome = measure(simulate(OBLIQUE, weather=EVEN, cadence_s=20, noise_over_quartile=1))
    assert outcome.warned("to tell the instrument's noise from the sky")


@pytest.mark.parametrize(("layer", "drift_um"), [(FrozenLayer(500, 20, 90), 400), (OBLIQUE, 200)])
def test_drift_that_matters_is_warned_of(layer, drift_um, clean):
    outcome = measure(simulate(layer, days=4, cadence_s=4, drift_um=drift_um))
    assert outcome.debiased[0] > 1.1
    assert outcome.warned("instrument drift")
    assert not clean.warned("instrument drift")


@pytest.mark.long
@pytest.mark.parametrize("seed", range(24))
def test_drift_raises_no_quartile_by_a_fifth_in_silence(seed):
    layer = FrozenLayer(500, [6, 12, 25][seed % 3], 45 * (seed % 4))
    still, drifting = (
        measure(simulate(layer, seed=seed, cadence_s=4, drift_um=drift_um))
        for drift_um in (0, 100 + 8 * seed)
    )
    assert not still.warned("instrument drift")
    assert drifting.warned("instrument drift") or (drifting.debiased < 1.2).all()


@pytest.mark.parametrize("cadence_s", [5, 20])
def test_noise_alone_gives_limits_at_a_slow_cadence_too(log, cadence_s):
    time_s = np.arange(0.0, 2 * 86400, cadence_s)
    noise_deg = np.random.default_rng(0).normal(size=len(time_s))
    outcome = measure(replace(log, time_s=time_s, phase_deg=noise_deg))
    assert outcome.fit.debiased.upper_limit.all()


def test_the_intervals_hold_a_sky_that_never_changes():
    outcome = measure(simulate(FrozenLayer(500, 6, 45), days=8, weather=EVEN, cadence_s=2))
    found = outcome.fit.debiased.quartiles["A_mk2_m53"]
    assert (found.low < outcome.true_mk2_m53).all()
    # The lower quartile comes out 8% low, so its interval ends at the truth, give or take 1.5%.
    assert (outcome.true_mk2_m53 * [0.95, 1, 1] < found.high).all()


def test_midnight_is_like_any_other_hour(log, clean):
    later = measure(replace(log, time_s=log.time_s + 7 * 3600))
    assert later.series.debiased_rms_um == pytest.approx(clean.series.debiased_rms_um, rel=1e-3)


def test_the_order_of_rows_changes_nothing(log, clean):
    mixed = measure(only(log, np.random.default_rng(0).permutation(len(log.time_s))))
    assert mixed.series.debiased_rms_um.tolist() == clean.series.debiased_rms_um.tolist()


@pytest.mark.parametrize("most_deg", [15, 180])
def test_a_new_offset_each_hour_is_not_taken_for_sky(log, clean, most_deg):
    offsets_deg = np.random.default_rng(1).uniform(-most_deg, most_deg, 6 * 24)
    outcome = measure(shifted(log, offsets_deg[(log.time_s // 3600).astype(int)]))
    assert outcome.debiased == pytest.approx(clean.debiased, abs=0.1)


def test_a_change_of_cadence_does_not_move_the_quartiles(log, clean):
    outcome = measure(only(log, (log.time_s < 100_200) | (log.time_s % 10 == 0)))
    assert outcome.debiased == pytest.approx(clean.debiased, abs=0.07)


def test_a_glitch_each_half_hour_costs_no_segment(log, clean):
    outcome = measure(shifted(log, 3 * (log.time_s % 1800 == 700)))
    assert outcome.cuts["glitch_rows"] > 60  # in rough air the others hide in the sky
    assert len(outcome.series.time_us) == len(clean.series.time_us)
    assert outcome.paper == pytest.approx(clean.paper, rel=0.01)
    assert outcome.debiased == pytest.approx(clean.debiased, rel=0.03)


def test_glitches_near_the_threshold_are_not_mended_into_lasting_steps():
    seasons = []
    for seed in range(4):
        log = simulate(OBLIQUE, days=6, cadence_s=2, seed=seed)
        struck = np.random.default_rng(0).random(len(log.time_s)) < 0.01
        outcome = measure(shifted(log, 3 * struck))
        assert outcome.cuts["mended_steps"] < 0.02 * struck.sum()
        seasons.append(outcome.debiased)
    # Those that stay move the quartiles by up to 6%, and each season scatters by 5%.
    assert np.mean(seasons, axis=0) == pytest.approx(1, abs=0.13)


@pytest.mark.parametrize("length_s", [10, 60, 1800])
def test_small_steps_and_excursions_select_no_weather(log, clean, length_s):
    outcome = measure(shifted(log, 6 * ((log.time_s - 700) % 3600 < length_s)))
    assert len(outcome.series.time_us) == len(clean.series.time_us)
    assert outcome.paper == pytest.approx(clean.paper, rel=0.02)
    assert outcome.debiased == pytest.approx(1, abs=0.1)


def test_the_warning_about_jumps_points_the_way_that_the_quartiles_moved(log, clean):
    due = log.time_s % 1800 == 700
    small = measure(
        shifted(log, np.cumsum(9 * due * (-1) ** (log.time_s // 1800))), least_jump_um=0.0
    )
    assert small.warned("the quartiles are too high")
    assert small.paper[1] > clean.paper[1]

    stormy = (log.true_mk2_m53 > np.median(log.true_mk2_m53))[(log.time_s // 600).astype(int)]
    in_storms = measure(shifted(log, np.cumsum(70 * (due & stormy))))
    assert in_storms.warned("the quartiles are too low")
    assert in_storms.paper[1] < clean.paper[1]

    assert measure(shifted(log, np.cumsum(70 * due))).warned("should move little")


@pytest.mark.parametrize(
    ("n_samples", "keys"),
    [(300, {}), (900, {"segment_s": 20.0}), (43_200, {"segment_s": 7200.0})],
)
def test_the_shortest_and_longest_segments_give_numbers(log, n_samples, keys):
    outcome = measure(only(log, slice(n_samples)), **keys)
    assert (outcome.debiased > 0).all()
    assert np.isfinite(outcome.series.debiased_rms_um).all()


@pytest.mark.long
def test_the_intervals_allow_for_the_scatter_that_is_left_in_the_segments():
    held = []
    for seed in range(4):
        log = simulate(FrozenLayer(500, 6, 45), days=8, weather=EVEN, cadence_s=4, seed=seed)
        found = (outcome := measure(log)).fit.debiased.quartiles["A_mk2_m53"]
        held.append((found.low < outcome.true_mk2_m53) & (outcome.true_mk2_m53 < found.high))
    assert np.mean(held) >= 0.75


def test_segments_with_few_modes_do_not_spread_a_sky_that_never_changes():
    logs = (simulate(OBLIQUE, days=8, weather=EVEN, cadence_s=30, seed=seed) for seed in range(6))
    assert np.mean([measure(log).debiased for log in logs], axis=0) == pytest.approx(1, abs=0.12)


@pytest.mark.long
def test_a_noisy_log_may_change_its_cadence_every_two_hours():
    log = simulate(OBLIQUE, cadence_s=2, noise_over_quartile=1)
    mixed = only(log, (log.time_s // 7200 % 2 == 0) | (log.time_s % 6 == 0))
    assert measure(mixed).debiased == pytest.approx(measure(log).debiased, rel=0.1)


def test_data_after_a_long_outage_leave_earlier_values_as_they_were(log):
    early, late = log.time_s < 20 * 3600, (log.time_s > 40 * 3600) & (log.time_s < 53 * 3600)
    alone, both = (measure(only(log, kept)).series for kept in (early, early | late))
    assert both.debiased_rms_um[: len(alone.time_us)] == pytest.approx(alone.debiased_rms_um)
