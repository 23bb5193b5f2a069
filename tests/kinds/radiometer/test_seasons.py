"""Whole seasons: the truth comes back, and noise alone gives only limits."""

import json
import shlex
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import uniform_filter1d

from benchmarks.accuracy.radiometer import CASES, DAYS, Case, recovered
from tests.command import wetsky
from tests.kinds.radiometer.made import (
    ALMA,
    HATPRO,
    THREE,
    A,
    brt_bytes,
    keys_of,
    mean_a,
    reduced,
    simulated,
    text_bytes,
    warned,
    write_level1,
)
from tests.steps import fit_season
from wetsky.kinds.radiometer.estimate.pooling import find_pools
from wetsky.kinds.radiometer.read.samples import WATER
from wetsky.physics.brightness import Channel
from wetsky.simulate.field import FrozenLayer


@pytest.mark.parametrize("case", ["HATPRO", "183 GHz at 45°"])
def test_a_season_with_noise_and_gaps_comes_back_within_a_tenth(case):
    assert recovered(CASES[case], days=3, seed=0).quartiles == pytest.approx([1] * 3, abs=0.1)


@pytest.mark.long
@pytest.mark.parametrize("case", [name for name, case in CASES.items() if case.is_usual])
def test_so_does_every_usual_case(case):
    # One season's quartile scatters by up to 4.5%.
    seasons = [recovered(CASES[case], days=DAYS, seed=seed).quartiles for seed in range(4)]
    assert np.mean(seasons, axis=0) == pytest.approx([1] * 3, abs=0.1)


def test_saturating_channels_agree_and_a_saturated_one_is_left_out():
    radiometer = replace(ALMA, elevation_deg=45, pwv_mm=1.5, noise_k=0.03)
    rows = simulated(radiometer, hours=6, intensity=5e-5)
    found = reduced(rows, radiometer, wind_azimuth_deg=270)
    centre, *wings = found.series.channels
    assert (centre.reason, found.warnings) == ("saturated", [])
    assert [channel.pwv_mm for channel in wings] == pytest.approx([1.5] * 2, rel=0.03)
    assert [c.quartiles_mk2_m53[1] for c in wings] == pytest.approx([5e-5] * 2, rel=0.1)
    assert [channel.noise_mk for channel in wings] == pytest.approx([30] * 2, rel=0.25)


@pytest.mark.parametrize(("cadence_s", "hours", "segment_s"), [(0.25, 3, 600), (60, 240, 7200)])
def test_a_log_of_water_at_any_cadence(cadence_s, hours, segment_s):
    radiometer = replace(THREE, channels_ghz=(23.84,), cadence_s=cadence_s, noise_k=0.01)
    rows = simulated(radiometer, hours=hours)
    water_mm = Channel(THREE.site, [23.84]).pwv_mm(rows.values).astype(np.float32)
    found = reduced(replace(rows, bands=(WATER,), values=water_mm))
    assert found.series.segment_s == segment_s
    assert mean_a(found) == pytest.approx(A, rel=0.12)
    assert warned(found, "rests on the layer's thickness") == (cadence_s == 60)


@pytest.mark.parametrize(
    "radiometer",
    [HATPRO, replace(HATPRO, drift_k=0.05), replace(THREE, channels_ghz=(23.84,))],
    ids=["white", "drifting", "one channel"],
)
def test_noise_alone_gives_upper_limits(tmp_path, radiometer):
    (tmp_path / "a.brt").write_bytes(brt_bytes(simulated(radiometer, hours=4, intensity=0)))
    result = fit_season(tmp_path, keys_of(files="a.brt"))
    assert result.summary["upper_limit"] == [True] * 3
    assert min(result.summary["quartiles"]["A_mk2_m53"]) > 0
    assert max(result.summary["quartiles"]["A_mk2_m53"]) < 3e-4
    assert "lost in the receiver's noise" in " ".join(result.summary["warnings"])


def test_errors_are_the_scatter_of_the_segments():
    series = reduced(simulated(replace(HATPRO, calibration_s=120), 24, 5e-4)).series
    assert np.std((series.alone_mk2_m53 - 5e-4) / series.error_mk2_m53) == pytest.approx(1, abs=0.2)


def test_pooling_calms_steady_weather_and_keeps_a_front_sharp():
    truth = np.repeat([1.0, 20.0], 200)
    values = truth * np.random.default_rng(0).gamma(16, 1 / 16, 400)
    pooled = find_pools(np.arange(400), values, np.full(400, 0.01), np.full(400, 0.25)).mean(values)
    assert np.std(pooled / truth) < 0.12
    assert pooled[199] < 2
    assert pooled[200] > 10
    apart = find_pools(np.arange(400) * 7, values, np.full(400, 0.01), np.full(400, 0.25))
    assert apart.mean(values) == pytest.approx(values)


