from dataclasses import replace

import numpy as np
import pytest
from scipy import fft

from benchmarks.accuracy.phase_skies import measure, simulate
from tests.kinds.phase.screens import screen, series_of
from wetsky.kinds.phase.reduce.band_power import band_edges, band_power_um2, white_noise_um2
from wetsky.kinds.phase.reduce.pooled_spectra import log_band_power
from wetsky.physics.frozen_flow import WAVENUMBERS_PER_M
from wetsky.simulate.field import FrozenLayer

COUNT = 43_200


@pytest.fixture
def rng():
    return np.random.default_rng(7)


def fitted(path, rng, cadence_s=1, noise=0.0, lost=0.0):
    """`noise` is in units of the rms step."""
    path_um = 10 * (path / np.diff(path).std() + noise * rng.standard_normal(len(path)))
    kept = rng.random(len(path)) >= lost
    time_us = np.round(1e6 * cadence_s * np.arange(len(path))).astype(int)
    return series_of(time_us[kept], path_um[kept])


@pytest.mark.parametrize("n_slots", [10, 75, 600])
def test_band_powers_are_those_of_the_cosine_transform(n_slots, rng):
    rows, edges = np.cumsum(rng.standard_normal((3, n_slots)), axis=1), band_edges(n_slots)
    expected = np.add.reduceat(fft.dct(rows, norm="ortho") ** 2, edges[:-1], 1) / np.diff(edges)
    assert band_power_um2(rows) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("exponent", [0.4, 0.6, 0.8])
@pytest.mark.parametrize(("wind_mps", "angle_deg"), [(3, 0), (11, 0), (20, 45)])
def test_a_screen_comes_back(exponent, wind_mps, angle_deg, rng):
    path = screen(exponent, wind_mps, 300, angle_deg, COUNT, rng)
    series = fitted(path, rng, noise=0.3, lost=0.03)
    assert np.nanmedian(series.exponent) == pytest.approx(exponent, abs=0.06)
    assert np.nanmedian(series.wind_mps) == pytest.approx(wind_mps, rel=0.3 if angle_deg else 0.06)


@pytest.mark.parametrize("cadence_s", [0.1, 0.7, 3.0])
def test_other_cadences(cadence_s, rng):
    series = fitted(screen(0.55, 9 * cadence_s, 300, 0, COUNT, rng), rng, cadence_s)
    assert np.nanmedian(series.exponent) == pytest.approx(0.55, abs=0.08)
    assert np.nanmedian(series.wind_mps) == pytest.approx(9, rel=0.06)


@pytest.mark.parametrize("azimuth_deg", [0, 45, 135])
def test_the_range_holds_a_slabs_wind_and_its_direction_narrows_it(azimuth_deg):
    log = simulate(FrozenLayer(500, 12, azimuth_deg), days=1)
    free, told = measure(log).fit, measure(log, wind_azimuth_deg=azimuth_deg + 180.0).fit
    (low, high), (near_low, near_high) = (each.summary["wind_range_mps"] for each in (free, told))
    assert max(low, near_low) < 12 < min(high, near_high)
    assert near_high / near_low < high / low
    assert told.more_quartiles["wind_mps"][1] == pytest.approx(12, rel=0.15)
    assert free.more_quartiles["exponent"][1] == pytest.approx(5 / 6, abs=0.06)
    assert f"between {low:.1f} and {high:.1f} m/s" in free.description.asides[0]
    assert "wind_azimuth_deg" in free.description.asides[0]
    assert "wind_azimuth_deg" not in told.description.asides[0]


@pytest.mark.parametrize("exponent", [0.4, 0.6, 0.8])
def test_a_power_law_has_an_exponent_no_noise_and_at_most_a_light_wind(exponent, rng):
    series = fitted(np.cumsum(screen(exponent, 1, 1, 0, COUNT, rng)), rng)
    assert np.nanmedian(series.exponent) == pytest.approx(exponent, abs=0.05)
    assert np.isfinite(series.wind_mps).mean() < 0.5
    assert not (series.wind_low_mps > 3).any()
    assert np.isnan(series.noise_um).all()


def test_a_logger_that_averages_does_not_steepen_the_exponent(rng):
    averaged = screen(0.5, 2, 300, 0, 5 * COUNT, rng).reshape(-1, 5).mean(axis=1)
    assert np.nanmedian(fitted(averaged, rng).exponent) == pytest.approx(0.5, abs=0.06)


