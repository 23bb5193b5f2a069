"""Seasons of rms values or quartiles: the time that each row counts for, and the model's loss."""

import json

import numpy as np
import pandas as pd
import pytest

from benchmarks.accuracy.phase_skies import measure, simulate
from tests.command import wetsky
from tests.steps import fit_season
from wetsky.kinds.phase.estimate.detrending_loss import DetrendingLoss
from wetsky.physics.frozen_flow import SightLines
from wetsky.physics.layer import structure_function
from wetsky.simulate.field import FrozenLayer
from wetsky.stats.cadence import row_durations_us
from wetsky.stats.layer_prior import LayerShape

STI = {"instrument": "chajnantor-sti", "um_per_mk": 9}
GIVEN = STI | {"quartiles": [100, 200, 300]}


def durations_s(time_s):
    return row_durations_us(np.round(np.asarray(time_s) * 1e6).astype(int), 600_000_000) / 1e6


def write_log(folder, time_s, rms_um):
    times = np.datetime64("2021-03-14T00:00:00") + np.asarray(time_s, "timedelta64[s]")
    pd.DataFrame({"time": times, "rms_um": rms_um}).to_csv(folder / "rms.csv", index=False)
    return STI | {"files": "rms.csv"}


@pytest.mark.parametrize(
    "runs",
    [
        [(600, 36), (60, 120)],
        [(60, 125), (600, 41), (900, 30), (60, 50)],
        [(600, 100), (720, 100)],
        [(600, 50), (60, 5), (600, 50)],
        [(1, 5000), (600, 30)],
    ],
    ids=str,
)
def test_each_row_stands_for_the_cadence_in_force(runs):
    true_s = np.repeat(*np.transpose(runs))
    assert durations_s(np.cumsum(true_s) - true_s) == pytest.approx(true_s, rel=0.03)


@pytest.mark.parametrize(
    ("cadence_s", "unit_s"), [(564, 60), (600, 360), (90, 60), (150, 60), (600, 86.4), (7.5, 1)]
)
def test_rounded_stamps_give_every_row_the_true_cadence(cadence_s, unit_s):
    found_s = durations_s(np.floor(np.arange(1000) * cadence_s / unit_s) * unit_s)
    assert np.ptp(found_s) == 0
    assert found_s[0] == pytest.approx(cadence_s, rel=0.02)


@pytest.mark.parametrize("lost", [0.05, 0.35])
@pytest.mark.parametrize("cadence_s", [60, 600])
def test_missed_rows_outages_and_a_stray_date_lengthen_no_row(cadence_s, lost):
    rows = np.flatnonzero(np.random.default_rng(0).random(3000) > lost)
    rows = np.append(-1e6, rows[(rows < 1000) | (rows > 1500)])
    assert set(durations_s(cadence_s * rows)) == {cadence_s}


def test_a_log_of_very_few_rows():
    assert durations_s([0]).tolist() == [600]
    assert durations_s([0, 300]).tolist() == [300, 300]
    assert durations_s([0, 300, 90_000]).tolist() == [300, 300, 300]


def test_quartiles_and_coverage_count_time_and_not_rows(tmp_path):
    time_s = np.append(np.arange(0, 8 * 3600, 600), np.arange(8 * 3600, 10 * 3600, 60))
    rms_um = np.where(time_s < 8 * 3600, 100, 500) + np.random.default_rng(0).random(len(time_s))
    summary = fit_season(tmp_path, write_log(tmp_path, time_s, rms_um)).summary
    assert summary["quartiles"]["rms_um"] == pytest.approx([100.5] * 3, abs=0.5)
    assert summary["coverage"] == pytest.approx(1)


def exact_kept_share(geometry, wind_mps, wind_azimuth_deg, thickness_m, outer_scale_m):
    """From the layer model's structure function, at 60 times in a segment."""
    elevation = np.radians(geometry.elevation_deg)
    wind = wind_mps * np.exp(1j * np.radians(wind_azimuth_deg - geometry.azimuth_deg))
    turned = np.radians(geometry.baseline_azimuth_deg - geometry.azimuth_deg)
    baseline = geometry.baseline_m * np.exp(1j * turned)

    def structure(apart):
        return structure_function(
            np.hypot(apart.imag, apart.real * np.sin(elevation)),
            apart.real * np.cos(elevation),
            elevation_deg=geometry.elevation_deg,
            thickness_m=thickness_m,
            outer_scale_m=outer_scale_m,
        )

    moved = wind * np.arange(0, 600, 10)
    by_lag = np.array(
        [structure(m + baseline) + structure(m - baseline) - 2 * structure(m) for m in moved]
    )
    covariance = by_lag[abs(np.subtract.outer(np.arange(60), np.arange(60)))] / by_lag[0]
    quadratics = np.linalg.qr(np.vander(np.linspace(-1, 1, 60), 3)).Q
    return 1 - np.trace(quadratics.T @ covariance @ quadratics) / 60