def test_the_stated_sensitivity_is_what_another_sky_does():
    rows = simulated(hours=24, sky=FrozenLayer(wind_mps=12))
    assumed, true = reduced(rows), reduced(rows, wind_mps=12)
    factor = assumed.series.sensitivities["wind_20_percent_faster"]
    assert factor * mean_a(assumed) == pytest.approx(mean_a(true), rel=0.07)
    assert mean_a(true) == pytest.approx(A, rel=0.05)


def test_the_cutting_and_the_format_of_the_files_change_nothing(tmp_path):
    rows = simulated()
    rows.time_us[:] -= 3000 * 10**6  # across midnight
    (tmp_path / "whole.brt").write_bytes(brt_bytes(rows))
    (tmp_path / "part-z.brt").write_bytes(brt_bytes(rows.rows(slice(0, 777))))
    last = rows.rows(slice(777, None))
    write_level1(tmp_path / "part-a.nc", last, azi=last.azimuth_deg)
    whole, parts = (fit_season(tmp_path, keys_of(files=f"{stem}*")) for stem in ("whole", "part"))
    assert whole.paper.samples_mk2_m.tolist() == parts.paper.samples_mk2_m.tolist()
    assert whole.summary["channels"] == parts.summary["channels"]


def test_one_segment_is_a_season_and_files_that_do_not_belong_are_rejected(tmp_path):
    rows = simulated().rows(slice(0, 400))
    (tmp_path / "a.brt").write_bytes(brt_bytes(rows))
    (tmp_path / "a.csv").write_bytes(text_bytes(rows.with_bands(rows.bands[:1]), ["pwv_mm"]))
    summary = fit_season(tmp_path, keys_of(files="a.*")).summary
    assert summary["n_used"] == 1
    assert "a season of its own" in summary["rejected"][0]["reason"]


def test_simulate_ingest_run_and_forecast(tmp_path):
    there = {"cwd": tmp_path}
    options = ("--hours", 5, "--quiet", 1e-3, "--stormy-fraction", 0, "--cloudy-fraction", 0.2)
    advice = wetsky("simulate", "radiometer", "sim", *options, **there).stdout.splitlines()[-1]
    words = shlex.split(advice.replace("*", "synthetic-2000-01-01"))[2:]
    wetsky(*words, **there)
    wetsky("run", "site.toml", figures=True, **there)

    products, truth = tmp_path / "products", json.loads((tmp_path / "sim/truth.json").read_text())
    summary = json.loads((products / "sim/summary.json").read_text())
    true_median = np.median(np.array(truth["A_mk2_m53"])[~np.array(truth["cloudy"])])
    assert summary["quartiles"]["A_mk2_m53"][1] == pytest.approx(true_median, rel=0.2)
    assert (summary["synthetic"], summary["cuts"]["cloud_segments"]) == (True, 6)
    assert summary["debiased"]["intervals"] == summary["intervals"]
    assert [channel["used"] for channel in summary["channels"]] == [True] * 7 + [False] * 7
    median = pd.read_csv(products / "table1.csv").query("height_m == 1000").iloc[1]
    assert median.strength_mk2_m == pytest.approx(1e8 * summary["quartiles"]["A_mk2_m53"][1])
    assert median.paper_mk2_m == median.debiased_mk2_m == median.strength_mk2_m
    assert "assumed a wind of 10 m/s" in (products / "table1.md").read_text()
    assert "The quartiles cover 80.0% of the time" in (products / "report.html").read_text()
    assert (products / "sim/structure.png").exists()

    chop = ("chopped", "--chop", 1, "--beam", 0.3, "--season", "sim", "--json")
    forecast = json.loads(wetsky("predict", *chop, "--products", "products", **there).stdout)
    at_1000 = [row for row in forecast["quartiles"] if row["height_m"] == 1000]
    assert at_1000[1]["strength_mk2_m"] == pytest.approx(median.strength_mk2_m)


@pytest.mark.long
def test_errors_are_the_scatter_under_a_sky_far_above_the_noise():
    series = reduced(simulated(replace(ALMA, noise_k=0.02), 72, 5e-5), ALMA).series
    assert series.alone_mk2_m53.std() == pytest.approx(series.error_mk2_m53.mean(), rel=0.15)