def test_heavy_noise_and_many_gaps_together(rng):
    series = fitted(screen(0.75, 9, 300, 0, COUNT, rng), rng, noise=3, lost=0.15)
    assert np.nanmedian(series.exponent) == pytest.approx(0.75, abs=0.1)
    assert np.nanmedian(series.noise_um) == pytest.approx(30, rel=0.05)


def test_white_samples_are_noise_unless_they_are_slow_enough_to_be_sky(rng):
    white = rng.standard_normal(COUNT)
    series = fitted(white, rng, lost=0.05)
    assert np.isnan([series.exponent, series.wind_mps]).all()
    assert series.noise_um == pytest.approx(10 / np.sqrt(2), rel=0.05)
    assert np.isnan(fitted(white[:5000], rng, cadence_s=30).noise_um).all()


def test_gaps_anywhere_leave_a_random_walks_power_as_it_was(rng):
    rows = np.cumsum(rng.standard_normal((400, 600)), axis=1)
    gappy = np.where(rng.random(rows.shape) < 0.1, np.nan, rows)
    gappy[::2, :9] = gappy[::3, -9:] = gappy[::5, 200:240] = np.nan
    whole, bridged = (band_power_um2(each).mean(axis=0) for each in (rows, gappy))
    assert bridged == pytest.approx(whole, rel=0.06)


@pytest.mark.parametrize("index", [5 / 3, 8 / 3])
def test_white_noise_is_told_from_a_thin_or_a_thick_layers_aliased_power_law(index):
    cycles = np.outer([1, 0.5, 0.25], np.linspace(0.25, 0.5, 200))  # in the top three octaves
    sky = (np.abs(cycles[..., None] + np.arange(-300, 301)) ** -index).sum(axis=2).mean(axis=1)
    assert white_noise_um2(sky[None] + sky[0]) == pytest.approx(sky[0], rel=0.05)


def test_the_model_of_the_slowest_bands_is_that_of_detrended_random_walks(rng):
    walks = np.cumsum(rng.standard_normal((10_000, 200)), axis=1)
    quadratics = np.linalg.qr(np.vander(np.linspace(-1, 1, 200), 3)).Q
    found = band_power_um2(walks - walks @ quadratics @ quadratics.T).mean(axis=0)
    model = log_band_power(2 / (2 * np.pi * WAVENUMBERS_PER_M) ** 2, np.ones(1), 200, 200.0)
    assert np.exp(model[0, :8]) == pytest.approx(found[:8], rel=0.05)


def test_the_range_holds_the_wind_when_its_direction_is_a_little_off():
    log = simulate(FrozenLayer(500, 20, 90), days=1, cadence_s=2)
    series = measure(log, wind_azimuth_deg=99.0).series
    assert np.mean((series.wind_low_mps < 20) & (series.wind_high_mps > 20)) > 0.8


@pytest.mark.long
@pytest.mark.parametrize(("wind_mps", "azimuth_deg"), [(6, 0), (12, 45), (20, 90), (8, 135)])
def test_under_heavy_noise_a_wind_or_an_exponent_is_right_or_not_given(wind_mps, azimuth_deg):
    layer = FrozenLayer(500, wind_mps, azimuth_deg)
    series = measure(simulate(layer, days=1, cadence_s=2, noise_over_quartile=2)).series
    assert not (np.abs(np.log(series.wind_mps / wind_mps)) > np.log(2)).any()
    assert not (np.abs(series.exponent - 5 / 6) > 0.3).any()


def test_a_drift_smoother_than_any_turbulence_has_no_exponent(rng):
    cycles = np.maximum(np.fft.rfftfreq(COUNT), 1e-4)
    smooth = np.fft.irfft(np.fft.rfft(rng.standard_normal(COUNT)) * cycles**-1.7)
    assert np.isnan(fitted(smooth, rng).exponent).all()


def test_a_wind_that_few_hours_show_does_not_speak_for_the_season():
    log = simulate(FrozenLayer(500, 12, 45), days=1, cadence_s=2)
    noise_deg = np.random.default_rng(0).normal(0, 20, len(log.time_s)) * (log.time_s >= 7200)
    outcome = measure(replace(log, phase_deg=(log.phase_deg + noise_deg) % 360))
    assert np.isfinite(outcome.series.wind_mps).any()
    assert "wind_mps" not in outcome.fit.more_quartiles
