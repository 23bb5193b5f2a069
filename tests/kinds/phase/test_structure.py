import numpy as np
import pytest
from numpy.polynomial import polynomial

from wetsky.kinds.phase.simulate.monitor import Monitor, simulate_path_um
from wetsky.kinds.phase.structure import fit_structure

N_SEGMENTS = 288


def gaussian_series(covariance, rng):
    spectrum = np.fft.hfft(covariance)[: len(covariance)].clip(0)
    white = np.fft.rfft(rng.standard_normal(2 * len(covariance) - 2))
    return np.fft.irfft(np.sqrt(spectrum) * white)[: len(covariance) - 1]


def screen(exponent, step_m, baseline_m, angle_deg, rng, n_slots=600):
    """The difference of a fractional-Brownian screen at two points, with steps of unit rms."""
    moved = step_m * np.arange(N_SEGMENTS * n_slots + 1)
    apart = baseline_m * np.exp(1j * np.radians(angle_deg))
    ahead, behind, here = (abs(moved + offset) ** (2 * exponent) for offset in (apart, -apart, 0))
    series = gaussian_series(ahead + behind - 2 * here, rng)
    return series / np.diff(series).std()


def power_law(exponent, rng):
    return np.cumsum(screen(exponent, 1, 1, 0, rng))


def residuals(series, rng, noise=0.0, lost=0.0, n_slots=600):
    rows = series.reshape(-1, n_slots) + noise * rng.standard_normal((N_SEGMENTS, n_slots))
    time = np.linspace(-1, 1, n_slots)
    for row in rows:
        if lost:
            row[rng.random(n_slots) < lost] = np.nan
            row[rng.integers(n_slots) :][:40] = np.nan
        kept = np.isfinite(row)
        row -= polynomial.polyval(time, polynomial.polyfit(time[kept], row[kept], 2))
    return rows


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.mark.parametrize("exponent", [0.4, 0.6, 0.8])
@pytest.mark.parametrize(
    ("wind_mps", "baseline_m", "angle_deg", "least_measured"),
    [
        (3, 300, 0, 0.05),
        (11, 300, 0, 0.8),
        (25, 100, 0, 0.9),
        (7, 100, 30, 0.4),
        (20, 300, 45, 0.3),
    ],
)
def test_screen_comes_back(exponent, wind_mps, baseline_m, angle_deg, least_measured, rng):
    series = screen(exponent, wind_mps, baseline_m, angle_deg, rng)
    fit = fit_structure(residuals(series, rng, noise=0.3, lost=0.03), 1.0, baseline_m)
    assert np.nanmedian(fit.exponent) == pytest.approx(exponent, abs=0.07)
    assert np.nanmedian(fit.wind_mps) == pytest.approx(wind_mps, rel=0.3)
    assert np.isfinite(fit.wind_mps).mean() >= least_measured


@pytest.mark.parametrize(("cadence_s", "n_slots"), [(0.5, 1200), (3.0, 200)])
def test_other_cadences(cadence_s, n_slots, rng):
    series = screen(0.55, 9 * cadence_s, 200, 0, rng, n_slots)
    fit = fit_structure(residuals(series, rng, n_slots=n_slots), cadence_s, 200)
    assert np.nanmedian(fit.exponent) == pytest.approx(0.55, abs=0.07)
    assert np.nanmedian(fit.wind_mps) == pytest.approx(9, rel=0.1)


@pytest.mark.parametrize("wind_mps", [5, 12, 25])
def test_thick_layer_has_the_kolmogorov_exponent(wind_mps, rng):
    path_um = simulate_path_um(
        N_SEGMENTS * 600,
        Monitor(),
        intensity_mk2_m53=4e-4,
        thickness_m=2000,
        wind_mps=wind_mps,
        rng=rng,
    )
    fit = fit_structure(residuals(path_um, rng, noise=5), 1.0, 300)
    assert np.nanmedian(fit.exponent) == pytest.approx(5 / 6, abs=0.05)
    assert np.nanmedian(fit.wind_mps) == pytest.approx(wind_mps, rel=0.15)


@pytest.mark.parametrize("exponent", [0.4, 0.6, 0.8])
def test_power_law_has_an_exponent_and_no_wind(exponent, rng):
    fit = fit_structure(residuals(power_law(exponent, rng), rng), 1.0, 300)
    assert np.nanmedian(fit.exponent) == pytest.approx(exponent, abs=0.03)
    assert np.nanstd(fit.exponent) < 0.08
    assert np.isfinite(fit.wind_mps).mean() < 0.05
    assert np.isfinite(fit.noise_um).mean() < 0.05


def test_logger_that_averages_does_not_steepen_the_exponent(rng):
    averaged = screen(0.5, 2, 300, 0, rng, n_slots=3000).reshape(-1, 5).mean(axis=1)
    fit = fit_structure(residuals(averaged, rng), 1.0, 300)
    assert np.nanmedian(fit.exponent) == pytest.approx(0.5, abs=0.05)


def test_heavy_noise_and_many_gaps_together(rng):
    fit = fit_structure(residuals(screen(0.75, 9, 300, 0, rng), rng, noise=3, lost=0.15), 1.0, 300)
    assert np.nanmedian(fit.exponent) == pytest.approx(0.75, abs=0.07)
    assert np.nanmedian(fit.noise_um) == pytest.approx(3, rel=0.05)


def test_pure_noise_gives_only_the_floor(rng):
    rows = residuals(np.zeros(N_SEGMENTS * 600), rng, noise=12, lost=0.05)
    fit = fit_structure(rows, 1.0, 300)
    assert np.isnan(fit.exponent).all()
    assert np.isnan(fit.wind_mps).all()
    assert fit.noise_um == pytest.approx(12, rel=0.15)
    # Sampled this slowly, the sky could have made it.
    assert np.isnan(fit_structure(rows, 30.0, 300).noise_um).all()


def test_rows_do_not_affect_each_other(rng):
    rows = residuals(screen(0.6, 10, 300, 0, rng), rng, noise=1, lost=0.05)
    together = vars(fit_structure(rows, 1.0, 300))
    for row in (0, 21, 95):
        for name, alone in vars(fit_structure(rows[row : row + 1], 1.0, 300)).items():
            np.testing.assert_allclose(alone[0], together[name][row], rtol=1e-4)


@pytest.mark.parametrize(
    "rows",
    [np.empty((0, 600)), np.full((2, 600), np.nan), np.zeros((2, 600)), np.arange(10.0)[None]],
)
def test_nothing_to_measure(rows):
    fit = fit_structure(rows, 1.0, 300)
    assert fit.exponent.shape == (len(rows),)
    assert np.isnan([fit.exponent, fit.wind_mps]).all()
