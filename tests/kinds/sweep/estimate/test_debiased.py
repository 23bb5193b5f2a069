"""The debiased estimate against injected skies. `benchmarks.accuracy.sweep` has more of them."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.accuracy import sweep as benchmark
from tests.skies import observed, save
from tests.steps import fit_season
from wetsky.clock import DAY_US, HOUR_US
from wetsky.kinds.sweep.estimate.correction import Correction, measure_correction
from wetsky.kinds.sweep.estimate.debiased import steadied_errors
from wetsky.kinds.sweep.estimate.paper import Powers, paper_quartiles
from wetsky.kinds.sweep.estimate.series import time_weights_us
from wetsky.stats.bootstrap import Resampling

MINUTE_US = HOUR_US // 60


def power_over_truth(fit, truth):
    return fit.debiased.quartiles["power_mk2"].value / truth


def test_the_power_of_a_three_dimensional_sky_with_faults_is_restored():
    case = benchmark.Case(10, 45, telescope=benchmark.FAULTS, n_files=48)
    fit, true_mk2, _ = benchmark.simulated_season(case)
    assert fit.debiased.quartiles["corrected_mk2"].value == pytest.approx(true_mk2, rel=0.1)
    assert not any("restore" in warning for warning in fit.warnings)


@pytest.mark.long
@pytest.mark.parametrize("name", list(benchmark.ORDINARY)[:2])
def test_ordinary_winds_give_each_quartile(name):
    fit, true_mk2, true_weather = benchmark.simulated_season(benchmark.ORDINARY[name])
    assert fit.debiased.quartiles["corrected_mk2"].value == pytest.approx(true_mk2, rel=0.1)
    assert fit.debiased.quartiles["Ah53_mk2"].value == pytest.approx(true_weather, rel=0.15)


@pytest.mark.parametrize(
    "name",
    [
        pytest.param("1 m/s", marks=pytest.mark.long),
        "3 pointings",
        "Pointings that follow the wind",
    ],
)
def test_a_loss_too_large_to_restore_is_warned_of(name):
    # These skies are near the limit, and one season of 24 files in five falls short of it.
    fit, *_ = benchmark.simulated_season(replace(benchmark.HARD[name], n_files=120))
    assert any("restore" in warning for warning in fit.warnings)


@pytest.mark.parametrize("memory_hours", [3, 48])
def test_single_files_give_the_lower_quartile_that_bins_raise(memory_hours):
    fit, truth = benchmark.noisy_season(1440, memory_hours, 0.1, seed=0)
    assert power_over_truth(fit, truth) == pytest.approx([1, 1, 1], abs=0.03)
    assert fit.paper.quartiles["power_mk2"].value[0] > 1.05 * truth[0]
    assert fit.debiased_details["bin_hours"] == [0, 0, 0]


@pytest.mark.parametrize("width", [0.3, 1.0])
def test_the_scatter_of_files_does_not_widen_the_weathers_quartiles(width):
    rng, time_us = np.random.default_rng(0), HOUR_US * np.arange(20_000)
    weather_mk2 = rng.lognormal(0, width, len(time_us))

    def strength(power_mk2, scatter):
        series = benchmark.series_of(time_us, power_mk2, 1e-3 * power_mk2)
        fit = benchmark.fit_series(replace(series, sky_scatter=scatter))
        return fit.debiased.quartiles["Ah53_mk2"].value

    scattered_mk2 = weather_mk2 * rng.gamma(16, 1 / 16, len(time_us))
    assert strength(scattered_mk2, 0.25) == pytest.approx(strength(weather_mk2, 0), rel=0.02)


def test_many_files_measure_a_median_that_is_under_the_noise_of_each():
    fit, truth = benchmark.noisy_season(20_000, 3, 3, seed=0)
    assert not fit.debiased.upper_limit.any()
    assert power_over_truth(fit, truth) == pytest.approx([1, 1, 1], abs=0.1)
    assert fit.paper.quartiles["power_mk2"].value[1] > 1.3 * truth[1]  # so noise had to be fitted
    assert fit.paper.upper_limit[1]


def test_the_papers_median_is_no_limit_if_noise_hardly_moves_it():
    fit, truth = benchmark.noisy_season(5000, 12, 1.3, seed=1)
    assert truth[1] < 2 * 1.3 * truth[0]
    assert not fit.paper.upper_limit[1]


def season_of(true_mk2, spacing_us=HOUR_US, seed=0):
    power_mk2 = np.random.default_rng(seed).normal(true_mk2)
    time_us = spacing_us * np.arange(len(true_mk2))
    return benchmark.fit_series(benchmark.series_of(time_us, power_mk2, np.ones(len(true_mk2))))


@pytest.mark.parametrize("count", [10, 30, 1000])
def test_noise_alone_gives_only_limits(count):
    for seed in range(4):
        fit = season_of(np.zeros(count), seed=seed)
        assert fit.debiased.upper_limit.all()
        assert (fit.debiased.quartiles["Ah53_mk2"].value > 0).all()


def test_a_quiet_spell_lost_in_noise_is_a_limit_over_the_truth_beside_measured_storms():
    true_mk2 = np.where(np.arange(1000) % 100 < 35, 0.01, 50.0)
    fit = season_of(true_mk2)
    assert fit.debiased.upper_limit.tolist() == [True, False, False]
    low, median, _ = fit.debiased.quartiles["Ah53_mk2"].value
    assert 0.01 / 50 < low / median < 2 / 50


def test_bins_are_used_and_warned_of_only_where_single_files_will_not_do():
    fit = season_of(np.full(10_000, 0.15), 6 * MINUTE_US)
    assert fit.debiased.quartiles["power_mk2"].value[1] == pytest.approx(0.15, rel=0.25)
    assert 0 < fit.debiased_details["bin_hours"][0] <= 6
    assert any("noise hides the 25% quartile" in warning for warning in fit.warnings)


def test_the_papers_bins_keep_noise_out_of_its_lower_quartile():
    ones, time_us = np.ones(7200), 6 * MINUTE_US * np.arange(7200)
    files = Powers(
        time_us, np.random.default_rng(0).normal(3 * ones), ones, ones, Resampling(DAY_US)
    )
    found = paper_quartiles(files, 6 * HOUR_US)
    assert found.measured.value == pytest.approx([3 - 0.674 / 60**0.5, 3, 3.674], abs=0.05)
    assert found.noise == pytest.approx([60**-0.5, 1, 1])


def test_errors_that_are_noisy_or_too_small_are_mended():
    rng, n_cycles = np.random.default_rng(0), np.full(4000, 18)
    stated = np.sqrt(rng.chisquare(10, 4000) / 10)
    steadied = steadied_errors(rng.normal(0, 1, 4000), stated, n_cycles)
    assert np.percentile(steadied, [10, 90]) == pytest.approx([1, 1], abs=0.08)
    widened = steadied_errors(rng.normal(0, 1.5, 4000), stated, n_cycles)
    assert np.median(widened) == pytest.approx(1.5, rel=0.08)


def correction_of(power_mk2, error_mk2, taken_share, n_pointings):
    """For offsets of an instrument, noise, and a sky that holds this share of each power."""
    rng, count = np.random.default_rng(0), len(power_mk2)
    sky_mk = (
        rng.normal(size=(count, 1, 1, 4))
        * np.sqrt(taken_share * power_mk2 / 4)[:, None, None, None]
    )
    offsets_mk = sky_mk + rng.normal(0, 10, (2, 2, 4)) + rng.normal(0, 0.2, (count, 2, 2, 4))
    return measure_correction(
        rng.normal(power_mk2, error_mk2),
        np.full(count, error_mk2),
        offsets_mk,
        offset_noise_mk2=np.full(count, 4 * 0.2**2),
        n_pointings=n_pointings,
        duration_us=n_pointings * MINUTE_US,
    )


def test_many_quiet_files_measure_the_correction_together():
    found = correction_of(np.ones(10_000), 1.0, 0.15, np.full(10_000, 10))
    assert found.factor == pytest.approx(1.15, abs=0.02)
    assert found.n_files == 10_000


def test_files_with_fewer_pointings_get_their_own_correction():
    found = correction_of(
        np.full(800, 1e3), 1.0, np.repeat([0.1, 0.4], 400), np.repeat([10, 3], 400)
    )
    assert found.by_file[[0, -1]] == pytest.approx([1.1, 1.4], abs=0.04)


def weights_minutes(starts, lengths):
    lengths = np.broadcast_to(lengths, np.shape(starts))
    return time_weights_us(np.array(starts) * MINUTE_US, lengths * MINUTE_US) / MINUTE_US


def test_a_file_stands_for_the_spacing_around_it_but_not_for_an_outage():
    starts = np.cumsum([10] * 50 + [9000] + [10] * 49 + [60] * 40)
    assert weights_minutes(starts, 5) == pytest.approx([10] * 99 + [60] * 41)
    lengths = np.array([5, 20] * 30)
    assert weights_minutes(np.cumsum(lengths) - lengths, lengths) == pytest.approx(lengths)
    ragged = 60 * np.arange(100) + np.random.default_rng(0).integers(0, 9, 100)
    assert np.ptp(weights_minutes(ragged, 5)) == 0


def test_a_change_of_cadence_does_not_move_the_quartiles(tmp_path):
    """Three days of quiet sky every four hours, and half a day of loud sky every 20 minutes."""
    sweeps = observed(0, n_pointings=4, n_cycles=8, offset_mk=0.0)[0]
    for index, day in enumerate([*np.arange(18) / 6, *(3 + np.arange(36) / 72)]):
        signal_mk = sweeps.signal_mk * (10 if day >= 3 else 1)
        made = replace(sweeps, signal_mk=signal_mk, start_mjd=sweeps.start_mjd + day)
        save(tmp_path / f"{index}.h5", made)
    result = fit_season(tmp_path, {"instrument": "python-v", "files": "*.h5"})
    for estimate in (result.paper, result.debiased):
        low, *higher = estimate.quartiles["power_mk2"].value
        assert higher == pytest.approx([low, low], rel=1e-3)


def test_where_there_is_no_debiased_estimate_the_summary_says_why(tmp_path):
    save(tmp_path / "a.h5", observed(0, layers=())[0])
    for season, words in [
        ({"files": "a.h5"}, "cannot be measured"),
        ({"quartiles": [1, 2, 3]}, "quartiles alone"),
    ]:
        summary = fit_season(tmp_path, {"instrument": "python-v"} | season).summary
        assert summary["debiased"] is None
        assert words in summary["debiased_reason"]


def test_one_great_storm_does_not_set_the_correction():
    power_mk2, taken_share = np.append(np.full(400, 1e3), 1e7), np.append(np.full(400, 0.1), 0.6)
    found = correction_of(power_mk2, 1.0, taken_share, np.full(401, 10))
    assert found.factor == pytest.approx(1.1, abs=0.02)


@pytest.mark.long
def test_the_intervals_hold_the_truth_when_few_files_measured_the_correction():
    rng, ones, held = np.random.default_rng(0), np.ones(400), []
    for _ in range(20):
        series = benchmark.series_of(
            HOUR_US * np.arange(400), rng.lognormal(0, 0.2, 400), ones / 99
        )
        factor = rng.normal(1.2, 1.2 * 0.06)
        correction = Correction(factor, 0.06, 8, factor * ones)
        fit = benchmark.fit_series(replace(series, correction=correction))
        found = fit.debiased.quartiles["corrected_mk2"]
        held.append(found.low[1] < 1.2 < found.high[1])
    assert np.mean(held) >= 0.85


def test_files_with_next_to_no_noise_give_their_own_quartiles():
    fit, truth = benchmark.noisy_season(1440, 3, 0, seed=0)
    assert power_over_truth(fit, truth) == pytest.approx([1, 1, 1], abs=0.01)


def test_a_dozen_files_are_too_few_to_fit_a_distribution_to():
    true_mk2 = np.geomspace(2, 30, 12)
    measured_mk2 = np.random.default_rng(0).normal(true_mk2)
    found = season_of(true_mk2).debiased.quartiles["power_mk2"]
    assert found.value == pytest.approx(np.percentile(measured_mk2, [25, 50, 75]))


def test_the_shortest_bins_that_will_do_keep_weather_that_lasts_two_hours():
    true_mk2 = np.repeat(np.random.default_rng(1).lognormal(np.log(0.25), 0.8, 500), 20)
    found = season_of(true_mk2, 6 * MINUTE_US).debiased.quartiles["power_mk2"]
    assert found.value[0] == pytest.approx(np.percentile(true_mk2, 25), rel=0.15)


def test_a_file_that_is_truly_noisier_keeps_its_own_error():
    stated = np.where(np.arange(200) == 100, 5.0, 1.0)
    assert steadied_errors(np.full(200, 50.0), stated, np.full(200, 18))[100] == pytest.approx(5)


def test_pointings_that_differ_for_another_reason_move_the_strength_little():
    power_mk2 = np.random.default_rng(0).lognormal(0, 1, 400)
    series = benchmark.series_of(HOUR_US * np.arange(400), power_mk2, 1e-3 * power_mk2)
    true, found = (
        benchmark.fit_series(replace(series, sky_scatter=each)).debiased.quartiles["Ah53_mk2"].value
        for each in (0, 1)
    )
    assert found == pytest.approx(true, rel=0.15)