@pytest.mark.parametrize(
    "case",
    [
        (SightLines(), 6, 45, 500, None),
        (SightLines(), 3, 90, 2000, None),
        (SightLines(98.5, 43, 43, 133), 4, 170, 100, None),
        (SightLines(1000, 0, 90, 0), 10, 60, 500, 3000),
    ],
)
def test_the_loss_is_the_layer_models(case):
    geometry, wind_mps, azimuth_deg, thickness_m, outer_scale_m = case
    loss = DetrendingLoss(geometry, 600, LayerShape(thickness_m, outer_scale_m), azimuth_deg)
    assert loss.kept(wind_mps).mean == pytest.approx(exact_kept_share(*case), abs=0.01)


@pytest.mark.parametrize(("wind_mps", "kept"), [(6, [0.69, 0.49, 0.47]), (12, [0.85, 0.69, 0.64])])
def test_given_quartiles_are_restored_by_the_reference_loss(tmp_path, wind_mps, kept):
    """The reference is an independent calculation for wind along, at 45° to and across 300 m."""

    def restored(**keys):
        result = fit_season(tmp_path, GIVEN | {"wind_mps": wind_mps} | keys)
        paper, debiased = (each.quartiles["A_mk2_m53"] for each in (result.paper, result.debiased))
        return [paper.value[1] / each[1] for each in (debiased.high, debiased.value, debiased.low)]

    found = [restored(wind_azimuth_deg=azimuth_deg)[1] for azimuth_deg in (90, 45, 0)]
    assert found == pytest.approx(kept, abs=0.02)
    least, mean, most = restored()
    assert least <= min(found) < mean < max(found) <= most + 1e-9


@pytest.mark.parametrize(("wind_mps", "azimuth_deg"), [(3, 90), (6, 45)])
def test_the_interval_reaches_what_a_quartile_loses_beyond_the_mean(
    tmp_path, wind_mps, azimuth_deg
):
    outcome = measure(simulate(FrozenLayer(500, wind_mps, azimuth_deg), days=30, cadence_s=10))
    given = STI | {"quartiles": outcome.fit.paper.quartiles["rms_um"].value.tolist()}
    result = fit_season(tmp_path, given | {"wind_mps": wind_mps, "wind_azimuth_deg": azimuth_deg})
    found = result.debiased.quartiles["A_mk2_m53"]
    assert found.value[0] < 0.9 * outcome.true_mk2_m53[0]
    assert found.high == pytest.approx(outcome.true_mk2_m53, rel=0.06)


def test_a_thicker_layer_loses_more(tmp_path):
    result = fit_season(tmp_path, GIVEN | {"wind_mps": 8}, thickness_m=[500, 2000])
    thin, thick = (
        after[0].value[1] / before[0].value[1]
        for after, before in zip(
            result.debiased.strengths_mk2_m, result.paper.strengths_mk2_m, strict=True
        )
    )
    assert 1 < thin < thick


def test_without_a_wind_the_reason_says_how_large_the_loss_may_be(tmp_path):
    summary = fit_season(tmp_path, GIVEN).summary
    assert summary["debiased"] is None
    assert "wind_mps" in summary["debiased_reason"]
    assert "up to 74% at 3 m/s" in summary["debiased_reason"]


def test_an_rms_log_with_a_wind_gains_a_last_column_and_no_words_about_spectra(tmp_path):
    rms_um = np.random.default_rng(0).lognormal(5, 0.5, 1440)
    write_log(tmp_path, 600 * np.arange(1440), rms_um)
    keys = 'instrument = "chajnantor-sti"\nfiles = "rms.csv"\nwind_mps = 6\nwind_azimuth_deg = 45\n'
    (tmp_path / "w.toml").write_text("[seasons.s]\n" + keys)
    wetsky("run", tmp_path / "w.toml")
    series = pd.read_csv(tmp_path / "products/s/series.csv")
    assert ",".join(series) == "time,rms_um,exponent,wind_mps,noise_um,synthetic,debiased_rms_um"
    assert series.debiased_rms_um.to_numpy() == pytest.approx(rms_um / 0.49**0.5, rel=0.02)
    summary = json.loads((tmp_path / "products/s/summary.json").read_text())
    assert summary["debiased"]["quartiles"]["rms_um"][1] == pytest.approx(
        series.debiased_rms_um.median()
    )
    page = (tmp_path / "products/report.html").read_text()
    assert not any(
        words in page for words in ("Wind aloft", "pooled segments", "drift", "glitch r")
    )


def test_the_real_year_keeps_its_quartiles_and_coverage(samples, tmp_path):
    season = STI | {"files": str(samples / "PhaseStability.Nrao.2003"), "layout": "nrao-rms"}
    summary = fit_season(tmp_path, season).summary
    assert summary["quartiles"]["rms_um"] == pytest.approx([101.1, 203.0, 397.9], abs=0.05)
    assert summary["coverage"] == pytest.approx(0.94, abs=0.01)