def test_drift_that_the_channels_partly_share_is_not_tabulated_as_sky(tmp_path):
    radiometer = replace(HATPRO, flicker_k=0.04)
    rows = simulated(radiometer, hours=6, intensity=0)
    shared_k = simulated(replace(radiometer, noise_k=0), hours=6, intensity=0, seed=1).values[:, :1]
    rows.values[:] += (shared_k - shared_k.mean()) / 2  # a quarter of each one's own, in variance
    (tmp_path / "a.brt").write_bytes(brt_bytes(rows))
    assert fit_season(tmp_path, keys_of(files="a.brt")).summary["upper_limit"] == [True] * 3


@pytest.mark.long
def test_a_high_layer_in_a_light_wind_comes_back_within_a_third():
    case = Case(sky=FrozenLayer(height_m=2000, wind_mps=4), assumed=FrozenLayer(wind_mps=4))
    assert recovered(case, days=2, seed=0).quartiles == pytest.approx([1] * 3, abs=0.33)


@pytest.mark.long
@pytest.mark.parametrize(
    ("radiometer", "hours", "intensity"),
    [
        (HATPRO, 1, 1e-4),
        (replace(THREE, channels_ghz=(23.84,), noise_k=0.05, cadence_s=5), 24, 4e-4),
    ],
    ids=["one hour", "one slow channel"],
)
def test_a_faint_sky_comes_back_within_a_seventh_rms(radiometer, hours, intensity):
    seasons = (simulated(radiometer, hours, intensity, seed=seed) for seed in range(6))
    medians = np.array([np.median(reduced(rows, radiometer).series.A_mk2_m53) for rows in seasons])
    assert np.sqrt(np.mean((medians / intensity - 1) ** 2)) < 1 / 7


@pytest.mark.long
def test_one_hour_leans_little_on_the_lags_that_a_wrong_height_spoils():
    quiet, high = replace(THREE, noise_k=0.005), FrozenLayer(height_m=2500)
    hours = (simulated(quiet, 1, 5e-3, high, seed=seed) for seed in range(6))
    medians = np.array([np.median(reduced(rows, quiet).series.A_mk2_m53) for rows in hours])
    assert np.sqrt(np.mean(np.log(medians / 5e-3) ** 2)) < np.log(1.4)


def pooled_over_true(truth):
    rng, ones = np.random.default_rng(0), np.ones(len(truth))
    values = rng.normal(truth * rng.gamma(16, 1 / 16, len(truth)), 0.01)
    return find_pools(np.arange(len(truth)), values, ones / 100, ones / 4).mean(values) / truth


def test_pooling_follows_weather_that_changes_within_the_hour():
    truth = np.exp(0.4 * np.sin(2 * np.pi * np.arange(3000) / 14))
    assert np.std(pooled_over_true(truth)) < 1 / 6  # a segment alone scatters by a quarter


def test_fronts_do_not_stop_the_pooling_of_the_steady_spells_between():
    assert np.std(pooled_over_true(np.tile(np.repeat([1.0, 20.0], 100), 15))) < 0.11


def test_nor_do_frequent_squalls():
    truth = np.where(np.random.default_rng(1).random(3000) < 0.06, 20.0, 1.0)
    assert np.std(pooled_over_true(truth)) < 0.2


def stormy_over_calm(radiometer, sky, calm, n_smoothed=1):
    """Six hours each of a calm sky and of one 100 times as strong: their A's ratio, over 100."""
    rows, stormy = (simulated(radiometer, 12, calm * each, sky, seed=each) for each in (1, 100))
    rows.values[len(rows) // 2 :] = stormy.values[len(rows) // 2 :]
    rows.values[:] = uniform_filter1d(rows.values, n_smoothed, axis=0)
    found = reduced(rows, radiometer).series.A_mk2_m53
    return np.median(found[-34:]) / np.median(found[:34]) / 100


def test_a_loggers_smoothing_does_not_shrink_storms_whose_short_lags_clear_the_noise():
    narrow = replace(ALMA, beam_deg=0.1, noise_k=0.3)
    assert stormy_over_calm(narrow, FrozenLayer(), 2e-6, 4) == pytest.approx(1, abs=0.15)


@pytest.mark.long
def test_nor_does_a_beam_that_is_wider_at_the_layer_than_was_assumed():
    wide = replace(THREE, noise_k=0.005)
    assert stormy_over_calm(wide, FrozenLayer(height_m=2500), 2e-5) == pytest.approx(1, abs=0.1)
